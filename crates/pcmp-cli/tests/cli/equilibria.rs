//! `pcmp solve` on variational inequalities and MPECs.

use crate::{Outcome, pcmp};
use serde_json::{Value, json};

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_near(found: &Value, expected: &[f64]) {
    let found = numbers(found);
    assert!(
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7),
        "{found:?}"
    );
}

fn vi(flags: &str, variables: &str, body: &str) -> Outcome {
    pcmp(
        &format!("solve --json {flags}"),
        &format!("problem = \"vi\"\nvariables = [{variables}]\n{body}"),
    )
}

#[test]
fn the_shipped_equilibria_have_their_meaning() {
    let market = pcmp("solve cournot.toml --json", "").json();
    assert!(market["x"][0] == 25.0 && market["multipliers"]["bounds"][0].as_f64().unwrap() < 0.0);
    let traffic = pcmp("solve traffic.toml --json", "").json();
    // All three routes are used, and each takes 17.8 minutes.
    assert_near(&traffic["x"], &[5.0, 3.0, 2.0]);
    assert_near(&traffic["multipliers"]["constraints"], &[-17.8]);
    let game = pcmp("solve game.toml --json --all", "").json();
    assert_eq!((&game["complete"], game["solutions"].as_array().unwrap().len()), (&json!(true), 3));
    assert_near(&game["solutions"][1], &[2.0 / 3.0, 1.0 / 3.0]);
}

#[test]
fn multipliers_belong_to_the_files_constraints() {
    let body = "operator = [3, -4, 5]\nconstraints = [\"x >= -1\", \"1 <= 2*x\", \"y + 3*z <= 6\", \"y <= 99\"]\nlower = [inf, inf, 0]";
    let multipliers = &vi("", "\"x\", \"y\", \"z\"", body).json()["multipliers"];
    assert_near(&multipliers["constraints"], &[0.0, 1.5, 4.0, 0.0]);
    assert_near(&multipliers["bounds"], &[0.0, 0.0, 17.0]);
}

#[test]
fn nonlinear_lists_are_complete_only_with_a_proof() {
    let waves = vi("--all", "\"x\", \"y\"", "operator = [\"sin(x)\", \"y - x^2\"]\nconstraints = [\"-4 <= x <= 7\", \"0 <= y\", \"x + y <= 100\"]").json();
    assert_eq!(waves["complete"], true);
    let expected =
        [-4.0, -1.0, 0.0, 1.0, 2.0].map(|k| if k == -4.0 { k } else { k * std::f64::consts::PI });
    assert_near(
        &waves["solutions"].as_array().unwrap().iter().map(|x| x[0].clone()).collect(),
        &expected,
    );
    // The root of order four is found to full precision, though nothing can be proved about it.
    let singular = vi(
        "--all",
        "\"x\", \"y\"",
        "operator = [\"y - (1 - x)^4\", \"1 - y^2\"]\nlower = [0, 0]\nupper = [5, 0.5]",
    )
    .json();
    assert_eq!(singular["complete"], false);
    assert!(
        singular["solutions"]
            .as_array()
            .unwrap()
            .iter()
            .any(|x| (x[0].as_f64().unwrap() - 1.0).abs() < 1e-7 && x[1] == 0.0)
    );
}

#[test]
fn a_failure_names_the_variable_and_other_kinds_flags_are_refused() {
    let hopeless = vi("", "\"price\"", "operator = [\"-1 - price^2\"]\nlower = [0]");
    assert_eq!((hopeless.code, &hopeless.json()["status"]), (Some(1), &json!("failed")));
    assert!(hopeless.json()["message"].as_str().unwrap().contains("`price` is still pushed up"));
    for (arguments, cause) in [
        ("game.toml --method local", "the methods for a variational inequality"),
        ("cournot.toml --method bundle", "`q2` needs an upper bound"),
        ("depot.toml --all", "is for variational inequalities"),
        ("tolls.toml --method newton", "the methods for an MPEC"),
    ] {
        let outcome = pcmp(&format!("solve {arguments}"), "");
        assert!(outcome.code == Some(2) && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

#[test]
fn check_gives_the_residual_the_gap_and_the_class() {
    let check = pcmp("check game.toml --point 1,0.5 --json", "").json();
    assert_eq!(
        (&check["residual"], &check["gap"], &check["class"]),
        (&json!(0.5), &json!(0.5), &json!({"name": "nonmonotone", "exact": true}))
    );
}

#[test]
fn the_shipped_mpecs_reach_their_textbook_optima() {
    for (file, objective, x) in [
        ("tolls", 498.13, &[13.0, 3.0, 3.0, 0.0][..]),
        ("stackelberg", 1012.5, &[45.0, 22.5]),
        ("capacity", 5.75, &[5.5, 5.5]),
    ] {
        let outcome = pcmp(&format!("solve {file}.toml --json"), "");
        assert!(
            (outcome.number("objective") - objective).abs() < 1e-6
                && outcome.number("residual") <= 1e-8,
            "{}",
            outcome.stdout
        );
        assert!(
            numbers(&outcome.json()["x"]).iter().zip(x).all(|(a, b)| (a - b).abs() < 1e-3),
            "{}",
            outcome.stdout
        );
    }
    assert!(pcmp("solve capacity.toml --method outer", "").stdout.contains("estimate   5 "));
}

#[test]
fn a_reduction_takes_its_set_from_the_file() {
    let head = "problem = \"mpec\"\nvariables = [\"x\"]\nminimize = \"x + y\"\nlower = [0]\nupper = [1]\n[equilibrium]\nvariables = [\"y\"]\n";
    let given = pcmp(
        "solve --json --method set",
        &format!("{head}operator = [\"y - x\"]\n[reductions]\nset = [\"2 <= y <= 3\"]"),
    );
    assert!(
        given.json()["estimate"]["objective"] == 2.0 && given.number("objective").abs() < 1e-12
    );
}
