//! Programs with equilibrium constraints.

use crate::ampl::find_violation;
use crate::answer::Outcome;
use crate::{Answer, Error, Method, Settings};
use pcmp_io::MpecFile;
use pcmp_io::results::MpecResult;
use pcmp_model::{Control, Status};
use vip_mpec::reduction::{self, Reduction};

pub(crate) fn solve(
    file: &MpecFile,
    settings: &Settings,
    control: &Control,
) -> Result<Answer, Error> {
    settings.require_one_solution()?;
    let methods = [Method::Auto, Method::Local, Method::Inner, Method::Outer, Method::Set];
    let kind = match settings.method_among(&methods, "an MPEC")? {
        Method::Inner => Some(Reduction::Inner),
        Method::Outer => Some(Reduction::Outer),
        Method::Set => Some(Reduction::Set),
        _ => None,
    };
    let mut own = vip_mpec::Settings::default();
    own.gap = settings.proof.gap;
    own.seed = settings.seed;
    own.tolerance = settings.tolerance.unwrap_or(own.tolerance);

    let run = control.start();
    let problem = file.problem()?;
    let outcome = match kind {
        Some(kind) => reduction::solve(&problem, kind, file.set(kind), &own, control),
        None if settings.method == Method::Local => {
            vip_mpec::solve_locally(&problem, &own, control)
        }
        None => vip_mpec::solve(&problem, &own, control),
    };
    let solution = outcome.map_err(|error| file.names().explain(&error))?;
    if solution.status() == Status::Failed {
        file.require_smooth_follower()?;
    }
    let solution = match find_violation(file.names(), solution.x(), solution.distance()) {
        Some(reason) => solution.unconfirmed(&reason),
        None => file.confirm_followers(solution)?,
    };

    let is_finished = solution.status().has_point() && solution.stop().is_none();
    let priced = solution.x().filter(|_| settings.lists_prices && is_finished);
    let prices = priced.and_then(|v| file.prices(&problem, &v.to_vec(), &run));
    let result = MpecResult::new(file, &solution, run.elapsed()).with_prices(prices.as_ref());
    let answer = Answer::new(solution.status(), result.to_string(), result.to_json());
    let mut answer = answer.priced(prices.as_ref(), priced.is_some());
    let sign = if file.is_maximization() { -1.0 } else { 1.0 };
    answer.outcome = Outcome {
        point: solution.x().map(|x| file.names().file_point(x)),
        objective: solution.objective().map(|value| sign * value + 0.0),
        stop: solution.stop(),
        message: solution.message().map(str::to_owned),
        duals: None,
    };
    Ok(answer)
}
