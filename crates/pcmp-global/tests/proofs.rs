//! Proved optima against brute force, closed forms and published values.

use ndarray::{Array1, Axis, array};
use pcmp_global::{Settings, solve};
use pcmp_model::{Control, Domain, Piece, Problem, Solution, Status};
use pcmp_testkit::{Family, Form, Random, Spec, assert_close, report_examples};

fn run(spec: &Spec) -> Solution {
    solve(&spec.problem(), &Settings::default(), &Control::new()).unwrap()
}

#[track_caller]
fn optimum(spec: &Spec) -> f64 {
    let solution = run(spec);
    assert_eq!(solution.status(), Status::Optimal, "{solution:?}");
    spec.judge(&solution)
}

fn from_origin(n: usize) -> Spec {
    Spec::free(vec![Form::sphere(&vec![0.0; n], 1.0, 0.0)])
}

#[test]
fn the_reports_examples_are_proved_in_few_boxes() {
    for example in report_examples() {
        assert_close(optimum(&example.spec), example.optimum, 1e-8);
        assert!(run(&example.spec).nodes() <= 25, "{}", example.name);
    }
    let first = run(&report_examples()[0].spec);
    assert!(
        (&first.x().unwrap() - array![-13.0 / 12.0, 17.0 / 6.0])
            .iter()
            .all(|error| error.abs() < 1e-14)
    );
    assert_eq!(first.active_pieces(), [0, 1, 2]);
}

#[test]
fn brute_force_finds_nothing_better_in_one_to_three_dimensions() {
    for (seed, spec) in Family::samples(250, 3) {
        let (solution, (_, known)) = (run(&spec), spec.brute_force());
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}");
        assert!(spec.judge(&solution) >= known - 1e-6 * known.abs(), "seed {seed}");
        assert!(solution.bound().unwrap() >= known, "seed {seed}");
    }
}

#[test]
fn one_dense_piece_on_a_box_peaks_at_the_best_corner() {
    for seed in 0..20 {
        let n = 4 + seed as usize % 8;
        let spec = Family::Concave.generate(n, 0, seed);
        let corner =
            |bits: usize| Array1::from_shape_fn(n, |j| if bits >> j & 1 == 1 { 1.0 } else { -1.0 });
        let best = (0..1 << n).map(|bits| spec.value(corner(bits).view())).fold(f64::MIN, f64::max);
        assert_close(optimum(&spec), best, 1e-13);
    }
}

#[test]
fn the_answer_survives_shifting_scaling_and_reordering() {
    for (seed, mut spec) in Family::samples(150, 5) {
        let (n, mut random) = (spec.lower.len(), Random::new(seed));
        if seed % 3 == 0 {
            spec = spec.in_a_simplex(&mut random);
        }
        let expected = optimum(&spec);
        let size = [1e-4, 1.0, 1e5][random.below(3)];
        let stretch = Array1::from_shape_fn(n, |_| {
            size * if seed % 2 == 0 { 1.0 } else { 30f64.powf(random.between(0.0, 1.0)) }
        });
        let factor = [1e-9, 1.0, 1e9][random.below(3)];
        let mut moved = spec.moved(&random.point(n, 1e5 * size), &stretch, factor);
        random.shuffle(&mut moved.pieces);
        random.shuffle(&mut moved.rows);
        moved.pieces.push(moved.pieces[0].clone());
        let solution = run(&reversed(moved));
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}: {solution:?}");
        let found = solution.objective().unwrap() / factor;
        assert!(
            (found - expected).abs() <= 1e-6 * expected.abs() + 1e-9,
            "seed {seed}: {found}, not {expected}"
        );
    }
}

#[test]
fn the_answer_survives_a_unit_for_each_variable_and_row() {
    for (seed, mut spec) in Family::samples(150, 4) {
        let (n, mut random) = (spec.lower.len(), Random::new(seed));
        if seed % 2 == 0 {
            spec = spec.in_a_simplex(&mut random);
        }
        let expected = optimum(&spec);
        let factor = random.unit(9.0);
        let units = Array1::from_shape_fn(n, |_| random.unit(9.0));
        let mut moved = spec.moved(&Array1::zeros(n), &units, factor);
        for (normal, limit) in &mut moved.rows {
            let unit = random.unit(9.0);
            *normal *= unit;
            *limit *= unit;
        }
        let solution = run(&moved);
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}: {solution:?}");
        let found = solution.objective().unwrap() / factor;
        assert!((found - expected).abs() <= 2e-6 * expected.abs() + 1e-9, "seed {seed}: {found}");
    }
}

#[test]
fn a_tilted_ellipse_is_bounded_in_any_units() {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let mut ellipse = Form::ellipsoid(&[0.0, 0.0], &[1.0, 1.0], -1.0);
        ellipse.hessian = array![[2.0, 1.0], [1.0, 2.0]];
        // On x^2 + xy + y^2 <= 1, the square of y is at most 4/3.
        let spec = Spec::free(vec![Form::ellipsoid(&[0.0, 0.0], &[0.0, 1.0], 0.0)]);
        let units = array![random.unit(9.0), random.unit(9.0)];
        let solution = run(&spec.with_curved(ellipse).moved(&Array1::zeros(2), &units, 1.0));
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}");
        assert_close(solution.objective().unwrap(), 4.0 / 3.0, 1e-6);
    }
}

/// The same problem with its variables in the opposite order.
fn reversed(mut spec: Spec) -> Spec {
    for form in spec.pieces.iter_mut().chain(&mut spec.curved) {
        form.center.invert_axis(Axis(0));
        form.linear.invert_axis(Axis(0));
        (0..2).for_each(|axis| form.hessian.invert_axis(Axis(axis)));
    }
    let rows = spec.rows.iter_mut().map(|row| &mut row.0);
    rows.chain([&mut spec.lower, &mut spec.upper]).for_each(|vector| vector.invert_axis(Axis(0)));
    spec
}

#[test]
fn flat_and_one_point_domains_are_solved() {
    let simplex =
        Spec { lower: Array1::zeros(3), ..from_origin(3) }.with_equality(&[1.0, 2.0, 4.0], 4.0);
    assert_close(optimum(&simplex), 16.0, 1e-14);
    // Three lines through (0.1, 0.2), which miss each other by rounding.
    let lines = [([1.0, 1.0], 0.3), ([1.0, -1.0], -0.1), ([3.0, 1.0], 0.5)];
    assert_close(
        optimum(&lines.iter().fold(from_origin(2), |spec, (a, b)| spec.with_equality(a, *b))),
        0.05,
        1e-14,
    );
    let fixed = Spec { lower: array![0.6, 0.8], upper: array![0.6, 0.8], ..from_origin(2) };
    assert_close(optimum(&fixed.with_curved(Form::sphere(&[0.0; 2], 1.0, -1.0))), 1.0, 1e-15);
    assert_close(
        optimum(&from_origin(2).with_curved(Form::sphere(&[0.3, 0.4], 1.0, 0.0))),
        0.25,
        1e-14,
    );
    let line =
        Form { hessian: array![[2.0, -6.0], [-6.0, 18.0]], ..Form::sphere(&[1.0, 0.0], 1.0, 0.0) };
    assert_close(
        optimum(&Spec::boxed(from_origin(2).pieces, &[-7.0; 2], &[7.0; 2]).with_curved(line)),
        505.0 / 9.0,
        1e-14,
    );
    let touching = from_origin(2)
        .with_curved(Form::sphere(&[0.0; 2], 1.0, -25.0))
        .with_row(&[-3.0, -4.0], -25.0);
    assert_close(optimum(&touching), 25.0, 1e-7);
    let circle = from_origin(3)
        .with_curved(Form::sphere(&[3.0, 0.0, 1.0], 1.0, -5.0))
        .with_equality(&[0.0, 0.0, 2.0], 0.0);
    assert_close(optimum(&circle), 25.0, 1e-13);
}

#[test]
fn curved_boundaries_are_reached_to_full_precision() {
    for n in [2, 5, 20] {
        let slopes = Random::new(n as u64).point(n, 1.0);
        let ball = Form::sphere(&vec![0.0; n], 1.0, -4.0);
        let affine =
            Spec::free(vec![Form::affine(&slopes.to_vec(), 0.0)]).with_curved(ball.clone());
        assert_close(optimum(&affine), 2.0 * slopes.dot(&slopes).sqrt(), 1e-13);
        let farthest =
            Spec::free(vec![Form::sphere(&slopes.to_vec(), 1.0, 0.0)]).with_curved(ball.clone());
        assert_close(optimum(&farthest), (2.0 + slopes.dot(&slopes).sqrt()).powi(2), 1e-13);
        // Every point of the sphere is optimal, with the value zero.
        assert_close(optimum(&Spec::free(vec![ball.clone()]).with_curved(ball)), 0.0, 1e-13);
    }
}

#[test]
fn huge_bounds_cost_no_accuracy() {
    for bound in [1e6, 1e12, 1e30] {
        for (seed, spec) in Family::samples(10, 3) {
            let free = spec.in_a_simplex(&mut Random::new(seed));
            let loose = Spec {
                lower: free.lower.mapv(|_| -bound),
                upper: free.upper.mapv(|_| bound),
                ..free.clone()
            };
            assert_close(optimum(&loose), optimum(&free), 1e-6);
        }
    }
}

#[test]
fn empty_domains_are_infeasible_and_open_ones_unbounded() {
    let square = Spec::boxed(from_origin(3).pieces, &[0.0; 3], &[1.0; 3]);
    for spec in [
        Spec { upper: array![1.0, -1.0, 1.0], ..square.clone() },
        square.clone().with_row(&[1.0, 1.0, 1.0], 1.5).with_row(&[-1.0, -1.0, -1.0], -1.500_000_1),
        square
            .clone()
            .with_curved(Form::sphere(&[0.0; 3], 1.0, -1.0))
            .with_row(&[-1.0, -1.0, -1.0], -1.733),
    ] {
        let solution = run(&spec);
        assert_eq!((solution.status(), solution.x()), (Status::Infeasible, None), "{spec:?}");
    }
    assert_eq!(run(&from_origin(2)).status(), Status::Unbounded);
}

#[test]
fn a_gap_of_zero_ends_with_a_valid_bound_and_no_false_claim() {
    let mut settings = Settings::default();
    settings.gap = 0.0;
    let spec =
        report_examples().swap_remove(0).spec.moved(&array![4e6, -8e6], &array![1.0, 1.0], 1.0);
    let solution = solve(&spec.problem(), &settings, &Control::new()).unwrap();
    assert!((1709.0 / 144.0..1709.0 / 144.0 + 1e-7).contains(&solution.bound().unwrap()));
    assert_eq!(solution.status(), Status::Feasible);
    assert!(solution.message().unwrap().contains("rounding"));
}

#[test]
fn a_variable_that_rows_hold_fixed_does_not_loosen_the_gap() {
    for seed in 0..20 {
        let spec = Family::Dispersion.generate(3, 12, seed).with_equality(&[0.0, 0.0, 0.7], 0.1);
        let tiny =
            run(&spec.moved(&array![128.0, -64.0, 256.0], &Array1::from_elem(3, 1e-4), 1e-8));
        assert_close(1e8 * tiny.objective().unwrap(), optimum(&spec), 1e-6);
    }
}

#[test]
fn pieces_given_by_value_and_subgradient_reach_the_same_optimum() {
    for (seed, spec) in Family::samples(60, 3) {
        let (problem, n) = (spec.problem(), spec.lower.len());
        let hide = |piece: &Piece| {
            let piece = piece.clone();
            Piece::convex(n, move |x| (piece.value(x), piece.gradient(x)))
        };
        let hidden =
            Problem::new(problem.pieces().iter().map(hide).collect(), problem.domain().clone())
                .unwrap();
        let solution = solve(&hidden, &Settings::default(), &Control::new()).unwrap();
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}");
        assert_close(spec.judge(&solution), optimum(&spec), 1e-6);
    }
    // The largest empty diamond among the unit square's corners.
    let diamond =
        |c: Array1<f64>| Piece::convex(2, move |x| ((&x - &c).abs().sum(), (&x - &c).signum()));
    let pieces = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]]
        .map(|c| diamond(c.to_vec().into()))
        .to_vec();
    let problem =
        Problem::new(pieces, Domain::boxed(array![0.0, 0.0], array![1.0, 1.0]).unwrap()).unwrap();
    assert_eq!(
        solve(&problem, &Settings::default(), &Control::new()).unwrap().objective(),
        Some(1.0)
    );
}

#[test]
fn each_family_stays_within_its_count_of_boxes() {
    for (family, n, m, most) in [
        (Family::Dispersion, 3, 1000, 450),
        (Family::Dispersion, 12, 100, 90),
        (Family::Ball, 6, 50, 25),
        (Family::Ball, 20, 50, 60),
        (Family::Ellipsoids, 8, 20, 550),
        (Family::Concave, 20, 10, 300),
    ] {
        let solution = run(&family.generate(n, m, 1));
        assert_eq!(solution.status(), Status::Optimal);
        assert!(solution.nodes() <= most, "{family:?}: {}", solution.nodes());
    }
}

#[test]
fn the_least_memory_gives_the_same_optimum() {
    let spec = Family::Ellipsoids.generate(11, 20, 1);
    let mut settings = Settings::default();
    settings.memory_limit = 1;
    let (roomy, tight) = (run(&spec), solve(&spec.problem(), &settings, &Control::new()).unwrap());
    assert_ne!(tight.nodes(), roomy.nodes(), "the limit had no effect");
    assert_eq!(tight.status(), Status::Optimal);
    assert_close(spec.judge(&tight), spec.judge(&roomy), 1e-6);
}

#[test]
fn a_crowd_of_repeated_pieces_is_not_halved_for_ever() {
    let spec = Spec::boxed(vec![Form::sphere(&[0.1; 4], 1.0, 0.0); 400], &[-1.0; 4], &[1.0; 4]);
    let solution = run(&spec);
    assert_close(spec.judge(&solution), 4.84, 1e-12);
    assert!(solution.nodes() < 50);
}
