//! An MPEC's solution in the terms of its file.

use super::summary;
use crate::{MpecFile, Prices, Rounded};
use serde_json::{Map, Value, json};
use std::fmt;
use std::time::Duration;
use vip_mpec::Solution;

/// Shows as a summary for people; [`to_json`](Self::to_json) is for programs.
#[derive(Debug)]
pub struct MpecResult<'a> {
    file: &'a MpecFile<'a>,
    solution: &'a Solution,
    elapsed: Duration,
    prices: Option<&'a Prices>,
}

impl<'a> MpecResult<'a> {
    /// The `solution` of `file`, with the time of all work after parsing.
    pub fn new(file: &'a MpecFile, solution: &'a Solution, elapsed: Duration) -> Self {
        Self { file, solution, elapsed, prices: None }
    }

    /// Adds the shadow prices, if they are known.
    pub fn with_prices(self, prices: Option<&'a Prices>) -> Self {
        Self { prices, ..self }
    }

    fn signed(&self, value: f64) -> f64 {
        self.file.sign() * value + 0.0
    }

    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        let solution = self.solution;
        let names = self.file.names();
        let multipliers = solution.x().map(|x| {
            let (names, values) = names.named_multipliers(x);
            names.into_iter().zip(values.into_iter().map(Value::from)).collect::<Map<_, _>>()
        });
        let result = json!({
            "variables": names.file_variables(),
            "x": solution.x().map(|x| names.file_point(x)),
            "objective": solution.objective().map(|value| self.signed(value)),
            "bound": solution.bound().map(|value| self.signed(value)),
            "gap": solution.gap(),
            "residual": solution.residual(),
            "distance": names.file_distance(solution.x(), solution.distance()),
            "evidence": solution.evidence().map(|evidence| evidence.name()),
            "multipliers": multipliers,
            "stationarity": solution.stationarity().map(|kind| kind.name()),
            "estimate": solution.estimate().map(|estimate| json!({ "x": names.file_point(estimate.x.view()), "objective": self.signed(estimate.objective) })),
            "prices": summary::prices_json(self.prices),
            "method": solution.method().name(),
            "nodes": solution.nodes(),
            "seconds": self.elapsed.as_secs_f64(),
        });
        let result = summary::json(result, solution.status(), solution.stop(), solution.message());
        result.to_string()
    }
}

impl fmt::Display for MpecResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let solution = self.solution;
        let names = self.file.names();
        let is_unproved = solution.status().has_point() && solution.bound().is_none();
        summary::heading(
            f,
            names,
            solution.status(),
            solution.message().or(is_unproved.then_some("not proved best")),
        )?;
        let signed = |value: Option<f64>| value.map(|value| self.signed(value));
        summary::objective(
            f,
            signed(solution.objective()),
            signed(solution.bound()),
            solution.gap(),
        )?;
        if let Some(estimate) = solution.estimate() {
            writeln!(
                f,
                "estimate   {} (of the reduced problem; not a bound)",
                Rounded::new(self.signed(estimate.objective), 12)
            )?;
        }
        if let Some(kind) = solution.stationarity() {
            writeln!(f, "stationary {}", kind.name())?;
        }
        if let Some((x, residual)) = solution.x().zip(solution.residual()) {
            summary::residual(
                f,
                Some(residual),
                names.file_distance(solution.x(), solution.distance()).zip(solution.evidence()),
            )?;
            summary::file_point(f, names, x)?;
            let (multipliers, values) = names.named_multipliers(x);
            summary::section(f, "multipliers", multipliers.into_iter().zip(values))?;
        }
        summary::prices(f, self.prices)?;
        write!(
            f,
            "\nmethod {}: {} s",
            solution.method().name(),
            Rounded::new(self.elapsed.as_secs_f64(), 3)
        )?;
        if solution.nodes() > 1 { write!(f, ", {} nodes", solution.nodes()) } else { Ok(()) }
    }
}
