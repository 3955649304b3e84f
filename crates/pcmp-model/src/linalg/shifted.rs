//! A matrix that is factorized again and again, each time with another diagonal added.

use super::factors::Kind;
use super::unpivoted::Ordered;
use super::{Factors, Sparse, backend};
use crate::Run;
use ndarray::{Array2, ArrayView1};
use std::sync::Arc;

/// The next step of the method that asks mends an error of this share of the terms.
const REFINED: f64 = 1e-10;

/// Factors with this many entries take a tenth of a second at most, which is not worth a thread.
const QUICK_ENTRIES: usize = 500_000;

/// A matrix, ready for the factors of itself plus any positive diagonal, as interior-point methods need
/// them. A sparse one is ordered once, and a symmetric one gets Cholesky's factors.
///
/// ```
/// use pcmp_model::linalg::{Shifted, Sparse};
/// use pcmp_model::{Control, ndarray::array};
///
/// let run = Control::new().start();
/// let turn = Shifted::new(Sparse::from_dense(array![[0.0, -1.0], [1.0, 0.0]].view()), &run).unwrap();
/// let factors = turn.factors(array![1.0, 1.0].view(), &run).unwrap();
/// assert_eq!(factors.solve(array![0.0, 2.0].view()), Some(array![1.0, 1.0]));
/// ```
#[derive(Clone, Debug)]
pub struct Shifted {
    matrix: Arc<Sparse>,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Dense { matrix: Arc<Array2<f64>>, is_symmetric: bool },
    Ordered(Arc<Ordered>),
    Pivoted,
}

impl Shifted {
    /// `None` if an entry is not finite, or the matrix is large and `run` is interrupted.
    pub fn new(matrix: Sparse, run: &Run) -> Option<Self> {
        Self::prepare(matrix, None, run)
    }

    /// Like [`new`](Self::new), but never dense. The factors of a symmetric matrix then tell its
    /// [inertia](Factors::negative_eigenvalues), and so do those of the matrices that follow it.
    pub fn ordered(matrix: Sparse, run: &Run) -> Option<Self> {
        matrix.is_usable().then_some(())?;
        run.on_matrix(matrix.size(), move || {
            let form = Form::Ordered(Arc::new(Ordered::new(&matrix, None)?));
            Some(Self { matrix: Arc::new(matrix), form })
        })
    }

    /// Like [`new`](Self::new), but it keeps this matrix's order for as long as no entry is in a new place.
    pub fn followed_by(&self, matrix: Sparse, run: &Run) -> Option<Self> {
        Self::prepare(matrix, Some(self.form.clone()), run)
    }

    fn prepare(matrix: Sparse, earlier: Option<Form>, run: &Run) -> Option<Self> {
        matrix.is_usable().then_some(())?;
        run.on_matrix(matrix.size(), move || {
            let form = match earlier {
                Some(Form::Pivoted) => Form::Pivoted,
                Some(Form::Ordered(earlier)) => {
                    Form::Ordered(Arc::new(Ordered::new(&matrix, Some(&earlier))?))
                }
                _ if matrix.is_dense() => {
                    let dense = matrix.to_dense();
                    Form::Dense { is_symmetric: dense == dense.t(), matrix: Arc::new(dense) }
                }
                _ => Form::Ordered(Arc::new(Ordered::new(&matrix, None)?)),
            };
            Some(Self { matrix: Arc::new(matrix), form })
        })
    }

    /// The matrix itself.
    pub fn matrix(&self) -> &Sparse {
        &self.matrix
    }

    /// The same with row swaps in its factors, unless it has them already. They are slower, but serve
    /// where the others fail, as they may for a matrix that is not monotone.
    pub fn with_row_swaps(&self) -> Option<Self> {
        matches!(self.form, Form::Ordered(_))
            .then(|| Self { matrix: self.matrix.clone(), form: Form::Pivoted })
    }

    /// The factors of the matrix plus the `diagonal`. They fail as those of [`Sparse::into_factors`] do.
    pub fn factors(&self, diagonal: ArrayView1<f64>, run: &Run) -> Option<Factors> {
        let size = self.matrix.size();
        (diagonal.len() == size && diagonal.iter().all(|entry| entry.is_finite())).then_some(())?;
        let diagonal = diagonal.to_vec();
        let is_quick = match &self.form {
            Form::Dense { .. } => size * size <= QUICK_ENTRIES,
            Form::Ordered(ordered) => ordered.factor_size() <= QUICK_ENTRIES,
            Form::Pivoted => false,
        };
        let Self { matrix, form } = self.clone();
        let factorize = move || {
            let kind = match form {
                Form::Dense { matrix, is_symmetric } => {
                    let mut sum = Array2::clone(&matrix);
                    sum.diag_mut().iter_mut().zip(diagonal).for_each(|(own, more)| *own += more);
                    match is_symmetric.then(|| backend::Cholesky::new(sum.view())).flatten() {
                        Some(cholesky) => Kind::DenseDefinite(cholesky),
                        None => Kind::Dense(backend::Lu::new(sum)?),
                    }
                }
                Form::Ordered(ordered) => {
                    Kind::Unpivoted(ordered.factorize(diagonal, 0.0)?, REFINED)
                }
                Form::Pivoted => {
                    let mut sum = Sparse::clone(&matrix);
                    diagonal.into_iter().enumerate().for_each(|(i, more)| sum.add(i, i, more));
                    return Factors::pivoted(&sum);
                }
            };
            Some(Factors { size, kind })
        };
        if is_quick { factorize() } else { run.unless_interrupted(factorize)? }
    }
}
