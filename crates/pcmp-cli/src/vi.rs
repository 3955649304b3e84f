//! `pcmp solve` and `pcmp check` for variational inequalities.

use crate::arguments::{Check, Method, Solve};
use crate::runtime;
use crate::watcher::Watcher;
use anyhow::{Result, ensure};
use ndarray::ArrayView1;
use pcmp_io::{Rounded, ViFile, ViResult};
use pcmp_model::{Control, SolveError};
use pcmp_plot::ViPicture;
use serde_json::json;
use std::process::ExitCode;
use std::time::Instant;
use vip_bundle::{antimonotone, bundle};
use vip_model::{DEFAULT_TOLERANCE, Problem, Solution};

const METHODS: [Method; 6] = [
    Method::Auto,
    Method::Newton,
    Method::Homotopy,
    Method::Bundle,
    Method::BundlePrinted,
    Method::Antimonotone,
];

pub(crate) fn solve(file: &ViFile, arguments: &Solve, watcher: Watcher) -> Result<ExitCode> {
    let method = arguments.method_among(&METHODS, "a variational inequality")?;
    ensure!(
        !arguments.all || method == Method::Auto,
        "--all has a method of its own: leave out --method"
    );
    let tolerance = arguments.tolerance.unwrap_or(DEFAULT_TOLERANCE);
    let control = runtime::start(&arguments.common)?;

    let started = Instant::now();
    let problem = file.problem()?;
    let outcome = watcher.watch(control, false, |control| {
        if !arguments.all {
            return Ok((solve_by(method, &problem, tolerance, arguments.seed, control)?, None));
        }
        let mut settings = vip_enumerate::Settings::default();
        (settings.tolerance, settings.seed) = (tolerance, arguments.seed);
        vip_enumerate::solve(&problem, &settings, control).map(|all| (all.first.clone(), Some(all)))
    });
    let elapsed = started.elapsed();

    let (solution, all) = outcome.map_err(|error| file.names().explain(&error))?;
    let mut result = ViResult::new(file, &problem, &solution, elapsed);
    if let Some(all) = &all {
        result = result.with_all(
            all.points.iter().map(|point| (point.x.view(), point.is_isolated)).collect(),
            all.is_complete,
        );
    }
    runtime::print(&if arguments.common.json { result.to_json() } else { result.to_string() })?;
    watcher.draw(|recording| {
        let (solutions, path) = match all {
            Some(all) => (all.points.into_iter().map(|point| point.x).collect(), Vec::new()),
            None => (
                solution
                    .x()
                    .filter(|_| solution.status().has_point())
                    .map(|x| x.to_owned())
                    .into_iter()
                    .collect(),
                recording.path,
            ),
        };
        let title = format!(
            "{} ({})",
            file.names().problem().unwrap_or("Variational inequality"),
            solution.status().name()
        );
        let picture =
            ViPicture::new(&problem, solutions).title(&title).names(file.names().variables());
        Some(picture.path(path).residuals(recording.residuals).to_svg())
    })?;
    Ok(runtime::exit_code(solution.status().has_point()))
}

fn solve_by(
    method: Method,
    problem: &Problem,
    tolerance: f64,
    seed: u64,
    control: &Control,
) -> Result<Solution, SolveError> {
    match method {
        Method::Newton | Method::Homotopy => {
            let mut settings = vip_newton::Settings::default();
            settings.tolerance = tolerance;
            (if method == Method::Newton { vip_newton::newton } else { vip_newton::homotopy })(
                problem, &settings, control,
            )
        }
        Method::Bundle | Method::BundlePrinted => {
            let mut settings = bundle::Settings::default();
            settings.tolerance = tolerance;
            settings.variant = if method == Method::Bundle {
                bundle::Variant::Improved
            } else {
                bundle::Variant::Printed
            };
            bundle::solve(problem, &settings, control)
        }
        Method::Antimonotone => {
            let mut settings = antimonotone::Settings::default();
            settings.tolerance = tolerance;
            Ok(antimonotone::solve(problem, &settings, control)?.0)
        }
        _ => {
            let mut settings = vip_bundle::Settings::default();
            (settings.tolerance, settings.seed) = (tolerance, seed);
            vip_bundle::solve(problem, &settings, control)
        }
    }
}

pub(crate) fn check(file: &ViFile, arguments: &Check, x: ArrayView1<f64>) -> Result<ExitCode> {
    let problem = file.problem()?;
    let (is_feasible, residual, gap, class) =
        (problem.domain().contains(x), problem.residual(x), problem.gap(x), problem.classify());
    let text = if arguments.common.json {
        let class =
            class.map(|found| json!({ "name": found.class.name(), "exact": found.is_exact }));
        let variables = file.names().variables();
        json!({ "variables": variables, "x": x.to_vec(), "feasible": is_feasible, "residual": residual, "gap": gap, "class": class }).to_string()
    } else {
        let show = |value: Option<f64>| {
            value.map_or("undefined".into(), |value| Rounded::new(value, 6).to_string())
        };
        let class = class.map_or("not known".into(), |found| {
            format!(
                "{}{}",
                found.class.name(),
                if found.is_exact { "" } else { " (at the points sampled)" }
            )
        });
        let feasible = if is_feasible { "yes" } else { "no" };
        format!(
            "feasible  {feasible}\nresidual  {}\ngap       {}\noperator  {class}",
            show(residual),
            show(gap)
        )
    };
    runtime::print(&text)?;
    Ok(runtime::exit_code(is_feasible))
}
