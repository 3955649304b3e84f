//! TOML and JSON, read into one tree of values that know their places.

pub(crate) mod fields;
pub(crate) mod json;
mod toml;
pub(crate) mod value;

use crate::source::{Fault, Source};
use value::Value;

/// The most values and keys in a file. Each takes about 50 bytes in JSON, and 150 in TOML.
const MAX_JSON_ITEMS: usize = 30_000_000;
const MAX_TOML_ITEMS: usize = 10_000_000;

/// JSON if the name or the first character says so, and TOML otherwise.
pub(crate) fn parse(source: &Source) -> Result<Value, Fault> {
    let text = source.text();
    let is_json = text.trim_start().starts_with('{') || source.has_extension("json");
    let (format, limit) = if is_json { ("JSON", MAX_JSON_ITEMS) } else { ("TOML", MAX_TOML_ITEMS) };
    if text.trim().is_empty() {
        Err(Fault::new(0, "the file is empty"))
    } else if text.bytes().filter(|byte| b",:=[".contains(byte)).count() > limit {
        Err(Fault::new(0, format!("a {format} file may have at most {limit} values and keys")))
    } else if is_json {
        json::parse(text)
    } else {
        toml::parse(text)
    }
}
