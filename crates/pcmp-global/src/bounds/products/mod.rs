//! Planes around each square and product in a sparse LP, for any problem that is not convex.
//!
//! Each function is a sum of terms in one or two coordinates. A convex square gets its secant, a concave one tangents, and a
//! product the planes of McCormick (1976). The functions and the rows also narrow the box, one at a time.

mod errors;
mod function;
mod narrow;
mod program;
mod restate;
mod term;

use super::slabs::{Slab, range_on, slabs};
use super::{
    Best, Bound, Coordinates, Examiner, Hint, Next, Ranges, STALLING_MARGINS, Split, Task, Verdict,
};
use errors::Errors;
use function::Function;
use pcmp_lp::simplex::{End, Simplex, Start};
use pcmp_model::composite::Envelope;
use pcmp_model::scaled::SparseScaled;
use pcmp_model::{Run, SolveError};
use program::{Layout, Level};
use restate::Restater;

/// A box is bounded again while new tangents or a narrower box promise this share of what keeps it open, so many times.
const WORTH_ANOTHER_PASS: f64 = 0.3;
const MAX_PASSES: usize = 30;

/// An objective without a lower bound, such as a logarithm, is followed this many times its variation down.
const DEPTH: f64 = 1e3;

pub(crate) struct Products {
    coordinates: Coordinates,
    slabs: Vec<Slab>,
    /// The pieces, then the constraints.
    functions: Vec<Function>,
    layout: Layout,
    /// The coordinates of the terms that are not linear, those first that tangents cannot bound, and how many those are.
    bent: Vec<usize>,
    n_branched: usize,
    /// The LP holds only the points above this. It is minus infinity if all are above its level's range.
    floor: f64,
}

impl Products {
    /// For a finite box.
    pub(crate) fn new(scaled: &SparseScaled) -> Result<Self, SolveError> {
        let (bounds, slabs) = (&scaled.bounds, slabs(scaled));
        let n = bounds.lower.len();
        let mut restater = Restater::new(n);
        let mut functions = Vec::new();
        for piece in &scaled.pieces {
            // The scaled coefficients have a few roundings each.
            let rounding = 4.0 * f64::EPSILON * piece.magnitude();
            functions.push(match restate::projected(n, piece, &slabs) {
                Some((own, error)) => restater.quadratic(true, &own, rounding + error),
                None => restater.quadratic(true, piece, rounding),
            });
        }
        functions.extend(scaled.general.iter().map(|piece| restater.general(true, piece)));
        let curved = scaled.curved.iter().zip(&scaled.curved_margins);
        functions
            .extend(curved.map(|(function, &margin)| restater.quadratic(false, function, margin)));
        functions
            .extend(scaled.general_curved.iter().map(|function| restater.general(false, function)));

        let of_directions = restater.directions.iter().map(|terms| range_on(terms, bounds));
        let root: Ranges =
            (0..n).map(|j| (bounds.lower[j], bounds.upper[j])).chain(of_directions).collect();
        let pieces = || functions.iter().filter(|own| own.is_piece);
        let [least, greatest] = [-1.0, 1.0].map(|sign| {
            let extreme = |own: &Function| {
                own.extreme(sign, &mut own.envelope(), &root) + (sign - 1.0) * own.margin
            };
            pieces().map(extreme).fold(f64::INFINITY, f64::min)
        });
        let deepest = greatest - DEPTH * pieces().map(|own| own.size).fold(scaled.unit, f64::max);
        if !(greatest - deepest).is_finite() {
            return Err(SolveError::Unsupported(
                "the pieces are too large within the variables' bounds".into(),
            ));
        }
        let coordinates =
            Coordinates { variables: (0..n).collect(), directions: restater.directions, root };
        let layout = Layout::new(
            bounds,
            &slabs,
            &coordinates,
            &functions,
            Level::new(least.max(deepest), greatest),
        );
        let (bent, n_branched) = bent_coordinates(&functions, coordinates.root.len());
        let floor = if least >= deepest { f64::NEG_INFINITY } else { deepest };
        Ok(Self { coordinates, slabs, functions, layout, bent, n_branched, floor })
    }

    /// The number of directions that it must branch on, and that mix most of the variables.
    pub(crate) fn n_dense_directions(&self) -> usize {
        let Coordinates { variables, directions, .. } = &self.coordinates;
        let branched = self.bent[..self.n_branched]
            .iter()
            .filter_map(|k| directions.get(k.checked_sub(variables.len())?));
        branched.filter(|terms| 2 * terms.len() > variables.len()).count()
    }

    /// The box holds no point above the cutoff, unless that lies below the LP's range.
    fn closed(&self) -> Verdict {
        Verdict { bound: self.floor, next: Next::Drop }
    }
}

/// See [`Products::bent`].
fn bent_coordinates(functions: &[Function], n_coordinates: usize) -> (Vec<usize>, usize) {
    let mut needs_branching: Vec<Option<bool>> = vec![None; n_coordinates];
    let mut note =
        |k: usize, is_concave: bool| *needs_branching[k].get_or_insert(false) |= !is_concave;
    for function in functions {
        for term in function.terms.iter().filter(|term| term.product != 0.0) {
            term.coordinates.into_iter().for_each(|k| note(k, term.is_concave()));
        }
        if let Some(own) = &function.expression {
            own.forms
                .iter()
                .filter(|form| form.1 != 0.0)
                .for_each(|form| note(form.0, own.is_concave()));
        }
    }
    let [first, last] = [true, false].map(|wanted| {
        (0..n_coordinates).filter(|&k| needs_branching[k] == Some(wanted)).collect::<Vec<_>>()
    });
    ([&first[..], &last[..]].concat(), first.len())
}

impl Bound for Products {
    fn coordinates(&self) -> &Coordinates {
        &self.coordinates
    }

    fn examiner<'a>(&'a self, run: &'a Run) -> Box<dyn Examiner + 'a> {
        let matrix = &self.layout.program.matrix;
        Box::new(Worker {
            model: self,
            run,
            lp: Simplex::new(&self.layout.program, 1.0),
            envelopes: self.functions.iter().map(Function::envelope).collect(),
            points: vec![0.0; self.layout.n_points],
            divisors: vec![1.0; matrix.n_rows()],
            loaded: None,
            slopes: vec![0.0; matrix.n_structural()],
            scratch: Vec::new(),
            errors: Errors::default(),
            work: 0,
            climbing_work: 0,
        })
    }

    fn setup_work(&self) -> u64 {
        self.layout.program.setup_work()
    }
}

struct Worker<'a> {
    model: &'a Products,
    run: &'a Run<'a>,
    lp: Simplex<'a>,
    envelopes: Vec<Option<Envelope<'a>>>,
    /// Where the tangents and the expressions' planes are taken.
    points: Vec<f64>,
    /// What each function's rows were divided by.
    divisors: Vec<f64>,
    /// The hint that `lp` and `points` are in the state of.
    loaded: Option<Hint>,
    /// Zeros for each column, and other scratch space.
    slopes: Vec<f64>,
    scratch: Vec<f64>,
    errors: Errors,
    work: u64,
    climbing_work: u64,
}

/// What a box leaves to its halves.
struct WarmStart {
    start: Start,
    points: Box<[f64]>,
}

/// A solved LP.
#[derive(Clone, Copy)]
struct Relaxed {
    bound: f64,
    /// The part of the bound that is margin.
    margin: f64,
    /// The bound less the cutoff, in the units of the level's column.
    room: f64,
}

impl Examiner for Worker<'_> {
    fn examine(&mut self, Task { ranges, hint, mut climb }: Task, best: &mut Best) -> Verdict {
        let model = self.model;
        if !self.begin(ranges, hint, best) {
            return model.closed();
        }
        let mut bound = f64::INFINITY;
        for pass in 1.. {
            let Some(relaxed) = self.relax(ranges, best) else { return model.closed() };
            bound = bound.min(relaxed.bound);
            if self.run.interruption().is_some() {
                return Verdict { bound, next: Next::Retry(None) };
            }
            self.measure_errors(ranges, relaxed);
            self.try_point(std::mem::take(&mut climb), best);
            if bound <= best.cutoff().max(best.value() + STALLING_MARGINS * relaxed.margin) {
                return Verdict { bound: bound.max(model.floor), next: Next::Drop };
            }
            let narrowing = self.narrow_by_costs(ranges, relaxed);
            self.move_planes();
            if pass == MAX_PASSES
                || narrowing.max(self.errors.share_of_tangents) < WORTH_ANOTHER_PASS
            {
                break;
            }
        }
        let next = self
            .split(ranges)
            .map_or(Next::Drop, |split| Next::Split(Split { hint: self.hint(), ..split }));
        Verdict { bound: bound.max(model.floor), next }
    }

    fn climb_from(&mut self, z: &[f64], best: &mut Best) {
        self.climbing_work += best.climb(z, self.run);
    }

    fn work(&self) -> u64 {
        self.lp.work() + self.work + self.climbing_work
    }
}

impl Worker<'_> {
    /// Goes on from the `hint`, or prepares a box that has none. `false` if that closes the box.
    fn begin(&mut self, ranges: &mut Ranges, hint: Option<&Hint>, best: &Best) -> bool {
        let loaded = self.loaded.take();
        match hint.and_then(|hint| Some((hint, hint.get::<WarmStart>()?))) {
            Some((hint, _)) if loaded.is_some_and(|own| own.is(hint)) => true,
            Some((_, WarmStart { start, points })) => {
                self.lp.load(start);
                self.points.copy_from_slice(points);
                true
            }
            None => {
                self.spread_planes(ranges);
                self.narrow_by_programs(ranges, best)
            }
        }
    }

    fn hint(&mut self) -> Option<Hint> {
        let own = WarmStart { start: self.lp.save(), points: self.points[..].into() };
        let bytes = own.start.bytes() + size_of_val(&*own.points);
        self.loaded = Some(Hint::new(own, bytes));
        self.loaded.clone()
    }

    /// Narrows the box, and gives the LP its planes. It returns a bound on the level's column, unless the box is closed.
    fn set_up(&mut self, ranges: &mut Ranges, best: &Best) -> Option<f64> {
        let Products { functions, layout, .. } = self.model;
        self.narrow(ranges, best.cutoff()).then_some(())?;
        let pieces = functions.iter().zip(&mut self.envelopes).filter(|own| own.0.is_piece);
        let ceiling = pieces
            .map(|(own, envelope)| own.extreme(1.0, envelope, ranges))
            .fold(f64::INFINITY, f64::min);
        let top = layout.level.column(ceiling, 1.0).min(layout.level.range.1);
        (top >= layout.level.range.0).then_some(())?;

        self.put_planes_at_incumbent(best);
        layout.set_box(&mut self.lp, ranges, &mut self.points);
        for (f, (function, planes)) in functions.iter().zip(&layout.planes).enumerate() {
            let mut expression = function.expression.as_ref().zip(self.envelopes[f].as_mut());
            expression.iter_mut().for_each(|(own, envelope)| _ = own.enclose(envelope, ranges));
            for (i, row) in planes.rows.clone().enumerate() {
                let (constant, size) = if let Some((own, envelope)) = &mut expression {
                    let at = &mut self.points[planes.first_point + i * own.forms.len()..]
                        [..own.forms.len()];
                    let constant =
                        program::plane_of_expression(own, envelope, at, &mut self.slopes);
                    (
                        constant,
                        own.forms
                            .iter()
                            .fold(0.0, |most, form| self.slopes[form.0].abs().max(most)),
                    )
                } else {
                    let cap = if function.is_piece { ceiling } else { 0.0 };
                    let size = function.terms.iter().fold(0.0, |most, term| term.size().max(most));
                    (layout.plane_of_terms(f, function, ranges, cap, &mut self.slopes), size)
                };
                self.divisors[row] =
                    layout.set_plane(&mut self.lp, f, row, constant, &mut self.slopes, size);
                self.work += 4 * function.cost();
            }
        }
        Some(top)
    }

    /// `None` if the box holds no point above the cutoff.
    fn relax(&mut self, ranges: &mut Ranges, best: &Best) -> Option<Relaxed> {
        let Products { functions, layout, .. } = self.model;
        let top = self.set_up(ranges, best)?;
        self.lp.set_column(layout.level_column(), layout.level.range.0, top, 1.0);
        let cutoff = layout.level.column(best.cutoff(), -1.0);
        let mut level = cutoff;
        loop {
            let end = self.lp.solve(level, layout.program.patience(), self.run);
            let certified = self.lp.certify(1.0);
            match end {
                End::Infeasible => return None,
                _ if certified.bound <= cutoff => return None,
                // The margin has undone the cutoff.
                End::CutOff => level = f64::NEG_INFINITY,
                End::Optimal | End::Unfinished => {
                    let margins =
                        functions.iter().enumerate().map(|(f, own)| self.weight(f) * own.margin);
                    let margin = layout.level.scale * (certified.margin + margins.sum::<f64>());
                    // The multipliers of an unfinished LP may be huge, which says nothing about the halves of the box.
                    let margin = if end == End::Optimal { margin } else { 0.0 };
                    let room = certified.bound - cutoff + 4.0 * f64::EPSILON;
                    return Some(Relaxed {
                        bound: layout.level.value(certified.bound),
                        margin,
                        room,
                    });
                }
            }
        }
    }

    /// How much the level's column falls with the value of function `f`.
    fn weight(&self, f: usize) -> f64 {
        let rows = self.model.layout.planes[f].rows.clone();
        rows.map(|row| self.lp.multipliers()[row].max(0.0) / self.divisors[row]).sum()
    }

    /// Offers the LP's point if it looks better and feasible. It climbs from there if `climb` asks for that, or if the point
    /// is nearly so and the climbs have not taken long.
    fn try_point(&mut self, climb: bool, best: &mut Best) {
        let is_promising = self.errors.value > best.cutoff() && self.errors.is_nearly_feasible;
        if is_promising {
            self.lp.refine_point();
            best.offer(self.lp.x());
            self.work += self.model.functions.iter().map(Function::cost).sum::<u64>();
        }
        if climb || (is_promising && self.climbing_work <= self.lp.work()) {
            self.climbing_work += best.climb(self.lp.x(), self.run);
        }
    }
}
