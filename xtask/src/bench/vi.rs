//! Success rates and evaluations of each method for variational inequalities.

use super::{median, percent};
use crate::markdown::table;
use anyhow::Result;
use pcmp_model::{Control, SolveError, Status};
use pcmp_testkit::ViFamily;
use rayon::prelude::*;
use vip_bundle::{antimonotone, bundle};
use vip_model::{Problem, Solution};

type Solver = fn(&Problem) -> Result<Solution, SolveError>;

const METHODS: [(&str, Solver); 8] = [
    ("iteration (5)", |problem| {
        Ok(antimonotone::solve(problem, &Default::default(), &Control::new())?.0)
    }),
    ("Algorithm 1, printed", |problem| {
        let mut settings = bundle::Settings::default();
        settings.variant = bundle::Variant::Printed;
        bundle::solve(problem, &settings, &Control::new())
    }),
    ("Algorithm 1, improved", |problem| {
        let mut settings = bundle::Settings::default();
        settings.follows_homotopy = false;
        bundle::solve(problem, &settings, &Control::new())
    }),
    ("`bundle`", |problem| bundle::solve(problem, &Default::default(), &Control::new())),
    ("Newton", |problem| vip_newton::newton(problem, &Default::default(), &Control::new())),
    ("interior", |problem| vip_newton::interior(problem, &Default::default(), &Control::new())),
    ("homotopy", |problem| vip_newton::homotopy(problem, &Default::default(), &Control::new())),
    ("default", |problem| vip_bundle::solve(problem, &Default::default(), &Control::new())),
];

const N_PROBLEMS: u64 = 60;

pub(crate) fn run() -> Result<String> {
    let small = section(&METHODS, |seed| 2 + seed % 3)?;
    let large = section(&METHODS[2..], |seed| 5 + seed * 7 % 46)?;
    Ok(format!("With 2 to 4 variables:\n\n{small}\nWith 5 to 50 variables:\n\n{large}"))
}

fn section(methods: &[(&str, Solver)], dimension: fn(usize) -> usize) -> Result<String> {
    let mut rows = Vec::new();
    for family in ViFamily::ALL {
        let generate =
            |seed: u64| family.generate(dimension(seed as usize), seed as usize / 3 % 4, seed);
        let problems: Vec<Problem> = (0..N_PROBLEMS).map(generate).collect();
        let mut row = vec![format!("{family:?}").to_lowercase()];
        for (_, solver) in methods {
            let solutions: Vec<Solution> =
                problems.par_iter().map(solver).collect::<Result<_, _>>()?;
            let solved =
                solutions.iter().filter(|solution| solution.status() == Status::Solved).count();
            let evaluations =
                median(solutions.iter().map(|solution| solution.work().evaluations as f64));
            row.push(format!("{} ({evaluations})", percent(solved, solutions.len())));
        }
        rows.push(row);
    }
    Ok(table(
        &["family"].into_iter().chain(methods.iter().map(|method| method.0)).collect::<Vec<_>>(),
        &rows,
    ))
}
