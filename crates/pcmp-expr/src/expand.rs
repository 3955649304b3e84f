//! Expressions to polynomials of degree two at most.

use crate::expression::{Binary, FUNCTIONS, Op, Unary};
use crate::{Error, Expression, Scope};
use pcmp_model::Polynomial;
use std::collections::BTreeMap;

/// The most terms that one expander forms in all. A dense quadratic in 2,000 variables has two
/// million.
const MAX_TERMS: usize = 20_000_000;

/// Multiplies out expressions of one scope, and remembers the definitions that it has expanded.
#[derive(Debug)]
pub struct Expander<'a> {
    scope: &'a Scope,
    is_done: Vec<bool>,
    definitions: Vec<Result<Polynomial, String>>,
    fixed: BTreeMap<usize, Polynomial>,
    n_terms: usize,
}

impl<'a> Expander<'a> {
    /// An expander for expressions that `scope` parsed.
    pub fn new(scope: &'a Scope) -> Self {
        let count = scope.definitions.len();
        let definitions = vec![Ok(Polynomial::default()); count];
        let fixed = scope.fixed.iter().map(|(&j, &value)| (j, Polynomial::constant(value)));
        Self { scope, is_done: vec![false; count], definitions, fixed: fixed.collect(), n_terms: 0 }
    }

    /// Whether it has formed as many terms as it may, and so refuses all that follows.
    pub fn is_exhausted(&self) -> bool {
        self.n_terms > MAX_TERMS
    }

    /// The polynomial, or the reason that the expression is none of degree two at most.
    pub fn expand(&mut self, expression: &Expression) -> Result<Polynomial, Error> {
        let scope = self.scope;
        let needed = expression.definitions().map(|(k, _)| k);
        for k in scope.in_dependency_order(needed, &mut self.is_done).map_err(|fault| fault.1)? {
            let (name, body) = &scope.definitions[k];
            let inherited =
                body.definitions().find_map(|(k, _)| self.definitions[k].as_ref().err());
            self.definitions[k] = match inherited {
                Some(message) => Err(message.clone()),
                None => self
                    .run(body)
                    .map_err(|error| format!("{error}, in the definition of `{name}`")),
            };
        }
        self.run(expression)
    }

    fn run(&mut self, expression: &Expression) -> Result<Polynomial, Error> {
        let mut stack: Vec<Polynomial> = Vec::new();
        for &(op, offset) in &expression.ops {
            let mut pop = || stack.pop().unwrap_or_default();
            let result = match op {
                Op::Number(value) => Ok(Polynomial::constant(value)),
                Op::Variable(j) => Ok(Polynomial::variable(j)),
                Op::Definition(k) => {
                    let size = self.definitions[k].as_ref().map_or(0, Polynomial::n_terms);
                    self.spend(size).and_then(|()| self.definitions[k].clone())
                }
                Op::Unary(Unary::Negate) => self.unary(Unary::Negate, pop()),
                Op::Unary(function) => self.unary(function, self.with_fixed_values(pop())),
                Op::Binary(function) => {
                    let [right, left] = [pop(), pop()];
                    let is_linear = match function {
                        Binary::Add | Binary::Subtract => true,
                        Binary::Multiply => left.degree() == 0 || right.degree() == 0,
                        Binary::Divide => right.degree() == 0,
                        _ => false,
                    };
                    let operand = |own| if is_linear { own } else { self.with_fixed_values(own) };
                    self.binary(function, operand(left), operand(right))
                }
            };
            stack.push(result.map_err(|message| Error::new(offset, message))?);
        }
        Ok(stack.pop().unwrap_or_default())
    }

    fn with_fixed_values(&self, operand: Polynomial) -> Polynomial {
        let substitute = || operand.substituted(|j| self.fixed.get(&j));
        (!self.fixed.is_empty()).then(substitute).flatten().unwrap_or(operand)
    }

    fn spend(&mut self, n_terms: usize) -> Result<(), String> {
        // Small steps are paid for by the text that asks for them.
        self.n_terms = self.n_terms.saturating_add(n_terms.saturating_sub(16));
        if self.is_exhausted() {
            return Err(format!("multiplying out takes more than {MAX_TERMS} terms"));
        }
        Ok(())
    }

    fn unary(&mut self, function: Unary, a: Polynomial) -> Result<Polynomial, String> {
        match (function, constant(&a)) {
            (Unary::Negate, _) => self.spend(a.n_terms()).map(|()| -a),
            (_, Some(value)) => finite(function.apply(value)),
            (_, None) => Err(not_quadratic(Op::Unary(function))),
        }
    }

    fn binary(
        &mut self,
        function: Binary,
        a: Polynomial,
        b: Polynomial,
    ) -> Result<Polynomial, String> {
        match (function, constant(&a), constant(&b)) {
            (Binary::Add, ..) => Ok(a + b),
            (Binary::Subtract, ..) => self.spend(b.n_terms()).map(|()| a - b),
            (Binary::Multiply, ..) => self.product(&a, &b),
            (Binary::Divide, _, Some(0.0)) => Err("division by zero".into()),
            (Binary::Divide, _, Some(divisor)) => self.spend(a.n_terms()).map(|()| a / divisor),
            (Binary::Divide, _, None) => Err("division by a variable is not quadratic".into()),
            (Binary::Power, _, Some(2.0)) => self.product(&a, &a),
            (_, Some(a), Some(b)) => finite(function.apply(a, b)),
            (Binary::Power, _, Some(0.0)) => finite(1.0),
            (Binary::Power, _, Some(1.0)) => Ok(a),
            (Binary::Power, _, Some(power)) if power > 0.0 && power.fract() == 0.0 => {
                Err(degree_error(power * a.degree() as f64))
            }
            (Binary::Power, ..) => Err("this power is not quadratic".into()),
            _ => Err(not_quadratic(Op::Binary(function))),
        }
    }

    fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Result<Polynomial, String> {
        let degree = a.degree() + b.degree();
        self.spend(if degree > 2 { 0 } else { a.n_terms().saturating_mul(b.n_terms()) })?;
        a.checked_mul(b).ok_or_else(|| degree_error(degree as f64))
    }
}

fn constant(polynomial: &Polynomial) -> Option<f64> {
    (polynomial.degree() == 0).then(|| polynomial.constant_term())
}

fn finite(value: f64) -> Result<Polynomial, String> {
    match value.is_finite() {
        true => Ok(Polynomial::constant(value)),
        false => Err(format!("this gives {value}, not a finite number")),
    }
}

fn degree_error(degree: f64) -> String {
    format!("this has degree {degree}, but the degree may be at most two")
}

fn not_quadratic(op: Op) -> String {
    let Some(&(name, _)) = FUNCTIONS.iter().find(|entry| entry.1 == op) else {
        return "this function of a variable is not quadratic".into();
    };
    format!("`{name}` of a variable is not quadratic")
}
