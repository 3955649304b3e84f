//! `pcmp assign` and `pcmp design`.

mod input;
mod output;

use crate::common::{Common, fraction};
use crate::presenter::Presenter;
use crate::runtime;
use anyhow::{Result, bail, ensure};
use clap::{Arg, Args};
use input::Input;
use output::Output;
use pcmp_io::MeasureOptions;
use pcmp_io::vip_traffic::Settings;
use pcmp_io::vip_traffic::design;
use std::path::PathBuf;

const ASSIGNMENT_GAP: &str = "The share of the total cost that shortest routes may still save";

#[derive(Debug, Args)]
#[command(
    mut_arg("gap", |gap: Arg| gap.default_value("1e-10").help(ASSIGNMENT_GAP)),
    mut_arg("memory_limit", |limit: Arg| limit.hide(true))
)]
pub(crate) struct Assign {
    #[command(flatten)]
    input: Input,
    /// Find the system optimum (the flows of least total cost) instead of the user equilibrium, and the
    /// marginal-cost tolls that produce it
    #[arg(long)]
    system_optimum: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    output: Output,
}

#[derive(Debug, Args)]
#[command(
    mut_arg("plot", |plot: Arg| plot.help("Draw the loaded network into this SVG file")),
    override_usage = "pcmp design [OPTIONS] <NET> [TRIPS] <MEASURES>",
    mut_arg("memory_limit", |limit: Arg| limit.hide(true))
)]
pub(crate) struct Design {
    #[command(flatten)]
    input: Input,
    /// A table of the links to change: `from`, `to`, and any of `lever`, `lower`, `upper`, `price`, `power`
    measures: Option<PathBuf>,
    #[command(flatten)]
    defaults: MeasureOptions,
    /// The maximum number of local searches, each from a different starting point
    #[arg(long, value_name = "N", default_value_t = design::Settings::default().starts)]
    starts: usize,
    /// The seed of the random starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The relative gap to which each traffic equilibrium is solved [default: 1e-12]
    #[arg(long, value_name = "G", value_parser = fraction, allow_negative_numbers = true)]
    equilibrium_gap: Option<f64>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    output: Output,
}

pub(crate) fn assign(arguments: &Assign, is_logging: bool) -> Result<u8> {
    let Assign { input, system_optimum, common, output } = arguments;
    common.end_unread_as("limit", 1);
    let files = input.read(input.trips.as_ref(), common)?;
    let mut paths = common.files(input.paths(&files));
    let tables = output.prepare(&mut paths, &files)?;
    let presenter = Presenter::new(common, paths, output.plot.as_deref(), is_logging)?;
    let mut settings = Settings::default();
    settings.gap = common.gap;
    let solve = if *system_optimum { pcmp_run::system_optimum } else { pcmp_run::assign };
    let answer = presenter.watch(false, |control| solve(&files, &settings, control))?;
    tables.deliver(&answer, &presenter)
}

pub(crate) fn design(arguments: &Design, is_logging: bool) -> Result<u8> {
    let Design { input, measures, common, output, .. } = arguments;
    common.end_unread_as("limit", 1);
    // A folder or classes bring their own trips, and the measures are then the second argument.
    let (trips, measures) = match (&input.trips, measures) {
        (trips, Some(measures)) => (trips.as_ref(), measures),
        (Some(measures), None) => (None, measures),
        (None, None) => {
            bail!("a design needs a table of measures, after the network and its trips")
        }
    };
    let mut files = input.read(trips, common)?;
    ensure!(
        output.plot.is_none() || files.has_places(),
        "--plot needs the nodes' places: give --nodes"
    );
    let mut paths = common.files(input.paths(&files).chain([measures]));
    let tables = output.prepare(&mut paths, &files)?;
    let presenter = Presenter::new(common, paths, output.plot.as_deref(), is_logging)?;
    let source = runtime::read_source(Some(measures), common)?;
    let problem = files.read_design(&source, &arguments.defaults)?;
    let settings = arguments.settings();
    let answer =
        presenter.watch(false, |control| pcmp_run::design(&files, &problem, &settings, control))?;
    tables.deliver(&answer, &presenter)
}

impl Design {
    fn settings(&self) -> design::Settings {
        let mut settings = design::Settings::default();
        settings.gap = self.common.gap;
        settings.equilibrium_gap = self.equilibrium_gap.unwrap_or(settings.equilibrium_gap);
        settings.starts = self.starts;
        settings.seed = self.seed;
        settings
    }
}
