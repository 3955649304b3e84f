//! What the targets share.

use pcmp_io::{MapInput, PlaceOptions, Places, ProblemFile, Source, read_region, to_lp};
use std::io::{Cursor, Write};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// Reads a problem file to the end. Errors are fine; a panic or a hang is a finding.
pub fn read_problem(name: &str, bytes: &[u8]) {
    let Ok(source) = Source::from_bytes(name, bytes) else {
        return;
    };
    match ProblemFile::parse(&source) {
        Ok(ProblemFile::Pcmp(file)) => drop(file.problem().map(|problem| to_lp(&file, &problem))),
        Ok(ProblemFile::Vi(file)) => drop(file.problem()),
        Ok(ProblemFile::Mpec(file)) => drop(file.problem()),
        Ok(_) => {}
        Err(error) => drop(error.to_string()),
    }
}

/// Reads a file as places, strictly and leniently, and as a region.
pub fn read_places(name: &str, bytes: &[u8]) {
    let Ok(source) = Source::from_bytes(name, bytes) else {
        return;
    };
    for skips_bad_rows in [false, true] {
        let mut options = PlaceOptions::default();
        options.skips_bad_rows = skips_bad_rows;
        let joined = Places::read(&source, &options).and_then(|places| {
            let mut input = MapInput::default();
            input.files.push(places);
            input.join()
        });
        drop(joined.map(|(places, _)| places.warnings()).map_err(|error| error.to_string()));
    }
    drop(read_region(&source));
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
