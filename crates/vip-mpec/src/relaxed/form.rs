//! The ways in which a smooth program can stand in for the one with products.

use super::program::Program;
use crate::map::Entries;
use ndarray::Array1;
use pcmp_model::scaled::Bounds;

/// What becomes of the products.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Products {
    /// Their sum is added to the objective, with this weight (Leyffer, López-Calva and Nocedal, 2006).
    Penalized(f64),
    /// Each is at most this, by a row and a slack of its own (Scholtes, 2001).
    Relaxed(f64),
    /// The bounds fix a factor of each.
    Decided,
}

/// Minimize an objective with `c(z) = 0` within the `bounds`.
pub(super) struct Form<'a> {
    pub(super) program: &'a Program,
    pub(super) products: Products,
    pub(super) bounds: Bounds,
}

/// A point with its values.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) z: Array1<f64>,
    pub(super) objective: f64,
    pub(super) c: Array1<f64>,
}

pub(super) struct Slopes {
    pub(super) gradient: Array1<f64>,
    pub(super) jacobian: Entries,
}

impl Point {
    pub(super) fn violation(&self) -> f64 {
        self.c.iter().map(|c| c.abs()).sum()
    }
}

impl Slopes {
    /// `start + J'y`.
    pub(super) fn pulled(&self, mut start: Array1<f64>, y: &Array1<f64>) -> Array1<f64> {
        self.jacobian.iter().for_each(|&(i, j, slope)| start[j] += y[i] * slope);
        start
    }

    /// The gradient of the Lagrangian.
    pub(super) fn reduced(&self, y: &Array1<f64>) -> Array1<f64> {
        self.pulled(self.gradient.clone(), y)
    }
}

impl<'a> Form<'a> {
    pub(super) fn new(program: &'a Program, products: Products) -> Self {
        let n_more =
            if matches!(products, Products::Relaxed(_)) { program.products.len() } else { 0 };
        let extended = |ends: &Array1<f64>, end: f64| {
            ends.iter().copied().chain(std::iter::repeat_n(end, n_more)).collect()
        };
        let own = &program.bounds;
        let bounds =
            Bounds { lower: extended(&own.lower, 0.0), upper: extended(&own.upper, f64::INFINITY) };
        Self { program, products, bounds }
    }

    pub(super) fn n_unknowns(&self) -> usize {
        self.bounds.lower.len()
    }

    pub(super) fn is_fixed(&self, j: usize) -> bool {
        self.bounds.lower[j] == self.bounds.upper[j]
    }

    pub(super) fn fix(&mut self, j: usize, value: f64) {
        self.bounds.lower[j] = value;
        self.bounds.upper[j] = value;
    }

    /// The slack of the `k`-th relaxed product.
    fn room(&self, k: usize) -> usize {
        self.program.bounds.lower.len() + k
    }

    pub(super) fn point(&self, z: Array1<f64>) -> Option<Point> {
        let (mut objective, mut c) = self.program.values(&z)?;
        for (k, product) in self.program.products.iter().enumerate() {
            match self.products {
                Products::Penalized(weight) => objective += weight * product.value(&z),
                Products::Relaxed(limit) => c.push(product.value(&z) + z[self.room(k)] - limit),
                Products::Decided => break,
            }
        }
        let point = Point { z, objective, c: c.into() };
        (objective + point.violation()).is_finite().then_some(point)
    }

    pub(super) fn slopes(&self, z: &Array1<f64>) -> Option<Slopes> {
        let (mut gradient, mut jacobian) = self.program.slopes(z)?;
        for (k, product) in self.program.products.iter().enumerate() {
            let slopes = [
                (product.variable, product.sign * z[product.slack]),
                (product.slack, product.distance(z)),
            ];
            match self.products {
                Products::Penalized(weight) => {
                    slopes.into_iter().for_each(|(j, slope)| gradient[j] += weight * slope);
                }
                Products::Relaxed(_) => {
                    let slopes = slopes.into_iter().chain([(self.room(k), 1.0)]);
                    jacobian.extend(slopes.map(|(j, slope)| (self.program.n_rows() + k, j, slope)));
                }
                Products::Decided => break,
            }
        }
        Some(Slopes { gradient, jacobian })
    }

    /// The Hessian of the Lagrangian, both triangles.
    pub(super) fn curvatures(&self, z: &Array1<f64>, y: &Array1<f64>) -> Option<Entries> {
        let mut entries = self.program.curvatures(z, y)?;
        for (k, product) in self.program.products.iter().enumerate() {
            let weight = match self.products {
                Products::Penalized(weight) => weight,
                Products::Relaxed(_) => y[self.program.n_rows() + k],
                Products::Decided => break,
            };
            let entry = product.sign * weight;
            entries.extend([
                (product.variable, product.slack, entry),
                (product.slack, product.variable, entry),
            ]);
        }
        Some(entries)
    }
}
