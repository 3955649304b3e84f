//! The input is a `.shp`, a `.dbf` and a `.shx` file, each ended by `SEPARATOR`.

#![no_main]

const SEPARATOR: u8 = 0xfb;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parts = bytes.splitn(3, |&byte| byte == SEPARATOR);
    let members: Vec<_> = ["a.shp", "a.dbf", "a.shx"].into_iter().zip(parts).collect();
    pcmp_fuzz::read_places("case.zip", &pcmp_fuzz::zipped(&members));
});
