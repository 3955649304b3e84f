//! The functions behind the constructors of [`Map`](super::Map).

use super::{Entries, scaled};
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_model::Interval;
use pcmp_model::functions::Linear;
use pcmp_model::pcmp_check::Function;
use std::sync::Arc;

type Slopes = dyn Fn(ArrayView1<f64>) -> Option<Entries> + Send + Sync;
type Curvatures = dyn Fn(ArrayView1<f64>, ArrayView1<f64>) -> Option<Entries> + Send + Sync;

/// A function that has only values.
pub(super) struct Closure<F> {
    pub(super) n_outputs: usize,
    pub(super) value: F,
}

impl<F: Fn(ArrayView1<f64>) -> Array1<f64> + Send + Sync> Function for Closure<F> {
    fn n_outputs(&self) -> usize {
        self.n_outputs
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        (self.value)(aview1(x)).to_vec()
    }
}

/// The `given` function, with derivatives or a degree that take the place of its own.
pub(super) struct Amended {
    pub(super) given: Arc<dyn Function>,
    pub(super) slopes: Option<Box<Slopes>>,
    pub(super) curvatures: Option<Box<Curvatures>>,
    pub(super) degree: Option<usize>,
}

impl Amended {
    pub(super) fn new(given: Arc<dyn Function>) -> Self {
        Self { given, slopes: None, curvatures: None, degree: None }
    }
}

impl Function for Amended {
    fn n_outputs(&self) -> usize {
        self.given.n_outputs()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.given.values(x)
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        self.slopes.as_ref().map_or_else(|| self.given.derivatives(x), |slopes| slopes(aview1(x)))
    }

    fn second_derivatives(&self, x: &[f64], weights: &[f64]) -> Option<Entries> {
        match &self.curvatures {
            Some(curvatures) => curvatures(aview1(x), aview1(weights)),
            None => self.given.second_derivatives(x, weights),
        }
    }

    fn degree(&self, output: usize) -> Option<usize> {
        self.degree.or_else(|| self.given.degree(output))
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        self.given.value_ranges(x)
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        self.given.derivative_ranges(x)
    }

    fn second_derivative_ranges(
        &self,
        x: &[Interval],
        weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        self.given.second_derivative_ranges(x, weights)
    }
}

/// `x'Qx / 2 + l'x + constant`, convex or not, by its gradient `Qx + l`.
pub(super) struct DenseQuadratic {
    pub(super) gradient: Linear,
    pub(super) constant: f64,
}

impl Function for DenseQuadratic {
    fn n_outputs(&self) -> usize {
        1
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        let slopes = Array1::from(self.gradient.values(x)) + aview1(&self.gradient.constants);
        vec![0.5 * slopes.dot(&aview1(x)) + self.constant]
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        let slopes = self.gradient.values(x).into_iter().enumerate();
        Some(slopes.filter(|term| term.1 != 0.0).map(|(j, slope)| (0, j, slope)).collect())
    }

    fn second_derivatives(&self, _x: &[f64], weights: &[f64]) -> Option<Entries> {
        Some(scaled(self.gradient.slopes.clone(), weights[0]))
    }

    fn degree(&self, _output: usize) -> Option<usize> {
        Some(2)
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        let terms = self.gradient.value_ranges(x)?.into_iter().zip(&self.gradient.constants).zip(x);
        let terms = terms.map(|((slope, &linear), &x)| (slope + Interval::point(linear)) * x);
        let twice = terms.fold(Interval::ZERO, |sum, term| sum + term);
        Some(vec![Interval::point(0.5) * twice + Interval::point(self.constant)])
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        let slopes = self.gradient.value_ranges(x)?.into_iter().enumerate();
        Some(slopes.map(|(j, slope)| (0, j, slope)).collect())
    }

    fn second_derivative_ranges(
        &self,
        x: &[Interval],
        weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        let entries = self.gradient.derivative_ranges(x)?.into_iter();
        Some(entries.map(|(i, j, entry)| (i, j, weights[0] * entry)).collect())
    }
}
