//! One problem, solved by the proof and by its peers on one thread each.

use anyhow::{Result, bail, ensure};
use pcmp_io::{ProblemFile, Source};
use pcmp_model::{Control, Status};
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

pub(super) const PEERS: [&str; 2] = ["gurobi", "scip"];

/// The exit code of a script for a peer that is missing, or whose licence is too small.
const SKIPPED: i32 = 3;

#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) is_proved: bool,
    pub(super) seconds: f64,
    pub(super) objective: f64,
}

impl Timing {
    /// Whether this peer contradicts our `objective` and `bound`, of a maximization.
    pub(super) fn disagrees_with(self, objective: f64, bound: Option<f64>) -> bool {
        // The peers' feasibility tolerance is 1e-6, which can add this much to their objective.
        let slack = 1e-4 * objective.abs().max(1.0);
        self.objective > bound.unwrap_or(f64::INFINITY) + slack
            || (self.is_proved && self.objective < objective - slack)
    }

    /// The faster peer's time over ours, which is the first of the `timings`. A run without a proof counts as the `limit`. There
    /// is no ratio if no peer ran, or nobody has a proof.
    pub(super) fn ratio(timings: &[Option<Self>], limit: f64) -> Option<f64> {
        let [ours, theirs] = [&timings[..1], &timings[1..]].map(fastest_proof);
        timings[1..].iter().flatten().next().and(ours.or(theirs))?;
        Some(theirs.unwrap_or(limit) / ours.unwrap_or(limit))
    }

    pub(super) fn cell(timing: Option<Self>) -> String {
        match timing {
            Some(Self { is_proved: true, seconds, .. }) => format!("{:.2}", 1e3 * seconds),
            Some(_) => "unfinished".into(),
            None => "skipped".into(),
        }
    }
}

pub(super) fn fastest_proof(timings: &[Option<Timing>]) -> Option<f64> {
    timings
        .iter()
        .flatten()
        .filter(|timing| timing.is_proved)
        .map(|timing| timing.seconds)
        .reduce(f64::min)
}

pub(super) fn geometric_mean(values: &[f64]) -> Option<f64> {
    Some((values.iter().map(|value| value.ln()).reduce(|a, b| a + b)? / values.len() as f64).exp())
}

/// Our boxes, and the timings: ours, then the peers'. Each solver has `limit` seconds.
pub(super) fn race(source: &Source, limit: f64) -> Result<(u64, Vec<Option<Timing>>)> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let ProblemFile::Pcmp(file) = ProblemFile::parse(source)? else { bail!("not a PCMP") };
    let started = Instant::now();
    let control = Control::new().time_limit(Duration::from_secs_f64(limit));
    let problem = file.problem()?;
    let solution = pool.install(|| pcmp_global::solve(&problem, &Default::default(), &control))?;
    let seconds = started.elapsed().as_secs_f64();
    let Some(objective) = solution.objective() else { bail!("no point") };

    let model = tempfile::Builder::new().suffix(".lp").tempfile()?;
    std::fs::write(&model, file.to_lp()?)?;
    let mut timings =
        vec![Some(Timing { seconds, is_proved: solution.status() == Status::Optimal, objective })];
    for peer in PEERS {
        let theirs = time_peer(peer, model.path(), limit)?;
        let disagrees = |theirs: Timing| theirs.disagrees_with(objective, solution.bound());
        ensure!(!theirs.is_some_and(disagrees), "{peer} disagrees");
        timings.push(theirs);
    }
    Ok((solution.nodes(), timings))
}

/// `None` if the peer is skipped, or Python itself is not installed.
pub(super) fn time_peer(peer: &str, model: &Path, limit: f64) -> Result<Option<Timing>> {
    let limit = limit.to_string();
    let arguments = [peer.as_ref(), model.as_os_str(), limit.as_ref()];
    let Some(line) = last_line_of("peers.py", &arguments)? else { return Ok(None) };
    let [proved, seconds, objective] = line.split(' ').collect::<Vec<_>>()[..] else {
        bail!("{peer} printed `{line}`")
    };
    Ok(Some(Timing {
        is_proved: proved == "True",
        seconds: seconds.parse()?,
        objective: objective.parse()?,
    }))
}

/// What one of this crate's scripts prints last. `None` if it is skipped, or Python is not installed.
pub(super) fn last_line_of(script: &str, arguments: &[&OsStr]) -> Result<Option<String>> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(script);
    let output = match Command::new("python3").arg(path).args(arguments).output() {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        Ok(output) if output.status.code() == Some(SKIPPED) => return Ok(None),
        output => output?,
    };
    ensure!(
        output.status.success(),
        "{script} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(Some(String::from_utf8_lossy(&output.stdout).lines().last().unwrap_or_default().to_owned()))
}
