//! Solving a presolved problem, and choosing the form in which to prove it.

use crate::Settings;
use pcmp_global::Checkpoint;
use pcmp_io::Presolved;
use pcmp_model::{Control, Problem, Progress, Solution, SolveError, Status};

type Outcome = Result<Solution, SolveError>;

/// Solves the problem of `form` by `method`. The solution and the progress are in the file's variables.
pub(super) fn solve(
    form: &Presolved,
    settings: &Settings,
    control: &Control,
    method: impl FnOnce(&Problem, &Control) -> Outcome,
) -> Outcome {
    let run = control.start();
    let translate = |now: &Progress| {
        let x = now.x.map(|x| form.to_file(x));
        control.notify(&now.at(x.as_ref().map(|x| x.view())))
    };
    let own = if run.is_watched() && !form.keeps_variables() {
        control.on_progress(&translate)
    } else {
        *control
    };
    Ok(form.restore(method(form.problem(), &own)?, settings.proof.gap, &run))
}

/// A problem as the file has it, and its reduced form if it has one.
pub(super) struct Forms<'a> {
    whole: &'a Presolved<'a>,
    reduced: Option<Presolved<'a>>,
}

impl<'a> Forms<'a> {
    pub(super) fn of(whole: &'a Presolved<'a>) -> Self {
        Self { whole, reduced: whole.reduced() }
    }

    /// The one to begin with comes first.
    pub(super) fn problems(&self) -> Vec<&Problem> {
        self.reduced.iter().chain([self.whole]).map(Presolved::problem).collect()
    }

    pub(super) fn prove(&self, settings: &Settings, control: &Control) -> Outcome {
        let prove = |problem: &Problem, control: &Control| {
            pcmp_global::solve(problem, &settings.proof, control)
        };
        match &self.reduced {
            Some(reduced) => self.solve_reduced(reduced, settings, control, prove),
            None => solve(self.whole, settings, control, prove),
        }
    }

    /// Lets `resume` go on with `search` in the form that it began with.
    pub(super) fn resume(
        &self,
        search: &mut Checkpoint,
        settings: &Settings,
        control: &Control,
        resume: impl FnOnce(&mut Checkpoint, &Problem, &Control) -> Outcome,
    ) -> Outcome {
        let reduced = self.reduced.as_ref().filter(|form| search.belongs_to(form.problem()));
        let is_part = search.is_part();
        let method = |problem: &Problem, control: &Control| resume(search, problem, control);
        match reduced {
            Some(reduced) if !is_part => self.solve_reduced(reduced, settings, control, method),
            _ => solve(reduced.unwrap_or(self.whole), settings, control, method),
        }
    }

    /// Unless the reduced form is proved, the whole one is solved too. So a contradiction or a ray is checked on
    /// the file's own rows.
    fn solve_reduced(
        &self,
        reduced: &Presolved,
        settings: &Settings,
        control: &Control,
        method: impl FnOnce(&Problem, &Control) -> Outcome,
    ) -> Outcome {
        let run = control.start();
        let outcome = solve(reduced, settings, control, method);
        let first = match outcome {
            Ok(solution) if solution.status() == Status::Optimal || solution.stop().is_some() => {
                return Ok(solution);
            }
            Ok(solution) => Some(solution).filter(|solution| solution.status().has_point()),
            Err(SolveError::NeedsBound { .. }) => None,
            Err(error) => return Err(error),
        };
        let second = Forms { whole: self.whole, reduced: None }
            .prove(settings, &run.remaining_with_progress());
        match (first, second) {
            (None, second) => second,
            (_, Ok(second)) if second.status() == Status::Optimal => Ok(second),
            (Some(first), Ok(second)) => {
                Ok(first.joined(second, settings.proof.gap).at_end_of(&run))
            }
            (Some(first), Err(_)) => Ok(first),
        }
    }
}
