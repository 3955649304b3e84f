//! A link's free time, from a column of times or from its length and speed.

use super::columns::{Columns, OfWay, VDF_TIME};
use crate::roads::RoadOptions;
use crate::roads::context::Notes;
use crate::roads::gmns::Config;
use crate::roads::options::{length_unit, speed_unit, time_unit};
use crate::roads::periods::{HOUR, MINUTE};
use crate::roads::table::RoadTable;
use crate::source::Fault;
use crate::table::Row;
use std::collections::{BTreeMap, BTreeSet};
use vip_traffic::Link;

/// In metres.
const FOOT: f64 = 0.3048;
const KILOMETRE: f64 = 1000.0;

/// The median link is this many times as long as the straight line between its ends, on any real network.
const WINDING: std::ops::Range<f64> = 0.9..2.0;

pub(super) struct Times {
    /// The seconds in the network's unit of time, if anything declares it.
    unit: Option<f64>,
    /// For each column of times, the factor to that unit.
    factors: BTreeMap<usize, f64>,
    has_given_times: bool,
    /// The links whose time is their length over their speed, and the columns that those came from.
    by_speed: Vec<usize>,
    sources: [BTreeSet<usize>; 2],
}

/// The links whose free time is still their length over their speed, in whatever units those have.
#[derive(Default)]
pub(in crate::roads) struct Speeds {
    links: Vec<usize>,
    /// The metres in a unit of length, by the user or the header, and by `config.csv`.
    stated_length: Option<f64>,
    long_length: Option<f64>,
    short_length: Option<f64>,
    /// In metres a second.
    speed: Option<f64>,
    /// Where the header begins.
    offset: usize,
}

impl Times {
    pub(super) fn new(
        table: &RoadTable,
        columns: &Columns,
        options: &RoadOptions,
    ) -> Result<Self, Fault> {
        let mut units: Vec<(usize, Option<f64>)> = Vec::new();
        for k in columns.all(|way| &way.time) {
            let named = match options.time_unit {
                Some(given) => table.unit(k, time_unit, "").unwrap_or(None).or(Some(given)),
                None => table.unit(k, time_unit, "--time-unit")?,
            };
            units.push((k, named.or(table.headings[k].is(VDF_TIME).then_some(MINUTE))));
        }
        let unit = options
            .time_unit
            .or(units.iter().find_map(|own| own.1))
            .or(columns.is_gmns.then_some(MINUTE));
        let factor = |own: Option<f64>| own.zip(unit).map_or(1.0, |(own, unit)| own / unit);
        let factors = units.into_iter().map(|(k, own)| (k, factor(own))).collect();
        Ok(Self {
            unit,
            factors,
            has_given_times: false,
            by_speed: Vec::new(),
            sources: Default::default(),
        })
    }

    /// The time of the link at this `position`.
    pub(super) fn of_row(&mut self, row: &Row, own: &OfWay, position: usize) -> Result<f64, Fault> {
        if let Some(k) = row.first_filled(&own.time) {
            self.has_given_times = true;
            return Ok(row.number(k)? * self.factors[&k]);
        }
        let [length, speed] =
            [&own.length, &own.speed].map(|all| row.first_filled(all).or(all.first().copied()));
        let Some((length, speed)) = length.zip(speed) else {
            let blank = own.time.first().map(|&k| row.unexpected(k, "a number"));
            return Err(blank
                .unwrap_or_else(|| row.fault("no column has the time of this link's way back")));
        };
        self.by_speed.push(position);
        self.sources[0].insert(length);
        self.sources[1].insert(speed);
        match (row.number(length)?, row.number(speed)?) {
            (..0.0, _) => Err(row.unexpected(length, "a length of at least 0")),
            (_, ..=0.0) => Err(row.unexpected(speed, "a speed above 0")),
            (length, speed) => Ok(length / speed),
        }
    }

    /// The network's unit of time, and the links that are not yet in it.
    pub(super) fn finish(
        self,
        table: &RoadTable,
        columns: &Columns,
        config: &Config,
        options: &RoadOptions,
    ) -> Result<(Option<f64>, Speeds), Fault> {
        if self.by_speed.is_empty() {
            return Ok((self.unit, Speeds::default()));
        } else if self.has_given_times && self.unit.is_none() {
            return Err(table.fault("some links have a time and others a speed, so the times need a unit: give --time-unit"));
        }
        let common =
            |own: &BTreeSet<usize>, size: fn(&str) -> Result<f64, &'static str>, flag: &str| {
                let units: Vec<Option<f64>> =
                    own.iter().map(|&k| table.unit(k, size, flag)).collect::<Result<_, _>>()?;
                match units.iter().all(|unit| *unit == units[0]) {
                    true => Ok(units[0]),
                    false => Err(table.fault(format!(
                        "columns of the same kind have different units: give {flag} if they do not"
                    ))),
                }
            };
        let length = || common(&self.sources[0], length_unit, "--length-unit");
        let speed = || common(&self.sources[1], speed_unit, "--speed-unit");
        let is_aequilibrae = table.headings[columns.from].is(&["a_node"])
            && self.sources[0].iter().all(|&k| table.headings[k].is(&["distance"]));
        let speeds = Speeds {
            stated_length: options
                .length_unit
                .map_or_else(length, |own| Ok(Some(own)))?
                .or(is_aequilibrae.then_some(1.0)),
            speed: options.speed_unit.map_or_else(speed, |own| Ok(Some(own)))?.or(config.speed),
            long_length: config.long_length,
            short_length: config.short_length,
            offset: table.table.offset,
            links: self.by_speed,
        };
        Ok((self.unit.or(Some(MINUTE)), speeds))
    }
}

impl Speeds {
    /// Brings the times to a `unit` of so many seconds. `span` gives the metres between a link's ends, if the
    /// map tells.
    pub(in crate::roads) fn convert(
        &self,
        links: &mut [Link],
        unit: f64,
        span: impl Fn(usize) -> Option<f64>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        if self.links.is_empty() {
            return Ok(());
        }
        let ratio = |&k: &usize| Some(links[k].length / span(k)?).filter(|ratio| ratio.is_finite());
        let mut ratios: Vec<f64> = self.links.iter().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        let length = self.length(ratios.get(ratios.len() / 2).copied(), notes)?;
        let seconds = match (length, self.speed) {
            (Some(length), Some(speed)) => length / speed,
            // Miles go with miles an hour, and kilometres with kilometres an hour.
            (None, None) => HOUR,
            (Some(length), None) if length >= KILOMETRE => HOUR,
            (None, Some(speed))
                if speed * HOUR <= 2.0 * KILOMETRE && speed * HOUR > KILOMETRE / 2.0 =>
            {
                HOUR
            }
            (Some(_), None) => {
                return Err(self.fault(
                    "the speeds have no unit: give --speed-unit, such as km/h, mph or m/s",
                ));
            }
            (None, Some(_)) => {
                return Err(self.fault(
                    "the lengths have no unit: give --length-unit, such as m, km, ft or mi",
                ));
            }
        };
        self.links.iter().for_each(|&k| links[k].free_time *= seconds / unit);
        Ok(())
    }

    /// The metres in a unit of length, as far as that is declared, and borne out by the median `ratio` of a
    /// link's length to its span in metres.
    fn length(&self, ratio: Option<f64>, notes: &mut Notes) -> Result<Option<f64>, Fault> {
        let fits = |unit: &f64| ratio.is_some_and(|ratio| WINDING.contains(&(ratio * unit)));
        if self.stated_length.is_some() || self.long_length.is_some_and(|unit| fits(&unit)) {
            Ok(self.stated_length.or(self.long_length))
        } else if let Some(short) = self.short_length.filter(fits) {
            notes.push(self.fault(
                "the lengths are read in the `short_length` of config.csv: by the nodes' places, they cannot be in its `long_length`",
            ));
            Ok(Some(short))
        } else if [1.0, FOOT].iter().any(fits) {
            Err(self.fault(
                "by the nodes' places, the lengths are in metres or feet, which nothing declares: \
                 give --length-unit and --speed-unit, such as m and km/h",
            ))
        } else {
            Ok(self.long_length)
        }
    }

    fn fault(&self, cause: &str) -> Fault {
        Fault::new(self.offset, cause)
    }
}
