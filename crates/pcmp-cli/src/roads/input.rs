//! The files of a road network, and what they leave out.

use crate::common::Common;
use crate::runtime;
use anyhow::Result;
use clap::Args;
use pcmp_io::{RoadFiles, RoadOptions, TopRows};
use pcmp_model::MAX_MAGNITUDE;
use std::path::PathBuf;

const HEADING: &str = "The network";

#[derive(Debug, Args)]
pub(super) struct Input {
    /// The links: a TNTP net file, or a table with `from`, `to`, `capacity` and `free_time`
    net: PathBuf,
    /// The trips: a TNTP file, a matrix, or a table with `origin`, `destination` and `trips`
    trips: PathBuf,
    /// The nodes' places, for --plot: a TNTP node file, or a table with `node`, `x` and `y`
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    nodes: Option<PathBuf>,
    /// The time that a unit of toll is worth [default: the file's, or 0]
    #[arg(long, value_name = "F", value_parser = amount, allow_negative_numbers = true, help_heading = HEADING)]
    toll_factor: Option<f64>,
    /// The time that a unit of length is worth [default: the file's, or 0]
    #[arg(long, value_name = "F", value_parser = amount, allow_negative_numbers = true, help_heading = HEADING)]
    distance_factor: Option<f64>,
    /// The hours that the trips are spread over, by which capacities are multiplied [default: 1]
    #[arg(long, value_name = "H", value_parser = positive, allow_negative_numbers = true, help_heading = HEADING)]
    hours: Option<f64>,
    /// Make links of type 0 yield to those of type 1, with this capacity
    #[arg(long, value_name = "C", value_parser = positive, allow_negative_numbers = true, help_heading = HEADING)]
    yield_capacity: Option<f64>,
    /// Routes never pass through nodes with a lower number [default: the file's, or none]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    first_thru_node: Option<u64>,
    /// Multiply all trips
    #[arg(long, value_name = "F", value_parser = positive, allow_negative_numbers = true, help_heading = HEADING)]
    demand_factor: Option<f64>,
    /// The decimal mark, where a table leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = [".", ","], help_heading = HEADING)]
    decimal: Option<String>,
    /// What rows above a table's header are, where they look like data
    #[arg(long, value_name = "KIND", value_parser = ["data", "skip"], help_heading = HEADING)]
    top_rows: Option<String>,
}

impl Input {
    pub(super) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.net, &self.trips].into_iter().chain(&self.nodes)
    }

    pub(super) fn read(&self, common: &Common) -> Result<RoadFiles> {
        let net = runtime::read_source(Some(&self.net), common)?;
        let trips = runtime::read_source(Some(&self.trips), common)?;
        let mut files = RoadFiles::read(&net, &trips, &self.options())?;
        if let Some(path) = &self.nodes {
            files.read_nodes(&runtime::read_source(Some(path), common)?)?;
        }
        Ok(files)
    }

    fn options(&self) -> RoadOptions {
        let mut options = RoadOptions::default();
        options.toll_factor = self.toll_factor;
        options.distance_factor = self.distance_factor;
        options.hours = self.hours;
        options.yield_capacity = self.yield_capacity;
        options.first_thru_node = self.first_thru_node;
        options.demand_factor = self.demand_factor;
        options.decimal = self.decimal.as_ref().and_then(|mark| mark.chars().next());
        options.top_rows = self.top_rows.as_deref().and_then(TopRows::named);
        options
    }
}

pub(super) fn amount(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (0.0..=MAX_MAGNITUDE).contains(value));
    value.ok_or_else(|| format!("expected a number from 0 to {MAX_MAGNITUDE:e}"))
}

fn positive(text: &str) -> Result<f64, String> {
    amount(text).ok().filter(|&value| value > 0.0).ok_or_else(|| "expected a number above 0".into())
}
