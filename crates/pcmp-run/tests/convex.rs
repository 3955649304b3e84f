//! Functions that are not quadratic, from each kind of file; and a search's iterates and graph.

use pcmp_run::pcmp_io::{ProblemFile, Source};
use pcmp_run::pcmp_model::Control;
use pcmp_run::{Error, Method, Settings, solve};
use serde_json::{Value, json};

fn outcome(name: &str, text: &str, settings: &Settings) -> Result<Value, Error> {
    let source = Source::from_bytes(name, text.as_bytes())?;
    let answer = solve(&ProblemFile::parse(&source)?, settings, &Control::new())?;
    Ok(serde_json::from_str(answer.json()).unwrap())
}

/// A problem file over `x`, `y` and `z` with these keys.
fn file(mut keys: Value) -> String {
    keys["problem"] = json!(if keys.get("operator").is_some() { "vi" } else { "pcmp" });
    if keys.get("variables").is_none() {
        keys["variables"] = json!(["x", "y", "z"]);
    }
    keys.to_string()
}

fn assert_optimal(name: &str, text: &str, optimum: f64) {
    let result =
        outcome(name, text, &Settings::default()).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert_eq!(result["status"], "optimal", "{text}: {result}");
    let objective = result["objective"].as_f64().unwrap();
    assert!((objective - optimum).abs() <= 1e-6 * optimum.abs().max(1.0), "{text}: {objective}");
}

fn refusal(name: &str, text: &str) -> String {
    outcome(name, text, &Settings::default()).unwrap_err().to_string()
}

#[test]
fn problem_files_have_their_optima() {
    let cost = 40.0 * 30.0_f64.powf(0.6) + 35.0 * 70.0_f64.powf(0.6);
    let plants = ["x + y == 100", "0 <= x <= 60", "0 <= y <= 70"];
    let with = |more: &'static str| [&plants[..], &[more]].concat();
    let cases = [
        (json!({"minimize": "40*x^0.6 + 35*y^0.6", "constraints": with("z == 0")}), cost),
        (json!({"minimize": "z", "constraints": with("z == 40*x^0.6 + 35*y^0.6")}), cost),
        (json!({"minimize": "z + 35*y^0.6", "constraints": with("2*z >= 80*x^0.6")}), cost),
        (json!({"minimize": "40*x^0.6 + 35*y^z", "constraints": with("z == 0.6")}), cost),
        // Only the rows show that `z` is positive, and so that its cube is convex.
        (json!({"maximize": "z^3", "constraints": with("z == x - 20")}), 64_000.0),
        (
            json!({"maximize": "z", "constraints": ["z <= exp(x)", "z <= exp(2 - x)", "0 <= x <= 2", "y == 0"]}),
            1.0_f64.exp(),
        ),
        (
            json!({"maximize": "min(x^2, (x - 4)^2) - abs(y - 1)", "constraints": ["0 <= x <= 4", "0 <= y <= 3", "z == 0"]}),
            4.0,
        ),
        (
            json!({"maximize": "(x - 1)^2 + 2*y^2 + z^2", "constraints": ["abs(x) + abs(y) + abs(z) <= 3"]}),
            19.0,
        ),
        (json!({"maximize": "x^2 + y^2 + z^2", "constraints": ["x^4 + y^4 + z^4 <= 3"]}), 3.0),
        (
            json!({"minimize": "sqrt(x) + sqrt(3 - x - y) + z", "lower": [-1, -1, 1], "upper": [4, 2, 1]}),
            2.0,
        ),
    ];
    for (keys, optimum) in cases {
        assert_optimal("case.json", &file(keys), optimum);
    }
}

#[test]
fn cones_are_recognized_in_any_units_and_place() {
    for (x, z) in
        [("x", "z"), ("(x - 4e6)", "(z + 2e6)"), ("(x / 1e-5)", "(z / 1e4)"), ("x", "(-z)")]
    {
        let height = format!("0 <= {z} <= 1");
        let cases = [
            (format!("({x} - 0.3)^2 + y^2 + ({z} - 0.4)^2"), format!("{x}^2 + y^2 <= {z}^2"), 2.05),
            (format!("{x} + y"), format!("{x}^2 + {x}*y + y^2 <= 3*{z}^2"), 2.0),
            (format!("{x} - y"), format!("{x}^2 <= 4*y*{z}"), 1.0),
            (format!("-y - 4*{z}"), format!("y*{z} >= 1 + {x}^2"), -4.0),
        ];
        for (objective, cone, optimum) in cases {
            let keys = json!({"maximize": objective, "constraints": [cone, height, "0 <= y <= 5"]});
            assert_optimal("case.json", &file(keys), optimum);
        }
    }
    for no_cone in [
        ["x^2 + y^2 <= z^2", "-1 <= z <= 1"],
        ["x^2 + y^2 <= z^2 + 1", "0 <= z <= 1"],
        ["x^2 <= y*z", "0 <= z <= 1"],
    ] {
        let text = file(json!({"operator": ["x", "y", "z"], "constraints": no_cone}));
        assert!(
            refusal("case.json", &text).contains("not convex: its Hessian has the eigenvalue -")
        );
    }
}

#[test]
fn a_refusal_has_its_place_and_its_sense() {
    let text = "problem = 'pcmp'\nvariables = ['x']\nminimize = 'x^0.6 + exp(x)'\nlower = [0]\nupper = [1]";
    assert!(
        refusal("cost.toml", text)
            .starts_with("cost.toml:3:21: `minimize`: not concave: the term with `exp(x)`")
    );
    let text = file(json!({"operator": ["x", "y", "z"], "constraints": ["exp(x) == y^2"]}));
    assert!(refusal("case.json", &text).contains("an equality must be linear"));
    let source =
        Source::from_bytes("case.json", file(json!({"maximize": "x^4"})).as_bytes()).unwrap();
    let Ok(ProblemFile::Pcmp(file)) = ProblemFile::parse(&source) else { panic!() };
    assert!(file.to_lp().unwrap_err().to_string().contains("only linear and quadratic"));
}

const BOUNDS: &str = "Bounds\n -3 <= x <= 2\n -1 <= y[1,2] <= 4\n r free\n s free\n";

#[test]
fn gurobis_general_constraints_in_lp_files() {
    let cases = [
        ("Maximize\n r + 0 s", "", "r = MAX ( x , y[1,2] , 2.5 )\n GC1: s = ABS ( x )", 4.0),
        (
            "Maximize\n r + s",
            "",
            "GC0: r = NORM ( 2 ) ( x , y[1,2] )\n GC1: s = NORM ( 1 ) ( x , y[1,2] )",
            12.0,
        ),
        (
            "Maximize\n r + s",
            "",
            "GC0: r = NORM ( inf ) ( x , y[1,2] )\n GC1: s=MIN(x,y[1,2])",
            6.0,
        ),
        (
            "Minimize\n r + s",
            "",
            "a: r = PWL ( x ) : (0, 0) (1, 2)\n (2, 3)\n b: s = MIN ( x , y[1,2] )",
            -9.0,
        ),
        (
            "Maximize\n [ 2 x ^2 + 4 y[1,2] ^2 ] / 2",
            " c: r + s <= 2\n",
            "r = ABS ( x )\n s = ABS ( y[1,2] )",
            8.0,
        ),
        (
            "Maximize\n r",
            " d: s + [ - x ^2 ] = 0\n e: t + [ - y[1,2] ^2 ] = 0\n",
            "r = MIN ( s , t )",
            9.0,
        ),
    ];
    for (objective, rows, generals, optimum) in cases {
        let text = format!(
            "{objective}\nSubject To\n{rows}{BOUNDS}General Constraints\n {generals}\nEnd\n"
        );
        assert_optimal("case.lp", &text, optimum);
        assert_optimal("case.lp", &text.replace('\n', "\r\n"), optimum);
    }
    let broken = |line: &str| {
        refusal("case.lp", &format!("Maximize\n r\n{BOUNDS}General Constraints\n {line}\nEnd"))
    };
    assert!(broken("r = AND ( x , s )").contains("not `AND`"));
    assert!(broken("r = ABS ( x , s )").contains("too few or too many"));
    assert!(broken("r = MAX ( x , s").contains("expected `)`"));
    assert!(broken("r = PWL ( x ) : (0, 0) (1, 1) (1, 2) (2, 2)").contains("a jump"));
}

#[test]
fn piecewise_linear_costs_in_lp_and_mps_files() {
    // The second cost has points on one line, whose slopes differ by rounding.
    let lp = "Minimize\n __pwl(x) + __pwl(y)\nSubject To\n x + y >= 9\nBounds\n x <= 10\n y <= 6\n\
        PWLObj\n x: (0, 0) (4, 20) (10, 26)\n y: (0, 0) (0.1, 0.4) (0.3, 1.2) (0.7, 2.8) (2, 8) (6, 16)\nEnd";
    assert_optimal("case.lp", lp, 25.0);
    assert!(
        refusal("case.lp", &lp.replace(" x: (0, 0) (4, 20) (10, 26)\n", ""))
            .contains("not in the section")
    );
    let mps = "NAME\nROWS\n N OBJ\n G need\nCOLUMNS\n x need 1\n y need 1\n c OBJ 1\n m OBJ 2\n n OBJ -1\nRHS\n RHS1 need 9\n\
        BOUNDS\n UP B x 10\n UP B y 6\nPWLOBJ\n x 0 0\n x 4 20\n x 10 26\n\
        GENCONS\n PWL GC0\n    y c\n    0 0\n    2 8\n    6 16\n MIN GC1\n    m\n    x\n    y\n    2.5\n NORM 2 GC2\n    n\n    x\n    y\nENDATA";
    assert_optimal("case.mps", mps, 16.0);
    assert!(refusal("case.mps", &mps.replace("MIN GC1", "OR GC1")).contains("not `OR`"));
}

fn assert_solved(keys: Value, expected: &[f64], evidence: &str) -> Value {
    let result = outcome("case.json", &file(keys), &Settings::default()).unwrap();
    assert_eq!(
        (&result["status"], &result["evidence"]),
        (&json!("solved"), &json!(evidence)),
        "{result}"
    );
    for (x, expected) in result["x"].as_array().unwrap().iter().zip(expected) {
        assert!((x.as_f64().unwrap() - expected).abs() < 1e-9, "{result}");
    }
    result
}

#[test]
fn variational_inequalities_are_solved_on_any_convex_set() {
    let projection = |[x, y, z]: [f64; 3], constraints: &[&str]| json!({"operator": [format!("x - {x}"), format!("y - {y}"), format!("z - {z}")], "constraints": constraints});
    let cap = assert_solved(
        projection([2.0; 3], &["exp(x) + exp(y) + exp(z) <= 3"]),
        &[0.0; 3],
        "proved",
    );
    assert!((cap["multipliers"]["constraints"][0].as_f64().unwrap() - 2.0).abs() < 1e-9);
    let corner = assert_solved(
        projection([3.0, 1.0, 0.0], &["abs(x) + abs(y) <= 1"]),
        &[1.0, 0.0, 0.0],
        "proved",
    );
    assert!((corner["multipliers"]["constraints"][0].as_f64().unwrap() - 2.0).abs() < 1e-9);
    let cone = ["x^2 + y^2 <= z^2", "z >= 0"];
    assert_solved(projection([3.0, 4.0, 1.0], &cone), &[1.8, 2.4, 3.0], "proved");
    assert_solved(projection([0.3, 0.4, -1.0], &cone), &[0.0; 3], "numerical");
    assert_solved(
        projection([0.3, 0.4, 4.0], &["sqrt(x^2 + y^2) <= z - 5"]),
        &[0.0, 0.0, 5.0],
        "numerical",
    );
    let empty = projection([0.0; 3], &["x^4 + y^4 <= 1", "x + y >= 2"]);
    assert_eq!(
        outcome("case.json", &file(empty), &Settings::default()).unwrap()["status"],
        "infeasible"
    );
}

#[test]
fn the_projection_onto_a_large_one_norm_ball_is_a_soft_threshold() {
    let names: Vec<String> = (0..14).map(|j| format!("x{j}")).collect();
    let operator: Vec<String> = (0..14).map(|j| format!("x{j} - {j}")).collect();
    let ball =
        names.iter().map(|name| format!("abs({name})")).collect::<Vec<_>>().join(" + ") + " <= 4.5";
    let expected: Vec<f64> = (0..14).map(|j| (f64::from(j) - 10.5).max(0.0)).collect();
    let keys = json!({"variables": names, "operator": operator, "constraints": [ball]});
    assert_solved(keys, &expected, "numerical");
}

#[test]
fn iterates_and_the_graph_come_as_data() {
    let keys = json!({"variables": ["x"], "pieces": ["x^4", "(x - 2)^4", "(x - 10)^4"], "lower": [0], "upper": [10], "start": [0.5]});
    let mut settings = Settings::default();
    (settings.lists_iterates, settings.builds_graph) = (true, true);
    for method in [Method::Local, Method::Report, Method::Global] {
        settings.method = method;
        let result = outcome("case.json", &file(keys.clone()), &settings).unwrap();
        let objectives: Vec<f64> = result["iterates"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| own["objective"].as_f64().unwrap())
            .collect();
        assert!(
            objectives.is_sorted()
                && (objectives[objectives.len() - 1] / result["objective"].as_f64().unwrap() - 1.0)
                    .abs()
                    < 1e-5
        );
        let edges = if method == Method::Local { json!([[0, 1]]) } else { json!([[0, 1], [1, 2]]) };
        assert_eq!(
            (&result["graph"]["edges"], &result["graph"]["level"]),
            (&edges, &result["objective"])
        );
    }

    let rotation = file(
        json!({"operator": ["y - 0.3", "0.2 - x", "z"], "lower": [-1, -1, -1], "upper": [1, 1, 1]}),
    );
    settings.method = Method::Bundle;
    assert!(outcome("case.json", &rotation, &settings).is_err());
    (settings.builds_graph, settings.steps, settings.bundle_size) = (false, Some(2), Some(1));
    let cut = outcome("case.json", &rotation, &settings).unwrap();
    assert_eq!(
        (&cut["status"], cut["iterates"].as_array().unwrap().len()),
        (&json!("failed"), 1 + 2 * 2)
    );
    settings.steps = None;
    let whole = outcome("case.json", &rotation, &settings).unwrap();
    assert_eq!((&whole["status"], &whole["method"]), (&json!("solved"), &json!("bundle")));
    settings.method = Method::Newton;
    assert!(outcome("case.json", &rotation, &settings).is_err());
}
