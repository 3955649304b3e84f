//! The file of a program with equilibrium constraints.

mod follower;
mod game;
mod levels;
mod maps;
mod prices;
mod read;
mod response;
mod sets;

pub use game::{Game, Response};

use super::names::Names;
use super::original::Original;
use crate::model::{Function, Model, to_bounds};
use crate::presolve::pairs::{self, Renumbered};
use crate::problem::operator::OperatorText;
use crate::rounded::Rounded;
use crate::source::{Error, Fault, Source};
use follower::{FollowerText, Goal};
use levels::ConstraintText;
use maps::to_map;
use ndarray::Array1;
use pcmp_expr::{Expander, Expression, Scope, Tape};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, FLAT_CURVATURE, MAX_DENSE_VARIABLES, ModelError};
use response::Verdict;
use std::ops::Range;
use std::sync::Arc;
use vip_mpec::reduction::Reduction;
use vip_mpec::{Constraints, FollowerError, Problem, Solution};

/// A message gives a point by at most this many variables.
const MAX_NAMED: usize = 6;

const NOT_SMOOTH: &str = "objective is not smooth, and no optimum was found away from its kinks: \
    for `abs(u)`, minimize a new variable `t` with `t >= u` and `t >= -u`, and likewise for `max`";

/// An MPEC's file. [`problem`](Self::problem) checks its mathematics.
#[derive(Debug)]
pub struct MpecFile<'a> {
    names: Names<'a>,
    scope: Scope,
    /// That of the followers' expressions, if the multipliers' places in it differ.
    follower_scope: Option<Scope>,
    objective: Expression,
    is_maximization: bool,
    leader: ConstraintText,
    followers: Vec<FollowerText>,
    /// Those of a single follower whose multipliers need not be variables.
    plain_constraints: Option<ConstraintText>,
    pub(crate) start: Option<Array1<f64>>,
    sets: Vec<(Reduction, Domain)>,
}

impl<'a> MpecFile<'a> {
    /// The model of a .nl file with an objective.
    pub(super) fn of_model(source: &'a Source, model: Arc<Model>) -> Result<Self, Fault> {
        let parts =
            pairs::levels::restate(&model, model.objective().unwrap_or(&Function::default()))?;
        let Renumbered { variables, scope, postsolve } = parts.renumbered;
        let is_maximization = model.is_maximization;
        let names = Names::of(source, &variables).with_original(Original::new(model, postsolve));
        let fault = |error: ModelError| Fault::new(0, error);
        let within = |Bounds { lower, upper }| Domain::boxed(lower, upper).map(ConstraintText::new);
        let mut leader =
            within(to_bounds(variables.iter().map(|own| own.bounds))).map_err(fault)?;
        let mut expander = Expander::new(&scope);
        for (expression, relation) in parts.constraints {
            let polynomial = expander.expand(&expression).ok();
            leader.add(expression, relation, polynomial).map_err(fault)?;
        }
        let total = names.variables().len();
        let own = total - parts.operator.len()..total;
        let goal = Goal::Operator(OperatorText::Expressions(parts.operator));
        Ok(Self {
            names,
            scope,
            follower_scope: None,
            objective: parts.objective,
            is_maximization,
            leader,
            followers: vec![FollowerText::of_goal(own, goal, 1.0, 0)],
            plain_constraints: Some(within(parts.follower_bounds).map_err(fault)?),
            start: parts.start,
            sets: Vec::new(),
        })
    }

    /// The problem, as one to minimize. A follower's quadratic objective that is not convex is refused, since
    /// its stationary points would not be its optima. [`confirm_followers`](Self::confirm_followers) judges the others.
    pub fn problem(&self) -> Result<Problem, Error> {
        let problem = self.check().map_err(|fault| self.names.source.locate(fault))?;
        self.require_convex_follower(&problem)?;
        Ok(problem)
    }

    /// The `solution`, if each follower's variables are proved to be its global optimum, and otherwise the
    /// same point with the status `Failed`. It is an error if a follower has a better choice.
    pub fn confirm_followers(&self, solution: Solution) -> Result<Solution, Error> {
        let Some(answer) = solution.x().map(|x| x.to_vec()) else { return Ok(solution) };
        let locate = |fault: Fault| self.names.source.locate(fault);
        for follower in &self.followers {
            let choice = follower.choice(self.follower_scope(), [].into_iter()).map_err(locate)?;
            // The test of its Hessian has then shown that it is convex.
            if choice.has_degrees(2, 1) {
                continue;
            }
            match choice.judge(&answer) {
                Verdict::Optimal => {}
                Verdict::Beaten(better) => {
                    let [better, answer] = [&better, &answer]
                        .map(|v| place(self.names.variables(), v, follower.own.clone()));
                    let evidence =
                        format!(" (it prefers {better} to the stationary point {answer})");
                    return Err(locate(misshapen(follower, &evidence)));
                }
                Verdict::Unknown => {
                    let name = &self.names.variables()[follower.own.start];
                    return Ok(solution.unconfirmed(&format!(
                        "the follower that chooses `{name}` is at a stationary point, which could not be proved to be its optimum: \
                        give its variables tighter bounds, or give its `operator` if a stationary point is enough"
                    )));
                }
            }
        }
        Ok(solution)
    }

    /// Refuses a follower's quadratic objective that is not convex.
    fn require_convex_follower(&self, problem: &Problem) -> Result<(), Error> {
        let Some(follower) =
            self.followers.iter().find(|own| own.is_quadratic(self.follower_scope()))
        else {
            return Ok(());
        };
        let is_curved = !problem.curves_above(FLAT_CURVATURE);
        let curvature = is_curved.then(|| problem.least_curvature(&[])).flatten();
        let evidence = if let Some((eigenvalue, _)) =
            curvature.filter(|curvature| curvature.1 < FLAT_CURVATURE)
        {
            format!(
                "its Hessian has the eigenvalue {}",
                Rounded::new(follower.sign * eigenvalue, 6)
            )
        } else if is_curved && problem.dimension() > MAX_DENSE_VARIABLES {
            "its Hessian bends the other way".to_owned()
        } else {
            return Ok(());
        };
        Err(self.names.source.locate(misshapen(follower, &format!(" ({evidence})"))))
    }

    /// Checks that a follower's objective has no kink. An optimum at a kink is no stationary point, so
    /// this explains a solve that found none.
    #[doc(hidden)]
    pub fn require_smooth_follower(&self) -> Result<(), Error> {
        let kinked = self.followers.iter().find(|own| own.has_kink(self.follower_scope()));
        kinked.map_or(Ok(()), |follower| {
            Err(self
                .names
                .source
                .locate(Fault::new(follower.offset, format!("the follower's {NOT_SMOOTH}"))))
        })
    }

    fn follower_scope(&self) -> &Scope {
        self.follower_scope.as_ref().unwrap_or(&self.scope)
    }

    fn check(&self) -> Result<Problem, Fault> {
        let fault = |error: &dyn std::fmt::Display| Fault::new(self.followers[0].offset, error);
        let map = |expressions: &[Expression], sign: f64| {
            Tape::new(&self.scope, expressions)
                .map(|tape| to_map(tape, sign))
                .map_err(|error| fault(&error))
        };
        let constraints = |text: &ConstraintText| {
            Ok::<_, Fault>(
                Constraints::new(text.domain.clone())
                    .at_most_zero(map(&text.at_most_zero, 1.0)?)
                    .zero(map(&text.zero, 1.0)?),
            )
        };
        let objective = map(std::slice::from_ref(&self.objective), self.sign())?;
        let leader = constraints(&self.leader)?;
        let scope = self.follower_scope();
        let width = self.names.variables().len();
        let total = width - self.names.multipliers().len();
        let problem = if let Some(plain) = &self.plain_constraints {
            let operator = self.followers[0].operator(scope, total, width)?;
            Problem::new(objective, leader, operator, constraints(plain)?)
                .map_err(|error| fault(&error))?
        } else {
            let followers = self.followers.iter().map(|own| own.follower(scope, total, width));
            Problem::with_followers(objective, leader, &followers.collect::<Result<Vec<_>, _>>()?).map_err(|error| match error {
                FollowerError::Objective { follower } => misshapen(&self.followers[follower], ""),
                FollowerError::Constraint { follower, constraint } => Fault::new(
                    self.followers[follower].conditions[constraint].offset,
                    "a follower's inequality must be convex in its own variables, and its equality linear in them",
                ),
                _ => fault(&error),
            })?
        };
        self.start
            .clone()
            .into_iter()
            .try_fold(problem, Problem::with_start)
            .map_err(|error| fault(&error))
    }

    /// The names of the problem and its variables, the leader's first.
    pub fn names(&self) -> &Names<'a> {
        &self.names
    }

    /// The set of `y` that the table `reductions` gives for `kind`.
    pub fn set(&self, kind: Reduction) -> Option<&Domain> {
        self.sets.iter().find(|entry| entry.0 == kind).map(|entry| &entry.1)
    }

    /// Whether the file says `maximize`, so that its values are the negatives of the problem's.
    pub fn is_maximization(&self) -> bool {
        self.is_maximization
    }

    pub(crate) fn sign(&self) -> f64 {
        if self.is_maximization { -1.0 } else { 1.0 }
    }
}

fn misshapen(follower: &FollowerText, evidence: &str) -> Fault {
    let shape = if follower.sign > 0.0 { "convex" } else { "concave" };
    let message = format!(
        "the follower's objective is not {shape} in its variables{evidence}, so its stationary points are not its optima"
    );
    Fault::new(follower.offset, message)
}

/// The first few of the variables at these `positions`, with their values in `v`.
fn place(names: &[String], v: &[f64], positions: Range<usize>) -> String {
    let named = |j: usize| format!("{} = {}", names[j], Rounded::new(v[j], 3));
    positions.take(MAX_NAMED).map(named).collect::<Vec<_>>().join(", ")
}
