//! The words, numbers and symbols of an LP file, read one at a time.

use super::lp_general::Cursor;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Constraints,
    Bounds,
    GeneralConstraints,
    PiecewiseCosts,
    /// Variables of a kind that is refused.
    Discrete(&'static str),
    End,
}

const SECTIONS: [(&str, Section); 7] = [
    ("general constraints|general constraint|gencons|g.c.", Section::GeneralConstraints),
    ("pwlobj", Section::PiecewiseCosts),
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
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// One of `+ - * / ^ [ ] : < > =`, where `<` stands for `<=` too.
    Symbol(char),
    Section(Section),
    /// What no file may hold, with the reason.
    Invalid(&'static str),
}

/// Gurobi writes this comment near the top of its files. It parts words by space, so a name may hold `+` and `-`.
const GUROBI: &str = "\\ LP format - for model browsing";

/// A place in the text, and the two tokens that follow it. A copy is a place to return to.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    text: &'a str,
    /// Keywords count at the start of a line, and anywhere if the text is one line.
    is_one_line: bool,
    /// The characters that end a name.
    name_ends: &'static str,
    /// Each with its offset.
    ahead: [(Option<Token<'a>>, usize); 2],
    /// Where the second of them ends.
    at: usize,
    is_line_start: bool,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str, is_one_line: bool) -> Self {
        let text = text.trim_end();
        let mut comments = text.lines().take_while(|line| line.starts_with('\\'));
        let is_gurobis = comments.any(|line| line.starts_with(GUROBI));
        let name_ends = if is_gurobis { "*^<>=:]\\" } else { "+-*^<>=:]\\≤≥\u{2212}" };
        let mut tokens = Self {
            text,
            is_one_line,
            name_ends,
            ahead: [(None, 0); 2],
            at: 0,
            is_line_start: true,
        };
        tokens.ahead = [tokens.read(), tokens.read()];
        tokens
    }

    /// The next token, or with `ahead` 1 the one after it.
    pub(super) fn peek(&self, ahead: usize) -> Option<Token<'a>> {
        self.ahead[ahead].0
    }

    /// Where the next token begins, or the text ends.
    pub(super) fn offset(&self) -> usize {
        self.ahead[0].1
    }

    /// Lets `read` take a part of the text from the next token on, and goes on after that.
    pub(super) fn read_by<T>(&mut self, read: impl FnOnce(&mut Cursor<'a>) -> T) -> T {
        let mut cursor = Cursor { text: self.text, at: self.offset() };
        let result = read(&mut cursor);
        // The cursor may have passed a line's end in looking for more.
        (self.at, self.is_line_start) = (self.text[..cursor.at].trim_end().len(), false);
        self.ahead = [self.read(), self.read()];
        result
    }

    fn read(&mut self) -> (Option<Token<'a>>, usize) {
        while let Some(first) = self.text[self.at..].chars().next() {
            let offset = self.at;
            let rest = &self.text[offset..];
            if first.is_whitespace() {
                self.is_line_start |= matches!(first, '\n' | '\r');
                self.at += first.len_utf8();
            } else if first == '\\' {
                self.at += comment_length(rest, self.is_one_line);
            } else {
                let (token, length) =
                    self.keyword(rest).unwrap_or_else(|| token(first, rest, self.name_ends));
                self.is_line_start = false;
                self.at += length;
                return (Some(token), offset);
            }
        }
        (None, self.text.len())
    }

    fn keyword(&self, rest: &str) -> Option<(Token<'a>, usize)> {
        if !(self.is_line_start || self.is_one_line) || !rest.as_bytes()[0].is_ascii_alphabetic() {
            return None;
        }
        let line = || &rest[..rest.find(['\n', '\r', '\\']).unwrap_or(rest.len())];
        let at_start = self.is_line_start.then(|| section(line())).flatten();
        let found = at_start.or_else(|| self.is_one_line.then(|| section_within_line(rest))?);
        found.map(|(section, length)| (Token::Section(section), length))
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let next = self.peek(0);
        self.ahead = [self.ahead[1], self.read()];
        next
    }
}

/// The token that begins `text` with the character `first`, and its length.
fn token<'a>(first: char, text: &'a str, name_ends: &str) -> (Token<'a>, usize) {
    let symbol = |symbol: char| (Token::Symbol(symbol), first.len_utf8());
    match first {
        '+' | '-' | '*' | '/' | '^' | '[' | ']' | ':' => symbol(first),
        '≤' => symbol('<'),
        '≥' => symbol('>'),
        '\u{2212}' => symbol('-'),
        '<' | '>' | '=' => {
            let length = text.bytes().take(2).take_while(|c| b"<>=".contains(c)).count();
            (Token::Symbol(text[..length].chars().find(|&c| c != '=').unwrap_or('=')), length)
        }
        '0'..='9' | '.' => {
            let length = number_length(text);
            let number = text[..length].parse().map(Token::Number);
            (number.unwrap_or(Token::Invalid("this is not a number")), length)
        }
        ',' => (Token::Invalid("unexpected `,`; decimals need a point"), 1),
        _ => {
            let length = name_length(text, name_ends);
            (Token::Name(&text[..length]), length)
        }
    }
}

/// A comment runs to the end of its line. A text of one line can only have those from `\*` to `*\`.
fn comment_length(text: &str, is_one_line: bool) -> usize {
    let block =
        text.strip_prefix("\\*").filter(|_| is_one_line).and_then(|inside| inside.find("*\\"));
    block.map_or_else(|| text.find(['\n', '\r']).unwrap_or(text.len()), |end| end + 4)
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
fn name_length(text: &str, name_ends: &str) -> usize {
    let mut depth = 0;
    let ends = |c: char| {
        if c.is_ascii_alphanumeric() {
            return false;
        }
        let is_end = c.is_whitespace() || (depth == 0 && name_ends.contains(c));
        depth =
            (depth + i32::from(matches!(c, '[' | '(')) - i32::from(matches!(c, ']' | ')'))).max(0);
        is_end
    };
    text.find(ends).unwrap_or(text.len())
}
