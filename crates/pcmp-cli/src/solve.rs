//! `pcmp solve`.

use crate::arguments::{Method, Solve};
use crate::output::OutputFile;
use crate::picture::Recording;
use crate::progress::ProgressLine;
use crate::runtime;
use anyhow::{Result, ensure};
use pcmp_io::{PcmpFile, PcmpResult};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Progress, Solution, SolveError};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

pub(crate) fn run(arguments: &Solve, is_logging: bool) -> Result<ExitCode> {
    ensure!(
        arguments.method == Method::Report || !arguments.strategy.is_given(),
        "the flags of the report's search need `--method report`"
    );
    let plot = arguments.plot.as_deref().map(OutputFile::new).transpose()?;
    let source = runtime::read_source(arguments.file.as_deref())?;
    let file = PcmpFile::parse(&source)?;
    let control = runtime::start(&arguments.common)?;
    let line = ProgressLine::new(file.is_minimization()).filter(|_| !is_logging);
    let recording = Mutex::new(Recording::default());
    let watch = |now: &Progress| {
        line.iter().for_each(|line| line.show(now));
        plot.iter()
            .for_each(|_| recording.lock().unwrap_or_else(PoisonError::into_inner).note(now));
        ControlFlow::Continue(())
    };
    let control =
        if line.is_some() || plot.is_some() { control.on_progress(&watch) } else { control };

    let started = Instant::now();
    let problem = file.problem()?;
    let outcome = solve(&problem, arguments, &control);
    let elapsed = started.elapsed();
    drop(line);

    let (solution, cuts) = outcome.map_err(|error| file.explain(&error))?;
    let method = arguments.method.name();
    let result = PcmpResult::new(&file, &solution, &method, elapsed);
    runtime::print(&if arguments.common.json { result.to_json() } else { result.to_string() })?;
    if let Some(plot) = plot {
        let mut recording = recording.into_inner().unwrap_or_else(PoisonError::into_inner);
        recording.cuts = cuts;
        match recording.draw(&file, &problem, &solution) {
            Some(svg) => plot.write(svg.as_bytes())?,
            None => runtime::warn("there is no point to draw, so no picture was written"),
        }
    }
    Ok(runtime::exit_code(solution.status().has_point()))
}

fn solve(
    problem: &Problem,
    arguments: &Solve,
    control: &Control,
) -> Result<(Solution, Vec<Halfspace>), SolveError> {
    let solution = match arguments.method {
        Method::Global => pcmp_global::solve(problem, &arguments.common.proof(), control)?,
        Method::Local => pcmp_local::solve(problem, &pcmp_local::Settings::default(), control)?,
        Method::Report => {
            return pcmp_clco::solve_with_cuts(
                problem,
                &arguments.strategy.settings(arguments.seed),
                control,
            );
        }
    };
    Ok((solution, Vec::new()))
}
