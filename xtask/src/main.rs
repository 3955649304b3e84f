//! Development tasks: `cargo xtask --help`.

mod bench;
mod markdown;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use std::io::Write;
use std::path::PathBuf;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run experiments and print their tables
    Bench {
        #[arg(value_enum, default_value_t = Experiment::Tables)]
        experiment: Experiment,
        /// For `peers`: folders of LP and .nl files, in place of the seeded problems
        folders: Vec<PathBuf>,
        /// Also put the tables into their page under docs/
        #[arg(long)]
        write: bool,
    },
}

#[derive(Clone, Copy, ValueEnum)]
enum Experiment {
    /// The report's tables 1 to 3
    Tables,
    /// How often each stage of the report's search reaches the optimum
    Stages,
    /// Success rates of the methods for variational inequalities
    Vi,
    /// The report's MPEC reductions beside the true optimum
    Mpec,
    /// The proof beside Gurobi and SCIP, where `python3` has them
    Peers,
    /// Revenue MPECs beside Gurobi, where `python3` has it
    Revenue,
    /// Dispatch models beside HiGHS, where `python3` has it, and bidding problems
    Markets,
    /// Points far apart in a square, beside Gurobi and SCIP where `python3` has them
    Spread,
    /// Generated road networks, beside pytraf where `python3` has it
    Roads,
}

fn main() -> Result<()> {
    let Task::Bench { experiment, folders, write } = Task::parse();
    ensure!(
        folders.is_empty() || matches!(experiment, Experiment::Peers),
        "only `peers` takes folders"
    );
    let (page, text) = match experiment {
        Experiment::Tables => ("report-tables.md", bench::tables::run()?),
        Experiment::Stages => ("report-search.md", bench::stages::run()?),
        Experiment::Vi => ("vi.md", bench::vi::run()?),
        Experiment::Mpec => ("mpec.md", bench::mpec::run()?),
        Experiment::Peers if folders.is_empty() => ("speed-seeded.md", bench::peers::run()?),
        Experiment::Peers => ("speed.md", bench::folder::run(&folders)?),
        Experiment::Revenue => ("revenue.md", bench::revenue::run()?),
        Experiment::Markets => ("markets.md", bench::markets::run()?),
        Experiment::Spread => ("layouts.md", bench::spread::run()?),
        Experiment::Roads => ("traffic-method.md", bench::roads::run()?),
    };
    writeln!(std::io::stdout(), "{text}")?;
    if write { markdown::rewrite(page, &text) } else { Ok(()) }
}
