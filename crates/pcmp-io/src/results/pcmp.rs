//! A solution in the terms of its file.

use super::summary::{self, LABEL_WIDTH};
use crate::source::printable;
use crate::{PcmpFile, Presolved, Rounded};
use pcmp_model::{Phase, Solution};
use serde_json::{Map, json};
use std::fmt;
use std::time::Duration;

/// The summary lists this many active pieces.
const LISTED_PIECES: usize = 12;

/// Shows as a summary for people; [`to_json`](Self::to_json) is for programs.
#[derive(Debug)]
pub struct PcmpResult<'a> {
    file: &'a PcmpFile<'a>,
    presolved: &'a Presolved<'a>,
    solution: &'a Solution,
    method: &'a str,
    elapsed: Duration,
}

impl<'a> PcmpResult<'a> {
    /// The `solution` that `method` found for `file`, restored by `presolved`, with the time of all work after parsing.
    pub fn new(
        file: &'a PcmpFile,
        presolved: &'a Presolved,
        solution: &'a Solution,
        method: &'a str,
        elapsed: Duration,
    ) -> Self {
        Self { file, presolved, solution, method, elapsed }
    }

    fn signed(&self, value: Option<f64>) -> Option<f64> {
        value.map(|value| if self.file.is_minimization() { -value } else { value } + 0.0)
    }

    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        let solution = self.solution;
        let count = |&phase: &Phase| {
            let count = solution.subproblems(phase);
            (phase.name().to_owned(), json!({ "lps": count.lps, "qps": count.qps }))
        };
        let result = json!({
            "variables": self.file.names().variables(),
            "x": solution.x().map(|x| x.to_vec()),
            "objective": self.signed(solution.objective()),
            "bound": self.signed(solution.bound()),
            "gap": solution.gap(),
            "active_pieces": solution.active_pieces(),
            "method": self.method,
            "nodes": solution.nodes(),
            "subproblems": Phase::ALL.iter().map(count).collect::<Map<_, _>>(),
            "seconds": self.elapsed.as_secs_f64(),
        });
        let result = summary::json(result, solution.status(), solution.stop(), solution.message());
        result.to_string()
    }

    fn write_point(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(x) = self.solution.x() else { return Ok(()) };
        writeln!(f)?;
        summary::point(f, self.file.names().variables(), x.view())?;
        let active = self.solution.active_pieces();
        for (k, &i) in active.iter().take(LISTED_PIECES).enumerate() {
            let Some(label) = self.presolved.describe_piece(i) else { break };
            let mut shown: String = printable(&label).chars().take(LABEL_WIDTH).collect();
            shown.extend((label.chars().count() > LABEL_WIDTH).then_some("..."));
            let heading = if k == 0 { "\nactive pieces\n" } else { "" };
            writeln!(f, "{heading}{}", format!("  {:<4} {shown}", i + 1).trim_end())?;
        }
        if active.len() > LISTED_PIECES {
            writeln!(f, "  and {} more", active.len() - LISTED_PIECES)?;
        }
        Ok(())
    }

    fn write_work(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\nmethod {}: {} s", self.method, Rounded::new(self.elapsed.as_secs_f64(), 3))?;
        match self.solution.nodes() {
            0 => {}
            1 => write!(f, ", 1 box")?,
            nodes => write!(f, ", {nodes} boxes")?,
        }
        for &phase in Phase::ALL {
            let count = self.solution.subproblems(phase);
            if count.total() > 0 {
                write!(f, "\n  {}: {} LPs, {} QPs", phase.name(), count.lps, count.qps)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for PcmpResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let solution = self.solution;
        let is_unproved = solution.status().has_point() && solution.bound().is_none();
        summary::heading(
            f,
            self.file.names(),
            solution.status(),
            solution.message().or(is_unproved.then_some("not proved best")),
        )?;
        summary::objective(
            f,
            self.signed(solution.objective()),
            self.signed(solution.bound()),
            solution.gap(),
        )?;
        self.write_point(f)?;
        self.write_work(f)
    }
}
