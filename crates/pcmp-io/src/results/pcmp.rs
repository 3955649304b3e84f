//! A solution in the terms of its file.

use super::search::{Graph, Iterates};
use super::summary::{self, LABEL_WIDTH};
use crate::source::printable;
use crate::{PcmpFile, Presolved, Prices, Rounded};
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
    /// These two are there if they were asked for. The graph is then missing without a point, or after a limit.
    iterates: Option<&'a Iterates>,
    graph: Option<Option<Graph>>,
    prices: Option<&'a Prices>,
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
        Self {
            file,
            presolved,
            solution,
            method,
            elapsed,
            iterates: None,
            graph: None,
            prices: None,
        }
    }

    /// Adds the shadow prices, if they are known.
    pub fn with_prices(self, prices: Option<&'a Prices>) -> Self {
        Self { prices, ..self }
    }

    /// Adds what was asked for of the search.
    pub fn with_search(self, iterates: Option<&'a Iterates>, graph: Option<Option<Graph>>) -> Self {
        Self { iterates, graph, ..self }
    }

    fn active_pieces(&self) -> Vec<usize> {
        self.presolved.file_pieces(self.solution.active_pieces().iter().copied())
    }

    /// The pieces on whose convexity we have only the user's word.
    fn declared_pieces(&self) -> Vec<usize> {
        let pieces = self.presolved.problem().pieces();
        self.presolved.file_pieces((0..pieces.len()).filter(|&i| pieces[i].is_declared_convex()))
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
            "active_pieces": self.active_pieces(),
            "declared_convex": self.declared_pieces(),
            "prices": summary::prices_json(self.prices),
            "method": self.method,
            "nodes": solution.nodes(),
            "subproblems": Phase::ALL.iter().map(count).collect::<Map<_, _>>(),
            "seconds": self.elapsed.as_secs_f64(),
        });
        let mut result =
            summary::json(result, solution.status(), solution.stop(), solution.message());
        self.iterates.inspect(|iterates| iterates.add_to(&mut result));
        if let Some(graph) = &self.graph {
            let level = self.signed(solution.objective());
            result["graph"] = json!(graph.as_ref().map(|Graph { vertices, edges, components }| {
                let pieces = (0..self.presolved.problem().pieces().len()).flat_map(|i| self.presolved.file_pieces([i].into_iter()));
                json!({ "level": level, "pieces": pieces.collect::<Vec<_>>(), "vertices": vertices, "edges": edges, "components": components })
            }));
        }
        result.to_string()
    }

    fn write_point(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(x) = self.solution.x() else { return Ok(()) };
        writeln!(f)?;
        summary::point(f, self.file.names().variables(), x.view())?;
        let active = self.active_pieces();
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
        if solution.bound().is_some() && !self.declared_pieces().is_empty() {
            writeln!(f, "the bound rests on your word that each callable is convex")?;
        }
        self.write_point(f)?;
        summary::prices(f, self.prices)?;
        self.write_work(f)
    }
}
