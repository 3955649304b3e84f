//! TOML and JSON, read into one tree of values that know their places.

pub(crate) mod fields;
pub(crate) mod json;
mod toml;
pub(crate) mod value;

use crate::source::{Fault, Source};
use value::Value;

/// JSON if the name or the first character says so, and TOML otherwise.
pub(crate) fn parse(source: &Source) -> Result<Value, Fault> {
    let text = source.text();
    if text.trim().is_empty() {
        Err(Fault::new(0, "the file is empty"))
    } else if text.trim_start().starts_with('{') || source.has_extension("json") {
        json::parse(text)
    } else {
        toml::parse(text)
    }
}
