//! `pcmp solve` on piecewise convex problems.

use crate::{Outcome, pcmp, spawn};
use pcmp_testkit::Random;
use serde_json::json;

const HEAD: &str = "problem = \"pcmp\"\nvariables = [\"x\", \"height\"]\n";

/// The most isolated point in 60 dimensions, which no machine proves.
pub(crate) fn endless() -> String {
    let mut random = Random::new(1);
    let pieces: Vec<_> =
        (0..400).map(|_| json!({ "center": random.point(60, 1.0).to_vec() })).collect();
    let names: Vec<_> = (0..60).map(|j| format!("x{j}")).collect();
    json!({"problem": "pcmp", "variables": names, "pieces": pieces, "lower": vec![-1; 60], "upper": vec![1; 60]}).to_string()
}

#[test]
fn the_summary_names_the_variables_and_the_active_pieces() {
    let outcome = pcmp("solve report-4-1.toml", "");
    assert_eq!((outcome.code, outcome.stderr.as_str()), (Some(0), ""));
    for line in [
        "status     optimal",
        "objective  11.8680555556",
        "  x1 = -1.08333333333",
        "  3    x1^2 + (x2 - 8)^2 - 16",
    ] {
        assert!(outcome.stdout.lines().any(|own| own == line), "{line}\n{}", outcome.stdout);
    }
    assert!(pcmp("solve depot.toml", "").stdout.contains("school"));
}

#[test]
fn each_method_gives_its_status_and_logs_stay_off_standard_output() {
    for (method, status) in [("global", "optimal"), ("report", "feasible"), ("local", "feasible")] {
        let outcome =
            pcmp(&format!("solve report-4-2.toml --json -vv --threads 2 --method {method}"), "");
        let result = outcome.json();
        assert_eq!((outcome.code, &result["status"]), (Some(0), &json!(status)));
        assert_eq!(result["variables"], json!(["x1", "x2"]));
        assert_eq!(result["bound"].is_null(), method != "global");
        assert!(outcome.number("objective") <= 1.224_059_84 && !outcome.stderr.is_empty());
    }
}

#[test]
fn a_minimum_is_reported_in_its_own_sense() {
    // The cheapest vertex is a = 50, c = 50.
    let outcome = pcmp("solve concave-cost.toml --json", "");
    assert!((outcome.number("objective") - 732.0).abs() < 1e-10, "{}", outcome.stdout);
    assert!((731.999..=732.0).contains(&outcome.number("bound")));
}

#[test]
fn problems_without_an_answer_exit_with_1() {
    for (constraints, status) in
        [("\"x >= 1\", \"x <= 0\"", "infeasible"), ("\"x >= 1\"", "unbounded")]
    {
        let outcome = pcmp(
            "solve - --json",
            &format!("{HEAD}maximize = \"x\"\nconstraints = [{constraints}]"),
        );
        assert_eq!((outcome.code, &outcome.json()["status"]), (Some(1), &json!(status)));
        assert!(outcome.json()["x"].is_null());
    }
}

#[test]
fn bad_input_and_usage_exit_with_2() {
    let open = format!(
        "{HEAD}pieces = [\"x\", \"height^2\"]\nconstraints = [\"0 <= x <= 1\", \"height >= 0\"]"
    );
    for (arguments, input, cause) in [
        (
            "solve",
            open.as_str(),
            "<stdin>:2:19: the domain is unbounded: the variable `height` needs an upper bound",
        ),
        ("solve missing.toml", "", "missing.toml: cannot read it"),
        ("solve depot.toml --gap nan", "", "at least 0 and below 1"),
        ("solve depot.toml --time-limit -1", "", "number of seconds"),
        ("solve depot.toml --threads 0", "", "--threads"),
        ("solve depot.toml --method best", "", "global, report, local"),
    ] {
        let outcome = pcmp(arguments, input);
        assert_eq!((outcome.code, outcome.stdout.as_str()), (Some(2), ""), "{arguments}");
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

fn assert_stopped(outcome: &Outcome, message: &str) {
    assert_eq!((outcome.code, &outcome.json()["status"]), (Some(0), &json!("feasible")));
    assert_eq!(outcome.json()["message"], message);
    assert!(outcome.number("objective") < outcome.number("bound"));
}

#[test]
fn the_time_limit_returns_the_best_point_and_bound() {
    assert_stopped(&pcmp("solve --json --time-limit 1", &endless()), "stopped at the time limit");
}

#[cfg(unix)]
#[test]
fn the_time_limit_also_ends_a_read_that_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("problem.toml");
    // No one writes to this pipe.
    assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
    let outcome = pcmp(&format!("solve {} --json --time-limit 0", path.display()), "");
    assert_eq!((outcome.code, &outcome.json()["status"]), (Some(1), &json!("limit")));
    assert_eq!(outcome.json()["stop"], "time_limit");
}

#[cfg(unix)]
#[test]
fn ctrl_c_returns_the_best_point_and_bound() {
    use std::io::{BufRead, BufReader};
    let mut child = spawn("solve --json -v", &endless());
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("incumbent")));
    assert!(
        std::process::Command::new("kill")
            .args(["-INT", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    assert_stopped(&Outcome::of(child), "interrupted");
}
