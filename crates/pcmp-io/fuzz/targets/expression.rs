#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    for rest in [
        format!("problem = 'pcmp'\npieces = ['{text}']"),
        format!("problem = 'pcmp'\npieces = ['x']\nconstraints = ['{text}']"),
        format!("problem = 'vi'\noperator = ['{text}', 'y']"),
    ] {
        let file = format!("variables = ['x', 'y']\n{rest}");
        pcmp_fuzz::read_problem("case.toml", file.as_bytes());
    }
});
