//! The problem in homogeneous variables `w = (1, the variables that the equalities leave free)`, in
//! which an affine function is a vector and a quadratic one a matrix.

use crate::bounds::slabs::Slab;
use crate::simd::add_multiple;
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::scaled::{Bounds, SparseQuadratic};

/// Equalities have entries of about 1. One with no larger entry than this left depends on the others.
const LEAST_PIVOT: f64 = 1e-7;

pub(crate) struct Lifting {
    /// Row 0 is the constant 1, and row `j + 1` gives variable `j` in terms of `w`.
    map: Array2<f64>,
    /// The variables that are part of `w`.
    pub(crate) free: Vec<usize>,
    /// How far a feasible point's variable may be from its row of the map.
    error: f64,
    /// The greatest sum of a row's sizes.
    stretch: f64,
}

impl Lifting {
    /// Solves `equalities` for some of the variables, by elimination with full pivoting.
    pub(super) fn new(bounds: &Bounds, equalities: &[Slab]) -> Self {
        let n = bounds.lower.len();
        // Each says that `row'(1, z)` is within its error of zero.
        let mut rows: Vec<(Vec<f64>, f64)> = Vec::new();
        for slab in equalities {
            let mut row = vec![0.0; n + 1];
            row[0] = -slab.lower.midpoint(slab.upper);
            slab.terms.iter().for_each(|&(j, a)| row[j + 1] = a);
            rows.push((row, slab.margin + (slab.upper - slab.lower)));
        }
        let mut solved: Vec<usize> = Vec::new();
        while let Some((i, column)) = largest_entry(&rows[solved.len()..]) {
            rows.swap(solved.len(), solved.len() + i);
            eliminate(&mut rows, solved.len(), column);
            solved.push(column);
        }

        let is_free = |&j: &usize| bounds.lower[j] < bounds.upper[j] && !solved.contains(&(j + 1));
        let free: Vec<usize> = (0..n).filter(is_free).collect();
        let mut map = Array2::zeros((n + 1, free.len() + 1));
        map[[0, 0]] = 1.0;
        free.iter().enumerate().for_each(|(k, &j)| map[[j + 1, k + 1]] = 1.0);
        for (&column, (row, _)) in solved.iter().zip(&rows) {
            map[[column, 0]] = -row[0];
            free.iter().enumerate().for_each(|(k, &j)| map[[column, k + 1]] = -row[j + 1]);
        }
        let error = rows[..solved.len()].iter().fold(0.0, |most, row| row.1.max(most));
        let stretch = map.rows().into_iter().map(size_of_all).fold(1.0, f64::max);
        Self { map, free, error, stretch }
    }

    /// The length of `w`.
    pub(crate) fn size(&self) -> usize {
        self.map.ncols()
    }

    /// The variables at `w`, or their change for a `w` that begins with 0.
    pub(crate) fn point(&self, w: ArrayView1<f64>) -> Vec<f64> {
        self.map.dot(&w).into_iter().skip(1).collect()
    }

    /// The sum of `terms` as a vector, and how far it may be off at a feasible point.
    pub(crate) fn affine(&self, terms: &[(usize, f64)]) -> (Array1<f64>, f64) {
        let mut vector = Array1::zeros(self.size());
        terms.iter().for_each(|&(j, a)| vector.scaled_add(a, &self.map.row(j + 1)));
        let size: f64 = terms.iter().map(|term| term.1.abs()).sum();
        (vector, size * (self.error + (terms.len() + 2) as f64 * f64::EPSILON * self.stretch))
    }

    /// The same for a quadratic function, as a symmetric matrix.
    pub(crate) fn form(&self, function: &SparseQuadratic) -> (Array2<f64>, f64) {
        let n = self.map.nrows();
        let mut matrix = Array2::zeros((n, n));
        let linear = function.linear.iter().map(|&(j, a)| (0, j + 1, a));
        let quadratic = function.quadratic.iter().map(|&(i, j, a)| (i + 1, j + 1, a));
        for (i, j, a) in [(0, 0, function.constant)].into_iter().chain(linear).chain(quadratic) {
            matrix[[i, j]] += 0.5 * a;
            matrix[[j, i]] += 0.5 * a;
        }
        // The coefficients have a few roundings of their own, and each product a sum of `n` terms.
        let magnitude = function.magnitude();
        let mut error = 4.0 * f64::EPSILON * magnitude;
        if self.size() < n {
            matrix = super::symmetric(&self.map.t().dot(&matrix).dot(&self.map));
            let variation = magnitude * (1.0 + f64::EPSILON) - function.constant.abs();
            error += self.error * (2.0 + self.error) * variation
                + (2 * n) as f64 * f64::EPSILON * self.stretch.powi(2) * magnitude;
        }
        (matrix, error)
    }
}

pub(crate) fn size_of_all<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    entries.into_iter().map(|entry| entry.abs()).sum()
}

/// Its row and its column, which is not the constant's.
fn largest_entry(rows: &[(Vec<f64>, f64)]) -> Option<(usize, usize)> {
    let entries = rows
        .iter()
        .enumerate()
        .flat_map(|(i, row)| (1..row.0.len()).map(move |j| (i, j, row.0[j].abs())));
    let largest = entries.max_by(|a, b| a.2.total_cmp(&b.2))?;
    (largest.2 > LEAST_PIVOT).then_some((largest.0, largest.1))
}

/// Gives row `pivot` a 1 in `column` and the others a 0. The variables are at most 1 in size, so each
/// entry's rounding adds to its row's error as it is.
fn eliminate(rows: &mut [(Vec<f64>, f64)], pivot: usize, column: usize) {
    let (mut own, error) = rows[pivot].clone();
    let divisor = own[column];
    own.iter_mut().for_each(|entry| *entry /= divisor);
    let size = size_of_all(&own);
    let own_error = error / divisor.abs() + f64::EPSILON * size;
    for (row, error) in rows.iter_mut() {
        let factor = row[column];
        if factor != 0.0 {
            add_multiple(row, -factor, &own);
            *error += factor.abs() * (own_error + f64::EPSILON * size)
                + f64::EPSILON * size_of_all(&*row);
        }
    }
    rows[pivot] = (own, own_error);
}
