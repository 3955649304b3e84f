//! How often each stage of the report's search reaches the proved optimum.

use super::{median, percent, proved_optimum};
use crate::markdown::table;
use anyhow::{Context, Result, bail};
use pcmp_clco::{Algorithm2, Settings, Subproblems, report_escapes};
use pcmp_local::{LocalSearch, Point};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::Control;
use pcmp_model::scaled::Scaled;
use pcmp_testkit::{Family, Random};
use rayon::prelude::*;

const N_PROBLEMS: u64 = 225;

/// A stage's result on one problem.
#[derive(Clone, Copy)]
struct Trial {
    is_optimal: bool,
    subproblems: u64,
    /// Whether multistart reached the optimum with as many subproblems.
    multistart_is_optimal: bool,
}

/// Each stage by its name, with whether it starts where the outer approximation ended.
fn stages() -> Vec<(String, Settings, bool)> {
    let with = |inner_pairs: usize, outer_rounds: usize, kinds: &[Subproblems]| {
        let mut settings = Settings::default();
        settings.inner_pairs = inner_pairs;
        settings.outer_rounds = outer_rounds;
        settings.inclusion_exclusion = kinds.to_vec();
        settings
    };
    let full = Settings::default();
    let mut stages = vec![
        ("local".to_owned(), with(0, 0, &[]), false),
        ("+ inner".to_owned(), with(full.inner_pairs, 0, &[]), false),
        ("+ outer".to_owned(), with(full.inner_pairs, full.outer_rounds, &[]), false),
        ("+ inclusion-exclusion: the default".to_owned(), full, false),
    ];
    let alone = |&kind: &Subproblems| {
        (format!("after outer, {kind:?} alone").to_lowercase(), with(0, 0, &[kind]), true)
    };
    stages.extend(Subproblems::ALL.iter().map(alone));
    stages
}

pub(crate) fn run() -> Result<String> {
    let stages = stages();
    let trials: Vec<Vec<Trial>> =
        (0..N_PROBLEMS).into_par_iter().map(|seed| trials(seed, &stages)).collect::<Result<_>>()?;
    let row = |(k, stage): (usize, &(String, Settings, bool))| {
        let share = |holds: fn(&Trial) -> bool| {
            percent(trials.iter().filter(|row| holds(&row[k])).count(), trials.len())
        };
        let work = median(trials.iter().map(|row| row[k].subproblems as f64));
        vec![
            stage.0.clone(),
            share(|t| t.is_optimal),
            format!("{work}"),
            share(|t| t.multistart_is_optimal),
        ]
    };
    let header = ["stage", "reaches the optimum", "median LPs and QPs", "multistart, same budget"];
    Ok(table(&header, &stages.iter().enumerate().map(row).collect::<Vec<_>>()))
}

fn trials(seed: u64, stages: &[(String, Settings, bool)]) -> Result<Vec<Trial>> {
    let n = 2 + seed as usize / 5 % 9;
    let m = 5 + Random::new(seed).below(16);
    let problem = Family::ALL[seed as usize % 5].generate(n, m, seed).problem();
    let Prepared::Ready(scaled) = prepare_tightly(&problem, &Control::new().start())? else {
        bail!("seed {seed} is not compact")
    };
    let optimum = proved_optimum(&problem)?;
    let target = optimum - 1e-6 * scaled.size(optimum);
    let mut results: Vec<(Point, u64)> = Vec::new();
    for (_, settings, is_sequel) in stages {
        let run = Control::new().start();
        let (start, spent) = match is_sequel {
            true => results[2].clone(),
            false => {
                (LocalSearch::new(&scaled, &settings.local, &run).start().context("no start")?, 0)
            }
        };
        let ending =
            Algorithm2::new(&scaled, settings, &run).improve(start, &report_escapes(settings));
        results.push((ending.best, spent + run.subproblems()));
    }
    let needed =
        multistart(&scaled, target, results.iter().map(|result| result.1).max().unwrap_or(0), seed);
    let trial = |(best, subproblems): &(Point, u64)| Trial {
        is_optimal: best.value >= target,
        subproblems: *subproblems,
        multistart_is_optimal: needed.is_some_and(|needed| needed <= *subproblems),
    };
    Ok(results.iter().map(trial).collect())
}

/// The subproblems that tangent steps from random points take to reach `target`, within `budget`.
fn multistart(scaled: &Scaled, target: f64, budget: u64, seed: u64) -> Option<u64> {
    let settings = pcmp_local::Settings::default();
    let run = Control::new().start();
    let mut random = Random::new(seed);
    let search = LocalSearch::new(scaled, &settings, &run);
    let bounds = scaled.region().bounds();
    while run.subproblems() < budget {
        let point = bounds.center()
            + random.point(scaled.dimension(), 0.5) * (&bounds.upper - &bounds.lower);
        if search
            .project(point.view())
            .is_some_and(|start| search.tangent_steps(start).top().value >= target)
        {
            return Some(run.subproblems());
        }
    }
    None
}
