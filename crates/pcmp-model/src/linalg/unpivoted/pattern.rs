//! A sparse matrix in the form that elimination along the diagonal needs.

use crate::linalg::Sparse;
use faer::sparse::SymbolicSparseColMatRef;
use std::ops::Range;

/// Scaled entries this close are equal. The scales gather a rounding error at each link of a chain.
const SYMMETRIC: f64 = 1e-10;

/// Row scales up to this ratio keep the products of entries far from overflow.
const MAX_SCALE: f64 = 1e60;

/// The places below and on the diagonal at which a matrix or its transpose has an entry, by columns.
/// Each column begins with its diagonal place.
#[derive(Debug)]
pub(super) struct Pattern {
    starts: Vec<usize>,
    rows: Vec<usize>,
}

/// A matrix's entries, one pair for each place of its [`Pattern`].
#[derive(Clone, Debug)]
pub(super) struct Entries {
    /// Those at the places, the diagonal among them.
    pub(super) below: Vec<f64>,
    /// Those at the mirrored places; zero on the diagonal.
    pub(super) above: Vec<f64>,
}

impl Pattern {
    /// The places of `matrix`, and those of an `earlier` pattern of the same size.
    pub(super) fn of(matrix: &Sparse, earlier: Option<&Self>) -> Self {
        let n = matrix.size();
        let places = || {
            let own = matrix.entries().iter().map(|&(i, j, _)| (i.max(j), i.min(j)));
            let kept = earlier.into_iter().flat_map(Self::places).map(|(_, i, j)| (i, j));
            (0..n).map(|j| (j, j)).chain(own).chain(kept)
        };
        let mut ends = vec![0; n + 1];
        places().for_each(|(_, j)| ends[j + 1] += 1);
        (0..n).for_each(|j| ends[j + 1] += ends[j]);
        let mut repeated = vec![0; ends[n]];
        places().for_each(|(i, j)| {
            repeated[ends[j]] = i;
            ends[j] += 1;
        });
        let mut pattern = Self { starts: vec![0], rows: Vec::new() };
        let mut start = 0;
        for &end in &ends[..n] {
            let column = &mut repeated[start..end];
            column.sort_unstable();
            pattern.rows.extend(column.chunk_by(|a, b| a == b).map(|same| same[0]));
            pattern.starts.push(pattern.rows.len());
            start = end;
        }
        pattern
    }

    pub(super) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn diagonal_place(&self, j: usize) -> usize {
        self.starts[j]
    }

    /// The places of column `j`, and their rows.
    pub(super) fn column(&self, j: usize) -> (Range<usize>, &[usize]) {
        let places = self.starts[j]..self.starts[j + 1];
        (places.clone(), &self.rows[places])
    }

    /// Each place's number, row and column.
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..self.size()).flat_map(move |j| {
            (self.starts[j]..self.starts[j + 1]).map(move |place| (place, self.rows[place], j))
        })
    }

    pub(super) fn as_faer(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let n = self.size();
        SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.rows)
    }

    /// The entries of `matrix`, if all have a place.
    pub(super) fn gather(&self, matrix: &Sparse) -> Option<Entries> {
        (matrix.size() == self.size()).then_some(())?;
        let zeros = vec![0.0; self.rows.len()];
        let mut entries = Entries { below: zeros.clone(), above: zeros };
        for &(i, j, entry) in matrix.entries() {
            let (places, rows) = self.column(i.min(j));
            let place = places.start + rows.binary_search(&i.max(j)).ok()?;
            let side = if i >= j { &mut entries.below } else { &mut entries.above };
            side[place] += entry;
        }
        Some(entries)
    }

    /// The largest absolute entry of each row.
    pub(super) fn row_sizes(&self, entries: &Entries) -> Vec<f64> {
        let mut sizes = vec![0.0_f64; self.size()];
        self.places().for_each(|(place, i, j)| {
            sizes[i] = sizes[i].max(entries.below[place].abs());
            sizes[j] = sizes[j].max(entries.above[place].abs());
        });
        sizes
    }

    /// Factors for the rows that make the matrix symmetric, if there are any. Negative ones turn the
    /// conditions of a convex program into a quasi-definite matrix.
    pub(super) fn symmetrizing_scales(&self, entries: &Entries) -> Option<Vec<f64>> {
        let mut ratios = Ratios::new(self.size());
        for (place, i, j) in self.places().filter(|&(_, i, j)| i != j) {
            let below = entries.below[place];
            let above = entries.above[place];
            if below == 0.0 && above == 0.0 {
                continue;
            }
            let (root, scale) = ratios.find_root(i);
            let (other_root, other_scale) = ratios.find_root(j);
            let mismatch = other_scale * above / (scale * below);
            if root != other_root && mismatch.is_normal() {
                ratios.links[root] = (other_root, mismatch);
            } else {
                ((mismatch - 1.0).abs() <= SYMMETRIC).then_some(())?;
            }
        }
        let is_moderate = |scale: &f64| (1.0 / MAX_SCALE..=MAX_SCALE).contains(&scale.abs());
        (0..self.size()).map(|i| Some(ratios.find_root(i).1).filter(is_moderate)).collect()
    }
}

/// Sets of rows whose scales have known ratios.
struct Ratios {
    /// For each row, one nearer to its set's root, and the first's scale over the second's.
    links: Vec<(usize, f64)>,
}

impl Ratios {
    fn new(size: usize) -> Self {
        Self { links: (0..size).map(|i| (i, 1.0)).collect() }
    }

    /// The root of the row's set, and the row's scale over the root's.
    fn find_root(&mut self, mut row: usize) -> (usize, f64) {
        let mut scale = 1.0;
        while self.links[row].0 != row {
            let (parent, ratio) = self.links[row];
            let (grandparent, next_ratio) = self.links[parent];
            self.links[row] = (grandparent, ratio * next_ratio);
            scale *= ratio * next_ratio;
            row = grandparent;
        }
        (row, scale)
    }
}
