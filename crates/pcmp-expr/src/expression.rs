//! Parsed expressions, in postfix order so that no later step recurses.

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Exp,
    Log,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Atan,
    Tanh,
    Abs,
    /// 1 from zero on, and 0 below; only derivatives use it.
    Step,
}

impl Unary {
    pub(crate) fn apply(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Sqrt => a.sqrt(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Atan => a.atan(),
            Self::Tanh => a.tanh(),
            Self::Abs => a.abs(),
            Self::Step => f64::from(a >= 0.0),
        }
    }
}

/// A function of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

impl Binary {
    pub(crate) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            // The standard ones would hide an undefined argument.
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Op {
    Number(f64),
    Variable(usize),
    Definition(usize),
    Unary(Unary),
    Binary(Binary),
}

pub(crate) const FUNCTIONS: [(&str, Op); 11] = [
    ("exp", Op::Unary(Unary::Exp)),
    ("log", Op::Unary(Unary::Log)),
    ("sqrt", Op::Unary(Unary::Sqrt)),
    ("sin", Op::Unary(Unary::Sin)),
    ("cos", Op::Unary(Unary::Cos)),
    ("tan", Op::Unary(Unary::Tan)),
    ("atan", Op::Unary(Unary::Atan)),
    ("tanh", Op::Unary(Unary::Tanh)),
    ("abs", Op::Unary(Unary::Abs)),
    ("min", Op::Binary(Binary::Min)),
    ("max", Op::Binary(Binary::Max)),
];

/// An expression over the names of the [`Scope`](crate::Scope) that parsed it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expression {
    /// Each operation with its place in the text.
    pub(crate) ops: Vec<(Op, usize)>,
}

impl Expression {
    /// The definitions that it mentions, each with its place in the text.
    pub(crate) fn definitions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.ops.iter().filter_map(|&(op, offset)| match op {
            Op::Definition(k) => Some((k, offset)),
            _ => None,
        })
    }
}

/// How the expression of a [`Comparison`] relates to zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<= 0`.
    AtMost,
    /// `== 0`.
    Equal,
}

/// One link of a constraint, with everything moved to the left: `a >= b` is `b - a <= 0`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The left side.
    pub expression: Expression,
    /// Its relation to zero.
    pub relation: Relation,
}
