//! What the user says about a road network. The command's flags and Python's keywords are both these fields.

use crate::table::spelling::{letters, simplified};
use crate::table::units::Unit;
use crate::table::{Answers, TopRows};
use clap::{Args, ValueEnum};
use pcmp_model::MAX_MAGNITUDE;
use vip_traffic::design::Lever;

const MODEL: &str = "The model";
const READING: &str = "Where the files leave a doubt";

/// What a column of capacities counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum CapacityBasis {
    /// One lane
    PerLane,
    /// All lanes of one direction
    PerLink,
}

/// What the rows of a matrix of trips are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum MatrixRows {
    /// Where trips begin
    Origins,
    /// Where trips end
    Destinations,
}

/// What the files leave out. A value given here overrides what a file says. Units are kept as their size in
/// metres, metres a second, and seconds.
#[derive(Clone, Debug, Default, PartialEq, Args)]
#[command(allow_negative_numbers = true, about = None, long_about = None)]
#[non_exhaustive]
pub struct RoadOptions {
    /// The time that one unit of toll is worth, for classes that do not give their own factor
    #[arg(long, value_name = "F", value_parser = amount, help_heading = MODEL)]
    pub toll_factor: Option<f64>,
    /// The time that one unit of length is worth, for classes that do not give their own factor; by default
    /// the value in a TNTP file, or 0
    #[arg(long, value_name = "F", value_parser = amount, help_heading = MODEL)]
    pub distance_factor: Option<f64>,
    /// The hours that the trips are spread over, by which capacities are multiplied; 1 by default
    #[arg(long, value_name = "H", value_parser = positive, help_heading = MODEL)]
    pub hours: Option<f64>,
    /// Make links of type 0 yield to those of type 1, with this capacity
    #[arg(long, value_name = "C", value_parser = positive, help_heading = MODEL)]
    pub yield_capacity: Option<f64>,
    /// Multiply all trips by this factor
    #[arg(long, value_name = "F", value_parser = positive, help_heading = MODEL)]
    pub demand_factor: Option<f64>,
    /// Routes never pass through nodes whose number is below this; by default the value in a TNTP file
    #[arg(long, value_name = "N", help_heading = MODEL)]
    pub first_thru_node: Option<u64>,
    /// Routes never pass through a zone
    #[arg(long, help_heading = MODEL)]
    pub block_zones: bool,
    /// Routes may pass through nodes that the tables mark as centroids
    #[arg(long, conflicts_with = "block_zones", help_heading = MODEL)]
    pub pass_zones: bool,
    /// The trips of a zone with several nodes begin and end at any of them
    #[arg(long, help_heading = MODEL)]
    pub connect_zones: bool,
    /// Leave out the trips that have no route, and count them
    #[arg(long, help_heading = MODEL)]
    pub skip_unreachable: bool,
    /// If there are no classes: the use, such as `auto`, that a link must allow for the trips to take it
    #[arg(long = "use", value_name = "NAME", help_heading = READING)]
    pub usage: Option<String>,
    /// Whether a capacity is for one lane or for all, in a table that also gives the number of lanes
    #[arg(long, value_name = "BASIS", help_heading = READING)]
    pub capacity: Option<CapacityBasis>,
    /// The unit of the lengths, such as m, km, ft or mi
    #[arg(long, value_name = "UNIT", value_parser = length_unit, help_heading = READING)]
    pub length_unit: Option<f64>,
    /// The unit of the speeds, such as km/h, mph or m/s
    #[arg(long, value_name = "UNIT", value_parser = speed_unit, help_heading = READING)]
    pub speed_unit: Option<f64>,
    /// The unit of the times, such as s, min or h
    #[arg(long, value_name = "UNIT", value_parser = time_unit, help_heading = READING)]
    pub time_unit: Option<f64>,
    /// Whether the rows of a matrix of trips are origins or destinations
    #[arg(long, value_name = "KIND", help_heading = READING)]
    pub matrix_rows: Option<MatrixRows>,
    /// Add up the entries for the same pair of zones
    #[arg(long, help_heading = READING)]
    pub add_repeats: bool,
    /// Accept TNTP links with fewer fields than the others, and take the missing fields to be the last ones
    #[arg(long, help_heading = READING)]
    pub short_rows: bool,
    /// Leave out these columns, TNTP tags or GMNS tables; `movement.capacity` is a column of one table
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = READING)]
    pub ignore: Vec<String>,
    /// The decimal mark, `.` or `,`
    #[arg(long, value_name = "MARK", value_parser = decimal_mark, help_heading = READING)]
    pub decimal: Option<char>,
    /// Whether to read or skip rows above a table's header that look like data
    #[arg(long, value_name = "KIND", help_heading = READING)]
    pub top_rows: Option<TopRows>,
}

impl RoadOptions {
    pub(super) fn answers(&self) -> Answers {
        Answers { decimal: self.decimal, top_rows: self.top_rows }
    }

    /// Whether `name` is to be left out, in any table or in the one with this `role`.
    pub(super) fn ignores(&self, role: &str, name: &str) -> bool {
        let name = simplified(name);
        let mut given = self.ignore.iter().map(|own| simplified(own));
        given.any(|own| own == name || own == letters(role) + &name)
    }
}

/// What holds for the measures whose rows do not say.
#[derive(Clone, Debug, Default, PartialEq, Args)]
#[command(allow_negative_numbers = true, about = None, long_about = None)]
#[non_exhaustive]
pub struct MeasureOptions {
    /// Whether the rows set a `toll` or add `capacity`; by default, a row with a price adds capacity
    #[arg(long, value_parser = lever)]
    pub lever: Option<Lever>,
    /// The largest toll or added capacity, for rows without a bound of their own
    #[arg(long, value_name = "Y", value_parser = amount)]
    pub upper: Option<f64>,
    /// The investment is price * amount^P, for rows without a power of their own; 1 by default
    #[arg(long, value_name = "P", value_parser = amount)]
    pub power: Option<f64>,
    /// Multiply all prices, to bring them to the units of the total time
    #[arg(long, value_name = "F", value_parser = amount)]
    pub price_factor: Option<f64>,
}

fn amount(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (0.0..=MAX_MAGNITUDE).contains(value));
    value.ok_or_else(|| format!("expected a number from 0 to {MAX_MAGNITUDE:e}"))
}

fn positive(text: &str) -> Result<f64, &'static str> {
    amount(text).ok().filter(|&value| value > 0.0).ok_or("expected a number above 0")
}

fn decimal_mark(text: &str) -> Result<char, &'static str> {
    text.parse().ok().filter(|mark| matches!(mark, '.' | ',')).ok_or("expected `.` or `,`")
}

pub(super) fn lever(text: &str) -> Result<Lever, &'static str> {
    Lever::named(&text.to_lowercase()).ok_or("expected `toll` or `capacity`")
}

/// The metres in a unit of length.
pub(super) fn length_unit(text: &str) -> Result<f64, &'static str> {
    Unit::named(text).factor_to(&Unit::METRE).ok_or("expected a unit such as m, km, ft or mi")
}

/// The seconds in a unit of time.
pub(super) fn time_unit(text: &str) -> Result<f64, &'static str> {
    Unit::named(text).factor_to(&Unit::Time(1.0)).ok_or("expected a unit such as s, min or h")
}

/// The metres a second in a unit of speed.
pub(super) fn speed_unit(text: &str) -> Result<f64, &'static str> {
    let text = text.to_lowercase().replace('_', " ");
    let ratio = match letters(&text).as_str() {
        "mph" => Some(("mi", "h")),
        "kph" | "kmh" | "kmph" => Some(("km", "h")),
        "mps" => Some(("m", "s")),
        "fps" => Some(("ft", "s")),
        _ => text.split_once('/').or_else(|| text.split_once(" per ")),
    };
    let speed =
        ratio.and_then(|(length, time)| Some(length_unit(length).ok()? / time_unit(time).ok()?));
    speed.ok_or("expected a unit such as km/h, mph or m/s")
}
