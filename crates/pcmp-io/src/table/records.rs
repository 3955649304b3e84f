//! The records of a text, with their places in it.

use crate::source::{Fault, count_line_ends};
use csv::{ReaderBuilder, StringRecord};

/// Stands for any run of spaces and tabs.
pub(super) const SPACE: u8 = b' ';

/// The records of a text, without blank ones.
pub(super) struct Records<'a> {
    text: &'a str,
    delimiter: u8,
    reader: csv::Reader<&'a [u8]>,
    record: StringRecord,
    /// Where the current record starts, and on which line.
    pub(super) offset: usize,
    pub(super) line: usize,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, delimiter: u8) -> Self {
        let reader = ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        Self { text, delimiter, reader, record: StringRecord::new(), offset: 0, line: 1 }
    }

    pub(super) fn advance(&mut self) -> bool {
        while self.reader.read_record(&mut self.record).unwrap_or(false) {
            let start = self.record.position().map_or(0, |position| position.byte() as usize);
            let rest = &self.text[self.text.floor_char_boundary(start)..];
            let offset = self.text.len() - rest.trim_start_matches(['\r', '\n']).len();
            self.line += count_line_ends(&self.text[self.offset.min(offset)..offset]);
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

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(trim)
    }

    pub(super) fn to_vec(&self) -> Vec<&str> {
        self.cells().collect()
    }

    pub(super) fn cell(&self, k: usize) -> &str {
        trim(self.record.get(k).unwrap_or_default())
    }

    pub(super) fn n_cells(&self) -> usize {
        self.record.len()
    }

    pub(super) fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.offset, message)
    }

    /// If a quote makes the record run on over a line's end, the cells that each of its lines would
    /// have without quotes.
    pub(super) fn lines_within(&self) -> Option<impl Iterator<Item = Vec<&'a str>>> {
        self.record.as_slice().bytes().find(|byte| matches!(byte, b'\r' | b'\n'))?;
        let end = self.text.floor_char_boundary(self.reader.position().byte() as usize);
        let delimiter = char::from(self.delimiter);
        let cells = move |line: &'a str| match delimiter {
            ' ' => line.split_whitespace().map(trim).collect(),
            _ => line.split(delimiter).map(trim).collect(),
        };
        Some(self.text.get(self.offset..end)?.split(['\r', '\n']).map(cells))
    }
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || c.is_control() || matches!(c, '\u{feff}' | '\u{200b}' | '"')
    })
}
