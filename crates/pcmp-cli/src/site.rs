//! `pcmp site` and `pcmp cover`.

use crate::arguments::Common;
use crate::watcher::Watcher;
use crate::{picture, runtime};
use anyhow::{Result, anyhow, bail, ensure};
use clap::Args;
use pcmp_io::{CoverResult, PlaceOptions, Places, ProblemFile, Rounded, SiteResult, Source};
use pcmp_model::scaled::Bounds;
use pcmp_plot::MapPicture;
use pcmp_site::{Coverage, Problem, Region, Space};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

/// The flags that describe places and their region.
#[derive(Debug, Default, PartialEq, Args)]
pub(crate) struct Map {
    /// Where to look: `hull`, `box`, `globe` or a GeoJSON file [default: hull]
    #[arg(long, value_name = "REGION", conflicts_with = "bounds")]
    region: Option<PathBuf>,
    /// A box instead: all lower bounds, then all upper ones, as in 0,0,10,5
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    bounds: Option<Vec<f64>>,
    /// The coordinate columns [default: found from the header]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The column of the places' names [default: found from the header]
    #[arg(long, value_name = "COLUMN")]
    name: Option<String>,
    /// Take longitude and latitude for plane coordinates
    #[arg(long, conflicts_with = "sphere")]
    plane: bool,
    /// Take the two coordinates for longitude and latitude
    #[arg(long)]
    sphere: bool,
    /// The decimal mark, where the file leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    decimal: Option<String>,
}

#[derive(Debug, Args)]
pub(crate) struct Site {
    /// A CSV or GeoJSON file; standard input if it is `-` or left out
    points: Option<PathBuf>,
    #[command(flatten)]
    map: Map,
    /// Maximize the least distance^2 / weight
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// A further file of points, lines or polygons to stay far from; may be repeated
    #[arg(long, value_name = "FILE")]
    obstacles: Vec<PathBuf>,
    /// Keep the whole circle in the region, not only its centre
    #[arg(long)]
    inside: bool,
    /// Find this many places in turn, greedily
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    count: u32,
    /// Print the places as GeoJSON
    #[arg(long, conflicts_with = "json")]
    geojson: bool,
    /// Draw a map into this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, Args)]
pub(crate) struct Cover {
    /// Centres in CSV or GeoJSON, or a problem file whose pieces are at most 0 on the sets
    sets: Option<PathBuf>,
    #[command(flatten)]
    map: Map,
    /// One radius for all, or the column of the radii [default: `radius` or `r`]
    #[arg(long, value_name = "R")]
    radius: Option<String>,
    /// Draw a map into this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

impl Map {
    fn options(&self) -> PlaceOptions {
        let mut options = PlaceOptions::default();
        (options.columns, options.name) = (self.columns.clone(), self.name.clone());
        options.space = (self.plane || self.sphere).then_some(if self.sphere {
            Space::Sphere
        } else {
            Space::Flat
        });
        options.decimal = self.decimal.as_ref().and_then(|mark| mark.chars().next());
        options
    }

    fn region(&self, places: &Places, common: &Common) -> Result<Region> {
        let n = places.coordinates().len();
        let between = |ends: &[f64]| {
            Region::Bounds(Bounds {
                lower: ends[..n].to_vec().into(),
                upper: ends[n..].to_vec().into(),
            })
        };
        let path = self.region.as_deref().unwrap_or(Path::new("hull"));
        Ok(match (&self.bounds, path.to_str().map(str::to_lowercase).as_deref()) {
            (Some(ends), _) if ends.len() == 2 * n => between(ends),
            (Some(ends), _) => bail!(
                "--bounds needs {} numbers, all lower bounds and then all upper ones, not {}",
                2 * n,
                ends.len()
            ),
            (None, Some("hull")) => Region::Hull,
            (None, Some("box")) => Region::Box,
            (None, Some("globe")) if places.space() == Space::Sphere => {
                between(&[-180.0, -90.0, 180.0, 90.0])
            }
            (None, Some("globe")) => bail!("`--region globe` needs longitudes and latitudes"),
            (None, _) => {
                Region::Polygons(pcmp_io::read_region(&runtime::read_source(Some(path), common)?)?)
            }
        })
    }
}

fn explain(error: pcmp_site::Error, places: &Places) -> anyhow::Error {
    match error {
        pcmp_site::Error::Obstacle { index, cause } => anyhow!("{:?}: {cause}", places.name(index)),
        error => error.into(),
    }
}

pub(crate) fn site(arguments: &Site, is_logging: bool) -> Result<ExitCode> {
    let (watcher, common) =
        (Watcher::new(arguments.plot.as_deref(), is_logging)?, &arguments.common);
    let mut options = arguments.map.options();
    options.weight = arguments.weight.clone();
    let mut places =
        Places::read(&runtime::read_source(arguments.points.as_deref(), common)?, &options)?;
    (options.columns, options.name, options.space) = (None, None, Some(places.space()));
    for path in &arguments.obstacles {
        places.append(Places::read(&runtime::read_source(Some(path), common)?, &options)?);
    }
    ensure!(
        !arguments.geojson || matches!(places.coordinates().len(), 2 | 3),
        "GeoJSON holds two or three coordinates"
    );
    let region = arguments.map.region(&places, common)?;
    let control = runtime::start(common)?;

    let started = Instant::now();
    let problem = Problem::new(places.space(), places.take_obstacles(), region);
    let mut problem = (if arguments.inside { problem.and_then(Problem::inside) } else { problem })
        .map_err(|error| explain(error, &places))?;
    let sites = watcher.watch(control, false, |control| {
        pcmp_site::solve_in_turn(&mut problem, arguments.count as usize, &common.proof(), control)
    })?;
    let result = SiteResult::new(&places, &sites[0], &sites[1..], started.elapsed());

    runtime::print(&if arguments.geojson {
        result.to_geojson()
    } else if common.json {
        result.to_json()
    } else {
        result.to_string()
    })?;
    watcher.draw(|_| {
        let title = format!(
            "Radius {} ({})",
            Rounded::new(sites[0].radius()?, 6),
            sites[0].status().name()
        );
        let labels = sites[0]
            .nearest()
            .iter()
            .filter_map(|entry| entry.0)
            .map(|index| (index, places.name(index)))
            .collect();
        Some(
            MapPicture::new(&problem, &sites)
                .title(&title)
                .names(places.coordinates())
                .labels(labels)
                .to_svg(),
        )
    })?;
    Ok(runtime::exit_code(sites[0].status().has_point()))
}

pub(crate) fn cover(arguments: &Cover, is_logging: bool) -> Result<ExitCode> {
    let (watcher, common) =
        (Watcher::new(arguments.plot.as_deref(), is_logging)?, &arguments.common);
    let source = runtime::read_source(arguments.sets.as_deref(), common)?;
    let coverage = if ProblemFile::is_one(&source) {
        cover_by_pieces(&source, arguments, watcher)?
    } else {
        cover_by_balls(&source, arguments, watcher)?
    };
    Ok(ExitCode::from(match coverage {
        Coverage::Covered => 0,
        Coverage::Uncovered => 1,
        Coverage::TooClose => 3,
        _ => 4,
    }))
}

fn print(result: &CoverResult, common: &Common) -> Result<()> {
    runtime::print(&if common.json { result.to_json() } else { result.to_string() })
}

fn cover_by_balls(source: &Source, arguments: &Cover, watcher: Watcher) -> Result<Coverage> {
    let (mut options, common) = (arguments.map.options(), &arguments.common);
    let radius = arguments.radius.as_ref().and_then(|text| text.parse::<f64>().ok());
    ensure!(radius.is_none_or(|radius| radius > 0.0 && radius < 1e30), "--radius must be positive");
    (options.has_radii, options.weight) =
        (radius.is_none(), arguments.radius.clone().filter(|_| radius.is_none()));
    let mut places = Places::read(source, &options)?;
    let (region, control) = (arguments.map.region(&places, common)?, runtime::start(common)?);

    let started = Instant::now();
    let balls = places.take_obstacles().into_iter().map(|ball| {
        radius.into_iter().fold(ball, |ball, radius| ball.with_weight(radius * radius))
    });
    let problem = Problem::new(places.space(), balls.collect(), region)
        .map_err(|error| explain(error, &places))?;
    let site = watcher
        .watch(control, false, |control| pcmp_site::solve(&problem, &common.proof(), control))?;
    let (coverage, excess) = (Coverage::of_site(&site), |square: f64| square.sqrt() - 1.0);
    let (excess, bound, elapsed) =
        (site.objective().map(excess), site.bound().map(excess), started.elapsed());

    print(
        &CoverResult {
            coverage,
            variables: places.coordinates(),
            x: site.x(),
            excess,
            bound,
            elapsed,
        },
        common,
    )?;
    watcher.draw(|_| {
        Some(
            MapPicture::new(&problem, &[site])
                .with_discs()
                .title(coverage.name())
                .names(places.coordinates())
                .to_svg(),
        )
    })?;
    Ok(coverage)
}

fn cover_by_pieces(source: &Source, arguments: &Cover, watcher: Watcher) -> Result<Coverage> {
    ensure!(
        arguments.map == Map::default() && arguments.radius.is_none(),
        "a problem file has its own sets and region"
    );
    let ProblemFile::Pcmp(file) = ProblemFile::parse(source)? else {
        bail!("coverage needs a problem of the kind \"pcmp\"")
    };
    ensure!(!file.is_minimization(), "coverage needs `pieces`, which are at most 0 on the sets");
    let control = runtime::start(&arguments.common)?;

    let started = Instant::now();
    let problem = file.problem()?;
    let solution = watcher.watch(control, false, |control| {
        pcmp_global::solve(&problem, &arguments.common.proof(), control)
    });
    let solution = solution.map_err(|error| file.names().explain(&error))?;
    let (coverage, variables) = (Coverage::of_solution(&solution), file.names().variables());

    let (excess, bound, elapsed) = (solution.objective(), solution.bound(), started.elapsed());
    print(
        &CoverResult { coverage, variables, x: solution.x(), excess, bound, elapsed },
        &arguments.common,
    )?;
    watcher.draw(|recording| picture::draw(&file, &problem, &solution, recording, Vec::new()))?;
    Ok(coverage)
}
