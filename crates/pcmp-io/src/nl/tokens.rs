//! The letters and numbers after a .nl file's header, as text or in binary.

use super::header::Header;
use crate::source::Fault;
use pcmp_model::MAX_MAGNITUDE;

/// A message quotes this many bytes of a word.
const QUOTED: usize = 30;

/// A position in the file. In text, each item has a line of its own; binary has the same items without
/// any separator.
pub(super) struct Tokens<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the last token began.
    start: usize,
    is_binary: bool,
    is_big_endian: bool,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(bytes: &'a [u8], header: &Header) -> Self {
        let Header { is_binary, is_big_endian, length, .. } = *header;
        let mut tokens = Self { bytes, position: length, start: length, is_binary, is_big_endian };
        tokens.skip_empty_lines();
        tokens
    }

    /// The place of the last token.
    pub(super) fn offset(&self) -> usize {
        self.start
    }

    /// A fault at the last token.
    pub(super) fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.start, message)
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.position == self.bytes.len()
    }

    fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) {
        let rest = &self.bytes[self.position..];
        self.position += rest.iter().take_while(|&&byte| is_skipped(byte)).count();
    }

    fn skip_empty_lines(&mut self) {
        while !self.is_binary {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            if self.bytes.get(self.position) != Some(&b'#') {
                break;
            }
            self.skip_while(|byte| byte != b'\n');
        }
    }

    /// Goes on to the next item.
    pub(super) fn end_line(&mut self) -> Result<(), Fault> {
        if !self.is_binary {
            let last = self.start;
            let word = self.word();
            if !word.is_empty() {
                return Err(self.expected("the end of the line", word));
            }
            self.start = last;
            self.skip_empty_lines();
        }
        Ok(())
    }

    /// The next word of this line; empty at its end.
    fn word(&mut self) -> &'a [u8] {
        self.skip_while(|byte| byte != b'\n' && byte.is_ascii_whitespace());
        self.start = self.position;
        self.skip_while(|byte| byte != b'#' && !byte.is_ascii_whitespace());
        &self.bytes[self.start..self.position]
    }

    fn expected(&self, what: &str, word: &[u8]) -> Fault {
        let found = match word {
            [] if self.is_at_end() => "the end of the file".to_owned(),
            [] => "the end of the line".to_owned(),
            _ => format!("`{}`", String::from_utf8_lossy(&word[..word.len().min(QUOTED)])),
        };
        self.fault(format!("expected {what}, found {found}"))
    }

    fn parsed<T: std::str::FromStr>(&mut self, what: &str) -> Result<T, Fault> {
        let word = self.word();
        let value = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        value.ok_or_else(|| self.expected(what, word))
    }

    fn take(&mut self, length: usize, what: &str) -> Result<&'a [u8], Fault> {
        self.start = self.position;
        let taken = self.bytes[self.position..].get(..length);
        let taken = taken
            .ok_or_else(|| self.fault(format!("expected {what}, found the end of the file")))?;
        self.position += length;
        Ok(taken)
    }

    /// The next `N` bytes, the least significant first.
    fn little_endian<const N: usize>(&mut self, what: &str) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N, what)?);
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The character with which an item begins.
    pub(super) fn letter(&mut self, what: &str) -> Result<u8, Fault> {
        Ok(self.take(1, what)?[0])
    }

    pub(super) fn integer(&mut self) -> Result<i32, Fault> {
        const WHAT: &str = "a whole number";
        if self.is_binary {
            self.little_endian(WHAT).map(i32::from_le_bytes)
        } else {
            self.parsed(WHAT)
        }
    }

    /// A whole number that takes two bytes in binary.
    pub(super) fn short_integer(&mut self) -> Result<i32, Fault> {
        match self.is_binary {
            true => Ok(i16::from_le_bytes(self.little_endian("a whole number")?).into()),
            false => self.integer(),
        }
    }

    pub(super) fn count(&mut self) -> Result<usize, Fault> {
        let count = self.integer()?;
        count.try_into().map_err(|_| self.fault(format!("expected a count, found {count}")))
    }

    /// The position, from 0, of one of `count` things of a `kind`.
    pub(super) fn index(&mut self, count: usize, kind: &str) -> Result<usize, Fault> {
        let index = self.integer()?;
        let valid = usize::try_from(index).ok().filter(|&index| index < count);
        valid.ok_or_else(|| {
            self.fault(format!("there is no {kind} {index}: the header counts {count}"))
        })
    }

    /// Any number, infinite or undefined too.
    pub(super) fn float(&mut self) -> Result<f64, Fault> {
        const WHAT: &str = "a number";
        if self.is_binary {
            self.little_endian(WHAT).map(f64::from_le_bytes)
        } else {
            self.parsed(WHAT)
        }
    }

    /// A finite number.
    pub(super) fn number(&mut self) -> Result<f64, Fault> {
        match self.float()? {
            value if value.abs() <= MAX_MAGNITUDE => Ok(value),
            value => {
                Err(self
                    .fault(format!("expected a number up to {MAX_MAGNITUDE:e}, found {value:e}")))
            }
        }
    }

    pub(super) fn name(&mut self) -> Result<&'a [u8], Fault> {
        if !self.is_binary {
            return Ok(self.word());
        }
        let length = self.count()?;
        self.take(length, "a name")
    }
}
