//! A problem in a frame, in memory that follows its nonzeros.

use super::{Bounds, Frame, General, resolution, unit_of};
use crate::arithmetic::times;
use crate::problem::piece::Form;
use crate::problem::polynomial::{self, Monomial};
use crate::{Piece, Problem, Row};
use std::sync::Arc;
use twofloat::TwoFloat;

/// A quadratic function by its nonzero terms.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SparseQuadratic {
    /// The value at the origin.
    pub constant: f64,
    /// `(j, a)` stands for `a z_j`; ascending.
    pub linear: Vec<(usize, f64)>,
    /// `(i, j, a)` stands for `a z_i z_j`, with `i <= j`; ascending.
    pub quadratic: Vec<(usize, usize, f64)>,
}

impl SparseQuadratic {
    /// What [`Piece::in_frame`] gives, without its dense matrix of the variables that are coupled.
    pub fn new(piece: &Piece, frame: &Frame) -> Self {
        let origin = frame.origin();
        let scale = frame.scale();
        let slopes = (piece.gradient(origin) * scale).into_iter().enumerate();
        let linear = slopes.filter(|term| term.1 != 0.0).collect();
        let (constant, mut quadratic): (f64, Vec<_>) = match &piece.form {
            Form::Distance { weight, .. } => {
                (piece.value(origin), (0..scale.len()).map(|j| (j, j, *weight)).collect())
            }
            Form::Terms { terms, .. } => {
                let pairs = terms.iter().filter_map(|&(monomial, coefficient)| match monomial {
                    Monomial::Pair(i, j) => Some((i, j, coefficient.hi())),
                    Monomial::One | Monomial::Single(_) => None,
                });
                (polynomial::value(terms, origin), pairs.collect())
            }
            Form::General { .. } | Form::Composite { .. } => (piece.value(origin), Vec::new()),
        };
        quadratic.retain_mut(|(i, j, coefficient)| {
            *coefficient *= scale[*i] * scale[*j];
            *coefficient != 0.0
        });
        Self { constant, linear, quadratic }
    }

    /// The value at `z`.
    ///
    /// # Panics
    /// If `z` lacks one of the variables.
    pub fn value(&self, z: &[f64]) -> f64 {
        let linear: f64 = self.linear.iter().map(|&(j, a)| a * z[j]).sum();
        let quadratic: f64 = self.quadratic.iter().map(|&(i, j, a)| a * z[i] * z[j]).sum();
        self.constant + linear + quadratic
    }

    /// The gradient at `z`.
    ///
    /// # Panics
    /// If `z` lacks one of the variables.
    pub fn gradient(&self, z: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; z.len()];
        self.linear.iter().for_each(|&(j, a)| gradient[j] = a);
        for &(i, j, a) in &self.quadratic {
            gradient[i] += a * z[j];
            gradient[j] += a * z[i];
        }
        gradient
    }

    /// The sum of the sizes of all terms on `[-1, 1]^n`, to which rounding errors are relative.
    pub fn magnitude(&self) -> f64 {
        let linear: f64 = self.linear.iter().map(|term| term.1.abs()).sum();
        let quadratic: f64 = self.quadratic.iter().map(|term| term.2.abs()).sum();
        self.constant.abs() + linear + quadratic
    }

    /// How much the value changes if each of the user's coordinates changes by its own size.
    fn resolution(&self, frame: &Frame, is_convex: bool) -> f64 {
        let distance = |j: usize| frame.origin()[j].abs() / frame.scale()[j];
        let slopes = self.linear.iter().map(|&(j, a)| a.abs() * distance(j));
        // The products of a convex function change no more than its squares do.
        let bends = self.quadratic.iter().filter(|term| term.0 == term.1 || !is_convex);
        slopes.chain(bends.map(|&(i, j, a)| a.abs() * (distance(i) + distance(j)))).sum()
    }
}

/// A [`Problem`] in a [`Frame`]. Unlike [`Scaled`](super::Scaled), it suits any number of variables, and functions that
/// are not convex.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SparseScaled {
    /// The map between these coordinates and the user's.
    pub frame: Frame,
    /// The box. An end that was infinite stays so.
    pub bounds: Bounds,
    /// The rows, without the variables that are fixed. Only their limits are rounded.
    pub rows: Vec<Row>,
    /// For each row, the excess that rounding of the user's data and of the scaling can explain.
    pub row_margins: Vec<f64>,
    /// The quadratic functions `g` of the constraints `g(z) <= 0`.
    pub curved: Vec<SparseQuadratic>,
    /// How many of those are convex. They come first.
    pub n_convex_curved: usize,
    /// Like [`row_margins`](Self::row_margins), for those constraints.
    pub curved_margins: Vec<f64>,
    /// The functions of the other constraints.
    pub general_curved: Vec<Arc<General>>,
    /// The quadratic pieces.
    pub pieces: Vec<SparseQuadratic>,
    /// The other pieces.
    pub general: Vec<Arc<General>>,
    /// Whether the search may rely on the problem being [piecewise convex](Problem::is_piecewise_convex).
    pub is_convex: bool,
    /// See [`Scaled::unit`](super::Scaled::unit).
    pub unit: f64,
}

impl SparseScaled {
    /// The part of `problem` in the user's box `bounds`, in `frame`.
    pub fn new(problem: &Problem, frame: Frame, bounds: &Bounds) -> Self {
        let domain = problem.domain();
        let (mut pieces, mut general, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        for piece in problem.pieces() {
            if piece.is_quadratic() {
                let own = SparseQuadratic::new(piece, &frame);
                sizes.push((own.magnitude(), own.resolution(&frame, piece.is_convex())));
                pieces.push(own);
            } else {
                let own = piece.in_frame(&frame);
                sizes.push((own.magnitude(), resolution(&own, &frame)));
                general.extend(own.general().cloned());
            }
        }
        let (mut curved, mut curved_margins, mut general_curved) =
            (Vec::new(), Vec::new(), Vec::new());
        for function in domain.curved().iter().chain(problem.nonconvex_constraints()) {
            if function.is_quadratic() {
                let own = SparseQuadratic::new(function, &frame);
                // Rounding the user's point by ε/2 moves the value by half of the first part, and each
                // coefficient has a few roundings of its own.
                let resolution = own.resolution(&frame, function.is_convex())
                    + resolution_of_fixed(function, &frame);
                curved_margins.push(f64::EPSILON * (resolution + 8.0 * own.magnitude()));
                curved.push(own);
            } else {
                general_curved.push(Arc::new(General::new(function, &frame)));
            }
        }
        let (rows, row_margins) = domain.rows().iter().map(|row| scale_row(row, &frame)).unzip();
        Self {
            bounds: frame.bounds_to_scaled(bounds),
            rows,
            row_margins,
            curved,
            n_convex_curved: domain.curved().iter().filter(|own| own.is_quadratic()).count(),
            curved_margins,
            general_curved,
            pieces,
            general,
            is_convex: problem.is_piecewise_convex(),
            unit: unit_of(sizes.into_iter()),
            frame,
        }
    }

    /// The objective at `z`.
    pub fn value(&self, z: &[f64]) -> f64 {
        let general = self.general.iter().map(|general| general.value(z));
        self.pieces.iter().map(|piece| piece.value(z)).chain(general).fold(f64::INFINITY, f64::min)
    }
}

/// Like [`SparseQuadratic::resolution`], for the fixed variables, which have no terms in the frame.
fn resolution_of_fixed(function: &Piece, frame: &Frame) -> f64 {
    let (origin, scale) = (frame.origin(), frame.scale());
    let size = |j: usize| if scale[j] == 0.0 { origin[j].abs() } else { 0.0 };
    if (0..scale.len()).all(|j| size(j) == 0.0) {
        return 0.0;
    }
    let slopes =
        function.gradient(origin).into_iter().enumerate().map(|(j, slope)| slope.abs() * size(j));
    let terms = if let Form::Terms { terms, .. } = &function.form { &terms[..] } else { &[] };
    let products = terms.iter().map(|&(monomial, coefficient)| match monomial {
        Monomial::Pair(i, j) => coefficient.hi().abs() * (size(i) * scale[j] + scale[i] * size(j)),
        Monomial::One | Monomial::Single(_) => 0.0,
    });
    slopes.chain(products).sum()
}

/// The row in the frame, and its margin, which is that of [`Region`](super::Region).
fn scale_row(row: &Row, frame: &Frame) -> (Row, f64) {
    let origin = frame.origin();
    let scale = frame.scale();
    let mut terms = Vec::with_capacity(row.terms.len());
    let mut at_origin = TwoFloat::from(0.0);
    let mut size = 0.0;
    for &(j, a) in &row.terms {
        terms.extend(Some((j, a * scale[j])).filter(|term| term.1 != 0.0));
        at_origin += times(a.into(), origin[j]);
        size += a.abs() * (origin[j].abs() + scale[j]);
    }
    let moved = |limit: f64| if limit.is_finite() { (limit - at_origin).hi() } else { limit };
    (Row { terms, lower: moved(row.lower), upper: moved(row.upper) }, 4.0 * f64::EPSILON * size)
}
