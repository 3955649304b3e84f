//! The `<TAG> value` lines at the top of a file.

use super::Word;
use crate::roads::context::Context;
use crate::source::Fault;

pub(super) const ZONES: &str = "NUMBER OF ZONES";
pub(super) const NODES: &str = "NUMBER OF NODES";
pub(super) const LINKS: &str = "NUMBER OF LINKS";
pub(super) const FIRST_THRU_NODE: &str = "FIRST THRU NODE";
pub(super) const TOTAL: &str = "TOTAL OD FLOW";
pub(super) const TOLL_FACTOR: &str = "TOLL FACTOR";
pub(super) const DISTANCE_FACTOR: &str = "DISTANCE FACTOR";
pub(super) const DEMAND_MULTIPLIER: &str = "DEMAND MULTIPLIER";
const END: &str = "END OF METADATA";

/// Tags that only describe, or count what the other file has.
const REMARKS: [&str; 9] =
    ["ORIGINAL HEADER", "DATE", "VERSION", "YEAR", ZONES, NODES, LINKS, TOTAL, "NUMBER OF TOLLS"];

pub(super) struct Tags<'a> {
    values: Vec<(&'static str, Word<'a>)>,
    /// All that follows the tags.
    pub(super) body: Word<'a>,
}

impl<'a> Tags<'a> {
    /// Any other than the `known` tags is an error if it has a number, which may bear on the answer.
    pub(super) fn read(
        text: &'a str,
        known: &[&'static str],
        context: &Context,
    ) -> Result<Self, Fault> {
        let file = Word { text, offset: 0 };
        let from = |offset: usize| file.part(&text[offset..]);
        let mut tags = Self { values: Vec::new(), body: from(text.len()) };
        for line in file.lines() {
            let Some(tag) = line.text.strip_prefix('<') else {
                tags.body = from(line.offset);
                break;
            };
            let (name, value) =
                tag.split_once('>').ok_or_else(|| line.fault("this tag lacks its `>`"))?;
            let name = name.split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase();
            let value = line.part(value.trim());
            match known.iter().find(|&&own| own == name) {
                _ if context.options.ignores("", &name) => {}
                Some(own) if tags.get(own).is_some() => {
                    return Err(line.fault(format!("<{own}> is given twice")));
                }
                Some(own) => tags.values.push((own, value)),
                None if name == END => {
                    tags.body = from(value.offset);
                    break;
                }
                None if REMARKS.contains(&name.as_str()) || value.text.parse::<f64>().is_err() => {}
                None => {
                    return Err(line.fault(format!(
                        "pcmp does not read the tag <{name:.40}>, which may change the answer: \
                         correct it, or give --ignore {:.40}",
                        name.to_lowercase().replace(' ', "_")
                    )));
                }
            }
        }
        Ok(tags)
    }

    pub(super) fn get(&self, name: &str) -> Option<Word<'a>> {
        self.values.iter().find(|own| own.0 == name).map(|own| own.1)
    }

    /// A count, with its place.
    pub(super) fn whole(&self, name: &str) -> Result<Option<(u64, Word<'a>)>, Fault> {
        self.get(name).map(|word| Ok((word.whole(&format!("<{name}>"))?, word))).transpose()
    }

    /// A number of at least 0, with its place.
    pub(super) fn amount(&self, name: &str) -> Result<Option<(f64, Word<'a>)>, Fault> {
        let read = |word: Word<'a>| match word.number(&format!("<{name}>"))? {
            ..0.0 => Err(word.fault(format!("<{name}> cannot be negative"))),
            amount => Ok((amount, word)),
        };
        self.get(name).map(read).transpose()
    }
}
