//! The check of the leader's constraints.

use crate::branch::nearest_pattern;
use crate::problem::join;
use crate::system::System;
use crate::terms::nonzeros;
use ndarray::{Array1, ArrayView1, s};
use pcmp_model::linalg;
use pcmp_model::pcmp_check::{Constraint, DATA_ROUNDING, Feasible, Margins};
use vip_model::Pair;

/// The relative error of a point. It has been solved for twice: on the constraints, and then for its
/// equilibrium.
pub(crate) const ROUNDING: f64 = 4.0 * DATA_ROUNDING;

/// Twice Newton's step must leave at most this share of a nonlinear constraint's excess. Toward a
/// pole, or where the function only tends to zero, it leaves more than `exp(-2)`.
const LEFTOVER: f64 = 0.1;

impl System<'_> {
    /// Checks the bounds and the leader's constraints at `v`, whose multipliers are those of `w`.
    ///
    /// Linear constraints must hold up to rounding. Others may also hold only a step away, of at most
    /// the tolerance in each variable's own unit.
    pub(crate) fn admit(
        &self,
        v: ArrayView1<f64>,
        w: &Array1<f64>,
        units: ArrayView1<f64>,
    ) -> Option<Feasible> {
        let bounds = self.problem.bounds();
        let explained = |j: usize| {
            // An affine problem has a test of far points below, and needs no such excuses.
            let may_be_far = !self.problem.is_affine();
            let start =
                self.problem.start.as_ref().filter(|_| may_be_far).map_or(0.0, |start| start[j]);
            let is_on_bound = may_be_far && (v[j] == bounds.lower[j] || v[j] == bounds.upper[j]);
            let nearest =
                if is_on_bound { v[j] } else { 0.0_f64.max(bounds.lower[j]).min(bounds.upper[j]) };
            units[j].max(nearest.abs()).max(start.abs())
        };
        self.admit_with_sizes(v, units, &(0..v.len()).map(explained).collect::<Vec<_>>()).or_else(
            || {
                let far = self
                    .problem
                    .is_affine()
                    .then(|| self.admit_with_sizes(v, units, &v.to_vec()))??;
                (!self.is_on_empty_face(&join(v, w.slice(s![v.len()..self.width()])))?)
                    .then_some(far)
            },
        )
    }

    fn admit_with_sizes(
        &self,
        v: ArrayView1<f64>,
        units: ArrayView1<f64>,
        sizes: &[f64],
    ) -> Option<Feasible> {
        let leader = &self.problem.leader;
        let bounds = self.problem.bounds();
        let (point, no_steps) = (v.to_vec(), vec![0.0; v.len()]);
        let exactly = Margins { steps: &no_steps, rounding: ROUNDING, sizes };
        let mut set = leader.domain.as_set();
        set.bounds = bounds.lower.into_iter().zip(bounds.upper).collect();
        let curved = std::mem::take(&mut set.constraints);
        set.admit(&point, exactly)?;

        let (at_most_zero, zero) =
            (leader.at_most_zero.with_differences(), leader.zero.with_differences());
        set.rows.clear();
        set.constraints = curved;
        set.constraints.extend([Constraint::AtMostZero(&*at_most_zero), Constraint::Zero(&*zero)]);
        set.admit(&point, exactly).or_else(|| {
            // Far out, a product is so steep in its small factor that a step of one unit would excuse anything.
            let reach = linalg::max_norm((&v / &units).view()).max(1.0);
            let step =
                |j: usize| self.settings.tolerance * v[j].abs().clamp(units[j] / reach, units[j]);
            let steps: Vec<f64> = (0..v.len()).map(step).collect();
            let feasible = set.admit(&point, Margins { steps: &steps, ..exactly })?;
            self.steps_reach_constraints(v, units)?.then_some(feasible)
        })
    }

    /// Whether each nonlinear constraint that `v` breaks by more than rounding does hold about where its
    /// linearization does.
    fn steps_reach_constraints(&self, v: ArrayView1<f64>, units: ArrayView1<f64>) -> Option<bool> {
        let leader = &self.problem.leader;
        let reaches = |excess_at: &dyn Fn(ArrayView1<f64>) -> Option<f64>,
                       excess: f64,
                       gradient: &[(usize, f64)]| {
            let terms: f64 = gradient.iter().map(|&(j, slope)| (slope * v[j]).abs()).sum();
            let square: f64 = gradient.iter().map(|&(j, slope)| (slope * units[j]).powi(2)).sum();
            excess <= ROUNDING * terms || {
                let mut beyond = v.to_owned();
                for &(j, slope) in gradient {
                    beyond[j] -= 2.0 * excess / square * slope * units[j].powi(2);
                }
                excess_at(beyond.view()).is_some_and(|left| left <= LEFTOVER * excess)
            }
        };
        let reaches_curved = (leader.domain.curved().iter())
            .all(|g| reaches(&|v| Some(g.value(v)), g.value(v), &nonzeros(g.gradient(v).view())));
        let values = leader.values(v)?;
        let gradients = leader.functions().gradients(v)?;
        let reaches_functions =
            leader.floors().zip(gradients).enumerate().all(|(k, (floor, mut gradient))| {
                let sign = if values[k] < floor { -1.0 } else { 1.0 };
                gradient.iter_mut().for_each(|term| term.1 *= sign);
                reaches(&|v| Some(sign * leader.values(v)?[k]), sign * values[k], &gradient)
            });
        Some(reaches_curved && reaches_functions)
    }

    /// Whether the constraints of an affine problem contradict each other, with each pair in the state that
    /// `w` is nearest to. Far from the origin they may still hold up to rounding.
    fn is_on_empty_face(&self, w: &Array1<f64>) -> Option<bool> {
        let origin = Array1::zeros(w.len());
        let pairs = self.pairs(&origin)?;
        let face =
            Pair::restrict(&pairs, &nearest_pattern(&pairs, w), self.linearized_base(&origin)?)?;
        Some(pcmp_lp::prove_empty(&face, self.run).is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Constraints, Map, Problem, Settings};
    use ndarray::array;
    use pcmp_model::{Control, Domain};

    #[test]
    fn a_huge_factor_does_not_excuse_a_product_that_is_zero() {
        let product = Map::new(1, |v| array![v[0] * v[1] - 700.0]);
        let problem = Problem::new(
            Map::new(1, |v| array![v[0]]),
            Constraints::new(Domain::free(3)).zero(product),
            Map::affine(array![[0.0, 0.0, 1.0]], array![0.0]),
            Constraints::new(Domain::free(3)),
        )
        .unwrap();
        let settings = Settings::default();
        let control = Control::new();
        let run = control.start();
        let system = System::new(&problem, &settings, &run);
        let meets = |v: Array1<f64>| system.admit(v.view(), &v, Array1::ones(3).view()).is_some();
        assert!(!meets(array![0.0, 1e12, 0.0]));
        assert!(meets(array![7e-10, 1e12, 0.0]));
        assert!(meets(array![7.0 + 1e-9, 100.0, 0.0]));
    }
}
