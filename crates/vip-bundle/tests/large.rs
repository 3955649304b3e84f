//! Large problems, through the default method.

use ndarray::{Array1, ArrayView1};
use pcmp_model::linalg::{Sparse, max_norm};
use pcmp_model::{Control, Domain, Status};
use pcmp_testkit::Random;
use pcmp_testkit::complementarity::{grid, planted, skew};
use vip_bundle::{Settings, solve};
use vip_model::{Affine, Function, Method, Problem, Solution};

const INFINITY: f64 = f64::INFINITY;

fn above(lower: Array1<f64>) -> Domain {
    let upper = lower.mapv(|_| INFINITY);
    Domain::boxed(lower, upper).unwrap()
}

fn solved(problem: &Problem) -> Solution {
    let solution = solve(problem, &Settings::default(), &Control::new()).unwrap();
    assert_eq!(solution.status(), Status::Solved);
    solution
}

fn distance(solution: &Solution, x: &Array1<f64>) -> f64 {
    max_norm((x - &solution.x().unwrap()).view())
}

#[test]
fn planted_solutions_are_found_in_few_steps_in_any_units_and_far_from_zero() {
    for seed in 0..18 {
        let mut random = Random::new(seed);
        let matrix = match seed % 3 {
            0 => grid(30, 0.0),
            1 => grid(30, 2.0),
            _ => skew(&mut random, 120),
        };
        let (x, offset) = planted(&mut random, &matrix);
        let spread = if seed % 2 == 0 { 0.0 } else { 3.0 };
        let units = x.mapv(|_| (spread * random.normal()).exp());
        let origin = &units * if seed < 9 { 0.0 } else { 1e4 };
        let matrix = matrix.map(|i, j, entry| entry / (units[i] * units[j]));
        let offset = offset / &units - matrix.times(origin.view());
        let problem = Problem::new(Affine::new(matrix, offset).unwrap(), above(origin.clone()));

        let solution = solved(&problem.unwrap());
        let found = (&solution.x().unwrap() - &origin) / &units;
        assert!(max_norm((found - x).view()) < 1e-6, "seed {seed}");
        assert_eq!(solution.method(), Some(Method::Interior), "seed {seed}");
        assert!(solution.work().evaluations < 100, "seed {seed}: {:?}", solution.work());
    }
}

#[test]
fn equations_that_are_multiplied_by_any_positive_numbers_keep_their_solution() {
    let mut random = Random::new(1);
    let matrix = grid(40, 0.0);
    let (x, offset) = planted(&mut random, &matrix);
    let factors = x.mapv(|_| (6.0 * random.normal()).exp());
    let operator = Affine::new(matrix.map(|i, _, entry| factors[i] * entry), offset * &factors);
    let problem = Problem::new(operator.unwrap(), above(Array1::zeros(x.len()))).unwrap();
    assert!(distance(&solved(&problem), &x) < 1e-9);
}

#[test]
fn a_logit_choice_among_thousands_has_its_closed_form() {
    let mut random = Random::new(2);
    let costs = Array1::from_shape_fn(3000, |_| 2.0 * random.normal());
    let shares = (-&costs).exp() / (-&costs).exp().sum();
    let mut domain = above(Array1::zeros(costs.len()));
    domain.add_row(Array1::ones(costs.len()).view(), 1.0, 1.0).unwrap();
    let jacobian = |x: ArrayView1<f64>| {
        let mut matrix = Sparse::new(x.len());
        x.iter().enumerate().for_each(|(j, x)| matrix.add(j, j, 1.0 / x));
        matrix
    };
    let operator = Function::new(costs.len(), move |x| x.ln() + &costs);

    let solution = solved(&Problem::new(operator.with_sparse_jacobian(jacobian), domain).unwrap());
    assert!(distance(&solution, &shares) < 1e-12);
    assert!(solution.work().jacobians < 60, "{:?}", solution.work());
}

/// Shipments between `k` places on a line at the cost of their distance, and the prices at both ends.
/// Each place makes 1, and needs `demand(place)`.
fn market(k: usize, demand: impl Fn(usize) -> f64) -> Problem {
    let n = k * k + 2 * k;
    let mut matrix = Sparse::new(n);
    let mut offset = Array1::ones(n);
    for route in 0..k * k {
        offset[route] = (route / k).abs_diff(route % k) as f64;
        for (price, sign) in [(k * k + route / k, 1.0), (k * k + k + route % k, -1.0)] {
            matrix.add(route, price, sign);
            matrix.add(price, route, -sign);
        }
    }
    (0..k).for_each(|place| offset[k * k + k + place] = -demand(place));
    Problem::new(Affine::new(matrix, offset).unwrap(), above(Array1::zeros(n))).unwrap()
}

#[test]
fn a_market_full_of_ties_ships_at_the_least_cost() {
    // The first half supplies the second, and every way to do that costs the same.
    let k = 30;
    let problem = market(k, |place| if place < k / 2 { 0.0 } else { 2.0 });
    let solution = solved(&problem);
    let x = solution.x().unwrap();
    let cost: f64 = (0..k * k).map(|route| x[route] * (route / k).abs_diff(route % k) as f64).sum();
    assert!((cost - 15.0 * 15.0).abs() < 1e-9, "{cost}");
    assert!(solution.work().evaluations < 100, "{:?}", solution.work());
}

#[test]
fn a_market_that_needs_more_than_it_makes_is_infeasible_at_any_size() {
    for k in [2, 12, 50] {
        let solution = solve(&market(k, |_| 1.01), &Settings::default(), &Control::new()).unwrap();
        assert_eq!(solution.status(), Status::Infeasible, "{k} places");
    }
}

#[test]
fn an_earlier_answer_as_the_start_saves_the_path() {
    let mut random = Random::new(3);
    let matrix = grid(30, 1.0);
    let (x, offset) = planted(&mut random, &matrix);
    let problem = Problem::new(Affine::new(matrix, offset).unwrap(), above(x.mapv(|_| 0.0)));
    let solution = solved(&problem.unwrap().with_start(1.001 * &x).unwrap());
    assert!(distance(&solution, &x) < 1e-12);
    assert!(solution.work().evaluations < 10, "{:?}", solution.work());
}

#[test]
fn a_condition_that_is_one_variable_alone_ends_exactly_at_zero() {
    // The nearest point of the simplex, with a multiplier of its own for each `x >= 0`.
    let n = 150;
    let mut random = Random::new(4);
    let target = Array1::from_shape_fn(n, |_| random.normal());
    let mut matrix = Sparse::new(2 * n + 1);
    let mut offset = Array1::zeros(2 * n + 1);
    for j in 0..n {
        let entries =
            [(j, j, 1.0), (j, n + j, -1.0), (n + j, j, 1.0), (j, 2 * n, -0.3), (2 * n, j, 0.3)];
        entries.into_iter().for_each(|(row, column, entry)| matrix.add(row, column, entry));
        offset[j] = -target[j];
    }
    offset[2 * n] = -3.0;
    let lower =
        Array1::from_shape_fn(2 * n + 1, |i| if (n..2 * n).contains(&i) { 0.0 } else { -INFINITY });
    let solution =
        solved(&Problem::new(Affine::new(matrix, offset).unwrap(), above(lower)).unwrap());
    let x = solution.x().unwrap();
    assert!((0..n).all(|j| (x[j] - (target[j] + 0.3 * x[2 * n]).max(0.0)).abs() < 1e-12));
    assert!(solution.work().jacobians < 15, "{:?}", solution.work());
}
