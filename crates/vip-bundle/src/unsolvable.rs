//! Proofs that a variational inequality has no solution.

use ndarray::Array1;
use pcmp_lp::{Feasibility, find_point};
use pcmp_model::{Domain, MAX_DENSE_VARIABLES, Piece, Problem, Run, Status};
use vip_model::Search;

/// Whether the linear inequalities that every solution meets are proved to contradict each other.
pub(crate) fn has_contradictory_signs(search: &Search) -> bool {
    search.necessary_domain().is_some_and(|domain| is_proved_empty(domain, search.run()))
}

fn is_proved_empty(domain: Domain, run: &Run) -> bool {
    if domain.dimension() <= MAX_DENSE_VARIABLES {
        return find_point(&domain, run) == Feasibility::Empty;
    }
    // The PCMP solver has the sparse simplex.
    let constant = Piece::affine(Array1::zeros(domain.dimension()).view(), 0.0);
    let problem = constant.and_then(|constant| Problem::new(vec![constant], domain));
    problem.is_ok_and(|problem| {
        let outcome = pcmp_global::solve(&problem, &Default::default(), &run.remaining());
        outcome.is_ok_and(|solution| solution.status() == Status::Infeasible)
    })
}
