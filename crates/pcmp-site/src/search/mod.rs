//! The search on a map: branch and bound over convex cells.
//!
//! A clearance is `distance / sqrt(weight)`, on the plane or the unit sphere. A cell's first bound
//! is its centre's clearance plus its reach. A cell that survives gets the bound of a [`game`],
//! whose error falls with the square of the cell's size, and which is exact between straight lines.
//! Cells are cut along the edges of polygons, so that each ends up wholly inside or outside.

mod conditions;
mod examine;
pub(crate) mod fences;
mod game;
pub(crate) mod index;
pub(crate) mod obstacles;
pub(crate) mod terrain;
pub(crate) mod turns;
pub(crate) mod zones;

use crate::geometry::cell::{Cell, Line};
use crate::geometry::metric::Surface;
use crate::geometry::plane::{Point, Rectangle};
use crate::region::Area;
use index::{Found, Index, Item, Query};
use ndarray::aview1;
use pcmp_model::Run;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use terrain::Terrain;

/// Cells are taken best bound first while there are fewer than this. Beyond it each is searched
/// depth first, which keeps the memory small.
const FRONT_SIZE: usize = 2048;

/// Cells between two looks at the clock.
const CELLS_PER_CHECK: u64 = 64;

/// The best point is polished in boxes of these sizes beside its distance to the obstacles. A game
/// places it to about the square of that, so each box holds the optimum of the one before.
const POLISH_SHARES: [f64; 3] = [1e-2, 1e-4, 1e-7];

/// Enough to cut such a box along the few edges that meet at a point.
const POLISH_CELLS: u64 = 16;

/// What the search has found, in clearances.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    /// In the surface's coordinates.
    pub(crate) best: Option<Point>,
    /// Minus infinity if no point meets the rules.
    pub(crate) bound: f64,
    /// How much of the bound may be due to rounding alone.
    pub(crate) blur: f64,
    /// `1 / sqrt(weight)` of the item nearest to the best point, and the rounding of the distance to it.
    pub(crate) factor: f64,
    pub(crate) rounding: f64,
    pub(crate) n_cells: u64,
}

/// A cell that may hold a better point.
struct Open<'a> {
    cell: Cell,
    bound: f64,
    /// The item that limits the centre's clearance, and its distance.
    nearest: &'a Item,
    distance: f64,
    /// The items that gave the parent's bound.
    binding: Vec<&'a Item>,
    /// The sides of a spherical hull that may cross the cell.
    hull_sides: Vec<u32>,
    /// Whether the cell is known to lie within the region's polygons, and outside all solids.
    is_free: bool,
    /// How many earlier places its first bound has taken into account.
    n_placed: usize,
}

impl Ord for Open<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

impl PartialOrd for Open<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Open<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Open<'_> {}

struct Search<'a> {
    surface: Surface,
    area: &'a Area,
    terrain: Terrain<'a>,
    /// The places that were found before, and their number.
    placed: Vec<&'a Index>,
    n_placed: usize,
    /// The distance to keep from those. Without one, they are obstacles.
    spacing: Option<f64>,
    spacing_tolerance: f64,
    /// If more places are to be found, the cells that were closed by their bounds.
    set_aside: Option<Vec<Open<'a>>>,
    /// Any item, from which a query can begin.
    first: &'a Item,
    /// A cell is closed if its bound is within this factor of the best clearance.
    tolerance: f64,
    best: Option<(Point, f64)>,
    /// The greatest bound of the cells that only rounding keeps open, and their greatest blur.
    stalled: f64,
    blur: f64,
    n_cells: u64,
}

/// `None` if there is nothing to be far from.
pub(crate) fn search(terrain: Terrain, gap: f64, run: &Run) -> Option<Outcome> {
    let mut search = Search::new(terrain, gap)?;
    let bound = search.explore(Cell::new(terrain.area.enclosure()), |search, bound| {
        search.report(bound, run);
        run.interruption().is_none()
    });
    Some(search.conclude(bound, run))
}

impl<'a> Search<'a> {
    fn new(terrain: Terrain<'a>, gap: f64) -> Option<Self> {
        Some(Self {
            surface: terrain.area.surface,
            area: terrain.area,
            terrain,
            placed: Vec::new(),
            n_placed: 0,
            spacing: None,
            spacing_tolerance: 0.0,
            set_aside: None,
            first: terrain.obstacles.index.items().first().or(terrain.walls.items().first())?,
            // The objective is the clearance squared, so this uses about half of the gap.
            tolerance: 1.0 + 0.25 * gap,
            best: None,
            stalled: f64::NEG_INFINITY,
            blur: 0.0,
            n_cells: 0,
        })
    }

    /// Polishes the best point of a search that has proved the `bound`.
    fn conclude(&mut self, bound: f64, run: &Run) -> Outcome {
        let Self { blur, n_cells, tolerance, .. } = *self;
        if run.interruption().is_none() {
            self.polish(&Cell::new(self.area.enclosure()));
        }
        self.tolerance = tolerance;
        let best = self.best.map(|best| best.0);
        let (factor, rounding) = best.map_or((0.0, 0.0), |at| {
            let query = Query { p: self.surface.embed(at), reach: 0.0, enough: f64::NEG_INFINITY };
            let item = self.nearest(query, self.first).item;
            (item.factor, item.shape.rounding(query.p))
        });
        Outcome { best, bound, blur, factor, rounding, n_cells }
    }

    fn best_clearance(&self) -> f64 {
        self.best.map_or(f64::NEG_INFINITY, |best| best.1)
    }

    fn cutoff(&self) -> f64 {
        self.tolerance * self.best_clearance()
    }

    fn nearest(&self, query: Query, hint: &'a Item) -> Found<'a> {
        let mut best = query.measure(hint);
        self.terrain.walls.improve(query, &mut best);
        self.terrain.obstacles.index.improve(query, &mut best);
        for index in self.placed.iter().filter(|_| self.spacing.is_none()) {
            index.improve(query, &mut best);
        }
        best
    }

    /// Returns the cell if it may hold a better point, and otherwise sets it aside.
    fn unless_closed(&mut self, open: Open<'a>) -> Option<Open<'a>> {
        if open.bound > self.cutoff() {
            return Some(open);
        }
        self.put_aside(open);
        None
    }

    fn put_aside(&mut self, open: Open<'a>) {
        if let Some(cells) = self.set_aside.as_mut().filter(|_| open.bound >= 0.0) {
            cells.push(open);
        }
    }

    /// The cell `root` with its first bound.
    fn open_root(&mut self, root: Cell) -> Option<Open<'a>> {
        let n_sides = self.area.spherical_hull().map_or(0, |hull| hull.n_sides());
        let whole = Open {
            cell: root.clone(),
            bound: f64::INFINITY,
            nearest: self.first,
            distance: 0.0,
            binding: Vec::new(),
            hull_sides: (0..n_sides as u32).collect(),
            is_free: false,
            n_placed: 0,
        };
        (!root.corners().is_empty()).then(|| self.open(root, &whole)).flatten()
    }

    /// Searches `root` while `goes_on` says so, which is told a bound now and then. Returns a bound.
    fn explore(&mut self, root: Cell, goes_on: impl Fn(&Self, f64) -> bool) -> f64 {
        let mut front: BinaryHeap<Open> = self.open_root(root).into_iter().collect();
        let mut stack: Vec<Open> = Vec::new();
        loop {
            let is_done = front.is_empty() && stack.is_empty();
            let period = if self.tolerance > 1.0 { CELLS_PER_CHECK } else { POLISH_CELLS };
            if is_done || self.n_cells % period == period - 1 {
                let open_bounds = stack.iter().chain(front.peek()).map(|open| open.bound);
                let bound = open_bounds.fold(self.cutoff().max(self.stalled), f64::max);
                if !goes_on(self, bound) || is_done {
                    return bound;
                }
            }
            let is_deep = !stack.is_empty() || front.len() >= FRONT_SIZE;
            let next = stack.pop().or_else(|| front.pop());
            let Some(open) = next.filter(|open| open.bound > self.cutoff()) else { continue };
            self.n_cells += 1;
            let mut parts = self.examine(open);
            parts.sort();
            if is_deep { stack.append(&mut parts) } else { front.extend(parts) }
        }
    }

    /// A part of `parent` with its first bound, unless that, a rule or a spherical hull rules it out.
    fn open(&mut self, cell: Cell, parent: &Open<'a>) -> Option<Open<'a>> {
        let center = cell.center();
        let p = self.surface.embed(center);
        let reach = self.surface.reach(&cell, center);
        if self.rules_out(center, reach) {
            return None;
        }
        let hull_sides = match self.area.spherical_hull() {
            Some(hull) => hull.sides_near(&parent.hull_sides, p, reach)?,
            None => Vec::new(),
        };
        // Stopping at the best clearance leaves the tolerance to cover this bound's rounding.
        let query = Query { p, reach, enough: self.best_clearance() };
        let Found { item, value } = self.nearest(query, parent.nearest);
        let mut bound = parent.bound.min(value + item.factor * item.shape.rounding(p));
        if let Some(hull) =
            self.area.spherical_hull().filter(|_| !self.terrain.walls.items().is_empty())
        {
            bound = bound.min(hull.depth(&hull_sides, p, reach));
        }
        if bound <= self.cutoff() && self.set_aside.is_none() {
            return None;
        }
        self.unless_closed(Open {
            cell,
            bound,
            nearest: item,
            distance: (value / item.factor - reach).max(0.0),
            binding: parent.binding.clone(),
            hull_sides,
            is_free: parent.is_free,
            n_placed: self.n_placed,
        })
    }

    /// Searches ever smaller boxes about the best point, with no tolerance.
    fn polish(&mut self, root: &Cell) {
        self.tolerance = 1.0;
        for share in POLISH_SHARES {
            let Some((at, clearance)) = self.best else { return };
            let query = Query { p: self.surface.embed(at), reach: 0.0, enough: f64::NEG_INFINITY };
            let reach = share * clearance / self.nearest(query, self.first).item.factor;
            let scales = self.surface.scales(Rectangle::at(at));
            let window = (0..2).try_fold(root.clone(), |cell, axis| {
                let half_width = reach / scales[axis];
                let [_, above] = cell.cut(Line::across(axis, at[axis] - half_width));
                let [below, _] = above?.cut(Line::across(axis, at[axis] + half_width));
                below
            });
            self.n_cells = 0;
            window.map(|window| self.explore(window, |_, _| false));
        }
    }

    fn report(&self, bound: f64, run: &Run) {
        let objective = |clearance: f64| (clearance * self.surface.unit()).powi(2);
        let x = self.best.map(|best| self.surface.reported(best.0));
        let value = self.best.map_or(f64::NAN, |best| objective(best.1));
        run.report_values(
            x.as_ref().map(|x| aview1(x)),
            value,
            objective(bound),
            value,
            self.n_cells,
        );
    }
}
