//! What the words of a table's header mean.

use super::angles::Axis;
use crate::table::spelling::{letters, simplified};
use crate::table::units;

pub(super) const LONGITUDES: [&str; 6] =
    ["lon", "lng", "long", "longitude", "longitudedeg", "decimallongitude"];
pub(super) const LATITUDES: [&str; 4] = ["lat", "latitude", "latitudedeg", "decimallatitude"];

/// What may stand for each within a longer header, the longest first.
const LONGITUDE_WORDS: [&str; 12] = [
    "longitudine",
    "longitude",
    "longitud",
    "längengrad",
    "laengengrad",
    "lengtegraad",
    "долгота",
    "経度",
    "经度",
    "long",
    "lon",
    "lng",
];
const LATITUDE_WORDS: [&str; 9] = [
    "latitudine",
    "latitude",
    "latitud",
    "breitengrad",
    "breedtegraad",
    "широта",
    "緯度",
    "纬度",
    "lat",
];

pub(in crate::places) const NAMES: [&str; 8] =
    ["name", "label", "title", "place", "site", "city", "station", "id"];
pub(in crate::places) const RADII: [&str; 2] = ["radius", "r"];

/// The one header that is `name`, exactly or else simplified.
pub(super) fn find(headers: &[String], name: &str) -> Result<Option<usize>, String> {
    let positions = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..headers.len()).filter(|&k| is_match(&headers[k])).collect()
    };
    let simple = simplified(name);
    let mut found = positions(&|header| header == name);
    if found.is_empty() && !simple.is_empty() {
        found = positions(&|header| simplified(header) == simple);
    }
    match found[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(format!("several columns are called `{name}`")),
    }
}

pub(super) fn require(headers: &[String], name: &str) -> Result<usize, String> {
    find(headers, name)?.ok_or_else(|| {
        match pcmp_expr::nearest(name, headers.iter().map(String::as_str)) {
            Some(guess) => format!("there is no column `{name}`; did you mean `{guess}`?"),
            None => format!("there is no column `{name}`"),
        }
    })
}

pub(super) fn first_of(headers: &[String], names: &[&str]) -> Result<Option<usize>, String> {
    names.iter().find_map(|name| find(headers, name).transpose()).transpose()
}

pub(super) fn without_units(headers: &[String]) -> Vec<String> {
    headers.iter().map(|header| units::split(header).0.to_owned()).collect()
}

/// A header's mention of longitude or latitude.
struct Mention {
    /// Where it stands among the header's letters.
    position: usize,
    /// The header's other letters.
    rest: String,
    /// Whether it is a word of its own, unlike the `lat` of `population`.
    is_word: bool,
}

fn mention(header: &str, axis: Axis) -> Option<Mention> {
    let words: &[&str] = if axis == Axis::Longitude { &LONGITUDE_WORDS } else { &LATITUDE_WORDS };
    let all = letters(header);
    let (word, position) = words.iter().find_map(|word| Some((word, all.rfind(word)?)))?;
    let mut spaced = String::new();
    for c in header.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    let is_word = word.len() > "long".len()
        || spaced.split(|c: char| !c.is_alphabetic()).any(|own| letters(own) == *word);
    Some(Mention {
        position,
        rest: [&all[..position], &all[position + word.len()..]].concat(),
        is_word,
    })
}

/// The columns of a longitude and its latitude: those whose headers differ in that word alone, as
/// `stop_lon` and `stop_lat` do, or else the only two that have these words.
pub(super) fn geographic_pairs(headers: &[String]) -> Vec<[usize; 2]> {
    let mentions = |axis| -> Vec<(usize, Mention)> {
        let of_one_axis =
            headers.iter().enumerate().filter(|entry| order_within(entry.1).is_none());
        of_one_axis.filter_map(|(k, header)| Some((k, mention(header, axis)?))).collect()
    };
    let longitudes = mentions(Axis::Longitude);
    let latitudes = mentions(Axis::Latitude);
    let partner = |(k, own): &(usize, Mention)| {
        latitudes
            .iter()
            .find(|other| other.0 != *k && other.1.rest == own.rest)
            .map(|other| [*k, other.0])
    };
    // Two pairs are enough to show that the choice is open.
    let pairs: Vec<[usize; 2]> = longitudes.iter().filter_map(partner).take(2).collect();
    let words = |list: &[(usize, Mention)]| -> Vec<usize> {
        list.iter().filter(|entry| entry.1.is_word).map(|entry| entry.0).collect()
    };
    match (&words(&longitudes)[..], &words(&latitudes)[..]) {
        (&[longitude], &[latitude]) if pairs.is_empty() => vec![[longitude, latitude]],
        _ => pairs,
    }
}

/// The axis that comes first in a header that names both, as `lat_lon` does.
pub(super) fn order_within(header: &str) -> Option<Axis> {
    let longitude = mention(header, Axis::Longitude)?;
    let latitude = mention(header, Axis::Latitude)?;
    let is_joined = longitude.position.abs_diff(latitude.position) <= "long".len();
    let first =
        if longitude.position < latitude.position { Axis::Longitude } else { Axis::Latitude };
    (is_joined || (longitude.is_word && latitude.is_word)).then_some(first)
}

/// Whether a header is one under which both coordinates share a cell.
pub(super) fn names_a_pair(header: &str) -> bool {
    let simple = simplified(header);
    let stems = ["coord", "koord", "location", "position", "geopoint", "gps"];
    simple == "xy"
        || order_within(header).is_some()
        || stems.iter().any(|stem| simple.contains(stem))
}
