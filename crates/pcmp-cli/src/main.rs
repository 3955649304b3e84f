//! The `pcmp` command.

mod arguments;
mod check;
mod common;
mod convert;
mod deadline;
mod presenter;
mod progress;
mod runtime;
mod site;
mod solve;
mod strategy;

use arguments::{Arguments, Command};
use clap::Parser;
use std::io::Write;
use std::process::ExitCode;

/// For bad input or usage; clap uses the same.
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let arguments = Arguments::parse_from(arguments::with_point_attached(std::env::args_os()));
    runtime::start_logging(arguments.verbose);
    let outcome = match &arguments.command {
        Command::Solve(solve) => solve::run(solve, arguments.verbose > 0),
        Command::Site(site) => site::site(site, arguments.verbose > 0),
        Command::Cover(cover) => site::cover(cover, arguments.verbose > 0),
        Command::Convert(convert) => convert::run(convert),
        Command::Check(check) => check::run(check),
    };
    outcome.unwrap_or_else(|error| {
        // With standard error gone, the exit code is all that is left to tell.
        let _ = writeln!(std::io::stderr(), "error: {error:#}");
        ExitCode::from(BAD_INPUT)
    })
}
