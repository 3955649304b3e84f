//! Affine problems that have one solution at most, by the report's Proposition 2.1.

use crate::collection::Collection;
use ndarray::Array2;
use pcmp_model::{MAX_DENSE_VARIABLES, Run, linalg};
use vip_model::Problem;
use vip_newton::{Starts, follow_path};

/// The least eigenvalue that counts as positive, beside a unit diagonal: far above rounding.
const MARGIN: f64 = 1e-10;

/// The weights that are tried on the squares of the equalities, which vanish along the domain.
const PENALTIES: [f64; 3] = [0.0, 1e2, 1e5];

/// Whether the operator is affine, and strongly monotone along the domain's equalities; `false` if
/// `run` is interrupted first.
pub(crate) fn is_proved(problem: &Problem, run: &Run) -> bool {
    let own = problem.clone();
    run.on_matrix(problem.dimension(), move || Some(is_strongly_monotone(&own))).unwrap_or(false)
}

fn is_strongly_monotone(problem: &Problem) -> bool {
    let domain = problem.domain();
    let n = problem.dimension();
    let Some(affine) = problem.as_affine().filter(|_| n <= MAX_DENSE_VARIABLES) else {
        return false;
    };
    let is_free = |j: usize| domain.lower()[j] < domain.upper()[j];
    let mut symmetric =
        Array2::from_diag(&ndarray::Array1::from_shape_fn(n, |j| f64::from(!is_free(j))));
    let matrix = affine.matrix().to_dense() * problem.sense().sign();
    for ((i, j), entry) in
        symmetric.indexed_iter_mut().filter(|((i, j), _)| is_free(*i) && is_free(*j))
    {
        *entry = 0.5 * (matrix[[i, j]] + matrix[[j, i]]);
    }
    let size = linalg::max_norm(symmetric.flatten().view());
    let equalities: Vec<_> =
        domain.rows().iter().filter(|row| row.lower() == row.upper()).collect();
    let n_tries = if equalities.is_empty() { 1 } else { PENALTIES.len() };
    PENALTIES[..n_tries].iter().any(|penalty| {
        let mut form = symmetric.clone();
        for row in &equalities {
            let terms = || row.terms().iter().filter(|term| is_free(term.0));
            let weight = penalty * size / terms().map(|term| term.1 * term.1).sum::<f64>();
            for &(i, a) in terms() {
                terms().for_each(|&(j, b)| form[[i, j]] += weight * a * b);
            }
        }
        // Rounding is relative to the terms, which may have cancelled on the diagonal.
        let roots = (form.diag().abs() + symmetric.diag().abs()).sqrt();
        let entry = |(i, j)| form[[i, j]] / roots[i] / roots[j] - if i == j { MARGIN } else { 0.0 };
        linalg::is_positive_definite(Array2::from_shape_fn((n, n), entry).view())
    })
}

/// Adds the solution; `false` if it is not found.
pub(crate) fn find_only(collection: &mut Collection) -> bool {
    let search = collection.search;
    let only = Starts::new(search, 0).first().and_then(|start| {
        collection.converge(start.clone()).or_else(|| follow_path(search, &start))
    });
    only.map(|only| collection.insert(only, true)).is_some()
}
