//! Multifrontal LU factors with diagonal pivots (Duff and Reid, 1984).
//!
//! faer's sparse LU allows for any row swap, so it has the fill of `A'A`: one long row makes it dense.
//! These factors have the fill of the Cholesky factor of `A + A'`, whose structure faer supplies.

use super::pattern::{Entries, Pattern};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymbolicCholeskyRaw};
use faer::{Accum, MatMut, Par};
use std::ops::Range;

/// The pivots of one blocked update. Below this size of front, plain loops beat faer's kernels.
const BLOCK: usize = 32;

/// A dense matrix in which some pivots are eliminated together.
#[derive(Debug)]
struct Front {
    /// The unknowns of its rows and columns, the pivots first.
    unknowns: Vec<usize>,
    n_pivots: usize,
    /// The pattern's places that enter here, each with its row and column in the front.
    places: Vec<(usize, usize, usize)>,
    /// The fronts whose remainders enter here, each with the rows that it goes to.
    children: Vec<(usize, Vec<usize>)>,
}

/// The fronts of one pattern, children before their parents.
#[derive(Debug)]
pub(super) struct Fronts {
    list: Vec<Front>,
    n_values: usize,
}

impl Fronts {
    /// `None` unless the `structure` of the Cholesky factor is by supernodes.
    pub(super) fn new(pattern: &Pattern, structure: &SymbolicCholesky<usize>) -> Option<Self> {
        let SymbolicCholeskyRaw::Supernodal(nodes) = structure.raw() else { return None };
        let (order, turns) = structure.perm()?.arrays();
        let pivots = |s: usize| nodes.supernode_begin()[s]..nodes.supernode_end()[s];
        let rest = |s: usize| nodes.supernode(s).pattern();
        let row_in = |s: usize, turn: usize| {
            let Range { start, end } = pivots(s);
            if turn < end {
                Some(turn - start)
            } else {
                Some(end - start + rest(s).binary_search(&turn).ok()?)
            }
        };
        let mut owners = Vec::with_capacity(pattern.size());
        let mut list = Vec::with_capacity(nodes.n_supernodes());
        for s in 0..nodes.n_supernodes() {
            owners.extend(pivots(s).map(|_| s));
            let own_turns = pivots(s).chain(rest(s).iter().copied());
            list.push(Front {
                unknowns: own_turns.map(|turn| order[turn]).collect(),
                n_pivots: pivots(s).len(),
                places: Vec::new(),
                children: Vec::new(),
            });
        }
        for (place, i, j) in pattern.places() {
            let s = owners[turns[i].min(turns[j])];
            list[s].places.push((place, row_in(s, turns[i])?, row_in(s, turns[j])?));
        }
        for s in 0..list.len() {
            let Some(&first) = rest(s).first() else { continue };
            let parent = owners[first];
            let rows = rest(s).iter().map(|&turn| row_in(parent, turn)).collect::<Option<_>>()?;
            list[parent].children.push((s, rows));
        }
        let n_values = list.iter().map(Front::n_values).sum();
        Some(Self { list, n_values })
    }

    /// For each pivot in turn: itself, its column of `L` and its row of `U`. A zero pivot leaves values
    /// that are not finite.
    pub(super) fn factorize(&self, entries: &Entries) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.n_values);
        let mut remainders = vec![Vec::new(); self.list.len()];
        let mut dense = Vec::new();
        for (s, front) in self.list.iter().enumerate() {
            let size = front.unknowns.len();
            front.assemble(entries, &mut remainders, &mut dense);
            eliminate(MatMut::from_column_major_slice_mut(&mut dense, size, size), front.n_pivots);
            for k in 0..front.n_pivots {
                values.extend_from_slice(&dense[k * size + k..(k + 1) * size]);
                values.extend((k + 1..size).map(|j| dense[j * size + k]));
            }
            remainders[s].reserve_exact((size - front.n_pivots).pow(2));
            for column in dense.chunks_exact(size).skip(front.n_pivots) {
                remainders[s].extend_from_slice(&column[front.n_pivots..]);
            }
        }
        values
    }

    /// Replaces the right side `x` by the solution, given the `values` of the factors.
    pub(super) fn solve(&self, values: &[f64], x: &mut [f64]) {
        let mut start = 0;
        for front in &self.list {
            for (pivot, later) in front.pivots() {
                let known = x[pivot];
                later.iter().zip(&values[start + 1..]).for_each(|(&i, l)| x[i] -= l * known);
                start += 1 + 2 * later.len();
            }
        }
        for front in self.list.iter().rev() {
            for (pivot, later) in front.pivots().rev() {
                start -= 1 + 2 * later.len();
                let row = &values[start + 1 + later.len()..];
                let known: f64 = later.iter().zip(row).map(|(&j, u)| u * x[j]).sum();
                x[pivot] = (x[pivot] - known) / values[start];
            }
        }
    }
}

impl Front {
    fn n_values(&self) -> usize {
        self.n_pivots * (2 * self.unknowns.len() - self.n_pivots)
    }

    /// Each pivot's unknown, with the front's later ones.
    fn pivots(&self) -> impl DoubleEndedIterator<Item = (usize, &[usize])> {
        (0..self.n_pivots).map(|k| (self.unknowns[k], &self.unknowns[k + 1..]))
    }

    /// Fills `dense`, by columns, and uses up the children's `remainders`.
    fn assemble(&self, entries: &Entries, remainders: &mut [Vec<f64>], dense: &mut Vec<f64>) {
        let size = self.unknowns.len();
        dense.clear();
        dense.resize(size * size, 0.0);
        for &(place, i, j) in &self.places {
            dense[j * size + i] += entries.below[place];
            dense[i * size + j] += entries.above[place];
        }
        for (child, rows) in &self.children {
            let remainder = std::mem::take(&mut remainders[*child]);
            for (&j, column) in rows.iter().zip(remainder.chunks_exact(rows.len())) {
                let target = &mut dense[j * size..(j + 1) * size];
                rows.iter().zip(column).for_each(|(&i, entry)| target[i] += entry);
            }
        }
    }
}

/// Gaussian elimination of the first `n_pivots` unknowns, in place.
fn eliminate(mut front: MatMut<f64>, n_pivots: usize) {
    let size = front.nrows();
    if size <= BLOCK {
        return eliminate_plainly(front, n_pivots);
    }
    for start in (0..n_pivots).step_by(BLOCK) {
        let count = BLOCK.min(n_pivots - start);
        let left = front.rb_mut().submatrix_mut(start, start, size - start, size - start);
        let (mut block, mut rows, mut columns, rest) = left.split_at_mut(count, count);
        eliminate_plainly(block.rb_mut(), count);
        solve_unit_lower_triangular_in_place(block.rb(), rows.rb_mut(), Par::Seq);
        let transposed = columns.rb_mut().transpose_mut();
        solve_lower_triangular_in_place(block.rb().transpose(), transposed, Par::Seq);
        matmul(rest, Accum::Add, columns.rb(), rows.rb(), -1.0, Par::Seq);
    }
}

fn eliminate_plainly(mut front: MatMut<f64>, n_pivots: usize) {
    let size = front.nrows();
    for k in 0..n_pivots {
        let inverse = 1.0 / front[(k, k)];
        (k + 1..size).for_each(|i| front[(i, k)] *= inverse);
        for j in k + 1..size {
            let upper = front[(k, j)];
            if upper != 0.0 {
                (k + 1..size).for_each(|i| front[(i, j)] -= front[(i, k)] * upper);
            }
        }
    }
}
