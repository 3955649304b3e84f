//! The doubly nonnegative bound, for one dense piece, convex or not, on a polytope.
//!
//! A *side* is the distance from a constraint, or from an end of the box. The product of any two is
//! not negative, so adding multiples of them to the piece gives a function above it. Where that is
//! concave, its maximum is a bound.

mod ascent;
mod cut;
mod relax;
mod splitting;

use super::lifted::{Cloud, Lifted, size_of_all};
use super::polytope::{self, Polytope};
use super::{
    Best, Bound, Coordinates, Examiner, Hint, Next, Ranges, STALLING_MARGINS, Task, Verdict,
};
use ndarray::{Array1, Array2};
use pcmp_lp::simplex::Program;
use pcmp_model::scaled::{SparseQuadratic, SparseScaled};
use pcmp_model::{Run, Side};
use splitting::{Splitting, State};

/// The constant side's weight beside the others together. The method is fastest where they are alike.
const UNIT_WEIGHT: f64 = 0.6;

/// A side's measure is at least this share of its range on the domain. It is also at least the second number, since the rows may
/// hold it at zero.
const LEAST_SHARE: f64 = 0.01;
const LEAST_RANGE: f64 = 1e-3;

/// Ascents start from the cloud's ends along this many coordinates: at the root, and elsewhere.
const N_STARTS: [usize; 2] = [12, 2];

/// A side counts as a constraint's own if the domain comes within this share of its range.
const TOUCHING: f64 = 1e-6;

type End = (usize, Side);

pub(crate) struct Nonnegative {
    lifted: Lifted,
    piece: SparseQuadratic,
    /// The piece is at most `offset + w' form w`.
    form: Array2<f64>,
    offset: f64,
    /// The part of the offset that is margin.
    error: f64,
    program: Program,
    /// The ranges on the domain, unless it is empty.
    tight: Option<Ranges>,
    /// For each coordinate, whether its two ends are constraints that the domain touches. The products
    /// of the others follow from theirs.
    is_needed: Vec<[bool; 2]>,
}

impl Nonnegative {
    /// For one piece, a finite box and no curved constraints. `is_implied` tells the ends of variables
    /// that follow from the rows.
    pub(crate) fn new(
        scaled: &SparseScaled,
        is_implied: impl Fn(usize, Side) -> bool,
        run: &Run,
    ) -> Self {
        let lifted = Lifted::new(scaled, 0);
        let piece = scaled.pieces[0].clone();
        let (mut form, error) = lifted.lifting.form(&piece);
        let offset = (std::mem::take(&mut form[[0, 0]]) + error).next_up();
        let program = polytope::program(&lifted.slabs, &scaled.bounds);
        let root = &lifted.coordinates.root;
        let is_implied =
            |k: usize, side: Side| k < lifted.coordinates.variables.len() && is_implied(k, side);
        let side = |sign: f64| if sign > 0.0 { Side::Upper } else { Side::Lower };
        let tight = Polytope::new(&program, run)
            .narrowed(root, |k, sign| is_implied(k, side(sign)))
            .map(|found| found.0);
        let needs = |k: usize| {
            let (lower, upper) = tight.as_ref().unwrap_or(root).get(k);
            [(Side::Lower, lower - root.lower[k]), (Side::Upper, root.upper[k] - upper)]
                .map(|(side, distance)| distance < TOUCHING * root.width(k) && !is_implied(k, side))
        };
        let is_needed = (0..root.len()).map(needs).collect();
        Self { lifted, piece, form, offset, error, program, tight, is_needed }
    }

    /// The ends whose sides are multiplied on the box `ranges`, ascending.
    fn ends(&self, ranges: &Ranges, tight: &Ranges) -> Vec<End> {
        let of_coordinate = |k: usize| {
            let [lower, upper] = self.is_needed[k];
            let lower = lower || ranges.lower[k] > tight.lower[k];
            let upper = upper || ranges.upper[k] < tight.upper[k];
            [lower.then_some((k, Side::Lower)), upper.then_some((k, Side::Upper))]
        };
        (0..ranges.len()).flat_map(of_coordinate).flatten().collect()
    }
}

/// A side is measured by the geometric mean of its ranges on the box and on the domain. By the domain's alone, the method would
/// be slow to enforce a narrow box.
fn side_divisor(ranges: &Ranges, tight: &Ranges, k: usize) -> f64 {
    let mean = (ranges.width(k) * tight.width(k)).sqrt();
    mean.max(LEAST_SHARE * tight.width(k)).max(LEAST_RANGE)
}

impl Bound for Nonnegative {
    fn coordinates(&self) -> &Coordinates {
        &self.lifted.coordinates
    }

    fn examiner<'a>(&'a self, run: &'a Run) -> Box<dyn Examiner + 'a> {
        Box::new(Worker {
            model: self,
            run,
            polytope: Polytope::new(&self.program, run),
            cut: (f64::NEG_INFINITY, None),
            work: 0,
        })
    }
}

struct Worker<'a> {
    model: &'a Nonnegative,
    run: &'a Run<'a>,
    polytope: Polytope<'a>,
    /// The incumbent's value, and the cut at it.
    cut: (f64, Option<Array1<f64>>),
    work: u64,
}

/// What a box leaves to its halves.
struct WarmStart {
    ends: Vec<End>,
    /// What each side was divided by.
    divisors: Vec<f64>,
    /// The weight of the constant side.
    unit: f64,
    state: State,
}

impl WarmStart {
    /// Its state, with multipliers for `ends`.
    fn state_for(&self, ends: &[End], divisors: &[f64]) -> State {
        let place = |end: &End| self.ends.iter().position(|own| own == end).map(|k| k + 1);
        let places: Vec<Option<usize>> = [Some(0)]
            .into_iter()
            .chain(ends.iter().map(place))
            .chain([Some(self.ends.len() + 1)])
            .collect();
        let ratio = |new: usize, old: usize| divisors[new] / self.divisors[old];
        let entry = |(a, b): (usize, usize)| {
            places[a]
                .zip(places[b])
                .map_or(0.0, |at| self.state.multipliers[at] * ratio(a, at.0) * ratio(b, at.1))
        };
        let multipliers = Array2::from_shape_fn([places.len(); 2], entry);
        State { x: self.state.x.clone(), multipliers, penalty: self.state.penalty }
    }
}

impl Examiner for Worker<'_> {
    fn examine(&mut self, Task { ranges: given, hint, .. }: Task, best: &mut Best) -> Verdict {
        let model = self.model;
        let Some(tight) = &model.tight else { return Verdict::CLOSED };
        let mut ranges = given.clone();
        (0..ranges.len()).for_each(|k| ranges.narrow(k, tight.get(k)));
        let ends = model.ends(&ranges, tight);
        let Some(squares) = self.sum_of_squares(&ranges, tight, &ends) else {
            return Verdict::CLOSED;
        };
        let inherited = hint.and_then(Hint::get::<WarmStart>);
        let is_root = inherited.is_none() && ranges == *tight;
        if best.value() == f64::NEG_INFINITY || (is_root && best.scaled.is_convex) {
            self.climb_from_ends(best);
        }
        let Some((cut, cut_size)) = self.cut_on(&ranges, best) else { return Verdict::CLOSED };

        let unit =
            inherited.map_or(UNIT_WEIGHT * squares.sqrt().max(1.0), |warm_start| warm_start.unit);
        let mut sides = Array2::zeros((ends.len() + 2, model.form.nrows()));
        sides[[0, 0]] = unit;
        sides.row_mut(ends.len() + 1).assign(&cut);
        for (row, &(k, side)) in ends.iter().enumerate() {
            let mut own = model.lifted.side(&ranges, k, side) / side_divisor(&ranges, tight, k);
            // The division has rounded each entry.
            own[0] += 2.0 * f64::EPSILON * size_of_all(&own);
            sides.row_mut(row + 1).assign(&own);
        }
        let of_ends = ends.iter().map(|end| side_divisor(&ranges, tight, end.0));
        let divisors: Vec<f64> = [1.0].into_iter().chain(of_ends).chain([1.0]).collect();
        let start = inherited.map(|warm_start| warm_start.state_for(&ends, &divisors));
        let failed = Verdict { bound: f64::INFINITY, next: Next::Drop };
        let Some(mut splitting) = Splitting::new(&model.form, sides, start) else { return failed };
        let n_starts = N_STARTS[usize::from(inherited.is_some())];
        let trace = (unit * unit + squares + cut_size * cut_size) * (1.0 + 4.0 * f64::EPSILON);
        let Some((bound, margin)) = self.relax(&mut splitting, &ranges, trace, n_starts, best)
        else {
            return failed;
        };

        let next = if self.run.interruption().is_some() {
            Next::Retry(None)
        } else if bound
            <= best.cutoff().max(best.value() + STALLING_MARGINS * (margin + model.error))
        {
            Next::Drop
        } else {
            let state = splitting.state();
            Cloud::new(&model.lifted, state.x.view(), model.form.view()).split(&ranges, |_| {
                let bytes =
                    size_of::<f64>() * (state.x.len() + state.multipliers.len() + 2 * ends.len());
                Hint::new(WarmStart { ends, divisors, unit, state }, bytes)
            })
        };
        Verdict { bound, next }
    }

    fn climb_from(&mut self, z: &[f64], best: &mut Best) {
        self.ascend(z.to_vec(), best);
    }

    fn work(&self) -> u64 {
        self.work + self.polytope.lp.work()
    }
}

impl Worker<'_> {
    /// A bound on the sum of the squared sides on the box; `None` if that is empty. A side is at most
    /// its range's width, so its square is at most that multiple of it.
    fn sum_of_squares(&mut self, ranges: &Ranges, tight: &Ranges, ends: &[End]) -> Option<f64> {
        if ranges.is_empty() {
            return None;
        }
        let mut costs = vec![0.0; ranges.len()];
        let mut constant = 0.0;
        let mut error = 0.0;
        for &(k, side) in ends {
            let divisor = side_divisor(ranges, tight, k);
            let weight = ranges.width(k) / divisor.powi(2);
            let end = if side == Side::Lower { ranges.lower[k] } else { ranges.upper[k] };
            costs[k] -= side.sign() * weight;
            constant += side.sign() * weight * end;
            // A side exceeds the true distance by its tolerance, and the coordinate may miss its range by
            // as much.
            let excess = 5.0 * self.model.lifted.tolerance(k)
                + 16.0 * f64::EPSILON * (end.abs() + ranges.width(k));
            error += excess * (2.0 * ranges.width(k) + excess) / divisor.powi(2)
                + ends.len() as f64 * f64::EPSILON * (weight * end).abs();
        }
        Some((self.polytope.maximize(ranges, |k| costs[k])? + constant + error).max(0.0))
    }
}
