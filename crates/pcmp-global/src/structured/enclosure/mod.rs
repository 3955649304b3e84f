//! A box that holds the best points, found in a few sparse solves.

mod domain;
mod ellipsoid;
mod nonconvex;

use super::Step;
use super::choice::has_convex_bound;
use crate::bounds::{ConvexProgram, Maximum, Terms};
use pcmp_lp::{confine, propagate};
use pcmp_model::scaled::{Bounds, Frame, SparseQuadratic, SparseScaled};
use pcmp_model::{Domain, MAX_MAGNITUDE, ModelError, Problem, Run, Side, Solution};
use std::ops::ControlFlow::{self, Break, Continue};

/// A variable without any bound takes a solve of its own. There are at most this many of those.
const MAX_FREE_VARIABLES: usize = 16;

/// The level below which points are left out lies this share of the known gap under a known point.
const LEVEL_SHARE: f64 = 0.1;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Enclosure {
    /// In the user's units. It holds each feasible point whose value is above `floor`.
    pub(crate) bounds: Bounds,
    pub(crate) floor: f64,
    /// The finite box that gives the frame. It differs from `bounds` where those are open.
    pub(crate) frame: Bounds,
}

impl Enclosure {
    /// As tight a box as a few solves give, or the solution if they settle the problem.
    pub(super) fn new(problem: &Problem, run: &Run) -> Step<Self> {
        let plain = match Self::plain(problem, run) {
            Continue(plain) => plain,
            Break(solution) => return Ok(Break(solution)),
        };
        let is_linear = || {
            problem.is_quadratic()
                && plain.scaled(problem).pieces.iter().all(|piece| piece.quadratic.is_empty())
        };
        if !has_convex_bound(problem) {
            nonconvex::enclose(problem, plain, run)
        } else if !plain.is_open() || is_linear() {
            // Clarabel takes an LP as it is.
            Ok(Continue(plain))
        } else {
            domain::close(problem, plain, run)
        }
    }

    /// What single constraints give, or the solution if the domain is empty or `run` is interrupted.
    pub(crate) fn plain(problem: &Problem, run: &Run) -> ControlFlow<Solution, Self> {
        let domain = problem.domain();
        let bounds = if domain.curved().is_empty() {
            Some(confined(domain))
        } else {
            // Each ellipsoid takes a dense inverse.
            let own = domain.clone();
            run.on_matrix(domain.dimension(), move || Some(confined(&own)))
        };
        match bounds {
            Some(Some(bounds)) => Continue(Self::framed(problem, bounds)),
            Some(None) => Break(pcmp_lp::infeasible(domain, run)),
            None => Break(Solution::unanswered("interrupted", run)),
        }
    }

    fn framed(problem: &Problem, bounds: Bounds) -> Self {
        Self { frame: bounds.framing(problem.domain()), bounds, floor: f64::NEG_INFINITY }
    }

    pub(crate) fn scaled(&self, problem: &Problem) -> SparseScaled {
        SparseScaled::new(problem, Frame::around(&self.frame), &self.bounds)
    }

    pub(crate) fn is_open(&self) -> bool {
        self.frame != self.bounds
    }

    /// An end that is infinite, or else one that lies beyond the frame.
    pub(super) fn open_end(&self) -> Option<(usize, Side)> {
        let open = || self.bounds.ends().filter(|&(j, side)| self.is_open_at(j, side));
        open().find(|&(j, side)| self.bounds.end(j, side).is_infinite()).or_else(|| open().next())
    }

    fn is_open_at(&self, j: usize, side: Side) -> bool {
        side.sign() * self.bounds.end(j, side) > side.sign() * self.frame.end(j, side)
    }

    /// The number of variables that are open at both ends.
    fn n_free(&self) -> usize {
        (0..self.bounds.lower.len())
            .filter(|&j| self.is_open_at(j, Side::Lower) && self.is_open_at(j, Side::Upper))
            .count()
    }

    /// Cuts an open box to where the only piece, a composite one, can reach a little less than at some point of the domain.
    /// A concave cost that grows without limit then needs no upper bounds.
    fn of_good_points(self, problem: &Problem, run: &Run) -> Self {
        let narrowed = || {
            let [piece] = problem.pieces() else { return None };
            piece.composite()?;
            let scaled = self.scaled(problem);
            let slopes: Terms = scaled
                .general
                .first()?
                .tangent(&vec![0.0; problem.dimension()])
                .1
                .into_iter()
                .enumerate()
                .collect();
            let Maximum::Found { x, .. } =
                ConvexProgram::new(&scaled, &[], false).ok()?.maximize(&slopes, run)
            else {
                return None;
            };
            let value = scaled.value(&x);
            let floor = value - LEVEL_SHARE * value.abs().max(scaled.unit);
            let mut bounds = self.bounds.clone();
            confine(piece, -1.0, -floor, &mut bounds).then_some(())?;
            let enclosure = Self::framed(problem, propagated(problem.domain(), bounds)?);
            (enclosure.bounds != self.bounds).then_some(Self { floor, ..enclosure })
        };
        narrowed().unwrap_or(self)
    }

    /// Closes the open ends as far as the domain does, or else a single piece's value. `None` if the
    /// domain is empty.
    fn closed(self, problem: &Problem, run: &Run) -> Result<Option<Self>, ModelError> {
        let scaled = self.scaled(problem);
        let mut program = ConvexProgram::new(&scaled, &[], false)?;
        let mut ends = scaled.bounds.clone();
        let all: Vec<usize> = (0..ends.lower.len()).collect();
        let mut floor = self.floor;
        let mut outcome = self.close(&all, &program, &mut ends, run);
        let is_remote = ends
            .ends()
            .any(|(j, side)| ends.end(j, side).abs() > Bounds::REMOTE * all.len() as f64);
        if let [piece] = &scaled.pieces[..]
            && outcome != Outcome::Empty
            && (outcome == Outcome::Open || is_remote)
        {
            let mut bent: Vec<usize> =
                piece.quadratic.iter().flat_map(|term| [term.0, term.1]).collect();
            bent.sort_unstable();
            bent.dedup();
            outcome = self.close(&bent, &program, &mut ends, run);
            if outcome == Outcome::Closed
                && let Some(level) = keep_good_points(piece, &ends, &mut program, run)
            {
                let mut good = ends.clone();
                if self.close(&all, &program, &mut good, run) == Outcome::Closed {
                    ends = good;
                    floor = level;
                }
            }
        }
        Ok((outcome != Outcome::Empty)
            .then(|| Self { floor, ..self.cut_to(problem, &scaled.frame.bounds_to_user(&ends)) }))
    }

    /// Its part within the box `found`.
    fn cut_to(&self, problem: &Problem, found: &Bounds) -> Self {
        let [lower, upper] =
            [&found.lower, &found.upper].map(|corner| self.bounds.clamp(corner.view()));
        let bounds = Bounds { lower, upper };
        // The box is not known to be empty, so where propagation says so it is left as it is.
        let bounds = propagated(problem.domain(), bounds.clone()).unwrap_or(bounds);
        let is_finite = bounds.ends().all(|(j, side)| bounds.end(j, side).is_finite());
        // What is still wide is meant to be.
        let frame = if is_finite { bounds.clone() } else { bounds.framing(problem.domain()) };
        Self { bounds, floor: self.floor, frame }
    }

    /// Narrows the open `ends` of `variables`. Once each has one end, a single solve bounds the sum of
    /// their distances from those, and so each of them.
    fn close(
        &self,
        variables: &[usize],
        program: &ConvexProgram,
        ends: &mut Bounds,
        run: &Run,
    ) -> Outcome {
        let is_open = |j: usize, side: Side| self.is_open_at(j, side);
        let free: Vec<usize> = variables
            .iter()
            .copied()
            .filter(|&j| is_open(j, Side::Lower) && is_open(j, Side::Upper))
            .collect();
        if free.len() > MAX_FREE_VARIABLES {
            return Outcome::Open;
        }
        let greatest = |terms: &[(usize, f64)]| match program.maximize(terms, run) {
            Maximum::Found { bound, .. } if bound < MAX_MAGNITUDE => Ok(bound),
            Maximum::Empty => Err(Outcome::Empty),
            _ => Err(Outcome::Open),
        };
        let mut close = || {
            for &j in &free {
                ends.narrow(j, Side::Lower, -greatest(&[(j, -1.0)])?);
            }
            let open_side = |&j: &usize| {
                [Side::Upper, Side::Lower]
                    .into_iter()
                    .find(|&side| is_open(j, side))
                    .map(|side| (j, side))
            };
            let open: Vec<(usize, Side)> = variables.iter().filter_map(open_side).collect();
            if open.is_empty() {
                return Ok(());
            }
            let start = |ends: &Bounds, (j, side): (usize, Side)| {
                if side == Side::Upper { ends.lower[j] } else { ends.upper[j] }
            };
            let terms: Terms = open.iter().map(|&(j, side)| (j, side.sign())).collect();
            let total = greatest(&terms)?;
            let least: f64 = open.iter().map(|&end| end.1.sign() * start(ends, end)).sum();
            let size: f64 = open.iter().map(|&end| start(ends, end).abs()).sum();
            let room = (total - least).max(0.0)
                + (open.len() + 2) as f64 * f64::EPSILON * (size + total.abs());
            for &(j, side) in &open {
                ends.narrow(j, side, start(ends, (j, side)) + side.sign() * room);
            }
            Ok(())
        };
        close().err().unwrap_or(Outcome::Closed)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Closed,
    Open,
    Empty,
}

/// Restricts `program` to where a plane above `piece` reaches a level a little below a known point, and
/// returns that level. The piece's variables that bend must have finite `ends`.
fn keep_good_points(
    piece: &SparseQuadratic,
    ends: &Bounds,
    program: &mut ConvexProgram,
    run: &Run,
) -> Option<f64> {
    let reach = |j: usize| ends.lower[j].abs().max(ends.upper[j].abs());
    let bends: f64 = piece.quadratic.iter().map(|&(i, j, a)| a.abs() * reach(i) * reach(j)).sum();
    let Maximum::Found { x, bound } = program.maximize(&piece.linear, run) else { return None };
    // The sum's own rounding is far below this share of it.
    let height =
        piece.constant + (1.0 + LEVEL_SHARE) * bends + 4.0 * f64::EPSILON * piece.magnitude();
    let value = piece.value(&x);
    let level = value - LEVEL_SHARE * ((height + bound - value).abs() + piece.magnitude());
    program.restrict(&piece.linear, (level - height).next_down(), f64::INFINITY);
    level.is_finite().then_some(level)
}

/// Propagates the constraints within `bounds`.
fn propagated(domain: &Domain, bounds: Bounds) -> Option<Bounds> {
    within(domain, &bounds).map_or(Some(bounds), |narrow| propagate(&narrow))
}

/// The part of `domain` within `bounds`, unless those are out of range.
fn within(domain: &Domain, bounds: &Bounds) -> Option<Domain> {
    let mut narrow = domain.clone();
    let mut ranges = bounds.lower.iter().zip(&bounds.upper).enumerate();
    ranges
        .try_for_each(|(j, (&lower, &upper))| narrow.add_sparse_row([(j, 1.0)], lower, upper))
        .ok()?;
    Some(narrow)
}

/// The bounds that single constraints give; `None` if the domain is empty.
fn confined(domain: &Domain) -> Option<Bounds> {
    let mut bounds = propagate(domain)?;
    let n_confining =
        domain.curved().iter().filter_map(|g| ellipsoid::confine(g, &mut bounds)).count();
    if n_confining > 0 && !domain.rows().is_empty() {
        bounds = propagated(domain, bounds)?;
    }
    (!bounds.is_empty()).then_some(bounds)
}
