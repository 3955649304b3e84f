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

/// A problem as the file has it, and its other forms.
pub(super) struct Forms<'a> {
    whole: &'a Presolved<'a>,
    reduced: Option<Presolved<'a>>,
}

impl<'a> Forms<'a> {
    pub(super) fn of(whole: &'a Presolved<'a>) -> Self {
        Self { whole, reduced: whole.reduced() }
    }

    /// The forms in the order in which they are tried.
    fn list(&self) -> Vec<&Presolved<'a>> {
        self.reduced.iter().chain([self.whole]).chain(self.whole.nonconvex()).collect()
    }

    pub(super) fn problems(&self) -> Vec<&Problem> {
        self.list().into_iter().map(Presolved::problem).collect()
    }

    pub(super) fn prove(&self, settings: &Settings, control: &Control) -> Outcome {
        self.solve_in_turn(0, settings, control, |problem, control| {
            pcmp_global::solve(problem, &settings.proof, control)
        })
    }

    /// Lets `resume` go on with `search` in the form that it began with.
    pub(super) fn resume(
        &self,
        search: &mut Checkpoint,
        settings: &Settings,
        control: &Control,
        resume: impl FnOnce(&mut Checkpoint, &Problem, &Control) -> Outcome,
    ) -> Outcome {
        let first =
            self.problems().into_iter().position(|problem| search.belongs_to(problem)).unwrap_or(0);
        let is_part = search.is_part();
        let method = |problem: &Problem, control: &Control| resume(search, problem, control);
        match is_part {
            true => solve(self.list()[first], settings, control, method),
            false => self.solve_in_turn(first, settings, control, method),
        }
    }

    /// Solves the form at position `first` by `method`. Unless that settles the problem, the next form is solved too. So a
    /// contradiction or a ray is checked on the file's own rows, and rows that were left out get their say.
    fn solve_in_turn(
        &self,
        first: usize,
        settings: &Settings,
        control: &Control,
        method: impl FnOnce(&Problem, &Control) -> Outcome,
    ) -> Outcome {
        let (run, forms) = (control.start(), self.list());
        let mut outcome = solve(forms[first], settings, control, method);
        for (position, form) in forms.iter().enumerate().skip(first + 1) {
            let was_reduced = position == 1 && self.reduced.is_some();
            let is_final = |solution: &Solution| match solution.status() {
                Status::Optimal => true,
                Status::Infeasible | Status::Unbounded => !was_reduced,
                Status::Feasible if !was_reduced && self.whole.exact().is_none() => true,
                _ => solution.stop().is_some(),
            };
            let known = match outcome {
                Ok(solution) if is_final(&solution) => return Ok(solution),
                Ok(solution) => Some(solution).filter(|solution| solution.status().has_point()),
                Err(SolveError::NeedsBound { .. }) => None,
                Err(error) => return Err(error),
            };
            let prove = |problem: &Problem, control: &Control| {
                pcmp_global::solve(problem, &settings.proof, control)
            };
            outcome = match (known, solve(form, settings, &run.remaining_with_progress(), prove)) {
                (None, next) => next,
                (_, Ok(next)) if next.status() == Status::Optimal => Ok(next),
                (Some(known), Ok(next)) => {
                    Ok(known.joined(next, settings.proof.gap).at_end_of(&run))
                }
                (Some(known), Err(_)) => Ok(known),
            };
        }
        outcome
    }
}
