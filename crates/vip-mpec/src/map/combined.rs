//! Maps that are made of others.

use super::closures::Amended;
use super::{Entries, Map};
use ndarray::Array1;
use pcmp_model::functions::{Converted, Linear, Stacked, Translated};
use pcmp_model::pcmp_check::Function;
use std::sync::Arc;

impl Map {
    /// `slopes * v + offsets`.
    pub(crate) fn sparse_affine(slopes: Entries, offsets: Array1<f64>) -> Self {
        Self::of(Linear { slopes, constants: offsets.to_vec() })
    }

    /// The function, with differences for the derivatives that it lacks.
    pub(crate) fn with_differences(&self) -> Arc<dyn Function> {
        let [for_slopes, for_curvatures] = [self.clone(), self.clone()];
        Arc::new(Amended {
            slopes: Some(Box::new(move |v| for_slopes.slopes(v))),
            curvatures: Some(Box::new(move |v, weights| for_curvatures.curvatures(v, weights))),
            ..Amended::new(self.function.clone())
        })
    }

    /// The outputs of all `maps` in turn.
    pub(crate) fn stacked(maps: impl IntoIterator<Item = Self>) -> Self {
        let mut maps: Vec<Self> = maps.into_iter().filter(|map| map.n_outputs() > 0).collect();
        match maps.len() {
            0 | 1 => maps.pop().unwrap_or_default(),
            _ => Self::of(Stacked::new(maps.iter().map(Self::with_differences))),
        }
    }

    /// The same function of longer points, of which it takes the first `n` variables.
    pub(crate) fn of_first(&self, n: usize) -> Self {
        let factors = vec![1.0; self.n_outputs()];
        Self::of(Converted { given: self.with_differences(), units: Some(vec![1.0; n]), factors })
    }

    /// `self(origin + v)`.
    pub(crate) fn translated(&self, origin: &Array1<f64>) -> Self {
        Self::of(Translated { given: self.function.clone(), origin: origin.to_vec() })
    }

    /// `factors * self(units * v)`. Any differences are taken in the new units.
    pub(crate) fn rescaled(&self, units: &Array1<f64>, factors: &Array1<f64>) -> Self {
        let given = self.function.clone();
        Self::of(Converted { given, units: Some(units.to_vec()), factors: factors.to_vec() })
    }
}
