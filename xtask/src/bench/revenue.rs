//! Revenue problems, proved by us and by Gurobi on their KKT form, on one thread each.

use super::race::{Timing, time_peer};
use crate::markdown::table;
use anyhow::{Context, Result, ensure};
use ndarray::Array1;
use pcmp_model::{Control, Domain, Status};
use pcmp_testkit::{Revenue, RevenueFamily};
use std::fmt::Write;
use std::time::Duration;
use vip_mpec::{Constraints, Map, Problem};

/// The leader's variables, and the pairs.
const SIZES: [(usize, usize); 3] = [(2, 6), (5, 15), (10, 30)];
const N_SEEDS: u64 = 3;
const LIMIT: f64 = 5.0;

pub(crate) fn run() -> Result<String> {
    let mut rows = Vec::new();
    for family in RevenueFamily::ALL {
        for (k, m) in SIZES {
            let races: Vec<_> = (0..N_SEEDS)
                .map(|seed| race(&family.generate(k, m, seed)))
                .collect::<Result<_>>()?;
            let cells = |pick: fn(&(Timing, Option<Timing>)) -> Option<Timing>| {
                races.iter().map(|race| Timing::cell(pick(race))).collect::<Vec<_>>().join(", ")
            };
            let name = format!("{family:?}").to_lowercase();
            rows.push(vec![
                name,
                k.to_string(),
                m.to_string(),
                cells(|race| Some(race.0)),
                cells(|race| race.1),
            ]);
        }
    }
    Ok(table(&["family", "leader", "pairs", "pcmp, ms", "Gurobi, ms"], &rows))
}

fn race(revenue: &Revenue) -> Result<(Timing, Option<Timing>)> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let control = Control::new().time_limit(Duration::from_secs_f64(LIMIT));
    let problem = problem(revenue)?;
    let solution = pool.install(|| vip_mpec::solve(&problem, &Default::default(), &control))?;
    let ours = Timing {
        is_proved: solution.status() == Status::Optimal,
        seconds: solution.elapsed().as_secs_f64(),
        objective: -solution.objective().context("no point")?,
    };
    let model = tempfile::Builder::new().suffix(".lp").tempfile()?;
    std::fs::write(&model, kkt_form(revenue)?)?;
    let theirs = time_peer("gurobi", model.path(), LIMIT)?;
    let bound = solution.bound().map(|bound| -bound);
    ensure!(
        !theirs.is_some_and(|theirs| theirs.disagrees_with(ours.objective, bound)),
        "Gurobi disagrees"
    );
    Ok((ours, theirs))
}

fn problem(revenue: &Revenue) -> Result<Problem> {
    let k = revenue.n_leader();
    let ends =
        |x: f64, y: f64| Array1::from_shape_fn(revenue.linear.len(), |j| if j < k { x } else { y });
    let none = f64::INFINITY;
    Ok(Problem::new(
        Map::quadratic(-&revenue.hessian, -&revenue.linear, 0.0),
        Constraints::new(Domain::boxed(ends(0.0, -none), ends(revenue.ceiling, none))?),
        Map::affine(revenue.matrix.clone(), revenue.offset.clone()),
        Constraints::new(Domain::boxed(ends(-none, 0.0), ends(none, none))?),
    )?)
}

/// An LP file with a slack and a special ordered set for each pair. The flows get a valid upper bound,
/// without which Gurobi proves few.
fn kkt_form(revenue: &Revenue) -> Result<String> {
    let k = revenue.n_leader();
    let mut text = String::from("Maximize\n");
    for (j, slope) in revenue.linear.iter().enumerate() {
        writeln!(text, " {slope:+} v{j}")?;
    }
    text += " + [\n";
    for ((i, j), entry) in revenue.hessian.indexed_iter().filter(|entry| *entry.1 != 0.0) {
        writeln!(text, " {entry:+} v{i} * v{j}")?;
    }
    text += " ] / 2\nSubject To\n";
    for (i, (row, offset)) in revenue.matrix.rows().into_iter().zip(&revenue.offset).enumerate() {
        let terms: String =
            row.iter().enumerate().map(|(j, slope)| format!(" {slope:+} v{j}\n")).collect();
        writeln!(text, " pair{i}: {terms} - s{i} = {}", -offset)?;
    }
    text += "Bounds\n";
    for j in 0..revenue.linear.len() {
        writeln!(
            text,
            " v{j} <= {}",
            if j < k { revenue.ceiling } else { revenue.greatest_flow() }
        )?;
    }
    text += "SOS\n";
    for i in 0..revenue.offset.len() {
        writeln!(text, " set{i}: S1 :: v{}:1 s{i}:2", k + i)?;
    }
    Ok(text + "End\n")
}
