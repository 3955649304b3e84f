//! The TNTP format: `<TAG> value` lines, and then numbers. `~` begins a comment.

pub(super) mod net;
pub(super) mod nodes;
mod tags;
pub(super) mod trips;

use crate::Source;
use crate::source::Fault;
use crate::table::MAX_TITLE_ROWS;
use std::str::FromStr;

/// By its name, or else by a tag, an origin or a comment at the start of an early line.
pub(super) fn is_tntp(source: &Source) -> bool {
    let is_typical = |line: &str| {
        let mut words = line.split_whitespace();
        let first = words.next().unwrap_or_default();
        let is_numbered = words.next().is_some_and(|word| word.parse::<u64>().is_ok());
        first.starts_with(['<', '~'])
            || (first == "Origin" && is_numbered && words.next().is_none())
    };
    source.has_extension("tntp") || source.text().lines().take(MAX_TITLE_ROWS).any(is_typical)
}

/// A stretch of the file.
#[derive(Clone, Copy)]
struct Word<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Word<'a> {
    /// `part` must be a slice of this one's text.
    fn part(self, part: &'a str) -> Self {
        Self {
            text: part,
            offset: self.offset + (part.as_ptr().addr() - self.text.as_ptr().addr()),
        }
    }

    /// Its lines without their comments.
    fn lines(self) -> impl Iterator<Item = Self> {
        let bare = self.text.lines().map(|line| line.split('~').next().unwrap_or_default().trim());
        bare.filter(|line| !line.is_empty()).map(move |line| self.part(line))
    }

    /// Its words. A colon or a semicolon is a word of its own.
    fn words(self) -> impl Iterator<Item = Self> {
        let is_mark = |byte: u8| matches!(byte, b':' | b';');
        let mut rest = self.text;
        std::iter::from_fn(move || {
            rest = rest.trim_ascii_start();
            let length = match is_mark(*rest.as_bytes().first()?) {
                true => Some(1),
                false => rest.bytes().position(|byte| byte.is_ascii_whitespace() || is_mark(byte)),
            };
            let word;
            (word, rest) = rest.split_at(length.unwrap_or(rest.len()));
            Some(self.part(word))
        })
    }

    fn fault(self, cause: impl std::fmt::Display) -> Fault {
        Fault::new(self.offset, cause)
    }

    fn unexpected(self, expected: &str) -> Fault {
        self.fault(format!("expected {expected}, found `{:.40}`", self.text))
    }

    fn number(self, what: &str) -> Result<f64, Fault> {
        let number = f64::from_str(self.text).ok().filter(|number| number.is_finite());
        number.ok_or_else(|| self.unexpected(&format!("a number for {what}")))
    }

    fn whole(self, what: &str) -> Result<u64, Fault> {
        super::ids::parse_whole(self.text)
            .ok_or_else(|| self.unexpected(&format!("a whole number of at least 0 for {what}")))
    }
}
