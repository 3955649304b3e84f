//! The constraint matrix of a sparse LP.

use super::lists::Lists;
use super::scattered::Scattered;

/// A row of this many entries, which fill a third of their span, is faster with its zeros.
const LEAST_RUN: usize = 12;
const RUN_SPARSITY: usize = 3;

/// The equations `a_i'z - s_i = 0`. The columns are those of `z`, then one slack `s_i` a row.
#[derive(Clone)]
pub struct Matrix {
    n_structural: usize,
    /// Without the slacks.
    rows: Lists,
    /// For a dense row: its first column, and all entries from there on.
    runs: Vec<Option<(usize, Box<[f64]>)>>,
    columns: Lists,
    /// For each row, the sum of its entries' sizes.
    sizes: Vec<f64>,
    longest_column: usize,
}

impl Matrix {
    /// From each row's `(column, entry)` pairs, ascending.
    pub fn new(n_structural: usize, given: &[Vec<(usize, f64)>]) -> Self {
        let mut rows = Lists::default();
        for row in given {
            row.iter().for_each(|&(j, entry)| rows.push(j, entry));
            rows.end_list();
        }
        let mut columns = Lists::default();
        columns.transpose(&rows, n_structural);
        (0..given.len()).for_each(|i| columns.push_list(&[(i as u32, -1.0)]));
        let runs = (0..rows.len()).map(|i| run_of(rows.get(i))).collect();
        let sizes = (0..rows.len()).map(|i| size_of_row(rows.get(i))).collect();
        let longest_column = (0..columns.len()).map(|j| columns.get(j).len()).max().unwrap_or(0);
        Self { n_structural, rows, runs, columns, sizes, longest_column }
    }

    pub fn n_structural(&self) -> usize {
        self.n_structural
    }

    pub fn n_rows(&self) -> usize {
        self.rows.len()
    }

    pub fn n_columns(&self) -> usize {
        self.columns.len()
    }

    pub fn n_entries(&self) -> usize {
        self.columns.n_entries()
    }

    pub(super) fn longest_column(&self) -> usize {
        self.longest_column
    }

    pub(crate) fn row_size(&self, i: usize) -> f64 {
        self.sizes[i]
    }

    pub fn column(&self, j: usize) -> &[(u32, f64)] {
        self.columns.get(j)
    }

    /// Changes entries that row `i` has, given ascending, and returns the row's length.
    pub(super) fn set_entries(
        &mut self,
        i: usize,
        entries: impl Iterator<Item = (usize, f64)>,
    ) -> usize {
        let mut row = self.rows.get_mut(i).iter_mut();
        for (j, entry) in entries {
            let Some(own) = row.find(|own| own.0 as usize == j) else { break };
            own.1 = entry;
            let column = self.columns.get_mut(j);
            column[column.partition_point(|own| (own.0 as usize) < i)].1 = entry;
            if let Some((first, run)) = &mut self.runs[i] {
                run[j - *first] = entry;
            }
        }
        self.sizes[i] = size_of_row(self.rows.get(i));
        self.rows.get(i).len()
    }

    /// The left side of equation `i` at `x`, and the work that it took.
    #[inline(always)]
    pub(super) fn row_times(&self, i: usize, x: &[f64]) -> (f64, usize) {
        let slack = x[self.n_structural + i];
        let row = self.rows.get(i);
        match &self.runs[i] {
            Some((first, run)) => (crate::vectors::dot(run, &x[*first..]) - slack, run.len() / 6),
            None => (row.iter().map(|&(j, a)| a * x[j as usize]).sum::<f64>() - slack, row.len()),
        }
    }

    /// Adds `factor` times row `i` to `sum`, and returns the work.
    #[inline(always)]
    pub(super) fn add_row(&self, i: usize, factor: f64, sum: &mut Scattered) -> usize {
        sum.add(self.n_structural + i, -factor);
        match &self.runs[i] {
            Some((first, run)) => {
                crate::vectors::add_multiple(sum.run_mut(*first..first + run.len()), factor, run);
                4 + run.len() / 6
            }
            None => {
                sum.add_multiple(factor, self.rows.get(i));
                4 + self.rows.get(i).len()
            }
        }
    }

    /// The same for a plain vector.
    #[inline(always)]
    pub(super) fn add_row_to_slice(&self, i: usize, factor: f64, sum: &mut [f64]) -> usize {
        sum[self.n_structural + i] -= factor;
        match &self.runs[i] {
            Some((first, run)) => {
                crate::vectors::add_multiple(&mut sum[*first..], factor, run);
                run.len() / 6
            }
            None => {
                self.rows.get(i).iter().for_each(|&(j, a)| sum[j as usize] += factor * a);
                self.rows.get(i).len()
            }
        }
    }
}

fn size_of_row(row: &[(u32, f64)]) -> f64 {
    row.iter().map(|entry| entry.1.abs()).sum()
}

fn run_of(row: &[(u32, f64)]) -> Option<(usize, Box<[f64]>)> {
    let first = row.first()?.0 as usize;
    let span = row.last()?.0 as usize + 1 - first;
    (row.len() >= LEAST_RUN && span <= RUN_SPARSITY * row.len()).then(|| {
        let mut run = vec![0.0; span];
        row.iter().for_each(|&(j, entry)| run[j as usize - first] = entry);
        (first, run.into())
    })
}
