//! The simplex against Clarabel, on seeded LPs.

use super::{End, Simplex};
use crate::simd::{Kernels, padded, width};
use ndarray::Array1;
use pcmp_lp::Subproblem;
use pcmp_model::scaled::{Bounds, Frame, Halfspace, Region};
use pcmp_model::{Counter, Domain};
use pcmp_testkit::Random;

/// Maximize `t` with `t <= offset - normal'z` for each of `planes`, and `z` in all `cuts`.
struct Lp {
    n: usize,
    planes: Vec<Halfspace>,
    cuts: Vec<Halfspace>,
}

impl Lp {
    /// Every other one has small whole numbers, and so ties, repeated rows and degenerate vertices.
    fn seeded(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let n = 1 + random.below(9);
        let counts = [1 + random.below(12), random.below(8)];
        let mut row = |_| {
            let normal = random.point(n, 1.5);
            let normal = if seed.is_multiple_of(2) { normal.round() } else { normal };
            // No offset is a whole number, so that no set is empty or not by a hair.
            Halfspace { normal, offset: random.below(4) as f64 - 0.97 }
        };
        let [planes, cuts] = counts.map(|count| (0..count).map(&mut row).collect());
        Self { n, planes, cuts }
    }

    fn value(&self, z: &Array1<f64>) -> f64 {
        self.planes.iter().map(|plane| -plane.excess(z.view())).fold(f64::INFINITY, f64::min)
    }

    fn by_clarabel(&self) -> Option<f64> {
        let cube = Domain::boxed(-Array1::ones(self.n), Array1::ones(self.n)).unwrap();
        let region = Region::new(&cube, &Frame::at(Array1::zeros(self.n)), &Bounds::of(&cube));
        let counter = Counter::default();
        let set = Subproblem::new(&region, &counter).cut_by(self.cuts.clone());
        set.maximize_least(&self.planes).point().map(|z| self.value(&z))
    }

    fn load(&self) -> Simplex {
        let mut simplex = Simplex::default();
        simplex.clear(self.n);
        for (rows, t_slope) in [(&self.planes, 1.0), (&self.cuts, 0.0)] {
            for row in rows {
                let slopes = padded(row.normal.view());
                simplex.push(Kernels::portable(width(self.n)), &slopes, t_slope, row.offset, 1.0);
            }
        }
        simplex.start(0, &[], &[]);
        simplex
    }

    /// The multipliers' sum of the rows, as `weight * t <= peak` on the cube.
    fn weight_and_peak(&self, simplex: &Simplex) -> (f64, f64) {
        let mut sum = Array1::<f64>::zeros(self.n + 1);
        let mut rhs = 0.0;
        for &(row, multiplier) in simplex.multipliers() {
            assert!(multiplier >= 0.0);
            sum.scaled_add(multiplier, &ndarray::aview1(&simplex.row(row)[..=self.n]));
            rhs += multiplier * simplex.rhs(row);
        }
        (sum[self.n], rhs + sum.iter().take(self.n).map(|slope| slope.abs()).sum::<f64>())
    }
}

#[test]
fn optima_and_contradictions_agree_with_clarabel_and_with_their_multipliers() {
    let mut n_empty = 0;
    for seed in 0..400 {
        let lp = Lp::seeded(seed);
        let mut simplex = lp.load();
        let end = simplex.solve(f64::NEG_INFINITY, 1000);
        let (weight, peak) = lp.weight_and_peak(&simplex);
        let Some(optimum) = lp.by_clarabel() else {
            assert!(end == End::Infeasible && weight.abs() < 1e-9 && peak < 0.0, "seed {seed}");
            n_empty += 1;
            continue;
        };
        let z = Array1::from(simplex.z().to_vec());
        assert_eq!(end, End::Optimal, "seed {seed}");
        assert!(lp.cuts.iter().all(|cut| cut.excess(z.view()) < 1e-9), "seed {seed}");
        for value in [simplex.t(), lp.value(&z), peak / weight] {
            assert!((value - optimum).abs() < 1e-6, "seed {seed}: {value}, not {optimum}");
        }
    }
    assert!((20..200).contains(&n_empty), "{n_empty}");
}

#[test]
fn a_warm_start_or_an_early_end_keeps_a_valid_bound() {
    for seed in 0..200 {
        let lp = Lp::seeded(seed);
        let Some(optimum) = lp.by_clarabel() else { continue };
        for (cutoff, max_pivots) in [(optimum + 0.1, 1000), (f64::NEG_INFINITY, 1)] {
            let mut simplex = lp.load();
            let end = simplex.solve(cutoff, max_pivots);
            assert!(end == End::CutOff || max_pivots == 1, "seed {seed}");
            let (weight, peak) = lp.weight_and_peak(&simplex);
            assert!(peak / weight >= optimum - 1e-6, "seed {seed}");
        }
        // Any basis may be offered, however poor.
        let mut warm = lp.load();
        let rows: Vec<usize> = (0..lp.planes.len() + lp.cuts.len()).step_by(2).collect();
        warm.start(0, &rows, &Vec::from_iter(0..lp.n as u32));
        assert_eq!(warm.solve(f64::NEG_INFINITY, 1000), End::Optimal, "seed {seed}");
        assert!((warm.t() - optimum).abs() < 1e-6, "seed {seed}");
    }
}
