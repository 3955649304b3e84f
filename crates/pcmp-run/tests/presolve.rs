//! The same model, written in many ways, has the same proved optimum.

use fastrand::Rng;
use pcmp_run::pcmp_global::Checkpoint;
use pcmp_run::pcmp_io::{ProblemFile, Source};
use pcmp_run::pcmp_model::Control;
use pcmp_run::{Error, Settings, resume, solve};
use serde_json::{Map, Value, json};

/// The forms in which a modeller may hold one term `(g'z)² + s z_k` of the objective.
const FORMS: [&str; 9] =
    ["plain", "parameter", "chain", "cost", "floor", "price", "output", "opposite", "penalty"];

struct Writer {
    variables: Vec<(String, Option<f64>, Option<f64>)>,
    constraints: Vec<String>,
}

impl Writer {
    fn variable(&mut self, lower: Option<f64>, upper: Option<f64>) -> String {
        self.variables.push((format!("v{}", self.variables.len()), lower, upper));
        self.variables.last().unwrap().0.clone()
    }

    /// An expression whose greatest value, over the variables that it adds, is `sum²`.
    fn square(&mut self, form: &str, sum: &str) -> String {
        let nonnegative = Some(0.0);
        match form {
            "parameter" => format!("{} * ({sum})^2 / 3", self.variable(Some(3.0), Some(3.0))),
            "chain" => {
                let [p, q] = [(); 2].map(|()| self.variable(None, None));
                self.constraints.extend([format!("{q} == {p}^2 - 3"), format!("3 * {p} == 6")]);
                format!("{q} * ({sum})^2")
            }
            "cost" | "floor" => {
                let c = self.variable(Some(-1e4), Some(1e4));
                self.constraints.push(format!(
                    "0.7 * {c} {} ({sum})^2",
                    if form == "cost" { "==" } else { "<=" }
                ));
                format!("0.7 * {c}")
            }
            "price" => {
                let u = self.variable(None, None);
                self.constraints.push(format!("3 * {u} == {sum}"));
                format!("3 * {u} * ({sum})")
            }
            "output" => {
                let y = self.variable(None, None);
                self.constraints.push(format!("{y} == {sum}"));
                format!("{y}^2")
            }
            "opposite" => {
                let [a, b] = [(); 2].map(|()| self.variable(nonnegative, None));
                self.constraints.push(format!("{a} - {b} == {sum}"));
                format!("({a} - {b})^2")
            }
            "penalty" => {
                // The excess `a` and the shortfall `b` of a sum that never reaches 100.
                let [a, b] = [(); 2].map(|()| self.variable(nonnegative, None));
                self.constraints.push(format!("{a} - {b} == {sum} - 100"));
                format!("({sum})^2 - 5 * {a} - 2 * {b} + 2 * (100 - ({sum}))")
            }
            _ => format!("({sum})^2"),
        }
    }
}

fn outcome(text: &str) -> Result<Value, Error> {
    let source = Source::from_bytes("case", text.as_bytes())?;
    let answer = solve(&ProblemFile::parse(&source)?, &Settings::default(), &Control::new())?;
    Ok(serde_json::from_str(answer.json()).unwrap())
}

fn assert_optimal_at(result: &Value, x: &[f64]) {
    assert_eq!(result["status"], "optimal", "{result}");
    for (j, right) in x.iter().enumerate() {
        assert!((result["x"][j].as_f64().unwrap() - right).abs() < 1e-9, "{result}");
    }
}

#[test]
fn every_form_has_the_optimum_of_the_best_corner() {
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let n = random.usize(2..7);
        let mut writer = Writer { variables: Vec::new(), constraints: Vec::new() };
        let mut definitions = Map::new();
        let mut frames = Vec::new();
        for j in 0..n {
            let unit = 2f64.powi(if seed % 3 == 1 { random.i32(-10..10) } else { 0 });
            let origin =
                unit * f64::from(if seed % 3 == 2 { random.i32(-10_000..10_000) } else { 0 });
            let x = writer.variable(Some(origin), Some(origin + unit));
            definitions.insert(format!("z{j}"), format!("({x} - {origin:?}) / {unit:?}").into());
            frames.push((origin, unit));
        }
        let mut draw = |reach: i32| -> Vec<f64> {
            (0..n).map(|_| f64::from(random.i32(-reach..=reach))).collect()
        };
        let (sums, slopes) = ([draw(3), draw(3), draw(3)], draw(9));
        let text =
            |a: &[f64]| (0..n).map(|j| format!("{} * z{j}", a[j])).collect::<Vec<_>>().join(" + ");
        let forms = [(); 3].map(|()| FORMS[random.usize(..FORMS.len())]);
        let squares: Vec<String> =
            forms.iter().zip(&sums).map(|(form, sum)| writer.square(form, &text(sum))).collect();
        let Writer { variables, constraints } = writer;
        let problem = json!({
            "problem": "pcmp",
            "variables": variables.iter().map(|own| &own.0).collect::<Vec<_>>(),
            "lower": variables.iter().map(|own| own.1).collect::<Vec<_>>(),
            "upper": variables.iter().map(|own| own.2).collect::<Vec<_>>(),
            "definitions": definitions,
            "maximize": format!("{} + {} + 100", squares.join(" + "), text(&slopes)),
            "constraints": constraints,
        });

        let value = |z: &[f64]| {
            let dot = |a: &[f64]| a.iter().zip(z).map(|(a, z)| a * z).sum::<f64>();
            sums.iter().map(|sum| dot(sum).powi(2)).sum::<f64>() + dot(&slopes) + 100.0
        };
        let corner = |bits: u32| (0..n).map(|j| f64::from(bits >> j & 1)).collect::<Vec<_>>();
        let best = (0..1 << n).map(|bits| value(&corner(bits))).fold(f64::NEG_INFINITY, f64::max);
        let result = outcome(&problem.to_string())
            .unwrap_or_else(|error| panic!("{seed} {forms:?}: {error}"));
        assert_eq!(result["status"], "optimal", "{seed} {forms:?}: {result}");
        let number = |value: &Value| value.as_f64().unwrap();
        let z: Vec<f64> =
            (0..n).map(|j| (number(&result["x"][j]) - frames[j].0) / frames[j].1).collect();
        for found in [number(&result["objective"]), value(&z)] {
            assert!((found - best).abs() <= 2e-6 * best, "{seed} {forms:?}: {best} {result}");
        }
        assert!(
            number(&result["bound"]) >= best * (1.0 - 1e-12),
            "{seed} {forms:?}: {best} {result}"
        );
    }
}

/// Two plants with concave costs `a` and `b` meet a demand. Without further rows, (10, 2) is best and costs 108.
fn plants(rows: &str) -> Result<Value, Error> {
    outcome(&format!(
        "problem = 'pcmp'\nvariables = ['x', 'y', 'a', 'b']\nminimize = 'a + b'\nlower = [0, 0, 0, 0]
        constraints = ['x <= 10', 'y <= 10', 'a == 18*x - x^2', 'b == 15*y - y^2/2', {rows}]"
    ))
}

#[test]
fn defined_variables_come_back_with_their_values() {
    assert_optimal_at(&plants("'x + y == 12'").unwrap(), &[10.0, 2.0, 80.0, 28.0]);
}

#[test]
fn a_contradiction_is_found_through_the_definitions() {
    for rows in ["'x + y == 21'", "'x + y == 12', 'a >= 82'"] {
        assert_eq!(plants(rows).unwrap()["status"], "infeasible", "{rows}");
    }
}

#[test]
fn a_bound_that_is_not_convex_is_checked_at_the_end() {
    let with_cap = |cap: f64| {
        outcome(&format!(
            "problem = 'pcmp'\nvariables = ['x', 'y', 'a', 'b']\nminimize = 'a + b'\nlower = [0, 0, 0, 0]
            upper = [10, 10, {cap}, inf]\nconstraints = ['x + y == 12', 'a == 18*x - x^2', 'b == 15*y - y^2/2']"
        ))
        .unwrap()
    };
    assert_optimal_at(&with_cap(80.5), &[10.0, 2.0, 80.0, 28.0]);
    // The point that is best without the bound breaks it, so the model is solved again with it.
    assert_optimal_at(&with_cap(70.0), &[2.0, 10.0, 32.0, 100.0]);
}

#[test]
fn rounding_in_fixed_values_is_no_contradiction() {
    let with_product = |product: f64| {
        outcome(&format!(
            "problem = 'pcmp'\nvariables = ['x', 'p', 'q']\nmaximize = 'q * x^2'\nlower = [0, 0.1, 3]
            upper = [2, 0.1, 3]\nconstraints = ['p * q == {product}']"
        ))
        .unwrap()
    };
    assert_eq!(with_product(0.3)["objective"], 12.0);
    assert_eq!(with_product(0.31)["status"], "infeasible");
}

#[test]
fn a_search_goes_on_in_the_form_that_it_began_with() {
    let text = "Maximize\n [ 2 x^2 + 4 y^2 ] / 2\nSubject To\n x + 3 y + s = 6\nEnd\n";
    let source = Source::from_bytes("slack.lp", text.as_bytes()).unwrap();
    let ProblemFile::Pcmp(file) = ProblemFile::parse(&source).unwrap() else { panic!() };
    let presolved = file.presolve().unwrap();
    let reduced = presolved.reduced().unwrap();
    assert_eq!([&presolved, &reduced].map(|form| form.problem().dimension()), [3, 2]);
    for form in [presolved, reduced] {
        let mut search = Checkpoint::new(form.problem());
        let answer = resume(&file, &mut search, &Settings::default(), &Control::new()).unwrap();
        assert_optimal_at(&serde_json::from_str(answer.json()).unwrap(), &[6.0, 0.0, 0.0]);
        assert!(search.boxes().is_empty());
    }
}

#[test]
fn an_operator_that_overflows_at_zero_starts_from_its_own_origin() {
    let result = outcome(
        "problem = 'vi'\nvariables = ['x']\noperator = ['exp(x + 5000) - exp(-(x + 5000)) - 1.5']",
    )
    .unwrap();
    assert_eq!(result["status"], "solved");
    assert!((result["x"][0].as_f64().unwrap() + 5000.0 - 2f64.ln()).abs() < 1e-9, "{result}");
}
