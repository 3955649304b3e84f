//! Linear programs by the simplex method, for those on which the interior-point method loses its digits.

use super::lagrangian::{Lagrangian, Linear};
use crate::simplex::{End, Matrix, Program, Simplex};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::{Bounds, exact_divisor, largest_term};
use pcmp_model::{Domain, Run, linalg};

/// An optimal vertex, as a step from the origin of its program.
pub(crate) struct Vertex {
    pub(crate) step: Array1<f64>,
    /// For each row. A positive one belongs to its upper side.
    multipliers: Vec<f64>,
}

impl Vertex {
    /// Minimizes `costs'step` over the rows and bounds of `domain`, where `step = x - origin`. The simplex needs a
    /// finite box, so each step is also held to its `reach` in size, unless its bounds demand more.
    pub(crate) fn find(
        domain: &Domain,
        costs: ArrayView1<f64>,
        origin: ArrayView1<f64>,
        reach: &Array1<f64>,
        run: &Run,
    ) -> Option<Self> {
        let own = Bounds { lower: &domain.lower() - &origin, upper: &domain.upper() - &origin };
        let n = Some(costs.len()).filter(|_| !own.is_empty())?;
        let [lower, upper] = [own.clamp((-reach).view()), own.clamp(reach.view())];
        let scale = Array1::from_shape_fn(n, |j| exact_divisor(lower[j].abs().max(upper[j].abs())));
        let (mut lower, mut upper) = ((lower / &scale).to_vec(), (upper / &scale).to_vec());

        let (mut rows, mut divisors, mut row_margins) = (Vec::new(), Vec::new(), Vec::new());
        for row in domain.rows() {
            let divisor = exact_divisor(largest_term(row.terms(), scale.view()));
            let terms: Vec<_> =
                row.terms().iter().map(|&(j, a)| (j, a * scale[j] / divisor)).collect();
            let [from, to] =
                [row.lower(), row.upper()].map(|limit| (limit - row.value(origin)) / divisor);
            // No point of the box takes the row this far.
            let beyond = terms.len() as f64 + 1.0;
            (from <= to && from < beyond && to > -beyond).then_some(())?;
            lower.push(from.max(-beyond));
            upper.push(to.min(beyond));
            let at_origin: f64 = row.terms().iter().map(|&(j, a)| (a * origin[j]).abs()).sum();
            row_margins.push(beyond * f64::EPSILON * (1.0 + at_origin / divisor));
            rows.push(terms);
            divisors.push(divisor);
        }
        let program = Program { matrix: Matrix::new(n, &rows), lower, upper, row_margins };

        let gains = -(&costs * &scale);
        let mut lp = Simplex::new(&program, exact_divisor(linalg::max_norm(gains.view())));
        (0..n).for_each(|j| lp.set_column(j, program.lower[j], program.upper[j], gains[j]));
        (lp.solve(f64::NEG_INFINITY, program.patience(), run) == End::Optimal).then_some(())?;
        lp.refine_point();
        Some(Self {
            step: Array1::from_shape_fn(n, |j| lp.x()[j] * scale[j]),
            multipliers: lp
                .multipliers()
                .iter()
                .zip(divisors)
                .map(|(y, divisor)| y / divisor)
                .collect(),
        })
    }

    /// The rows of `domain`, weighted by their multipliers. `bounds` hold the step.
    pub(super) fn lagrangian<'a>(
        &self,
        domain: &Domain,
        origin: ArrayView1<f64>,
        bounds: &'a Bounds,
    ) -> Lagrangian<'a> {
        let mut lagrangian = Lagrangian::over(bounds);
        for (k, (row, &weight)) in domain.rows().iter().zip(&self.multipliers).enumerate() {
            let limit = if weight > 0.0 { row.upper() } else { row.lower() };
            if weight != 0.0 && limit.is_finite() {
                lagrangian
                    .add_row(Linear::of_side(domain, k, weight.signum(), origin), weight.abs());
            }
        }
        lagrangian
    }
}
