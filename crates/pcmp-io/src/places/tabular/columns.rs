//! Which columns of a table hold the places.

use super::angles::{self, Axis};
use super::geometries;
use super::headers::{self, LATITUDES, LONGITUDES, find, first_of};
use crate::places::PlaceOptions;
use crate::places::origin::System;
use crate::table::numbers::is_number;
use crate::table::spelling::simplified;
use crate::table::{Head, units};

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

#[derive(Clone, Debug)]
pub(super) enum Columns {
    /// One for each coordinate; a longitude comes before its latitude.
    Separate(Vec<usize>, System),
    /// Both coordinates in one cell.
    Pair(usize),
    /// A geometry in WKT, WKB or GeoJSON.
    Geometry(usize),
}

/// A way to find the columns. It gives all that it finds.
type Finder = fn(&Head) -> Result<Vec<Columns>, String>;

/// The ways to find the columns, the surest first.
pub(super) fn finders(options: &PlaceOptions) -> [Finder; 5] {
    match options.is_region {
        true => [geometry, by_usual_names, by_words, by_names_with_units, pair],
        false => [by_usual_names, by_words, by_names_with_units, geometry, pair],
    }
}

/// Whether a cell holds one coordinate.
pub(super) fn is_coordinate(cell: &str) -> bool {
    is_number(cell) || angles::parse(cell).is_some()
}

impl Columns {
    pub(super) fn positions(&self) -> &[usize] {
        match self {
            Self::Separate(columns, _) => columns,
            Self::Pair(k) | Self::Geometry(k) => std::slice::from_ref(k),
        }
    }

    /// As `--columns` would name them.
    pub(super) fn names(&self, headers: &[String]) -> String {
        self.positions().iter().map(|&k| headers[k].as_str()).collect::<Vec<_>>().join(",")
    }
}

impl Head<'_> {
    fn any_cell(&self, k: usize, test: impl Fn(&str) -> bool) -> bool {
        self.rows.iter().any(|row| row.get(k).is_some_and(|cell| test(cell)))
    }

    /// Whether some row has a number or an angle in each of `columns`.
    fn bears_out(&self, columns: &[usize]) -> bool {
        let has_all = |row: &Vec<String>| {
            columns.iter().all(|&k| row.get(k).is_some_and(|cell| is_coordinate(cell)))
        };
        self.rows.iter().any(has_all)
    }

    /// Whether this row is rather a title that happens to name the `columns`: it has no values under its
    /// words, or a wider row of words follows it.
    pub(super) fn is_title(&self, columns: &Columns) -> bool {
        match columns {
            Columns::Separate(columns, _) => self.is_spaced && !self.bears_out(columns),
            _ => {
                let has_digit = |cell: &String| cell.contains(|c: char| c.is_ascii_digit());
                let is_header = |row: &Vec<String>| {
                    row.len() > self.headers.len() && !row.iter().any(has_digit)
                };
                self.is_spaced || self.rows.first().is_some_and(is_header)
            }
        }
    }

    /// The axis that a column's letters for the hemispheres show.
    fn axis(&self, k: usize) -> Option<Axis> {
        self.rows.iter().find_map(|row| angles::parse(row.get(k)?)?.axis)
    }

    /// The columns with what their headers or their cells say of them.
    fn separate(&self, mut columns: Vec<usize>) -> Columns {
        let ([first, second] | [first, second, _]) = columns[..] else {
            return Columns::Separate(columns, System::Numbers);
        };
        let names = [first, second].map(|k| self.headers[k].clone());
        let has_height = columns.len() == 3;
        let first_axis = match (headers::geographic_pairs(&names).first(), self.axis(first)) {
            (Some(pair), _) => Some(if pair[0] == 0 { Axis::Longitude } else { Axis::Latitude }),
            (None, own) => own.filter(|&own| self.axis(second).is_some_and(|other| other != own)),
        };
        if first_axis == Some(Axis::Latitude) {
            columns.swap(0, 1);
        }
        let system = match simplified(units::split(&names[0]).0).as_str() {
            _ if first_axis.is_some() && !has_height => System::Degrees,
            _ if first_axis.is_some() => System::Unknown,
            "e" | "n" | "east" | "north" | "easting" | "northing" => System::Grid,
            name if numbered(name, 'x').is_some() => System::Numbers,
            name if has_height && !PLANE.iter().any(|usual| usual[0] == name) => System::Numbers,
            _ => System::Unknown,
        };
        Columns::Separate(columns, system)
    }
}

/// The number in a name such as `x12`, which begins with this `letter`.
fn numbered(name: &str, letter: char) -> Option<usize> {
    name.strip_prefix(letter)?.parse().ok()
}

/// The columns that the user has named, if the header has them all.
pub(super) fn named(head: &Head, names: &[String]) -> Result<Option<Columns>, String> {
    let found = names.iter().map(|name| find(head.headers, name.trim()));
    let Some(columns) = found.collect::<Result<Option<Vec<usize>>, String>>()? else {
        return Ok(None);
    };
    if (1..columns.len()).any(|k| columns[..k].contains(&columns[k])) {
        return Err("a coordinate column is named twice".into());
    }
    let is_pair = |cell: &str| !is_number(cell) && angles::pair(cell).is_some();
    Ok(Some(match columns[..] {
        [k] if head.any_cell(k, geometries::begins) => Columns::Geometry(k),
        [k] if head.any_cell(k, is_pair) => Columns::Pair(k),
        _ => head.separate(columns),
    }))
}

fn by_usual_names(head: &Head) -> Result<Vec<Columns>, String> {
    usual_sets(head, head.headers)
}

/// As in `x_m` and `easting_ft`.
fn by_names_with_units(head: &Head) -> Result<Vec<Columns>, String> {
    usual_sets(head, &headers::without_units(head.headers))
}

fn usual_sets(head: &Head, headers: &[String]) -> Result<Vec<Columns>, String> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    if let Some(pair) = first_of(headers, &LONGITUDES)?.zip(first_of(headers, &LATITUDES)?) {
        sets.push(vec![pair.0, pair.1]);
    }
    for [x, y, z] in PLANE {
        if let Some(pair) = find(headers, x)?.zip(find(headers, y)?) {
            let height = if z.is_empty() { None } else { find(headers, z)? };
            sets.push([pair.0, pair.1].into_iter().chain(height).collect());
        }
    }
    let with_letter = |letter: char| {
        let number =
            |(k, header): (usize, &String)| Some((numbered(&simplified(header), letter)?, k));
        let mut found: Vec<(usize, usize)> =
            headers.iter().enumerate().filter_map(number).collect();
        found.sort_unstable();
        found
    };
    // A design may have dropped some factors, and `y1` may be its response.
    let (factors, others) = (with_letter('x'), with_letter('y'));
    if let Some(twice) = factors.windows(2).find(|two| two[0].0 == two[1].0) {
        return Err(format!("several columns are called `x{}`", twice[0].0));
    } else if factors
        .first()
        .is_some_and(|first| first.0 == 1 || (factors.len() > 1 && sets.is_empty()))
    {
        sets.push(factors.iter().map(|factor| factor.1).collect());
        // With as many of each, they may be the ends of segments.
        if factors.len() <= 2 && factors.iter().map(|own| own.0).eq(others.iter().map(|own| own.0))
        {
            sets.push(vec![factors[0].1, others[0].1]);
        }
    }
    Ok(sets.into_iter().map(|set| head.separate(set)).collect())
}

fn by_words(head: &Head) -> Result<Vec<Columns>, String> {
    let pairs = headers::geographic_pairs(head.headers).into_iter();
    Ok(pairs.filter(|pair| head.bears_out(pair)).map(|pair| head.separate(pair.into())).collect())
}

pub(super) fn geometry(head: &Head) -> Result<Vec<Columns>, String> {
    // Under another delimiter, a geometry is cut short or has its neighbours attached.
    let is_whole = |cell: &str| {
        geometries::begins(cell) && geometries::parse(cell, &mut Default::default()).is_ok()
    };
    let holds_geometries = |&k: &usize| {
        let name = simplified(&head.headers[k]);
        let is_named =
            ["wkt", "wkb", "geometry", "geom", "thegeom", "geojson"].contains(&name.as_str());
        (is_named && head.any_cell(k, geometries::begins)) || head.any_cell(k, is_whole)
    };
    Ok((0..head.headers.len()).filter(holds_geometries).map(Columns::Geometry).collect())
}

fn pair(head: &Head) -> Result<Vec<Columns>, String> {
    let holds_pairs = |&k: &usize| {
        let is_named = headers::names_a_pair(&head.headers[k]);
        let is_sure = headers::order_within(&head.headers[k]).is_some();
        head.any_cell(k, |cell| {
            angles::pair(cell).is_some_and(|pair| {
                pair[1].axis.is_some() || is_sure || (is_named && !is_number(cell))
            })
        })
    };
    Ok((0..head.headers.len()).filter(holds_pairs).map(Columns::Pair).collect())
}

/// Whether `header` is a usual name of a map's first coordinate.
pub(in crate::places) fn names_plane(header: &str) -> bool {
    let name = simplified(units::split(header).0);
    PLANE.iter().any(|usual| usual[0] == name)
}
