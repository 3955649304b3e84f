//! The file of a program with equilibrium constraints.

use super::formulas::{self, Formulas};
use super::levels::{ConstraintText, Level, read_constraints};
use super::operator::{OperatorText, read_sense};
use crate::source::{Error, Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::Value;
use crate::{Names, Rounded};
use ndarray::{Array1, Array2, ArrayView1, s};
use pcmp_expr::{Expander, Expression, Relation, Scope, Tape};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, MAX_VARIABLES, ModelError};
use std::sync::{Arc, OnceLock};
use vip_mpec::reduction::Reduction;
use vip_mpec::{Constraints, Map, Problem};

const KEYS: [&str; 11] = [
    "problem",
    "variables",
    "definitions",
    "minimize",
    "maximize",
    "constraints",
    "lower",
    "upper",
    "start",
    "equilibrium",
    "reductions",
];
const FOLLOWER_KEYS: [&str; 9] = [
    "variables",
    "operator",
    "minimize",
    "maximize",
    "sense",
    "constraints",
    "lower",
    "upper",
    "start",
];

/// A follower's curvature below this share of its variables' own is rounding.
const FLAT: f64 = -1e-8;

/// A message gives a point by at most this many variables.
const MAX_NAMED: usize = 6;

#[derive(Debug)]
enum Follower {
    Operator(OperatorText),
    Objective(Expression),
}

/// An MPEC's file. [`problem`](Self::problem) checks its mathematics.
#[derive(Debug)]
pub struct MpecFile<'a> {
    names: Names<'a>,
    scope: Scope,
    n_leader: usize,
    objective: Expression,
    is_maximization: bool,
    leader: ConstraintText,
    follower: Follower,
    /// The factor from what the follower gives to the operator, and its place in the file.
    follower_sign: f64,
    follower_offset: usize,
    follower_constraints: ConstraintText,
    pub(crate) start: Option<Array1<f64>>,
    sets: Vec<(Reduction, Domain)>,
}

/// An MPEC that another format states. Its bounds are of all variables, the leader's first.
pub(crate) struct MpecParts {
    pub(crate) scope: Scope,
    pub(crate) objective: Expression,
    pub(crate) is_maximization: bool,
    pub(crate) bounds: Bounds,
    /// The leader's, each with its relation to zero.
    pub(crate) constraints: Vec<(Expression, Relation)>,
    pub(crate) operator: Vec<Expression>,
    pub(crate) follower_bounds: Bounds,
    pub(crate) start: Option<Array1<f64>>,
}

impl<'a> MpecFile<'a> {
    pub(crate) fn read(source: &'a Source, root: &Value) -> Result<Self, Fault> {
        let fields = Fields::new(root, &KEYS)?;
        let below = fields.required("equilibrium", |table| Fields::new(table, &FOLLOWER_KEYS))?;
        let within = |fault: Fault| fault.within("`equilibrium`");
        let mut names = Names::read(source, &fields, MAX_VARIABLES - 1)?;
        let n_leader = names.variables().len();
        names.add_variables(&below, MAX_VARIABLES - n_leader).map_err(within)?;
        let scope = formulas::scope(source.text(), &fields, names.variables())?;
        let total = names.variables().len();
        let mut formulas = Formulas::new(source.text(), &scope);
        let n = total - n_leader;
        let upper = Level { first: 0, count: n_leader, total, is_follower: false };
        let lower = Level { first: n_leader, count: n, total, is_follower: true };

        let (goal, _) = fields.one_of(&["minimize", "maximize"])?;
        let (form, given) = below.one_of(&["operator", "minimize", "maximize"]).map_err(within)?;
        let follower = below.required(form, |value| match form {
            "operator" => {
                OperatorText::read(value, n, &[total, n], &formulas).map(Follower::Operator)
            }
            _ if below.get("sense").is_some() => {
                Err(value.fault("`sense` goes with `operator` only"))
            }
            _ => formulas.expression(value).map(Follower::Objective),
        });
        let starts = [(&fields, n_leader), (&below, n)]
            .map(|(table, count)| table.optional("start", |start| start.vector(count)));
        let start = match (starts[0].clone()?, starts[1].clone().map_err(within)?) {
            (None, None) => None,
            (x, y) => Some(
                x.unwrap_or_else(|| Array1::zeros(n_leader))
                    .into_iter()
                    .chain(y.unwrap_or_else(|| Array1::zeros(n)))
                    .collect(),
            ),
        };
        Ok(Self {
            n_leader,
            objective: fields.required(goal, |value| formulas.expression(value))?,
            is_maximization: goal == "maximize",
            leader: read_constraints(&fields, &upper, &scope, &mut formulas)?,
            follower: follower.map_err(within)?,
            follower_sign: if form == "maximize" {
                -1.0
            } else {
                read_sense(&below).map_err(within)?.sign()
            },
            follower_offset: given.offset,
            follower_constraints: read_constraints(&below, &lower, &scope, &mut formulas)
                .map_err(within)?,
            start,
            sets: fields
                .optional("reductions", |table| read_sets(table, n_leader, total, &mut formulas))?
                .unwrap_or_default(),
            names,
            scope,
        })
    }

    pub(crate) fn of_parts(names: Names<'a>, parts: MpecParts) -> Result<Self, Fault> {
        let fault = |error: ModelError| Fault::new(0, error);
        let within = |Bounds { lower, upper }| Domain::boxed(lower, upper).map(ConstraintText::new);
        let mut leader = within(parts.bounds).map_err(fault)?;
        let mut expander = Expander::new(&parts.scope);
        for (expression, relation) in parts.constraints {
            let polynomial = expander.expand(&expression).ok();
            leader.add(expression, relation, polynomial).map_err(fault)?;
        }
        Ok(Self {
            n_leader: names.variables().len() - parts.operator.len(),
            names,
            scope: parts.scope,
            objective: parts.objective,
            is_maximization: parts.is_maximization,
            leader,
            follower: Follower::Operator(OperatorText::Expressions(parts.operator)),
            follower_sign: 1.0,
            follower_offset: 0,
            follower_constraints: within(parts.follower_bounds).map_err(fault)?,
            start: parts.start,
            sets: Vec::new(),
        })
    }

    /// The problem, as one to minimize. A follower's objective that is found not to be convex is
    /// refused, since its stationary points would not be its optima.
    pub fn problem(&self) -> Result<Problem, Error> {
        let problem = self.check().map_err(|fault| self.names.source.locate(fault))?;
        self.require_convex_follower(&problem, &[])?;
        Ok(problem)
    }

    /// Checks a follower's objective for convexity at `points`. [`problem`](Self::problem) has
    /// done so at sampled ones.
    pub fn require_convex_follower(
        &self,
        problem: &Problem,
        points: &[ArrayView1<f64>],
    ) -> Result<(), Error> {
        if !matches!(self.follower, Follower::Objective(_)) {
            return Ok(());
        }
        let curvature = match problem.curves_above(FLAT, points) {
            true => None,
            false => problem.least_curvature(points).filter(|curvature| curvature.1 < FLAT),
        };
        let evidence = if let Some((eigenvalue, _)) = curvature {
            let eigenvalue = Rounded::new(self.follower_sign * eigenvalue, 6);
            format!("its Hessian has the eigenvalue {eigenvalue}")
        } else if let Some(v) = problem.find_concave_kink(points) {
            let named = self.names.variables().iter().zip(v).take(MAX_NAMED);
            let place: Vec<_> =
                named.map(|(name, at)| format!("{name} = {}", Rounded::new(at, 3))).collect();
            format!("it bends the other way near {}", place.join(", "))
        } else {
            return Ok(());
        };
        let shape = if self.follower_sign > 0.0 { "convex" } else { "concave" };
        let message = format!(
            "the follower's objective is not {shape} in its variables ({evidence}), so its stationary points are not its optima"
        );
        Err(self.names.source.locate(Fault::new(self.follower_offset, message)))
    }

    /// Checks that a follower's objective has no kink. An optimum at a kink is no stationary point, so
    /// this explains a solve that found none.
    #[doc(hidden)]
    pub fn require_smooth_follower(&self) -> Result<(), Error> {
        let Follower::Objective(objective) = &self.follower else { return Ok(()) };
        let tape = Tape::new(&self.scope, std::slice::from_ref(objective));
        let gradient =
            tape.and_then(|tape| tape.gradient(self.n_leader..self.names.variables().len()));
        if !gradient.is_ok_and(|gradient| gradient.has_jumps()) {
            return Ok(());
        }
        let message = "the follower's objective is not smooth, and no optimum was found away from its kinks: \
            for `abs(u)`, minimize a new variable `t` with `t >= u` and `t >= -u`, and likewise for `max`";
        Err(self.names.source.locate(Fault::new(self.follower_offset, message)))
    }

    fn check(&self) -> Result<Problem, Fault> {
        let fault = |error: &dyn std::fmt::Display| Fault::new(self.follower_offset, error);
        let total = self.names.variables().len();
        let first = self.n_leader;
        let tape = |expressions: &[Expression]| {
            Tape::new(&self.scope, expressions).map_err(|error| fault(&error))
        };
        let operator = match &self.follower {
            Follower::Operator(OperatorText::Expressions(list)) => {
                to_map(tape(list)?, self.follower_sign)
            }
            Follower::Operator(OperatorText::Matrix(m, q)) => {
                let mut matrix = Array2::zeros((q.len(), total));
                matrix.slice_mut(s![.., total - m.ncols()..]).assign(m);
                Map::affine(matrix * self.follower_sign, q * self.follower_sign)
            }
            Follower::Objective(objective) => {
                let gradient = tape(std::slice::from_ref(objective))?
                    .gradient(first..total)
                    .map_err(|error| fault(&error))?;
                to_map(gradient, self.follower_sign)
            }
        };
        let constraints = |text: &ConstraintText| {
            Ok(Constraints::new(text.domain.clone())
                .at_most_zero(to_map(tape(&text.at_most_zero)?, 1.0))
                .zero(to_map(tape(&text.zero)?, 1.0)))
        };
        let objective = to_map(tape(std::slice::from_ref(&self.objective))?, self.sign());
        let problem = Problem::new(
            objective,
            constraints(&self.leader)?,
            operator,
            constraints(&self.follower_constraints)?,
        );
        self.start
            .iter()
            .fold(problem, |problem, start| problem?.with_start(start.clone()))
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

/// The tape times `sign`, with its exact derivatives.
fn to_map(tape: Tape, sign: f64) -> Map {
    let n_outputs = tape.n_outputs();
    let degree = tape.degree();
    let tape = Arc::new(tape);
    let [for_values, for_slopes] = [tape.clone(), tape.clone()];
    let jacobian = move |v: ArrayView1<f64>| {
        let mut slopes = for_slopes.derivatives(&v.to_vec());
        slopes.iter_mut().for_each(|entry| entry.2 *= sign);
        slopes
    };
    let second = OnceLock::new();
    let hessian = move |v: ArrayView1<f64>, weights: ArrayView1<f64>| {
        let second = second.get_or_init(|| tape.hessian(v.len()).ok()).as_ref()?;
        let point: Vec<f64> =
            v.iter().copied().chain(weights.iter().map(|weight| sign * weight)).collect();
        let mut entries = second.derivatives(&point);
        entries.retain(|entry| entry.1 < v.len());
        Some(entries)
    };
    let map = Map::new(n_outputs, move |v| sign * Array1::from(for_values.values(&v.to_vec())))
        .with_sparse_jacobian(jacobian)
        .with_hessian(hessian);
    degree.into_iter().fold(map, Map::with_degree)
}

fn read_sets(
    table: &Value,
    first: usize,
    total: usize,
    formulas: &mut Formulas,
) -> Result<Vec<(Reduction, Domain)>, Fault> {
    let fields =
        Fields::new(table, &Reduction::ALL.iter().map(|kind| kind.name()).collect::<Vec<_>>())?;
    let mut read = |list: &Value| {
        let mut set = Domain::free(total - first);
        for item in list.list()? {
            for (polynomial, relation) in formulas.constraint(item)? {
                if polynomial.degree() > 1 || polynomial.linear_terms().any(|term| term.0 < first) {
                    return Err(item.fault(
                        "a set's constraints are linear, and in the follower's variables alone",
                    ));
                }
                let terms = polynomial.linear_terms().map(|(j, a)| (j - first, a));
                let upper = -polynomial.constant_term();
                set.add_sparse_row(
                    terms,
                    if relation == Relation::Equal { upper } else { f64::NEG_INFINITY },
                    upper,
                )
                .map_err(|error| item.fault(error))?;
            }
        }
        Ok(set)
    };
    Reduction::ALL
        .iter()
        .filter_map(|&kind| {
            Some(fields.optional(kind.name(), &mut read).transpose()?.map(|set| (kind, set)))
        })
        .collect()
}
