//! The model of a .nl file, whose answers list its own variables and its rows' duals.

use crate::model::{Duals, Model, Prices};
use crate::presolve::Postsolve;
use ndarray::ArrayView1;
use pcmp_model::pcmp_check::DATA_ROUNDING;
use pcmp_model::{Interval, Run};
use std::sync::Arc;

/// The model behind a problem that came from a .nl file.
#[derive(Clone, Debug)]
pub struct Original {
    model: Arc<Model>,
    pub(super) names: Vec<String>,
    pub(crate) postsolve: Postsolve,
}

impl Original {
    pub(super) fn new(model: Arc<Model>, postsolve: Postsolve) -> Self {
        let names = model.variables.iter().map(|variable| variable.name.clone()).collect();
        Self { model, names, postsolve }
    }

    /// The names of the model's rows.
    pub fn rows(&self) -> Vec<&str> {
        self.model.rows.iter().map(|row| row.name.as_str()).collect()
    }

    /// The rows' duals at the model's `point`, unless it is not stationary or `run` is interrupted.
    pub fn duals(&self, point: &[f64], run: &Run) -> Option<Duals> {
        self.model.duals(point, run)
    }

    /// The shadow prices that these `duals` mean.
    pub(super) fn prices(&self, duals: &Duals) -> Prices {
        self.model.prices(&duals.rows)
    }

    /// What was left out of the file, or may not be what the modeller meant.
    pub fn warnings(&self) -> &[String] {
        &self.model.warnings
    }

    /// Why the problem's point `x` is not within `distance` of a solution of the model, if it is not.
    pub fn find_violation(&self, x: ArrayView1<f64>, distance: f64) -> Option<String> {
        // This is twice what the solvers' own checks allow a point.
        let radius = |value: f64| 2.0 * (distance + 4.0 * DATA_ROUNDING * value.abs());
        let row = self.model.find_violation(&self.postsolve.cell(x.to_vec(), radius))?;
        Some(format!("the point that was found breaks the model's own row `{}`", row.name))
    }

    /// The `distance` of the problem's point `x` from a solution, with the variables that the problem lacks.
    pub(super) fn distance(&self, x: ArrayView1<f64>, distance: f64) -> f64 {
        let point = self.postsolve.point(x.to_vec());
        let cell = self.postsolve.cell(x.to_vec(), |_| distance);
        let computed =
            self.postsolve.computed().map(|j| (cell[j] - Interval::point(point[j])).magnitude());
        computed.filter(|own| own.is_finite()).fold(distance, f64::max)
    }
}
