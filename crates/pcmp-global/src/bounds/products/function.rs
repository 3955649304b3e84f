//! A piece or a constraint in the coordinates of the bound, and the ranges that it leaves them.

use super::term::{Range, Term};
use crate::bounds::Ranges;
use pcmp_model::composite::{Composite, Envelope};
use pcmp_model::scaled::General;
use std::sync::Arc;

/// A vertex within this share of a range from its end is not worth a split.
const CLEARANCE: f64 = 0.01;

/// A piece, which must reach the level, or a negated constraint, which must reach zero.
pub(super) struct Function {
    pub(super) is_piece: bool,
    /// It includes the `margin`, so that the function as it is computed here lies above the user's.
    pub(super) constant: f64,
    pub(super) margin: f64,
    pub(super) terms: Vec<Term>,
    pub(super) expression: Option<Expression>,
    /// About how much it varies on the root box.
    pub(super) size: f64,
}

/// A function that is not quadratic, times a sign.
pub(super) struct Expression {
    pub(super) general: Arc<General>,
    pub(super) sign: f64,
    /// The terms of each form are a multiple of one coordinate. That is zero for a constant form.
    pub(super) forms: Vec<(usize, f64)>,
}

impl Expression {
    pub(super) fn composite(&self) -> &Composite {
        self.general.composite().expect("a problem that is not convex has no closures")
    }

    pub(super) fn is_concave(&self) -> bool {
        self.general.is_convex() == (self.sign < 0.0)
    }

    /// The values of the forms, where coordinate `k` has the value `y(k)`.
    pub(super) fn forms_at(&self, y: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
        self.forms
            .iter()
            .zip(self.general.forms())
            .map(move |(&(k, factor), form)| form.constant + factor * y(k))
    }

    /// Moves `envelope` to the box, and returns the range of the expression.
    pub(super) fn enclose(&self, envelope: &mut Envelope, ranges: &Ranges) -> Range {
        let (lower, upper) = envelope.enclose(|i| {
            let ((k, factor), form) = (self.forms[i], &self.general.forms()[i]);
            let [first, second] =
                [ranges.lower[k], ranges.upper[k]].map(|end| form.constant + factor * end);
            (first.min(second) - form.error, first.max(second) + form.error)
        });
        if self.sign > 0.0 { (lower, upper) } else { (-upper, -lower) }
    }

    fn narrow(&self, floor: f64, envelope: &mut Envelope, ranges: &mut Ranges) -> bool {
        self.enclose(envelope, ranges);
        let is_reached = envelope.narrow(if self.sign > 0.0 {
            (floor, f64::INFINITY)
        } else {
            (f64::NEG_INFINITY, -floor)
        });
        for (i, (&(k, factor), form)) in self.forms.iter().zip(self.general.forms()).enumerate() {
            let (lower, upper) = envelope.form_range(i);
            if is_reached && factor != 0.0 {
                let [first, second] = [lower - form.error, upper + form.error]
                    .map(|end| (end - form.constant) / factor);
                ranges.narrow(k, (first.min(second), first.max(second)));
            }
        }
        is_reached
    }
}

impl Function {
    /// For a sum of `terms` that may be below the user's function by `error`.
    pub(super) fn of_terms(is_piece: bool, constant: f64, terms: Vec<Term>, error: f64) -> Self {
        let size: f64 = terms.iter().map(Term::size).sum();
        // Ranges, roots and rows each take a few operations for a term, and one sum of the terms.
        let margin = error + (2 * terms.len() + 24) as f64 * f64::EPSILON * (size + constant.abs());
        Self { is_piece, constant: constant + margin, margin, terms, expression: None, size }
    }

    pub(super) fn envelope(&self) -> Option<Envelope<'_>> {
        self.expression.as_ref().map(|own| Envelope::new(own.composite()))
    }

    /// The work of one pass over it.
    pub(super) fn cost(&self) -> u64 {
        40 + 40 * self.terms.len() as u64
            + self.expression.as_ref().map_or(0, |own| 4 * own.general.cost())
    }

    /// The value where the coordinates have the values `y`.
    pub(super) fn value(&self, y: &[f64]) -> f64 {
        let of_expression = |own: &Expression| {
            own.sign * own.composite().value(&own.forms_at(|k| y[k]).collect::<Vec<_>>())
        };
        let terms =
            self.terms.iter().map(|term| term.at(y[term.coordinates[0]], y[term.coordinates[1]]));
        self.constant + terms.sum::<f64>() + self.expression.as_ref().map_or(0.0, of_expression)
    }

    /// The upper end of its range on the box for a `sign` of 1, and the lower end for -1.
    pub(super) fn extreme(
        &self,
        sign: f64,
        envelope: &mut Option<Envelope>,
        ranges: &Ranges,
    ) -> f64 {
        match self
            .expression
            .as_ref()
            .zip(envelope.as_mut())
            .map(|(own, envelope)| own.enclose(envelope, ranges))
        {
            Some((lower, upper)) => {
                if sign > 0.0 {
                    upper
                } else {
                    lower
                }
            }
            None => {
                self.constant
                    + sign * self.terms.iter().map(|term| term.greatest(sign, ranges)).sum::<f64>()
            }
        }
    }

    /// A value of coordinate `k` that parts the points that meet this constraint, if `term` shows one within the box.
    ///
    /// For a square that is its vertex, which leaves a point on one side or the other of what it is kept out of. For a
    /// complementarity `xy <= 0`, it is just beside zero, so that `x` is zero on one side and `y` on the other.
    pub(super) fn parting(&self, term: &Term, k: usize, ranges: &Ranges) -> Option<f64> {
        let (lower, upper) = ranges.get(k);
        let clearance = CLEARANCE * (upper - lower);
        if term.has_one_coordinate() {
            return Some(-0.5 * term.slopes[0] / term.product)
                .filter(|&at| lower + clearance < at && at < upper - clearance);
        }
        // The term is `product (x - x₀)(y - y₀)` plus a constant.
        let zero = -term.slopes[usize::from(term.coordinates[0] == k)] / term.product;
        let slack = self.constant - term.slopes[0] * term.slopes[1] / term.product;
        let step = (slack.max(self.margin) / term.product.abs()).sqrt();
        let at = if zero < ranges.middle(k) { zero + step } else { zero - step };
        (self.terms.len() == 1 && step < clearance && lower < at && at < upper).then_some(at)
    }

    /// Narrows `ranges` to where it can reach `floor`; `false` if that is nowhere. Each term must supply what the others
    /// cannot at their greatest.
    pub(super) fn narrow(
        &self,
        floor: f64,
        envelope: &mut Option<Envelope>,
        ranges: &mut Ranges,
        greatest: &mut Vec<f64>,
    ) -> bool {
        if let Some((expression, envelope)) = self.expression.as_ref().zip(envelope.as_mut()) {
            return expression.narrow(floor, envelope, ranges);
        }
        greatest.clear();
        greatest.extend(self.terms.iter().map(|term| term.greatest(1.0, ranges)));
        let room = self.constant + greatest.iter().sum::<f64>() - floor;
        if (0.0..2.0 * self.size).contains(&room) {
            self.terms
                .iter()
                .zip(greatest)
                .for_each(|(term, own)| term.narrow(*own - room, ranges));
        }
        room >= 0.0
    }
}
