//! The files that an assignment or a design writes.

use crate::files::Files;
use crate::presenter::Presenter;
use crate::runtime;
use anyhow::{Result, ensure};
use clap::Args;
use pcmp_io::{OutputFile, RoadFiles, RoadTables};
use pcmp_run::Answer;
use std::io::{self, Write};
use std::path::PathBuf;

const HEADING: &str = "Files to write";

#[derive(Debug, Args)]
pub(super) struct Output {
    /// Write each link's flow, time and cost as CSV, or as GeoJSON if the name ends in .geojson
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    flows: Option<PathBuf>,
    /// Write the routes in use as CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    routes: Option<PathBuf>,
    /// Write the least cost between each pair of zones (the skim) as CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    zone_costs: Option<PathBuf>,
    /// Draw an SVG picture of the link flows, or of the gap's history if the nodes have no coordinates
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub(super) plot: Option<PathBuf>,
}

type Writer = fn(&RoadTables, &mut dyn Write) -> io::Result<()>;

/// The tables that are asked for, each found writable.
pub(super) struct Tables(Vec<(OutputFile, Writer)>);

impl Output {
    /// Adds the tables to the command's `files`.
    pub(super) fn prepare(&self, files: &mut Files, roads: &RoadFiles) -> Result<Tables> {
        let is_map = |path: &&PathBuf| {
            path.extension().is_some_and(|own| {
                own.eq_ignore_ascii_case("geojson") || own.eq_ignore_ascii_case("json")
            })
        };
        let mut map: Option<(OutputFile, Writer)> = None;
        if let Some(path) = self.flows.as_ref().filter(is_map) {
            ensure!(
                roads.has_places(),
                "GeoJSON needs the nodes' places or the links' geometry: give --nodes"
            );
            map = Some((files.add("--flows", OutputFile::new(path)?)?, |tables, file| {
                tables.write_geojson(file)
            }));
        }
        let all: [(&str, &Option<PathBuf>, Writer); 3] = [
            ("--flows", if map.is_some() { &None } else { &self.flows }, |tables, file| {
                tables.write_flows(file)
            }),
            ("--routes", &self.routes, |tables, file| tables.write_routes(file)),
            ("--zone-costs", &self.zone_costs, |tables, file| tables.write_zone_costs(file)),
        ];
        let wanted = all
            .into_iter()
            .filter_map(|(flag, path, writer)| Some((flag, path.as_deref()?, writer)));
        let tables = wanted.map(|(flag, path, writer)| Ok((files.add_table(flag, path)?, writer)));
        map.map(Ok).into_iter().chain(tables).collect::<Result<_>>().map(Tables)
    }
}

impl Tables {
    /// Shows the answer, writes the files, and returns the exit code.
    pub(super) fn deliver(&self, answer: &Answer, presenter: &Presenter) -> Result<u8> {
        // A closed output or a picture that fails must not lose the flows.
        let shown = presenter.show(answer, None);
        match answer.road_tables() {
            Some(tables) => {
                // One table that fails must not lose the others.
                let write = |(output, writer): &(OutputFile, Writer)| {
                    output.write(|file| writer(tables, file))
                };
                let outcomes: Vec<_> = self.0.iter().map(write).collect();
                outcomes.into_iter().collect::<Result<(), _>>()?;
            }
            None if self.0.is_empty() => {}
            None => runtime::warn("there are no flows, so no table was written"),
        }
        shown.map(|()| runtime::exit_code(answer.status().has_point()))
    }
}
