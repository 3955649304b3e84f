//! The search for a table's delimiter and header among its first rows.

use super::numbers::is_number;
use super::records::{Records, SPACE};
use super::{Table, TopRows, Usage};
use crate::source::Fault;
use std::cmp::Reverse;

const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', SPACE];

/// The header is looked for in this many rows.
pub(crate) const MAX_TITLE_ROWS: usize = 50;

/// This many rows below a header are looked at, since the first few may have gaps.
const SAMPLE_ROWS: usize = 20;

const MAX_COLUMNS: usize = 10_000;

/// A row that may be the header, with the first rows below it.
pub(crate) struct Head<'a> {
    pub(crate) headers: &'a [String],
    pub(crate) rows: &'a [Vec<String>],
    /// Whether spaces part the cells.
    pub(crate) is_spaced: bool,
}

/// The first rows of a text under one delimiter.
struct Reading {
    delimiter: u8,
    rows: Vec<Vec<String>>,
    offsets: Vec<usize>,
}

/// The first rows of a text under each delimiter.
pub(crate) struct Beginning<'a> {
    text: &'a str,
    readings: [Reading; DELIMITERS.len()],
}

impl Reading {
    fn new(text: &str, delimiter: u8) -> Self {
        let mut reading = Self { delimiter, rows: Vec::new(), offsets: Vec::new() };
        let mut records = Records::new(text, delimiter);
        while reading.rows.len() < MAX_TITLE_ROWS + SAMPLE_ROWS && records.advance() {
            let mut cells: Vec<String> = Vec::new();
            for cell in records.cells().take(MAX_COLUMNS + 1) {
                // Between spaces, a unit in brackets belongs to the word before it, and NumPy's `#`
                // to the word after it.
                match cells.last_mut().filter(|_| delimiter == SPACE) {
                    Some(last) if last == "#" || cell.starts_with(['(', '[']) => {
                        *last += &format!(" {cell}");
                    }
                    _ => cells.push(cell.to_owned()),
                }
            }
            reading.rows.push(cells);
            reading.offsets.push(records.offset);
        }
        reading
    }

    fn head(&self, k: usize) -> Head<'_> {
        let below = &self.rows[k + 1..];
        let rows = &below[..below.len().min(SAMPLE_ROWS)];
        Head { headers: &self.rows[k], rows, is_spaced: self.delimiter == SPACE }
    }
}

impl Head<'_> {
    /// Any sentence has words between spaces, and a comment may say anything. Such a row is a header
    /// only if as many cells with a number among them follow it, or follow its row of units.
    fn is_prose(&self) -> bool {
        let fits = |row: &Vec<String>| {
            row.len() == self.headers.len() && row.iter().any(|cell| is_number(cell))
        };
        let is_comment = self.headers[0].starts_with("# ");
        (self.is_spaced || is_comment) && !self.rows.iter().take(2).any(fits)
    }
}

impl<'a> Beginning<'a> {
    pub(crate) fn of(text: &'a str) -> Self {
        Self { text, readings: DELIMITERS.map(|delimiter| Reading::new(text, delimiter)) }
    }

    /// The rows that could be the header: from the top, the widest reading first, and spaces last.
    fn candidates(&self) -> Vec<(&Reading, usize)> {
        let early = |reading: &Reading| 0..reading.rows.len().min(MAX_TITLE_ROWS);
        let mut all: Vec<(&Reading, usize)> =
            self.readings.iter().flat_map(|own| early(own).map(move |k| (own, k))).collect();
        all.sort_by_key(|&(own, k)| (own.delimiter == SPACE, k, Reverse(own.rows[k].len())));
        all
    }

    fn table(&self, reading: &Reading, k: usize) -> Table<'a> {
        Table {
            text: self.text,
            delimiter: reading.delimiter,
            n_above: k,
            n_header_rows: 1,
            headers: reading.rows[k].clone(),
            offset: reading.offsets[k],
            usage: Usage::of_numbers(Vec::new(), Vec::new()),
            has_data_above: false,
            decimal: '.',
        }
    }

    /// The table under the first row in which `columns` finds what it looks for.
    pub(crate) fn find<T>(
        &self,
        columns: impl Fn(&Head) -> Result<Option<T>, String>,
    ) -> Result<Option<(Table<'a>, T)>, Fault> {
        for (reading, k) in self.candidates() {
            let head = reading.head(k);
            if head.headers.len() <= MAX_COLUMNS
                && !head.is_prose()
                && let Some(found) =
                    columns(&head).map_err(|cause| Fault::new(reading.offsets[k], cause))?
            {
                return Ok(Some((self.table(reading, k), found)));
            }
        }
        Ok(None)
    }

    /// The table under the widest of the first rows, to say in an error what the header has.
    pub(crate) fn widest(&self) -> Result<Table<'a>, Fault> {
        let delimited = self.candidates().into_iter().filter(|own| own.0.delimiter != SPACE);
        let widest = delimited.rev().max_by_key(|&(own, k)| own.rows[k].len());
        let (reading, k) = widest.ok_or_else(|| Fault::new(0, "the file is empty"))?;
        let table = self.table(reading, k);
        if table.headers.len() > MAX_COLUMNS {
            return Err(table.fault(format!("there are more than {MAX_COLUMNS} columns")));
        }
        Ok(table)
    }

    /// A table of numbers alone, perhaps under comments or pandas's `0,1`. Its columns are called `x1`,
    /// `x2` and so on, and pandas's index has no name.
    pub(crate) fn numbered(&self, top_rows: Option<TopRows>) -> Result<Option<Table<'a>>, Fault> {
        let first_numbers = |reading: &'_ Reading| {
            let k = reading.rows.iter().position(|row| !row[0].starts_with('#'))?;
            let row = &reading.rows[k];
            let is_plain = |cell: &String| match reading.delimiter {
                b';' => is_number(cell),
                b'\t' | SPACE if row.len() > 1 => is_number(cell) && !cell.ends_with(','),
                _ => cell.parse::<f64>().is_ok(),
            };
            let values = &row[usize::from(row[0].is_empty())..];
            (row.len() <= MAX_COLUMNS && values.iter().all(is_plain)).then_some(k)
        };
        let readings =
            self.readings.iter().rev().filter_map(|own| Some((own, first_numbers(own)?)));
        let Some((reading, k)) = readings.max_by_key(|&(own, k)| own.rows[k].len()) else {
            return Ok(None);
        };
        let Head { headers: first, rows: below, .. } = reading.head(k);
        let has_index = first[0].is_empty();
        let values = &first[usize::from(has_index)..];
        let counts = values.iter().enumerate().all(|(k, cell)| *cell == k.to_string());
        let has_fraction = |row: &Vec<String>| row.iter().all(|cell| cell.contains('.'));
        let mut table = self.table(reading, k);
        let is_header = match top_rows {
            _ if has_index && !counts => return Ok(None),
            _ if !counts || below.is_empty() => false,
            _ if has_index => true,
            Some(choice) => choice == TopRows::Skip,
            // As a point among these, it would be written `0.0,1.0`.
            None if below.iter().all(has_fraction) => true,
            None if values.len() == 1 => false,
            None => {
                return Err(table.fault(
                    "this row could be a point, or a header as pandas writes it: \
                     give --top-rows data or --top-rows skip",
                ));
            }
        };
        table.n_header_rows = usize::from(is_header);
        let names = (1..=values.len()).map(|k| format!("x{k}"));
        table.headers = has_index.then(String::new).into_iter().chain(names).collect();
        Ok(Some(table))
    }
}
