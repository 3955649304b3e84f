//! The distinct solutions found so far.

use ndarray::{Array1, ArrayView1};
use pcmp_model::linalg;
use vip_model::{Candidate, Iterate, Method, Search};
use vip_newton::Newton;

/// A solution's blur is an estimate. Points within this many of theirs are one solution.
const SAFETY: f64 = 30.0;

/// Restarts take points this close, relative to their size, for one solution if their midpoint has a
/// small residual: rounding scatters a multiple root.
const SAME_ROOT: f64 = 1e-3;

/// The most points listed for all continua together.
const MAX_SAMPLES: usize = 20;

/// The order of the list ignores differences below this, so that noise does not decide it.
const ORDER_STEP: f64 = 1e-8;

pub(crate) struct Collection<'a> {
    pub(crate) search: &'a Search<'a>,
    found: Vec<Entry>,
}

struct Entry {
    candidate: Candidate,
    /// How far each variable may be from the exact solution's.
    reach: Array1<f64>,
    is_isolated: bool,
}

/// The largest difference of two points, each entry relative to its size.
pub(crate) fn distance(a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    linalg::max_norm(((&a - &b) / (1.0 + a.abs())).view())
}

/// Whether two solutions differ by no more than their errors.
pub(crate) fn are_same(a: &Candidate, b: &Candidate) -> bool {
    are_within(&a.x, &b.x, &(reach(a) + reach(b)))
}

pub(crate) fn reach(candidate: &Candidate) -> Array1<f64> {
    SAFETY * (&candidate.blur + f64::EPSILON * candidate.x.abs())
}

fn are_within(a: &Array1<f64>, b: &Array1<f64>, reach: &Array1<f64>) -> bool {
    (0..a.len()).all(|j| (a[j] - b[j]).abs() <= reach[j])
}

impl<'a> Collection<'a> {
    pub(crate) fn new(search: &'a Search<'a>) -> Self {
        Self { search, found: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.found.len()
    }

    /// The solution that Newton's method reaches from `start`.
    pub(crate) fn converge(&self, start: Iterate) -> Option<Candidate> {
        Newton::new(self.search, Method::Enumeration).solve(start)
    }

    /// Whether `found` is one of the solutions listed, as far as rounding lets one tell.
    pub(crate) fn holds(&self, found: &Candidate) -> bool {
        let search = self.search;
        let is_scattered = |known: &Candidate| {
            let middle = search.kkt().extend((0.5 * (&known.x + &found.x)).view());
            let checked = search.check(&middle, Method::Enumeration);
            checked.is_some_and(|checked| checked.residual <= search.tolerance())
        };
        self.found.iter().map(|entry| &entry.candidate).any(|known| {
            are_same(known, found)
                || (distance(known.x.view(), found.x.view()) <= SAME_ROOT && is_scattered(known))
        })
    }

    pub(crate) fn insert(&mut self, candidate: Candidate, is_isolated: bool) {
        self.insert_within(reach(&candidate), candidate, is_isolated);
    }

    /// The exact solution is within `reach`. Solutions whose ranges do not meet are never merged.
    pub(crate) fn insert_within(
        &mut self,
        reach: Array1<f64>,
        candidate: Candidate,
        is_isolated: bool,
    ) {
        let n_samples = self.found.iter().filter(|entry| !entry.is_isolated).count();
        let meets = |known: &&mut Entry| {
            are_within(&known.candidate.x, &candidate.x, &(&known.reach + &reach))
        };
        match self.found.iter_mut().find(meets) {
            Some(known) => known.is_isolated &= is_isolated,
            None if is_isolated || n_samples < MAX_SAMPLES => {
                self.found.push(Entry { candidate, reach, is_isolated });
            }
            None => {}
        }
    }

    /// Marks the solutions that `lies_on` one.
    pub(crate) fn mark_continuum(&mut self, lies_on: impl Fn(&Candidate) -> bool) {
        for entry in self.found.iter_mut().filter(|entry| entry.is_isolated) {
            entry.is_isolated = !lies_on(&entry.candidate);
        }
    }

    /// The solutions in order, each with whether it is isolated.
    pub(crate) fn finish(mut self) -> Vec<(Candidate, bool)> {
        let key = |entry: &Entry| -> Vec<f64> {
            let x = entry.candidate.x.iter();
            x.clone().map(|x| (x / ORDER_STEP).round() + 0.0).chain(x.copied()).collect()
        };
        self.found.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        self.found.into_iter().map(|entry| (entry.candidate, entry.is_isolated)).collect()
    }
}
