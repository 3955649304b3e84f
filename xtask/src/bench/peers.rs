//! The proof beside Gurobi and SCIP, on one thread each.

use crate::markdown::table;
use anyhow::{Context, Result, bail, ensure};
use ndarray::Array1;
use pcmp_io::{ProblemFile, Source, to_lp};
use pcmp_model::{Control, Status};
use pcmp_testkit::{Family, Form, Spec};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

const PEERS: [&str; 2] = ["gurobi", "scip"];
const LIMIT: f64 = 4.0;
const SEED: u64 = 1;

/// The exit code of `peers.py` for a missing peer.
const NOT_INSTALLED: i32 = 3;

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

#[derive(Clone, Copy)]
struct Timing {
    is_proved: bool,
    seconds: f64,
    objective: f64,
}

impl Timing {
    fn cell(self) -> String {
        if self.is_proved { format!("{:.2}", 1e3 * self.seconds) } else { "unfinished".into() }
    }
}

pub(crate) fn run() -> Result<String> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let mut rows = Vec::new();
    let mut results = Vec::new();
    for (family, &(n, m)) in
        CASES.iter().flat_map(|(family, sizes)| sizes.iter().map(move |size| (family, size)))
    {
        let source =
            Source::from_bytes("case.toml", to_toml(&family.generate(n, m, SEED)).as_bytes())?;
        let ProblemFile::Pcmp(file) = ProblemFile::parse(&source)? else { bail!("not a PCMP") };
        let started = Instant::now();
        let control = Control::new().time_limit(Duration::from_secs_f64(LIMIT));
        let problem = file.problem()?;
        let solution =
            pool.install(|| pcmp_global::solve(&problem, &Default::default(), &control))?;
        let ours = Timing {
            seconds: started.elapsed().as_secs_f64(),
            is_proved: solution.status() == Status::Optimal,
            objective: solution.objective().context("no point")?,
        };
        let model = tempfile::Builder::new().suffix(".lp").tempfile()?;
        std::fs::write(&model, to_lp(&file, &problem))?;
        let mut timings = vec![Some(ours)];
        for peer in PEERS {
            let theirs = time_peer(peer, model.path())?;
            // The peers' feasibility tolerance is 1e-6, which can add this much to their objective.
            let slack = 1e-4 * ours.objective.abs().max(1.0);
            ensure!(
                !theirs.is_some_and(|theirs| theirs.objective
                    > solution.bound().unwrap_or(f64::INFINITY) + slack
                    || (theirs.is_proved && theirs.objective < ours.objective - slack)),
                "{peer} disagrees on {family:?} with {n} variables"
            );
            timings.push(theirs);
        }
        let names = [
            format!("{family:?}").to_lowercase(),
            n.to_string(),
            m.to_string(),
            solution.nodes().to_string(),
        ];
        rows.push(
            names
                .into_iter()
                .chain(timings.iter().map(|timing| timing.map_or("skipped".into(), Timing::cell)))
                .collect(),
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

/// `None` if the peer, or Python itself, is not installed.
fn time_peer(peer: &str, model: &Path) -> Result<Option<Timing>> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers.py");
    let output = match Command::new("python3")
        .arg(script)
        .arg(peer)
        .arg(model)
        .arg(LIMIT.to_string())
        .output()
    {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        Ok(output) if output.status.code() == Some(NOT_INSTALLED) => return Ok(None),
        output => output?,
    };
    let text = String::from_utf8_lossy(&output.stdout);
    let [proved, seconds, objective] =
        text.lines().last().unwrap_or_default().split(' ').collect::<Vec<_>>()[..]
    else {
        bail!("{peer} failed: {}", String::from_utf8_lossy(&output.stderr))
    };
    Ok(Some(Timing {
        is_proved: proved == "True",
        seconds: seconds.parse()?,
        objective: objective.parse()?,
    }))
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
