//! The patches of a map: convex polygons, which lose the corners that break a condition.
//!
//! Each condition is tested by a convex function, so all points between corners that break it break it too. On the sphere
//! the functions take vectors, and a patch's points lie within its slack of the mixtures of its corners' vectors.

use super::{Cut, MapGround, Patches};
use crate::geometry::cell::{Cell, Line};
use crate::geometry::hull;
use crate::geometry::plane::{self, Point, Rectangle};
use crate::geometry::sphere::{self, Vector};
use crate::region::Kind;
use crate::region::polygons::Polygons;
use crate::search::fences::{self, Fences};
use crate::search::index::Item;
use crate::search::zones::repulsion;
use std::ops::ControlFlow::{Break, Continue};

/// A corner is cut off only if it breaks its condition by this share of the patch's diameter.
const LEAST_DEPTH: f64 = 0.01;

/// A cut is not made if it leaves more corners than this, and more than there were.
const MAX_CORNERS: usize = 16;

/// The most times that a patch's corners are tested against the obstacles and the rules in one go.
const MAX_ROUNDS: usize = 6;

/// A patch that more edges cross is not cut down to them.
const MAX_EDGES: usize = 2_000;

#[derive(Clone, Debug)]
pub(crate) struct Patch {
    cell: Cell,
    corners: Vec<Vector>,
    /// The mean of the corners.
    mean: Vector,
    /// The greatest distance between two corners.
    span: f64,
    sag: f64,
    /// The sag and the rounding errors together.
    slack: f64,
    /// Whether it is known to lie in the region, and outside all solid and barred polygons.
    is_free: bool,
}

fn squared_chord(a: Vector, b: Vector) -> f64 {
    let offset = sphere::plus(a, -1.0, b);
    sphere::dot(offset, offset)
}

/// The share of the way from `inner` to `outer` that lies within `radius` of `center`, as `inner` does.
fn share_within(inner: Vector, outer: Vector, center: Vector, radius: f64) -> f64 {
    let (along, offset) = (sphere::plus(outer, -1.0, inner), sphere::plus(inner, -1.0, center));
    let [a, b, c] = [
        sphere::dot(along, along),
        sphere::dot(along, offset),
        radius * radius - sphere::dot(offset, offset),
    ];
    let root = (b * b + a * c).sqrt();
    if b > 0.0 { c / (b + root) } else { (root - b) / a }
}

impl MapGround<'_> {
    fn patch(&self, cell: Cell, is_free: bool) -> Patch {
        let corners: Vec<Vector> =
            cell.corners().iter().map(|&at| self.surface.embed(at)).collect();
        let share = 1.0 / corners.len() as f64;
        let mean = corners.iter().fold([0.0; 3], |sum, &corner| sphere::plus(sum, share, corner));
        let mut square: f64 = 0.0;
        for (k, &a) in corners.iter().enumerate() {
            square = corners[..k].iter().map(|&b| squared_chord(a, b)).fold(square, f64::max);
        }
        let sag = if self.surface.is_sphere() { self.surface.sag(cell.extent()) } else { 0.0 };
        let slack = sag + self.surface.length_of(cell.noise());
        Patch { cell, corners, mean, span: square.sqrt(), sag, slack, is_free }
    }

    fn replaced(&self, patch: &Patch, cell: Option<Cell>) -> Cut<Patch> {
        match cell {
            Some(cell) if cell.corners().len() > MAX_CORNERS.max(patch.corners.len()) => Cut::Whole,
            cell => Cut::of(cell.map(|cell| self.patch(cell, patch.is_free))),
        }
    }

    /// Cuts off the points that are nearer than `distance` to all `centers`.
    fn without_lens(&self, patch: &Patch, centers: &[Vector], distance: f64) -> Cut<Patch> {
        let radius = distance - patch.slack;
        let is_within = |corner: Vector, radius: f64| {
            radius > 0.0 && centers.iter().all(|&own| squared_chord(corner, own) < radius * radius)
        };
        let is_lost = |k: usize| is_within(patch.corners[k], radius);
        if !patch.corners.iter().any(|&corner| is_within(corner, radius - LEAST_DEPTH * patch.span))
        {
            return if (0..patch.corners.len()).all(is_lost) { Cut::Nothing } else { Cut::Whole };
        }
        let share = |lost: usize, kept: usize| {
            centers
                .iter()
                .map(|&own| share_within(patch.corners[lost], patch.corners[kept], own, radius))
                .fold(1.0, f64::min)
        };
        self.replaced(patch, patch.cell.trimmed(is_lost, share))
    }

    /// The depth from which a rule's cut is worth making. It falls with the square of the patch's size, as does the depth of a
    /// circle's arc. Otherwise no proof would end where places can slide along such an arc.
    fn least_depth(&self, patch: &Patch) -> f64 {
        LEAST_DEPTH * patch.span * patch.span
            / self.surface.length_of(plane::magnitude(self.extent.widths())).max(patch.span)
    }

    /// Cuts off the mixtures of corners at which the mixture of their `values` is negative.
    fn without_negative(&self, patch: &Patch, values: &[f64]) -> Cut<Patch> {
        let depth = self.least_depth(patch);
        if values.iter().all(|&value| value >= -depth) && values.iter().any(|&value| value >= 0.0) {
            return Cut::Whole;
        }
        self.replaced(
            patch,
            patch.cell.trimmed(
                |k| values[k] < 0.0,
                |lost, kept| values[lost] / (values[lost] - values[kept]),
            ),
        )
    }

    fn away_from(&self, patch: &Patch, item: &Item, distance: f64) -> Cut<Patch> {
        if item.shape.is_point() {
            let center = self.surface.embed(item.shape.nearest(patch.mean));
            return self.without_lens(
                patch,
                &[center],
                self.surface.chord(distance - item.shape.rounding(patch.mean)) - self.tolerance,
            );
        }
        let values = repulsion(
            item,
            distance - self.tolerance,
            &patch.corners,
            patch.sag,
            patch.slack - patch.sag,
        );
        values.map_or(Cut::Whole, |values| self.without_negative(patch, &values))
    }

    /// The first cut that an obstacle or a rule's distance makes at a corner.
    fn cut_by_distances(&self, patch: &Patch, radius: f64) -> Cut<Patch> {
        let clearance = self.factor * radius;
        let of_obstacles = patch.corners.iter().filter_map(|&p| self.terrain.nearest(p));
        let of_obstacles = of_obstacles
            .filter(|found| found.value < clearance)
            .map(|found| self.away_from(patch, found.item, clearance / found.item.factor));
        let repelling =
            self.terrain.zones.iter().filter(|zone| !zone.attracts && zone.distance > 0.0);
        let of_repelling = repelling.flat_map(|zone| {
            let near = patch.corners.iter().filter_map(|&p| zone.features.index.nearest(p));
            near.filter(|found| found.value < zone.distance)
                .map(|found| self.away_from(patch, found.item, zone.distance))
        });
        let attracting = self.terrain.zones.iter().filter(|zone| zone.attracts);
        let of_attracting = attracting.map(|zone| {
            self.without_negative(
                patch,
                &zone.attraction(patch.cell.corners(), patch.mean, patch.slack),
            )
        });
        of_obstacles
            .chain(of_repelling)
            .chain(of_attracting)
            .find(|cut| !matches!(cut, Cut::Whole))
            .unwrap_or(Cut::Whole)
    }

    /// The cell cut down to the region, and to the outside of the polygons in which no place with this `radius` lies.
    /// The flag says whether no edge crosses what is left.
    fn fenced(&self, mut cell: Cell, radius: f64) -> Option<(Cell, bool)> {
        let mut is_free = true;
        match &self.terrain.area.kind {
            Kind::Box(_) => {}
            Kind::Hull(corners) => (cell, is_free) = toward_hull(cell, corners)?,
            Kind::SphericalHull(hull) => {
                let (all, center): (Vec<u32>, Point) =
                    ((0..hull.n_sides() as u32).collect(), cell.center());
                let sides = hull.sides_near(
                    &all,
                    self.surface.embed(center),
                    self.surface.reach(&cell, center),
                )?;
                (cell, is_free) = (hull.clip(&cell, &sides)?, sides.is_empty());
            }
            Kind::Polygons(region) => (cell, is_free) = on_one_side(cell, region, true)?,
        }
        let solids = Some(&self.terrain.obstacles.solids)
            .filter(|set| radius > 0.0 && !set.rings.is_empty());
        for set in self.terrain.barred().chain(solids) {
            let (part, is_clear) = on_one_side(cell, set, false)?;
            (cell, is_free) = (part, is_free && is_clear);
        }
        Some((cell, is_free))
    }

    fn restricted(&self, patch: &Patch, radius: f64) -> Option<Patch> {
        let mut patch = match patch.is_free {
            true => patch.clone(),
            false => self
                .fenced(patch.cell.clone(), radius)
                .map(|(cell, is_free)| self.patch(cell, is_free))?,
        };
        let center = patch.cell.center();
        if self.terrain.rules_out(center, self.surface.reach(&patch.cell, center)) {
            return None;
        }
        for _ in 0..MAX_ROUNDS {
            match self.cut_by_distances(&patch, radius) {
                Cut::Whole => break,
                cut => patch = cut.left_of(patch)?,
            }
        }
        Some(patch)
    }
}

/// The cell without the corners that lie well outside a convex polygon, whose `corners` run counterclockwise.
/// The flag says whether none lay outside at all.
fn toward_hull(mut cell: Cell, corners: &[Point]) -> Option<(Cell, bool)> {
    let extent = Rectangle::around(corners).widened(cell.noise());
    let normals = [[1.0, 0.0], [0.0, 1.0]]
        .into_iter()
        .flat_map(|normal: Point| [(extent.lower, normal), (extent.upper, normal.map(|c| -c))]);
    let sides = plane::sides(corners)
        .filter(|(from, to)| from != to)
        .map(|(from, to)| (from, plane::left_normal(from, to)));
    let lines: Vec<Line> =
        normals.chain(sides).map(|(through, normal)| Line { through, normal }).collect();
    let margin = 4.0 * cell.noise().max(f64::EPSILON * extent.magnitude());
    let least = margin + LEAST_DEPTH * plane::magnitude(cell.extent().widths());
    let mut is_inside = true;
    for corner in cell.corners().to_vec() {
        let line =
            lines.iter().copied().min_by(|a, b| a.height(corner).total_cmp(&b.height(corner)))?;
        is_inside &= line.height(corner) >= 0.0;
        // The side is moved out as far as any corner of the polygon needs, whatever the rounding of its direction.
        let lowest = corners.iter().map(|&at| line.height(at)).fold(0.0, f64::min);
        let heights = || cell.corners().iter().map(|&at| line.height(at) - lowest);
        if heights().all(|height| height < -margin) {
            return None;
        } else if cell.corners().len() < MAX_CORNERS && heights().any(|height| height < -least) {
            let through = plane::plus(line.through, lowest - margin, line.normal);
            let [_, inner] = cell.cut(Line { through, ..line });
            cell = inner?;
        }
    }
    Some((cell, is_inside))
}

/// The cell cut down toward the hull of its points that are in the `set` or, unless it is `inside`, not in it. That hull is spanned by
/// such corners and the edges' parts in the cell. The flag says whether no edge crosses the cell.
fn on_one_side(cell: Cell, set: &Polygons, inside: bool) -> Option<(Cell, bool)> {
    if matches!(fences::crossing(&cell, [set].into_iter()), Fences::None) {
        let is_wide = cell.is_wide();
        return (set.holds(cell.center()) == inside).then_some((cell, is_wide));
    }
    let mut points: Vec<Point> =
        cell.corners().iter().copied().filter(|&at| set.holds(at) == inside).collect();
    let visit = set.visit_edges(cell.extent().widened(cell.noise()), &mut |from, to| {
        points.extend(cell.part_of(from, to).into_iter().flatten());
        if points.len() > 2 * MAX_EDGES { Break(()) } else { Continue(()) }
    });
    if visit.is_break() || points.is_empty() {
        return Some((cell, false));
    }
    toward_hull(cell, &hull::corners(points)).map(|(cell, _)| (cell, false))
}

impl Patches for MapGround<'_> {
    type Patch = Patch;

    fn root(&self) -> Patch {
        self.patch(Cell::new(Rectangle::around(&self.terrain.area.enclosure()).corners()), false)
    }

    fn part_of_root(&self, lower: &[f64], upper: &[f64]) -> Option<Patch> {
        let rectangle = Rectangle { lower: [lower[0], lower[1]], upper: [upper[0], upper[1]] };
        Some(self.patch(Cell::new(rectangle.corners()), false))
    }

    fn has_mirrors(&self) -> bool {
        self.is_empty() && self.rectangle().is_some()
    }

    /// On an empty globe, one place can be turned to the north pole, and then another to the prime meridian.
    fn anchors(&self) -> Vec<Patch> {
        let anchors = [vec![[0.0, 90.0]], vec![[0.0, -90.0], [0.0, 90.0]]].into_iter();
        anchors
            .filter(|_| self.is_globe() && self.is_empty())
            .map(|corners| self.patch(Cell::new(corners), true))
            .collect()
    }

    fn restrict(&self, patch: &Patch, radius: f64) -> Cut<Patch> {
        let is_plain = self.is_empty()
            && !self.is_inside()
            && (patch.is_free || matches!(self.terrain.area.kind, Kind::Box(_)));
        if is_plain { Cut::Whole } else { Cut::of(self.restricted(patch, radius)) }
    }

    fn avoid(&self, patch: &Patch, other: &Patch, distance: f64) -> Cut<Patch> {
        if squared_chord(patch.mean, other.mean) >= (distance + patch.span).powi(2) {
            return Cut::Whole;
        }
        self.without_lens(patch, &other.corners, distance - other.slack)
    }

    fn halves(&self, patch: &Patch) -> Vec<Patch> {
        let fences = (!patch.is_free).then(|| fences::crossing(&patch.cell, self.terrain.fenced()));
        let line = match fences {
            Some(Fences::Few(line)) => line,
            _ => self.surface.halving_line(patch.cell.extent()),
        };
        patch
            .cell
            .cut(line)
            .into_iter()
            .flatten()
            .map(|cell| self.patch(cell, patch.is_free))
            .collect()
    }

    fn diameter(&self, patch: &Patch) -> f64 {
        patch.span + 2.0 * patch.slack
    }

    fn center(&self, patch: &Patch) -> Vec<f64> {
        self.point_at(patch.cell.center())
    }

    fn work(&self, patch: &Patch) -> u64 {
        patch.corners.len() as u64
    }
}
