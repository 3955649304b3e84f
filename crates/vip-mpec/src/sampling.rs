//! Seeded points within the variables' bounds.

use crate::Problem;
use ndarray::Array1;
use pcmp_model::scaled::Bounds;

/// Bounds further apart than this stand in for none.
const WIDEST: f64 = 1e6;

/// Without bounds, successive seeds reach this far.
const SIZES: [f64; 4] = [1.0, 10.0, 3.0, 100.0];

impl Problem {
    /// The leader's and the follower's bounds together.
    pub(crate) fn bounds(&self) -> Bounds {
        let mut bounds = Bounds::of(&self.leader.domain);
        let other = Bounds::of(&self.follower.domain);
        bounds.ends().for_each(|(j, side)| bounds.narrow(j, side, other.end(j, side)));
        bounds
    }

    /// A random point. Where a bound is missing or remote, its size varies with the seed.
    pub(crate) fn sample(&self, seed: u64) -> Array1<f64> {
        let bounds = self.bounds();
        let mut random = fastrand::Rng::with_seed(seed);
        let size = SIZES[seed as usize % SIZES.len()];
        Array1::from_shape_fn(self.dimension(), |j| {
            let (mut lower, mut upper) = (bounds.lower[j], bounds.upper[j]);
            if upper - lower > WIDEST {
                let middle = 0.0_f64.max(lower).min(upper);
                (lower, upper) = (lower.max(middle - size), upper.min(middle + size));
            }
            lower + random.f64() * (upper - lower)
        })
    }
}
