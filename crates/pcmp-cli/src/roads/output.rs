//! The files that an assignment or a design writes.

use crate::presenter::Presenter;
use crate::runtime;
use anyhow::{Result, ensure};
use clap::Args;
use pcmp_io::{OutputFile, RoadTables};
use pcmp_run::Answer;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

const HEADING: &str = "Files to write";

#[derive(Debug, Args)]
pub(super) struct Output {
    /// Each link's flow, time and cost, as CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    flows: Option<PathBuf>,
    /// The routes in use, as CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    routes: Option<PathBuf>,
    /// The least cost between each two zones, as CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    zone_costs: Option<PathBuf>,
    /// An SVG picture: the loaded network with --nodes, and otherwise the gap's history
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub(super) plot: Option<PathBuf>,
}

type Writer = fn(&RoadTables, &mut File) -> io::Result<()>;

/// The tables that are asked for, each found writable.
pub(super) struct Tables(Vec<(OutputFile, Writer)>);

impl Output {
    /// Also checks that no file would replace one of the `inputs`, or another output.
    pub(super) fn prepare<'a>(&self, inputs: impl Iterator<Item = &'a PathBuf>) -> Result<Tables> {
        let mut taken: Vec<PathBuf> = inputs.map(|path| resolved(path)).collect();
        for path in [&self.flows, &self.routes, &self.zone_costs, &self.plot].into_iter().flatten()
        {
            ensure!(
                !taken.contains(&resolved(path)),
                "{} is named twice, and would be overwritten",
                path.display()
            );
            taken.push(resolved(path));
        }
        let all: [(&Option<PathBuf>, Writer); 3] = [
            (&self.flows, |tables, file| tables.write_flows(file)),
            (&self.routes, |tables, file| tables.write_routes(file)),
            (&self.zone_costs, |tables, file| tables.write_zone_costs(file)),
        ];
        let wanted = all.into_iter().filter_map(|(path, writer)| Some((path.as_deref()?, writer)));
        Ok(Tables(
            wanted
                .map(|(path, writer)| Ok((OutputFile::new(path)?, writer)))
                .collect::<Result<_>>()?,
        ))
    }
}

fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}

impl Tables {
    /// Shows the answer, writes the files, and returns the exit code.
    pub(super) fn deliver(&self, answer: &Answer, presenter: &Presenter) -> Result<u8> {
        // A closed output or a picture that fails must not lose the flows.
        let shown = presenter.show(answer, None);
        match answer.road_tables() {
            Some(tables) => {
                self.0
                    .iter()
                    .try_for_each(|(output, writer)| output.write(|file| writer(tables, file)))?;
            }
            None if self.0.is_empty() => {}
            None => runtime::warn("there are no flows, so no table was written"),
        }
        shown.map(|()| runtime::exit_code(answer.status().has_point()))
    }
}
