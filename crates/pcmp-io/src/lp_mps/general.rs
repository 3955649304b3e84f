//! Gurobi's general constraints and piecewise linear costs, as expressions.

use super::draft::Draft;
use crate::model::{Function, Range, Tree};
use crate::source::Fault;
use pcmp_expr::postfix::{Binary, Op, Unary};
use pcmp_model::pcmp_check::DATA_ROUNDING;

/// The function that a general constraint equates a variable with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Max,
    Min,
    Abs,
    /// With its exponent: 1, 2 or infinity.
    Norm(f64),
    PiecewiseLinear,
}

impl Kind {
    /// The kind with this `keyword`. A norm's exponent is yet to be read.
    pub(super) fn named(keyword: &str, offset: usize) -> Result<Self, Fault> {
        Ok(match keyword.to_uppercase().as_str() {
            "MAX" => Self::Max,
            "MIN" => Self::Min,
            "ABS" => Self::Abs,
            "NORM" => Self::Norm(2.0),
            "PWL" => Self::PiecewiseLinear,
            _ => {
                let message = format!(
                    "of the general constraints, MAX, MIN, ABS, NORM and PWL are supported, not `{keyword}`"
                );
                return Err(Fault::new(offset, message));
            }
        })
    }
}

/// `result = kind(operands)`, as far as it has been read.
#[derive(Debug)]
pub(super) struct General {
    pub(super) name: String,
    pub(super) offset: usize,
    pub(super) kind: Kind,
    pub(super) result: Option<usize>,
    /// Variables and numbers.
    pub(super) operands: Vec<Op>,
    /// The breakpoints of a piecewise linear function.
    pub(super) points: Vec<[f64; 2]>,
}

impl General {
    pub(super) fn new(name: String, offset: usize, kind: Kind) -> Self {
        Self { name, offset, kind, result: None, operands: Vec::new(), points: Vec::new() }
    }
}

impl Draft {
    /// Adds the row `kind(operands) - result = 0`.
    pub(super) fn add_general(&mut self, general: General) -> Result<(), Fault> {
        let General { name, offset, kind, result, operands, points } = general;
        let chain = |each: &[Op], join: Binary| -> Tree {
            let link = |(k, &operand): (usize, &Op)| {
                [operand]
                    .into_iter()
                    .chain(each.to_vec())
                    .chain((k > 0).then_some(Op::Binary(join)))
            };
            operands.iter().enumerate().flat_map(link).map(|op| (op, offset)).collect()
        };
        let size = [Op::Unary(Unary::Abs)];
        let tree = match (kind, &operands[..]) {
            (Kind::Max, [_, ..]) => chain(&[], Binary::Max),
            (Kind::Min, [_, ..]) => chain(&[], Binary::Min),
            (Kind::Abs, [_]) | (Kind::Norm(1.0), [_, ..]) => chain(&size, Binary::Add),
            (Kind::Norm(f64::INFINITY), [_, ..]) => chain(&size, Binary::Max),
            (Kind::Norm(2.0), [_, ..]) => {
                let squares = chain(&[Op::Number(2.0), Op::Binary(Binary::Power)], Binary::Add);
                [squares, vec![(Op::Unary(Unary::Sqrt), offset)]].concat()
            }
            (Kind::Norm(_), [_, ..]) => {
                return Err(Fault::new(offset, "a norm's exponent must be 1, 2 or infinity"));
            }
            (Kind::PiecewiseLinear, &[Op::Variable(j)]) => piecewise_linear(j, &points, offset)?,
            _ => Tree::new(),
        };
        let result = result.filter(|_| !tree.is_empty());
        let result = result.ok_or_else(|| {
            Fault::new(offset, "this general constraint has too few or too many variables")
        })?;
        let body = Function { tree, ..Function::linear([(result, -1.0)], offset) };
        self.model.add_row(name, body, Range::point(0.0));
        Ok(())
    }

    /// Makes the function through `points` the cost of variable `j`. As in Gurobi, it replaces any linear cost.
    pub(super) fn set_cost(
        &mut self,
        j: usize,
        points: &[[f64; 2]],
        offset: usize,
    ) -> Result<(), Fault> {
        self.objective.polynomial.remove_slope(j);
        self.objective.add_tree(piecewise_linear(j, points, offset)?);
        Ok(())
    }
}

/// The function of variable `j` through `points`, whose first and last segments go on for good. With the slopes `s_i`, it is
/// `y_0 + s_0 (x - x_0) + Σ (s_i - s_(i-1)) max(0, x - x_i)`.
fn piecewise_linear(j: usize, points: &[[f64; 2]], offset: usize) -> Result<Tree, Fault> {
    let mut points = points.to_vec();
    points.dedup();
    if points.len() < 2 || !points.is_sorted_by(|a, b| a[0] < b[0]) {
        let message = "a piecewise linear function needs two or more points with rising x; one with a jump is neither convex nor concave";
        return Err(Fault::new(offset, message));
    }
    let [subtract, times, plus] = [Binary::Subtract, Binary::Multiply, Binary::Add].map(Op::Binary);
    let mut ops = vec![Op::Number(points[0][1])];
    // The slope so far, and how far the rounding of its points may have moved it.
    let mut last: Option<(f64, f64)> = None;
    for pair in points.windows(2) {
        let ([from, below], [to, above]) = (pair[0], pair[1]);
        let slope = (above - below) / (to - from);
        let error = DATA_ROUNDING
            * (below.abs() + above.abs() + slope.abs() * (from.abs() + to.abs()))
            / (to - from);
        // Points on one line must not make a kink of either sign.
        if last.is_some_and(|last| (slope - last.0).abs() <= error + last.1) {
            continue;
        }
        ops.extend([Op::Variable(j), Op::Number(from), subtract]);
        ops.extend(last.iter().flat_map(|_| [Op::Number(0.0), Op::Binary(Binary::Max)]));
        ops.extend([Op::Number(slope - last.map_or(0.0, |last| last.0)), times, plus]);
        last = Some((slope, error));
    }
    Ok(ops.into_iter().map(|op| (op, offset)).collect())
}
