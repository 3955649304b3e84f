//! The proof that no layout reaches a level.
//!
//! Each place lies in a [tile](super::tiles) of its own. The search decides which tiles are occupied, and then halves the
//! places' patches. Throughout, each occupied patch cuts from the others what is too near to all of its points.

use super::goal::{Effort, Goal};
use super::tiles::{self, Tiling};
use crate::ground::{Cut, Ground, Patches};
use std::sync::Arc;

/// Each contradiction counts this many times as much as the one before, in the choice of the patch to halve.
const RECENCY: f64 = 1.05;

/// Patches this many tolerances wide are not halved.
const FINEST: f64 = 4.0;

/// A layout is suggested from patches below this share of the tiles' size, after this much work for each place since the last one.
const SUGGESTIVE: f64 = 0.05;
const WORK_PER_SUGGESTION: u64 = 50_000;

/// Cuts in one node end after this many for each place. They may otherwise creep toward a limit.
const MAX_CUTS_PER_PLACE: usize = 40;

pub(super) enum Verdict {
    /// No layout has a radius of the level or more.
    Refuted,
    /// The work is spent.
    Open,
    /// A layout near these points may reach the level.
    Suggests(Vec<f64>),
    /// Patches as small as rounding allows are not ruled out.
    Stuck,
}

/// A tile that is not known to be empty, with what is left of it.
#[derive(Clone)]
struct Slot<P> {
    number: usize,
    patch: Arc<P>,
    is_occupied: bool,
    /// Whether it has changed since it last cut the others.
    is_pending: bool,
}

#[derive(Clone)]
struct Node<P> {
    slots: Vec<Slot<P>>,
    /// The level for which the slots that are not pending were cut.
    level: f64,
    /// Whether it could not be halved at that level, and has been suggested.
    is_final: bool,
}

pub(super) struct Proof<'a, P: Patches> {
    patches: &'a P,
    ground: &'a dyn Ground,
    goal: Goal,
    /// It may be raised at any time.
    pub(super) level: f64,
    mirrors: Vec<Vec<usize>>,
    stack: Vec<Node<P::Patch>>,
    /// For each number, how much its place has been part of recent contradictions, and what the next one adds.
    blame: Vec<f64>,
    next_blame: f64,
    tile_size: f64,
    suggested_at: u64,
    pub(super) n_nodes: u64,
}

impl<'a, P: Patches> Proof<'a, P> {
    /// `None` if the tiles are too many.
    pub(super) fn new(
        patches: &'a P,
        ground: &'a dyn Ground,
        goal: Goal,
        level: f64,
        effort: &mut Effort,
    ) -> Option<Self> {
        let [radius, distance] = Self::demands(goal, level);
        let diameter = if goal.count > 1 { distance } else { f64::INFINITY };
        let Tiling { tiles, mirrors } =
            tiles::cover(patches, ground, radius, diameter, effort).filter(|_| diameter > 0.0)?;
        let n_numbers = mirrors.first().map_or(tiles.last().map_or(0, |last| last.0 + 1), Vec::len);
        let tile_size = tiles.iter().map(|tile| patches.diameter(&tile.1)).fold(0.0, f64::max);
        let slot = |(number, patch): (usize, P::Patch), is_occupied: bool| Slot {
            number,
            patch: Arc::new(patch),
            is_occupied,
            is_pending: is_occupied,
        };
        let anchors =
            (n_numbers..).zip(patches.anchors()).take(goal.count).map(|anchor| slot(anchor, true));
        let slots = tiles.into_iter().map(|tile| slot(tile, false)).chain(anchors).collect();
        let stack = vec![Node { slots, level, is_final: false }];
        let blame = vec![1.0; n_numbers + goal.count];
        Some(Self {
            patches,
            ground,
            goal,
            level,
            mirrors,
            stack,
            blame,
            next_blame: 1.0,
            tile_size,
            suggested_at: effort.spent,
            n_nodes: 0,
        })
    }

    /// The room and the straight distance that each place must have at a `level`, less the tolerance.
    fn demands(goal: Goal, level: f64) -> [f64; 2] {
        let tolerance = goal.metric.tolerance;
        [level - tolerance, goal.metric.chord(goal.separation(level)) - tolerance]
    }

    pub(super) fn advance(&mut self, effort: &mut Effort) -> Verdict {
        while let Some(mut node) = self.stack.pop() {
            if effort.is_over() {
                self.stack.push(node);
                return Verdict::Open;
            } else if node.level < self.level {
                (node.level, node.is_final) = (self.level, false);
                node.slots.iter_mut().for_each(|slot| slot.is_pending = slot.is_occupied);
            } else if node.is_final {
                return Verdict::Stuck;
            }
            self.n_nodes += 1;
            effort.spent += 10 + 2 * node.slots.len() as u64;
            let is_choosing = node.slots.iter().any(|slot| !slot.is_occupied);
            if !self.propagate(&mut node.slots, effort)
                || (is_choosing && self.has_earlier_image(&node.slots, effort))
            {
                continue;
            }
            if let Some(k) = node.slots.iter().position(|slot| !slot.is_occupied) {
                let mut without = node.clone();
                without.slots.remove(k);
                (node.slots[k].is_occupied, node.slots[k].is_pending) = (true, true);
                self.stack.extend([without, node]);
            } else if let Some(points) = self.halve(node, effort) {
                self.suggested_at = effort.spent;
                return Verdict::Suggests(points);
            }
        }
        Verdict::Refuted
    }

    /// Replaces a node by two, and now and then returns its places' centres.
    fn halve(&mut self, mut node: Node<P::Patch>, effort: &Effort) -> Option<Vec<f64>> {
        let diameter = |k: usize| self.patches.diameter(&node.slots[k].patch);
        let urgency = |k: usize| diameter(k) * self.blame[node.slots[k].number];
        let wide =
            (0..node.slots.len()).filter(|&k| diameter(k) > FINEST * self.goal.metric.tolerance);
        let chosen = wide.max_by(|&a, &b| urgency(a).total_cmp(&urgency(b)));
        let is_due =
            effort.spent > self.suggested_at + WORK_PER_SUGGESTION * self.goal.count as u64;
        let suggests = chosen.is_none_or(|k| is_due && diameter(k) < SUGGESTIVE * self.tile_size);
        let points = suggests
            .then(|| node.slots.iter().flat_map(|slot| self.patches.center(&slot.patch)).collect());
        match chosen {
            Some(k) => {
                for half in self.patches.halves(&node.slots[k].patch) {
                    let mut child = node.clone();
                    (child.slots[k].patch, child.slots[k].is_pending) = (Arc::new(half), true);
                    self.stack.push(child);
                }
            }
            None => {
                node.is_final = true;
                self.stack.push(node);
            }
        }
        points
    }

    /// Cuts until little changes. False if too few places are left.
    fn propagate(&mut self, slots: &mut Vec<Slot<P::Patch>>, effort: &mut Effort) -> bool {
        let [radius, distance] = Self::demands(self.goal, self.level);
        let mut last = 0;
        for n_cuts in 0.. {
            if slots.len() < self.goal.count {
                return false;
            } else if slots.len() == self.goal.count {
                slots
                    .iter_mut()
                    .filter(|slot| !slot.is_occupied)
                    .for_each(|slot| (slot.is_occupied, slot.is_pending) = (true, true));
            } else if slots.iter().filter(|slot| slot.is_occupied).count() == self.goal.count {
                slots.retain(|slot| slot.is_occupied);
            }
            let next =
                (last..last + slots.len()).map(|k| k % slots.len()).find(|&k| slots[k].is_pending);
            let Some(k) = next.filter(|_| n_cuts < MAX_CUTS_PER_PLACE * self.goal.count) else {
                break;
            };
            let number = slots[k].number;
            effort.spent +=
                self.patches.work(&slots[k].patch) * (2 * self.ground.cost() + slots.len() as u64);

            let restricted = self.patches.restrict(&slots[k].patch, radius);
            if !apply(&mut slots[k], restricted) {
                return self.contradict([number; 2]);
            }
            for other in 0..slots.len() {
                if other != k && slots[other].is_occupied {
                    let cut = self.patches.avoid(&slots[k].patch, &slots[other].patch, distance);
                    if !apply(&mut slots[k], cut) {
                        return self.contradict([number, slots[other].number]);
                    }
                }
            }
            slots[k].is_pending = false;
            let (patch, mut emptied) = (slots[k].patch.clone(), None);
            slots.retain_mut(|slot| {
                let is_left = slot.number == number
                    || apply(slot, self.patches.avoid(&slot.patch, &patch, distance));
                emptied = emptied.or((!is_left && slot.is_occupied).then_some(slot.number));
                is_left
            });
            if let Some(other) = emptied {
                return self.contradict([number, other]);
            }
            last = k + 1;
        }
        true
    }

    /// Blames the places with these `numbers`, and returns false.
    fn contradict(&mut self, numbers: [usize; 2]) -> bool {
        /// Blame is scaled down before it overflows, but never to zero.
        const HUGE: f64 = 1e100;
        numbers.into_iter().for_each(|number| self.blame[number] += self.next_blame);
        self.next_blame *= RECENCY;
        if self.next_blame > HUGE {
            self.blame.iter_mut().for_each(|blame| *blame = (*blame / HUGE).max(1.0 / HUGE));
            self.next_blame /= HUGE;
        }
        false
    }

    /// Whether a mirror image of the choice of tiles comes first: at the first tile where they differ, the image is occupied.
    /// Of all images, only the first is searched.
    fn has_earlier_image(&self, slots: &[Slot<P::Patch>], effort: &mut Effort) -> bool {
        let mut is_occupied = vec![Some(false); self.mirrors.first().map_or(0, Vec::len)];
        for slot in slots.iter().filter(|_| !self.mirrors.is_empty()) {
            is_occupied[slot.number] = slot.is_occupied.then_some(true);
        }
        effort.spent += self.mirrors.len() as u64;
        self.mirrors.iter().any(|mirror| {
            let mut pairs =
                is_occupied.iter().zip(mirror).map(|(&own, &image)| (own, is_occupied[image]));
            pairs.find(|(own, image)| own.is_none() || own != image)
                == Some((Some(false), Some(true)))
        })
    }
}

/// False if nothing is left of the slot.
fn apply<P>(slot: &mut Slot<P>, cut: Cut<P>) -> bool {
    match cut {
        Cut::Whole => {}
        Cut::Part(part) => (slot.patch, slot.is_pending) = (Arc::new(part), slot.is_occupied),
        Cut::Nothing => return false,
    }
    true
}
