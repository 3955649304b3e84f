//! Affine problems that have one solution at most, by the report's Proposition 2.1.

use crate::collection::Collection;
use pcmp_model::Run;
use pcmp_model::linalg::Sparse;
use pcmp_model::scaled::exact_divisor;
use vip_model::Problem;
use vip_newton::{Starts, follow_interior, follow_path};

/// The least eigenvalue that counts as positive, beside a unit diagonal: far above rounding.
const MARGIN: f64 = 1e-10;

/// The weights that are tried on the squares of the equalities, which vanish along the domain.
const PENALTIES: [f64; 3] = [0.0, 1e2, 1e5];

/// Those squares may have this many entries.
const MAX_PRODUCTS: usize = 4_000_000;

/// Whether the operator is affine, and strongly monotone along the domain's equalities; `false` if
/// `run` is interrupted first.
pub(crate) fn is_proved(problem: &Problem, run: &Run) -> bool {
    let own = problem.clone();
    run.on_matrix(problem.dimension(), move || Some(is_strongly_monotone(&own))).unwrap_or(false)
}

fn is_strongly_monotone(problem: &Problem) -> bool {
    let domain = problem.domain();
    let n = problem.dimension();
    let Some(affine) = problem.as_affine() else { return false };
    let is_free = |j: usize| domain.lower()[j] < domain.upper()[j];
    let mut symmetric = Sparse::new(n);
    (0..n).filter(|&j| !is_free(j)).for_each(|j| symmetric.add(j, j, 1.0));
    for &(i, j, entry) in
        affine.matrix().entries().iter().filter(|own| is_free(own.0) && is_free(own.1))
    {
        let half = 0.5 * problem.sense().sign() * entry;
        symmetric.add(i, j, half);
        symmetric.add(j, i, half);
    }
    let size = symmetric.entries().iter().fold(0.0, |most, entry| entry.2.abs().max(most));
    let equalities: Vec<_> =
        domain.rows().iter().filter(|row| row.lower() == row.upper()).collect();
    let n_products: usize = equalities.iter().map(|row| row.terms().len().pow(2)).sum();
    let n_tries = if (1..=MAX_PRODUCTS).contains(&n_products) { PENALTIES.len() } else { 1 };
    PENALTIES[..n_tries].iter().any(|&penalty| {
        let mut form = symmetric.clone();
        for row in equalities.iter().filter(|_| penalty > 0.0) {
            let terms = || row.terms().iter().filter(|term| is_free(term.0));
            let weight = penalty * size / terms().map(|term| term.1 * term.1).sum::<f64>();
            for &(i, a) in terms() {
                terms().for_each(|&(j, b)| form.add(i, j, weight * (a * b)));
            }
        }
        // Rounding is relative to the terms, which may have cancelled on the diagonal.
        let mut sizes = vec![0.0; n];
        form.entries()
            .iter()
            .filter(|own| own.0 == own.1)
            .for_each(|own| sizes[own.0] += own.2.abs());
        let units: Vec<f64> = sizes.iter().map(|size| 1.0 / exact_divisor(size.sqrt())).collect();
        form.map(|i, j, entry| entry * units[i] * units[j]).has_eigenvalues_above(MARGIN)
    })
}

/// Adds the solution; `false` if it is not found.
pub(crate) fn find_only(collection: &mut Collection) -> bool {
    let search = collection.search;
    let only = Starts::new(search, 0).first().and_then(|start| {
        (collection.converge(start.clone()))
            .or_else(|| follow_interior(search, &start))
            .or_else(|| follow_path(search, &start))
    });
    only.map(|only| collection.insert(only, true)).is_some()
}
