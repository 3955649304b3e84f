//! The one reader of tables, for maps and for roads.
//!
//! [`Beginning`] finds the delimiter and the header. The caller then says which columns it uses, and
//! [`Table::prepare`] settles the rows above the header, a row of units and the decimal mark. A [`Row`]
//! steps through the data, past comments, repeated headers and totals.

mod beginning;
pub(crate) mod numbers;
mod records;
mod row;
pub(crate) mod spelling;
pub(crate) mod totals;
pub(crate) mod units;

pub(crate) use beginning::{Beginning, Head, MAX_TITLE_ROWS};
pub(crate) use row::Row;

use crate::source::{Fault, count_line_ends};
use records::Records;

/// What the rows at the top of a table are, where they could be data or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum TopRows {
    /// They are data.
    Data,
    /// They are a title or a header.
    Skip,
}

impl TopRows {
    /// The choice called `data` or `skip`.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "data" => Some(Self::Data),
            "skip" => Some(Self::Skip),
            _ => None,
        }
    }
}

/// The user's answers to what a table may leave in doubt.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Answers {
    pub(crate) decimal: Option<char>,
    pub(crate) top_rows: Option<TopRows>,
}

/// What a reader takes from each row.
#[derive(Clone)]
pub(crate) struct Usage {
    /// A row is data if `is_value` holds in all of these columns.
    pub(crate) required: Vec<usize>,
    pub(crate) is_value: fn(&str) -> bool,
    /// The columns that hold numbers.
    pub(crate) numeric: Vec<usize>,
    /// Those of them whose numbers are below 1,000, so that no mark in them groups thousands.
    pub(crate) small: Vec<usize>,
}

impl Usage {
    pub(crate) fn of_numbers(required: Vec<usize>, numeric: Vec<usize>) -> Self {
        Self { required, is_value: numbers::is_number, numeric, small: Vec::new() }
    }

    fn is_data(&self, cells: &[&str]) -> bool {
        self.required.iter().all(|&k| cells.get(k).is_some_and(|cell| (self.is_value)(cell)))
    }
}

/// A text whose delimiter and header are known.
pub(crate) struct Table<'a> {
    text: &'a str,
    delimiter: u8,
    /// The records above the header.
    n_above: usize,
    /// The records of the header: none if the columns are only numbered, and two with a row of units.
    n_header_rows: usize,
    /// A unit from a row of units is added in brackets.
    pub(crate) headers: Vec<String>,
    /// Where the header begins.
    pub(crate) offset: usize,
    usage: Usage,
    has_data_above: bool,
    decimal: char,
}

impl Table<'_> {
    pub(crate) fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        Fault::new(self.offset, cause)
    }

    /// Refuses a table with more lines below its header than `limit`, before any is read.
    pub(crate) fn limit_lines(&self, limit: usize) -> Result<(), Fault> {
        match count_line_ends(self.text[self.offset..].trim_end()) > limit {
            true => {
                Err(self
                    .fault(format!("such a table may have at most {limit} lines below its header")))
            }
            false => Ok(()),
        }
    }

    /// Settles all that must be known before the rows are read.
    pub(crate) fn prepare(&mut self, usage: Usage, answers: Answers) -> Result<(), Fault> {
        self.usage = usage;
        self.has_data_above = answers.top_rows == Some(TopRows::Data);
        let mut records = Records::new(self.text, self.delimiter);
        for _ in 0..self.n_above {
            records.advance();
            if answers.top_rows.is_none() && self.usage.is_data(&records.to_vec()) {
                return Err(records.fault(
                    "this row stands above the header, but looks like data: \
                     give --top-rows data to read such rows, or --top-rows skip if they are a title",
                ));
            }
        }
        if self.n_header_rows == 1 && records.advance() && records.advance() {
            self.take_units(&records.to_vec());
        }
        self.decimal = self.decimal_mark(answers.decimal)?;
        Ok(())
    }

    /// Adds the row below the header to it, if that has units and nothing else where numbers belong.
    fn take_units(&mut self, cells: &[&str]) {
        let numeric = self.usage.numeric.iter().filter_map(|&k| cells.get(k));
        let mut filled = numeric.filter(|cell| !matches!(**cell, "" | "-")).peekable();
        let has_only_dashes = cells.iter().all(|cell| matches!(*cell, "" | "-"));
        if !has_only_dashes && (filled.peek().is_none() || !filled.all(|cell| units::is_unit(cell)))
        {
            return;
        }
        self.n_header_rows = 2;
        for &k in &self.usage.numeric {
            let unit = cells.get(k).map_or("", |cell| cell.trim_matches(['(', ')', '[', ']', '-']));
            if !unit.is_empty() {
                self.headers[k] += &format!(" ({unit})");
            }
        }
    }

    /// The decimal mark that the cells in use show, or else the one that is `given`, or else the one
    /// that the other columns agree on. Without any, `1,234` is in doubt, and so is `1.234` between
    /// semicolons or tabs, as spreadsheets write it.
    fn decimal_mark(&self, given: Option<char>) -> Result<char, Fault> {
        let point_may_group = matches!(self.delimiter, b';' | b'\t');
        let mut row = self.rows();
        let (mut shown, mut doubt) = (None, None);
        while !self.usage.numeric.is_empty() && row.advance_past_remarks()? {
            for &k in &self.usage.numeric {
                let cell = row.text(k);
                let Some(mark) = cell.chars().rfind(|c| matches!(c, ',' | '.')) else { continue };
                let is_small =
                    self.usage.small.contains(&k) && numbers::parse(cell, mark).is_some();
                match numbers::evidence(cell).or(is_small.then_some(mark)) {
                    Some(mark) if given.is_none_or(|given| given == mark) => return Ok(mark),
                    Some(mark) => shown = Some(mark),
                    None if doubt.is_none() && (point_may_group || mark == ',') => {
                        doubt = numbers::doubt(cell).map(|cause| row.fault(cause));
                    }
                    None => {}
                }
            }
        }
        match (shown.zip(given), doubt) {
            (Some((shown, given)), Some(doubt)) => Err(Fault::new(
                doubt.offset,
                format!("the decimal mark is given as `{given}`, but other cells have `{shown}`"),
            )),
            (None, Some(doubt)) => given.or_else(|| self.mark_of_all_columns()).ok_or(doubt),
            (_, None) => Ok(shown.or(given).unwrap_or('.')),
        }
    }

    /// The decimal mark, if all cells that show one show the same.
    fn mark_of_all_columns(&self) -> Option<char> {
        let mut row = self.rows();
        let mut shown = None;
        while row.advance_past_remarks().ok()? {
            for mark in (0..row.n_cells()).filter_map(|k| numbers::evidence(row.text(k))) {
                if *shown.get_or_insert(mark) != mark {
                    return None;
                }
            }
        }
        shown
    }

    /// A cursor before the first row of data.
    pub(crate) fn rows(&self) -> Row<'_> {
        Row::before_first(self)
    }
}
