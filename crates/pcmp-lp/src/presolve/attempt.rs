//! Looking for a point or a box in two systems of units, and why that can fail.

use ndarray::Array1;
use pcmp_model::pcmp_check::{Multipliers, Ray};
use pcmp_model::scaled::Balance;
use pcmp_model::{Domain, Piece, SolveError, linalg};

/// A few pieces tell the units of variables that no constraint mentions.
const MAX_BALANCED_PIECES: usize = 4;

/// Units within this factor of each other need no change.
const SIMILAR: f64 = 1e3;

/// Why no box was found.
pub(super) enum Obstacle {
    /// With the multipliers that show it, unless the bounds do. They are not yet checked.
    Empty(Option<Multipliers>),
    Unbounded(Ray),
    Error(SolveError),
    /// A stop or a numerical failure.
    Unknown,
}

/// Makes `attempt` on the domain in units of its own, and in the given ones if that proves nothing.
pub(super) fn in_any_units<T>(
    domain: &Domain,
    pieces: &[Piece],
    attempt: impl Fn(&Domain, &Array1<f64>) -> Result<T, Obstacle>,
) -> Result<T, Obstacle> {
    let mut balance = Balance::new(domain.dimension());
    balance.add_domain(domain);
    pieces.iter().take(MAX_BALANCED_PIECES).for_each(|piece| balance.add_function(piece));
    // Trial boxes adapt their size, so only the units' ratios matter.
    let differ = |units: &Array1<f64>| {
        let largest = linalg::max_norm(units.view());
        units.iter().any(|unit| unit * SIMILAR < largest)
    };
    let as_given = || attempt(domain, &Array1::ones(domain.dimension()));
    let Some(units) = balance.units().filter(differ) else { return as_given() };
    match attempt(&domain.in_units(units.view()), &units) {
        Err(Obstacle::Unknown) => as_given(),
        Err(Obstacle::Error(error)) => match as_given() {
            Err(Obstacle::Unknown) => Err(Obstacle::Error(error)),
            second => second,
        },
        first => first,
    }
}
