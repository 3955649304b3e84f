//! `pcmp solve` for programs with equilibrium constraints.

use crate::arguments::{Method, Solve};
use crate::runtime;
use crate::watcher::Watcher;
use anyhow::{Result, ensure};
use pcmp_io::{MpecFile, MpecResult};
use std::process::ExitCode;
use std::time::Instant;
use vip_mpec::Settings;
use vip_mpec::reduction::{self, Reduction};

pub(crate) fn solve(file: &MpecFile, arguments: &Solve, watcher: Watcher) -> Result<ExitCode> {
    ensure!(
        arguments.plot.is_none(),
        "--plot draws piecewise convex problems and variational inequalities only"
    );
    let kind = match arguments
        .method_among(&[Method::Auto, Method::Inner, Method::Outer, Method::Set], "an MPEC")?
    {
        Method::Inner => Some(Reduction::Inner),
        Method::Outer => Some(Reduction::Outer),
        Method::Set => Some(Reduction::Set),
        _ => None,
    };
    let mut settings = Settings::default();
    (settings.gap, settings.seed) = (arguments.common.gap, arguments.seed);
    settings.tolerance = arguments.tolerance.unwrap_or(settings.tolerance);
    let control = runtime::start(&arguments.common)?;

    let started = Instant::now();
    let problem = file.problem()?;
    let outcome = watcher.watch(control, file.is_maximization(), |control| match kind {
        Some(kind) => reduction::solve(&problem, kind, file.set(kind), &settings, control),
        None => vip_mpec::solve(&problem, &settings, control),
    });
    let solution = outcome.map_err(|error| file.names().explain(&error))?;
    file.require_convex_follower(&problem, solution.x().as_slice())?;

    let result = MpecResult::new(file, &solution, started.elapsed());
    runtime::print(&if arguments.common.json { result.to_json() } else { result.to_string() })?;
    Ok(runtime::exit_code(solution.status().has_point()))
}
