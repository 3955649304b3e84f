//! One Newton correction on the active set, in units that the point and its Jacobian give.

use crate::{Iterate, Kkt};
use ndarray::Array1;
use pcmp_model::Run;
use pcmp_model::linalg::{self, Factors, Regularized, Sparse};
use pcmp_model::pcmp_check::DATA_ROUNDING;

/// A sum this small relative to its terms is zero up to the rounding of its data and of the point.
pub(super) const ROUNDING: f64 = 2.0 * DATA_ROUNDING;

/// A variable is taken to end on a bound if `|H_i|`, relative to the condition's terms, is at least this
/// share of the largest relative change that the move to the bound makes in any condition.
const PUSH_SHARE: f64 = 0.25;

/// A scaled system that magnifies a generic right side this much is singular.
const SINGULAR: f64 = 1e11;

/// The same for a Jacobian by differences, which may have no more than four digits.
const ROUGHLY_SINGULAR: f64 = 1e3;

/// Least squares ignores the directions that the scaled Jacobian shrinks by more than this.
const FLAT: f64 = 1e-6;

/// Least squares must leave at most this share of the residual, or the equations contradict each other.
pub(super) const LEFTOVER: f64 = 0.1;

/// Lets a singular system be solved, with a long step along its flat directions.
const DAMPING: f64 = 1e-10;

/// The KKT system linearized at an iterate.
pub(super) struct Linearization<'a> {
    pub(super) kkt: &'a Kkt<'a>,
    pub(super) at: Iterate,
    pub(super) jacobian: Sparse,
    pub(super) is_by_differences: bool,
    /// For each `i`, the sizes of the terms of `H_i`.
    pub(super) sizes: Array1<f64>,
    /// For each `i`, the size up to which `H_i` counts as zero.
    pub(super) levels: Array1<f64>,
}

pub(super) struct Correction {
    pub(super) step: Array1<f64>,
    /// About how far errors as large as the levels move the solution.
    pub(super) blur: Array1<f64>,
    pub(super) is_singular: bool,
}

/// The equations that no bound takes over, with rows and columns scaled to largest entries of 1.
struct Reduced {
    free: Vec<usize>,
    matrix: Sparse,
    rhs: Array1<f64>,
    levels: Array1<f64>,
    units: Array1<f64>,
}

/// For each row, the sum of `|entry * w[column]|`.
pub(crate) fn term_sizes(jacobian: &Sparse, w: &Array1<f64>) -> Array1<f64> {
    let mut sizes = Array1::zeros(w.len());
    jacobian.entries().iter().for_each(|&(i, j, entry)| sizes[i] += (entry * w[j]).abs());
    sizes
}

impl Linearization<'_> {
    /// Whether the entry `i` is on a bound that holds it, or its `H` counts as zero.
    pub(super) fn is_satisfied(&self, i: usize) -> bool {
        self.is_held(i) || self.at.h[i].abs() <= self.levels[i]
    }

    pub(super) fn is_all_satisfied(&self) -> bool {
        (0..self.sizes.len()).all(|i| self.is_satisfied(i))
    }

    pub(super) fn is_held(&self, i: usize) -> bool {
        let w = self.at.w[i];
        let h = self.at.h[i];
        let bounds = self.kkt.bounds();
        (w == bounds.lower[i] && (h >= -self.levels[i] || w == bounds.upper[i]))
            || (w == bounds.upper[i] && h <= self.levels[i])
    }

    /// The singular values of the equilibrated Jacobian that its errors may explain.
    pub(super) fn flat(&self) -> f64 {
        if self.is_by_differences { FLAT } else { 10.0 / SINGULAR }
    }

    /// `None` if the system is not finite, or `run` is interrupted.
    pub(super) fn correction(&self, run: &Run) -> Option<Correction> {
        let ends = self.guess_ends();
        let to_end = |i: usize| ends[i].map_or(0.0, |end| end - self.at.w[i]);
        let mut step = Array1::from_shape_fn(ends.len(), to_end);
        let mut blur = Array1::zeros(ends.len());
        let reduced = self.reduce(&ends, &step);
        if reduced.free.is_empty() {
            return Some(Correction { step, blur, is_singular: false });
        }
        let singular = if self.is_by_differences { ROUGHLY_SINGULAR } else { SINGULAR };
        let solved = reduced.solve(singular, run)?;
        for (k, &i) in reduced.free.iter().enumerate() {
            step[i] = solved.step[k] * reduced.units[k];
            blur[i] = solved.blur[k].abs() * reduced.units[k];
        }
        if solved.is_singular {
            self.stop_at_first_bound(&mut step, &reduced.free);
        }
        Some(Correction { step, blur, ..solved })
    }

    /// The bound on which each entry is taken to end. A wrong guess costs a step, and no more.
    fn guess_ends(&self) -> Vec<Option<f64>> {
        let Iterate { w, h } = &self.at;
        let totals = &self.sizes + &h.abs();
        let mut influences = Array1::<f64>::zeros(w.len());
        for &(i, j, entry) in self.jacobian.entries().iter().filter(|entry| totals[entry.0] > 0.0) {
            influences[j] = influences[j].max(entry.abs() / totals[i]);
        }
        let guess = |i: usize| {
            if self.is_held(i) {
                return Some(w[i]);
            }
            let bounds = self.kkt.bounds();
            let end = if h[i] > 0.0 { bounds.lower[i] } else { bounds.upper[i] };
            let distance = (w[i] - end).abs() * influences[i];
            (!self.is_satisfied(i) && h[i].abs() / totals[i] >= PUSH_SHARE * distance)
                .then_some(end)
        };
        (0..w.len()).map(guess).collect()
    }

    /// `moves` take the entries that have `ends` there.
    fn reduce(&self, ends: &[Option<f64>], moves: &Array1<f64>) -> Reduced {
        let free: Vec<usize> = (0..ends.len()).filter(|&i| ends[i].is_none()).collect();
        let mut positions = vec![None; ends.len()];
        free.iter().enumerate().for_each(|(k, &i)| positions[i] = Some(k));
        let pick = |all: &Array1<f64>| free.iter().map(|&i| all[i]).collect::<Array1<f64>>();
        let mut rhs = -pick(&self.at.h);
        let mut matrix = Sparse::new(free.len());
        for &(i, j, entry) in self.jacobian.entries() {
            match (positions[i], positions[j]) {
                (Some(row), Some(column)) => matrix.add(row, column, entry),
                (Some(row), None) => rhs[row] -= entry * moves[j],
                (None, _) => {}
            }
        }
        let (factors, units) = equilibrate(&matrix, &(pick(&self.sizes) + rhs.abs()));
        Reduced {
            matrix: matrix.map(|i, j, entry| factors[i] * entry * units[j]),
            rhs: rhs * &factors,
            levels: pick(&self.levels) * &factors,
            units,
            free,
        }
    }

    /// Along a flat direction, the first bound that is met decides the next active set.
    fn stop_at_first_bound(&self, step: &mut Array1<f64>, free: &[usize]) {
        let bounds = self.kkt.bounds();
        let room = |i: usize| {
            (if step[i] < 0.0 { bounds.lower[i] } else { bounds.upper[i] }) - self.at.w[i]
        };
        let reaches = free.iter().map(|&i| (room(i) / step[i], i, room(i)));
        let first = reaches.filter(|reach| reach.0 > 0.0).min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((share, blocked, room)) = first.filter(|first| first.0 < 0.5) {
            free.iter().for_each(|&i| step[i] *= share);
            step[blocked] = room;
        }
    }
}

/// Factors for the rows and units for the columns, beginning with the rows' `sizes`.
pub(super) fn equilibrate(matrix: &Sparse, sizes: &Array1<f64>) -> (Array1<f64>, Array1<f64>) {
    let invert = |size: f64, otherwise: f64| if size.is_normal() { 1.0 / size } else { otherwise };
    let first = sizes.mapv(|size| invert(size, 0.0));
    let mut columns = Array1::<f64>::zeros(sizes.len());
    for &(i, j, entry) in matrix.entries() {
        columns[j] = columns[j].max(first[i] * entry.abs());
    }
    let units = columns.mapv(|largest| invert(largest, 1.0));
    let mut rows = Array1::<f64>::zeros(sizes.len());
    for &(i, j, entry) in matrix.entries() {
        rows[i] = rows[i].max(entry.abs() * units[j]);
    }
    (Array1::from_shape_fn(sizes.len(), |i| invert(rows[i], first[i])), units)
}

impl Reduced {
    /// The correction in the scaled unknowns. A magnification above `singular` counts as infinite.
    fn solve(&self, singular: f64, run: &Run) -> Option<Correction> {
        let mut random = fastrand::Rng::with_seed(0);
        let generic = self.rhs.mapv(|_| (0.5 + 0.5 * random.f64()).copysign(random.f64() - 0.5));
        let errors = &generic * &self.levels;
        let by = |factors: &Factors, is_singular: bool| {
            let step = factors.solve(self.rhs.view())?;
            let blur = factors.solve(errors.view())?;
            Some(Correction { step, blur, is_singular })
        };
        let factors = self.matrix.clone().into_factors(run);
        let image = factors.as_ref().and_then(|factors| factors.solve(generic.view()));
        if image.is_some_and(|image| linalg::max_norm(image.view()) <= singular) {
            return by(&factors?, false);
        }
        let damped = || {
            let mut matrix = self.matrix.clone();
            (0..self.free.len()).for_each(|k| matrix.add(k, k, DAMPING));
            by(&matrix.into_factors(run)?, true)
        };
        self.least_squares(&errors, run).or_else(|| by(&factors?, true)).or_else(damped)
    }

    /// The shortest step, if it nearly solves the equations.
    fn least_squares(&self, errors: &Array1<f64>, run: &Run) -> Option<Correction> {
        let factors = Regularized::new(&self.matrix, FLAT, run)?;
        let step = factors.solve(self.rhs.view())?;
        let left = self.matrix.times(step.view()) - &self.rhs;
        let allowed = LEFTOVER * linalg::max_norm(self.rhs.view());
        let noise = linalg::max_norm(self.levels.view());
        (linalg::max_norm(left.view()) <= allowed.max(noise)).then_some(Correction {
            step,
            blur: factors.solve(errors.view())?,
            is_singular: true,
        })
    }
}
