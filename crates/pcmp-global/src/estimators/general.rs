//! Estimates of a convex function that is not quadratic: from its composition, or else from its values at the corners.

use super::{Cell, Estimate};
use pcmp_model::composite::{Composite, Envelope, Plane, Range};
use pcmp_model::scaled::{CLOSURE_ACCURACY, General, LARGEST_PLANE};

/// Each variable gets this share of the value as an error, so that one with none along its axis is
/// split in time.
const KINK_SHARE: f64 = 1e-9;

/// The tangent plane at `point` as `height + slopes'z` on the cell; returns the height.
pub(super) fn tangent(function: &General, cell: &Cell, point: &[f64], slopes: &mut [f64]) -> f64 {
    let (constant, gradient) = function.tangent(point);
    slopes.iter_mut().zip(gradient).for_each(|(slope, entry)| *slope = entry);
    on_cell(constant, cell, slopes)
}

/// Turns the `slopes` by the variables into those by the cell's coordinates, and returns the plane's value at the centre.
fn on_cell(constant: f64, cell: &Cell, slopes: &mut [f64]) -> f64 {
    let rise: f64 = slopes.iter().zip(&cell.center).map(|(slope, center)| slope * center).sum();
    slopes.iter_mut().zip(&cell.radius).for_each(|(slope, radius)| *slope *= radius);
    constant + rise
}

/// A plane above the function on the cell, whose `slopes` are zero at first. Its height is infinite if the function is too
/// large for one.
pub(super) fn overestimate(function: &General, cell: &Cell, slopes: &mut [f64]) -> Estimate {
    let estimate = match function.composite() {
        Some(composite) => by_composition(function, composite, cell, slopes),
        None => by_corners(function, cell, slopes),
    };
    if slopes.iter().fold(estimate.height.abs(), |sum, slope| sum + slope.abs()) < LARGEST_PLANE {
        return estimate;
    }
    slopes.fill(0.0);
    Estimate { height: f64::INFINITY, ..estimate }
}

fn plane_on<'a>(
    function: &General,
    composite: &'a Composite,
    cell: &Cell,
) -> (Envelope<'a>, Range, Plane) {
    let mut envelope = Envelope::new(composite);
    let range = envelope.enclose(|k| function.forms()[k].range(&cell.center, &cell.radius));
    let plane = envelope.plane(1.0, &function.forms_at(&cell.center));
    (envelope, range, plane)
}

fn by_composition(
    function: &General,
    composite: &Composite,
    cell: &Cell,
    slopes: &mut [f64],
) -> Estimate {
    let (_, (least, greatest), plane) = plane_on(function, composite, cell);
    let (constant, margin) = function.substitute(&plane, slopes);
    // The second margin is for the step to the cell's coordinates.
    let height = on_cell(constant, cell, slopes) + 2.0 * margin;
    if height <= greatest {
        return Estimate { height, least, margin: 2.0 * margin };
    }
    slopes.fill(0.0);
    Estimate { height: greatest, least, margin: margin.min(greatest - least) }
}

/// A plane that lies above a convex function at the cell's corners does so throughout. Its
/// slopes are the mean ones between opposite faces.
fn by_corners(function: &General, cell: &Cell, slopes: &mut [f64]) -> Estimate {
    let n = slopes.len();
    let least = tangent(function, cell, &cell.center[..n], slopes)
        - slopes.iter().map(|slope| slope.abs()).sum::<f64>();
    let side = |corner: usize, j: usize| if corner >> j & 1 == 1 { 1.0 } else { -1.0 };
    let at = |corner: usize| {
        let point: Vec<f64> =
            (0..n).map(|j| cell.center[j] + side(corner, j) * cell.radius[j]).collect();
        function.value(&point)
    };
    let values: Vec<f64> = (0..1 << n).map(at).collect();
    for (j, slope) in slopes.iter_mut().enumerate() {
        let signed = values.iter().enumerate().map(|(corner, value)| side(corner, j) * value);
        *slope = signed.sum::<f64>() / values.len() as f64;
    }
    let above = |(corner, value): (usize, &f64)| {
        value - (0..n).map(|j| side(corner, j) * slopes[j]).sum::<f64>()
    };
    let size = values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    // The corners are rounded on their way to the user's units.
    let (origin, scale) = (function.frame().origin(), function.frame().scale());
    let spread = values.iter().copied().fold(f64::MIN, f64::max)
        - values.iter().copied().fold(f64::MAX, f64::min);
    let steepness = (0..n)
        .filter(|&j| cell.radius[j] > 0.0 && scale[j] > 0.0)
        .map(|j| (1.0 + origin[j].abs() / scale[j]) * (slopes[j].abs() + spread) / cell.radius[j]);
    let margin = CLOSURE_ACCURACY * size + 8.0 * f64::EPSILON * steepness.sum::<f64>();
    let height = values.iter().enumerate().map(above).fold(f64::NEG_INFINITY, f64::max);
    Estimate { height: height + margin, least, margin }
}

/// Adds `weight` times each variable's part in how far the function's plane lies above it. This guides
/// branching only: it proves nothing.
pub(super) fn add_errors(function: &General, cell: &Cell, weight: f64, errors: &mut [f64]) {
    if let Some(composite) = function.composite() {
        let of_forms = plane_on(function, composite, cell).0.errors();
        for (form, error) in function.forms().iter().zip(of_forms).filter(|entry| entry.1 > 0.0) {
            let reach = |&(j, a): &(usize, f64)| a.abs() * cell.radius[j];
            let total = form.terms.iter().map(reach).sum::<f64>().max(f64::MIN_POSITIVE);
            form.terms
                .iter()
                .for_each(|term| errors[term.0] += weight * error * (reach(term) / total));
        }
        return;
    }
    let middle = function.value(&cell.center[..cell.n]);
    let mut point = cell.center[..cell.n].to_vec();
    for (j, error) in errors[..cell.n].iter_mut().enumerate() {
        let ends = [1.0, -1.0].map(|side| {
            point[j] = cell.center[j] + side * cell.radius[j];
            function.value(&point)
        });
        point[j] = cell.center[j];
        // The second part sees a kink that passes between the axes.
        let bend = (ends[0].midpoint(ends[1]) - middle).max(0.0);
        *error += weight * (bend + KINK_SHARE * cell.radius[j] * middle.abs());
    }
}
