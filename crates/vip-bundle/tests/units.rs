//! `Solved` means that a solution is near, whatever the units. No operator here has a Jacobian.

use ndarray::{Array1, Array2, ArrayView1, array};
use pcmp_model::{Control, Domain, Status};
use pcmp_testkit::Random;
use vip_bundle::{Settings, solve};
use vip_model::{Function, Problem, Solution};

const INF: f64 = f64::INFINITY;

fn run(problem: &Problem) -> Solution {
    solve(problem, &Settings::default(), &Control::new()).unwrap()
}

#[track_caller]
fn solved(problem: &Problem) -> Array1<f64> {
    let solution = run(problem);
    assert_eq!(solution.status(), Status::Solved, "{solution:?}");
    assert!(solution.distance().is_some());
    solution.x().unwrap().to_owned()
}

fn on_line(
    lower: f64,
    upper: f64,
    operator: impl Fn(f64) -> f64 + Send + Sync + 'static,
) -> Problem {
    let domain = Domain::boxed(array![lower], array![upper]).unwrap();
    Problem::new(Function::new(1, move |x| x.mapv(&operator)), domain).unwrap()
}

/// A strongly monotone problem, built around its one solution, which lies on a bound and on a row.
/// Each variable, the row and the operator then get a unit of their own.
fn with_known_solution(n: usize, random: &mut Random) -> (Problem, Array1<f64>, Array1<f64>) {
    let factor = Array2::from_shape_fn((n, n), |_| random.normal());
    let matrix = factor.dot(&factor.t()) + &factor - factor.t() + Array2::<f64>::eye(n);
    let mut solution = Array1::from_shape_fn(n, |_| random.between(0.5, 2.0));
    solution[0] = 0.0;
    let normal = Array1::from_shape_fn(n, |_| random.between(0.5, 2.0));
    let mut at_solution = -&normal;
    at_solution[0] += 3.0;

    let units = Array1::from_shape_fn(n, |_| random.unit(7.0));
    let (row_unit, operator_unit) = (random.unit(7.0), random.unit(9.0));
    let mut domain = Domain::boxed(Array1::zeros(n), Array1::from_elem(n, INF)).unwrap();
    let row = row_unit * &normal / &units;
    domain.add_row(row.view(), -INF, row_unit * normal.dot(&solution)).unwrap();
    let (center, own_units) = (solution.clone(), units.clone());
    let operator = move |x: ArrayView1<f64>| {
        let offset = &x / &own_units - &center;
        operator_unit * (matrix.dot(&offset) + offset.powi(3) + &at_solution) / &own_units
    };
    (Problem::new(Function::new(n, operator), domain).unwrap(), solution, units)
}

#[test]
fn the_solution_survives_a_unit_for_each_variable_row_and_operator() {
    for seed in 0..100 {
        let (problem, expected, units) =
            with_known_solution(2 + seed % 4, &mut Random::new(seed as u64));
        let solution = run(&problem);
        assert_eq!(solution.status(), Status::Solved, "seed {seed}: {solution:?}");
        let error = (&solution.x().unwrap() / &units - expected).abs().sum();
        assert!(error < 1e-7, "seed {seed}: {error}");
    }
}

#[test]
fn a_tiny_or_a_huge_operator_has_the_same_root() {
    for size in [1e-30, 1e-10, 1.0, 1e9, 1e20] {
        let x = solved(&on_line(0.0, 10.0, move |x| size * (x.exp() - 7.0)));
        assert!((x[0] - 7f64.ln()).abs() < 1e-12, "{size}: {x}");
    }
}

#[test]
fn a_logit_price_is_not_found_in_the_tail() {
    // With a quality of 2 and a cost of 1, the price is 2 + W(1), for Lambert's W.
    const PRICE: f64 = 2.567_143_290_409_784;
    for currency in [1e-3, 1.0, 1e4] {
        let marginal_loss = move |price: f64| {
            let share = 1.0 / (1.0 + (price / currency - 2.0).exp());
            -share * (1.0 - (price / currency - 1.0) * (1.0 - share))
        };
        let x = solved(&on_line(0.0, INF, marginal_loss));
        assert!((x[0] / currency - PRICE).abs() < 1e-9, "{currency}: {x}");
    }
}

#[test]
fn an_operator_that_only_dies_away_has_no_solution() {
    let tails: [fn(f64) -> f64; 4] =
        [|x| -(-x).exp(), |x| -1.0 / (1.0 + x), |x| x.tanh() - 1.0, |x| -(-x * x).exp()];
    for (k, tail) in tails.into_iter().enumerate() {
        let solution = run(&on_line(0.0, INF, tail));
        assert_eq!((solution.status(), solution.distance()), (Status::Failed, None), "tail {k}");
    }
}

#[test]
fn a_multiple_root_is_as_near_as_is_said() {
    for order in [2, 3, 5] {
        let solution = run(&on_line(-INF, INF, move |x| (x - 1.5).powi(order)));
        assert_eq!(solution.status(), Status::Solved, "order {order}");
        let error = (solution.x().unwrap()[0] - 1.5).abs();
        assert!(
            error < 1e-5 && error <= 10.0 * solution.distance().unwrap() + 1e-12,
            "{solution:?}"
        );
    }
}

#[test]
fn a_continuum_is_solved() {
    let on_circle = |x: ArrayView1<f64>| array![1.0, 2.0] * (x.dot(&x) - 4.0);
    let problem = Problem::new(Function::new(2, on_circle), Domain::free(2)).unwrap();
    let x = solved(&problem.with_start(array![1.0, 0.5]).unwrap());
    assert!((x.dot(&x) - 4.0).abs() < 1e-12);
}

#[test]
fn homogeneous_prices_keep_the_scale_of_their_start() {
    // Each of two people owns one unit of one good. They spend 30% and 60% on the first.
    let excess_supply = |p: ArrayView1<f64>| {
        array![1.0 - (0.3 * p[0] + 0.6 * p[1]) / p[0], 1.0 - (0.7 * p[0] + 0.4 * p[1]) / p[1]]
    };
    let orthant = Domain::boxed(Array1::zeros(2), Array1::from_elem(2, INF)).unwrap();
    let problem = Problem::new(Function::new(2, excess_supply), orthant).unwrap();
    let solution = run(&problem.with_start(array![100.0, 1200.0]).unwrap());
    assert_eq!(solution.homogeneous_variables(), [0, 1], "{solution:?}");
    assert!((&solution.x().unwrap() - array![600.0, 700.0]).abs().sum() < 1e-6, "{solution:?}");
}

#[test]
fn a_root_is_found_from_where_the_operator_overflows_is_flat_or_is_undefined() {
    let shapes: [fn(f64) -> f64; 4] =
        [|z| 1.0 - (-z).exp(), f64::tanh, f64::ln_1p, |z| (z + 1.0).sqrt() - 1.0];
    for (k, shape) in shapes.into_iter().enumerate() {
        for root in [60.0, 1024.0, 1498.6, 136_832.0] {
            let x = solved(&on_line(0.0, INF, move |x| shape((x - root) / 2.0)))[0];
            assert!((x - root).abs() < 1e-6, "shape {k}: {x} for {root}");
        }
    }
}
