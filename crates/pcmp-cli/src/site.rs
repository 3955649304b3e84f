//! `pcmp site` and `pcmp cover`.

use crate::common::Common;
use crate::presenter::Presenter;
use crate::runtime;
use anyhow::{Result, anyhow, bail, ensure};
use clap::Args;
use pcmp_io::{
    Axis, MapInput, PlaceOptions, Places, ProblemFile, RegionInput, RuleInput, Source, TopRows,
};
use pcmp_model::scaled::Bounds;
use pcmp_run::{Answer, Settings};
use pcmp_site::{Coverage, LongEdges, Region, Space};
use std::path::{Path, PathBuf};

/// The exit code of a coverage check that ended before it could tell.
const UNDECIDED: u8 = 4;

/// The flags that describe places and their region.
#[derive(Debug, Default, PartialEq, Args)]
pub(crate) struct Map {
    /// The region to search: `hull`, `box`, `globe` or a file of polygons [default: hull]
    #[arg(long, value_name = "REGION", conflicts_with = "bounds")]
    region: Option<PathBuf>,
    /// Use this box as the region: all lower bounds, then all upper bounds, as in 0,0,10,5
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    bounds: Option<Vec<f64>>,
    /// The coordinate columns [default: found from the header]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The column that names the points, or the region's features with --each
    /// [default: found from the header]
    #[arg(long, value_name = "COLUMN")]
    name: Option<String>,
    /// Treat the coordinates as planar, and use Euclidean distances
    #[arg(long, conflicts_with = "sphere")]
    plane: bool,
    /// Treat the first two coordinates as longitude and latitude, and use great-circle distances
    #[arg(long)]
    sphere: bool,
    /// The decimal mark, if it cannot be inferred from the file
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    decimal: Option<String>,
    /// Whether to read or skip rows at the top of a table that may or may not be data
    #[arg(long, value_name = "KIND", value_parser = ["data", "skip"])]
    top_rows: Option<String>,
    /// The order of two coordinates in one cell, if the header does not give it
    #[arg(long, value_name = "ORDER", value_parser = ["lat,lon", "lon,lat"])]
    order: Option<String>,
    /// Take numbers as they are written, whatever unit or direction their header names
    #[arg(long)]
    ignore_units: bool,
    /// The sheet of a workbook [default: the one with coordinates]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Leave out the rows that cannot be used, with a warning
    #[arg(long)]
    skip_bad_rows: bool,
    /// Which way an edge runs if its ends are more than 180 degrees of longitude apart [default: auto]
    #[arg(long, value_name = "RULE", value_parser = ["auto", "short", "straight"])]
    long_edges: Option<String>,
}

#[derive(Debug, Args)]
pub(crate) struct Site {
    /// The points to stay far from, as a table, workbook, GeoJSON file or shapefile. Standard input is
    /// read if this is `-`, or if it is left out and points are needed
    points: Option<PathBuf>,
    #[command(flatten)]
    map: Map,
    /// The column of the points' weights; the smallest distance^2 / weight is then maximized
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// A further file of points, lines or polygons to stay far from; may be repeated
    #[arg(long, value_name = "FILE")]
    obstacles: Vec<PathBuf>,
    /// Keep the whole circle in the region, not only its centre
    #[arg(long)]
    inside: bool,
    /// Find this many places: one after another, each optimal given the earlier ones, unless --together is given
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    count: u32,
    /// Choose all places at once, so that the least distance to an obstacle or between two places is greatest
    #[arg(long, conflicts_with = "each")]
    together: bool,
    /// Keep the places at least this far apart; the radius then counts the obstacles alone
    #[arg(long, value_name = "D", conflicts_with = "each", allow_negative_numbers = true)]
    spacing: Option<f64>,
    /// A file of polygons in which no place may lie; may be repeated
    #[arg(long, value_name = "FILE")]
    exclude: Vec<PathBuf>,
    /// No place is nearer than D to the features of this file; may be repeated
    #[arg(long, num_args = 2, value_names = ["FILE", "D"], allow_negative_numbers = true)]
    keep_away: Vec<PathBuf>,
    /// Each place is within D of a feature of this file; may be repeated
    #[arg(long, num_args = 2, value_names = ["FILE", "D"], allow_negative_numbers = true)]
    within: Vec<PathBuf>,
    /// Choose among the points of this file
    #[arg(long, value_name = "FILE", conflicts_with = "each")]
    candidates: Option<PathBuf>,
    /// Whether each coordinate is measured by its range, as for the factors of an experiment
    #[arg(long, value_name = "SCALE", value_parser = ["range", "none"])]
    scale: Option<String>,
    /// Find one place in each feature of the region; without points, find its largest inscribed circle
    #[arg(long, conflicts_with_all = ["count", "bounds"])]
    each: bool,
    /// Print the places as GeoJSON
    #[arg(long, conflicts_with = "json")]
    geojson: bool,
    /// Print the places as CSV
    #[arg(long, conflicts_with_all = ["json", "geojson"])]
    csv: bool,
    /// Draw a map into this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, Args)]
pub(crate) struct Cover {
    /// A file of centres in any format that `site` reads, or a problem file in which each piece f
    /// defines the set f(x) <= 0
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
    fn space(&self) -> Option<Space> {
        (self.plane || self.sphere).then_some(if self.sphere { Space::Sphere } else { Space::Flat })
    }

    /// The options of the first file.
    fn options(&self) -> PlaceOptions {
        let mut options = PlaceOptions::default();
        options.space = self.space();
        options.decimal = self.decimal.as_ref().and_then(|mark| mark.chars().next());
        options.top_rows = self.top_rows.as_deref().and_then(TopRows::named);
        options.first_axis = self.order.as_deref().and_then(Axis::first_in);
        options.ignores_units = self.ignore_units;
        options.skips_bad_rows = self.skip_bad_rows;
        options.columns = self.columns.clone();
        options.name = self.name.clone();
        options.sheet = self.sheet.clone();
        options
    }

    fn settings(&self, presenter: &Presenter) -> Settings {
        let mut settings = presenter.settings();
        settings.long_edges =
            self.long_edges.as_deref().and_then(LongEdges::named).unwrap_or_default();
        settings
    }

    /// The region's file, unless `--region` gives a name.
    fn region_file(&self) -> Option<&Path> {
        let is_file =
            |path: &&Path| Region::named(&path.to_string_lossy(), Space::Sphere) == Ok(None);
        self.region.as_deref().filter(is_file)
    }

    /// `feature_name` is the column or property that names the region's features.
    fn input(
        &self,
        files: Vec<Places>,
        feature_name: Option<String>,
        common: &Common,
    ) -> Result<MapInput> {
        let mut input = MapInput::default();
        input.region = if let Some(ends) = &self.bounds {
            let n = files.first().map_or(ends.len().div_ceil(2), |first| first.coordinates().len());
            ensure!(
                ends.len() == 2 * n,
                "--bounds needs {} numbers, all lower bounds and then all upper ones, not {}",
                2 * n,
                ends.len()
            );
            let is_ordered = |j: usize| ends[j] <= ends[n + j] || (j == 0 && n == 2 && !self.plane);
            ensure!(
                (0..n).all(is_ordered) || !ends.chunks(2).all(|pair| pair[0] <= pair[1]),
                "--bounds takes all lower bounds and then all upper ones, not a pair for each coordinate as Python does"
            );
            Some(RegionInput::Bounds(Bounds {
                lower: ends[..n].to_vec().into(),
                upper: ends[n..].to_vec().into(),
            }))
        } else if let Some(path) = self.region_file() {
            let mut options = self.options().for_file(files.len());
            options.is_region = true;
            options.name = feature_name.or(options.name);
            let file = Places::read(&runtime::read_source(Some(path), common)?, &options)?;
            Some(RegionInput::File(Box::new(file)))
        } else {
            self.region.as_ref().map(|name| RegionInput::Named(name.to_string_lossy().into_owned()))
        };
        input.files = files;
        input.space = self.space();
        Ok(input)
    }
}

impl Site {
    /// The file of points. There need be none if something else limits the circle.
    fn points(&self) -> Result<Option<Source>> {
        let has_region = self.map.bounds.is_some() || self.map.region_file().is_some();
        let spreads = self.together && self.count > 1 && self.spacing.is_none();
        let is_optional = !self.obstacles.is_empty()
            || (has_region && (self.inside || self.each || spreads))
            || (spreads
                && (self.candidates.is_some()
                    || self.map.region.as_deref() == Some("globe".as_ref())));
        match self.points.as_deref() {
            // Standard input may belong to a loop around this command.
            None if is_optional => Ok(None),
            None if has_region => match runtime::read_piped(&self.common)? {
                None => {
                    bail!(
                        "give a file of points, or --inside for the largest circle in the region, or --count K --together for places far apart, without --spacing"
                    )
                }
                piped => Ok(piped),
            },
            path => runtime::read_source(path, &self.common).map(Some),
        }
    }

    fn read(&self) -> Result<(Places, Region)> {
        let mut options = self.map.options();
        options.weight = self.weight.clone();
        let names_features = self.each && self.map.region_file().is_some();
        let feature_name = options.name.take_if(|_| names_features);
        let mut files = Vec::new();
        if let Some(source) = self.points()? {
            files.push(Places::read(&source, &options)?);
        }
        for path in &self.obstacles {
            let source = runtime::read_source(Some(path), &self.common)?;
            files.push(Places::read(&source, &options.for_file(files.len()))?);
        }
        let mut input = self.map.input(files, feature_name, &self.common)?;
        let mut further = self.map.options();
        let read = |path: &Path, options: &PlaceOptions| -> Result<Places> {
            Ok(Places::read_further(&runtime::read_source(Some(path), &self.common)?, options)?)
        };
        if let Some(path) = &self.candidates {
            // Without other points, the flags about names and sheets are for the candidates.
            input.candidates = Some(match input.files.is_empty() {
                true => Places::read(&runtime::read_source(Some(path), &self.common)?, &further)?,
                false => read(path, &further)?,
            });
        }
        further.is_region = true;
        for path in &self.exclude {
            input.rules.push(RuleInput::Exclude(read(path, &further)?));
        }
        for pair in self.keep_away.chunks(2) {
            let distance = distance_after("--keep-away", pair)?;
            input.rules.push(RuleInput::KeepAway(read(&pair[0], &further)?, distance));
        }
        for pair in self.within.chunks(2) {
            let distance = distance_after("--within", pair)?;
            input.rules.push(RuleInput::Within(read(&pair[0], &further)?, distance));
        }
        input.keeps_inside = self.inside;
        input.is_each = self.each;
        Ok(input.join()?)
    }
}

/// The second of a flag's two values.
fn distance_after(flag: &str, pair: &[PathBuf]) -> Result<f64> {
    let text = pair[1].to_string_lossy();
    text.parse().map_err(|_| {
        anyhow!("{flag} takes a file and then a distance, in the map's unit or on the sphere in metres, but {text:?} is no number")
    })
}

pub(crate) fn site(arguments: &Site, is_logging: bool) -> Result<u8> {
    arguments.common.end_unread_as("limit", 1);
    let inputs = arguments.points.iter().chain(&arguments.obstacles).chain(&arguments.map.region);
    let of_rules = arguments.keep_away.iter().chain(&arguments.within).step_by(2);
    let inputs = inputs.chain(of_rules).chain(&arguments.exclude).chain(&arguments.candidates);
    let files = (arguments.common.files(inputs))
        .printing("--geojson", arguments.geojson)
        .printing("--csv", arguments.csv);
    let presenter =
        Presenter::new(&arguments.common, files, arguments.plot.as_deref(), is_logging)?;
    let (places, region) = arguments.read()?;
    ensure!(
        !arguments.geojson || matches!(places.coordinates().len(), 2 | 3),
        "GeoJSON holds two or three coordinates"
    );
    let mut settings = arguments.map.settings(&presenter);
    settings.keeps_inside = arguments.inside;
    settings.is_each = arguments.each;
    settings.count = arguments.count as usize;
    settings.is_together = arguments.together;
    settings.spacing = arguments.spacing;
    settings.is_scaled = arguments.scale.as_ref().map(|scale| scale == "range");

    let answer =
        presenter.watch(false, |control| pcmp_run::site(places, region, &settings, control))?;
    let geojson = answer.geojson().filter(|_| arguments.geojson);
    presenter.show(&answer, geojson.or(answer.csv().filter(|_| arguments.csv)))?;
    Ok(runtime::exit_code(answer.status().has_point()))
}

pub(crate) fn cover(arguments: &Cover, is_logging: bool) -> Result<u8> {
    arguments.common.end_unread_as("undecided", UNDECIDED);
    let files = arguments.common.files(arguments.sets.iter().chain(&arguments.map.region));
    let presenter =
        Presenter::new(&arguments.common, files, arguments.plot.as_deref(), is_logging)?;
    let source = runtime::read_source(arguments.sets.as_deref(), &arguments.common)?;
    let answer = if ProblemFile::recognizes(&source) {
        cover_by_pieces(&source, arguments, &presenter)?
    } else {
        cover_by_balls(&source, arguments, &presenter)?
    };
    presenter.show(&answer, None)?;
    Ok(match answer.coverage() {
        Some(Coverage::Covered) => 0,
        Some(Coverage::Uncovered) => 1,
        Some(Coverage::TooClose) => 3,
        _ => UNDECIDED,
    })
}

fn cover_by_balls(source: &Source, arguments: &Cover, presenter: &Presenter) -> Result<Answer> {
    let mut options = arguments.map.options();
    let radius = arguments.radius.as_ref().and_then(|text| text.parse::<f64>().ok());
    options.has_radii = radius.is_none();
    options.weight = arguments.radius.clone().filter(|_| radius.is_none());
    let places = Places::read(source, &options)?;
    let input = arguments.map.input(vec![places], None, &arguments.common)?;
    let (places, region) = input.join()?;
    let settings = arguments.map.settings(presenter);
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
