//! Linear functions maximized over the domain by Clarabel, with checked multipliers.

use crate::bounds::slabs::slabs;
use crate::bounds::{Best, Terms};
use ndarray::{Array1, aview1};
use pcmp_lp::{Proof, prove_minimum, settle};
use pcmp_model::scaled::{Frame, SparseScaled, exact_divisor};
use pcmp_model::{Domain, ModelError, Piece, Polynomial, Run};

/// An interior point this close to a variable's bound is meant to lie on it.
const ON_BOUND: f64 = 1e-8;

/// What is proved about a maximum.
#[derive(Clone, Debug)]
pub(crate) enum Maximum {
    /// The bound may be infinite, and the point only nearly feasible.
    Found {
        x: Vec<f64>,
        bound: f64,
    },
    Empty,
    /// The function grows along a ray from each point, if there is any.
    Endless,
    Unknown,
}

/// A convex set of *columns*: the variables, then sums of them, then a free one.
#[derive(Clone)]
pub(crate) struct ConvexProgram {
    domain: Domain,
    /// The same with its rows widened by their margins, which alone can be called empty.
    lenient: Domain,
}

impl ConvexProgram {
    /// `has_level` asks for the free column.
    pub(crate) fn new(
        scaled: &SparseScaled,
        sums: &[Terms],
        has_level: bool,
    ) -> Result<Self, ModelError> {
        let n = scaled.bounds.lower.len();
        let size = n + sums.len() + usize::from(has_level);
        let padded = |ends: &Array1<f64>, none: f64| {
            Array1::from_shape_fn(size, |j| *ends.get(j).unwrap_or(&none))
        };
        let mut domain = Domain::boxed(
            padded(&scaled.bounds.lower, f64::NEG_INFINITY),
            padded(&scaled.bounds.upper, f64::INFINITY),
        )?;
        for (k, terms) in sums.iter().enumerate() {
            domain.add_sparse_row(terms.iter().copied().chain([(n + k, -1.0)]), 0.0, 0.0)?;
        }
        for (g, margin) in scaled.curved.iter().zip(&scaled.curved_margins) {
            let divisor = exact_divisor(g.magnitude());
            let mut polynomial = Polynomial::constant((g.constant - margin) / divisor);
            g.linear.iter().for_each(|&(j, a)| polynomial.add_term(a / divisor, [Some(j), None]));
            g.quadratic
                .iter()
                .for_each(|&(i, j, a)| polynomial.add_term(a / divisor, [Some(i), Some(j)]));
            domain.add_polynomial(&polynomial)?;
        }
        let mut lenient = domain.clone();
        for slab in slabs(scaled) {
            domain.add_sparse_row(slab.terms.iter().copied(), slab.lower, slab.upper)?;
            lenient.add_sparse_row(
                slab.terms,
                slab.lower - slab.margin,
                slab.upper + slab.margin,
            )?;
        }
        Ok(Self { domain, lenient })
    }

    /// Adds `lower <= terms'x <= upper`. A row whose numbers are out of range is left out, which only
    /// widens the set.
    pub(crate) fn restrict(&mut self, terms: &[(usize, f64)], lower: f64, upper: f64) {
        for domain in [&mut self.domain, &mut self.lenient] {
            let _ = domain.add_sparse_row(terms.iter().copied(), lower, upper);
        }
    }

    /// The work of one solve, if its factors stay sparse.
    pub(crate) fn work(&self) -> u64 {
        let entries: usize = self.domain.rows().iter().map(|row| row.terms().len()).sum();
        (500_000 + 60_000 * self.domain.dimension() + 10_000 * entries) as u64
    }

    pub(crate) fn maximize(&self, costs: &[(usize, f64)], run: &Run) -> Maximum {
        let origin = Array1::zeros(self.domain.dimension());
        let divisor = exact_divisor(costs.iter().fold(0.0, |most, term| term.1.abs().max(most)));
        let mut slopes = origin.clone();
        costs.iter().for_each(|&(j, cost)| slopes[j] = -cost / divisor);
        let Ok(objective) = Piece::affine(slopes.view(), 0.0) else { return Maximum::Unknown };
        let objective = objective.in_frame(&Frame::at(origin.clone()));
        let proof = match prove_minimum(&self.domain, &objective, origin.view(), run) {
            Proof::Empty | Proof::Unknown => {
                prove_minimum(&self.lenient, &objective, origin.view(), run)
            }
            proof => proof,
        };
        match proof {
            Proof::Bound { x, bound } => Maximum::Found { x: x.to_vec(), bound: -bound * divisor },
            Proof::Empty => Maximum::Empty,
            Proof::Descent(_) => Maximum::Endless,
            _ => Maximum::Unknown,
        }
    }

    /// Offers a feasible point next to the nearly feasible columns `x`, and tells whether it was kept.
    pub(crate) fn offer(&self, x: &[f64], best: &mut Best, run: &Run) -> bool {
        let ends = self.domain.lower().into_iter().zip(self.domain.upper());
        let snap = |(&x, (&lower, &upper)): (&f64, (&f64, &f64))| {
            [lower, upper].into_iter().find(|end| (x - end).abs() <= ON_BOUND).unwrap_or(x)
        };
        let snapped: Vec<f64> = x.iter().zip(ends).map(snap).collect();
        let settled = |x: &[f64]| settle(&self.domain, aview1(x), run).map(|x| x.to_vec());
        best.offer(&snapped)
            || settled(&snapped).is_some_and(|x| best.offer(&x))
            || best.offer(x)
            || settled(x).is_some_and(|x| best.offer(&x))
    }
}
