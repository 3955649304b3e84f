//! JSON to [`Value`]s. serde_json does the parsing; its raw values give away their places.

use super::value::{Entry, Kind, MAX_DEPTH, Value, too_deep};
use crate::source::Fault;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use std::fmt;

pub(crate) fn parse(text: &str) -> Result<Value, Fault> {
    convert(text, read(text, text)?, 0)
}

/// Deserializes `part`, a slice of `whole`.
pub(crate) fn read<'a, T: Deserialize<'a>>(whole: &str, part: &'a str) -> Result<T, Fault> {
    serde_json::from_str(part).map_err(|error| fault_in(whole, part, &error))
}

/// Places an `error` that arose in `part`, a slice of `whole`.
pub(crate) fn fault_in(whole: &str, part: &str, error: &serde_json::Error) -> Fault {
    let lines = part.split_inclusive('\n').take(error.line().saturating_sub(1));
    let line_start: usize = lines.map(str::len).sum();
    let offset = offset_in(whole, part) + line_start + error.column().saturating_sub(1);
    let rest = whole.get(offset..).unwrap_or_default();
    let message = error.to_string();
    let cause = if rest.starts_with("NaN") {
        "NaN is not a number"
    } else if rest.starts_with("Infinity") {
        "there is no Infinity; write null for a missing bound"
    } else {
        message.split(" at line ").next().unwrap_or_default()
    };
    Fault::new(offset, format!("invalid JSON: {cause}"))
}

pub(crate) fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

fn convert(whole: &str, raw: &RawValue, depth: usize) -> Result<Value, Fault> {
    let part = raw.get();
    let offset = offset_in(whole, part);
    if depth > MAX_DEPTH {
        return Err(too_deep(offset));
    }
    let kind = match part.as_bytes().first() {
        Some(b'{') => {
            let Members(members) = read(whole, part)?;
            let entry = |(key, value): (&RawValue, &RawValue)| {
                let offset = offset_in(whole, key.get());
                let value = convert(whole, value, depth + 1)?;
                Ok(Entry { key: read(whole, key.get())?, offset, value })
            };
            Kind::Table(members.into_iter().map(entry).collect::<Result<_, Fault>>()?)
        }
        Some(b'[') => {
            let items = read::<Vec<&RawValue>>(whole, part)?.into_iter();
            Kind::List(items.map(|item| convert(whole, item, depth + 1)).collect::<Result<_, _>>()?)
        }
        Some(b'"') => Kind::Text(read(whole, part)?),
        Some(b'n') => Kind::Null,
        Some(b't' | b'f') => Kind::Other("true or false"),
        _ => Kind::Number(part.parse().map_err(|error| Fault::new(offset, error))?),
    };
    Ok(Value { offset, kind })
}

/// An object's members in order, repeated keys included.
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
