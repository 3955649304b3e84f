//! Maps that are made of others.

use super::{Entries, Map};
use ndarray::{Array1, ArrayView1, s};
use pcmp_model::Piece;
use pcmp_model::scaled::Frame;
use std::sync::Arc;

impl Map {
    /// `slopes * v + offsets`.
    pub(crate) fn sparse_affine(slopes: Entries, offsets: Array1<f64>) -> Self {
        let own = slopes.clone();
        let n_outputs = offsets.len();
        let value = move |v: ArrayView1<f64>| {
            let mut sums = Array1::zeros(n_outputs);
            own.iter().for_each(|&(i, j, slope)| sums[i] += slope * v[j]);
            sums + &offsets
        };
        Self::new(n_outputs, value).with_sparse_jacobian(move |_| slopes.clone()).with_degree(1)
    }

    pub(crate) fn of_piece(piece: &Piece) -> Self {
        let local = piece.in_frame(&Frame::at(Array1::zeros(piece.dimension())));
        let curvatures: Entries = local.hessian_entries().filter(|entry| entry.2 != 0.0).collect();
        let own = piece.clone();
        let other = piece.clone();
        Self::new(1, move |v| Array1::from_elem(1, own.value(v)))
            .with_jacobian(move |v| other.gradient(v).insert_axis(ndarray::Axis(0)))
            .with_hessian(move |_, weights| Some(super::scaled(curvatures.clone(), weights[0])))
            .with_degree(2)
    }

    /// The outputs of all `maps` in turn.
    pub(crate) fn stacked(maps: impl IntoIterator<Item = Self>) -> Self {
        let mut maps: Vec<Self> = maps.into_iter().filter(|map| map.n_outputs > 0).collect();
        if maps.len() <= 1 {
            return maps.pop().unwrap_or_default();
        }
        let degree = maps.iter().try_fold(0, |degree, map| Some(map.degree?.max(degree)));
        let mut n_outputs = 0;
        let with_first = |map: Self| {
            n_outputs += map.n_outputs;
            (n_outputs - map.n_outputs, map)
        };
        let parts: Arc<[(usize, Self)]> = maps.into_iter().map(with_first).collect();
        let [for_values, for_slopes] = [parts.clone(), parts.clone()];
        let value = move |v: ArrayView1<f64>| {
            for_values.iter().flat_map(|part| (part.1.value)(v)).collect()
        };
        let slopes = move |v: ArrayView1<f64>| {
            let mut all = Entries::new();
            for (first, map) in for_slopes.iter() {
                all.extend(map.slopes(v)?.into_iter().map(|(i, j, slope)| (first + i, j, slope)));
            }
            Some(all)
        };
        let curvatures = move |v: ArrayView1<f64>, weights: ArrayView1<f64>| {
            let mut all = Entries::new();
            for &(first, ref map) in parts.iter() {
                all.extend(map.curvatures(v, weights.slice(s![first..first + map.n_outputs]))?);
            }
            Some(all)
        };
        Self { degree, ..Self::new(n_outputs, value).with_slopes(slopes).with_hessian(curvatures) }
    }

    /// The same function of longer points, of which it takes the first `n` variables.
    pub(crate) fn of_first(&self, n: usize) -> Self {
        let [for_values, for_slopes, for_curvatures] = [(); 3].map(|()| self.clone());
        let map = Self::new(self.n_outputs, move |w| (for_values.value)(w.slice(s![..n])))
            .with_slopes(move |w| for_slopes.slopes(w.slice(s![..n])))
            .with_hessian(move |w, weights| for_curvatures.curvatures(w.slice(s![..n]), weights));
        Self { degree: self.degree, ..map }
    }

    /// `factors * self(units * v)`.
    pub(crate) fn rescaled(&self, units: &Array1<f64>, factors: &Array1<f64>) -> Self {
        let shared = Arc::new((self.clone(), units.clone(), factors.clone()));
        let [for_values, for_slopes] = [shared.clone(), shared.clone()];
        let mut map = Self::new(self.n_outputs, move |v| {
            let (given, units, factors) = &*for_values;
            given.value((&v * units).view()).map_or(Array1::zeros(0), |at| at * factors)
        });
        // Differences are better taken in the new units.
        if self.slopes.is_some() {
            map = map.with_slopes(move |v| {
                let (given, units, factors) = &*for_slopes;
                let slopes = given.slopes((&v * units).view())?.into_iter();
                Some(slopes.map(|(i, j, slope)| (i, j, factors[i] * slope * units[j])).collect())
            });
        }
        if self.curvatures.is_some() {
            map = map.with_hessian(move |v, weights| {
                let (given, units, factors) = &*shared;
                let entries = given.curvatures((&v * units).view(), (&weights * factors).view())?;
                Some(
                    entries
                        .into_iter()
                        .map(|(i, j, entry)| (i, j, units[i] * entry * units[j]))
                        .collect(),
                )
            });
        }
        Self { degree: self.degree, ..map }
    }
}
