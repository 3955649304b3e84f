//! `pcmp assign` and `pcmp design`.

mod input;
mod output;

use crate::common::{Common, fraction};
use crate::presenter::Presenter;
use crate::runtime;
use anyhow::Result;
use clap::{Arg, Args};
use input::{Input, amount};
use output::Output;
use pcmp_io::MeasureOptions;
use pcmp_io::vip_traffic::Settings;
use pcmp_io::vip_traffic::design::{self, Lever};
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
    /// Find the flows of least total cost instead, and the marginal tolls that bring them about
    #[arg(long)]
    system_optimum: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    output: Output,
}

#[derive(Debug, Args)]
#[command(
    mut_arg("plot", |plot: Arg| plot.requires("nodes").help("Draw the loaded network into this SVG file")),
    mut_arg("memory_limit", |limit: Arg| limit.hide(true))
)]
pub(crate) struct Design {
    #[command(flatten)]
    input: Input,
    /// A table of the links to change: `from`, `to`, and any of `lever`, `lower`, `upper`, `price`, `power`
    measures: PathBuf,
    /// What the rows choose, unless they say [default: capacity, for rows with a price]
    #[arg(long, value_parser = ["toll", "capacity"])]
    lever: Option<String>,
    /// The most toll or added capacity, for rows without a bound of their own
    #[arg(long, value_name = "Y", value_parser = amount, allow_negative_numbers = true)]
    upper: Option<f64>,
    /// The investment is price * amount^P, for rows without a power of their own [default: 1]
    #[arg(long, value_name = "P", value_parser = amount, allow_negative_numbers = true)]
    power: Option<f64>,
    /// Multiply all prices, to bring them to the units of the total time
    #[arg(long, value_name = "F", value_parser = amount, allow_negative_numbers = true)]
    price_factor: Option<f64>,
    /// The most descents
    #[arg(long, value_name = "N", default_value_t = design::Settings::default().starts)]
    starts: usize,
    /// The seed of the random starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The gap of each equilibrium [default: 1e-12]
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
    let mut paths = common.files(input.paths());
    let tables = output.prepare(&mut paths)?;
    let presenter = Presenter::new(common, paths, output.plot.as_deref(), is_logging)?;
    let files = input.read(common)?;
    let mut settings = Settings::default();
    settings.gap = common.gap;
    let solve = if *system_optimum { pcmp_run::system_optimum } else { pcmp_run::assign };
    let answer = presenter.watch(false, |control| solve(&files, &settings, control))?;
    tables.deliver(&answer, &presenter)
}

pub(crate) fn design(arguments: &Design, is_logging: bool) -> Result<u8> {
    let Design { input, measures, common, output, .. } = arguments;
    common.end_unread_as("limit", 1);
    let mut paths = common.files(input.paths().chain([measures]));
    let tables = output.prepare(&mut paths)?;
    let presenter = Presenter::new(common, paths, output.plot.as_deref(), is_logging)?;
    let mut files = input.read(common)?;
    let source = runtime::read_source(Some(measures), common)?;
    let problem = files.read_design(&source, &arguments.measure_options())?;
    let settings = arguments.settings();
    let answer =
        presenter.watch(false, |control| pcmp_run::design(&files, &problem, &settings, control))?;
    tables.deliver(&answer, &presenter)
}

impl Design {
    fn measure_options(&self) -> MeasureOptions {
        let mut options = MeasureOptions::default();
        options.lever = self.lever.as_deref().and_then(Lever::named);
        options.upper = self.upper;
        options.power = self.power;
        options.price_factor = self.price_factor;
        options
    }

    fn settings(&self) -> design::Settings {
        let mut settings = design::Settings::default();
        settings.gap = self.common.gap;
        settings.equilibrium_gap = self.equilibrium_gap.unwrap_or(settings.equilibrium_gap);
        settings.starts = self.starts;
        settings.seed = self.seed;
        settings
    }
}
