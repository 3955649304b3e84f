//! Bounds on the least distance between `count >= 2` points, from the size of their region alone.

use crate::geometry::plane::{self, Point};
use std::f64::consts::PI;

/// A share that covers the rounding errors of each formula.
const MARGIN: f64 = 1.0 + 1e-12;

/// In a convex polygon with the area `A` and the perimeter `P`, points that are `d` apart number at most
/// `2 A / (sqrt(3) d²) + P / (2 d) + 1` (Oler, 1961).
pub(super) fn in_polygon(corners: &[Point], count: usize) -> f64 {
    let (mut area, mut perimeter) = (0.0, 0.0);
    for (from, to) in plane::sides(corners) {
        area += 0.5 * plane::cross(plane::minus(from, corners[0]), plane::minus(to, corners[0]));
        perimeter += plane::length(plane::minus(to, from));
    }
    let [a, b, c] = [2.0 * area.abs() / 3.0_f64.sqrt(), 0.5 * perimeter, count as f64 - 1.0];
    MARGIN * (b + (b * b + 4.0 * a * c).sqrt()) / (2.0 * c)
}

/// The angle `d` on the unit sphere has `cos d >= (cot² w - 1) / 2`, with `w = count π / (6 (count - 2))` (Fejes Tóth, 1943).
pub(super) fn on_sphere(count: usize) -> f64 {
    if count == 2 {
        return PI;
    }
    let w = count as f64 * PI / (6.0 * (count as f64 - 2.0));
    MARGIN * (0.5 * (w.tan().powi(-2) - 1.0) - 16.0 * f64::EPSILON).acos()
}

/// The lesser of two bounds in a box. Along an axis of the width `w`, the squared distances of all pairs add up to at most
/// `floor(count² / 4) w²`. And the balls of diameter `d` about the points fit into the box widened by `d`.
pub(super) fn in_box(widths: &[f64], count: usize) -> f64 {
    let n_pairs = (count * (count - 1) / 2) as f64;
    let squares: f64 = widths.iter().map(|width| width * width).sum();
    let widths: Vec<f64> = widths.iter().copied().filter(|&width| width > 0.0).collect();
    // The logarithm of the volume of a ball of diameter 1, by its recurrence over every second dimension.
    let ball: f64 = (2..=widths.len()).rev().step_by(2).map(|n| (0.5 * PI / n as f64).ln()).sum();
    let fits = |d: f64| {
        (count as f64).ln() + ball <= widths.iter().map(|width| (width / d).ln_1p()).sum::<f64>()
    };
    let (mut low, mut high) = (0.0, (squares * (count * count / 4) as f64 / n_pairs).sqrt());
    for _ in 0..f64::MANTISSA_DIGITS + 10 {
        let middle = 0.5 * (low + high);
        if fits(middle) { low = middle } else { high = middle }
    }
    MARGIN * high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounds_are_attained_by_regular_layouts() {
        let triangle = [[0.0, 0.0], [3.0, 0.0], [1.5, 1.5 * 3.0_f64.sqrt()]];
        let icosahedron = (1.0 / 5.0_f64.sqrt()).acos();
        let pairs = [
            (in_polygon(&triangle, 10), 1.0),
            (in_polygon(&triangle[..2], 7), 0.5),
            (on_sphere(6), 0.5 * PI),
            (on_sphere(12), icosahedron),
            (in_box(&[1.0; 3], 4), 2.0_f64.sqrt()),
            (in_box(&[6.0, 0.0], 4), 2.0),
        ];
        for (bound, attained) in pairs {
            assert!((attained..attained + 1e-10).contains(&bound), "{bound} for {attained}");
        }
        // A face-centred cubic lattice has 4,631 points in this cube.
        assert!((0.5_f64.sqrt()..0.81).contains(&in_box(&[10.0; 3], 4_631)));
    }
}
