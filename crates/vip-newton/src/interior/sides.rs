//! The finite bounds, each with a slack and a multiplier that are both positive.

use ndarray::Array1;

/// One bound of one unknown. The path holds `slack * push` at the same value for all of them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub(super) unknown: usize,
    pub(super) bound: f64,
    /// 1 for a lower bound, and -1 for an upper one.
    pub(super) sign: f64,
    /// The scaled distance from the bound. It is kept apart from the unknown, whose rounding would
    /// swamp it near a bound that is far from zero.
    pub(super) slack: f64,
    /// The bound's multiplier.
    pub(super) push: f64,
}

/// A Newton direction.
pub(super) struct Direction {
    /// The change of the scaled unknowns.
    pub(super) unknowns: Array1<f64>,
    /// The changes of each side's slack and push.
    pub(super) sides: Vec<(f64, f64)>,
}

impl Side {
    pub(super) fn product(&self) -> f64 {
        self.slack * self.push
    }

    pub(super) fn moved(self, (slack, push): (f64, f64), length: f64) -> Self {
        Self { slack: self.slack + length * slack, push: self.push + length * push, ..self }
    }
}

impl Direction {
    /// The length at which a slack or a push reaches zero; it may be infinite.
    pub(super) fn reach(&self, sides: &[Side]) -> f64 {
        let falls = sides.iter().zip(&self.sides);
        let falls = falls.map(|(side, (slack, push))| (-slack / side.slack).max(-push / side.push));
        1.0 / falls.fold(0.0, f64::max)
    }

    /// The mean of the sides' products after a step of `length`.
    pub(super) fn mean_product(&self, sides: &[Side], length: f64) -> f64 {
        let changes = sides.iter().zip(&self.sides);
        let products = changes.map(|(side, &change)| side.moved(change, length).product());
        products.sum::<f64>() / sides.len().max(1) as f64
    }

    /// The sides whose slack falls by a larger share than their push. Along the direction that aims at
    /// zero products, these are the active bounds, in any units (Tapia's indicators).
    pub(super) fn active_sides<'a>(&self, sides: &'a [Side]) -> impl Iterator<Item = &'a Side> {
        sides.iter().zip(&self.sides).filter_map(|(side, (slack, push))| {
            (slack / side.slack < push / side.push).then_some(side)
        })
    }
}
