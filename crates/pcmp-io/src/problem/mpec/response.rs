//! The check that a follower's stationary point is its global optimum, given all other variables.
//!
//! It is one if the objective and the binding constraints are convex. Otherwise an interval search splits
//! the follower's box until each cell is infeasible, no better than the answer, or in a convex region with it.

use pcmp_expr::{Relation, Tape};
use pcmp_model::Interval;
use pcmp_model::pcmp_check::{DATA_ROUNDING, Deduction, Function, Row, Set};
use std::collections::VecDeque;
use std::ops::Range;

/// The search reaches this many times the answer's size, or 1, from the answer.
const REACH: f64 = 1e30;

/// The search ends after its cells have taken this many operations of their tapes: about half a second.
const MAX_WORK: usize = 400_000;

/// A constraint binds unless moving each variable by this share of its size leaves it negative.
const BINDING: f64 = 1e-8;

/// A point counts as better than the answer by this many times what the answer's rounding can change.
const SLACK: f64 = 16.0;

/// What a follower chooses, and how.
#[derive(Debug)]
pub(super) struct Choice {
    /// The positions of its variables.
    pub(super) own: Range<usize>,
    /// Their bounds.
    pub(super) bounds: Vec<(f64, f64)>,
    /// The objective and the sign that makes it one to minimize. A follower with an operator has none, and
    /// then only the convexity of its constraints is in question.
    pub(super) objective: Option<(Tape, f64)>,
    pub(super) constraints: Vec<(Tape, Relation)>,
}

pub(super) enum Verdict {
    Optimal,
    /// The follower prefers this feasible point.
    Beaten(Vec<f64>),
    Unknown,
}

struct Search<'a> {
    choice: &'a Choice,
    answer: &'a [f64],
    binding: Vec<&'a (Tape, Relation)>,
    /// A point must be below this to beat the answer.
    needed: f64,
}

fn around(x: &[f64], share: f64) -> Vec<Interval> {
    x.iter().map(|&x| Interval::around(x, share * x.abs())).collect()
}

impl Choice {
    /// Judges the `answer`, which lists all variables and meets the follower's KKT conditions.
    pub(super) fn judge(&self, answer: &[f64]) -> Verdict {
        let nearby = around(answer, BINDING);
        let binds = |(tape, relation): &&(Tape, Relation)| {
            *relation == Relation::Equal || tape.value_ranges(&nearby)[0].upper >= 0.0
        };
        let value = self.cost(&around(answer, DATA_ROUNDING));
        let value = if value.is_finite() { value } else { self.cost(&around(answer, 0.0)) };
        let search = Search {
            choice: self,
            answer,
            binding: self.constraints.iter().filter(binds).collect(),
            needed: value.lower - SLACK * value.width(),
        };
        let root = self.implied_box(answer);
        if search.is_convex_around(&root) { Verdict::Optimal } else { search.split(root) }
    }

    /// Whether the objective, if there is one, and the constraints are polynomials of at most these degrees.
    pub(super) fn has_degrees(&self, objective: usize, constraints: usize) -> bool {
        self.objective.iter().all(|own| own.0.has_degree(objective))
            && self.constraints.iter().all(|own| own.0.has_degree(constraints))
    }

    /// The range of the objective; unknown if there is none.
    fn cost(&self, cell: &[Interval]) -> Interval {
        let cost = |(tape, sign): &(Tape, f64)| Interval::point(*sign) * tape.value_ranges(cell)[0];
        self.objective.as_ref().map_or(Interval::UNKNOWN, cost)
    }

    /// The `answer`, with the follower's variables over all that their bounds and linear constraints allow.
    fn implied_box(&self, answer: &[f64]) -> Vec<Interval> {
        let mut cell = around(answer, 0.0);
        for (j, &(lower, upper)) in self.own.clone().zip(&self.bounds) {
            cell[j] = Interval::new(lower, upper);
        }
        let is_affine = |tape: &Tape| tape.has_degree(1) || tape.is_affine_from(self.own.start);
        let linearized = |(tape, relation): &(Tape, Relation)| {
            let own =
                tape.derivatives(answer).into_iter().filter(|entry| self.own.contains(&entry.1));
            let terms: Vec<(usize, f64)> =
                own.map(|(_, j, slope)| (j - self.own.start, slope)).collect();
            let products = terms.iter().map(|&(k, slope)| slope * answer[self.own.start + k]);
            let limit = products.sum::<f64>() - tape.values(answer)[0];
            (terms, if *relation == Relation::Equal { limit } else { f64::NEG_INFINITY }, limit)
        };
        let rows: Vec<_> =
            self.constraints.iter().filter(|own| is_affine(&own.0)).map(linearized).collect();
        let rows = rows.iter().map(|&(ref terms, lower, upper)| Row { terms, lower, upper });
        let set =
            Set { bounds: self.bounds.clone(), rows: rows.collect(), constraints: Vec::new() };
        if let Ok(mut deduction) = Deduction::new(&set)
            && (0..2).all(|_| deduction.apply_rows().is_ok())
        {
            cell[self.own.clone()].copy_from_slice(deduction.bounds());
        }
        cell
    }
}

impl Search<'_> {
    /// Whether all that decides the optimum is convex on the least box that holds `cell` and the answer.
    fn is_convex_around(&self, cell: &[Interval]) -> bool {
        let hull: Vec<Interval> = cell
            .iter()
            .zip(self.answer)
            .map(|(range, &at)| range.hull(Interval::point(at)))
            .collect();
        let is_convex = |tape: &Tape, sign: f64| tape.is_convex(sign, &hull, self.answer);
        self.choice.objective.iter().all(|(tape, sign)| is_convex(tape, *sign))
            && self.binding.iter().all(|(tape, relation)| {
                is_convex(tape, 1.0) && (*relation == Relation::AtMost || is_convex(tape, -1.0))
            })
    }

    fn split(&self, mut root: Vec<Interval>) -> Verdict {
        let Choice { own, objective, constraints, .. } = self.choice;
        for j in own.clone() {
            let reach = Interval::around(self.answer[j], REACH * self.scale(j));
            root[j] = root[j].meet(reach).unwrap_or(root[j]);
        }
        let tapes = objective.iter().map(|own| &own.0).chain(constraints.iter().map(|own| &own.0));
        let work_of_cell = root.len() + tapes.map(Tape::n_steps).sum::<usize>();
        let mut cells = VecDeque::from([root]);
        for _ in 0..MAX_WORK / work_of_cell {
            let Some(cell) = cells.pop_front() else { return Verdict::Optimal };
            let center: Vec<f64> = (0..cell.len()).map(|j| self.center(j, cell[j])).collect();
            if self.is_infeasible(&cell) || self.least_cost(&cell, &center) >= self.needed {
                continue;
            }
            if self.is_better(&center) {
                return Verdict::Beaten(center);
            }
            let width = |j: usize| self.warped(j, cell[j].upper) - self.warped(j, cell[j].lower);
            let widest = own.clone().max_by(|&a, &b| width(a).total_cmp(&width(b)));
            // A cell within the rounding of its center, as at the end of a logarithm's domain, has no other point.
            let Some(j) = widest.filter(|&j| width(j) > DATA_ROUNDING) else { continue };
            if !self.is_convex_around(&cell) {
                for half in [
                    Interval::new(cell[j].lower, center[j]),
                    Interval::new(center[j], cell[j].upper),
                ] {
                    let mut part = cell.clone();
                    part[j] = half;
                    cells.push_back(part);
                }
            }
        }
        Verdict::Unknown
    }

    fn scale(&self, j: usize) -> f64 {
        if self.answer[j] == 0.0 { 1.0 } else { self.answer[j].abs() }
    }

    /// A coordinate that is linear near the answer and logarithmic far from it. Cells are halved in it.
    fn warped(&self, j: usize, value: f64) -> f64 {
        ((value - self.answer[j]) / self.scale(j)).asinh()
    }

    fn center(&self, j: usize, range: Interval) -> f64 {
        let middle = 0.5 * (self.warped(j, range.lower) + self.warped(j, range.upper));
        (self.answer[j] + self.scale(j) * middle.sinh()).max(range.lower).min(range.upper)
    }

    fn is_infeasible(&self, cell: &[Interval]) -> bool {
        self.choice.constraints.iter().any(|(tape, relation)| {
            let range = tape.value_ranges(cell)[0];
            range.lower > 0.0 || (*relation == Relation::Equal && range.upper < 0.0)
        })
    }

    /// The greater of the objective's own lower bound and that of the mean value theorem.
    fn least_cost(&self, cell: &[Interval], center: &[f64]) -> f64 {
        let Some((tape, sign)) = &self.choice.objective else { return f64::NAN };
        let mut expansion = self.choice.cost(&around(center, 0.0));
        for (_, j, slope) in tape.derivative_ranges(cell) {
            expansion =
                expansion + Interval::point(*sign) * slope * (cell[j] - Interval::point(center[j]));
        }
        self.choice.cost(cell).lower.max(expansion.lower)
    }

    fn is_better(&self, x: &[f64]) -> bool {
        let point = around(x, 0.0);
        let holds = |(tape, relation): &(Tape, Relation)| {
            let range = tape.value_ranges(&point)[0];
            range.upper <= 0.0 && (*relation == Relation::AtMost || range.lower >= 0.0)
        };
        self.choice.cost(&point).upper < self.needed && self.choice.constraints.iter().all(holds)
    }
}
