//! One part of the feasible set, and the convex program that bounds the objective on it.

use super::directions::{Difference, Equations};
use super::implied;
use super::model::{Form, Model};
use crate::terms::nonzeros;
use ndarray::{Array1, Array2};
use pcmp_lp::{Proof, propagate, prove_minimum};
use pcmp_model::scaled::Quadratic;
use pcmp_model::{Domain, Run};
use std::borrow::Cow;
use std::sync::Arc;
use vip_model::{Pair, State};

/// Each subproblem counts as its entries plus this much work, of which a unit is about a microsecond.
const SUBPROBLEM_WORK: u64 = 100;

/// A minimum at which rounding may explain this share of the objective may be rounding's own.
const DOUBTFUL: f64 = 1e-4;

/// A split leaves each side at least this share of the range.
const LEAST_SHARE: f64 = 0.2;

/// `lower <= direction'(w - origin) <= upper`.
#[derive(Clone)]
pub(super) struct Slab {
    pub(super) direction: Array1<f64>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// The objective as a difference, and the ranges of its directions.
#[derive(Clone)]
pub(super) struct Chords {
    difference: Arc<Difference>,
    pub(super) slabs: Vec<Slab>,
}

#[derive(Clone)]
pub(super) struct Node {
    pub(super) bound: f64,
    pub(super) pattern: Vec<State>,
    /// The splits that were made along the directions of earlier patterns.
    pub(super) cuts: Vec<Slab>,
    /// This pattern's, once a range is split.
    pub(super) chords: Option<Chords>,
    /// The splits since a pair was last decided.
    pub(super) n_splits: usize,
}

/// A node's convex program, and what its multipliers prove.
pub(super) struct Relaxation<'a> {
    pub(super) base: Cow<'a, Domain>,
    /// `None` if a direction has no finite range.
    pub(super) objective: Option<Cow<'a, Quadratic>>,
    pub(super) chords: Option<Chords>,
    pub(super) proof: Proof,
    pub(super) work: u64,
}

impl Slab {
    /// How far the square at `d` is below its chord.
    fn sag(&self, d: &Array1<f64>) -> f64 {
        let at = self.direction.dot(d);
        (self.upper - at) * (at - self.lower)
    }
}

/// `linear'd` alone.
pub(super) fn linear_objective(linear: Array1<f64>) -> Option<Quadratic> {
    Form { hessian: Array2::zeros((linear.len(), linear.len())), linear, constant: 0.0 }.if_convex()
}

fn work_of(domain: &Domain) -> u64 {
    let entries: usize = domain.rows().iter().map(|row| row.terms().len()).sum();
    SUBPROBLEM_WORK + (entries + 4 * domain.dimension()) as u64
}

impl Chords {
    fn are_finite(&self) -> bool {
        self.slabs.iter().all(|slab| (slab.upper - slab.lower).is_finite())
    }

    /// The convex function below the objective.
    fn below(&self) -> Option<Quadratic> {
        let mut form = self.difference.convex.clone();
        for Slab { direction, lower, upper } in &self.slabs {
            form.linear.scaled_add(-(lower + upper), direction);
            form.constant += lower * upper;
        }
        form.if_convex()
    }

    /// By how much rounding may have changed that function at `d`.
    fn doubt(&self, d: &Array1<f64>) -> f64 {
        let squares: f64 =
            self.slabs.iter().map(|slab| slab.lower.powi(2) + slab.upper.powi(2)).sum();
        // A chord is two products, and their sum.
        self.difference.doubt(d) + 4.0 * f64::EPSILON * squares
    }
}

/// The subproblems of one node.
struct Subproblems<'a> {
    domain: Domain,
    model: &'a Model,
    run: &'a Run<'a>,
    count: u64,
    is_empty: bool,
}

impl Subproblems<'_> {
    fn minimize(&mut self, objective: &Quadratic) -> Proof {
        self.count += 1;
        let proof = prove_minimum(&self.domain, objective, self.model.origin.view(), self.run);
        self.is_empty |= proof == Proof::Empty;
        proof
    }

    fn least(&mut self, direction: Array1<f64>) -> f64 {
        match linear_objective(direction).map(|objective| self.minimize(&objective)) {
            Some(Proof::Bound { bound, .. }) => bound,
            _ => f64::NEG_INFINITY,
        }
    }

    /// The ranges of the directions, up to the first that is not finite.
    fn chords(&mut self, difference: Difference) -> Chords {
        let mut chords = Chords { difference: Arc::new(difference), slabs: Vec::new() };
        for direction in chords.difference.directions.clone() {
            let lower = self.least(direction.clone());
            let upper = if self.is_empty { f64::INFINITY } else { -self.least(-&direction) };
            chords.slabs.push(Slab { direction, lower, upper });
            if !chords.are_finite() {
                break;
            }
        }
        chords
    }

    /// The chords of the one of the `forms` that has the fewest directions on the `pattern`. If a range is
    /// not finite, directions among the bounded variables are tried.
    fn best_chords(&mut self, forms: &[Form], pattern: &[State]) -> Option<Chords> {
        let equations = Equations::of(&self.model.polyhedron(pattern)?, self.model.origin.view())?;
        let fewest = |is_open: &dyn Fn(usize) -> bool| {
            let differences = forms.iter().filter_map(|form| equations.split(form, is_open));
            let convex = differences.filter(|difference| difference.convex.if_convex().is_some());
            convex.min_by_key(|difference| difference.directions.len())
        };
        let first = self.chords(fewest(&|_| false)?);
        if first.are_finite() || self.is_empty {
            return Some(first);
        }
        let bounds = propagate(&self.domain)?;
        let second = fewest(&|j| !(bounds.upper[j] - bounds.lower[j]).is_finite());
        Some(
            second
                .map(|difference| self.chords(difference))
                .filter(Chords::are_finite)
                .unwrap_or(first),
        )
    }
}

impl Node {
    pub(super) fn root(model: &Model) -> Self {
        Self {
            bound: f64::NEG_INFINITY,
            pattern: model.root(),
            cuts: Vec::new(),
            chords: None,
            n_splits: 0,
        }
    }

    fn slabs(&self) -> impl Iterator<Item = &Slab> {
        self.cuts.iter().chain(self.chords.iter().flat_map(|chords| &chords.slabs))
    }

    /// The part with this `pattern`.
    pub(super) fn decided(&self, pattern: Vec<State>) -> Self {
        Self {
            bound: self.bound,
            pattern,
            cuts: self.slabs().cloned().collect(),
            chords: None,
            n_splits: 0,
        }
    }

    /// The two halves across the one of the `chords` that is worst at `d`, if that is by more than `least`.
    pub(super) fn halves(&self, chords: &Chords, d: &Array1<f64>, least: f64) -> Option<[Self; 2]> {
        let slabs = &chords.slabs;
        let k = (0..slabs.len()).max_by(|&a, &b| slabs[a].sag(d).total_cmp(&slabs[b].sag(d)))?;
        let Slab { direction, lower, upper } =
            Some(&slabs[k]).filter(|slab| slab.sag(d) > least)?;
        let margin = LEAST_SHARE * (upper - lower);
        let middle = direction.dot(d).max(lower + margin).min(upper - margin);
        Some([(*lower, middle), (middle, *upper)].map(|(lower, upper)| {
            let mut own = chords.clone();
            own.slabs[k].lower = lower;
            own.slabs[k].upper = upper;
            Self { chords: Some(own), n_splits: self.n_splits + 1, ..self.clone() }
        }))
    }

    /// `forms` are objectives that agree wherever the pairs hold. They serve if the model has no convex one.
    pub(super) fn relax<'a>(
        &mut self,
        model: &'a Model,
        forms: &[Form],
        run: &Run,
    ) -> Relaxation<'a> {
        let mut relaxation = Relaxation {
            base: Cow::Borrowed(&model.base),
            objective: model.convex.as_ref().map(Cow::Borrowed),
            chords: self.chords.clone(),
            proof: Proof::Unknown,
            work: 0,
        };
        let Some(domain) = self.restrict(model, &mut relaxation.base) else { return relaxation };
        let mut subproblems = Subproblems { domain, model, run, count: 0, is_empty: false };
        if relaxation.objective.is_none() {
            let chords =
                self.chords.clone().or_else(|| subproblems.best_chords(forms, &self.pattern));
            let below =
                chords.as_ref().filter(|chords| chords.are_finite()).and_then(Chords::below);
            relaxation.objective = below.map(Cow::Owned);
            relaxation.chords = chords;
        }
        relaxation.proof = match &relaxation.objective {
            _ if subproblems.is_empty => Proof::Empty,
            Some(objective) => subproblems.minimize(objective),
            None => Proof::Unknown,
        };
        Relaxation { work: subproblems.count * work_of(&subproblems.domain), ..relaxation }
    }

    /// Adds the splits to the `base`, and returns the part of that on the pattern. Pairs that have no choice left are decided.
    fn restrict(&mut self, model: &Model, base: &mut Cow<Domain>) -> Option<Domain> {
        for Slab { direction, lower, upper } in self.slabs() {
            let at = direction.dot(&model.origin);
            let (lower, upper) = ((at + lower).next_down(), (at + upper).next_up());
            base.to_mut().add_sparse_row(nonzeros(direction.view()), lower, upper).ok()?;
        }
        if self
            .pattern
            .iter()
            .zip(&model.pairs)
            .any(|(&state, pair)| state == State::Open && implied::own_slope(pair).is_some())
        {
            let domain = Pair::restrict(&model.pairs, &self.pattern, Domain::clone(base))?;
            for (terms, upper) in implied::decide(model, &domain, &mut self.pattern) {
                base.to_mut().add_sparse_row(terms, f64::NEG_INFINITY, upper).ok()?;
            }
        }
        Pair::restrict(&model.pairs, &self.pattern, Domain::clone(base))
    }
}

impl Relaxation<'_> {
    pub(super) fn slabs(&self) -> &[Slab] {
        self.chords.as_ref().map_or(&[], |chords| &chords.slabs)
    }

    /// What is left of a `bound` with its minimum at `d` once rounding in the objective is allowed for.
    pub(super) fn certain(&self, bound: f64, d: &Array1<f64>, unit: f64) -> f64 {
        let doubt = self.chords.as_ref().map_or(0.0, |chords| chords.doubt(d));
        if doubt <= DOUBTFUL * (bound.abs() + unit) { bound - doubt } else { f64::NEG_INFINITY }
    }
}
