//! Problems whose structure the solver finds by itself.

mod common;

use common::{advance, at_once, bytes, stored};
use ndarray::{Array1, array};
use pcmp_global::{Checkpoint, Settings, solve};
use pcmp_model::{Control, Domain, Piece, Polynomial, Problem, SolveError, Status};
use pcmp_testkit::{Form, ModelFamily, Random, Spec, assert_close};

const INF: f64 = f64::INFINITY;

/// One size of each family, and the most boxes that its proofs may take.
const CASES: [(ModelFamily, usize, u64); 10] = [
    (ModelFamily::Transport, 10, 2_000),
    (ModelFamily::Plants, 25, 1_000),
    (ModelFamily::Network, 25, 2_000),
    (ModelFamily::LowRank, 60, 3_000),
    (ModelFamily::Knapsack, 80, 5_000),
    (ModelFamily::Cut, 60, 500),
    (ModelFamily::Cube, 50, 500),
    (ModelFamily::Simplex, 30, 4_000),
    (ModelFamily::Norm, 15, 6_000),
    (ModelFamily::Ellipsoid, 40, 1),
];

fn proved(problem: &Problem) -> f64 {
    let solution = at_once(problem);
    assert_eq!(solution.status(), Status::Optimal, "{:?}", solution.message());
    assert!(problem.domain().contains(solution.x().unwrap()));
    solution.objective().unwrap()
}

/// `(Σ terms + constant)²`.
fn square(terms: &[(usize, f64)], constant: f64) -> Polynomial {
    let sum = linear(terms) + Polynomial::constant(constant);
    sum.checked_mul(&sum).unwrap()
}

fn linear(terms: &[(usize, f64)]) -> Polynomial {
    let mut sum = Polynomial::default();
    terms.iter().for_each(|&(j, a)| sum.add_term(a, [Some(j), None]));
    sum
}

fn maximize(pieces: &[Polynomial], domain: Domain) -> Problem {
    let piece = |polynomial| Piece::from_polynomial(domain.dimension(), polynomial).unwrap();
    Problem::new(pieces.iter().map(piece).collect(), domain).unwrap()
}

fn cube(n: usize, lower: f64, upper: f64) -> Domain {
    Domain::boxed(Array1::from_elem(n, lower), Array1::from_elem(n, upper)).unwrap()
}

#[test]
fn each_family_is_proved_in_few_boxes_and_alike_on_any_threads() {
    for (family, size, most) in CASES {
        let model = family.generate(size, 1);
        let problem = model.problem();
        let [one, three] = [1, 3].map(|n_threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(n_threads).build().unwrap();
            pool.install(|| at_once(&problem))
        });
        model.judge(&one);
        assert_eq!(one.status(), Status::Optimal, "{family:?}");
        assert!(one.nodes() <= most, "{family:?} took {} boxes", one.nodes());
        assert_eq!((one.x(), one.bound(), one.nodes()), (three.x(), three.bound(), three.nodes()));
    }
}

#[test]
fn each_family_can_be_stored_and_shared_out() {
    for (family, size, _) in CASES {
        let model = family.generate(size, 2);
        let problem = model.problem();
        let optimum = model.judge(&at_once(&problem));
        let floor = optimum - 1e-9 * optimum.abs();
        let mut search = Checkpoint::new(&problem);
        for rounds in (0..).map(|round| 2 << round) {
            assert!(advance(&mut search, &problem, rounds).bound().unwrap() >= floor, "{family:?}");
            search = stored(&search);
            let Some(first) = search.boxes().first().cloned() else { break };
            assert!(
                first
                    .lower()
                    .iter()
                    .zip(problem.domain().lower())
                    .all(|(own, least)| own >= &(least - 1e-9))
            );
            let mut part = stored(&search.lend(|open| *open == first));
            assert!(advance(&mut part, &problem, 20).bound().unwrap() >= floor, "{family:?}");
            search.take_back(stored(&part)).unwrap();
        }
        let solution = advance(&mut search, &problem, 1);
        assert_eq!(solution.status(), Status::Optimal, "{family:?}");
        assert_close(model.judge(&solution), optimum, 1e-6);
    }
}

#[test]
fn stored_files_of_both_formats_finish_in_a_structured_search() {
    let files: [(&[u8], _, _); 3] = [
        (include_bytes!("format-1-low-rank.checkpoint"), ModelFamily::LowRank, 24),
        (include_bytes!("format-1-cube.checkpoint"), ModelFamily::Cube, 30),
        (include_bytes!("format-2.checkpoint"), ModelFamily::LowRank, 28),
    ];
    for (file, family, size) in files {
        let problem = family.generate(size, 1).problem();
        let mut search = Checkpoint::read(file).unwrap();
        assert!(search.boxes().len() > 1 && bytes(&search) == file);
        let solution = advance(&mut search, &problem, u32::MAX);
        assert_eq!(solution.status(), Status::Optimal);
        assert_close(solution.objective().unwrap(), proved(&problem), 1e-6);
    }
}

#[test]
fn any_damage_to_the_second_format_is_refused() {
    let whole = include_bytes!("format-2.checkpoint");
    for at in 0..whole.len() {
        let mut changed = whole.to_vec();
        changed[at] ^= 1 << (at % 8);
        assert!(Checkpoint::read(&changed[..]).is_err() && Checkpoint::read(&whole[..at]).is_err());
    }
}

#[test]
fn one_ellipsoid_takes_one_box_even_with_tied_optima_and_no_bounds() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let n = 5 + random.below(25);
        // With `y = Mx` on the unit ball, the greatest `Σ w y²` is the greatest `w`, at two points.
        let mixing = ndarray::Array2::from_shape_fn((n, n), |(i, j)| {
            f64::from(i == j) + 0.3 * random.normal() / (n as f64).sqrt()
        });
        let weights = random.point(n, 1.0).abs();
        let form = |weights: &Array1<f64>, constant: f64| Form {
            hessian: 2.0 * (&mixing.t() * weights).dot(&mixing),
            ..Form::sphere(&vec![0.0; n], 0.0, constant)
        };
        let mut spec = Spec::free(vec![form(&weights, 0.0)]);
        spec.curved.push(form(&Array1::ones(n), -1.0));
        let stretch = Array1::from_shape_fn(n, |_| random.unit(3.0));
        let spec = spec.moved(&(1e3 * &stretch * random.point(n, 1.0)), &stretch, 1.0);
        let solution = at_once(&spec.problem());
        assert_eq!((solution.status(), solution.nodes()), (Status::Optimal, 1), "seed {seed}");
        assert_close(spec.judge(&solution), weights.fold(0.0, |most, &w| w.max(most)), 1e-6);
    }
}

#[test]
fn pieces_that_share_a_direction_are_branched_on_it_alone() {
    // The sum of all variables is best halfway between two of the centres.
    for n in [40, 300] {
        let all: Vec<_> = (0..n).map(|j| (j, 1.0)).collect();
        let pieces = [0.0, 7.0, 17.0, 23.0].map(|center| square(&all, -center));
        let mut domain = cube(n, 0.0, 1.0);
        domain.add_sparse_row(all, 0.0, 23.0).unwrap();
        assert_close(proved(&maximize(&pieces, domain)), 25.0, 1e-6);
    }
}

/// Flows along a path: each of `n` places needs 1, from its own source or the next.
fn path(n: usize, upper: f64) -> (Polynomial, Domain) {
    let mut domain = cube(n + 1, 0.0, upper);
    (0..n).for_each(|j| domain.add_sparse_row([(j, 1.0), (j + 1, 1.0)], 1.0, INF).unwrap());
    (linear(&(0..=n).map(|j| (j, -1.0)).collect::<Vec<_>>()), domain)
}

#[test]
fn large_problems_cost_what_their_nonzeros_do() {
    // Each second source is used. Of the two ways to choose them, the odd ones are one fewer.
    let n = 6_000;
    let least = n as f64 / 2.0;
    let (cost, domain) = path(n, 1.0);
    let bonus = |j: usize, size: f64| square(&[(j, 1.0)], 0.0) * size;
    assert_close(proved(&maximize(std::slice::from_ref(&cost), domain.clone())), -least, 1e-6);
    // A bonus of 1.5 at an even source pays for using one more.
    let piece = cost.clone() + bonus(0, 1.5) + bonus(1, 0.25);
    assert_close(
        proved(&maximize(std::slice::from_ref(&piece), domain.clone())),
        0.75 - least,
        1e-6,
    );
    let other = cost.clone() + bonus(0, 1.25);
    assert_close(proved(&maximize(&[piece.clone(), other], domain.clone())), 0.25 - least, 1e-6);
    let mut curved = domain;
    curved.add_polynomial(&(bonus(0, 1.0) + bonus(2, 1.0) - Polynomial::constant(0.25))).unwrap();
    assert_close(proved(&maximize(&[piece], curved)), 0.25 - least, 1e-6);
}

#[test]
fn many_coupled_variables_are_sparse_too() {
    // Neighbours differ most by taking turns.
    let n = 3_000;
    let pairs = (0..n / 2).map(|k| square(&[(2 * k, 1.0), (2 * k + 1, -1.0)], 0.0));
    let piece = pairs.fold(Polynomial::default(), |sum, pair| sum + pair);
    assert_close(proved(&maximize(&[piece], cube(n, 0.0, 1.0))), n as f64 / 2.0, 1e-6);
}

#[test]
fn an_unbounded_domain_with_a_bounded_objective_is_solved() {
    for n in [4, 200, 3_000] {
        for upper in [INF, 1e15] {
            let (cost, mut domain) = path(n, upper);
            let least = n as f64 / 2.0;
            assert_close(
                proved(&maximize(std::slice::from_ref(&cost), domain.clone())),
                -least,
                1e-6,
            );
            domain.add_sparse_row([(0, 1.0)], 0.0, 2.0).unwrap();
            assert_close(
                proved(&maximize(&[cost + square(&[(0, 1.0)], 0.0)], domain)),
                2.0 - least,
                1e-6,
            );
        }
    }
}

#[test]
fn rays_along_which_the_objective_is_level_do_no_harm() {
    for unit in [1.0, 1e-5, 3e7] {
        // Only `x - 3y` counts, and a third variable is in no row.
        let difference = [(0, 1.0 / unit), (1, -3.0)];
        let mut domain = Domain::boxed(array![0.0, 0.0, -INF], array![INF, INF, INF]).unwrap();
        domain.add_sparse_row(difference, -2.0, 1.0).unwrap();
        assert_close(proved(&maximize(&[square(&difference, 0.25)], domain)), 1.75 * 1.75, 1e-6);
    }
}

#[test]
fn large_problems_without_an_optimum_say_why() {
    let n = 3_000;
    let status = |pieces: &[Polynomial], domain: &Domain| {
        solve(&maximize(pieces, domain.clone()), &Settings::default(), &Control::new())
            .map(|solution| solution.status())
    };
    let (cost, mut domain) = path(n, INF);
    let bent = |j: usize| cost.clone() + square(&[(j, 1.0)], 0.0);
    assert_eq!(status(&[-cost.clone()], &domain), Ok(Status::Unbounded));
    assert_eq!(status(&[bent(5)], &domain), Ok(Status::Unbounded));
    assert!(matches!(
        status(&[bent(5), cost.clone()], &domain),
        Err(SolveError::NeedsBound { variable: 5, .. })
    ));
    domain.add_sparse_row((0..=n).map(|j| (j, 1.0)), 0.0, n as f64 / 2.0 - 1.0).unwrap();
    assert_eq!(status(std::slice::from_ref(&cost), &domain), Ok(Status::Infeasible));
    assert_eq!(status(&[bent(5)], &domain), Ok(Status::Infeasible));
}

#[test]
fn the_checkpoint_of_an_unbounded_problem_proves_nothing_else() {
    for n in [70, 2_100] {
        let (cost, domain) = path(n, INF);
        let problem = maximize(&[cost + square(&[(5, 1.0)], 0.0)], domain);
        let mut search = Checkpoint::new(&problem);
        assert_eq!(advance(&mut search, &problem, u32::MAX).status(), Status::Unbounded);
        let stopped = Control::new().time_limit(std::time::Duration::ZERO);
        let solution = stored(&search).resume(&problem, &Settings::default(), &stopped).unwrap();
        assert!(matches!(solution.status(), Status::Limit | Status::Feasible), "{solution:?}");
    }
}

#[test]
fn level_rays_are_found_whatever_the_weights_of_the_squares() {
    for seed in 0..20 {
        let mut random = Random::new(seed);
        let mut domain = Domain::free(6);
        let mut piece = Polynomial::default();
        let mut optimum = 0.0;
        for k in 0..3 {
            // The sums are independent, so each reaches 2.
            let others = (3..6).map(|j| (j, random.below(9) as f64 - 4.0));
            let sum: Vec<_> = [(k, 3.0)].into_iter().chain(others).collect();
            let weight = 10_f64.powi(random.below(7) as i32);
            piece = piece + square(&sum, 0.0) * weight;
            optimum += 4.0 * weight;
            domain.add_sparse_row(sum, -1.0, 2.0).unwrap();
        }
        assert_close(proved(&maximize(&[piece], domain)), optimum, 1e-6);
    }
}

#[test]
fn a_level_ray_through_many_coupled_variables_is_not_called_unbounded() {
    let n = 2_100;
    let mut domain = cube(n, 0.0, INF);
    let mut piece = Polynomial::default();
    for step in (1..n).map(|j| [(j - 1, 1.0), (j, -1.0)]) {
        domain.add_sparse_row(step, -1.0, 1.0).unwrap();
        piece = piece + square(&step, 0.0);
    }
    let outcome = solve(&maximize(&[piece], domain), &Settings::default(), &Control::new());
    assert!(matches!(outcome, Err(SolveError::NeedsBound { .. })), "{outcome:?}");
}

#[test]
fn a_search_that_is_stopped_while_it_encloses_a_large_ellipsoid_goes_on_to_the_optimum() {
    // The image y of x under a bidiagonal matrix lies in the unit ball, and (y0 + 1)² is at most 4.
    let n = 320;
    let image = |j: usize| if j + 1 < n { vec![(j, 1.0), (j + 1, 0.3)] } else { vec![(j, 1.0)] };
    let ball = (0..n).fold(Polynomial::constant(-1.0), |sum, j| sum + square(&image(j), 0.0));
    let mut domain = Domain::free(n);
    domain.add_polynomial(&ball).unwrap();
    let problem = maximize(&[square(&image(0), 1.0)], domain);
    let mut search = Checkpoint::new(&problem);
    let stopped = Control::new().time_limit(std::time::Duration::ZERO);
    let solution = search.resume(&problem, &Settings::default(), &stopped).unwrap();
    assert_eq!(solution.status(), Status::Limit);
    let solution = advance(&mut stored(&search), &problem, u32::MAX);
    assert_eq!(solution.status(), Status::Optimal);
    assert_close(solution.objective().unwrap(), 4.0, 1e-5);
}
