#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pcmp_fuzz::read_problem("case.nl", bytes));
