//! Statuses of files whose numbers are far from 1. Each right value is a closed form.

use crate::{Outcome, pcmp};
use serde_json::json;

fn all_solutions(operator: &str, constraint: &str) -> Vec<f64> {
    let file = json!({
        "problem": "vi", "variables": ["x"], "operator": [operator], "constraints": [constraint],
    });
    let result = pcmp("solve --json --all", &file.to_string()).json();
    assert_eq!((&result["complete"], &result["continuum"]), (&json!(true), &json!(false)));
    result["solutions"].as_array().unwrap().iter().map(|x| x[0].as_f64().unwrap()).collect()
}

#[test]
fn close_and_tiny_solutions_stay_apart() {
    for (operator, constraint, expected) in [
        ("1 - 5e8*x", "0 <= x <= 1e-8", [0.0, 2e-9, 1e-8]),
        ("(x - 500)*(x - 500.00002)", "499.999 <= x <= 500.001", [499.999, 500.0, 500.00002]),
    ] {
        let found = all_solutions(operator, constraint);
        assert_eq!(found.len(), 3, "{operator}: {found:?}");
        assert!(found.iter().zip(expected).all(|(x, right)| (x - right).abs() <= 1e-12 * right));
    }
}

/// The leader has `x` and the follower `y`.
fn mpec(objective: &str, leader: &[&str], follower: (&str, &str), own: &[&str]) -> Outcome {
    let said = if follower.0 == "operator" { json!([follower.1]) } else { json!(follower.1) };
    let file = json!({
        "problem": "mpec", "variables": ["x"], "minimize": objective, "constraints": leader,
        "equilibrium": { "variables": ["y"], follower.0: said, "constraints": own },
    });
    pcmp("solve --json", &file.to_string())
}

#[track_caller]
fn assert_ends(outcome: Outcome, status: &str, objective: f64) {
    assert_eq!(outcome.json()["status"], status, "{}", outcome.stdout);
    let error = (outcome.number("objective") - objective).abs();
    assert!(error <= 1e-6 * objective.abs().max(1.0), "{}", outcome.stdout);
}

#[test]
fn far_optima_are_neither_infeasible_nor_unbounded() {
    let copies = ("operator", "y - x");
    assert_ends(mpec("1e-12*x^2 - x", &["x >= 0"], copies, &["y >= 0"]), "optimal", -2.5e11);
    assert_ends(mpec("-y", &["0 <= x <= 1e11"], copies, &["y >= 0"]), "optimal", -1e11);
    let remote = ("operator", "1e-11*y - x - 2");
    assert_ends(mpec("x + 1", &["0 <= x <= 1"], remote, &["y >= 0"]), "optimal", 1.0);
    let steep = ["y >= 0", "y >= 1e7*(x - 1)"];
    assert_ends(mpec("-y", &["0 <= x <= 3"], ("minimize", "y"), &steep), "optimal", -2e7);
}

#[test]
fn a_long_way_to_a_point_does_not_excuse_its_residual() {
    // The operator is negative throughout, so `y` is at its limit, however much the leader wants 0.
    let outcome = mpec(
        "x + y^2 + 4000*y",
        &["0 <= x <= 3"],
        ("operator", "-0.01*x - 200000*y - 1"),
        &["y >= 0", "4e-6*y <= 10000 + 0.0005*x"],
    );
    assert_ends(outcome, "optimal", 2.5e9 * 2.5e9 + 1e13);
}

#[test]
fn a_steep_constraint_is_not_taken_as_met() {
    let capped = mpec("x + y", &["1e-9 <= x <= 50", "60/(x + y) <= 4"], ("operator", "y - x"), &[]);
    assert_ends(capped, "feasible", 15.0);
}

#[test]
fn a_follower_with_a_concave_kink_is_refused() {
    let follower = ("minimize", "min(y^2 + 4, (y - 2)^2)");
    let outcome = mpec("x^2 + y^2", &["0 <= x <= 1"], follower, &["-4 <= y <= 4"]);
    assert!(outcome.code == Some(2) && outcome.stderr.contains("not convex"), "{}", outcome.stderr);
}
