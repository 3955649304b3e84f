//! Siting and coverage.

use crate::{Answer, Error, Settings, require};
use pcmp_io::Places;
use pcmp_io::results::{CoverResult, Rounded, SiteResult};
use pcmp_model::{Control, SolveError, Status};
use pcmp_plot::MapPicture;
use pcmp_site::{Coverage, Problem, Region, Solution, Space, Subject};
use std::time::Instant;

/// Each place is a proof of its own.
const MAX_COUNT: usize = 100_000;

/// A damaged file can have a warning for each of its features.
const MAX_WARNINGS: usize = 20;

/// The warnings of the files and then of the `sites`, in the files' terms.
fn warnings(places: &Places, sites: &[Solution]) -> Vec<String> {
    let mut warnings = places.warnings();
    for warning in sites.iter().flat_map(Solution::warnings) {
        let subject = match warning.subject() {
            Subject::Feature(index) => format!("the region, in {:?}", places.feature_name(index)),
            Subject::Obstacle(index) => format!("the obstacle {:?}", places.name(index)),
            _ => "the region".into(),
        };
        warnings.push(format!("{subject}: {warning}"));
    }
    if warnings.len() > MAX_WARNINGS {
        let n_more = warnings.drain(MAX_WARNINGS..).count();
        warnings.push(format!("there are {n_more} more warnings"));
    }
    warnings
}

fn explain(error: pcmp_site::Error, places: &Places) -> Error {
    Error::Usage(match error {
        pcmp_site::Error::Obstacle { index, cause } => format!("{:?}: {cause}", places.name(index)),
        error => error.to_string(),
    })
}

fn refusal(error: SolveError) -> Error {
    Error::Usage(error.to_string())
}

/// Finds the place of `region` that is farthest from all `places`.
pub fn site(
    mut places: Places,
    region: Region,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    require(
        (1..=MAX_COUNT).contains(&settings.count),
        &format!("the count must be 1 to {MAX_COUNT}"),
    )?;
    let is_each = settings.is_each;
    let has_features = matches!(region, Region::Polygons(_) | Region::Features(_));
    require(!is_each || has_features, "an answer for each feature needs a region of polygons")?;
    require(
        !is_each || settings.count == 1,
        "each feature gets one place, so the count must be 1",
    )?;

    let started = Instant::now();
    let obstacles = places.take_obstacles();
    let keeps_inside = settings.keeps_inside || (is_each && obstacles.is_empty());
    let mut problem = Problem::new(places.space(), obstacles, region)
        .and_then(|problem| if keeps_inside { problem.inside() } else { Ok(problem) })
        .map_err(|error| explain(error, &places))?
        .with_long_edges(settings.long_edges);
    problem.check_long_edges().map_err(|error| explain(error, &places))?;
    let sites = match is_each {
        true => pcmp_site::solve_each(&problem, &settings.proof, control),
        false => pcmp_site::solve_in_turn(&mut problem, settings.count, &settings.proof, control),
    };
    let sites = sites.map_err(refusal)?;

    // Places found in turn all have the same warnings.
    let warnings = warnings(&places, if is_each { &sites } else { &sites[..1] });
    let elapsed = started.elapsed();
    let count = if is_each { sites.len() } else { settings.count };
    let result =
        SiteResult { places: &places, sites: &sites, count, is_each, warnings: &warnings, elapsed };
    let (main, status) = (result.main_site().clone(), result.status());
    let mut answer = Answer::new(status, result.to_string(), result.to_json());
    answer.geojson = matches!(problem.dimension(), 2 | 3).then(|| result.to_geojson());
    answer.csv = Some(result.to_csv());
    answer.warnings = warnings;
    Ok(answer.drawn_by(move || {
        let radius = sites.iter().filter_map(Solution::radius).reduce(f64::max)?;
        let length = |radius: f64| {
            let unit = if problem.space() == Space::Sphere { " m" } else { "" };
            format!("{}{unit} ({})", Rounded::new(radius, 7), status.name())
        };
        let title = match is_each {
            true => format!("{} features, radius up to {}", sites.len(), length(radius)),
            false => format!("Radius {}", length(main.radius()?)),
        };
        let nearest = main.nearest().iter().filter_map(|entry| entry.0).filter(|_| !is_each);
        let picture = MapPicture::new(&problem, &sites)
            .title(&title)
            .names(places.coordinates())
            .labels(nearest.map(|index| (index, places.name(index))).collect());
        Some(picture.to_svg())
    }))
}

/// Decides whether balls about the `places` cover `region`. They share the `radius`; without one,
/// each place's weight is its squared radius.
pub fn cover(
    mut places: Places,
    radius: Option<f64>,
    region: Region,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    require(
        radius.is_none_or(|radius| (1e-30..=1e30).contains(&radius)),
        "the radius must be positive, from 1e-30 to 1e30",
    )?;
    let started = Instant::now();
    let balls = places.take_obstacles().into_iter().map(|ball| {
        radius.into_iter().fold(ball, |ball, radius| ball.with_weight(radius * radius))
    });
    let problem = Problem::new(places.space(), balls.collect(), region)
        .map_err(|error| explain(error, &places))?
        .with_long_edges(settings.long_edges);
    problem.check_long_edges().map_err(|error| explain(error, &places))?;
    let site = pcmp_site::solve(&problem, &settings.proof, control).map_err(refusal)?;

    let coverage = Coverage::of_site(&problem, &site);
    let excess = |square: f64| square.sqrt() - 1.0;
    let bound = site.bound().map(excess);
    let excess = site.objective().map(excess);
    let elapsed = started.elapsed();
    let mut warnings = warnings(&places, std::slice::from_ref(&site));
    let measured = Coverage::as_measured(&site);
    if measured != coverage {
        warnings.push(format!(
            "the region is {} on the sphere, but by less than its distances may differ from the Earth's (WGS 84)",
            measured.name()
        ));
    }
    warnings.extend(site.message().filter(|_| site.status() == Status::Failed).map(String::from));
    let result = CoverResult {
        coverage,
        variables: places.coordinates(),
        x: site.x(),
        excess,
        bound,
        warnings: &warnings,
        elapsed,
    };
    let mut answer = Answer::new(site.status(), result.to_string(), result.to_json());
    answer.coverage = Some(coverage);
    answer.warnings = warnings;
    Ok(answer.drawn_by(move || {
        let picture = MapPicture::new(&problem, std::slice::from_ref(&site)).with_discs();
        Some(picture.title(coverage.name()).names(places.coordinates()).to_svg())
    }))
}
