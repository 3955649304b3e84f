//! Any folder of LP and .nl files, beside Gurobi and SCIP.

use super::race::{PEERS, Timing, geometric_mean, time_peer};
use crate::markdown::table;
use anyhow::{Context, Result, bail, ensure};
use pcmp_io::{ProblemFile, Source};
use pcmp_model::{Control, Status};
use std::collections::BTreeMap;
use std::io::{Read, Write, stderr};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const LIMIT: f64 = 4.0;

/// Our timing, then the peers'.
type Timings = Vec<Option<Timing>>;

/// A table for each folder, with a row for each family. Each model's times go to the standard error as they come.
pub(crate) fn run(folders: &[PathBuf]) -> Result<String> {
    let tables: Vec<String> =
        folders.iter().map(|folder| of_folder(folder)).collect::<Result<_>>()?;
    Ok(tables.join("\n"))
}

fn of_folder(folder: &Path) -> Result<String> {
    let entries =
        std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut paths: Vec<PathBuf> = entries.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    paths.sort();
    let mut families: BTreeMap<String, Vec<Timings>> = BTreeMap::new();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.trim_end_matches(".gz");
        if name.ends_with(".lp") || name.ends_with(".nl") {
            let timings = race(&path, name).with_context(|| name.to_owned())?;
            let cells: Vec<String> =
                timings.iter().map(|&timing| format!("{:>12}", Timing::cell(timing))).collect();
            writeln!(stderr(), "{name:32}{}", cells.concat())?;
            families.entry(family(name).to_owned()).or_default().push(timings);
        }
    }
    ensure!(!families.is_empty(), "{} has no .lp or .nl file", folder.display());
    let all: Vec<Timings> = families.values().flatten().cloned().collect();
    let rows: Vec<_> =
        families.iter().map(|(name, own)| row(name, own)).chain([row("**all**", &all)]).collect();
    let name =
        folder.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(table(&[&name, "models", "pcmp", "Gurobi", "SCIP", "mean ratio", "least ratio"], &rows))
}

/// The letters that a model's name begins with.
fn family(name: &str) -> &str {
    name.split(|c: char| !c.is_alphabetic())
        .next()
        .filter(|start| !start.is_empty())
        .unwrap_or("other")
}

fn row(name: &str, models: &[Timings]) -> Vec<String> {
    let count = |k: usize| match models.iter().all(|own| own[k].is_none()) {
        true => "skipped".into(),
        false => models
            .iter()
            .filter(|own| own[k].is_some_and(|timing| timing.is_proved))
            .count()
            .to_string(),
    };
    let ratios: Vec<f64> = models.iter().filter_map(|own| Timing::ratio(own, LIMIT)).collect();
    let summaries = [geometric_mean(&ratios), ratios.iter().copied().reduce(f64::min)];
    let summaries =
        summaries.map(|ratio| ratio.map_or(String::new(), |ratio| format!("{ratio:.1}")));
    [name.to_owned(), models.len().to_string()]
        .into_iter()
        .chain((0..=PEERS.len()).map(count))
        .chain(summaries)
        .collect()
}

/// A peer whose result contradicts ours is named, and its proof does not count. `name` is that of the unpacked file.
fn race(path: &Path, name: &str) -> Result<Timings> {
    let mut bytes = std::fs::read(path)?;
    if path.extension().is_some_and(|extension| extension == "gz") {
        flate2::read::GzDecoder::new(&std::mem::take(&mut bytes)[..]).read_to_end(&mut bytes)?;
    }
    let source = Source::from_bytes(name, &bytes)?;
    let file = ProblemFile::parse(&source)?;
    let ProblemFile::Pcmp(own) = &file else { bail!("it has complementarity constraints") };
    let sign = if own.is_minimization() { -1.0 } else { 1.0 };

    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let started = Instant::now();
    let control = Control::new().time_limit(Duration::from_secs_f64(LIMIT));
    let answer = pool.install(|| pcmp_run::solve(&file, &Default::default(), &control))?;
    let seconds = started.elapsed().as_secs_f64();
    let result: serde_json::Value = serde_json::from_str(answer.json())?;
    let [objective, bound] = ["objective", "bound"].map(|key| Some(sign * result[key].as_f64()?));
    let objective = objective.unwrap_or(f64::NEG_INFINITY);
    let mut timings =
        vec![Some(Timing { seconds, is_proved: answer.status() == Status::Optimal, objective })];

    let folder = tempfile::tempdir()?;
    let model = folder.path().join(name);
    std::fs::write(&model, &bytes)?;
    for peer in PEERS {
        let mut theirs = time_peer(peer, &model, LIMIT)?
            .map(|own| Timing { objective: sign * own.objective, ..own });
        if let Some(own) = theirs.as_mut().filter(|own| own.disagrees_with(objective, bound)) {
            writeln!(
                stderr(),
                "{name}: {peer} has the objective {}, and pcmp {}",
                sign * own.objective,
                sign * objective
            )?;
            own.is_proved = false;
        }
        timings.push(theirs);
    }
    Ok(timings)
}
