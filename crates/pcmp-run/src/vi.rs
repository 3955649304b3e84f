//! Variational inequalities.

use crate::ampl::find_violation;
use crate::answer::Outcome;
use crate::recording::Recording;
use crate::{Answer, Error, Method, Settings, game, require};
use pcmp_io::ViFile;
use pcmp_io::results::ViResult;
use pcmp_model::{Control, SolveError, Status};
use pcmp_plot::ViPicture;
use std::time::Instant;
use vip_bundle::{antimonotone, bundle};
use vip_model::{DEFAULT_TOLERANCE, Problem, Solution};

const METHODS: [Method; 7] = [
    Method::Auto,
    Method::Newton,
    Method::Interior,
    Method::Homotopy,
    Method::Bundle,
    Method::BundlePrinted,
    Method::Antimonotone,
];

pub(crate) fn solve(
    file: &ViFile,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    let method = settings.method_among(&METHODS, "a variational inequality")?;
    require(
        !settings.lists_all || method == Method::Auto,
        "listing all solutions has a method of its own",
    )?;
    let tolerance = settings.tolerance.unwrap_or(DEFAULT_TOLERANCE);

    let started = Instant::now();
    let is_plain = method == Method::Auto && !settings.lists_all;
    let sparser = is_plain.then(|| file.with_totals()).flatten();
    let file = sparser.as_ref().unwrap_or(file);
    let problem = file.problem()?;
    let parts = file.square_parts(&problem);
    require(
        !settings.lists_all || parts.is_empty(),
        "listing all solutions needs a model with one condition for each variable, and no other bounds",
    )?;
    let mut works = Vec::new();
    let (outcome, mut recording) = Recording::of(settings, control, |control| {
        let mut listing = vip_enumerate::Settings::default();
        listing.tolerance = tolerance;
        listing.seed = settings.seed;
        if settings.lists_all {
            let all = match file.game() {
                Some(game) => game::list(game, &problem, &listing, control)?,
                None => vip_enumerate::solve(&problem, &listing, control)?,
            };
            return Ok((all.first.clone(), Some(all)));
        }
        let solve = |method: Method, problem: &Problem, control: &Control| {
            solve_by(method, problem, tolerance, settings, control)
                .inspect(|solution| works.push(solution.work()))
        };
        let run = control.start();
        let solution = solve_through(&parts, &problem, method, control, solve)?;
        let Some(game) = file.game() else { return Ok((solution, None)) };
        game::confirm(game, &problem, solution, &listing, &run.remaining()).map(|own| (own, None))
    });
    let elapsed = started.elapsed();

    let (solution, all) = outcome.map_err(|error| file.names().explain(&error))?;
    let solution = match find_violation(file.names(), solution.x(), solution.distance()) {
        Some(reason) => solution.unconfirmed(&reason),
        None => solution,
    };
    let mut iterates = recording.iterates.take();
    for iterate in iterates.iter_mut().flat_map(|own| &mut own.listed) {
        iterate.x = file.names().file_point(ndarray::aview1(&iterate.x));
    }
    let mut result =
        ViResult::new(file, &problem, &solution, elapsed).with_iterates(iterates.as_ref());
    // The last work is the solution's own.
    result = works.into_iter().rev().skip(1).fold(result, ViResult::after);
    let status = solution.status();
    let mut found =
        Vec::from_iter(solution.x().filter(|_| status.has_point()).map(|x| x.to_owned()));
    if let Some(all) = &all {
        let points = all.points.iter().map(|point| (point.x.view(), point.is_isolated));
        result = result.with_all(points.collect(), all.is_complete);
        found = all.points.iter().map(|point| point.x.clone()).collect();
        recording.path.clear();
    }
    let name = file.names().problem().unwrap_or(if file.game().is_some() {
        "Game"
    } else {
        "Variational inequality"
    });
    let title = format!("{name} ({})", status.name());
    let names = file.names().variables().to_vec();
    let mut answer = Answer::new(status, result.to_string(), result.to_json())
        .priced(result.prices().as_ref(), false);
    answer.outcome = Outcome {
        point: solution.x().map(|x| file.names().file_point(x)),
        stop: solution.stop(),
        message: file.names().original().and_then(|_| result.message()),
        ..Outcome::default()
    };
    Ok(answer.drawn_by(move || {
        let picture = ViPicture::new(&problem, found.clone()).title(&title).names(&names);
        Some(picture.path(recording.path.clone()).residuals(recording.residuals.clone()).to_svg())
    }))
}

/// Solves the `problem` from the solution of one of its square `parts`, or else from its own start.
fn solve_through(
    parts: &[Problem],
    problem: &Problem,
    method: Method,
    control: &Control,
    mut solve: impl FnMut(Method, &Problem, &Control) -> Result<Solution, SolveError>,
) -> Result<Solution, SolveError> {
    if parts.is_empty() {
        return solve(method, problem, control);
    }
    let run = control.start();
    for part in parts {
        let first = solve(method, part, &run.remaining_with_progress())?;
        let started = first.x().and_then(|x| problem.clone().with_start(x.to_owned()).ok());
        let Some(started) = started else { continue };
        let whole = solve(Method::Newton, &started, &run.remaining_with_progress())?;
        if whole.status() != Status::Failed {
            return Ok(whole);
        }
    }
    solve(method, problem, &run.remaining_with_progress())
}

fn solve_by(
    method: Method,
    problem: &Problem,
    tolerance: f64,
    given: &Settings,
    control: &Control,
) -> Result<Solution, SolveError> {
    match method {
        Method::Newton | Method::Interior | Method::Homotopy => {
            let mut settings = vip_newton::Settings::default();
            settings.tolerance = tolerance;
            match method {
                Method::Newton => vip_newton::newton(problem, &settings, control),
                Method::Interior => vip_newton::interior(problem, &settings, control),
                _ => vip_newton::homotopy(problem, &settings, control),
            }
        }
        Method::Bundle | Method::BundlePrinted => {
            let mut settings = bundle::Settings::default();
            settings.tolerance = tolerance;
            settings.variant = if method == Method::Bundle {
                bundle::Variant::Improved
            } else {
                bundle::Variant::Printed
            };
            settings.max_steps = given.steps.unwrap_or(settings.max_steps);
            settings.max_pieces = given.bundle_size.unwrap_or(settings.max_pieces);
            bundle::solve(problem, &settings, control)
        }
        Method::Antimonotone => {
            let mut settings = antimonotone::Settings::default();
            settings.tolerance = tolerance;
            settings.max_steps = given.steps.unwrap_or(settings.max_steps);
            Ok(antimonotone::solve(problem, &settings, control)?.0)
        }
        _ => {
            let mut settings = vip_bundle::Settings::default();
            settings.tolerance = tolerance;
            settings.seed = given.seed;
            vip_bundle::solve(problem, &settings, control)
        }
    }
}
