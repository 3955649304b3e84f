//! One piece on a box. A convex function is greatest at a corner, so each variable is a choice of
//! two ends, and the problem is a maximum cut. An indefinite one is greatest near a good corner: see `inside.rs`.
//!
//! With signs `s`, of which `s_0 = 1` carries the linear terms, the piece is `k + s'As`. If
//! `M = diag(μ) - A` is positive definite, that is `k + Σμ - s'Ms`: at most `k + Σμ`. The least such
//! sum is the semidefinite bound. The factor of `M` that proves it also lists the few corners at
//! which `s'Ms` is small, which closes a box long before its bound would.

mod enumerate;
mod inside;
mod signs;
mod vectors;

use super::{Best, Bound, Coordinates, Examiner, Hint, Next, Ranges, Split, Task, Verdict};
use crate::simd::{self, dot};
use enumerate::Factor;
use inside::Inside;
use pcmp_model::Run;
use pcmp_model::scaled::SparseScaled;
use signs::Signs;
use vectors::Vectors;

/// Sweeps over the vectors of a box that has its parent's, and of one that has none.
const SWEEPS: usize = 6;
const FIRST_SWEEPS: usize = 40;

/// The sweeps stop short of the optimum, so this share of the mean pull is added to the diagonal. It
/// grows by the factor until the matrix is definite, up to the last.
const LIFT: f64 = 0.005;
const LIFT_GROWTH: f64 = 2.5;
const MAX_LIFT: f64 = 1e3;

/// The corners are listed if the room is at most this many mean pulls, for up to so many steps for
/// each entry of the matrix. Their number grows exponentially with the room.
const ENUMERATED_ROOM: f64 = 6.0;
const ENUMERATION_STEPS: usize = 8;

/// Corners that are rounded from the vectors of a box that is climbed from.
const ROUNDINGS: usize = 8;

/// Inside a face, moves of single coordinates only approach the maximum.
const MAX_CLIMBING_SWEEPS: usize = 200;

pub(crate) struct Corners {
    /// The variables that are multiplied by others.
    coordinates: Coordinates,
    /// The piece on those is `constant + linear'z + z'Mz`.
    constant: f64,
    linear: Vec<f64>,
    matrix: Vec<Vec<f64>>,
    /// A point with all other variables at their best.
    point: Vec<f64>,
    inside: Inside,
    /// What rounding can take from a value.
    margin: f64,
}

impl Corners {
    /// For one piece on a finite box. `None` if it is mostly concave.
    pub(crate) fn new(scaled: &SparseScaled) -> Option<Self> {
        let piece = &scaled.pieces[0];
        let bounds = &scaled.bounds;
        let n = bounds.lower.len();
        let mut slopes = vec![0.0; n];
        let mut squares = vec![0.0; n];
        let mut is_coupled = vec![false; n];
        piece.linear.iter().for_each(|&(j, a)| slopes[j] = a);
        for &(i, j, a) in &piece.quadratic {
            if i == j {
                squares[j] = a;
            } else {
                is_coupled[i] = true;
                is_coupled[j] = true;
            }
        }
        let variables: Vec<usize> = (0..n).filter(|&j| is_coupled[j]).collect();
        let mut places = vec![0; n];
        variables.iter().enumerate().for_each(|(k, &j)| places[j] = k);
        let mut matrix = vec![vec![0.0; variables.len()]; variables.len()];
        for &(i, j, a) in piece.quadratic.iter().filter(|term| is_coupled[term.0]) {
            matrix[places[i]][places[j]] += 0.5 * a;
            matrix[places[j]][places[i]] += 0.5 * a;
        }

        let mut point = vec![0.0; n];
        let lone: Vec<usize> = (0..n).filter(|&j| !is_coupled[j]).collect();
        let of_lone = simd::sum_in_blocks(&lone, |&j| {
            point[j] = best_place(squares[j], slopes[j], 0.0, (bounds.lower[j], bounds.upper[j]));
            (squares[j] * point[j] + slopes[j]) * point[j]
        });
        // A box's coefficients take two sums over the coordinates, and each end that is chosen by
        // them can lose as much again.
        let roundings = 4 * variables.len() + simd::roundings_in_sum(n) + 16;
        let root = variables.iter().map(|&j| (bounds.lower[j], bounds.upper[j])).collect();
        simd::expect_work((1000 * variables.len().pow(2)) as u64);
        let inside = Inside::new(&matrix, &root)?;
        Some(Self {
            constant: piece.constant + of_lone,
            linear: variables.iter().map(|&j| slopes[j]).collect(),
            matrix,
            point,
            margin: roundings as f64 * f64::EPSILON * piece.magnitude() + inside.margin(),
            inside,
            coordinates: Coordinates { variables, directions: Vec::new(), root },
        })
    }

    /// Moves one coordinate after another to its best place, and offers the point reached. It returns the value there.
    fn climb(&self, mut z: Vec<f64>, best: &mut Best) -> f64 {
        let root = &self.coordinates.root;
        let mut pulls: Vec<f64> = self.matrix.iter().map(|row| dot(row, &z)).collect();
        for _ in 0..MAX_CLIMBING_SWEEPS {
            let mut is_moving = false;
            for k in 0..z.len() {
                let (square, slope) = (self.matrix[k][k], self.linear[k] + 2.0 * pulls[k]);
                let place = best_place(square, slope, z[k], root.get(k));
                let step = place - z[k];
                if (slope + square * step) * step > self.margin {
                    simd::add_multiple(&mut pulls, step, &self.matrix[k]);
                    z[k] = place;
                    is_moving = true;
                }
            }
            if !is_moving {
                break;
            }
        }
        let value = self.constant + dot(&self.linear, &z) + dot(&pulls, &z);
        if value > best.value() {
            self.offer(z, best);
        }
        value
    }

    fn offer(&self, coordinates: Vec<f64>, best: &mut Best) {
        let mut point = self.point.clone();
        self.coordinates.variables.iter().zip(coordinates).for_each(|(&j, z)| point[j] = z);
        best.offer(&point);
    }

    /// Offers all that is better at and near `corner`. It returns a bound on that.
    fn visit(&self, corner: Vec<f64>, best: &mut Best, work: &mut u64) -> f64 {
        let (reached, own_work) = self.inside.search(self, &corner, best);
        *work += own_work + (3 * corner.len().pow(2)) as u64;
        // A face that was not offered is within the margin of the best.
        reached.max(self.climb(corner, best)).max(best.value()) + 2.0 * self.margin
    }
}

/// Where `square (z - from)² + slope (z - from)` is greatest on a range.
#[inline]
fn best_place(square: f64, slope: f64, from: f64, (lower, upper): (f64, f64)) -> f64 {
    let value = |z: f64| (slope + square * (z - from)) * (z - from);
    match square < 0.0 {
        true => (from - 0.5 * slope / square).max(lower).min(upper),
        false if value(upper) >= value(lower) => upper,
        false => lower,
    }
}

impl Bound for Corners {
    fn coordinates(&self) -> &Coordinates {
        &self.coordinates
    }

    fn examiner<'a>(&'a self, _: &'a Run) -> Box<dyn Examiner + 'a> {
        Box::new(Worker {
            model: self,
            signs: Signs::default(),
            factor: Factor::default(),
            work: 0,
        })
    }
}

struct Worker<'a> {
    model: &'a Corners,
    signs: Signs,
    factor: Factor,
    work: u64,
}

impl Examiner for Worker<'_> {
    fn examine(&mut self, Task { ranges, hint, climb }: Task, best: &mut Best) -> Verdict {
        let model = self.model;
        self.signs.restate(model, ranges);
        let size = self.signs.size();
        self.work += (6 * size * ranges.len()) as u64;
        if size == 1 {
            let near = model.visit(ranges.lower.clone(), best, &mut self.work);
            let bound = near.min(self.signs.constant + model.inside.rise + model.margin);
            return Verdict { bound, next: Next::Drop };
        }

        let inherited = hint.and_then(Hint::get::<Vectors>);
        let mut vectors = inherited.cloned().unwrap_or_else(|| Vectors::random(ranges.len()));
        let n_sweeps = if inherited.is_some() { SWEEPS } else { FIRST_SWEEPS };
        let pulls = vectors.improve(&self.signs, n_sweeps);
        self.work += (3 * (n_sweeps + 2) * size * size) as u64;
        for round in 0..if climb { ROUNDINGS } else { 1 } {
            model.climb(self.signs.corner(ranges, &vectors.rounded(&self.signs, round)), best);
            self.work += (3 * ranges.len().pow(2)) as u64;
        }

        let (bound, is_closed) = self.bound(ranges, &pulls, best);
        if is_closed {
            return Verdict { bound, next: Next::Drop };
        }
        let (sign, is_above_better) = vectors.least_decided(&self.signs, &pulls);
        let coordinate = self.signs.free[sign - 1];
        let (below, above) = ranges.get(coordinate);
        let bytes = vectors.bytes();
        let hint = Some(Hint::new(vectors, bytes));
        Verdict {
            bound,
            next: Next::Split(Split { coordinate, below, above, is_above_better, hint }),
        }
    }

    fn climb_from(&mut self, z: &[f64], best: &mut Best) {
        let Coordinates { variables, root, .. } = &self.model.coordinates;
        let inside =
            variables.iter().enumerate().map(|(k, &j)| z[j].clamp(root.lower[k], root.upper[k]));
        self.model.climb(inside.collect(), best);
    }

    fn work(&self) -> u64 {
        self.work
    }
}

impl Worker<'_> {
    /// A bound from a diagonal a little above `pulls`, and whether the box needs no more search.
    fn bound(&mut self, ranges: &Ranges, pulls: &[f64], best: &mut Best) -> (f64, bool) {
        let Self { model, signs, factor, work } = self;
        let size = signs.size();
        let total = simd::sum(pulls);
        // A Cholesky factor is exact for a matrix whose entries are off by `size * ε` of their
        // diagonals' geometric mean, and the sums of the enumeration are as good.
        let rounding = 4.0 * (size * size) as f64 * f64::EPSILON;
        let base = signs.constant + model.inside.rise + model.margin;
        // Where there is more to spare, nearly all of it is used, since the box closes anyway.
        let closing = 0.99 * ((best.cutoff() - base) / (total * (1.0 + rounding)) - 1.0);
        let mut lift = LIFT.max(closing.min(1.0));
        let diagonal = loop {
            let mean = total / size as f64;
            let diagonal: Vec<f64> = pulls.iter().map(|pull| pull + lift * mean).collect();
            *work += (size * size * (size + 30) / 3) as u64;
            if factor.factorize(signs, &diagonal) {
                break diagonal;
            } else if lift > MAX_LIFT {
                return (f64::INFINITY, false);
            }
            lift *= LIFT_GROWTH;
        };
        let bound = base + simd::sum(&diagonal) * (1.0 + rounding);
        let room = bound - best.cutoff();
        if room <= 0.0 || room > ENUMERATED_ROOM * total / size as f64 {
            return (bound, room <= 0.0);
        }
        let budget = (ENUMERATION_STEPS * size * size) as u64;
        let mut listed = best.value() + 2.0 * model.margin;
        let (is_complete, n_steps) = factor.enumerate(room, budget, &mut |corner| {
            listed = listed.max(model.visit(signs.corner(ranges, corner), best, work));
            bound - best.cutoff()
        });
        *work += 80 * n_steps;
        (if is_complete { listed } else { bound }, is_complete)
    }
}
