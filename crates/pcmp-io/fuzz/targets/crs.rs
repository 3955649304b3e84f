#![no_main]

libfuzzer_sys::fuzz_target!(|name: &str| {
    let crs = format!(r#"{{"type": "name", "properties": {{"name": {name:?}}}}}"#);
    let file = format!(r#"{{"type": "Point", "coordinates": [1, 2], "crs": {crs}}}"#);
    pcmp_fuzz::read_places("case.geojson", file.as_bytes());
});
