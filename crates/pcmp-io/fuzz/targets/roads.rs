//! A network, its trips, and perhaps its nodes, turns, classes and measures, parted by form feeds. What is read is solved too.

#![no_main]

use pcmp_io::vip_traffic::{self, Settings, Solution, design};
use pcmp_io::{Error, MeasureOptions, RoadFiles, RoadInput, RoadOptions, RoadTables, Source};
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
    let tables = files.tables(traffic.clone());
    tables.write_flows(std::io::sink()).and(tables.write_geojson(std::io::sink())).unwrap();
    tables.write_routes(std::io::sink()).and(tables.write_zone_costs(std::io::sink())).unwrap();
}

fn run(flags: u8, bytes: &[u8]) -> Result<(), Error> {
    let mut parts = bytes.split(|&byte| byte == b'\x0c');
    let mut next = || Source::from_bytes("case", parts.next().unwrap_or_default());
    let mut options = RoadOptions::default();
    options.yield_capacity = (flags & 1 != 0).then_some(400.0);
    options.toll_factor = (flags & 2 != 0).then_some(0.5);
    (options.skip_unreachable, options.connect_zones) = (flags & 8 != 0, flags & 8 != 0);
    options.block_zones = flags & 16 != 0;
    let sources = [next()?, next()?, next()?, next()?, next()?];
    let mut input = RoadInput::default();
    [input.links, input.trips, input.nodes, input.turns, input.classes] =
        sources.each_ref().map(|source| Some(source).filter(|own| !own.is_blank()));
    if input.classes.is_some() {
        (input.trips, input.class_trips) = (None, &sources[1..2]);
    }
    let mut files = RoadFiles::open(input, &options)?;
    let solve = if flags & 4 != 0 { vip_traffic::system_optimum } else { vip_traffic::solve };
    if let Ok(solution) = solve(files.problem(), &Settings::default(), &control()) {
        inspect(&files, &solution);
    }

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
