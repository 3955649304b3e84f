//! Secants in a sparse LP, for polyhedra of any size. Only the coordinates in which a piece bends
//! are branched on, so the cost follows those and the nonzeros.

mod ascent;
mod first_point;
mod program;
mod shrink;

use super::planes::{Piece, Pieces};
use super::{
    Best, Bound, Coordinates, Examiner, Hint, Next, Ranges, Restated, STALLING_MARGINS, Split,
    Task, Verdict,
};
use crate::simd::{self, greater, lesser};
use crate::tolerances::LOW_PIECE_SHARE;
use pcmp_lp::simplex::{Breakpoint, End, Simplex, Start};
use pcmp_model::Run;
use pcmp_model::scaled::SparseScaled;
use program::Layout;

/// A box is bounded again while its narrower secants take this share of what keeps it open, so many times.
const WORTH_ANOTHER_PASS: f64 = 0.5;
const MAX_PASSES: usize = 4;

/// A box's halves get a start of their own if the LP has at most this many rows, and otherwise once
/// this share of its basis is new: the starts of a deep dive would fill the memory.
const CHEAP_START: usize = 512;
const STALE_SHARE: f64 = 0.125;

pub(crate) struct Secants {
    pieces: Pieces,
    layout: Layout,
}

impl Secants {
    /// For a finite box and no curved constraints.
    pub(crate) fn new(scaled: &SparseScaled, restated: Restated) -> Self {
        let pieces = Pieces::new(restated, &scaled.bounds);
        Self { layout: Layout::new(scaled, &pieces), pieces }
    }
}

impl Bound for Secants {
    fn coordinates(&self) -> &Coordinates {
        &self.pieces.coordinates
    }

    fn examiner<'a>(&'a self, run: &'a Run) -> Box<dyn Examiner + 'a> {
        Box::new(Worker {
            model: self,
            run,
            lp: self.layout.simplex(&self.pieces),
            climber: None,
            start: None,
            pivots_at_start: 0,
            slopes: Vec::new(),
            z: Vec::new(),
            errors: Vec::new(),
            bends: Vec::new(),
            order: Vec::new(),
            paths: Default::default(),
        })
    }

    fn setup_work(&self) -> u64 {
        self.layout.program.setup_work()
    }
}

struct Worker<'a> {
    model: &'a Secants,
    run: &'a Run<'a>,
    lp: Simplex<'a>,
    /// The LP of ascents, made on first use.
    climber: Option<Simplex<'a>>,
    /// The start from which `lp` has gone on.
    start: Option<Hint>,
    pivots_at_start: usize,
    /// These are by coordinate: scratch, the LP's point, the planes' errors there, and the weighted
    /// squares of the pieces.
    slopes: Vec<f64>,
    z: Vec<f64>,
    errors: Vec<f64>,
    bends: Vec<f64>,
    /// Scratch for probing: the coordinates, and the breakpoints down and up.
    order: Vec<usize>,
    paths: [Vec<Breakpoint>; 2],
}

/// A solved LP.
#[derive(Clone, Copy)]
struct Relaxed {
    bound: f64,
    margin: f64,
    is_optimal: bool,
}

impl Examiner for Worker<'_> {
    fn examine(&mut self, task: Task, best: &mut Best) -> Verdict {
        let Task { ranges, hint, mut climb } = task;
        let coordinates = &self.model.pieces.coordinates;
        match hint {
            Some(hint) => self.go_on_from(hint),
            None if *ranges == coordinates.root && self.is_large() => {
                return self.find_first_point(best);
            }
            None => {}
        }
        if coordinates.has_wide_directions(ranges) {
            self.narrow_directions(ranges, best);
        }
        let mut bound = f64::INFINITY;
        let mut choice = None;
        for _ in 0..MAX_PASSES {
            let Some(relaxed) = self.relax(ranges, best.cutoff()) else { return Verdict::CLOSED };
            bound = bound.min(relaxed.bound);
            self.measure_errors(ranges);
            if relaxed.is_optimal {
                self.try_point(relaxed, std::mem::take(&mut climb), best);
            } else if self.run.interruption().is_some() {
                return Verdict { bound, next: Next::Retry(None) };
            }
            if bound <= best.cutoff().max(best.value() + STALLING_MARGINS * relaxed.margin) {
                return Verdict { bound, next: Next::Drop };
            }
            let (progress, own) = self.shrink(ranges, relaxed, best.cutoff());
            choice = own;
            if ranges.is_empty() {
                return Verdict::CLOSED;
            } else if progress < WORTH_ANOTHER_PASS {
                break;
            }
        }
        let next =
            choice.map_or(Next::Drop, |choice| Next::Split(Split { hint: self.hint(), ..choice }));
        Verdict { bound, next }
    }

    fn climb_from(&mut self, z: &[f64], best: &mut Best) {
        self.ascend(self.model.pieces.coordinates.at(z), best);
    }

    fn work(&self) -> u64 {
        self.lp.work() + self.climber.as_ref().map_or(0, Simplex::work)
    }
}

impl Worker<'_> {
    fn go_on_from(&mut self, hint: &Hint) {
        let is_loaded = self.start.as_ref().is_some_and(|own| own.is(hint));
        if let Some(start) = hint.get::<Start>().filter(|_| !is_loaded) {
            self.lp.load(start);
            self.start = Some(hint.clone());
            self.pivots_at_start = self.lp.pivots;
        }
    }

    /// `None` if the box holds no point above `cutoff`.
    fn relax(&mut self, ranges: &Ranges, cutoff: f64) -> Option<Relaxed> {
        let Secants { pieces, layout } = self.model;
        let plane = |piece: &Piece, slopes: &mut Vec<f64>| piece.plane(ranges, slopes);
        let height = layout.set_planes(&mut self.lp, pieces, ranges, &mut self.slopes, plane);
        let mut level = cutoff - height;
        loop {
            let end = self.lp.solve(level, layout.program.patience(), self.run);
            let certified = self.lp.certify(layout.cost_size);
            let bound = (height + certified.bound).next_up();
            match end {
                End::Infeasible => return None,
                _ if bound <= cutoff => return None,
                // The margin has undone the cutoff.
                End::CutOff => level = f64::NEG_INFINITY,
                End::Optimal | End::Unfinished => {
                    let margins = pieces
                        .list
                        .iter()
                        .enumerate()
                        .map(|(p, piece)| layout.weight(&self.lp, p) * piece.margin);
                    let margin = certified.margin + margins.sum::<f64>();
                    return Some(Relaxed { bound, margin, is_optimal: end == End::Optimal });
                }
            }
        }
    }

    /// Sets `z`, `errors` and `bends` for the LP's point and multipliers.
    fn measure_errors(&mut self, ranges: &Ranges) {
        let Secants { pieces, layout } = self.model;
        let x = self.lp.x();
        let columns = pieces.columns.iter().zip(ranges.lower.iter().zip(&ranges.upper));
        self.z.clear();
        self.z.extend(columns.map(|(&j, (&lower, &upper))| lesser(greater(x[j], lower), upper)));
        simd::reset(&mut self.errors, ranges.len());
        simd::reset(&mut self.bends, ranges.len());
        for (p, piece) in pieces.list.iter().enumerate() {
            let weight = layout.weight(&self.lp, p);
            if weight > 0.0 {
                piece.add_errors(ranges, &self.z, weight, &mut self.errors);
                simd::add_multiple(&mut self.bends, weight, &piece.squares);
                self.lp.charge(2 * piece.cost());
            }
        }
        if layout.has_level() {
            let (_, least) = self.model.pieces.least(self.lp.x(), &self.z);
            pieces.list[least].add_errors(ranges, &self.z, LOW_PIECE_SHARE, &mut self.errors);
            self.lp.charge(pieces.list.iter().map(|piece| piece.cost() + piece.linear.len()).sum());
        }
    }

    /// Ascends from the LP's point if it beats `best`, or if `climb` asks for it.
    fn try_point(&mut self, relaxed: Relaxed, climb: bool, best: &mut Best) {
        let value = match self.model.layout.has_level() {
            true => self.model.pieces.least(self.lp.x(), &self.z).0,
            false => relaxed.bound - relaxed.margin - self.errors.iter().sum::<f64>(),
        };
        let is_better = value > best.value() + ascent::LEAST_GAIN * best.size(value);
        if is_better {
            self.lp.refine_point();
            best.offer(self.lp.x());
        }
        if (is_better || climb) && relaxed.bound > best.cutoff() {
            let start = self.lp.save();
            self.climber().load(&start);
            self.ascend(self.z.clone(), best);
        }
    }

    /// The start for the boxes that come of this one.
    fn hint(&mut self) -> Option<Hint> {
        let n_rows = self.model.layout.program.matrix.n_rows();
        let is_stale =
            (self.lp.pivots - self.pivots_at_start) as f64 >= STALE_SHARE * n_rows as f64;
        if n_rows <= CHEAP_START || is_stale || self.start.is_none() {
            let start = self.lp.save();
            let bytes = start.bytes();
            self.start = Some(Hint::new(start, bytes));
            self.pivots_at_start = self.lp.pivots;
        }
        self.start.clone()
    }
}
