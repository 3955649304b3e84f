#![no_main]

use pcmp_io::{PlaceOptions, Source};

/// A GeoJSON file of a line in the coordinate system `name`.
fn file(name: &str) -> Option<Source> {
    let crs = format!(r#"{{"type": "name", "properties": {{"name": {name:?}}}}}"#);
    let text = format!(r#"{{"type": "LineString", "coordinates": [[1, 2], [9, 5]], "crs": {crs}}}"#);
    Source::from_bytes("case.geojson", text.as_bytes()).ok()
}

// Each line is the system of one file.
libfuzzer_sys::fuzz_target!(|names: &str| {
    let files: Vec<Source> = names.lines().take(2).filter_map(file).collect();
    pcmp_fuzz::join_places(&files, &PlaceOptions::default());
});
