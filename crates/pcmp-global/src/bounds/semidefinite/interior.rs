//! An interior-point method for: maximize `<F, X>` over positive semidefinite `X` with `X₀₀ = 1` and
//! `<A_c, X> >= 0` for each constraint `c`.
//!
//! It takes the direction of Helmberg, Rendl, Vanderbei and Wolkowicz, with Mehrotra's corrector.
//! Its multipliers `y` always keep `Z = -F - Σ y_c A_c` positive definite, so each iterate proves a
//! bound. Clarabel would need LAPACK for this, and could not use that most `A_c` have rank two.

use crate::bounds::lifted::{cholesky_margin, inner, size_of_all, symmetric};
use ndarray::{Array1, Array2, ArrayView2, s};
use pcmp_model::linalg::{self, Cholesky};
use std::sync::Arc;

/// A step goes this share of the way to the boundary, which is found by shortening it by the second.
const TO_BOUNDARY: f64 = 0.97;
const SHORTENING: f64 = 0.85;
const MAX_SHORTENINGS: usize = 60;

/// The constraints' multipliers at the start, for data of about unit size.
const FIRST_MULTIPLIER: f64 = 0.05;

/// What is added to the diagonal of the Newton system, as a share of it, until that can be factorized.
const DAMPINGS: [f64; 3] = [1e-14, 1e-10, 1e-6];

/// The relaxation on one box. It shares its matrices, so that a step can run on a thread of its own.
pub(super) struct Program {
    pub(super) objective: Arc<Array2<f64>>,
    /// Vectors, as rows, of which the first is `(1, 0, ...)`.
    pub(super) sides: Array2<f64>,
    /// The first constraints are products of two sides. The very first is `(0, 0)`, and equals 1.
    pub(super) pairs: Vec<(usize, usize)>,
    /// The others. The last is a ball around all points, whose multiplier makes `Z` definite.
    pub(super) forms: Arc<[Array2<f64>]>,
    /// The size of `X`, less a last row for the level of several pieces.
    pub(super) n_variables: usize,
}

pub(super) struct Iterate {
    pub(super) x: Array2<f64>,
    slacks: Array1<f64>,
    pub(super) multipliers: Array1<f64>,
    z: Array2<f64>,
    z_factor: Cholesky,
    /// The share of the start's infeasibility that is left.
    pub(super) infeasibility: f64,
}

struct Direction {
    x: Array2<f64>,
    slacks: Array1<f64>,
    multipliers: Array1<f64>,
    z: Array2<f64>,
}

impl Iterate {
    /// The bound that it proves, but for rounding.
    pub(super) fn bound(&self) -> f64 {
        -self.multipliers[0]
    }

    /// The bound less the objective, if it is feasible.
    pub(super) fn gap(&self) -> f64 {
        inner(&self.x, &self.z) + self.slacks.dot(&self.multipliers)
    }
}

impl Program {
    fn n_constraints(&self) -> usize {
        self.pairs.len() + self.forms.len()
    }

    /// The order of the largest matrix that a step factorizes.
    pub(super) fn size(&self) -> usize {
        self.objective.nrows().max(self.n_constraints())
    }

    /// The work of one step.
    pub(super) fn step_work(&self) -> u64 {
        let (p, d) = self.sides.dim();
        let m = self.n_constraints();
        (m * m * (m / 8 + 15)
            + (12 + 3 * self.forms.len()) * d * d * (d + 20)
            + 3 * p * d * (p + 4 * d)
            + 60_000) as u64
    }

    /// `<A_c, matrix>` for each constraint.
    fn measure(&self, matrix: &Array2<f64>) -> Array1<f64> {
        let images = self.sides.dot(&symmetric(matrix));
        let products = self.pairs.iter().map(|&(a, b)| images.row(a).dot(&self.sides.row(b)));
        products.chain(self.forms.iter().map(|form| inner(form, matrix))).collect()
    }

    /// `-Σ y_c A_c`.
    fn combine(&self, y: &Array1<f64>) -> Array2<f64> {
        let mut partners = Array2::zeros(self.sides.dim());
        for (&(a, b), &y) in self.pairs.iter().zip(y) {
            partners.row_mut(a).scaled_add(-y, &self.sides.row(b));
        }
        let mut sum = symmetric(&self.sides.t().dot(&partners));
        self.forms
            .iter()
            .zip(y.slice(s![self.pairs.len()..]))
            .for_each(|(form, y)| sum.scaled_add(-y, form));
        sum
    }

    /// More than rounding can have taken from the bound, at a point whose entries are at most 1.
    ///
    /// An entry of `Z` is a sum over the constraints and then over the sides.
    pub(super) fn margin(&self, iterate: &Iterate) -> f64 {
        let side_sizes: Vec<f64> = self.sides.rows().into_iter().map(size_of_all).collect();
        let products = self.pairs.iter().map(|&(a, b)| side_sizes[a] * side_sizes[b]);
        let sizes = products.chain(self.forms.iter().map(size_of_all));
        let terms: f64 = sizes.zip(&iterate.multipliers).map(|(size, y)| size * y.abs()).sum();
        let n_sums = 2 * self.sides.nrows() + self.forms.len() + 8;
        f64::EPSILON * n_sums as f64 * (terms + size_of_all(&*self.objective))
            + cholesky_margin(&iterate.z)
    }

    /// An iterate whose `X` has `center` as its mean, and `spread` as each variable's variance.
    pub(super) fn start(&self, center: &Array1<f64>, spread: f64) -> Option<Iterate> {
        let size = self.objective.nrows();
        let m = self.n_constraints();
        let mut multipliers = Array1::from_elem(m, FIRST_MULTIPLIER);
        let level = self.n_variables;
        if level < size {
            let n_pieces = self.forms.iter().filter(|form| form[[level, level]] < 0.0).count();
            for (c, form) in
                self.forms.iter().enumerate().filter(|entry| entry.1[[level, level]] < 0.0)
            {
                multipliers[self.pairs.len() + c] = -2.0 / (n_pieces as f64 * form[[level, level]]);
            }
        }
        multipliers[0] = 0.0;
        multipliers[m - 1] = 0.0;
        let rest = self.combine(&multipliers) - &*self.objective;
        let lift = 1.5 * inner(&rest, &rest).sqrt() + FIRST_MULTIPLIER;
        multipliers[m - 1] = lift;
        multipliers[0] = -lift * (1.0 + self.forms.last()?[[0, 0]]);
        let z = self.combine(&multipliers) - &*self.objective;

        let entry = |(i, j): (usize, usize)| {
            center[i] * center[j] + if i == j && i > 0 { spread } else { 0.0 }
        };
        let x = Array2::from_shape_fn((size, size), entry);
        let mut slacks = multipliers.mapv(|y| lift * spread / y);
        slacks[0] = 0.0;
        Some(Iterate {
            x,
            slacks,
            multipliers,
            z_factor: Cholesky::new(z.view())?,
            z,
            infeasibility: 1.0,
        })
    }

    /// The next iterate; `None` if rounding leaves none.
    pub(super) fn step(&self, now: &Iterate) -> Option<Iterate> {
        let inverse = now.z_factor.inverse()?;
        let system = self.newton_system(now, &inverse)?;
        let direction = |target: Array2<f64>, mut of_slacks: Array1<f64>| {
            of_slacks[0] = 1.0;
            let multipliers = system.solve((&of_slacks - &self.measure(&target)).view())?;
            let z = self.combine(&multipliers);
            let x = symmetric(&(target - now.x.dot(&z).dot(&inverse))) - &now.x;
            let mut slacks = of_slacks - &now.slacks * (1.0 + &multipliers / &now.multipliers);
            slacks[0] = 0.0;
            Some(Direction { x, slacks, multipliers, z })
        };

        let predictor = direction(Array2::zeros(now.x.dim()), Array1::zeros(now.slacks.len()))?;
        let [primal, dual] = lengths(now, &predictor);
        let matrices = inner(&(&now.x + primal * &predictor.x), &(&now.z + dual * &predictor.z));
        let scalars = (&now.slacks + primal * &predictor.slacks)
            .dot(&(&now.multipliers + dual * &predictor.multipliers));
        let gap = now.gap();
        let centering = ((matrices + scalars) / gap).clamp(0.0, 1.0).powi(2);
        let target = centering * gap / (now.x.nrows() + now.slacks.len() - 1) as f64;
        let corrector = direction(
            target * &inverse - predictor.x.dot(&predictor.z).dot(&inverse),
            (target - &predictor.slacks * &predictor.multipliers) / &now.multipliers,
        )?;

        let [primal, dual] = lengths(now, &corrector);
        let multipliers = &now.multipliers + dual * &corrector.multipliers;
        let z = self.combine(&multipliers) - &*self.objective;
        let is_sound = primal.max(dual) > 0.0 && multipliers.iter().skip(1).all(|&y| y > 0.0);
        Some(Iterate {
            x: &now.x + primal * &corrector.x,
            slacks: &now.slacks + primal * &corrector.slacks,
            multipliers,
            z_factor: Cholesky::new(z.view()).filter(|_| is_sound)?,
            z,
            infeasibility: (1.0 - primal) * now.infeasibility,
        })
    }

    /// The factor of the matrix `<A_c, X A_e Z⁻¹>`, with the slacks' part on its diagonal.
    fn newton_system(&self, now: &Iterate, inverse: &Array2<f64>) -> Option<Cholesky> {
        let m = self.n_constraints();
        let [of_x, of_inverse] =
            [&now.x, inverse].map(|matrix| self.sides.dot(matrix).dot(&self.sides.t()));
        let mut system = Array2::zeros((m, m));
        for (c, &(a, b)) in self.pairs.iter().enumerate() {
            let [xa, xb, za, zb] = [of_x.row(a), of_x.row(b), of_inverse.row(a), of_inverse.row(b)];
            for (entry, &(e, f)) in system.row_mut(c).iter_mut().zip(&self.pairs[..=c]) {
                *entry = 0.25 * ((xa[e] * zb[f] + xa[f] * zb[e]) + (xb[e] * za[f] + xb[f] * za[e]));
            }
        }
        for (c, form) in (self.pairs.len()..).zip(self.forms.iter()) {
            system.row_mut(c).assign(&self.measure(&now.x.dot(form).dot(inverse)));
        }
        (1..m).for_each(|c| system[[c, c]] += now.slacks[c] / now.multipliers[c]);
        // Only the lower triangle is read.
        DAMPINGS.into_iter().find_map(|damping| {
            system.diag_mut().mapv_inplace(|entry| entry * (1.0 + damping));
            Cholesky::new(system.view())
        })
    }
}

/// The primal and the dual step along `direction`.
fn lengths(now: &Iterate, direction: &Direction) -> [f64; 2] {
    [
        length(now.x.view(), &direction.x, &now.slacks, &direction.slacks),
        length(now.z.view(), &direction.z, &now.multipliers, &direction.multipliers),
    ]
}

fn length(
    matrix: ArrayView2<f64>,
    change: &Array2<f64>,
    scalars: &Array1<f64>,
    changes: &Array1<f64>,
) -> f64 {
    let falling = scalars.iter().zip(changes).skip(1).filter(|entry| *entry.1 < 0.0);
    let longest =
        falling.fold(1.0 / TO_BOUNDARY, |least, (value, change)| (-value / change).min(least));
    let mut trials = std::iter::successors(Some(longest), |length| Some(length * SHORTENING))
        .take(MAX_SHORTENINGS);
    let is_inside = |&length: &f64| linalg::is_positive_definite((length * change + matrix).view());
    trials.find(is_inside).map_or(0.0, |length| (TO_BOUNDARY * length).min(1.0))
}
