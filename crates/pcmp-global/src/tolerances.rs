//! The constants that the dense tree and the structured bounds share.

/// Boxes this narrow are not split: rounding would swamp their bounds.
pub(crate) const LEAST_WIDTH: f64 = 1e-13;

/// A bound within this many rounding margins of the incumbent cannot be lowered by splitting.
pub(crate) const STALLING_MARGINS: f64 = 3.0;

/// The weight of the piece that is really the least at the LP's point. Its row may be too loose to have
/// a multiplier.
pub(crate) const LOW_PIECE_SHARE: f64 = 0.3;

/// The cutoff less the reference, its product with the weight and the difference from the peak are
/// each off by ε/2. This is thirty times their sum.
pub(crate) const LEVEL_ROUNDING: f64 = 1e-14;

/// How far outside a row an incumbent may lie before its final repair, relative to the row's
/// largest term on the root box.
pub(crate) const FEASIBILITY: f64 = 1e-11;
