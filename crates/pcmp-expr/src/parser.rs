//! Tokens to postfix operations, by recursive descent.

use crate::expression::{Binary, FUNCTIONS, Op, Unary};
use crate::lexer::{NO_INDICES, Token, next_token};
use crate::{Comparison, Error, Expression, MAX_NESTING, Relation, Scope, nearest};

pub(crate) struct Parser<'a> {
    scope: &'a Scope,
    text: &'a str,
    token: Token<'a>,
    start: usize,
    end: usize,
    depth: usize,
    ops: Vec<(Op, usize)>,
}

impl<'a> Parser<'a> {
    pub(crate) fn new(scope: &'a Scope, text: &'a str) -> Result<Self, Error> {
        let (token, start, end) = next_token(text, 0)?;
        Ok(Self { scope, text, token, start, end, depth: 0, ops: Vec::new() })
    }

    /// The whole text as one expression.
    pub(crate) fn expression(mut self) -> Result<Expression, Error> {
        self.sum()?;
        self.expect(Token::End, "an operator")?;
        Ok(Expression { ops: self.ops })
    }

    /// The whole text as a chain of comparisons.
    pub(crate) fn constraint(mut self) -> Result<Vec<Comparison>, Error> {
        self.sum()?;
        let mut left = std::mem::take(&mut self.ops);
        let mut links = Vec::new();
        while let token @ (Token::AtMost | Token::AtLeast | Token::Equal) = self.token {
            let at = self.advance()?;
            self.sum()?;
            let right = std::mem::take(&mut self.ops);
            let (small, large) =
                if token == Token::AtLeast { (&right, &left) } else { (&left, &right) };
            let ops = [&small[..], large, &[(Op::Binary(Binary::Subtract), at)]].concat();
            let relation = if token == Token::Equal { Relation::Equal } else { Relation::AtMost };
            links.push(Comparison { expression: Expression { ops }, relation });
            left = right;
        }
        if links.is_empty() {
            return Err(self.unexpected("`<=`, `>=` or `==`"));
        }
        self.expect(Token::End, "an operator")?;
        Ok(links)
    }

    /// Moves to the next token, and returns where the one left behind starts.
    fn advance(&mut self) -> Result<usize, Error> {
        let left = self.start;
        (self.token, self.start, self.end) = next_token(self.text, self.end)?;
        Ok(left)
    }

    fn expect(&mut self, token: Token, description: &str) -> Result<usize, Error> {
        if self.token == token { self.advance() } else { Err(self.unexpected(description)) }
    }

    fn unexpected(&self, expected: &str) -> Error {
        let found: String = self.text[self.start..self.end].chars().take(40).collect();
        let message = match self.token {
            Token::End => format!("expected {expected}, but the expression ends"),
            Token::Name(_) | Token::Open => {
                format!("expected {expected}, found `{found}`; a product needs a `*`")
            }
            Token::Comma => format!("expected {expected}, found `,`; decimals need a point"),
            _ => format!("expected {expected}, found `{found}`"),
        };
        Error::new(self.start, message)
    }

    fn sum(&mut self) -> Result<(), Error> {
        self.chain([(Token::Plus, Binary::Add), (Token::Minus, Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<(), Error> {
        self.chain([(Token::Times, Binary::Multiply), (Token::Slash, Binary::Divide)], Self::signed)
    }

    /// Operands joined from the left by either of two operators.
    fn chain(
        &mut self,
        operators: [(Token, Binary); 2],
        operand: fn(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        operand(self)?;
        while let Some(&(_, op)) = operators.iter().find(|entry| entry.0 == self.token) {
            let at = self.advance()?;
            operand(self)?;
            self.ops.push((Op::Binary(op), at));
        }
        Ok(())
    }

    /// Every recursion passes through here.
    fn signed(&mut self) -> Result<(), Error> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Error::new(self.start, format!("nested more than {MAX_NESTING} deep")));
        }
        if let sign @ (Token::Plus | Token::Minus) = self.token {
            let at = self.advance()?;
            self.signed()?;
            self.ops.extend((sign == Token::Minus).then_some((Op::Unary(Unary::Negate), at)));
        } else {
            self.power()?;
        }
        self.depth -= 1;
        Ok(())
    }

    fn power(&mut self) -> Result<(), Error> {
        self.atom()?;
        let at = self.start;
        match self.token {
            Token::Caret => {
                self.advance()?;
                self.signed()?;
            }
            Token::Exponent(value) => {
                self.advance()?;
                self.ops.push((Op::Number(value), at));
            }
            _ => return Ok(()),
        }
        self.ops.push((Op::Binary(Binary::Power), at));
        Ok(())
    }

    fn atom(&mut self) -> Result<(), Error> {
        match self.token {
            Token::Number(value) => {
                let at = self.advance()?;
                self.ops.push((Op::Number(value), at));
            }
            Token::Name(name) => {
                let at = self.advance()?;
                let function = FUNCTIONS.iter().find(|entry| entry.0 == name);
                match (function, self.scope.lookup(name)) {
                    (Some(&(_, op)), _) if self.token == Token::Open => self.call(name, op, at)?,
                    (_, Some(op)) => self.ops.push((op, at)),
                    (Some(_), None) => return Err(self.unexpected("`(` after a function")),
                    (None, None) => return Err(self.unknown(name, at)),
                }
            }
            Token::Open => {
                self.advance()?;
                self.sum()?;
                self.expect(Token::Close, "`)`")?;
            }
            _ => return Err(self.unexpected("a number, a name or `(`")),
        }
        Ok(())
    }

    fn call(&mut self, name: &str, op: Op, at: usize) -> Result<(), Error> {
        self.advance()?;
        self.sum()?;
        match (op, self.token) {
            (Op::Binary(_), Token::Close) => {
                return Err(Error::new(at, format!("`{name}` takes two or more arguments")));
            }
            (Op::Binary(_), _) => {
                while self.token == Token::Comma {
                    self.advance()?;
                    self.sum()?;
                    self.ops.push((op, at));
                }
            }
            (_, Token::Comma) => {
                return Err(Error::new(at, format!("`{name}` takes one argument")));
            }
            _ => self.ops.push((op, at)),
        }
        self.expect(Token::Close, "`)`").map(drop)
    }

    fn unknown(&self, name: &str, at: usize) -> Error {
        let shown: String = name.chars().take(40).collect();
        if ["nan", "inf", "infinity"].contains(&name.to_lowercase().as_str()) {
            return Error::new(at, format!("`{shown}` is not a finite number"));
        }
        let (kind, guess) = match self.token {
            Token::Open if ["sum", "prod"].contains(&name.to_lowercase().as_str()) => {
                return Error::new(at, format!("unknown function `{shown}`: {NO_INDICES}"));
            }
            Token::Open => ("function", nearest(name, FUNCTIONS.map(|entry| entry.0))),
            _ => ("name", nearest(name, self.scope.names())),
        };
        let hint = guess.map_or(String::new(), |guess| format!("; did you mean `{guess}`?"));
        Error::new(at, format!("unknown {kind} `{shown}`{hint}"))
    }
}
