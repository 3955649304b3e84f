//! MPECs in files: several followers, their multipliers, plateaus and large models.

use crate::{Outcome, pcmp};
use serde_json::{Value, json};

fn mpec(body: &str) -> Outcome {
    pcmp("solve --json", &format!("problem = 'mpec'\n{body}"))
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    assert!(
        (found.as_f64().unwrap_or(f64::NAN) - expected).abs() <= 1e-9 * expected.abs().max(1.0),
        "{found}"
    );
}

#[test]
fn the_stackelberg_example_is_proved_at_its_closed_form() {
    let result = pcmp("solve stackelberg.toml --json", "").json();
    assert_eq!(result["status"], "optimal");
    assert_near(&result["x"][0], 45.0);
}

#[test]
fn two_followers_pay_for_a_capacity_at_its_shadow_price() {
    // Each buys half of the capacity, at the price 10 - 3 capacity / 2.
    let result = pcmp("solve pipeline.toml --json", "").json();
    assert_eq!(result["status"], "optimal");
    assert_eq!(result["variables"], json!(["capacity", "first", "second"]));
    assert_near(&result["x"][0], 3.0);
    assert_near(&result["objective"], 13.5);
    assert_near(&result["multipliers"]["first_price"], 5.5);
}

#[test]
fn a_follower_keeps_to_a_disc_whose_multiplier_the_leader_sees() {
    // The follower goes `r` toward (3, 4), with the multiplier 5 / r - 1.
    let result = mpec(
        "variables = ['r']\nlower = [0.1]\nmaximize = 'rent * r^2'\n[equilibrium]\nvariables = ['a', 'b']\n\
        minimize = '(a - 3)^2 + (b - 4)^2'\nconstraints = ['a >= 0', 'exp(a) + b <= 99']\n\
        multipliers = { rent = 'a^2 + b^2 <= r^2' }",
    )
    .json();
    assert_eq!(
        (&result["status"], &result["stationarity"]),
        (&json!("feasible"), &json!("strong"))
    );
    assert_near(&result["x"][0], 2.5);
    assert_near(&result["x"][2], 2.0);
    assert_eq!(result["multipliers"].as_object().unwrap().len(), 1);
    assert_near(&result["multipliers"]["rent"], 1.0);
}

#[test]
fn followers_that_the_conditions_would_misstate_are_refused() {
    let second = |table: &str| {
        let first = "variables = ['x']\nminimize = 'x^2'\n[[equilibrium]]\nvariables = ['a']\nminimize = '(a - x)^2'";
        mpec(&format!("{first}\n[[equilibrium]]\nvariables = ['b']\n{table}"))
    };
    for (table, cause) in [
        ("minimize = 'a^2 - b^2'", "9:12: the follower's objective is not convex"),
        (
            "minimize = 'b^2'\nconstraints = ['b >= 0', 'b^2 >= x']",
            "10:26: a follower's inequality must be convex",
        ),
        ("minimize = 'b^2'\nconstraints = ['b^2 == x']", "its equality linear"),
        (
            "minimize = 'b^2 + p*b'\nmultipliers = { p = 'b >= 1' }",
            "only the leader may use a multiplier",
        ),
        ("minimize = 'b^2'\nmultipliers = { p = '0 <= b <= 1' }", "not a chain"),
        ("minimize = 'b^2'\nmultipliers = { a = 'b >= 1' }", "used twice"),
    ] {
        let outcome = second(table);
        assert!(outcome.code == Some(2) && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
    // Only its own variables need curve upward.
    assert_eq!(second("minimize = 'b^2 + 9*a*b - a^2'").json()["status"], "optimal");
}

#[test]
fn a_price_at_which_nobody_buys_is_left_however_far_out() {
    for top in [1e2, 1e4, 1e7] {
        // The demand is (10 - t)^(1/3) below a price of 10.
        let result = mpec(&format!(
            "variables = ['t']\nlower = [0]\nupper = [{top}]\nstart = [{}]\nmaximize = 't*a'\n\
            [equilibrium]\nvariables = ['a']\nlower = [0]\noperator = ['a^3 - 10 + t']",
            0.5 * top
        ));
        assert_near(&result.json()["x"][0], 7.5);
    }
}

#[test]
fn a_corner_that_is_not_strongly_stationary_is_named() {
    // Scheel and Scholtes's example 3, whose minimum is the origin. The cube keeps it from the proof.
    let result = mpec(
        "variables = ['a', 'c']\nminimize = 'a + b - c + a^3'\nconstraints = ['c <= 4*a', 'c <= 4*b']\n\
        [equilibrium]\nvariables = ['b']\nlower = [0]\noperator = ['a']",
    )
    .json();
    assert_near(&result["objective"], 0.0);
    assert!(
        ["clarke", "mordukhovich"].map(Value::from).contains(&result["stationarity"]),
        "{result}"
    );
}

#[test]
fn a_string_of_thousands_of_points_is_steered_to_its_planted_shape() {
    // The leader pushes each point, and the wish can be met exactly: pushes of 1 and -1 in turn.
    let n = 1500_usize;
    let shape = |i: usize| f64::from(i < n && i.is_multiple_of(2)) / 3.0;
    let neighbour = |i: usize| if i < n { format!("y{i}") } else { "0".into() };
    let names = |letter: &str| (0..n).map(|i| format!("{letter}{i}")).collect::<Vec<_>>();
    let miss = |i: usize| {
        format!("(y{i} - {})^2 + (x{i} - {})^4", shape(i), if i.is_multiple_of(2) { 1 } else { -1 })
    };
    let force = |i: usize| {
        format!("3*y{i} - {} - {} - x{i}", neighbour(i.wrapping_sub(1)), neighbour(i + 1))
    };
    let problem = json!({
        "problem": "mpec", "variables": names("x"), "minimize": (0..n).map(miss).collect::<Vec<_>>().join(" + "),
        "equilibrium": { "variables": names("y"), "lower": vec![0; n], "operator": (0..n).map(force).collect::<Vec<_>>() },
    });
    let result = pcmp("solve --json", &problem.to_string()).json();
    assert_eq!(result["status"], "feasible");
    assert!(result["objective"].as_f64().unwrap() < 1e-9, "{}", result["objective"]);
}

#[test]
fn a_line_along_which_the_objective_is_linear_is_followed_to_its_end() {
    let along = |top: &str| {
        let follower =
            "[equilibrium]\nvariables = ['y']\noperator = ['y - x']\nlower = [0]\nupper = [1]";
        mpec(&format!("variables = ['x', 'w']\nmaximize = 'x + 1000*w^2 + y'\nlower = [0, 0]\nupper = [{top}, 1]\n{follower}")).json()
    };
    assert_eq!(along("inf")["status"], "unbounded");
    assert_near(&along("1e13")["objective"], 1e13 + 1001.0);
}

#[test]
fn an_open_variable_in_a_product_keeps_the_proof_if_it_bends_upward() {
    let result = mpec(
        "variables = ['x', 'w']\nminimize = 'x^2 - x*w - w'\nlower = [0, 0]\nupper = [inf, 3]\n\
        [equilibrium]\nvariables = ['y']\noperator = ['y - w']\nlower = [0]",
    )
    .json();
    assert_eq!(result["status"], "optimal");
    assert_near(&result["objective"], -5.25);
}

#[test]
fn a_slope_that_fades_is_followed_to_the_bound() {
    let result = mpec(
        "variables = ['x']\nmaximize = 'log(1 + x) - y'\nlower = [0]\nupper = [1e9]\n\
        [equilibrium]\nvariables = ['y']\noperator = ['y + 1']\nlower = [0]",
    );
    assert_near(&result.json()["x"][0], 1e9);
}

#[test]
fn an_infimum_at_which_no_multiplier_exists_is_approached() {
    // The follower takes `z = sqrt(x)`. The objective has an inflection at `z = 1`, and falls on to 28.25 at `z = 0`.
    let leader = "variables = ['x']\nminimize = '(x - 3.5)^2 + (z + 4)^2'\n";
    let follower =
        "[equilibrium]\nvariables = ['z']\nminimize = '(z - 3)^2'\nconstraints = ['z^2 <= x']";
    let outcome = mpec(&format!("{leader}{follower}"));
    assert!((28.25..28.251).contains(&outcome.number("objective")), "{}", outcome.stdout);
    assert!(outcome.json()["status"] == "feasible" && outcome.json()["stationarity"].is_null());
}
