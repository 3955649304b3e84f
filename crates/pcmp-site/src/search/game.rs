//! The piecewise convex problem of one cell, relaxed to a matrix game.
//!
//! Row `i` holds a convex function's values at the cell's corners. At a mixture of the corners the
//! function is at most the same mixture of its values. So the least of the functions is nowhere
//! above the game's value, and any mixture of the rows proves a bound: its greatest entry.

/// Smaller pivots are rounding noise, since the entries are scaled to lie between 1 and 2.
const LEAST_PIVOT: f64 = 1e-13;

/// A game of this size takes a handful of pivots. This only ends a cycle.
const MAX_PIVOTS: usize = 50;

#[derive(Clone, Debug)]
pub(crate) struct Play {
    /// Holds whatever the pivots' accuracy.
    pub(crate) bound: f64,
    /// The mixture of the rows that proves it.
    pub(crate) row_shares: Vec<f64>,
    /// The mixture of the corners at which the least row is greatest.
    pub(crate) corner_shares: Vec<f64>,
}

/// Maximizes the sum of `y >= 0` with `sum_i y_i row_i <= 1` at each corner, by the simplex method
/// on Tucker's tableau. Then `y` mixes the rows, and the multipliers mix the corners.
///
/// Clarabel would take a hundred times as long over one of these, and a map needs thousands.
pub(crate) fn play(rows: &[Vec<f64>]) -> Option<Play> {
    let n_rows = rows.len();
    let n_corners = rows.first()?.len();
    let least = rows.iter().flatten().copied().fold(f64::INFINITY, f64::min);
    let range = rows.iter().flatten().map(|value| value - least).fold(f64::MIN_POSITIVE, f64::max);

    let mut tableau = Tableau { width: n_rows + 1, entries: Vec::new() };
    for corner in 0..n_corners {
        tableau.entries.extend(rows.iter().map(|row| 1.0 + (row[corner] - least) / range));
        tableau.entries.push(1.0);
    }
    tableau.entries.extend(std::iter::repeat_n(-1.0, n_rows).chain([0.0]));

    // The variables are numbered with the rows' shares first, and then the corners' slacks.
    let mut free: Vec<usize> = (0..n_rows).collect();
    let mut basic: Vec<usize> = (n_rows..n_rows + n_corners).collect();
    for _ in 0..MAX_PIVOTS {
        let Some((line, column)) = tableau.choose_pivot() else { break };
        tableau.pivot(line, column);
        std::mem::swap(&mut basic[line], &mut free[column]);
    }

    let mut row_shares = vec![0.0; n_rows];
    for (line, &variable) in basic.iter().enumerate().filter(|entry| *entry.1 < n_rows) {
        row_shares[variable] = tableau.at(line, n_rows).max(0.0);
    }
    let mut corner_shares = vec![0.0; n_corners];
    for (column, &variable) in free.iter().enumerate().filter(|entry| *entry.1 >= n_rows) {
        corner_shares[variable - n_rows] = tableau.at(n_corners, column).max(0.0);
    }
    normalize(&mut row_shares)?;
    normalize(&mut corner_shares)?;

    let mixed = |corner: usize| -> f64 {
        rows.iter().zip(&row_shares).map(|(row, share)| share * row[corner]).sum()
    };
    // The shares' sum and the mixture each have a rounding error for every row.
    let margin = 1.0 + 2.0 * n_rows as f64 * f64::EPSILON;
    let bound = margin * (0..n_corners).map(mixed).fold(0.0, f64::max);
    Some(Play { bound, row_shares, corner_shares })
}

fn normalize(shares: &mut [f64]) -> Option<()> {
    let sum: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= sum);
    (sum > 0.0 && sum.is_finite()).then_some(())
}

/// Its last column holds the right-hand sides, and its last line the reduced costs.
struct Tableau {
    width: usize,
    entries: Vec<f64>,
}

impl Tableau {
    fn at(&self, line: usize, column: usize) -> f64 {
        self.entries[line * self.width + column]
    }

    fn height(&self) -> usize {
        self.entries.len() / self.width
    }

    fn choose_pivot(&self) -> Option<(usize, usize)> {
        let cost = |column: usize| self.at(self.height() - 1, column);
        let column = (0..self.width - 1)
            .filter(|&column| cost(column) < -LEAST_PIVOT)
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;
        let ratio = |line: usize| self.at(line, self.width - 1).max(0.0) / self.at(line, column);
        let line = (0..self.height() - 1)
            .filter(|&line| self.at(line, column) > LEAST_PIVOT)
            .min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))?;
        Some((line, column))
    }

    fn pivot(&mut self, line: usize, column: usize) {
        let width = self.width;
        let pivot = std::mem::replace(&mut self.entries[line * width + column], 1.0);
        self.entries[line * width..][..width].iter_mut().for_each(|entry| *entry /= pivot);
        for other in (0..self.height()).filter(|&other| other != line) {
            let factor = std::mem::take(&mut self.entries[other * width + column]);
            for k in 0..width {
                self.entries[other * width + k] -= factor * self.at(line, k);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use pcmp_testkit::Random;

    #[test]
    fn the_corners_mixture_attains_the_bound() {
        let mut random = Random::new(4);
        for k in 0..500 {
            let mut entry = || {
                let value = random.between(0.0, 4.0);
                // Whole numbers make ties, and so degenerate pivots.
                if k % 2 == 0 { value.floor() } else { value }
            };
            let rows: Vec<Vec<f64>> =
                (0..1 + k % 7).map(|_| (0..1 + k % 9).map(|_| entry()).collect()).collect();
            let play = play(&rows).unwrap();
            let mixed = |row: &Vec<f64>| -> f64 {
                row.iter().zip(&play.corner_shares).map(|(value, share)| value * share).sum()
            };
            let attained = rows.iter().map(mixed).fold(f64::INFINITY, f64::min);
            assert!(attained <= play.bound && play.bound <= attained + 1e-11, "{rows:?}");
        }
    }
}
