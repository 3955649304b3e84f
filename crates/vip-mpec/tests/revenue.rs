//! Proofs for objectives that are not convex.

use ndarray::{Array1, Array2, Axis, array, s};
use pcmp_model::{Control, Domain, Status};
use pcmp_testkit::{Random, Revenue, RevenueFamily};
use vip_mpec::{Constraints, Map, Problem, Settings, Solution, solve};

const INF: f64 = f64::INFINITY;

/// The problem over `origin + units * v`, with each `y` at most `cap`.
fn restated(revenue: &Revenue, units: &Array1<f64>, origin: &Array1<f64>, cap: f64) -> Problem {
    let k = revenue.n_leader();
    let per_row = units.view().insert_axis(Axis(1));
    let hessian = -&revenue.hessian / units / per_row;
    let slopes = -&revenue.linear / units;
    let constant = (0.5 * hessian.dot(origin) - &slopes).dot(origin);
    let objective = Map::quadratic(hessian.clone(), slopes - hessian.dot(origin), constant);
    let matrix = &revenue.matrix / units / per_row.slice(s![k.., ..]);
    let offset = &revenue.offset / &units.slice(s![k..]) - matrix.dot(origin);
    let within = |is_own: &dyn Fn(usize) -> bool, top: f64| {
        let end = |own: f64, none: f64| {
            Array1::from_shape_fn(units.len(), |j| {
                if is_own(j) { origin[j] + units[j] * own } else { none }
            })
        };
        Constraints::new(Domain::boxed(end(0.0, -INF), end(top, INF)).unwrap())
    };
    let leader = within(&|j| j < k, revenue.ceiling);
    Problem::new(objective, leader, Map::affine(matrix, offset), within(&|j| j >= k, cap)).unwrap()
}

fn plain(revenue: &Revenue, cap: f64) -> Problem {
    let n = revenue.linear.len();
    restated(revenue, &Array1::ones(n), &Array1::zeros(n), cap)
}

fn run(problem: &Problem) -> Solution {
    solve(problem, &Settings::default(), &Control::new()).unwrap()
}

#[track_caller]
fn assert_proved(solution: &Solution, best: f64, case: &str) {
    assert_eq!(solution.status(), Status::Optimal, "{case}: {solution:?}");
    let size = best.abs().max(1.0);
    assert!(
        (solution.objective().unwrap() + best).abs() <= 1e-6 * size,
        "{case}: {best}, {solution:?}"
    );
    assert!(solution.bound().unwrap() <= -best + 1e-9 * size, "{case}: {best}, {solution:?}");
}

#[test]
fn the_proved_revenue_is_that_of_enumeration_in_any_units_and_at_any_origin() {
    for seed in 0..96 {
        let family = RevenueFamily::ALL[seed % 4];
        let k = 1 + seed / 4 % 3;
        let revenue = family.generate(k, k + seed / 12 % 4, seed as u64);
        let best = revenue.enumerate();
        let case = format!("{family:?} {seed}");
        assert_proved(&run(&plain(&revenue, INF)), best, &case);

        let mut random = Random::new(seed as u64);
        let units = revenue.linear.mapv(|_| random.unit(5.0));
        let origin = &units * &random.point(units.len(), if seed % 8 < 4 { 0.0 } else { 300.0 });
        assert_proved(
            &run(&restated(&revenue, &units, &origin, INF)),
            best,
            &format!("{case}, restated"),
        );
    }
}

#[test]
fn a_capacity_that_is_never_reached_changes_no_revenue() {
    for seed in 0..16 {
        let revenue = RevenueFamily::ALL[seed % 4].generate(2, 4, seed as u64);
        let solution = run(&plain(&revenue, revenue.greatest_flow()));
        assert_proved(&solution, revenue.enumerate(), &format!("seed {seed}"));
    }
}

#[test]
fn thirty_pairs_take_few_nodes_and_give_one_result_on_any_number_of_threads() {
    for family in &RevenueFamily::ALL[..3] {
        let problem = plain(&family.generate(8, 30, 1), INF);
        let [one, three] = [1, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| run(&problem))
        });
        assert_eq!(one.status(), Status::Optimal);
        assert!(one.nodes() < 1000, "{family:?}: {}", one.nodes());
        assert_eq!((one.x(), one.bound(), one.nodes()), (three.x(), three.bound(), three.nodes()));
    }
}

#[test]
fn independent_blocks_add_their_nodes() {
    // In each block y = max(0, x), and the point nearest to (-1, 2) is (-1, 0), at a square of 4.
    let k = 25;
    let target = Array1::from_shape_fn(2 * k, |j| if j < k { -1.0 } else { 2.0 });
    let objective = Map::quadratic(2.0 * Array2::eye(2 * k), -2.0 * &target, target.dot(&target));
    let slope = |(i, j)| f64::from(j == k + i) - f64::from(j == i);
    let operator = Map::affine(Array2::from_shape_fn((k, 2 * k), slope), Array1::zeros(k));
    let floors = target.mapv(|wish| if wish > 0.0 { 0.0 } else { -INF });
    let follower = Constraints::new(Domain::boxed(floors, target.mapv(|_| INF)).unwrap());
    let solution =
        run(&Problem::new(objective, Constraints::new(Domain::free(2 * k)), operator, follower)
            .unwrap());
    assert_proved(&solution, -4.0 * k as f64, "blocks");
    assert!(solution.nodes() <= 3 * k as u64, "{}", solution.nodes());
}

#[test]
fn a_revenue_without_limit_is_unbounded_and_one_with_a_free_price_is_not() {
    let status = |slope: f64| {
        let loss = Map::quadratic(array![[0.0, -1.0], [-1.0, 0.0]], array![0.0, 0.0], 0.0);
        let demand = Map::affine(array![[slope, 1.0]], array![-10.0]);
        let above =
            |lower: Array1<f64>| Constraints::new(Domain::boxed(lower, array![INF, INF]).unwrap());
        let solution =
            run(&Problem::new(loss, above(array![0.0, -INF]), demand, above(array![-INF, 0.0]))
                .unwrap());
        (solution.status(), solution.objective().map(|value| value as f32))
    };
    assert_eq!(status(1.0), (Status::Optimal, Some(-25.0)));
    assert_eq!(status(0.0).0, Status::Unbounded);
    assert_eq!(status(-1.0).0, Status::Unbounded);
}

#[test]
fn a_tiny_coefficient_does_not_cost_the_proof() {
    for seed in 0..12 {
        let mut revenue = RevenueFamily::Tolls.generate(2, 5, seed);
        // The symmetric part of the costs, which is the restated Hessian, nearly vanishes here.
        revenue.matrix[[0, 3]] = 1e-8 - revenue.matrix[[1, 2]];
        (0..5).for_each(|i| revenue.matrix[[i, 2 + i]] += 1.0);
        assert_proved(&run(&plain(&revenue, INF)), revenue.enumerate(), &seed.to_string());
    }
    let solution = run(&plain(&RevenueFamily::Tolls.generate(10, 30, 2), INF));
    assert_eq!(solution.status(), Status::Optimal);
}

#[test]
fn the_semidefinite_bound_proves_a_larger_indefinite_objective() {
    for seed in 0..3 {
        let revenue = RevenueFamily::Indefinite.generate(3, 7, seed);
        let solution = run(&plain(&revenue, INF));
        assert_proved(&solution, revenue.enumerate(), &format!("seed {seed}"));
        assert!(solution.nodes() < 60, "seed {seed}: {} nodes", solution.nodes());
    }
}
