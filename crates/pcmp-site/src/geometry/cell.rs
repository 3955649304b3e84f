//! Convex polygons that can be cut, and that know their own rounding error.

use super::plane::{self, Point, Rectangle};

/// The points with `normal'(x - through) = 0`, for a unit `normal`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub(crate) through: Point,
    pub(crate) normal: Point,
}

impl Line {
    /// The line on which coordinate `axis` has `value`.
    pub(crate) fn across(axis: usize, value: f64) -> Self {
        Self { through: [value; 2], normal: if axis == 0 { [1.0, 0.0] } else { [0.0, 1.0] } }
    }

    pub(crate) fn height(self, at: Point) -> f64 {
        plane::dot(self.normal, plane::minus(at, self.through))
    }

    /// The coordinate that is constant on the line, if one is.
    fn axis(self) -> Option<usize> {
        (0..2).find(|&axis| self.normal[1 - axis] == 0.0)
    }

    /// A bound on the error of [`height`](Self::height): the normal, the difference and the
    /// product each add a rounding error or two.
    fn rounding(self, at: Point) -> f64 {
        match self.axis() {
            Some(_) => 0.0,
            None => 4.0 * f64::EPSILON * plane::magnitude(plane::minus(at, self.through)),
        }
    }
}

/// How a segment passes through a cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    pub(crate) line: Line,
    /// How much of the line's way through the cell the segment covers, up to 1.
    pub(crate) share: f64,
}

/// A convex polygon, a segment or a point.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    corners: Vec<Point>,
    /// How far rounding may have moved the sides from where exact cuts would have them.
    drift: f64,
}

impl Cell {
    pub(crate) fn new(corners: Vec<Point>) -> Self {
        Self { corners, drift: 0.0 }
    }

    pub(crate) fn corners(&self) -> &[Point] {
        &self.corners
    }

    pub(crate) fn extent(&self) -> Rectangle {
        Rectangle::around(&self.corners)
    }

    pub(crate) fn center(&self) -> Point {
        self.mixture(std::iter::repeat(1.0 / self.corners.len() as f64))
    }

    /// The mean of the corners with the given `shares`, which sum to 1.
    pub(crate) fn mixture(&self, shares: impl IntoIterator<Item = f64>) -> Point {
        let first = self.corners[0];
        let offset = self.corners.iter().zip(shares).fold([0.0; 2], |sum, (&corner, share)| {
            plane::plus(sum, share, plane::minus(corner, first))
        });
        plane::plus(first, 1.0, offset)
    }

    /// How uncertain a point of the cell is: by the drift, and by the spacing of the numbers.
    pub(crate) fn noise(&self) -> f64 {
        self.drift + 2.0 * f64::EPSILON * self.extent().magnitude()
    }

    /// Whether the centre is so far from the sides that rounding cannot put it beyond one.
    pub(crate) fn is_wide(&self) -> bool {
        /// Well above the few times the noise by which a segment may enter unnoticed.
        const SAFETY: f64 = 256.0;
        let center = self.center();
        let margin = SAFETY * self.noise();
        plane::sides(&self.corners).all(|(from, to)| {
            let along = plane::minus(to, from);
            plane::cross(along, plane::minus(center, from)) > margin * plane::length(along)
        })
    }

    /// The parts below and above `line`, where they are not empty.
    pub(crate) fn cut(&self, line: Line) -> [Option<Self>; 2] {
        let mut parts = [(); 2].map(|()| Vec::with_capacity(self.corners.len() + 1));
        let mut added_drift: f64 = 0.0;
        for (from, to) in plane::sides(&self.corners) {
            let height = line.height(from);
            if height <= 0.0 {
                parts[0].push(from);
            }
            if height >= 0.0 {
                parts[1].push(from);
            }
            if let Some((point, error)) = meet(from, to, line) {
                added_drift = added_drift.max(error);
                parts.iter_mut().for_each(|part| part.push(point));
            }
        }
        parts.map(|mut corners| {
            plane::drop_repeats(&mut corners);
            (!corners.is_empty()).then_some(Self { corners, drift: self.drift + added_drift })
        })
    }

    /// The cell without the corners that `is_lost` names, unless that leaves nothing. `share(lost, kept)` says how much of
    /// the side between two corners goes with the first.
    pub(crate) fn trimmed(
        &self,
        is_lost: impl Fn(usize) -> bool,
        share: impl Fn(usize, usize) -> f64,
    ) -> Option<Self> {
        let n = self.corners.len();
        let mut corners = Vec::with_capacity(n + 2);
        for k in 0..n {
            let next = if k + 1 == n { 0 } else { k + 1 };
            corners.extend((!is_lost(k)).then_some(self.corners[k]));
            if is_lost(k) != is_lost(next) {
                let (lost, kept) = if is_lost(k) { (k, next) } else { (next, k) };
                corners.push(plane::between(
                    self.corners[lost],
                    self.corners[kept],
                    share(lost, kept),
                ));
            }
        }
        plane::drop_repeats(&mut corners);
        let magnitude = corners.iter().copied().map(plane::magnitude).reduce(f64::max)?;
        Some(Self { corners, drift: self.drift + 2.0 * f64::EPSILON * magnitude })
    }

    /// The part of a segment that lies in the cell or within its noise of it.
    pub(crate) fn part_of(&self, from: Point, to: Point) -> Option<[Point; 2]> {
        let (noise, extent) = (self.noise(), self.extent());
        let along_axes = (0..2).flat_map(|axis| {
            let Line { through, normal } = Line::across(axis, extent.upper[axis]);
            [Line::across(axis, extent.lower[axis]), Line { through, normal: normal.map(|c| -c) }]
        });
        // The direction of a very short side is mostly rounding.
        let sides = plane::sides(&self.corners)
            .filter(|&(from, to)| plane::magnitude(plane::minus(to, from)) > noise)
            .map(|(from, to)| Line { through: from, normal: plane::left_normal(from, to) });
        let mut shares = [0.0, 1.0_f64];
        for line in along_axes.chain(sides) {
            let lowest = self.corners.iter().map(|&at| line.height(at)).fold(0.0, f64::min);
            let [first, last] =
                [from, to].map(|at| line.height(at) + line.rounding(at) + noise - lowest);
            match (first < 0.0, last < 0.0) {
                (true, true) => return None,
                (true, false) => shares[0] = shares[0].max(first / (first - last)),
                (false, true) => shares[1] = shares[1].min(first / (first - last)),
                (false, false) => {}
            }
        }
        (shares[0] <= shares[1]).then(|| shares.map(|share| plane::between(from, to, share)))
    }

    /// How the segment passes through the cell, unless it misses it or only grazes it within
    /// rounding. So a cell that was cut along a segment is not crossed by it again.
    pub(crate) fn crossing(&self, from: Point, to: Point) -> Option<Crossing> {
        let (near, far) = plane::nearer_first(from, to, self.corners[0]);
        let line = Line { through: near, normal: plane::left_normal(near, far) };
        let noise = self.noise();
        let reaches = |sign: f64| {
            self.corners.iter().any(|&at| sign * line.height(at) > noise + line.rounding(at))
        };
        if from == to || !reaches(1.0) || !reaches(-1.0) {
            return None;
        }

        let direction = [line.normal[1], -line.normal[0]];
        let position = |at: Point| plane::dot(direction, plane::minus(at, near));
        let on_line = plane::sides(&self.corners).filter_map(|(from, to)| {
            if line.height(from) == 0.0 { Some(from) } else { Some(meet(from, to, line)?.0) }
        });
        let (enters, leaves) =
            on_line.map(position).fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), at| {
                (low.min(at), high.max(at))
            });
        let covered = leaves.min(position(far)) - enters.max(0.0);
        // Across a cell without width, the line's way has no length.
        let share = if leaves > enters { covered / (leaves - enters) } else { 1.0 };
        (covered >= 0.0 && share > 0.0).then_some(Crossing { line, share })
    }
}

/// Where `line` passes strictly between two corners, and a bound on that point's rounding error.
fn meet(from: Point, to: Point, line: Line) -> Option<(Point, f64)> {
    let heights = [line.height(from), line.height(to)];
    if heights[0].min(heights[1]) >= 0.0 || heights[0].max(heights[1]) <= 0.0 {
        return None;
    }
    // From the nearer corner, so that a far one adds no error.
    let (near, far) = if heights[0].abs() <= heights[1].abs() { (from, to) } else { (to, from) };
    let share = heights[0].abs().min(heights[1].abs()) / (heights[0] - heights[1]).abs();
    let mut point = plane::between(near, far, share);
    if let Some(axis) = line.axis() {
        point[axis] = line.through[axis];
        if near[1 - axis] == far[1 - axis] {
            return Some((point, 0.0));
        }
    }
    // The step has three rounding errors of half a unit, and the sum one in each coordinate.
    let step = plane::magnitude(plane::minus(point, near));
    Some((point, f64::EPSILON * (plane::magnitude(point) + 2.0 * step) + line.rounding(near)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use pcmp_testkit::Random;

    fn area(cell: &Cell) -> f64 {
        0.5 * plane::sides(cell.corners()).map(|(from, to)| plane::cross(from, to)).sum::<f64>()
    }

    #[test]
    fn a_cut_keeps_the_area_and_ends_the_crossing() {
        let mut random = Random::new(1);
        for _ in 0..200 {
            let mut cell = Cell::new(Rectangle { lower: [-1.0; 2], upper: [2.0; 2] }.corners());
            for _ in 0..12 {
                let from = cell.center();
                let to = [random.between(-9.0, 9.0), random.between(-9.0, 9.0)];
                let crossing = cell.crossing(from, to).unwrap();
                let [below, above] = cell.cut(crossing.line).map(Option::unwrap);
                assert!((area(&below) + area(&above) - area(&cell)).abs() < 1e-14);
                assert!(below.crossing(from, to).is_none() && above.crossing(from, to).is_none());
                cell = above;
            }
        }
    }

    #[test]
    fn a_crossing_says_how_far_the_segment_reaches() {
        let cell = Cell::new(Rectangle { lower: [0.0; 2], upper: [4.0; 2] }.corners());
        let share = |from, to| cell.crossing(from, to).map(|crossing| crossing.share);
        assert_eq!(share([-1.0, 1.0], [9.0, 1.0]), Some(1.0));
        assert_eq!(share([-1.0, 1.0], [1.0, 1.0]), Some(0.25));
        assert_eq!(share([5.0, 1.0], [9.0, 1.0]), None);
        assert_eq!(share([0.0, 0.0], [4.0, 0.0]), None);
    }
}
