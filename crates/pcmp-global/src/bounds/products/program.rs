//! The LP of a box. Its columns are the coordinates, one for each product or concave square, and the level of the pieces.
//!
//! Its rows are the domain's, one for each direction, the planes around each product, and the planes above each function.

use super::function::{Expression, Function};
use super::term::Range;
use crate::bounds::slabs::{CLEARANCE, Slab};
use crate::bounds::{Coordinates, Ranges, Terms};
use crate::simd::{greater, lesser};
use pcmp_lp::simplex::{Matrix, Program, Simplex};
use pcmp_model::composite::Envelope;
use pcmp_model::scaled::{Bounds, exact_divisor};
use std::collections::BTreeMap;

/// The tangents of a concave square. The first is at the incumbent, and the others follow the LP's point.
const TANGENTS: usize = 4;

/// The planes of an expression that is convex. A concave one has one more for each form, up to the second number.
const PLANES: usize = 2;
const MAX_PLANES: usize = 16;

/// The left side of a product's plane stays within this.
const PLANE_REACH: f64 = 3.0 + CLEARANCE;

/// A column that stands for the product of two coordinates.
pub(super) struct Product {
    pub(super) coordinates: [usize; 2],
    /// 1 if it has planes above it, and -1 for planes below.
    sides: Vec<f64>,
    pub(super) rows: std::ops::Range<usize>,
    /// For a square, where its tangents' points begin in the list of all points.
    pub(super) first_point: usize,
}

/// The rows of one function.
pub(super) struct Planes {
    pub(super) rows: std::ops::Range<usize>,
    /// Their columns, ascending.
    columns: Vec<usize>,
    /// For each term, the position of its product, unless it is convex.
    pub(super) products: Vec<Option<usize>>,
    /// For an expression, where the values of its forms begin, at which its planes are taken.
    pub(super) first_point: usize,
}

/// The objective is `offset + scale * t` for the column `t`, which lies within the range.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub(super) offset: f64,
    pub(super) scale: f64,
    pub(super) range: Range,
}

impl Level {
    /// For an objective within `(least, greatest)`.
    pub(super) fn new(least: f64, greatest: f64) -> Self {
        let offset = least.midpoint(greatest);
        let scale = exact_divisor(greatest - least + 4.0 * f64::EPSILON * offset.abs());
        let mut level = Self { offset, scale, range: (-1.0, 1.0) };
        level.range = (level.column(least, -1.0), level.column(greatest, 1.0));
        level
    }

    /// The column's value for this objective, rounded up for a `sign` of 1 and down for -1.
    pub(super) fn column(&self, value: f64, sign: f64) -> f64 {
        sign * (sign * (value - self.offset)).next_up() / self.scale
    }

    /// The objective for this value of the column, rounded up.
    pub(super) fn value(&self, column: f64) -> f64 {
        (self.offset + self.scale * column).next_up()
    }
}

pub(super) struct Layout {
    pub(super) program: Program,
    pub(super) n_coordinates: usize,
    pub(super) products: Vec<Product>,
    pub(super) planes: Vec<Planes>,
    pub(super) level: Level,
    pub(super) n_points: usize,
}

/// The rows so far: each one's entries, and the range of its slack.
#[derive(Default)]
struct Rows(Vec<(Terms, Range)>);

impl Rows {
    /// Adds `count` rows with room for entries in these `columns`.
    fn reserve(&mut self, count: usize, columns: &[usize]) -> std::ops::Range<usize> {
        let entries: Terms = columns.iter().map(|&j| (j, 0.0)).collect();
        self.0.extend(std::iter::repeat_n((entries, (-PLANE_REACH, PLANE_REACH)), count));
        self.0.len() - count..self.0.len()
    }
}

impl Layout {
    pub(super) fn new(
        bounds: &Bounds,
        slabs: &[Slab],
        coordinates: &Coordinates,
        functions: &[Function],
        level: Level,
    ) -> Self {
        let (n, n_coordinates) = (coordinates.variables.len(), coordinates.root.len());
        // With the margins in its rows, the LP is either feasible or can prove that it is not.
        let widened = |slab: &Slab| {
            let (lower, upper) = slab.range(bounds);
            (
                slab.terms.clone(),
                ((lower - slab.margin).next_down(), (upper + slab.margin).next_up()),
            )
        };
        let mut rows = Rows(slabs.iter().map(widened).collect());
        for (k, direction) in coordinates.directions.iter().enumerate() {
            let divisor =
                exact_divisor(direction.iter().fold(0.0, |most, term| term.1.abs().max(most)));
            let terms = direction.iter().copied().chain([(n + k, -1.0)]);
            rows.0.push((terms.map(|(j, a)| (j, a / divisor)).collect(), (0.0, 0.0)));
        }

        let mut sides: BTreeMap<[usize; 2], Vec<f64>> = BTreeMap::new();
        for term in
            functions.iter().flat_map(|function| &function.terms).filter(|term| !term.is_convex())
        {
            let own = sides.entry(term.coordinates).or_default();
            own.extend(Some(term.product.signum()).filter(|side| !own.contains(side)));
        }
        let mut n_points = 0;
        let mut products: Vec<Product> = Vec::new();
        for ([k, l], sides) in sides {
            let (column, first_point) = (n_coordinates + products.len(), n_points);
            let rows = if k == l {
                rows.reserve(TANGENTS, &[k, column])
            } else {
                rows.reserve(2 * sides.len(), &[k, l, column])
            };
            n_points += if k == l { TANGENTS } else { 0 };
            products.push(Product { coordinates: [k, l], sides, rows, first_point });
        }

        let level_column = n_coordinates + products.len();
        let mut planes = Vec::new();
        for function in functions {
            let find = |coordinates: [usize; 2]| {
                products.partition_point(|own| own.coordinates < coordinates)
            };
            let own: Vec<Option<usize>> = function
                .terms
                .iter()
                .map(|term| (!term.is_convex()).then(|| find(term.coordinates)))
                .collect();
            let forms = function.expression.as_ref().map_or(&[][..], |own| &own.forms);
            let mut columns: Vec<usize> =
                function.terms.iter().flat_map(|term| term.coordinates).collect();
            columns.extend(forms.iter().map(|form| form.0));
            columns.extend(own.iter().flatten().map(|product| n_coordinates + product));
            columns.extend(function.is_piece.then_some(level_column));
            columns.sort_unstable();
            columns.dedup();
            let count = match &function.expression {
                Some(own) if own.is_concave() => (PLANES + 1 + forms.len()).min(MAX_PLANES),
                Some(_) => PLANES,
                None => 1,
            };
            planes.push(Planes {
                rows: rows.reserve(count, &columns),
                columns,
                products: own,
                first_point: n_points,
            });
            n_points += count * forms.len();
        }

        let others = products
            .iter()
            .map(|_| (-1.0, 1.0))
            .chain([level.range])
            .chain(rows.0.iter().map(|row| row.1));
        let (lower, upper) =
            (0..n_coordinates).map(|k| coordinates.root.get(k)).chain(others).unzip();
        let row_margins = vec![0.0; rows.0.len()];
        let entries: Vec<Terms> = rows.0.into_iter().map(|row| row.0).collect();
        let program =
            Program { matrix: Matrix::new(level_column + 1, &entries), lower, upper, row_margins };
        Self { program, n_coordinates, products, planes, level, n_points }
    }

    pub(super) fn level_column(&self) -> usize {
        self.n_coordinates + self.products.len()
    }

    pub(super) fn slack(&self, row: usize) -> usize {
        self.level_column() + 1 + row
    }

    /// Gives `lp` the box, and the planes around the products. The tangents' `points` are moved into the box.
    ///
    /// If `p` and `q` are opposite ends of two ranges, `(x - p)(y - q) <= 0` is a plane above `xy`. Like ends give one below
    /// it, and so does any `p = q` for a square.
    pub(super) fn set_box(&self, lp: &mut Simplex, ranges: &Ranges, points: &mut [f64]) {
        (0..ranges.len()).for_each(|k| lp.set_column(k, ranges.lower[k], ranges.upper[k], 0.0));
        for (column, Product { coordinates: [k, l], sides, rows, first_point }) in
            (self.n_coordinates..).zip(&self.products)
        {
            let [(left, right), (low, high)] = [ranges.get(*k), ranges.get(*l)];
            let corners = [left * low, right * high, left * high, right * low];
            let [least, most] =
                [lesser, greater].map(|pick| corners.into_iter().fold(corners[0], pick));
            let least = if k == l { lesser(greater(0.0, left), right).powi(2) } else { least };
            lp.set_column(
                column,
                least - f64::EPSILON * least.abs(),
                most + f64::EPSILON * most.abs(),
                0.0,
            );
            for (i, row) in rows.clone().enumerate() {
                let side = sides[if k == l { 0 } else { i / 2 }];
                let (p, q) = if k == l {
                    let point = &mut points[first_point + i];
                    *point = lesser(greater(*point, left), right);
                    lp.set_entries(row, [(*k, 2.0 * *point), (column, -1.0)].into_iter());
                    (*point, *point)
                } else {
                    let (p, q) =
                        ([left, right][i % 2], [low, high][(i + usize::from(side > 0.0)) % 2]);
                    lp.set_entries(
                        row,
                        [(*k, -side * q), (*l, -side * p), (column, side)].into_iter(),
                    );
                    (p, q)
                };
                lp.set_column(self.slack(row), -PLANE_REACH, (-side * p * q).next_up(), 0.0);
            }
        }
    }

    /// Adds the slopes of a plane above the `function`'s terms to `slopes`, and returns its constant. The plane need not be
    /// above the function where that exceeds `cap`.
    pub(super) fn plane_of_terms(
        &self,
        f: usize,
        function: &Function,
        ranges: &Ranges,
        cap: f64,
        slopes: &mut [f64],
    ) -> f64 {
        let least: f64 = function.terms.iter().map(|term| -term.greatest(-1.0, ranges)).sum();
        // A term that rises this far above its least value brings the function to the cap alone.
        let enough = greater(cap - function.constant - least, 0.0) + function.margin;
        let mut constant = function.constant;
        for (term, product) in function.terms.iter().zip(&self.planes[f].products) {
            let [k, l] = term.coordinates;
            if let Some(product) = product {
                slopes[self.n_coordinates + product] += term.product;
                slopes[k] += term.slopes[0];
                slopes[l] += term.slopes[1];
            } else {
                let (slope, intercept) =
                    term.secant(enough - term.greatest(-1.0, ranges), ranges.get(k));
                slopes[k] += slope;
                constant += intercept;
            }
        }
        constant
    }

    /// Makes `row` say that the plane of function `f` reaches its floor, and clears the `slopes`. It returns what the row was
    /// divided by.
    pub(super) fn set_plane(
        &self,
        lp: &mut Simplex,
        f: usize,
        row: usize,
        mut constant: f64,
        slopes: &mut [f64],
        size: f64,
    ) -> f64 {
        let columns = &self.planes[f].columns;
        if columns.last() == Some(&self.level_column()) {
            slopes[self.level_column()] = -self.level.scale;
            constant = (constant - self.level.offset).next_up();
        }
        let reach: f64 = columns.iter().map(|&j| slopes[j].abs()).sum();
        let divisor = exact_divisor(greater(size, slopes[self.level_column()].abs()));
        // A plane that has overflowed says nothing.
        let factor = if (reach + constant).is_finite() { 1.0 / divisor } else { 0.0 };
        let scaled = |value: f64| if factor > 0.0 { factor * value } else { 0.0 };
        lp.set_entries(row, columns.iter().map(|&j| (j, scaled(-std::mem::take(&mut slopes[j])))));
        let reach = (1.0 + CLEARANCE) * scaled(reach) + CLEARANCE;
        let limit = lesser(scaled(constant), reach);
        lp.set_column(self.slack(row), lesser(-reach, limit), limit, 0.0);
        divisor
    }
}

/// Adds the slopes of a plane above `expression` to `slopes`, and returns its constant. It is low where the forms have the
/// values `at`, which are moved into the box of the `envelope`.
pub(super) fn plane_of_expression(
    expression: &Expression,
    envelope: &mut Envelope,
    at: &mut [f64],
    slopes: &mut [f64],
) -> f64 {
    for (i, value) in at.iter_mut().enumerate() {
        let (lower, upper) = envelope.form_range(i);
        *value = value.max(lower).min(upper);
    }
    let plane = envelope.plane(expression.sign, at);
    let rounding = (at.len() + 4) as f64 * f64::EPSILON;
    let mut constant = plane.constant + plane.margin + rounding * plane.constant.abs();
    for ((&(k, factor), form), weight) in
        expression.forms.iter().zip(expression.general.forms()).zip(plane.weights)
    {
        slopes[k] += weight * factor;
        constant += weight * form.constant
            + weight.abs() * (form.error + rounding * (form.reach + factor.abs()));
    }
    constant
}
