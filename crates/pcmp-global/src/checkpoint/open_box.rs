//! An open box at rest.

use crate::structured::{Change, Enclosure};
use ndarray::{ArrayView1, aview1};
use pcmp_model::scaled::{Bounds, Frame};
use std::sync::{Arc, OnceLock};
use xxhash_rust::xxh3::Xxh3Default;

/// What the boxes of a structured search are stored against.
#[derive(Debug, PartialEq)]
pub(super) struct Layout {
    pub(super) enclosure: Enclosure,
    /// A hash of the search's directions.
    pub(super) directions: u64,
}

/// A box that may still hold a better point, in the user's units.
///
/// A search that branches on sums of variables narrows those too, so its boxes may overlap.
#[derive(Clone, Debug)]
pub struct OpenBox {
    extent: Extent,
    pub(super) bound: f64,
}

#[derive(Clone, Debug)]
enum Extent {
    /// The lower corner, then the upper.
    Corners(Box<[f64]>),
    Changed(Box<Changed>),
}

/// The layout's box with a few narrower ranges, in its frame. They are numbered by variable, and then
/// by direction. A large problem's corners would fill the memory, so they are made on demand.
#[derive(Clone, Debug)]
struct Changed {
    layout: Arc<Layout>,
    changes: Box<[Change]>,
    corners: OnceLock<Box<[f64]>>,
}

impl Changed {
    fn make_corners(&self) -> Box<[f64]> {
        let Enclosure { bounds, frame, .. } = &self.layout.enclosure;
        let frame = Frame::around(frame);
        let mut scaled = frame.bounds_to_scaled(bounds);
        for &(j, range) in
            self.changes.iter().filter(|change| (change.0 as usize) < bounds.lower.len())
        {
            (scaled.lower[j as usize], scaled.upper[j as usize]) = range;
        }
        let Bounds { lower, upper } = frame.bounds_to_user(&scaled);
        bounds.clamp(lower.view()).into_iter().chain(bounds.clamp(upper.view())).collect()
    }
}

impl OpenBox {
    /// The lower corner.
    pub fn lower(&self) -> ArrayView1<'_, f64> {
        let corners = self.corners();
        aview1(&corners[..corners.len() / 2])
    }

    /// The upper corner.
    pub fn upper(&self) -> ArrayView1<'_, f64> {
        let corners = self.corners();
        aview1(&corners[corners.len() / 2..])
    }

    /// No feasible point of the box that is left to search is better than this.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    pub(super) fn with_corners(corners: Box<[f64]>, bound: f64) -> Self {
        Self { extent: Extent::Corners(corners), bound }
    }

    pub(super) fn with_changes(layout: Arc<Layout>, changes: Vec<Change>, bound: f64) -> Self {
        let changed = Changed { layout, changes: changes.into(), corners: OnceLock::new() };
        Self { extent: Extent::Changed(Box::new(changed)), bound }
    }

    pub(super) fn corners(&self) -> &[f64] {
        match &self.extent {
            Extent::Corners(corners) => corners,
            Extent::Changed(changed) => changed.corners.get_or_init(|| changed.make_corners()),
        }
    }

    /// `None` if it is stored by its corners.
    pub(super) fn changes(&self) -> Option<&[Change]> {
        match &self.extent {
            Extent::Corners(_) => None,
            Extent::Changed(changed) => Some(&changed.changes),
        }
    }

    /// The same against `layout`, or by its corners if it has another one.
    pub(super) fn in_layout(mut self, layout: Option<&Arc<Layout>>) -> Self {
        if let Extent::Changed(changed) = &mut self.extent {
            match layout
                .filter(|&layout| Arc::ptr_eq(layout, &changed.layout) || *layout == changed.layout)
            {
                Some(layout) => changed.layout = layout.clone(),
                None => self.extent = Extent::Corners(changed.make_corners()),
            }
        }
        self
    }

    pub(super) fn hash_into(&self, hasher: &mut Xxh3Default) {
        let mut add = |number: f64| hasher.update(&number.to_le_bytes());
        match self.changes() {
            Some(changes) => changes
                .iter()
                .flat_map(|&(k, (lower, upper))| [k.into(), lower, upper])
                .for_each(add),
            None => self.corners().iter().for_each(|&end| add(end)),
        }
    }
}

impl PartialEq for OpenBox {
    fn eq(&self, other: &Self) -> bool {
        self.bound == other.bound
            && self.changes() == other.changes()
            && self.corners() == other.corners()
    }
}
