//! A k-d tree of points and segments. The usual spatial indexes know no weights.

use crate::Space;
use crate::sphere::{Vector, length, plus};

const LEAF_SIZE: usize = 8;

/// Larger subtrees are built in parallel.
const PARALLEL_SIZE: usize = 1 << 14;

/// Marks an item that is a wall of the region.
pub(crate) const WALL: u32 = u32::MAX;

/// A point, where `from == to`, or a segment or arc of an obstacle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Item {
    pub(crate) from: Vector,
    pub(crate) to: Vector,
    /// `1 / sqrt(weight)`, which turns a distance into a clearance.
    pub(crate) factor: f64,
    pub(crate) obstacle: u32,
}

#[derive(Clone, Copy, Default)]
struct Node {
    lower: Vector,
    upper: Vector,
    least_factor: f64,
}

/// Node `k` has the children `2k + 1` and `2k + 2`, which halve its items.
pub(crate) struct Index {
    space: Space,
    items: Vec<Item>,
    nodes: Vec<Node>,
}

impl Index {
    pub(crate) fn new(space: Space, mut items: Vec<Item>) -> Self {
        let root = enclose(space, &items);
        arrange(&mut items, root.lower, root.upper);
        let mut index = Self {
            space,
            nodes: vec![root; 2 * items.len().div_ceil(LEAF_SIZE).next_power_of_two()],
            items,
        };
        index.fill(0, 0, index.items.len());
        index
    }

    fn fill(&mut self, k: usize, from: usize, to: usize) -> Node {
        let middle = from + (to - from) / 2;
        self.nodes[k] = match to - from <= LEAF_SIZE {
            true => enclose(self.space, &self.items[from..to]),
            false => join(self.fill(2 * k + 1, from, middle), self.fill(2 * k + 2, middle, to)),
        };
        self.nodes[k]
    }

    /// The diagonal of the box around all items.
    pub(crate) fn extent(&self) -> f64 {
        length(plus(self.nodes[0].upper, -1.0, self.nodes[0].lower))
    }

    pub(crate) fn distance(&self, item: &Item, p: Vector) -> f64 {
        self.space.distance(self.space.nearest(item.from, item.to, p), p)
    }

    /// The item with the least `factor * (distance + reach)`, and that value; or the first one found
    /// whose value is at most `enough`. `hint` is an item to begin with.
    pub(crate) fn nearest<'a>(
        &'a self,
        p: Vector,
        reach: f64,
        enough: f64,
        hint: Option<&'a Item>,
    ) -> Option<(&'a Item, f64)> {
        let mut best = hint.map(|item| (item, item.factor * (self.distance(item, p) + reach)));
        let mut limit = best.map_or(f64::INFINITY, |best| best.1);
        self.visit(p, reach, &mut limit, &mut |item, value, limit| {
            best = Some((item, value));
            *limit = if value <= enough { f64::NEG_INFINITY } else { value };
        });
        best
    }

    /// Calls `found` on the items whose `factor * (distance + reach)` is below `limit`, which it may lower.
    pub(crate) fn visit<'a>(
        &'a self,
        p: Vector,
        reach: f64,
        limit: &mut f64,
        found: &mut impl FnMut(&'a Item, f64, &mut f64),
    ) {
        self.descend((0, 0, self.items.len()), p, reach, limit, found);
    }

    fn descend<'a>(
        &'a self,
        (k, from, to): (usize, usize, usize),
        p: Vector,
        reach: f64,
        limit: &mut f64,
        found: &mut impl FnMut(&'a Item, f64, &mut f64),
    ) {
        if to - from <= LEAF_SIZE {
            for item in &self.items[from..to] {
                let value = item.factor * (self.distance(item, p) + reach).max(0.0);
                if value < *limit {
                    found(item, value, limit);
                }
            }
            return;
        }
        let middle = from + (to - from) / 2;
        let mut children = [(2 * k + 1, from, middle), (2 * k + 2, middle, to)].map(|child| {
            let Node { lower, upper, least_factor } = self.nodes[child.0];
            let outside = [0, 1, 2].map(|j| (lower[j] - p[j]).max(p[j] - upper[j]).max(0.0));
            (least_factor * (length(outside) + reach).max(0.0), child)
        });
        if children[1].0 < children[0].0 {
            children.swap(0, 1);
        }
        for (least, child) in children {
            if least < *limit {
                self.descend(child, p, reach, limit, found);
            }
        }
    }
}

fn arrange(items: &mut [Item], lower: Vector, upper: Vector) {
    if items.len() <= LEAF_SIZE {
        return;
    }
    let axis = (0..3).fold(0, |a, b| if upper[b] - lower[b] > upper[a] - lower[a] { b } else { a });
    let (middle, key) = (items.len() / 2, |item: &Item| item.from[axis] + item.to[axis]);
    let split = 0.5 * key(items.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b))).1);
    let (is_large, (left, right)) = (items.len() > PARALLEL_SIZE, items.split_at_mut(middle));
    let (mut below, mut above) = (upper, lower);
    (below[axis], above[axis]) = (split, split);
    if is_large {
        rayon::join(|| arrange(left, lower, below), || arrange(right, above, upper));
    } else {
        arrange(left, lower, below);
        arrange(right, above, upper);
    }
}

fn enclose(space: Space, items: &[Item]) -> Node {
    let empty = Node {
        lower: [f64::INFINITY; 3],
        upper: [f64::NEG_INFINITY; 3],
        least_factor: f64::INFINITY,
    };
    items.iter().fold(empty, |node, &Item { from, to, factor, .. }| {
        // An arc bulges beyond its chord by less than this.
        let bulge =
            if space == Space::Sphere { 0.25 * length(plus(to, -1.0, from)).powi(2) } else { 0.0 };
        let (lower, upper) = (
            [0, 1, 2].map(|j| from[j].min(to[j]) - bulge),
            [0, 1, 2].map(|j| from[j].max(to[j]) + bulge),
        );
        join(node, Node { lower, upper, least_factor: factor })
    })
}

fn join(a: Node, b: Node) -> Node {
    Node {
        lower: [0, 1, 2].map(|j| a.lower[j].min(b.lower[j])),
        upper: [0, 1, 2].map(|j| a.upper[j].max(b.upper[j])),
        least_factor: a.least_factor.min(b.least_factor),
    }
}
