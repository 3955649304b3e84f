//! Sparse factors whose pivots are the diagonal entries, in an order that is chosen once.
//!
//! They are far sparser than factors with row swaps, and they exist wherever the matrix is monotone
//! with a positive diagonal. Nothing bounds their error, so each solution is refined and measured.

mod fronts;
mod pattern;

use super::Sparse;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky, supernodal::SupernodalLdltRef,
};
use faer::{Conj, MatMut, Par, Side};
use fronts::Fronts;
use pattern::{Entries, Pattern};
use std::sync::{Arc, OnceLock};

/// Each refinement that counts gains a digit or more.
const MAX_REFINEMENTS: usize = 8;

/// A row's terms count as at least this share of what the largest unknown would make them. Otherwise
/// a row whose unknowns are all zero would have to be met exactly (Arioli, Demmel and Duff, 1989).
const LEAST_TERMS: f64 = 1e-3;

/// The order of elimination for one pattern.
#[derive(Debug)]
struct Plan {
    pattern: Pattern,
    structure: SymbolicCholesky<usize>,
    /// Only unsymmetric matrices need them.
    fronts: OnceLock<Option<Fronts>>,
}

impl Plan {
    fn new(pattern: Pattern) -> Option<Self> {
        let order = SymmetricOrdering::Amd;
        let structure =
            factorize_symbolic_cholesky(pattern.as_faer(), Side::Lower, order, Default::default());
        Some(Self { structure: structure.ok()?, pattern, fronts: OnceLock::new() })
    }

    fn fronts(&self) -> Option<&Fronts> {
        let by_supernodes = || {
            let settings = CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            };
            let order = SymmetricOrdering::Custom(self.structure.perm()?);
            let structure =
                factorize_symbolic_cholesky(self.pattern.as_faer(), Side::Lower, order, settings);
            Fronts::new(&self.pattern, &structure.ok()?)
        };
        let find = || Fronts::new(&self.pattern, &self.structure).or_else(by_supernodes);
        self.fronts.get_or_init(find).as_ref()
    }
}

/// A matrix with its order of elimination.
#[derive(Debug)]
pub(super) struct Ordered {
    plan: Arc<Plan>,
    entries: Entries,
    row_sizes: Vec<f64>,
    symmetric: Option<Symmetric>,
}

/// Factors for a matrix's rows that make it symmetric, and the lower triangle that results.
#[derive(Debug)]
struct Symmetric {
    scales: Vec<f64>,
    lower: Vec<f64>,
}

/// The factors of an [`Ordered`] matrix plus a diagonal.
pub(super) struct Unpivoted {
    matrix: Arc<Ordered>,
    shift: Vec<f64>,
    values: Vec<f64>,
}

impl Ordered {
    /// It keeps the order of an `earlier` matrix, if that has room for all entries.
    pub(super) fn new(matrix: &Sparse, earlier: Option<&Self>) -> Option<Self> {
        let earlier = earlier.map(|earlier| &earlier.plan);
        let earlier = earlier.filter(|plan| plan.pattern.size() == matrix.size());
        let kept = earlier.and_then(|plan| Some((plan.clone(), plan.pattern.gather(matrix)?)));
        let (plan, entries) = kept.or_else(|| {
            let plan = Plan::new(Pattern::of(matrix, earlier.map(|plan| &plan.pattern)))?;
            let entries = plan.pattern.gather(matrix)?;
            Some((Arc::new(plan), entries))
        })?;
        let symmetric = plan.pattern.symmetrizing_scales(&entries).map(|scales| {
            let lower = plan.pattern.places().map(|(place, i, _)| scales[i] * entries.below[place]);
            Symmetric { lower: lower.collect(), scales }
        });
        Some(Self { row_sizes: plan.pattern.row_sizes(&entries), plan, entries, symmetric })
    }

    /// The number of entries in each triangular factor.
    pub(super) fn factor_size(&self) -> usize {
        self.plan.structure.len_val()
    }

    /// Whether a diagonal entry is below `share` of its row's largest.
    pub(super) fn has_pivot_below(&self, share: f64) -> bool {
        let pivot = |j: usize| self.entries.below[self.plan.pattern.diagonal_place(j)];
        self.row_sizes.iter().enumerate().any(|(j, size)| pivot(j).abs() < share * size)
    }

    /// The factors of the matrix plus the diagonal `shift`. In them, diagonal entries are at least
    /// `least_share` of their rows' largest, which refinement makes up for.
    pub(super) fn factorize(
        self: Arc<Self>,
        shift: Vec<f64>,
        least_share: f64,
    ) -> Option<Unpivoted> {
        let Plan { pattern, structure, .. } = &*self.plan;
        let pivots = (0..shift.len()).map(|j| {
            let place = pattern.diagonal_place(j);
            let pivot = self.entries.below[place] + shift[j];
            let least = least_share * self.row_sizes[j];
            (j, place, if pivot.abs() < least { least } else { pivot })
        });
        let values = if let Some(Symmetric { scales, lower }) = &self.symmetric {
            let mut lower = lower.clone();
            pivots.for_each(|(j, place, pivot)| lower[place] = scales[j] * pivot);
            symmetric_factors(structure, SparseColMatRef::new(pattern.as_faer(), &lower))?
        } else {
            let mut below = self.entries.below.clone();
            pivots.for_each(|(_, place, pivot)| below[place] = pivot);
            self.plan.fronts()?.factorize(&Entries { below, above: self.entries.above.clone() })
        };
        Some(Unpivoted { matrix: self, shift, values })
    }
}

/// `L D L'`, from the `lower` triangle.
fn symmetric_factors(
    structure: &SymbolicCholesky<usize>,
    lower: SparseColMatRef<usize, f64>,
) -> Option<Vec<f64>> {
    let mut values = Vec::new();
    values.try_reserve_exact(structure.len_val()).ok()?;
    values.resize(structure.len_val(), 0.0);
    let needs = structure.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
    let mut scratch = MemBuffer::try_new(needs).ok()?;
    let outcome = structure.factorize_numeric_ldlt(
        &mut values,
        lower,
        Side::Lower,
        Default::default(),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    outcome.is_ok().then_some(values)
}

impl Unpivoted {
    /// The solution, and the largest share of its terms by which it misses an equation. It is refined
    /// while that is above `wanted`.
    pub(super) fn solve(&self, rhs: &[f64], wanted: f64) -> Option<(Vec<f64>, f64)> {
        let mut x = self.substitute(rhs.to_vec())?;
        let (mut left, mut error) = self.residual(rhs, &x);
        for _ in 0..MAX_REFINEMENTS {
            if error <= wanted {
                break;
            }
            let mut next = self.substitute(left)?;
            next.iter_mut().zip(&x).for_each(|(change, x)| *change += x);
            let (next_left, next_error) = self.residual(rhs, &next);
            let has_stalled = next_error > 0.5 * error;
            if next_error < error {
                x = next;
                error = next_error;
            }
            if has_stalled {
                break;
            }
            left = next_left;
        }
        Some((x, error))
    }

    /// The negative entries of `D`, if the matrix is symmetric as it stands.
    pub(super) fn negative_pivots(&self) -> Option<usize> {
        let Symmetric { scales, .. } = self.matrix.symmetric.as_ref()?;
        scales.iter().all(|&scale| scale == 1.0).then_some(())?;
        Some(match self.matrix.plan.structure.raw() {
            SymbolicCholeskyRaw::Simplicial(columns) => {
                let starts = &columns.col_ptr()[..scales.len()];
                starts.iter().filter(|&&start| self.values[start] < 0.0).count()
            }
            SymbolicCholeskyRaw::Supernodal(nodes) => {
                let factors = SupernodalLdltRef::new(nodes, &self.values);
                let blocks = (0..nodes.n_supernodes()).map(|s| factors.supernode(s).val());
                blocks
                    .map(|block| (0..block.ncols()).filter(|&k| block[(k, k)] < 0.0).count())
                    .sum()
            }
        })
    }

    fn substitute(&self, mut x: Vec<f64>) -> Option<Vec<f64>> {
        let plan = &self.matrix.plan;
        if let Some(Symmetric { scales, .. }) = &self.matrix.symmetric {
            x.iter_mut().zip(scales).for_each(|(entry, scale)| *entry *= scale);
            let mut scratch =
                MemBuffer::new(plan.structure.solve_in_place_scratch::<f64>(1, Par::Seq));
            LdltRef::new(&plan.structure, &self.values).solve_in_place_with_conj(
                Conj::No,
                MatMut::from_column_major_slice_mut(&mut x, scales.len(), 1),
                Par::Seq,
                MemStack::new(&mut scratch),
            );
        } else {
            plan.fronts()?.solve(&self.values, &mut x);
        }
        x.iter().all(|entry| entry.is_finite()).then_some(x)
    }

    /// What `x` leaves of `rhs`, and the largest share of an equation's terms that this is.
    fn residual(&self, rhs: &[f64], x: &[f64]) -> (Vec<f64>, f64) {
        let Ordered { plan, entries, row_sizes, .. } = &*self.matrix;
        let least = LEAST_TERMS * x.iter().fold(0.0, |largest, x| x.abs().max(largest));
        let mut left = rhs.to_vec();
        let mut terms: Vec<f64> = row_sizes.iter().map(|size| least * size).collect();
        for j in 0..x.len() {
            let (places, rows) = plan.pattern.column(j);
            let pairs = entries.below[places.clone()].iter().zip(&entries.above[places]);
            let mut sum = self.shift[j] * x[j];
            let mut size = sum.abs();
            for (&i, (below, above)) in rows.iter().zip(pairs) {
                left[i] -= below * x[j];
                terms[i] += (below * x[j]).abs();
                sum += above * x[i];
                size += (above * x[i]).abs();
            }
            left[j] -= sum;
            terms[j] += size;
        }
        let shares = (0..x.len()).map(|i| left[i].abs() / (terms[i] + rhs[i].abs()));
        let error = shares.fold(0.0, f64::max);
        (left, error)
    }
}
