//! Pieces and constraints that are not quadratic, against brute force on closures of the test's own.

mod common;

use common::{advance, at_once, stored};
use fastrand::Rng;
use ndarray::{Array1, array};
use pcmp_expr::Scope;
use pcmp_global::{Checkpoint, Settings, solve};
use pcmp_model::{Control, Domain, Problem, SolveError, Status};

/// Each kind of function, of three affine forms `a`, `b` and `c` that lie within `[-1, 1]`.
type Kind = (&'static str, fn(f64, f64, f64) -> f64);

const KINDS: [Kind; 16] = [
    ("A^4 + B^2", |a, b, _| a.powi(4) + b * b),
    ("(A + 1)^3 + abs(B)^1.5", |a, b, _| (a + 1.0).powi(3) + b.abs().powf(1.5)),
    ("3 - (A + 1)^0.6 - (B + 1)^0.3", |a, b, _| 3.0 - (a + 1.0).powf(0.6) - (b + 1.0).powf(0.3)),
    ("sqrt(A^2 + B^2)", |a, b, _| a.hypot(b)),
    ("(A^4 + B^4 + C^4)^0.25", |a, b, c| (a.powi(4) + b.powi(4) + c.powi(4)).powf(0.25)),
    ("sqrt(A^2 + A*B + B^2 - A + 1)", |a, b, _| (a * a + a * b + b * b - a + 1.0).sqrt()),
    ("exp(3*A) / 5 + 2^B", |a, b, _| (3.0 * a).exp() / 5.0 + b.exp2()),
    ("1 - log(A + 1.1) + 1/(B + 2)", |a, b, _| 1.0 - (a + 1.1).ln() + 1.0 / (b + 2.0)),
    ("abs(A) + abs(B) + abs(C)", |a, b, c| a.abs() + b.abs() + c.abs()),
    ("max(A, B, C) + max(A, -C)", |a, b, c| a.max(b).max(c) + a.max(-c)),
    ("max(-2*A, A/2, 3*A - 1) - min(B, 0.2)", |a, b, _| {
        (-2.0 * a).max(a / 2.0).max(3.0 * a - 1.0) - b.min(0.2)
    }),
    ("log(exp(3*A) + exp(3*B) + exp(C))", |a, b, c| {
        ((3.0 * a).exp() + (3.0 * b).exp() + c.exp()).ln()
    }),
    ("log(exp(2000*A) + exp(2000*B)) / 2000", |a, b, _| {
        a.max(b) + (-2000.0 * (a - b).abs()).exp().ln_1p() / 2000.0
    }),
    ("(A + 1.1) * log(A + 1.1) + B", |a, b, _| (a + 1.1) * (a + 1.1).ln() + b),
    ("exp(A^2 + abs(B))", |a, b, _| (a * a + b.abs()).exp()),
    ("(A + 1.1)^2 / (B + 2)", |a, b, _| (a + 1.1).powi(2) / (b + 2.0)),
];

/// A kind with its forms' slopes and constants.
struct Function(Kind, [Vec<f64>; 3]);

impl Function {
    fn new(kind: Kind, n: usize, random: &mut Rng) -> Self {
        let mut form = || {
            let entries: Vec<f64> = (0..=n)
                .map(|_| f64::from(random.i32(1..9)) * [1.0, -1.0][random.usize(..2)])
                .collect();
            let size: f64 = entries.iter().map(|entry| entry.abs()).sum();
            entries.iter().map(|entry| entry / (size + 0.5)).collect()
        };
        Self(kind, [form(), form(), form()])
    }

    fn value(&self, z: &[f64]) -> f64 {
        let [a, b, c] = [0, 1, 2]
            .map(|k| self.1[k].iter().zip(z.iter().chain(&[1.0])).map(|(a, z)| a * z).sum());
        self.0.1(a, b, c)
    }

    /// Over the variables `x = origin + unit * z`.
    fn text(&self, origin: f64, units: &[f64]) -> String {
        let form = |entries: &[f64]| {
            let term = |j: usize| {
                format!("{} * ((x{j} - {}) / {}) + ", entries[j], origin * units[j], units[j])
            };
            format!("({}{})", (0..units.len()).map(term).collect::<String>(), entries[units.len()])
        };
        ["A", "B", "C"]
            .iter()
            .zip(&self.1)
            .fold(self.0.0.to_owned(), |text, (name, own)| text.replace(name, &form(own)))
    }
}

/// The least of the pieces on `[-1, 1]^n`, where each constraint is at most its limit.
struct Case {
    n: usize,
    pieces: Vec<Function>,
    constraints: Vec<(Function, f64)>,
}

impl Case {
    fn new(seed: u64, kind: Kind, n_pieces: usize, constraint: Option<Kind>) -> Self {
        let mut random = Rng::with_seed(seed);
        let n = 2 + seed as usize % 2;
        let mut pieces = vec![Function::new(kind, n, &mut random)];
        pieces.extend(
            (1..n_pieces)
                .map(|_| Function::new(KINDS[random.usize(..KINDS.len())], n, &mut random)),
        );
        let limited = |kind: Kind| {
            let function = Function::new(kind, n, &mut random);
            let limit = function.value(&vec![0.0; n]) + 0.1;
            (function, limit)
        };
        Self { n, pieces, constraints: constraint.map(limited).into_iter().collect() }
    }

    fn value(&self, z: &[f64], slack: f64) -> f64 {
        match self.constraints.iter().all(|(function, limit)| function.value(z) <= limit + slack) {
            true => self.pieces.iter().map(|piece| piece.value(z)).fold(f64::INFINITY, f64::min),
            false => f64::NEG_INFINITY,
        }
    }

    /// The best of many random points, and then of points ever closer to the best.
    fn brute_force(&self) -> f64 {
        let mut random = Rng::with_seed(0);
        let mut best = (vec![0.0; self.n], f64::NEG_INFINITY);
        for k in 0..12_000 {
            let (center, reach) = if k < 8_000 {
                (vec![0.0; self.n], 1.4)
            } else {
                (best.0.clone(), 0.997_f64.powi(k - 7_500))
            };
            let z: Vec<f64> = center
                .iter()
                .map(|at| (at + reach * (2.0 * random.f64() - 1.0)).clamp(-1.0, 1.0))
                .collect();
            let value = self.value(&z, 0.0);
            if value > best.1 {
                best = (z, value);
            }
        }
        best.1
    }

    fn problem(&self, origin: f64, units: &[f64], factor: f64) -> Problem {
        let scope = Scope::new((0..self.n).map(|j| format!("x{j}"))).unwrap();
        let [lower, upper] =
            [-1.0, 1.0].map(|end| units.iter().map(|unit| (origin + end) * unit).collect());
        let mut domain = Domain::boxed(lower, upper).unwrap();
        for (function, limit) in &self.constraints {
            let text = format!("{} - {limit}", function.text(origin, units));
            scope.constrain(&scope.parse(&text).unwrap(), &mut domain).unwrap();
        }
        let piece = |function: &Function| {
            let text = format!("{factor} * ({})", function.text(origin, units));
            scope.pieces(&scope.parse(&text).unwrap(), &mut domain).unwrap()
        };
        Problem::new(self.pieces.iter().flat_map(piece).collect(), domain).unwrap()
    }

    /// Solves it as it is, in mixed units, and far from the origin.
    fn check(&self, label: &str) {
        let known = self.brute_force();
        let mixed = [0.5_f64.powi(20), 2.0_f64.powi(17), 1.0];
        for (origin, units, factor) in [(0.0, [1.0; 3], 1.0), (0.0, mixed, 1e-9), (3e6, mixed, 1e7)]
        {
            let solution = at_once(&self.problem(origin, &units[..self.n], factor));
            let label = format!("{label}, origin {origin}, factor {factor}: {solution:?}");
            assert_eq!(solution.status(), Status::Optimal, "{label}");
            let z: Vec<f64> = solution
                .x()
                .unwrap()
                .iter()
                .zip(units)
                .map(|(x, unit)| x / unit - origin)
                .collect();
            let objective = solution.objective().unwrap() / factor;
            assert!((self.value(&z, 1e-7) - objective).abs() < 1e-9, "{label}");
            assert!(solution.bound().unwrap() / factor >= known - 1e-12, "{known} {label}");
            assert!(objective >= known - 1e-6 * known.abs().max(1.0), "{known} {label}");
        }
    }
}

const ROW: Kind = ("A", |a, _, _| a);
const ELLIPSOID: Kind = ("A^2 + B^2 + C^2", |a, b, c| a * a + b * b + c * c);

#[test]
fn each_kind_alone_matches_brute_force() {
    for (seed, kind) in (0..).zip(KINDS.iter().cycle().take(3 * KINDS.len() + 1).skip(1)) {
        for constraint in [None, Some(ROW), Some(ELLIPSOID)] {
            Case::new(seed + seed / 16, *kind, 1, constraint).check(&format!("{} {seed}", kind.0));
        }
    }
}

#[test]
fn each_kind_among_many_pieces_matches_brute_force() {
    for (seed, kind) in (100..).zip(KINDS.iter().cycle().take(3 * KINDS.len())) {
        let constraint = [None, Some(ROW), Some(ELLIPSOID)][seed as usize % 3];
        Case::new(seed + seed / 16, *kind, 2 + seed as usize % 5, constraint)
            .check(&format!("{} {seed}", kind.0));
    }
}

#[test]
fn each_kind_as_a_constraint_matches_brute_force() {
    for (seed, kind) in (200..).zip(KINDS.iter().cycle().take(3 * KINDS.len())) {
        Case::new(seed + seed / 16, ELLIPSOID, 1 + seed as usize % 3, Some(*kind))
            .check(&format!("{} {seed}", kind.0));
    }
}

fn problem_of(
    n: usize,
    pieces: &[String],
    constraints: &[String],
    (lower, upper): (f64, f64),
) -> Problem {
    let scope = Scope::new((0..n).map(|j| format!("x{j}"))).unwrap();
    let mut domain =
        Domain::boxed(Array1::from_elem(n, lower), Array1::from_elem(n, upper)).unwrap();
    constraints
        .iter()
        .for_each(|text| scope.constrain(&scope.parse(text).unwrap(), &mut domain).unwrap());
    let pieces = pieces
        .iter()
        .flat_map(|text| scope.pieces(&scope.parse(text).unwrap(), &mut domain).unwrap());
    Problem::new(pieces.collect(), domain).unwrap()
}

fn rows(count: usize, n: usize, size: f64, random: &mut Rng) -> Vec<Vec<f64>> {
    (0..count).map(|_| (0..n).map(|_| size * (2.0 * random.f64() - 1.0)).collect()).collect()
}

fn linear(row: &[f64]) -> String {
    row.iter().enumerate().map(|(j, a)| format!("{a} * x{j}")).collect::<Vec<_>>().join(" + ")
}

fn dot(row: &[f64], x: &[f64]) -> f64 {
    row.iter().zip(x).map(|(a, x)| a * x).sum()
}

/// A sum of maxima, and its greatest value at the corners of `[-1, 1]^n`.
fn sum_of_maxima(n: usize, seed: u64) -> (String, f64) {
    let rows = rows(24, n, 1.0, &mut Rng::with_seed(seed));
    let maxima = rows.chunks(4).map(|group| {
        format!("max({})", group.iter().map(|row| linear(row)).collect::<Vec<_>>().join(", "))
    });
    let at_corner = |corner: u32| {
        let x: Vec<f64> = (0..n).map(|j| if corner >> j & 1 == 1 { 1.0 } else { -1.0 }).collect();
        rows.chunks(4)
            .map(|group| group.iter().map(|row| dot(row, &x)).fold(f64::MIN, f64::max))
            .sum::<f64>()
    };
    (maxima.collect::<Vec<_>>().join(" + "), (0..1 << n).map(at_corner).fold(f64::MIN, f64::max))
}

#[test]
fn a_sum_of_maxima_on_a_cube_has_its_best_corner() {
    for seed in 0..8 {
        let (text, optimum) = sum_of_maxima(12, seed);
        let solution = at_once(&problem_of(12, &[text], &[], (-1.0, 1.0)));
        assert_eq!(solution.status(), Status::Optimal);
        assert!((solution.objective().unwrap() - optimum).abs() < 1e-9, "{seed}");
    }
}

#[test]
fn a_log_sum_exp_on_a_ball_lies_just_above_its_greatest_term() {
    for (seed, size) in (0..12).zip([0.3, 3.0, 400.0].into_iter().cycle()) {
        let n = 30;
        let rows = rows(15, n, size, &mut Rng::with_seed(seed));
        let terms: Vec<String> = rows.iter().map(|row| format!("exp({})", linear(row))).collect();
        let ball = (0..n).map(|j| format!("x{j}^2 + ")).collect::<String>() + "-100";
        let everywhere = (f64::NEG_INFINITY, f64::INFINITY);
        let solution =
            at_once(&problem_of(n, &[format!("log({})", terms.join(" + "))], &[ball], everywhere));
        assert_eq!(solution.status(), Status::Optimal, "{seed}");
        // The value at each term's own maximizer.
        let at_maximizer = |row: &Vec<f64>| {
            let exponents: Vec<f64> =
                rows.iter().map(|other| 10.0 * dot(other, row) / dot(row, row).sqrt()).collect();
            let top = exponents.iter().copied().fold(f64::MIN, f64::max);
            top + exponents.iter().map(|exponent| (exponent - top).exp()).sum::<f64>().ln()
        };
        let known = rows.iter().map(at_maximizer).fold(f64::MIN, f64::max);
        assert!(
            solution.bound().unwrap() >= known && solution.objective().unwrap() < known + 0.05,
            "{seed}"
        );
    }
}

#[test]
fn a_concave_cost_needs_no_upper_bounds() {
    for upper in [100.0, 1e10, f64::INFINITY] {
        let cost = "-40*x0^0.6 - 35*x1^0.6 - 50*x2^0.1".to_owned();
        let solution =
            at_once(&problem_of(3, &[cost], &["90 - x0 - 2*x1 - x2".into()], (0.0, upper)));
        assert_eq!(solution.status(), Status::Optimal, "{upper}");
        assert!((solution.objective().unwrap() + 50.0 * 90.0_f64.powf(0.1)).abs() < 1e-9);
    }
}

#[test]
fn empty_thin_and_open_domains_get_their_status() {
    let everywhere = (f64::NEG_INFINITY, f64::INFINITY);
    let outcome = |constraints: &[&str]| {
        let constraints: Vec<String> = constraints.iter().map(|&text| text.into()).collect();
        solve(
            &problem_of(2, &["x0^2 + x1^2".into()], &constraints, everywhere),
            &Settings::default(),
            &Control::new(),
        )
    };
    for empty in [&["x0^4 + x1^4 - 1", "1.7 - x0 - x1"][..], &["exp(x0) + exp(-x0) + x1^2 - 1.5"]] {
        assert_eq!(outcome(empty).unwrap().status(), Status::Infeasible);
    }
    let cases = [
        (&["x0^4 + x1^4"][..], 0.0),
        (&["x0^4 + x1^4 - 2", "2 - x0 - x1"], 2.0),
        (&["(x0 + x1)^4 + (x0 - x1)^4 - 2"], 1.0),
    ];
    for (constraints, optimum) in cases {
        let solution = outcome(constraints).unwrap();
        assert_eq!(solution.status(), Status::Optimal, "{constraints:?}");
        assert!((solution.objective().unwrap() - optimum).abs() < 1e-6);
    }
    assert!(matches!(outcome(&["exp(x0) + exp(x1) - 3"]), Err(SolveError::NeedsBound { .. })));
}

#[test]
fn values_beyond_a_double_are_never_proved_wrongly() {
    let solution = |pieces: &[&str], upper: f64| {
        at_once(&problem_of(
            2,
            &pieces.iter().map(|&text| text.into()).collect::<Vec<_>>(),
            &[],
            (0.0, upper),
        ))
    };
    assert_eq!(solution(&["exp(x0) + x1"], 500.0).x(), Some(array![500.0, 500.0].view()));
    // The three pieces meet where `x0 + exp(x0) + x1 = 2000` and `x1 = 2 x0`.
    let meeting = solution(&["exp(x0)", "exp(x1 - x0)", "2000 - x0 - x1"], 1000.0);
    let value = meeting.objective().unwrap();
    assert!(
        meeting.status() == Status::Optimal && (value + 3.0 * value.ln() - 2000.0).abs() < 2e-3
    );
    for pieces in
        [&["exp(x0) + x1"][..], &["exp(x0)", "exp(x1)"], &["-log(x0)"], &["1/x0", "-log(x0)"]]
    {
        let solution = solution(pieces, 1000.0);
        assert!(solution.bound().is_none() && solution.message().is_some(), "{pieces:?}");
    }
}

#[test]
fn stored_steps_and_threads_give_the_same_proof() {
    let (text, _) = sum_of_maxima(6, 3);
    let others = Case::new(7, KINDS[4], 6, Some(KINDS[0])).problem(0.0, &[1.0; 3], 1.0);
    let on_polytope = problem_of(6, &[text], &["x0 + x1 + x2 - x3 - x4 - 0.5".into()], (-1.0, 1.0));
    for problem in
        [problem_of(14, &[sum_of_maxima(14, 1).0], &[], (-1.0, 1.0)), on_polytope, others]
    {
        let on_threads = |count: usize| {
            let solution = rayon::ThreadPoolBuilder::new()
                .num_threads(count)
                .build()
                .unwrap()
                .install(|| at_once(&problem));
            (solution.objective().unwrap(), solution.nodes())
        };
        let (optimum, nodes) = on_threads(1);
        assert!(nodes > 10 && on_threads(3) == (optimum, nodes));
        let mut search = Checkpoint::new(&problem);
        while !search.boxes().is_empty() {
            assert!(
                advance(&mut search, &problem, 20).bound().is_none_or(|bound| bound >= optimum)
            );
            search = stored(&search);
        }
        let solution = advance(&mut search, &problem, 1);
        assert!(
            solution.status() == Status::Optimal
                && (solution.objective().unwrap() - optimum).abs() < 1e-5
        );
    }
}
