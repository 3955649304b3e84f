//! Linear functions maximized over the part of the domain that lies in a box, with bounds that hold under rounding.

use super::ball::Ball;
use crate::bounds::slabs::{Slab, slabs};
use crate::bounds::{Best, ConvexProgram, Coordinates, Maximum, Ranges, Terms};
use pcmp_lp::simplex::{End, Matrix, Program, Simplex};
use pcmp_model::composite::Range;
use pcmp_model::scaled::{SparseScaled, exact_divisor};
use pcmp_model::{ModelError, Run};

/// The domain, and the coordinates whose ranges may be narrowed.
pub(super) struct Set {
    coordinates: Coordinates,
    /// The box of the variables.
    variables: Ranges,
    kind: Kind,
}

enum Kind {
    Box,
    /// The domain's rows come first, and then one for each direction.
    Polytope(Program),
    /// The `ball` is a shortcut for a domain with one constraint that is a sum of squares.
    Curved {
        program: ConvexProgram,
        ball: Option<Ball>,
        rows: Vec<Slab>,
    },
}

/// One thread's use of a [`Set`].
pub(super) struct Oracle<'a> {
    set: &'a Set,
    run: &'a Run<'a>,
    lp: Option<Simplex<'a>>,
    /// What the LP's costs were divided by.
    divisor: f64,
    /// The last maximizer. It is empty if none was found.
    pub(super) point: Vec<f64>,
    work: u64,
}

/// How hard to try on a curved domain, where an exact answer may cost a thousand rough ones.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    Rough,
    Exact,
}

impl Set {
    pub(super) fn new(
        scaled: &SparseScaled,
        coordinates: &Coordinates,
    ) -> Result<Self, ModelError> {
        let bounds = &scaled.bounds;
        let variables: Ranges =
            bounds.lower.iter().copied().zip(bounds.upper.iter().copied()).collect();
        let rows = slabs(scaled);
        let kind = if !scaled.curved.is_empty() {
            Kind::Curved {
                program: ConvexProgram::new(scaled, &[], false)?,
                ball: Ball::new(scaled),
                rows,
            }
        } else if rows.is_empty() && coordinates.directions.is_empty() {
            Kind::Box
        } else {
            let of_directions = (coordinates.variables.len()..coordinates.root.len())
                .map(|c| coordinates.root.get(c));
            let of_variables = (0..variables.len()).map(|j| variables.get(j));
            let Ranges { lower, upper } = of_variables
                .chain(rows.iter().map(|row| row.range(bounds)))
                .chain(of_directions)
                .collect();
            let mut row_margins: Vec<f64> = rows.iter().map(|row| row.margin).collect();
            let terms: Vec<Terms> = rows
                .into_iter()
                .map(|row| row.terms)
                .chain(coordinates.directions.iter().cloned())
                .collect();
            row_margins.resize(terms.len(), 0.0);
            Kind::Polytope(Program {
                matrix: Matrix::new(variables.len(), &terms),
                lower,
                upper,
                row_margins,
            })
        };
        Ok(Self { coordinates: coordinates.clone(), variables, kind })
    }

    pub(super) fn is_box(&self) -> bool {
        matches!(self.kind, Kind::Box)
    }

    pub(super) fn oracle<'a>(&'a self, run: &'a Run) -> Oracle<'a> {
        let lp = if let Kind::Polytope(program) = &self.kind {
            Some(Simplex::new(program, 1.0))
        } else {
            None
        };
        Oracle { set: self, run, lp, divisor: 1.0, point: Vec::new(), work: 0 }
    }

    /// The LP's column for coordinate `c`.
    fn column(&self, program: &Program, c: usize) -> usize {
        let from_end = self.coordinates.root.len() - c;
        self.coordinates
            .variables
            .get(c)
            .copied()
            .unwrap_or_else(|| program.matrix.n_columns() - from_end)
    }
}

impl Oracle<'_> {
    pub(super) fn work(&self) -> u64 {
        self.work + self.lp.as_ref().map_or(0, Simplex::work)
    }

    /// A bound on `costs'z` over the domain's part within `ranges`, or `None` if that is empty. It sets `point`, unless it
    /// can stop because the bound is below `level`.
    pub(super) fn maximize(
        &mut self,
        costs: &[f64],
        ranges: &Ranges,
        level: f64,
        effort: Effort,
    ) -> Option<f64> {
        let set = self.set;
        let mut variables = set.variables.clone();
        set.coordinates
            .variables
            .iter()
            .enumerate()
            .for_each(|(c, &j)| variables.narrow(j, ranges.get(c)));
        self.divisor = exact_divisor(costs.iter().fold(0.0, |most, cost| cost.abs().max(most)));
        let costs: Vec<f64> = costs.iter().map(|cost| cost / self.divisor).collect();
        let size: f64 = costs.iter().map(|cost| cost.abs()).sum();
        self.work += 40 * (costs.len() + set.coordinates.root.len()) as u64;
        self.point.clear();
        let bound = match &set.kind {
            Kind::Box => {
                let end = |(j, &cost): (usize, &f64)| {
                    if cost > 0.0 { variables.upper[j] } else { variables.lower[j] }
                };
                self.point.extend(costs.iter().enumerate().map(end));
                let value: f64 = costs.iter().zip(&self.point).map(|(cost, z)| cost * z).sum();
                value + (costs.len() + 2) as f64 * f64::EPSILON * size
            }
            Kind::Polytope(program) => {
                let lp = self.lp.as_mut()?;
                for (j, &cost) in costs.iter().enumerate() {
                    lp.set_column(j, variables.lower[j], variables.upper[j], cost);
                }
                for c in set.coordinates.variables.len()..set.coordinates.root.len() {
                    lp.set_column(set.column(program, c), ranges.lower[c], ranges.upper[c], 0.0);
                }
                let mut level = level / self.divisor;
                loop {
                    let end = lp.solve(level, program.patience(), self.run);
                    let bound = lp.certify(size).bound;
                    match end {
                        End::Infeasible => return None,
                        // The margin has undone the cutoff.
                        End::CutOff if bound > level => level = f64::NEG_INFINITY,
                        End::CutOff | End::Unfinished => break bound,
                        End::Optimal => {
                            lp.refine_point();
                            self.point.extend_from_slice(&lp.x()[..costs.len()]);
                            break bound;
                        }
                    }
                }
            }
            Kind::Curved { program, ball, rows } => {
                let limits = self.limits(&variables, ranges, rows);
                let rough = ball
                    .as_ref()
                    .map(|ball| ball.maximize(&costs, &limits, &mut self.point, &mut self.work));
                match rough {
                    Some(None) => return None,
                    Some(Some(bound))
                        if effort == Effort::Rough
                            || !self.point.is_empty()
                            || bound * self.divisor <= level =>
                    {
                        bound
                    }
                    _ => self
                        .by_clarabel(program, &costs, &limits)?
                        .min(rough.flatten().unwrap_or(f64::INFINITY)),
                }
            }
        };
        Some((bound * self.divisor).next_up())
    }

    /// The linear constraints on a curved domain's part within the box.
    fn limits<'r>(&self, variables: &Ranges, ranges: &Ranges, rows: &'r [Slab]) -> Limits<'r>
    where
        Self: 'r,
    {
        let Coordinates { variables: first, directions, root } = &self.set.coordinates;
        let of_rows =
            rows.iter().map(|row| (&row.terms, (row.lower - row.margin, row.upper + row.margin)));
        let narrowed = (first.len()..root.len()).filter(|&c| ranges.get(c) != root.get(c));
        let sums = of_rows
            .chain(narrowed.map(|c| (&directions[c - first.len()], ranges.get(c))))
            .collect();
        Limits { variables: variables.clone(), sums, n_rows: rows.len() }
    }

    fn by_clarabel(
        &mut self,
        program: &ConvexProgram,
        costs: &[f64],
        limits: &Limits,
    ) -> Option<f64> {
        let mut program = program.clone();
        for j in 0..costs.len() {
            program.restrict(&[(j, 1.0)], limits.variables.lower[j], limits.variables.upper[j]);
        }
        limits.sums[limits.n_rows..]
            .iter()
            .for_each(|&(terms, (lower, upper))| program.restrict(terms, lower, upper));
        self.work += program.work();
        match program.maximize(&costs.iter().copied().enumerate().collect::<Terms>(), self.run) {
            Maximum::Found { x, bound } => {
                self.point = x;
                Some(bound)
            }
            Maximum::Empty => None,
            Maximum::Endless | Maximum::Unknown => Some(f64::INFINITY),
        }
    }

    /// Offers the last maximizer if it is better than the best point, and returns its value.
    pub(super) fn offer(&self, best: &mut Best) -> Option<f64> {
        let value = (!self.point.is_empty()).then(|| best.scaled.value(&self.point))?;
        if value > best.value()
            && !best.offer(&self.point)
            && let Kind::Curved { program, .. } = &self.set.kind
        {
            program.offer(&self.point, best, self.run);
        }
        Some(value)
    }

    /// Narrows the box to where the last costs are within `room` of their bound, by the LP's reduced costs.
    pub(super) fn shrink(&self, ranges: &mut Ranges, room: f64) {
        let (Some(lp), Kind::Polytope(program)) = (&self.lp, &self.set.kind) else { return };
        for c in 0..ranges.len() {
            let cost = lp.reduced_cost(self.set.column(program, c)) * self.divisor;
            // Each of the three operations is off by ε/2 of numbers up to 2.
            let reach = room / cost.abs() + 4.0 * f64::EPSILON;
            match cost > 0.0 {
                true => ranges.narrow(c, (ranges.upper[c] - reach, f64::INFINITY)),
                false => ranges.narrow(c, (f64::NEG_INFINITY, ranges.lower[c] + reach)),
            }
        }
    }
}

/// Ranges of the variables, and of sums of them. The first `n_rows` sums are the domain's own.
pub(super) struct Limits<'a> {
    pub(super) variables: Ranges,
    pub(super) sums: Vec<(&'a Terms, Range)>,
    n_rows: usize,
}
