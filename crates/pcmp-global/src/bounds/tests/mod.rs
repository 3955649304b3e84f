//! Each bound is held against optima that brute force finds, near the origin and far from it.

mod nonconvex;

use super::*;
use crate::node::Incumbent;
use crate::structured::{Branch, Method, Plan, Structured};
use crate::tree::Tree;
use ndarray::Array1;
use pcmp_model::{Control, Problem, Status};
use pcmp_testkit::{Family, Form, Random, Spec, assert_close};

fn model(problem: &Problem, method: Method, gap: f64, run: &Run) -> Structured {
    Plan::forced(problem, method, run)
        .unwrap()
        .set_up(problem, gap, run)
        .unwrap()
        .continue_value()
        .unwrap()
}

/// Follows the point `x` down the tree, while the incumbent's value is held `shortfall` below its own.
fn follow(model: &Structured, run: &Run, x: &Array1<f64>, value: f64, shortfall: f64) {
    let z = model.scaled.frame.to_scaled(x.view()).to_vec();
    let coordinates = model.bound.coordinates();
    let place = coordinates.at(&z);
    // The point is known only up to its own rounding, which is large far from the origin.
    let blur = 1e-8;
    let holds = |ranges: &Ranges| {
        (0..ranges.len())
            .all(|k| ranges.lower[k] - blur <= place[k] && place[k] <= ranges.upper[k] + blur)
    };
    let mut examiner = model.bound.examiner(run);
    let mut ranges = coordinates.root.clone();
    let mut hint = None;
    for _ in 0..25 {
        let mut incumbent = Incumbent::new(z.clone(), value - shortfall);
        let verdict = examiner.examine(
            Task { ranges: &mut ranges, hint: hint.as_ref(), climb: false },
            &mut model.best(&mut incumbent),
        );
        let has_found_it = incumbent.value >= value - 1e-8;
        assert!(has_found_it || verdict.bound >= value - 1e-8, "{} < {value}", verdict.bound);
        assert!(has_found_it || holds(&ranges), "narrowing cut the point off");
        let Next::Split(split) = verdict.next else { return };
        let k = split.coordinate;
        let is_below = place[k] - split.below <= split.above - place[k];
        ranges.narrow(
            k,
            if is_below { (f64::NEG_INFINITY, split.below) } else { (split.above, f64::INFINITY) },
        );
        if !holds(&ranges) {
            return assert!(has_found_it, "splitting cut the point off");
        }
        hint = split.hint;
    }
}

/// `best` is the optimum if it `is_exact`, and otherwise a feasible point close to it.
fn check(method: Method, spec: &Spec, (x, value): (Array1<f64>, f64), is_exact: bool, seed: u64) {
    let run = Control::new().start();
    let mut random = Random::new(seed);
    let n = x.len();
    let stretch = Array1::from_shape_fn(n, |_| random.unit(3.0));
    let shift = 1e4 * &stretch * random.point(n, 1.0);
    for (spec, x) in
        [(spec.clone(), x.clone()), (spec.moved(&shift, &stretch, 1.0), &shift + &stretch * &x)]
    {
        let problem = spec.problem();
        for shortfall in [1e-6, 1e-2] {
            follow(&model(&problem, method, 0.0, &run), &run, &x, value, shortfall);
        }
        let model = model(&problem, method, 1e-6, &run);
        let mut tree = Tree::new(&model, Incumbent::NONE, usize::MAX, &run);
        tree.open(Branch::new(Vec::new(), f64::INFINITY));
        tree.prove(&mut |_| {});
        let solution = tree.solution(&problem, 1e-6);
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}: {solution:?}");
        assert!(solution.bound().unwrap() >= value - 1e-8, "seed {seed}: {value} {solution:?}");
        assert_close(spec.judge(&solution), value, if is_exact { 1e-6 } else { 0.05 });
    }
}

/// One piece of any rank on a polytope, at times with an equality, a repeated row or a fixed variable.
fn polytope(seed: u64) -> Spec {
    let mut random = Random::new(seed);
    let n = 2 + random.below(5);
    let rank = 1 + random.below(n);
    let piece = match seed % 3 {
        0 => Form::ellipsoid(
            &random.point(n, 0.5).to_vec(),
            &random.point(n, 1.0).abs().to_vec(),
            0.0,
        ),
        _ => Form { linear: random.point(n, 0.3), ..random.bowl(n, rank, 0.5) },
    };
    let mut spec = Spec::boxed(vec![piece], &vec![-1.0; n], &vec![1.0; n]);
    spec.rows = random.rows(n, 1 + seed as usize % 4);
    match seed % 5 {
        0 => spec = spec.with_equality(&random.point(n, 1.0).to_vec(), 0.0),
        1 => spec.rows.push(spec.rows[0].clone()),
        2 => (spec.lower[0], spec.upper[0]) = (0.0, 0.0),
        _ => {}
    }
    spec
}

fn check_polytopes(method: Method) {
    for seed in 0..60 {
        let spec = polytope(seed);
        check(method, &spec, spec.best_vertex(), true, seed);
    }
}

/// Several pieces, on the domains that `is_wanted` picks.
fn check_mixed(method: Method, is_wanted: impl Fn(&Spec) -> bool) {
    for (seed, spec) in Family::samples(100, 3).filter(|sample| is_wanted(&sample.1)) {
        check(method, &spec, spec.brute_force(), false, seed);
    }
}

#[test]
fn secants_never_cut_off_an_optimum() {
    check_polytopes(Method::Secants);
    check_mixed(Method::Secants, |spec| spec.curved.is_empty());
}

#[test]
fn secants_never_cut_off_an_optimum_in_directions_that_pieces_share() {
    for seed in 0..30 {
        let mut random = Random::new(seed);
        let flat = Family::Ellipsoids.generate(2, 4, seed);
        let flat = Spec { rows: Vec::new(), ..flat };
        // Each of the two variables gets a mixture of three more added.
        let mut mix = ndarray::Array2::zeros((2, 5));
        for (k, mut row) in mix.rows_mut().into_iter().enumerate() {
            row[k] = 1.0;
            row.slice_mut(ndarray::s![2..]).assign(&random.point(3, 0.1));
        }
        let lifted = |form: &Form| Form {
            center: form.center.iter().copied().chain([0.0; 3]).collect(),
            hessian: mix.t().dot(&form.hessian).dot(&mix),
            linear: Array1::zeros(5),
            constant: form.constant,
        };
        let mut spec = Spec::boxed(
            flat.pieces.iter().map(lifted).collect(),
            &[-2.0, -2.0, -1.0, -1.0, -1.0],
            &[2.0, 2.0, 1.0, 1.0, 1.0],
        );
        spec.rows =
            mix.rows().into_iter().flat_map(|row| [(row.to_owned(), 1.0), (-&row, 1.0)]).collect();
        let run = Control::new().start();
        assert_eq!(
            model(&spec.problem(), Method::Secants, 0.0, &run).bound.coordinates().root.len(),
            2
        );
        let (x, value) = flat.brute_force();
        check(
            Method::Secants,
            &spec,
            (x.into_iter().chain([0.0; 3]).collect(), value),
            false,
            seed,
        );
    }
}

#[test]
fn corners_never_cut_off_an_optimum() {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let n = 1 + random.below(13);
        let rank = 1 + random.below(n);
        let piece = random.bowl(n, rank, if seed % 2 == 0 { 0.0 } else { 0.5 });
        let spec = Spec::boxed(vec![piece], &vec![-1.0; n], &vec![1.0; n]);
        check(Method::Corners, &spec, spec.best_vertex(), true, seed);
    }
}

#[test]
fn the_doubly_nonnegative_bound_never_cuts_off_an_optimum() {
    check_polytopes(Method::Nonnegative);
}

#[test]
fn the_semidefinite_bound_never_cuts_off_an_optimum() {
    check_polytopes(Method::Semidefinite);
    check_mixed(Method::Semidefinite, |spec| !spec.curved.is_empty());
}

#[test]
fn conic_programs_never_cut_off_an_optimum() {
    check_polytopes(Method::Conic);
    check_mixed(Method::Conic, |spec| !spec.curved.is_empty());
}
