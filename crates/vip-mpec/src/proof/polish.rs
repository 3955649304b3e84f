//! The last digits of the proved optimum.

use crate::branch::Program;
use crate::check::Checked;
use crate::system::System;
use ndarray::Array1;
use pcmp_model::Domain;
use pcmp_model::linalg::Sparse;
use vip_model::{Affine, Method, Problem, Search, State};

/// Clarabel's point is within this share of its terms of a constraint that binds.
const BINDING: f64 = 1e-7;

/// The minimizer on the polyhedron of `pattern`, which `w` approximates, by Newton's method on its
/// KKT system; if that passes the check with an objective of at most `ceiling`.
pub(crate) fn polish(
    system: &System,
    program: &Program,
    pattern: &[State],
    w: &Array1<f64>,
    ceiling: f64,
) -> Option<Checked> {
    let face = program.polyhedron(pattern)?;
    let mut hessian = Sparse::new(w.len());
    program.objective.hessian_entries().for_each(|(i, j, entry)| hessian.add(i, j, entry));
    let slopes = program.objective.gradient((-program.origin).view());
    let minimize_on = |domain: Domain| {
        let gradient = Affine::new(hessian.clone(), slopes.clone()).ok()?;
        let problem = Problem::new(gradient, domain).ok()?.with_start(w.clone()).ok()?;
        // Plain steps on the active set are indifferent to units, where those with a line search may crawl.
        let search = Search::new(&problem, system.settings.tolerance, system.run).ok()?;
        let by_plain_steps = search.confirm(&search.kkt().extend(w.view()), Method::Newton);
        let end =
            by_plain_steps.map(|found| found.x).or_else(|| Some(system.newton(&problem)?.x))?;
        let settled = pcmp_lp::settle(&face, end.view(), system.run).unwrap_or(end);
        system.check(&settled).filter(|found| found.objective <= ceiling)
    };
    // With the binding constraints guessed right, one step suffices.
    binding_part(&face, w).and_then(minimize_on).or_else(|| minimize_on(face.clone()))
}

/// The bounds and rows of `face` that bind at `w`, as equalities, and its curved constraints.
fn binding_part(face: &Domain, w: &Array1<f64>) -> Option<Domain> {
    let mut part = Domain::free(w.len());
    let mut keep_if_binding = |terms: &[(usize, f64)], ends: [f64; 2]| {
        let value: f64 = terms.iter().map(|&(j, a)| a * w[j]).sum();
        let size: f64 = terms.iter().map(|&(j, a)| a.abs() * (1.0 + w[j].abs())).sum();
        match ends.into_iter().find(|end| (value - end).abs() <= BINDING * size) {
            Some(end) => part.add_sparse_row(terms.iter().copied(), end, end).ok(),
            None => Some(()),
        }
    };
    for j in 0..w.len() {
        keep_if_binding(&[(j, 1.0)], [face.lower()[j], face.upper()[j]])?;
    }
    for row in face.rows() {
        keep_if_binding(row.terms(), [row.lower(), row.upper()])?;
    }
    face.curved().iter().try_for_each(|function| part.add_convex(function.clone()).ok())?;
    Some(part)
}
