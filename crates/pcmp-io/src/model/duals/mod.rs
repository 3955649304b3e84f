//! The duals of a model's constraints at a point.
//!
//! No solver sees the constraints as the model states them, so the duals are found afresh. A point is
//! exact only up to some error in each variable. That error decides which limits bind and how far the
//! slopes may be off. It is taken as rounding first, and as more only if that gives no duals.

mod fit;
mod scale;
mod stationarity;

use super::{Demand, Form, Function, Goal, Model, Range, Row, Variable};
use pcmp_model::pcmp_check::Function as Outputs;
use pcmp_model::{Polynomial, Run};
use scale::Scale;
use stationarity::Stationarity;

/// The errors that are tried beyond rounding, as shares of the model's extent. The last is the root of the
/// usual gap, as a curved objective rises only with the square of the error.
const ERRORS: [f64; 6] = [0.0, 1e-10, 1e-8, 1e-6, 3e-5, 1e-3];

/// A limit binds only within this share, the usual gap: the objective rises in proportion to its slack.
const MAX_SLACK: f64 = 1e-6;

/// The derivatives of the objective by the limits of a model.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Duals {
    /// For each row, by its limit.
    pub rows: Vec<f64>,
    /// For each variable, by its lower bound and by its upper bound. It is empty without an objective.
    pub bounds: Vec<[f64; 2]>,
}

impl Model {
    /// The duals at the model's `point`, unless it is not stationary or `run` is interrupted.
    ///
    /// Without an objective, the dual of a pair is its variable, and the others are zero.
    pub(crate) fn duals(&self, point: &[f64], run: &Run) -> Option<Duals> {
        if !self.has_objective() {
            let dual = |row: &Row| match row.demand {
                Demand::Complements { variable, .. } => point[variable],
                Demand::Within(_) => 0.0,
            };
            return Some(Duals { rows: self.rows.iter().map(dual).collect(), bounds: Vec::new() });
        }
        if self.objective().is_none() {
            let (epigraph, point) = self.epigraph(point)?;
            let mut duals = epigraph.duals(&point, run)?;
            duals.rows.truncate(self.rows.len());
            duals.bounds.pop();
            return Some(duals);
        }
        let duals = self.duals_by(&self.tape(self.functions()).ok()?, point, run);
        // A model without rows lacks nothing if its optimum is at a kink.
        duals.or_else(|| self.rows.is_empty().then(Duals::default))
    }

    /// The same, where the outputs of `functions` stand for the rows' bodies and then the objective.
    pub(crate) fn duals_by(
        &self,
        functions: &dyn Outputs,
        point: &[f64],
        run: &Run,
    ) -> Option<Duals> {
        let scale = Scale::of(self, functions, point);
        let sense = -self.sign();
        ERRORS.into_iter().take_while(|_| run.interruption().is_none()).find_map(|share| {
            let [errors, slacks] = [share, share.min(MAX_SLACK)].map(|share| scale.errors(share));
            let conditions = Stationarity::at(self, functions, point, &errors, &slacks, sense);
            let multipliers = fit::multipliers(&conditions, &scale.sizes, run)?;
            conditions.holds_for(&multipliers).then_some(())?;
            let signed = |multiplier: f64| sense * multiplier + 0.0;
            let of_bounds = conditions.of_bounds(&multipliers);
            Some(Duals {
                bounds: of_bounds.map(|own| [own.max(0.0), own.min(0.0)].map(signed)).collect(),
                rows: multipliers.into_iter().map(signed).collect(),
            })
        })
    }

    /// The model that maximizes a new last variable, which a row keeps below each piece; and the `point` in it.
    fn epigraph(&self, point: &[f64]) -> Option<(Self, Vec<f64>)> {
        let level = point.len();
        let mut model = Self { pieces: Vec::new(), ..self.clone() };
        model.variables.push(Variable::nameless(Range::ALL));
        model.pieces.push(Goal::of(Function::linear([(level, 1.0)], 0), None));
        for piece in &self.pieces {
            let mut body = match &piece.form {
                Form::Function(function) => Function::clone(function),
                Form::Distance { center, weight, constant, .. } => {
                    let mut sum = Polynomial::constant(*constant);
                    for (j, &at) in center.iter().enumerate() {
                        let offset = Polynomial::variable(j) - Polynomial::constant(at);
                        sum = sum + offset.checked_mul(&offset)? * *weight;
                    }
                    Function::of_polynomial(sum, 0)
                }
                Form::Declared(_) => return None,
            };
            body.polynomial.add_term(-1.0, [Some(level), None]);
            model.add_row(String::new(), body, Range::point(0.0).keeping(true, false));
        }
        Some((model, [point, &[self.objective_range(point).middle()]].concat()))
    }
}
