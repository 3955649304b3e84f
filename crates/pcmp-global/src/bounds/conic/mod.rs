//! Secants in a convex program that Clarabel solves anew for each box.
//!
//! That is slow, but it takes any size, curved constraints, and linear variables without bounds. A
//! plain LP has no coordinates, and takes one solve.

mod program;

pub(crate) use program::{ConvexProgram, Maximum};

use super::planes::{Piece, Pieces};
use super::{
    Best, Bound, Coordinates, Examiner, Hint, LEAST_WIDTH, Next, Ranges, Restated, Split, Task,
    Terms, Verdict,
};
use pcmp_model::scaled::{SparseScaled, exact_divisor};
use pcmp_model::{ModelError, Run, Side};

/// Each step of an ascent is a whole solve.
const MAX_ASCENT_STEPS: usize = 4;
const LEAST_GAIN: f64 = 1e-7;

/// Clarabel's points and multipliers are no better than this share of a value, so planes that err by
/// less at the point are not worth a split.
const ACCURACY: f64 = 1e-9;

/// A split lies this share of the way from the middle to the point, where a secant errs no more.
const TOWARD_POINT: f64 = 0.7;

/// A box whose solve proves too little is halved, but not after so many of its ancestors in a row.
const MAX_FAILURES: u32 = 5;

/// Why a problem has no search.
pub(crate) enum Obstacle {
    Empty,
    /// The objective grows along a ray from each point of the domain, if there is any.
    Endless,
    /// Nothing is known to limit this variable.
    Open(usize, Side),
    Model(ModelError),
}

pub(crate) struct Conic {
    pieces: Pieces,
    program: ConvexProgram,
    /// With several pieces, the column of their level, and the value that 1 stands for there.
    level: Option<(usize, f64)>,
    /// The root's solution, where it was needed to tell that there is a bound.
    root: Option<Maximum>,
}

impl Conic {
    /// The box may be open, as long as the domain limits each coordinate.
    pub(crate) fn new(
        scaled: &SparseScaled,
        restated: Restated,
        run: &Run,
    ) -> Result<Self, Obstacle> {
        let n = scaled.bounds.lower.len();
        let has_level = restated.pieces.len() > 1;
        let program =
            ConvexProgram::new(scaled, &restated.directions, has_level).map_err(Obstacle::Model)?;
        let pieces = Pieces::new(restated, &scaled.bounds);
        let steepest = pieces.list.iter().fold(0.0, |most, piece| piece.steepness.max(most));
        let level =
            has_level.then(|| (n + pieces.coordinates.directions.len(), exact_divisor(steepest)));
        let mut conic = Self { pieces, program, level, root: None };
        if scaled.bounds.ends().all(|(j, side)| scaled.bounds.end(j, side).abs() <= 1.0) {
            return Ok(conic);
        }
        conic.close_coordinates(run)?;
        if run.interruption().is_none() {
            conic.root = match conic.relax(&conic.pieces.coordinates.root, run) {
                Maximum::Endless => return Err(Obstacle::Endless),
                maximum => Some(maximum),
            };
        }
        Ok(conic)
    }

    /// Finds the ends of the coordinates that the box leaves open.
    fn close_coordinates(&mut self, run: &Run) -> Result<(), Obstacle> {
        let Pieces { coordinates, columns, list } = &mut self.pieces;
        let mut reach: f64 = 1.0;
        for (k, side) in (0..columns.len()).flat_map(|k| [(k, Side::Lower), (k, Side::Upper)]) {
            let Ranges { lower, upper } = &mut coordinates.root;
            let end = if side == Side::Lower { &mut lower[k] } else { &mut upper[k] };
            if end.abs() > 1.0 && run.interruption().is_none() {
                match self.program.maximize(&[(columns[k], side.sign())], run) {
                    Maximum::Found { bound, .. } => {
                        *end = side.sign() * bound.min(side.sign() * *end)
                    }
                    Maximum::Empty => return Err(Obstacle::Empty),
                    // A single sum of squares grows without limit along with any of its coordinates.
                    Maximum::Endless
                        if list.len() == 1 && !list[0].has_products() && end.is_infinite() =>
                    {
                        return Err(Obstacle::Endless);
                    }
                    Maximum::Endless | Maximum::Unknown => {}
                }
            }
            if end.is_infinite() && run.interruption().is_none() {
                let largest = |terms: &Terms| {
                    terms.iter().copied().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
                };
                let direction = k
                    .checked_sub(coordinates.variables.len())
                    .and_then(|k| largest(&coordinates.directions[k]));
                let (j, entry) = direction.unwrap_or((columns[k], 1.0));
                return Err(Obstacle::Open(
                    j,
                    if entry * side.sign() > 0.0 { Side::Upper } else { Side::Lower },
                ));
            }
            reach = reach.max(end.abs());
        }
        // The margins were those of coordinates up to 1.
        list.iter_mut().for_each(|piece| piece.margin *= reach * reach);
        Ok(())
    }

    /// Offers the maximum of the root's planes, and returns their bound.
    pub(super) fn offer_first_point(&self, best: &mut Best, run: &Run) -> f64 {
        match self.relax(&self.pieces.coordinates.root, run) {
            Maximum::Found { x, bound } => {
                self.program.offer(&x, best, run);
                bound
            }
            Maximum::Empty => f64::NEG_INFINITY,
            Maximum::Endless | Maximum::Unknown => f64::INFINITY,
        }
    }

    fn relax(&self, ranges: &Ranges, run: &Run) -> Maximum {
        self.maximize_least(ranges, run, |piece, slopes| piece.plane(ranges, slopes))
    }

    /// Maximizes on the box the least of the planes whose heights and slopes `plane` tells.
    fn maximize_least(
        &self,
        ranges: &Ranges,
        run: &Run,
        plane: impl Fn(&Piece, &mut Vec<f64>) -> f64,
    ) -> Maximum {
        let mut program = self.program.clone();
        for (k, &j) in self.pieces.columns.iter().enumerate() {
            program.restrict(&[(j, 1.0)], ranges.lower[k], ranges.upper[k]);
        }
        let mut slopes = Vec::new();
        let with_terms = |piece: &Piece| {
            let height = plane(piece, &mut slopes);
            let is_linear =
                |term: &(usize, f64)| self.pieces.columns.binary_search(&term.0).is_err();
            let bent = self.pieces.columns.iter().copied().zip(slopes.iter().copied());
            (height, piece.linear.iter().copied().filter(is_linear).chain(bent).collect())
        };
        let planes: Vec<(f64, Terms)> = self.pieces.list.iter().map(with_terms).collect();
        let lowest = planes.iter().fold(f64::INFINITY, |least, plane| plane.0.min(least));
        let maximum = match self.level {
            None => program.maximize(&planes[0].1, run),
            Some(level) => {
                for (height, terms) in planes {
                    let row: Terms = terms
                        .into_iter()
                        .chain([(level.0, -level.1)])
                        .map(|(j, a)| (j, -a / level.1))
                        .collect();
                    program.restrict(
                        &row,
                        f64::NEG_INFINITY,
                        (height - lowest).next_up() / level.1,
                    );
                }
                program.maximize(&[level], run)
            }
        };
        match maximum {
            Maximum::Found { x, bound } => Maximum::Found { x, bound: (lowest + bound).next_up() },
            other => other,
        }
    }

    fn coordinates_of(&self, x: &[f64]) -> Vec<f64> {
        self.pieces.columns.iter().map(|&j| x[j]).collect()
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.pieces.least(x, &self.coordinates_of(x)).0
    }
}

impl Bound for Conic {
    fn coordinates(&self) -> &Coordinates {
        &self.pieces.coordinates
    }

    fn examiner<'a>(&'a self, run: &'a Run) -> Box<dyn Examiner + 'a> {
        Box::new(Worker { model: self, run, n_solves: 0 })
    }
}

struct Worker<'a> {
    model: &'a Conic,
    run: &'a Run<'a>,
    n_solves: u64,
}

impl Examiner for Worker<'_> {
    fn examine(&mut self, Task { ranges, hint, .. }: Task, best: &mut Best) -> Verdict {
        let model = self.model;
        let coordinates = &model.pieces.coordinates;
        let again = |bound: f64| Verdict { bound, next: Next::Retry(None) };
        if self.run.interruption().is_some() {
            return again(f64::INFINITY);
        }
        self.n_solves += 1;
        let known = model.root.clone().filter(|_| *ranges == coordinates.root);
        let (x, bound) = match known.unwrap_or_else(|| model.relax(ranges, self.run)) {
            Maximum::Found { x, bound } => (Some(x), bound),
            Maximum::Empty => return Verdict::CLOSED,
            Maximum::Endless | Maximum::Unknown => (None, f64::INFINITY),
        };
        if let Some(x) = x.as_ref().filter(|_| bound > best.cutoff())
            && self.try_point(x, best)
            && bound > best.cutoff()
        {
            self.ascend(model.coordinates_of(x), best);
        }
        if bound > best.cutoff() && model.root.is_none() && coordinates.has_wide_directions(ranges)
        {
            self.narrow_directions(ranges);
            if !coordinates.has_wide_directions(ranges) {
                return again(bound);
            }
        }
        if self.run.interruption().is_some() {
            return again(bound);
        }
        // A bound that the planes' errors do not explain comes from poor multipliers.
        let split = x
            .filter(|_| bound.is_finite())
            .and_then(|x| self.split(ranges, &x, ACCURACY * best.size(model.value(&x))));
        let split = split.or_else(|| halve_after_failure(ranges, &coordinates.root, hint));
        Verdict { bound, next: split.map_or(Next::Drop, Next::Split) }
    }

    fn climb_from(&mut self, z: &[f64], best: &mut Best) {
        self.ascend(self.model.pieces.coordinates.at(z), best);
    }

    fn work(&self) -> u64 {
        self.n_solves * self.model.program.work()
    }
}

impl Worker<'_> {
    fn try_point(&self, x: &[f64], best: &mut Best) -> bool {
        let value = self.model.value(x);
        value > best.value() + ACCURACY * best.size(value)
            && self.model.program.offer(x, best, self.run)
    }

    /// Tangent steps from the coordinates `z`.
    fn ascend(&mut self, mut z: Vec<f64>, best: &mut Best) {
        let model = self.model;
        for _ in (0..MAX_ASCENT_STEPS).take_while(|_| self.run.interruption().is_none()) {
            self.n_solves += 1;
            let tangent = |piece: &Piece, slopes: &mut Vec<f64>| piece.tangent(&z, slopes);
            let Maximum::Found { x, .. } =
                model.maximize_least(&model.pieces.coordinates.root, self.run, tangent)
            else {
                break;
            };
            let before = best.value();
            self.try_point(&x, best);
            if z.is_empty() || best.value() <= before + LEAST_GAIN * best.size(best.value()) {
                break;
            }
            z = model.coordinates_of(&x);
        }
    }

    fn narrow_directions(&mut self, ranges: &mut Ranges) {
        let Conic { pieces, program, .. } = self.model;
        for k in (pieces.coordinates.variables.len()..ranges.len())
            .take_while(|_| self.run.interruption().is_none())
        {
            let [lower, upper] = [-1.0, 1.0].map(|sign| {
                match program.maximize(&[(pieces.columns[k], sign)], self.run) {
                    Maximum::Found { bound, .. } => sign * bound,
                    _ => sign * f64::INFINITY,
                }
            });
            ranges.narrow(k, (lower, upper));
            self.n_solves += 2;
        }
    }

    /// Splits the coordinate whose planes err most at `x`, unless all together err by less than `noise`.
    fn split(&self, ranges: &Ranges, x: &[f64], noise: f64) -> Option<Split> {
        let pieces = &self.model.pieces;
        let z = self.model.coordinates_of(x);
        let mut errors = vec![0.0; ranges.len()];
        pieces.list[pieces.least(x, &z).1].add_errors(ranges, &z, 1.0, &mut errors);
        let wide = (0..ranges.len()).filter(|&k| ranges.width(k) > LEAST_WIDTH);
        let k = wide.max_by(|&a, &b| errors[a].total_cmp(&errors[b]))?;
        let at = ranges.middle(k)
            + TOWARD_POINT * (z[k].max(ranges.lower[k]).min(ranges.upper[k]) - ranges.middle(k));
        let is_worthwhile = errors.iter().map(|error| error.abs()).sum::<f64>() > noise;
        is_worthwhile.then_some(Split {
            coordinate: k,
            below: at,
            above: at,
            is_above_better: z[k] > at,
            hint: None,
        })
    }
}

/// Halves the coordinate that has most of its range left. The hint counts the failures in a row.
fn halve_after_failure(ranges: &Ranges, root: &Ranges, hint: Option<&Hint>) -> Option<Split> {
    let failures = hint.and_then(Hint::get::<u32>).map_or(1, |earlier| earlier + 1);
    let share = |k: usize| ranges.width(k) / root.width(k);
    let wide = (0..ranges.len()).filter(|&k| ranges.width(k) > LEAST_WIDTH);
    let coordinate =
        wide.max_by(|&a, &b| share(a).total_cmp(&share(b))).filter(|_| failures <= MAX_FAILURES)?;
    let at = ranges.middle(coordinate);
    let hint = Some(Hint::new(failures, size_of::<u32>()));
    Some(Split { coordinate, below: at, above: at, is_above_better: false, hint })
}
