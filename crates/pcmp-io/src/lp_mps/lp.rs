//! The LP format of CPLEX, in the dialects of Gurobi, HiGHS, Pyomo and SCIP.

use super::{Constraint, Model, add_term, as_limit, not_continuous};
use crate::source::Fault;
use pcmp_model::Polynomial;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Section {
    Constraints,
    Bounds,
    /// Variables of a kind that is refused.
    Discrete(&'static str),
    End,
}

const SECTIONS: [(&str, Section); 5] = [
    ("subject to|such that|s.t.|st.|st|lazy constraints", Section::Constraints),
    ("bounds|bound", Section::Bounds),
    (
        "generals|general|gen|integers|integer|binaries|binary|bin",
        Section::Discrete("an integer variable"),
    ),
    (
        "semi-continuous|semis|semi|sos",
        Section::Discrete("semi-continuous or in a special ordered set"),
    ),
    ("end", Section::End),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// One of `+ - * / ^ [ ] : < > =`, where `<` stands for `<=` too.
    Symbol(char),
    Section(Section),
}

/// Whether `word` says to maximize, if it is a sense.
pub(crate) fn sense(word: &str) -> Option<bool> {
    let rest = word.to_lowercase();
    let is_known = ["", "imize", "imise", "imum"].contains(&rest.get(3..)?);
    (is_known && (rest.starts_with("max") || rest.starts_with("min")))
        .then(|| rest.starts_with("max"))
}

/// The section that `line` opens, and the length of its keyword.
fn section(line: &str) -> Option<(Section, usize)> {
    SECTIONS.iter().find_map(|&(spellings, section)| {
        spellings.split('|').find_map(|spelling| {
            let rest = line
                .get(..spelling.len())
                .filter(|start| start.eq_ignore_ascii_case(spelling))
                .map(|_| &line[spelling.len()..])?;
            // A variable may be called `bin` or `st`; an operator then follows.
            let is_alone = rest.trim().is_empty() || rest.trim() == ":";
            let is_followed = rest.starts_with(' ')
                && rest.trim_start().starts_with(char::is_alphabetic)
                && !rest.trim().eq_ignore_ascii_case("free");
            (is_alone || is_followed)
                .then_some((section, if is_alone { line.len() } else { spelling.len() }))
        })
    })
}

/// The section whose keyword begins `text`, anywhere in a line, and that keyword's length.
fn section_within_line(text: &str) -> Option<(Section, usize)> {
    let is_keyword = |spelling: &&str| {
        text.split_at_checked(spelling.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(spelling)
                && rest.chars().next().is_none_or(char::is_whitespace)
        })
    };
    SECTIONS.iter().find_map(|&(spellings, section)| {
        Some((section, spellings.split('|').find(is_keyword)?.len()))
    })
}

/// Keywords count at the start of a line, and anywhere if the text `is_one_line`.
fn tokenize(text: &str, is_one_line: bool) -> Result<Vec<(Token<'_>, usize)>, Fault> {
    let mut tokens = Vec::new();
    let mut at = 0;
    let mut is_line_start = true;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let line = || &rest[..rest.find(['\n', '\r', '\\']).unwrap_or(rest.len())];
        let (token, length) = match first {
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '\\' => {
                let line_end = rest.find(['\n', '\r']).unwrap_or(rest.len());
                (
                    None,
                    rest.strip_prefix("\\*")
                        .and_then(|inside| inside.find("*\\"))
                        .map_or(line_end, |end| end + 4),
                )
            }
            _ if is_line_start && let Some((section, length)) = section(line()) => {
                (Some(Token::Section(section)), length)
            }
            _ if is_one_line && let Some((section, length)) = section_within_line(rest) => {
                (Some(Token::Section(section)), length)
            }
            '<' | '>' | '=' => {
                let length = rest.bytes().take(2).take_while(|c| b"<>=".contains(c)).count();
                (
                    Some(Token::Symbol(rest[..length].chars().find(|&c| c != '=').unwrap_or('='))),
                    length,
                )
            }
            '≤' | '≥' | '\u{2212}' => (
                Some(Token::Symbol(if first == '≤' {
                    '<'
                } else if first == '≥' {
                    '>'
                } else {
                    '-'
                })),
                3,
            ),
            '+' | '-' | '*' | '/' | '^' | '[' | ']' | ':' => (Some(Token::Symbol(first)), 1),
            '0'..='9' | '.' => {
                let length = number_length(rest);
                (
                    Some(Token::Number(
                        rest[..length]
                            .parse()
                            .map_err(|_| Fault::new(at, "this is not a number"))?,
                    )),
                    length,
                )
            }
            ',' => return Err(Fault::new(at, "unexpected `,`; decimals need a point")),
            _ => (Some(Token::Name(&rest[..name_length(rest)])), name_length(rest)),
        };
        is_line_start = matches!(first, '\n' | '\r') || (is_line_start && token.is_none());
        tokens.extend(token.map(|token| (token, at)));
        at += length;
    }
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let mantissa = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let digits = text[mantissa..]
        .strip_prefix(['e', 'E'])
        .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    let after = digits
        .filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit()))
        .map(|digits| digits.trim_start_matches(|c: char| c.is_ascii_digit()));
    after.map_or(mantissa, |after| text.len() - after.len())
}

/// Within brackets that it opens itself, as in `x[-1,2]`, a name may hold anything but space.
fn name_length(text: &str) -> usize {
    let mut depth = 0;
    let ends = |c: char| {
        let is_end = c.is_whitespace() || (depth == 0 && "+-*^<>=:]\\≤≥\u{2212}".contains(c));
        depth =
            (depth + i32::from(matches!(c, '[' | '(')) - i32::from(matches!(c, ']' | ')'))).max(0);
        is_end
    };
    text.find(ends).unwrap_or(text.len())
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, usize)>,
    next: usize,
    end: usize,
    model: Model,
}

pub(crate) fn parse(text: &str) -> Result<Model, Fault> {
    let tokens = tokenize(text, false)?;
    let has_sections =
        tokens.iter().any(|token| matches!(token.0, Token::Section(own) if own != Section::End));
    match parse_tokens(text, tokens) {
        // No line begins a section, so the model may all stand on one.
        Err(_) if !has_sections => parse_tokens(text, tokenize(text, true)?),
        outcome => outcome,
    }
}

fn parse_tokens(text: &str, tokens: Vec<(Token<'_>, usize)>) -> Result<Model, Fault> {
    let mut parser =
        Parser { tokens, next: 0, end: text.trim_end().len(), model: Model::default() };
    parser.objective()?;
    let mut current = None;
    loop {
        match (parser.peek(0), current) {
            (Some(Token::Section(Section::End)), _) => return Ok(parser.model),
            (Some(Token::Section(section)), _) => {
                (current, parser.next) = (Some(section), parser.next + 1)
            }
            (None, _) => {
                return Err(parser.fault("the file ends without `End`; it may be cut short"));
            }
            (_, Some(Section::Constraints)) => parser.constraint()?,
            (_, Some(Section::Bounds)) => parser.bound()?,
            (Some(Token::Name(name)), Some(Section::Discrete(kind))) => {
                return Err(not_continuous(parser.offset(), name, kind));
            }
            _ => return Err(parser.fault("expected `+`, `-` or the next section")),
        }
    }
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Option<Token<'a>> {
        self.tokens.get(self.next + ahead).map(|entry| entry.0)
    }

    fn offset(&self) -> usize {
        self.tokens.get(self.next).map_or(self.end, |entry| entry.1)
    }

    fn fault(&self, message: &str) -> Fault {
        Fault::new(self.offset(), message)
    }

    /// Takes the next token if `pick` accepts it.
    fn take<T>(&mut self, pick: impl FnOnce(Token<'a>) -> Option<T>) -> Option<T> {
        self.peek(0).and_then(pick).inspect(|_| self.next += 1)
    }

    fn symbol(&mut self, among: &str) -> Option<char> {
        self.take(|token| {
            if let Token::Symbol(symbol) = token {
                among.contains(symbol).then_some(symbol)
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
        self.next += 2;
        Some(name)
    }

    fn variable(&mut self) -> Result<Option<usize>, Fault> {
        let offset = self.offset();
        let is_label = self.peek(1) == Some(Token::Symbol(':'));
        let name = self.take(|token| {
            if let (Token::Name(name), false) = (token, is_label) { Some(name) } else { None }
        });
        name.map(|name| self.model.variable(name, offset)).transpose()
    }

    /// A signed number or infinity. If there is none, nothing is taken.
    fn limit(&mut self) -> Option<f64> {
        let start = self.next;
        let (sign, _) = self.sign();
        let value = self.take(|token| match token {
            Token::Number(value) => Some(as_limit(value)),
            Token::Name(name) => {
                ["inf", "infinity"].contains(&name.to_lowercase().as_str()).then_some(f64::INFINITY)
            }
            _ => None,
        });
        self.next = if value.is_some() { self.next } else { start };
        value.map(|value| sign * value)
    }

    /// A limit and a comparison before an expression, as in `-5 <= x`.
    fn leading_limit(&mut self) -> Option<(char, f64)> {
        let start = self.next;
        let found = self.limit().and_then(|value| Some((self.symbol("<>=")?, value)));
        self.next = if found.is_some() { self.next } else { start };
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
        self.model.objective_offset = self.offset();
        let is_maximization =
            self.take(|token| if let Token::Name(word) = token { sense(word) } else { None });
        self.model.is_maximization =
            is_maximization.ok_or_else(|| self.fault("expected `Minimize` or `Maximize`"))?;
        self.symbol(":");
        self.label();
        self.model.objective = self.sum(false)?;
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
            } else if let Some(first) = self.variable()? {
                add_term(
                    &mut sum,
                    coefficient,
                    [Some(first), self.second_factor(first, is_bracketed)?],
                );
            } else if factor.is_some() {
                add_term(&mut sum, coefficient, [None, None]);
            } else if is_signed || count > 0 {
                return Err(self.fault("expected a term"));
            } else {
                break;
            }
        }
        Ok(sum)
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
        let number = self.model.constraints.len() + 1;
        let name = self.label().unwrap_or_else(|| format!("R{number}"));
        let leading = self.leading_limit();
        let function = self.sum(false)?;
        let limits = [leading, self.trailing_limit()?];
        if limits == [None, None] {
            return Err(self.fault("expected `<=`, `>=` or `=`"));
        }
        let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::INFINITY);
        apply(limits, &mut lower, &mut upper);
        self.model.constraints.push(Constraint { name, offset, function, lower, upper });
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
        let variable = &mut self.model.variables[j];
        apply(limits, &mut variable.lower, &mut variable.upper);
        Ok(())
    }
}

fn apply(limits: [Option<(char, f64)>; 2], lower: &mut f64, upper: &mut f64) {
    for (symbol, value) in limits.into_iter().flatten() {
        match symbol {
            '<' => *upper = value,
            '>' => *lower = value,
            _ => (*lower, *upper) = (value, value),
        }
    }
}
