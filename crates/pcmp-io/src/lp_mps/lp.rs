//! The LP format of CPLEX, in the dialects of Gurobi, HiGHS, Pyomo and SCIP.

use super::draft::{Draft, not_continuous};
use super::lp_tokens::{Section, Token, Tokens};
use crate::model::{Format, Function, Model, Range, as_limit};
use crate::source::Fault;
use pcmp_model::Polynomial;
use std::collections::BTreeMap;

/// Whether `word` says to maximize, if it is a sense.
pub(crate) fn sense(word: &str) -> Option<bool> {
    let rest = word.to_lowercase();
    let is_known = ["", "imize", "imise", "imum"].contains(&rest.get(3..)?);
    (is_known && (rest.starts_with("max") || rest.starts_with("min")))
        .then(|| rest.starts_with("max"))
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    draft: Draft,
    /// The variables whose piecewise linear cost the objective announces, with the place where it does.
    awaited_costs: BTreeMap<&'a str, usize>,
}

pub(crate) fn parse(text: &str) -> Result<Model, Fault> {
    let opens_section = |token| matches!(token, Token::Section(own) if own != Section::End);
    match parse_tokens(Tokens::new(text, false)) {
        // No line begins a section, so the model may all stand on one.
        Err(_) if !Tokens::new(text, false).any(opens_section) => {
            parse_tokens(Tokens::new(text, true))
        }
        outcome => outcome,
    }
}

fn parse_tokens(tokens: Tokens) -> Result<Model, Fault> {
    let mut parser = Parser { tokens, draft: Draft::default(), awaited_costs: BTreeMap::new() };
    parser.objective()?;
    let mut current = None;
    loop {
        match (parser.peek(0), current) {
            (Some(Token::Section(Section::End)), _) => {
                return match parser.awaited_costs.into_values().min() {
                    Some(offset) => {
                        Err(Fault::new(offset, "this cost is not in the section `PWLObj`"))
                    }
                    None => Ok(parser.draft.finish(Format::Lp)),
                };
            }
            (Some(Token::Section(section)), _) => {
                current = Some(section);
                parser.tokens.next();
            }
            (None, _) => {
                return Err(parser.fault("the file ends without `End`; it may be cut short"));
            }
            (_, Some(Section::Constraints)) => parser.constraint()?,
            (_, Some(Section::Bounds)) => parser.bound()?,
            (_, Some(Section::GeneralConstraints)) => {
                parser.tokens.read_by(|cursor| cursor.general_constraint(&mut parser.draft))?
            }
            (Some(Token::Name(name)), Some(Section::PiecewiseCosts)) => {
                parser.awaited_costs.remove(name);
                parser.tokens.read_by(|cursor| cursor.cost(&mut parser.draft))?
            }
            (Some(Token::Name(name)), Some(Section::Discrete(kind))) => {
                return Err(not_continuous(parser.offset(), name, kind));
            }
            _ => return Err(parser.fault("expected `+`, `-` or the next section")),
        }
    }
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Option<Token<'a>> {
        self.tokens.peek(ahead)
    }

    fn offset(&self) -> usize {
        self.tokens.offset()
    }

    fn fault(&self, message: &str) -> Fault {
        match self.peek(0) {
            Some(Token::Invalid(reason)) => Fault::new(self.offset(), reason),
            _ => Fault::new(self.offset(), message),
        }
    }

    /// Takes the next token if `pick` accepts it.
    fn take<T>(&mut self, pick: impl FnOnce(Token<'a>) -> Option<T>) -> Option<T> {
        self.peek(0).and_then(pick).inspect(|_| _ = self.tokens.next())
    }

    fn symbol(&mut self, among: &str) -> Option<char> {
        self.take(|token| {
            if let Token::Symbol(symbol) = token {
                among.chars().any(|own| own == symbol).then_some(symbol)
            } else {
                None
            }
        })
    }

    fn number(&mut self) -> Option<f64> {
        self.take(|token| if let Token::Number(value) = token { Some(value) } else { None })
    }

    /// The product of any signs, and whether there was one.
    fn sign(&mut self) -> (f64, bool) {
        std::iter::from_fn(|| self.symbol("+-")).fold((1.0, false), |(sign, _), symbol| {
            (if symbol == '-' { -sign } else { sign }, true)
        })
    }

    fn label(&mut self) -> Option<String> {
        let name = match (self.peek(0)?, self.peek(1)?) {
            (Token::Name(name), Token::Symbol(':')) => name.to_owned(),
            (Token::Number(number), Token::Symbol(':')) => number.to_string(),
            _ => return None,
        };
        self.tokens.nth(1);
        Some(name)
    }

    fn variable(&mut self) -> Result<Option<usize>, Fault> {
        let offset = self.offset();
        let is_label = self.peek(1) == Some(Token::Symbol(':'));
        let name = self.take(|token| {
            if let (Token::Name(name), false) = (token, is_label) { Some(name) } else { None }
        });
        name.map(|name| self.draft.variable(name, offset)).transpose()
    }

    /// A signed number or infinity. If there is none, nothing is taken.
    fn limit(&mut self) -> Option<f64> {
        let start = self.tokens;
        let (sign, _) = self.sign();
        let value = self.take(|token| match token {
            Token::Number(value) => Some(as_limit(value)),
            Token::Name(name) => ["inf", "infinity"]
                .iter()
                .any(|word| name.eq_ignore_ascii_case(word))
                .then_some(f64::INFINITY),
            _ => None,
        });
        if value.is_none() {
            self.tokens = start;
        }
        value.map(|value| sign * value)
    }

    /// A limit and a comparison before an expression, as in `-5 <= x`.
    fn leading_limit(&mut self) -> Option<(char, f64)> {
        let start = self.tokens;
        let found = self.limit().and_then(|value| Some((self.symbol("<>=")?, value)));
        if found.is_none() {
            self.tokens = start;
        }
        found.map(|(symbol, value)| {
            (
                if symbol == '<' {
                    '>'
                } else if symbol == '>' {
                    '<'
                } else {
                    '='
                },
                value,
            )
        })
    }

    fn trailing_limit(&mut self) -> Result<Option<(char, f64)>, Fault> {
        let Some(symbol) = self.symbol("<>=") else { return Ok(None) };
        Ok(Some((
            symbol,
            self.limit().ok_or_else(|| self.fault("expected a number on the right side"))?,
        )))
    }

    fn objective(&mut self) -> Result<(), Fault> {
        self.draft.objective.offset = self.offset();
        let is_maximization =
            self.take(|token| if let Token::Name(word) = token { sense(word) } else { None });
        self.draft.model.is_maximization =
            is_maximization.ok_or_else(|| self.fault("expected `Minimize` or `Maximize`"))?;
        self.symbol(":");
        self.label();
        self.draft.objective.polynomial = self.sum(false)?;
        Ok(())
    }

    /// Terms joined by signs. Outside brackets they are linear, constant or bracketed.
    fn sum(&mut self, is_bracketed: bool) -> Result<Polynomial, Fault> {
        let mut sum = Polynomial::default();
        for count in 0.. {
            let (sign, is_signed) = self.sign();
            // Some writers put no sign before a bracket.
            if count > 0 && !is_signed && self.peek(0) != Some(Token::Symbol('[')) {
                break;
            }
            let factor = self.number().inspect(|_| _ = self.symbol("*"));
            let coefficient = sign * factor.unwrap_or(1.0);
            if !is_bracketed && self.symbol("[").is_some() {
                sum = sum + self.bracket()? * coefficient;
            } else if let Some(name) = self.piecewise_cost() {
                (coefficient == 1.0)
                    .then_some(())
                    .ok_or_else(|| self.fault("`__pwl` takes no factor"))?;
                self.draft.variable(name, self.offset())?;
                self.awaited_costs.insert(name, self.offset());
                self.tokens.next();
            } else if let Some(first) = self.variable()? {
                sum.add_term(coefficient, [Some(first), self.second_factor(first, is_bracketed)?]);
            } else if factor.is_some() {
                sum.add_term(coefficient, [None, None]);
            } else if is_signed || count > 0 {
                return Err(self.fault("expected a term"));
            } else {
                break;
            }
        }
        Ok(sum)
    }

    /// The variable, if the next token is Gurobi's `__pwl(x)`. That stands for a cost that the section `PWLObj` gives.
    fn piecewise_cost(&self) -> Option<&'a str> {
        let Token::Name(name) = self.peek(0)? else { return None };
        name.strip_prefix("__pwl(")?.strip_suffix(')')
    }

    fn second_factor(&mut self, first: usize, is_bracketed: bool) -> Result<Option<usize>, Fault> {
        match self.symbol("*^") {
            None => Ok(None),
            Some(_) if !is_bracketed => {
                Err(self.fault("a quadratic term belongs between `[` and `]`"))
            }
            Some('^') if self.number() == Some(2.0) => Ok(Some(first)),
            Some('^') => Err(self.fault("the only power is `^ 2`: the degree may be at most two")),
            Some(_) => self.variable()?.map(Some).ok_or_else(|| self.fault("expected a variable")),
        }
    }

    fn bracket(&mut self) -> Result<Polynomial, Fault> {
        let inside = self.sum(true)?;
        self.symbol("]")
            .ok_or_else(|| self.fault("expected `]`; the degree may be at most two"))?;
        if self.symbol("/").is_none() {
            return Ok(inside);
        }
        self.number()
            .filter(|&divisor| divisor == 2.0)
            .map(|_| inside / 2.0)
            .ok_or_else(|| self.fault("expected `/ 2`"))
    }

    fn constraint(&mut self) -> Result<(), Fault> {
        let offset = self.offset();
        let number = self.draft.model.rows.len() + 1;
        let name = self.label().unwrap_or_else(|| format!("R{number}"));
        let leading = self.leading_limit();
        let function = self.sum(false)?;
        let limits = [leading, self.trailing_limit()?];
        if limits == [None, None] {
            return Err(self.fault("expected `<=`, `>=` or `=`"));
        }
        let body = Function::of_polynomial(function, offset);
        self.draft.model.add_row(name, body, limited(Range::ALL, limits));
        Ok(())
    }

    fn bound(&mut self) -> Result<(), Fault> {
        let leading = self.leading_limit();
        let j = self.variable()?.ok_or_else(|| self.fault("expected a variable"))?;
        let is_free = leading.is_none()
            && self
                .take(|token| {
                    matches!(token, Token::Name(word) if word.eq_ignore_ascii_case("free"))
                        .then_some(())
                })
                .is_some();
        let limits = if is_free {
            [Some(('>', f64::NEG_INFINITY)), Some(('<', f64::INFINITY))]
        } else {
            [leading, self.trailing_limit()?]
        };
        if limits == [None, None] {
            return Err(self.fault("expected `<=`, `>=`, `=` or `free`"));
        }
        let bounds = &mut self.draft.model.variables[j].bounds;
        *bounds = limited(*bounds, limits);
        Ok(())
    }
}

/// The `range` with its ends replaced by the `limits`, each of which has its comparison.
fn limited(range: Range, limits: [Option<(char, f64)>; 2]) -> Range {
    limits.into_iter().flatten().fold(range, |range, (symbol, value)| match symbol {
        '<' => Range { upper: value, ..range },
        '>' => Range { lower: value, ..range },
        _ => Range::point(value),
    })
}
