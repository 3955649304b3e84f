//! The inputs under `tests/cases`, each in a folder with its `case.json`.
//!
//! That file gives the arguments under `run`, the reason for the right answer under `why`, and under `accept`
//! the outcomes of which any one is right. An outcome lists values of the JSON result, or words of an `error`
//! or a `warning`. In a text, `|` separates alternatives.

use crate::Outcome;
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Stdio};

fn is_close(right: &Value, found: &Value) -> bool {
    match (right, found) {
        (Value::Array(right), Value::Array(found)) => {
            right.len() == found.len() && right.iter().zip(found).all(|(a, b)| is_close(a, b))
        }
        (Value::Number(right), Value::Number(found)) => {
            let (right, found) = (right.as_f64().unwrap(), found.as_f64().unwrap());
            (right - found).abs() <= 1e-6 + 1e-5 * right.abs()
        }
        (Value::String(right), Value::String(found)) => right.split('|').any(|own| own == found),
        _ => right == found,
    }
}

fn holds(key: &str, right: &Value, outcome: &Outcome) -> bool {
    let result: Value = serde_json::from_str(&outcome.stdout).unwrap_or_default();
    match key {
        "error" | "warning" => {
            let said = outcome.stderr.lines().filter_map(|line| line.strip_prefix(key));
            // The file's name must not be what matches.
            let mut said = said.map(|line| line.splitn(3, ": ").last().unwrap().to_lowercase());
            let has_words =
                |line: String| right.as_str().unwrap().split('|').any(|own| line.contains(own));
            (outcome.code == Some(2)) == (key == "error") && said.any(has_words)
        }
        "count" => result["solutions"].as_array().is_some_and(|all| right == all.len()),
        _ => is_close(right, &result[key]),
    }
}

fn check(group: &str) {
    let group = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(group);
    let folders: Vec<_> = group.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!folders.is_empty());
    let mut failures = Vec::new();
    for folder in folders {
        let case: Value =
            serde_json::from_slice(&std::fs::read(folder.join("case.json")).unwrap()).unwrap();
        let arguments = case["run"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
        let mut command = Command::new(env!("CARGO_BIN_EXE_pcmp"));
        command.args(arguments).args(["--json", "--threads", "1"]).current_dir(&folder);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let outcome = Outcome::of(command.spawn().unwrap());
        let is_met = |accepted: &Value| {
            accepted.as_object().unwrap().iter().all(|(key, right)| holds(key, right, &outcome))
        };
        if !case["accept"].as_array().unwrap().iter().any(is_met) {
            failures.push(format!(
                "{}: {:.400} {:.400}",
                folder.display(),
                outcome.stdout,
                outcome.stderr
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_claim_is_true() {
    check("claims");
}

#[test]
fn a_time_limit_ends_long_steps_with_a_result() {
    check("limits");
}

#[test]
fn files_are_read_as_their_writers_meant_them() {
    check("readers");
}

#[test]
fn roads_are_read_as_planners_keep_them() {
    check("roads");
}

#[test]
fn how_a_model_is_written_does_not_decide_whether_it_is_solved() {
    check("presolve");
}
