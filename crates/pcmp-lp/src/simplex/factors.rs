//! The LU factors of a basis, and their updates in product form.
//!
//! Factorizing puts the basis in pivot order, so a *position* in the basis is also the number of a
//! pivot, and both factors are triangular in it.

use super::Matrix;
use super::active::{Active, OPEN};
use super::lists::Lists;
use super::scattered::Scattered;
use crate::vectors::{add_multiple, dot, widened};

/// Rows are scaled to entries of about 1, so a smaller result than this is cancellation.
const NOISE: f64 = 1e-15;

/// Errors grow with each update.
const MAX_UPDATES: usize = 200;

/// The work of a factorization, for each row and each entry, in visits of an entry.
const ROW_COST: usize = 30;
const ENTRY_COST: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Factors {
    position_of_row: Vec<u32>,
    row_at: Vec<u32>,
    /// Below and above the diagonal, by columns and by rows.
    lower: Lists,
    upper: Lists,
    lower_rows: Lists,
    upper_rows: Lists,
    inverse_pivots: Vec<f64>,
    /// Each entering column without its pivot, and its position with the pivot's inverse.
    updates: Lists,
    update_pivots: Vec<(usize, f64)>,
    /// What the factorization cost, and what the updates have added to solves since.
    cost: usize,
    update_cost: usize,
    /// Entries visited, which the owner takes.
    pub(super) work: usize,
    active: Active,
}

impl Factors {
    pub(super) fn new(n_rows: usize) -> Self {
        Self { active: Active::new(n_rows), ..Self::default() }
    }

    /// Factorizes `basis` column by column, and returns it in pivot order. Slacks take the place of
    /// dependent columns.
    pub(super) fn factorize(&mut self, matrix: &Matrix, basis: &[u32]) -> Vec<u32> {
        let m = basis.len();
        self.active.begin(matrix, basis);
        self.position_of_row.clear();
        self.position_of_row.resize(m, OPEN);
        self.row_at.clear();
        self.inverse_pivots.clear();
        self.update_pivots.clear();
        [&mut self.lower, &mut self.upper, &mut self.updates].into_iter().for_each(Lists::clear);
        self.cost = ROW_COST * m + ENTRY_COST * self.active.columns.n_entries();

        let mut ordered = Vec::with_capacity(m);
        while let Some((k, single_row)) = self.active.next_column(&self.position_of_row) {
            self.eliminate(k);
            self.active.remove_column(k);
            let Some((row, pivot)) = self.active.choose_pivot(single_row) else {
                self.upper.abandon_list();
                continue;
            };
            for &(i, entry) in self.active.candidates.iter().filter(|entry| entry.0 != row) {
                self.lower.push(i as usize, entry / pivot);
            }
            self.active.remove_row(row as usize);
            self.end_pivot(row as usize, pivot);
            ordered.push(basis[k]);
        }
        for i in 0..m {
            if self.position_of_row[i] == OPEN {
                self.end_pivot(i, -1.0);
                ordered.push((matrix.n_structural() + i) as u32);
            }
        }
        self.lower.renumber(&self.position_of_row);
        self.lower_rows.transpose(&self.lower, m);
        self.upper_rows.transpose(&self.upper, m);
        self.lower.spread(m);
        self.upper.spread(m);
        self.update_cost = 0;
        self.work += self.cost;
        ordered
    }

    /// Applies the lower factor so far to column `k`. Its entries in pivot rows go to the upper
    /// factor, and the others become the candidates.
    fn eliminate(&mut self, k: usize) {
        let Self { active, lower, upper, position_of_row, cost, .. } = self;
        let Active { columns, column, candidates, .. } = active;
        let m = position_of_row.len();
        let place = |i: u32| match position_of_row[i as usize] {
            OPEN => m + i as usize,
            position => position as usize,
        };
        candidates.clear();
        let mut keep = |place: usize, entry: f64| match place.checked_sub(m) {
            _ if entry.abs() <= NOISE => {}
            Some(i) => candidates.push((i as u32, entry)),
            None => upper.push(place, entry),
        };
        let entries = columns.get(k);
        let is_changed = |place: usize| place < m && !lower.get(place).is_empty();
        if !entries.iter().any(|entry| is_changed(place(entry.0))) {
            return entries.iter().for_each(|&(i, entry)| keep(place(i), entry));
        }
        entries.iter().for_each(|&(i, entry)| column.set(place(i), entry));
        column.sweep_up(|column, position| {
            let value = column.get(position);
            if position < m && value.abs() > NOISE {
                lower
                    .get(position)
                    .iter()
                    .for_each(|&(i, entry)| column.add(place(i), -value * entry));
                *cost += lower.get(position).len();
            }
        });
        column.drain(keep);
        *cost += m / 16;
    }

    fn end_pivot(&mut self, row: usize, pivot: f64) {
        self.position_of_row[row] = self.row_at.len() as u32;
        self.row_at.push(row as u32);
        self.inverse_pivots.push(1.0 / pivot);
        self.lower.end_list();
        self.upper.end_list();
    }

    /// Where the entry of row `i` goes in a right side, and where it is in a row of the inverse.
    #[inline(always)]
    pub(super) fn position_of_row(&self, i: usize) -> usize {
        self.position_of_row[i] as usize
    }

    #[inline(always)]
    pub(super) fn row_at(&self, position: usize) -> usize {
        self.row_at[position] as usize
    }

    /// Adds `factor` times a column of the matrix to a right side.
    #[inline(always)]
    pub(super) fn add_column(&self, factor: f64, column: &[(u32, f64)], sum: &mut Scattered) {
        // Marking takes longer than adding, so a long column marks everything at once.
        if 2 * column.len() > self.row_at.len() {
            let values = sum.values_mut();
            column
                .iter()
                .for_each(|&(i, entry)| values[self.position_of_row(i as usize)] += factor * entry);
        } else {
            column
                .iter()
                .for_each(|&(i, entry)| sum.add(self.position_of_row(i as usize), factor * entry));
        }
    }

    /// Replaces `x` by `B⁻¹ x`.
    pub(super) fn solve(&mut self, x: &mut Scattered) {
        widened(
            #[inline(always)]
            || self.substitute_all(x),
        );
    }

    #[inline(always)]
    fn substitute_all(&mut self, x: &mut Scattered) {
        let mut work = self.row_at.len() / 32;
        if self.lower.n_entries() > 0 {
            x.sweep_up(
                #[inline(always)]
                |x, k| work += substitute(x, k, 1.0, (&self.lower, k)),
            );
        }
        x.sweep_down(
            #[inline(always)]
            |x, k| work += substitute(x, k, self.inverse_pivots[k], (&self.upper, k)),
        );
        let mut update_work = self.update_pivots.len();
        for (u, &(k, inverse_pivot)) in self.update_pivots.iter().enumerate() {
            if x.get(k) != 0.0 {
                update_work += substitute(x, k, inverse_pivot, (&self.updates, u));
            }
        }
        self.update_cost += update_work;
        self.work += work + update_work;
    }

    /// Replaces `x` by `B⁻ᵀ x`.
    pub(super) fn solve_transposed(&mut self, x: &mut Scattered) {
        for (u, &(k, inverse_pivot)) in self.update_pivots.iter().enumerate().rev() {
            let others = self.updates.get(u).iter().map(|&(i, entry)| entry * x.get(i as usize));
            let others =
                self.updates.dense(u).map_or_else(|| others.sum(), |dense| dot(x.values(), dense));
            let value = (x.get(k) - others) * inverse_pivot;
            if value != x.get(k) {
                x.set(k, value);
            }
        }
        let mut work = self.row_at.len() / 32;
        x.sweep_up(
            #[inline(always)]
            |x, k| work += substitute(x, k, self.inverse_pivots[k], (&self.upper_rows, k)),
        );
        if self.lower.n_entries() > 0 {
            x.sweep_down(
                #[inline(always)]
                |x, k| work += substitute(x, k, 1.0, (&self.lower_rows, k)),
            );
        }
        let update_work = 2 * self.update_pivots.len() + self.updates.n_entries();
        self.update_cost += update_work;
        self.work += work + update_work;
    }

    /// Puts the column whose solve is `solved` at `position`.
    pub(super) fn update(&mut self, position: usize, solved: &Scattered) {
        solved.for_each(|k, entry| {
            if k != position && entry.abs() > NOISE {
                self.updates.push(k, entry);
            }
        });
        self.updates.end_list();
        self.updates.spread(self.row_at.len());
        self.update_pivots.push((position, 1.0 / solved.get(position)));
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.update_pivots.is_empty()
    }

    /// Whether the updates have cost more than new factors would, with `overhead` on top.
    pub(super) fn is_worn(&self, overhead: usize) -> bool {
        self.update_pivots.len() >= MAX_UPDATES || self.update_cost > self.cost + overhead
    }
}

/// One step of a triangular solve, and its work.
#[inline(always)]
fn substitute(
    x: &mut Scattered,
    k: usize,
    inverse_pivot: f64,
    (lists, list): (&Lists, usize),
) -> usize {
    if x.get(k).abs() <= NOISE {
        x.set(k, 0.0);
        return 1;
    }
    let value = x.get(k) * inverse_pivot;
    x.set(k, value);
    match lists.dense(list) {
        Some(others) => {
            add_multiple(x.values_mut(), -value, others);
            6 + x.values().len() / 6
        }
        None => {
            x.add_multiple(-value, lists.get(list));
            3 + lists.get(list).len()
        }
    }
}
