//! The `pcmp` command as one function, so that the Python package can bring it along.

mod ampl;
mod arguments;
mod check;
mod common;
mod convert;
mod deadline;
mod files;
mod presenter;
mod progress;
mod reading;
mod roads;
mod runtime;
mod site;
mod solve;
mod strategy;

use anyhow::Result;
use arguments::{Arguments, Command};
use clap::Parser;
use std::ffi::OsString;
use std::io::Write;

/// For bad input or usage; clap uses the same.
const BAD_INPUT: u8 = 2;

/// Runs the command with these `arguments`, the program's name first, and returns its exit code.
///
/// It takes over the process's signals, logs and threads, and may end the process. Call it once, as all
/// that the process does.
pub fn run(arguments: Vec<OsString>) -> u8 {
    dispatch(arguments).unwrap_or_else(|error| {
        // With standard error gone, the exit code is all that is left to tell.
        let _ = writeln!(std::io::stderr(), "error: {error:#}");
        BAD_INPUT
    })
}

fn dispatch(mut arguments: Vec<OsString>) -> Result<u8> {
    if arguments.iter().any(|argument| ampl::is_flag(argument)) {
        return ampl::run(&arguments);
    }
    // This is how Pyomo and AMPL ask for the version.
    if let [_, only] = &mut arguments[..]
        && only == "-v"
    {
        *only = "--version".into();
    }
    let arguments = Arguments::parse_from(arguments::with_point_attached(arguments.into_iter()));
    runtime::start_logging(arguments.verbose);
    match &arguments.command {
        Command::Solve(solve) => solve::run(solve, arguments.verbose > 0),
        Command::Site(site) => site::site(site, arguments.verbose > 0),
        Command::Cover(cover) => site::cover(cover, arguments.verbose > 0),
        Command::Assign(assign) => roads::assign(assign, arguments.verbose > 0),
        Command::Design(design) => roads::design(design, arguments.verbose > 0),
        Command::Convert(convert) => convert::run(convert),
        Command::Check(check) => check::run(check),
    }
}
