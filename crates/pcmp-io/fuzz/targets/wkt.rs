#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pcmp_fuzz::read_places("case.wkt", bytes));
