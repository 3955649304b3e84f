//! `pcmp STUB -AMPL`, and `pcmp solve` on .nl files.

use crate::pcmp;
use serde_json::{Value, json};
use std::process::Command;

/// A model with these counts of variables, rows and objectives. In `segments`, `|` ends a line.
fn nl([variables, rows, objectives]: [usize; 3], segments: &str) -> String {
    let header =
        format!("g3 1 1 0|{variables} {rows} {objectives}|0 0|0 0|0 0 0|0 0|0 0|0 0|0 0|0 0");
    format!("{header}|{segments}|").replace('|', "\n")
}

/// `v0 >= 0` is complementary to `v0 - 2 >= 0`.
fn one_pair() -> String {
    nl([1, 1, 0], "C0|n-2|r|5 1 1|b|2 0|J0 1|0 1")
}

#[derive(Debug)]
struct Sol {
    message: String,
    duals: Vec<f64>,
    values: Vec<f64>,
    code: u32,
}

/// Calls the solver as AMPL does, with a stub that has a dot in it.
fn call(model: &str, arguments: &[&str], environment: &[(&str, &str)]) -> Sol {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("my.model.nl"), model).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_pcmp"));
    command.current_dir(&folder).args(["my.model", "-AMPL"]).args(arguments);
    assert!(command.envs(environment.iter().copied()).output().unwrap().status.success());

    let text = std::fs::read_to_string(folder.path().join("my.model.sol")).unwrap();
    let (message, rest) = text.split_once("\n\nOptions\n3\n1\n1\n0\n").unwrap();
    let (numbers, code) = rest.split_once("objno 0 ").unwrap();
    let numbers: Vec<f64> = numbers.lines().map(|line| line.parse().unwrap()).collect();
    let (duals, values) = numbers[4..].split_at(numbers[1] as usize);
    assert!(values.len() as f64 == numbers[3] && [0.0, numbers[2]].contains(&numbers[3]));
    let code = code.lines().next().unwrap().parse().unwrap();
    Sol { message: message.into(), duals: duals.into(), values: values.into(), code }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7);
    assert!(is_near && found.len() == expected.len(), "{found:?}");
}

#[test]
fn a_lone_v_asks_for_the_version() {
    assert_eq!(pcmp("-v", "").stdout, format!("pcmp {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn each_ending_has_its_code() {
    let cases = [
        (one_pair(), 0),
        (one_pair().replace("J0 1\n0 1", "J0 1\n0 -1"), 200),
        (nl([1, 0, 1], "O0 1|n0|b|2 0|G0 1|0 1"), 300),
        (nl([1, 1, 0], "C0|o44|v0|r|4 0|b|3"), 500),
        (nl([1, 0, 1], "O0 0|o41|v0|b|3"), 1),
        ("no model".into(), 501),
    ];
    for (model, code) in cases {
        let sol = call(&model, &[], &[]);
        assert_eq!(sol.code, code, "{sol:?}");
        assert!(!sol.message.contains(':'), "{sol:?}");
    }
    assert_eq!(call(&one_pair(), &["time_limit=0"], &[]).code / 100, 4);
}

#[test]
fn the_duals_of_a_linear_program_are_its_shadow_prices_in_either_sense() {
    // Hillier and Lieberman's Wyndor Glass problem.
    let rows = "r|1 4|1 12|1 18|b|2 0|2 0|J0 1|0 1|J1 1|1 2|J2 2|0 3|1 2";
    for (sense, sign) in [(1, 1.0), (0, -1.0)] {
        let objective = format!("O0 {sense}|n0|G0 2|0 {}|1 {}", 3.0 * sign, 5.0 * sign);
        let sol = call(&nl([2, 3, 1], &format!("{objective}|{rows}")), &[], &[]);
        assert_near(&sol.values, &[2.0, 6.0]);
        assert_near(&sol.duals, &[0.0, 1.5 * sign, sign]);
    }
}

#[test]
fn conditions_beside_the_pairs_hold_or_the_model_is_not_solved() {
    // (v0 - 1)(v0 - 3) has the solutions 0, 1 and 3, and the start is the first.
    let three = |ranges: &str, bounds: &str| {
        nl(
            [1, 2, 0],
            &format!("C0|o2|o1|v0|n1|o1|v0|n3|C1|n0|r|5 1 1|{ranges}|b|{bounds}|J1 1|0 1"),
        )
    };
    assert_near(&call(&three("2 2", "2 0"), &[], &[]).values, &[3.0]);
    assert_near(&call(&three("2 0.5", "0 0 2"), &[], &[]).values, &[1.0]);
    let sol = call(&three("0 1.5 2.5", "2 0"), &[], &[]);
    assert!(sol.code >= 200, "{sol:?}");
    // An upper bound that the pair does not mention cannot hold the variable.
    assert_eq!(call(&one_pair().replace("2 0\nJ", "0 0 1\nJ"), &[], &[]).code, 200);
    let both = one_pair().replace("2 0\nJ", "0 0 1\nJ").replace("5 1 1", "5 3 1");
    assert_near(&call(&both, &[], &[]).values, &[1.0]);
}

#[test]
fn options_come_from_the_environment_and_the_command_line() {
    let stopped = [("pcmp_options", "seed 3 time_limit = 0")];
    assert_eq!(call(&one_pair(), &[], &stopped).code / 100, 4);
    assert_eq!(call(&one_pair(), &["time_limit=9"], &stopped).code, 0);

    let for_path = [("path_options", "logfile='my log' sqwarn convergence_tolerance=7 wantsol=1")];
    let sol = call(&one_pair(), &["logfile=my log"], &for_path);
    assert_eq!((sol.code, sol.message.matches("warning").count()), (0, 3), "{sol:?}");

    let sol = call(&one_pair(), &["threads=none"], &[]);
    assert!(sol.code == 501 && sol.message.contains("threads"), "{sol:?}");
}

#[test]
fn solve_takes_the_names_beside_the_file_and_an_earlier_result_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).display().to_string()
    };
    let model = write("roots.nl", &nl([2, 2, 0], "C0|o77|v0|C1|o77|v1|x2|0 1|1 1|r|4 4|4 9|b|3|3"));
    write("roots.col", "x[a]\r\ny\r\n");
    write("roots.row", "first\nsecond\n");
    let result = pcmp(&format!("solve {model} --json"), "").json();
    assert_eq!(result["variables"], json!(["x[a]", "y"]));
    assert_eq!(result["constraints"][1], "second");
    let point =
        |result: &Value| -> Vec<f64> { serde_json::from_value(result["x"].clone()).unwrap() };
    assert_near(&point(&result), &[2.0, 3.0]);

    let from = |earlier: &str| {
        pcmp(&format!("solve {model} --json --start {}", write("old.json", earlier)), "")
    };
    let outcome = from(r#"{"variables": ["gone", "y"], "x": [-1, -3.1]}"#);
    assert_near(&point(&outcome.json()), &[2.0, -3.0]);
    assert!(outcome.stderr.contains("1 of the 2 variables, such as `x[a]`"), "{}", outcome.stderr);
    for (earlier, cause) in [
        (r#"{"variables": ["z"], "x": [1]}"#, "names none of the variables"),
        (r#"{"variables": ["y"], "x": null}"#, "has no point"),
        (r#"{"variables": ["y"], "x": [1, 2]}"#, "wrong length"),
    ] {
        let outcome = from(earlier);
        assert!(outcome.code == Some(2) && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

#[test]
fn duals_do_not_depend_on_the_size_or_the_origin_of_other_variables() {
    let cases = [
        ("G0 2|0 -1|1 3|r|1 5e6|2 0.002|J0 1|0 1|J1 1|1 1", [-1.0, 3.0]),
        ("G0 2|0 -1|1 1|r|1 100000001|1 100000005|J0 1|0 1|J1 1|0 1", [-1.0, 0.0]),
    ];
    for (segments, duals) in cases {
        let sol = call(&nl([2, 2, 1], &format!("O0 0|n0|b|2 0|2 0|{segments}")), &[], &[]);
        assert_near(&sol.duals, &duals);
    }
}

#[test]
fn a_bound_that_the_equations_miss_is_never_solved_at_any_origin() {
    for origin in [0.0, 1e3, 1e6, 1e7, 1e9] {
        for (tree, value) in [("o5|v1|n3", 1e-9), ("o2|v1|o15|v1", 1e-6), ("v1", 0.1)] {
            // v1 is positive, so v0 is below its bound.
            let rows = format!("C0|{tree}|r|4 {value}|4 {origin}|b|2 {origin}|3|J1 2|0 1|1 1");
            let sol = call(&nl([2, 2, 0], &rows), &[], &[]);
            assert!(sol.code >= 200, "{origin} {tree}: {sol:?}");
        }
    }
}
