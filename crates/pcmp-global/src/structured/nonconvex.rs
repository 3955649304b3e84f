//! Which bound suits a problem that is not piecewise convex.

use super::Method;
use crate::bounds::{Bound, Corners, Products, Supports};
use pcmp_model::SolveError;
use pcmp_model::scaled::SparseScaled;

/// Up to this many dense directions to branch on, the LP's quick boxes beat the semidefinite bounds.
const FEW_BRANCHED: usize = 3;

/// The most variables, rows and functions for the semidefinite bounds, and the most variables for the corners.
const MAX_LIFTED: usize = 150;
const MAX_LIFTED_ROWS: usize = 3 * MAX_LIFTED;
const MAX_FORMS: usize = 50;
const MAX_CUBE: usize = 1_000;

/// The method, and its bound if that had to be built to choose it.
type Choice = (Method, Option<Box<dyn Bound>>);

/// For a finite box.
pub(super) fn choose(scaled: &SparseScaled) -> Result<Choice, SolveError> {
    let SparseScaled { pieces, rows, curved, .. } = scaled;
    let n = scaled.bounds.lower.len();
    let is_quadratic = scaled.general.is_empty() && scaled.general_curved.is_empty();
    let is_on_polytope = is_quadratic && pieces.len() == 1 && curved.is_empty();
    let is_separable = || pieces[0].quadratic.iter().all(|term| term.0 == term.1);
    if is_on_polytope
        && rows.is_empty()
        && (n <= MAX_CUBE || is_separable())
        && let Some(corners) = Corners::new(scaled)
    {
        return Ok((Method::Corners, Some(Box::new(corners))));
    } else if is_on_polytope && let Some(supports) = Supports::new(scaled) {
        return Ok((Method::Supports, Some(Box::new(supports))));
    }
    let products = Products::new(scaled)?;
    let is_liftable = is_quadratic
        && n <= MAX_LIFTED
        && rows.len() <= MAX_LIFTED_ROWS
        && pieces.len() + curved.len() <= MAX_FORMS;
    Ok(if !is_liftable || products.n_dense_directions() <= FEW_BRANCHED {
        (Method::Products, Some(Box::new(products)))
    } else if is_on_polytope && !rows.is_empty() {
        (Method::Nonnegative, None)
    } else {
        (Method::Semidefinite, None)
    })
}
