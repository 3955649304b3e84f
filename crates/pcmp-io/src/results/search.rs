//! What a result tells of its search, on request: the iterates, and the intersection graph.

use serde_json::{Value, json};

/// A point of a search, in the file's variables and sense.
#[derive(Clone, Debug, PartialEq)]
pub struct Iterate {
    /// The point.
    pub x: Vec<f64>,
    /// A PCMP's objective there.
    pub objective: Option<f64>,
    /// The bound that was proved by then.
    pub bound: Option<f64>,
    /// How far the point is from solving a variational inequality.
    pub residual: Option<f64>,
    /// The time since the search began.
    pub seconds: f64,
}

/// The first iterates of a search.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Iterates {
    /// In their order.
    pub listed: Vec<Iterate>,
    /// The number of later ones, for which there was no room.
    pub n_omitted: usize,
}

impl Iterates {
    pub(super) fn add_to(&self, result: &mut Value) {
        let entry = |Iterate { x, objective, bound, residual, seconds }: &Iterate| match residual {
            Some(residual) => json!({ "x": x, "residual": residual, "seconds": seconds }),
            None => json!({ "x": x, "objective": objective, "bound": bound, "seconds": seconds }),
        };
        result["iterates"] = self.listed.iter().map(entry).collect();
        result["iterates_omitted"] = self.n_omitted.into();
    }
}

/// The report's intersection graph at the returned point. Its vertices are positions of the problem's pieces.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    /// The pieces whose level set meets the domain.
    pub vertices: Vec<usize>,
    /// The pairs whose level sets meet within the domain.
    pub edges: Vec<(usize, usize)>,
    /// The connected components.
    pub components: Vec<Vec<usize>>,
}
