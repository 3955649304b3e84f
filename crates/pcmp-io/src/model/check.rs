//! The last checks of an answer, on the model as it was read.

use super::function::Function;
use super::parts::{Demand, Form, Goal, Model, Range, Row};
use ndarray::aview1;
use pcmp_model::Interval;
use pcmp_model::pcmp_check::{self, Constraint, DATA_ROUNDING, Entries, Feasible, Margins, Set};

/// The functions `sign * (body - limit)` of polynomial rows. They are summed in double-double arithmetic, so
/// a square that is multiplied out far from the origin keeps its digits.
struct Excesses<'a>(Vec<(&'a Function, f64, f64)>);

impl pcmp_check::Function for Excesses<'_> {
    fn n_outputs(&self) -> usize {
        self.0.len()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        let excess = |&(body, sign, limit): &(&Function, f64, f64)| {
            sign * body.polynomial.excess(aview1(x), limit)
        };
        self.0.iter().map(excess).collect()
    }

    fn derivatives(&self, x: &[f64]) -> Option<Entries> {
        let entries = self.0.iter().enumerate().flat_map(|(k, &(body, sign, _))| {
            body.slopes(x).into_iter().map(move |(j, slope)| (k, j, sign * slope))
        });
        Some(entries.collect())
    }
}

impl Model {
    /// Checks that `x` meets the bounds, and the rows within the tolerance that `steps` has for each variable.
    /// The error is the first row that it breaks, unless it breaks a bound.
    pub(crate) fn admit(&self, x: &[f64], steps: &[f64]) -> Result<Feasible, Option<&Row>> {
        self.admit_by(&self.rows, x, steps).ok_or_else(|| {
            let lengths: Vec<usize> = (0..=self.rows.len()).collect();
            let holds = |&length: &usize| self.admit_by(&self.rows[..length], x, steps).is_some();
            self.rows.get(lengths.partition_point(holds).checked_sub(1)?)
        })
    }

    fn admit_by(&self, rows: &[Row], x: &[f64], steps: &[f64]) -> Option<Feasible> {
        let (mut linear, mut polynomials, mut trees) = (Vec::new(), Vec::new(), Vec::new());
        for row in rows {
            let (body, range) = (&*row.body, row.range());
            if let Some(constant) = body.constant() {
                let terms: Vec<(usize, f64)> = body.polynomial.linear_terms().collect();
                linear.push((terms, range.lower - constant, range.upper - constant));
            } else if body.tree.is_empty() {
                polynomials.extend(range.sides().map(|(sign, limit)| (body, sign, limit)));
            } else {
                trees.extend(range.sides().map(|(sign, limit)| match body.clone().minus(limit) {
                    excess if sign > 0.0 => excess,
                    excess => excess.negated(),
                }));
            }
        }
        let (polynomials, trees) = (Excesses(polynomials), self.tape(trees.iter()).ok()?);
        let set = Set {
            bounds: self.variables.iter().map(|own| (own.bounds.lower, own.bounds.upper)).collect(),
            rows: (linear.iter())
                .map(|&(ref terms, lower, upper)| pcmp_check::Row { terms, lower, upper })
                .collect(),
            constraints: vec![Constraint::AtMostZero(&polynomials), Constraint::AtMostZero(&trees)],
        };
        set.admit(x, Margins { steps, rounding: DATA_ROUNDING, sizes: x })
    }

    /// A range that holds the objective at `x`, as one to maximize.
    pub(crate) fn objective_range(&self, x: &[f64]) -> Interval {
        let cell: Vec<Interval> = x.iter().copied().map(Interval::point).collect();
        let trees =
            self.pieces.iter().filter_map(Goal::function).filter(|own| !own.tree.is_empty());
        let mut of_trees =
            self.tape(trees).map(|tape| tape.value_ranges(&cell)).unwrap_or_default().into_iter();
        let range = |goal: &Goal| match &goal.form {
            Form::Function(own) if own.tree.is_empty() => {
                Interval::point(own.polynomial.value(aview1(x)))
            }
            Form::Function(_) => of_trees.next().unwrap_or(Interval::UNKNOWN),
            Form::Declared(declared) => Interval::point(declared.0.values(x)[0]),
            Form::Distance { center, weight, constant, .. } => {
                let offsets = cell.iter().zip(center).map(|(&x, &at)| x - Interval::point(at));
                let square = offsets.fold(Interval::ZERO, |sum, offset| sum + offset * offset);
                Interval::point(*weight) * square + Interval::point(*constant)
            }
        };
        let signed = self.pieces.iter().map(range).map(|own| Interval::point(self.sign()) * own);
        let least =
            |a: Interval, b: Interval| Interval::new(a.lower.min(b.lower), a.upper.min(b.upper));
        signed.reduce(least).unwrap_or(Interval::ZERO)
    }

    /// The first row or pair that no point of the box `cell` can meet. This is the check of an equilibrium,
    /// whose solver has shown that an exact solution lies in that box.
    pub(crate) fn find_violation(&self, cell: &[Interval]) -> Option<&Row> {
        let bodies = self.tape(self.rows.iter().map(|row| &*row.body)).ok()?.value_ranges(cell);
        let has_objective = self.has_objective();
        let is_violated = |(row, body): &(&Row, Interval)| {
            let allowed = match row.demand {
                // A leader's nonlinear constraint has a tolerance, and was checked as the file states it.
                Demand::Within(_) if has_objective && row.body.constant().is_none() => Range::ALL,
                Demand::Within(range) => range,
                Demand::Complements { variable, at_lower, at_upper } => {
                    let bounds = self.variables[variable].bounds.keeping(at_lower, at_upper);
                    let Interval { lower, upper, .. } = cell[variable];
                    Range::point(0.0).keeping(upper < bounds.upper, lower > bounds.lower)
                }
            };
            body.upper < allowed.lower || body.lower > allowed.upper
        };
        self.rows.iter().zip(bodies).find(is_violated).map(|found| found.0)
    }

    /// For each row, how much the rounding of the file's numbers can change its constant, which a presolve
    /// forms from the values of fixed variables and from bounds.
    pub(crate) fn constant_errors(&self) -> Option<Vec<f64>> {
        let around = |value: f64| Interval::around(value, DATA_ROUNDING * value.abs());
        let cell: Vec<Interval> =
            self.variables.iter().map(|own| around(own.bounds.nearest(0.0))).collect();
        let bodies = self.tape(self.rows.iter().map(|row| &*row.body)).ok()?.value_ranges(&cell);
        let error = |(row, body): (&Row, Interval)| {
            let limits: f64 = row.range().sides().map(|side| side.1.abs()).sum();
            body.upper - body.lower + DATA_ROUNDING * limits
        };
        Some(self.rows.iter().zip(bodies).map(error).collect())
    }
}
