//! Units in which a problem's numbers are all about 1, whatever units it was stated in.

use super::{Bounds, Frame};
use crate::{Domain, Piece};
use ndarray::Array1;

/// Numbers within this many powers of two from 1 trouble no method, and keep their units.
const ORDINARY: f64 = 7.0;

/// Units stay within this many powers of two from 1, so that no product overflows.
const EXTREME: f64 = 130.0;

/// Bounds and starts are often arbitrary, so they count only where no equation gives a size.
const HINT_WEIGHT: f64 = 1e-2;

/// The pull of every unit toward 1, which decides those that nothing else does.
const RIDGE: f64 = 1e-6;

/// A number that is this many powers of two off the fit, such as a stand-in for infinity or
/// rounding noise, counts for less in the next fit.
const OUTLIER: f64 = 3.0;
const N_FITS: usize = 3;

/// The most numbers that the steps of one fit may visit: a few hundredths of a second.
const MAX_VISITS: usize = 10_000_000;
const MAX_STEPS: usize = 200;

/// Collects a problem's equations, and finds a unit for each variable.
///
/// It fits the logarithms of the coefficients by least squares, as Curtis and Reid (1972) do. A
/// change of the variables' or the equations' units therefore changes the result by just as much.
///
/// ```
/// use pcmp_model::scaled::Balance;
///
/// // x / 2^30 + 2^20 y = 1
/// let mut balance = Balance::new(2);
/// balance.add_equation([(0, 2f64.powi(-30)), (1, 2f64.powi(20))], 1.0);
/// assert_eq!(balance.units().unwrap().to_vec(), [2f64.powi(30), 2f64.powi(-20)]);
/// ```
#[derive(Clone, Debug)]
pub struct Balance {
    n_variables: usize,
    /// The unknowns are the logarithms of the variables' units, then of the equations' factors.
    n_unknowns: usize,
    numbers: Vec<Number>,
}

/// A number, whose logarithm becomes `logarithm + Σ power * unknown` in the new units.
#[derive(Clone, Debug)]
struct Number {
    logarithm: f64,
    powers: [(usize, f64); 2],
    weight: f64,
}

const UNUSED: (usize, f64) = (0, 0.0);

impl Number {
    fn change(&self, unknowns: &Array1<f64>) -> f64 {
        self.powers.iter().map(|&(k, power)| power * unknowns[k]).sum()
    }

    fn spread(&self, amount: f64, sums: &mut Array1<f64>) {
        self.powers.iter().for_each(|&(k, power)| sums[k] += power * amount);
    }
}

impl Balance {
    /// No equations yet. All variables that are added later must be below `n_variables`.
    pub fn new(n_variables: usize) -> Self {
        Self { n_variables, n_unknowns: n_variables, numbers: Vec::new() }
    }

    /// Adds a sum of `(variable, coefficient)` terms that is compared with `constant`.
    pub fn add_equation(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, constant: f64) {
        let factor = (self.n_unknowns, 1.0);
        self.n_unknowns += 1;
        terms.into_iter().for_each(|(j, entry)| self.add(entry, [factor, (j, 1.0)], 1.0));
        self.add(constant, [factor, UNUSED], 1.0);
    }

    /// Adds a value that `variable` may take, such as a bound or a start.
    pub fn add_hint(&mut self, variable: usize, value: f64) {
        self.add(value, [(variable, -1.0), UNUSED], HINT_WEIGHT);
    }

    /// Adds a quadratic function, whose terms of degree one and two should be of one size. Any other is passed over.
    pub fn add_function(&mut self, function: &Piece) {
        if !function.is_quadratic() {
            return;
        }
        let local = function.in_frame(&Frame::at(Array1::zeros(function.dimension())));
        let factor = (self.n_unknowns, 1.0);
        self.add_equation(local.linear().iter().copied().enumerate(), local.constant());
        for (j, &bend) in local.diagonal().iter().enumerate() {
            self.add(bend, [factor, (j, 2.0)], 1.0);
        }
    }

    /// Adds the constraints of `domain`, and its bounds as hints.
    pub fn add_domain(&mut self, domain: &Domain) {
        for (j, (&lower, &upper)) in domain.lower().iter().zip(domain.upper()).enumerate() {
            self.add_hint(j, size_of_range(lower, upper));
        }
        for row in domain.rows() {
            self.add_equation(row.terms().iter().copied(), size_of_range(row.lower(), row.upper()));
        }
        domain.curved().iter().for_each(|function| self.add_function(function));
    }

    fn add(&mut self, value: f64, powers: [(usize, f64); 2], weight: f64) {
        if value.is_normal() {
            self.numbers.push(Number { logarithm: value.abs().log2(), powers, weight });
        }
    }

    /// A power of two for each variable, or `None` if the given units serve as well.
    pub fn units(&self) -> Option<Array1<f64>> {
        if self.numbers.iter().all(|number| number.logarithm.abs() <= ORDINARY) {
            return None;
        }
        let mut unknowns = Array1::zeros(self.n_unknowns);
        let mut weights: Vec<f64> = self.numbers.iter().map(|number| number.weight).collect();
        for _ in 0..N_FITS {
            self.fit(&weights, &mut unknowns);
            for (weight, number) in weights.iter_mut().zip(&self.numbers) {
                let miss = (number.logarithm + number.change(&unknowns)).abs();
                *weight = number.weight / (miss / OUTLIER).max(1.0);
            }
        }
        let logarithms = unknowns.slice(ndarray::s![..self.n_variables]);
        let is_odd = logarithms.iter().any(|logarithm| logarithm.abs() > ORDINARY);
        is_odd.then(|| logarithms.mapv(|power| power.clamp(-EXTREME, EXTREME).round().exp2()))
    }

    /// Conjugate gradients on the normal equations, scaled by their diagonal.
    fn fit(&self, weights: &[f64], unknowns: &mut Array1<f64>) {
        let numbers = || self.numbers.iter().zip(weights);
        let ridge = |k: usize| if k < self.n_variables { RIDGE } else { RIDGE * RIDGE };
        let ridge = Array1::from_shape_fn(self.n_unknowns, ridge);
        let mut diagonal = ridge.clone();
        let mut residual = -(&ridge * &*unknowns);
        for (number, weight) in numbers() {
            number.powers.iter().for_each(|&(k, power)| diagonal[k] += weight * power * power);
            number.spread(-weight * (number.logarithm + number.change(unknowns)), &mut residual);
        }
        let mut direction = &residual / &diagonal;
        let mut energy = residual.dot(&direction);
        for _ in 0..(MAX_VISITS / self.numbers.len()).clamp(2, MAX_STEPS) {
            if energy <= RIDGE {
                break;
            }
            let mut image = &ridge * &direction;
            for (number, weight) in numbers() {
                number.spread(weight * number.change(&direction), &mut image);
            }
            let length = energy / direction.dot(&image);
            unknowns.scaled_add(length, &direction);
            residual.scaled_add(-length, &image);
            let descent = &residual / &diagonal;
            let next_energy = residual.dot(&descent);
            direction = descent + direction * (next_energy / energy);
            energy = next_energy;
        }
    }
}

/// The larger finite end, or 0 if there is none.
fn size_of_range(lower: f64, upper: f64) -> f64 {
    [lower, upper].into_iter().filter(|end| end.is_finite()).map(f64::abs).fold(0.0, f64::max)
}

impl Bounds {
    /// A range this many times a variable's unit is a stand-in for infinity. As a frame, it would leave too few digits.
    #[doc(hidden)]
    pub const REMOTE: f64 = 1e6;

    /// A finite box for a frame. A variable whose range is open gets its unit in `domain` on either side of the point of
    /// that range nearest to zero.
    #[doc(hidden)]
    pub fn framing(&self, domain: &Domain) -> Self {
        let widths = &self.upper - &self.lower;
        let mut frame = self.clone();
        if widths.iter().any(|&width| width > Self::REMOTE) {
            let mut balance = Balance::new(widths.len());
            balance.add_domain(domain);
            let units = balance.units().unwrap_or_else(|| Array1::ones(widths.len()));
            for j in (0..widths.len()).filter(|&j| widths[j] > Self::REMOTE * units[j]) {
                let origin = self.lower[j].max(0.0).min(self.upper[j]);
                let reach = units[j].max(origin.abs() / Self::REMOTE);
                frame.lower[j] = origin - reach;
                frame.upper[j] = origin + reach;
            }
        }
        frame
    }
}
