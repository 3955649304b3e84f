//! What stands behind `solved` and a follower's answer, on models that are built around their truth.

use crate::pcmp;
use pcmp_testkit::Random;
use serde_json::{Value, json};

fn solve(problem: &Value) -> Value {
    pcmp("solve - --json --threads 1", &problem.to_string()).json()
}

/// A problem in `u`, `v` and `w`, each of which has a unit and an origin of its own. The origins are whole
/// multiples of the units, which are powers of two, so a short binary fraction is exact in both.
struct Disguise([(f64, f64); 3], f64);

impl Disguise {
    fn new(random: &mut Random) -> Self {
        let mut pick = |choices: &[f64]| choices[random.below(choices.len())];
        let axes =
            [(); 3].map(|()| (pick(&[0.0, 0.0, 7.0, 1000.0]), pick(&[1.0, 1.0 / 4096.0, 65536.0])));
        Self(axes, pick(&[1.0, 1e-9, 1e9]))
    }

    fn given(&self, j: usize, value: f64) -> f64 {
        (self.0[j].0 + value) * self.0[j].1
    }

    fn vi(&self, operator: [&str; 3], start: f64) -> Value {
        let own = |j: usize| format!("x{j}/{} - {}", self.0[j].1, self.0[j].0);
        json!({
            "problem": "vi",
            "variables": ["x0", "x1", "x2"],
            "definitions": { "u": own(0), "v": own(1), "w": own(2) },
            "operator": operator.map(|text| format!("{:e}*({text})", self.1)),
            "start": [self.given(0, start), self.given(1, 0.0), self.given(2, 0.0)],
        })
    }
}

#[test]
fn a_simple_root_is_proved_to_lie_within_the_distance() {
    let roots =
        ["exp(u - 1.25) - 1", "atan(u - 1.25)", "max(u - 1.25, 3*(u - 1.25))", "u^3 - 1.953125"];
    for seed in 0..40 {
        let disguise = Disguise::new(&mut Random::new(seed));
        let first = format!("{} + w - v", roots[seed as usize % roots.len()]);
        let result = solve(&disguise.vi([&first, "v - 0.25", "w - v"], 2.0));
        assert_eq!(result["evidence"], "proved", "seed {seed}: {result}");
        for (j, root) in [1.25, 0.25, 0.25].into_iter().enumerate() {
            let error = (result["x"][j].as_f64().unwrap() - disguise.given(j, root)).abs();
            assert!(error <= result["distance"].as_f64().unwrap(), "seed {seed}: {result}");
        }
    }
}

#[test]
fn no_term_passes_for_zero_beside_the_rounding_of_another() {
    let positive =
        ["exp(-u)", "1/(1 + u^2)", "1 - tanh(u)", "(u + 1)^2 - u^2 - 2*u", "abs(u - 2.8) + 0.01"];
    for seed in 0..30 {
        let mut random = Random::new(seed);
        let first = format!("{} + 1e3*(v - 0.3)", positive[seed as usize % positive.len()]);
        let start = [0.0, 30.0, 1e8][random.below(3)];
        let result = solve(&Disguise::new(&mut random).vi([&first, "v - 0.3", "w - v"], start));
        assert_eq!(result["status"], "failed", "seed {seed}: {result}");
    }
}

#[test]
fn a_continuum_is_solved_only_if_its_equations_agree() {
    for seed in 0..20 {
        let disguise = Disguise::new(&mut Random::new(seed));
        let status = |limit: &str| {
            let third = format!("u - 3*w + v - {limit}");
            solve(&disguise.vi(["0.1*u - 0.3*w - 0.2", "v - 0.5", &third], 1e8))["status"].clone()
        };
        assert_eq!([status("2.5"), status("2.5001")], ["solved", "infeasible"], "seed {seed}");
    }
}

#[test]
fn singular_roots_are_proved_if_affine_and_numerical_otherwise() {
    let evidence = |operator: [&str; 2]| {
        solve(&json!({ "problem": "vi", "variables": ["x", "y"], "operator": operator }))["evidence"].clone()
    };
    assert_eq!(evidence(["3*x - y - 1", "6*x - 2*y - 2"]), "proved");
    for multiple in ["(x^2 - 2)^2", "(1.1 - x)^4", "(x - 0.7)^9"] {
        assert_eq!(evidence([multiple, "y - x"]), "numerical", "{multiple}");
    }
}

#[test]
fn a_large_obstacle_problem_is_proved() {
    let n = 3000;
    let name = |j: usize| if (1..=n).contains(&j) { format!("x{j}") } else { "0".to_owned() };
    let row = |j: usize| format!("2*x{j} - {} - {} + 1e-6*sin({j}/300)", name(j - 1), name(j + 1));
    let result = solve(&json!({
        "problem": "vi",
        "variables": (1..=n).map(name).collect::<Vec<_>>(),
        "operator": (1..=n).map(row).collect::<Vec<_>>(),
        "lower": vec![0; n],
    }));
    assert!(result["x"].as_array().unwrap().iter().filter(|x| **x != 0.0).count() > 1000);
    assert_eq!(result["evidence"], "proved");
}

#[test]
fn a_grid_that_cannot_balance_is_infeasible_within_any_placeholder() {
    let rows = [
        "4.5*a - 1.2*b - 3.3*c == 7",
        "-1.2*a + 3.9*b - 2.7*c == -4",
        "-3.3*a - 2.7*b + 6*c == -2.9",
    ];
    for big in [1e9, 1e15, 1e20] {
        let result = solve(&json!({
            "problem": "pcmp",
            "variables": ["t", "a", "b", "c"],
            "lower": [0.0, -big, -big, -big],
            "upper": [5.0, big, big, big],
            "constraints": rows,
            "maximize": "t^2 + a - b",
        }));
        assert_eq!(result["status"], "infeasible", "{big}: {result}");
    }
}

#[test]
fn a_follower_with_a_better_choice_beyond_the_samples_is_refused() {
    let problem = |depth: f64| {
        json!({
            "problem": "mpec",
            "variables": ["t"],
            "lower": [1],
            "upper": [2],
            "minimize": "(t - 1.5)^2 + y/10",
            "equilibrium": {
                "variables": ["y"],
                "lower": [0],
                "minimize": format!("(y - t)^2 - {depth}*exp(-(y - 700)^2)"),
            },
        })
    };
    // The well at 700 is not convex, but it matters only if it is deeper than about 699^2.
    assert_eq!(solve(&problem(4e5))["status"], "feasible");
    let refused = pcmp("solve -", &problem(6e5).to_string());
    assert!(
        refused.code == Some(2) && refused.stderr.contains("prefers y = 700"),
        "{}",
        refused.stderr
    );
}

#[test]
fn a_revenue_far_from_the_origin_is_proved() {
    let result = solve(&json!({
        "problem": "mpec",
        "variables": ["p", "q"],
        "definitions": { "t": "p - 400000", "s": "q + 700000", "u": "y - 300000", "v": "z - 900000" },
        "lower": [400000, -700000],
        "upper": [400010, -699990],
        "maximize": "1e-9*(t*u + s*v - t*s/100)",
        "equilibrium": { "variables": ["y", "z"], "lower": [300000, 900000], "operator": ["u + 2*t - 10", "v + s - 6"] },
    }));
    // The revenue is t (10 - 2t) + s (6 - s) - ts/100, so the optimum solves 4t + s/100 = 10 and 2s + t/100 = 6.
    let (t, s) = (19.94 / 7.9999, 23.9 / 7.9999);
    assert_eq!(result["status"], "optimal", "{result}");
    assert!(
        (result["objective"].as_f64().unwrap() * 1e9 - (5.0 * t + 3.0 * s)).abs() < 1e-4,
        "{result}"
    );
}
