//! `pcmp solve`.

use crate::common::{Common, fraction, seconds};
use crate::presenter::Presenter;
use crate::reading::Reading;
use crate::runtime;
use crate::strategy::Strategy;
use anyhow::{Result, ensure};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use pcmp_io::{OutputFile, ProblemFile, Source};
use pcmp_run::{Answer, Method};
use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Debug, Args)]
pub(crate) struct Solve {
    /// A TOML, JSON, LP, MPS or .nl file; standard input if it is `-` or left out
    file: Option<PathBuf>,
    /// The solution method
    #[arg(long, value_parser = methods(), default_value = "auto")]
    method: Method,
    /// List all solutions of a variational inequality
    #[arg(long, alias = "all-solutions")]
    all: bool,
    /// Test a point for being an equilibrium once its residual is below this value [default: 1e-8]
    #[arg(long, value_name = "T", value_parser = fraction, allow_negative_numbers = true)]
    pub(crate) tolerance: Option<f64>,
    /// The most steps of the methods `bundle` and `bundle-printed` [default: 200], or `antimonotone` [default: 500]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// The most pieces in the bundle of the methods `bundle` and `bundle-printed` [default: 20]
    #[arg(long, value_name = "N")]
    bundle_size: Option<NonZero<usize>>,
    /// List the method's iterates in the JSON result
    #[arg(long, requires = "json")]
    iterates: bool,
    /// Add the intersection graph of a PCMP's level sets, at the returned point, to the JSON result
    #[arg(long, requires = "json")]
    graph: bool,
    /// Start from the point in this earlier `--json` result; variables are matched by name
    #[arg(long, value_name = "RESULT")]
    start: Option<PathBuf>,
    /// Write the shadow prices of the named constraints into this CSV file
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
    /// Draw the problem and the search into this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Save a PCMP's branch and bound to this file, and resume from the file if it exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The number of seconds between two saves of the checkpoint [default: 60]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = seconds, allow_negative_numbers = true)]
    checkpoint_interval: Option<Duration>,
    /// The seed of random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    pub(crate) reading: Reading,
    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    strategy: Strategy,
}

fn methods() -> impl TypedValueParser<Value = Method> {
    let value = |method: &Method| PossibleValue::new(method.name()).help(method.description());
    PossibleValuesParser::new(Method::ALL.iter().map(value)).try_map(|name| name.parse())
}

pub(crate) fn run(arguments: &Solve, is_logging: bool) -> Result<u8> {
    arguments.common.end_unread_as("limit", 1);
    let presenter = arguments.presenter(is_logging)?;
    let source = runtime::read_source(arguments.file.as_deref(), &arguments.common)?;
    let mut file = ProblemFile::parse_with(&source, &arguments.reading.options())?;
    let answer = arguments.solve(&mut file, &presenter)?;
    presenter.show(&answer, None)?;
    ensure!(!answer.has_unsaved_checkpoint(), "the checkpoint does not hold this result");
    let exit_code = runtime::exit_code(answer.status().has_point());
    // The process ends now, and freeing a million expressions one by one would only delay that.
    std::mem::forget((answer, file));
    Ok(exit_code)
}

impl Solve {
    /// Checks the flags as far as that can be done before the file is read.
    pub(crate) fn presenter(&self, is_logging: bool) -> Result<Presenter<'_>> {
        ensure!(
            self.method == Method::Report || !self.strategy.is_given(),
            "the flags of the report's search need `--method report`"
        );
        let mut files = self.common.files(self.file.iter().chain(&self.start));
        if let Some(path) = &self.checkpoint {
            files.add("--checkpoint", OutputFile::new(path)?)?;
        }
        let prices =
            self.prices.as_ref().map(|path| files.add_table("--prices", path)).transpose()?;
        Ok(Presenter::new(&self.common, files, self.plot.as_deref(), is_logging)?
            .with_prices(prices))
    }

    pub(crate) fn solve(&self, file: &mut ProblemFile, presenter: &Presenter) -> Result<Answer> {
        ensure!(
            self.plot.is_none() || !matches!(file, ProblemFile::Mpec(_)),
            "--plot draws piecewise convex problems and variational inequalities only"
        );
        if let Some(path) = &self.start {
            file.start_from(&Source::open(path, None)?)?.inspect(|warning| runtime::warn(warning));
        }
        let mut settings = presenter.settings();
        settings.method = self.method;
        settings.report = self.strategy.settings();
        settings.tolerance = self.tolerance;
        settings.steps = self.steps;
        settings.bundle_size = self.bundle_size.map(NonZero::get);
        settings.lists_iterates = self.iterates;
        settings.builds_graph = self.graph;
        settings.lists_prices = self.prices.is_some();
        settings.seed = self.seed;
        settings.lists_all = self.all;
        settings.checkpoint = self.checkpoint.clone();
        settings.checkpoint_interval =
            self.checkpoint_interval.unwrap_or(settings.checkpoint_interval);
        presenter.watch(file.is_negated(), |control| pcmp_run::solve(file, &settings, control))
    }
}
