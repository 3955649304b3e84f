//! LPs over the domain, in which the coordinates are the first columns.

use crate::bounds::Ranges;
use crate::bounds::lifted::Lifted;
use pcmp_lp::simplex::{End, Matrix, Program, Simplex};
use pcmp_model::Run;
use pcmp_model::scaled::Bounds;

pub(super) fn program(lifted: &Lifted, bounds: &Bounds) -> Program {
    let rows: Vec<_> = lifted.slabs.iter().map(|slab| slab.terms.clone()).collect();
    let of_variables = bounds.lower.iter().copied().zip(bounds.upper.iter().copied());
    let (lower, upper) =
        of_variables.chain(lifted.slabs.iter().map(|slab| slab.range(bounds))).unzip();
    let row_margins = lifted.slabs.iter().map(|slab| slab.margin).collect();
    Program { matrix: Matrix::new(bounds.lower.len(), &rows), lower, upper, row_margins }
}

pub(super) struct Polytope<'a> {
    pub(super) lp: Simplex<'a>,
    budget: u64,
    run: &'a Run<'a>,
}

impl<'a> Polytope<'a> {
    pub(super) fn new(program: &'a Program, run: &'a Run) -> Self {
        Self { lp: Simplex::new(program, 1.0), budget: program.patience(), run }
    }

    /// A bound on the sum of `cost(k)` times coordinate `k` on the box; `None` if that is empty. The
    /// costs should be of about 1.
    pub(super) fn maximize(&mut self, ranges: &Ranges, cost: impl Fn(usize) -> f64) -> Option<f64> {
        let mut size = 0.0;
        for k in 0..ranges.len() {
            self.lp.set_column(k, ranges.lower[k], ranges.upper[k], cost(k));
            size += cost(k).abs() * ranges.lower[k].abs().max(ranges.upper[k].abs());
        }
        let end = self.lp.solve(f64::NEG_INFINITY, self.budget, self.run);
        (end != End::Infeasible).then(|| self.lp.certify(size).bound.next_up())
    }

    /// The ranges of the coordinates on the domain; `None` if it is empty.
    pub(super) fn narrowed(&mut self, root: &Ranges) -> Option<Ranges> {
        let mut narrow = root.clone();
        for k in (0..root.len()).take_while(|_| self.run.interruption().is_none()) {
            let mut end = |sign: f64| {
                Some(sign * self.maximize(root, |own| if own == k { sign } else { 0.0 })?)
            };
            narrow.narrow(k, (end(-1.0)?, end(1.0)?));
        }
        Some(narrow)
    }
}
