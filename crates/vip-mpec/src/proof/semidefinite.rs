//! An MPEC with an indefinite objective as one quadratic program, for the semidefinite bound of `pcmp-global`.
//!
//! Each pair becomes the constraint that its product is at most zero. That bound sees all pairs and the objective together, where
//! chords lose on each direction alone. It needs a box, which a strongly monotone follower provides.

use super::model::Model;
use super::products::zero_of;
use super::tree::{MICROSECOND, Outcome};
use ndarray::Array1;
use pcmp_model::scaled::Bounds;
use pcmp_model::{Piece, Polynomial, Problem, Run};
use vip_model::{Pair, State};

/// The curvatures to try for the bounded variables, as multiples of the greatest coefficient of the products' sum.
const CURVATURES: [f64; 4] = [0.0, 1.0, 16.0, 256.0];

/// The best point and the bound after at most `max_work` microseconds. `None` if the bound does not suit the model.
pub(super) fn search(
    model: &Model,
    gap: f64,
    max_work: u64,
    run: &Run,
) -> Option<(Option<Array1<f64>>, Outcome)> {
    let mut settings = pcmp_global::Settings::default();
    settings.gap = gap;
    let work = max_work.saturating_mul(MICROSECOND);
    let solution =
        pcmp_global::solve_semidefinitely(&program(model)?, &settings, &run.remaining(), work)?;
    let outcome = Outcome {
        bound: -solution.bound()?,
        nodes: solution.nodes(),
        ray: None,
        is_out_of_work: false,
    };
    Some((solution.x().map(|w| w.to_owned()), outcome))
}

/// It maximizes the negated objective.
fn program(model: &Model) -> Option<Problem> {
    let (n, form) = (model.origin.len(), &model.objective);
    let steps: Vec<Polynomial> = (0..n).map(|j| step(j, model.origin[j])).collect();
    let objective =
        Polynomial::quadratic(Some(form.hessian.view()), form.linear.view(), form.constant).ok()?;
    let objective = Piece::indefinite(n, &-objective.substituted(|j| steps.get(j))?).ok()?;
    let mut problem = Problem::new(vec![objective], model.polyhedron(&model.root())?).ok()?;
    let mut sum = Polynomial::default();
    for (pair, &weight) in model.pairs.iter().zip(&model.weights) {
        let Some(product) = product(pair, model.origin[pair.variable]) else { continue };
        if pair.first_state() == State::Open {
            problem = problem.with_constraint(Piece::indefinite(n, &product).ok()?).ok()?;
        }
        sum = sum + product * weight;
    }
    match convex_consequence(&sum, &pcmp_lp::propagate(problem.domain())?) {
        Some(ellipsoid) => problem.with_constraint(ellipsoid).ok(),
        None => Some(problem),
    }
}

/// `w[j] - from`.
fn step(j: usize, from: f64) -> Polynomial {
    Polynomial::variable(j) - Polynomial::constant(from)
}

/// The pair's distance from its bound times its condition.
fn product(pair: &Pair, origin: f64) -> Option<Polynomial> {
    let mut condition = Polynomial::constant(pair.offset);
    pair.terms.iter().for_each(|&(j, slope)| condition.add_term(slope, [Some(j), None]));
    step(pair.variable, zero_of(pair, origin)?).checked_mul(&condition)
}

/// A convex function that is at most zero where the products' `sum` is. For a strongly monotone follower, the sum is convex in
/// the follower's variables. Multiples of `(x - lower)(x - upper)` make it so in the leader's too.
fn convex_consequence(sum: &Polynomial, bounds: &Bounds) -> Option<Piece> {
    let size = sum.quadratic_terms().fold(0.0, |most, term| term.2.abs().max(most));
    let n = bounds.lower.len();
    let bounded = (0..n).filter(|&j| (bounds.upper[j] - bounds.lower[j]).is_finite());
    let chords =
        bounded.filter_map(|j| step(j, bounds.lower[j]).checked_mul(&step(j, bounds.upper[j])));
    let chords = chords.fold(Polynomial::default(), |sum, chord| sum + chord);
    let with = |curvature: f64| {
        Piece::indefinite(n, &(sum.clone() + chords.clone() * (curvature * size))).ok()
    };
    CURVATURES.into_iter().filter_map(with).find(Piece::is_convex)
}
