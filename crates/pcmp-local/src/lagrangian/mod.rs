//! Local maxima of a problem that need not be convex, by the augmented Lagrangian method.
//!
//! The bounds and the constraints `lower <= c(z) <= upper` become the penalty `ρ/2 dist(c(z) + λ/ρ, [lower, upper])²`. Newton's method
//! minimizes the negated objective plus the penalties. Then each multiplier `λ` becomes its
//! penalty's slope, and `ρ` grows if the violation did not fall enough. Several pieces are constraints on a level.

mod function;
mod hopping;
mod line;
mod newton;
mod system;

pub use hopping::Hopping;

use function::Function;
use newton::Newton;
use pcmp_lp::vectors::{greater, lesser};
use pcmp_model::Run;
use pcmp_model::scaled::SparseScaled;

/// The first penalty for a start that is thought to be near a maximum.
const FIRM_PENALTY: f64 = 1e4;

/// The penalty grows by the factor unless the violation has fallen by as much, up to the limit.
const PENALTY_GROWTH: f64 = 10.0;
const MAX_PENALTY: f64 = 1e10;
const MAX_ROUNDS: usize = 30;

/// The method ends after so many rounds in which Newton's method did not converge, as at a kink.
const MAX_FAILURES: usize = 4;

/// The length of the gradient at which the first round ends, and the last. All functions have a steepness of about 1.
const FIRST_TOLERANCE: f64 = 1e-3;
const LAST_TOLERANCE: f64 = 1e-9;

/// The violation at which the method ends, and the greatest at which its point counts as feasible.
const EXACT: f64 = 1e-14;
const NEARLY_FEASIBLE: f64 = 1e-9;

#[derive(Debug)]
struct Constraint {
    function: Function,
    lower: f64,
    upper: f64,
}

/// A problem in the form that the method takes.
#[derive(Debug)]
pub struct Lagrangian {
    /// It is minimized. The user's objective is `offset - scale * objective`.
    objective: Function,
    offset: f64,
    scale: f64,
    /// The first `n_pieces` keep the level, which is then a last variable, below the pieces.
    constraints: Vec<Constraint>,
    n_pieces: usize,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The work of one value of all functions.
    cost: usize,
}

/// A local maximum, or the point at which a climb toward one ended.
#[derive(Clone, Debug)]
pub struct Peak {
    /// The point, in the frame's coordinates. It meets the constraints to nine digits or more.
    pub z: Vec<f64>,
    /// The objective there.
    pub value: f64,
}

impl Lagrangian {
    /// The variables' ranges may be open.
    pub fn new(scaled: &SparseScaled) -> Self {
        let (lower, upper) = (scaled.bounds.lower.to_vec(), scaled.bounds.upper.to_vec());
        let n = lower.len();
        let general = scaled.general.iter().map(Function::of_general);
        let mut pieces: Vec<Function> =
            scaled.pieces.iter().map(Function::of_quadratic).chain(general).collect();
        let mut slopes: Vec<f64> = pieces.iter().map(Function::steepness).collect();
        slopes.sort_by(f64::total_cmp);
        let scale = slopes[slopes.len() / 2];
        let offset =
            Some(scaled.value(&vec![0.0; n])).filter(|value| value.is_finite()).unwrap_or(0.0);
        pieces = pieces.into_iter().map(|piece| piece.rescaled(offset, -1.0 / scale)).collect();
        let objective = if pieces.len() == 1 {
            pieces.remove(0)
        } else {
            Function::of_terms(0.0, &[(n, -1.0)], &[])
        };

        let n_pieces = pieces.len();
        let at_most_zero =
            |function: Function| Constraint { function, lower: f64::NEG_INFINITY, upper: 0.0 };
        let rows = scaled.rows.iter().map(|row| Constraint {
            function: Function::of_terms(0.0, row.terms(), &[]),
            lower: row.lower(),
            upper: row.upper(),
        });
        let general = scaled.general_curved.iter().map(Function::of_general);
        let curved =
            scaled.curved.iter().map(Function::of_quadratic).chain(general).map(at_most_zero);
        // A constraint on fixed variables is left to the check of the point.
        let others = rows
            .chain(curved)
            .filter(|own| !own.function.variables.is_empty())
            .map(Constraint::normalized);
        let levels = pieces.into_iter().map(|piece| at_most_zero(piece.plus_variable(n)));
        let range = |j: usize| Constraint {
            function: Function::of_terms(0.0, &[(j, 1.0)], &[]),
            lower: lower[j],
            upper: upper[j],
        };
        let constraints: Vec<Constraint> = levels.chain(others).chain((0..n).map(range)).collect();
        let cost =
            objective.cost() + constraints.iter().map(|own| own.function.cost()).sum::<usize>();
        Self { objective, offset, scale, constraints, n_pieces, lower, upper, cost }
    }

    /// The number of variables, without the level.
    fn dimension(&self) -> usize {
        self.lower.len()
    }

    /// Those of the constraints, and last the objective.
    fn functions(&self) -> impl Iterator<Item = &Function> {
        self.constraints.iter().map(|own| &own.function).chain([&self.objective])
    }

    /// The local maximum near `start`, unless it is found not to exceed `floor`. The multiplications are added to `work`.
    pub fn climb(&self, start: &[f64], floor: f64, run: &Run, work: &mut u64) -> Option<Peak> {
        self.climb_with(FIRM_PENALTY, start, floor, run, work)
    }

    /// With a lower first `penalty`, the point strays further outside the constraints on its way.
    fn climb_with(
        &self,
        penalty: f64,
        start: &[f64],
        floor: f64,
        run: &Run,
        work: &mut u64,
    ) -> Option<Peak> {
        let n = self.dimension();
        let mut z: Vec<f64> =
            (0..n).map(|j| start[j].max(self.lower[j]).min(self.upper[j])).collect();
        if self.n_pieces > 0 {
            z.push(0.0);
            z[n] = -self.negated_value(&z);
        }
        let mut newton = Newton::new(self, z, penalty);
        let is_promising = self.iterate(&mut newton, (self.offset - floor) / self.scale, run);
        let (mut z, own_work) = newton.finish();
        *work += own_work;
        // A climb that has not converged may still have a good point, since the level need not be right.
        (0..n).for_each(|j| z[j] = z[j].max(self.lower[j]).min(self.upper[j]));
        let holds = |own: &Constraint| own.excess(own.function.value(&z)).abs() <= NEARLY_FEASIBLE;
        (is_promising && self.constraints[self.n_pieces..].iter().all(holds)).then_some(())?;
        let value = self.offset - self.scale * self.negated_value(&z);
        z.truncate(n);
        (value.is_finite() && value > floor).then_some(Peak { z, value })
    }

    /// The user's objective at `z`, in the units of the function that is minimized.
    fn negated_value(&self, z: &[f64]) -> f64 {
        let pieces = self.constraints[..self.n_pieces]
            .iter()
            .map(|own| own.function.value(z) - z[z.len() - 1]);
        pieces.reduce(f64::max).unwrap_or_else(|| self.objective.value(z))
    }

    /// Returns `false` if it has found that the minimum will exceed `ceiling`.
    fn iterate(&self, newton: &mut Newton, ceiling: f64, run: &Run) -> bool {
        let mut tolerance = FIRST_TOLERANCE;
        let mut violation = f64::INFINITY;
        let mut n_failures = 0;
        for _ in 0..MAX_ROUNDS {
            match newton.minimize(tolerance, run) {
                // Near the point, the minimum of the Lagrangian is below that of the problem.
                Some(value) if value - tolerance > ceiling => return false,
                Some(_) => {}
                None => n_failures += 1,
            }
            let before = std::mem::replace(&mut violation, newton.update_multipliers());
            let is_done = violation <= EXACT && tolerance <= LAST_TOLERANCE;
            if is_done
                || n_failures == MAX_FAILURES
                || newton.penalty > MAX_PENALTY
                || run.interruption().is_some()
            {
                break;
            } else if violation > EXACT.max(before / PENALTY_GROWTH) {
                newton.penalty *= PENALTY_GROWTH;
            }
            tolerance = (violation.min(tolerance) / PENALTY_GROWTH).max(LAST_TOLERANCE);
        }
        true
    }
}

impl Constraint {
    /// How far `value` lies above the range; negative if below.
    #[inline]
    fn excess(&self, value: f64) -> f64 {
        value - greater(lesser(value, self.upper), self.lower)
    }

    /// The same with a steepness of 1.
    fn normalized(self) -> Self {
        let factor = 1.0 / self.function.steepness();
        Self {
            function: self.function.rescaled(0.0, factor),
            lower: factor * self.lower,
            upper: factor * self.upper,
        }
    }
}
