//! Places from tables, as people save them.

mod angles;
mod columns;
pub(super) mod headers;
mod layout;

use super::features::{Collector, to_weight};
use super::origin::{System, is_on_globe};
use super::{PlaceOptions, Places, well_known};
use crate::cells::numbers;
use crate::cells::rows::Rows;
use crate::cells::spelling::simplified;
use crate::source::{Fault, Source};
use angles::{Angle, Axis};
use columns::Columns;
use headers::{NAMES, RADII};
use layout::Layout;
use ndarray::{Array1, array};
use pcmp_site::{Obstacle, Space};

/// A row of totals may be rounded to this share.
const TOTAL_ROUNDING: f64 = 1e-3;

pub(super) fn has_coordinates(text: &str, options: &PlaceOptions) -> bool {
    layout::find(text, options).is_ok()
}

struct Reader<'a> {
    layout: &'a Layout,
    options: &'a PlaceOptions,
    name: Option<usize>,
    weight: Option<usize>,
    decimal: char,
    system: System,
    /// The axis that comes first where both share a cell.
    first_axis: Axis,
    geometries: well_known::Reader,
    collector: Collector,
}

pub(super) fn read(source: &Source, options: &PlaceOptions) -> Result<Places, Fault> {
    let text = source.text();
    let layout = layout::find(text, options)?;
    let at_header = |cause: String| Fault::new(layout.offset, cause);
    let mut reader = Reader::new(&layout, options).map_err(at_header)?;
    reader.decimal = options.decimal.map_or_else(|| reader.decimal_mark(layout.data(text)), Ok)?;
    if let Columns::Pair(k) = layout.columns {
        reader.find_order(k, layout.data(text));
    }
    reader.add_rows(layout.data(text))?;

    let (system, coordinates) = match &layout.columns {
        Columns::Separate(columns, _) => {
            (reader.system, Some(columns.iter().map(|&k| layout.headers[k].clone()).collect()))
        }
        Columns::Pair(_) => (reader.system, None),
        Columns::Geometry(_) => (reader.geometries.system().map_err(at_header)?, None),
    };
    Ok(reader.collector.finish(source, system, coordinates, options))
}

impl<'a> Reader<'a> {
    fn new(layout: &'a Layout, options: &'a PlaceOptions) -> Result<Self, String> {
        let titles = &layout.headers;
        let system = match &layout.columns {
            Columns::Separate(columns, _)
                if options.space == Some(Space::Sphere) && columns.len() != 2 =>
            {
                return Err(format!(
                    "a sphere needs a longitude and a latitude, not {} coordinates",
                    columns.len()
                ));
            }
            Columns::Separate(_, system) => system.clone(),
            Columns::Pair(_) | Columns::Geometry(_) => System::UsuallyDegrees,
        };
        let weight = match &options.weight {
            Some(name) => Some(headers::require(titles, name)?),
            None if options.has_radii => Some(
                headers::first_of(titles, &RADII)?
                    .ok_or("found no column `radius`: give --radius")?,
            ),
            None => None,
        };
        let name = match &options.name {
            Some(name) => Some(headers::require(titles, name)?),
            None => NAMES
                .iter()
                .find_map(|name| headers::find(titles, name).ok().flatten())
                .or_else(|| titles.iter().position(|header| simplified(header).ends_with("name"))),
        };
        let mut collector = Collector::default();
        collector.warnings.extend(layout.warning.clone());
        let geometries = well_known::Reader::default();
        Ok(Self {
            layout,
            options,
            name,
            weight,
            decimal: '.',
            system,
            first_axis: Axis::Longitude,
            geometries,
            collector,
        })
    }

    /// The decimal mark of the first cell that shows it. Without one, `1,234` could be either.
    fn decimal_mark(&self, mut rows: Rows) -> Result<char, Fault> {
        let mut used: Vec<usize> = self.weight.into_iter().collect();
        if let Columns::Separate(columns, _) = &self.layout.columns {
            used.splice(..0, columns.iter().copied());
        }
        let mut doubt = None;
        while !used.is_empty() && rows.advance() {
            for cell in used.iter().map(|&k| rows.cell(k)).filter(|cell| cell.contains([',', '.']))
            {
                if let Some(mark) = numbers::evidence(cell) {
                    return Ok(mark);
                }
                if doubt.is_none() && cell.contains(',') {
                    doubt = numbers::doubt(cell).map(|cause| rows.fault(cause));
                }
            }
        }
        doubt.map_or(Ok('.'), Err)
    }

    /// Finds which coordinate comes first in column `k`: from its header, or else from its values.
    fn find_order(&mut self, k: usize, mut rows: Rows) {
        let header = &self.layout.headers[k];
        if let Some(axis) = headers::order_within(header) {
            self.first_axis = axis;
            self.system = System::Degrees;
            return;
        } else if simplified(header) == "xy" {
            self.system = System::Unknown;
            return;
        }
        let mut may_be_latitude = [true; 2];
        let mut has_letters = true;
        while rows.advance() {
            let Some(pair) = angles::pair(rows.cell(k)) else { continue };
            has_letters &= pair.iter().any(|angle| angle.axis.is_some());
            may_be_latitude = [0, 1].map(|j| may_be_latitude[j] && pair[j].degrees.abs() <= 90.0);
        }
        if has_letters {
            self.system = System::Degrees;
        } else if may_be_latitude[0] && self.options.space != Some(Space::Flat) {
            // That is the order of ISO 6709, and of maps on the web.
            self.first_axis = Axis::Latitude;
            if may_be_latitude[1] {
                self.collector.warnings.push(format!(
                    "`{header}` is taken to hold latitude and then longitude; call it `lat_lon` or `lon_lat` to say which"
                ));
            }
        }
    }

    fn add_rows(&mut self, mut rows: Rows) -> Result<(), Fault> {
        let mut sums: Option<Array1<f64>> = None;
        let mut totals = None;
        let mut first_fault = None;
        while rows.advance() {
            rows.check_quotes()?;
            self.warn_of_rows_in_quotes(&rows);
            match self.add_row(&rows) {
                Ok(Some(at)) => {
                    let is_total =
                        |sums: &Array1<f64>| self.collector.len() > 2 && is_total(&rows, &at, sums);
                    totals = sums.as_ref().is_some_and(is_total).then_some(rows.offset);
                    sums = Some(sums.map_or_else(|| at.clone(), |sums| sums + &at));
                }
                Ok(None) => {}
                Err(cause) if self.options.skips_bad_rows => {
                    self.collector.bad_rows.add(|| format!("line {}, where {cause}", rows.line));
                    first_fault
                        .get_or_insert_with(|| rows.fault(format!("no row can be used: {cause}")));
                }
                Err(cause) => {
                    return Err(
                        rows.fault(format!("{cause}; --skip-bad-rows leaves out such rows"))
                    );
                }
            }
            self.collector.advance();
        }
        if self.collector.len() == 0 {
            return Err(first_fault
                .unwrap_or(Fault::new(self.layout.offset, "there are no rows below the header")));
        }
        totals.map_or(Ok(()), |offset| {
            Err(Fault::new(offset, "this row holds the totals of those above: remove it"))
        })
    }

    /// Two stray quotes make a valid cell of all rows between them.
    fn warn_of_rows_in_quotes(&mut self, rows: &Rows) {
        let (Some(text), Columns::Separate(columns, _)) = (rows.run_on(), &self.layout.columns)
        else {
            return;
        };
        let is_row = |line: &str| {
            let cells: Vec<&str> = line.split(self.layout.delimiter()).collect();
            let is_number = |&k: &usize| {
                cells.get(k).is_some_and(|cell| numbers::parse(cell.trim(), self.decimal).is_some())
            };
            cells.len() >= self.layout.headers.len() && columns.iter().all(is_number)
        };
        let cause = "encloses lines that look like rows, and they are not read";
        if text.lines().skip(1).any(is_row)
            && !self.collector.warnings.iter().any(|known| known.ends_with(cause))
        {
            self.collector.warnings.push(format!("the quote on line {} {cause}", rows.line));
        }
    }

    /// Returns the row's point, if it has one in separate columns.
    fn add_row(&mut self, rows: &Rows) -> Result<Option<Array1<f64>>, String> {
        let width = self.layout.headers.len();
        if rows.cells().skip(width).any(|cell| !cell.is_empty()) {
            let counts =
                format!("this row has {} fields, but the header has {width}", rows.n_cells());
            return Err(format!("{counts}; a delimiter within a value needs quotes around it"));
        } else if self.layout.delimiter() == ' ' && rows.n_cells() < width {
            return Err(format!(
                "this row has {} fields, but the header has {width}",
                rows.n_cells()
            ));
        }
        let weight =
            self.weight.map_or(Ok(1.0), |k| to_weight(self.number(rows, k)?, self.options))?;
        let name = self.name.map(|k| rows.cell(k)).filter(|name| !name.is_empty());
        let name: Box<str> = name.map_or_else(|| format!("line {}", rows.line).into(), Into::into);
        let at = match self.layout.columns {
            Columns::Separate(ref columns, _) => self.separate(rows, columns)?,
            Columns::Pair(k) => self.pair(rows, k)?,
            Columns::Geometry(k) => {
                let cell = Some(rows.cell(k)).filter(|cell| !cell.is_empty());
                let within = |cause| format!("in `{}`, {cause}", self.layout.headers[k]);
                let geometry =
                    cell.map(|cell| self.geometries.parse(cell)).transpose().map_err(within)?;
                return self.collector.add_geometry(geometry, &name, weight).map(|()| None);
            }
        };
        let is_sphere = self
            .options
            .space
            .map_or(matches!(self.system, System::Degrees), |space| space == Space::Sphere);
        if is_sphere && !is_on_globe([at[0], at[1]].into()) {
            let place = format!("longitude {} and latitude {}", at[0], at[1]);
            return Err(format!(
                "{place} are not on the globe; for plane coordinates give --plane"
            ));
        }
        self.collector.add(Obstacle::point(at.clone()).with_weight(weight), name);
        Ok(Some(at))
    }

    fn number(&self, rows: &Rows, k: usize) -> Result<f64, String> {
        let header = &self.layout.headers[k];
        numbers::parse(rows.cell(k), self.decimal).ok_or_else(|| match rows.cell(k) {
            "" => format!("`{header}` is empty"),
            cell => format!(
                "`{header}` is `{cell:.40}`, not a number with the decimal mark `{}`",
                self.decimal
            ),
        })
    }

    fn separate(&self, rows: &Rows, columns: &[usize]) -> Result<Array1<f64>, String> {
        let has_angles =
            matches!(self.system, System::Degrees) || self.options.space == Some(Space::Sphere);
        let coordinate = |(position, &k): (usize, &usize)| {
            self.number(rows, k).or_else(|cause| {
                let cell = rows.cell(k);
                let own = if position == 0 { Axis::Longitude } else { Axis::Latitude };
                // A lone number with the other decimal mark is no angle.
                match angles::parse(cell)
                    .filter(|_| has_angles && numbers::evidence(cell).is_none())
                {
                    Some(Angle { axis: Some(axis), .. }) if axis != own => Err(format!(
                        "`{}` is `{cell:.40}`, which has the other coordinate's letter",
                        self.layout.headers[k]
                    )),
                    Some(angle) => Ok(angle.degrees),
                    None => Err(cause),
                }
            })
        };
        columns.iter().enumerate().map(coordinate).collect()
    }

    fn pair(&self, rows: &Rows, k: usize) -> Result<Array1<f64>, String> {
        let unusable = || {
            format!("`{}` is `{:.60}`, not two coordinates", self.layout.headers[k], rows.cell(k))
        };
        let [first, second] = angles::pair(rows.cell(k)).ok_or_else(unusable)?;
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

/// Sums alone are not enough: the last corner of a unit square is the sum of two others.
fn is_total(rows: &Rows, at: &Array1<f64>, sums: &Array1<f64>) -> bool {
    let is_label =
        |cell: &str| ["tot", "sum", "gesamt"].iter().any(|stem| cell.to_lowercase().contains(stem));
    at.iter().zip(sums).all(|(value, sum)| (value - sum).abs() <= TOTAL_ROUNDING * sum.abs())
        && rows.cells().any(is_label)
}
