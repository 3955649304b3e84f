//! Places from Excel workbooks. A sheet is written out as text, line for row, and read as a table.

use super::{PlaceOptions, Places, tabular};
use crate::source::{Error, MAX_FILE_BYTES, Source};
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use std::io::Cursor;

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

/// Stands for a formula that was never computed, so that the error about its cell says so.
const NO_VALUE: &str = "a formula with no stored value: save the file in Excel";

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Reads the sheet that is asked for, or else the one visible sheet with coordinates.
pub(super) fn read(source: &Source, bytes: &[u8], options: &PlaceOptions) -> Result<Places, Error> {
    let mut workbook =
        Xlsx::new(Cursor::new(bytes)).map_err(|error| source.error(damaged(error)))?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| match &options.sheet {
        Some(name) => name.eq_ignore_ascii_case(&sheet.name),
        None => sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet,
    });
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    // The best sheet so far, and whether it has coordinates.
    let mut best: Option<(&str, Source, bool)> = None;
    for name in &names {
        let text = to_text(&mut workbook, name, options.decimal)
            .map_err(|cause| source.error(format!("sheet `{name}`: {cause}")))?;
        let has_coordinates = tabular::has_coordinates(&text, options);
        match &best {
            Some((first, _, true)) if has_coordinates => {
                let advice = options.way_to_choose("--sheet");
                let cause = format!("the sheets `{first}` and `{name}` both have coordinates");
                return Err(source.error(format!("{cause}: {advice}")));
            }
            Some(_) if !has_coordinates => {}
            _ => {
                let sheet = Source::of_text(format!("{}[{name}]", source.name()), text);
                best = Some((name, sheet, has_coordinates));
            }
        }
    }
    let (_, sheet, _) = best.ok_or_else(|| {
        let all = workbook.sheet_names().join(", ");
        source.error(format!("the workbook has no such sheet; it has {all:.200}"))
    })?;
    tabular::read(&sheet, options).map_err(|fault| sheet.locate(fault))
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the workbook is damaged: {cause}")
}

/// Cell by cell, since a whole range would be as large as its farthest cell makes it.
fn to_text(workbook: &mut Workbook, name: &str, decimal: Option<char>) -> Result<String, String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut text = String::new();
    let mut last = None;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let unsaved = cell.formula.is_some().then(|| NO_VALUE.to_owned());
        let Some(content) = content(&cell.value, decimal).or(unsaved) else { continue };
        let (row, column) = cell.pos;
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
