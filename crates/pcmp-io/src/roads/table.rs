//! Tables whose columns are known by name.

use super::context::Context;
use super::options::{length_unit, speed_unit, time_unit};
use crate::source::Fault;
use crate::table::spelling::{letters, words};
use crate::table::{Answers, Beginning, Row, Table, Usage};

/// A column: its own name, and then others that it is known by.
pub(super) type Column = &'static [&'static str];

pub(super) const FROM: Column =
    &["from", "init_node", "from_node", "from_node_id", "tail", "a_node", "source"];
pub(super) const TO: Column =
    &["to", "term_node", "to_node", "to_node_id", "head", "b_node", "target"];
pub(super) const LINK_ID: Column = &["link_id"];
pub(super) const USES: Column = &["allowed_uses", "allowed_use", "vdf_allowed_uses1"];
pub(super) const ORIGIN: Column = &[
    "origin",
    "from",
    "o",
    "orig",
    "o_zone_id",
    "o_zone",
    "from_zone_id",
    "from_zone",
    "origin_zone",
    "origin_id",
    "orig_taz",
    "o_taz",
    "o_node_id",
    "from_node_id",
    "from_node",
];
pub(super) const DESTINATION: Column = &[
    "destination",
    "to",
    "d",
    "dest",
    "d_zone_id",
    "d_zone",
    "to_zone_id",
    "to_zone",
    "destination_zone",
    "destination_id",
    "dest_taz",
    "d_taz",
    "d_node_id",
    "to_node_id",
    "to_node",
];

/// A direction of a row of links: from its first node to its second, or back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    Ab,
    Ba,
}

impl Way {
    pub(super) const BOTH: [Self; 2] = [Self::Ab, Self::Ba];

    pub(super) fn name(self) -> &'static str {
        if self == Self::Ab { "ab" } else { "ba" }
    }
}

/// The parts of a header such as `capacity_ab (veh/h)` or `length_km`.
#[derive(Default)]
pub(super) struct Heading {
    pub(super) words: Vec<String>,
    pub(super) way: Option<Way>,
    /// Empty if it names none.
    pub(super) unit: String,
    /// Whether the last of the words is that unit.
    ends_in_unit: bool,
}

impl Heading {
    fn of(header: &str) -> Self {
        let (name, unit) = header.split_at(header.find(['(', '[']).unwrap_or(header.len()));
        let mut words = words(name);
        let is_marked = |way: &Way| words.len() > 1 && words.iter().any(|word| word == way.name());
        let way = Way::BOTH.into_iter().find(is_marked);
        words.retain(|word| way.is_none_or(|way| word != way.name()));
        let is_unit = |word: &&String| {
            let is_known =
                [length_unit, speed_unit, time_unit].iter().any(|unit| unit(word).is_ok());
            words.len() > 1 && (is_known || *word == "vph") && !["d", "in"].contains(&word.as_str())
        };
        let last = words.last().filter(is_unit).cloned();
        let unit = unit.trim_matches(['(', ')', '[', ']', ' ']).to_owned();
        Self { ends_in_unit: last.is_some(), unit: last.unwrap_or(unit), words, way }
    }

    pub(super) fn is(&self, column: &[&str]) -> bool {
        let stem = &self.words[..self.words.len() - usize::from(self.ends_in_unit)];
        let names = [self.words.concat(), stem.concat()].map(|name| letters(&name));
        column.iter().any(|name| names.contains(&letters(name)))
    }
}

pub(super) struct RoadTable<'a> {
    pub(super) table: Table<'a>,
    /// What `--ignore` calls the table.
    pub(super) role: &'static str,
    /// Blank for a column that is ignored.
    pub(super) headings: Vec<Heading>,
    /// For each column, whether it was looked for.
    pub(super) is_used: Vec<bool>,
    /// The names of the columns that were looked for in vain.
    pub(super) absent: Vec<&'static str>,
    answers: Answers,
}

impl<'a> RoadTable<'a> {
    /// The table under the first row that names all `required` columns.
    pub(super) fn new(
        beginning: &Beginning<'a>,
        role: &'static str,
        required: &[Column],
        context: &Context,
    ) -> Result<Self, Fault> {
        let lacking = |headers: &[String]| -> Vec<&str> {
            let headings: Vec<Heading> = headers.iter().map(|own| Heading::of(own)).collect();
            let is_lacking = |column: &&Column| !headings.iter().any(|own| own.is(column));
            required.iter().filter(is_lacking).map(|column| column[0]).collect()
        };
        let mut closest = None;
        for count in 0..required.len() {
            closest =
                beginning.find(|head| Ok((lacking(head.headers).len() <= count).then_some(())))?;
            match closest {
                Some((table, ())) if count == 0 => return Ok(Self::of(table, role, context)),
                Some(_) => break,
                None => {}
            }
        }
        let table = closest.map_or_else(|| beginning.widest(), |found| Ok(found.0))?;
        Err(table.fault(format!("the header lacks `{}`", lacking(&table.headers).join("`, `"))))
    }

    pub(super) fn of(table: Table<'a>, role: &'static str, context: &Context) -> Self {
        let heading = |header: &String| match context.options.ignores(role, header) {
            true => Heading::default(),
            false => Heading::of(header),
        };
        let headings: Vec<Heading> = table.headers.iter().map(heading).collect();
        let is_used = vec![false; headings.len()];
        Self {
            table,
            role,
            headings,
            is_used,
            absent: Vec::new(),
            answers: context.options.answers(),
        }
    }

    pub(super) fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        self.table.fault(cause)
    }

    pub(super) fn header(&self, k: usize) -> &str {
        &self.table.headers[k]
    }

    fn find_exactly(&mut self, column: Column, way: Option<Way>) -> Result<Option<usize>, Fault> {
        let is_match = |&k: &usize| self.headings[k].way == way && self.headings[k].is(column);
        let mut all = (0..self.headings.len()).filter(is_match);
        let (first, second) = (all.next(), all.next());
        if let Some(both) = first.zip(second) {
            let [one, other] = <[usize; 2]>::from(both).map(|k| self.header(k));
            let cause =
                format!("both `{one:.40}` and `{other:.40}` could be the column `{}`", column[0]);
            return Err(self.fault(format!("{cause}: leave one out with --ignore")));
        }
        match first {
            Some(k) => self.is_used[k] = true,
            None => self.absent.extend(way.map_or(column, |_| &[])),
        }
        Ok(first)
    }

    /// Where the `column` is, if anywhere.
    pub(super) fn find(&mut self, column: Column) -> Result<Option<usize>, Fault> {
        self.find_exactly(column, None)
    }

    /// The `column` of one `way`, and then that of both.
    pub(super) fn find_for(&mut self, way: Way, column: Column) -> Result<Vec<usize>, Fault> {
        Ok(self.find_exactly(column, Some(way))?.into_iter().chain(self.find(column)?).collect())
    }

    pub(super) fn require(&mut self, column: Column) -> Result<usize, Fault> {
        self.find(column)?.ok_or_else(|| self.lack(column))
    }

    pub(super) fn lack(&self, column: Column) -> Fault {
        self.fault(format!("the header lacks `{}`", column[0]))
    }

    /// Prepares for rows that have numbers in the `required` columns, and perhaps in the `numeric` ones.
    pub(super) fn expect_numbers(
        &mut self,
        required: &[usize],
        numeric: impl IntoIterator<Item = usize>,
    ) -> Result<(), Fault> {
        let mut numeric: Vec<usize> = numeric.into_iter().collect();
        numeric.sort_unstable();
        numeric.dedup();
        self.table.prepare(Usage::of_numbers(required.to_vec(), numeric.clone()), self.answers)?;
        // A row of units has joined the header.
        numeric.into_iter().for_each(|k| self.headings[k].unit = Heading::of(self.header(k)).unit);
        Ok(())
    }

    /// The size of the unit that column `k` names, if it names one.
    pub(super) fn unit(
        &self,
        k: usize,
        size: fn(&str) -> Result<f64, &'static str>,
        flag: &str,
    ) -> Result<Option<f64>, Fault> {
        let unknown = |expected: &str| {
            self.fault(format!(
                "in `{:.60}`, {expected}: correct it, or give {flag}",
                self.header(k)
            ))
        };
        let unit = Some(&self.headings[k].unit).filter(|unit| !unit.is_empty());
        unit.map(|unit| size(unit).map_err(unknown)).transpose()
    }

    /// Gives `read` each row of data.
    pub(super) fn for_each(
        &self,
        mut read: impl FnMut(&Row) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut row = self.table.rows();
        while row.advance()? {
            row.check_width().map_err(|cause| row.fault(cause))?;
            read(&row)?;
        }
        Ok(())
    }
}

impl Row<'_> {
    /// The cell, unless it is blank or says that it is missing, as GMNS and databases write it.
    pub(super) fn filled(&self, column: impl Into<Option<usize>>) -> Option<&str> {
        let is_missing =
            |cell: &&str| ["", "nan", "null"].iter().any(|own| cell.eq_ignore_ascii_case(own));
        column.into().map(|k| self.text(k)).filter(|cell| !is_missing(cell))
    }

    /// The first of the `columns` that is filled.
    pub(super) fn first_filled(&self, columns: &[usize]) -> Option<usize> {
        columns.iter().copied().find(|&k| self.filled(k).is_some())
    }

    /// The number in the first of the `columns` that is filled.
    pub(super) fn optional(&self, columns: &[usize]) -> Result<Option<f64>, Fault> {
        self.first_filled(columns).map(|k| self.number(k)).transpose()
    }

    pub(super) fn boolean(&self, column: Option<usize>) -> Result<Option<bool>, Fault> {
        let Some((k, cell)) = column.zip(self.filled(column)) else { return Ok(None) };
        match cell.to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "1" | "1.0" => Ok(Some(true)),
            "false" | "f" | "no" | "n" | "0" | "0.0" => Ok(Some(false)),
            _ => Err(self.unexpected(k, "true or false")),
        }
    }

    /// A link's id as text. Tables with gaps come back from pandas with `12.0` for `12`.
    pub(super) fn link_id(&self, column: impl Into<Option<usize>>) -> Option<&str> {
        self.filled(column).map(|cell| cell.strip_suffix(".0").unwrap_or(cell))
    }
}
