//! A k-d tree of points, segments and curves. The usual spatial indexes know no weights.

use crate::geometry::metric::Surface;
use crate::geometry::shape::{Shape, least_angle};
use crate::geometry::sphere::{Vector, length};
use pcmp_model::Run;

/// Measuring this many distances in a row costs about as much as one more level.
const LEAF_SIZE: usize = 8;

/// Larger subtrees are built in parallel, and look at the clock first.
const PARALLEL_SIZE: usize = 1 << 14;

/// More items than this are freed on a thread of their own. A million sorted curves take a fifth of a second
/// to free, which would come after a time limit.
const SLOW_TO_FREE: usize = 1 << 19;

/// A part of an obstacle or a wall.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub(crate) shape: Shape,
    /// `1 / sqrt(weight)`, which turns a distance into a clearance.
    pub(crate) factor: f64,
}

/// An item with its `factor * (distance + reach)` from some point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found<'a> {
    pub(crate) item: &'a Item,
    pub(crate) value: f64,
}

/// Asks for the item with the least `factor * (distance + reach)` from `p`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Query {
    pub(crate) p: Vector,
    pub(crate) reach: f64,
    /// The first item with at most this value will do.
    pub(crate) enough: f64,
}

impl Query {
    pub(crate) fn measure(self, item: &Item) -> Found<'_> {
        Found { item, value: item.factor * (item.shape.distance(self.p) + self.reach) }
    }
}

#[derive(Clone, Copy)]
struct Node {
    lower: Vector,
    upper: Vector,
    least_factor: f64,
}

impl Node {
    const EMPTY: Self = Self {
        lower: [f64::INFINITY; 3],
        upper: [f64::NEG_INFINITY; 3],
        least_factor: f64::INFINITY,
    };

    fn around(items: &[Item]) -> Self {
        items.iter().fold(Self::EMPTY, |node, item| {
            let [lower, upper] = item.shape.enclosure();
            node.join(Self { lower, upper, least_factor: item.factor })
        })
    }

    fn join(self, other: Self) -> Self {
        Self {
            lower: [0, 1, 2].map(|j| self.lower[j].min(other.lower[j])),
            upper: [0, 1, 2].map(|j| self.upper[j].max(other.upper[j])),
            least_factor: self.least_factor.min(other.least_factor),
        }
    }
}

/// Node `k` has the children `2k + 1` and `2k + 2`, which halve its items.
pub(crate) struct Index {
    surface: Surface,
    items: Vec<Item>,
    nodes: Vec<Node>,
}

impl Index {
    /// `None` if the run is interrupted while many items are unsorted. Each query would visit them all.
    pub(crate) fn new(surface: Surface, items: Vec<Item>, run: &Run) -> Option<Self> {
        let root = Node::around(&items);
        let mut index = Self { surface, items, nodes: Vec::new() };
        arrange(&mut index.items, root.lower, root.upper, run)?;
        let n_leaves = index.items.len().div_ceil(LEAF_SIZE).next_power_of_two();
        index.nodes = vec![root; 2 * n_leaves - 1];
        index.fill(0, 0, index.items.len());
        Some(index)
    }

    fn fill(&mut self, k: usize, from: usize, to: usize) -> Node {
        let middle = from.midpoint(to);
        self.nodes[k] = match to - from <= LEAF_SIZE {
            true => Node::around(&self.items[from..to]),
            false => self.fill(2 * k + 1, from, middle).join(self.fill(2 * k + 2, middle, to)),
        };
        self.nodes[k]
    }

    pub(crate) fn items(&self) -> &[Item] {
        &self.items
    }

    /// Replaces `best` by any item that answers the query better.
    pub(crate) fn improve<'a>(&'a self, query: Query, best: &mut Found<'a>) {
        self.descend((0, 0, self.items.len()), query, best);
    }

    /// The item with the least `factor * distance` from `p`, if there are any.
    pub(crate) fn nearest(&self, p: Vector) -> Option<Found<'_>> {
        let query = Query { p, reach: 0.0, enough: f64::NEG_INFINITY };
        let mut nearest = query.measure(self.items.first()?);
        self.improve(query, &mut nearest);
        Some(nearest)
    }

    /// Calls `found` on each item whose `factor * distance` from `p` is below `limit`.
    pub(crate) fn visit(&self, p: Vector, limit: f64, found: &mut impl FnMut(Found)) {
        let query = Query { p, reach: 0.0, enough: limit };
        self.visit_below((0, 0, self.items.len()), query, found);
    }

    fn visit_below(
        &self,
        (k, from, to): (usize, usize, usize),
        query: Query,
        found: &mut impl FnMut(Found),
    ) {
        if from == to || self.least_value(k, query) >= query.enough {
            return;
        } else if to - from > LEAF_SIZE {
            self.visit_below((2 * k + 1, from, from.midpoint(to)), query, found);
            return self.visit_below((2 * k + 2, from.midpoint(to), to), query, found);
        }
        let near = self.items[from..to]
            .iter()
            .filter(|item| !item.shape.is_surely_beyond(query.p, query.enough / item.factor));
        near.map(|item| query.measure(item)).filter(|own| own.value < query.enough).for_each(found);
    }

    fn descend<'a>(
        &'a self,
        (k, from, to): (usize, usize, usize),
        query: Query,
        best: &mut Found<'a>,
    ) {
        if to - from <= LEAF_SIZE {
            for item in &self.items[from..to] {
                if !item.shape.is_surely_beyond(query.p, best.value / item.factor - query.reach) {
                    let found = query.measure(item);
                    if found.value < best.value {
                        *best = found;
                    }
                }
            }
            return;
        }
        let middle = from.midpoint(to);
        let mut children = [(2 * k + 1, from, middle), (2 * k + 2, middle, to)]
            .map(|child| (self.least_value(child.0, query), child));
        if children[1].0 < children[0].0 {
            children.swap(0, 1);
        }
        for (least, child) in children {
            if least < best.value && best.value > query.enough {
                self.descend(child, query, best);
            }
        }
    }

    fn least_value(&self, k: usize, Query { p, reach, .. }: Query) -> f64 {
        let Node { lower, upper, least_factor } = self.nodes[k];
        let straight = length([0, 1, 2].map(|j| (lower[j] - p[j]).max(p[j] - upper[j]).max(0.0)));
        let distance = if self.surface.is_sphere() { least_angle(straight) } else { straight };
        least_factor * (distance + reach)
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        if self.items.len() > SLOW_TO_FREE {
            let items = std::mem::take(&mut self.items);
            // If no thread can be started, the items are freed here.
            std::thread::Builder::new().spawn(move || drop(items)).ok();
        }
    }
}

fn arrange(items: &mut [Item], lower: Vector, upper: Vector, run: &Run) -> Option<()> {
    let is_large = items.len() > PARALLEL_SIZE;
    if items.len() <= LEAF_SIZE {
        return Some(());
    } else if is_large && run.interruption().is_some() {
        return None;
    }
    let axis = (0..3).fold(0, |a, b| if upper[b] - lower[b] > upper[a] - lower[a] { b } else { a });
    let key = |item: &Item| item.shape.middle(axis);
    let middle = items.len() / 2;
    let split = key(items.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b))).1);
    let (left, right) = items.split_at_mut(middle);
    let mut below = upper;
    below[axis] = split;
    let mut above = lower;
    above[axis] = split;
    if is_large {
        let (first, second) =
            rayon::join(|| arrange(left, lower, below, run), || arrange(right, above, upper, run));
        first.and(second)
    } else {
        arrange(left, lower, below, run)?;
        arrange(right, above, upper, run)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use pcmp_model::Control;
    use std::sync::atomic::AtomicBool;

    #[test]
    fn an_interruption_leaves_no_large_index_unsorted() {
        let surface = Surface::as_given(crate::Space::Flat);
        let flag = AtomicBool::new(true);
        let control = Control::new().cancel_on(&flag);
        for (count, is_built) in [(PARALLEL_SIZE, true), (PARALLEL_SIZE + 1, false)] {
            let item = |k| Item { shape: Shape::point(surface, [k as f64, 0.0]), factor: 1.0 };
            let index = Index::new(surface, (0..count).map(item).collect(), &control.start());
            assert_eq!(index.is_some(), is_built);
        }
    }
}
