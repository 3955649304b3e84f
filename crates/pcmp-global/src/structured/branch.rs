//! An open box of a structured search, stored as what changed on the way from the root.

use crate::bounds::{Hint, Ranges};
use crate::tree::{ALLOCATION, Open};
use std::sync::Arc;

/// A coordinate, and a range that it lies in.
pub(crate) type Change = (u32, (f64, f64));

/// The changes of one box, which its halves and all their parts share.
struct Link {
    parent: Option<Arc<Link>>,
    changes: Box<[Change]>,
    /// Those of the whole chain.
    bytes: usize,
}

impl Drop for Link {
    /// A deep chain would overflow the stack if each link dropped the next.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.parent.take();
        }
    }
}

#[derive(Clone)]
pub(crate) struct Branch {
    link: Arc<Link>,
    /// What sets it apart from its other half.
    side: Option<Change>,
    pub(crate) bound: f64,
    pub(crate) hint: Option<Hint>,
}

impl Branch {
    /// The root box with `changes`.
    pub(crate) fn new(changes: Vec<Change>, bound: f64) -> Self {
        Self { link: link(None, changes), side: None, bound, hint: None }
    }

    /// The part of it with the further `changes`.
    pub(super) fn narrowed(self, mut changes: Vec<Change>) -> Self {
        changes.extend(self.side);
        Self { link: link(Some(self.link), changes), side: None, ..self }
    }

    /// A half of a box that was just [`narrowed`](Self::narrowed).
    pub(super) fn half(&self, side: Change) -> Self {
        Self { side: Some(side), ..self.clone() }
    }

    /// The ranges in which it differs from `root`.
    pub(crate) fn differences(&self, root: &Ranges) -> Vec<Change> {
        let mut changes: Vec<Change> = self.changes().collect();
        changes.sort_unstable_by_key(|change| change.0);
        let combined = |same: &[Change]| {
            let narrow =
                |own: (f64, f64), (_, range): &Change| (own.0.max(range.0), own.1.min(range.1));
            (same[0].0, same.iter().fold(root.get(same[0].0 as usize), narrow))
        };
        changes.chunk_by(|a, b| a.0 == b.0).map(combined).collect()
    }

    /// In no order: each only narrows.
    fn changes(&self) -> impl Iterator<Item = Change> {
        let links = std::iter::successors(Some(&*self.link), |link| link.parent.as_deref());
        self.side.into_iter().chain(links.flat_map(|link| link.changes.iter().copied()))
    }

    pub(crate) fn set_ranges(&self, root: &Ranges, ranges: &mut Ranges) {
        ranges.copy_from(root);
        self.changes().for_each(|(k, range)| ranges.narrow(k as usize, range));
    }
}

fn link(parent: Option<Arc<Link>>, changes: Vec<Change>) -> Arc<Link> {
    let own = size_of::<Link>() + 2 * ALLOCATION + size_of_val(&changes[..]);
    let bytes = own + parent.as_ref().map_or(0, |parent| parent.bytes);
    Arc::new(Link { parent, changes: changes.into(), bytes })
}

impl Open for Branch {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.link.bytes
            + self.hint.as_ref().map_or(0, |hint| hint.bytes + 3 * ALLOCATION)
    }
}

/// The ranges in which `after` differs from `before`.
pub(super) fn changes(before: &Ranges, after: &Ranges) -> Vec<Change> {
    let changed = (0..before.len()).filter(|&k| before.get(k) != after.get(k));
    changed.map(|k| (k as u32, after.get(k))).collect()
}
