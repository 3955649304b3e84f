//! Which columns of a table hold the places.

use super::angles::{self, Axis};
use super::headers::{self, LATITUDES, LONGITUDES, find, first_of};
use crate::cells::numbers::is_number;
use crate::cells::spelling::simplified;
use crate::places::origin::System;
use crate::places::{PlaceOptions, well_known};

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
    /// A geometry in well-known text.
    Geometry(usize),
}

/// A row that may be the header, with the first rows below it.
pub(super) struct Head<'a> {
    pub(super) headers: &'a [String],
    pub(super) rows: &'a [&'a [String]],
}

/// A way to find the columns. An error says that there are too many.
pub(super) type Finder = fn(&Head) -> Result<Option<Columns>, String>;

/// The ways to find the columns, the surest first.
pub(super) fn finders(options: &PlaceOptions) -> [Finder; 4] {
    match options.is_region {
        true => [geometry, by_usual_names, by_words, pair],
        false => [by_usual_names, by_words, geometry, pair],
    }
}

impl Head<'_> {
    fn any_cell(&self, k: usize, test: impl Fn(&str) -> bool) -> bool {
        self.rows.iter().any(|row| row.get(k).is_some_and(|cell| test(cell)))
    }

    /// Whether some row has a number or an angle in each of `columns`.
    pub(super) fn bears_out(&self, columns: &Columns) -> bool {
        let Columns::Separate(columns, _) = columns else { return true };
        let is_value = |cell: &String| is_number(cell) || angles::parse(cell).is_some();
        self.rows.iter().any(|row| columns.iter().all(|&k| row.get(k).is_some_and(is_value)))
    }

    /// The axis that a column's letters for the hemispheres show.
    fn axis(&self, k: usize) -> Option<Axis> {
        self.rows.iter().find_map(|row| angles::parse(row.get(k)?)?.axis)
    }

    /// The columns with what their headers or their cells say of them.
    fn separate(&self, columns: Vec<usize>) -> Columns {
        let [first, second] = columns[..] else {
            return Columns::Separate(columns, System::Numbers);
        };
        let names = [first, second].map(|k| self.headers[k].clone());
        let is_swapped = match (
            headers::geographic_pairs(&names).first(),
            self.axis(first),
            self.axis(second),
        ) {
            (Some(pair), ..) => pair[0] == 1,
            (None, Some(one), Some(other)) if one != other => one == Axis::Latitude,
            _ => {
                let system = match simplified(&names[0]).as_str() {
                    "e" | "n" | "east" | "north" | "easting" | "northing" => System::Grid,
                    "x0" | "x1" => System::Numbers,
                    _ => System::Unknown,
                };
                return Columns::Separate(columns, system);
            }
        };
        Columns::Separate(if is_swapped { vec![second, first] } else { columns }, System::Degrees)
    }

    /// The only one of `sets`.
    fn only(&self, mut sets: Vec<Vec<usize>>) -> Result<Option<Columns>, String> {
        let show = |set: &[usize]| {
            set.iter().map(|&k| self.headers[k].as_str()).collect::<Vec<_>>().join(",")
        };
        match &sets[..] {
            [first, second, ..] => Err(format!(
                "both `{}` and `{}` look like coordinates: choose with --columns",
                show(first),
                show(second)
            )),
            _ => Ok(sets.pop().map(|set| self.separate(set))),
        }
    }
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
        [k] if head.any_cell(k, well_known::begins) => Columns::Geometry(k),
        [k] if head.any_cell(k, is_pair) => Columns::Pair(k),
        _ => head.separate(columns),
    }))
}

fn by_usual_names(head: &Head) -> Result<Option<Columns>, String> {
    let headers = head.headers;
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
    let numbered = (1..).map_while(|k| find(headers, &format!("x{k}")).transpose());
    let numbered = numbered.collect::<Result<Vec<_>, _>>()?;
    if !numbered.is_empty() {
        sets.push(find(headers, "x0").ok().flatten().into_iter().chain(numbered).collect());
    }
    head.only(sets)
}

fn by_words(head: &Head) -> Result<Option<Columns>, String> {
    let pairs = headers::geographic_pairs(head.headers).into_iter().map(Vec::from);
    head.only(pairs.filter(|pair| head.bears_out(&head.separate(pair.clone()))).collect())
}

fn geometry(head: &Head) -> Result<Option<Columns>, String> {
    // Under another delimiter, a geometry is cut short or has its neighbours attached.
    let is_whole =
        |cell: &str| well_known::begins(cell) && well_known::Reader::default().parse(cell).is_ok();
    let is_named = |k: usize| {
        ["wkt", "geometry", "geom", "thegeom"].contains(&simplified(&head.headers[k]).as_str())
    };
    let columns = || 0..head.headers.len();
    let named = columns().find(|&k| is_named(k) && head.any_cell(k, well_known::begins));
    Ok(named.or_else(|| columns().find(|&k| head.any_cell(k, is_whole))).map(Columns::Geometry))
}

fn pair(head: &Head) -> Result<Option<Columns>, String> {
    let holds_pairs = |&k: &usize| {
        let is_named = headers::names_a_pair(&head.headers[k]);
        let is_sure = headers::order_within(&head.headers[k]).is_some();
        head.any_cell(k, |cell| {
            angles::pair(cell).is_some_and(|pair| {
                pair[1].axis.is_some() || is_sure || (is_named && !is_number(cell))
            })
        })
    };
    Ok((0..head.headers.len()).find(holds_pairs).map(Columns::Pair))
}
