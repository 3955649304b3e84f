//! Places from tables, as people save them.

mod angles;
mod columns;
pub(super) mod geometries;
pub(super) mod headers;
mod layout;
mod pairs;
mod scales;
mod systems;

pub use angles::Axis;

pub(super) use columns::names_plane;

use super::crs::Declaration;
use super::features::{Collector, MAX_OBSTACLES, to_weight};
use super::notes::Note;
use super::origin::{System, is_on_globe};
use super::{PlaceOptions, Places};
use crate::source::{Fault, Source};
use crate::table::spelling::simplified;
use crate::table::{Row, Table, Usage, numbers};
use angles::Angle;
use columns::Columns;
use geo::Geometry;
use headers::{NAMES, RADII};
use layout::{Failure, Layout};
use ndarray::{Array1, array};
use pcmp_site::{Obstacle, Space};
use scales::Scales;
use systems::SystemColumns;

pub(super) fn has_coordinates(text: &str, options: &PlaceOptions) -> bool {
    !matches!(layout::find(text, options), Err(Failure::NoCoordinates(_)))
}

struct Reader<'a> {
    table: &'a Table<'a>,
    layout: &'a Layout,
    options: &'a PlaceOptions,
    name: Option<usize>,
    weight: Option<usize>,
    scales: Scales,
    /// The axis that comes first where both share a cell.
    first_axis: Axis,
    system_columns: SystemColumns,
    declaration: Declaration,
    collector: Collector,
}

pub(super) fn read(source: &Source, options: &PlaceOptions) -> Result<Places, Fault> {
    let (mut table, layout) = layout::find(source.text(), options)
        .map_err(|(Failure::Doubt(fault) | Failure::NoCoordinates(fault))| fault)?;
    table.limit_lines(MAX_OBSTACLES)?;
    let weight = weight_column(&table.headers, options).map_err(|cause| table.fault(cause))?;
    table.prepare(usage(&layout.columns, weight, options), options.answers())?;
    let mut reader = Reader::new(&table, &layout, weight, options)?;
    reader.add_rows()?;

    let Reader { scales, declaration, collector, .. } = reader;
    let system = System::declared_or(declaration.crs, scales.system);
    let names = matches!(layout.columns, Columns::Separate(..)).then_some(scales.names);
    let mut places = collector.finish(source, system, names, options);
    places.origin.stated_unit = scales.unit;
    Ok(places)
}

fn weight_column(titles: &[String], options: &PlaceOptions) -> Result<Option<usize>, String> {
    match &options.weight {
        Some(name) => headers::require(titles, name).map(Some),
        None if options.has_radii => match headers::first_of(titles, &RADII)? {
            None => headers::first_of(&headers::without_units(titles), &RADII)?
                .ok_or_else(|| "found no column `radius`: give --radius".into())
                .map(Some),
            found => Ok(found),
        },
        None => Ok(None),
    }
}

fn usage(columns: &Columns, weight: Option<usize>, options: &PlaceOptions) -> Usage {
    let required = columns.positions().to_vec();
    let mut usage = Usage::of_numbers(required.clone(), weight.into_iter().collect());
    match columns {
        Columns::Separate(_, system) => {
            usage.is_value = columns::is_coordinate;
            usage.numeric.splice(..0, required.iter().copied());
            let is_stated = |space: Space| space == Space::Sphere;
            if options.space.map_or(matches!(system, System::Degrees), is_stated) {
                usage.small = required.into_iter().take(2).collect();
            }
        }
        Columns::Pair(_) => usage.is_value = |cell| angles::pair(cell).is_some(),
        Columns::Geometry(_) => usage.is_value = geometries::begins,
    }
    usage
}

impl<'a> Reader<'a> {
    fn new(
        table: &'a Table<'a>,
        layout: &'a Layout,
        weight: Option<usize>,
        options: &'a PlaceOptions,
    ) -> Result<Self, Fault> {
        let at_header = |cause: String| table.fault(cause);
        let titles = &table.headers;
        let own_titles: Vec<String> =
            layout.columns.positions().iter().map(|&k| titles[k].clone()).collect();
        let mut declaration = Declaration::default();
        let mut codes = own_titles.iter().filter_map(|title| Note::of(title).code);
        codes.try_for_each(|code| declaration.add(&code)).map_err(at_header)?;
        let (first_axis, system) = match &layout.columns {
            Columns::Separate(columns, System::Numbers)
                if options.space == Some(Space::Sphere) && columns.len() != 2 =>
            {
                return Err(at_header(format!(
                    "a sphere needs a longitude and a latitude, not {} coordinates",
                    columns.len()
                )));
            }
            Columns::Separate(_, system) => (Axis::Longitude, system.clone()),
            Columns::Pair(k) => pairs::order(table, *k, options)?,
            Columns::Geometry(k) => (Axis::Longitude, geometry_system(table, *k)?),
        };
        let scales = match layout.columns {
            Columns::Separate(..) if !options.ignores_units => {
                Scales::of(own_titles, system).map_err(at_header)?
            }
            _ => Scales::as_written(own_titles, system),
        };
        let name = match &options.name {
            Some(name) => Some(headers::require(titles, name).map_err(at_header)?),
            None => NAMES
                .iter()
                .find_map(|name| headers::find(titles, name).ok().flatten())
                .or_else(|| titles.iter().position(|header| simplified(header).ends_with("name"))),
        };
        let mut collector = Collector::default();
        weight.map(|k| collector.note_weight_key(&titles[k])).transpose().map_err(at_header)?;
        // Beside longitude and latitude, a column of systems is about other columns.
        let is_degrees = matches!(scales.system, System::Degrees);
        let system_columns = SystemColumns::among(if is_degrees { &[] } else { titles });
        Ok(Self {
            table,
            layout,
            options,
            name,
            weight,
            scales,
            first_axis,
            system_columns,
            declaration,
            collector,
        })
    }

    fn add_rows(&mut self) -> Result<(), Fault> {
        let mut first_fault = None;
        let mut row = self.table.rows();
        while row.advance()? {
            match self.add_row(&row) {
                Ok(at) => self.check_other_columns(&row, at).map_err(|cause| row.fault(cause))?,
                Err(cause) if self.options.skips_bad_rows => {
                    self.collector.bad_rows.add(|| format!("line {}, where {cause}", row.line()));
                    first_fault
                        .get_or_insert_with(|| row.fault(format!("no row can be used: {cause}")));
                }
                Err(cause) => {
                    return Err(row.fault(format!("{cause}; --skip-bad-rows leaves out such rows")));
                }
            }
            self.collector.advance();
        }
        match self.collector.len() {
            0 => Err(first_fault.unwrap_or(self.table.fault("there are no rows below the header"))),
            _ => Ok(()),
        }
    }

    /// Refuses a row whose other columns contradict its point `at`, or the rows above it.
    fn check_other_columns(&mut self, row: &Row, at: Option<Array1<f64>>) -> Result<(), String> {
        self.system_columns.declare(row, &mut self.declaration)?;
        let Some(at) = at.as_ref().and_then(|at| at.as_slice()) else { return Ok(()) };
        if self.options.space.is_none() {
            self.system_columns.check_zone(row, at)?;
        }
        let cells = self.layout.rivals.iter().map(|rival| (rival, row.text(rival.positions()[0])));
        for (rival, cell) in cells.filter(|own| !own.1.is_empty()) {
            let columns = self.layout.columns.positions().iter();
            let agrees = |(own, (&k, written)): (f64, (&usize, &f64))| {
                (own - written).abs() <= numbers::last_digit(row.text(k))
            };
            match geometries::parse(cell, &mut self.declaration) {
                Ok(Geometry::Point(point))
                    if [point.x(), point.y()].into_iter().zip(columns.zip(at)).all(agrees) => {}
                _ => {
                    let choices = [&self.layout.columns, rival];
                    return Err(layout::two_choices(choices, &self.table.headers, self.options));
                }
            }
        }
        Ok(())
    }

    /// Returns the row's point, unless it has a geometry.
    fn add_row(&mut self, row: &Row) -> Result<Option<Array1<f64>>, String> {
        row.check_width()?;
        let number = |k: usize| row.number(k).map_err(|fault| fault.message);
        let weight = self.weight.map_or(Ok(1.0), |k| to_weight(number(k)?, self.options))?;
        let name = self.name.map(|k| row.text(k)).filter(|name| !name.is_empty());
        let name: Box<str> = name.map_or_else(|| format!("line {}", row.line()).into(), Into::into);
        let at = match self.layout.columns {
            Columns::Separate(ref columns, _) => (0..columns.len())
                .map(|j| self.coordinate(row, columns[j], j))
                .collect::<Result<_, _>>()?,
            Columns::Pair(k) => self.pair(row, k)?,
            Columns::Geometry(k) => {
                let cell = Some(row.text(k)).filter(|cell| !cell.is_empty());
                let within = |cause| format!("in `{}`, {cause}", self.table.headers[k]);
                let geometry = cell.map(|cell| geometries::parse(cell, &mut self.declaration));
                let geometry = geometry.transpose().map_err(within)?;
                return self.collector.add_geometry(geometry, &name, weight).map(|()| None);
            }
        };
        let has_degrees = matches!(self.scales.system, System::Degrees);
        let is_sphere = self.options.space.map_or(has_degrees, |space| space == Space::Sphere);
        if is_sphere && self.declaration.crs.is_none() && !is_on_globe([at[0], at[1]].into()) {
            let place = format!("longitude {} and latitude {}", at[0], at[1]);
            return Err(format!(
                "{place} are not on the globe; for plane coordinates give --plane"
            ));
        }
        self.collector.add(Obstacle::point(at.clone()).with_weight(weight), name);
        Ok(Some(at))
    }

    /// The coordinate at `position`, from column `k`.
    fn coordinate(&self, row: &Row, k: usize, position: usize) -> Result<f64, String> {
        let (cell, header) = (row.text(k), &self.table.headers[k]);
        let factor = self.scales.factors[position];
        let value = match row.number(k) {
            Ok(value) => value,
            Err(fault) => {
                let has_angles = matches!(self.scales.system, System::Degrees)
                    || self.options.space == Some(Space::Sphere);
                let own = if position == 0 { Axis::Longitude } else { Axis::Latitude };
                // A lone number with the other decimal mark is no angle.
                match angles::parse(cell)
                    .filter(|_| has_angles && numbers::evidence(cell).is_none())
                {
                    Some(Angle { axis: Some(axis), degrees }) if axis == own => return Ok(degrees),
                    Some(Angle { axis: Some(_), .. }) => {
                        return Err(format!(
                            "`{header}` is `{cell:.40}`, which has the other coordinate's letter"
                        ));
                    }
                    Some(angle) if factor.abs() == 1.0 => angle.degrees,
                    _ => return Err(fault.message),
                }
            }
        };
        if factor < 0.0 && value < 0.0 {
            return Err(format!(
                "`{cell:.40}` under `{header}` could be on either side: drop the signs, \
                 or give --ignore-units if negative numbers are west and south"
            ));
        }
        Ok(value * factor)
    }

    fn pair(&self, row: &Row, k: usize) -> Result<Array1<f64>, String> {
        let unusable = || row.unexpected(k, "two coordinates").message;
        let [first, second] = angles::pair(row.text(k)).ok_or_else(unusable)?;
        let is_swapped = match (first.axis, second.axis) {
            (Some(one), Some(other)) if one == other => return Err(unusable()),
            (Some(axis), _) => axis == Axis::Latitude,
            (_, Some(axis)) => axis == Axis::Longitude,
            (None, None) => self.first_axis == Axis::Latitude,
        };
        Ok(if is_swapped {
            array![second.degrees, first.degrees]
        } else {
            array![first.degrees, second.degrees]
        })
    }
}

/// What the geometries in column `k` are in, unless they declare it.
fn geometry_system(table: &Table, k: usize) -> Result<System, Fault> {
    let mut row = table.rows();
    while row.advance()? && row.text(k).is_empty() {}
    Ok(if row.text(k).starts_with('{') { System::UsuallyDegrees } else { System::Unknown })
}
