//! Indefinite objectives and constraints that are not convex, from files.

use pcmp_run::pcmp_io::{ProblemFile, Source};
use pcmp_run::pcmp_model::Control;
use pcmp_run::{Answer, Error, Method, Settings, solve};
use serde_json::{Value, json};

fn answer(name: &str, text: &str, settings: &Settings) -> Result<Answer, Error> {
    solve(
        &ProblemFile::parse(&Source::from_bytes(name, text.as_bytes())?)?,
        settings,
        &Control::new(),
    )
}

fn file(sense: &str, objective: &str, constraints: &[&str]) -> String {
    json!({ "problem": "pcmp", "variables": ["x", "y", "z"], sense: objective, "constraints": constraints }).to_string()
}

fn result(name: &str, text: &str) -> Value {
    let answer =
        answer(name, text, &Settings::default()).unwrap_or_else(|error| panic!("{text}: {error}"));
    serde_json::from_str(answer.json()).unwrap()
}

fn assert_optimal(name: &str, text: &str, optimum: f64) {
    let result = result(name, text);
    assert_eq!(result["status"], "optimal", "{text}: {result}");
    let objective = result["objective"].as_f64().unwrap();
    assert!((objective - optimum).abs() <= 1e-6 * optimum.abs().max(1.0), "{text}: {objective}");
}

const CUBE: [&str; 3] = ["0 <= x <= 4", "0 <= y <= 4", "0 <= z <= 4"];

#[test]
fn problem_files_have_their_optima_and_keep_them_as_lp_files() {
    let with = |more: &'static str| [&CUBE[..], &[more]].concat();
    let cases = [
        ("maximize", "x*y + y*z", with("x + y + z <= 1"), 0.25),
        ("minimize", "2*x + 3*y + 4*z", with("x^2 + y^2 + z^2 >= 9"), 6.0),
        ("maximize", "5*x^2 + 4*x*y + 2*y^2 - z^2", vec!["x^2 + y^2 + z^2 == 1"], 6.0),
        ("minimize", "x + y + z", vec!["x*y >= 4", "x >= 0", "y >= 0", "z == 1"], 5.0),
        ("minimize", "(x - 1)^2 + (y - 2)^2 + (z + 1)^2", vec!["z >= 0"], 1.0),
        ("minimize", "(x - 1)^2 + (y - 2)^2 + z", with("x*y == 0"), 1.0),
        ("maximize", "z", vec!["z == x*y", "x + 2*y <= 4", "x >= 0", "y >= 0"], 2.0),
        // The bounds of the cost `z` are not convex, and they bind.
        (
            "minimize",
            "z - 4*x",
            vec!["z == 6*y - y^2", "z <= 8.5", "0 <= y <= 3.5", "0 <= x <= y - 2"],
            4.5 + 8.0_f64.sqrt(),
        ),
    ];
    for (sense, objective, constraints, optimum) in cases {
        let text = file(sense, objective, &constraints);
        assert_optimal("case.json", &text, optimum);
        let source = Source::from_bytes("case.json", text.as_bytes()).unwrap();
        let ProblemFile::Pcmp(parsed) = ProblemFile::parse(&source).unwrap() else {
            panic!("a PCMP")
        };
        assert_optimal("case.lp", &parsed.to_lp().unwrap(), optimum);
    }
}

#[test]
fn concave_expressions_are_pieces_and_constraints() {
    let with = |more: &'static str| [&CUBE[..], &[more]].concat();
    let cases = [
        ("minimize", "2*x + 3*y + 4*z", with("sqrt(x^2 + y^2 + z^2) >= 3"), 6.0),
        ("minimize", "x + 2*y + 3*z", with("abs(x - 1) + abs(y - 1) >= 2.5"), 2.5),
        ("maximize", "log(x) + log(y) - z", with("x + 2*y <= 4"), 2.0_f64.ln()),
        ("minimize", "exp(x) + exp(y) + z", with("x*y >= 1"), 2.0 * 1.0_f64.exp()),
        ("maximize", "x + y - z", with("x^4 + y^4 == 2"), 2.0),
    ];
    for (sense, objective, constraints, optimum) in cases {
        assert_optimal("case.json", &file(sense, objective, &constraints), optimum);
    }
}

#[test]
fn an_empty_set_is_infeasible_and_an_open_one_is_not_proved() {
    let outside = [&CUBE[..], &["x^2 + y^2 >= 32.1"]].concat();
    assert_eq!(result("case.json", &file("maximize", "z", &outside))["status"], "infeasible");

    // With `z` substituted this is convex, but then the contradiction is in rounded numbers.
    let fixed = [&CUBE[..2], &["z == 0.1", "x*z >= 0.5 + (y - z)^2"]].concat();
    assert_eq!(result("case.json", &file("maximize", "x", &fixed))["status"], "infeasible");

    let open = result("case.json", &file("minimize", "x*y + (z - 1)^2", &["x >= 0", "y >= 0"]));
    assert_eq!((&open["status"], &open["bound"]), (&json!("feasible"), &Value::Null), "{open}");
    assert!(open["objective"].as_f64().unwrap() < 1e-9);

    let endless = file("maximize", "x*y", &["x >= 0", "y >= 0", "z == 0"]);
    assert!(
        answer("case.json", &endless, &Settings::default())
            .unwrap_err()
            .to_string()
            .contains("needs an upper bound")
    );
}

#[test]
fn the_local_method_and_the_picture_take_them_and_the_report_does_not() {
    let text = file("minimize", "2*x + 3*y + z", &[&CUBE[..], &["x^2 + y^2 >= 9"]].concat());
    let mut settings = Settings::default();
    settings.method = Method::Local;
    let local = answer("case.json", &text, &settings).unwrap();
    let objective =
        serde_json::from_str::<Value>(local.json()).unwrap()["objective"].as_f64().unwrap();
    assert!([6.0, 9.0].iter().any(|corner| (objective - corner).abs() < 1e-8), "{objective}");
    assert!(local.to_svg().unwrap().contains("kept out"));

    settings.method = Method::Report;
    assert!(
        answer("case.json", &text, &settings)
            .unwrap_err()
            .to_string()
            .contains("needs convex pieces")
    );
}
