//! Estimates of a convex function known only by its values and subgradients.

use super::{Cell, Estimate};
use ndarray::{Array1, aview1};
use pcmp_model::Piece;
use pcmp_model::scaled::Frame;

/// The relative error that a function's values may have.
const ACCURACY: f64 = 1e-13;

/// Each variable gets this share of the value as an error, so that one with none along its axis is
/// split in time.
const KINK_SHARE: f64 = 1e-9;

#[derive(Clone)]
pub(crate) struct General {
    pub(crate) piece: Piece,
    pub(crate) frame: Frame,
}

impl General {
    pub(crate) fn value(&self, x: &[f64]) -> f64 {
        self.piece.value(self.frame.to_user(aview1(x)).view())
    }

    fn gradient(&self, x: &[f64]) -> Array1<f64> {
        self.piece.gradient(self.frame.to_user(aview1(x)).view()) * self.frame.scale()
    }

    /// The tangent plane at `point` as `height + slopes'z` on the cell; returns the height.
    pub(crate) fn tangent(&self, cell: &Cell, point: &[f64], slopes: &mut [f64]) -> f64 {
        let gradient = self.gradient(point);
        let mut height = self.value(point);
        for (j, slope) in slopes.iter_mut().enumerate() {
            height += gradient[j] * (cell.center[j] - point[j]);
            *slope = gradient[j] * cell.radius[j];
        }
        height
    }

    /// A plane that lies above a convex function at the cell's corners does so throughout. Its
    /// slopes are the mean ones between opposite faces.
    pub(crate) fn overestimate(&self, cell: &Cell, slopes: &mut [f64]) -> Estimate {
        let n = slopes.len();
        let least = self.tangent(cell, &cell.center[..n], slopes)
            - slopes.iter().map(|slope| slope.abs()).sum::<f64>();
        let side = |corner: usize, j: usize| if corner >> j & 1 == 1 { 1.0 } else { -1.0 };
        let at = |corner: usize| {
            self.value(
                &(0..n)
                    .map(|j| cell.center[j] + side(corner, j) * cell.radius[j])
                    .collect::<Vec<_>>(),
            )
        };
        let values: Vec<f64> = (0..1 << n).map(at).collect();
        for (j, slope) in slopes.iter_mut().enumerate() {
            *slope = values
                .iter()
                .enumerate()
                .map(|(corner, value)| side(corner, j) * value)
                .sum::<f64>()
                / values.len() as f64;
        }
        if !values.iter().all(|value| value.is_finite()) {
            slopes.fill(0.0);
            return Estimate { height: f64::MAX.sqrt(), least: f64::NEG_INFINITY };
        }
        let above = |(corner, value): (usize, &f64)| {
            value - (0..n).map(|j| side(corner, j) * slopes[j]).sum::<f64>()
        };
        let size = values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        // The corners are rounded on their way to the user's units.
        let remoteness = |j: usize| {
            if self.frame.scale()[j] > 0.0 {
                1.0 + self.frame.origin()[j].abs() / self.frame.scale()[j]
            } else {
                0.0
            }
        };
        let steepness = (0..n).filter(|&j| cell.radius[j] > 0.0).map(|j| {
            remoteness(j)
                * (slopes[j].abs() + values[0].max(values[values.len() - 1]) - least).abs()
                / cell.radius[j]
        });
        let margin = ACCURACY * size + 8.0 * f64::EPSILON * steepness.sum::<f64>();
        Estimate {
            height: values.iter().enumerate().map(above).fold(f64::NEG_INFINITY, f64::max) + margin,
            least,
        }
    }

    /// Adds `weight` times how much the function bends along each axis of the cell. This guides
    /// branching only: it proves nothing.
    pub(crate) fn add_secant_errors(&self, cell: &Cell, weight: f64, secant_errors: &mut [f64]) {
        let middle = self.value(&cell.center[..cell.n]);
        let mut point = cell.center[..cell.n].to_vec();
        for (j, secant_error) in secant_errors[..cell.n].iter_mut().enumerate() {
            let ends = [1.0, -1.0].map(|side| {
                point[j] = cell.center[j] + side * cell.radius[j];
                self.value(&point)
            });
            point[j] = cell.center[j];
            // The second part sees a kink that passes between the axes.
            *secant_error += weight
                * ((0.5 * (ends[0] + ends[1]) - middle).max(0.0)
                    + KINK_SHARE * cell.radius[j] * middle.abs());
        }
    }
}
