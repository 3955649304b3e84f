//! Newton's method and the homotopy, each alone.

use ndarray::{Array1, ArrayView1, array};
use pcmp_model::linalg::Sparse;
use pcmp_model::{Control, Domain, Status};
use pcmp_testkit::{Random, ViFamily, least_slope};
use vip_model::{Affine, Function, Problem};
use vip_newton::{Settings, homotopy, newton};

#[test]
fn the_homotopy_solves_compact_problems_where_newton_stalls() {
    let mut n_stalled = 0;
    for seed in 0..48 {
        let problem = ViFamily::ALL[3 + seed % 3].generate(2 + seed % 14, seed % 5, seed as u64);
        let solution = homotopy(&problem, &Settings::default(), &Control::new()).unwrap();
        assert_eq!(solution.status(), Status::Solved, "seed {seed}");
        assert!(least_slope(&problem, solution.x().unwrap()) >= -1e-7, "seed {seed}");
        n_stalled += usize::from(
            newton(&problem, &Settings::default(), &Control::new()).unwrap().status()
                == Status::Failed,
        );
    }
    assert!(n_stalled >= 5, "{n_stalled}");
}

#[test]
fn an_undefined_trial_point_shortens_the_step() {
    // From 9, the full Newton step of log x lands below zero.
    let problem = Problem::new(Function::new(1, |x: ArrayView1<f64>| x.ln()), Domain::free(1))
        .unwrap()
        .with_start(array![9.0])
        .unwrap();
    for method in [newton, homotopy] {
        assert!(
            (method(&problem, &Settings::default(), &Control::new()).unwrap().x().unwrap()[0]
                - 1.0)
                .abs()
                < 1e-8
        );
    }
}

#[test]
fn a_sparse_obstacle_problem_takes_few_steps() {
    // A string under unit load, on a floor at -0.02: it lies there on [0.2, 0.8].
    let (n, mut matrix) = (1999, Sparse::new(1999));
    for i in 0..n {
        matrix.add(i, i, 8e6);
        [i.wrapping_sub(1), i + 1]
            .into_iter()
            .filter(|&j| j < n)
            .for_each(|j| matrix.add(i, j, -4e6));
    }
    let floor =
        Domain::boxed(Array1::from_elem(n, -0.02), Array1::from_elem(n, f64::INFINITY)).unwrap();
    let problem = Problem::new(Affine::new(matrix, Array1::ones(n)).unwrap(), floor).unwrap();
    let solution = newton(&problem, &Settings::default(), &Control::new()).unwrap();
    assert_eq!(solution.status(), Status::Solved);
    assert!((solution.x().unwrap()[199] - (0.5 * 0.1 * 0.1 - 0.02)).abs() < 1e-6);
    assert!(solution.work().jacobians <= 80, "{:?}", solution.work());
}

#[test]
fn consistent_linear_equations_are_solved_at_any_rank() {
    // Central differences with some terms left out have long Jordan blocks for the eigenvalue 0.
    for seed in 0..40 {
        let (n, mut random) = (5 + seed as usize, Random::new(seed));
        let mut matrix = Sparse::new(n);
        for i in (0..n).filter(|&i| i != n / 4) {
            for (j, entry) in [(i.wrapping_sub(1), -1.0), (i + 1, 1.0)] {
                if j < n && random.between(0.0, 1.0) > 0.15 {
                    matrix.add(i, j, entry);
                }
            }
        }
        let offset = -matrix.times(Array1::from_shape_fn(n, |j| j as f64).view());
        let problem = Problem::new(Affine::new(matrix, offset).unwrap(), Domain::free(n)).unwrap();
        let solution = newton(&problem, &Settings::default(), &Control::new()).unwrap();
        assert_eq!(solution.status(), Status::Solved, "seed {seed}");
        let values = problem.value(solution.x().unwrap()).unwrap();
        assert!(values.iter().all(|value| value.abs() < 1e-9), "seed {seed}");
    }
}
