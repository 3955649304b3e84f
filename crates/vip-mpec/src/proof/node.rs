//! One part of the feasible set, and the convex program that bounds the objective on it.

use super::directions::{Difference, Equations};
use super::model::{Form, Model};
use crate::system::nonzeros;
use ndarray::{Array1, Array2};
use pcmp_lp::{Proof, prove_minimum};
use pcmp_model::scaled::Quadratic;
use pcmp_model::{Domain, Run};
use std::borrow::Cow;
use vip_model::{Pair, State};

/// Each subproblem counts as its entries plus this much work, of which a unit is about a microsecond.
const SUBPROBLEM_WORK: u64 = 100;

/// A split leaves each side at least this share of the range.
const LEAST_SHARE: f64 = 0.2;

/// `lower <= direction'(w - origin) <= upper`.
#[derive(Clone)]
pub(super) struct Slab {
    pub(super) direction: Array1<f64>,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

#[derive(Clone)]
pub(super) struct Node {
    pub(super) bound: f64,
    pub(super) pattern: Vec<State>,
    /// The splits that were made along the directions of earlier patterns.
    pub(super) cuts: Vec<Slab>,
    /// The ranges of this pattern's directions, once one is split.
    pub(super) slabs: Vec<Slab>,
    /// The splits since a pair was last decided.
    pub(super) n_splits: usize,
}

/// A node's convex program, and what its multipliers prove.
pub(super) struct Relaxation<'a> {
    pub(super) base: Cow<'a, Domain>,
    /// `None` if a direction has no finite range.
    pub(super) objective: Option<Cow<'a, Quadratic>>,
    pub(super) slabs: Vec<Slab>,
    pub(super) proof: Proof,
    /// By how much rounding in the objective may have raised the bound.
    pub(super) doubt: f64,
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

impl Node {
    pub(super) fn root(model: &Model) -> Self {
        Self {
            bound: f64::NEG_INFINITY,
            pattern: model.root(),
            cuts: Vec::new(),
            slabs: Vec::new(),
            n_splits: 0,
        }
    }

    /// The part with this `pattern`.
    pub(super) fn decided(&self, pattern: Vec<State>) -> Self {
        let cuts = self.cuts.iter().chain(&self.slabs).cloned().collect();
        Self { bound: self.bound, pattern, cuts, slabs: Vec::new(), n_splits: 0 }
    }

    /// The two halves across the one of the `slabs` whose chord is worst at `d`, if that is by more than
    /// `least`.
    pub(super) fn halves(&self, slabs: &[Slab], d: &Array1<f64>, least: f64) -> Option<[Self; 2]> {
        let k = (0..slabs.len()).max_by(|&a, &b| slabs[a].sag(d).total_cmp(&slabs[b].sag(d)))?;
        let Slab { direction, lower, upper } =
            Some(&slabs[k]).filter(|slab| slab.sag(d) > least)?;
        let margin = LEAST_SHARE * (upper - lower);
        let middle = direction.dot(d).max(lower + margin).min(upper - margin);
        Some([(*lower, middle), (middle, *upper)].map(|(lower, upper)| {
            let mut half =
                Self { slabs: slabs.to_vec(), n_splits: self.n_splits + 1, ..self.clone() };
            half.slabs[k].lower = lower;
            half.slabs[k].upper = upper;
            half
        }))
    }

    /// `forms` are objectives that agree wherever the pairs hold. They serve if the model has no convex one.
    pub(super) fn relax<'a>(&self, model: &'a Model, forms: &[Form], run: &Run) -> Relaxation<'a> {
        let mut relaxation = Relaxation {
            base: Cow::Borrowed(&model.base),
            objective: model.convex.as_ref().map(Cow::Borrowed),
            slabs: self.slabs.clone(),
            proof: Proof::Unknown,
            doubt: 0.0,
            work: 0,
        };
        // Whatever fails here leaves the node without a proof.
        let _ = self.try_relax(model, forms, &mut relaxation, run);
        relaxation
    }

    fn try_relax(
        &self,
        model: &Model,
        forms: &[Form],
        into: &mut Relaxation,
        run: &Run,
    ) -> Option<()> {
        let origin = model.origin.view();
        for slab in self.cuts.iter().chain(&self.slabs) {
            let at = slab.direction.dot(&origin);
            let (lower, upper) = ((at + slab.lower).next_down(), (at + slab.upper).next_up());
            into.base
                .to_mut()
                .add_sparse_row(nonzeros(slab.direction.view()), lower, upper)
                .ok()?;
        }
        let domain = Pair::restrict(&model.pairs, &self.pattern, Domain::clone(&into.base))?;
        let mut minimize = |objective: &Quadratic| {
            into.work += work_of(&domain);
            prove_minimum(&domain, objective, origin, run)
        };
        if let Some(objective) = &model.convex {
            into.proof = minimize(objective);
            return Some(());
        }

        // The pattern alone decides the directions, so a half has those of its whole.
        let equations = Equations::of(&model.polyhedron(&self.pattern)?, origin)?;
        let splits = forms.iter().filter_map(|form| equations.split(form));
        let Difference { mut convex, directions, noise } =
            splits.min_by_key(|split| split.directions.len())?;
        for direction in directions.into_iter().skip(self.slabs.len()) {
            let mut ends = [f64::NEG_INFINITY; 2];
            for (end, sign) in ends.iter_mut().zip([1.0, -1.0]) {
                match minimize(&linear_objective(sign * &direction)?) {
                    Proof::Bound { bound, .. } => *end = bound,
                    Proof::Empty => {
                        into.proof = Proof::Empty;
                        return Some(());
                    }
                    _ => {}
                }
            }
            into.slabs.push(Slab { direction, lower: ends[0], upper: -ends[1] });
            ends.iter().all(|end| end.is_finite()).then_some(())?;
        }
        for Slab { direction, lower, upper } in &into.slabs {
            convex.linear.scaled_add(-(lower + upper), direction);
            convex.constant += lower * upper;
        }
        let objective = convex.if_convex()?;
        into.proof = minimize(&objective);
        if let Proof::Bound { x, .. } = &into.proof {
            let chords: f64 =
                into.slabs.iter().map(|slab| slab.lower.powi(2) + slab.upper.powi(2)).sum();
            into.doubt = noise * equations.square(&(x - &origin)) + 4.0 * f64::EPSILON * chords;
        }
        into.objective = Some(Cow::Owned(objective));
        Some(())
    }
}
