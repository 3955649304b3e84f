//! The test behind `Solved`: whether a solution is near a point.
//!
//! A small residual shows nothing where the operator is small or tends to zero, and a large one is no
//! fault where its terms are large. So Newton's method first takes the point as close to a root as
//! floating point allows. The checks of `pcmp_check` then decide, and this module prepares what they need.

mod correction;
mod degenerate;
mod exact;
mod flat;
mod negligible;
mod noise;
mod numerical;
mod polish;
mod proof;
mod saturation;
mod system;
mod tail;

pub(crate) use correction::term_sizes;

use crate::{Evidence, Iterate, Kkt, Problem, Search};
use flat::Flat;
use ndarray::{Array1, aview1};
use pcmp_model::Run;
use pcmp_model::pcmp_check::Root;
use polish::{Polished, polish};
use std::cell::LazyCell;
use system::System;

/// Where Newton's method has stalled, a proved box may be this many times as wide as rounding explains.
const NARROW: f64 = 16.0;

/// A point next to a solution.
pub(crate) struct Near {
    pub(crate) at: Iterate,
    pub(crate) root: Root,
    /// For each entry, its distance from the solution together with what rounding may add.
    pub(crate) blur: Array1<f64>,
    /// Whether the conditions leave some direction free, to first order.
    pub(crate) is_singular: bool,
}

/// The solution to which Newton's method leads from `at`, if it passes a check.
///
/// The numerical check comes first, since a search may confirm many points. [`Problem::strengthen`] then proves
/// the one that is returned.
pub(crate) fn solution(search: &Search, at: Iterate) -> Option<Near> {
    let system = System::new(search.problem(), search.kkt());
    let found = polish(search, at).and_then(|polished| match confirm(search, &system, &polished) {
        Ok(near) => Some(near),
        // On a continuum of solutions, one that is nearer to the origin has less rounding error.
        Err(nearer) => confirm(search, &system, &polish(search, search.iterate(nearer?)?)?).ok(),
    });
    search.count(system.evaluations(), 0);
    found
}

/// The solution at the `polished` point, or else a point without its flat part, if it has one.
fn confirm(
    search: &Search,
    system: &System,
    polished: &Polished,
) -> Result<Near, Option<Array1<f64>>> {
    let Polished { at, here, last, .. } = polished;
    let is_continuum = last.is_singular && polished.remaining.is_some();
    let flat = LazyCell::new(|| is_continuum.then(|| Flat::of(search, here))?);
    let by_proof = || {
        let is_worthwhile = !last.is_singular && polished.has_short_step;
        let root = is_worthwhile.then(|| proof::prove(system, &at.w, search.run()))??;
        // A solution in a wide box is no reason to stop at this point.
        let is_narrow = root
            .radii()
            .iter()
            .zip(&last.blur)
            .all(|(radius, blur)| *radius <= NARROW * blur + f64::MIN_POSITIVE.sqrt());
        (is_narrow || system.checked().may_hold(root.point())?).then_some(root)
    };
    let root = (system.checked().prove_at(&at.w.to_vec()))
        .or_else(|| numerical::observe(search, system, polished, &|| flat.as_ref()))
        .or_else(by_proof)
        .ok_or_else(|| flat.as_ref().map(Flat::last_allowed))?;
    let blur = &aview1(root.radii()) + &last.blur;
    Ok(Near { at: at.clone(), root, blur, is_singular: last.is_singular })
}

impl Problem {
    /// A proof of the `root` that a search of this problem has confirmed, or else that root itself.
    pub fn strengthen(&self, root: Root, run: &Run) -> Root {
        if root.evidence() == Evidence::Proved {
            return root;
        }
        let kkt = Kkt::new(self.domain());
        // A solution at a kink has no multipliers with it.
        if root.point().len() != kkt.size() {
            return root;
        }
        let system = System::new(self, &kkt);
        proof::prove(&system, &aview1(root.point()).to_owned(), run)
            .or_else(|| exact::prove(&system.checked(), &root, run))
            .unwrap_or(root)
    }
}
