//! Tables of numbers whose columns are known by name.

use super::Notes;
use crate::cells::numbers::is_number;
use crate::cells::rows::{Rows, SPACE};
use crate::cells::spelling::simplified;
use crate::cells::{DELIMITERS, MAX_TITLE_ROWS, numbers};
use crate::source::Fault;

/// Above this, a number with a point or an exponent may have lost digits.
const MAX_EXACT: f64 = 1e15;

/// Columns that no one expects a solver to use.
const LABELS: [&str; 8] = ["", "id", "linkid", "name", "speed", "geometry", "unnamed0", "index"];

/// A column: its own name, and then others that it is known by.
pub(super) type Column = &'static [&'static str];

pub(super) const FROM: Column =
    &["from", "init_node", "from_node", "from_node_id", "tail", "a_node", "source"];
pub(super) const TO: Column =
    &["to", "term_node", "to_node", "to_node_id", "head", "b_node", "target"];

/// A node's number, also as `12.0` or `1.2e1`.
pub(super) fn parse_whole(text: &str) -> Option<u64> {
    text.parse().ok().or_else(|| whole(text.parse().ok()?))
}

fn whole(number: f64) -> Option<u64> {
    ((0.0..=MAX_EXACT).contains(&number) && number.fract() == 0.0).then_some(number as u64)
}

/// A text with its header found.
pub(super) struct Table<'a> {
    text: &'a str,
    delimiter: u8,
    /// The rows up to the header and with it.
    n_skipped: usize,
    pub(super) headers: Vec<String>,
    pub(super) offset: usize,
    decimal: char,
}

/// The row at hand.
pub(super) struct Row<'a> {
    table: &'a Table<'a>,
    rows: Rows<'a>,
}

impl<'a> Table<'a> {
    /// The first row that `is_header`, under any delimiter.
    pub(super) fn find(text: &'a str, is_header: impl Fn(&[String]) -> bool) -> Option<Self> {
        let under = |delimiter: u8| {
            let mut rows = Rows::new(text, delimiter);
            let next = || rows.advance().then(|| (header_cells(&rows, delimiter), rows.offset));
            let early: Vec<_> = std::iter::from_fn(next).take(MAX_TITLE_ROWS).collect();
            let k = (0..early.len()).find(|&k| {
                let (headers, offset) = &early[k];
                // NumPy writes the header as a comment. Only numbers right below tell that from a remark.
                let heads_numbers = early.get(k + 1).is_some_and(|(below, _)| {
                    below.len() == headers.len() && below.iter().any(|cell| is_number(cell))
                });
                !headers.is_empty()
                    && is_header(headers)
                    && (heads_numbers || !text[*offset..].starts_with('#'))
            })?;
            let (headers, offset) = early[k].clone();
            Some(Self { text, delimiter, n_skipped: k + 1, headers, offset, decimal: '.' })
        };
        DELIMITERS.into_iter().filter_map(under).min_by_key(|table| table.offset)
    }

    /// The first row that names all `required` columns.
    pub(super) fn with_columns(text: &'a str, required: &[Column]) -> Result<Self, Fault> {
        let lacking = |headers: &[String]| -> Vec<&str> {
            let is_lacking = |column: &&Column| positions(headers, column).next().is_none();
            required.iter().filter(is_lacking).map(|column| column[0]).collect()
        };
        let with_at_most =
            |count: usize| Self::find(text, |headers| lacking(headers).len() <= count);
        with_at_most(0).ok_or_else(|| {
            let closest = (1..=required.len()).find_map(with_at_most);
            let (offset, headers) =
                closest.map_or((0, Vec::new()), |table| (table.offset, table.headers));
            Fault::new(offset, format!("the header lacks `{}`", lacking(&headers).join("`, `")))
        })
    }

    /// Where each of the `columns` is, if anywhere.
    pub(super) fn locate<const N: usize>(
        &self,
        columns: [Column; N],
    ) -> Result<[Option<usize>; N], Fault> {
        let mut found = [None; N];
        for (position, column) in found.iter_mut().zip(columns) {
            let mut all = positions(&self.headers, column);
            *position = all.next();
            if let Some((one, other)) = position.zip(all.next()) {
                let [one, other] = [one, other].map(|k| &self.headers[k]);
                let cause = format!(
                    "both `{one:.40}` and `{other:.40}` could be the column `{}`",
                    column[0]
                );
                return Err(Fault::new(self.offset, cause));
            }
        }
        Ok(found)
    }

    /// The same for `columns` that must be there.
    pub(super) fn require<const N: usize>(
        &self,
        columns: [Column; N],
    ) -> Result<[usize; N], Fault> {
        let found = self.locate(columns)?;
        match found.iter().position(Option::is_none) {
            Some(k) => {
                Err(Fault::new(self.offset, format!("the header lacks `{}`", columns[k][0])))
            }
            None => Ok(found.map(Option::unwrap_or_default)),
        }
    }

    /// Warns of the columns that are not `used`, one of which may be misspelled.
    pub(super) fn note_unused(&self, used: &[Option<usize>], notes: &mut Notes) {
        let is_unused = |(k, header): &(usize, &String)| {
            !used.contains(&Some(*k)) && !LABELS.contains(&simplified(header).as_str())
        };
        let unused: Vec<&str> =
            self.headers.iter().enumerate().filter(is_unused).map(|own| &own.1[..]).collect();
        if !unused.is_empty() {
            notes.push(Fault::new(
                self.offset,
                format!("these columns are not used: {:.200}", unused.join(", ")),
            ));
        }
    }

    /// Takes the decimal mark of the first cell of these columns that shows it, or else the one that is
    /// `given`. Without either, `1,234` is in doubt, and so is `1.234` where commas part no cells.
    pub(super) fn find_decimal(
        &mut self,
        columns: &[Option<usize>],
        given: Option<char>,
    ) -> Result<(), Fault> {
        let may_group = matches!(self.delimiter, b';' | b'\t');
        let mut rows = self.data();
        let (mut shown, mut doubt) = (None, None);
        // After the evidence, only a conflict with the given mark is worth reading on for.
        while shown.is_none_or(|mark| given.is_some_and(|given| given != mark)) && rows.advance() {
            let cells = columns.iter().flatten().map(|&k| rows.cell(k));
            for cell in cells.filter(|cell| cell.contains([',', '.'])) {
                let evidence = numbers::evidence(cell);
                shown = shown.or(evidence);
                if doubt.is_none() && evidence.is_none() && (may_group || cell.contains(',')) {
                    doubt = numbers::doubt(cell).map(|cause| rows.fault(cause));
                }
            }
        }
        self.decimal = match (shown, given, doubt) {
            (Some(shown), Some(given), Some(doubt)) if shown != given => {
                let cause = format!(
                    "the decimal mark is given as `{given}`, but other cells have `{shown}`"
                );
                return Err(Fault::new(doubt.offset, cause));
            }
            (None, None, Some(doubt)) => return Err(doubt),
            _ => shown.or(given).unwrap_or('.'),
        };
        Ok(())
    }

    fn data(&self) -> Rows<'a> {
        let mut rows = Rows::new(self.text, self.delimiter);
        (0..self.n_skipped).for_each(|_| _ = rows.advance());
        rows
    }

    /// Gives `read` each row below the header, but for comments.
    pub(super) fn for_each(
        &self,
        mut read: impl FnMut(&Row) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut row = Row { table: self, rows: self.data() };
        while row.rows.advance() {
            row.rows.check_quotes()?;
            if row.is_comment() {
                continue;
            }
            if let Some(extra) =
                (self.headers.len()..row.rows.n_cells()).find(|&k| !row.text(k).is_empty())
            {
                let cause = format!(
                    "this row has {} cells, but the header only {}",
                    extra + 1,
                    self.headers.len()
                );
                return Err(row.fault(cause));
            }
            read(&row)?;
        }
        Ok(())
    }
}

/// Where spaces part the cells, a comment's sign and a unit in brackets are none.
fn header_cells(rows: &Rows, delimiter: u8) -> Vec<String> {
    let is_aside = |cell: &str| delimiter == SPACE && (cell == "#" || cell.starts_with(['(', '[']));
    rows.cells().filter(|cell| !is_aside(cell)).map(str::to_owned).collect()
}

fn positions(headers: &[String], column: &[&str]) -> impl Iterator<Item = usize> {
    let names: Vec<String> = column.iter().map(|name| simplified(name)).collect();
    (0..headers.len()).filter(move |&k| names.contains(&simplified(&headers[k])))
}

impl Row<'_> {
    pub(super) fn offset(&self) -> usize {
        self.rows.offset
    }

    pub(super) fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        self.rows.fault(cause)
    }

    /// Not if it has numbers: names such as `#1` and a spreadsheet's `#N/A` begin with the same sign.
    fn is_comment(&self) -> bool {
        self.text(0).starts_with('#') && !self.rows.cells().any(is_number)
    }

    pub(super) fn n_cells(&self) -> usize {
        self.rows.n_cells()
    }

    pub(super) fn text(&self, column: usize) -> &str {
        self.rows.cell(column)
    }

    fn unexpected(&self, column: usize, expected: &str) -> Fault {
        let header = &self.table.headers[column];
        match self.text(column) {
            "" => self.fault(format!("the cell under `{header:.40}` is blank")),
            cell => {
                self.fault(format!("expected {expected} under `{header:.40}`, found `{cell:.40}`"))
            }
        }
    }

    pub(super) fn number(&self, column: usize) -> Result<f64, Fault> {
        numbers::parse(self.text(column), self.table.decimal)
            .ok_or_else(|| self.unexpected(column, "a number"))
    }

    /// `None` without the column, or for a blank cell.
    pub(super) fn optional(&self, column: Option<usize>) -> Result<Option<f64>, Fault> {
        column.filter(|&k| !self.text(k).is_empty()).map(|k| self.number(k)).transpose()
    }

    pub(super) fn whole(&self, column: usize) -> Result<u64, Fault> {
        let cell = self.text(column);
        let number = cell.parse().ok().or_else(|| whole(numbers::parse(cell, self.table.decimal)?));
        number.ok_or_else(|| self.unexpected(column, "a whole number of at least 0"))
    }
}
