//! The proof beside Gurobi and SCIP, on one thread each.

use super::race::{Timing, race};
use crate::markdown::table;
use anyhow::{Context, Result};
use ndarray::Array1;
use pcmp_io::Source;
use pcmp_testkit::{Family, Form, Spec};

const LIMIT: f64 = 4.0;
const SEED: u64 = 1;

/// Each family's variables and sizes.
const CASES: [(Family, &[(usize, usize)]); 4] = [
    (
        Family::Dispersion,
        &[(3, 10), (3, 100), (3, 1000), (6, 100), (12, 100), (24, 100), (48, 100)],
    ),
    (Family::Ball, &[(3, 50), (6, 50), (12, 50)]),
    (Family::Ellipsoids, &[(2, 20), (4, 20), (8, 20), (12, 20), (16, 20)]),
    (Family::Concave, &[(10, 10), (20, 10), (30, 15), (40, 20)]),
];

pub(crate) fn run() -> Result<String> {
    Ok(format!("{}\n{}", small_problems()?, super::models::run()?))
}

fn small_problems() -> Result<String> {
    let mut rows = Vec::new();
    let mut results = Vec::new();
    for (family, &(n, m)) in
        CASES.iter().flat_map(|(family, sizes)| sizes.iter().map(move |size| (family, size)))
    {
        let text = to_toml(&family.generate(n, m, SEED));
        let (nodes, timings) = race(&Source::from_bytes("case.toml", text.as_bytes())?, LIMIT)
            .with_context(|| format!("{family:?} with {n} variables"))?;
        let names =
            [format!("{family:?}").to_lowercase(), n.to_string(), m.to_string(), nodes.to_string()];
        rows.push(
            names.into_iter().chain(timings.iter().map(|&timing| Timing::cell(timing))).collect(),
        );
        results.push(timings);
    }
    let times = table(
        &["family", "variables", "size", "boxes", "pcmp, ms", "Gurobi, ms", "SCIP, ms"],
        &rows,
    );
    Ok(format!(
        "{times}\nThe share of these problems proved within a factor of the fastest solver's time:\n\n{}",
        profile(&results)
    ))
}

/// The performance profile of Dolan and Moré.
fn profile(results: &[Vec<Option<Timing>>]) -> String {
    let time = |timing: &Option<Timing>| {
        timing.filter(|timing| timing.is_proved).map(|timing| timing.seconds)
    };
    let row = |(k, name): (usize, &str)| {
        let share = |factor: f64| {
            let is_within = |timings: &&Vec<_>| {
                time(&timings[k]).is_some_and(|own| {
                    timings.iter().filter_map(time).all(|other| own <= factor * other)
                })
            };
            super::percent(results.iter().filter(is_within).count(), results.len())
        };
        results[0][k].map(|_| {
            [name.to_owned()]
                .into_iter()
                .chain([1.0, 10.0, 100.0, 1000.0, 1e9].map(share))
                .collect()
        })
    };
    let rows: Vec<_> = ["pcmp", "Gurobi", "SCIP"].into_iter().enumerate().filter_map(row).collect();
    table(&["solver", "1", "10", "100", "1000", "any"], &rows)
}

fn to_toml(spec: &Spec) -> String {
    let n = spec.lower.len();
    let expression = |form: &Form| {
        let linear = &form.linear - &form.hessian.dot(&form.center);
        let squares = form
            .hessian
            .indexed_iter()
            .filter(|entry| *entry.1 != 0.0)
            .map(|((i, j), entry)| format!(" + {}*x{i}*x{j}", 0.5 * entry));
        let terms: String =
            squares.chain((0..n).map(|j| format!(" + {}*x{j}", linear[j]))).collect();
        format!("{}{terms}", form.value(Array1::zeros(n).view()))
    };
    let rows = spec.rows.iter().map(|(normal, offset)| Form::affine(&normal.to_vec(), -offset));
    format!(
        "problem = 'pcmp'\nvariables = {:?}\npieces = {:?}\nconstraints = {:?}\nlower = {:?}\nupper = {:?}",
        (0..n).map(|j| format!("x{j}")).collect::<Vec<_>>(),
        spec.pieces.iter().map(expression).collect::<Vec<_>>(),
        rows.chain(spec.curved.clone()).map(|form| expression(&form) + " <= 0").collect::<Vec<_>>(),
        spec.lower.to_vec(),
        spec.upper.to_vec(),
    )
}
