//! Linear functions, and functions that are made of others.

use pcmp_check::{Entries, Function, Interval};
use std::sync::Arc;

/// `slopes * x + constants`.
#[derive(Clone, Debug)]
pub struct Linear {
    /// The matrix.
    pub slopes: Entries,
    /// One for each output.
    pub constants: Vec<f64>,
}

/// The ranges of `slopes * x + constants`.
pub fn linear_ranges(
    slopes: &[(usize, usize, f64)],
    constants: impl IntoIterator<Item = f64>,
    x: &[Interval],
) -> Option<Vec<Interval>> {
    let mut ranges: Vec<Interval> = constants.into_iter().map(Interval::point).collect();
    // Only products with single numbers can be exact. The others are summed in plain floating point, as the
    // lower ends, the upper ends, the terms' sizes and their number.
    let mut wide = vec![[0.0; 4]; ranges.len()];
    for &(i, j, slope) in slopes {
        let range = *x.get(j)?;
        if range.lower < range.upper && range.is_finite() && range.is_continuous {
            let (a, b) = (slope * range.lower, slope * range.upper);
            let [lower, upper, size, count] = wide[i];
            wide[i] =
                [lower + a.min(b), upper + a.max(b), size + a.abs().max(b.abs()), count + 1.0];
        } else if range != Interval::ZERO {
            ranges[i] = ranges[i] + Interval::point(slope) * range;
        }
    }
    for (range, [lower, upper, size, count]) in
        ranges.iter_mut().zip(wide).filter(|own| own.1[3] > 0.0)
    {
        // Each product and each sum errs by at most ε/2 of the size, or by an underflow.
        let error = (count + 1.0) * (f64::EPSILON * size + f64::MIN_POSITIVE);
        *range = *range + Interval::new(lower, upper) + Interval::around(0.0, error);
    }
    Some(ranges)
}

/// The ranges of entries that do not vary.
pub fn constant_ranges(entries: &[(usize, usize, f64)]) -> Entries<Interval> {
    entries.iter().map(|&(i, j, entry)| (i, j, Interval::point(entry))).collect()
}

impl Function for Linear {
    fn n_outputs(&self) -> usize {
        self.constants.len()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.constants.len()];
        self.slopes.iter().for_each(|&(i, j, slope)| sums[i] += slope * x[j]);
        sums.iter_mut().zip(&self.constants).for_each(|(sum, constant)| *sum += constant);
        sums
    }

    fn derivatives(&self, _x: &[f64]) -> Option<Entries> {
        Some(self.slopes.clone())
    }

    fn second_derivatives(&self, _x: &[f64], _weights: &[f64]) -> Option<Entries> {
        Some(Vec::new())
    }

    fn degree(&self, _output: usize) -> Option<usize> {
        Some(1)
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        linear_ranges(&self.slopes, self.constants.iter().copied(), x)
    }

    fn derivative_ranges(&self, _x: &[Interval]) -> Option<Entries<Interval>> {
        Some(constant_ranges(&self.slopes))
    }

    fn second_derivative_ranges(
        &self,
        _x: &[Interval],
        _weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        Some(Vec::new())
    }
}

/// The outputs of several functions in turn.
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Stacked {
    /// Each function with the position of its first output.
    parts: Vec<(usize, Arc<dyn Function>)>,
    n_outputs: usize,
}

impl Stacked {
    /// The outputs of all `functions`.
    pub fn new(functions: impl IntoIterator<Item = Arc<dyn Function>>) -> Self {
        let mut stacked = Self { parts: Vec::new(), n_outputs: 0 };
        for function in functions.into_iter().filter(|function| function.n_outputs() > 0) {
            let first = stacked.n_outputs;
            stacked.n_outputs += function.n_outputs();
            stacked.parts.push((first, function));
        }
        stacked
    }

    fn jacobian<T>(&self, of: impl Fn(&dyn Function) -> Option<Entries<T>>) -> Option<Entries<T>> {
        let mut all = Vec::new();
        for (first, part) in &self.parts {
            all.extend(of(&**part)?.into_iter().map(|(i, j, slope)| (first + i, j, slope)));
        }
        Some(all)
    }

    fn hessian<T>(
        &self,
        weights: &[T],
        of: impl Fn(&dyn Function, &[T]) -> Option<Entries<T>>,
    ) -> Option<Entries<T>> {
        let mut all = Vec::new();
        for &(first, ref part) in &self.parts {
            all.extend(of(&**part, &weights[first..first + part.n_outputs()])?);
        }
        Some(all)
    }
}

impl Function for Stacked {
    fn n_outputs(&self) -> usize {
        self.n_outputs
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.parts.iter().flat_map(|part| part.1.values(x)).collect()
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        self.jacobian(|part| part.derivatives(x))
    }

    fn second_derivatives(&self, x: &[f64], weights: &[f64]) -> Option<Entries> {
        self.hessian(weights, |part, own| part.second_derivatives(x, own))
    }

    fn degree(&self, output: usize) -> Option<usize> {
        let (first, part) = &self.parts[self.parts.partition_point(|part| part.0 <= output) - 1];
        part.degree(output - first)
    }

    fn has_degree(&self, degree: usize) -> bool {
        self.parts.iter().all(|part| part.1.has_degree(degree))
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        let each = self.parts.iter().map(|part| part.1.value_ranges(x));
        Some(each.collect::<Option<Vec<_>>>()?.concat())
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        self.jacobian(|part| part.derivative_ranges(x))
    }

    fn second_derivative_ranges(
        &self,
        x: &[Interval],
        weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        self.hessian(weights, |part, own| part.second_derivative_ranges(x, own))
    }
}

/// `factors * given(units * x)`. With `units`, any variables beyond them are ignored.
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Converted {
    /// The function as it was given.
    pub given: Arc<dyn Function>,
    /// One for each of its variables, or `None` if they stay as they are.
    pub units: Option<Vec<f64>>,
    /// One for each of its outputs.
    pub factors: Vec<f64>,
}

/// A number or a range.
trait Scalable: Copy {
    fn times(self, factor: f64) -> Self;
}

impl Scalable for f64 {
    fn times(self, factor: f64) -> Self {
        self * factor
    }
}

impl Scalable for Interval {
    fn times(self, factor: f64) -> Self {
        if factor == 1.0 { self } else { self * Self::point(factor) }
    }
}

fn scaled<T: Scalable>(mut values: Vec<T>, factors: &[f64]) -> Vec<T> {
    values.iter_mut().zip(factors).for_each(|(value, &factor)| *value = value.times(factor));
    values
}

impl Converted {
    /// Calls `function` with the given function's point for `x`.
    fn at<T: Scalable, R>(&self, x: &[T], function: impl FnOnce(&[T]) -> R) -> R {
        match &self.units {
            Some(units) => function(&scaled(x[..units.len().min(x.len())].to_vec(), units)),
            None => function(x),
        }
    }

    fn unit(&self, j: usize) -> Option<f64> {
        self.units.as_ref().map_or(Some(1.0), |units| units.get(j).copied())
    }

    /// Multiplies each row by its `row_factor` and each column by its unit; `None` if one has none.
    fn matrix<T: Scalable>(
        &self,
        mut entries: Entries<T>,
        row_factor: impl Fn(usize) -> Option<f64>,
    ) -> Option<Entries<T>> {
        for (i, j, entry) in &mut entries {
            *entry = entry.times(row_factor(*i)?).times(self.unit(*j)?);
        }
        Some(entries)
    }
}

impl Function for Converted {
    fn n_outputs(&self) -> usize {
        self.factors.len()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        scaled(self.at(x, |x| self.given.values(x)), &self.factors)
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        self.matrix(self.at(x, |x| self.given.derivatives(x))?, |i| self.factors.get(i).copied())
    }

    fn second_derivatives(&self, x: &[f64], weights: &[f64]) -> Option<Entries> {
        let weights = scaled(weights.to_vec(), &self.factors);
        self.matrix(self.at(x, |x| self.given.second_derivatives(x, &weights))?, |i| self.unit(i))
    }

    fn degree(&self, output: usize) -> Option<usize> {
        self.given.degree(output)
    }

    fn has_degree(&self, degree: usize) -> bool {
        self.given.has_degree(degree)
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        Some(scaled(self.at(x, |x| self.given.value_ranges(x))?, &self.factors))
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        let entries = self.at(x, |x| self.given.derivative_ranges(x))?;
        self.matrix(entries, |i| self.factors.get(i).copied())
    }

    fn second_derivative_ranges(
        &self,
        x: &[Interval],
        weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        let weights = scaled(weights.to_vec(), &self.factors);
        let entries = self.at(x, |x| self.given.second_derivative_ranges(x, &weights))?;
        self.matrix(entries, |i| self.unit(i))
    }
}

/// `given(origin + x)`, for searches. It has no ranges.
#[expect(missing_debug_implementations, reason = "a function has nothing to show")]
pub struct Translated {
    /// The function as it was given.
    pub given: Arc<dyn Function>,
    /// The point that becomes zero.
    pub origin: Vec<f64>,
}

impl Translated {
    fn point(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.origin).map(|(x, origin)| origin + x).collect()
    }
}

impl Function for Translated {
    fn n_outputs(&self) -> usize {
        self.given.n_outputs()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.given.values(&self.point(x))
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        self.given.derivatives(&self.point(x))
    }

    fn second_derivatives(&self, x: &[f64], weights: &[f64]) -> Option<Entries> {
        self.given.second_derivatives(&self.point(x), weights)
    }

    fn degree(&self, output: usize) -> Option<usize> {
        self.given.degree(output)
    }

    fn has_degree(&self, degree: usize) -> bool {
        self.given.has_degree(degree)
    }
}
