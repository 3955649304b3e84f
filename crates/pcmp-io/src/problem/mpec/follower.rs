//! One table `equilibrium`.

use super::levels::Level;
use super::maps::to_map;
use super::response::Choice;
use crate::problem::constraints::{read_bounds, read_table};
use crate::problem::formulas::Formulas;
use crate::problem::operator::{OperatorText, read_sense};
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::{Array1, Array2, s};
use pcmp_expr::{Expression, Relation, Scope, Tape};
use pcmp_model::pcmp_check::Function;
use std::convert::identity;
use std::ops::Range;
use vip_mpec::{Follower, Map};

pub(super) const FOLLOWER_KEYS: [&str; 10] = [
    "variables",
    "operator",
    "minimize",
    "maximize",
    "sense",
    "constraints",
    "multipliers",
    "lower",
    "upper",
    "start",
];

#[derive(Debug)]
pub(super) enum Goal {
    Operator(OperatorText),
    Objective(Expression),
}

/// One comparison with zero.
#[derive(Debug)]
pub(super) struct Condition {
    /// That of its multiplier.
    pub(super) name: Option<String>,
    expression: Expression,
    relation: Relation,
    pub(super) offset: usize,
}

#[derive(Debug)]
pub(super) struct FollowerText {
    /// The positions of its variables.
    pub(super) own: Range<usize>,
    pub(super) goal: Goal,
    /// The factor from what the follower gives to the operator, and its place in the file.
    pub(super) sign: f64,
    pub(super) offset: usize,
    lower: Array1<f64>,
    upper: Array1<f64>,
    /// Its constraints but the bounds, the inequalities first.
    pub(super) conditions: Vec<Condition>,
}

impl FollowerText {
    /// One without constraints, whose bounds are stated elsewhere.
    pub(super) fn of_goal(own: Range<usize>, goal: Goal, sign: f64, offset: usize) -> Self {
        let (lower, upper) = Default::default();
        Self { own, goal, sign, offset, lower, upper, conditions: Vec::new() }
    }

    pub(super) fn read(
        fields: &Fields,
        level: &Level,
        formulas: &mut Formulas,
    ) -> Result<Self, Fault> {
        let (form, given) = fields.one_of(&["operator", "minimize", "maximize"])?;
        let goal = fields.required(form, |value| match form {
            "operator" => {
                OperatorText::read(value, level.count, &[level.total, level.count], formulas)
                    .map(Goal::Operator)
            }
            _ if fields.get("sense").is_some() => {
                Err(value.fault("`sense` goes with `operator` only"))
            }
            _ => formulas.expression(value).map(Goal::Objective),
        })?;
        let sign = if form == "maximize" { -1.0 } else { read_sense(fields)?.sign() };
        let mut text =
            Self::of_goal(level.first..level.first + level.count, goal, sign, given.offset);
        (text.lower, text.upper) = read_bounds(fields, level.count)?;
        for (k, item) in
            fields.optional("constraints", Value::list)?.unwrap_or_default().iter().enumerate()
        {
            text.add_constraint(item, level, formulas)
                .map_err(|fault| fault.within(format!("constraint {}", k + 1)))?;
        }
        for entry in fields.optional("multipliers", Value::entries)?.unwrap_or_default() {
            let within = |fault: Fault| fault.within(format!("multiplier `{}`", entry.key));
            let Ok([link]) =
                <[_; 1]>::try_from(formulas.comparisons(&entry.value).map_err(within)?)
            else {
                return Err(within(
                    entry.value.fault("a multiplier belongs to one comparison, not a chain"),
                ));
            };
            let name = Some(entry.key.clone());
            text.conditions.push(Condition {
                name,
                expression: link.expression,
                relation: link.relation,
                offset: entry.value.offset,
            });
        }
        text.conditions.sort_by_key(|condition| condition.relation == Relation::Equal);
        Ok(text)
    }

    fn add_constraint(
        &mut self,
        item: &Value,
        level: &Level,
        formulas: &Formulas,
    ) -> Result<(), Fault> {
        let mut links = Vec::new();
        if let Kind::Table(_) = item.kind {
            let (body, range) = read_table(item, level.total)?;
            let relation = if range.is_point() { Relation::Equal } else { Relation::AtMost };
            for (sign, limit) in range.sides().take(if range.is_point() { 1 } else { 2 }) {
                let excess = body.clone().minus(limit);
                links.push((
                    if sign > 0.0 { excess } else { excess.negated() }.expression(&identity),
                    relation,
                ));
            }
        } else {
            links.extend(
                formulas
                    .comparisons(item)?
                    .into_iter()
                    .map(|link| (link.expression, link.relation)),
            );
        }
        for (expression, relation) in links {
            // A plain bound needs no multiplier.
            if let (Some((terms, constant)), Relation::AtMost) = (expression.as_linear(), relation)
                && let [(j, sign @ (1.0 | -1.0))] = terms[..]
                && self.own.contains(&j)
            {
                let k = j - self.own.start;
                match sign > 0.0 {
                    true => self.upper[k] = self.upper[k].min(-constant),
                    false => self.lower[k] = self.lower[k].max(constant),
                }
            } else {
                self.conditions.push(Condition {
                    name: None,
                    expression,
                    relation,
                    offset: item.offset,
                });
            }
        }
        Ok(())
    }

    /// Whether no multiplier has a name, and all constraints are affine in the last variables, its own.
    pub(super) fn is_plain(&self, scope: &Scope) -> bool {
        let expressions: Vec<_> =
            self.conditions.iter().map(|own| own.expression.clone()).collect();
        self.conditions.iter().all(|condition| condition.name.is_none())
            && Tape::new(scope, &expressions).is_ok_and(|tape| tape.is_affine_from(self.own.start))
    }

    /// What it chooses; `None` if its constraints are linear and any objective is quadratic, so that the
    /// test of that objective's Hessian has settled its convexity.
    pub(super) fn choice(&self, scope: &Scope) -> Result<Option<Choice>, Fault> {
        let tape = |expression: &Expression| {
            Tape::new(scope, std::slice::from_ref(expression))
                .map_err(|error| Fault::new(self.offset, error))
        };
        let objective = match &self.goal {
            Goal::Objective(objective) => Some((tape(objective)?, self.sign)),
            Goal::Operator(_) => None,
        };
        let constraint = |own: &Condition| Ok((tape(&own.expression)?, own.relation));
        let constraints: Vec<_> =
            self.conditions.iter().map(constraint).collect::<Result<_, Fault>>()?;
        let is_settled = objective.iter().all(|own| own.0.has_degree(2))
            && constraints.iter().all(|own| own.0.has_degree(1));
        let bounds = self.lower.iter().copied().zip(self.upper.iter().copied()).collect();
        Ok((!is_settled).then(|| Choice { own: self.own.clone(), bounds, objective, constraints }))
    }

    /// `expressions`, which may use the first `total` of `width` variables.
    fn tape(
        &self,
        scope: &Scope,
        expressions: &[Expression],
        total: usize,
        width: usize,
    ) -> Result<Tape, Fault> {
        let tape = Tape::new(scope, expressions).map_err(|error| Fault::new(self.offset, error))?;
        let uses_multiplier =
            || tape.derivatives(&vec![0.0; width]).iter().any(|entry| entry.1 >= total);
        if width > total && uses_multiplier() {
            return Err(Fault::new(
                self.offset,
                "only the leader may use a multiplier, and this follower does",
            ));
        }
        Ok(tape)
    }

    /// The operator, over `total` variables.
    pub(super) fn operator(&self, scope: &Scope, total: usize, width: usize) -> Result<Map, Fault> {
        Ok(match &self.goal {
            Goal::Operator(OperatorText::Expressions(list)) => {
                to_map(self.tape(scope, list, total, width)?, self.sign)
            }
            Goal::Operator(OperatorText::Matrix(m, q)) => {
                let columns = if m.ncols() == total { 0..total } else { self.own.clone() };
                let mut matrix = Array2::zeros((q.len(), total));
                matrix.slice_mut(s![.., columns]).assign(m);
                Map::affine(matrix * self.sign, q * self.sign)
            }
            Goal::Objective(objective) => {
                let gradient = self
                    .tape(scope, std::slice::from_ref(objective), total, width)?
                    .gradient(self.own.clone());
                to_map(gradient.map_err(|error| Fault::new(self.offset, error))?, self.sign)
            }
        })
    }

    pub(super) fn follower(
        &self,
        scope: &Scope,
        total: usize,
        width: usize,
    ) -> Result<Follower, Fault> {
        let operator = self.operator(scope, total, width)?;
        let (lower, upper) = (self.lower.clone(), self.upper.clone());
        let follower = match &self.goal {
            Goal::Operator(_) => Follower::new(operator, lower, upper),
            Goal::Objective(objective) => {
                let objective = to_map(
                    self.tape(scope, std::slice::from_ref(objective), total, width)?,
                    self.sign,
                );
                Follower::minimizing(objective, lower, upper).with_gradient(operator)
            }
        };
        let functions = |relation: Relation| {
            let own = self.conditions.iter().filter(|condition| condition.relation == relation);
            let expressions: Vec<_> = own.map(|condition| condition.expression.clone()).collect();
            Ok::<_, Fault>(to_map(self.tape(scope, &expressions, total, width)?, 1.0))
        };
        Ok(follower.at_most_zero(functions(Relation::AtMost)?).zero(functions(Relation::Equal)?))
    }
}
