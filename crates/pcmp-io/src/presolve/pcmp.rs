//! The presolve of a model without pairs. It makes the model a PCMP if it can, since those have the best bounds.

use super::undo::Restored;
use super::work::Work;
use super::{defined, epigraph, expressions, fixed, open};
use crate::model::domain::{Built, DomainBuilder};
use crate::model::{Demand, Form, Format, Function, Model, Range, Role, pieces};
use crate::source::Fault;
use ndarray::{Array1, ArrayView1};
use pcmp_model::pcmp_check::Empty;
use pcmp_model::{FEASIBILITY_TOLERANCE, Problem, Run, Solution, Status};

/// A step tells whether it has changed the model.
type Step = fn(&mut Work) -> bool;

/// The steps that can make a model a PCMP, until it is one. With each goes whether a refusal after it is still
/// in terms that the user will recognize.
const RESTATEMENTS: [(Step, bool); 6] = [
    (fixed::substitute, true),
    (expressions::separate_linear_terms, true),
    (expressions::substitute_defined, true),
    (defined::by_curved_rows, true),
    (defined::by_own_equalities, false),
    (defined::by_all_equalities, false),
];

/// The steps that make a PCMP easier to prove.
const REDUCTIONS: [Step; 4] =
    [open::merge_opposites, open::remove_slacks, defined::outputs, open::add_bounds];

/// A file's model as a [`Problem`], with the way back to the file's variables.
#[derive(Debug)]
pub struct Presolved<'a> {
    given: &'a Model,
    start: Option<&'a Array1<f64>>,
    work: Work<'a>,
    problem: Problem,
    /// A row of the model that the problem lacks, because it is not convex.
    left_out: Option<String>,
    /// If steps were needed to make the model a PCMP, its form before those.
    nonconvex: Option<Box<Self>>,
    /// For each of the problem's pieces, its position among the model's.
    goals: Vec<usize>,
}

impl<'a> Presolved<'a> {
    /// A model that is a PCMP as it stands is not changed, so the fingerprint in its checkpoints stays the same.
    pub(crate) fn new(given: &'a Model, start: Option<&'a Array1<f64>>) -> Result<Self, Fault> {
        Self::of_work(given, start, Work::new(given))
    }

    /// The same with quadratic cones left as they are, so that an LP file can hold them.
    pub(crate) fn without_cones(given: &'a Model) -> Result<Self, Fault> {
        let mut work = Work::new(given);
        work.restates_cones = false;
        Self::of_work(given, None, work)
    }

    fn of_work(
        given: &'a Model,
        start: Option<&'a Array1<f64>>,
        mut work: Work<'a>,
    ) -> Result<Self, Fault> {
        // The first form that is not piecewise convex serves if no later one is.
        let mut nonconvex: Option<Self> = None;
        let mut recognize = |work: &Work<'a>| {
            // A problem file can list its pieces, so it is in epigraph form only if it cannot be anything else.
            let order = if given.format == Format::Keys { [false, true] } else { [true, false] };
            let (mut refusal, mut found) = (None, None);
            for is_split in order {
                let Some(work) =
                    (if is_split { epigraph::split(work) } else { Some(work.clone()) })
                else {
                    continue;
                };
                match Self::build(given, start, work) {
                    Ok(form) if form.problem.is_piecewise_convex() => return Ok(form),
                    Ok(form) if is_split || found.is_none() => found = Some(form),
                    Ok(_) => {}
                    Err(fault) => _ = refusal.get_or_insert(fault),
                }
            }
            nonconvex = nonconvex.take().or(found);
            Err(refusal)
        };
        // A quadratic model with parameters has far better bounds than an expression.
        let mut quadratic = work.clone();
        if !work.model.is_polynomial()
            && fixed::substitute(&mut quadratic)
            && quadratic.model.is_polynomial()
        {
            work = quadratic;
        }
        let mut outcome = recognize(&work);
        for (step, is_plain) in RESTATEMENTS {
            let Err(refusal) = outcome else { break };
            outcome = match step(&mut work) {
                true => recognize(&work).map_err(|fault| if is_plain { fault } else { refusal }),
                false => Err(refusal),
            };
        }
        match (outcome, nonconvex) {
            (Ok(form), nonconvex) => Ok(Self { nonconvex: nonconvex.map(Box::new), ..form }),
            (Err(_), Some(form)) => Ok(form),
            (Err(refusal), None) => Err(refusal.expect("each form was built or refused")),
        }
    }

    fn build(
        given: &'a Model,
        start: Option<&'a Array1<f64>>,
        work: Work<'a>,
    ) -> Result<Self, Fault> {
        let (pieces, Built { domain, nonconvex, left_out, .. }) =
            pieces::build(&work.model, work.restates_cones)?;
        let (goals, pieces) = pieces.into_iter().unzip();
        let mut problem = Problem::new(pieces, domain)
            .and_then(|own| nonconvex.into_iter().try_fold(own, Problem::with_constraint));
        if let Some(start) = start {
            let start = work.postsolve.forward(start.to_vec());
            problem = problem.and_then(|problem| problem.with_start(start.into()));
        }
        let problem = problem.map_err(|error| Fault::new(0, error))?;
        Ok(Self { given, start, work, problem, left_out, nonconvex: None, goals })
    }

    /// An equivalent problem with fewer variables or tighter bounds, if there is one.
    ///
    /// Trust only its points and its bound. If it has no point, solve this one to learn why.
    pub fn reduced(&self) -> Option<Self> {
        let domain = self.problem.domain();
        let is_open = domain.lower().iter().chain(domain.upper()).any(|end| end.is_infinite());
        let has_equality = domain.rows().iter().any(|row| row.lower() == row.upper());
        if domain.is_box() || !(is_open || has_equality) || !self.work.model.is_polynomial() {
            return None;
        }
        let mut work = self.work.clone();
        work.absorb_bounds();
        let n_changes = REDUCTIONS.into_iter().filter(|step| step(&mut work)).count();
        (n_changes > 0).then_some(())?;
        work.compact();
        let is_as_easy =
            |form: &Self| form.problem.is_piecewise_convex() || !self.problem.is_piecewise_convex();
        Self::build(self.given, self.start, work).ok().filter(is_as_easy)
    }

    /// If the [`problem`](Self::problem) leaves out constraints in order to be piecewise convex, the form that has them all.
    pub fn exact(&self) -> Option<&Self> {
        self.nonconvex().filter(|_| self.left_out.is_some())
    }

    /// If the presolve has made the model a PCMP, the form that it had before.
    #[doc(hidden)]
    pub fn nonconvex(&self) -> Option<&Self> {
        self.nonconvex.as_deref()
    }

    /// The problem for the solver.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The problem alone, which may lack constraints that are not convex.
    #[doc(hidden)]
    pub fn into_relaxation(self) -> Problem {
        self.problem
    }

    /// Whether the problem's points are the file's.
    #[doc(hidden)]
    pub fn keeps_variables(&self) -> bool {
        self.work.postsolve.is_empty()
    }

    /// The problem with all constraints, unless one can only be checked by [`restore`](Self::restore).
    pub(crate) fn into_problem(self) -> Result<Problem, Fault> {
        if let Some(exact) = self.nonconvex.filter(|_| self.left_out.is_some()) {
            return exact.into_problem();
        }
        self.left_out.map_or(Ok(self.problem), |row| {
            let message = "not convex: the bounds of the variable that it defines can only be checked by `solve`";
            Err(Fault::new(0, message).within(row))
        })
    }

    /// The problem's point for the file's `x`.
    pub fn to_problem(&self, x: ArrayView1<f64>) -> Array1<f64> {
        self.work.postsolve.forward(x.to_vec()).into()
    }

    /// The file's point for the problem's `x`.
    pub fn to_file(&self, x: ArrayView1<f64>) -> Array1<f64> {
        self.work.postsolve.point(x.to_vec()).into()
    }

    /// Whether the file's point `x` meets the file's constraints, as [`Domain::contains`](pcmp_model::Domain::contains)
    /// has it, and its objective as one to maximize.
    #[doc(hidden)]
    pub fn judge(&self, x: ArrayView1<f64>) -> (bool, f64) {
        let x = x.to_vec();
        let is_feasible = self.given.admit(&x, &vec![FEASIBILITY_TOLERANCE; x.len()]).is_ok();
        (is_feasible, self.given.objective_range(&x).middle())
    }

    /// The solution of the file's model, given that of the [`problem`](Self::problem). Its point and its objective
    /// are checked on the model as it was read, and it is optimal if it is still within `gap` of the bound.
    pub fn restore(&self, solution: Solution, gap: f64, run: &Run) -> Solution {
        let is_as_read = matches!(self.work.model, std::borrow::Cow::Borrowed(_))
            && self.problem.domain().is_quadratic()
            && self.given.functions().all(|function| function.tree.is_empty());
        if is_as_read {
            return solution;
        } else if let Some(infeasible) = solution.refuted_by_bound(self.work.floor) {
            return infeasible;
        }
        match (solution.status(), &self.left_out) {
            (Status::Infeasible, _) if self.work.has_rounded => match self.prove_empty(run) {
                Some(_) => solution,
                None => solution.rejected("the constraints seem to contradict each other, but only by about their rounding"),
            },
            (Status::Unbounded, Some(row)) => solution.rejected(&format!(
                "the objective is unbounded without the bounds of the variable that {row} defines, which are not convex"
            )),
            _ => self.check_point(solution, gap, run),
        }
    }

    fn check_point(&self, solution: Solution, gap: f64, run: &Run) -> Solution {
        let (Some(x), Some(steps), Some(claimed)) =
            (solution.x(), solution.tolerances(), solution.objective())
        else {
            return solution;
        };
        let Restored { x, steps } =
            self.work.postsolve.restore(Restored { x: x.to_vec(), steps: steps.to_vec() });
        let broken = match self.given.admit(&x, &steps) {
            Ok(point) => {
                let range = self.given.objective_range(&x);
                let restored =
                    solution.moved_to(point, claimed.max(range.lower).min(range.upper), gap);
                return match &self.left_out {
                    Some(row) if restored.bound().is_some() => restored.explained_by(&format!(
                        "the bound ignores the bounds of the variable that {row} defines, which are not convex"
                    )),
                    _ => restored,
                };
            }
            Err(row) => row.map_or("a bound".into(), |row| self.given.cite(row)),
        };
        if let Some(proof) = self.left_out.as_ref().and_then(|_| self.prove_empty(run)) {
            return Solution::infeasible(proof, run);
        }
        solution.rejected(&match &self.left_out {
            _ if claimed < self.work.floor => "no point was found at which the objective's variable meets its bound".into(),
            Some(row) => format!(
                "the best point found breaks {broken}; the bounds of the variable that {row} defines are not convex, so the search ignored them"
            ),
            None => format!("the point found breaks the model's own {broken}"),
        })
    }

    /// A proof that the model has no point: from its own convex rows, or else from the presolved ones, each widened by
    /// the rounding of the numbers that were combined into its constant.
    fn prove_empty(&self, run: &Run) -> Option<Empty> {
        let prove = |model: &Model| {
            let builder = DomainBuilder::new(model);
            let whole =
                || builder.build().ok().map(|built| built.domain).filter(|own| !own.is_quadratic());
            pcmp_lp::prove_empty(&whole().or_else(|| builder.convex_part())?, run)
        };
        prove(self.given).or_else(|| {
            let errors = self.given.constant_errors()?;
            let mut widened = Model::clone(&self.work.model);
            let is_constant =
                |own: &Function| own.polynomial.degree() == 0 && own.constant().is_some();
            widened.rows.retain(|row| row.role != Role::LeftOut || is_constant(&row.body));
            for row in &mut widened.rows {
                let error = errors.get(row.origin).copied().filter(|error| error.is_finite());
                let Range { lower, upper } = row.range();
                let wide = error.map(|error| Range { lower: lower - error, upper: upper + error });
                (row.demand, row.role) =
                    (Demand::Within(wide.unwrap_or(Range::ALL)), Role::Required);
            }
            prove(&widened)
        })
    }

    /// The positions among the file's pieces of those of the problem's `pieces`.
    pub(crate) fn file_pieces(&self, pieces: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut positions: Vec<usize> = pieces.map(|i| self.goals[i]).collect();
        positions.dedup();
        positions
    }

    /// The file's piece `i` in a few words, unless the file has only a function to maximize or minimize.
    pub(crate) fn describe_piece(&self, i: usize) -> Option<String> {
        let is_split = self.work.has_epigraph;
        let piece =
            self.work.model.pieces.get(i).filter(|_| self.given.lists_pieces || is_split)?;
        Some(match (&piece.label, &piece.form) {
            (Some(label), _) if is_split && self.given.format == Format::Keys => {
                format!("constraint {label}")
            }
            (Some(label), _) => label.clone(),
            (None, Form::Distance { center, .. }) => format!("center {:?}", center.to_vec()),
            (None, Form::Function(_) | Form::Declared(_)) => String::new(),
        })
    }
}
