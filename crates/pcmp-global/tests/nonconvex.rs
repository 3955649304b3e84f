//! Indefinite pieces, and constraints that are not convex.

mod common;

use common::{advance, at_once, stored};
use ndarray::{Array1, Array2, array};
use pcmp_global::Checkpoint;
use pcmp_model::{Control, Domain, ModelError, Piece, Polynomial, Problem, Status};
use pcmp_testkit::{Form, Random, Spec, assert_close};

/// Each two of `count` points in the unit square, as `weight * distance² + constant`.
fn distances(count: usize, weight: f64, constant: f64) -> Vec<Form> {
    let form = |(a, b): (usize, usize)| {
        let mut hessian = Array2::zeros((2 * count, 2 * count));
        for (i, j) in [(2 * a, 2 * b), (2 * a + 1, 2 * b + 1)] {
            (hessian[[i, i]], hessian[[j, j]], hessian[[i, j]], hessian[[j, i]]) =
                (2.0, 2.0, -2.0, -2.0);
        }
        Form { hessian: weight * hessian, ..Form::affine(&vec![0.0; 2 * count], constant) }
    };
    (0..count).flat_map(|b| (0..b).map(move |a| (a, b))).map(form).collect()
}

/// Points in the unit square that are at least `distance` apart, as far to the left as they can be.
fn packing(count: usize, distance: f64) -> Spec {
    let left = Form::affine(&[-1.0, 0.0].repeat(count), 0.0);
    Spec {
        curved: distances(count, -1.0, distance * distance),
        ..Spec::boxed(vec![left], &vec![0.0; 2 * count], &vec![1.0; 2 * count])
    }
}

/// The form of Motzkin and Straus on the simplex, whose maximum is `1 - 1 / ω` for the clique number `ω`.
fn clique(n: usize, is_edge: impl Fn(usize, usize) -> bool) -> Spec {
    let hessian = Array2::from_shape_fn((n, n), |(i, j)| {
        2.0 * f64::from(i != j && is_edge(i.min(j), i.max(j)))
    });
    let form = Form { hessian, ..Form::affine(&vec![0.0; n], 0.0) };
    Spec::boxed(vec![form], &vec![0.0; n], &vec![f64::INFINITY; n])
        .with_equality(&vec![1.0; n], 1.0)
}

#[test]
fn the_optimum_is_the_best_of_all_faces_in_any_units() {
    for seed in 0..90 {
        let mut random = Random::new(seed);
        let n = 2 + random.below(5);
        let mut spec =
            Spec::boxed(vec![random.saddle(n, 0.8, seed % 4 == 0)], &vec![-1.0; n], &vec![1.0; n]);
        spec.pieces[0].constant = 10.0;
        spec.rows = random.rows(n, seed as usize % 3);
        let optimum = spec.best_on_faces().1;
        let (stretch, factor) = (Array1::from_shape_fn(n, |_| random.unit(4.0)), random.unit(6.0));
        let moved = spec.moved(&(1e5 * &stretch * random.point(n, 1.0)), &stretch, factor);
        for (spec, factor) in [(spec, 1.0), (moved, factor)] {
            let solution = at_once(&spec.problem());
            assert_eq!(solution.status(), Status::Optimal, "seed {seed}: {solution:?}");
            assert_close(spec.judge(&solution) / factor, optimum, 1e-6);
        }
    }
}

#[test]
fn the_clique_number_is_that_of_enumeration() {
    for seed in 0..10 {
        let mut random = Random::new(seed);
        let edges = Array2::from_shape_fn((14, 14), |_| random.below(10) < 7);
        let is_clique = |set: &u32| {
            (0..14).all(|j| (0..j).all(|i| set >> i & set >> j & 1 == 0 || edges[[i, j]]))
        };
        let largest = (0..1 << 14).filter(is_clique).map(u32::count_ones).max().unwrap();
        let solution = at_once(&clique(14, |i, j| edges[[i, j]]).problem());
        assert_eq!(solution.status(), Status::Optimal);
        assert_close(solution.objective().unwrap(), 1.0 - 1.0 / f64::from(largest), 1e-9);
    }
}

#[test]
fn a_packing_that_is_too_tight_is_infeasible() {
    // Three points in a unit square can be √6 - √2 apart.
    let most = 6.0_f64.sqrt() - 2.0_f64.sqrt();
    assert_eq!(at_once(&packing(3, 1.001 * most).problem()).status(), Status::Infeasible);
    let spec = packing(3, 0.999 * most);
    let solution = at_once(&spec.problem());
    assert_eq!(solution.status(), Status::Optimal);
    spec.judge(&solution);
}

#[test]
fn the_objective_can_close_an_open_domain() {
    // The point nearest to (1, 2) outside the disc of radius 3, far from the origin.
    for origin in [0.0, 1e6] {
        let nearness = Piece::squared_distance(array![origin + 1.0, 2.0], 1.0, 0.0)
            .unwrap()
            .negated()
            .unwrap();
        let outside =
            Piece::squared_distance(array![origin, 0.0], 1.0, -9.0).unwrap().negated().unwrap();
        let solution = at_once(
            &Problem::new(vec![nearness], Domain::free(2))
                .unwrap()
                .with_constraint(outside)
                .unwrap(),
        );
        assert_eq!(solution.status(), Status::Optimal, "{solution:?}");
        assert_close(solution.objective().unwrap(), -(3.0 - 5.0_f64.sqrt()).powi(2), 1e-6);
    }
}

#[test]
fn a_domain_and_a_closure_refuse_what_is_not_convex() {
    let product = Polynomial::variable(0).checked_mul(&Polynomial::variable(1)).unwrap();
    let saddle = Piece::indefinite(2, &product).unwrap();
    assert_eq!(Domain::free(2).add_convex(saddle.clone()), Err(ModelError::NonconvexDomain));
    let closure = Piece::convex(2, |x| (x[0], array![1.0, 0.0]));
    assert_eq!(
        Problem::new(vec![closure, saddle], Domain::free(2)).unwrap_err(),
        ModelError::NonconvexWithClosure
    );
}

#[test]
fn the_tree_hops_to_a_layout_that_it_cannot_prove() {
    // Nine points are best on a grid.
    let problem = Spec::boxed(distances(9, 1.0, 0.0), &[0.0; 18], &[1.0; 18]).problem();
    let stop = |now: &pcmp_model::Progress| match now.best.is_some_and(|value| value > 0.25 - 1e-9)
        || now.nodes > 200_000
    {
        true => std::ops::ControlFlow::Break(()),
        false => std::ops::ControlFlow::Continue(()),
    };
    let solution =
        pcmp_global::solve(&problem, &Default::default(), &Control::new().on_progress(&stop))
            .unwrap();
    assert_close(solution.objective().unwrap(), 0.25, 1e-8);
}

#[test]
fn each_bound_is_alike_on_any_threads_and_can_be_stored() {
    let mut random = Random::new(1);
    let edges = Array2::from_shape_fn((90, 90), |_| random.below(10) < 8);
    let cube = Spec::boxed(vec![random.saddle(70, 0.3, false)], &[-1.0; 70], &[1.0; 70]);
    let polytope = Spec {
        rows: random.rows(12, 6),
        ..Spec::boxed(vec![random.saddle(12, 1.0, false)], &[-1.0; 12], &[1.0; 12])
    };
    for spec in [cube, polytope, clique(90, |i, j| edges[[i, j]]), packing(4, 0.6)] {
        let problem = spec.problem();
        let [one, three] = [1, 3].map(|n_threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(n_threads)
                .build()
                .unwrap()
                .install(|| at_once(&problem))
        });
        assert_eq!(one.status(), Status::Optimal);
        assert_eq!((one.x(), one.bound(), one.nodes()), (three.x(), three.bound(), three.nodes()));

        let (optimum, mut search) = (spec.judge(&one), Checkpoint::new(&problem));
        for rounds in [2, 5] {
            assert!(
                advance(&mut search, &problem, rounds)
                    .bound()
                    .is_none_or(|bound| bound >= optimum - 1e-9)
            );
            search = stored(&search);
        }
        let solution = advance(&mut search, &problem, u32::MAX);
        assert_eq!(solution.status(), Status::Optimal);
        assert_close(spec.judge(&solution), optimum, 1e-6);
    }
}

#[test]
fn a_checkpoint_knows_the_constraints_that_are_not_convex() {
    assert!(!Checkpoint::new(&packing(2, 0.5).problem()).belongs_to(&packing(2, 0.6).problem()));
}
