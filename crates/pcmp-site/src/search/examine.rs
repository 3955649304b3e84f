//! One cell of the search: its tighter bound, the points that it offers, and where it is cut.

use super::fences::{self, Fences};
use super::index::{Found, Item, Query};
use super::{Open, Search, game};
use crate::geometry::cell::Line;
use crate::geometry::plane::Point;
use crate::geometry::sphere::Vector;

/// Among points, a game rarely closes a cell whose reach is above this many times their distance.
const GAME_REACH: f64 = 0.5;

/// A game with more corners costs more than halving the cell.
const MAX_GAME_CORNERS: usize = 12;

/// Three items fix a place, and a cell inherits those that mattered to its parent.
const MAX_GAME_ROUNDS: usize = 4;

/// A cell is cut along an obstacle that covers this share of its way through.
const RUNS_ACROSS: f64 = 0.5;

/// A bound within this many times its rounding margin of the best value cannot be lowered further.
const BLUR: f64 = 4.0;

impl<'a> Search<'a> {
    /// Closes the cell, or returns its parts.
    pub(super) fn examine(&mut self, mut open: Open<'a>) -> Vec<Open<'a>> {
        let center = open.cell.center();
        let fences = match open.is_free {
            true => Fences::None,
            false => fences::crossing(&open.cell, self.terrain.fenced()),
        };
        if !open.is_free && matches!(fences, Fences::None) {
            if self.terrain.is_off_limits(center) {
                return Vec::new();
            } else if self.terrain.obstacles.solids.holds(center) {
                // All of it has the clearance zero, which may be the best there is.
                open.bound = 0.0;
            }
            open.is_free = self.terrain.fenced().next().is_none() || open.cell.is_wide();
        }
        if open.distance * open.nearest.factor > self.best_clearance() {
            self.offer(center, &open);
        }

        let reach = self.surface.reach(&open.cell, center);
        let is_promising = !open.nearest.shape.is_point() || reach <= GAME_REACH * open.distance;
        if open.bound > self.cutoff() && (is_promising || self.has_rules()) {
            self.tighten(&mut open, reach);
        }
        let Some(open) = self.unless_closed(open) else { return Vec::new() };
        let blur = BLUR * self.margin(&open, center);
        let is_tiny = reach * open.nearest.factor <= blur;
        let line = match fences {
            _ if open.bound <= self.best_clearance() + blur => None,
            Fences::Few(line) => Some(line),
            Fences::Many(line) if is_tiny => Some(line),
            _ if is_tiny => None,
            _ => Some(self.dividing_line(&open)),
        };
        let Some(line) = line else {
            self.stalled = self.stalled.max(open.bound);
            self.blur = self.blur.max(blur);
            self.put_aside(open);
            return Vec::new();
        };
        open.cell
            .cut(line)
            .into_iter()
            .flatten()
            .filter_map(|cell| self.open(cell, &open))
            .collect()
    }

    /// What rounding adds to the cell's bound.
    fn margin(&self, open: &Open, center: Point) -> f64 {
        let noise = self.surface.length_of(open.cell.noise());
        open.nearest.factor * (noise + open.nearest.shape.rounding(self.surface.embed(center)))
    }

    /// Along an obstacle that runs across the cell, since the distance to it is linear on either
    /// side; otherwise across the cell's longer extent.
    fn dividing_line(&self, open: &Open) -> Line {
        let items = [open.nearest].into_iter().chain(open.binding.iter().copied());
        let mut crossings = items
            .filter_map(|item| item.shape.ends())
            .filter_map(|(from, to)| fences::in_same_turn(self.surface, &open.cell, from, to));
        if let Some(crossing) = crossings.find(|crossing| crossing.share >= RUNS_ACROSS) {
            return crossing.line;
        }
        self.surface.halving_line(open.cell.extent())
    }

    /// Lowers the cell's bound by games. Each offers its best point, and the item nearest to that
    /// joins the next.
    fn tighten(&mut self, open: &mut Open<'a>, reach: f64) {
        let clipped = match self.area.spherical_hull() {
            Some(hull) => hull.clip(&open.cell, &open.hull_sides),
            None => Some(open.cell.clone()),
        };
        let Some(cell) = clipped else {
            open.bound = f64::NEG_INFINITY;
            return;
        };
        if cell.corners().len() > MAX_GAME_CORNERS {
            return;
        }
        let corners: Vec<Vector> =
            cell.corners().iter().map(|&at| self.surface.embed(at)).collect();
        let extent = cell.extent();
        let sag = self.surface.sag(extent);
        let noise = self.surface.length_of(cell.noise());

        let mut items: Vec<&Item> = Vec::new();
        let mut rows: Vec<Vec<f64>> = Vec::new();
        let mut joining = std::mem::take(&mut open.binding);
        joining.push(open.nearest);
        let mut conditions =
            self.conditions(&cell, &corners, [sag, noise], open.cell.center(), reach);
        let mut size_before = 0;
        for _ in 0..MAX_GAME_ROUNDS {
            for item in joining.drain(..) {
                let is_new = !items.iter().any(|&known| std::ptr::eq(known, item));
                if is_new && let Some(mut row) = item.shape.ceilings(&corners, sag) {
                    for (value, &corner) in row.iter_mut().zip(&corners) {
                        *value = item.factor * (*value + noise + item.shape.rounding(corner));
                    }
                    items.push(item);
                    rows.push(row);
                }
            }
            let size = rows.len() + conditions.rows.len();
            let Some(play) =
                (size > size_before).then(|| game::play(&rows, &conditions.rows)).flatten()
            else {
                return;
            };
            size_before = size;
            open.bound = open.bound.min(play.bound);
            let shares = items.iter().zip(&play.row_shares);
            open.binding =
                shares.filter(|(_, share)| **share > 0.0).map(|(item, _)| *item).collect();
            if open.bound <= self.cutoff() {
                return;
            }
            let at = extent.clamp(cell.mixture(play.corner_shares));
            joining.push(self.offer(at, open));
            if let Some(breach) = self.breach(at) {
                // The conditions are a little too loose. With a margin, their best point meets the rules.
                let strict = game::play(&rows, &conditions.tightened(2.0 * breach.violation));
                if let Some(strict) = strict.filter(|strict| strict.bound > self.best_clearance()) {
                    self.offer(extent.clamp(cell.mixture(strict.corner_shares)), open);
                }
                // A rule that attracts has its row from the start.
                if !breach.attracts {
                    conditions.repel(breach.item, breach.distance);
                }
            }
        }
    }

    /// Keeps the point `at` of a cell if it is the best so far, lies in the region and meets the rules. Returns the
    /// item nearest to it.
    fn offer(&mut self, at: Point, open: &Open<'a>) -> &'a Item {
        let at = self.repaired(at, &open.cell);
        let at = self.area.spherical_hull().map_or(at, |hull| hull.enter(at, &open.hull_sides));
        let query = Query { p: self.surface.embed(at), reach: 0.0, enough: f64::NEG_INFINITY };
        let Found { item, value } = self.nearest(query, open.nearest);
        let is_inside = || {
            let in_region = self.area.polygons().is_none_or(|region| region.holds(at));
            in_region && !self.terrain.zones.iter().any(|zone| zone.may_enclose(at))
        };
        if value > self.best_clearance()
            && (open.is_free || is_inside())
            && self.breach(at).is_none()
        {
            let clearance = if self.terrain.obstacles.solids.holds(at) { 0.0 } else { value };
            if clearance > self.best_clearance() {
                self.best = Some((at, clearance));
            }
        }
        item
    }
}
