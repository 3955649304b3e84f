//! Planes above restated pieces on a box.
//!
//! A square `a z²` on `[l, u]` lies below its secant by the *sag* `a (z - l)(u - z)`. A product gets
//! its tangent at the centre, raised by the most that it can add.

use super::slabs::range_on;
use super::{Coordinates, Ranges, Restated, Terms};
use crate::simd::{roundings_in_sum, sum_in_blocks};
use pcmp_model::scaled::Bounds;

/// The pieces over *columns*, which are the variables and then the directions. The coordinates are
/// the columns in which a piece is not linear.
pub(super) struct Pieces {
    pub(super) coordinates: Coordinates,
    /// The column of each coordinate.
    pub(super) columns: Vec<usize>,
    pub(super) list: Vec<Piece>,
}

pub(super) struct Piece {
    pub(super) constant: f64,
    /// By column.
    pub(super) linear: Terms,
    /// These three by coordinate.
    own_slopes: Vec<f64>,
    pub(super) squares: Vec<f64>,
    products: Vec<(usize, usize, f64)>,
    /// More than the sum of the sizes of a plane's slopes.
    pub(super) steepness: f64,
    /// What restating and rounding can take from a plane.
    pub(super) margin: f64,
}

impl Pieces {
    pub(super) fn new(restated: Restated, bounds: &Bounds) -> Self {
        let n = bounds.lower.len();
        let mut is_bent = vec![false; n];
        is_bent.resize(n + restated.directions.len(), true);
        for &(i, j, _) in restated.pieces.iter().flat_map(|piece| &piece.quadratic) {
            is_bent[i] = true;
            is_bent[j] = true;
        }
        let columns: Vec<usize> = (0..is_bent.len()).filter(|&j| is_bent[j]).collect();
        let mut coordinate_of = vec![0; is_bent.len()];
        columns.iter().enumerate().for_each(|(k, &j)| coordinate_of[j] = k);

        let mut list = Vec::new();
        for (given, error) in restated.pieces.into_iter().zip(restated.errors) {
            let mut own_slopes = vec![0.0; columns.len()];
            let mut squares = own_slopes.clone();
            let mut products = Vec::new();
            for &(j, a) in given.linear.iter().filter(|term| is_bent[term.0]) {
                own_slopes[coordinate_of[j]] = a;
            }
            let mut n_products = vec![0; columns.len()];
            for &(i, j, a) in &given.quadratic {
                let [i, j] = [i, j].map(|column| coordinate_of[column]);
                if i == j {
                    squares[i] = a;
                } else {
                    products.push((i, j, a));
                    n_products[i] += 1;
                    n_products[j] += 1;
                }
            }
            // A term adds at most twice its size to the slopes, and as much to the height. Each of
            // these roundings is off by ε/2 of that.
            let magnitude = given.magnitude();
            let roundings = n_products.into_iter().max().unwrap_or(0)
                + roundings_in_sum(columns.len() + products.len())
                + 8;
            list.push(Piece {
                steepness: 2.0 * (magnitude - given.constant.abs())
                    + 4.0 * f64::EPSILON * magnitude,
                margin: error + 2.0 * roundings as f64 * f64::EPSILON * magnitude,
                constant: given.constant,
                linear: given.linear,
                own_slopes,
                squares,
                products,
            });
        }

        let variables: Vec<usize> = columns.iter().copied().filter(|&j| j < n).collect();
        let of_variables = variables.iter().map(|&j| (bounds.lower[j], bounds.upper[j]));
        let root = of_variables
            .chain(restated.directions.iter().map(|terms| range_on(terms, bounds)))
            .collect();
        Self {
            coordinates: Coordinates { variables, directions: restated.directions, root },
            columns,
            list,
        }
    }

    /// The objective at the columns `x` with the coordinates `z`, and the piece that has that value.
    pub(super) fn least(&self, x: &[f64], z: &[f64]) -> (f64, usize) {
        let values = self.list.iter().map(|piece| piece.value(x, z)).zip(0..);
        values.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}

impl Piece {
    /// The height at the origin of a plane above the piece on the box. It sets the coordinates'
    /// `slopes`; the other columns keep those of `linear`.
    pub(super) fn plane(&self, ranges: &Ranges, slopes: &mut Vec<f64>) -> f64 {
        let ends = ranges.lower.iter().zip(&ranges.upper);
        let terms = self.own_slopes.iter().zip(&self.squares).zip(ends);
        slopes.clear();
        slopes.extend(terms.map(|((own, a), (lower, upper))| own + a * (lower + upper)));
        let mut ends = ranges.lower.iter().zip(&ranges.upper);
        let of_squares =
            sum_in_blocks(&self.squares, |a| ends.next().map_or(0.0, |(l, u)| -a * l * u));
        let of_products = sum_in_blocks(&self.products, |&(i, j, a)| {
            slopes[i] += a * ranges.middle(j);
            slopes[j] += a * ranges.middle(i);
            0.25 * a.abs() * ranges.width(i) * ranges.width(j)
                - a * ranges.middle(i) * ranges.middle(j)
        });
        self.constant + of_squares + of_products + self.margin
    }

    /// The same for the tangent at the coordinates `z`, without a margin.
    pub(super) fn tangent(&self, z: &[f64], slopes: &mut Vec<f64>) -> f64 {
        self.plane(&Ranges { lower: z.to_vec(), upper: z.to_vec() }, slopes) - self.margin
    }

    /// The value at the columns `x`, whose coordinates are `z`.
    fn value(&self, x: &[f64], z: &[f64]) -> f64 {
        let linear: f64 = self.linear.iter().map(|&(j, a)| a * x[j]).sum();
        let squares: f64 = self.squares.iter().zip(z).map(|(a, z)| a * z * z).sum();
        let products: f64 = self.products.iter().map(|&(i, j, a)| a * z[i] * z[j]).sum();
        self.constant + linear + squares + products
    }

    /// Adds `weight` times each coordinate's part in how far the plane is above the piece at `z`. A
    /// product's part goes to its wider side.
    pub(super) fn add_errors(&self, ranges: &Ranges, z: &[f64], weight: f64, errors: &mut [f64]) {
        let ends = ranges.lower.iter().zip(&ranges.upper);
        for ((error, a), ((lower, upper), z)) in
            errors.iter_mut().zip(&self.squares).zip(ends.zip(z))
        {
            *error += weight * a * (z - lower) * (upper - z);
        }
        for &(i, j, a) in &self.products {
            let own = a * (z[i] - ranges.middle(i)) * (z[j] - ranges.middle(j));
            let bend = |k: usize| self.squares[k] * ranges.width(k).powi(2);
            errors[if bend(i) >= bend(j) { i } else { j }] +=
                weight * (0.25 * a.abs() * ranges.width(i) * ranges.width(j) - own);
        }
    }

    pub(super) fn has_products(&self) -> bool {
        !self.products.is_empty()
    }

    /// The entries that a plane visits.
    pub(super) fn cost(&self) -> usize {
        self.squares.len() + 4 * self.products.len()
    }
}
