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
    /// For each row, how far a feasible point's variable may be from it, and the sum of its entries' sizes.
    errors: Vec<f64>,
    sizes: Vec<f64>,
}

impl Lifting {
    /// Solves `equalities` for some of the variables, by elimination with full pivoting.
    pub(super) fn new(bounds: &Bounds, equalities: &[Slab]) -> Self {
        let n = bounds.lower.len();
        // Each says that `row'(1, z)` is within its margin of zero.
        let row_of = |slab: &Slab| {
            let mut row = vec![0.0; n + 1];
            row[0] = -slab.lower.midpoint(slab.upper);
            slab.terms.iter().for_each(|&(j, a)| row[j + 1] = a);
            (row, slab.margin + (slab.upper - slab.lower))
        };
        let given: Vec<(Vec<f64>, f64)> = equalities.iter().map(row_of).collect();
        // After each row come the multiples of the given ones that it is the sum of.
        let extended = |(i, (row, _)): (usize, &(Vec<f64>, f64))| {
            row.iter().copied().chain((0..given.len()).map(|k| f64::from(i == k))).collect()
        };
        let mut rows: Vec<Vec<f64>> = given.iter().enumerate().map(extended).collect();
        let mut solved: Vec<usize> = Vec::new();
        while let Some((i, column)) = largest_entry(&rows[solved.len()..], n) {
            rows.swap(solved.len(), solved.len() + i);
            eliminate(&mut rows, solved.len(), column);
            solved.push(column);
        }

        let is_free = |&j: &usize| bounds.lower[j] < bounds.upper[j] && !solved.contains(&(j + 1));
        let free: Vec<usize> = (0..n).filter(is_free).collect();
        let mut map = Array2::zeros((n + 1, free.len() + 1));
        map[[0, 0]] = 1.0;
        free.iter().enumerate().for_each(|(k, &j)| map[[j + 1, k + 1]] = 1.0);
        let mut errors = vec![0.0; n + 1];
        for (&column, row) in solved.iter().zip(&rows) {
            errors[column] = miss(row.split_at(n + 1), &given);
            map[[column, 0]] = -row[0];
            free.iter().enumerate().for_each(|(k, &j)| map[[column, k + 1]] = -row[j + 1]);
        }
        let sizes = map.rows().into_iter().map(size_of_all).collect();
        Self { map, free, errors, sizes }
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
        let rounding = (terms.len() + 2) as f64 * f64::EPSILON;
        (
            vector,
            terms
                .iter()
                .map(|&(j, a)| a.abs() * (self.errors[j + 1] + rounding * self.sizes[j + 1]))
                .sum(),
        )
    }

    /// The same for a quadratic function, as a symmetric matrix.
    pub(crate) fn form(&self, function: &SparseQuadratic) -> (Array2<f64>, f64) {
        let n = self.map.nrows();
        let mut matrix = Array2::zeros((n, n));
        let linear = function.linear.iter().map(|&(j, a)| (0, j + 1, a));
        let quadratic = function.quadratic.iter().map(|&(i, j, a)| (i + 1, j + 1, a));
        // The coefficients have a few roundings of their own, and each of two products a sum of `n` terms.
        let mut error = 4.0 * f64::EPSILON * function.magnitude();
        let rounding = if self.size() < n { (n + 4) as f64 * f64::EPSILON } else { 0.0 };
        for (i, j, a) in [(0, 0, function.constant)].into_iter().chain(linear).chain(quadratic) {
            matrix[[i, j]] += 0.5 * a;
            matrix[[j, i]] += 0.5 * a;
            let [first, second] = [self.errors[i], self.errors[j]];
            error += a.abs()
                * (first + second + first * second + rounding * self.sizes[i] * self.sizes[j]);
        }
        if self.size() < n {
            matrix = super::symmetric(&self.map.t().dot(&matrix).dot(&self.map));
        }
        (matrix, error)
    }
}

pub(crate) fn size_of_all<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    entries.into_iter().map(|entry| entry.abs()).sum()
}

/// Its row and its column, which is that of one of the `n` variables.
fn largest_entry(rows: &[Vec<f64>], n: usize) -> Option<(usize, usize)> {
    let entries =
        rows.iter().enumerate().flat_map(|(i, row)| (1..=n).map(move |j| (i, j, row[j].abs())));
    let largest = entries.max_by(|a, b| a.2.total_cmp(&b.2))?;
    (largest.2 > LEAST_PIVOT).then_some((largest.0, largest.1))
}

/// Gives row `pivot` a 1 in `column` and the others a 0.
fn eliminate(rows: &mut [Vec<f64>], pivot: usize, column: usize) {
    let own: Vec<f64> = rows[pivot].iter().map(|entry| entry / rows[pivot][column]).collect();
    for row in rows.iter_mut().filter(|row| row[column] != 0.0) {
        let factor = row[column];
        add_multiple(row, -factor, &own);
    }
    rows[pivot] = own;
}

/// How far from zero `row` can be at a feasible point. It is measured against the sum of these `multiples` of the `given` rows,
/// since errors that were carried through the elimination would double at each step. The variables are at most 1 in size.
fn miss((row, multiples): (&[f64], &[f64]), given: &[(Vec<f64>, f64)]) -> f64 {
    let (mut rest, mut sum) = (row.to_vec(), 0.0);
    let rounding = (given.len() + 2) as f64 * f64::EPSILON;
    for (multiple, (own, margin)) in multiples.iter().zip(given) {
        add_multiple(&mut rest, -multiple, own);
        sum += multiple.abs() * (margin + rounding * size_of_all(own));
    }
    sum + 2.0 * size_of_all(&rest) + rounding * size_of_all(row)
}
