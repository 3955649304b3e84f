//! Places from CSV, as people save it.

use super::columns::{self, Columns};
use super::{PlaceOptions, Places, numbers, to_weight};
use crate::source::Fault;
use csv::{ReaderBuilder, StringRecord};
use ndarray::Array1;
use pcmp_site::{Obstacle, Space};

const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];

/// The header is looked for in this many rows.
const MAX_TITLE_ROWS: usize = 50;

/// The records of a text, without blank ones.
struct Rows<'a> {
    text: &'a str,
    reader: csv::Reader<&'a [u8]>,
    record: StringRecord,
    /// Where the current record starts, and on which line.
    offset: usize,
    line: usize,
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, delimiter: u8) -> Self {
        let reader = ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        Self { text, reader, record: StringRecord::new(), offset: 0, line: 1 }
    }

    fn advance(&mut self) -> bool {
        while self.reader.read_record(&mut self.record).unwrap_or(false) {
            let start = self.text.floor_char_boundary(
                self.record.position().map_or(0, |position| position.byte() as usize),
            );
            let offset =
                self.text.len() - self.text[start..].trim_start_matches(['\r', '\n']).len();
            self.line += self.text.as_bytes()[self.offset.min(offset)..offset]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            self.offset = offset;
            if self.cells().any(|cell| !cell.is_empty()) {
                return true;
            }
        }
        false
    }

    fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(trim)
    }

    fn cell(&self, k: usize) -> &str {
        trim(self.record.get(k).unwrap_or_default())
    }

    fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.offset, message)
    }
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}' | '"')
    })
}

/// How a file is laid out.
struct Layout {
    delimiter: u8,
    /// The records before the data.
    n_skipped: usize,
    headers: Vec<String>,
    offset: usize,
}

impl Layout {
    fn data<'a>(&self, text: &'a str) -> Rows<'a> {
        let mut rows = Rows::new(text, self.delimiter);
        (0..self.n_skipped).for_each(|_| _ = rows.advance());
        rows
    }
}

/// The first row that names the coordinates, under any delimiter. Failing that, a table of numbers
/// alone, or the widest row for the error to point at.
fn layout(text: &str, options: &PlaceOptions) -> Result<Layout, Fault> {
    let mut candidates = Vec::new();
    for delimiter in DELIMITERS {
        let mut rows = Rows::new(text, delimiter);
        for n_skipped in 1..=MAX_TITLE_ROWS {
            if rows.advance() {
                candidates.push(Layout {
                    delimiter,
                    n_skipped,
                    headers: rows.cells().map(str::to_owned).collect(),
                    offset: rows.offset,
                });
            }
        }
    }
    candidates.sort_by_key(|layout| (layout.n_skipped, std::cmp::Reverse(layout.headers.len())));
    let is_header = |layout: &Layout| {
        layout.headers.len() <= 10_000 && columns::coordinates(&layout.headers, options) != Ok(None)
    };
    if let Some(k) = candidates.iter().position(is_header) {
        return Ok(candidates.swap_remove(k));
    }
    let is_numbers = |layout: &Layout| {
        layout.n_skipped == 1 && layout.headers.iter().all(|cell| cell.parse::<f64>().is_ok())
    };
    if let Some(k) = candidates.iter().position(is_numbers) {
        let first = candidates.swap_remove(k);
        return Ok(Layout {
            n_skipped: 0,
            headers: (1..=first.headers.len()).map(|k| format!("x{k}")).collect(),
            ..first
        });
    }
    candidates
        .into_iter()
        .rev()
        .max_by_key(|layout| layout.headers.len().min(10_000))
        .ok_or_else(|| Fault::new(0, "the file is empty"))
}

/// The decimal mark of the first cell that shows it. Without one, `1,234` could be either.
fn decimal_mark(mut rows: Rows, used: &[usize]) -> Result<char, Fault> {
    let mut doubt = None;
    while rows.advance() {
        for cell in used.iter().map(|&k| rows.cell(k)).filter(|cell| cell.contains([',', '.'])) {
            if let Some(mark) = numbers::evidence(cell) {
                return Ok(mark);
            } else if doubt.is_none() && cell.contains(',') && numbers::parse(cell, ',').is_some() {
                doubt = Some(rows.fault(format!("`{cell}` could have a decimal comma or group thousands: give --decimal , or --decimal .")));
            }
        }
    }
    doubt.map_or(Ok('.'), Err)
}

/// Sums alone are not enough: the last corner of a unit square is the sum of two others.
fn is_total(rows: &Rows, at: &Array1<f64>, sums: &Array1<f64>) -> bool {
    let is_label =
        |cell: &str| ["tot", "sum", "gesamt"].iter().any(|stem| cell.to_lowercase().contains(stem));
    at.iter().zip(sums).all(|(value, sum)| (value - sum).abs() <= 1e-3 * sum.abs())
        && rows.cells().any(is_label)
}

pub(super) fn read(text: &str, options: &PlaceOptions) -> Result<Places, Fault> {
    let layout = layout(text, options)?;
    if layout.headers.len() > 10_000 {
        return Err(Fault::new(layout.offset, "there are more than 10000 columns"));
    }
    let Columns { coordinates, space, name, weight } =
        columns::resolve(&layout.headers, options)
            .map_err(|message| Fault::new(layout.offset, message))?;
    let used: Vec<usize> = coordinates.iter().copied().chain(weight).collect();
    let decimal = options.decimal.map_or_else(|| decimal_mark(layout.data(text), &used), Ok)?;
    let (mut rows, mut obstacles, mut names) = (layout.data(text), Vec::new(), Vec::new());
    let (mut sums, mut totals) = (Array1::zeros(coordinates.len()), None);
    while rows.advance() {
        if rows.cells().skip(layout.headers.len()).any(|cell| !cell.is_empty()) {
            let counts = format!(
                "this row has {} fields, but the header has {}",
                rows.record.len(),
                layout.headers.len()
            );
            return Err(
                rows.fault(format!("{counts}; a delimiter within a value needs quotes around it"))
            );
        } else if rows.record.as_slice().contains('\n') && rows.record.len() < layout.headers.len()
        {
            return Err(rows.fault("a quote in this row is never closed"));
        }
        let number = |k: usize| {
            numbers::parse(rows.cell(k), decimal).ok_or_else(|| match rows.cell(k) {
                "" => rows.fault(format!("`{}` is empty", layout.headers[k])),
                cell => rows.fault(format!(
                    "`{}` is `{cell:.40}`, not a number with the decimal mark `{decimal}`",
                    layout.headers[k]
                )),
            })
        };
        let at: Array1<f64> = coordinates.iter().map(|&k| number(k)).collect::<Result<_, _>>()?;
        if space == Space::Sphere && (at[0].abs() > 360.0 || at[1].abs() > 90.0) {
            return Err(rows.fault(format!("longitude {} and latitude {} are not on the globe; for plane coordinates give --plane", at[0], at[1])));
        }
        let weight = weight.map_or(Ok(1.0), |k| {
            to_weight(number(k)?, options).map_err(|fault| rows.fault(fault.message))
        })?;
        totals = (obstacles.len() > 1 && is_total(&rows, &at, &sums)).then_some(rows.offset);
        sums += &at;
        obstacles.push(Obstacle::point(at).with_weight(weight));
        names.push(
            name.map(|k| rows.cell(k))
                .filter(|name| !name.is_empty())
                .map_or_else(|| format!("line {}", rows.line).into(), Into::into),
        );
    }
    if obstacles.is_empty() {
        return Err(Fault::new(layout.offset, "there are no rows below the header"));
    } else if let Some(offset) = totals {
        return Err(Fault::new(offset, "this row holds the totals of those above: remove it"));
    }
    Ok(Places {
        space,
        coordinates: coordinates.iter().map(|&k| layout.headers[k].clone()).collect(),
        obstacles,
        names,
    })
}
