//! One term of a function, on a box.

use crate::bounds::Ranges;
use crate::simd::{greater, lesser};

pub(super) type Range = (f64, f64);

/// `product * x * y + slopes[0] * x + slopes[1] * y`, for two coordinates. If they are the same, the second slope is zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub(super) coordinates: [usize; 2],
    pub(super) product: f64,
    pub(super) slopes: [f64; 2],
}

impl Term {
    /// `square * x² + slope * x`.
    pub(super) fn of_one(coordinate: usize, square: f64, slope: f64) -> Self {
        Self { coordinates: [coordinate; 2], product: square, slopes: [slope, 0.0] }
    }

    pub(super) fn has_one_coordinate(&self) -> bool {
        self.coordinates[0] == self.coordinates[1]
    }

    /// Whether it is a square whose tangents lie above it. Any other term that is not linear needs branching.
    pub(super) fn is_concave(&self) -> bool {
        self.has_one_coordinate() && self.product < 0.0
    }

    /// Whether one line lies as close above it as any lines can.
    pub(super) fn is_convex(&self) -> bool {
        self.has_one_coordinate() && self.product >= 0.0
    }

    pub(super) fn size(&self) -> f64 {
        self.product.abs() + self.slopes[0].abs() + self.slopes[1].abs()
    }

    #[inline]
    pub(super) fn at(&self, x: f64, y: f64) -> f64 {
        (self.product * y + self.slopes[0]) * x + self.slopes[1] * y
    }

    /// The greatest value of `sign` times the term.
    #[inline]
    pub(super) fn greatest(&self, sign: f64, ranges: &Ranges) -> f64 {
        let [(left, right), (low, high)] = self.coordinates.map(|k| ranges.get(k));
        let at = |x: f64, y: f64| sign * self.at(x, y);
        let on_diagonal = greater(at(left, low), at(right, high));
        if !self.has_one_coordinate() {
            greater(on_diagonal, greater(at(left, high), at(right, low)))
        } else if sign * self.product < 0.0 {
            let vertex = lesser(greater(-0.5 * self.slopes[0] / self.product, left), right);
            at(vertex, vertex)
        } else {
            on_diagonal
        }
    }

    /// Where a square takes the value `level`, in ascending order.
    fn roots(&self, level: f64) -> Option<Range> {
        let (square, slope) = (self.product, self.slopes[0]);
        let discriminant = slope * slope + 4.0 * square * level;
        // This form of the roots has no cancellation.
        let half_sum = -0.5 * (slope + discriminant.sqrt().copysign(slope));
        let [first, second] = [half_sum / square, -level / half_sum];
        (discriminant > 0.0).then(|| (lesser(first, second), greater(first, second)))
    }

    /// Narrows `ranges` to where the term can reach `level`, which it does somewhere within them.
    #[inline]
    pub(super) fn narrow(&self, level: f64, ranges: &mut Ranges) {
        let [k, l] = self.coordinates;
        if k != l {
            // For each value of one factor, the other does best at one of its ends.
            for (own, other, [slope, other_slope]) in
                [(k, l, self.slopes), (l, k, [self.slopes[1], self.slopes[0]])]
            {
                let [first, second] = [ranges.lower[other], ranges.upper[other]].map(|end| {
                    where_reached(
                        self.product * end + slope,
                        level - other_slope * end,
                        ranges.get(own),
                    )
                });
                let hull = first
                    .into_iter()
                    .chain(second)
                    .reduce(|a, b| (lesser(a.0, b.0), greater(a.1, b.1)));
                hull.into_iter().for_each(|hull| ranges.narrow(own, hull));
            }
        } else if self.product == 0.0 {
            where_reached(self.slopes[0], level, ranges.get(k))
                .into_iter()
                .for_each(|own| ranges.narrow(k, own));
        } else if let Some((left, right)) = self.roots(level) {
            match ranges.get(k) {
                _ if self.product < 0.0 => ranges.narrow(k, (left, right)),
                (lower, upper) if lower > left => ranges.narrow(k, (lesser(right, upper), upper)),
                (lower, upper) if upper < right => ranges.narrow(k, (lower, greater(left, lower))),
                _ => {}
            }
        }
    }

    /// The slope and the intercept of a line above the lesser of a convex term and `cap`, on a range.
    ///
    /// If the term exceeds the cap at only one end, that is the secant from the other end to where it reaches the cap.
    pub(super) fn secant(&self, cap: f64, (mut lower, mut upper): Range) -> (f64, f64) {
        let slope = |lower: f64, upper: f64| self.product * (lower + upper) + self.slopes[0];
        match self.roots(cap).filter(|_| self.product > 0.0) {
            Some((_, right)) if lower < right && right < upper && slope(lower, right) >= 0.0 => {
                upper = right
            }
            Some((left, _)) if lower < left && left < upper && slope(left, upper) <= 0.0 => {
                lower = left
            }
            _ => {}
        }
        (slope(lower, upper), -self.product * lower * upper)
    }
}

/// The part of a range on which `slope * x >= level`, if there is one.
#[inline]
fn where_reached(slope: f64, level: f64, (lower, upper): Range) -> Option<Range> {
    let clamped = |x: f64| lesser(greater(x, lower), upper);
    match (slope * lower >= level, slope * upper >= level) {
        (true, true) => Some((lower, upper)),
        (true, false) => Some((lower, clamped(level / slope))),
        (false, true) => Some((clamped(level / slope), upper)),
        (false, false) => None,
    }
}
