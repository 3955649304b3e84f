//! Newton's method on the constraints that are active at a local maximum.

use ndarray::{Array1, Array2, ArrayView1, s};
use pcmp_model::linalg::{self, Sparse};
use pcmp_model::scaled::{Halfspace, Quadratic, Scaled};

/// Distances within which a constraint is guessed to be active.
const GUESSES: [f64; 3] = [1e-7, 1e-4, 1e-2];

const MAX_STEPS: usize = 12;

/// Beyond this many free variables, the dense steps cost more than the digits are worth.
const MAX_FREE_VARIABLES: usize = 300;

/// Near a sharp corner, lying outside the domain gains up to this many times the distance.
const LEVERAGE: f64 = 1e2;

/// A distance from the domain that rounding explains.
const EXACT: f64 = 1e-14;

/// A later guess must gain this much: more than rounding.
const LEAST_GAIN: f64 = 1e-13;

/// After a step this short, the next would be below rounding.
const CONVERGED: f64 = 1e-12;

/// A solution this many times its right side comes from a singular system.
const WILD: f64 = 1e4;

/// The local maximum that `z` approximates, to full precision; or `z` if none is found nearby.
pub fn polish(scaled: &Scaled, z: ArrayView1<f64>) -> Array1<f64> {
    let region = scaled.region();
    let value = scaled.value(z);
    let lowest = scaled.pieces().iter().find(|piece| piece.value(z) <= value);
    // A point slightly outside the domain owes some of its value to that.
    let debt = (LEVERAGE * region.violation(z) + EXACT) * lowest.map_or(0.0, Quadratic::magnitude);
    let mut best = z.to_owned();
    let mut best_value = value - debt;
    let mut previous = (0, 0);
    for distance in GUESSES {
        let face = Face::near(scaled, z, distance);
        let shape = (face.free.len(), face.equations.len());
        if std::mem::replace(&mut previous, shape) == shape || shape.0 > MAX_FREE_VARIABLES {
            continue;
        }
        let Some(point) = face.solve().filter(|point| region.violation(point.view()) <= EXACT)
        else {
            continue;
        };
        let value = scaled.value(point.view());
        if value >= best_value {
            best = point;
            best_value = value + LEAST_GAIN * scaled.size(value);
        }
    }
    best
}

/// A constraint of "maximize `t` with `t <= f_i(z)` and `z` in the domain", held as an equation.
enum Equation<'a> {
    Piece(&'a Quadratic),
    Row(&'a Halfspace),
    Curved(&'a Quadratic),
}

impl Equation<'_> {
    /// The constraint as `value <= 0`: its value, gradient in `z`, and slope in `t`.
    fn at(&self, z: ArrayView1<f64>, t: f64) -> (f64, Array1<f64>, f64) {
        match self {
            Self::Piece(f) => (t - f.value(z), -f.gradient(z), 1.0),
            Self::Row(row) => (row.excess(z), row.normal.clone(), 0.0),
            Self::Curved(g) => (g.value(z), g.gradient(z), 0.0),
        }
    }

    fn hessian(&self) -> Option<(f64, &Quadratic)> {
        match self {
            Self::Piece(f) => Some((-1.0, f)),
            Self::Row(_) => None,
            Self::Curved(g) => Some((1.0, g)),
        }
    }
}

/// A guess of the active set.
struct Face<'a> {
    /// The point, with the variables that are not free put on their bounds.
    z: Array1<f64>,
    t: f64,
    /// The unit of `t` in the linear systems.
    t_scale: f64,
    free: Vec<usize>,
    equations: Vec<Equation<'a>>,
    /// Those of the last step.
    multipliers: Option<Array1<f64>>,
}

impl<'a> Face<'a> {
    fn near(scaled: &'a Scaled, point: ArrayView1<f64>, distance: f64) -> Self {
        let region = scaled.region();
        let t = scaled.value(point);
        let mut z = point.to_owned();
        let mut free = Vec::new();
        for j in 0..z.len() {
            let ends = [region.bounds().lower[j], region.bounds().upper[j]];
            match ends.into_iter().find(|end| (end - z[j]).abs() <= distance) {
                Some(end) => z[j] = end,
                None => free.push(j),
            }
        }
        let lowest = scaled.pieces().iter().find(|piece| piece.value(point) <= t);
        let t_scale = lowest.map_or(0.0, Quadratic::variation).max(f64::MIN_POSITIVE);
        let all = (scaled.pieces().iter().map(Equation::Piece))
            .chain(region.rows().iter().map(Equation::Row))
            .chain(region.curved().iter().map(Equation::Curved));
        let with_distance = |equation: Equation<'a>| {
            let (value, gradient, slope) = equation.at(point, t);
            (-value / (linalg::norm(gradient.view()) + slope * t_scale), equation)
        };
        let mut near: Vec<_> = all.map(with_distance).filter(|entry| entry.0 <= distance).collect();
        // A degenerate point can have thousands; the nearest few determine it.
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate(4 * z.len() + 8);
        let equations = near.into_iter().map(|entry| entry.1).collect();
        Self { z, t, t_scale, free, equations, multipliers: None }
    }

    fn solve(mut self) -> Option<Array1<f64>> {
        for _ in 0..MAX_STEPS {
            let step = self.newton_step()?;
            self.free.iter().zip(&step).for_each(|(&j, change)| self.z[j] += change);
            self.t += self.t_scale * step[self.free.len()];
            if linalg::max_norm(step.view()) <= CONVERGED {
                break;
            }
        }
        Some(self.z)
    }

    /// The change of the free variables and of `t`.
    fn newton_step(&mut self) -> Option<Array1<f64>> {
        let k = self.free.len() + 1;
        let m = self.equations.len();
        let mut jacobian = Array2::zeros((m, k));
        let mut residual = Array1::zeros(m);
        let mut norms = Array1::zeros(m);
        for (i, equation) in self.equations.iter().enumerate() {
            let (value, gradient, slope) = equation.at(self.z.view(), self.t);
            norms[i] =
                (linalg::norm(gradient.view()) + slope * self.t_scale).max(f64::MIN_POSITIVE);
            let entries = self.free.iter().map(|&j| gradient[j]).chain([slope * self.t_scale]);
            jacobian
                .row_mut(i)
                .iter_mut()
                .zip(entries)
                .for_each(|(to, entry)| *to = entry / norms[i]);
            residual[i] = -value / norms[i];
        }
        // Convex pieces peak where equations alone fix the point, unless the boundary is curved.
        if !self.equations.iter().any(|equation| matches!(equation, Equation::Curved(_))) {
            return linalg::least_squares(jacobian.view(), residual.view());
        }
        let mut rhs = Array1::zeros(k + m);
        rhs[k - 1] = 1.0;
        let multipliers = match self.multipliers.take() {
            Some(multipliers) => multipliers * &norms,
            None => solve(&jacobian.dot(&jacobian.t()), jacobian.column(k - 1))?,
        };
        let mut system = Array2::zeros((k + m, k + m));
        for (i, equation) in self.equations.iter().enumerate() {
            let Some((sign, function)) = equation.hessian() else { continue };
            for (a, b, entry) in function.hessian_at(self.z.view()) {
                if let (Ok(a), Ok(b)) = (self.free.binary_search(&a), self.free.binary_search(&b)) {
                    system[[a, b]] += sign * multipliers[i] * entry / norms[i];
                }
            }
        }
        system.slice_mut(s![k.., ..k]).assign(&jacobian);
        system.slice_mut(s![..k, k..]).assign(&jacobian.t());
        // Solving for the change of the multipliers keeps the right side, and its error, small.
        rhs.slice_mut(s![..k]).scaled_add(-1.0, &jacobian.t().dot(&multipliers));
        rhs.slice_mut(s![k..]).assign(&residual);
        let step = solve(&system, rhs.view())?;
        self.multipliers = Some((multipliers + step.slice(s![k..])) / norms);
        Some(step.slice_move(s![..k]))
    }
}

/// LU factors are much cheaper than least squares, but at a degenerate point they give a wild answer.
fn solve(matrix: &Array2<f64>, rhs: ArrayView1<f64>) -> Option<Array1<f64>> {
    let is_tame = |x: &Array1<f64>| linalg::max_norm(x.view()) <= WILD * linalg::max_norm(rhs);
    let x = Sparse::from_dense(matrix.view()).solve(rhs).filter(is_tame);
    x.or_else(|| linalg::least_squares(matrix.view(), rhs))
}
