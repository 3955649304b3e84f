//! Linear dispatch models as variational inequalities beside HiGHS on their LPs, and bidding problems; on one thread each.

use super::race::time_peer;
use crate::markdown::table;
use anyhow::{Context, Result, ensure};
use pcmp_io::{ProblemFile, Source};
use pcmp_model::{Control, Status};
use pcmp_testkit::dispatch::Dispatch;
use std::time::{Duration, Instant};

const BUSES: [usize; 6] = [5, 10, 20, 50, 100, 300];
const HOURS: usize = 24;
const N_SEEDS: u64 = 2;

/// The buses and the hours of the bidding problems, and the buses of the bidder's plants.
const BIDDING_SIZES: [(usize, usize); 4] = [(6, 1), (6, 4), (12, 1), (24, 1)];
const OWNED: [usize; 2] = [1, 4];

const LIMIT: f64 = 20.0;

/// Short solves are repeated this often, and the least time counts.
const REPEATS: usize = 5;

pub(crate) fn run() -> Result<String> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let sizes = BUSES.into_iter().flat_map(|n| (0..N_SEEDS).map(move |seed| (n, seed)));
    let dispatch: Vec<_> =
        pool.install(|| sizes.map(|(n, seed)| dispatch(n, seed)).collect::<Result<_>>())?;
    let bidding: Vec<_> =
        pool.install(|| BIDDING_SIZES.into_iter().map(bidding).collect::<Result<_>>())?;
    Ok(format!(
        "{}\n{}",
        table(&["buses", "ties", "variables", "pcmp, ms", "HiGHS, ms", "ratio"], &dispatch),
        table(&["buses", "hours", "seconds to the proof of the best offers"], &bidding)
    ))
}

fn dispatch(n_buses: usize, seed: u64) -> Result<Vec<String>> {
    let model = Dispatch::generate(n_buses, HOURS, seed);
    let source = Source::from_bytes("dispatch.toml", model.to_vi().as_bytes())?;
    let ProblemFile::Vi(file) = ProblemFile::parse(&source)? else { anyhow::bail!("not a VI") };
    let lp = tempfile::Builder::new().suffix(".lp").tempfile()?;
    std::fs::write(&lp, model.to_lp())?;
    let (mut ours, mut theirs) = (f64::INFINITY, None::<f64>);
    for _ in 0..if n_buses < 100 { REPEATS } else { 1 } {
        let started = Instant::now();
        let solution = vip_bundle::solve(&file.problem()?, &Default::default(), &limited())?;
        ours = ours.min(started.elapsed().as_secs_f64());
        ensure!(solution.status() == Status::Solved, "{n_buses} buses are not solved");
        let cost = model.cost(&solution.x().context("no point")?.to_vec());
        if let Some(peer) = time_peer("highs", lp.path(), LIMIT)? {
            ensure!((peer.objective - cost).abs() <= 1e-9 * cost.abs(), "HiGHS disagrees");
            theirs = Some(theirs.map_or(peer.seconds, |least| least.min(peer.seconds)));
        }
    }
    Ok(vec![
        n_buses.to_string(),
        if seed % 2 == 1 { "yes" } else { "no" }.into(),
        model.columns.len().to_string(),
        format!("{:.1}", 1e3 * ours),
        theirs.map_or("skipped".into(), |seconds| format!("{:.1}", 1e3 * seconds)),
        theirs.map_or(String::new(), |seconds| format!("{:.1}", ours / seconds)),
    ])
}

fn bidding((n_buses, n_hours): (usize, usize)) -> Result<Vec<String>> {
    let time = |seed: u64| {
        let text = Dispatch::generate(n_buses, n_hours, 2 * seed).to_bidding(&OWNED);
        let source = Source::from_bytes("bidding.toml", text.as_bytes())?;
        let (file, started) = (ProblemFile::parse(&source)?, Instant::now());
        Ok(match pcmp_run::solve(&file, &Default::default(), &limited())?.status() {
            Status::Optimal => format!("{:.2}", started.elapsed().as_secs_f64()),
            _ => "unfinished".into(),
        })
    };
    let times: Vec<String> = (0..3).map(time).collect::<Result<_>>()?;
    Ok(vec![n_buses.to_string(), n_hours.to_string(), times.join(", ")])
}

fn limited() -> Control<'static> {
    Control::new().time_limit(Duration::from_secs_f64(LIMIT))
}
