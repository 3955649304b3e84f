//! Algorithm 1 of the report: concave and convex models of `T = -F`, maximized in turn.
//!
//! ```
//! use ndarray::array;
//! use pcmp_model::{Control, Domain};
//! use vip_bundle::bundle::{Bundle, Settings};
//! use vip_model::{Affine, Problem, Search};
//!
//! let operator = Affine::dense(array![[-2.0, 0.0], [0.0, 1.0]].view(), array![0.5, -0.25])?;
//! let problem = Problem::new(operator, Domain::boxed(array![-1.0, -1.0], array![1.0, 1.0])?)?;
//!
//! let run = Control::new().start();
//! let search = Search::new(&problem, 1e-8, &run)?;
//! let mut bundle = Bundle::new(&search, &Settings::default())?;
//! while let Some(step) = bundle.step() {
//!     assert!(step.n_pieces <= 20);
//! }
//! assert!(bundle.conclude().residual().unwrap() <= 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use crate::bounded_domain::BoundedDomain;
use crate::models::Models;
use ndarray::Array1;
use pcmp_model::{Control, Piece, Run, SolveError, linalg};
use std::collections::VecDeque;
use std::fmt;
use vip_model::{Candidate, DEFAULT_TOLERANCE, Method, Problem, Search, Solution};
use vip_newton::{Starts, follow_path};

/// The trust region grows by the first factor when the convex step gives the best point of its
/// step, and shrinks by the second otherwise.
const GROWTH: f64 = 1.5;
const SHRINKAGE: f64 = 0.5;

/// A trust region this much smaller than the residual has collapsed at no solution, and is reset.
const COLLAPSE: f64 = 0.02;

/// The steps have stalled when this many in a row leave the residual above this share of its least value.
const PATIENCE: usize = 5;
const PROGRESS: f64 = 0.9;

/// The improved form ends after this many steps on the whole linear model that bring no progress either.
const MAX_STALLS: usize = 3;

/// Model values this close, relatively, are equal as far as the subproblems can tell.
const NOISE: f64 = 1e-9;

/// Points within this share of the domain's widths are the same.
const SAME_POINT: f64 = 1e-12;

/// Which form of Algorithm 1 runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// With consistent offsets, a proximal concave step, and a local convex step in a trust region. Where these
    /// stall, it solves the linear model with its skew part.
    #[default]
    Improved,
    /// As the report prints it, with the symmetric part of the Jacobian. It often stops at a point
    /// that is no solution.
    Printed,
}

/// The choices of Algorithm 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The natural residual from which on a point is tested for a solution nearby.
    pub tolerance: f64,
    /// Which form runs.
    pub variant: Variant,
    /// The most convex pieces in the bundle; the oldest leaves first. At least 1.
    pub max_pieces: usize,
    /// The most steps.
    pub max_steps: usize,
    /// Whether [`solve`] follows the homotopy from the best iterate, if the improved form stalls for good.
    /// [`Solution::method`] then says so.
    pub follows_homotopy: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: DEFAULT_TOLERANCE,
            variant: Variant::default(),
            max_pieces: 20,
            max_steps: 200,
            follows_homotopy: true,
        }
    }
}

/// One pass through steps 2 to 8.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// `u^k`, which maximizes the piecewise concave model.
    pub concave_point: Array1<f64>,
    /// `y^(k+1)`, which maximizes the piecewise convex model `F_l`: globally as printed, and locally as improved.
    pub convex_point: Array1<f64>,
    /// `F_l(y^(k+1))`. As printed and with room in the bundle, it never rises (Lemma 3.1).
    pub model_value: f64,
    /// The size of the bundle.
    pub n_pieces: usize,
    /// The least natural residual so far.
    pub residual: f64,
}

/// Why Algorithm 1 ended. Only the status says whether it succeeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// A point is within the tolerance, and a solution is near it.
    Solved,
    /// Step 1: `y^k` already maximizes `F_l`.
    Stationary,
    /// Proposition 3.1: the next model lies above `F_l` at its maximizer, and so changes nothing.
    NoImprovement,
    /// Proposition 3.2: only the newest piece is active, at its own centre.
    SinglePiece,
    /// Neither its own steps nor those on the whole linear model lower the residual any more.
    Stalled,
    /// The steps ran out, or the run was stopped.
    Limit,
    /// The operator is undefined at an iterate, or a subproblem failed.
    Breakdown,
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Solved => "Algorithm 1 found a solution",
            Self::Stationary => "Algorithm 1 stopped at a maximum of its model that is no solution",
            Self::NoImprovement => {
                "Algorithm 1 stopped by Proposition 3.1 at a point that is no solution"
            }
            Self::SinglePiece => "Algorithm 1 stopped by Proposition 3.2, short of the tolerance",
            Self::Stalled => "Algorithm 1 stalled at a point that is no solution",
            Self::Limit => "Algorithm 1 used up its steps",
            Self::Breakdown => "Algorithm 1 met an undefined operator or an unsolved subproblem",
        })
    }
}

/// Algorithm 1, a step at a time.
#[derive(Debug)]
pub struct Bundle<'a> {
    search: &'a Search<'a>,
    settings: Settings,
    /// The state while it runs, and then why it ended.
    state: Result<State<'a>, Ending>,
    solution: Option<Candidate>,
}

#[derive(Debug)]
struct State<'a> {
    bounded: BoundedDomain<'a>,
    /// The models at `y^k`.
    here: Models,
    /// The maximizer of `G_l` and its value. Each older piece keeps its own maximum, so only the
    /// best of those matters.
    concave_best: Option<(Array1<f64>, f64)>,
    pieces: VecDeque<Piece>,
    /// The trust region's reach, as a share of the domain's box.
    reach: f64,
    /// The residual at `y^k`, and the least so far.
    residual: f64,
    least_residual: f64,
    n_steps: usize,
    /// The residual at the last progress, and the steps since.
    milestone: f64,
    n_idle: usize,
}

/// Runs Algorithm 1 to its end.
///
/// # Errors
/// [`SolveError::NeedsBound`] if the domain is not compact.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    let run = control.start();
    let search = Search::new(problem, settings.tolerance, &run)?;
    let mut bundle = Bundle::new(&search, settings)?;
    while bundle.step().is_some() {}
    if settings.follows_homotopy && bundle.ending() == Some(Ending::Stalled) {
        let best = bundle.conclude().x().map(|x| x.to_owned());
        let starts = Starts::new(&search, 0);
        let from_best = best.and_then(|x| follow_path(&search, &starts.defined_near(x)?));
        bundle.solution = from_best.or_else(|| follow_path(&search, &starts.first()?));
    }
    Ok(bundle.conclude())
}

impl<'a> Bundle<'a> {
    /// Begins at the problem's start, or else in the middle of the domain. The tolerance of `settings`
    /// decides when it ends, whatever that of `search` is.
    pub fn new(search: &'a Search<'a>, settings: &Settings) -> Result<Self, SolveError> {
        if settings.max_pieces == 0 {
            return Err(SolveError::Setting {
                name: "max_pieces",
                expected: "at least 1",
                value: 0.0,
            });
        }
        let begin = |mut bounded: BoundedDomain<'a>| {
            let start = bounded.start()?;
            let residual = bounded.judge(start.view(), Method::Bundle)?;
            let here = Models::at(search, start)?;
            let pieces = VecDeque::new();
            Some(State {
                bounded,
                here,
                concave_best: None,
                pieces,
                reach: 1.0,
                residual,
                least_residual: residual,
                n_steps: 0,
                milestone: residual,
                n_idle: 0,
            })
        };
        Ok(Self {
            search,
            settings: settings.clone(),
            state: BoundedDomain::new(search, settings.tolerance)?
                .and_then(begin)
                .ok_or(Ending::Breakdown),
            solution: None,
        })
    }

    /// Takes one step; `None` once the algorithm has ended.
    pub fn step(&mut self) -> Option<Step> {
        let state = self.state.as_mut().ok()?;
        let outcome = if state.bounded.solution.is_some() {
            Err(Ending::Solved)
        } else if state.n_steps == self.settings.max_steps
            || self.search.run().interruption().is_some()
        {
            Err(Ending::Limit)
        } else {
            state.n_steps += 1;
            match self.settings.variant {
                Variant::Printed => state.printed_step(self.settings.max_pieces),
                Variant::Improved => state.improved_step(self.settings.max_pieces).map(|step| {
                    (step, (state.n_idle >= PATIENCE * (MAX_STALLS + 1)).then_some(Ending::Stalled))
                }),
            }
            .ok_or(Ending::Breakdown)
        };
        let (step, ending) = outcome
            .map_or_else(|ending| (None, Some(ending)), |(step, ending)| (Some(step), ending));
        self.solution.clone_from(&state.bounded.solution);
        if let Some(ending) = ending {
            self.state = Err(if self.solution.is_some() { Ending::Solved } else { ending });
        }
        step.inspect(|step| {
            tracing::debug!(step.model_value, step.residual, step.n_pieces, "Algorithm 1")
        })
    }

    /// Why the algorithm ended, if it has.
    pub fn ending(&self) -> Option<Ending> {
        self.state.as_ref().err().copied()
    }

    /// The result, from the best point so far.
    pub fn conclude(&self) -> Solution {
        self.search
            .conclude(self.solution.clone(), &self.ending().unwrap_or(Ending::Limit).to_string())
    }
}

impl<'a> State<'a> {
    fn run(&self) -> &'a Run<'a> {
        self.bounded.search.run()
    }

    fn printed_step(&mut self, max_pieces: usize) -> Option<(Step, Option<Ending>)> {
        // Steps 2 and 3.
        let concave = self.here.negated_concave(self.here.printed_level(), 0.0, self.run())?;
        let newest = self.bounded.minimize(&concave).map(|x| (-concave.value(x.view()), x))?;
        let older = self.concave_best.take().filter(|older| older.1 > newest.0);
        let u = self.concave_best.insert(older.unwrap_or((newest.1, newest.0))).0.clone();
        self.judge(&u)?;
        // Steps 4 and 5.
        let at_u = Models::at(self.bounded.search, u.clone())?;
        self.push(at_u.convex(at_u.printed_level(), self.run())?, max_pieces);
        let (y, model_value) = self.maximize()?;
        self.judge(&y)?;

        let next = Models::at(self.bounded.search, y.clone())?;
        let noise = NOISE * model_value.abs();
        let is_active = |piece: &&Piece| piece.value(y.view()) <= model_value + noise;
        let is_single = self.pieces.iter().rev().skip(1).find(is_active).is_none();
        let before = self
            .pieces
            .iter()
            .map(|piece| piece.value(self.here.center.view()))
            .fold(f64::INFINITY, f64::min);
        let ending = if is_single && self.bounded.are_close(y.view(), u.view(), SAME_POINT) {
            Some(Ending::SinglePiece)
        } else if before >= model_value - noise {
            Some(Ending::Stationary)
        } else {
            (next.printed_level() > model_value + noise).then_some(Ending::NoImprovement)
        };
        self.here = next;
        Some((self.record(u, y, model_value), ending))
    }

    fn improved_step(&mut self, max_pieces: usize) -> Option<Step> {
        // The skew part is missing from the model, so the step is held back in proportion to it.
        let n = self.here.center.len();
        let proximal = linalg::norm(self.here.skew.flatten().view()) / (n as f64).sqrt();
        let u = self.bounded.minimize(&self.here.negated_concave(0.0, proximal, self.run())?)?;
        let at_u = self.judge(&u)?;
        // T has no potential whose levels could be compared, so each piece is zero at its own
        // centre. It then says how strongly T points from there toward x.
        self.push(Models::at(self.bounded.search, u.clone())?.convex(0.0, self.run())?, max_pieces);
        let near = self.bounded.near(u.view(), self.reach);
        let (y, model_value) = self.bounded.climb(self.pieces.make_contiguous(), &near, u.clone());
        let at_y = self.judge(&y)?;

        let (mut residual, mut next) =
            if at_u < at_y { (at_u, u.clone()) } else { (at_y, y.clone()) };
        self.reach *= if at_y < self.residual.min(at_u) { GROWTH } else { SHRINKAGE };
        let width =
            linalg::max_norm((&self.bounded.bounds.upper - &self.bounded.bounds.lower).view());
        if self.reach > 1.0 || self.reach * width < COLLAPSE * residual {
            self.reach = 1.0;
        }
        self.n_idle += 1;
        if self.n_idle.is_multiple_of(PATIENCE) && residual > PROGRESS * self.milestone {
            (residual, next) = self.follow_linear_models(next.clone()).unwrap_or((residual, next));
        }
        if self.least_residual <= PROGRESS * self.milestone {
            (self.milestone, self.n_idle) = (self.least_residual, 0);
        }
        self.residual = residual;
        self.here = Models::at(self.bounded.search, next)?;
        Some(self.record(u, y, model_value))
    }

    /// Neither model has the Jacobian's skew part, so their steps can circle a solution for good. This solves the VI of the
    /// whole linear model at `x` instead, and goes on from there while the residual falls: the method of Josephy and Newton.
    fn follow_linear_models(&mut self, mut x: Array1<f64>) -> Option<(f64, Array1<f64>)> {
        let mut best: Option<(f64, Array1<f64>)> = None;
        while let Some(next) =
            self.bounded.solve_linear_model(&x).filter(|_| self.bounded.solution.is_none())
        {
            let residual = self.judge(&next)?;
            if best.as_ref().is_some_and(|best| residual >= PROGRESS * best.0) {
                break;
            }
            x = best.insert((residual, next)).1.clone();
        }
        best
    }

    fn judge(&mut self, x: &Array1<f64>) -> Option<f64> {
        let residual = self.bounded.judge(x.view(), Method::Bundle)?;
        self.least_residual = self.least_residual.min(residual);
        Some(residual)
    }

    /// Steps 6 to 8, in a bundle of bounded size.
    fn push(&mut self, piece: Piece, max_pieces: usize) {
        if self.pieces.len() == max_pieces {
            self.pieces.pop_front();
        }
        self.pieces.push_back(piece);
    }

    /// The PCMP of the bundle, solved with a proof.
    fn maximize(&self) -> Option<(Array1<f64>, f64)> {
        let domain = self.bounded.within(&self.bounded.bounds)?;
        let problem =
            pcmp_model::Problem::new(self.pieces.iter().cloned().collect(), domain).ok()?;
        let solution =
            pcmp_global::solve(&problem, &Default::default(), &self.run().remaining()).ok()?;
        Some((solution.x()?.to_owned(), solution.objective()?))
    }

    fn record(
        &self,
        concave_point: Array1<f64>,
        convex_point: Array1<f64>,
        model_value: f64,
    ) -> Step {
        Step {
            concave_point,
            convex_point,
            model_value,
            n_pieces: self.pieces.len(),
            residual: self.least_residual,
        }
    }
}
