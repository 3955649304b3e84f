//! Parsed expressions, in postfix order so that no later step recurses.

#![expect(missing_docs, reason = "most operations are named for what they do")]

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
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
    Log10,
    Sinh,
    Cosh,
    Asin,
    Acos,
    Asinh,
    Acosh,
    Atanh,
    Floor,
    Ceil,
    /// `1 / (1 + exp(-a))`.
    Logistic,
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
            Self::Log10 => a.log10(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            // The standard library computes these three by formulas that lose many digits.
            Self::Asinh => pxfm::f_asinh(a),
            Self::Acosh => pxfm::f_acosh(a),
            Self::Atanh => pxfm::f_atanh(a),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Logistic => 1.0 / (1.0 + (-a).exp()),
        }
    }
}

/// A function of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// `sign(a) |a|^b`.
    SignedPower,
    Min,
    Max,
    Atan2,
    /// 1 if the first is less than the second, and otherwise 0.
    Less,
    /// 1 if the first is at most the second, and otherwise 0.
    AtMost,
    /// 1 if they are equal, and otherwise 0.
    Equal,
    /// The second if the first is 1. If that is 0 it is 0, even where the second is undefined.
    When,
    /// `log(exp(a) + exp(b))`, without overflow.
    LogAddExp,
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
            Self::SignedPower => a.abs().powf(b).copysign(a),
            Self::When if a == 0.0 => 0.0,
            // The standard ones would hide an undefined argument.
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Atan2 => a.atan2(b),
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::When => b,
            Self::LogAddExp if a.max(b).is_infinite() => a.max(b),
            Self::LogAddExp => a.max(b) + (-(a - b).abs()).exp().ln_1p(),
        }
    }
}

/// One operation, on the results of those before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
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
