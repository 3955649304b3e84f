//! A variational inequality's solution in the terms of its file.

use super::{Iterates, summary};
use crate::model::domain::DomainBuilder;
use crate::{Prices, Rounded, ViFile};
use ndarray::ArrayView1;
use pcmp_model::Status;
use serde_json::json;
use std::fmt;
use std::time::Duration;
use vip_model::{DEFAULT_TOLERANCE, Problem, Solution, Work};

/// A solution, and whether it is isolated.
type Listed<'a> = (ArrayView1<'a, f64>, bool);

/// Shows as a summary for people; [`to_json`](Self::to_json) is for programs.
#[derive(Debug)]
pub struct ViResult<'a> {
    file: &'a ViFile<'a>,
    problem: &'a Problem,
    solution: &'a Solution,
    elapsed: Duration,
    work: Work,
    /// The solutions, and whether these are all.
    all: Option<(Vec<Listed<'a>>, bool)>,
    iterates: Option<&'a Iterates>,
    /// Those of the bounds and of the model's rows, at a solution.
    multipliers: Option<(Vec<f64>, Vec<f64>)>,
}

impl<'a> ViResult<'a> {
    /// The `solution` of the file's `problem`, with the time of all work after parsing.
    pub fn new(
        file: &'a ViFile,
        problem: &'a Problem,
        solution: &'a Solution,
        elapsed: Duration,
    ) -> Self {
        let is_known = solution.status() == Status::Solved && file.names().original().is_none();
        let multipliers = solution.multipliers().filter(|_| is_known);
        let multipliers = multipliers.map(|own| DomainBuilder::new(&file.model).attribute(own));
        let work = solution.work();
        Self { file, problem, solution, elapsed, work, all: None, iterates: None, multipliers }
    }

    /// The shadow prices of the named constraints, if there are such, and a solution.
    pub fn prices(&self) -> Option<Prices> {
        let (x, (_, of_rows)) = self.solution.x().zip(self.multipliers.as_ref())?;
        Some(self.file.prices(&x.to_vec(), of_rows)).filter(|prices| !prices.0.is_empty())
    }

    /// The point, and a game's payoffs there.
    fn write_point(&self, f: &mut fmt::Formatter<'_>, x: ArrayView1<f64>) -> fmt::Result {
        summary::file_point(f, self.file.names(), x)?;
        let Some(game) = self.file.game() else { return Ok(()) };
        let payoffs = game.players().zip(game.payoffs(&x.to_vec()));
        summary::section(
            f,
            "payoffs",
            payoffs.filter_map(|(name, payoff)| Some((name.to_owned(), payoff?))),
        )
    }

    /// Counts the `work` of an earlier solve too.
    pub fn after(mut self, work: Work) -> Self {
        self.work.evaluations += work.evaluations;
        self.work.jacobians += work.jacobians;
        self
    }

    /// Adds a list of solutions, each with whether it is isolated.
    pub fn with_all(self, points: Vec<(ArrayView1<'a, f64>, bool)>, is_complete: bool) -> Self {
        Self { all: Some((points, is_complete)), ..self }
    }

    /// Adds the iterates, if they were asked for.
    pub fn with_iterates(self, iterates: Option<&'a Iterates>) -> Self {
        Self { iterates, ..self }
    }

    fn homogeneous_names(&self) -> Vec<&str> {
        let names = self.file.names().variables();
        self.solution.homogeneous_variables().iter().map(|&j| names[j].as_str()).collect()
    }

    /// The solver's message, with the variable that is farthest from rest; or a note on the scale.
    pub fn message(&self) -> Option<String> {
        if let [first, second, rest @ ..] = &self.homogeneous_names()[..] {
            let names = match rest.len() {
                0 => format!("`{first}` and `{second}`"),
                count => format!("`{first}`, `{second}` and {count} more"),
            };
            return Some(format!(
                "the model is homogeneous in {names}, so only their ratios are determined; they keep the scale of the start"
            ));
        }
        let message = self.solution.message()?;
        // The projection may take long, for which a solve that was stopped has no time.
        let is_quick = self.solution.stop().is_none() || self.problem.domain().is_box();
        // A point that meets the conditions, and was rejected for another reason, is pushed nowhere.
        let is_quick = is_quick
            && !(self.file.game().is_some()
                && self.solution.residual().is_some_and(|own| own <= DEFAULT_TOLERANCE));
        let detail = self.solution.x().filter(|_| is_quick).and_then(|x| {
            let value = self.problem.value(x)?;
            let moves = self.problem.project((&x - &value).view())? - x;
            let j = (0..x.len()).max_by(|&a, &b| moves[a].abs().total_cmp(&moves[b].abs()))?;
            (moves[j] != 0.0).then_some(())?;
            let name = &self.file.names().variables()[j];
            if self.file.names().original().is_some_and(|original| original.postsolve.is_helper(j))
            {
                let miss = Rounded::new(value[j].abs(), 3);
                return Some(format!("; the best point misses `{name}` by {miss}"));
            }
            let way = if moves[j] > 0.0 { "up" } else { "down" };
            let own = Rounded::new(self.problem.sense().sign() * value[j], 3);
            let cause = match moves[j] * value[j] < 0.0 {
                true => format!(": its component of the operator is {own}"),
                false => ", by the other variables through the constraints".to_owned(),
            };
            Some(format!("; at the best point, `{name}` is still pushed {way}{cause}"))
        });
        Some(format!("{message}{}", detail.unwrap_or_default()))
    }

    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        let solution = self.solution;
        let names = self.file.names();
        // The multiplier of a chain is the sum over its links.
        let multipliers = self.multipliers.as_ref().filter(|_| self.file.game().is_none()).map(
            |(bounds, of_rows)| {
                let mut of_rows = of_rows.iter();
                let chains = self.file.model.rows.chunk_by(|a, b| a.name == b.name);
                let sums =
                    chains.map(|links| of_rows.by_ref().take(links.len()).sum::<f64>() + 0.0);
                json!({ "bounds": bounds[..names.file_variables().len()], "constraints": sums.collect::<Vec<_>>() })
            },
        );
        let result = json!({
            "variables": names.file_variables(),
            "x": solution.x().map(|x| names.file_point(x)),
            "residual": solution.residual(),
            "distance": names.file_distance(solution.x(), solution.distance()),
            "evidence": solution.evidence().map(|evidence| evidence.name()),
            "homogeneous": self.homogeneous_names(),
            "multipliers": multipliers,
            "prices": summary::prices_json(self.prices().as_ref()),
            "method": solution.method().map(|method| method.name()),
            "evaluations": self.work.evaluations,
            "jacobians": self.work.jacobians,
            "seconds": self.elapsed.as_secs_f64(),
        });
        let mut result =
            summary::json(result, solution.status(), solution.stop(), self.message().as_deref());
        if let Some((points, is_complete)) = &self.all {
            result["solutions"] = points.iter().map(|point| names.file_point(point.0)).collect();
            result["isolated"] = points.iter().map(|point| point.1).collect();
            result["continuum"] = points.iter().any(|point| !point.1).into();
            result["complete"] = (*is_complete).into();
        }
        if let Some(game) = self.file.game() {
            result["players"] = game.players().collect();
            result["payoffs"] = json!(solution.x().map(|x| game.payoffs(&x.to_vec())));
            if let Some((points, _)) = &self.all {
                result["all_payoffs"] =
                    points.iter().map(|point| game.payoffs(&point.0.to_vec())).collect();
            }
        }
        self.iterates.inspect(|iterates| iterates.add_to(&mut result));
        result.to_string()
    }
}

impl fmt::Display for ViResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let solution = self.solution;
        let names = self.file.names();
        summary::heading(f, names, solution.status(), self.message().as_deref())?;
        match (self.all.as_ref().filter(|all| !all.0.is_empty()), solution.x()) {
            (Some((points, is_complete)), _) => {
                let extent = match points.iter().all(|point| point.1) {
                    false => "listed, of infinitely many",
                    true if *is_complete => "(proved to be all)",
                    true => "(there may be more)",
                };
                writeln!(f, "solutions  {} {extent}", points.len())?;
                if let Some(evidence) = solution.evidence() {
                    writeln!(f, "evidence   {} (of the first)", evidence.name())?;
                }
                for (number, (x, is_isolated)) in (1..).zip(points) {
                    writeln!(
                        f,
                        "\nsolution {number}{}",
                        if *is_isolated { "" } else { ", on a continuum" }
                    )?;
                    self.write_point(f, *x)?;
                }
            }
            (None, Some(x)) => {
                summary::residual(
                    f,
                    solution.residual(),
                    names.file_distance(solution.x(), solution.distance()).zip(solution.evidence()),
                )?;
                self.write_point(f, x)?;
                summary::prices(f, self.prices().as_ref())?;
            }
            (None, None) => {}
        }
        let method =
            solution.method().map_or(String::new(), |method| format!("method {}: ", method.name()));
        let seconds = Rounded::new(self.elapsed.as_secs_f64(), 3);
        let work = self.work;
        write!(
            f,
            "\n{method}{seconds} s, {} evaluations, {} Jacobians",
            work.evaluations, work.jacobians
        )
    }
}
