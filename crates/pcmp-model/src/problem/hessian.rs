//! The Hessian of a quadratic function, and the test of its convexity.

use super::polynomial::{Monomial, Term};
use crate::linalg::{self, Sparse};
use crate::{MAX_DENSE_VARIABLES, ModelError};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// See [`Piece::CONVEXITY_TOLERANCE`](crate::Piece::CONVEXITY_TOLERANCE).
pub(super) const CONVEXITY_TOLERANCE: f64 = 1e-9;

/// An eigenvalue this small beside the largest has few digits of its own left.
const EIGENVALUE_NOISE: f64 = 1e-12;

/// From a range of 16 powers of ten, these find an eigenvalue to the six digits of a message.
const EIGENVALUE_BISECTIONS: usize = 27;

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

/// The number of variables that `terms` multiply by another one.
pub(super) fn n_coupled(dimension: usize, terms: &[Term]) -> usize {
    let mut is_coupled = vec![false; dimension];
    for &(monomial, _) in terms {
        if let Monomial::Pair(i, j) = monomial
            && i != j
        {
            is_coupled[i] = true;
            is_coupled[j] = true;
        }
    }
    is_coupled.into_iter().filter(|&is_coupled| is_coupled).count()
}

/// The Hessian's least diagonal entry if that is negative, and its block for the variables that are coupled.
fn dense_parts(dimension: usize, terms: &[Term]) -> (f64, Option<Array2<f64>>) {
    let mut diagonal = vec![0.0; dimension];
    let coupling = hessian_parts(terms, &mut diagonal, |_| 1.0);
    let diagonal = Array1::from(diagonal);
    let least_diagonal = diagonal.iter().copied().fold(0.0, f64::min);
    (least_diagonal, coupling.map(|coupling| coupling.block(diagonal.view())))
}

fn is_large(dimension: usize, terms: &[Term]) -> bool {
    dimension > MAX_DENSE_VARIABLES && n_coupled(dimension, terms) > MAX_DENSE_VARIABLES
}

/// Like [`check_convex`], without the work of finding an eigenvalue for the message.
pub(super) fn is_convex(dimension: usize, terms: &[Term]) -> bool {
    let bends_down =
        |term: &Term| matches!(term.0, Monomial::Pair(i, j) if i == j && term.1.hi() < 0.0);
    if terms.iter().any(bends_down) {
        false
    } else if is_large(dimension, terms) {
        check_sparse_convex(dimension, terms).is_ok()
    } else {
        dense_parts(dimension, terms).1.as_ref().is_none_or(is_semidefinite)
    }
}

pub(super) fn check_convex(dimension: usize, terms: &[Term]) -> Result<(), ModelError> {
    if is_large(dimension, terms) {
        return check_sparse_convex(dimension, terms);
    } else if is_convex(dimension, terms) {
        return Ok(());
    }
    let (least_diagonal, block) = dense_parts(dimension, terms);
    let eigenvalue = block.and_then(|block| least_eigenvalue(&block)).unwrap_or(0.0);
    Err(ModelError::NotConvex { eigenvalue: eigenvalue.min(least_diagonal) })
}

/// The same test as for a dense Hessian, on sparse factors.
fn check_sparse_convex(dimension: usize, terms: &[Term]) -> Result<(), ModelError> {
    let mut diagonal = vec![0.0; dimension];
    let mut others = vec![0.0; dimension];
    let mut lower_triangle = Sparse::new(dimension);
    for &(monomial, coefficient) in terms {
        match monomial {
            Monomial::Pair(i, j) if i == j => diagonal[i] = 2.0 * coefficient.hi(),
            Monomial::Pair(i, j) => {
                lower_triangle.add(j, i, coefficient.hi());
                others[i] += coefficient.hi().abs();
                others[j] += coefficient.hi().abs();
            }
            Monomial::One | Monomial::Single(_) => {}
        }
    }
    let is_definite_with = |shift: &dyn Fn(usize) -> f64| {
        let mut matrix = lower_triangle.clone();
        let is_absent = |j: usize| diagonal[j] == 0.0 && others[j] == 0.0;
        for (j, own) in diagonal.iter().enumerate() {
            matrix.add(j, j, if is_absent(j) { 1.0 } else { own + shift(j) });
        }
        matrix.is_positive_definite().ok_or_else(|| ModelError::TooDense {
            what: "a Hessian whose factors are not sparse",
            found: n_coupled(dimension, terms),
        })
    };
    // Gershgorin's circles give a shift that is surely enough.
    let mut enough =
        others.iter().zip(&diagonal).fold(0.0, |most, (sum, own)| (sum - own).max(most));
    if enough == 0.0 || is_definite_with(&|j| CONVEXITY_TOLERANCE * diagonal[j])? {
        return Ok(());
    }
    let mut too_little = f64::EPSILON * enough;
    for _ in 0..EIGENVALUE_BISECTIONS {
        let shift = too_little.sqrt() * enough.sqrt();
        *if is_definite_with(&|_| shift)? { &mut enough } else { &mut too_little } = shift;
    }
    Err(ModelError::NotConvex { eigenvalue: -enough })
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
