//! The state that the local steps share, and where they start.

use crate::Settings;
use ndarray::{Array1, ArrayView1};
use pcmp_lp::Subproblem;
use pcmp_model::scaled::{Halfspace, Quadratic, Scaled};
use pcmp_model::{Phase, Run};
use rayon::prelude::*;

/// A point in scaled coordinates, with the objective there.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    /// The coordinates.
    pub z: Array1<f64>,
    /// The least of the search's pieces at `z`.
    pub value: f64,
}

impl Point {
    /// The point with the greatest value; among equals, the first.
    pub(crate) fn best(points: impl IntoIterator<Item = Self>) -> Option<Self> {
        points.into_iter().reduce(|best, next| if next.value > best.value { next } else { best })
    }
}

/// The iterates of one local search. Their values increase.
#[derive(Clone, Debug)]
pub struct Climb {
    path: Vec<Point>,
    pub(crate) is_regular: bool,
}

impl Climb {
    pub(crate) fn from(start: Point) -> Self {
        Self { path: vec![start], is_regular: true }
    }

    /// All iterates, from the start on.
    pub fn path(&self) -> &[Point] {
        &self.path
    }

    /// The last iterate.
    pub fn top(&self) -> &Point {
        &self.path[self.path.len() - 1]
    }

    /// `false` if Algorithm 3 gave up at a point where `F` is not regular (Definition 4.1).
    pub fn is_regular(&self) -> bool {
        self.is_regular
    }
}

/// `Local Maximum(D, M)` of the report, for one set `D` and one list of pieces `M`.
///
/// Its points are in the coordinates of a [`Scaled`] problem, with one entry for each variable.
#[derive(Clone, Debug)]
pub struct LocalSearch<'a> {
    pub(crate) scaled: &'a Scaled,
    pub(crate) pieces: Vec<&'a Quadratic>,
    pub(crate) set: Subproblem<'a>,
    pub(crate) settings: &'a Settings,
    pub(crate) run: &'a Run<'a>,
    reports: bool,
}

impl<'a> LocalSearch<'a> {
    /// The search over the whole problem, counted as [`Phase::Local`].
    pub fn new(scaled: &'a Scaled, settings: &'a Settings, run: &'a Run<'a>) -> Self {
        let set = Subproblem::in_run(scaled.region(), run, Phase::Local);
        Self {
            scaled,
            pieces: scaled.pieces().iter().collect(),
            set,
            settings,
            run,
            reports: false,
        }
    }

    /// Sends each iterate's value to the progress callback.
    pub(crate) fn reporting(self) -> Self {
        Self { reports: true, ..self }
    }

    /// The search within `cuts` and without the problem's pieces at the positions `omitted`,
    /// counted as `phase`.
    pub fn restricted(&self, cuts: Vec<Halfspace>, omitted: &[usize], phase: Phase) -> Self {
        let kept = self.scaled.pieces().iter().enumerate().filter(|(i, _)| !omitted.contains(i));
        let set = self.set.cut_by(cuts).counted_by(self.run.counter(phase));
        Self { pieces: kept.map(|entry| entry.1).collect(), set, reports: false, ..*self }
    }

    /// Tells the progress callback of `point`.
    pub fn report(&self, point: &Point) {
        self.run.report(self.scaled, point.z.view(), point.value, f64::INFINITY, 0);
    }

    /// `z` with its value.
    pub fn evaluate(&self, z: Array1<f64>) -> Point {
        let values = self.pieces.iter().map(|piece| piece.value(z.view()));
        Point { value: values.fold(f64::INFINITY, f64::min), z }
    }

    /// The point of the search's set nearest to `z`, unless the set is empty.
    pub fn project(&self, z: ArrayView1<f64>) -> Option<Point> {
        // A far-off target would swamp the QP's scale.
        Some(self.evaluate(self.set.project(z.clamp(-4.0, 4.0).view()).point()?))
    }

    /// The problem's start if it has one. Otherwise the report's: the best of the pieces' own
    /// minimizers over the domain, at one QP each.
    pub fn start(&self) -> Option<Point> {
        let given = self.scaled.start().and_then(|start| self.project(start));
        given
            .or_else(|| self.best_of(&self.pieces, |piece| self.set.minimize(piece).point()))
            .or_else(|| self.project(self.scaled.region().bounds().center().view()))
    }

    /// Algorithm 3, then [`finish`](Self::finish).
    pub fn maximum(&self, start: Point) -> Climb {
        self.finish(self.algorithm3(start))
    }

    /// The best of the points that `solve` gives for `items`, in parallel.
    pub(crate) fn best_of<T: Sync>(
        &self,
        items: &[T],
        solve: impl Fn(&T) -> Option<Array1<f64>> + Sync,
    ) -> Option<Point> {
        let points: Vec<Point> = (items.par_iter())
            .filter(|_| self.run.interruption().is_none())
            .filter_map(|item| Some(self.evaluate(solve(item)?)))
            .collect();
        Point::best(points)
    }

    /// Moves on to `next` if it gains more than `gain`, relative to the objective's size.
    pub(crate) fn advance(&self, climb: &mut Climb, next: Option<Point>, gain: f64) -> bool {
        let value = climb.top().value;
        let Some(next) = next.filter(|next| next.value > value + gain * self.scaled.size(value))
        else {
            return false;
        };
        if self.reports {
            self.report(&next);
        }
        climb.path.push(next);
        true
    }
}
