//! Places from Excel workbooks. A sheet is written out as text, line for row, and read as a table.

use super::{PlaceOptions, Places, table};
use crate::source::{Error, MAX_FILE_BYTES, Source};
use calamine::{DataRef, Reader, Xlsx};
use std::io::Cursor;

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Reads the sheet that is asked for, or else the first with coordinates.
pub(super) fn read(source: &Source, bytes: &[u8], options: &PlaceOptions) -> Result<Places, Error> {
    let mut workbook =
        Xlsx::new(Cursor::new(bytes)).map_err(|error| source.error(damaged(error)))?;
    let all = workbook.sheet_names();
    let is_wanted = |name: &&String| {
        options.sheet.as_ref().is_none_or(|sheet| sheet.eq_ignore_ascii_case(name))
    };
    let mut first = None;
    for name in all.iter().filter(is_wanted) {
        let sheet = to_text(&mut workbook, name, options.decimal)
            .map(|text| Source::of_text(format!("{}[{name}]", source.name()), text))
            .map_err(|cause| source.error(format!("sheet `{name}`: {cause}")));
        let read =
            |sheet: Source| table::read(&sheet, options).map_err(|fault| sheet.locate(fault));
        if sheet.as_ref().is_ok_and(|sheet| table::has_coordinates(sheet.text(), options)) {
            let mut places = read(sheet?)?;
            if options.sheet.is_none() && all.len() > 1 {
                let cause =
                    format!("of its {} sheets, `{name}` is read; --sheet takes another", all.len());
                places.warnings.push(source.error(cause).to_string());
            }
            return Ok(places);
        }
        first.get_or_insert_with(|| sheet.and_then(read));
    }
    first.unwrap_or_else(|| {
        Err(source.error(format!("the workbook has no such sheet; it has {:.200}", all.join(", "))))
    })
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the workbook is damaged: {cause}")
}

/// Cell by cell, since a whole range would be as large as its farthest cell makes it.
fn to_text(workbook: &mut Workbook, name: &str, decimal: Option<char>) -> Result<String, String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut text = String::new();
    let mut last = None;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let Some(content) = content(cell.get_value(), decimal) else { continue };
        let (row, column) = cell.get_position();
        if Some((row, column)) <= last || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged("its cells are out of order"));
        }
        let (last_row, last_column) = last.unwrap_or_default();
        let n_tabs = if row == last_row { column - last_column } else { column };
        text.extend(std::iter::repeat_n('\n', (row - last_row) as usize));
        text.extend(std::iter::repeat_n('\t', n_tabs as usize));
        text.push_str(&content);
        if text.len() as u64 > MAX_FILE_BYTES {
            return Err(format!("it holds more than {} MiB of text", MAX_FILE_BYTES >> 20));
        }
        last = Some((row, column));
    }
    Ok(text)
}

fn content(value: &DataRef, decimal: Option<char>) -> Option<String> {
    let quoted = |text: &str| {
        let text = text.replace(char::is_control, " ");
        if text.contains(['"', ',', ';', '|']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        }
    };
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => {
            let mut digits = number.to_string();
            // Three decimals could pass for a group of thousands.
            if digits.split_once('.').is_some_and(|parts| parts.1.len() == 3) {
                digits.push('0');
            }
            if decimal == Some(',') { quoted(&digits.replace('.', ",")) } else { digits }
        }
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(_) => "a date".into(),
        DataRef::Error(error) => error.to_string(),
    })
}
