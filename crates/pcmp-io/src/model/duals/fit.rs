//! Finds multipliers for the conditions of stationarity. Nothing here needs to be trusted.

use super::stationarity::Stationarity;
use crate::model::parts::{Range, to_bounds};
use ndarray::Array1;
use pcmp_lp::{Minimum, minimize};
use pcmp_model::linalg::{Regularized, Sparse, max_norm};
use pcmp_model::scaled::{Quadratic, exact_divisor};
use pcmp_model::{Domain, Run};

/// The interior-point method leaves about nine digits, and each refinement gains several.
const REFINEMENTS: usize = 3;

/// A refinement ignores singular values below this, which is about the root of the rounding unit.
const FLAT: f64 = 1.5e-8;

/// After the refinements, an unknown below this is what rounding leaves of zero.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// `rows * v = rhs` with each unknown `v_k` in its range. All numbers are at most about 1.
///
/// The first unknowns are the multipliers of the model's rows. The others take up what an equation may
/// leave: the multiplier of a bound, or the error of the slopes.
struct System {
    rows: Vec<Vec<(usize, f64)>>,
    rhs: Array1<f64>,
    ranges: Vec<Range>,
    /// For each row of the model, the multiplier that an unknown of 1 stands for.
    units: Vec<f64>,
}

/// Multipliers of the model's rows, which are short where they are not unique. The variables have these
/// `sizes`.
pub(super) fn multipliers(
    conditions: &Stationarity,
    sizes: &Array1<f64>,
    run: &Run,
) -> Option<Vec<f64>> {
    let zeros = vec![0.0; conditions.signs.len()];
    if conditions.holds_for(&zeros) {
        return Some(zeros);
    }
    let system = System::new(conditions, sizes);
    let mut unknowns = system.shortest_solution(run)?;
    for _ in 0..REFINEMENTS {
        unknowns = system.refined(&unknowns, run).unwrap_or(unknowns);
    }
    let multiplier = |(unit, v): (&f64, f64)| if v.abs() > NOISE { unit * v } else { 0.0 };
    Some(system.units.iter().zip(unknowns).map(multiplier).collect())
}

impl System {
    fn new(conditions: &Stationarity, sizes: &Array1<f64>) -> Self {
        // An infinite slope can only be met by a bound, which the check will tell.
        let equations = || {
            conditions.equations.iter().zip(sizes).filter(|(equation, _)| {
                let slopes = equation.slopes.iter().map(|own| &own.1).chain([&equation.gradient]);
                equation.signs != Range::ALL && slopes.into_iter().all(|own| own.value.is_finite())
            })
        };
        let mut cost = 0.0_f64;
        let mut terms = vec![0.0_f64; conditions.signs.len()];
        for (equation, size) in equations() {
            cost = cost.max(equation.gradient.value.abs() * size);
            for &(i, slope) in &equation.slopes {
                terms[i] = terms[i].max(slope.value.abs() * size);
            }
        }
        let unit = |&terms: &f64| exact_divisor(cost) / exact_divisor(terms);
        let units: Vec<f64> = terms.iter().map(unit).collect();
        let mut ranges = conditions.signs.clone();
        let (mut rows, mut rhs) = (Vec::new(), Vec::new());
        for (equation, _) in equations() {
            let slopes = || equation.slopes.iter().filter(|own| own.1.value != 0.0);
            let largest =
                slopes().map(|&(i, slope)| slope.value.abs() * units[i]).fold(0.0, f64::max);
            if largest == 0.0 {
                continue;
            }
            let size = exact_divisor(largest.max(equation.gradient.value.abs()));
            let mut row: Vec<_> =
                slopes().map(|&(i, slope)| (i, slope.value * units[i] / size)).collect();
            // Half of the error is left for the check.
            let error = 0.5 * equation.gradient.error / size;
            let Range { lower, upper } = equation.signs;
            row.push((ranges.len(), 1.0));
            ranges.push(Range { lower: lower - error, upper: upper + error });
            rows.push(row);
            rhs.push(equation.gradient.value / size);
        }
        Self { rows, rhs: rhs.into(), ranges, units }
    }

    fn shortest_solution(&self, run: &Run) -> Option<Array1<f64>> {
        let bounds = to_bounds(self.ranges.iter().copied());
        let mut domain = Domain::boxed(bounds.lower, bounds.upper).ok()?;
        for (row, &rhs) in self.rows.iter().zip(&self.rhs) {
            domain.add_sparse_row(row.iter().copied(), rhs, rhs).ok()?;
        }
        let origin = Array1::zeros(self.ranges.len());
        match minimize(&domain, &Quadratic::distance_to(origin.view()), origin.view(), run) {
            Minimum::Found { x, .. } => Some(x),
            Minimum::Infeasible | Minimum::Unbounded | Minimum::Failed => None,
        }
    }

    /// The least change that solves the equations. As in affine scaling, an unknown that is near an end of
    /// its range changes less, so that it stays within it.
    fn refined(&self, v: &Array1<f64>, run: &Run) -> Option<Array1<f64>> {
        let room =
            |(range, v): (&Range, &f64)| (v - range.lower).min(range.upper - v).min(1.0).sqrt();
        let weights: Array1<f64> = self.ranges.iter().zip(v).map(room).collect();
        // There are more unknowns than equations, so the matrix is padded with rows of zeros.
        let mut matrix = Sparse::new(v.len());
        let mut residual = Array1::zeros(v.len());
        for (i, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(k, entry)| matrix.add(i, k, entry * weights[k]));
            residual[i] = self.rhs[i] - row.iter().map(|&(k, entry)| entry * v[k]).sum::<f64>();
        }
        (max_norm(residual.view()) > 0.0).then_some(())?;
        let next = Regularized::new(&matrix, FLAT, run)?.solve(residual.view())? * weights + v;
        Some(self.ranges.iter().zip(next).map(|(range, v)| range.nearest(v)).collect())
    }
}
