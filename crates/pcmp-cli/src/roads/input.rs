//! The files of a road network.

use crate::common::Common;
use crate::{deadline, runtime};
use anyhow::Result;
use clap::Args;
use pcmp_io::{RoadFiles, RoadInput, RoadOptions};
use std::path::PathBuf;

const HEADING: &str = "Further tables";

#[derive(Debug, Args)]
pub(super) struct Input {
    /// A GMNS folder, a TNTP net file, or a table with `from`, `to`, `capacity` and `free_time`
    net: PathBuf,
    /// The trips: a TNTP file, a matrix, or a table with `origin`, `destination` and `trips`
    /// [default: demand.csv in the network's folder]
    pub(super) trips: Option<PathBuf>,
    /// The nodes: a TNTP node file, or a table with `node` and any of `x`, `y`, `zone_id`, `node_type`
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    nodes: Option<PathBuf>,
    /// The vehicle classes: a table with `name`, `trips` (the name of a file in the table's folder), and
    /// any of `pce`, `toll_factor`, `value_of_time`
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    classes: Option<PathBuf>,
    /// Rules for turns: a table with `from`, `via`, `to` and `penalty`, which is `inf` for a ban
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    turns: Option<PathBuf>,
    #[command(flatten)]
    options: RoadOptions,
}

impl Input {
    /// All files that were read for these `files`.
    pub(super) fn paths<'a>(&'a self, files: &'a RoadFiles) -> impl Iterator<Item = &'a PathBuf> {
        let given = [&self.trips, &self.nodes, &self.classes, &self.turns].into_iter().flatten();
        given.chain([&self.net]).chain(files.opened())
    }

    pub(super) fn read(&self, trips: Option<&PathBuf>, common: &Common) -> Result<RoadFiles> {
        deadline::control(common.time_limit);
        let read = |path: Option<&PathBuf>| {
            path.map(|path| runtime::read_source(Some(path), common)).transpose()
        };
        let links = read(Some(&self.net).filter(|path| !path.is_dir()))?;
        let (trips, nodes) = (read(trips)?, read(self.nodes.as_ref())?);
        let (classes, turns) = (read(self.classes.as_ref())?, read(self.turns.as_ref())?);
        let mut input = RoadInput::default();
        (input.path, input.encoding) = (Some(self.net.as_path()), common.encoding.as_deref());
        (input.links, input.trips, input.nodes) = (links.as_ref(), trips.as_ref(), nodes.as_ref());
        (input.classes, input.turns) = (classes.as_ref(), turns.as_ref());
        Ok(RoadFiles::open(input, &self.options)?)
    }
}
