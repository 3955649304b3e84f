//! Lower bounds from multipliers, over bounds that may be infinite.

use super::combination::{Combination, Part, ROUNDING, Sum};
use crate::tangents;
use ndarray::{Array1, ArrayView1};
use pcmp_model::pcmp_check::{Multipliers, Tangent};
use pcmp_model::scaled::{Bounds, Frame, Quadratic};
use pcmp_model::{Domain, Run};

const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const NONNEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

/// An objective plus weighted constraints, each replaced by a tangent plane below it. Its least
/// value over the bounds is at most the objective's over the domain. Without an objective, a
/// positive one shows that the domain is empty.
pub(crate) struct Lagrangian<'a> {
    /// Sum `j` is the slope in variable `j`.
    slopes: Combination,
    /// For each part, its constant at a weight of 1, and how wrong that may be.
    constants: Vec<(f64, f64)>,
    /// Each function, with the position of its weight. Those of the weight times the tangent's
    /// point follow, which keeps the slopes linear in the weights.
    tangents: Vec<(&'a Quadratic, usize)>,
    /// For each row: its part's position, and its [source](Linear::source).
    rows: Vec<(usize, (usize, f64))>,
    /// For each curved constraint: the position of its weight, and its own in the domain.
    curved: Vec<(usize, usize)>,
    /// For each tangent of a constraint that is not quadratic: the position of its weight, and the tangent.
    planes: Vec<(usize, &'a tangents::Tangent)>,
    bounds: &'a Bounds,
}

/// The constraint `terms'x <= limit`, or `= limit`.
pub(crate) struct Linear {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) limit: f64,
    /// How far rounding may have moved the limit.
    pub(crate) error: f64,
    pub(crate) is_equality: bool,
    /// The position of the domain's row that it comes from, and the factor on that.
    pub(crate) source: (usize, f64),
}

impl Linear {
    /// Row `k` of `domain` times `factor`, over the step from `origin`: its upper side for a positive factor, and
    /// otherwise its lower.
    pub(crate) fn of_side(domain: &Domain, k: usize, factor: f64, origin: ArrayView1<f64>) -> Self {
        let row = &domain.rows()[k];
        let terms: Vec<_> = row.terms().iter().map(|&(j, a)| (j, factor * a)).collect();
        let shift: f64 = terms.iter().map(|&(j, a)| (a * origin[j]).abs()).sum();
        let end = if factor > 0.0 { row.upper() } else { row.lower() };
        Self {
            limit: factor * (end - row.value(origin)),
            error: terms.len() as f64 * f64::EPSILON * shift,
            is_equality: row.lower() == row.upper(),
            source: (k, factor),
            terms,
        }
    }
}

impl<'a> Lagrangian<'a> {
    pub(crate) fn over(bounds: &'a Bounds) -> Self {
        let slopes = Combination { n_sums: bounds.lower.len(), parts: Vec::new() };
        let (rows, curved, planes) = (Vec::new(), Vec::new(), Vec::new());
        Self { slopes, constants: Vec::new(), tangents: Vec::new(), rows, curved, planes, bounds }
    }

    pub(crate) fn add_row(&mut self, row: Linear, weight: f64) {
        let range = if row.is_equality { ANY } else { NONNEGATIVE };
        self.rows.push((self.slopes.parts.len(), row.source));
        self.slopes.parts.push(Part { terms: row.terms, weight: weight.max(range.0), range });
        self.constants.push((-row.limit, row.error));
    }

    /// Adds `function <= margin`, the domain's curved constraint at this `position`, by its tangent at `point`.
    pub(crate) fn add_curved(
        &mut self,
        position: usize,
        function: &'a Quadratic,
        margin: f64,
        weight: f64,
        point: ArrayView1<f64>,
    ) {
        self.curved.push((self.slopes.parts.len(), position));
        self.add_tangent(function, margin, weight, NONNEGATIVE, point);
    }

    pub(crate) fn add_plane(&mut self, tangent: &'a tangents::Tangent, weight: f64) {
        let terms = tangent.plane.normal.iter().copied().enumerate().filter(|term| term.1 != 0.0);
        self.planes.push((self.slopes.parts.len(), tangent));
        self.slopes.parts.push(Part { terms: terms.collect(), weight, range: NONNEGATIVE });
        self.constants.push((-tangent.plane.offset, 0.0));
    }

    /// Adds the objective by its tangent at `point`.
    pub(crate) fn add_objective(&mut self, function: &'a Quadratic, point: ArrayView1<f64>) {
        self.add_tangent(function, 0.0, 1.0, (1.0, 1.0), point);
    }

    fn add_tangent(
        &mut self,
        function: &'a Quadratic,
        margin: f64,
        weight: f64,
        range: (f64, f64),
        point: ArrayView1<f64>,
    ) {
        let slopes = function.linear().into_iter().copied().enumerate();
        let terms = slopes.filter(|term| term.1 != 0.0).collect();
        let first = self.slopes.parts.len();
        self.slopes.parts.push(Part { terms, weight, range });
        self.constants.push((function.constant(), margin));
        if function.is_affine() {
            return;
        }
        self.tangents.push((function, first));
        for at in point {
            self.slopes.parts.push(Part { terms: Vec::new(), weight: weight * at, range: ANY });
            self.constants.push((0.0, 0.0));
        }
        for (i, j, entry) in function.hessian_entries() {
            self.slopes.parts[first + 1 + j].terms.push((i, entry));
        }
    }

    /// A lower bound, which may be minus infinity. `near` should be close to the minimizer. Unless
    /// the bound is `enough`, the weights are corrected until no slope costs more than `slack`.
    pub(crate) fn least(&self, near: ArrayView1<f64>, enough: f64, slack: f64, run: &Run) -> f64 {
        self.best_weights(near, enough, slack, run).0
    }

    /// That bound, and its weights if they are corrected ones.
    fn best_weights(
        &self,
        near: ArrayView1<f64>,
        enough: f64,
        slack: f64,
        run: &Run,
    ) -> (f64, Option<Combination>) {
        let first = (self.least_with(&self.slopes, near), None);
        if first.0 >= enough {
            return first;
        }
        let is_cheap = |j: usize, slope: f64| slope * (near[j] - self.end(j, slope)) <= slack;
        let with_bound = |slopes: Combination| (self.least_with(&slopes, near), Some(slopes));
        let Some(second) = self.slopes.cancelled(&is_cheap, run).map(with_bound) else {
            return first;
        };
        if second.0 >= enough {
            return second;
        }
        // A weight with one tiny coefficient looks like noise, and dropping it may have cost much.
        let third = self.slopes.clone().corrected(&is_cheap, run).map(with_bound);
        let better = |a: (f64, _), b: (f64, _)| if b.0 > a.0 { b } else { a };
        [second].into_iter().chain(third).fold(first, better)
    }

    /// The domain's multipliers, if they show that the constraints contradict each other within the bounds.
    /// The `frame` is that of the variables here.
    pub(crate) fn contradiction(&self, frame: &Frame, run: &Run) -> Option<Multipliers> {
        let near = self.bounds.clamp(Array1::zeros(self.slopes.n_sums).view());
        // What the slopes may cost in all is the margin that there would be without them.
        let sums = self.slopes.sums();
        let flat = |(j, sum): (usize, &Sum)| sum.value * near[j];
        let margin = self.constant(&self.slopes) + sums.iter().enumerate().map(flat).sum::<f64>();
        let slack = 0.5 * margin.max(0.0) / near.len() as f64;
        let (least, corrected) = self.best_weights(near.view(), f64::MIN_POSITIVE, slack, run);
        (least > 0.0).then_some(())?;

        let parts = &corrected.as_ref().unwrap_or(&self.slopes).parts;
        let rows =
            self.rows.iter().map(|&(part, (row, factor))| (row, factor * parts[part].weight));
        let tangent = |&(first, constraint): &(usize, usize)| {
            let weight = Some(parts[first].weight).filter(|&weight| weight > 0.0)?;
            let is_affine = self.tangents.iter().all(|tangent| tangent.1 != first);
            let entry =
                |j: usize| if is_affine { 0.0 } else { parts[first + 1 + j].weight / weight };
            let point = frame.to_user(Array1::from_shape_fn(near.len(), entry).view()).to_vec();
            Some(Tangent { constraint, weight, point })
        };
        let planes = self.planes.iter().map(|&(part, own)| Tangent {
            constraint: own.constraint,
            weight: own.factor * parts[part].weight,
            point: frame.to_user(own.point.view()).to_vec(),
        });
        Some(Multipliers {
            rows: rows.collect(),
            tangents: self.curved.iter().filter_map(tangent).chain(planes).collect(),
            reference: frame.to_user(near.view()).to_vec(),
        })
    }

    /// Where `slope * x[j]` is least.
    fn end(&self, j: usize, slope: f64) -> f64 {
        if slope > 0.0 { self.bounds.lower[j] } else { self.bounds.upper[j] }
    }

    fn least_with(&self, slopes: &Combination, near: ArrayView1<f64>) -> f64 {
        let mut least = self.constant(slopes);
        for (j, sum) in slopes.sums().into_iter().enumerate() {
            let at = if sum.is_rounding() { near[j] } else { self.end(j, sum.value) };
            least += sum.value * at - ROUNDING * sum.size * at.abs();
        }
        if least.is_nan() { f64::NEG_INFINITY } else { least }
    }

    /// The value at the origin, rounded down.
    fn constant(&self, slopes: &Combination) -> f64 {
        let mut sum = Sum::default();
        let mut doubt = 0.0;
        for (part, &(constant, error)) in slopes.parts.iter().zip(&self.constants) {
            sum.add(part.weight * constant);
            doubt += part.weight.abs() * error;
        }
        for &(function, first) in &self.tangents {
            let weight = |k: usize| slopes.parts[first + k].weight;
            let bends = function.hessian_entries();
            let bends = bends.map(|(i, j, entry)| entry * weight(1 + i) * weight(1 + j));
            bends.filter(|&bend| bend != 0.0).for_each(|bend| sum.add(-0.5 * bend / weight(0)));
        }
        sum.value - ROUNDING * sum.size - doubt
    }
}
