//! Checked bounds, contradictions and rays, against closed forms in any units.

use ndarray::{Array1, Array2, ArrayView1, array};
use pcmp_lp::{Proof, prove_minimum, solve_exactly};
use pcmp_model::scaled::{Frame, Quadratic};
use pcmp_model::{Control, Domain, Piece, Run};
use pcmp_testkit::Random;

const INF: f64 = f64::INFINITY;

type Prover = fn(&Domain, &Quadratic, ArrayView1<f64>, &Run) -> Proof;

/// Minimizes `1/2 Σ bends x^2 + slopes'x`.
fn prove(prover: Prover, domain: &Domain, bends: Array1<f64>, slopes: Array1<f64>) -> Proof {
    let origin = Array1::zeros(slopes.len());
    let piece = Piece::quadratic(Array2::from_diag(&bends).view(), slopes.view(), 0.0).unwrap();
    let objective = piece.in_frame(&Frame::at(origin.clone()));
    prover(domain, &objective, origin.view(), &Control::new().start())
}

#[test]
fn a_bound_never_passes_the_optimum_and_the_exact_one_meets_it() {
    for seed in 0..60 {
        let (n, mut random) = (2 + seed as usize % 4, Random::new(seed));
        let decades = if seed % 2 == 0 { 0.0 } else { 8.0 };
        let units = Array1::from_shape_fn(n, |_| random.unit(decades));
        let normal = random.point(n, 1.0);
        // The origin's squared distance from the half-space normal'x >= 1.
        let least = 1.0 / normal.dot(&normal);
        let mut domain = Domain::free(n);
        domain.add_row((&normal / &units).view(), 1.0, INF).unwrap();
        let bound = |prover| match prove(prover, &domain, 2.0 / units.pow2(), Array1::zeros(n)) {
            Proof::Bound { bound, .. } => bound / least,
            Proof::Unknown => -INF,
            wrong => panic!("seed {seed}: {wrong:?}"),
        };
        assert!((bound(solve_exactly) - 1.0).abs() < 1e-13, "seed {seed}");
        assert!(bound(prove_minimum) <= 1.0 + 1e-13, "seed {seed}");
        assert!(decades > 0.0 || bound(prove_minimum) > 1.0 - 1e-6, "seed {seed}");
    }
}

#[test]
fn rows_that_meet_far_out_are_no_contradiction_but_parallel_ones_are() {
    for prover in [prove_minimum as Prover, solve_exactly] {
        for (tilt, is_empty) in [(1e-11, false), (0.0, true)] {
            let mut domain = Domain::free(2);
            domain.add_row(array![1.0, -1.0].view(), 1.0, INF).unwrap();
            domain.add_row(array![1.0, -1.0 - tilt].view(), -INF, 0.0).unwrap();
            let proof = prove(prover, &domain, Array1::zeros(2), Array1::zeros(2));
            assert_eq!(proof == Proof::Empty, is_empty, "{tilt}: {proof:?}");
        }
    }
}

#[test]
fn a_flat_parabola_is_no_descent_but_a_line_is() {
    let mut domain = Domain::boxed(array![0.0, 0.0], array![INF, INF]).unwrap();
    domain.add_row(array![1.0, -1.0].view(), 0.0, 0.0).unwrap();
    for prover in [prove_minimum as Prover, solve_exactly] {
        for (bend, falls) in [(1e-12, false), (0.0, true)] {
            let proof = prove(prover, &domain, array![bend, 0.0], array![-1.0, 0.0]);
            assert_eq!(matches!(proof, Proof::Descent(_)), falls, "{bend}: {proof:?}");
        }
    }
}
