//! Text to tokens.

use crate::Error;

/// What the user of `q[1]` or `sum(...)` is told.
pub(crate) const NO_INDICES: &str = "expressions have no indices, and no sums over them. \
    Write `q1 + q2`, or build the model in Pyomo, JuMP or Python";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Plus,
    Minus,
    Times,
    Slash,
    Caret,
    /// A superscript digit, as in `x²`.
    Exponent(f64),
    Open,
    Close,
    Comma,
    AtMost,
    AtLeast,
    Equal,
    End,
}

/// Longer spellings come first. Word processors put in the typographic ones.
const SYMBOLS: [(&str, Token); 23] = [
    ("**", Token::Caret),
    ("<=", Token::AtMost),
    (">=", Token::AtLeast),
    ("==", Token::Equal),
    ("=", Token::Equal),
    ("+", Token::Plus),
    ("-", Token::Minus),
    ("*", Token::Times),
    ("/", Token::Slash),
    ("^", Token::Caret),
    ("(", Token::Open),
    (")", Token::Close),
    (",", Token::Comma),
    ("\u{2212}", Token::Minus),
    ("\u{2013}", Token::Minus),
    ("≤", Token::AtMost),
    ("⩽", Token::AtMost),
    ("≥", Token::AtLeast),
    ("⩾", Token::AtLeast),
    ("×", Token::Times),
    ("·", Token::Times),
    ("²", Token::Exponent(2.0)),
    ("³", Token::Exponent(3.0)),
];

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit() || ('₀'..='₉').contains(&c)
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// The first token at or after `from`, with its start and its end.
pub(crate) fn next_token(text: &str, from: usize) -> Result<(Token<'_>, usize, usize), Error> {
    let rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let Some(first) = rest.chars().next() else { return Ok((Token::End, start, start)) };
    let (token, length) = if starts_name(first) {
        let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
        (Token::Name(&rest[..length]), length)
    } else if first.is_ascii_digit() || first == '.' {
        let digits = &rest[..number_length(rest)];
        match digits.replace('\u{2212}', "-").parse::<f64>() {
            Ok(value) if value.is_finite() => (Token::Number(value), digits.len()),
            Ok(_) => return Err(Error::new(start, "this number is too large")),
            Err(_) => return Err(Error::new(start, "this is not a number")),
        }
    } else if let Some(&(symbol, token)) = SYMBOLS.iter().find(|entry| rest.starts_with(entry.0)) {
        (token, symbol.len())
    } else if matches!(first, '<' | '>') {
        return Err(Error::new(
            start,
            format!("strict inequalities are not allowed: write `{first}=`"),
        ));
    } else if first == '[' && text[..start].ends_with(continues_name) {
        return Err(Error::new(start, format!("unexpected character `[`: {NO_INDICES}")));
    } else {
        return Err(Error::new(start, format!("unexpected character `{}`", first.escape_debug())));
    };
    Ok((token, start, start + length))
}

fn number_length(text: &str) -> usize {
    let mantissa = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(exponent);
    let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    if after.len() < digits.len() { text.len() - after.len() } else { mantissa }
}
