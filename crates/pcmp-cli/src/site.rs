//! `pcmp site` and `pcmp cover`.

use crate::arguments::Common;
use crate::presenter::Presenter;
use crate::runtime;
use anyhow::{Result, bail, ensure};
use clap::Args;
use pcmp_io::{PlaceOptions, Places, ProblemFile, Source};
use pcmp_model::scaled::Bounds;
use pcmp_run::Answer;
use pcmp_site::{Coverage, Region, Space};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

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
        if let Some(ends) = &self.bounds {
            ensure!(
                ends.len() == 2 * n,
                "--bounds needs {} numbers, all lower bounds and then all upper ones, not {}",
                2 * n,
                ends.len()
            );
            let (lower, upper) = (ends[..n].to_vec().into(), ends[n..].to_vec().into());
            return Ok(Region::Bounds(Bounds { lower, upper }));
        }
        let path = self.region.as_deref().unwrap_or(Path::new("hull"));
        Ok(match Region::named(&path.to_string_lossy(), places.space())? {
            Some(region) => region,
            None => {
                Region::Polygons(pcmp_io::read_region(&runtime::read_source(Some(path), common)?)?)
            }
        })
    }
}

pub(crate) fn site(arguments: &Site, is_logging: bool) -> Result<ExitCode> {
    let common = &arguments.common;
    let presenter = Presenter::new(common, arguments.plot.as_deref(), is_logging)?;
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
    let (region, mut settings) = (arguments.map.region(&places, common)?, presenter.settings());
    (settings.keeps_inside, settings.count) = (arguments.inside, arguments.count as usize);

    let answer =
        presenter.watch(false, |control| pcmp_run::site(places, region, &settings, control))?;
    presenter.show(&answer, answer.geojson().filter(|_| arguments.geojson))?;
    Ok(runtime::exit_code(answer.status().has_point()))
}

pub(crate) fn cover(arguments: &Cover, is_logging: bool) -> Result<ExitCode> {
    let presenter = Presenter::new(&arguments.common, arguments.plot.as_deref(), is_logging)?;
    let source = runtime::read_source(arguments.sets.as_deref(), &arguments.common)?;
    let answer = if ProblemFile::is_one(&source) {
        cover_by_pieces(&source, arguments, &presenter)?
    } else {
        cover_by_balls(&source, arguments, &presenter)?
    };
    presenter.show(&answer, None)?;
    Ok(ExitCode::from(match answer.coverage() {
        Some(Coverage::Covered) => 0,
        Some(Coverage::Uncovered) => 1,
        Some(Coverage::TooClose) => 3,
        _ => 4,
    }))
}

fn cover_by_balls(source: &Source, arguments: &Cover, presenter: &Presenter) -> Result<Answer> {
    let mut options = arguments.map.options();
    let radius = arguments.radius.as_ref().and_then(|text| text.parse::<f64>().ok());
    (options.has_radii, options.weight) =
        (radius.is_none(), arguments.radius.clone().filter(|_| radius.is_none()));
    let places = Places::read(source, &options)?;
    let (region, settings) =
        (arguments.map.region(&places, &arguments.common)?, presenter.settings());
    presenter.watch(false, |control| pcmp_run::cover(places, radius, region, &settings, control))
}

fn cover_by_pieces(source: &Source, arguments: &Cover, presenter: &Presenter) -> Result<Answer> {
    ensure!(
        arguments.map == Map::default() && arguments.radius.is_none(),
        "a problem file has its own sets and region"
    );
    let ProblemFile::Pcmp(file) = ProblemFile::parse(source)? else {
        bail!("coverage needs a problem of the kind \"pcmp\"")
    };
    presenter
        .watch(false, |control| pcmp_run::cover_by_pieces(&file, &presenter.settings(), control))
}
