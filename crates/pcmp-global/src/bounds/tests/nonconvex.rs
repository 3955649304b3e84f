//! The bounds for problems that are not convex, against an enumeration of faces or a grid.

use super::*;
use crate::structured::MILLISECOND;
use pcmp_model::scaled::SparseQuadratic;

/// The local method would find most optima, whatever the bound cuts off. So the first tree here accepts no point.
fn check(method: Method, spec: &Spec, (x, value): (Array1<f64>, f64), is_exact: bool, seed: u64) {
    let run = Control::new().start();
    let mut random = Random::new(seed);
    let stretch = x.mapv(|_| random.unit(3.0));
    let shift = 1e4 * &stretch * random.point(x.len(), 1.0);
    for (spec, x) in
        [(spec.clone(), x.clone()), (spec.moved(&shift, &stretch, 1.0), &shift + &stretch * &x)]
    {
        let problem = spec.problem();
        let mut blind = model(&problem, method, 0.0, &run);
        let mut never = SparseQuadratic::default();
        never.constant = 1.0;
        blind.scaled.curved.push(never);
        blind.scaled.curved_margins.push(0.0);
        blind.local = None;
        let z = blind.scaled.frame.to_scaled(x.view()).to_vec();
        let mut tree = Tree::new(&blind, Incumbent::new(z, value - 1e-5), usize::MAX, &run);
        tree.open(Branch::new(Vec::new(), f64::INFINITY));
        tree.limit_work(2 * MILLISECOND);
        tree.prove(&mut |_| {});
        assert!(tree.bound() >= value - 1e-8, "seed {seed}: {} < {value}", tree.bound());

        let model = model(&problem, method, 1e-6, &run);
        let mut tree = Tree::new(&model, Incumbent::NONE, usize::MAX, &run);
        tree.open(Branch::new(Vec::new(), f64::INFINITY));
        tree.limit_work(1_000 * MILLISECOND);
        tree.prove(&mut |_| {});
        let solution = tree.solution(&problem, 1e-6);
        let objective = spec.judge(&solution);
        assert!(solution.bound().unwrap() >= value - 1e-8, "seed {seed}: {value} {solution:?}");
        assert_close(objective, value, if is_exact { 1e-6 } else { 0.05 });
        // Far from the origin, the gap around an optimum of zero can be below the rounding.
        // And the first-order steps of one bound may need more work for the last digits than they get here.
        let is_near = method == Method::Nonnegative && solution.gap().unwrap() < 1e-3;
        assert!(
            solution.status() == Status::Optimal || value.abs() < 1e-3 || is_near,
            "seed {seed}, {method:?}: {solution:?}"
        );
    }
}

fn saddle_on_cube(seed: u64, most: usize) -> (Spec, Random) {
    let mut random = Random::new(seed);
    let n = 2 + random.below(most - 1);
    let mut piece = random.saddle(n, [1.0, 0.4][seed as usize % 2], seed.is_multiple_of(3));
    // This keeps it from being convex, and moves its maximum inside for a third of the seeds.
    piece.hessian[[0, 0]] = -1.0;
    piece.hessian.diag_mut().mapv_inplace(|entry| entry - if seed % 3 == 1 { 3.0 } else { 0.0 });
    (Spec::boxed(vec![piece], &vec![-1.0; n], &vec![1.0; n]), random)
}

#[test]
fn corners_find_the_maximum_inside_a_face() {
    for seed in 0..60 {
        let spec = saddle_on_cube(seed, 7).0;
        check(Method::Corners, &spec, spec.best_on_faces(), true, seed);
    }
}

#[test]
fn supports_find_the_maximum_on_a_simplex() {
    for seed in 0..60 {
        let (spec, mut random) = saddle_on_cube(seed, 6);
        // The row cuts off a corner, or leaves only the cut.
        let normal = random.point(spec.lower.len(), 1.0).mapv(|entry| entry + entry.signum());
        let limit = 1.5 - normal.abs().sum();
        let spec = if seed % 4 < 2 {
            spec.with_row(&normal.to_vec(), limit)
        } else {
            spec.with_equality(&normal.to_vec(), limit)
        };
        check(Method::Supports, &spec, spec.best_on_faces(), true, seed);
    }
}

#[test]
fn the_bounds_for_polytopes_never_cut_off_an_optimum() {
    for seed in 0..40 {
        let (mut spec, mut random) = saddle_on_cube(seed, 6);
        let n = spec.lower.len();
        spec.rows = random.rows(n, 1 + seed as usize % 2);
        match seed % 5 {
            0 | 1 => spec = spec.with_equality(&random.point(n, 1.0).to_vec(), 0.0),
            2 => (spec.lower[1], spec.upper[1]) = (0.0, 0.0),
            _ => {}
        }
        let best = spec.best_on_faces();
        for method in [Method::Products, Method::Nonnegative, Method::Semidefinite] {
            check(method, &spec, best.clone(), true, seed);
        }
    }
}

#[test]
fn the_bounds_for_curved_constraints_never_cut_off_an_optimum() {
    for seed in 0..40 {
        let (mut spec, mut random) = saddle_on_cube(seed, 3);
        let n = spec.lower.len();
        spec.pieces.extend((seed % 4 == 0).then(|| random.saddle(n, 1.0, false)));
        // The origin meets both: a ball that is kept out, and any quadratic.
        let center = random.point(n, 1.0);
        spec.curved.push(Form::sphere(&center.to_vec(), -1.0, 0.6 * center.dot(&center)));
        spec.curved.push(Form { constant: -0.5, ..random.saddle(n, 0.7, false) });
        let best = spec.brute_force();
        for method in [Method::Products, Method::Semidefinite] {
            check(method, &spec, best.clone(), false, seed);
        }
    }
}
