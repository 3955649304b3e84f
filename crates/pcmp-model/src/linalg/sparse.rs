//! Sparse square matrices.

use super::Factors;
use crate::Run;
use faer::Side;
use faer::sparse::linalg::cholesky::{SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMat, Triplet};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// Up to this size, or from this share of nonzeros on, dense factors are faster.
const SMALL: usize = 120;
const DENSE_SHARE: f64 = 0.1;

/// A Cholesky factor of this size takes 80 MB and about a second.
const MAX_FACTOR_ENTRIES: usize = 10_000_000;

/// A square matrix as `(row, column, entry)` triples. Repeated positions add up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sparse {
    size: usize,
    entries: Vec<(usize, usize, f64)>,
}

impl Sparse {
    /// The zero matrix with `size` rows and columns.
    pub fn new(size: usize) -> Self {
        Self { size, entries: Vec::new() }
    }

    /// The nonzero entries of `matrix`, padded with zeros if it is not square.
    pub fn from_dense(matrix: ArrayView2<f64>) -> Self {
        let mut sparse = Self::new(matrix.nrows().max(matrix.ncols()));
        matrix.indexed_iter().for_each(|((i, j), &entry)| sparse.add(i, j, entry));
        sparse
    }

    /// The matrix of `size` rows with these `entries`; `None` if one lies outside.
    pub fn from_entries(size: usize, mut entries: Vec<(usize, usize, f64)>) -> Option<Self> {
        entries.retain(|triple| triple.2 != 0.0);
        entries.iter().all(|&(i, j, _)| i.max(j) < size).then_some(Self { size, entries })
    }

    /// Adds `entry` at `(row, column)`, growing the matrix if that lies outside.
    pub fn add(&mut self, row: usize, column: usize, entry: f64) {
        self.size = self.size.max(row + 1).max(column + 1);
        if entry != 0.0 {
            self.entries.push((row, column, entry));
        }
    }

    /// The number of rows and of columns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The triples, in the order added.
    pub fn entries(&self) -> &[(usize, usize, f64)] {
        &self.entries
    }

    /// The matrix with each entry replaced by `change(row, column, entry)`.
    pub fn map(&self, mut change: impl FnMut(usize, usize, f64) -> f64) -> Self {
        let mut entries = Vec::with_capacity(self.entries.len() + self.size);
        let changed = self.entries.iter().map(|&(i, j, entry)| (i, j, change(i, j, entry)));
        entries.extend(changed.filter(|triple| triple.2 != 0.0));
        Self { size: self.size, entries }
    }

    /// The product with `x`.
    pub fn times(&self, x: ArrayView1<f64>) -> Array1<f64> {
        let mut product = Array1::zeros(self.size);
        for row in self.entries.chunk_by(|a, b| a.0 == b.0) {
            let sum = &mut product[row[0].0];
            *sum = row.iter().fold(*sum, |sum, &(_, j, entry)| sum + entry * x[j]);
        }
        product
    }

    /// As a dense matrix.
    pub fn to_dense(&self) -> Array2<f64> {
        let mut dense = Array2::zeros((self.size, self.size));
        self.entries.iter().for_each(|&(i, j, entry)| dense[[i, j]] += entry);
        dense
    }

    /// The entries that the Cholesky factor of a symmetric matrix with this lower triangle has, in a
    /// good order. Counting them takes far less than the factorization.
    pub fn cholesky_size(&self) -> Option<usize> {
        let matrix = self.to_columns()?;
        let ordering = SymmetricOrdering::Amd;
        let plan = factorize_symbolic_cholesky(
            matrix.symbolic(),
            Side::Lower,
            ordering,
            Default::default(),
        );
        Some(plan.ok()?.len_val())
    }

    /// Whether that factor exists; `None` if it would be too large.
    pub(crate) fn is_positive_definite(&self) -> Option<bool> {
        self.cholesky_size().filter(|&size| size <= MAX_FACTOR_ENTRIES)?;
        Some(self.to_columns()?.sp_cholesky(Side::Lower).is_ok())
    }

    pub(super) fn to_columns(&self) -> Option<SparseColMat<usize, f64>> {
        let triplets: Vec<_> =
            self.entries.iter().map(|&(i, j, entry)| Triplet::new(i, j, entry)).collect();
        SparseColMat::try_new_from_triplets(self.size, self.size, &triplets).ok()
    }

    /// The submatrix of the rows and columns at these `positions`, in their order.
    pub fn among(&self, positions: &[usize]) -> Self {
        let mut places = vec![None; self.size];
        positions.iter().enumerate().for_each(|(k, &i)| places[i] = Some(k));
        let kept = |&(i, j, entry): &(usize, usize, f64)| Some((places[i]?, places[j]?, entry));
        Self { size: positions.len(), entries: self.entries.iter().filter_map(kept).collect() }
    }

    /// Whether all eigenvalues of this symmetric matrix exceed `floor`.
    pub fn has_eigenvalues_above(self, floor: f64) -> bool {
        let run = crate::Control::new().start();
        let shift = Array1::from_elem(self.size, -floor);
        let factors = super::Shifted::ordered(self, &run)
            .and_then(|matrix| matrix.factors(shift.view(), &run));
        factors.is_some_and(|factors| factors.negative_eigenvalues() == Some(0))
    }

    /// Solves `self * x = rhs` by LU factors; `None` if that gives no finite `x`.
    pub fn solve(&self, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
        self.factorize()?.solve(rhs)
    }

    /// The LU factors, unless an entry is not finite, or the matrix is large and `run` is
    /// interrupted. A singular matrix may fail here, or only in [`Factors::solve`].
    pub fn into_factors(self, run: &Run) -> Option<Factors> {
        run.on_matrix(self.size, move || self.factorize())
    }

    fn factorize(&self) -> Option<Factors> {
        self.is_usable().then(|| Factors::of(self))?
    }

    pub(super) fn is_usable(&self) -> bool {
        self.size > 0 && self.entries.iter().all(|triple| triple.2.is_finite())
    }

    /// Whether dense factors are faster than sparse ones.
    pub(super) fn is_dense(&self) -> bool {
        let n = self.size;
        n <= SMALL || self.entries.len() as f64 >= DENSE_SHARE * (n * n) as f64
    }
}
