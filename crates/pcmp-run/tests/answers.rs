//! Each kind of file reaches its solver, and its answer says what was asked.

use pcmp_run::pcmp_io::{PlaceOptions, Places, ProblemFile, Source};
use pcmp_run::pcmp_model::{Control, Status};
use pcmp_run::pcmp_site::{Coverage, Region};
use pcmp_run::{Answer, Error, Method, Settings, cover, site, solve};
use serde_json::{Value, json};
use std::time::{Duration, Instant};

/// The farthest place from 0, 2 and 10 on a line is 6.
const PCMP: &str =
    "problem = 'pcmp'\nvariables = ['x']\npieces = ['x^2', '(x - 2)^2', '(x - 10)^2']
    constraints = ['0 <= x <= 10']\nstart = [0.5]";

/// The stationary points of `-x^2 / 2` are -1, 0 and 2.
const VI: &str =
    "problem = 'vi'\nvariables = ['x']\noperator = ['-x']\nconstraints = ['-1 <= x <= 2']";

/// The follower copies `x`, and the leader splits the difference between 1 and 2.
const MPEC: &str = "problem = 'mpec'\nvariables = ['x']\nminimize = '(x - 1)^2 + (y - 2)^2'
    constraints = ['0 <= x <= 4']\n[equilibrium]\nvariables = ['y']\noperator = ['y - x']
    constraints = ['0 <= y <= 4']";

fn answer(text: &str, settings: &Settings, control: Control) -> Result<Answer, Error> {
    let source = Source::from_bytes("case.toml", text.as_bytes())?;
    solve(&ProblemFile::parse(&source)?, settings, &control)
}

fn by(method: Method, text: &str) -> Result<Answer, Error> {
    let mut settings = Settings::default();
    settings.method = method;
    answer(text, &settings, Control::new())
}

fn keys(answer: &Answer) -> Value {
    serde_json::from_str(answer.json()).unwrap()
}

#[test]
fn only_the_proof_says_optimal_and_the_local_search_stays_in_its_gap() {
    for (method, status, x) in [
        (Method::Auto, Status::Optimal, 6.0),
        (Method::Report, Status::Feasible, 6.0),
        (Method::Local, Status::Feasible, 1.0),
    ] {
        let answer = by(method, PCMP).unwrap();
        assert_eq!(answer.status(), status);
        assert!((keys(&answer)["x"][0].as_f64().unwrap() - x).abs() < 1e-9, "{answer}");
    }
}

#[test]
fn each_method_of_a_vi_runs_and_is_named() {
    for (method, name) in [
        (Method::Newton, "newton"),
        (Method::Homotopy, "homotopy"),
        (Method::Bundle, "bundle"),
        (Method::BundlePrinted, "bundle"),
        (Method::Antimonotone, "antimonotone"),
    ] {
        let result = keys(&by(method, VI).unwrap());
        assert_eq!((&result["status"], &result["method"]), (&json!("solved"), &json!(name)));
    }
    let mut settings = Settings::default();
    settings.lists_all = true;
    let all = keys(&answer(VI, &settings, Control::new()).unwrap());
    assert_eq!(
        (&all["solutions"], &all["complete"]),
        (&json!([[-1.0], [0.0], [2.0]]), &json!(true))
    );
}

#[test]
fn an_mpec_has_an_estimate_only_from_a_reduction_and_no_picture() {
    let proved = by(Method::Auto, MPEC).unwrap();
    assert!((keys(&proved)["objective"].as_f64().unwrap() - 0.5).abs() < 1e-12);
    assert!(keys(&proved)["estimate"].is_null() && proved.to_svg().is_none());
    // A leader who ignores the follower's answer takes x = 1.
    let estimate = &keys(&by(Method::Outer, MPEC).unwrap())["estimate"];
    assert!((estimate["objective"].as_f64().unwrap() - 1.0).abs() < 1e-9);
    assert!([PCMP, VI].iter().all(|text| by(Method::Auto, text).unwrap().to_svg().is_some()));
}

#[test]
fn a_method_of_another_kind_is_refused() {
    for (method, text, cause) in [
        (Method::Local, VI, "the methods for a variational inequality"),
        (Method::Newton, MPEC, "the methods for an MPEC"),
        (Method::Set, PCMP, "the methods for a piecewise convex problem"),
    ] {
        assert!(matches!(by(method, text), Err(Error::Usage(message)) if message.contains(cause)));
    }
}

#[test]
fn a_deadline_that_has_passed_stops_each_kind() {
    for text in [VI, MPEC] {
        let control = Control::new().time_limit(Duration::MAX).deadline(Instant::now());
        let stopped = answer(text, &Settings::default(), control).unwrap();
        assert_eq!(keys(&stopped)["stop"], "time_limit", "{stopped}");
    }
}

#[test]
fn a_rectangles_corners_are_covered_from_half_its_diagonal_on() {
    let corners = || {
        let source = Source::from_bytes("corners.csv", b"x,y\n0,0\n4,0\n0,3\n4,3").unwrap();
        Places::read(&source, &PlaceOptions::default()).unwrap()
    };
    let (settings, control) = (Settings::default(), Control::new());
    let centre = site(corners(), Region::Hull, &settings, &control).unwrap();
    assert!((keys(&centre)["radius"].as_f64().unwrap() - 2.5).abs() < 1e-12);
    for (radius, verdict) in [(2.6, Coverage::Covered), (2.4, Coverage::Uncovered)] {
        let answer = cover(corners(), Some(radius), Region::Hull, &settings, &control).unwrap();
        assert_eq!(answer.coverage(), Some(verdict));
    }
}
