//! TOML to [`Value`]s.

use super::value::{Entry, Kind, MAX_DEPTH, Value, too_deep};
use crate::source::Fault;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(crate) fn parse(text: &str) -> Result<Value, Fault> {
    let table = DeTable::parse(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let word = text.get(offset..).unwrap_or_default().to_ascii_lowercase();
        let cause = match word {
            _ if word.starts_with("nan") => "NaN is not a number",
            _ if word.starts_with("null") => "there is no null; write inf for a missing bound",
            _ => error.message(),
        };
        Fault::new(offset, format!("invalid TOML: {cause}"))
    })?;
    Ok(Value { offset: 0, kind: convert_table(table.get_ref(), 0)? })
}

fn convert_table(table: &DeTable, depth: usize) -> Result<Kind, Fault> {
    let mut entries = Vec::new();
    for (key, value) in table {
        let value = convert(value, depth + 1)?;
        entries.push(Entry { key: key.get_ref().to_string(), offset: key.span().start, value });
    }
    entries.sort_by_key(|entry| entry.offset);
    Ok(Kind::Table(entries.into()))
}

fn convert(value: &Spanned<DeValue>, depth: usize) -> Result<Value, Fault> {
    let offset = value.span().start;
    if depth > MAX_DEPTH {
        return Err(too_deep(offset));
    }
    let decimal = |digits: &str| digits.parse().map_err(|error| Fault::new(offset, error));
    let kind = match value.get_ref() {
        DeValue::String(text) => Kind::Text(text.as_ref().into()),
        DeValue::Float(number) => Kind::Number(decimal(number.as_str())?),
        DeValue::Integer(number) if number.radix() == 10 => Kind::Number(decimal(number.as_str())?),
        DeValue::Integer(number) => {
            let integer = i64::from_str_radix(number.as_str(), number.radix());
            Kind::Number(integer.map_err(|error| Fault::new(offset, error))? as f64)
        }
        DeValue::Boolean(_) => Kind::Other("true or false"),
        DeValue::Datetime(_) => Kind::Other("a date"),
        DeValue::Array(items) => {
            Kind::List(items.iter().map(|item| convert(item, depth + 1)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => convert_table(table, depth)?,
    };
    Ok(Value { offset, kind })
}
