//! MPECs against brute force over the complementarity patterns, and against closed forms.

use ndarray::{Array1, Array2, ArrayView1, array, s};
use pcmp_model::{Control, Domain, ModelError, Status, Stop, linalg};
use pcmp_testkit::Random;
use std::time::Duration;
use vip_mpec::reduction::{self, Reduction};
use vip_mpec::{Constraints, Map, Problem, Settings, Solution, solve};

const INF: f64 = f64::INFINITY;

fn boxed(lower: &[f64], upper: &[f64]) -> Domain {
    Domain::boxed(lower.to_vec().into(), upper.to_vec().into()).unwrap()
}

fn run(problem: &Problem) -> Solution {
    solve(problem, &Settings::default(), &Control::new()).unwrap()
}

/// Minimize `|v - target|^2` with one `x` in `[-1, 1]`, and `0 <= y ⟂ M v + q >= 0`.
struct Instance {
    target: Array1<f64>,
    matrix: Array2<f64>,
    offset: Array1<f64>,
}

impl Instance {
    fn new(n: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        Self {
            target: random.point(n + 1, 2.0),
            matrix: Array2::from_shape_fn((n, n + 1), |_| random.normal()),
            offset: random.point(n, 1.0) + 0.5,
        }
    }

    /// With `is_known` the maps say that they are polynomials; otherwise they are bare closures.
    fn problem(&self, is_known: bool) -> Problem {
        let size = self.target.len();
        let objective = Map::quadratic(
            2.0 * Array2::eye(size),
            -2.0 * &self.target,
            self.target.dot(&self.target),
        );
        let hide = |map: Map| {
            if is_known { map } else { Map::new(map.n_outputs(), move |v| map.value(v).unwrap()) }
        };
        let ends = |x: f64, y: f64| Array1::from_shape_fn(size, |j| if j == 0 { x } else { y });
        let leader = Constraints::new(Domain::boxed(ends(-1.0, -INF), ends(1.0, INF)).unwrap());
        let follower = Constraints::new(Domain::boxed(ends(-INF, 0.0), ends(INF, INF)).unwrap());
        Problem::new(
            hide(objective),
            leader,
            hide(Map::affine(self.matrix.clone(), self.offset.clone())),
            follower,
        )
        .unwrap()
    }

    /// The same problem with a seeded unit for each variable and each component of the operator, and
    /// with its objective multiplied by `factor`. The bounds on `y` are rows, in units of their own.
    fn in_any_units(&self, factor: f64, random: &mut Random) -> Problem {
        let size = self.target.len();
        let units = Array1::from_shape_fn(size, |_| random.unit(7.0));
        let hessian = Array2::from_diag(&(2.0 * factor / units.pow2()));
        let constant = factor * self.target.dot(&self.target);
        let objective = Map::quadratic(hessian, -2.0 * factor * &self.target / &units, constant);
        let mut leader = Domain::free(size);
        leader.add_sparse_row([(0, 1.0)], -units[0], units[0]).unwrap();
        let mut follower = Domain::free(size);
        (1..size).for_each(|j| follower.add_sparse_row([(j, random.unit(7.0))], 0.0, INF).unwrap());
        let weights = Array2::from_shape_fn((size - 1, 1), |_| random.unit(7.0));
        let operator =
            Map::affine(&self.matrix * &weights / &units, &self.offset * &weights.column(0));
        Problem::new(objective, Constraints::new(leader), operator, Constraints::new(follower))
            .unwrap()
    }

    /// On each pattern, `v` runs along a line as `x` varies, and the best point has a closed form.
    fn brute_force(&self) -> f64 {
        let n = self.offset.len();
        let on_pattern = |bits: usize| {
            let is_free = |i: usize| i > 0 && bits >> (i - 1) & 1 == 1;
            let system = Array2::from_shape_fn((n + 1, n + 1), |(i, j)| {
                if is_free(i) { self.matrix[[i - 1, j]] } else { f64::from(i == j) }
            });
            let inverse = linalg::inverse(system.view())?;
            let base = inverse.dot(&Array1::from_shape_fn(n + 1, |i| {
                if is_free(i) { -self.offset[i - 1] } else { 0.0 }
            }));
            let (along, mut low, mut high) = (inverse.column(0), -1.0_f64, 1.0_f64);
            for i in 1..=n {
                let row = self.matrix.row(i - 1);
                let (at, slope) = if is_free(i) {
                    (base[i], along[i])
                } else {
                    (row.dot(&base) + self.offset[i - 1], row.dot(&along))
                };
                if slope > 0.0 { low = low.max(-at / slope) } else { high = high.min(-at / slope) }
            }
            let x = (along.dot(&(&self.target - &base)) / along.dot(&along)).max(low).min(high);
            (low <= high).then(|| (&base + x * &along - &self.target).pow2().sum())
        };
        (0..1 << n).filter_map(on_pattern).fold(INF, f64::min)
    }
}

#[test]
fn the_proved_optimum_survives_a_change_of_all_units() {
    for seed in 0..120 {
        let (instance, mut random) =
            (Instance::new(1 + seed as usize % 4, seed), Random::new(seed));
        let (factor, best) = (random.unit(7.0), instance.brute_force());
        let solution = run(&instance.in_any_units(factor, &mut random));
        if best == INF {
            assert_eq!(solution.status(), Status::Infeasible, "seed {seed}");
            continue;
        }
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}: {solution:?}");
        let (value, bound) = (solution.objective().unwrap(), solution.bound().unwrap());
        assert!((value / factor - best).abs() <= 2e-6 * best.max(1.0), "seed {seed}");
        assert!(bound / factor <= best + 1e-9, "seed {seed}");
    }
}

#[test]
fn the_proved_optimum_is_that_of_brute_force() {
    let mut n_infeasible = 0;
    for seed in 0..120 {
        let instance = Instance::new(1 + seed as usize % 6, seed);
        let (solution, best) = (run(&instance.problem(true)), instance.brute_force());
        assert_eq!(
            solution.status(),
            if best < INF { Status::Optimal } else { Status::Infeasible },
            "seed {seed}"
        );
        match solution.objective().zip(solution.bound()) {
            Some((value, bound)) => assert!(
                (value - best).abs() <= 1e-6 * best.max(1.0) && bound <= best + 1e-9,
                "seed {seed}"
            ),
            None => n_infeasible += 1,
        }
    }
    assert!((1..60).contains(&n_infeasible));
}

#[test]
fn the_local_method_claims_no_proof_and_mostly_finds_the_optimum() {
    let instances = (0..24)
        .map(|seed| Instance::new(1 + seed as usize % 3, seed))
        .filter(|instance| instance.brute_force() < INF);
    let shortfalls: Vec<f64> = instances
        .map(|instance| {
            let solution = run(&instance.problem(false));
            assert_eq!((solution.status(), solution.bound()), (Status::Feasible, None));
            solution.objective().unwrap() - instance.brute_force()
        })
        .collect();
    assert!(shortfalls.iter().all(|&shortfall| shortfall > -1e-6));
    assert!(
        shortfalls.iter().filter(|&&shortfall| shortfall > 1e-6).count() <= 1,
        "{shortfalls:?}"
    );
}

/// Minimize `(y - 6)^2 + x` over `least <= x <= 10`, where `y` is the nearest to 8 in `[floor, x]`.
fn capacity(least: f64, floor: f64) -> Problem {
    let mut follower = boxed(&[-INF, floor], &[INF, INF]);
    follower.add_row(array![-1.0, 1.0].view(), -INF, 0.0).unwrap();
    let objective = Map::quadratic(array![[0.0, 0.0], [0.0, 2.0]], array![1.0, -12.0], 36.0);
    let operator = Map::affine(array![[0.0, 1.0]], array![-8.0]);
    Problem::new(
        objective,
        Constraints::new(boxed(&[least, -INF], &[10.0, INF])),
        operator,
        Constraints::new(follower),
    )
    .unwrap()
}

#[test]
fn reductions_give_estimates_and_recover_real_points() {
    let (problem, settings, control) = (capacity(1.0, 0.0), Settings::default(), Control::new());
    assert!((run(&problem).objective().unwrap() - 5.75).abs() < 1e-9);
    // Each takes x = 1, where the real follower answers y = 1.
    for (kind, top, y) in
        [(Reduction::Inner, 1.0, 1.0), (Reduction::Outer, 10.0, 8.0), (Reduction::Set, 8.0, 6.0)]
    {
        assert!(
            (reduction::derive_set(&problem, kind, &settings, &control).unwrap().upper()[0] - top)
                .abs()
                < 1e-8
        );
        let solution = reduction::solve(&problem, kind, None, &settings, &control).unwrap();
        assert!((&solution.estimate().unwrap().x - array![1.0, y]).abs().sum() < 1e-6, "{kind:?}");
        assert!(
            solution.status() == Status::Feasible
                && (solution.objective().unwrap() - 26.0).abs() < 1e-6
        );
    }
    let given = reduction::solve(
        &problem,
        Reduction::Set,
        Some(&boxed(&[2.0], &[3.0])),
        &settings,
        &control,
    )
    .unwrap();
    assert!((given.estimate().unwrap().objective - 10.0).abs() < 1e-6);
    assert_eq!(
        reduction::derive_set(&capacity(1.0, 2.0), Reduction::Inner, &settings, &control)
            .unwrap_err(),
        reduction::Error::EmptyInner
    );
}

#[test]
fn equilibria_lie_in_p_plus_and_p_minus_holds_only_equilibria() {
    let problem = capacity(1.0, 0.0);
    let set = |kind| {
        reduction::derive_set(&problem, kind, &Settings::default(), &Control::new()).unwrap()
    };
    let is_member = |kind, v: [f64; 2]| {
        reduction::is_member(&problem, &set(kind), ndarray::aview1(&v), 1e-9).unwrap()
    };
    assert!(
        is_member(Reduction::Inner, [4.0, 4.0])
            && is_member(Reduction::Inner, [9.0, 8.0])
            && !is_member(Reduction::Inner, [4.0, 0.5])
    );
    assert!(is_member(Reduction::Outer, [9.0, 8.0]) && !is_member(Reduction::Outer, [4.0, 4.0]));
}

#[test]
fn a_follower_whose_normals_turn_with_x_is_solved() {
    // y = min(8, 4 / x), and the leader's x + y is least at x = 2.
    let follower =
        Constraints::new(Domain::free(2)).at_most_zero(Map::new(1, |v| array![v[0] * v[1] - 4.0]));
    let leader = Constraints::new(boxed(&[0.1, -INF], &[9.0, INF]));
    let problem = Problem::new(
        Map::new(1, |v| array![v.sum()]),
        leader,
        Map::new(1, |v| &v.slice(s![1..]) - 8.0),
        follower,
    )
    .unwrap();
    assert!((run(&problem).objective().unwrap() - 4.0).abs() < 1e-6);
}

#[test]
fn unbounded_stopped_and_malformed_problems_say_so() {
    let (free, follow) =
        (|| Constraints::new(Domain::free(2)), Map::affine(array![[-1.0, 1.0]], array![0.0]));
    let descent = Map::affine(array![[0.0, -1.0]], array![0.0]);
    let unbounded = Problem::new(
        descent.clone(),
        free(),
        follow.clone(),
        Constraints::new(boxed(&[-INF, 0.0], &[INF, INF])),
    )
    .unwrap();
    assert_eq!(run(&unbounded).status(), Status::Unbounded);
    let stopped = solve(
        &capacity(1.0, 0.0),
        &Settings::default(),
        &Control::new().time_limit(Duration::ZERO),
    )
    .unwrap();
    assert_eq!((stopped.status(), stopped.stop()), (Status::Limit, Some(Stop::TimeLimit)));
    let bent = free().at_most_zero(Map::new(1, |v: ArrayView1<f64>| array![v[1] * v[1] - v[0]]));
    assert_eq!(
        Problem::new(descent, free(), follow, bent).unwrap_err(),
        ModelError::NonlinearFollower
    );
}
