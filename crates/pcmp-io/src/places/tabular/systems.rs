//! Columns that give each row's coordinate system, or its zone.

use crate::places::crs::Declaration;
use crate::table::Row;
use crate::table::spelling::words;

pub(super) struct SystemColumns {
    /// The columns of codes, such as `epsg`.
    codes: Vec<usize>,
    zones: Vec<ZoneColumn>,
}

struct ZoneColumn {
    position: usize,
    header: String,
    /// Whether the header says more than `zone`, which may as well be a district.
    is_sure: bool,
    first: Option<(u8, bool)>,
}

impl SystemColumns {
    pub(super) fn among(headers: &[String]) -> Self {
        let mut found = Self { codes: Vec::new(), zones: Vec::new() };
        for (position, header) in headers.iter().enumerate() {
            let words = words(header);
            let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
            let is_zone = has(&["zone", "utmzone", "zona", "fuseau", "huso"]);
            let is_sure = has(&["utm", "utmzone", "mga", "grid"]);
            if words.len() <= 2
                && has(&["epsg", "srid", "crs"])
                && words.concat().chars().all(char::is_alphabetic)
            {
                found.codes.push(position);
            } else if is_zone && (is_sure || words.len() == 1) {
                found.zones.push(ZoneColumn {
                    position,
                    header: header.clone(),
                    is_sure,
                    first: None,
                });
            }
        }
        found
    }

    pub(super) fn declare(&self, row: &Row, declaration: &mut Declaration) -> Result<(), String> {
        let mut codes =
            self.codes.iter().map(|&k| row.text(k)).filter(|code| !["", "0"].contains(code));
        codes.try_for_each(|code| declaration.add(code.strip_suffix(".0").unwrap_or(code)))
    }

    /// Refuses a row at the place `at` that is in another UTM zone than the first.
    pub(super) fn check_zone(&mut self, row: &Row, at: &[f64]) -> Result<(), String> {
        let fits_utm =
            matches!(at, [x, y, ..] if (1e5..9e5).contains(x) && (0.0..=1e7).contains(y));
        for column in self.zones.iter_mut().filter(|column| column.is_sure || fits_utm) {
            let cell = row.text(column.position);
            if zone(cell).is_some_and(|zone| *column.first.get_or_insert(zone) != zone) {
                return Err(format!(
                    "`{}` is `{cell}`, another UTM zone than above: convert all rows to one system, \
                     or give --plane if they are in one",
                    column.header
                ));
            }
        }
        Ok(())
    }
}

/// The number of a zone such as `32`, `32N` or `32T`, and whether it is southern. `S` may be a band in
/// the north, but is rather the hemisphere.
fn zone(cell: &str) -> Option<(u8, bool)> {
    let digits = cell.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let number = digits.trim().parse().ok().filter(|number| (1..=60).contains(number))?;
    let letter = cell[digits.len()..].chars().next().map(|letter| letter.to_ascii_uppercase());
    Some((number, letter.is_some_and(|letter| letter < 'N' || letter == 'S')))
}
