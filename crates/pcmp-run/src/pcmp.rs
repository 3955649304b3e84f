//! Piecewise convex problems.

mod picture;

use crate::recording::Recording;
use crate::{Answer, Error, Method, Settings, ampl, require};
use pcmp_global::Checkpoint;
use pcmp_io::results::{CoverResult, PcmpResult};
use pcmp_io::{CheckpointFile, PcmpFile};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Solution, SolveError};
use pcmp_site::Coverage;
use std::path::Path;
use std::time::{Duration, Instant};

pub(crate) const CHECKPOINT_USE: &str =
    "only a PCMP's proof, the method `global`, can be saved or shared out";

/// A finished solve, with all that its picture needs.
struct Outcome {
    problem: Problem,
    solution: Solution,
    recording: Recording,
    cuts: Vec<Halfspace>,
    elapsed: Duration,
}

impl Outcome {
    fn of(
        file: &PcmpFile,
        settings: &Settings,
        control: &Control,
        solve: impl FnOnce(&Problem, &Control) -> Result<(Solution, Vec<Halfspace>), Error>,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let problem = file.problem()?;
        let (outcome, recording) =
            Recording::of(settings, control, |control| solve(&problem, control));
        let (solution, cuts) = outcome?;
        Ok(Self {
            problem,
            solution: file.restore(solution),
            recording,
            cuts,
            elapsed: started.elapsed(),
        })
    }

    fn into_answer(self, file: &PcmpFile, method: Method) -> Answer {
        let result = PcmpResult::new(file, &self.solution, method.name(), self.elapsed);
        let mut answer = Answer::new(self.solution.status(), result.to_string(), result.to_json());
        answer.warnings = file.warnings().to_vec();
        let sign = if file.is_minimization() { -1.0 } else { 1.0 };
        answer.outcome = ampl::Outcome {
            point: file.point(&self.solution).map(|x| x.to_vec()),
            objective: self.solution.objective().map(|value| sign * value + 0.0),
            stop: self.solution.stop(),
            message: self.solution.message().map(str::to_owned),
            duals: None,
        };
        answer.drawn_by(picture::drawing(self, file))
    }
}

fn method(settings: &Settings) -> Result<Method, Error> {
    settings.require_one_solution()?;
    require(settings.tolerance.is_none(), "a tolerance is for equilibria; this problem has a gap")?;
    let methods = [Method::Global, Method::Report, Method::Local];
    settings.method_among(&methods, "a piecewise convex problem")
}

fn uncut(
    file: &PcmpFile,
    outcome: Result<Solution, SolveError>,
) -> Result<(Solution, Vec<Halfspace>), Error> {
    Ok((outcome.map_err(|error| file.names().explain(&error))?, Vec::new()))
}

pub(crate) fn solve(
    file: &PcmpFile,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    let method = method(settings)?;
    let mut warning = None;
    require(method == Method::Global || settings.checkpoint.is_none(), CHECKPOINT_USE)?;
    let outcome = Outcome::of(file, settings, control, |problem, control| {
        match (method, &settings.checkpoint) {
            (Method::Local, _) => {
                uncut(file, pcmp_local::solve(problem, &Default::default(), control))
            }
            (Method::Report, _) => {
                let mut report = settings.report.clone();
                report.seed = settings.seed;
                let outcome = pcmp_clco::solve_with_cuts(problem, &report, control);
                Ok(outcome.map_err(|error| file.names().explain(&error))?)
            }
            (_, Some(path)) => {
                uncut(file, prove_with_file(problem, path, settings, control, &mut warning)?)
            }
            (_, None) => uncut(file, pcmp_global::solve(problem, &settings.proof, control)),
        }
    })?;
    let mut answer = outcome.into_answer(file, method);
    answer.has_unsaved_checkpoint = warning.is_some();
    answer.warnings.extend(warning);
    Ok(answer)
}

/// A save that fails does not end the search: the next may succeed, and the answer still counts.
fn prove_with_file(
    problem: &Problem,
    path: &Path,
    settings: &Settings,
    control: &Control,
    warning: &mut Option<String>,
) -> Result<Result<Solution, SolveError>, Error> {
    let (file, mut search) = CheckpointFile::open(path, problem)?;
    let mut save = |search: &Checkpoint| {
        *warning = file.save(search).err().map(|error| error.to_string());
        warning.iter().for_each(|cause| tracing::warn!("the checkpoint was not saved: {cause}"));
    };
    let interval = settings.checkpoint_interval;
    let outcome = search.resume_saving(problem, &settings.proof, control, interval, &mut save);
    Ok(outcome.inspect(|_| save(&search)))
}

/// Goes on with a proof that the caller holds, rather than the settings' file.
pub fn resume(
    file: &PcmpFile,
    search: &mut Checkpoint,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    require(method(settings)? == Method::Global, CHECKPOINT_USE)?;
    let outcome = Outcome::of(file, settings, control, |problem, control| {
        uncut(file, search.resume(problem, &settings.proof, control))
    })?;
    Ok(outcome.into_answer(file, Method::Global))
}

/// Decides whether the sets on which a problem's pieces are at most 0 cover its domain.
pub fn cover_by_pieces(
    file: &PcmpFile,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    require(!file.is_minimization(), "coverage needs `pieces`, which are at most 0 on the sets")?;
    let outcome = Outcome::of(file, settings, control, |problem, control| {
        uncut(file, pcmp_global::solve(problem, &settings.proof, control))
    })?;
    let solution = &outcome.solution;
    let variables = file.names().variables();
    let coverage = Coverage::of_solution(solution);
    let excess = solution.objective();
    let bound = solution.bound();
    let result = CoverResult {
        coverage,
        variables,
        x: solution.x(),
        excess,
        bound,
        warnings: file.warnings(),
        elapsed: outcome.elapsed,
    };
    let mut answer = Answer::new(solution.status(), result.to_string(), result.to_json());
    answer.coverage = Some(coverage);
    answer.warnings = file.warnings().to_vec();
    Ok(answer.drawn_by(picture::drawing(outcome, file)))
}
