//! A tree of boxes over things in a given order, such as the edges of a ring.

use crate::geometry::plane::Rectangle;
use std::ops::{ControlFlow, Range};

/// Testing this many boxes in a row costs about as much as one more level.
const LEAF_SIZE: usize = 8;

/// Node `k` has the children `2k + 1` and `2k + 2`, which halve its range.
#[derive(Clone, Debug)]
pub(crate) struct BoxTree {
    boxes: Vec<Rectangle>,
    nodes: Vec<Rectangle>,
}

/// A node, with the things below it.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Branch {
    node: usize,
    start: usize,
    end: usize,
}

impl Branch {
    fn range(self) -> Range<usize> {
        self.start..self.end
    }

    fn children(self) -> Option<[Self; 2]> {
        let Self { node, start, end } = self;
        let middle = start.midpoint(end);
        (end - start > LEAF_SIZE).then_some([
            Self { node: 2 * node + 1, start, end: middle },
            Self { node: 2 * node + 2, start: middle, end },
        ])
    }
}

impl BoxTree {
    pub(crate) fn new(boxes: Vec<Rectangle>) -> Self {
        let n_leaves = boxes.len().div_ceil(LEAF_SIZE).next_power_of_two();
        let mut tree = Self { boxes, nodes: vec![Rectangle::EMPTY; 2 * n_leaves - 1] };
        tree.fill(tree.root());
        tree
    }

    fn root(&self) -> Branch {
        Branch { node: 0, start: 0, end: self.boxes.len() }
    }

    fn fill(&mut self, branch: Branch) -> Rectangle {
        self.nodes[branch.node] = match branch.children() {
            Some([left, right]) => self.fill(left).join(self.fill(right)),
            None => {
                self.boxes[branch.range()].iter().copied().fold(Rectangle::EMPTY, Rectangle::join)
            }
        };
        self.nodes[branch.node]
    }

    pub(crate) fn extent(&self) -> Rectangle {
        self.nodes[0]
    }

    /// Calls `found` on the things whose boxes meet `window`, until it breaks.
    pub(crate) fn visit<T>(
        &self,
        window: Rectangle,
        found: &mut impl FnMut(usize) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        self.walk(self.root(), window, &mut |range, _, is_met| {
            let mut met = range.filter(|_| is_met).filter(|&k| self.boxes[k].meets(window));
            met.try_for_each(&mut *found)
        })
    }

    /// Calls `found` on ranges that together hold everything, with each one's box and whether that
    /// meets `window`. Those that do are short.
    pub(crate) fn partition(
        &self,
        window: Rectangle,
        mut found: impl FnMut(Range<usize>, Rectangle, bool),
    ) {
        let _ = self.walk::<()>(self.root(), window, &mut |range, extent, is_met| {
            found(range, extent, is_met);
            ControlFlow::Continue(())
        });
    }

    fn walk<T>(
        &self,
        branch: Branch,
        window: Rectangle,
        found: &mut impl FnMut(Range<usize>, Rectangle, bool) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        let extent = self.nodes[branch.node];
        let is_met = extent.meets(window);
        match branch.children().filter(|_| is_met) {
            Some(children) => {
                children.into_iter().try_for_each(|child| self.walk(child, window, found))
            }
            None => found(branch.range(), extent, is_met),
        }
    }

    /// Calls `found` on each thing here and each of `other` whose boxes meet once the latter is
    /// shifted, until it breaks. A tree paired with its unshifted self gives each pair once.
    pub(crate) fn pairs<T>(
        &self,
        other: &Self,
        shift: f64,
        found: &mut impl FnMut(usize, usize) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        let is_same = std::ptr::eq(self, other) && shift == 0.0;
        let mut stack = vec![(self.root(), other.root())];
        while let Some((own, theirs)) = stack.pop() {
            let their_extent = other.nodes[theirs.node].shifted(shift);
            if (is_same && own.start >= theirs.end) || !self.nodes[own.node].meets(their_extent) {
                continue;
            }
            let is_larger = own.range().len() >= theirs.range().len();
            match (own.children(), theirs.children()) {
                (Some(halves), _) if is_larger => stack.extend(halves.map(|half| (half, theirs))),
                (_, Some(halves)) => stack.extend(halves.map(|half| (own, half))),
                _ => {
                    for i in own.range().filter(|&i| self.boxes[i].meets(their_extent)) {
                        let first = if is_same { theirs.start.max(i + 1) } else { theirs.start };
                        (first..theirs.end)
                            .filter(|&j| self.boxes[i].meets(other.boxes[j].shifted(shift)))
                            .try_for_each(|j| found(i, j))?;
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// Orders `things` so that each half, quarter and so on lies close together.
pub(crate) fn arrange<T>(things: &mut [T], extent: &impl Fn(&T) -> Rectangle) {
    if things.len() <= LEAF_SIZE {
        return;
    }
    let center = |thing: &T| extent(thing).center();
    let [width, height] =
        things.iter().map(center).fold(Rectangle::EMPTY, Rectangle::with).widths();
    let axis = usize::from(height > width);
    let middle = things.len() / 2;
    things.select_nth_unstable_by(middle, |a, b| center(a)[axis].total_cmp(&center(b)[axis]));
    let (left, right) = things.split_at_mut(middle);
    arrange(left, extent);
    arrange(right, extent);
}
