//! The order of a factorization's pivots, which decides its fill.

use super::Matrix;
use super::lists::Lists;
use super::scattered::Scattered;

/// A pivot is at least this share of the largest candidate, which bounds the entries' growth.
const THRESHOLD: f64 = 0.1;

/// Rows are scaled to entries of about 1. A column with no larger pivot than this counts as dependent.
const LEAST_PIVOT: f64 = 1e-11;

/// The position of a row that has no pivot yet.
pub(super) const OPEN: u32 = u32::MAX;

/// The part of the basis that has no pivots yet.
#[derive(Clone, Default)]
pub(super) struct Active {
    pub(super) columns: Lists,
    rows: Lists,
    column_counts: Vec<u32>,
    row_counts: Vec<u32>,
    is_done: Vec<bool>,
    single_columns: Vec<u32>,
    single_rows: Vec<u32>,
    /// The longest first.
    by_length: Vec<u32>,
    /// Positions for the rows that have one, then the other rows.
    pub(super) column: Scattered,
    pub(super) candidates: Vec<(u32, f64)>,
}

impl Active {
    pub(super) fn new(n_rows: usize) -> Self {
        Self { column: Scattered::new(2 * n_rows), ..Self::default() }
    }

    pub(super) fn begin(&mut self, matrix: &Matrix, basis: &[u32]) {
        let m = basis.len();
        self.columns.clear();
        basis.iter().for_each(|&j| self.columns.push_list(matrix.column(j as usize)));
        self.rows.transpose(&self.columns, m);
        for (lists, counts, singles) in [
            (&self.columns, &mut self.column_counts, &mut self.single_columns),
            (&self.rows, &mut self.row_counts, &mut self.single_rows),
        ] {
            counts.clear();
            counts.extend((0..m).map(|k| lists.get(k).len() as u32));
            singles.clear();
            singles.extend((0..m as u32).filter(|&k| counts[k as usize] == 1));
        }
        self.is_done.clear();
        self.is_done.resize(m, false);
        self.by_length.clear();
    }

    /// The next column, and its pivot row if only it has an entry there. Such singletons, and
    /// columns with one entry left, cause no fill. Any other is the shortest.
    pub(super) fn next_column(&mut self, position_of_row: &[u32]) -> Option<(usize, Option<u32>)> {
        while let Some(k) = self.single_columns.pop() {
            if !self.is_done[k as usize] {
                return Some((k as usize, None));
            }
        }
        while let Some(i) = self.single_rows.pop() {
            let left =
                self.rows.get(i as usize).iter().find(|entry| !self.is_done[entry.0 as usize]);
            if let Some(&(k, _)) = left.filter(|_| position_of_row[i as usize] == OPEN) {
                return Some((k as usize, Some(i)));
            }
        }
        if self.by_length.is_empty() {
            let left = (0..self.is_done.len() as u32).filter(|&k| !self.is_done[k as usize]);
            self.by_length.extend(left);
            self.by_length.sort_by_key(|&k| std::cmp::Reverse(self.column_counts[k as usize]));
        }
        std::iter::from_fn(|| self.by_length.pop())
            .find(|&k| !self.is_done[k as usize])
            .map(|k| (k as usize, None))
    }

    /// Among the candidates that are large enough, the one in the shortest row.
    pub(super) fn choose_pivot(&self, single_row: Option<u32>) -> Option<(u32, f64)> {
        let largest = self.candidates.iter().fold(0.0, |most, entry| entry.1.abs().max(most));
        let least = (THRESHOLD * largest).max(LEAST_PIVOT);
        let usable = self.candidates.iter().filter(|entry| entry.1.abs() >= least);
        usable
            .min_by_key(|entry| (Some(entry.0) != single_row, self.row_counts[entry.0 as usize]))
            .copied()
    }

    pub(super) fn remove_column(&mut self, k: usize) {
        self.is_done[k] = true;
        count_down(self.columns.get(k), &mut self.row_counts, &mut self.single_rows);
    }

    pub(super) fn remove_row(&mut self, i: usize) {
        count_down(self.rows.get(i), &mut self.column_counts, &mut self.single_columns);
    }
}

fn count_down(entries: &[(u32, f64)], counts: &mut [u32], singles: &mut Vec<u32>) {
    for &(k, _) in entries {
        counts[k as usize] -= 1;
        if counts[k as usize] == 1 {
            singles.push(k);
        }
    }
}
