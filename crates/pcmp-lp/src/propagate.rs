//! Bounds that follow from one constraint at a time, rounded outward.

use ndarray::Array1;
use pcmp_model::composite::{Composite, Envelope, Range};
use pcmp_model::scaled::{Bounds, Frame};
use pcmp_model::{Domain, Interval, MAX_MAGNITUDE, Piece, Side};

const MAX_SWEEPS: usize = 8;

/// Only an end that moves by this share of the new width earns another round.
const PROGRESS: f64 = 0.1;

/// `curvature (x - shift)^2 + slope (x - shift)`: one variable's part of a constraint.
struct Term {
    variable: usize,
    shift: f64,
    curvature: f64,
    slope: f64,
}

impl Term {
    /// A lower bound on the term over the variable's range.
    fn least(&self, bounds: &Bounds) -> f64 {
        let (lower, upper) = (bounds.lower[self.variable], bounds.upper[self.variable]);
        if self.curvature == 0.0 {
            return self.slope * if self.slope > 0.0 { lower } else { upper };
        }
        let vertex = -self.slope / (2.0 * self.curvature);
        let d = vertex.max(lower - self.shift).min(upper - self.shift);
        (self.curvature * d + self.slope) * d
    }

    /// Narrows the variable to where the term is at most `room`.
    fn confine(&self, room: f64, bounds: &mut Bounds) {
        let mut narrow = |side: Side, end: f64, size: f64| {
            let end = end + side.sign() * (4.0 * f64::EPSILON * size + 1.0 / MAX_MAGNITUDE);
            if end.abs() <= MAX_MAGNITUDE {
                bounds.narrow(self.variable, side, end);
            }
        };
        if self.curvature == 0.0 {
            let end = room / self.slope;
            return narrow(
                if self.slope > 0.0 { Side::Upper } else { Side::Lower },
                end,
                end.abs(),
            );
        }
        let vertex = -self.slope / (2.0 * self.curvature);
        let radius = (vertex * vertex + room / self.curvature).max(0.0).sqrt();
        for side in [Side::Lower, Side::Upper] {
            let size = self.shift.abs() + vertex.abs() + radius;
            narrow(side, self.shift + vertex + side.sign() * radius, size);
        }
    }
}

/// The constraint that the sum of the terms is at most `limit`.
struct Separable {
    terms: Vec<Term>,
    limit: f64,
}

impl Separable {
    /// `function <= 0` about its own minimizer, if it is quadratic and its variables are not coupled.
    fn of(function: &Piece) -> Option<Self> {
        function.is_quadratic().then_some(())?;
        let mut center = Array1::zeros(function.dimension());
        let mut local = function.in_frame(&Frame::at(center.clone()));
        if local.coupling().is_some() {
            return None;
        }
        for (j, &bend) in local.diagonal().iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            center[j] = -local.linear()[j] / bend;
        }
        local = function.in_frame(&Frame::at(center.clone()));
        let term = |variable: usize| {
            let curvature = 0.5 * local.diagonal()[variable];
            let slope = local.linear()[variable];
            Term { variable, shift: center[variable], curvature, slope }
        };
        let terms = (0..center.len()).map(term).filter(|t| t.curvature != 0.0 || t.slope != 0.0);
        Some(Self { terms: terms.collect(), limit: -local.constant() })
    }

    /// `sign * Σ a x_j <= limit` for the `(j, a)` terms.
    fn linear(terms: impl Iterator<Item = (usize, f64)>, sign: f64, limit: f64) -> Self {
        let term = |(variable, a): (usize, f64)| Term {
            variable,
            shift: 0.0,
            curvature: 0.0,
            slope: sign * a,
        };
        Self { terms: terms.map(term).collect(), limit }
    }

    /// Narrows `bounds`; `false` if no point of them meets the constraint.
    fn apply(&self, bounds: &mut Bounds) -> bool {
        let mut total = 0.0;
        let mut size = self.limit.abs();
        let mut n_endless = 0;
        for term in &self.terms {
            let least = term.least(bounds);
            if least.is_finite() {
                total += least;
                // The second part is what rounding of the shift and the bounds can change.
                size += least.abs() + (term.curvature * least.abs()).sqrt() * term.shift.abs();
            } else {
                n_endless += 1;
            }
        }
        let room = self.limit - total + (self.terms.len() + 8) as f64 * f64::EPSILON * size;
        if n_endless == 0 && room < 0.0 {
            return false;
        }
        for term in &self.terms {
            match (n_endless, term.least(bounds)) {
                (0, least) => term.confine(room + least, bounds),
                (1, f64::NEG_INFINITY) => term.confine(room, bounds),
                _ => {}
            }
        }
        self.terms.iter().all(|term| bounds.lower[term.variable] <= bounds.upper[term.variable])
    }
}

/// Narrows `bounds` by the ranges that `composite` leaves its forms where its value is `allowed`; `false` if that is nowhere.
pub(crate) fn confine_composite(
    composite: &Composite,
    allowed: Range,
    bounds: &mut Bounds,
) -> bool {
    // A coefficient has more digits than the double that stands for it.
    let enclose = |value: f64| Interval::around(value, f64::EPSILON * value.abs());
    let constants = composite.forms_at(Array1::zeros(bounds.lower.len()).view());
    let mut envelope = Envelope::new(composite);
    envelope.enclose(|k| {
        let term =
            |(j, a): (usize, f64)| enclose(a) * Interval::new(bounds.lower[j], bounds.upper[j]);
        let range =
            composite.terms(k).map(term).fold(enclose(constants[k]), |sum, term| sum + term);
        (range.lower, range.upper)
    });
    envelope.narrow(allowed)
        && constants.iter().enumerate().all(|(k, &constant)| {
            let (lower, upper) = envelope.form_range(k);
            let range = Interval::new(lower, upper) - enclose(constant);
            let mut sides = [(1.0, range.upper), (-1.0, -range.lower)].into_iter();
            sides.all(|(sign, limit)| {
                limit.is_infinite()
                    || Separable::linear(composite.terms(k), sign, limit).apply(bounds)
            })
        })
}

/// A box, perhaps infinite, that holds the domain; `None` if the domain is empty.
pub fn propagate(domain: &Domain) -> Option<Bounds> {
    let mut bounds = Bounds::of(domain);
    if bounds.is_empty() {
        return None;
    }
    let mut constraints: Vec<Separable> =
        domain.curved().iter().filter_map(Separable::of).collect();
    for row in domain.rows() {
        for (sign, limit) in row.sides() {
            constraints.push(Separable::linear(row.terms().iter().copied(), sign, limit));
        }
    }
    for _ in 0..MAX_SWEEPS {
        let before = bounds.clone();
        let mut composites = domain.curved().iter().filter_map(Piece::composite);
        if !(constraints.iter().all(|constraint| constraint.apply(&mut bounds))
            && composites.all(|composite| {
                confine_composite(composite, (f64::NEG_INFINITY, 0.0), &mut bounds)
            }))
        {
            return None;
        }
        let moved = |(j, side): (usize, Side)| {
            let old = before.end(j, side);
            let new = bounds.end(j, side);
            old != new && (old - new).abs() >= PROGRESS * (bounds.upper[j] - bounds.lower[j])
        };
        if !bounds.ends().any(moved) {
            break;
        }
    }
    Some(bounds)
}
