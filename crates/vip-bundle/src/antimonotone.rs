//! Iteration (5) of the report: `y ← argmax <T(y), x>` over the domain, with `T = -F`.
//!
//! It is meant for a monotone `T`, whose solutions lie at extreme points (Lemma 2.2).

use crate::bounded_domain::BoundedDomain;
use ndarray::Array1;
use pcmp_model::{Control, Piece, SolveError, linalg};
use vip_model::{DEFAULT_TOLERANCE, Method, Problem, Search, Solution};

/// Iterates closer than this share of the domain are the same point of a cycle.
const SAME: f64 = 1e-11;

/// A Jacobian by differences is symmetric up to this share.
const ASYMMETRY: f64 = 1e-6;

/// The lemma's inequality may fail by this share of its terms, which is the LP's error.
const LP_ERROR: f64 = 1e-9;

/// The choices of the iteration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The natural residual from which on a point is tested for a solution nearby.
    pub tolerance: f64,
    /// The most LPs. On a curved boundary the iteration converges only linearly.
    pub max_steps: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE, max_steps: 500 }
    }
}

/// What the iteration saw.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// `δ_k = <T(y^k), y^(k+1) - y^k>` of each step: the gap function at `y^k`.
    pub deltas: Vec<f64>,
    /// Condition (i) of Lemma 2.3: the Jacobian was symmetric at every iterate.
    pub is_symmetric: bool,
    /// Condition (ii): the `K` from which every step had `<T(y^(k+1)), y^k> + δ_k >= <T(y^k), y^k>`.
    /// `None` if the last step did not.
    pub condition_from: Option<usize>,
    /// The length of the cycle that the iterates ended in.
    pub cycle: Option<usize>,
}

/// Runs iteration (5) from the problem's start.
///
/// # Errors
/// [`SolveError::NeedsBound`] if the domain is not compact.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
) -> Result<(Solution, Record), SolveError> {
    let run = control.start();
    let search = Search::new(problem, settings.tolerance, &run)?;
    let mut record =
        Record { deltas: Vec::new(), is_symmetric: true, condition_from: Some(0), cycle: None };
    let found = BoundedDomain::new(&search, settings.tolerance)?.and_then(|mut bounded| {
        iterate(&mut bounded, settings.max_steps, &mut record);
        bounded.solution
    });
    let mut reason = match record.cycle {
        Some(length) => format!("iteration (5) ended in a cycle of length {length}"),
        None => format!("iteration (5) found no solution in {} steps", record.deltas.len()),
    };
    if !record.is_symmetric
        && record
            .condition_from
            .is_none_or(|from| record.deltas.len() - from < record.cycle.unwrap_or(1))
    {
        reason += "; neither condition of the report's Lemma 2.3 holds";
    }
    Ok((search.conclude(found, &reason), record))
}

fn iterate(bounded: &mut BoundedDomain, max_steps: usize, record: &mut Record) -> Option<()> {
    let search = bounded.search;
    let mut visited: Vec<Array1<f64>> = Vec::new();
    let mut y = bounded.start()?;
    let mut t = -search.value(y.view())?;
    for k in 0..=max_steps {
        bounded.judge(y.view(), Method::Antimonotone)?;
        if bounded.solution.is_some() {
            break;
        }
        record.cycle = visited
            .iter()
            .rev()
            .position(|old| bounded.are_close(old.view(), y.view(), SAME))
            .map(|back| back + 1);
        if record.cycle.is_some() || k == max_steps || search.run().interruption().is_some() {
            break;
        }
        let jacobian = search.jacobian(y.view()).to_dense();
        let size = |matrix: ndarray::Array2<f64>| linalg::max_norm(matrix.flatten().view());
        record.is_symmetric &= size(&jacobian - &jacobian.t()) <= ASYMMETRY * size(jacobian);

        let next = bounded.minimize(&Piece::affine((-&t).view(), 0.0).ok()?)?;
        let delta = t.dot(&(&next - &y));
        let next_t = -search.value(next.view())?;
        let holds = next_t.dot(&y) + delta >= t.dot(&y) - LP_ERROR * (&t * &y).abs().sum();
        record.condition_from = holds.then(|| record.condition_from.unwrap_or(k));
        record.deltas.push(delta);
        tracing::debug!(k, delta, condition_ii = holds, "iteration (5)");
        visited.push(std::mem::replace(&mut y, next));
        t = next_t;
    }
    Some(())
}
