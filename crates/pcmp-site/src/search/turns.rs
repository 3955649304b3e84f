//! Places one after another, from one search.
//!
//! A new place can only lower the others' clearances, so each cell's bound stays valid. The cells are therefore kept, and
//! one is looked at again only when its bound is the greatest. Each place then costs about the same work.

use super::index::{Index, Item};
use super::terrain::Terrain;
use super::{CELLS_PER_CHECK, Open, Outcome, Search};
use crate::check;
use crate::geometry::cell::Cell;
use crate::geometry::plane::Point;
use crate::geometry::shape::Shape;
use pcmp_model::Run;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

pub(crate) struct Turns<'a> {
    search: Search<'a>,
    front: BinaryHeap<Open<'a>>,
    /// Room for one index with each place. Cells refer to their items, so none is freed.
    indexes: &'a [OnceLock<Index>],
    /// The factor of a place as an item.
    factor: f64,
}

impl<'a> Turns<'a> {
    /// Places keep the `spacing` from each other, or else are obstacles of this `weight`. `None` if there is nothing to be far from.
    pub(crate) fn new(
        terrain: Terrain<'a>,
        spacing: Option<f64>,
        weight: f64,
        gap: f64,
        indexes: &'a [OnceLock<Index>],
    ) -> Option<Self> {
        let spacing = spacing.map(|distance| distance / terrain.area.surface.unit());
        let spacing_tolerance = 0.5 * check::rounding(terrain.area);
        let mut search = Search { spacing, spacing_tolerance, ..Search::new(terrain, gap)? };
        let front = search.open_root(Cell::new(terrain.area.enclosure())).into_iter().collect();
        Some(Self { search, front, indexes, factor: spacing.map_or(1.0 / weight.sqrt(), |_| 1.0) })
    }

    /// The best place, given those that were added.
    pub(crate) fn find(&mut self, run: &Run) -> Outcome {
        let (search, front) = (&mut self.search, &mut self.front);
        (search.best, search.stalled, search.blur, search.n_cells) =
            (None, f64::NEG_INFINITY, 0.0, 0);
        search.set_aside = Some(Vec::new());
        let bound = loop {
            let top = front.peek().map_or(f64::NEG_INFINITY, |open| open.bound);
            let bound = top.max(search.cutoff()).max(search.stalled);
            if top <= search.cutoff() {
                break bound;
            } else if search.n_cells % CELLS_PER_CHECK == CELLS_PER_CHECK - 1 {
                search.report(bound, run);
                if run.interruption().is_some() {
                    break bound;
                }
            }
            search.n_cells += 1;
            match front.pop() {
                Some(old) if old.n_placed < search.n_placed => {
                    front.extend(search.open(old.cell.clone(), &old))
                }
                Some(open) => front.extend(search.examine(open)),
                None => break bound,
            }
        };
        front.extend(search.set_aside.take().into_iter().flatten());
        search.conclude(bound, run)
    }

    /// Adds a place. The indexes have the sizes of the binary digits of the places' number, so there are few, and each place
    /// is sorted anew only as often. If the run is interrupted, no further place must be looked for.
    pub(crate) fn add(&mut self, at: Point, run: &Run) {
        let search = &mut self.search;
        let mut items = vec![Item { shape: Shape::point(search.surface, at), factor: self.factor }];
        while let Some(last) = search.placed.pop_if(|last| last.items().len() <= items.len()) {
            items.extend_from_slice(last.items());
        }
        let Some(index) = Index::new(search.surface, items, run) else { return };
        search.placed.push(self.indexes[search.n_placed].get_or_init(|| index));
        search.n_placed += 1;
    }
}
