//! The experiments. Each returns its tables as Markdown.

pub(crate) mod folder;
pub(crate) mod markets;
mod models;
pub(crate) mod mpec;
pub(crate) mod peers;
mod race;
pub(crate) mod revenue;
pub(crate) mod roads;
pub(crate) mod spread;
pub(crate) mod stages;
pub(crate) mod tables;
pub(crate) mod vi;

use anyhow::{Context, Result, ensure};
use pcmp_model::{Control, Problem, Status};

fn proved_optimum(problem: &Problem) -> Result<f64> {
    let solution = pcmp_global::solve(problem, &Default::default(), &Control::new())?;
    ensure!(solution.status() == Status::Optimal, "no proof: {solution:?}");
    solution.objective().context("an optimum has a value")
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

fn percent(count: usize, total: usize) -> String {
    format!("{:.1}%", 100.0 * count as f64 / total as f64)
}
