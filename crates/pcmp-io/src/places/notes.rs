//! What a header says beside its name: a unit, a direction, or a coordinate system.

use crate::table::spelling::words;
use crate::table::units::{self, Unit};

/// Words that change no number.
const REMARKS: [&str; 17] = [
    "in",
    "of",
    "x",
    "y",
    "z",
    "lat",
    "lon",
    "long",
    "latitude",
    "longitude",
    "decimal",
    "dec",
    "dms",
    "gps",
    "approx",
    "positive",
    "coordinate",
];

/// The beginnings of the names of systems, such as `WGS 84`, `LV95` and `UTM zone 32N`.
const SYSTEMS: [&str; 14] = [
    "wgs", "nad", "etrs", "epsg", "utm", "zone", "gda", "mga", "osgb", "bng", "lv", "ch", "sirgas",
    "jgd",
];

/// What stands in a header's brackets, or after its name.
#[derive(Default)]
pub(super) struct Note {
    pub(super) unit: Option<Unit>,
    /// `n`, `e`, `s` or `w`.
    pub(super) direction: Option<char>,
    /// An EPSG code.
    pub(super) code: Option<String>,
}

pub(super) fn direction(word: &str) -> Option<char> {
    ["n", "e", "s", "w", "north", "east", "south", "west"]
        .contains(&word)
        .then(|| word.chars().next())?
}

impl Note {
    pub(super) fn of(header: &str) -> Self {
        let (name, after) = units::split(header);
        // As in `Longitude °W`.
        let after_sign = name.find(['°', 'º']).map_or("", |start| &name[start..]);
        let mut note = Self::default();
        let mut unit = String::new();
        let mut system = None;
        for word in words(&format!("{after_sign} {after}")) {
            let stem = word.split(|c: char| c.is_ascii_digit()).next().unwrap_or_default();
            if SYSTEMS.contains(&stem) {
                system = Some(stem.to_owned());
            } else if !stem.is_empty() {
                system = None;
            }
            if system.as_deref() == Some("epsg") && word.len() > stem.len() {
                note.code = Some(word[stem.len()..].to_owned());
            } else if let Some(letter) = direction(&word) {
                note.direction = Some(letter);
            } else if system.is_none() && !REMARKS.contains(&word.as_str()) && word != unit {
                unit += &word;
            }
        }
        let is_inch = words(after) == ["in"];
        note.unit =
            (is_inch || !unit.is_empty()).then(|| Unit::named(if is_inch { "in" } else { &unit }));
        note
    }
}

/// The unit that a `header` gives to lengths.
#[derive(Clone, Debug)]
pub(super) struct StatedUnit {
    pub(super) header: String,
    pub(super) unit: Unit,
}

impl StatedUnit {
    pub(super) fn of(header: &str) -> Option<Self> {
        Note::of(header).unit.map(|unit| Self { header: header.to_owned(), unit })
    }

    /// The factor to the `target` unit of the map. Where the map names none, only metres can be meant for
    /// both: beside `radius (km)`, `x` and `y` may be in kilometres or in metres.
    pub(super) fn factor_to(&self, target: Option<&Unit>) -> Result<f64, String> {
        let header = &self.header;
        match target {
            Some(target) => self.unit.factor_to(target).ok_or_else(|| {
                format!(
                    "the unit of `{header:.60}` cannot be converted to that of the map's lengths: \
                     name one such as m, km, ft or mi, or give --ignore-units to take the numbers as they are"
                )
            }),
            None if self.unit == Unit::METRE => Ok(1.0),
            None => Err(format!(
                "`{header:.60}` has a unit, but the coordinates have none: \
                 name theirs, as in `x (m)`, or give --ignore-units if it is the same"
            )),
        }
    }
}
