//! All solutions of affine problems.

use ndarray::{Array1, Array2, array};
use pcmp_model::{Control, Domain, Status, linalg};
use pcmp_testkit::{Random, ViFamily};
use vip_enumerate::{Settings, Solutions, solve};
use vip_model::{Affine, Function, Problem};

fn all(problem: &Problem) -> Solutions {
    solve(problem, &Settings::default(), &Control::new()).unwrap()
}

fn on_orthant(matrix: Array2<f64>, offset: Array1<f64>) -> Problem {
    let orthant = Domain::boxed(Array1::zeros(2), Array1::from_elem(2, f64::INFINITY)).unwrap();
    Problem::new(Affine::dense(matrix.view(), offset).unwrap(), orthant).unwrap()
}

/// Solves the linear system of each of the box's faces.
fn brute_force(problem: &Problem) -> Vec<Array1<f64>> {
    let (affine, n) = (problem.as_affine().unwrap(), problem.dimension());
    let matrix = affine.matrix().to_dense();
    let on_face = |code: usize| {
        let side = |i: usize| (code / 3usize.pow(i as u32) % 3) as f64 - 1.0;
        let system = Array2::from_shape_fn((n, n), |(i, j)| {
            if side(i) == 0.0 { matrix[[i, j]] } else { f64::from(i == j) }
        });
        let x = linalg::inverse(system.view())?.dot(&Array1::from_shape_fn(n, |i| {
            if side(i) == 0.0 { -affine.offset()[i] } else { side(i) }
        }));
        let value = matrix.dot(&x) + affine.offset();
        (0..n).all(|i| x[i].abs() <= 1.0 + 1e-12 && side(i) * value[i] <= 0.0).then_some(x)
    };
    (0..3usize.pow(n as u32)).filter_map(on_face).collect()
}

#[test]
fn the_list_is_that_of_brute_force() {
    let mut total = 0;
    for seed in 0..40 {
        let problem = ViFamily::ALL[seed % 4].generate(2 + seed % 3, 0, seed as u64);
        let (found, expected) = (all(&problem), brute_force(&problem));
        assert!(found.is_complete && found.points.len() == expected.len(), "seed {seed}");
        assert!(
            expected
                .iter()
                .all(|x| found.points.iter().any(|point| (&point.x - x).abs().sum() < 1e-8)),
            "seed {seed}"
        );
        total += expected.len();
    }
    assert!(total > 80);
}

#[test]
fn the_list_survives_a_unit_for_each_variable_and_component() {
    for seed in 0..60 {
        let (n, mut random) = (2 + seed % 3, Random::new(seed as u64));
        let plain = ViFamily::ALL[seed % 4].generate(n, 0, seed as u64);
        let units = Array1::from_shape_fn(n, |_| random.unit(9.0));
        let factors = Array1::from_shape_fn(n, |_| random.unit(9.0));
        let affine = plain.as_affine().unwrap();
        let matrix = affine.matrix().map(|i, j, entry| factors[i] * entry / units[j]).to_dense();
        let operator = Affine::dense(matrix.view(), factors * affine.offset()).unwrap();
        let domain = Domain::boxed(-&units, units.clone()).unwrap();
        let (found, expected) =
            (all(&Problem::new(operator, domain).unwrap()), brute_force(&plain));
        assert!(found.is_complete && found.points.len() == expected.len(), "seed {seed}");
        for x in expected {
            let is_x = |point: &Array1<f64>| (point / &units - &x).abs().sum() < 1e-8;
            assert!(found.points.iter().any(|point| is_x(&point.x)), "seed {seed}");
        }
    }
}

#[test]
fn a_continuum_is_reported_as_one() {
    let segment = on_orthant(array![[1.0, 1.0], [1.0, 1.0]], array![-1.0, -1.0]);
    let circle =
        Problem::new(Function::new(2, |x| &x * (x.dot(&x) - 1.0)), Domain::free(2)).unwrap();
    for found in [all(&segment), all(&circle)] {
        assert!(!found.is_complete && found.points.iter().any(|point| !point.is_isolated));
    }
    assert!(
        all(&circle).points.iter().all(|point| point.is_isolated == (point.x.abs().sum() < 1e-6))
    );
}

#[test]
fn no_corner_of_a_continuum_is_isolated() {
    for n in 2..5 {
        let operator = Affine::dense(Array2::ones((n, n)).view(), -Array1::ones(n)).unwrap();
        let orthant = Domain::boxed(Array1::zeros(n), Array1::from_elem(n, f64::INFINITY)).unwrap();
        let simplex = all(&Problem::new(operator, orthant).unwrap());
        assert!(simplex.points.len() >= n && simplex.points.iter().all(|point| !point.is_isolated));
    }
}

#[test]
fn no_solution_is_proved_and_an_unfinished_proof_is_not_complete() {
    let none = all(&on_orthant(array![[0.0, 1.0], [-1.0, 0.0]], array![-0.5, -0.5]));
    assert!(
        none.is_complete && none.points.is_empty() && none.first.status() == Status::Infeasible
    );
    let mut settings = Settings::default();
    settings.max_work = 300;
    let partial =
        solve(&ViFamily::Symmetric.generate(4, 2, 1), &settings, &Control::new()).unwrap();
    assert!(!partial.is_complete && !partial.points.is_empty());
}
