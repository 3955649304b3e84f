//! What the targets share.

use pcmp_io::{Axis, MapInput, PlaceOptions, Places, ProblemFile, Source, TopRows};
use pcmp_io::{read_region};
use pcmp_site::Space;
use std::io::{Cursor, Write};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// Reads a problem file to the end. Errors are fine; a panic or a hang is a finding.
pub fn read_problem(name: &str, bytes: &[u8]) {
    let Ok(source) = Source::from_bytes(name, bytes) else {
        return;
    };
    match ProblemFile::parse(&source) {
        Ok(ProblemFile::Pcmp(file)) => drop((file.to_lp(), file.presolve().map(|own| own.reduced()))),
        Ok(ProblemFile::Vi(file)) => drop(file.problem()),
        Ok(ProblemFile::Mpec(file)) => drop(file.problem()),
        Ok(_) => {}
        Err(error) => drop(error.to_string()),
    }
}

/// Reads a file as places with no flag and with all of them, and as a region.
pub fn read_places(name: &str, bytes: &[u8]) {
    let Ok(source) = Source::from_bytes(name, bytes) else {
        return;
    };
    let is_set = |bit: usize| (bytes.len() >> bit) & 1 == 1;
    let mut flags = PlaceOptions::default();
    flags.skips_bad_rows = true;
    flags.space = Some(if is_set(0) { Space::Sphere } else { Space::Flat });
    flags.top_rows = Some(if is_set(1) { TopRows::Data } else { TopRows::Skip });
    flags.first_axis = Some(if is_set(2) { Axis::Latitude } else { Axis::Longitude });
    flags.decimal = is_set(3).then_some(',');
    flags.has_radii = is_set(4);
    flags.ignores_units = is_set(5);
    for options in [PlaceOptions::default(), flags] {
        join_places(std::slice::from_ref(&source), &options);
    }
    drop(read_region(&source));
}

/// Reads the files of one map, and brings them into one system of coordinates.
pub fn join_places(sources: &[Source], options: &PlaceOptions) {
    let files = sources.iter().map(|source| Places::read(source, options)).collect();
    let joined = Result::and_then(files, |files: Vec<Places>| {
        let mut input = MapInput::default();
        input.files = files;
        input.space = options.space;
        input.join()
    });
    drop(joined.map(|(places, _)| places.warnings()).map_err(|error| error.to_string()));
}

/// A valid archive of `members`, as the fuzzer cannot guess checksums.
pub fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, bytes) in members {
        archive.start_file(*name, stored).expect("the names differ");
        archive.write_all(bytes).expect("it is in memory");
    }
    archive.finish().expect("it is in memory").into_inner()
}
