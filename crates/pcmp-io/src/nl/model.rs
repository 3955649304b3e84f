//! A model as its .nl file states it.

use crate::source::Fault;
use pcmp_expr::postfix::{self, Binary, Op, Unary};
use pcmp_expr::{Expression, Scope, Tape};
use std::convert::identity;

/// Operations in postfix order, each with its place in the file.
pub(super) type Tree = Vec<(Op, usize)>;

/// A tree plus a linear part.
#[derive(Clone, Debug, Default)]
pub(super) struct Function {
    /// Empty for zero.
    pub(super) tree: Tree,
    /// No coefficient is zero.
    pub(super) linear: Vec<(usize, f64)>,
    /// Its place in the file.
    pub(super) offset: usize,
}

/// `lower <= value <= upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Range {
    pub(super) lower: f64,
    pub(super) upper: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub(super) name: String,
    /// The place of its bounds in the file.
    pub(super) offset: usize,
    pub(super) bounds: Range,
    pub(super) start: Option<f64>,
}

/// What a row demands of its body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Demand {
    Within(Range),
    /// Complementarity to the variable, at those of its bounds that are marked.
    Complements {
        variable: usize,
        at_lower: bool,
        at_upper: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) name: String,
    pub(super) body: Function,
    pub(super) demand: Demand,
}

#[derive(Debug, Default)]
pub(super) struct Model {
    pub(super) variables: Vec<Variable>,
    /// The defined variables, and the conditions of `if`.
    pub(super) definitions: Vec<Function>,
    pub(super) rows: Vec<Row>,
    /// The first objective; zero if there is none.
    pub(super) objective: Function,
    pub(super) is_maximization: bool,
    pub(super) warnings: Vec<String>,
}

impl Range {
    pub(super) const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub(super) fn point(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    pub(super) fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub(super) fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The range without the ends that are not to be kept.
    pub(super) fn keeping(self, lower: bool, upper: bool) -> Self {
        Self {
            lower: if lower { self.lower } else { f64::NEG_INFINITY },
            upper: if upper { self.upper } else { f64::INFINITY },
        }
    }
}

impl Variable {
    pub(super) fn first_value(&self) -> f64 {
        self.bounds.nearest(self.start.unwrap_or(0.0))
    }
}

impl Function {
    pub(super) fn of_variable(variable: usize, offset: usize) -> Self {
        Self { tree: Vec::new(), linear: vec![(variable, 1.0)], offset }
    }

    /// The constant, if the function is its linear part plus one.
    pub(super) fn constant(&self) -> Option<f64> {
        match self.tree[..] {
            [] => Some(0.0),
            [(Op::Number(value), _)] => Some(value),
            _ => None,
        }
    }

    /// The variables that it mentions itself, with repeats.
    pub(super) fn variables(&self) -> impl Iterator<Item = usize> {
        let in_tree = self.tree.iter().filter_map(|&(op, _)| match op {
            Op::Variable(j) => Some(j),
            _ => None,
        });
        in_tree.chain(self.linear.iter().map(|term| term.0))
    }

    pub(super) fn minus(mut self, value: f64) -> Self {
        match self.constant() {
            Some(own) => self.tree = vec![(Op::Number(own - value), self.offset)],
            None => self.tree.extend(
                [Op::Number(value), Op::Binary(Binary::Subtract)].map(|op| (op, self.offset)),
            ),
        }
        self
    }

    pub(super) fn negated(mut self) -> Self {
        match self.constant() {
            Some(own) => self.tree = vec![(Op::Number(-own), self.offset)],
            None => self.tree.push((Op::Unary(Unary::Negate), self.offset)),
        }
        self.linear.iter_mut().for_each(|term| term.1 = -term.1);
        self
    }

    /// The function over other variables: each of its own is replaced by that at its `position`.
    pub(super) fn expression(&self, position: &impl Fn(usize) -> usize) -> Expression {
        let renumber = |&(op, offset): &(Op, usize)| match op {
            Op::Variable(j) => (Op::Variable(position(j)), offset),
            _ => (op, offset),
        };
        let mut ops: Tree = self.tree.iter().map(renumber).collect();
        if ops.is_empty() {
            ops.push((Op::Number(0.0), self.offset));
        }
        for &(j, coefficient) in &self.linear {
            let term = [
                Op::Number(coefficient),
                Op::Variable(position(j)),
                Op::Binary(Binary::Multiply),
                Op::Binary(Binary::Add),
            ];
            ops.extend(term.map(|op| (op, self.offset)));
        }
        postfix::expression(ops)
    }
}

impl Model {
    /// The scope of the [expressions](Function::expression) with these `position`s.
    pub(super) fn scope(&self, position: &impl Fn(usize) -> usize) -> Scope {
        let named = |(k, function): (usize, &Function)| {
            (format!("v{}", self.variables.len() + k), function.expression(position))
        };
        postfix::scope(self.definitions.iter().enumerate().map(named).collect())
    }

    /// The `functions` over the model's own variables.
    pub(super) fn tape<'a>(
        &self,
        functions: impl Iterator<Item = &'a Function>,
    ) -> Result<Tape, Fault> {
        let expressions: Vec<_> =
            functions.map(|function| function.expression(&identity)).collect();
        Tape::new(&self.scope(&identity), &expressions)
            .map_err(|error| Fault::new(error.offset(), error))
    }

    pub(super) fn n_pairs(&self) -> usize {
        self.rows.iter().filter(|row| matches!(row.demand, Demand::Complements { .. })).count()
    }

    /// Modellers give a constant objective to a model that needs none.
    pub(super) fn has_objective(&self) -> bool {
        self.objective.constant().is_none() || !self.objective.linear.is_empty()
    }
}
