//! Siting and coverage.

use crate::{Answer, Error, Settings, require};
use pcmp_io::{CoverResult, Places, Rounded, SiteResult};
use pcmp_model::{Control, SolveError};
use pcmp_plot::MapPicture;
use pcmp_site::{Coverage, Problem, Region};
use std::time::Instant;

/// Each place is a proof of its own.
const MAX_COUNT: usize = 100_000;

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
    let started = Instant::now();
    let problem = Problem::new(places.space(), places.take_obstacles(), region);
    let problem = if settings.keeps_inside { problem.and_then(Problem::inside) } else { problem };
    let mut problem = problem.map_err(|error| explain(error, &places))?;
    let sites = pcmp_site::solve_in_turn(&mut problem, settings.count, &settings.proof, control)
        .map_err(refusal)?;

    let result = SiteResult::new(&places, &sites[0], &sites[1..], started.elapsed());
    let mut answer = Answer::new(sites[0].status(), result.to_string(), result.to_json());
    answer.geojson = matches!(problem.dimension(), 2 | 3).then(|| result.to_geojson());
    Ok(answer.drawn_by(move || {
        let (radius, status) = (Rounded::new(sites[0].radius()?, 6), sites[0].status().name());
        let nearest = sites[0].nearest().iter().filter_map(|entry| entry.0);
        let picture = MapPicture::new(&problem, &sites)
            .title(&format!("Radius {radius} ({status})"))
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
        .map_err(|error| explain(error, &places))?;
    let site = pcmp_site::solve(&problem, &settings.proof, control).map_err(refusal)?;

    let (coverage, excess) = (Coverage::of_site(&site), |square: f64| square.sqrt() - 1.0);
    let (excess, bound, elapsed) =
        (site.objective().map(excess), site.bound().map(excess), started.elapsed());
    let result = CoverResult {
        coverage,
        variables: places.coordinates(),
        x: site.x(),
        excess,
        bound,
        elapsed,
    };
    let mut answer = Answer::new(site.status(), result.to_string(), result.to_json());
    answer.coverage = Some(coverage);
    Ok(answer.drawn_by(move || {
        let picture = MapPicture::new(&problem, std::slice::from_ref(&site)).with_discs();
        Some(picture.title(coverage.name()).names(places.coordinates()).to_svg())
    }))
}
