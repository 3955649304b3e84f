//! The Hessian of a quadratic function, and the test of its convexity.

use super::polynomial::{Monomial, Term};
use crate::{ModelError, linalg};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// See [`Piece::CONVEXITY_TOLERANCE`](crate::Piece::CONVEXITY_TOLERANCE).
pub(super) const CONVEXITY_TOLERANCE: f64 = 1e-9;

/// An eigenvalue this small beside the largest has few digits of its own left.
const EIGENVALUE_NOISE: f64 = 1e-12;

/// The entries of a Hessian off its diagonal, kept only for the variables that they involve.
#[derive(Clone, Debug, PartialEq)]
pub struct Coupling {
    variables: Vec<usize>,
    matrix: Array2<f64>,
}

impl Coupling {
    /// From the entries of one triangle; `None` if there are none.
    fn from_entries(dimension: usize, entries: &[(usize, usize, f64)]) -> Option<Self> {
        if entries.is_empty() {
            return None;
        }
        let mut position = vec![usize::MAX; dimension];
        entries.iter().for_each(|&(i, j, _)| (position[i], position[j]) = (0, 0));
        let variables: Vec<usize> = (0..dimension).filter(|&j| position[j] == 0).collect();
        variables.iter().enumerate().for_each(|(k, &j)| position[j] = k);
        let mut matrix = Array2::zeros((variables.len(), variables.len()));
        for &(i, j, entry) in entries {
            matrix[[position[i], position[j]]] = entry;
            matrix[[position[j], position[i]]] = entry;
        }
        Some(Self { variables, matrix })
    }

    /// The variables involved, ascending.
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// The symmetric matrix over [`variables`](Self::variables), with a zero diagonal.
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        self.matrix.view()
    }

    /// All entries, as `(row, column, entry)` over the function's variables.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.matrix
            .indexed_iter()
            .map(|((k, l), &entry)| (self.variables[k], self.variables[l], entry))
    }

    /// The same with the variables' entries of `diagonal` filled in.
    pub(crate) fn block(&self, diagonal: ArrayView1<f64>) -> Array2<f64> {
        let mut block = self.matrix.clone();
        self.variables.iter().enumerate().for_each(|(k, &j)| block[[k, k]] = diagonal[j]);
        block
    }

    /// The nonzero rows of the product with `z`, as `(variable, entry)`.
    pub(crate) fn times<'a>(
        &'a self,
        z: ArrayView1<'a, f64>,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.variables.iter().zip(self.matrix.rows()).map(move |(&i, row)| {
            (i, row.iter().zip(&self.variables).map(|(entry, &j)| entry * z[j]).sum())
        })
    }
}

/// Sets the Hessian's `diagonal` and returns its other entries, with variable `j` in units of `scale(j)`.
pub(crate) fn hessian_parts(
    terms: &[Term],
    diagonal: &mut [f64],
    scale: impl Fn(usize) -> f64,
) -> Option<Coupling> {
    let mut entries = Vec::new();
    for &(monomial, coefficient) in terms {
        if let Monomial::Pair(i, j) = monomial {
            let entry = coefficient.hi() * scale(i) * scale(j);
            if i == j {
                diagonal[i] = 2.0 * entry;
            } else if entry != 0.0 {
                entries.push((i, j, entry));
            }
        }
    }
    Coupling::from_entries(diagonal.len(), &entries)
}

pub(super) fn check_convex(
    diagonal: &Array1<f64>,
    coupling: Option<&Coupling>,
) -> Result<(), ModelError> {
    let least_diagonal = diagonal.iter().copied().fold(0.0, f64::min);
    let block = coupling.map(|coupling| coupling.block(diagonal.view()));
    if least_diagonal >= 0.0 && block.as_ref().is_none_or(is_semidefinite) {
        return Ok(());
    }
    let eigenvalue = block.and_then(|block| least_eigenvalue(&block)).unwrap_or(0.0);
    Err(ModelError::NotConvex { eigenvalue: eigenvalue.min(least_diagonal) })
}

/// Judged at a unit diagonal, so that the variables' units do not matter.
fn is_semidefinite(block: &Array2<f64>) -> bool {
    let size = |i: usize| block.row(i).iter().map(|entry| entry.abs()).sum::<f64>();
    (0..block.nrows()).all(|i| size(i) <= 2.0 * block[[i, i]])
        || linalg::is_positive_definite(equilibrated(block, CONVEXITY_TOLERANCE).view())
}

/// The matrix scaled to a unit diagonal, to which `shift` is then added.
fn equilibrated(block: &Array2<f64>, shift: f64) -> Array2<f64> {
    let roots = block.diag().mapv(f64::sqrt);
    let entry = |(i, j)| if i == j { 1.0 + shift } else { block[[i, j]] / roots[i] / roots[j] };
    Array2::from_shape_fn(block.dim(), entry)
}

fn least_eigenvalue(block: &Array2<f64>) -> Option<f64> {
    let (values, _) = linalg::eigh(block.view())?;
    let is_lost_in_rounding = values[0] > -EIGENVALUE_NOISE * linalg::max_norm(values.view());
    match is_lost_in_rounding.then(|| linalg::eigh(equilibrated(block, 0.0).view())).flatten() {
        // The Rayleigh quotient along the scaled matrix's eigenvector.
        Some((values, vectors)) => {
            Some(values[0] / (vectors.column(0).pow2() / block.diag()).sum())
        }
        None => Some(values[0]),
    }
}
