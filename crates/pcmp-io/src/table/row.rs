//! A cursor over a table's rows of data.

use super::records::{Records, SPACE};
use super::totals::{self, Sums};
use super::{Table, numbers};
use crate::source::Fault;

/// The row at hand.
pub(crate) struct Row<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) records: Records<'a>,
    n_records: usize,
    /// Made at the first row that is labelled as a total.
    sums: Option<Box<Sums<'a>>>,
}

impl<'a> Row<'a> {
    pub(super) fn before_first(table: &'a Table<'a>) -> Self {
        Self { table, records: Records::new(table.text, table.delimiter), n_records: 0, sums: None }
    }

    /// Goes to the next row of data. It is an error if quotes enclose other rows.
    pub(crate) fn advance(&mut self) -> Result<bool, Fault> {
        while self.advance_past_remarks()? {
            if !totals::has_label(self) {
                return Ok(true);
            }
            let sums = self.sums.get_or_insert_with(|| Box::new(Sums::new(self.table)));
            if !sums.explain_row_at(self.records.offset)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Goes to the next row that is no title, header or comment.
    pub(super) fn advance_past_remarks(&mut self) -> Result<bool, Fault> {
        let Table { n_above, n_header_rows, has_data_above, ref usage, .. } = *self.table;
        while self.records.advance() {
            self.n_records += 1;
            // Two stray quotes, or one that is never closed, make one valid cell of all rows between.
            let lines = self.records.lines_within().into_iter().flatten();
            if lines.filter(|cells| usage.is_data(cells)).nth(1).is_some() {
                return Err(self.fault(
                    "a quote in this row encloses the rows below it: remove the quote, or close it",
                ));
            }
            let is_data = match self.n_records {
                k if k <= n_above => has_data_above && usage.is_data(&self.records.to_vec()),
                k => k > n_above + n_header_rows && !self.is_comment() && !self.repeats_header(),
            };
            if is_data {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Names such as `#1` and a spreadsheet's `#N/A` begin with the same sign, but fill a whole row.
    fn is_comment(&self) -> bool {
        let Some(rest) = self.text(0).strip_prefix('#') else { return false };
        let is_prose = rest.is_empty() || rest.starts_with(' ');
        (is_prose || self.n_cells() < self.table.headers.len())
            && !self.table.usage.is_data(&self.records.to_vec())
    }

    /// As where files were joined end to end.
    fn repeats_header(&self) -> bool {
        let is_header = |(cell, header): (&str, &String)| {
            header.strip_prefix(cell).is_some_and(|unit| unit.is_empty() || unit.starts_with(" ("))
        };
        self.n_cells() == self.table.headers.len()
            && self.records.cells().zip(&self.table.headers).all(is_header)
    }

    /// Refuses a row whose cells may have slipped out of their columns.
    pub(crate) fn check_width(&self) -> Result<(), String> {
        let (width, n_cells) = (self.table.headers.len(), self.n_cells());
        let counts = || format!("this row has {n_cells} cells, but the header has {width}");
        if self.records.cells().skip(width).any(|cell| !cell.is_empty()) {
            Err(format!("{}; a delimiter within a value needs quotes around it", counts()))
        } else if self.table.delimiter == SPACE && n_cells < width {
            Err(counts())
        } else {
            Ok(())
        }
    }

    pub(crate) fn offset(&self) -> usize {
        self.records.offset
    }

    pub(crate) fn line(&self) -> usize {
        self.records.line
    }

    pub(crate) fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        self.records.fault(cause)
    }

    pub(crate) fn n_cells(&self) -> usize {
        self.records.n_cells()
    }

    pub(crate) fn text(&self, column: usize) -> &str {
        self.records.cell(column)
    }

    /// The fault of a cell that is not what was `expected`.
    pub(crate) fn unexpected(&self, column: usize, expected: &str) -> Fault {
        let header = &self.table.headers[column];
        self.fault(match self.text(column) {
            "" => format!("the cell under `{header:.40}` is blank"),
            cell => format!("expected {expected} under `{header:.40}`, found `{cell:.60}`"),
        })
    }

    /// The cell's number, if it is one.
    pub(crate) fn parse(&self, column: usize) -> Option<f64> {
        numbers::parse(self.text(column), self.table.decimal)
    }

    pub(crate) fn number(&self, column: usize) -> Result<f64, Fault> {
        self.parse(column).ok_or_else(|| match numbers::is_number(self.text(column)) {
            true => self.unexpected(column, &format!("the decimal mark `{}`", self.table.decimal)),
            false => self.unexpected(column, "a number"),
        })
    }
}
