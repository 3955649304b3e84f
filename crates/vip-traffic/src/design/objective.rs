//! The objective as its terms, so that designs are compared on the links where they differ.
//!
//! A link that no measure affects may hold nearly all of the total time. In a sum, its rounding alone would
//! hide what the measures change.

use super::Problem;
use crate::costs::Roads;

/// Two terms within this share are the same. The same trips, spread over other routes, sum to a flow that
/// differs by some rounding units, and a term of power `p` by `p + 1` times as many. This allows for 14
/// units at a power of 17, the steepest in the public networks.
const SAME: f64 = 256.0 * f64::EPSILON;

/// Each link's flow times its time, and then each measure's investment.
#[derive(Clone, Debug)]
pub(super) struct Objective(Vec<f64>);

impl Objective {
    pub(super) fn new(problem: &Problem, amounts: &[f64], roads: &Roads, flows: &[f64]) -> Self {
        let times = (0..flows.len()).map(|link| flows[link] * roads.time(link, flows));
        let measures = problem.measures().iter().zip(amounts);
        Self(times.chain(measures.map(|(measure, &amount)| measure.investment(amount))).collect())
    }

    pub(super) fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    /// `self - other`.
    pub(super) fn above(&self, other: &Self) -> f64 {
        self.differing(other).map(|(own, other)| own - other).sum()
    }

    /// The sum of the terms that enter [`above`](Self::above), which its rounding is a share of.
    pub(super) fn size_beside(&self, other: &Self) -> f64 {
        self.differing(other).map(|(own, other)| own + other).sum()
    }

    fn differing(&self, other: &Self) -> impl Iterator<Item = (f64, f64)> {
        let terms = self.0.iter().copied().zip(other.0.iter().copied());
        terms.filter(|&(own, other)| (own - other).abs() > SAME * own.min(other))
    }
}
