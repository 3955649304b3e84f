//! `pcmp solve`.

use crate::arguments::{Method, Solve};
use crate::progress::ProgressLine;
use crate::runtime;
use anyhow::Result;
use pcmp_io::{PcmpFile, PcmpResult};
use pcmp_model::{Control, Problem, Progress, Solution, SolveError};
use std::process::ExitCode;
use std::time::Instant;

pub(crate) fn run(arguments: &Solve, is_logging: bool) -> Result<ExitCode> {
    let source = runtime::read_source(arguments.file.as_deref())?;
    let file = PcmpFile::parse(&source)?;
    let control = runtime::start(&arguments.common)?;
    let line = ProgressLine::new(file.is_minimization()).filter(|_| !is_logging);

    let started = Instant::now();
    let problem = file.problem()?;
    let solution = match line {
        Some(line) => {
            solve(&problem, arguments, &control.on_progress(&|now: &Progress| line.show(now)))
        }
        None => solve(&problem, arguments, &control),
    };
    let elapsed = started.elapsed();

    let solution = solution.map_err(|error| file.explain(&error))?;
    let method = arguments.method.name();
    let result = PcmpResult::new(&file, &solution, &method, elapsed);
    runtime::print(&if arguments.common.json { result.to_json() } else { result.to_string() })?;
    Ok(if solution.status().has_point() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn solve(problem: &Problem, arguments: &Solve, control: &Control) -> Result<Solution, SolveError> {
    match arguments.method {
        Method::Global => {
            let mut settings = pcmp_global::Settings::default();
            settings.gap = arguments.common.gap;
            pcmp_global::solve(problem, &settings, control)
        }
        Method::Report => pcmp_clco::solve(problem, &pcmp_clco::Settings::default(), control),
        Method::Local => pcmp_local::solve(problem, &pcmp_local::Settings::default(), control),
    }
}
