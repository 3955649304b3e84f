//! What a way out of a local maximum is given, and what it gives back.

use crate::Settings;
use ndarray::Array1;
use pcmp_graph::IntersectionGraph;
use pcmp_local::{LocalSearch, Point};
use pcmp_model::scaled::{Halfspace, Scaled};
use pcmp_model::{Phase, Run};
use std::sync::OnceLock;

/// A point counts as better when it gains this much, relative to the objective's size.
const GAIN: f64 = 1e-7;

/// A point this far outside the scaled domain is projected. Subproblems return none so far out.
const OUTSIDE: f64 = 1e-6;

/// A way to look for a point that is better than a local maximum.
///
/// An escape only proposes. Its point is moved into the domain and judged by the full objective, so
/// a wrong one costs time and nothing else.
///
/// ```
/// use pcmp_clco::pcmp_model::{Control, Domain, Piece, Problem, ndarray::array};
/// use pcmp_clco::{Escape, LocalMaximum, Proposal, Settings, solve_with};
///
/// /// Tries the point opposite the centre of the domain's box.
/// struct Mirror;
///
/// impl Escape for Mirror {
///     fn propose(&self, at: &LocalMaximum) -> Proposal {
///         at.climb_from(-&at.point().z).into()
///     }
/// }
///
/// let piece = Piece::squared_distance(array![1.0], 1.0, 0.0)?;
/// let problem = Problem::new(vec![piece], Domain::boxed(array![0.0], array![3.0])?)?;
/// let problem = problem.with_start(array![0.5])?;
/// let solution = solve_with(&problem, &Settings::default(), &[&Mirror], &Control::new())?;
/// assert_eq!(solution.objective(), Some(4.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Escape {
    /// Looks for a better point. A long search should end once [`LocalMaximum::run`] stops.
    fn propose(&self, at: &LocalMaximum) -> Proposal;

    /// Where the subproblems of [`LocalMaximum::search`] are counted.
    fn phase(&self) -> Phase {
        Phase::Inner
    }

    /// Whether it is also tried where Algorithm 3 gives up, at a point that is not regular.
    fn helps_at_non_regular_points(&self) -> bool {
        false
    }
}

/// What an [`Escape`] found, in scaled coordinates. An `Option<Point>` converts into one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Proposal {
    /// A better point.
    pub point: Option<Point>,
    /// Half-spaces that hold every better point. They are shown, and nothing rests on them.
    pub cuts: Vec<Halfspace>,
}

impl From<Option<Point>> for Proposal {
    fn from(point: Option<Point>) -> Self {
        Self { point, cuts: Vec::new() }
    }
}

/// The report's `z`, with all that an [`Escape`] needs to get away from it.
#[derive(Debug)]
pub struct LocalMaximum<'a> {
    pub(crate) scaled: &'a Scaled,
    pub(crate) settings: &'a Settings,
    pub(crate) run: &'a Run<'a>,
    pub(crate) point: Point,
    pub(crate) search: LocalSearch<'a>,
    graph: OnceLock<Option<IntersectionGraph<'a>>>,
}

impl<'a> LocalMaximum<'a> {
    /// Takes the feasible `point` for a local maximum.
    pub fn new(scaled: &'a Scaled, point: Point, settings: &'a Settings, run: &'a Run<'a>) -> Self {
        let search = LocalSearch::new(scaled, &settings.local, run);
        Self { scaled, settings, run, point, search, graph: OnceLock::new() }
    }

    /// `z` and `F(z)`.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// The problem.
    pub fn scaled(&self) -> &'a Scaled {
        self.scaled
    }

    /// The search's settings.
    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    /// The clock, the limits and the counters.
    pub fn run(&self) -> &'a Run<'a> {
        self.run
    }

    /// The local search with all pieces over the whole domain.
    pub fn search(&self) -> &LocalSearch<'a> {
        &self.search
    }

    /// `G(z)`, built on first use and shared by all escapes. `None` if the run stopped meanwhile.
    pub fn graph(&self) -> Option<&IntersectionGraph<'a>> {
        let build = || IntersectionGraph::build(self.scaled, self.point.value, self.run);
        self.graph.get_or_init(build).as_ref()
    }

    /// Whether `point` gains more than a subproblem's error explains.
    pub(crate) fn is_better(&self, point: &Point) -> bool {
        point.value > self.point.value + GAIN * self.scaled.size(self.point.value)
    }

    /// `start`, moved into the domain, if it is better; or else the top of its tangent steps if that is.
    pub fn climb_from(&self, start: Array1<f64>) -> Option<Point> {
        let start = self.admit(start)?;
        if self.is_better(&start) {
            return Some(start);
        }
        Some(self.search.tangent_steps(start).top().clone()).filter(|top| self.is_better(top))
    }

    /// One step of the global search: the proposal of `escape`, with a point only if that is feasible
    /// and better.
    pub fn try_escape(&mut self, escape: &dyn Escape) -> Proposal {
        self.count_as(escape.phase());
        let Proposal { point, cuts } = escape.propose(self);
        let point = point.and_then(|point| self.admit(point.z));
        Proposal { point: point.filter(|point| self.is_better(point)), cuts }
    }

    pub(crate) fn count_as(&mut self, phase: Phase) {
        self.search = self.search.restricted(Vec::new(), &[], phase);
    }

    /// The point of the domain at or nearest to `z`, with its true value.
    fn admit(&self, z: Array1<f64>) -> Option<Point> {
        if z.len() != self.scaled.dimension() || !z.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        if self.scaled.region().violation(z.view()) > OUTSIDE {
            return self.search.project(z.view());
        }
        Some(self.search.evaluate(z))
    }
}
