//! Solutions at a kink of a constraint, such as the apex of a cone, where no gradient meets the KKT conditions.
//!
//! The constraint gives way to some of its tangents, which bound a larger set. A solution on that set which lies in the
//! domain is a solution on the domain too. Otherwise the tangent at that point is added.

use crate::restate::Attempt;
use crate::{Candidate, Multipliers, Search};
use ndarray::{Array1, ArrayView1, s};
use pcmp_model::pcmp_check::{DATA_ROUNDING, Margins};
use pcmp_model::{Domain, Piece, linalg};

/// The most rounds of tangents, for each variable.
const ROUNDS_PER_VARIABLE: usize = 15;

/// Kinks are looked for within this share of the problem's size, where a gradient changes by the second share.
const PROBE: f64 = 1e-6;
const JUMP: f64 = 0.1;

/// A larger set than the domain.
struct Outer {
    domain: Domain,
    /// The positions of the curved constraints that are left out.
    replaced: Vec<usize>,
    /// For each row beyond the domain's own, the position of its constraint.
    sources: Vec<usize>,
    /// The largest coordinate of a point of tangency.
    reach: f64,
}

#[doc(hidden)]
impl Search<'_> {
    /// Tries `method` on tangents of the constraints that have a kink at the best point so far, and then on tangents of all
    /// that are not quadratic.
    pub fn try_on_tangents(&self, method: Attempt) -> Option<Candidate> {
        let curved = self.problem().domain().curved();
        let general: Vec<usize> =
            (0..curved.len()).filter(|&k| !curved[k].is_quadratic()).collect();
        let x = self.best_x().filter(|_| !general.is_empty() && !self.is_empty())?;
        let step =
            PROBE * (linalg::max_norm(x.view()) + linalg::max_norm(self.value(x.view())?.view()));
        let kinked: Vec<usize> =
            general.iter().copied().filter(|&k| has_kink(&curved[k], &x, step)).collect();
        let is_some = !kinked.is_empty() && kinked != general;
        let first = is_some.then(|| self.solve_on_tangents(kinked, &x, step, method)).flatten();
        first.or_else(|| self.solve_on_tangents(general, &x, step, method))
    }

    fn solve_on_tangents(
        &self,
        replaced: Vec<usize>,
        start: &Array1<f64>,
        step: f64,
        method: Attempt,
    ) -> Option<Candidate> {
        let given = self.problem().domain();
        let mut outer = Outer::new(given, replaced)?;
        probes(start, step)
            .for_each(|point| outer.add_tangents(given, point.view(), f64::NEG_INFINITY));
        let mut x = start.clone();
        for _ in (0..ROUNDS_PER_VARIABLE * x.len()).take_while(|_| !self.is_stopped()) {
            let problem = self
                .problem()
                .clone()
                .with_domain(outer.domain.clone())
                .ok()?
                .with_start(x)
                .ok()?;
            let found = self.within(&problem, None, |inner| method(inner))?;
            if let Some(solution) = outer.confirm(given, &found) {
                return Some(solution);
            }
            x = found.x;
            outer.add_tangents(given, x.view(), 0.0);
        }
        None
    }
}

/// The points that lie a `step` from `x` along each axis.
fn probes(x: &Array1<f64>, step: f64) -> impl Iterator<Item = Array1<f64>> {
    (0..2 * x.len()).map(move |k| {
        let mut point = x.clone();
        point[k / 2] += [step, -step][k % 2];
        point
    })
}

fn has_kink(function: &Piece, x: &Array1<f64>, step: f64) -> bool {
    let gradient = function.gradient(x.view());
    let change =
        |point: Array1<f64>| linalg::norm((function.gradient(point.view()) - &gradient).view());
    probes(x, step).any(|point| change(point) > JUMP * linalg::norm(gradient.view()))
}

impl Outer {
    fn new(given: &Domain, replaced: Vec<usize>) -> Option<Self> {
        let mut domain = Domain::boxed(given.lower().to_owned(), given.upper().to_owned()).ok()?;
        for row in given.rows() {
            domain.add_sparse_row(row.terms().iter().copied(), row.lower(), row.upper()).ok()?;
        }
        let kept = given.curved().iter().enumerate().filter(|own| !replaced.contains(&own.0));
        kept.into_iter().try_for_each(|own| domain.add_convex(own.1.clone())).ok()?;
        Some(Self { domain, replaced, sources: Vec::new(), reach: 0.0 })
    }

    /// Adds the tangents at `point`, within the bounds, of the constraints that are above `level` there.
    fn add_tangents(&mut self, given: &Domain, point: ArrayView1<f64>, level: f64) {
        let point = pcmp_model::scaled::Bounds::of(given).clamp(point);
        for &k in &self.replaced {
            let (value, normal) =
                (given.curved()[k].value(point.view()), given.curved()[k].gradient(point.view()));
            let is_known = |row: &pcmp_model::Row| {
                row.terms().iter().copied().eq(normal
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|term| term.1 != 0.0))
            };
            let is_new =
                value > level && !self.domain.rows()[given.rows().len()..].iter().any(is_known);
            if is_new
                && self
                    .domain
                    .add_row(normal.view(), f64::NEG_INFINITY, normal.dot(&point) - value)
                    .is_ok()
            {
                // A tangent in one variable may have become a bound.
                self.sources.resize(self.domain.rows().len() - given.rows().len(), k);
                self.reach = self.reach.max(linalg::max_norm(point.view()));
            }
        }
    }

    /// The solution `found` on this set as one on the `given` domain, if it lies there up to the rounding of the tangents.
    fn confirm(&self, given: &Domain, found: &Candidate) -> Option<Candidate> {
        let (x, n) = (found.x.to_vec(), found.x.len());
        let size = self.reach.max(linalg::max_norm(found.x.view()));
        let steps = vec![DATA_ROUNDING * size; n];
        given.as_set().admit(&x, Margins { steps: &steps, rounding: DATA_ROUNDING, sizes: &x })?;

        // Outside a curved boundary, a point's error along it is about the root of its distance from it.
        let distance = |&k: &usize| {
            let function = &given.curved()[k];
            function.value(found.x.view()) / linalg::norm(function.gradient(found.x.view()).view())
        };
        let error = (size * self.replaced.iter().map(distance).fold(0.0, f64::max)).sqrt();
        let (rows, tangents) =
            found.multipliers.rows.view().split_at(ndarray::Axis(0), given.rows().len());
        let mut curved = Array1::zeros(given.curved().len());
        let kept =
            (0..curved.len()).filter(|k| !self.replaced.contains(k)).zip(&found.multipliers.curved);
        kept.chain(self.sources.iter().copied().zip(tangents))
            .for_each(|(k, multiplier)| curved[k] += multiplier);
        Some(Candidate {
            root: Some(found.root.clone()?.on_smaller_set(n, error)),
            blur: found.blur.slice(s![..n]).mapv(|blur| blur + error),
            multipliers: Multipliers {
                bounds: found.multipliers.bounds.clone(),
                rows: rows.to_owned(),
                curved,
            },
            ..found.clone()
        })
    }
}
