//! Tables of numbers whose columns are known by name.

use super::Notes;
use crate::source::Fault;
use crate::table::spelling::simplified;
use crate::table::{Answers, Beginning, Row, Table, Usage};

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

/// The table under the first row that names all `required` columns.
pub(super) fn with_columns<'a>(
    beginning: &Beginning<'a>,
    required: &[Column],
) -> Result<Table<'a>, Fault> {
    let lacking = |headers: &[String]| -> Vec<&str> {
        let is_lacking = |column: &&Column| positions(headers, column).next().is_none();
        required.iter().filter(is_lacking).map(|column| column[0]).collect()
    };
    let mut closest = None;
    for count in 0..required.len() {
        closest =
            beginning.find(|head| Ok((lacking(head.headers).len() <= count).then_some(())))?;
        match closest {
            Some((table, ())) if count == 0 => return Ok(table),
            Some(_) => break,
            None => {}
        }
    }
    let table = closest.map_or_else(|| beginning.widest(), |found| Ok(found.0))?;
    Err(table.fault(format!("the header lacks `{}`", lacking(&table.headers).join("`, `"))))
}

impl Table<'_> {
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

    /// Prepares for rows that have numbers in the `required` columns, and perhaps in the `optional` ones.
    pub(super) fn expect_numbers(
        &mut self,
        required: &[usize],
        optional: &[Option<usize>],
        answers: Answers,
    ) -> Result<(), Fault> {
        let numeric = required.iter().chain(optional.iter().flatten()).copied().collect();
        self.prepare(Usage::of_numbers(required.to_vec(), numeric), answers)
    }

    /// Gives `read` each row of data.
    pub(super) fn for_each(
        &self,
        mut read: impl FnMut(&Row) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut row = self.rows();
        while row.advance()? {
            row.check_width().map_err(|cause| row.fault(cause))?;
            read(&row)?;
        }
        Ok(())
    }
}

fn positions(headers: &[String], column: &[&str]) -> impl Iterator<Item = usize> {
    let names: Vec<String> = column.iter().map(|name| simplified(name)).collect();
    (0..headers.len()).filter(move |&k| names.contains(&simplified(&headers[k])))
}

impl Row<'_> {
    pub(super) fn whole(&self, column: usize) -> Result<u64, Fault> {
        let number = self.text(column).parse().ok().or_else(|| whole(self.parse(column)?));
        number.ok_or_else(|| self.unexpected(column, "a whole number of at least 0"))
    }
}
