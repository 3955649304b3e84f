//! The sections `General Constraints` and `PWLObj` of an LP file. Their brackets and commas are read from the text itself,
//! because elsewhere these are parts of names.

use super::draft::Draft;
use super::general::{General, Kind};
use crate::model::as_limit;
use crate::source::Fault;
use pcmp_expr::postfix::Op;

/// A place in the file.
pub(super) struct Cursor<'a> {
    pub(super) text: &'a str,
    pub(super) at: usize,
}

impl<'a> Cursor<'a> {
    /// The text from the next word on.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn take(&mut self, symbol: char) -> bool {
        let is_next = self.rest().starts_with(symbol);
        self.at += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, symbol: char) -> Result<(), Fault> {
        self.take(symbol)
            .then_some(())
            .ok_or_else(|| Fault::new(self.at, format!("expected `{symbol}`")))
    }

    /// A name or a number. Within brackets that it opens itself, a name may hold anything but space.
    fn word(&mut self, ends: &str) -> Result<&'a str, Fault> {
        let rest = self.rest();
        let mut depth = 0;
        let is_end = |c: char| {
            let is_end = c.is_whitespace() || (depth == 0 && ends.contains(c));
            depth += i32::from(matches!(c, '[' | '(')) - i32::from(matches!(c, ']' | ')'));
            is_end
        };
        let word = &rest[..rest.find(is_end).unwrap_or(rest.len())];
        self.at += word.len();
        (!word.is_empty())
            .then_some(word)
            .ok_or_else(|| Fault::new(self.at, "expected a name or a number"))
    }

    fn number(&mut self) -> Result<f64, Fault> {
        let word = self.word(",)")?;
        let number = word.parse::<f64>().ok().filter(|number| !number.is_nan());
        number.ok_or_else(|| Fault::new(self.at - word.len(), format!("`{word}` is not a number")))
    }

    /// Any number of `(x, y)`.
    fn points(&mut self) -> Result<Vec<[f64; 2]>, Fault> {
        let mut points = Vec::new();
        while self.take('(') {
            let x = self.number()?;
            self.expect(',')?;
            points.push([x, self.number()?]);
            self.expect(')')?;
        }
        Ok(points)
    }

    /// `x: (0, 0) (4, 20)`.
    pub(super) fn cost(&mut self, draft: &mut Draft) -> Result<(), Fault> {
        let offset = self.at;
        let j = draft.variable(self.word(":")?, offset)?;
        self.expect(':')?;
        draft.set_cost(j, &self.points()?, offset)
    }

    /// `name: r = MAX ( x , y , 2.5 )`, `r = NORM ( 2 ) ( x , y )` or `r = PWL ( x ) : (0, 0) (1, 2)`.
    pub(super) fn general_constraint(&mut self, draft: &mut Draft) -> Result<(), Fault> {
        let offset = self.at;
        let first = self.word(":=")?;
        let (name, result) = match self.take(':') {
            true => (first.to_owned(), self.word("=")?),
            false => (format!("R{}", draft.model.rows.len() + 1), first),
        };
        self.expect('=')?;
        let mut general = General::new(name, offset, Kind::named(self.word("(")?, offset)?);
        general.result = Some(draft.variable(result, offset)?);
        if let Kind::Norm(exponent) = &mut general.kind {
            self.expect('(')?;
            *exponent = as_limit(self.number()?);
            self.expect(')')?;
        }
        self.expect('(')?;
        loop {
            let word = self.word(",)")?;
            general.operands.push(
                match word.parse::<f64>().ok().filter(|number| number.is_finite()) {
                    Some(number) => Op::Number(number),
                    None => Op::Variable(draft.variable(word, offset)?),
                },
            );
            if !self.take(',') {
                break;
            }
        }
        self.expect(')')?;
        if general.kind == Kind::PiecewiseLinear {
            self.expect(':')?;
            general.points = self.points()?;
        }
        draft.add_general(general)
    }
}
