//! A search at rest: it can be resumed, stored, and lent out in parts.

mod dense;
mod format;
mod job;
mod open_box;
mod resume;
mod structured;

pub(crate) use job::Job;
pub use open_box::OpenBox;

use crate::node::Incumbent;
use crate::structured::Enclosure;
use crate::tree::{Record, SearchTotals};
use ndarray::aview1;
use open_box::Layout;
use pcmp_model::scaled::{Bounds, Frame};
use pcmp_model::{Problem, Solution, Status};
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3Default;

/// Why a [`Checkpoint`] could not be read, or a part not be taken back.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CheckpointError {
    /// Reading failed.
    #[error("cannot read it: {0}")]
    Io(std::io::Error),
    /// The data does not begin as a checkpoint does.
    #[error("it is not a checkpoint")]
    NotACheckpoint,
    /// The data has a format version that this release does not know.
    #[error("the checkpoint has format version {0}, which needs a newer pcmp")]
    Version(u64),
    /// The data is cut short, or fails its checksum.
    #[error("the checkpoint is damaged")]
    Damaged,
    /// The part was lent by another search, or is back already.
    #[error("the part is not on loan from this search")]
    NotOnLoan,
}

/// The state of a proof: its best point, its open boxes, and a bound on all that it has closed.
///
/// [`resume`](Self::resume) goes on with it until it is finished or stopped. [`lend`](Self::lend)
/// makes some of its boxes a checkpoint of their own, which another thread or machine can resume.
/// The bound that a part reports covers the whole problem, so no part claims an optimum that it
/// has not proved.
///
/// ```
/// use ndarray::array;
/// use pcmp_global::{Checkpoint, Settings};
/// use pcmp_model::{Control, Domain, Piece, Problem, Status};
/// use std::time::Duration;
///
/// let pieces = [0.0, 3.0, 10.0].map(|at| Piece::squared_distance(array![at], 1.0, 0.0));
/// let line = Domain::boxed(array![0.0], array![10.0])?;
/// let problem = Problem::new(pieces.into_iter().collect::<Result<_, _>>()?, line)?;
/// let (settings, mut search) = (Settings::default(), Checkpoint::new(&problem));
/// search.resume(&problem, &settings, &Control::new().time_limit(Duration::ZERO))?;
///
/// // Let another process finish the right half.
/// let mut bytes = Vec::new();
/// search.lend(|open| open.upper()[0] > 5.0).write(&mut bytes)?;
/// let mut part = Checkpoint::read(&bytes[..])?;
/// part.resume(&problem, &settings, &Control::new())?;
/// search.take_back(part)?;
///
/// let solution = search.resume(&problem, &settings, &Control::new())?;
/// assert_eq!((solution.status(), solution.objective()), (Status::Optimal, Some(12.25)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checkpoint {
    fingerprint: u128,
    dimension: usize,
    /// The gap with which boxes are closed; 0 until the search has begun.
    gap: f64,
    /// The box that the problem is scaled to, and the root box; none until presolve has finished.
    presolved: Option<[Bounds; 2]>,
    /// That of a structured search, once one has begun.
    layout: Option<Arc<Layout>>,
    /// In the user's units.
    best: Incumbent,
    totals: SearchTotals,
    /// Greatest bound first.
    boxes: Vec<OpenBox>,
    /// The boxes that are lent out, by the hash that their part carries.
    loans: Vec<(u128, Vec<OpenBox>)>,
    /// For a part: that hash, and a bound on the rest of the problem.
    lender: Option<(u128, f64)>,
}

impl Checkpoint {
    /// A search of `problem` that has not begun.
    pub fn new(problem: &Problem) -> Self {
        Self { fingerprint: problem.fingerprint(), ..Self::unnamed(problem) }
    }

    /// The same without the fingerprint, for a search that is not kept.
    pub(crate) fn unnamed(problem: &Problem) -> Self {
        let corners = problem.domain().lower().into_iter().chain(problem.domain().upper());
        Self {
            fingerprint: 0,
            dimension: problem.dimension(),
            gap: 0.0,
            presolved: None,
            layout: None,
            best: Incumbent::NONE,
            totals: SearchTotals { closed: f64::NEG_INFINITY, nodes: 0, work: 0 },
            boxes: vec![OpenBox::with_corners(corners.copied().collect(), f64::INFINITY)],
            loans: Vec::new(),
            lender: None,
        }
    }

    /// Whether it was made for `problem`, by its [`fingerprint`](Problem::fingerprint).
    pub fn belongs_to(&self, problem: &Problem) -> bool {
        self.dimension == problem.dimension() && self.fingerprint == problem.fingerprint()
    }

    /// Whether another search has [lent](Self::lend) it.
    pub fn is_part(&self) -> bool {
        self.lender.is_some()
    }

    /// The open boxes that are not lent out, greatest bound first.
    pub fn boxes(&self) -> &[OpenBox] {
        &self.boxes
    }

    /// Makes a part of the [`boxes`](Self::boxes) that `choose` picks, with the best point so far.
    /// They count as open here until the part is [taken back](Self::take_back), so a part that is
    /// lost costs only its work.
    pub fn lend(&mut self, mut choose: impl FnMut(&OpenBox) -> bool) -> Self {
        let boxes: Vec<OpenBox> = self.boxes.extract_if(.., |open| choose(open)).collect();
        let others = self.boxes.first().into_iter().chain(self.lent());
        let rest = others.fold(self.totals.closed.max(self.elsewhere()), |a, b| a.max(b.bound));
        let mut hasher = Xxh3Default::new();
        boxes.iter().for_each(|open| open.hash_into(&mut hasher));
        let id = hasher.digest128();
        self.loans.push((id, boxes.clone()));
        Self {
            presolved: self.presolved.clone(),
            layout: self.layout.clone(),
            best: self.best.clone(),
            totals: SearchTotals { closed: f64::NEG_INFINITY, nodes: 0, work: self.totals.work },
            boxes,
            loans: Vec::new(),
            lender: Some((id, rest)),
            ..*self
        }
    }

    /// Takes over what a part has found, and the boxes that it left open.
    pub fn take_back(&mut self, mut part: Self) -> Result<(), CheckpointError> {
        let is_ours = (part.fingerprint, part.dimension) == (self.fingerprint, self.dimension);
        let id = part.lender.filter(|_| is_ours).map(|lender| lender.0);
        let loan = self.loans.iter().position(|loan| Some(loan.0) == id);
        self.loans.remove(loan.ok_or(CheckpointError::NotOnLoan)?);
        part.recall_loans();
        self.best.merge(part.best);
        self.gap = self.gap.max(part.gap);
        self.presolved = self.presolved.take().or(part.presolved);
        self.layout = self.layout.take().or(part.layout);
        self.totals = SearchTotals {
            closed: self.totals.closed.max(part.totals.closed),
            nodes: self.totals.nodes.saturating_add(part.totals.nodes),
            work: self.totals.work.max(part.totals.work),
        };
        self.boxes.extend(part.boxes.into_iter().map(|open| open.in_layout(self.layout.as_ref())));
        self.sort_boxes();
        Ok(())
    }

    /// A search of the same problem that has not begun.
    pub(crate) fn afresh(&self, problem: &Problem) -> Self {
        Self { fingerprint: self.fingerprint, gap: self.gap, ..Self::unnamed(problem) }
    }

    /// A file may have no boxes because its problem is unbounded, which is no proof of anything else.
    pub(crate) fn reopen_if_not_begun(&mut self, problem: &Problem) {
        if self.boxes.is_empty()
            && self.presolved.is_none()
            && self.layout.is_none()
            && !self.is_part()
        {
            self.boxes = Self::unnamed(problem).boxes;
        }
    }

    /// The first box of the structured search, if one has begun.
    pub(crate) fn enclosure(&self) -> Option<&Enclosure> {
        self.layout.as_ref().map(|layout| &layout.enclosure)
    }

    /// Whether the dense tree has begun, and all open boxes are its own.
    pub(crate) fn has_dense_boxes(&self) -> bool {
        self.presolved.is_some() && self.boxes.iter().all(|open| open.changes().is_none())
    }

    /// The work so far.
    pub(crate) fn work(&self) -> u64 {
        self.totals.work
    }

    /// Keeps the best point of the `other` search, if it is better.
    pub(crate) fn adopt_point(&mut self, other: Self) {
        self.best.merge(other.best);
    }

    /// The gap with which boxes are closed. A search keeps its first one, so that a call with a wider
    /// `gap` closes no box that a later call may need.
    fn adopt_gap(&mut self, gap: f64) -> f64 {
        if self.gap == 0.0 && self.totals.nodes == 0 {
            self.gap = gap;
        }
        self.gap
    }

    /// The `gap` of this call, if it is wider than the one that closes boxes.
    fn wider_gap(&self, gap: f64) -> Option<f64> {
        (gap > self.gap).then_some(gap)
    }

    /// Ends a search that never began. Only an empty domain closes its boxes.
    pub(crate) fn settle(&mut self, solution: Solution) -> Solution {
        self.boxes.retain(|_| solution.status() != Status::Infeasible);
        solution
    }

    /// Keeps the tree's `best` point, if it is better.
    fn record_point(&mut self, best: &Incumbent, frame: &Frame) {
        let Incumbent { x, value, .. } = best;
        if *value > self.best.value {
            self.best =
                Incumbent::new(frame.to_user(aview1(&x[..self.dimension])).to_vec(), *value);
        }
    }

    fn lent(&self) -> impl Iterator<Item = &OpenBox> {
        self.loans.iter().flat_map(|loan| &loan.1)
    }

    fn elsewhere(&self) -> f64 {
        self.lender.map_or(f64::NEG_INFINITY, |lender| lender.1)
    }

    fn recall_loans(&mut self) {
        self.boxes.extend(self.loans.drain(..).flat_map(|loan| loan.1));
        self.sort_boxes();
    }

    /// Also drops the boxes that could not raise the bound on the closed ones.
    fn sort_boxes(&mut self) {
        self.boxes.retain(|open| open.bound > self.totals.closed);
        self.boxes.sort_by(|a, b| b.bound.total_cmp(&a.bound));
    }
}
