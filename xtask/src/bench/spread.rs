//! Points far apart in the unit square, by pcmp and its peers on one thread each.

use super::race::{PEERS, Timing, time_peer};
use crate::markdown::table;
use anyhow::{Context, Result, bail, ensure};
use pcmp_io::{ProblemFile, Source};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Control, Status};
use pcmp_site::{Problem, Region, Space};
use std::time::{Duration, Instant};

const SMALL_LIMIT: f64 = 2.0;
const LARGE_LIMIT: f64 = 10.0;

/// The best distances known, from Packomania (E. Specht).
const RECORDS: [(usize, f64); 2] = [(20, 0.286_612), (50, 0.166_527)];

pub(crate) fn run() -> Result<String> {
    let small = |count: usize| -> Result<Vec<String>> {
        let timings = race(count, SMALL_LIMIT)?;
        let head = [count.to_string(), distance(timings[0])];
        Ok(head.into_iter().chain(timings.into_iter().map(Timing::cell)).collect())
    };
    let large = |(count, record): (usize, f64)| -> Result<Vec<String>> {
        let cell = |timing: Option<Timing>| match timing {
            Some(Timing { is_proved: true, seconds, .. }) => {
                format!("{}, proved in {seconds:.2} s", distance(timing))
            }
            _ => distance(timing),
        };
        let head = [count.to_string(), record.to_string()];
        Ok(head.into_iter().chain(race(count, LARGE_LIMIT)?.into_iter().map(cell)).collect())
    };
    Ok(format!(
        "{}\n{}",
        table(
            &["points", "distance", "pcmp, ms", "Gurobi, ms", "SCIP, ms"],
            &(2..=16).map(small).collect::<Result<Vec<_>>>()?
        ),
        table(
            &["points", "record", "pcmp", "Gurobi", "SCIP"],
            &RECORDS.into_iter().map(large).collect::<Result<Vec<_>>>()?
        )
    ))
}

fn distance(timing: Option<Timing>) -> String {
    timing.map_or("skipped".into(), |timing| format!("{:.6}", timing.objective.max(0.0).sqrt()))
}

/// Our timing, and then the peers'.
fn race(count: usize, limit: f64) -> Result<Vec<Option<Timing>>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let started = Instant::now();
    let square = Region::Bounds(Bounds { lower: vec![0.0; 2].into(), upper: vec![1.0; 2].into() });
    let problem = Problem::new(Space::Flat, Vec::new(), square)?;
    let control = Control::new().time_limit(Duration::from_secs_f64(limit));
    let layout =
        pool.install(|| pcmp_site::solve_together(&problem, count, &Default::default(), &control))?;
    let (whole, seconds) = (layout.whole(), started.elapsed().as_secs_f64());
    let objective = whole.objective().context("no layout")?;

    let model = tempfile::Builder::new().suffix(".lp").tempfile()?;
    std::fs::write(&model, general_model(count)?)?;
    let mut timings =
        vec![Some(Timing { seconds, is_proved: whole.status() == Status::Optimal, objective })];
    for peer in PEERS {
        let theirs = time_peer(peer, model.path(), limit)?;
        ensure!(
            !theirs.is_some_and(|theirs| theirs.disagrees_with(objective, whole.bound())),
            "{peer} disagrees"
        );
        timings.push(theirs);
    }
    Ok(timings)
}

/// The problem as an LP file. The points are in the order of their first coordinates, which spares the peers their permutations.
fn general_model(count: usize) -> Result<String> {
    let variables: Vec<String> =
        (0..count).flat_map(|i| [format!("x{i}"), format!("y{i}")]).collect();
    let pairs =
        (0..count).flat_map(|i| (0..i).map(move |j| format!("(x{i} - x{j})^2 + (y{i} - y{j})^2")));
    let order = (1..count).map(|i| format!("x{} <= x{i}", i - 1));
    let constraints: Vec<String> =
        variables.iter().map(|name| format!("0 <= {name} <= 1")).chain(order).collect();
    let pieces: Vec<String> = pairs.collect();
    let text = format!(
        "problem = 'pcmp'\nvariables = {variables:?}\npieces = {pieces:?}\nconstraints = {constraints:?}"
    );
    let source = Source::from_bytes("square.toml", text.as_bytes())?;
    let ProblemFile::Pcmp(file) = ProblemFile::parse(&source)? else { bail!("not a PCMP") };
    Ok(file.to_lp()?)
}
