//! Piecewise convex problems.

mod picture;
mod proof;

use crate::answer::Outcome;
use crate::recording::Recording;
use crate::{Answer, Error, Method, Settings, require};
use pcmp_clco::pcmp_graph::IntersectionGraph;
use pcmp_global::Checkpoint;
use pcmp_io::results::{Graph, PcmpResult};
use pcmp_io::{CheckpointFile, PcmpFile, Presolved};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Run, Solution, SolveError};
use picture::Scene;
use proof::Forms;
use std::path::Path;
use std::time::{Duration, Instant};

pub(crate) const CHECKPOINT_USE: &str =
    "only a PCMP's proof, the method `global`, can be saved or shared out";

/// A finished solve.
struct Finished<'a> {
    file: &'a PcmpFile<'a>,
    presolved: Presolved<'a>,
    /// In the file's variables.
    solution: Solution,
    recording: Recording,
    cuts: Vec<Halfspace>,
    elapsed: Duration,
}

impl<'a> Finished<'a> {
    fn by(
        file: &'a PcmpFile,
        settings: &Settings,
        control: &Control,
        solve: impl FnOnce(&Presolved, &Control) -> Result<Solution, Error>,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let presolved = file.presolve()?;
        let (outcome, recording) =
            Recording::of(settings, control, |control| solve(&presolved, control));
        Ok(Self {
            file,
            presolved,
            solution: outcome?,
            recording,
            cuts: Vec::new(),
            elapsed: started.elapsed(),
        })
    }

    /// The intersection graph at the solution's level, if there is time left for it.
    fn graph(&self, run: &Run) -> Option<Graph> {
        let level = self.solution.objective()?;
        let Prepared::Ready(scaled) = prepare_tightly(self.presolved.problem(), run).ok()? else {
            return None;
        };
        let graph = IntersectionGraph::build(&scaled, level, run)?;
        Some(Graph {
            vertices: graph.vertices().collect(),
            edges: graph.edges().collect(),
            components: graph.components(),
        })
    }

    /// `run` began with the solve.
    fn into_answer(mut self, method: Method, settings: &Settings, run: &Run) -> Answer {
        let sign = if self.file.is_minimization() { -1.0 } else { 1.0 };
        let mut iterates = self.recording.iterates.take();
        for iterate in iterates.iter_mut().flat_map(|own| &mut own.listed) {
            [iterate.objective, iterate.bound] =
                [iterate.objective, iterate.bound].map(|value| Some(sign * value?));
        }
        let Self { file, presolved, solution, elapsed, .. } = &self;
        let priced = solution.x().filter(|_| settings.lists_prices && solution.stop().is_none());
        let prices = priced.and_then(|x| file.prices(&x.to_vec(), run));
        let result = PcmpResult::new(file, presolved, solution, method.name(), *elapsed)
            .with_prices(prices.as_ref())
            .with_search(iterates.as_ref(), settings.builds_graph.then(|| self.graph(run)));
        let mut answer = Answer::new(solution.status(), result.to_string(), result.to_json());
        answer.outcome = Outcome {
            point: solution.x().map(|x| x.to_vec()),
            objective: solution.objective().map(|value| sign * value + 0.0),
            stop: solution.stop(),
            message: solution.message().map(str::to_owned),
            duals: None,
        };
        let were_sought = priced.is_some();
        self.complete(answer).priced(prices.as_ref(), were_sought)
    }

    /// Adds the file's warnings and the picture.
    fn complete(self, mut answer: Answer) -> Answer {
        let Self { file, presolved, solution, recording, cuts, .. } = self;
        answer.warnings = file.warnings().to_vec();
        let best = solution.x().map(|x| presolved.to_problem(x));
        let scene = Scene { problem: presolved.into_relaxation(), best, solution, recording, cuts };
        answer.drawn_by(picture::drawing(scene, file))
    }
}

fn method(settings: &Settings) -> Result<Method, Error> {
    settings.require_one_solution()?;
    require(settings.tolerance.is_none(), "a tolerance is for equilibria; this problem has a gap")?;
    let methods = [Method::Global, Method::Report, Method::Local];
    settings.method_among(&methods, "a piecewise convex problem")
}

fn explained<T>(file: &PcmpFile, outcome: Result<T, SolveError>) -> Result<T, Error> {
    Ok(outcome.map_err(|error| file.names().explain(&error))?)
}

pub(crate) fn solve(
    file: &PcmpFile,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    let method = method(settings)?;
    require(method == Method::Global || settings.checkpoint.is_none(), CHECKPOINT_USE)?;
    let run = control.start();
    let mut cuts = Vec::new();
    let mut warning = None;
    let finished = Finished::by(file, settings, control, |presolved, control| {
        let outcome = match (method, &settings.checkpoint) {
            (Method::Local, _) => proof::solve(presolved, settings, control, |problem, control| {
                pcmp_local::solve(problem, &Default::default(), control)
            }),
            (Method::Report, _) => {
                proof::solve(presolved, settings, control, |problem, control| {
                    let mut report = settings.report.clone();
                    report.seed = settings.seed;
                    let solution;
                    (solution, cuts) = pcmp_clco::solve_with_cuts(problem, &report, control)?;
                    Ok(solution)
                })
            }
            (_, Some(path)) => {
                prove_with_file(&Forms::of(presolved), path, settings, control, &mut warning)?
            }
            (_, None) => Forms::of(presolved).prove(settings, control),
        };
        explained(file, outcome)
    })?;
    let mut answer = Finished { cuts, ..finished }.into_answer(method, settings, &run);
    answer.has_unsaved_checkpoint = warning.is_some();
    answer.warnings.extend(warning);
    Ok(answer)
}

/// A save that fails does not end the search: the next may succeed, and the answer still counts.
fn prove_with_file(
    forms: &Forms,
    path: &Path,
    settings: &Settings,
    control: &Control,
    warning: &mut Option<String>,
) -> Result<Result<Solution, SolveError>, Error> {
    let (file, mut search) = CheckpointFile::open(path, &forms.problems())?;
    let mut save = |search: &Checkpoint| {
        *warning = file.save(search).err().map(|error| error.to_string());
        warning.iter().for_each(|cause| tracing::warn!("the checkpoint was not saved: {cause}"));
    };
    let resume = |search: &mut Checkpoint, problem: &Problem, control: &Control| {
        let interval = settings.checkpoint_interval;
        let outcome = search.resume_saving(problem, &settings.proof, control, interval, &mut save);
        outcome.inspect(|_| save(search))
    };
    Ok(forms.resume(&mut search, settings, control, resume))
}

/// A proof for [`resume`]: the one in the file at `path`, or a new one.
pub fn open_search(
    file: &PcmpFile,
    path: Option<&Path>,
) -> Result<(Option<CheckpointFile>, Checkpoint), Error> {
    let presolved = file.presolve()?;
    let forms = Forms::of(&presolved);
    let Some(path) = path else { return Ok((None, Checkpoint::new(forms.problems()[0]))) };
    let (file, search) = CheckpointFile::open(path, &forms.problems())?;
    Ok((Some(file), search))
}

/// Goes on with a proof that the caller holds, rather than the settings' file.
pub fn resume(
    file: &PcmpFile,
    search: &mut Checkpoint,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    require(method(settings)? == Method::Global, CHECKPOINT_USE)?;
    let lists_prices = settings.lists_prices || file.has_named_constraints();
    let settings = &Settings { lists_prices, ..settings.clone() };
    let run = control.start();
    let finished = Finished::by(file, settings, control, |presolved, control| {
        let resume = |search: &mut Checkpoint, problem: &Problem, control: &Control| {
            search.resume(problem, &settings.proof, control)
        };
        explained(file, Forms::of(presolved).resume(search, settings, control, resume))
    })?;
    Ok(finished.into_answer(Method::Global, settings, &run))
}

/// Decides whether the sets on which a problem's pieces are at most 0 cover its domain.
#[cfg(feature = "maps")]
pub fn cover_by_pieces(
    file: &PcmpFile,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    require(!file.is_minimization(), "coverage needs `pieces`, which are at most 0 on the sets")?;
    let finished = Finished::by(file, settings, control, |presolved, control| {
        explained(file, Forms::of(presolved).prove(settings, control))
    })?;
    let solution = &finished.solution;
    let coverage = pcmp_site::Coverage::of_solution(solution);
    let result = pcmp_io::results::CoverResult {
        coverage,
        variables: file.names().variables(),
        x: solution.x(),
        excess: solution.objective(),
        bound: solution.bound(),
        warnings: file.warnings(),
        elapsed: finished.elapsed,
    };
    let mut answer = Answer::new(solution.status(), result.to_string(), result.to_json());
    answer.coverage = Some(coverage);
    Ok(finished.complete(answer))
}
