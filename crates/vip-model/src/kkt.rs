//! The Karush-Kuhn-Tucker conditions, as a complementarity problem on a box.

use crate::{Multipliers, Operator};
use ndarray::{Array1, ArrayView1, s};
use pcmp_model::functions::{Converted, Linear, Stacked};
use pcmp_model::linalg::{self, Sparse};
use pcmp_model::scaled::{Bounds, Frame, Quadratic, exact_divisor};
use pcmp_model::{Domain, Run};
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

/// Beyond this many variables, a quadratic's least value costs more than a good scale is worth.
const MAX_AXES_SIZE: usize = 200;

/// `factor * a'x <= limit` for one side of a row, scaled by a power of two to about a unit normal.
#[derive(Clone, Debug)]
struct Side {
    row: usize,
    factor: f64,
    limit: f64,
}

/// The system `H(w) ⟂ lower <= w <= upper` for `w = (x, y)`, where `y` are the multipliers of the
/// constraints `g(x) <= 0` other than bounds, and `H = (F(x) + ∇g(x)'y, -g(x))`.
///
/// A solution has `H_i >= 0` at a lower bound, `H_i <= 0` at an upper one, and `H_i = 0` between.
#[derive(Clone, Debug)]
pub struct Kkt<'a> {
    domain: &'a Domain,
    sides: Vec<Side>,
    /// Each curved constraint about the origin, for its Hessian, and the factor that scales it.
    curved: Vec<(Quadratic, f64)>,
    bounds: Bounds,
}

/// A point `w` of a [`Kkt`] system, with `H(w)`.
#[derive(Clone, Debug)]
pub struct Iterate {
    /// The variables, then the multipliers.
    pub w: Array1<f64>,
    /// `H(w)`.
    pub h: Array1<f64>,
}

impl<'a> Kkt<'a> {
    /// The conditions over `domain`.
    pub(crate) fn new(domain: &'a Domain) -> Self {
        let mut sides = Vec::new();
        let mut lower = domain.lower().to_vec();
        for (k, row) in domain.rows().iter().enumerate() {
            let norm = row.terms().iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
            let norm = exact_divisor(norm * FRAC_1_SQRT_2);
            let is_equality = row.lower() == row.upper();
            for (sign, limit) in row.sides().take(if is_equality { 1 } else { 2 }) {
                sides.push(Side { row: k, factor: sign / norm, limit: limit / norm });
                lower.push(if is_equality { f64::NEG_INFINITY } else { 0.0 });
            }
        }
        let with_factor = |local: Quadratic| {
            if local.general().is_some() {
                let size = boundary_slope(&local, domain);
                return (local, if size.is_normal() { 1.0 / size } else { 1.0 });
            }
            let bend = linalg::max_norm(local.diagonal());
            let slope = linalg::norm(local.linear());
            // About the length of the gradient on the boundary.
            let bottom =
                (local.linear().len() <= MAX_AXES_SIZE).then(|| local.principal_axes().bottom());
            let least = bottom.map_or(Some(local.constant()), |bottom| Some(bottom?.1));
            let size = least.map_or(slope, |least| (2.0 * bend * least.abs()).sqrt());
            (local, if size.is_normal() { 1.0 / size } else { 1.0 })
        };
        let origin = || Frame::at(Array1::zeros(domain.dimension()));
        let curved: Vec<_> =
            domain.curved().iter().map(|g| with_factor(g.in_frame(&origin()))).collect();
        lower.resize(lower.len() + curved.len(), 0.0);
        let mut upper = domain.upper().to_vec();
        upper.resize(lower.len(), f64::INFINITY);
        Self { domain, sides, curved, bounds: Bounds { lower: lower.into(), upper: upper.into() } }
    }

    /// The number of variables `x`.
    pub fn n_variables(&self) -> usize {
        self.domain.dimension()
    }

    /// The length of `w`.
    pub fn size(&self) -> usize {
        self.bounds.lower.len()
    }

    /// The bounds of `w`.
    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// The constraints `g`, with one output for each multiplier.
    pub(crate) fn constraints(&self) -> Stacked {
        let slopes = self.sides.iter().enumerate().flat_map(|(k, side)| {
            self.domain.rows()[side.row].terms().iter().map(move |&(j, a)| (k, j, side.factor * a))
        });
        let constants = self.sides.iter().map(|side| -side.limit).collect();
        let rows: Arc<dyn Operator> = Arc::new(Linear { slopes: slopes.collect(), constants });
        let curved = self.domain.curved().iter().zip(&self.curved).map(|(g, &(_, factor))| {
            let given = Arc::new(g.clone());
            Arc::new(Converted { given, units: None, factors: vec![factor] }) as Arc<dyn Operator>
        });
        Stacked::new([rows].into_iter().chain(curved))
    }

    /// `x`, within its bounds, followed by zero multipliers.
    pub fn extend(&self, x: ArrayView1<f64>) -> Array1<f64> {
        let mut w = Array1::zeros(self.size());
        w.slice_mut(s![..x.len()]).assign(&x);
        self.bounds.clamp(w.view())
    }

    /// The point `w` for `x` and its `multipliers`.
    pub fn join(&self, x: ArrayView1<f64>, multipliers: &Multipliers) -> Array1<f64> {
        let mut w = self.join_rows(x, multipliers.rows.view());
        let curved = self.curved.iter().zip(&multipliers.curved).map(|((_, factor), y)| y / factor);
        (x.len() + self.sides.len()..).zip(curved).for_each(|(k, y)| w[k] = y.max(0.0));
        w
    }

    /// The point `w` for `x` and the multipliers of the `rows`, with none for curved constraints.
    pub fn join_rows(&self, x: ArrayView1<f64>, rows: ArrayView1<f64>) -> Array1<f64> {
        let rows = self.sides.iter().map(|side| rows[side.row] / side.factor);
        let w = x.iter().copied().chain(rows).chain(self.curved.iter().map(|_| 0.0));
        self.bounds.clamp(w.collect::<Array1<f64>>().view())
    }

    /// `w` with `H(w)`, given the operator's `value` at its `x`.
    pub fn iterate(&self, w: Array1<f64>, value: ArrayView1<f64>) -> Iterate {
        let n = self.n_variables();
        let x = w.slice(s![..n]);
        let mut h = Array1::zeros(self.size());
        h.slice_mut(s![..n]).assign(&value);
        for (k, side) in (n..).zip(&self.sides) {
            let row = &self.domain.rows()[side.row];
            row.terms().iter().for_each(|&(j, a)| h[j] += w[k] * side.factor * a);
            h[k] = side.limit - side.factor * row.value(x);
        }
        for (k, (g, (_, factor))) in
            (n + self.sides.len()..).zip(self.domain.curved().iter().zip(&self.curved))
        {
            h.slice_mut(s![..n]).scaled_add(w[k] * factor, &g.gradient(x));
            h[k] = -factor * g.value(x);
        }
        Iterate { w, h }
    }

    /// The Jacobian of `H` at `w`, given the operator's at its `x`.
    pub fn jacobian(&self, w: ArrayView1<f64>, mut matrix: Sparse) -> Sparse {
        let n = self.n_variables();
        matrix.add(self.size() - 1, self.size() - 1, 0.0);
        for (k, side) in (n..).zip(&self.sides) {
            for &(j, a) in self.domain.rows()[side.row].terms() {
                matrix.add(j, k, side.factor * a);
                matrix.add(k, j, -side.factor * a);
            }
        }
        for (k, (g, (local, factor))) in
            (n + self.sides.len()..).zip(self.domain.curved().iter().zip(&self.curved))
        {
            for (j, slope) in g.gradient(w.slice(s![..n])).into_iter().enumerate() {
                matrix.add(j, k, factor * slope);
                matrix.add(k, j, -factor * slope);
            }
            for (i, j, entry) in local.hessian_at(w.slice(s![..n])) {
                matrix.add(i, j, w[k] * factor * entry);
            }
        }
        matrix
    }

    /// `w - clamp(w - H)`, computed so that a small `H` is not lost beside a large `w`.
    pub(crate) fn errors(&self, at: &Iterate) -> Array1<f64> {
        let Bounds { lower, upper } = &self.bounds;
        Array1::from_shape_fn(self.size(), |i| {
            at.h[i].min(at.w[i] - lower[i]).max(at.w[i] - upper[i])
        })
    }

    /// The largest of the [`errors`](Self::errors).
    pub fn error(&self, at: &Iterate) -> f64 {
        linalg::max_norm(self.errors(at).view())
    }

    /// Whether each of the [`errors`](Self::errors) is within `share` of its own terms.
    pub(crate) fn is_nearly_met(&self, at: &Iterate, jacobian: &Sparse, share: f64) -> bool {
        let sizes = crate::near::term_sizes(jacobian, &at.w);
        let errors = self.errors(at);
        (0..self.size()).all(|i| errors[i] == 0.0 || at.h[i].abs() <= share * sizes[i])
    }

    /// The bound that each entry of `w` is taken to end on, if any: where `w - weights * H` is beyond it.
    pub fn guess_bounds(&self, at: &Iterate, weights: Option<&Array1<f64>>) -> Vec<Option<f64>> {
        let guess = |i: usize| {
            let (lower, upper) = (self.bounds.lower[i], self.bounds.upper[i]);
            let step = at.h[i] * weights.map_or(1.0, |weights| weights[i]);
            if step > at.w[i] - lower || lower == upper {
                Some(lower)
            } else {
                (step < at.w[i] - upper).then_some(upper)
            }
        };
        (0..self.size()).map(guess).collect()
    }

    /// The Newton point with the `guess`ed entries on their bounds and `H = 0` for the others. It
    /// may lie outside the bounds. `damping` keeps redundant constraints and flat directions from
    /// making the system singular.
    pub fn active_set_step(
        &self,
        at: &Iterate,
        jacobian: &Sparse,
        guess: &[Option<f64>],
        damping: f64,
        run: &Run,
    ) -> Option<Array1<f64>> {
        let free: Vec<usize> = (0..self.size()).filter(|&i| guess[i].is_none()).collect();
        let mut next = Array1::from_shape_fn(self.size(), |i| guess[i].unwrap_or(at.w[i]));
        if free.is_empty() {
            return Some(next);
        }
        let mut position = vec![usize::MAX; self.size()];
        free.iter().enumerate().for_each(|(k, &i)| position[i] = k);
        let mut matrix = Sparse::new(free.len());
        let mut rhs = free.iter().map(|&i| -at.h[i]).collect::<Array1<f64>>();
        for &(i, j, entry) in jacobian.entries().iter().filter(|triple| guess[triple.0].is_none()) {
            match guess[j] {
                None => matrix.add(position[i], position[j], entry),
                Some(bound) => rhs[position[i]] -= entry * (bound - at.w[j]),
            }
        }
        (0..free.len()).for_each(|k| matrix.add(k, k, damping));
        free.iter()
            .zip(matrix.into_factors(run)?.solve(rhs.view())?)
            .for_each(|(&i, step)| next[i] += step);
        Some(next)
    }

    /// The multipliers of `at` in the domain's own terms.
    pub(crate) fn multipliers(&self, at: &Iterate) -> Multipliers {
        let n = self.n_variables();
        let mut rows = Array1::zeros(self.domain.rows().len());
        (n..).zip(&self.sides).for_each(|(k, side)| rows[side.row] += side.factor * at.w[k]);
        let curved = (n + self.sides.len()..)
            .zip(&self.curved)
            .map(|(k, (_, factor))| factor * at.w[k])
            .collect();
        let is_held = |j: usize| {
            at.w[j] == if at.h[j] > 0.0 { self.bounds.lower[j] } else { self.bounds.upper[j] }
        };
        Multipliers {
            bounds: (0..n).map(|j| if is_held(j) { at.h[j] } else { 0.0 }).collect(),
            rows,
            curved,
        }
    }
}

/// About the length of the gradient of a constraint `g` on its boundary. That is looked for along a diagonal, from the point of
/// the bounds that is nearest to the origin.
fn boundary_slope(g: &Quadratic, domain: &Domain) -> f64 {
    let start = Bounds::of(domain).clamp(Array1::zeros(domain.dimension()).view());
    let slope_toward = |sign: f64| {
        let direction = Array1::from_elem(start.len(), sign);
        let step = Some(g.exit_step(start.view(), direction.view(), 0.0))
            .filter(|step| step.is_finite())?;
        Some(linalg::norm(g.gradient((direction * step + &start).view()).view()))
    };
    [1.0, -1.0]
        .into_iter()
        .filter_map(slope_toward)
        .filter(|slope| slope.is_normal())
        .fold(f64::INFINITY, f64::min)
}
