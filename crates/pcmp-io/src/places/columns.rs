//! Which columns of a table hold what.

use super::PlaceOptions;
use pcmp_site::Space;

const LONGITUDES: [&str; 6] =
    ["lon", "lng", "long", "longitude", "longitudedeg", "decimallongitude"];
const LATITUDES: [&str; 4] = ["lat", "latitude", "latitudedeg", "decimallatitude"];

/// Usual headers of plane coordinates; a third is optional.
const PLANE: [[&str; 3]; 7] = [
    ["x", "y", "z"],
    ["e", "n", ""],
    ["east", "north", ""],
    ["easting", "northing", ""],
    ["xcoord", "ycoord", "zcoord"],
    ["xcoordinate", "ycoordinate", "zcoordinate"],
    ["pointx", "pointy", "pointz"],
];

pub(super) const NAMES: [&str; 8] =
    ["name", "label", "title", "place", "site", "city", "station", "id"];
pub(super) const RADII: [&str; 2] = ["radius", "r"];

pub(super) struct Columns {
    pub(super) coordinates: Vec<usize>,
    pub(super) space: Space,
    pub(super) name: Option<usize>,
    pub(super) weight: Option<usize>,
}

/// A header in lower case, without a unit in brackets and without punctuation.
pub(super) fn simplified(header: &str) -> String {
    let halfwidth = |c: char| {
        if ('！'..='～').contains(&c) {
            char::from_u32(c as u32 - 0xfee0).unwrap_or(c)
        } else {
            c
        }
    };
    let stem = header.split(['(', '[']).next().unwrap_or_default();
    stem.chars()
        .map(halfwidth)
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The one header that is `name`, exactly or else simplified.
fn find(headers: &[String], name: &str) -> Result<Option<usize>, String> {
    let exact: Vec<usize> = (0..headers.len()).filter(|&k| headers[k] == name).collect();
    let simple = || {
        (0..headers.len())
            .filter(|&k| !name.is_empty() && simplified(&headers[k]) == simplified(name))
            .collect()
    };
    match (if exact.is_empty() { simple() } else { exact })[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(format!("several columns are called `{name}`")),
    }
}

fn require(headers: &[String], name: &str) -> Result<usize, String> {
    find(headers, name)?.ok_or_else(|| {
        match pcmp_expr::nearest(name, headers.iter().map(String::as_str)) {
            Some(guess) => format!("there is no column `{name}`; did you mean `{guess}`?"),
            None => format!("there is no column `{name}`"),
        }
    })
}

fn first_of(headers: &[String], names: &[&str]) -> Result<Option<usize>, String> {
    names.iter().find_map(|name| find(headers, name).transpose()).transpose()
}

/// The coordinate columns, if `headers` has them.
pub(super) fn coordinates(
    headers: &[String],
    options: &PlaceOptions,
) -> Result<Option<Vec<usize>>, String> {
    if let Some(names) = &options.columns {
        return names.iter().map(|name| find(headers, name.trim())).collect();
    }
    let mut sets: Vec<Vec<usize>> = Vec::new();
    sets.extend(
        first_of(headers, &LONGITUDES)?
            .zip(first_of(headers, &LATITUDES)?)
            .map(|pair| vec![pair.0, pair.1]),
    );
    for [x, y, z] in PLANE {
        sets.extend(
            find(headers, x)?
                .zip(find(headers, y)?)
                .map(|pair| vec![pair.0, pair.1])
                .map(|set| Ok::<_, String>([set, find(headers, z)?.into_iter().collect()].concat()))
                .transpose()?,
        );
    }
    let numbered = (1..)
        .map_while(|k| find(headers, &format!("x{k}")).transpose())
        .collect::<Result<Vec<_>, _>>()?;
    sets.extend(
        (!numbered.is_empty())
            .then(|| find(headers, "x0").ok().flatten().into_iter().chain(numbered).collect()),
    );
    let show =
        |set: &[usize]| set.iter().map(|&k| headers[k].as_str()).collect::<Vec<_>>().join(",");
    match &sets[..] {
        [first, second, ..] => Err(format!(
            "both `{}` and `{}` look like coordinates: choose with --columns",
            show(first),
            show(second)
        )),
        _ => Ok(sets.pop()),
    }
}

pub(super) fn resolve(headers: &[String], options: &PlaceOptions) -> Result<Columns, String> {
    options
        .columns
        .iter()
        .flatten()
        .try_for_each(|name| require(headers, name.trim()).map(drop))?;
    let listed = || headers.iter().take(12).map(String::as_str).collect::<Vec<_>>().join(", ");
    let mut coordinates = coordinates(headers, options)?.ok_or_else(|| {
        format!("found no coordinate columns among {}: name them with --columns", listed())
    })?;
    if (1..coordinates.len()).any(|k| coordinates[..k].contains(&coordinates[k])) {
        return Err("a coordinate column is named twice".into());
    }
    let is = |k: usize, names: &[&str]| names.contains(&simplified(&headers[k]).as_str());
    if matches!(coordinates[..], [first, second] if is(first, &LATITUDES) && is(second, &LONGITUDES))
    {
        coordinates.swap(0, 1);
    }
    let is_geographic = matches!(coordinates[..], [first, second] if is(first, &LONGITUDES) && is(second, &LATITUDES));
    let space = options.space.unwrap_or(if is_geographic { Space::Sphere } else { Space::Flat });
    if space == Space::Sphere && coordinates.len() != 2 {
        return Err(format!(
            "a sphere needs a longitude and a latitude, not {} coordinates",
            coordinates.len()
        ));
    }
    let weight = match &options.weight {
        Some(name) => Some(require(headers, name)?),
        None if options.has_radii => {
            Some(first_of(headers, &RADII)?.ok_or("found no column `radius`: give --radius")?)
        }
        None => None,
    };
    let usual = || {
        NAMES
            .iter()
            .find_map(|name| find(headers, name).ok().flatten())
            .or_else(|| headers.iter().position(|header| simplified(header).ends_with("name")))
    };
    let name = options.name.as_ref().map(|name| require(headers, name)).transpose()?.or_else(usual);
    Ok(Columns { coordinates, space, name, weight })
}
