//! Points to start from.

use crate::brackets;
use ndarray::Array1;
use vip_model::{Iterate, Search};

/// How far successive starts reach where a bound is missing; most often 1.
const SIZES: [f64; 8] = [1.0, 10.0, 0.1, 1.0, 100.0, 1.0, 0.01, 1e3];

/// A start of zero still gets this much room.
const LEAST_SIZE: f64 = 0.1;

/// Bounds further apart than this many sizes stand in for none.
const WIDEST: f64 = 1e4;

/// Where the operator is undefined, these shares of the way inward are tried.
const INWARD_SHARES: [f64; 3] = [1e-2, 0.5, 1.0];

/// The problem's own start, and seeded others. The operator is defined at each.
#[derive(Debug)]
pub struct Starts<'a> {
    search: &'a Search<'a>,
    random: fastrand::Rng,
    count: usize,
}

impl<'a> Starts<'a> {
    /// The starts for `seed`.
    pub fn new(search: &'a Search<'a>, seed: u64) -> Self {
        Self { search, random: fastrand::Rng::with_seed(seed), count: 0 }
    }

    /// The problem's start or else the origin, within the bounds.
    pub fn first(&self) -> Option<Iterate> {
        self.defined_near(self.given())
    }

    /// Another start: a point well within the bounds, the origin, and then random ones. Where a
    /// bound is missing, their sizes range over six powers of ten.
    pub fn another(&mut self) -> Option<Iterate> {
        let problem = self.search.problem();
        let bounds = self.search.kkt().bounds();
        self.count += 1;
        let x = match self.count {
            1 => self.inner(),
            2 => Array1::zeros(problem.dimension()),
            _ => {
                let size = SIZES[self.count % SIZES.len()];
                let given = problem.start().filter(|_| self.count.is_multiple_of(3));
                Array1::from_shape_fn(problem.dimension(), |j| {
                    let lower = bounds.lower[j];
                    let upper = bounds.upper[j];
                    let share = self.random.f64();
                    let size = given.map_or(size, |start| 2.0 * start[j].abs() + LEAST_SIZE);
                    match (lower.is_finite(), upper.is_finite()) {
                        (true, true) if upper - lower <= WIDEST * size.max(1.0) => {
                            lower + share * (upper - lower)
                        }
                        (true, _) if lower > -size => lower + share * size,
                        (_, true) if upper < size => upper - share * size,
                        _ => (2.0 * share - 1.0) * size,
                    }
                })
            }
        };
        self.defined_near(x)
    }

    /// Starts far from the problem's own, where its conditions change sign. They serve where
    /// the operator overflows, is undefined or is flat at all other starts. An affine one has none.
    pub fn bracketed(&self) -> impl Iterator<Item = Iterate> {
        let is_affine = self.search.problem().as_affine().is_some();
        let is_useful = !is_affine && !self.search.kkt().bounds().is_empty();
        let sweeps = is_useful.then(|| brackets::sweeps(self.search, self.given()));
        sweeps.into_iter().flatten().filter_map(|x| self.defined_near(x))
    }

    fn given(&self) -> Array1<f64> {
        let problem = self.search.problem();
        problem.start().map_or_else(|| Array1::zeros(problem.dimension()), |start| start.to_owned())
    }

    /// `x` within the bounds, moved toward their inside if the operator is undefined there.
    pub fn defined_near(&self, x: Array1<f64>) -> Option<Iterate> {
        let kkt = self.search.kkt();
        if kkt.bounds().is_empty() {
            return None;
        }
        let w = kkt.extend(x.view());
        self.search.iterate(w.clone()).or_else(|| {
            let toward = kkt.extend(self.inner().view()) - &w;
            INWARD_SHARES.into_iter().find_map(|share| self.search.iterate(&w + share * &toward))
        })
    }

    /// The point nearest to all ones that keeps 1, or half the range, from the bounds.
    fn inner(&self) -> Array1<f64> {
        let bounds = self.search.kkt().bounds();
        Array1::from_shape_fn(self.search.problem().dimension(), |j| {
            let margin = (0.5 * (bounds.upper[j] - bounds.lower[j])).min(1.0);
            1.0_f64.max(bounds.lower[j] + margin).min(bounds.upper[j] - margin)
        })
    }
}
