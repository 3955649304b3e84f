//! LPs over a polytope, each of which starts where the last one ended. The columns are the variables, then the rows' values.

use super::Ranges;
use super::slabs::{Slab, slabs};
use ndarray::Array1;
use pcmp_lp::simplex::{End, Matrix, Program, Simplex};
use pcmp_model::Run;
use pcmp_model::scaled::{Bounds, SparseScaled};

/// An end counts as unmoved within this share of its range, and so many in a row stand for all.
const UNMOVED: f64 = 1e-6;
const ENOUGH_UNMOVED: usize = 5;

/// The box around the polytope of `scaled`, and a point well inside it; `None` if it is empty.
pub(crate) fn box_around(scaled: &SparseScaled, run: &Run) -> Option<(Bounds, Array1<f64>)> {
    let Bounds { lower, upper } = &scaled.bounds;
    let program = program(&slabs(scaled), &scaled.bounds);
    let (Ranges { lower, upper }, mean) = Polytope::new(&program, run)
        .narrowed(&Ranges { lower: lower.to_vec(), upper: upper.to_vec() }, |_, _| false)?;
    let bounds = Bounds { lower: lower.into(), upper: upper.into() };
    (!bounds.is_empty()).then(|| (bounds, mean.into()))
}

pub(super) fn program(slabs: &[Slab], bounds: &Bounds) -> Program {
    let rows: Vec<_> = slabs.iter().map(|slab| slab.terms.clone()).collect();
    let of_variables = bounds.lower.iter().copied().zip(bounds.upper.iter().copied());
    let (lower, upper) = of_variables.chain(slabs.iter().map(|slab| slab.range(bounds))).unzip();
    let row_margins = slabs.iter().map(|slab| slab.margin).collect();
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

    /// The ranges of the first columns on the domain, and the mean of the LPs' points; `None` if it is empty. An end that one
    /// LP's point has reached needs no LP of its own. Neither do the ends that `is_implied` tells, once several in a row have
    /// shown that LPs have found them already.
    pub(super) fn narrowed(
        &mut self,
        root: &Ranges,
        is_implied: impl Fn(usize, f64) -> bool,
    ) -> Option<(Ranges, Vec<f64>)> {
        let mut narrow = root.clone();
        let mut mean: Vec<f64> = (0..root.len()).map(|k| root.middle(k)).collect();
        let mut pending: Vec<(usize, f64)> = [-1.0, 1.0]
            .into_iter()
            .flat_map(|sign| (0..root.len()).map(move |k| (k, sign)))
            .collect();
        let (mut count, mut n_unmoved) = (0.0, 0);
        while let Some((k, sign)) = pending.pop().filter(|_| self.run.interruption().is_none()) {
            let reach = self.maximize(root, |own| if own == k { sign } else { 0.0 })?;
            narrow.narrow(
                k,
                if sign > 0.0 { (f64::NEG_INFINITY, reach) } else { (-reach, f64::INFINITY) },
            );
            if is_implied(k, sign) {
                let end = if sign > 0.0 { root.upper[k] } else { -root.lower[k] };
                n_unmoved = if end - reach <= UNMOVED * root.width(k) { n_unmoved + 1 } else { 0 };
            }
            pending.retain(|&(k, sign)| n_unmoved < ENOUGH_UNMOVED || !is_implied(k, sign));
            let x = self.lp.x();
            pending.retain(|&(k, sign)| {
                x[k] != if sign > 0.0 { root.upper[k] } else { root.lower[k] }
            });
            count += 1.0;
            mean.iter_mut().zip(x).for_each(|(mean, x)| *mean += (x - *mean) / count);
        }
        Some((narrow, mean))
    }
}
