//! Results.

use crate::{Candidate, Evidence};
use ndarray::{Array1, ArrayView1};
use pcmp_model::{Status, Stop};
use std::time::Duration;

/// The method that found a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Semismooth Newton.
    Newton,
    /// The homotopy, finished by Newton.
    Homotopy,
    /// The report's Algorithm 1; within the default method, finished by Newton.
    Bundle,
    /// The report's iteration (5).
    Antimonotone,
    /// The search for all solutions.
    Enumeration,
    /// A method outside the workspace, through [`Search::offer`](crate::Search::offer).
    External,
    /// The interior-point method, finished by Newton.
    Interior,
}

impl Method {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Newton => "newton",
            Self::Homotopy => "homotopy",
            Self::Bundle => "bundle",
            Self::Antimonotone => "antimonotone",
            Self::Enumeration => "enumeration",
            Self::External => "external",
            Self::Interior => "interior",
        }
    }
}

/// At a solution, `F(x) + A'rows + ∇g(x)'curved = bounds`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Multipliers {
    /// For each variable: at least 0 at its lower bound, at most 0 at its upper, and 0 between.
    pub bounds: Array1<f64>,
    /// For each of the domain's rows: at least 0 at its upper side, at most 0 at its lower.
    pub rows: Array1<f64>,
    /// For each of the domain's curved constraints: at least 0.
    pub curved: Array1<f64>,
}

/// How often the operator was used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Values, those for differences included.
    pub evaluations: u64,
    /// Jacobians.
    pub jacobians: u64,
}

/// The result of solving a [`Problem`](crate::Problem).
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) best: Option<Candidate>,
    pub(crate) message: Option<String>,
    pub(crate) stop: Option<Stop>,
    pub(crate) work: Work,
    pub(crate) elapsed: Duration,
}

impl Solution {
    /// The same point with the status `Failed`, since a check of the caller's has not confirmed it.
    pub fn unconfirmed(self, reason: &str) -> Self {
        let best = self.best.map(|best| Candidate { root: None, ..best });
        Self { status: Status::Failed, best, message: Some(reason.to_owned()), ..self }
    }

    /// `Solved`, `Infeasible`, `Limit` or `Failed`.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The solution, or else the best point found.
    pub fn x(&self) -> Option<ArrayView1<'_, f64>> {
        self.best.as_ref().map(|best| best.x.view())
    }

    /// The natural residual at [`x`](Self::x), unless its projection failed or was interrupted.
    pub fn residual(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.residual).filter(|residual| residual.is_finite())
    }

    /// If the status is `Solved`, the largest distance of a variable from an exact solution. It is a bound
    /// or an estimate, as the [`evidence`](Self::evidence) says.
    pub fn distance(&self) -> Option<f64> {
        self.best.as_ref()?.distance()
    }

    /// If the status is `Solved`, whether an exact solution is proved to lie within that distance.
    pub fn evidence(&self) -> Option<Evidence> {
        Some(self.best.as_ref()?.root.as_ref()?.evidence())
    }

    /// The variables whose ratios alone matter, if the model was found to have any. Their sum is that
    /// of the start, or their number if that is zero.
    pub fn homogeneous_variables(&self) -> &[usize] {
        self.best.as_ref().map_or(&[], |best| &best.homogeneous)
    }

    /// The multipliers at [`x`](Self::x).
    pub fn multipliers(&self) -> Option<&Multipliers> {
        self.best.as_ref().map(|best| &best.multipliers)
    }

    /// The method that found [`x`](Self::x).
    pub fn method(&self) -> Option<Method> {
        self.best.as_ref().map(|best| best.method)
    }

    /// The limit that ended the solve, if one did.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the status is not `Solved`.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// How often the operator was used.
    pub fn work(&self) -> Work {
        self.work
    }

    /// The wall time of the solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
