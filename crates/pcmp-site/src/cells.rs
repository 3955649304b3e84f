//! The search on a map: cells are pruned by their centre's clearance, and the rest solved exactly.
//!
//! A clearance is `distance / sqrt(weight)`, on the plane or the unit sphere.

use crate::area::{Area, continuous, points};
use crate::index::{Index, Item, WALL};
use crate::leaf::Leaf;
use crate::sphere::{dot, unwrapped};
use crate::surface::{Cell, Point};
use crate::{Problem, Shape, Solution, Space};
use geo::{BoundingRect, Contains, Polygon};
use ndarray::{Array1, aview1};
use pcmp_model::Run;
use std::rc::Rc;

/// Cells are taken best bound first until there are this many; each is then searched depth first.
const FRONT_SIZE: usize = 512;

/// A cell this small beside its distance to the obstacles is solved, unless it meets more than
/// these many items or parts; then it waits until it is tiny.
const SMALL: f64 = 0.25;
const TINY: f64 = 0.005;
const MAX_ITEMS: usize = 40;
const MAX_PARTS: usize = 4;

/// On the sphere, a model of a cell wider than this many degrees is of no use.
const MAX_MODEL_DEGREES: f64 = 20.0;

/// A clearance below this share of the obstacles' extent counts as none.
const NEGLIGIBLE: f64 = 3e-6;

/// Cells between two looks at the clock.
const CELLS_PER_CHECK: u64 = 256;

struct Open<'a> {
    cell: Cell,
    /// The parts of the region that meet it.
    parts: Rc<[u32]>,
    bound: f64,
    /// The item that gives the bound.
    item: &'a Item,
}

struct Search<'a> {
    space: Space,
    area: &'a Area,
    index: &'a Index,
    /// The obstacles that have an inside, each with its box.
    solids: Vec<(Polygon, Cell, usize)>,
    gap: f64,
    run: &'a Run<'a>,
    negligible: f64,
    best: Option<(Point, f64)>,
    /// The greatest bound of the cells too small to split.
    stalled: f64,
    n_cells: u64,
}

pub(crate) fn solve(problem: &Problem, area: &Area, gap: f64, run: &Run) -> Solution {
    let (space, (items, solids)) = (problem.space, items(problem, area));
    let least_factor = items.iter().map(|item| item.factor).fold(f64::INFINITY, f64::min);
    let index = Index::new(space, items);
    let root = area
        .parts
        .iter()
        .fold(Cell::EMPTY, |root, part| root.with(part.cell.lower).with(part.cell.upper));
    let negligible = NEGLIGIBLE
        * least_factor
        * if problem.is_inside || !solids.is_empty() {
            index.extent()
        } else {
            1e-6 * index.extent()
        };
    let mut search = Search {
        space,
        area,
        index: &index,
        solids,
        gap,
        run,
        negligible,
        best: None,
        stalled: 0.0,
        n_cells: 0,
    };
    if !least_factor.is_finite() {
        return Solution::without_obstacles(run);
    }
    let bound = search.explore(root);
    search.polish();
    search.conclude(bound)
}

type Solid = (Polygon, Cell, usize);

fn items(problem: &Problem, area: &Area) -> (Vec<Item>, Vec<Solid>) {
    let (space, mut items, mut solids) =
        (problem.space, Vec::with_capacity(problem.obstacles.len()), Vec::new());
    for (k, obstacle) in problem.obstacles.iter().enumerate() {
        let item = |(from, to)| Item {
            from,
            to,
            factor: 1.0 / obstacle.weight.sqrt(),
            obstacle: k as u32,
        };
        let mut follow = |line: Vec<Point>| {
            let edges = line
                .windows(2)
                .map(|edge| (edge[0], edge[1]))
                .chain((line.len() == 1).then(|| (line[0], line[0])));
            items.extend(edges.flat_map(|(from, to)| space.pieces(from, to)).map(item));
        };
        match &obstacle.shape {
            Shape::Point(at) => items.push(item([space.embed([at[0], at[1]]); 2].into())),
            Shape::Line(line) => follow(space.continuous(points(line))),
            Shape::Polygon(polygon) => {
                let polygon = continuous(space, polygon);
                [polygon.exterior()]
                    .into_iter()
                    .chain(polygon.interiors())
                    .for_each(|ring| follow(points(ring)));
                let cell = polygon.bounding_rect().map_or(Cell::EMPTY, |rect| Cell {
                    lower: rect.min().into(),
                    upper: rect.max().into(),
                });
                solids.push((polygon, cell, k));
            }
        }
    }
    let walls = if problem.is_inside { area.walls(space) } else { Vec::new() };
    items.extend(walls.into_iter().map(|(from, to)| Item {
        from,
        to,
        factor: 1.0,
        obstacle: WALL,
    }));
    (items, solids)
}

impl<'a> Search<'a> {
    fn cutoff(&self) -> f64 {
        // The objective is the clearance squared, so this uses about half of the gap.
        self.best
            .map_or(f64::NEG_INFINITY, |best| self.negligible.max(best.1 * (1.0 + 0.25 * self.gap)))
    }

    fn reach(&self, cell: Cell) -> f64 {
        let [x, y] = self.space.reach(cell);
        (x * x + y * y).sqrt() * (1.0 + 1e-12)
    }

    /// The obstacle whose inside holds `at`.
    fn solid_at(&self, at: Point) -> Option<usize> {
        let holds = |(polygon, cell, _): &&Solid| {
            let at = [
                if self.space == Space::Sphere {
                    unwrapped(at[0], cell.center()[0])
                } else {
                    at[0]
                },
                at[1],
            ];
            cell.clamp(at) == at && polygon.contains(&geo::Point::from(at))
        };
        self.solids.iter().find(holds).map(|solid| solid.2)
    }

    /// Keeps the point `at` of the region if it is the best so far.
    fn offer(&mut self, at: Point) {
        let enough = self.best.map_or(f64::NEG_INFINITY, |best| best.1);
        let clearance = self
            .index
            .nearest(self.space.embed(at), 0.0, enough, None)
            .map_or(0.0, |nearest| nearest.1);
        let clearance =
            if clearance > enough && self.solid_at(at).is_some() { 0.0 } else { clearance };
        if clearance > enough {
            self.best = Some((at, clearance));
        }
    }

    /// `cell` with its bound, unless that or the region rules it out.
    fn open(&self, cell: Cell, parts: &Rc<[u32]>, hint: Option<&'a Item>) -> Option<Open<'a>> {
        let (center, reach, cutoff) =
            (self.space.embed(cell.center()), self.reach(cell), self.cutoff());
        self.area
            .circles
            .iter()
            .all(|&normal| dot(normal, center) >= -reach - 1e-15)
            .then_some(())?;
        let (item, bound) =
            self.index.nearest(center, reach, cutoff, hint).filter(|nearest| nearest.1 > cutoff)?;
        let meets = |&k: &u32| self.area.parts[k as usize].sides_crossing(cell).is_some();
        let parts = if parts.iter().all(meets) {
            parts.clone()
        } else {
            parts.iter().copied().filter(meets).collect()
        };
        (!parts.is_empty()).then_some(Open { cell, parts, bound, item })
    }

    /// Returns a bound on the clearance: minus infinity if the region is empty.
    fn explore(&mut self, root: Cell) -> f64 {
        let mut front: Vec<Open> = self
            .open(root, &(0..self.area.parts.len() as u32).collect(), None)
            .into_iter()
            .collect();
        let mut stack: Vec<Open> = Vec::new();
        loop {
            if stack.is_empty() {
                let best =
                    (0..front.len()).max_by(|&a, &b| front[a].bound.total_cmp(&front[b].bound));
                stack.extend(best.map(|k| front.swap_remove(k)));
            }
            if stack.is_empty() || self.n_cells % CELLS_PER_CHECK == CELLS_PER_CHECK - 1 {
                let bound = front
                    .iter()
                    .chain(&stack)
                    .map(|open| open.bound)
                    .fold(self.cutoff().max(self.stalled), f64::max);
                let (x, value) = (
                    self.best.as_ref().map(|best| aview1(&best.0)),
                    self.best.map_or(f64::NAN, |best| self.objective(best.1)),
                );
                self.run.report_values(x, value, self.objective(bound), value, self.n_cells);
                if stack.is_empty() || self.run.interruption().is_some() {
                    return bound;
                }
            }
            let Some(open) = stack.pop().filter(|open| open.bound > self.cutoff()) else {
                continue;
            };
            self.n_cells += 1;
            let halves = self.examine(open);
            if stack.is_empty() && front.len() < FRONT_SIZE && self.n_cells < 4 * FRONT_SIZE as u64
            {
                &mut front
            } else {
                &mut stack
            }
            .extend(halves.into_iter().flatten());
        }
    }

    /// Closes the cell or returns its halves, the better one last.
    fn examine(&mut self, mut open: Open<'a>) -> [Option<Open<'a>>; 2] {
        let (center, reach) = (open.cell.center(), self.reach(open.cell));
        let distance = open.bound / open.item.factor - reach;
        if distance * open.item.factor > self.best.map_or(-1.0, |best| best.1) {
            let point = Cell { lower: center, upper: center };
            if open
                .parts
                .iter()
                .any(|&k| self.area.parts[k as usize].sides_crossing(point).is_some())
            {
                self.area.enter(center).into_iter().for_each(|at| self.offer(at));
            }
        }
        if reach < distance
            && self.solid_at(center).is_some()
            && self.is_clear(open.cell)
            && self.best.is_some()
        {
            return [None, None];
        }
        let is_modelled = self.space == Space::Flat
            || open.cell.half_widths().iter().all(|&half| half <= 0.5 * MAX_MODEL_DEGREES);
        if reach <= SMALL * distance
            && is_modelled
            && (self.solids.is_empty() || self.is_clear(open.cell))
        {
            open.bound = self
                .solve(&open, reach <= TINY * distance)
                .map_or(open.bound, |bound| bound.min(open.bound));
        }
        if open.bound <= self.cutoff() {
            return [None, None];
        }
        let [across, up] = self.space.reach(open.cell);
        let axis = usize::from(up > across);
        if reach <= 1e-10 * distance
            || center[axis] <= open.cell.lower[axis]
            || center[axis] >= open.cell.upper[axis]
        {
            self.stalled = self.stalled.max(open.bound);
            return [None, None];
        }
        let (mut below, mut above) = (open.cell, open.cell);
        (below.upper[axis], above.lower[axis]) = (center[axis], center[axis]);
        let mut halves = [below, above].map(|cell| self.open(cell, &open.parts, Some(open.item)));
        if let [Some(first), Some(second)] = &halves
            && first.bound > second.bound
        {
            halves.swap(0, 1);
        }
        halves
    }

    /// Whether no item touches the cell, which is then wholly inside or outside each solid.
    fn is_clear(&self, cell: Cell) -> bool {
        self.index
            .nearest(self.space.embed(cell.center()), -self.reach(cell), 0.0, None)
            .is_none_or(|nearest| nearest.1 > 0.0)
    }

    /// Solves the cell's models and returns their bound, unless they are too many or too large.
    fn solve(&mut self, open: &Open, must: bool) -> Option<f64> {
        let (mut items, mut limit) = (Vec::new(), open.bound.next_up());
        (must || open.parts.len() <= MAX_PARTS).then_some(())?;
        self.index.visit(
            self.space.embed(open.cell.center()),
            -self.reach(open.cell),
            &mut limit,
            &mut |item, _, limit| {
                items.push(item);
                *limit = if items.len() > MAX_ITEMS && !must { f64::NEG_INFINITY } else { *limit };
            },
        );
        (limit > f64::NEG_INFINITY).then_some(())?;
        let (leaf, mut bound) = (
            Leaf { space: self.space, area: self.area, cell: open.cell, items: &items },
            f64::NEG_INFINITY,
        );
        for &k in open.parts.iter() {
            let found = leaf.solve(&self.area.parts[k as usize], 0.1 * self.gap, self.run);
            found.at.and_then(|at| self.area.enter(at)).into_iter().for_each(|at| self.offer(at));
            bound = bound.max(found.bound);
        }
        Some(bound)
    }

    /// Solves ever smaller cells about the best point, where the models become exact.
    fn polish(&mut self) {
        let all: Rc<[u32]> = (0..self.area.parts.len() as u32).collect();
        for share in [1e-2, 1e-4, 1e-6] {
            let Some((at, _)) = self.best.filter(|best| best.1 > self.negligible) else { return };
            let Some((item, _)) =
                self.index.nearest(self.space.embed(at), 0.0, f64::NEG_INFINITY, None)
            else {
                return;
            };
            let reach = share * self.index.distance(item, self.space.embed(at));
            let half = match self.space {
                Space::Flat => [reach; 2],
                Space::Sphere => {
                    [(reach / at[1].to_radians().cos()).min(0.1), reach].map(f64::to_degrees)
                }
            };
            let cell = Cell {
                lower: [0, 1].map(|k| at[k] - half[k]),
                upper: [0, 1].map(|k| at[k] + half[k]),
            };
            let parts = all
                .iter()
                .copied()
                .filter(|&k| self.area.parts[k as usize].sides_crossing(cell).is_some())
                .collect();
            let bound =
                item.factor * (self.index.distance(item, self.space.embed(at)) + self.reach(cell));
            self.solve(&Open { cell, parts, bound, item }, true);
        }
    }

    fn objective(&self, clearance: f64) -> f64 {
        (clearance * self.space.unit()).powi(2)
    }

    fn conclude(&self, bound: f64) -> Solution {
        let Some((at, clearance)) = self.best else { return Solution::without_point(self.run) };
        let (p, mut nearest, mut radius) = (self.space.embed(at), Vec::new(), f64::INFINITY);
        self.index.visit(p, 0.0, &mut (clearance * (1.0 + 1e-7)).next_up(), &mut |item, _, _| {
            nearest.push((
                (item.obstacle != WALL).then_some(item.obstacle as usize),
                self.index.distance(item, p) * self.space.unit(),
            ));
        });
        nearest.extend(self.solid_at(at).map(|k| (Some(k), 0.0)));
        // With weights, the obstacle that is nearest need not be one that binds.
        let widest =
            nearest.iter().map(|entry| entry.1 / self.space.unit()).fold(f64::INFINITY, f64::min);
        self.index.visit(p, -widest, &mut f64::MIN_POSITIVE.clone(), &mut |item, _, _| {
            radius = radius.min(self.index.distance(item, p))
        });
        let x: Array1<f64> =
            [if self.space == Space::Sphere { unwrapped(at[0], 0.0) } else { at[0] }, at[1]]
                .into_iter()
                .collect();
        let (objective, floor) =
            (self.objective(clearance), self.objective(self.negligible) / self.gap);
        let site =
            Solution::new(x, objective, radius.min(widest) * self.space.unit(), nearest, self.run);
        site.with_bound(
            self.objective(bound.max(clearance)),
            if clearance > self.negligible { objective } else { 2.0 * floor },
            self.gap,
            self.n_cells,
        )
    }
}
