//! Siting and coverage.

use crate::{Answer, Error, Settings, require};
use pcmp_io::Places;
use pcmp_io::results::{CoverResult, Rounded, SiteResult};
use pcmp_model::{Control, SolveError, Status};
use pcmp_plot::MapPicture;
use pcmp_site::{Coverage, Problem, Region, Shape, Solution, Space, Subject};
use std::time::Instant;

/// Each place is a proof of its own.
const MAX_COUNT: usize = 100_000;

/// Factors whose ranges differ more than this many times are not measured alike without the user's word.
const MAX_RANGE_RATIO: f64 = 100.0;

/// A damaged file can have a warning for each of its features.
const MAX_WARNINGS: usize = 20;

/// The warnings of the files and then of the `sites`, in the files' terms.
fn warnings(places: &Places, sites: &[Solution]) -> Vec<String> {
    let mut warnings = places.warnings();
    for warning in sites.iter().flat_map(Solution::warnings) {
        let subject = match warning.subject() {
            Subject::Feature(index) => format!("the region, in {:?}", places.feature_name(index)),
            Subject::Obstacle(index) => format!("the obstacle {:?}", places.name(index)),
            Subject::Rule(index) => places.rules()[index].1.clone(),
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

/// The problem with its rules and its scale.
fn state(places: &mut Places, region: Region, settings: &Settings) -> Result<Problem, Error> {
    let (obstacles, candidates) = (places.take_obstacles(), places.take_candidates());
    let keeps_inside = settings.keeps_inside || (settings.is_each && obstacles.is_empty());
    let is_design = places.may_be_factors()
        && !keeps_inside
        && !matches!(region, Region::Polygons(_) | Region::Features(_))
        && obstacles.iter().all(|own| matches!(own.shape(), Shape::Point(_)));
    let explained = |error: pcmp_site::Error| explain(error, places);
    let mut problem = Problem::new(places.space(), obstacles, region)
        .map_err(explained)?
        .with_long_edges(settings.long_edges);
    if keeps_inside {
        problem = problem.inside().map_err(explained)?;
    }
    for (rule, file) in places.rules() {
        problem = problem
            .with_rule(rule.clone())
            .map_err(|error| Error::Usage(format!("{file}: {error}")))?;
    }
    problem =
        settings.spacing.into_iter().try_fold(problem, Problem::with_spacing).map_err(explained)?;
    problem =
        candidates.into_iter().try_fold(problem, Problem::with_candidates).map_err(explained)?;
    problem.check_long_edges().map_err(explained)?;
    match settings.is_scaled {
        Some(true) => problem.scaled_by_range().map_err(explained),
        None if is_design => require_like_ranges(&problem, places.coordinates()).map(|()| problem),
        _ => Ok(problem),
    }
}

fn require_like_ranges(problem: &Problem, names: &[String]) -> Result<(), Error> {
    let extent = problem.extent();
    let mut ranges: Vec<(f64, &String)> =
        (&extent.upper - &extent.lower).into_iter().zip(names).filter(|own| own.0 > 0.0).collect();
    ranges.sort_by(|a, b| a.0.total_cmp(&b.0));
    match ranges[..] {
        [(least, narrow), .., (most, wide)] if most > MAX_RANGE_RATIO * least => {
            Err(Error::Usage(format!(
                "the range of {wide:?} is {} times that of {narrow:?}, which would hardly count: give --scale range to \
             measure each by its range, or --scale none if they have the same unit",
                Rounded::new(most / least, 4)
            )))
        }
        _ => Ok(()),
    }
}

/// Finds the places of `region` that are farthest from all `places`, under the rules that came with those.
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
    let mut problem = state(&mut places, region, settings)?;
    let (proof, count) = (&settings.proof, settings.count);
    let (sites, whole) = if is_each {
        (pcmp_site::solve_each(&problem, proof, control).map_err(refusal)?, None)
    } else if settings.is_together && count > 1 {
        let layout = pcmp_site::solve_together(&problem, count, proof, control).map_err(refusal)?;
        (layout.places().to_vec(), Some(layout.whole().clone()))
    } else {
        // This adds the places to the obstacles, as which they are not to be drawn.
        let given = (count > 1).then(|| problem.clone());
        let sites =
            pcmp_site::solve_in_turn(&mut problem, count, proof, control).map_err(refusal)?;
        problem = given.unwrap_or(problem);
        (sites, None)
    };

    // The first solution has the warnings about the input.
    let first = whole.as_ref().map_or_else(|| &sites[..1], std::slice::from_ref);
    let warnings = warnings(&places, if is_each { &sites } else { first });
    let result = SiteResult {
        places: &places,
        sites: &sites,
        whole: whole.as_ref(),
        is_scaled: settings.is_scaled == Some(true),
        count: if is_each { sites.len() } else { count },
        is_each,
        warnings: &warnings,
        elapsed: started.elapsed(),
    };
    let (main, status) = (result.main_site().clone(), result.status());
    let mut answer = Answer::new(status, result.to_string(), result.to_json());
    answer.geojson = matches!(problem.dimension(), 2 | 3).then(|| result.to_geojson());
    answer.csv = Some(result.to_csv());
    answer.warnings = warnings;
    Ok(answer.drawn_by(move || {
        let radii = || sites.iter().filter_map(Solution::radius);
        let length = |radius: f64| {
            let unit = if problem.space() == Space::Sphere { " m" } else { "" };
            format!("{}{unit}", Rounded::new(radius, 7))
        };
        let (n_found, verdict) = (radii().count(), status.name());
        let title = match (radii().reduce(f64::min), radii().reduce(f64::max)) {
            (_, Some(most)) if is_each => {
                format!("{} features, radius up to {} ({verdict})", sites.len(), length(most))
            }
            (Some(least), _) if whole.is_some() => {
                format!("{n_found} places, radius {} ({verdict})", length(least))
            }
            (Some(least), _) if count > 1 => {
                format!("{n_found} places in turn, radius {} (greedy)", length(least))
            }
            (Some(radius), _) => format!("Radius {} ({verdict})", length(radius)),
            _ if status == Status::Infeasible => "No place meets the rules".into(),
            _ => return None,
        };
        let nearest = main.nearest().iter().filter_map(|entry| entry.0).filter(|_| !is_each);
        let picture = MapPicture::new(&problem, &sites)
            .title(&title)
            .names(places.coordinates())
            .labels(nearest.map(|index| (index, places.name(index))).collect());
        Some(if whole.is_some() { picture.together() } else { picture }.to_svg())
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
