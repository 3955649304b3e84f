//! The best checked point of a proof.

use super::model::Model;
use super::polish::polish;
use super::tree::SharedJudge;
use crate::branch::{Judge, nearest_pattern};
use crate::check::Checked;
use crate::leader::ROUNDING;
use crate::local;
use crate::relaxed::{self, Products, Way};
use crate::system::System;
use ndarray::{Array1, s};
use pcmp_global::tree::PRUNING_SHARE;
use pcmp_lp::settle;
use vip_model::State;

/// The objective counts as zero below this share of `Σ |slope * v|` at the point, so that the usual gap is
/// no finer than a few hundred times what the rounding of the point amounts to.
const RESOLUTION: f64 = 1e-7;

/// A point must gain this share of the objective to be worth its check.
const LEAST_GAIN: f64 = 1e-9;

/// The polished point may be this much worse, which the rough one owed to lying just outside.
const POLISH_LOSS: f64 = 1e-8;

/// A descent that stays by its start.
const NEARBY: Way =
    Way { products: Products::Penalized(1e3), barrier: 1e-6, margin: 1e-6, patience: 30 };

/// A point of the model, with its pattern.
type Source = (Array1<f64>, Vec<State>);

#[derive(Clone)]
pub(super) struct Incumbent<'a> {
    system: &'a System<'a>,
    model: &'a Model,
    least_unit: f64,
    pub(super) unit: f64,
    cutoff: f64,
    /// It has no source if the local method found it.
    best: Option<(Checked, Option<Source>)>,
    has_searched: bool,
}

impl<'a> Incumbent<'a> {
    pub(super) fn new(system: &'a System<'a>, model: &'a Model, unit: f64) -> Self {
        Self {
            system,
            model,
            least_unit: unit,
            unit,
            cutoff: f64::INFINITY,
            best: None,
            has_searched: false,
        }
    }

    fn size(&self) -> f64 {
        self.unit.max(self.value().abs())
    }

    /// How far below the best point a node's bound closes it.
    pub(super) fn slack(&self) -> f64 {
        self.best.as_ref().map_or(0.0, |_| PRUNING_SHARE * self.system.settings.gap * self.size())
    }

    /// The objective that a point must be below.
    fn needed(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |_| self.value() - LEAST_GAIN * self.size())
    }

    /// The checked point at `w`, which nearly meets `pattern`, or else at its `x`.
    fn check(&self, w: &Array1<f64>, pattern: &[State]) -> Option<Checked> {
        let system = self.system;
        let settled = settle(&self.model.polyhedron(pattern)?, w.view(), system.run);
        let direct = system.check(settled.as_ref().unwrap_or(w));
        direct.or_else(|| system.check(&system.equilibrium(system.v_of(w), None)?))
    }

    fn keep(&mut self, found: Checked, source: Option<Source>) {
        tracing::debug!(value = found.objective, "incumbent");
        let at = self.system.own(&found.v);
        let mut terms = self
            .system
            .problem
            .gradient(at.view())
            .map_or_else(|| 0.0 * &at, |slopes| slopes * self.system.sizes(&found.v));
        // A variable on its bound is not rounded. On a revenue's plateau, its slope can be of any size.
        let bounds = self.system.problem.bounds();
        for j in (0..at.len()).filter(|_| !self.model.is_given_convex) {
            if at[j] == bounds.lower[j] || at[j] == bounds.upper[j] {
                terms[j] = 0.0;
            }
        }
        self.unit = self.least_unit.max(RESOLUTION * terms.abs().sum());
        self.best = Some((found, source));
        self.cutoff = self.cutoff.min(self.value() - self.slack());
    }

    pub(super) fn offer_point(&mut self, w: &Array1<f64>) -> bool {
        self.offer(w, &nearest_pattern(&self.model.pairs, w))
    }

    /// Also tries the dense local method, for when the gap stays open.
    pub(super) fn search_densely(&mut self) {
        if let Some(found) = local::search_in_trust_regions(self.system)
            .filter(|found| found.objective < self.needed())
        {
            self.keep(found, None);
        }
    }

    /// What the rounding that the check allows can change the objective by. Each variable may take up that of the
    /// largest terms beside which it stands.
    pub(super) fn uncertainty(&self) -> f64 {
        let Some((best, source)) = &self.best else { return 0.0 };
        let v = self.system.sizes(&best.v);
        let mut moves = ROUNDING * &v;
        let rows = self.model.base.rows().iter().map(|row| row.terms());
        for terms in rows.chain(self.model.pairs.iter().map(|pair| &pair.terms[..])) {
            let multiplier = |j: usize| source.as_ref().map_or(0.0, |source| source.0[j]);
            let size_of = |&(j, a): &(usize, f64)| {
                (a * v.get(j).copied().unwrap_or_else(|| multiplier(j))).abs()
            };
            let size: f64 = terms.iter().map(size_of).sum();
            for &(j, a) in terms.iter().filter(|term| term.0 < v.len() && term.1 != 0.0) {
                moves[j] = moves[j].max(ROUNDING * size / a.abs());
            }
        }
        self.system
            .problem
            .gradient(self.system.own(&best.v).view())
            .map_or(0.0, |slopes| slopes.abs().dot(&moves))
    }

    /// The best point, to full precision where that succeeds.
    pub(super) fn into_polished(self) -> Option<Checked> {
        let ceiling = self.value() + POLISH_LOSS * self.size();
        let (found, source) = self.best?;
        let Some((w, pattern)) = source else { return Some(found) };
        let polished = match self.model.program(self.system.run) {
            Some(program) => polish(self.system, &program, &pattern, &w, ceiling),
            None => {
                relaxed::descend(
                    self.system,
                    &w.slice(s![..self.system.width()]).to_owned(),
                    NEARBY,
                )
                .found
            }
        };
        Some(polished.filter(|polished| polished.objective <= ceiling).unwrap_or(found))
    }
}

impl Judge for Incumbent<'_> {
    fn offer(&mut self, w: &Array1<f64>, pattern: &[State]) -> bool {
        let needed = self.needed();
        let is_promising =
            self.system.problem.objective(self.system.v_of(w)).is_some_and(|value| value < needed);
        let found = is_promising.then(|| self.check(w, pattern)).flatten();
        let Some(found) = found.filter(|found| found.objective < needed) else { return false };
        self.keep(found, Some((w.clone(), pattern.to_vec())));
        true
    }

    fn cutoff(&self) -> f64 {
        self.cutoff
    }

    fn suggest(&self, w: &Array1<f64>) -> Option<Array1<f64>> {
        Some(self.model.widened(&self.system.equilibrium(self.system.v_of(w), None)?))
    }
}

impl SharedJudge for Incumbent<'_> {
    fn value(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.0.objective)
    }

    fn search_locally(&mut self) {
        if !std::mem::replace(&mut self.has_searched, true) {
            let found = local::search(self.system, self.value());
            if let Some(found) = found.filter(|found| found.objective < self.needed()) {
                self.keep(found, None);
            }
        }
    }

    fn progress(&self, bound: f64, nodes: u64) {
        let x = self.best.as_ref().map(|best| best.0.v.view());
        self.system.run.report_values(
            x,
            self.value(),
            bound.min(self.cutoff()),
            self.size(),
            nodes,
        );
    }
}
