#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    pcmp_fuzz::read_places("case.wkt", digits.as_bytes());
    pcmp_fuzz::read_places("case.csv", format!("name,geom\na,{digits}\n").as_bytes());
});
