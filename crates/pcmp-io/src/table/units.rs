//! Units, as headers name them.

use super::spelling::letters;

/// Metres in each unit, and its names.
const LENGTHS: [(f64, &[&str]); 11] = [
    (1.0, &["m", "metre", "metres", "meter", "meters"]),
    (1e3, &["km", "kilometre", "kilometres", "kilometer", "kilometers"]),
    (1e-2, &["cm"]),
    (1e-3, &["mm"]),
    (1e-6, &["um", "µm", "μm"]),
    (0.0254, &["in", "inch", "inches"]),
    (0.3048, &["ft", "foot", "feet"]),
    (1200.0 / 3937.0, &["usft", "ftus", "usfeet", "ussurveyfoot", "ussurveyfeet"]),
    (0.9144, &["yd", "yard", "yards"]),
    (1609.344, &["mi", "mile", "miles"]),
    (1852.0, &["nmi", "nauticalmile", "nauticalmiles"]),
];

/// Degrees in each unit, and its names.
const ANGLES: [(f64, &[&str]); 3] = [
    (1.0, &["deg", "degree", "degrees", "dd"]),
    (180.0 / std::f64::consts::PI, &["rad", "radian", "radians"]),
    (0.9, &["gon"]),
];

/// Seconds in each unit, and its names.
const TIMES: [(f64, &[&str]); 4] = [
    (1.0, &["s", "sec", "secs", "second", "seconds"]),
    (60.0, &["min", "mins", "minute", "minutes"]),
    (3600.0, &["h", "hr", "hrs", "hour", "hours"]),
    (86_400.0, &["d", "day", "days"]),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Unit {
    /// So many metres.
    Length(f64),
    /// So many degrees.
    Angle(f64),
    /// So many seconds.
    Time(f64),
    /// One that is not known, by its letters.
    Other(String),
}

impl Unit {
    pub(crate) const METRE: Self = Self::Length(1.0);

    pub(crate) fn named(name: &str) -> Self {
        let name = letters(name);
        let size = |units: &[(f64, &[&str])]| {
            units.iter().find(|unit| unit.1.contains(&name.as_str())).map(|unit| unit.0)
        };
        let known = (size(&LENGTHS).map(Self::Length))
            .or(size(&ANGLES).map(Self::Angle))
            .or(size(&TIMES).map(Self::Time));
        known.unwrap_or(Self::Other(name))
    }

    /// The factor that turns a number in this unit into one in `other`, if both measure the same.
    pub(crate) fn factor_to(&self, other: &Self) -> Option<f64> {
        match (self, other) {
            (Self::Length(own), Self::Length(theirs))
            | (Self::Angle(own), Self::Angle(theirs))
            | (Self::Time(own), Self::Time(theirs)) => Some(own / theirs),
            _ => (self == other).then_some(1.0),
        }
    }
}

/// A header's name, and what follows it in brackets or as a last word that is a length or an angle, as
/// in `radius (ft)`, `radius_km` and `radius in miles`.
pub(crate) fn split(header: &str) -> (&str, &str) {
    if let Some(start) = header.find(['(', '[']) {
        return (header[..start].trim_end(), &header[start..]);
    }
    let after_separator = header.rfind(['_', ' ', '/', '.', '-', ',']).map(|k| k + 1);
    let capital = || header.rfind(char::is_uppercase);
    let (name, last) = header.split_at(after_separator.or_else(capital).unwrap_or(0));
    let name = name.trim_end_matches(|c: char| !c.is_alphanumeric());
    // As a last word, `in` is rather the opposite of `out`.
    let is_unit = matches!(Unit::named(last), Unit::Length(_) | Unit::Angle(_))
        && !last.eq_ignore_ascii_case("in");
    match is_unit && !name.is_empty() {
        true => (name.trim_end_matches(" in").trim_end_matches("_in"), last),
        false => (header, ""),
    }
}

/// Whether a cell below the header holds a unit, such as `m`, `°W`, `[px]`, `veh/h` or `degrees_east`.
pub(super) fn is_unit(cell: &str) -> bool {
    let is_known = |word: &str| {
        !matches!(Unit::named(word), Unit::Other(_))
            || ["veh", "vph", "pcu", "trips", "mph", "kph"].contains(&letters(word).as_str())
    };
    let is_marked = cell.starts_with(['(', '[', '°']);
    !cell.contains(|c: char| c.is_ascii_digit())
        && (is_marked || cell.split(['/', '_', ' ']).any(is_known))
}
