//! The records of a table, with their places in its text.

use crate::source::Fault;
use csv::{ReaderBuilder, StringRecord};

/// Stands for any run of spaces and tabs.
pub(crate) const SPACE: u8 = b' ';

/// The records of a text, without blank ones.
pub(crate) struct Rows<'a> {
    text: &'a str,
    delimiter: u8,
    reader: csv::Reader<&'a [u8]>,
    record: StringRecord,
    /// Where the current record starts, and on which line.
    pub(crate) offset: usize,
    pub(crate) line: usize,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a str, delimiter: u8) -> Self {
        let reader = ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        Self { text, delimiter, reader, record: StringRecord::new(), offset: 0, line: 1 }
    }

    pub(crate) fn advance(&mut self) -> bool {
        while self.reader.read_record(&mut self.record).unwrap_or(false) {
            let start = self.record.position().map_or(0, |position| position.byte() as usize);
            let rest = &self.text[self.text.floor_char_boundary(start)..];
            let offset = self.text.len() - rest.trim_start_matches(['\r', '\n']).len();
            let passed = &self.text.as_bytes()[self.offset.min(offset)..offset];
            self.line += passed.iter().filter(|&&byte| byte == b'\n').count();
            self.offset = offset;
            if self.delimiter == SPACE {
                let words = self.record.iter().flat_map(|cell| cell.split('\t'));
                self.record = words.filter(|word| !word.is_empty()).collect();
            }
            if self.cells().any(|cell| !cell.is_empty()) {
                return true;
            }
        }
        false
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(trim)
    }

    pub(crate) fn cell(&self, k: usize) -> &str {
        trim(self.record.get(k).unwrap_or_default())
    }

    pub(crate) fn n_cells(&self) -> usize {
        self.record.len()
    }

    pub(crate) fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.offset, message)
    }

    /// The record's text, if a quote has made it run on over a line's end.
    pub(crate) fn run_on(&self) -> Option<&'a str> {
        self.record.as_slice().contains('\n').then_some(())?;
        let end = self.text.floor_char_boundary(self.reader.position().byte() as usize);
        self.text.get(self.offset..end)
    }

    /// Refuses a record that runs on, unless each of its quotes is closed at the end of a field.
    /// The `csv` crate lets a stray one swallow the rows below.
    pub(crate) fn check_quotes(&self) -> Result<(), Fault> {
        let Some(text) = self.run_on() else { return Ok(()) };
        let is_boundary = |byte: &u8| [self.delimiter, b'\r', b'\n'].contains(byte);
        let bytes = text.as_bytes();
        let mut opened = None;
        let mut k = 0;
        while k < bytes.len() {
            match (bytes[k], opened) {
                (b'"', None) if k == 0 || is_boundary(&bytes[k - 1]) => opened = Some(k),
                (b'"', Some(_)) if bytes.get(k + 1) == Some(&b'"') => k += 1,
                (b'"', Some(start)) => {
                    let is_at_end = bytes[k + 1..]
                        .iter()
                        .find(|&&byte| byte != b' ' || is_boundary(&byte))
                        .is_none_or(is_boundary);
                    if !is_at_end && bytes[start..k].contains(&b'\n') {
                        break;
                    }
                    opened = None;
                }
                _ => {}
            }
            k += 1;
        }
        opened.map_or(Ok(()), |start| {
            Err(Fault::new(self.offset + start, "this quote is never closed"))
        })
    }
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}' | '"')
    })
}
