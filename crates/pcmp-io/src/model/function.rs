//! The functions of a model.

use crate::source::Fault;
use pcmp_expr::postfix::{self, Binary, Op, Unary};
use pcmp_expr::{Expander, Expression};
use pcmp_model::Polynomial;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::convert::identity;

/// Operations in postfix order, each with its place in the file.
pub(crate) type Tree = Vec<(Op, usize)>;

/// A polynomial plus an expression that is not multiplied out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Function {
    pub(crate) polynomial: Polynomial,
    /// Empty for zero.
    pub(crate) tree: Tree,
    /// Its place in the file.
    pub(crate) offset: usize,
}

impl Function {
    pub(crate) fn of_polynomial(polynomial: Polynomial, offset: usize) -> Self {
        Self { polynomial, tree: Tree::new(), offset }
    }

    pub(crate) fn of_tree(tree: Tree, offset: usize) -> Self {
        Self { polynomial: Polynomial::default(), tree, offset }
    }

    /// The sum of `coefficient * x[j]` over the `terms`.
    pub(crate) fn linear(terms: impl IntoIterator<Item = (usize, f64)>, offset: usize) -> Self {
        let mut sum = Polynomial::default();
        terms.into_iter().for_each(|(j, coefficient)| sum.add_term(coefficient, [Some(j), None]));
        Self::of_polynomial(sum, offset)
    }

    /// The value of the tree, if that is a plain number.
    fn tree_value(&self) -> Option<f64> {
        match self.tree[..] {
            [] => Some(0.0),
            [(Op::Number(value), _)] => Some(value),
            _ => None,
        }
    }

    /// The constant, if the function is that plus the linear terms of its polynomial.
    pub(crate) fn constant(&self) -> Option<f64> {
        let value = self.tree_value().filter(|_| self.polynomial.degree() < 2)?;
        Some(value + self.polynomial.constant_term())
    }

    /// `(j, a, c)`, if the function is `a * x[j] + c`.
    pub(crate) fn as_single_term(&self) -> Option<(usize, f64, f64)> {
        let mut terms = self.polynomial.linear_terms();
        let (j, slope) = terms.next().filter(|_| terms.next().is_none())?;
        Some((j, slope, self.constant()?))
    }

    /// The variables that it mentions itself, not through a definition, with repeats.
    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> {
        let linear = self.polynomial.linear_terms().map(|term| term.0);
        let products = self.polynomial.quadratic_terms().flat_map(|(i, j, _)| [i, j]);
        postfix::variables(&self.tree).chain(linear).chain(products)
    }

    /// The nonzero partial derivatives of its polynomial at `x`.
    pub(crate) fn slopes(&self, x: &[f64]) -> BTreeMap<usize, f64> {
        let mut slopes: BTreeMap<usize, f64> = self.polynomial.linear_terms().collect();
        for (i, j, coefficient) in self.polynomial.quadratic_terms() {
            *slopes.entry(i).or_default() += coefficient * x[j];
            *slopes.entry(j).or_default() += coefficient * x[i];
        }
        slopes
    }

    pub(crate) fn minus(mut self, value: f64) -> Self {
        match self.tree_value() {
            Some(own) => self.tree = vec![(Op::Number(own - value), self.offset)],
            None => self.tree.extend(
                [Op::Number(value), Op::Binary(Binary::Subtract)].map(|op| (op, self.offset)),
            ),
        }
        self
    }

    pub(crate) fn negated(mut self) -> Self {
        match self.tree_value() {
            Some(own) => self.tree = vec![(Op::Number(-own), self.offset)],
            None => self.tree.push((Op::Unary(Unary::Negate), self.offset)),
        }
        Self { polynomial: -self.polynomial, ..self }
    }

    /// The function times `factor`.
    pub(crate) fn times(mut self, factor: f64) -> Self {
        if !self.tree.is_empty() {
            self.tree.extend(
                [Op::Number(factor), Op::Binary(Binary::Multiply)].map(|op| (op, self.offset)),
            );
        }
        Self { polynomial: self.polynomial * factor, ..self }
    }

    /// Adds the expression `tree`, which is empty for zero.
    pub(crate) fn add_tree(&mut self, tree: Tree) {
        let needs_plus = !(self.tree.is_empty() || tree.is_empty());
        self.tree.extend(tree);
        self.tree.extend(needs_plus.then_some((Op::Binary(Binary::Add), self.offset)));
    }

    /// The whole function as one tree. A coefficient with more digits than a double has becomes two terms.
    pub(crate) fn into_tree(self) -> Tree {
        let mut rest = self.polynomial.clone();
        rest.add_term(-self.polynomial.constant_term(), [None; 2]);
        self.polynomial.linear_terms().for_each(|(j, a)| rest.add_term(-a, [Some(j), None]));
        self.polynomial
            .quadratic_terms()
            .for_each(|(i, j, a)| rest.add_term(-a, [Some(i), Some(j)]));
        let rounded = postfix::operations(self.expression(&identity));
        match rest.n_terms() {
            0 => rounded,
            _ => postfix::operations(
                Self { polynomial: rest, tree: rounded, ..self }.expression(&identity),
            ),
        }
    }

    /// The whole function as a polynomial, or the reason that it is none of degree two at most.
    pub(crate) fn expanded(&self, expander: &mut Expander) -> Result<Cow<'_, Polynomial>, Fault> {
        if self.tree.is_empty() {
            return Ok(Cow::Borrowed(&self.polynomial));
        }
        let expansion = expander.expand(&postfix::expression(self.tree.clone()));
        let expansion = expansion.map_err(|error| Fault::new(error.offset(), error))?;
        Ok(Cow::Owned(expansion + self.polynomial.clone()))
    }

    /// The whole function as an expression, with each variable `j` replaced by that at `position(j)`.
    pub(crate) fn expression(&self, position: &impl Fn(usize) -> usize) -> Expression {
        const TIMES: Op = Op::Binary(Binary::Multiply);
        const PLUS: Op = Op::Binary(Binary::Add);
        let mut ops: Tree = postfix::renumbered(&self.tree, position);
        let mut push = |more: &[Op]| ops.extend(more.iter().map(|&op| (op, self.offset)));
        let constant = Op::Number(self.polynomial.constant_term());
        if self.tree.is_empty() {
            push(&[constant]);
        } else if constant != Op::Number(0.0) {
            push(&[constant, PLUS]);
        }
        let variable = |j: usize| Op::Variable(position(j));
        for (j, a) in self.polynomial.linear_terms() {
            push(&[Op::Number(a), variable(j), TIMES, PLUS]);
        }
        for (i, j, a) in self.polynomial.quadratic_terms() {
            push(&[Op::Number(a), variable(i), TIMES, variable(j), TIMES, PLUS]);
        }
        postfix::expression(ops)
    }
}
