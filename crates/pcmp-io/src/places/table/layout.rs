//! How a table is laid out: its delimiter, its header, and the columns of its places.

use super::columns::{self, Columns, Finder, Head};
use super::headers;
use crate::cells::rows::{Rows, SPACE};
use crate::cells::{DELIMITERS, MAX_TITLE_ROWS};
use crate::places::PlaceOptions;
use crate::places::origin::System;
use crate::source::Fault;

/// This many rows below a header are looked at, since the first few may have gaps.
const SAMPLE_ROWS: usize = 20;

const MAX_COLUMNS: usize = 10_000;

pub(super) struct Layout {
    delimiter: u8,
    /// The records before the data.
    n_skipped: usize,
    pub(super) headers: Vec<String>,
    pub(super) columns: Columns,
    pub(super) offset: usize,
    pub(super) warning: Option<String>,
}

impl Layout {
    pub(super) fn data<'a>(&self, text: &'a str) -> Rows<'a> {
        let mut rows = Rows::new(text, self.delimiter);
        (0..self.n_skipped).for_each(|_| _ = rows.advance());
        rows
    }

    pub(super) fn delimiter(&self) -> char {
        self.delimiter.into()
    }
}

/// The first rows of a text under one delimiter, with their offsets.
struct Reading {
    delimiter: u8,
    rows: Vec<(Vec<String>, usize)>,
    open_quote: Option<Fault>,
}

impl Reading {
    fn new(text: &str, delimiter: u8) -> Self {
        let mut reading = Self { delimiter, rows: Vec::new(), open_quote: None };
        let mut rows = Rows::new(text, delimiter);
        while reading.rows.len() < MAX_TITLE_ROWS + SAMPLE_ROWS && rows.advance() {
            let mut cells: Vec<String> =
                rows.cells().take(MAX_COLUMNS + 1).map(str::to_owned).collect();
            // NumPy and gnuplot write the header as a comment.
            if delimiter == SPACE && cells[0] == "#" && cells.len() > 1 {
                cells.remove(0);
            }
            reading.rows.push((cells, rows.offset));
            reading.open_quote = reading.open_quote.or_else(|| rows.check_quotes().err());
        }
        reading
    }

    /// The layout in which row `k` is the header, if `find` finds the columns there.
    fn with_header(
        &self,
        k: usize,
        find: impl Fn(&Head) -> Result<Option<Columns>, String>,
    ) -> Result<Option<Layout>, Fault> {
        let (headers, offset) = &self.rows[k];
        if headers.len() > MAX_COLUMNS {
            return Ok(None);
        }
        let below: Vec<&[String]> =
            self.rows[k + 1..].iter().take(SAMPLE_ROWS).map(|row| &row.0[..]).collect();
        // A title is followed by rows that are wider, or by no values under its words.
        let head = Head { headers, rows: &below };
        let is_title = |columns: &Columns| match (self.delimiter, columns) {
            (SPACE, Columns::Separate(..)) => {
                !head.bears_out(columns) || below[0].len() != headers.len()
            }
            (SPACE, _) => true,
            (_, Columns::Separate(..)) => false,
            _ => below.first().is_some_and(|row| {
                row.len() > headers.len()
                    && row.iter().all(|cell| !cell.contains(|c: char| c.is_ascii_digit()))
            }),
        };
        let columns = find(&head).map_err(|cause| Fault::new(*offset, cause))?;
        Ok(columns.filter(|columns| !is_title(columns)).map(|columns| Layout {
            delimiter: self.delimiter,
            n_skipped: k + 1,
            headers: headers.clone(),
            columns,
            offset: *offset,
            warning: None,
        }))
    }

    /// The layout of a table of numbers alone, perhaps under comments or pandas's `0,1`.
    fn without_header(&self) -> Option<Layout> {
        let n_comments = self.rows.iter().take_while(|row| row.0[0].starts_with('#')).count();
        let (first, offset) = self.rows.get(n_comments).filter(|row| row.0.len() <= MAX_COLUMNS)?;
        let has_index = first[0].is_empty();
        let values = &first[usize::from(has_index)..];
        let is_counted = values.iter().enumerate().all(|(k, cell)| *cell == k.to_string());
        // Among whole numbers, `0,1` is as likely a point.
        let has_fractions =
            self.rows.iter().skip(1).all(|row| row.0.iter().any(|cell| cell.contains('.')));
        let is_header = is_counted && self.rows.len() > 1 && (has_index || has_fractions);
        if !values.iter().all(|cell| cell.parse::<f64>().is_ok()) || (has_index && !is_header) {
            return None;
        }
        let columns: Vec<usize> = (usize::from(has_index)..first.len()).collect();
        let warning = (is_counted && !has_index && values.len() > 1).then(|| match is_header {
            true => format!(
                "the first row, `{:.40}`, is taken for a header, as pandas writes it",
                values.join(",")
            ),
            false => format!(
                "the first row, `{:.40}`, is taken for a point; remove it if it is a header",
                values.join(",")
            ),
        });
        Some(Layout {
            delimiter: self.delimiter,
            n_skipped: n_comments + usize::from(is_header),
            headers: (0..first.len())
                .map(|k| format!("x{}", k + 1 - usize::from(has_index)))
                .collect(),
            columns: Columns::Separate(
                columns,
                if values.len() == 2 { System::Unknown } else { System::Numbers },
            ),
            offset: *offset,
            warning,
        })
    }
}

/// The first row that names the coordinates, under any delimiter. Failing that, a table of numbers
/// alone.
pub(super) fn find(text: &str, options: &PlaceOptions) -> Result<Layout, Fault> {
    let readings = DELIMITERS.map(|delimiter| Reading::new(text, delimiter));
    let mut candidates: Vec<(&Reading, usize)> = readings
        .iter()
        .flat_map(|reading| (0..reading.rows.len().min(MAX_TITLE_ROWS)).map(move |k| (reading, k)))
        .collect();
    let width = |&(reading, k): &(&Reading, usize)| reading.rows[k].0.len();
    candidates.sort_by_key(|own| (own.0.delimiter == SPACE, own.1, std::cmp::Reverse(width(own))));

    let first_header = |find: &dyn Fn(&Head) -> Result<Option<Columns>, String>| {
        candidates.iter().find_map(|(reading, k)| reading.with_header(*k, find).transpose())
    };
    let found = match &options.columns {
        Some(names) => first_header(&|head| columns::named(head, names)),
        None => columns::finders(options).iter().find_map(|find: &Finder| first_header(find)),
    };
    if let Some(found) = found {
        return found;
    }

    if let Some(mut layout) = readings
        .iter()
        .filter_map(Reading::without_header)
        .max_by_key(|layout| layout.headers.len())
    {
        if let Some(names) = &options.columns {
            let head = Head { headers: &layout.headers, rows: &[] };
            let columns =
                columns::named(&head, names).map_err(|cause| Fault::new(layout.offset, cause))?;
            layout.columns =
                columns.ok_or_else(|| missing(&layout.headers, layout.offset, options))?;
        }
        return Ok(layout);
    }
    let is_delimited = |own: &&(&Reading, usize)| own.0.delimiter != SPACE;
    let widest = candidates.iter().filter(is_delimited).rev().max_by_key(|own| width(own));
    let &(reading, k) = widest.ok_or_else(|| Fault::new(0, "the file is empty"))?;
    let (headers, offset) = &reading.rows[k];
    Err(reading.open_quote.clone().unwrap_or_else(|| missing(headers, *offset, options)))
}

/// Why `headers` will not do.
fn missing(headers: &[String], offset: usize, options: &PlaceOptions) -> Fault {
    /// Enough to recognize a header by.
    const LISTED: usize = 12;
    if headers.len() > MAX_COLUMNS {
        return Fault::new(offset, format!("there are more than {MAX_COLUMNS} columns"));
    }
    let unknown = options
        .columns
        .iter()
        .flatten()
        .find_map(|name| headers::require(headers, name.trim()).err());
    let listed = headers[..headers.len().min(LISTED)].join(", ");
    let none =
        || format!("found no coordinate columns among {listed:.300}: name them with --columns");
    Fault::new(offset, unknown.unwrap_or_else(none))
}
