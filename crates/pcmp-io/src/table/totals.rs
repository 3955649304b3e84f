//! Rows that hold the totals or the means of the rows above them.
//!
//! A label alone is not enough, as a filling station may be called Total. Nor are the numbers, as the last
//! corner of a unit square is the sum of two others.

use super::{Row, Table};
use crate::source::Fault;

const SUMS: [&str; 15] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "ergebnis",
    "somme",
    "suma",
    "totaal",
    "totale",
    "Итого",
    "合計",
    "合计",
];
const MEANS: [&str; 3] = ["mean", "average", "mittelwert"];

/// A total may be rounded to this share.
const PRINTED_PRECISION: f64 = 1e-3;

fn is_among(cell: &str, labels: &[&str]) -> bool {
    let word = cell.trim_end_matches(':');
    labels.iter().any(|label| word.eq_ignore_ascii_case(label))
}

pub(crate) fn is_label(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && (is_among(cell, &SUMS) || is_among(cell, &MEANS))
}

pub(super) fn has_label(row: &Row) -> bool {
    row.records.cells().any(is_label)
}

/// The sums of the numeric columns over some rows.
#[derive(Clone)]
struct Block {
    sums: Vec<f64>,
    n_rows: f64,
}

impl Block {
    /// Whether each number of `row` is the sum or the mean of its column, as its label says.
    fn is_summed_up_by(&self, row: &Row) -> bool {
        let is_mean = row.records.cells().any(|cell| is_among(cell, &MEANS));
        row.table.usage.numeric.iter().zip(&self.sums).all(|(&k, &sum)| {
            let expected = if is_mean { sum / self.n_rows } else { sum };
            match row.parse(k) {
                // Next to a single row, it could as well be that row's neighbour.
                Some(value) => {
                    self.n_rows > 1.0
                        && (value - expected).abs() <= PRINTED_PRECISION * expected.abs()
                }
                None => row.text(k).is_empty() || is_label(row.text(k)),
            }
        })
    }
}

/// A second cursor, which adds up the rows only as far as a label makes that necessary.
pub(super) struct Sums<'a> {
    row: Row<'a>,
    all: Block,
    since_last_total: Block,
}

impl<'a> Sums<'a> {
    pub(super) fn new(table: &'a Table<'a>) -> Self {
        let empty = Block { sums: vec![0.0; table.usage.numeric.len()], n_rows: 0.0 };
        Self { row: table.rows(), all: empty.clone(), since_last_total: empty }
    }

    /// Whether the labelled row at `offset` only sums up the rows above it. Offsets must ascend.
    pub(super) fn explain_row_at(&mut self, offset: usize) -> Result<bool, Fault> {
        while self.row.advance_past_remarks()? && self.row.offset() < offset {
            self.add_row();
        }
        let usage = &self.row.table.usage;
        let is_data = usage.is_data(&self.row.records.to_vec());
        let is_total = if usage.numeric.is_empty() {
            !is_data
        } else {
            [&self.all, &self.since_last_total].iter().any(|block| block.is_summed_up_by(&self.row))
        };
        if is_total {
            self.since_last_total.sums.fill(0.0);
            self.since_last_total.n_rows = 0.0;
        } else {
            self.add_row();
        }
        Ok(is_total)
    }

    fn add_row(&mut self) {
        for block in [&mut self.all, &mut self.since_last_total] {
            block.n_rows += 1.0;
            for (sum, &k) in block.sums.iter_mut().zip(&self.row.table.usage.numeric) {
                *sum += self.row.parse(k).unwrap_or(0.0);
            }
        }
    }
}
