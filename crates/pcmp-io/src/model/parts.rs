//! The variables, the objective and the rows of a model.

use super::declared::Declared;
use super::function::Function;
use crate::source::Fault;
use ndarray::Array1;
use pcmp_expr::{Relation, Scope, Tape};
use pcmp_model::Interval;
use pcmp_model::scaled::Bounds;
use std::convert::identity;
use std::sync::Arc;

/// The kind of file that a model comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Format {
    /// A problem file, in TOML or JSON.
    #[default]
    Keys,
    Lp,
    Mps,
    Nl,
}

/// `lower <= value <= upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    /// Its place in the file.
    pub(crate) offset: usize,
    pub(crate) bounds: Range,
    pub(crate) start: Option<f64>,
}

/// What a row demands of its body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Demand {
    Within(Range),
    /// Complementarity to the variable, at those of its bounds that are marked.
    Complements {
        variable: usize,
        at_lower: bool,
        at_upper: bool,
    },
}

/// Whether the solver is given a row. Leaving one out keeps the solver's bound valid, and the last check
/// still tests it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// As is every row of a file.
    Required,
    /// The presolve made it from a variable's bounds. Its sides that are not convex are left out.
    IfConvex,
    /// It is left out, and only tells whether that changed the problem.
    LeftOut,
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// In a problem file, the number of its constraint, which the links of a chain share.
    pub(crate) name: String,
    /// The position of the file's row that it comes from.
    pub(crate) origin: usize,
    pub(crate) body: Arc<Function>,
    pub(crate) demand: Demand,
    pub(crate) role: Role,
}

/// One piece of the objective.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    /// Its name or its expression, or the name of the row that it was.
    pub(crate) label: Option<String>,
    pub(crate) form: Form,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Function(Arc<Function>),
    /// `weight * |x - center|^2 + constant`, and its place in the file.
    Distance {
        center: Array1<f64>,
        weight: f64,
        constant: f64,
        offset: usize,
    },
    Declared(Declared),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub(crate) format: Format,
    pub(crate) variables: Vec<Variable>,
    /// The subexpressions that trees refer to.
    pub(crate) scope: Scope,
    /// The objective is the least of these if it is maximized, and otherwise the greatest.
    pub(crate) pieces: Vec<Goal>,
    /// Whether the pieces were listed as such, rather than given as one objective.
    pub(crate) lists_pieces: bool,
    pub(crate) is_maximization: bool,
    pub(crate) rows: Vec<Row>,
    /// The constraints that a problem file names, each with the positions of its rows.
    pub(crate) named: Vec<(String, std::ops::Range<usize>)>,
    /// What was left out of the file, or may not be what the modeller meant.
    pub(crate) warnings: Vec<String>,
}

impl Range {
    pub(crate) const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub(crate) fn point(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    /// The values that have this `relation` to zero.
    pub(crate) fn of(relation: Relation) -> Self {
        Self::point(0.0).keeping(relation == Relation::Equal, true)
    }

    pub(crate) fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub(crate) fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    /// The range without the ends that are not to be kept.
    pub(crate) fn keeping(self, lower: bool, upper: bool) -> Self {
        Self {
            lower: if lower { self.lower } else { f64::NEG_INFINITY },
            upper: if upper { self.upper } else { f64::INFINITY },
        }
    }

    /// The upper end for a positive `direction`, and otherwise the lower.
    pub(crate) fn end(self, direction: f64) -> f64 {
        if direction > 0.0 { self.upper } else { self.lower }
    }

    /// Each finite end as `(sign, limit)`, which means `sign * (value - limit) <= 0`.
    pub(crate) fn sides(self) -> impl Iterator<Item = (f64, f64)> {
        [(1.0, self.upper), (-1.0, self.lower)].into_iter().filter(|side| side.1.is_finite())
    }

    /// An empty range becomes the interval between its ends.
    pub(crate) fn interval(self) -> Interval {
        Interval::new(self.lower.min(self.upper), self.lower.max(self.upper))
    }
}

/// A bound as other solvers write it: from 1e20 on, a number means infinity.
pub(crate) fn as_limit(value: f64) -> f64 {
    if value.abs() >= 1e20 { f64::INFINITY.copysign(value) } else { value }
}

pub(crate) fn to_bounds(ranges: impl Iterator<Item = Range>) -> Bounds {
    let (lower, upper): (Vec<f64>, Vec<f64>) =
        ranges.map(|range| (range.lower, range.upper)).unzip();
    Bounds { lower: lower.into(), upper: upper.into() }
}

impl Variable {
    /// One that no message will mention.
    pub(crate) fn nameless(bounds: Range) -> Self {
        Self { name: String::new(), offset: 0, bounds, start: None }
    }

    pub(crate) fn first_value(&self) -> f64 {
        self.bounds.nearest(self.start.unwrap_or(0.0))
    }
}

impl Row {
    /// The limits on its body. A pair has none.
    pub(crate) fn range(&self) -> Range {
        match self.demand {
            Demand::Within(range) => range,
            Demand::Complements { .. } => Range::ALL,
        }
    }
}

impl Goal {
    pub(crate) fn of(function: Function, label: Option<String>) -> Self {
        Self { label, form: Form::Function(Arc::new(function)) }
    }

    pub(crate) fn function(&self) -> Option<&Function> {
        match &self.form {
            Form::Function(function) => Some(function),
            Form::Distance { .. } | Form::Declared(_) => None,
        }
    }
}

impl Model {
    pub(crate) fn add_row(&mut self, name: String, body: Function, range: Range) {
        let (origin, demand) = (self.rows.len(), Demand::Within(range));
        self.rows.push(Row { name, origin, body: Arc::new(body), demand, role: Role::Required });
    }

    /// 1 if the objective is maximized, and -1 if it is minimized.
    pub(crate) fn sign(&self) -> f64 {
        if self.is_maximization { 1.0 } else { -1.0 }
    }

    /// The objective, if it is one function.
    pub(crate) fn objective(&self) -> Option<&Function> {
        let [only] = &self.pieces[..] else { return None };
        only.function()
    }

    /// Modellers give a constant objective to a model that needs none.
    pub(crate) fn has_objective(&self) -> bool {
        let varies = |own: &Function| own.constant().is_none() || own.polynomial.degree() > 0;
        self.pieces.iter().any(|piece| piece.function().is_none_or(varies))
    }

    pub(crate) fn n_pairs(&self) -> usize {
        self.rows.iter().filter(|row| matches!(row.demand, Demand::Complements { .. })).count()
    }

    /// The rows' bodies, and then those pieces that are polynomials or expressions.
    pub(crate) fn functions(&self) -> impl Iterator<Item = &Function> {
        let bodies = self.rows.iter().map(|row| &*row.body);
        bodies.chain(self.pieces.iter().filter_map(Goal::function))
    }

    pub(crate) fn functions_mut(&mut self) -> impl Iterator<Item = &mut Arc<Function>> {
        let pieces = self.pieces.iter_mut().filter_map(|piece| match &mut piece.form {
            Form::Function(function) => Some(function),
            Form::Distance { .. } | Form::Declared(_) => None,
        });
        self.rows.iter_mut().map(|row| &mut row.body).chain(pieces)
    }

    /// Whether the objective and all rows are polynomials, which the presolve can rewrite.
    pub(crate) fn is_polynomial(&self) -> bool {
        self.has_written_pieces() && self.functions().all(|function| function.tree.is_empty())
    }

    /// Whether each piece is one of the [`functions`](Self::functions).
    pub(crate) fn has_written_pieces(&self) -> bool {
        self.pieces.iter().all(|piece| piece.function().is_some())
    }

    pub(crate) fn bounds(&self) -> Bounds {
        to_bounds(self.variables.iter().map(|variable| variable.bounds))
    }

    /// Compiles `functions` of the model's variables.
    pub(crate) fn tape<'a>(
        &self,
        functions: impl Iterator<Item = &'a Function>,
    ) -> Result<Tape, Fault> {
        let expressions: Vec<_> =
            functions.map(|function| function.expression(&identity)).collect();
        Tape::new(&self.scope, &expressions).map_err(|error| Fault::new(error.offset(), error))
    }

    /// What a message calls the `row`. The user of a .nl file has not seen it, and knows only names.
    pub(crate) fn cite(&self, row: &Row) -> String {
        match self.format {
            Format::Keys => format!("constraint {}", row.name),
            Format::Lp | Format::Mps => format!("constraint {}", row.origin + 1),
            Format::Nl => format!("constraint `{}`", row.name),
        }
    }
}
