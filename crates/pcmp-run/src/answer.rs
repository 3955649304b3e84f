//! A result in the terms of its file.

use pcmp_io::Prices;
use pcmp_model::{Status, Stop};
use pcmp_site::Coverage;
use std::fmt;

type Draw = dyn Fn() -> Option<String> + Send + Sync;

/// What a .sol file needs of a solve.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    /// By the file's variables.
    pub(crate) point: Option<Vec<f64>>,
    pub(crate) objective: Option<f64>,
    pub(crate) stop: Option<Stop>,
    pub(crate) message: Option<String>,
    pub(crate) duals: Option<pcmp_io::Duals>,
}

/// A result for people and for programs. It shows as its summary.
pub struct Answer {
    status: Status,
    summary: String,
    pub(crate) json: String,
    pub(crate) outcome: Outcome,
    pub(crate) coverage: Option<Coverage>,
    pub(crate) geojson: Option<String>,
    pub(crate) csv: Option<String>,
    #[cfg(feature = "roads")]
    pub(crate) road_tables: Option<std::sync::Arc<pcmp_io::RoadTables>>,
    pub(crate) warnings: Vec<String>,
    pub(crate) has_unsaved_checkpoint: bool,
    draw: Box<Draw>,
}

impl Answer {
    pub(crate) fn new(status: Status, summary: String, json: String) -> Self {
        let draw = Box::new(|| None);
        Self {
            status,
            summary,
            json,
            outcome: Outcome::default(),
            coverage: None,
            geojson: None,
            csv: None,
            #[cfg(feature = "roads")]
            road_tables: None,
            warnings: Vec::new(),
            has_unsaved_checkpoint: false,
            draw,
        }
    }

    /// Adds the `prices`, or a warning if they `were_sought` in vain.
    pub(crate) fn priced(mut self, prices: Option<&Prices>, were_sought: bool) -> Self {
        self.csv = prices.map(Prices::to_csv);
        if were_sought && prices.is_none() {
            self.warnings.push(
                "there are no prices, as no multipliers were found that make the point stationary"
                    .into(),
            );
        }
        self
    }

    pub(crate) fn drawn_by(
        self,
        draw: impl Fn() -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self { draw: Box::new(draw), ..self }
    }

    /// Adds the caller's own `warning`, if it has one.
    #[doc(hidden)]
    pub fn with_warning(mut self, warning: Option<String>) -> Self {
        self.warnings.extend(warning);
        self
    }

    /// What is known. For coverage, that is of the search for the worst covered point.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The verdict, if coverage was asked for.
    pub fn coverage(&self) -> Option<Coverage> {
        self.coverage
    }

    /// One JSON object, on one line.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// The places that [`site`](crate::site) found, if they have two or three coordinates.
    pub fn geojson(&self) -> Option<&str> {
        self.geojson.as_deref()
    }

    /// As a table: the places that [`site`](crate::site) found, or the shadow prices that [`solve`](crate::solve) found.
    pub fn csv(&self) -> Option<&str> {
        self.csv.as_deref()
    }

    /// The flows, routes and zone costs that an assignment or a design found.
    #[cfg(feature = "roads")]
    pub fn road_tables(&self) -> Option<&pcmp_io::RoadTables> {
        self.road_tables.as_deref()
    }

    /// What went wrong beside the solve, such as a checkpoint that could not be saved, and what was
    /// left out of the input, repaired or guessed. Tell the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether the last save of the checkpoint failed, so that its file is behind the answer.
    pub fn has_unsaved_checkpoint(&self) -> bool {
        self.has_unsaved_checkpoint
    }

    /// Draws the picture. An MPEC has none, and neither has an optimization without a point.
    pub fn to_svg(&self) -> Option<String> {
        (self.draw)()
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer").field("json", &self.json).finish_non_exhaustive()
    }
}
