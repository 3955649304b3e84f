//! Generated cities from their TNTP files to an equilibrium, beside pytraf, and with three classes beside one.

use super::race::last_line_of;
use crate::markdown::table;
use anyhow::{Context, Result, ensure};
use pcmp_io::{RoadFiles, RoadOptions, Source};
use pcmp_model::{Control, Status};
use pcmp_testkit::roads::Roads;
use std::path::{Path, PathBuf};
use std::time::Instant;
use vip_traffic::{Class, Network, Problem, Rules, Settings, Solution, Trips};

/// Crossings along a side, and zones. The first is about as large as Chicago Sketch, and the last has ten
/// times its links.
const CITIES: [(usize, usize); 3] = [(24, 387), (45, 400), (83, 1200)];

/// Above this many links, the peer and the run on one thread would take many minutes.
const MAX_RACED_LINKS: usize = 5_000;

/// Both objectives lie within the gap of the least, which is relative to the larger total cost.
const AGREEMENT: f64 = 1e-9;

/// Where Chicago Sketch is looked for, from the workspace. It is not shipped.
const CHICAGO: &str = "../shared/cases/networks/ChicagoSketch";

/// The name, the pce, the distance factor and the share of the flow of each class. Together they load the network
/// as one class does.
const CLASSES: [(&str, f64, f64, f64); 3] =
    [("private", 1.0, 0.04, 0.7), ("business", 1.0, 0.02, 0.2), ("lorry", 2.5, 0.1, 0.1)];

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
    Ok(format!("{}\n{}", table(&header, &rows), classes()?))
}

fn classes() -> Result<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(CHICAGO);
    let [net, trips] = Roads::city(CITIES[0].0, CITIES[0].1, 1).to_tntp();
    let mut networks = vec![(
        "the first city",
        [
            Source::from_bytes("net", net.as_bytes())?,
            Source::from_bytes("trips", trips.as_bytes())?,
        ],
    )];
    if folder.is_dir() {
        let open =
            |kind: &str| Source::open(&folder.join(format!("ChicagoSketch_{kind}.tntp")), None);
        networks.push(("Chicago Sketch", [open("net")?, open("trips")?]));
    }
    let mut rows = Vec::new();
    for (name, [net, trips]) in networks {
        let files = RoadFiles::read(&net, &trips, &RoadOptions::default())?;
        let one = seconds_with(files.problem(), &[("", 1.0, CLASSES[0].2, 1.0)])?;
        let three = seconds_with(files.problem(), &CLASSES)?;
        rows.push(vec![
            name.to_owned(),
            format!("{one:.2}"),
            format!("{three:.2}"),
            format!("{:.1}", three / one),
        ]);
    }
    Ok(table(&["network", "one class, s", "three classes, s", "ratio"], &rows))
}

/// The median time to solve the `base` problem, split into these `classes`.
fn seconds_with(base: &Problem, classes: &[(&str, f64, f64, f64)]) -> Result<f64> {
    const RUNS: usize = 5;
    let mut links = base.network().links().to_vec();
    // A generated city has no lengths, so its links get one unit for each unit of free time.
    links
        .iter_mut()
        .filter(|link| link.length == 0.0)
        .for_each(|link| link.length = link.free_time);
    let (mut rules, mut trips) = (Rules::default(), Vec::new());
    for (k, &(name, pce, distance_factor, share)) in classes.iter().enumerate() {
        let mut class = Class::new(name);
        (class.pce, class.distance_factor) = (pce, Some(distance_factor));
        rules.classes.push(class);
        trips.extend(base.trips().map(|own| {
            Trips::new(own.origin, own.destination, own.count * share / pce).of_class(k)
        }));
    }
    let problem = Problem::new(Network::new(links, &rules)?, &trips)?;
    let mut seconds = Vec::new();
    for _ in 0..RUNS {
        let solution = vip_traffic::solve(&problem, &Settings::default(), &Control::new())?;
        ensure!(solution.status() == Status::Solved, "not solved: {:?}", solution.message());
        seconds.push(solution.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(seconds[RUNS / 2])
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
