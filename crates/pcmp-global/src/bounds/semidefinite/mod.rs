//! The semidefinite bound for curved domains.
//!
//! A mean of the pieces plus multiples of functions that are not negative on the box is at least the
//! objective there. Where that sum is concave, its maximum is a bound. The functions are the curved
//! constraints, the *sides* of the box and the rows, and products of two sides. For one piece on one
//! ellipsoid the best such bound is exact. Only the products that a solution violates are used.

mod interior;
mod model;
mod points;
mod products;

use super::lifted::{Cloud, Lifted};
use super::{
    Best, Bound, Coordinates, Examiner, Hint, Next, Ranges, STALLING_MARGINS, Task, Verdict,
};
use interior::{Iterate, Program};
use model::Forms;
use ndarray::{Array1, s};
use pcmp_model::Run;
use pcmp_model::scaled::{Scaled, SparseScaled};
use products::{Pair, Sides};
use std::sync::Arc;

/// The principal directions that can be branched on. Few more than these are ever split.
const N_AXES: usize = 6;

/// Rounds of new products for a box that has its parent's, and for one that has none. They end once a
/// round takes less than this share off what keeps the box open.
const ROUNDS: usize = 2;
const FIRST_ROUNDS: usize = 8;
const WORTH_ANOTHER_ROUND: f64 = 0.1;

/// A relaxation is solved once its own gap is this share of what keeps the box open.
const SOLVED: f64 = 0.2;
const MAX_STEPS: usize = 50;

/// The variance of each variable at the start: about that of the root box, since too little stalls.
const FIRST_SPREAD: f64 = 0.6;

/// An iterate with less than this share of its first infeasibility counts as feasible.
const FEASIBLE: f64 = 1e-7;

/// A box is given up after so many of its ancestors in a row had no feasible iterate.
const MAX_FAILURES: u32 = 8;

pub(crate) struct Semidefinite {
    lifted: Lifted,
    forms: Forms,
    /// The same problem for Newton's method, if it is convex.
    dense: Option<Scaled>,
}

impl Semidefinite {
    /// For one problem in both forms, on the same finite box.
    pub(crate) fn new(scaled: &SparseScaled, dense: Option<Scaled>) -> Self {
        let lifted = Lifted::new(scaled, N_AXES);
        Self { forms: Forms::new(scaled, &lifted), lifted, dense }
    }
}

impl Bound for Semidefinite {
    fn coordinates(&self) -> &Coordinates {
        &self.lifted.coordinates
    }

    fn examiner<'a>(&'a self, run: &'a Run) -> Box<dyn Examiner + 'a> {
        Box::new(Worker { model: self, run, work: 0 })
    }
}

struct Worker<'a> {
    model: &'a Semidefinite,
    run: &'a Run<'a>,
    work: u64,
}

/// What a box leaves to its halves.
#[derive(Clone)]
struct WarmStart {
    pairs: Vec<Pair>,
    /// The relaxation's mean.
    center: Array1<f64>,
    failures: u32,
}

/// How the relaxation of a box ended.
enum Ending {
    /// The box is closed, or rounding keeps its bound from falling.
    Settled,
    Interrupted,
    Open(Arc<Iterate>),
}

impl Examiner for Worker<'_> {
    fn examine(&mut self, Task { ranges, hint, .. }: Task, best: &mut Best) -> Verdict {
        let model = self.model;
        let inherited = hint.and_then(Hint::get::<WarmStart>);
        let mut warm_start = inherited.cloned().unwrap_or_else(|| self.first_warm_start(ranges));
        let sides = Sides::new(model, ranges);
        let n_rounds = if inherited.is_some() { ROUNDS } else { FIRST_ROUNDS };
        let mut bound = f64::INFINITY;
        for round in 1.. {
            let before = bound;
            let program = Arc::new(sides.program(model, &warm_start.pairs));
            let iterate = match self.relax(&program, ranges, &warm_start.center, &mut bound, best) {
                Ending::Open(iterate) => iterate,
                Ending::Settled => break,
                Ending::Interrupted => return Verdict { bound, next: Next::Retry(None) },
            };
            warm_start.center = iterate.x.row(0).to_owned();
            let n_added = sides.revise(&mut warm_start.pairs, &iterate, &mut self.work);
            let has_gained = before - bound >= WORTH_ANOTHER_ROUND * (bound - best.cutoff())
                || !best.cutoff().is_finite();
            if round == n_rounds || n_added == 0 || !has_gained {
                return Verdict { bound, next: self.split(ranges, &iterate, warm_start) };
            }
        }
        Verdict {
            bound: if bound < model.forms.floor { f64::NEG_INFINITY } else { bound },
            next: Next::Drop,
        }
    }

    fn climb_from(&mut self, z: &[f64], best: &mut Best) {
        self.polish(z, best);
    }

    fn work(&self) -> u64 {
        self.work
    }
}

impl Worker<'_> {
    fn first_warm_start(&self, ranges: &Ranges) -> WarmStart {
        let Semidefinite { lifted, forms, .. } = self.model;
        let mut center = Array1::zeros(forms.objective.nrows());
        center[0] = 1.0;
        lifted.lifting.free.iter().enumerate().for_each(|(k, &j)| center[k + 1] = ranges.middle(j));
        let narrowed =
            (0..ranges.len()).filter(|&k| ranges.get(k) != lifted.coordinates.root.get(k));
        WarmStart { pairs: narrowed.map(products::own_pair).collect(), center, failures: 0 }
    }

    /// Solves `program` as far as it matters, lowers `bound`, and offers points near its solution.
    fn relax(
        &mut self,
        program: &Arc<Program>,
        ranges: &Ranges,
        center: &Array1<f64>,
        bound: &mut f64,
        best: &mut Best,
    ) -> Ending {
        let forms = &self.model.forms;
        let (own, center) = (program.clone(), center.clone());
        let start = move || Some(own.start(&center, FIRST_SPREAD));
        let mut iterate = match self.run.on_matrix(program.size(), start) {
            Some(Some(first)) => Arc::new(first),
            Some(None) => return Ending::Settled,
            None => return Ending::Interrupted,
        };
        let mut is_stuck = false;
        for step in 1.. {
            // The last two roundings are relative to the sum's terms.
            let own = forms.scale * iterate.bound();
            let margin = forms.scale * program.margin(&iterate)
                + 2.0 * f64::EPSILON * (own.abs() + forms.offset.abs());
            let latest = forms.offset + own + margin;
            *bound = bound.min(latest);
            let gap = forms.scale * iterate.gap();
            // More steps would not change the verdict.
            let is_solved = |best: &Best| {
                let excess = (latest - best.cutoff()).min(best.size(latest));
                is_stuck
                    || (iterate.infeasibility <= FEASIBLE && gap <= (SOLVED * excess).max(margin))
            };
            if *bound > best.cutoff() && is_solved(best) {
                self.try_points(ranges, &iterate, best);
            }
            if *bound <= best.cutoff().max(best.value() + STALLING_MARGINS * (margin + forms.error))
                || *bound < forms.floor
            {
                return Ending::Settled;
            } else if is_solved(best) {
                break;
            } else if self.run.interruption().is_some() {
                return Ending::Interrupted;
            }
            self.work += program.step_work();
            let (own, now) = (program.clone(), iterate.clone());
            let Some(next) = self.run.on_matrix(program.size(), move || Some(own.step(&now)))
            else {
                return Ending::Interrupted;
            };
            match next.filter(|_| step < MAX_STEPS) {
                Some(next) => iterate = Arc::new(next),
                None => is_stuck = true,
            }
        }
        Ending::Open(iterate)
    }

    fn cloud(&mut self, iterate: &Iterate) -> Cloud {
        let Semidefinite { lifted, forms, .. } = self.model;
        let size = lifted.lifting.size();
        let piece = forms.weighted_bend(&iterate.multipliers.to_vec());
        let cloud = Cloud::new(
            lifted,
            iterate.x.slice(s![..size, ..size]),
            piece.slice(s![..size, ..size]),
        );
        self.work += cloud.work();
        cloud
    }

    fn split(&mut self, ranges: &Ranges, iterate: &Iterate, mut warm_start: WarmStart) -> Next {
        warm_start.failures =
            if iterate.infeasibility <= FEASIBLE { 0 } else { warm_start.failures + 1 };
        if warm_start.failures > MAX_FAILURES {
            return Next::Drop;
        }
        self.cloud(iterate).split(ranges, |k| {
            if !warm_start.pairs.contains(&products::own_pair(k)) {
                warm_start.pairs.push(products::own_pair(k));
            }
            let bytes =
                size_of_val(&warm_start.pairs[..]) + size_of::<f64>() * warm_start.center.len();
            Hint::new(warm_start, bytes)
        })
    }
}
