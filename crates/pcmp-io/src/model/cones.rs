//! Quadratic constraints that are not convex functions, but whose sets are: `x² + y² <= z²` with `z >= 0`, and the rotated
//! cone `x² <= y z` with `y, z >= 0`.

use super::{Function, Tree, ranges};
use ndarray::Array2;
use pcmp_expr::postfix::{Binary, Op, Unary};
use pcmp_model::{Interval, Polynomial};
use std::collections::{BTreeMap, BTreeSet};

/// Completing the squares is dense, and takes about a second at this size.
const MAX_VARIABLES: usize = 1_000;

/// An entry that is left of terms this many times its size is their rounding.
const CANCELLED: f64 = 1e-13;

/// `excess <= 0` as `|v| - w <= 0`, with `v` and `w` affine, if it is such a cone on the box `cell`.
pub(super) fn with_norm(excess: &Polynomial, cell: &[Interval], offset: usize) -> Option<Function> {
    let mut form = Form::new(excess, cell)?;
    let mut squares: Vec<(f64, Polynomial)> = Vec::new();
    while let Some(square) = form.take_square(1.0) {
        squares.push(square);
    }
    let side = match form.take_square(-1.0) {
        Some((weight, root)) => nonnegative(root, cell)? * (-weight).sqrt(),
        None => {
            // `y z` is `((y + z)² - (y - z)²) / 4`. The factors are balanced, so that their units do not matter.
            let [first, second] = form.take_product()?;
            let sign = if is_nonnegative(&first, cell) { 1.0 } else { -1.0 };
            let [first, second] = [first * sign, second * sign];
            (is_nonnegative(&first, cell) && is_nonnegative(&second, cell)).then_some(())?;
            // `y z >= 0` alone holds on the whole box, and its cone would have the box's sides as kinks.
            (!squares.is_empty() || form.matrix.iter().any(|&entry| entry != 0.0)).then_some(())?;
            let ratio = ranges::range(&second, cell).upper / ranges::range(&first, cell).upper;
            let balance = if ratio.is_normal() { ratio.sqrt() } else { 1.0 };
            let [first, second] = [first * (0.5 * balance), second * (0.5 / balance)];
            squares.push((1.0, first.clone() - second.clone()));
            first + second
        }
    };
    let constant = form.into_constant().filter(|&constant| constant >= 0.0)?;

    let at = |op: Op| (op, offset);
    let mut tree: Tree = vec![at(Op::Number(constant))];
    for (weight, root) in squares {
        tree.extend(Function::of_polynomial(root, offset).into_tree());
        let [power, times, plus] = [Binary::Power, Binary::Multiply, Binary::Add].map(Op::Binary);
        tree.extend([Op::Number(2.0), power, Op::Number(weight), times, plus].map(at));
    }
    tree.push(at(Op::Unary(Unary::Sqrt)));
    Some(Function { polynomial: -side, tree, offset })
}

/// The ends of a box that propagation found are rounded outward, so a little less than zero counts as zero.
fn is_nonnegative(affine: &Polynomial, cell: &[Interval]) -> bool {
    let range = ranges::range(affine, cell);
    let size = affine.constant_term().abs() + if range.is_finite() { range.upper } else { 0.0 };
    range.lower >= -CANCELLED * size
}

/// The function or its negative, whichever is not negative on the box.
fn nonnegative(affine: Polynomial, cell: &[Interval]) -> Option<Polynomial> {
    [affine.clone(), -affine].into_iter().find(|own| is_nonnegative(own, cell))
}

/// The quadratic `u'Mu`, where `u` is the steps from an origin, and then the number 1.
struct Form {
    /// The variables, each with its origin.
    origin: Vec<(usize, f64)>,
    matrix: Array2<f64>,
    /// For each entry, the sum of the sizes of its terms.
    sizes: Array2<f64>,
}

impl Form {
    /// The origin is the point of the box nearest to where each variable's own terms are least, or else to zero. So far
    /// coordinates cost no digits.
    fn new(polynomial: &Polynomial, cell: &[Interval]) -> Option<Self> {
        let variables: BTreeSet<usize> =
            Function::of_polynomial(polynomial.clone(), 0).variables().collect();
        (variables.len() <= MAX_VARIABLES).then_some(())?;
        let squares = polynomial.quadratic_terms().filter(|term| term.0 == term.1);
        let vertices: BTreeMap<usize, f64> =
            squares.map(|(j, _, a)| (j, -0.5 * polynomial.slope(j) / a)).collect();
        let origin: Vec<(usize, f64)> = variables
            .into_iter()
            .map(|j| (j, vertices.get(&j).unwrap_or(&0.0).max(cell[j].lower).min(cell[j].upper)))
            .collect();
        let shift =
            |&(j, at): &(usize, f64)| (j, Polynomial::variable(j) + Polynomial::constant(at));
        let shifts: BTreeMap<usize, Polynomial> = origin.iter().map(shift).collect();
        let shifted = polynomial.substituted(|j| shifts.get(&j))?;
        let last = origin.len();
        let position = |j: usize| origin.partition_point(|own| own.0 < j);
        let products = shifted.quadratic_terms().map(|(i, j, a)| (position(i), position(j), a));
        let linear = shifted.linear_terms().map(|(j, a)| (position(j), last, a));
        let mut matrix = Array2::<f64>::zeros((last + 1, last + 1));
        for (i, j, coefficient) in
            products.chain(linear).chain([(last, last, shifted.constant_term())])
        {
            matrix[[i, j]] += 0.5 * coefficient;
            matrix[[j, i]] += 0.5 * coefficient;
        }
        Some(Self { origin, sizes: matrix.abs(), matrix })
    }

    /// Row `i` of the matrix as an affine function, times `factor`.
    fn row(&self, i: usize, factor: f64) -> (Vec<(usize, f64)>, Polynomial) {
        let entries = self.matrix.row(i).into_iter().map(|entry| entry * factor).enumerate();
        let entries: Vec<(usize, f64)> = entries.filter(|entry| entry.1 != 0.0).collect();
        let step = |k: usize| match self.origin.get(k) {
            Some(&(j, at)) => Polynomial::variable(j) - Polynomial::constant(at),
            None => Polynomial::constant(1.0),
        };
        let sum =
            entries.iter().fold(Polynomial::default(), |sum, &(k, entry)| sum + step(k) * entry);
        (entries, sum)
    }

    /// Subtracts `weight` times the product of two affine functions.
    fn subtract(&mut self, weight: f64, left: &[(usize, f64)], right: &[(usize, f64)]) {
        let pairs = || {
            left.iter()
                .flat_map(|&(i, a)| right.iter().map(move |&(j, b)| (i, j, 0.5 * weight * a * b)))
        };
        for (i, j, term) in pairs().flat_map(|(i, j, term)| [(i, j, term), (j, i, term)]) {
            self.matrix[[i, j]] -= term;
            self.sizes[[i, j]] += term.abs();
        }
        for (i, j) in pairs().flat_map(|(i, j, _)| [(i, j), (j, i)]) {
            if self.matrix[[i, j]].abs() <= CANCELLED * self.sizes[[i, j]] {
                self.matrix[[i, j]] = 0.0;
            }
        }
    }

    /// Takes out a square whose weight has this `sign`, with all terms of one variable.
    fn take_square(&mut self, sign: f64) -> Option<(f64, Polynomial)> {
        let i = (0..self.origin.len()).find(|&i| sign * self.matrix[[i, i]] > 0.0)?;
        let weight = self.matrix[[i, i]];
        let (entries, root) = self.row(i, 1.0 / weight);
        self.subtract(weight, &entries, &entries);
        self.matrix.row_mut(i).fill(0.0);
        self.matrix.column_mut(i).fill(0.0);
        Some((weight, root))
    }

    /// Takes out minus the product of two affine functions, with all terms of two variables that have no squares.
    fn take_product(&mut self) -> Option<[Polynomial; 2]> {
        let n = self.origin.len();
        let ((i, j), &entry) =
            self.matrix.indexed_iter().find(|&((i, j), &entry)| i < j && j < n && entry != 0.0)?;
        let ((left, first), (right, second)) = (self.row(i, -2.0), self.row(j, 1.0 / entry));
        self.subtract(-1.0, &left, &right);
        Some([first, second])
    }

    /// What is left, if that is a number.
    fn into_constant(mut self) -> Option<f64> {
        let last = self.origin.len();
        let constant = std::mem::take(&mut self.matrix[[last, last]]);
        self.matrix.iter().all(|&entry| entry == 0.0).then_some(constant)
    }
}
