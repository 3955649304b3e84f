//! `pcmp solve`.

use crate::arguments::Solve;
use crate::presenter::Presenter;
use crate::runtime;
use anyhow::{Result, ensure};
use pcmp_io::ProblemFile;
use pcmp_run::Method;
use std::process::ExitCode;

pub(crate) fn run(arguments: &Solve, is_logging: bool) -> Result<ExitCode> {
    ensure!(
        arguments.method == Method::Report || !arguments.strategy.is_given(),
        "the flags of the report's search need `--method report`"
    );
    ensure!(
        arguments.plot.is_none() || arguments.plot != arguments.checkpoint,
        "--plot and --checkpoint name the same file"
    );
    arguments.common.end_unread_as("limit", 1);
    let presenter = Presenter::new(&arguments.common, arguments.plot.as_deref(), is_logging)?;
    let source = runtime::read_source(arguments.file.as_deref(), &arguments.common)?;
    let file = ProblemFile::parse(&source)?;
    ensure!(
        arguments.plot.is_none() || !matches!(file, ProblemFile::Mpec(_)),
        "--plot draws piecewise convex problems and variational inequalities only"
    );
    let mut settings = presenter.settings();
    (settings.method, settings.report) = (arguments.method, arguments.strategy.settings());
    (settings.tolerance, settings.seed) = (arguments.tolerance, arguments.seed);
    (settings.lists_all, settings.checkpoint) = (arguments.all, arguments.checkpoint.clone());
    settings.checkpoint_interval =
        arguments.checkpoint_interval.unwrap_or(settings.checkpoint_interval);

    let answer =
        presenter.watch(file.is_negated(), |control| pcmp_run::solve(&file, &settings, control))?;
    presenter.show(&answer, None)?;
    let exit_code = runtime::exit_code(answer.status().has_point());
    // The process ends now, and freeing a million expressions one by one would only delay that.
    std::mem::forget((answer, file));
    Ok(exit_code)
}
