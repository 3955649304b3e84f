//! Points and rays that meet their constraints up to rounding, in any units.

use super::combination::{Combination, Part};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::{Bounds, Quadratic};
use pcmp_model::{Domain, Run};

/// A point next to the nearly feasible `x` that meets the bounds exactly, and each other constraint
/// up to the rounding of its own terms. Each entry changes in proportion to its size.
///
/// ```
/// use ndarray::array;
/// use pcmp_model::{Control, Domain};
///
/// let mut domain = Domain::free(2);
/// domain.add_row(array![1e-12, -1.0].view(), 0.0, 0.0)?;
/// let run = Control::new().start();
/// let x = pcmp_lp::settle(&domain, array![1.0, 1.001e-12].view(), &run).unwrap();
/// assert!((x[1] / x[0] - 1e-12).abs() < 1e-26);
/// # Ok::<(), pcmp_model::ModelError>(())
/// ```
pub fn settle(domain: &Domain, x: ArrayView1<f64>, run: &Run) -> Option<Array1<f64>> {
    let n = domain.dimension();
    let coordinate = |j: usize| {
        let range = (domain.lower()[j], domain.upper()[j]);
        let weight = x[j].max(range.0).min(range.1);
        (range.0 <= range.1).then(|| Part { terms: Vec::new(), weight, range })
    };
    let mut parts: Vec<Part> = (0..n).map(coordinate).collect::<Option<_>>()?;
    let mut limits = Part { terms: Vec::new(), weight: 1.0, range: (1.0, 1.0) };
    let mut is_equality = Vec::new();
    let mut add = |terms: &mut dyn Iterator<Item = (usize, f64)>, limit: f64, is_equal: bool| {
        terms.for_each(|(j, entry)| parts[j].terms.push((is_equality.len(), entry)));
        limits.terms.push((is_equality.len(), -limit));
        is_equality.push(is_equal);
    };
    for row in domain.rows() {
        let is_equal = row.lower() == row.upper();
        for (sign, limit) in row.sides().take(if is_equal { 1 } else { 2 }) {
            add(&mut row.terms().iter().map(|&(j, a)| (j, sign * a)), limit, is_equal);
        }
    }
    for function in domain.curved() {
        let normal = function.gradient(x);
        let mut terms = normal.iter().copied().enumerate().filter(|term| term.1 != 0.0);
        add(&mut terms, normal.dot(&x) - function.value(x), false);
    }
    parts.push(limits);
    let excesses = Combination { n_sums: is_equality.len(), parts };
    let met = excesses.cancelled(&|k, excess| !is_equality[k] && excess <= 0.0, run)?;
    Some(met.parts[..n].iter().map(|part| part.weight).collect())
}

/// The directions that keep `bounds` and the rows of `domain`, cut off by `[-1, 1]^n`.
pub(crate) fn recession_cone(domain: &Domain, bounds: &Bounds) -> Option<Domain> {
    let open = |end: &f64| if end.is_finite() { 0.0 } else { end.signum() };
    let mut cone = Domain::boxed(bounds.lower.map(open), bounds.upper.map(open)).ok()?;
    let homogeneous = |end: f64| if end.is_finite() { 0.0 } else { end };
    for row in domain.rows() {
        let terms = row.terms().iter().copied();
        cone.add_sparse_row(terms, homogeneous(row.lower()), homogeneous(row.upper())).ok()?;
    }
    Some(cone)
}

/// Keeps the directions of `cone` along which `sign * function` neither bends nor rises.
pub(crate) fn forbid_growth(cone: &mut Domain, function: &Quadratic, sign: f64) -> Option<()> {
    let mut rows = vec![Vec::new(); cone.dimension()];
    function.hessian_entries().for_each(|(i, j, entry)| rows[i].push((j, entry)));
    for row in rows.into_iter().filter(|row| !row.is_empty()) {
        cone.add_sparse_row(row, 0.0, 0.0).ok()?;
    }
    cone.add_row((&function.linear() * sign).view(), f64::NEG_INFINITY, 0.0).ok()
}
