//! The columns that no reader has looked for. One that seems to bear on the answer is an error.

use super::context::Notes;
use super::table::{Heading, RoadTable};
use crate::source::Fault;
use crate::table::Row;
use crate::table::spelling::letters;

/// Columns that describe, in GMNS and in the tables of AequilibraE, osm2gmns and DTALite. The last four belong to
/// DTALite's model of queues or repeat other columns.
const LABELS: &str = "id name index unnamed_0 note notes comment description label link_id mvmt_id ogc_fid fid \
    geometry geometry_id parent_link_id grade bike_facility ped_facility parking jurisdiction row_width \
    osm_id osm_way_id from_biway is_link other_attributes type ctrl_type mvmt_code \
    start_ib_lane end_ib_lane start_ob_lane end_ob_lane vdf_gamma1 vdf_mu1 vdf_length_mi vdf_free_speed_mph";

/// Words in the headers of factors, which change nothing where they are 1.
const FACTORS: [&str; 3] = ["phf", "plf", "pce"];

/// A name of this many letters is misspelled by a header that differs in one of them.
const MISSPELLABLE: usize = 5;

/// What makes a column bear on the answer. Words are parted by spaces, and match the start of a header's words.
#[derive(Clone, Copy)]
pub(super) struct Suspects {
    /// The column counts if it has anything but blanks and zeros.
    pub(super) amounts: &'static str,
    /// The column counts if its cells differ.
    pub(super) categories: &'static str,
    /// Whether any column counts that has numbers.
    pub(super) are_all_numbers: bool,
}

/// When a cell of a suspect column bears on the answer.
enum Test {
    Amount { neutral: f64 },
    Category { first: Option<String> },
    Number,
}

impl Test {
    fn of(heading: &Heading, suspects: Suspects, absent: &[&str]) -> Option<Self> {
        let has = |stem: &str| heading.words.iter().any(|word| word.starts_with(stem));
        let name = heading.words.concat();
        let is_misspelling = |known: &&str| {
            known.len() >= MISSPELLABLE && strsim::damerau_levenshtein(&name, &letters(known)) <= 1
        };
        if suspects.categories.split_whitespace().any(has) {
            Some(Self::Category { first: None })
        } else if suspects.amounts.split_whitespace().any(has) || absent.iter().any(is_misspelling)
        {
            Some(Self::Amount { neutral: f64::from(FACTORS.into_iter().any(has)) })
        } else {
            suspects.are_all_numbers.then_some(Self::Number)
        }
    }

    fn is_met(&mut self, row: &Row, k: usize) -> bool {
        let Some(cell) = row.filled(k) else { return false };
        match self {
            Self::Amount { neutral } => row.parse(k) != Some(*neutral),
            Self::Category { first } => first.get_or_insert_with(|| cell.to_owned()) != cell,
            Self::Number => row.parse(k).is_some_and(|number| number != 0.0),
        }
    }
}

impl RoadTable<'_> {
    /// Refuses the unread columns that seem to bear on the answer, and warns of the others.
    pub(super) fn check_unread(&self, suspects: Suspects, notes: &mut Notes) -> Result<(), Fault> {
        let labels: Vec<&str> = LABELS.split_whitespace().collect();
        let is_unread = |&k: &usize| {
            let heading = &self.headings[k];
            !self.is_used[k] && !heading.words.is_empty() && !heading.is(&labels)
        };
        let (mut tests, mut others) = (Vec::new(), Vec::new());
        for k in (0..self.headings.len()).filter(is_unread) {
            match Test::of(&self.headings[k], suspects, &self.absent) {
                Some(test) => tests.push((k, test, false)),
                None => others.push(self.header(k)),
            }
        }
        if !tests.is_empty() {
            self.for_each(|row| {
                tests.iter_mut().for_each(|(k, test, is_met)| *is_met |= test.is_met(row, *k));
                Ok(())
            })?;
        }
        let met: Vec<&str> =
            tests.iter().filter(|own| own.2).map(|own| self.header(own.0)).collect();
        if !met.is_empty() {
            let names: Vec<String> = met.iter().map(|header| self.name_to_ignore(header)).collect();
            return Err(self.fault(format!(
                "pcmp does not read `{:.200}`, which may change the answer: rename it, \
                 keep only the rows that belong together, or give --ignore {:.200}",
                met.join("`, `"),
                names.join(",")
            )));
        }
        if !others.is_empty() {
            notes.push(
                self.fault(format!("these columns are not used: {:.200}", others.join(", "))),
            );
        }
        Ok(())
    }

    fn name_to_ignore(&self, header: &str) -> String {
        let name = header.split(['(', '[']).next().unwrap_or_default().trim();
        format!("{}.{}", self.role, name.replace(|c: char| !c.is_alphanumeric(), "_"))
    }
}
