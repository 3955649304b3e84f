//! `pcmp solve`: reading the file, and piecewise convex problems.

use crate::arguments::{Method, Solve};
use crate::watcher::Watcher;
use crate::{mpec, picture, runtime, vi};
use anyhow::{Result, ensure};
use pcmp_io::{PcmpFile, PcmpResult, ProblemFile};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Solution, SolveError};
use std::process::ExitCode;
use std::time::Instant;

pub(crate) fn run(arguments: &Solve, is_logging: bool) -> Result<ExitCode> {
    ensure!(
        arguments.method == Method::Report || !arguments.strategy.is_given(),
        "the flags of the report's search need `--method report`"
    );
    let watcher = Watcher::new(arguments.plot.as_deref(), is_logging)?;
    let source = runtime::read_source(arguments.file.as_deref(), &arguments.common)?;
    let file = ProblemFile::parse(&source)?;
    ensure!(
        !arguments.all || matches!(file, ProblemFile::Vi(_)),
        "--all is for variational inequalities"
    );
    match &file {
        ProblemFile::Pcmp(file) => solve_pcmp(file, arguments, watcher),
        ProblemFile::Mpec(file) => mpec::solve(file, arguments, watcher),
        ProblemFile::Vi(file) => vi::solve(file, arguments, watcher),
    }
}

fn solve_pcmp(file: &PcmpFile, arguments: &Solve, watcher: Watcher) -> Result<ExitCode> {
    let method = arguments.method_among(
        &[Method::Global, Method::Report, Method::Local],
        "a piecewise convex problem",
    )?;
    ensure!(arguments.tolerance.is_none(), "--tolerance is for equilibria; this problem has --gap");
    let control = runtime::start(&arguments.common)?;

    let started = Instant::now();
    let problem = file.problem()?;
    let outcome = watcher.watch(control, file.is_minimization(), |control| {
        solve_by(method, &problem, arguments, control)
    });
    let elapsed = started.elapsed();

    let (solution, cuts) = outcome.map_err(|error| file.names().explain(&error))?;
    let (solution, method) = (file.admit(solution), method.name());
    let result = PcmpResult::new(file, &solution, &method, elapsed);
    runtime::print(&if arguments.common.json { result.to_json() } else { result.to_string() })?;
    watcher.draw(|recording| picture::draw(file, &problem, &solution, recording, cuts))?;
    Ok(runtime::exit_code(solution.status().has_point()))
}

fn solve_by(
    method: Method,
    problem: &Problem,
    arguments: &Solve,
    control: &Control,
) -> Result<(Solution, Vec<Halfspace>), SolveError> {
    let solution = match method {
        Method::Local => pcmp_local::solve(problem, &pcmp_local::Settings::default(), control)?,
        Method::Report => {
            return pcmp_clco::solve_with_cuts(
                problem,
                &arguments.strategy.settings(arguments.seed),
                control,
            );
        }
        _ => pcmp_global::solve(problem, &arguments.common.proof(), control)?,
    };
    Ok((solution, Vec::new()))
}
