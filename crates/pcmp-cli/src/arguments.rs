//! The command line's grammar.

use crate::check::Check;
use crate::convert::Convert;
use crate::roads::{Assign, Design};
use crate::site::{Cover, Site};
use crate::solve::Solve;
use clap::{ArgAction, Parser, Subcommand};
use std::ffi::OsString;

const EXIT_CODES: &str =
    "Exit code: 0 with a valid point, 1 without one, 2 for bad input or usage.";

const AS_SOLVER: &str = "Pyomo, JuMP and AMPL call it as `pcmp STUB -AMPL [key=value ...]`. \
    The keys are the flags of `solve`, such as time_limit.";

/// Piecewise convex maximization, variational inequalities, and optimization over equilibria.
#[derive(Debug, Parser)]
#[command(name = "pcmp", version, after_help = format!("{AS_SOLVER}\n\n{EXIT_CODES}"))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Log the search to standard error; repeat the flag for more detail
    #[arg(short, long, action = ArgAction::Count, global = true)]
    pub(crate) verbose: u8,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Solve a problem file
    #[command(after_help = EXIT_CODES)]
    Solve(Solve),
    /// Test a point against the report's optimality conditions and the proved optimum
    #[command(after_help = EXIT_CODES)]
    Check(Check),
    /// Find the place in a region that is farthest from the nearest of a set of points
    #[command(after_help = EXIT_CODES)]
    Site(Site),
    /// Decide whether discs, balls or ellipsoids cover a region
    #[command(
        after_help = "Exit code: 0 covered, 1 uncovered, 3 too close to call, 4 undecided, 2 for bad input or usage."
    )]
    Cover(Cover),
    /// Find the traffic equilibrium of a road network, or its system optimum
    #[command(
        after_help = "Exit code: 0 once the gap is met, 1 if it is not, 2 for bad input or usage."
    )]
    Assign(Assign),
    /// Choose tolls or added capacity on a road network to minimize total travel time plus investment
    #[command(after_help = EXIT_CODES)]
    Design(Design),
    /// Write a PCMP as an LP file for other solvers
    Convert(Convert),
}

/// Joins `--point -1,2` into `--point=-1,2`, since clap would take the list for a flag.
pub(crate) fn with_point_attached(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut joined: Vec<OsString> = Vec::new();
    for argument in arguments {
        match joined.last_mut() {
            Some(flag) if flag == "--point" && argument.as_encoded_bytes().contains(&b',') => {
                flag.push("=");
                flag.push(argument);
            }
            _ => joined.push(argument),
        }
    }
    joined
}
