#![no_main]

use pcmp_io::{PlaceOptions, Places, Source, read_region};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(source) = Source::from_bytes("case.csv", bytes) {
        drop(Places::read(&source, &PlaceOptions::default()));
        drop(read_region(&source));
    }
});
