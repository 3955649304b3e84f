//! Arithmetic that records its operations, which turns the tape's derivatives into a tape.

use crate::arithmetic::Arithmetic;
use crate::expression::{Binary, Unary};
use crate::steps::{Builder, Step};
use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub(crate) enum Symbol<'a> {
    Number(f64),
    Step(&'a RefCell<Builder>, u32),
}

impl<'a> Symbol<'a> {
    pub(crate) fn variable(builder: &'a RefCell<Builder>, position: usize) -> Self {
        Self::Step(builder, builder.borrow_mut().push(Step::Variable(position as u32)))
    }

    pub(crate) fn position(self, builder: &RefCell<Builder>) -> u32 {
        match self {
            Self::Number(value) => builder.borrow_mut().push(Step::Number(value.to_bits())),
            Self::Step(_, k) => k,
        }
    }
}

impl PartialEq for Symbol<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::Step(_, a), Self::Step(_, b)) => a == b,
            _ => false,
        }
    }
}

impl Arithmetic for Symbol<'_> {
    fn number(value: f64) -> Self {
        Self::Number(value)
    }

    fn unary(op: Unary, a: Self) -> Self {
        match a {
            Self::Number(a) => Self::Number(op.apply(a)),
            Self::Step(builder, a) => {
                Self::Step(builder, builder.borrow_mut().push(Step::Unary(op, a)))
            }
        }
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        match (op, a, b) {
            (_, Self::Number(a), Self::Number(b)) => Self::Number(op.apply(a, b)),
            (Binary::Multiply, Self::Number(0.0), _) | (Binary::Multiply, _, Self::Number(0.0)) => {
                Self::Number(0.0)
            }
            (Binary::Add, Self::Number(0.0), _) | (Binary::Multiply, Self::Number(1.0), _) => b,
            (Binary::Multiply | Binary::Power, _, Self::Number(1.0)) => a,
            (Binary::Power, _, Self::Number(0.0)) => Self::Number(1.0),
            (_, Self::Step(builder, _), _) | (_, _, Self::Step(builder, _)) => {
                let step = Step::Binary(op, a.position(builder), b.position(builder));
                Self::Step(builder, builder.borrow_mut().push(step))
            }
        }
    }

    fn step(self) -> Self {
        Self::unary(Unary::Step, self)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $op:ident),*) => {$(
        impl $name for Symbol<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self::binary(Binary::$op, self, other)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

impl Neg for Symbol<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        Self::unary(Unary::Negate, self)
    }
}
