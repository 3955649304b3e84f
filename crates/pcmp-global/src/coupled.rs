//! The part `x'Ox` of a quadratic function, where `O` has a zero diagonal.

use crate::functions::Cell;
use crate::lanes::{LANES, Lane};
use crate::shift;
use ndarray::Array2;
use pcmp_model::scaled::{Bounds, Coupling};
use std::array::from_fn;

/// For fewer coupled variables the row sums are as good as any diagonal; for more it costs too much.
const SHIFTED_SIZES: std::ops::RangeInclusive<usize> = 3..=300;

#[derive(Clone)]
pub(crate) struct Coupled {
    variables: Vec<usize>,
    /// `O` in bands of `LANES` rows, each band column by column.
    bands: Vec<Lane>,
    /// A diagonal above `O` whose trace is small on the root box.
    shift: Option<Vec<f64>>,
}

impl Coupled {
    pub(crate) fn new(coupling: &Coupling) -> Self {
        let (matrix, size) = (coupling.matrix(), coupling.variables().len());
        let lane = |k: usize| {
            from_fn(|l| {
                matrix.get((k / size * LANES + l, k % size)).map_or(0.0, |entry| 0.5 * entry)
            })
        };
        let bands = (0..size.div_ceil(LANES) * size).map(lane).collect();
        Self { variables: coupling.variables().to_vec(), bands, shift: None }
    }

    pub(crate) fn n_entries(&self) -> usize {
        self.variables.len().pow(2)
    }

    /// Computes the diagonal shift for the box `root`.
    pub(crate) fn fit_shift(&mut self, root: &Bounds) {
        let size = self.variables.len();
        if !SHIFTED_SIZES.contains(&size) {
            return;
        }
        let widths: Vec<f64> =
            self.variables.iter().map(|&j| (root.upper[j] - root.lower[j]).max(1e-6)).collect();
        let entry = |(k, l): (usize, usize)| {
            self.bands[k / LANES * size + l][k % LANES] * widths[k] * widths[l]
        };
        let shift = shift::least_diagonal_above(Array2::from_shape_fn((size, size), entry).view());
        self.shift = shift.map(|e| e.iter().zip(&widths).map(|(e, w)| e / (w * w)).collect());
    }

    /// Calls `visit` with each variable `j` and the sum over `k` of `term(O_jk, k)`.
    #[inline(always)]
    fn row_sums(&self, term: impl Fn(Lane, usize) -> Lane, mut visit: impl FnMut(usize, f64)) {
        for (band, rows) in
            self.bands.chunks_exact(self.variables.len()).zip(self.variables.chunks(LANES))
        {
            let mut sum = [0.0; LANES];
            for (&column, &k) in band.iter().zip(&self.variables) {
                let term = term(column, k);
                sum = from_fn(|l| sum[l] + term[l]);
            }
            rows.iter().zip(sum).for_each(|(&j, sum)| visit(j, sum));
        }
    }

    /// Calls `visit` with each variable `j` and `(Ox)_j`.
    #[inline(always)]
    pub(crate) fn multiply(&self, x: impl Fn(usize) -> f64, visit: impl FnMut(usize, f64)) {
        self.row_sums(
            |column, k| {
                let x = x(k);
                from_fn(|l| column[l] * x)
            },
            visit,
        );
    }

    pub(crate) fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// Sets `lift[j]`, for its variables, to `E_j r_j^2` with a diagonal `E` above `O`: the shift, or
    /// the absolute row sums on this cell, whichever is less in total.
    #[inline(always)]
    pub(crate) fn lift(&self, cell: &Cell, lift: &mut Vec<f64>) {
        let (radius, mut trace) = (&cell.radius[..], 0.0);
        lift.resize(radius.len(), 0.0);
        self.row_sums(
            |column, k| {
                let r = radius[k];
                from_fn(|l| column[l].abs() * r)
            },
            |j, sum| {
                lift[j] = radius[j] * sum;
                trace += lift[j];
            },
        );
        if let Some(shift) = &self.shift {
            let shifted =
                shift.iter().zip(&self.variables).map(|(e, &j)| (j, e * radius[j] * radius[j]));
            if shifted.clone().map(|entry| entry.1).sum::<f64>() < trace {
                shifted.for_each(|(j, e)| lift[j] = e);
            }
        }
    }
}
