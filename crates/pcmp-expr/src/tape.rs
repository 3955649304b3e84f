//! Expressions compiled once, for values and exact sparse derivatives.

use crate::arithmetic::Arithmetic;
use crate::expression::{Binary, Unary};
use crate::steps::{Builder, Step};
use crate::symbolic::Symbol;
use crate::{Error, Expression, Scope};
use pcmp_model::Interval;
use pcmp_model::pcmp_check::{Entries, Function};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::OnceLock;

/// The most steps that all outputs' derivatives may take together.
const MAX_DERIVATIVE_STEPS: usize = 50_000_000;

/// The kinks of one expression whose sides are told apart on a box. Each doubles the work.
const MAX_KINKS: usize = 3;

/// Several expressions as one list of operations, in which equal subexpressions appear once.
///
/// ```
/// use pcmp_expr::{Scope, Tape};
///
/// let scope = Scope::new(["x", "y"])?;
/// let tape = Tape::new(&scope, &[scope.parse("x * y")?, scope.parse("exp(y)")?])?;
/// assert_eq!(tape.values(&[2.0, 0.0]), [0.0, 1.0]);
/// assert_eq!(tape.derivatives(&[2.0, 0.0]), [(0, 1, 2.0), (0, 0, 0.0), (1, 1, 1.0)]);
/// # Ok::<(), pcmp_expr::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tape {
    pub(crate) steps: Vec<Step>,
    /// For each output, its step and the steps that vary below it, descending.
    outputs: Vec<(u32, Vec<u32>)>,
    /// Each step's degree as a polynomial, or 3 for anything beyond two.
    pub(crate) degrees: Vec<u8>,
    /// The [`hessian`](Self::hessian) and its number of variables, once second derivatives are asked for.
    second: OnceLock<Option<(Box<Self>, usize)>>,
}

impl Tape {
    /// Compiles `expressions`, which `scope` parsed.
    pub fn new(scope: &Scope, expressions: &[Expression]) -> Result<Self, Error> {
        let mut builder = Builder::default();
        let roots = builder.compile_all(scope, expressions, |_, _| {})?;
        Self::finish(builder, roots)
    }

    /// The exact gradient of the first expression by `variables`, as a tape of its own.
    pub fn gradient(&self, variables: Range<usize>) -> Result<Self, Error> {
        let builder = RefCell::new(Builder::default());
        let mut slopes = vec![Symbol::Number(0.0); variables.len()];
        for (_, j, slope) in self
            .symbolic_derivatives(&builder)
            .into_iter()
            .filter(|entry| entry.0 == 0 && variables.contains(&entry.1))
        {
            slopes[j - variables.start] = slope;
        }
        let roots = slopes.into_iter().map(|slope| slope.position(&builder)).collect();
        Self::finish(builder.take(), roots)
    }

    /// A tape with an output for each variable `j`: the expression at position `parts[j].0`, plus the derivative
    /// by `j` of that at `parts[j].1`. Either may be left out. These are the first-order conditions of a game.
    #[doc(hidden)]
    pub fn conditions(&self, parts: &[(Option<usize>, Option<usize>)]) -> Result<Self, Error> {
        let builder = RefCell::new(Builder::default());
        let values = self.symbolic_values(&builder);
        let value = |i: usize| values[self.outputs[i].0 as usize];
        let mut sums: Vec<Symbol> =
            parts.iter().map(|part| part.0.map_or(Symbol::Number(0.0), value)).collect();
        for (i, j, slope) in self.backward(&values) {
            if parts.get(j).is_some_and(|part| part.1 == Some(i)) {
                sums[j] = sums[j] + slope;
            }
        }
        let roots = sums.into_iter().map(|sum| sum.position(&builder)).collect();
        Self::finish(builder.take(), roots)
    }

    /// A tape whose [`derivatives`](Self::derivatives) by the first `n` variables are the Hessian of a
    /// weighted sum of the expressions. Its variables are those `n`, and then the weights.
    ///
    /// ```
    /// use pcmp_expr::{Scope, Tape};
    ///
    /// let scope = Scope::new(["x"])?;
    /// let tape = Tape::new(&scope, &[scope.parse("x^3")?])?.hessian(1)?;
    /// assert!(tape.derivatives(&[2.0, 10.0]).contains(&(0, 0, 120.0)));
    /// # Ok::<(), pcmp_expr::Error>(())
    /// ```
    pub fn hessian(&self, n: usize) -> Result<Self, Error> {
        let builder = RefCell::new(Builder::default());
        let mut sums = vec![Symbol::Number(0.0); n];
        for (i, j, slope) in self.symbolic_derivatives(&builder) {
            if j < n && !matches!(slope, Symbol::Number(_)) {
                sums[j] = sums[j] + Symbol::variable(&builder, n + i) * slope;
            }
        }
        let roots = sums.into_iter().map(|sum| sum.position(&builder)).collect();
        Self::finish(builder.take(), roots)
    }

    fn symbolic_derivatives<'a>(
        &self,
        builder: &'a RefCell<Builder>,
    ) -> Vec<(usize, usize, Symbol<'a>)> {
        self.backward(&self.symbolic_values(builder))
    }

    fn symbolic_values<'a>(&self, builder: &'a RefCell<Builder>) -> Vec<Symbol<'a>> {
        let mut x = vec![Symbol::Number(0.0); self.n_variables()];
        for &step in &self.steps {
            if let Step::Variable(j) = step {
                x[j as usize] = Symbol::variable(builder, j as usize);
            }
        }
        self.forward(&x)
    }

    /// One more than the position of the last variable that is used.
    pub(crate) fn n_variables(&self) -> usize {
        let used = self.steps.iter().map(|step| if let Step::Variable(j) = step { *j } else { 0 });
        used.max().unwrap_or(0) as usize + 1
    }

    /// Whether the expressions are affine in the variables from position `first` on, with
    /// coefficients that may depend on the others in any way.
    pub fn is_affine_from(&self, first: usize) -> bool {
        let mut degrees: Vec<u8> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            let degree = |k: u32| degrees[k as usize];
            degrees.push(match step {
                Step::Number(_) => 0,
                Step::Variable(j) => u8::from(j as usize >= first),
                Step::Unary(Unary::Negate, a) => degree(a),
                Step::Binary(Binary::Add | Binary::Subtract, a, b) => degree(a).max(degree(b)),
                Step::Binary(Binary::Multiply, a, b) => (degree(a) + degree(b)).min(2),
                Step::Binary(Binary::Divide, a, b) if degree(b) == 0 => degree(a),
                _ => 2 * u8::from(step.operands().any(|k| degrees[k] > 0)),
            });
        }
        self.pick(&degrees).into_iter().all(|degree| degree <= 1)
    }

    /// Whether an expression can jump, as the [`gradient`](Self::gradient) of one with `abs`, `min` or
    /// `max` does.
    pub fn has_jumps(&self) -> bool {
        let mut used = self.outputs.iter().flat_map(|output| &output.1);
        used.any(|&k| matches!(self.steps[k as usize], Step::Unary(Unary::Step, _)))
    }

    /// For each of `n` variables, the number `c` if the expressions contain it as `x - c`, and otherwise 0. That is
    /// the origin from which the modeller measures it. Of several such numbers, the first counts.
    pub fn origin(&self, n: usize) -> Vec<f64> {
        let mut origin = vec![0.0; n];
        for &step in self.steps.iter().rev() {
            let Step::Binary(op @ (Binary::Add | Binary::Subtract), a, b) = step else { continue };
            if let (Step::Variable(j), Step::Number(bits))
            | (Step::Number(bits), Step::Variable(j)) =
                (self.steps[a as usize], self.steps[b as usize])
            {
                origin[j as usize] =
                    if op == Binary::Add { -1.0 } else { 1.0 } * f64::from_bits(bits);
            }
        }
        origin
    }

    /// The step of the first expression.
    pub(crate) fn first_root(&self) -> u32 {
        self.outputs[0].0
    }

    /// A tape whose expressions are these steps of this one.
    pub(crate) fn with_outputs(&self, roots: Vec<u32>) -> Result<Self, Error> {
        Self::of_steps(self.steps.clone(), self.degrees.clone(), roots)
    }

    pub(crate) fn finish(
        Builder { steps, degrees, .. }: Builder,
        roots: Vec<u32>,
    ) -> Result<Self, Error> {
        Self::of_steps(steps, degrees, roots)
    }

    fn of_steps(steps: Vec<Step>, degrees: Vec<u8>, roots: Vec<u32>) -> Result<Self, Error> {
        let mut outputs = Vec::new();
        let mut seen_by = vec![usize::MAX; steps.len()];
        let mut total = 0;
        for (i, root) in roots.into_iter().enumerate() {
            let mut below = Vec::new();
            let mut stack = vec![root as usize];
            while let Some(k) = stack.pop() {
                if degrees[k] > 0 && std::mem::replace(&mut seen_by[k], i) != i {
                    below.push(k as u32);
                    stack.extend(steps[k].operands());
                }
            }
            total += below.len();
            if total > MAX_DERIVATIVE_STEPS {
                return Err(Error::new(
                    0,
                    format!("the derivatives take more than {MAX_DERIVATIVE_STEPS} steps"),
                ));
            }
            below.sort_unstable_by(|a, b| b.cmp(a));
            outputs.push((root, below));
        }
        Ok(Self { steps, outputs, degrees, second: OnceLock::new() })
    }

    /// The number of expressions.
    pub fn n_outputs(&self) -> usize {
        self.outputs.len()
    }

    /// The number of operations in one evaluation.
    pub fn n_steps(&self) -> usize {
        self.steps.len()
    }

    /// The expressions at `x`: NaN or infinite where undefined.
    ///
    /// # Panics
    /// Here and below, if `x` lacks a variable that an expression uses.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        self.pick(&self.forward(x))
    }

    /// The derivatives at `x` as `(expression, variable, value)`, for the variables that each
    /// expression mentions. At a kink they are those of one side.
    pub fn derivatives(&self, x: &[f64]) -> Vec<(usize, usize, f64)> {
        self.backward(&self.forward(x))
    }

    /// Ranges that hold the [`values`](Self::values) on the box `x`.
    pub fn value_ranges(&self, x: &[Interval]) -> Vec<Interval> {
        self.pick(&self.forward(x))
    }

    /// Ranges that hold the [`derivatives`](Self::derivatives) on the box `x`, of both sides at a kink.
    /// They are unknown for an expression that may jump, or be undefined.
    pub fn derivative_ranges(&self, x: &[Interval]) -> Vec<(usize, usize, Interval)> {
        let values = self.forward(x);
        let mut slopes = self.local_slopes(&values);
        let mut adjoints = vec![Interval::ZERO; self.steps.len()];
        let mut entries = Vec::new();
        for (i, (root, below)) in self.outputs.iter().enumerate() {
            let first = entries.len();
            let is_open = |&k: &usize| {
                matches!(self.steps[k], Step::Binary(Binary::Min | Binary::Max, ..))
                    && !slopes[k][0].is_continuous
            };
            let kinks: Vec<usize> =
                below.iter().map(|&k| k as usize).filter(is_open).take(MAX_KINKS).collect();
            // The slopes by the two arguments of `min` or `max` add up to 1, which their ranges do not show. So each
            // choice of arguments is differentiated on its own.
            let mut own = Vec::new();
            for choice in 0..1 << kinks.len() {
                for (bit, &k) in kinks.iter().enumerate() {
                    let weight = f64::from(choice >> bit & 1);
                    slopes[k] = [weight, 1.0 - weight]
                        .map(|weight| Interval::point(weight).continuous_if(false));
                }
                self.pull_back(
                    i,
                    &slopes,
                    &mut adjoints,
                    if choice == 0 { &mut entries } else { &mut own },
                );
                for (entry, other) in entries[first..].iter_mut().zip(own.drain(..)) {
                    entry.2 = entry.2.hull(other.2);
                }
            }
            kinks
                .iter()
                .for_each(|&k| slopes[k] = [Interval::new(0.0, 1.0).continuous_if(false); 2]);
            if !values[*root as usize].is_continuous {
                entries[first..].iter_mut().for_each(|entry| entry.2 = Interval::UNKNOWN);
            }
        }
        entries
    }

    /// The Hessian of the weighted sum, as the `derivatives` of the [`hessian`](Self::hessian) tape.
    fn weighted_hessian<T: Copy>(
        &self,
        x: &[T],
        weights: &[T],
        derivatives: fn(&Self, &[T]) -> Entries<T>,
    ) -> Option<Entries<T>> {
        let compile = || {
            let n = self.n_variables();
            Some((Box::new(self.hessian(n).ok()?), n))
        };
        let (tape, n) = self.second.get_or_init(compile).as_ref()?;
        let mut entries = derivatives(tape, &[&x[..*n], weights].concat());
        entries.retain(|entry| entry.1 < *n);
        Some(entries)
    }

    fn pick<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.outputs.iter().map(|output| values[output.0 as usize]).collect()
    }

    pub(crate) fn forward<T: Arithmetic>(&self, x: &[T]) -> Vec<T> {
        let mut values: Vec<T> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            values.push(match step {
                Step::Number(bits) => T::number(f64::from_bits(bits)),
                Step::Variable(j) => x[j as usize],
                Step::Unary(op, a) => T::unary(op, values[a as usize]),
                Step::Binary(op, a, b) => T::binary(op, values[a as usize], values[b as usize]),
            });
        }
        values
    }

    /// Reverse mode, once for each output over its own steps.
    fn backward<T: Arithmetic>(&self, values: &[T]) -> Entries<T> {
        let slopes = self.local_slopes(values);
        let mut adjoints = vec![T::number(0.0); self.steps.len()];
        let mut entries = Vec::new();
        (0..self.outputs.len())
            .for_each(|i| self.pull_back(i, &slopes, &mut adjoints, &mut entries));
        entries
    }

    /// Each step's slopes by its operands.
    fn local_slopes<T: Arithmetic>(&self, values: &[T]) -> Vec<[T; 2]> {
        let zero = T::number(0.0);
        let local = |(step, &result): (&Step, &T)| match *step {
            Step::Number(_) | Step::Variable(_) => [zero; 2],
            Step::Unary(op, a) => [T::unary_slope(op, values[a as usize], result), zero],
            Step::Binary(op, a, b) => T::binary_slopes(
                op,
                values[a as usize],
                values[b as usize],
                result,
                self.degrees[b as usize] > 0,
            ),
        };
        self.steps.iter().zip(values).map(local).collect()
    }

    /// Appends the derivatives of output `i` to `entries`. The `adjoints` of the steps that vary are zero
    /// before and after.
    #[inline]
    fn pull_back<T: Arithmetic>(
        &self,
        i: usize,
        slopes: &[[T; 2]],
        adjoints: &mut [T],
        entries: &mut Entries<T>,
    ) {
        let zero = T::number(0.0);
        let (root, below) = &self.outputs[i];
        adjoints[*root as usize] = T::number(1.0);
        for k in below.iter().map(|&k| k as usize) {
            let adjoint = std::mem::replace(&mut adjoints[k], zero);
            let mut pass = |operand: u32, slope: T| {
                adjoints[operand as usize] = adjoints[operand as usize] + adjoint * slope;
            };
            match self.steps[k] {
                Step::Variable(j) => entries.push((i, j as usize, adjoint)),
                // An undefined slope on a branch that is not taken must not spread.
                _ if adjoint == zero => {}
                Step::Number(_) => {}
                Step::Unary(_, a) => pass(a, slopes[k][0]),
                Step::Binary(_, a, b) => {
                    pass(a, slopes[k][0]);
                    pass(b, slopes[k][1]);
                }
            }
        }
    }
}

impl Function for Tape {
    fn n_outputs(&self) -> usize {
        self.n_outputs()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.values(x)
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        Some(self.derivatives(x))
    }

    fn second_derivatives(&self, x: &[f64], weights: &[f64]) -> Option<Entries> {
        self.weighted_hessian(x, weights, Self::derivatives)
    }

    fn degree(&self, output: usize) -> Option<usize> {
        let degree = self.degrees[self.outputs.get(output)?.0 as usize];
        (degree <= 2).then_some(degree.into())
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        Some(self.value_ranges(x))
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        Some(self.derivative_ranges(x))
    }

    fn second_derivative_ranges(
        &self,
        x: &[Interval],
        weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        self.weighted_hessian(x, weights, Self::derivative_ranges)
    }
}
