//! The distances of the rules and the spacing, as the search of a cell meets them.

use super::Search;
use super::index::{Index, Item};
use super::zones::repulsion;
use crate::geometry::cell::Cell;
use crate::geometry::plane::{self, Point};
use crate::geometry::sphere::Vector;

/// A point is on the wrong side of the `distance` from an `item`.
pub(super) struct Breach<'a> {
    pub(super) item: &'a Item,
    pub(super) distance: f64,
    pub(super) attracts: bool,
    pub(super) violation: f64,
}

/// The [conditions](super::game) of one cell's games.
pub(super) struct Conditions<'a, 'b> {
    pub(super) rows: Vec<Vec<f64>>,
    /// The items that have a row.
    repelling: Vec<&'a Item>,
    corners: &'b [Vector],
    sag: f64,
    noise: f64,
}

impl<'a> Conditions<'a, '_> {
    /// Adds the row that keeps this `distance` from an `item`, unless it has one.
    pub(super) fn repel(&mut self, item: &'a Item, distance: f64) {
        if !self.repelling.iter().any(|&known| std::ptr::eq(known, item)) {
            self.repelling.push(item);
            self.rows.extend(repulsion(item, distance, self.corners, self.sag, self.noise));
        }
    }

    pub(super) fn tightened(&self, margin: f64) -> Vec<Vec<f64>> {
        self.rows.iter().map(|row| row.iter().map(|value| value - margin).collect()).collect()
    }
}

impl<'a> Search<'a> {
    pub(super) fn has_rules(&self) -> bool {
        !self.terrain.zones.is_empty() || self.spacing.is_some()
    }

    /// Each set of items to stay away from, with its distance.
    fn repelling(&self) -> impl Iterator<Item = (&'a Index, f64)> {
        let zones = self.terrain.zones.iter().filter(|zone| !zone.attracts && zone.distance > 0.0);
        zones.map(|zone| (&zone.features.index, zone.distance)).chain(self.spaced())
    }

    fn spaced(&self) -> impl Iterator<Item = (&'a Index, f64)> {
        self.placed.iter().filter_map(|&index| Some((index, self.spacing?)))
    }

    /// Whether no point within `reach` of `center` keeps the distances.
    pub(super) fn rules_out(&self, center: Point, reach: f64) -> bool {
        let is_near = |(index, spacing): (&Index, f64)| {
            let p = self.surface.embed(center);
            index
                .nearest(p)
                .is_some_and(|found| found.value + reach + found.item.shape.rounding(p) < spacing)
        };
        self.terrain.rules_out(center, reach) || self.spaced().any(is_near)
    }

    /// The conditions of a `cell` with these `corners`, which lies within `reach` of `center`.
    pub(super) fn conditions<'b>(
        &self,
        cell: &Cell,
        corners: &'b [Vector],
        [sag, noise]: [f64; 2],
        center: Point,
        reach: f64,
    ) -> Conditions<'a, 'b> {
        let mut conditions =
            Conditions { rows: Vec::new(), repelling: Vec::new(), corners, sag, noise };
        if !self.has_rules() {
            return conditions;
        }
        let p = self.surface.embed(center);
        for zone in self
            .terrain
            .zones
            .iter()
            .filter(|zone| zone.attracts && zone.violation(center) > -reach)
        {
            conditions.rows.push(zone.attraction(cell.corners(), p, sag + noise));
        }
        for (index, distance) in self.repelling() {
            if let Some(found) = index.nearest(p).filter(|found| found.value < distance + reach) {
                conditions.repel(found.item, distance);
            }
        }
        conditions
    }

    /// A distance that a place `at` would not keep. Whether it lies in a barred polygon is left to the fences.
    pub(super) fn breach(&self, at: Point) -> Option<Breach<'a>> {
        for zone in self.terrain.zones.iter().filter(|zone| zone.attracts || zone.distance > 0.0) {
            let (violation, distance, attracts) =
                (zone.violation(at), zone.distance, zone.attracts);
            if violation > zone.tolerance {
                let item = zone.nearest(at).map_or(self.first, |found| found.item);
                return Some(Breach { item, distance, attracts, violation });
            }
        }
        self.spaced().find_map(|(index, distance)| {
            let found =
                index.nearest(self.surface.embed(at)).filter(|found| found.value < distance)?;
            let violation = distance - found.value;
            (violation > self.spacing_tolerance).then_some(Breach {
                item: found.item,
                distance,
                attracts: false,
                violation,
            })
        })
    }

    /// `at`, or the nearest point of the boundary of a rule that it breaks, if that lies in the `cell`.
    pub(super) fn repaired(&self, at: Point, cell: &Cell) -> Point {
        let Some(breach) = self.breach(at) else { return at };
        let foot = breach.item.shape.nearest(self.surface.embed(at));
        let moved = self.surface.toward(foot, at, breach.distance);
        let is_in_cell = cell.extent().clamp(moved) == moved
            && plane::sides(cell.corners()).all(|(from, to)| plane::side(from, to, moved) >= 0);
        if is_in_cell { moved } else { at }
    }
}
