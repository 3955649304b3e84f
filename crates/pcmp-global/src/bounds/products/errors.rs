//! What the planes miss at the LP's point. That tells where to move the tangents, and which coordinate to split.

use super::function::Function;
use super::{Relaxed, Worker};
use crate::bounds::{Best, LEAST_WIDTH, Ranges, Split};
use crate::simd::{self, greater, lesser};

/// A function whose planes have no multiplier counts by its shortfall over its size, times this. The others count by the
/// share of the room that their shortfall explains.
const VIOLATION_WEIGHT: f64 = 10.0;

/// A point is nearly feasible if no constraint misses by more than this share of its size.
const NEARLY_FEASIBLE: f64 = 1e-6;

/// A split leaves each half at least this share of the range.
const LEAST_SHARE: f64 = 0.25;

#[derive(Default)]
pub(super) struct Errors {
    /// The coordinates at the LP's point, and the objective there.
    y: Vec<f64>,
    pub(super) value: f64,
    pub(super) is_nearly_feasible: bool,
    /// For each coordinate, what a split could mend, and the sum over all errors.
    scores: Vec<f64>,
    total: f64,
    /// For each coordinate, its greatest error, and where to [part](Function::parting) it for that one.
    places: Vec<(f64, f64)>,
    /// The share of the sum that new tangents can mend.
    pub(super) share_of_tangents: f64,
    /// The expressions that fall short.
    unmet: Vec<usize>,
}

impl Errors {
    /// The share of coordinate `k` in the errors.
    pub(super) fn share_of(&self, k: usize) -> f64 {
        if self.total > 0.0 { self.scores[k] / self.total } else { 0.0 }
    }
}

impl Worker<'_> {
    pub(super) fn measure_errors(&mut self, ranges: &Ranges, relaxed: Relaxed) {
        let (model, layout) = (self.model, &self.model.layout);
        let mut errors = std::mem::take(&mut self.errors);
        let x = self.lp.x();
        errors.y.clear();
        errors.y.extend(
            (0..ranges.len()).map(|k| lesser(greater(x[k], ranges.lower[k]), ranges.upper[k])),
        );
        simd::reset(&mut errors.scores, ranges.len());
        errors.places.clear();
        errors.places.resize(ranges.len(), (0.0, f64::NAN));
        errors.unmet.clear();
        (errors.value, errors.is_nearly_feasible, errors.total) = (f64::INFINITY, true, 0.0);
        let level = layout.level.value(x[layout.level_column()]);
        let mut of_tangents = 0.0;
        for (f, function) in model.functions.iter().enumerate() {
            let value = function.value(&errors.y);
            let shortfall =
                (if function.is_piece { level } else { 0.0 } - value).min(function.size);
            if function.is_piece {
                errors.value = errors.value.min(value);
            } else if shortfall > NEARLY_FEASIBLE * function.size {
                errors.is_nearly_feasible = false;
            }
            if shortfall > 0.0 {
                let urgency =
                    shortfall * (self.weight(f) / relaxed.room + VIOLATION_WEIGHT / function.size);
                errors.total += urgency;
                of_tangents += self.attribute(f, function, urgency, ranges, &mut errors);
            }
        }
        errors.share_of_tangents =
            if errors.total > 0.0 { of_tangents / errors.total } else { 0.0 };
        self.work += 2 * model.functions.iter().map(Function::cost).sum::<u64>();
        self.errors = errors;
    }

    /// Shares out the `urgency` of function `f` among its coordinates, and returns the part that tangents can mend.
    fn attribute(
        &self,
        f: usize,
        function: &Function,
        urgency: f64,
        ranges: &Ranges,
        errors: &mut Errors,
    ) -> f64 {
        let (layout, root) = (&self.model.layout, &self.model.coordinates.root);
        let Errors { y, scores, places, unmet, .. } = errors;
        if let Some(expression) = &function.expression {
            let width = |&(k, factor): &(usize, f64)| {
                if factor == 0.0 { 0.0 } else { ranges.width(k) / root.width(k) }
            };
            let is_bent = |form: &&(usize, f64)| width(form) > 0.0;
            let sum: f64 = expression.forms.iter().filter(is_bent).map(width).sum();
            expression
                .forms
                .iter()
                .filter(is_bent)
                .for_each(|form| scores[form.0] += urgency * width(form) / sum);
            unmet.push(f);
            return if expression.is_concave() { urgency } else { 0.0 };
        }
        let errors =
            function.terms.iter().zip(&layout.planes[f].products).map(|(term, product)| {
                let [k, l] = term.coordinates;
                let gap = match product {
                    Some(product) => self.lp.x()[layout.n_coordinates + product] - y[k] * y[l],
                    None => (y[k] - ranges.lower[k]) * (ranges.upper[k] - y[k]),
                };
                (term, term.product * gap)
            });
        let errors = errors.filter(|own| own.1 > 0.0);
        let factor = urgency / errors.clone().map(|own| own.1).sum::<f64>();
        let mut of_tangents = 0.0;
        for (term, error) in errors {
            let ([k, l], error) = (term.coordinates, factor * error);
            if term.is_concave() {
                of_tangents += error;
                continue;
            }
            let [first, second] = [k, l].map(|own| ranges.width(own) / root.width(own));
            let own = if first >= second { k } else { l };
            scores[own] += error;
            if !function.is_piece && error > places[own].0 {
                places[own] = (error, function.parting(term, own, ranges).unwrap_or(f64::NAN));
            }
        }
        of_tangents
    }

    /// Splits the coordinate with the greatest error, or else the widest.
    pub(super) fn split(&self, ranges: &Ranges) -> Option<Split> {
        let Errors { y, scores, places, .. } = &self.errors;
        let root = &self.model.coordinates.root;
        let wide = self.model.bent.iter().copied().filter(|&k| ranges.width(k) > LEAST_WIDTH);
        let share = |k: usize| ranges.width(k) / root.width(k);
        let k = wide
            .max_by(|&a, &b| scores[a].total_cmp(&scores[b]).then(share(a).total_cmp(&share(b))))?;
        let (lower, upper) = ranges.get(k);
        let clearance = LEAST_SHARE * (upper - lower);
        let at = Some(places[k].1)
            .filter(|at| at.is_finite())
            .unwrap_or(y[k].max(lower + clearance).min(upper - clearance));
        Some(Split { coordinate: k, below: at, above: at, is_above_better: y[k] >= at, hint: None })
    }

    /// Spaces the planes' points evenly along the box's diagonal.
    pub(super) fn spread_planes(&mut self, ranges: &Ranges) {
        self.for_each_plane(|i, count| {
            let share = i as f64 / (count - 1) as f64;
            Some(move |k: usize| ranges.lower[k] + share * ranges.width(k))
        });
    }

    /// At a local maximum, its tangents make the bound exact to first order.
    pub(super) fn put_planes_at_incumbent(&mut self, best: &Best) {
        if self.points.is_empty() || best.incumbent.x.is_empty() {
            return;
        }
        let y = self.model.coordinates.at(&best.incumbent.x);
        self.for_each_plane(|i, _| (i == 0).then_some(|k: usize| y[k]));
    }

    /// Plane `i` of the `count` that a square or an expression has goes to the point `place(i, count)`, if there is one.
    fn for_each_plane<Point: Fn(usize) -> f64>(
        &mut self,
        place: impl Fn(usize, usize) -> Option<Point>,
    ) {
        let (functions, layout) = (&self.model.functions, &self.model.layout);
        let places = |count: usize| {
            (0..count).map(move |i| (i, count)).filter_map(|(i, count)| Some((i, place(i, count)?)))
        };
        for square in layout.products.iter().filter(|own| own.coordinates[0] == own.coordinates[1])
        {
            places(square.rows.len())
                .for_each(|(i, y)| self.points[square.first_point + i] = y(square.coordinates[0]));
        }
        for (own, planes) in functions
            .iter()
            .zip(&layout.planes)
            .filter_map(|(f, planes)| Some((f.expression.as_ref()?, planes)))
        {
            for (i, y) in places(planes.rows.len()) {
                let points = &mut self.points[planes.first_point + i * own.forms.len()..];
                points.iter_mut().zip(own.forms_at(y)).for_each(|(point, value)| *point = value);
            }
        }
    }

    /// Moves one plane of each square and expression that falls short to the LP's point. It is the farthest from there of
    /// those that do not bind.
    pub(super) fn move_planes(&mut self) {
        let Self { model, lp, points, errors: Errors { y, unmet, .. }, .. } = self;
        let layout = &model.layout;
        let mut replace = |rows: &std::ops::Range<usize>, first_point: usize, values: &[f64]| {
            let start = |i: usize| first_point + i * values.len();
            let distance = |i: usize| {
                points[start(i)..].iter().zip(values).map(|(a, b)| (a - b).abs()).sum::<f64>()
            };
            let rank = |i: usize| (lp.is_basic(layout.slack(rows.start + i)), distance(i));
            let farthest =
                (1..rows.len()).reduce(|a, b| if rank(b) > rank(a) { b } else { a }).unwrap_or(0);
            points[start(farthest)..][..values.len()].copy_from_slice(values);
        };
        for (column, square) in (layout.n_coordinates..).zip(&layout.products) {
            let [k, l] = square.coordinates;
            if k == l && lp.x()[column] < y[k] * y[k] {
                replace(&square.rows, square.first_point, &[y[k]]);
            }
        }
        for &f in unmet.iter() {
            let values: Vec<f64> = model.functions[f]
                .expression
                .iter()
                .flat_map(|own| own.forms_at(|k| y[k]))
                .collect();
            replace(&layout.planes[f].rows, layout.planes[f].first_point, &values);
        }
    }
}
