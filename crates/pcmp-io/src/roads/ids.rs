//! The ids of nodes and zones. A whole number stands for itself, and any other text gets a number.

use crate::source::Fault;
use crate::table::Row;
use std::collections::BTreeMap;

/// Texts are numbered from here on, in the order in which they appear.
const FIRST_TEXT: u64 = u64::MAX << u32::BITS;

/// Above this, a number with a point or an exponent may have lost digits.
const MAX_EXACT: f64 = 1e15;

/// A whole number, also as `12.0` or `1.2e1`.
pub(super) fn parse_whole(text: &str) -> Option<u64> {
    text.parse().ok().or_else(|| whole(text.parse().ok()?))
}

pub(super) fn whole(number: f64) -> Option<u64> {
    ((0.0..=MAX_EXACT).contains(&number) && number.fract() == 0.0).then_some(number as u64)
}

#[derive(Clone, Debug, Default)]
pub(super) struct Ids {
    numbers: BTreeMap<String, u64>,
    /// The texts, by their numbers.
    pub(super) texts: BTreeMap<u64, String>,
}

impl Ids {
    /// The number of a `text` that is a whole number, or has appeared before.
    pub(super) fn find(&self, text: &str) -> Option<u64> {
        parse_whole(text)
            .filter(|&own| own < FIRST_TEXT)
            .or_else(|| self.numbers.get(text).copied())
    }

    pub(super) fn add(&mut self, text: &str) -> u64 {
        self.find(text).unwrap_or_else(|| {
            let number = FIRST_TEXT + self.texts.len() as u64;
            self.numbers.insert(text.to_owned(), number);
            self.texts.insert(number, text.to_owned());
            number
        })
    }

    /// The id in a cell. A fraction or a spreadsheet's `#N/A` is rather a cell that has slipped or failed.
    pub(super) fn of_cell(&mut self, row: &Row, column: usize) -> Result<u64, Fault> {
        let text = row.text(column);
        if let Some(number) = text.parse().ok().filter(|&own: &u64| own < FIRST_TEXT) {
            return Ok(number);
        }
        let value = row.parse(column);
        let is_failed = text.starts_with('#') && !text.ends_with(|c: char| c.is_ascii_digit());
        if row.filled(column).is_none() || is_failed || value.is_some_and(|own| own.fract() != 0.0)
        {
            return Err(row.unexpected(column, "a whole number or a name"));
        }
        Ok(value
            .and_then(whole)
            .unwrap_or_else(|| self.add(text.strip_suffix(".0").unwrap_or(text))))
    }

    pub(super) fn name(&self, number: u64) -> String {
        self.texts.get(&number).map_or_else(|| number.to_string(), String::clone)
    }
}
