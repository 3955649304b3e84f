//! The distinct solutions found so far.

use crate::Point;
use ndarray::{Array1, ArrayView1};
use pcmp_model::linalg;
use vip_model::{Candidate, Iterate, Method, Search};
use vip_newton::{Newton, polish};

/// Enough for a root of high order, to which each step gains only a constant factor.
const POLISH_STEPS: usize = 150;

/// Points this close, relative to their size, are one solution.
const SAME: f64 = 1e-7;

/// So are points this close whose midpoint is a solution too: rounding scatters a multiple root.
const SAME_ROOT: f64 = 1e-3;

/// The most points listed for all continua together.
const MAX_SAMPLES: usize = 20;

pub(crate) struct Collection<'a> {
    pub(crate) search: &'a Search<'a>,
    found: Vec<(Candidate, bool)>,
}

/// The largest difference of two points, each entry relative to its size.
pub(crate) fn distance(a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    linalg::max_norm(((&a - &b) / (1.0 + a.abs())).view())
}

impl<'a> Collection<'a> {
    pub(crate) fn new(search: &'a Search<'a>) -> Self {
        Self { search, found: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.found.len()
    }

    /// The solution that Newton's method reaches from `start`, to full precision.
    pub(crate) fn converge(&self, start: Iterate) -> Option<Candidate> {
        self.sharpen(Newton::new(self.search, Method::Enumeration).solve(start)?)
    }

    pub(crate) fn sharpen(&self, rough: Candidate) -> Option<Candidate> {
        let search = self.search;
        let start = search.iterate(search.kkt().join(rough.x.view(), &rough.multipliers))?;
        search.accept(&polish(search, start, POLISH_STEPS).w, rough.method).or(Some(rough))
    }

    /// Whether `x` is one of the solutions listed.
    pub(crate) fn holds(&self, x: &Array1<f64>) -> bool {
        self.found.iter().any(|(known, _)| distance(known.x.view(), x.view()) <= SAME)
    }

    /// Whether `x` is a listed multiple root, as far as rounding lets one tell.
    pub(crate) fn holds_nearly(&self, x: &Array1<f64>) -> bool {
        let is_solution = |x: Array1<f64>| {
            self.search.accept(&self.search.kkt().extend(x.view()), Method::Enumeration).is_some()
        };
        self.found.iter().any(|(known, _)| {
            distance(known.x.view(), x.view()) <= SAME_ROOT && is_solution(0.5 * (&known.x + x))
        })
    }

    pub(crate) fn insert(&mut self, candidate: Candidate, is_isolated: bool) {
        let n_samples = self.found.iter().filter(|entry| !entry.1).count();
        match self
            .found
            .iter_mut()
            .find(|(known, _)| distance(known.x.view(), candidate.x.view()) <= SAME)
        {
            Some(entry) => entry.1 &= is_isolated,
            None if is_isolated || n_samples < MAX_SAMPLES => {
                self.found.push((candidate, is_isolated))
            }
            None => {}
        }
    }

    /// The first solution, and all of them in order.
    pub(crate) fn finish(mut self) -> (Option<Candidate>, Vec<Point>) {
        // Rounded, so that noise in one variable does not decide the order.
        let key = |entry: &(Candidate, bool)| {
            entry.0.x.iter().map(|x| (x * 1e8).round() + 0.0).collect::<Vec<f64>>()
        };
        self.found.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        let first = self.found.first().map(|entry| entry.0.clone());
        (
            first,
            self.found
                .into_iter()
                .map(|(candidate, is_isolated)| Point { x: candidate.x, is_isolated })
                .collect(),
        )
    }
}
