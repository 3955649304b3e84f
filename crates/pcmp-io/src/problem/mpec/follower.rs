//! One table `equilibrium`.

use super::levels::Level;
use super::maps::to_map;
use super::response::Choice;
use crate::problem::constraints::{Item, items, read_bounds, read_table};
use crate::problem::formulas::Formulas;
use crate::problem::operator::{OperatorText, read_sense};
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::{Array1, Array2, s};
use pcmp_expr::{Expression, Relation, Scope, Tape, postfix};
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
    /// The position among the follower's `named` constraints of the one that it is a link of.
    pub(super) named: Option<usize>,
    pub(super) expression: Expression,
    pub(super) relation: Relation,
    pub(super) offset: usize,
}

impl Condition {
    /// Its shadow price. `sign` is 1 if the objective is minimized, and -1 if it is maximized.
    pub(super) fn price(&self, multiplier: f64, sign: f64) -> f64 {
        if self.relation == Relation::Equal { -sign * multiplier } else { multiplier }
    }
}

#[derive(Debug)]
pub(super) struct FollowerText {
    /// The positions of its variables.
    pub(super) own: Range<usize>,
    pub(super) goal: Goal,
    /// The factor from what the follower gives to the operator, and its place in the file.
    pub(super) sign: f64,
    pub(super) offset: usize,
    pub(super) lower: Array1<f64>,
    pub(super) upper: Array1<f64>,
    /// Its constraints but the bounds, the inequalities first.
    pub(super) conditions: Vec<Condition>,
    /// The names of those that have one.
    pub(super) named: Vec<String>,
}

impl FollowerText {
    /// One without constraints, whose bounds are stated elsewhere.
    pub(super) fn of_goal(own: Range<usize>, goal: Goal, sign: f64, offset: usize) -> Self {
        let (lower, upper) = Default::default();
        Self { own, goal, sign, offset, lower, upper, conditions: Vec::new(), named: Vec::new() }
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
        for item in items(fields)? {
            text.add_constraint(&item, level, formulas).map_err(|fault| item.blame(fault))?;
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
                named: None,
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
        item: &Item,
        level: &Level,
        formulas: &Formulas,
    ) -> Result<(), Fault> {
        let named = item.name.map(|_| self.named.len());
        self.named.extend(item.name.map(str::to_owned));
        for condition in read_conditions(item, named, level.total, formulas)? {
            // A plain bound needs no multiplier, unless its price is asked for.
            if let (Some((terms, constant)), Relation::AtMost, None) =
                (condition.expression.as_linear(), condition.relation, named)
                && let [(j, sign @ (1.0 | -1.0))] = terms[..]
                && self.own.contains(&j)
            {
                let k = j - self.own.start;
                match sign > 0.0 {
                    true => self.upper[k] = self.upper[k].min(-constant),
                    false => self.lower[k] = self.lower[k].max(constant),
                }
            } else {
                self.conditions.push(condition);
            }
        }
        Ok(())
    }

    /// The prices of its named constraints, given the multiplier of each of its conditions.
    pub(super) fn prices(&self, multipliers: impl IntoIterator<Item = f64>) -> Vec<(String, f64)> {
        let mut prices: Vec<(String, f64)> =
            self.named.iter().map(|name| (name.clone(), 0.0)).collect();
        for (condition, multiplier) in self.conditions.iter().zip(multipliers) {
            if let Some(k) = condition.named {
                prices[k].1 += condition.price(multiplier, self.sign);
            }
        }
        prices
    }

    /// Whether no constraint or multiplier has a name, and all constraints are affine in the last variables, its own.
    pub(super) fn is_plain(&self, scope: &Scope) -> bool {
        let expressions: Vec<_> =
            self.conditions.iter().map(|own| own.expression.clone()).collect();
        self.named.is_empty()
            && self.conditions.iter().all(|condition| condition.name.is_none())
            && Tape::new(scope, &expressions).is_ok_and(|tape| tape.is_affine_from(self.own.start))
    }

    /// Whether it has an objective of degree two at most, whose Hessian then settles its convexity.
    pub(super) fn is_quadratic(&self, scope: &Scope) -> bool {
        let Goal::Objective(objective) = &self.goal else { return false };
        Tape::new(scope, std::slice::from_ref(objective)).is_ok_and(|tape| tape.has_degree(2))
    }

    /// Whether its objective has a kink. An optimum at a kink is no stationary point.
    pub(super) fn has_kink(&self, scope: &Scope) -> bool {
        let Goal::Objective(objective) = &self.goal else { return false };
        let tape = Tape::new(scope, std::slice::from_ref(objective));
        tape.and_then(|tape| tape.gradient(self.own.clone()))
            .is_ok_and(|gradient| gradient.has_jumps())
    }

    /// What it chooses, within its own constraints and the `shared` ones.
    pub(super) fn choice<'a>(
        &'a self,
        scope: &Scope,
        shared: impl Iterator<Item = &'a Condition>,
    ) -> Result<Choice, Fault> {
        let tape = |expression: &Expression| {
            Tape::new(scope, std::slice::from_ref(expression))
                .map_err(|error| Fault::new(self.offset, error))
        };
        let objective = match &self.goal {
            Goal::Objective(objective) => Some((tape(objective)?, self.sign)),
            Goal::Operator(_) => None,
        };
        let constraint = |own: &Condition| Ok((tape(&own.expression)?, own.relation));
        let constraints =
            self.conditions.iter().chain(shared).map(constraint).collect::<Result<_, Fault>>()?;
        let bounds = self.lower.iter().copied().zip(self.upper.iter().copied()).collect();
        Ok(Choice { own: self.own.clone(), bounds, objective, constraints })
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
            Goal::Objective(objective) if self.is_quadratic(scope) => {
                let objective = to_map(
                    self.tape(scope, std::slice::from_ref(objective), total, width)?,
                    self.sign,
                );
                Follower::minimizing(objective, lower, upper).with_gradient(operator)
            }
            // Any other objective is judged at the answer, where it need not be convex.
            _ => Follower::new(operator, lower, upper),
        };
        let functions = |relation: Relation| {
            let own = self.conditions.iter().filter(|condition| condition.relation == relation);
            let expressions: Vec<_> = own.map(|condition| condition.expression.clone()).collect();
            Ok::<_, Fault>(to_map(self.tape(scope, &expressions, total, width)?, 1.0))
        };
        Ok(follower.at_most_zero(functions(Relation::AtMost)?).zero(functions(Relation::Equal)?))
    }
}

/// The links of the constraint `item`, over `n` variables.
pub(super) fn read_conditions(
    item: &Item,
    named: Option<usize>,
    n: usize,
    formulas: &Formulas,
) -> Result<Vec<Condition>, Fault> {
    let offset = item.value.offset;
    let condition = |expression: Expression, relation: Relation| Condition {
        name: None,
        named,
        expression,
        relation,
        offset,
    };
    let Kind::Table(_) = item.value.kind else {
        let links = formulas.comparisons(item.value)?.into_iter();
        let placed = |expression: Expression| {
            postfix::expression(formulas.tree(expression, item.value).tree)
        };
        return Ok(links.map(|link| condition(placed(link.expression), link.relation)).collect());
    };
    let (body, range) = read_table(item.value, n)?;
    let relation = if range.is_point() { Relation::Equal } else { Relation::AtMost };
    let side = |(sign, limit): (f64, f64)| {
        let excess = body.clone().minus(limit);
        condition(
            if sign > 0.0 { excess } else { excess.negated() }.expression(&identity),
            relation,
        )
    };
    Ok(range.sides().take(if range.is_point() { 1 } else { 2 }).map(side).collect())
}
