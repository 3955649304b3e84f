//! The command line's grammar.

use crate::convert::Convert;
use crate::site::{Cover, Site};
use crate::strategy::Strategy;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand};
use pcmp_run::Method;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

const EXIT_CODES: &str =
    "Exit code: 0 with a valid point, 1 without one, 2 for bad input or usage.";

/// Piecewise convex maximization, variational inequalities, and optimization over equilibria.
#[derive(Debug, Parser)]
#[command(name = "pcmp", version, after_help = EXIT_CODES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Log the search to standard error; repeat for more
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
    /// Find the place farthest from all points of a file
    #[command(after_help = EXIT_CODES)]
    Site(Site),
    /// Decide whether discs, balls or ellipsoids cover a region
    #[command(
        after_help = "Exit code: 0 covered, 1 uncovered, 3 too close to call, 4 undecided, 2 for bad input or usage."
    )]
    Cover(Cover),
    /// Write a PCMP as an LP file for other solvers
    Convert(Convert),
}

#[derive(Debug, Args)]
pub(crate) struct Solve {
    /// A TOML, JSON, LP or MPS file; standard input if it is `-` or left out
    pub(crate) file: Option<PathBuf>,
    /// How to search
    #[arg(long, value_parser = methods(), default_value = "auto")]
    pub(crate) method: Method,
    /// List all solutions of a variational inequality
    #[arg(long)]
    pub(crate) all: bool,
    /// The residual from which on a point is tested for an equilibrium [default: 1e-8]
    #[arg(long, value_name = "T", value_parser = fraction, allow_negative_numbers = true)]
    pub(crate) tolerance: Option<f64>,
    /// Draw the problem and the search into this SVG file
    #[arg(long, value_name = "FILE")]
    pub(crate) plot: Option<PathBuf>,
    /// Resume a PCMP's proof from this file if it exists, and save the proof to it
    #[arg(long, value_name = "FILE")]
    pub(crate) checkpoint: Option<PathBuf>,
    /// The time between two saves [default: 60]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = seconds, allow_negative_numbers = true)]
    pub(crate) checkpoint_interval: Option<Duration>,
    /// The seed of random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) strategy: Strategy,
}

#[derive(Debug, Args)]
pub(crate) struct Check {
    /// A TOML, JSON, LP or MPS file; standard input if it is `-` or left out
    pub(crate) file: Option<PathBuf>,
    /// One value for each variable, with commas or spaces between
    #[arg(long, required = true, value_name = "X", num_args = 1.., value_delimiter = ',', allow_negative_numbers = true)]
    pub(crate) point: Vec<f64>,
    #[command(flatten)]
    pub(crate) common: Common,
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

/// The flags of every command that runs a solver.
#[derive(Debug, Default, Args)]
pub(crate) struct Common {
    /// The encoding of files that are not Unicode, such as windows-1252 [default: guessed]
    #[arg(long, value_name = "NAME")]
    pub(crate) encoding: Option<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub(crate) json: bool,
    /// Stop after this long, with the best point and bound so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub(crate) time_limit: Option<Duration>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// The relative gap between objective and bound that counts as closed
    #[arg(long, value_name = "G", default_value = "1e-6", value_parser = fraction, allow_negative_numbers = true)]
    pub(crate) gap: f64,
    /// The megabytes that the open boxes of a PCMP's proof may take
    #[arg(long, value_name = "MB", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..))]
    memory_limit: u32,
}

impl Common {
    /// Says how the command ends if it is stopped before its input is read.
    pub(crate) fn end_unread_as(&self, status: &'static str, exit_code: u8) {
        crate::deadline::Ending { status, exit_code, prints_json: self.json }.choose();
    }

    pub(crate) fn proof(&self) -> pcmp_global::Settings {
        let mut settings = pcmp_global::Settings::default();
        settings.gap = self.gap;
        settings.memory_limit = (self.memory_limit as usize).saturating_mul(1_000_000);
        settings
    }
}

fn methods() -> impl TypedValueParser<Value = Method> {
    let value = |method: &Method| PossibleValue::new(method.name()).help(method.description());
    PossibleValuesParser::new(Method::ALL.iter().map(value)).try_map(|name| name.parse())
}

fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds, at least 0".into()),
    }
}

fn fraction(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (0.0..1.0).contains(value));
    value.ok_or_else(|| "expected a number that is at least 0 and below 1".into())
}
