//! Generated cities from their TNTP files to an equilibrium, beside pytraf.

use super::race::last_line_of;
use crate::markdown::table;
use anyhow::{Context, Result, ensure};
use pcmp_io::{RoadFiles, Source};
use pcmp_model::{Control, Status};
use pcmp_testkit::roads::Roads;
use std::path::PathBuf;
use std::time::Instant;
use vip_traffic::{Settings, Solution};

/// Crossings along a side, and zones. The first is about as large as Chicago Sketch, and the last has ten
/// times its links.
const CITIES: [(usize, usize); 3] = [(24, 387), (45, 400), (83, 1200)];

/// Above this many links, the peer and the run on one thread would take many minutes.
const MAX_RACED_LINKS: usize = 5_000;

/// Both objectives lie within the gap of the least, which is relative to the larger total cost.
const AGREEMENT: f64 = 1e-9;

pub(crate) fn run() -> Result<String> {
    let rows: Vec<Vec<String>> = CITIES.into_iter().map(row).collect::<Result<_>>()?;
    let header = [
        "links",
        "zones",
        "pairs",
        "rounds",
        "all cores, s",
        "peak MB",
        "one thread, s",
        "pytraf, s",
    ];
    Ok(table(&header, &rows))
}

fn row((side, n_zones): (usize, usize)) -> Result<Vec<String>> {
    let folder = tempfile::tempdir()?;
    let paths = ["net.tntp", "trips.tntp"].map(|name| folder.path().join(name));
    let city = Roads::city(side, n_zones, 1);
    paths.iter().zip(city.to_tntp()).try_for_each(|(path, text)| std::fs::write(path, text))?;
    let sizes = [city.links.len(), n_zones, city.trips.len()];
    drop(city);

    let (solution, seconds) = timed(&paths, 0)?;
    let mut row: Vec<String> =
        sizes.iter().chain([&solution.history().len()]).map(usize::to_string).collect();
    row.extend([
        format!("{seconds:.2}"),
        peak_megabytes().map_or("-".into(), |peak| peak.to_string()),
    ]);
    if sizes[0] <= MAX_RACED_LINKS {
        row.extend([format!("{:.2}", timed(&paths, 1)?.1), peer_seconds(&paths, &solution)?]);
    } else {
        row.extend(["-".into(), "-".into()]);
    }
    Ok(row)
}

/// Reads and solves. With 0 threads, there is one for each core.
fn timed([net, trips]: &[PathBuf; 2], threads: usize) -> Result<(Solution, f64)> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    let started = Instant::now();
    let files = RoadFiles::read(
        &Source::open(net, None)?,
        &Source::open(trips, None)?,
        &Default::default(),
    )?;
    let solution = pool
        .install(|| vip_traffic::solve(files.problem(), &Settings::default(), &Control::new()))?;
    ensure!(solution.status() == Status::Solved, "not solved: {:?}", solution.message());
    Ok((solution, started.elapsed().as_secs_f64()))
}

fn peer_seconds([net, trips]: &[PathBuf; 2], ours: &Solution) -> Result<String> {
    let gap = Settings::default().gap.to_string();
    let arguments = [net.as_os_str(), trips.as_os_str(), gap.as_ref()];
    let Some(line) = last_line_of("pytraf_peer.py", &arguments)? else {
        return Ok("skipped".into());
    };
    let (seconds, objective) = line.split_once(' ').context("pytraf gave no result")?;
    let ratio = objective.parse::<f64>()? / ours.objective().context("there is no objective")?;
    ensure!((ratio - 1.0).abs() <= AGREEMENT, "pytraf disagrees");
    Ok(format!("{:.2}", seconds.parse::<f64>()?))
}

/// The most memory that the process has held, on Linux. The cities grow, so it is that of the last one.
fn peak_megabytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes =
        status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()?;
    Some(kibibytes * 1024 / 1_000_000)
}
