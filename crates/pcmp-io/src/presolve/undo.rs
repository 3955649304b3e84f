//! The way back from a solver's point to the model's.

use crate::model::{Function, Model, Range};
use ndarray::aview1;
use pcmp_expr::Tape;
use pcmp_model::Interval;
use std::sync::Arc;

/// How to undo one step of the presolve.
#[derive(Clone, Debug)]
pub(super) enum Undo {
    /// Position `k` holds the variable `kept[k]`, or a helper if there is no such variable. Each variable is
    /// moved within its `bounds`, from zero if it was left out.
    Renumber { kept: Vec<usize>, bounds: Vec<Range> },
    /// The `variables` are the outputs of the `tape`.
    Evaluate { variables: Vec<usize>, tape: Tape },
    /// The `variable` was taken out of the `rows`, in which it is a linear term. It gets the value nearest
    /// to `target` that those and its `bounds` allow. If the rows have `trees`, that tape has an output for each.
    Solve {
        variable: usize,
        bounds: Range,
        rows: Vec<(Arc<Function>, Range)>,
        trees: Option<Box<Tape>>,
        target: f64,
    },
    /// The place of `variable` holds `variable + factor * other`.
    Split { variable: usize, bounds: Range, other: usize, factor: f64 },
}

/// The undo of each step so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Postsolve(Vec<Undo>);

/// A point, and the tolerance of each of its variables.
pub(super) struct Restored {
    pub(super) x: Vec<f64>,
    pub(super) steps: Vec<f64>,
}

impl Postsolve {
    pub(super) fn push(&mut self, undo: Undo) {
        self.0.push(undo);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The model's variables at the solver's point `x`.
    pub(crate) fn point(&self, x: Vec<f64>) -> Vec<f64> {
        self.restore(Restored { steps: vec![0.0; x.len()], x }).x
    }

    /// Like [`point`](Self::point). A variable that is computed from others inherits their tolerances.
    pub(super) fn restore(&self, mut point: Restored) -> Restored {
        self.0.iter().rev().for_each(|undo| undo.apply(&mut point));
        point
    }

    /// The solver's point for the model's `x`.
    pub(super) fn forward(&self, mut x: Vec<f64>) -> Vec<f64> {
        for undo in &self.0 {
            match *undo {
                Undo::Renumber { ref kept, .. } => {
                    x = kept.iter().map(|&j| x.get(j).copied().unwrap_or(0.0)).collect();
                }
                Undo::Evaluate { .. } => {}
                Undo::Solve { variable, .. } => x[variable] = 0.0,
                Undo::Split { variable, other, factor, .. } => x[variable] += factor * x[other],
            }
        }
        x
    }

    /// A box of the model's variables, in which each that the solver has lies within `radius(value)` of its
    /// value at the solver's point `x`, and the outputs of tapes follow from those.
    pub(crate) fn cell(&self, x: Vec<f64>, radius: impl Fn(f64) -> f64) -> Vec<Interval> {
        let around = |value: f64| Interval::around(value, radius(value));
        let mut cell: Vec<Interval> = self.point(x).into_iter().map(around).collect();
        for undo in self.0.iter().rev() {
            if let Undo::Evaluate { variables, tape } = undo {
                variables.iter().zip(tape.value_ranges(&cell)).for_each(|(&j, own)| cell[j] = own);
            }
        }
        cell
    }

    /// The variables that tapes compute.
    pub(crate) fn computed(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|undo| match undo {
            Undo::Evaluate { variables, .. } => variables.clone(),
            _ => Vec::new(),
        })
    }

    /// Whether the solver's variable at `position` is none of the model's.
    pub(crate) fn is_helper(&self, position: usize) -> bool {
        matches!(self.0.last(), Some(Undo::Renumber { kept, bounds }) if kept[position] >= bounds.len())
    }
}

impl Undo {
    pub(super) fn solve(
        model: &Model,
        variable: usize,
        bounds: Range,
        rows: Vec<(Arc<Function>, Range)>,
        target: f64,
    ) -> Self {
        let compile = || {
            let trees: Vec<Function> =
                rows.iter().map(|row| Function::of_tree(row.0.tree.clone(), 0)).collect();
            model.tape(trees.iter()).ok().map(Box::new)
        };
        let trees = rows.iter().any(|row| !row.0.tree.is_empty()).then(compile).flatten();
        Self::Solve { variable, bounds, rows, trees, target }
    }

    fn apply(&self, Restored { x, steps }: &mut Restored) {
        match *self {
            Self::Renumber { ref kept, ref bounds } => {
                let scatter = |values: &[f64]| {
                    let mut all = vec![0.0; bounds.len()];
                    let own = kept.iter().zip(values).filter(|entry| *entry.0 < bounds.len());
                    own.for_each(|(&j, &value)| all[j] = value);
                    all
                };
                *x = scatter(x).into_iter().zip(bounds).map(|(x, own)| own.nearest(x)).collect();
                *steps = scatter(steps);
            }
            Self::Evaluate { ref variables, ref tape } => {
                variables.iter().zip(tape.values(x)).for_each(|(&j, value)| x[j] = value + 0.0);
            }
            Self::Solve { variable, bounds, ref rows, ref trees, target } => {
                (x[variable], steps[variable]) = (0.0, 0.0);
                let (mut value, mut step) = (bounds.nearest(target), 0.0);
                // Each tree's value, and how far the tolerances can move it.
                let mut of_trees = vec![(0.0, 0.0); rows.len()];
                if let Some(trees) = trees {
                    of_trees = trees.values(x).into_iter().map(|value| (value, 0.0)).collect();
                    let slopes =
                        trees.derivatives(x).into_iter().filter(|entry| entry.2.is_finite());
                    slopes.for_each(|(k, j, slope)| of_trees[k].1 += slope.abs() * steps[j]);
                }
                for ((body, range), (of_tree, tree_step)) in rows.iter().zip(of_trees) {
                    let slope = body.polynomial.slope(variable);
                    for (sign, limit) in range.sides() {
                        let root = -(body.polynomial.excess(aview1(x), limit) + of_tree) / slope;
                        if sign * slope * (value - root) > 0.0 {
                            let changes =
                                body.slopes(x).into_iter().map(|(j, a)| a.abs() * steps[j]);
                            (value, step) =
                                (root, (changes.sum::<f64>() + tree_step) / slope.abs());
                        }
                    }
                }
                (x[variable], steps[variable]) = (bounds.nearest(value) + 0.0, step);
            }
            Self::Split { variable, bounds, other, factor } => {
                x[variable] = bounds.nearest(x[variable] - factor * x[other]);
            }
        }
    }
}
