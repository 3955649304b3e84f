//! A piece as a [`Function`] with one output.

use super::piece::{Form, Piece};
use super::polynomial::{self, Monomial, Term};
use ndarray::aview1;
use pcmp_check::{Entries, Function, Interval};

impl Piece {
    /// The polynomial's terms as the user gave them.
    fn given_terms(&self) -> Option<&[Term]> {
        let Form::Terms { terms, given, .. } = &self.form else { return None };
        Some(given.as_ref().unwrap_or(terms))
    }

    /// The expression as the user gave it, if it is not quadratic.
    fn given(&self) -> Option<&dyn Function> {
        let Form::Composite { given, .. } = &self.form else { return None };
        Some(&*given.0)
    }

    /// The value at `x`, within the range that interval arithmetic finds for the expression as the user gave it.
    pub(crate) fn checked_value(&self, x: &[f64]) -> f64 {
        let value = self.value(aview1(x));
        let range = |given: &dyn Function| {
            given.value_ranges(&x.iter().copied().map(Interval::point).collect::<Vec<_>>())
        };
        self.given()
            .and_then(range)
            .map_or(value, |range| value.max(range[0].lower).min(range[0].upper))
    }

    fn hessian_ranges(&self) -> Option<Entries<Interval>> {
        if let Form::Distance { center, weight, .. } = &self.form {
            return Some(
                (0..center.len()).map(|j| (j, j, Interval::point(2.0 * weight))).collect(),
            );
        }
        let mut entries = Vec::new();
        for &(monomial, coefficient) in self.given_terms()? {
            if let Monomial::Pair(i, j) = monomial {
                let range = Interval::point(coefficient.hi()) + Interval::point(coefficient.lo());
                entries.extend([(i, j, range), (j, i, range)]);
            }
        }
        Some(entries)
    }
}

/// The value and the gradient of a polynomial at the point `x`. Both are summed in double-double
/// arithmetic, so that terms which cancel far from the origin cost no digits.
fn expansion(terms: &[Term], x: &[f64]) -> (Interval, Vec<Interval>) {
    let absolute: Vec<Term> = terms.iter().map(|term| (term.0, term.1.hi().abs().into())).collect();
    let sizes: Vec<f64> = x.iter().map(|x| x.abs()).collect();
    // A double-double sum or product errs by less than 2 ε² of its operands (Joldes, Muller and
    // Popescu, 2017). A term takes two products, and there are at most two sums for each term.
    let share = 4.0 * (terms.len() + 2) as f64 * f64::EPSILON * f64::EPSILON;
    let enclose =
        |value: f64, size: f64| Interval::around(value, f64::EPSILON * value.abs() + share * size);
    let slopes = polynomial::gradient(terms, aview1(x)).into_iter();
    let slopes = slopes.zip(polynomial::gradient(&absolute, aview1(&sizes)));
    (
        enclose(polynomial::value(terms, aview1(x)), polynomial::value(&absolute, aview1(&sizes))),
        slopes.map(|(slope, size)| enclose(slope, size)).collect(),
    )
}

/// A point of the box `x`, and the steps from there.
fn centered(x: &[Interval]) -> (Vec<f64>, Vec<Interval>) {
    let split = |&range: &Interval| {
        let center = if range.is_finite() { range.middle() } else { 0.0 };
        (center, range - Interval::point(center))
    };
    x.iter().map(split).unzip()
}

impl Function for Piece {
    fn n_outputs(&self) -> usize {
        1
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        vec![self.value(aview1(x))]
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        let slopes = self.gradient(aview1(x)).into_iter().enumerate();
        Some(slopes.filter(|term| term.1 != 0.0).map(|(j, slope)| (0, j, slope)).collect())
    }

    fn second_derivatives(&self, x: &[f64], weights: &[f64]) -> Option<Entries> {
        if let Some(given) = self.given() {
            return given.second_derivatives(x, weights);
        }
        let entries = self.hessian_ranges()?.into_iter();
        Some(entries.map(|(i, j, range)| (i, j, weights[0] * range.middle())).collect())
    }

    fn degree(&self, _output: usize) -> Option<usize> {
        self.is_quadratic().then_some(2)
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        if let Some(given) = self.given() {
            return given.value_ranges(x);
        }
        let point = Interval::point;
        if let Form::Distance { center, weight, offset } = &self.form {
            let squares = center.iter().zip(x).map(|(&at, &x)| (x - point(at)).pow(point(2.0)));
            let sum = squares.fold(Interval::ZERO, |sum, square| sum + square);
            return Some(vec![point(*weight) * sum + point(*offset)]);
        }
        // Taylor's formula is exact for a quadratic: f(c + d) = f(c) + g'd + d'Hd / 2.
        let (center, steps) = centered(&x[..self.dimension()]);
        let (mut range, gradient) = expansion(self.given_terms()?, &center);
        for (&slope, &step) in gradient.iter().zip(&steps) {
            range = range + slope * step;
        }
        for (i, j, entry) in self.hessian_ranges()? {
            range = range + point(0.5) * entry * steps[i] * steps[j];
        }
        Some(vec![range])
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        if let Some(given) = self.given() {
            return given.derivative_ranges(x);
        }
        let (center, steps) = centered(&x[..self.dimension()]);
        let mut gradient = match &self.form {
            Form::Distance { center: own, weight, .. } => (center.iter().zip(own))
                .map(|(&x, &at)| Interval::point(x) - Interval::point(at))
                .map(|difference| Interval::point(2.0 * weight) * difference)
                .collect(),
            _ => expansion(self.given_terms()?, &center).1,
        };
        for (i, j, entry) in self.hessian_ranges()? {
            gradient[i] = gradient[i] + entry * steps[j];
        }
        let slopes = gradient.into_iter().enumerate().filter(|term| term.1 != Interval::ZERO);
        Some(slopes.map(|(j, slope)| (0, j, slope)).collect())
    }

    fn second_derivative_ranges(
        &self,
        x: &[Interval],
        weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        if let Some(given) = self.given() {
            return given.second_derivative_ranges(x, weights);
        }
        let entries = self.hessian_ranges()?.into_iter();
        Some(entries.map(|(i, j, range)| (i, j, weights[0] * range)).collect())
    }
}
