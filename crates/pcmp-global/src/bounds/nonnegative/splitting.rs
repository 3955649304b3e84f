//! The alternating direction method for: maximize `<F, X>` over positive semidefinite `X` such that
//! `W = GXG'` has no negative entry and a given corner `W₀₀`.
//!
//! With `V = GT` orthonormal, both projections are plain: eigenvalues for `V'WV`, and signs for `W`
//! (Oliveira, Wolkowicz and Xu). A step costs the same however many products bind. Its multipliers
//! give a bound at any time, once a multiple of `G'G` makes up for what they lack.

use crate::bounds::lifted::{cholesky_margin, inner, norm_divisor, size_of_all, symmetric};
use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};
use pcmp_model::linalg;

/// Steps go this many times as far as the plain method's.
const OVER_RELAXATION: f64 = 1.7;

/// The penalty at the start, over the corner. It then moves by at most the last factor at a time, toward
/// where the step is the second number's multiple of the two iterates' distance.
const FIRST_PENALTY: f64 = 3.0;
const RESIDUAL_RATIO: f64 = 0.1;
const MAX_PENALTY_CHANGE: f64 = 1.5;

/// While both residuals are above this, the steps between exact ones multiply in single precision, which is twice as fast.
const ROUGH_RESIDUAL: f64 = 1e-5;

/// The sides span the space if the least eigenvalue of `G'G` is this share of the greatest.
const LEAST_SPAN: f64 = 1e-13;

/// What is added to the multiple of `G'G`, in turn, until a Cholesky factor confirms it.
const SAFETIES: [f64; 4] = [1e-13, 1e-11, 1e-9, 1e-6];

/// Where an earlier solve ended.
pub(super) struct State {
    pub(super) x: Array2<f64>,
    /// One for each two sides.
    pub(super) multipliers: Array2<f64>,
    pub(super) penalty: f64,
}

pub(super) struct Splitting<'a> {
    form: &'a Array2<f64>,
    /// `G`, whose first row is a multiple of `(1, 0, ...)`.
    sides: Array2<f64>,
    transform: Array2<f64>,
    basis: Array2<f64>,
    /// `T'FT`, divided by `scale` to a norm of about 1.
    objective: Array2<f64>,
    scale: f64,
    penalty: f64,
    nonnegative: Array2<f64>,
    /// The multipliers over the penalty and the scale.
    duals: Array2<f64>,
    /// The semidefinite iterate of the last exact step, which turned the basis so that it is diagonal.
    values: Array1<f64>,
    /// How far the last exact step's two iterates were apart, and how far it moved, each as a share.
    residuals: [f64; 2],
}

impl<'a> Splitting<'a> {
    /// `None` if the sides do not span the space.
    pub(super) fn new(
        form: &'a Array2<f64>,
        sides: Array2<f64>,
        start: Option<State>,
    ) -> Option<Self> {
        let (values, vectors) = linalg::eigh(sides.t().dot(&sides).view())?;
        if values[0] <= LEAST_SPAN * values[values.len() - 1] {
            return None;
        }
        let transform = vectors / values.sqrt();
        let objective = symmetric(&transform.t().dot(form).dot(&transform));
        let scale = norm_divisor(&objective);
        let zeros = || Array2::zeros([sides.nrows(); 2]);
        let (nonnegative, duals, penalty) = match start {
            Some(State { x, multipliers, penalty }) => (
                sides.dot(&x).dot(&sides.t()).mapv(|entry| entry.max(0.0)),
                multipliers / penalty,
                penalty / scale,
            ),
            None => (zeros(), zeros(), FIRST_PENALTY / sides[[0, 0]].powi(2)),
        };
        Some(Self {
            form,
            basis: sides.dot(&transform),
            values: Array1::zeros(form.nrows()),
            objective: objective / scale,
            residuals: [1.0; 2],
            sides,
            transform,
            scale,
            penalty,
            nonnegative,
            duals,
        })
    }

    /// One step, and its work; `None` if rounding has ruined the iterates. Unless it `is_exact`, the
    /// eigenvectors of the last exact step serve again, at a fraction of the cost.
    pub(super) fn step(&mut self, is_exact: bool) -> Option<u64> {
        let is_rough =
            !is_exact && self.residuals.iter().all(|&residual| residual > ROUGH_RESIDUAL);
        let rough = is_rough.then(|| self.basis.mapv(|entry| entry as f32));
        let sum = &self.nonnegative + &self.duals;
        let mut target = match &rough {
            Some(basis) => roughly(basis.t(), &sum),
            None => self.basis.t().dot(&sum.dot(&self.basis)),
        };
        target.scaled_add(1.0 / self.penalty, &self.objective);
        let (p, d) = self.sides.dim();
        let mut work = p * d * (p + d) + 25 * p * p + 15_000;
        let semidefinite = if is_exact {
            let (values, vectors) = linalg::eigh(target.view())?;
            self.basis = self.basis.dot(&vectors);
            self.transform = self.transform.dot(&vectors);
            self.objective = vectors.t().dot(&self.objective).dot(&vectors);
            self.values = values.mapv(|value| value.max(0.0));
            work += d * d * (8 * d + 500);
            (&self.basis * &self.values).dot(&self.basis.t())
        } else {
            project_nearly_diagonal(&mut target);
            match &rough {
                Some(basis) => roughly(basis.view(), &target),
                None => self.basis.dot(&target).dot(&self.basis.t()),
            }
        };

        let corner = self.sides[[0, 0]].powi(2);
        let corner_dual = self.duals[[0, 0]] + OVER_RELAXATION * (corner - semidefinite[[0, 0]]);
        let before = is_exact.then(|| self.nonnegative.clone());
        Zip::from(&mut self.nonnegative).and(&mut self.duals).and(&semidefinite).for_each(
            |own, dual, &other| {
                let wanted = *own + OVER_RELAXATION * (other - *own) - *dual;
                *own = crate::simd::greater(wanted, 0.0);
                *dual = *own - wanted;
            },
        );
        self.nonnegative[[0, 0]] = corner;
        self.duals[[0, 0]] = corner_dual;
        if let Some(before) = before {
            let share = |change: Array2<f64>, whole: &Array2<f64>| {
                (inner(&change, &change) / inner(whole, whole)).sqrt()
            };
            self.residuals = [
                share(semidefinite - &self.nonnegative, &self.nonnegative),
                share(before - &self.nonnegative, &self.duals),
            ];
        }
        Some(work as u64)
    }

    /// Moves the penalty so that the two residuals fall alike.
    pub(super) fn balance(&mut self) {
        let factor = (RESIDUAL_RATIO * self.residuals[0] / self.residuals[1]).sqrt();
        if factor.is_normal() {
            let factor = factor.clamp(1.0 / MAX_PENALTY_CHANGE, MAX_PENALTY_CHANGE);
            self.penalty *= factor;
            self.duals /= factor;
        }
    }

    /// The semidefinite iterate's objective.
    pub(super) fn value(&self) -> f64 {
        self.scale * self.objective.diag().dot(&self.values)
    }

    /// The objective at the mean that the semidefinite iterate stands for.
    pub(super) fn value_at_mean(&self) -> f64 {
        let first_row = self.transform.dot(&(&self.transform.row(0) * &self.values));
        first_row.dot(&self.form.dot(&first_row)) / first_row[0].powi(2)
    }

    pub(super) fn state(&self) -> State {
        let penalty = self.scale * self.penalty;
        State {
            x: (&self.transform * &self.values).dot(&self.transform.t()),
            multipliers: penalty * &self.duals,
            penalty,
        }
    }

    /// The multiple of `G'G` that the multipliers lack, over the scale.
    pub(super) fn shortfall(&self) -> Option<f64> {
        let mut sum = self.basis.t().dot(&self.duals.dot(&self.basis)) * self.penalty;
        sum += &self.objective;
        linalg::eigh(sum.view())?.0.last().map(|greatest| greatest.max(0.0))
    }

    /// What [`certify`](Self::certify) will give, but for rounding.
    pub(super) fn estimate(&self, shortfall: f64, trace: f64) -> f64 {
        self.scale
            * (shortfall * trace - self.penalty * self.duals[[0, 0]] * self.sides[[0, 0]].powi(2))
    }

    /// A bound on `w'Fw`, and its margin, where the entries of `w` are at most 1 in size and those of
    /// `Gw` are not negative, with squares that add up to at most `trace`.
    ///
    /// For weights `N` that are not negative but for the corner, `w'Fw <= w'(F + G'NG)w - N₀₀W₀₀`. The
    /// middle term is at most `δ trace` if `G'(δI - N)G - F` is positive definite.
    pub(super) fn certify(&self, shortfall: f64, trace: f64) -> Option<(f64, f64)> {
        let weights = symmetric(&self.duals) * (self.scale * self.penalty);
        let sizes: Array1<f64> = self.sides.map_axis(Axis(1), size_of_all);
        SAFETIES.into_iter().find_map(|safety| {
            let lift = self.scale * (shortfall + safety);
            let middle = lift * Array2::eye(sizes.len()) - &weights;
            let matrix = self.sides.t().dot(&middle.dot(&self.sides)) - self.form;
            let parts = [lift * trace, -weights[[0, 0]] * self.sides[[0, 0]].powi(2)];
            // An entry takes two sums over the sides.
            let terms =
                sizes.dot(&middle.abs().dot(&sizes)) + size_of_all(self.form) + size_of_all(&parts);
            let margin =
                (2 * sizes.len() + 8) as f64 * f64::EPSILON * terms + cholesky_margin(&matrix);
            let bound = parts[0] + parts[1] + margin;
            linalg::is_positive_definite(matrix.view())
                .then_some((bound, margin + self.scale * safety * trace))
        })
    }
}

/// `left * middle * left'` in single precision.
fn roughly(left: ArrayView2<f32>, middle: &Array2<f64>) -> Array2<f64> {
    left.dot(&middle.mapv(|entry| entry as f32)).dot(&left.t()).mapv(f64::from)
}

/// The nearest semidefinite matrix, to first order in the entries off the diagonal: each is scaled by
/// the slope of `max(0, ·)` between its two diagonal entries (Daleckii and Krein).
fn project_nearly_diagonal(matrix: &mut Array2<f64>) {
    let diagonal = matrix.diag().to_vec();
    for (mut row, &a) in matrix.rows_mut().into_iter().zip(&diagonal) {
        for (entry, &b) in row.iter_mut().zip(&diagonal) {
            *entry *= (a.max(0.0) + b.max(0.0)) / (a.abs() + b.abs() + f64::MIN_POSITIVE);
        }
    }
}
