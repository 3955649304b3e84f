//! The check that an objective is unbounded.
//!
//! Where terms must cancel, they do so up to their rounding. Where they must not, they must exceed it.

use super::{Constraint, Feasible, Set, constant_hessian, slopes_at};
use crate::sum::Sum;
use crate::{Function, Interval};

/// A proof that objectives grow without limit on a set. Only [`Set::prove_unbounded`] makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ray(());

/// A function along `x + t d`.
struct Course {
    /// The derivative by `t` at 0.
    slope: Interval,
    /// The second derivative.
    curvature: Interval,
    /// Whether `Q d = 0` for the Hessian `Q`, so that the slope is the same from every point.
    is_linear: bool,
}

impl Set<'_> {
    /// Checks that all `objectives` grow without limit from the `start` along the `ray`. Each has one
    /// output, and is convex or quadratic. The set's constraints must be convex quadratics.
    ///
    /// The growth may need a curve, as that of `x` does over `y >= x^2`. So directions may be `slackening`:
    /// they lower no objective, and a constraint that falls along one can be restored by it, whatever the
    /// later directions and the ray do to it.
    pub fn prove_unbounded(
        &self,
        objectives: &[&dyn Function],
        start: &Feasible,
        slackening: &[Vec<f64>],
        ray: &[f64],
    ) -> Option<Ray> {
        let x = Some(start.point()).filter(|x| x.len() == self.bounds.len())?;
        let mut binding = self.constraints.clone();
        for direction in slackening {
            binding = self.still_binding(&binding, x, direction)?;
            for &objective in objectives {
                let course = Course::of(objective, x, direction)?;
                (course.is_linear && course.slope.upper >= 0.0).then_some(())?;
            }
        }
        self.still_binding(&binding, x, ray)?;
        for &objective in objectives {
            let Course { slope, curvature, .. } = Course::of(objective, x, ray)?;
            (curvature.lower > 0.0 || (curvature.upper >= 0.0 && slope.lower > 0.0))
                .then_some(())?;
        }
        Some(Ray(()))
    }

    /// Those of the `constraints` that do not fall along `d`; `None` unless `d` keeps them, the bounds
    /// and the rows.
    fn still_binding<'a>(
        &self,
        constraints: &[Constraint<'a>],
        x: &[f64],
        d: &[f64],
    ) -> Option<Vec<Constraint<'a>>> {
        let keeps = |slope: Interval, lower: f64, upper: f64| {
            slope.is_finite()
                && (slope.lower <= 0.0 || upper == f64::INFINITY)
                && (slope.upper >= 0.0 || lower == f64::NEG_INFINITY)
        };
        let keeps_linear = d.len() == x.len()
            && d.iter().zip(&self.bounds).all(|(&d, end)| keeps(Interval::point(d), end.0, end.1))
            && (self.rows.iter())
                .all(|row| keeps(Sum::dot(row.terms, d).within_rounding(), row.lower, row.upper));
        keeps_linear.then_some(())?;
        let mut binding = Vec::new();
        for &constraint in constraints {
            let Constraint::Convex(function) = constraint else { return None };
            let course = Course::of(function, x, d)?;
            (course.is_linear && course.slope.lower <= 0.0).then_some(())?;
            binding.extend((course.slope.upper >= 0.0).then_some(constraint));
        }
        Some(binding)
    }
}

impl Course {
    /// A function that is not quadratic is convex, so its tangent serves as a lower bound.
    fn of(function: &dyn Function, x: &[f64], d: &[f64]) -> Option<Self> {
        let point = Interval::point;
        let (mut slope, mut curvature) = (Sum::ZERO, Sum::ZERO);
        slopes_at(function, x)?
            .into_iter()
            .for_each(|(_, j, entry)| slope.add(entry * point(d[j])));
        let hessian = constant_hessian(function, x);
        let mut products = vec![Sum::ZERO; d.len()];
        for &(i, j, entry) in hessian.iter().flatten() {
            products[i].add(entry * point(d[j]));
            curvature.add(point(d[i]) * entry * point(d[j]));
            // The gradient `Q x + c` is a sum too.
            slope.size += entry.magnitude() * (x[i] * d[j]).abs();
        }
        let course = Self {
            slope: slope.within_rounding(),
            curvature: curvature.within_rounding(),
            is_linear: hessian.is_some() && products.into_iter().all(Sum::cancels),
        };
        (course.slope.is_finite() && course.curvature.is_finite()).then_some(course)
    }
}
