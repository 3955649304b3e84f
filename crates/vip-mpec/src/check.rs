//! The test that every returned point passes, on the problem as given.

use crate::Stationarity;
use crate::branch::nearest_pattern;
use crate::system::{System, nonzeros};
use ndarray::{Array1, ArrayView1};
use pcmp_model::Domain;
use pcmp_model::linalg::Sparse;
use vip_model::{Function, Method, Pair, Search};

/// An excess this small beside a constraint's terms is rounding.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Twice Newton's step must leave at most this share of a nonlinear constraint's excess. Toward a
/// pole or along a tail it leaves more than 0.13.
const LEFTOVER: f64 = 0.1;

/// Objectives that agree to this share are a tie.
const TIE: f64 = 1e-9;

/// The linearizations that may take a point onto nonlinear constraints.
const MAX_LANDINGS: usize = 3;

/// A point that passed the check, in the user's units.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub(crate) v: Array1<f64>,
    pub(crate) objective: f64,
    pub(crate) residual: f64,
    pub(crate) distance: f64,
    /// Known only of the local method's points.
    pub(crate) stationarity: Option<Stationarity>,
}

impl Checked {
    /// By the objective, or where that is a tie, by the kind of stationarity.
    pub(crate) fn is_better_than(&self, other: &Self) -> bool {
        let is_tie = (self.objective - other.objective).abs() <= TIE * other.objective.abs();
        if is_tie {
            self.stationarity > other.stationarity
        } else {
            self.objective < other.objective
        }
    }
}

impl System<'_> {
    /// The point with the `x` of `w` and the equilibrium next to its `y`, if there is one and it meets
    /// the leader's constraints.
    pub(crate) fn check(&self, w: &Array1<f64>) -> Option<Checked> {
        match self.given {
            Some((given, rescaled)) => {
                given.check_in(&rescaled.to_given(self, given, w)?, rescaled.units.view())
            }
            None => self.check_in(w, Array1::ones(self.problem.dimension()).view()),
        }
    }

    /// [`check`](Self::check), after `w` is moved onto the constraints that it nearly meets.
    pub(crate) fn land(&self, w: &Array1<f64>) -> Option<Checked> {
        let mut w = w.clone();
        for _ in 0..MAX_LANDINGS {
            let settled =
                self.face_at(&w).and_then(|face| pcmp_lp::settle(&face, w.view(), self.run));
            let Some(next) = settled.filter(|next| *next != w) else { break };
            w = next;
            if self.problem.is_affine() {
                break;
            }
        }
        self.check(&w)
    }

    /// The linearized constraints, with each pair in the state that `w` is nearest to.
    fn face_at(&self, w: &Array1<f64>) -> Option<Domain> {
        let pairs = self.pairs(w)?;
        Pair::restrict(&pairs, &nearest_pattern(&pairs, w), self.linearized_base(w)?)
    }

    fn check_in(&self, w: &Array1<f64>, units: ArrayView1<f64>) -> Option<Checked> {
        let problem = self.problem;
        let bounds = self.problem.bounds();
        let v = Some(bounds.clamp(self.v_of(w))).filter(|_| !bounds.is_empty())?;
        let (follower, multipliers) = self.follower_at(&v, w)?;
        let search = Search::new(&follower, self.settings.tolerance, self.run).ok()?;
        let first = search.kkt().join_rows(v.view(), multipliers.view());
        let found = search.confirm(&first, Method::Newton)?;
        let is_admitted = |v: &Array1<f64>| {
            bounds.clamp(v.view()) == v && self.meets_leader(v, units) == Some(true)
        };
        let distance = found.distance?;
        if is_admitted(&found.x) {
            let objective = problem.objective(found.x.view())?;
            return Some(Checked {
                v: found.x,
                objective,
                residual: found.residual,
                distance,
                stationarity: None,
            });
        }
        // The last digits of the equilibrium may just break a constraint that `v` meets.
        let shifts = (&found.x - &v).abs();
        let is_as_good = shifts.iter().zip(&found.blur).all(|(shift, blur)| shift <= blur);
        (is_as_good && is_admitted(&v)).then_some(())?;
        Some(Checked {
            objective: problem.objective(v.view())?,
            residual: search.check(&first, Method::Newton)?.residual.min(f64::MAX),
            distance: distance + pcmp_model::linalg::max_norm(shifts.view()),
            v: v + 0.0,
            stationarity: None,
        })
    }

    /// The follower's inequality over all variables, with `x` fixed, and its rows' multipliers in `w`.
    /// As `x` stays a variable, its rounding counts like that of any other term.
    fn follower_at(
        &self,
        v: &Array1<f64>,
        w: &Array1<f64>,
    ) -> Option<(vip_model::Problem, Array1<f64>)> {
        let problem = self.problem;
        let first = self.problem.n_leader();
        let mut domain = Domain::free(v.len());
        for j in 0..v.len() {
            let own = &problem.follower.domain;
            let (lower, upper) =
                if j < first { (v[j], v[j]) } else { (own.lower()[j], own.upper()[j]) };
            domain.add_sparse_row([(j, 1.0)], lower, upper).ok()?;
        }
        let of_rows = self.multipliers(w);
        let mut multipliers = Vec::new();
        for (k, (terms, lower, upper)) in self.follower_rows(v.view())?.into_iter().enumerate() {
            domain.add_sparse_row(terms, lower, upper).ok()?;
            // A row of one term may have become a bound.
            multipliers.resize(domain.rows().len(), of_rows[k]);
        }
        let map = problem.operator.clone();
        let other_map = problem.operator.clone();
        let value = move |v: ArrayView1<f64>| {
            let own = map.value(v).unwrap_or_default();
            std::iter::repeat_n(0.0, first).chain(own).collect()
        };
        let jacobian = move |v: ArrayView1<f64>| {
            let mut whole = Sparse::new(v.len());
            other_map
                .slopes(v)
                .into_iter()
                .flatten()
                .for_each(|(i, j, slope)| whole.add(first + i, j, slope));
            whole
        };
        let operator = Function::new(v.len(), value).with_sparse_jacobian(jacobian);
        Some((vip_model::Problem::new(operator, domain).ok()?, multipliers.into()))
    }

    /// Linear constraints must hold up to rounding. Others may also hold only a step away, of at most
    /// the tolerance in each variable's own unit.
    fn meets_leader(&self, v: &Array1<f64>, units: ArrayView1<f64>) -> Option<bool> {
        let leader = &self.problem.leader;
        let terms = |gradient: &[(usize, f64)]| -> f64 {
            gradient.iter().map(|&(j, slope)| (slope * v[j]).abs()).sum()
        };
        let is_rounding =
            |excess: f64, gradient: &[(usize, f64)]| excess <= ROUNDING * terms(gradient);
        let reach = pcmp_model::linalg::max_norm((v / &units).view()).max(1.0);
        let holds = |excess_at: &dyn Fn(&Array1<f64>) -> Option<f64>,
                     excess: f64,
                     gradient: &[(usize, f64)]| {
            let square: f64 = gradient.iter().map(|&(j, slope)| (slope * units[j]).powi(2)).sum();
            // Far out, a product is so steep in its small factor that a short step would excuse anything.
            let size = terms(gradient).max(square.sqrt() / reach).min(square.sqrt());
            let is_short = excess <= self.settings.tolerance * size;
            let is_real = || {
                let mut beyond = v.clone();
                for &(j, slope) in gradient {
                    beyond[j] -= 2.0 * excess / square * slope * units[j].powi(2);
                }
                excess_at(&beyond).is_some_and(|left| left <= LEFTOVER * excess)
            };
            is_rounding(excess, gradient) || (is_short && is_real())
        };
        let meets_rows = leader.domain.rows().iter().all(|row| {
            let value = row.value(v.view());
            row.sides().all(|(sign, limit)| is_rounding(sign * value - limit, row.terms()))
        });
        let meets_curved = leader.domain.curved().iter().all(|g| {
            let gradient = nonzeros(g.gradient(v.view()).view());
            holds(&|v| Some(g.value(v.view())), g.value(v.view()), &gradient)
        });
        let values = leader.values(v.view())?;
        let gradients = leader.functions().gradients(v.view())?;
        let meets_functions =
            leader.floors().zip(gradients).enumerate().all(|(k, (floor, mut gradient))| {
                let sign = if values[k] < floor { -1.0 } else { 1.0 };
                gradient.iter_mut().for_each(|term| term.1 *= sign);
                holds(&|v| Some(sign * leader.values(v.view())?[k]), sign * values[k], &gradient)
            });
        Some(meets_rows && meets_curved && meets_functions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Constraints, Map, Problem, Settings};
    use ndarray::array;
    use pcmp_model::Control;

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
        let meets = |v| system.meets_leader(&v, Array1::ones(3).view()).unwrap();
        assert!(!meets(array![0.0, 1e12, 0.0]));
        assert!(meets(array![7e-10, 1e12, 0.0]));
        assert!(meets(array![7.0 + 1e-9, 100.0, 0.0]));
    }
}
