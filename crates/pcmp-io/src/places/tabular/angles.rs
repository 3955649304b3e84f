//! Longitudes and latitudes in degrees, minutes and seconds, and both in one cell.

use crate::table::numbers;

/// No pair of coordinates is longer, and the search for its middle takes the square of the length.
const MAX_LENGTH: usize = 100;

/// What may stand after degrees, minutes and seconds.
const MARKS: [&str; 3] = ["°º˚d", "'′’‘´m", "\"″”“s"];

/// One of the two coordinates on the sphere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// Degrees east.
    Longitude,
    /// Degrees north.
    Latitude,
}

impl Axis {
    /// The first axis of the order called `lon,lat` or `lat,lon`.
    pub fn first_in(order: &str) -> Option<Self> {
        match order {
            "lon,lat" => Some(Self::Longitude),
            "lat,lon" => Some(Self::Latitude),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Angle {
    pub(super) degrees: f64,
    /// Known from a letter for the hemisphere.
    pub(super) axis: Option<Axis>,
}

pub(super) fn hemisphere(letter: char) -> Option<(Axis, f64)> {
    match letter.to_ascii_uppercase() {
        'E' => Some((Axis::Longitude, 1.0)),
        'W' => Some((Axis::Longitude, -1.0)),
        'N' => Some((Axis::Latitude, 1.0)),
        'S' => Some((Axis::Latitude, -1.0)),
        _ => None,
    }
}

/// Reads `50°30'15"N`, `N 50 30.25`, `-50:30:15`, `50d30m15s`, `50-30-15N` and `50.5N`.
pub(super) fn parse(cell: &str) -> Option<Angle> {
    let cell = cell.trim();
    // After `m` for minutes, a last `s` stands for seconds.
    let last = cell.chars().last().filter(|&last| last != 's' || !cell.contains('m'));
    let (side, text) = match (cell.chars().next().and_then(hemisphere), last.and_then(hemisphere)) {
        (Some(_), Some(_)) => return None,
        (Some(side), None) => (Some(side), &cell[1..]),
        (None, Some(side)) => (Some(side), &cell[..cell.len() - 1]),
        (None, None) => (None, cell),
    };
    let text = text.trim();
    let negative = text.strip_prefix(['-', '\u{2212}', '\u{2013}']);
    let sign = match (negative, side) {
        // `-10 W` could be either.
        (Some(_), Some(_)) => return None,
        (Some(_), None) => -1.0,
        (None, side) => side.map_or(1.0, |side| side.1),
    };
    let size = unsigned(negative.unwrap_or(text.trim_start_matches('+')), side.is_some())?;
    Some(Angle { degrees: sign * size, axis: side.map(|side| side.0) })
}

/// Dashes separate the parts only beside a hemisphere, since `10-12` is rather a range.
fn unsigned(mut text: &str, allows_dashes: bool) -> Option<f64> {
    let is_digit = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
    let mut degrees = 0.0;
    for (k, marks) in MARKS.iter().enumerate() {
        let (digits, rest) = text.split_at(text.find(|c| !is_digit(c)).unwrap_or(text.len()));
        let (gap, rest) = rest.split_at(rest.find(is_digit).unwrap_or(rest.len()));
        let value: f64 = digits.replace(',', ".").parse().ok()?;
        let gap = gap.trim().replace("''", "\"").replace("′′", "\"").replace("’’", "\"");
        let is_separator = gap == ":" || (allows_dashes && gap == "-");
        let is_marked = gap.chars().count() <= 1 && (is_separator || marks.contains(&gap));
        if !is_marked
            || (k > 0 && value >= 60.0)
            || (!rest.is_empty() && digits.contains(['.', ',']))
        {
            return None;
        }
        degrees += value / 60f64.powi(k as i32);
        if rest.is_empty() {
            return Some(degrees);
        }
        text = rest;
    }
    None
}

/// The two coordinates of a cell such as `50.1, 8.7`, `(50,1; 8,7)` or `50°6'N 8°42'E`, as written.
pub(super) fn pair(cell: &str) -> Option<[Angle; 2]> {
    let cell = cell.trim_matches(['(', ')', '[', ']', ' ']);
    let part = |text: &str| {
        let text = text.trim();
        // Within a pair, a comma groups no thousands and a space no digits.
        let plain = numbers::parse(&text.replace(',', "."), '.').filter(|_| !text.contains(' '));
        plain.map(|degrees| Angle { degrees, axis: None }).or_else(|| parse(text))
    };
    let split = |separator: &str| {
        let mut halves = cell
            .match_indices(separator)
            .filter_map(|(k, _)| Some([part(&cell[..k])?, part(&cell[k + separator.len()..])?]));
        let first = halves.next()?;
        halves.all(|other| other == first).then_some(first)
    };
    [";", ", ", " ", ",", "/"].into_iter().filter(|_| cell.len() <= MAX_LENGTH).find_map(split)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_notation_gives_the_same_angle() {
        for cell in [
            "50°30'36\"S",
            "50° 30′ 36″ S",
            "S 50 30 36",
            "-50:30:36",
            "-50d30m36s",
            "50-30-36S",
            "50.51S",
            "50°30,6'S",
            "50º30'36''s",
            "−50°30'36",
        ] {
            assert!((parse(cell).unwrap().degrees + 50.51).abs() < 1e-12, "{cell}");
        }
        assert_eq!(parse("-0°30'").unwrap().degrees, -0.5);
    }

    #[test]
    fn what_is_no_angle_is_refused() {
        for cell in [
            "50°60'",
            "50.5°30'",
            "-50°W",
            "N 50 E",
            "10-12",
            "50°30\"",
            "1 2 3 4",
            "N",
            "",
            "5 km",
            "50m",
        ] {
            assert_eq!(parse(cell), None, "{cell}");
        }
    }

    #[test]
    fn a_pair_is_split_where_both_halves_make_sense() {
        for cell in [
            "50.5, -8.25",
            "50.5,-8.25",
            "(50,5; -8,25)",
            "50,5 -8,25",
            "50 30 N 8 15 W",
            "50°30'N, 8°15'W",
        ] {
            assert_eq!(pair(cell).unwrap().map(|angle| angle.degrees), [50.5, -8.25], "{cell}");
        }
        for cell in ["50", "50 30 8", "50,5,8", "Bonn, 8"] {
            assert_eq!(pair(cell), None, "{cell}");
        }
    }
}
