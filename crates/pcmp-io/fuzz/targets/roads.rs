//! A network, its trips, its nodes and measures, parted by form feeds. What is read is solved too.

#![no_main]

use pcmp_io::vip_traffic::{self, Settings, Solution, design};
use pcmp_io::{Error, MeasureOptions, RoadFiles, RoadOptions, RoadTables, Source};
use pcmp_model::{Control, Status};
use std::time::Duration;

fn control() -> Control<'static> {
    Control::new().time_limit(Duration::from_millis(50))
}

fn inspect(files: &RoadFiles, solution: &Solution) {
    let Some(traffic) = solution.traffic() else { return };
    if solution.status() == Status::Solved {
        assert!(traffic.gap().is_some_and(|gap| gap <= Settings::default().gap));
        assert!(traffic.flows().iter().all(|flow| (0.0..f64::INFINITY).contains(flow)));
    }
    let tables = RoadTables::new(traffic.clone(), files.zones().to_vec());
    tables.write_routes(std::io::sink()).and(tables.write_zone_costs(std::io::sink())).unwrap();
}

fn run(flags: u8, bytes: &[u8]) -> Result<(), Error> {
    let mut parts = bytes.split(|&byte| byte == b'\x0c');
    let mut next = || Source::from_bytes("case", parts.next().unwrap_or_default());
    let mut options = RoadOptions::default();
    options.yield_capacity = (flags & 1 != 0).then_some(400.0);
    options.toll_factor = (flags & 2 != 0).then_some(0.5);
    let mut files = RoadFiles::read(&next()?, &next()?, &options)?;
    let solve = if flags & 4 != 0 { vip_traffic::system_optimum } else { vip_traffic::solve };
    inspect(&files, &solve(files.problem(), &Settings::default(), &control()).unwrap());

    drop(files.read_nodes(&next()?).map_err(|error| error.to_string()));
    let problem = files.read_design(&next()?, &MeasureOptions::default())?;
    let mut settings = design::Settings::default();
    settings.starts = 3;
    let solution = design::solve(&problem, &settings, &control()).unwrap();
    assert!(solution.gap().is_none_or(|gap| gap >= 0.0), "the bound is above a design");
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [flags, rest @ ..] = bytes {
        drop(run(*flags, rest).map_err(|error| error.to_string()));
    }
});
