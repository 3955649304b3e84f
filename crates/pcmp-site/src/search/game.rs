//! The piecewise convex problem of one cell, relaxed to a matrix game.
//!
//! Row `i` holds a convex function's values at the cell's corners. At a mixture of the corners the
//! function is at most the same mixture of its values. So the least of the functions is nowhere
//! above the game's value, and any mixture of the rows proves a bound: its greatest entry.
//!
//! A *condition* is a row whose mixture must not be negative. Any positive multiples of conditions may be added to that proof.

/// Smaller pivots are rounding noise, since the entries are scaled to lie between 1 and 2.
const LEAST_PIVOT: f64 = 1e-13;

/// A game of this size takes a handful of pivots. This only ends a cycle.
const MAX_PIVOTS: usize = 50;

#[derive(Clone, Debug)]
pub(crate) struct Play {
    /// Holds whatever the pivots' accuracy. It is minus infinity if no mixture meets the conditions.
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
pub(crate) fn play(rows: &[Vec<f64>], conditions: &[Vec<f64>]) -> Option<Play> {
    let n_rows = rows.len();
    let n_columns = n_rows + conditions.len();
    let n_corners = rows.first()?.len();
    let least = rows.iter().flatten().copied().fold(f64::INFINITY, f64::min);
    let range = rows.iter().flatten().map(|value| value - least).fold(f64::MIN_POSITIVE, f64::max);
    let size =
        |row: &Vec<f64>| row.iter().map(|value| value.abs()).fold(f64::MIN_POSITIVE, f64::max);
    let sizes: Vec<f64> = conditions.iter().map(size).collect();
    let condition = |k: usize, corner: usize| conditions[k][corner] / sizes[k];

    let mut tableau = Tableau { width: n_columns + 1, entries: Vec::new() };
    for corner in 0..n_corners {
        tableau.entries.extend(rows.iter().map(|row| 1.0 + (row[corner] - least) / range));
        tableau.entries.extend((0..conditions.len()).map(|k| condition(k, corner)));
        tableau.entries.push(1.0);
    }
    let line = |entry: f64, last: f64| {
        (0..n_columns).map(move |k| if k < n_rows { entry } else { 0.0 }).chain([last])
    };
    if !conditions.is_empty() {
        // A made-up corner meets all conditions with a value below all others, which keeps the program bounded.
        tableau.entries.extend(line(0.5, 1.0));
    }
    let n_lines = tableau.height();
    tableau.entries.extend(line(-1.0, 0.0));

    // The variables are numbered with the rows' shares first, then the conditions' multiples, and then the corners' slacks.
    let mut free: Vec<usize> = (0..n_columns).collect();
    let mut basic: Vec<usize> = (n_columns..n_columns + n_lines).collect();
    for _ in 0..MAX_PIVOTS {
        let Some((line, column)) = tableau.choose_pivot() else { break };
        tableau.pivot(line, column);
        std::mem::swap(&mut basic[line], &mut free[column]);
    }

    let mut row_shares = vec![0.0; n_columns];
    for (line, &variable) in basic.iter().enumerate().filter(|entry| *entry.1 < n_columns) {
        row_shares[variable] = tableau.at(line, n_columns).max(0.0);
    }
    let mut multiples = row_shares.split_off(n_rows);
    let total: f64 = row_shares.iter().sum();
    multiples.iter_mut().for_each(|multiple| *multiple /= total);
    normalize(&mut row_shares)?;
    // The conditions' entries are at most 1, and each adds a rounding error or two.
    let rounding = 4.0 * multiples.len() as f64 * f64::EPSILON * multiples.iter().sum::<f64>();
    let slack = |corner: usize| -> f64 {
        multiples
            .iter()
            .enumerate()
            .map(|(k, multiple)| multiple * condition(k, corner))
            .sum::<f64>()
            + rounding
    };
    if (0..n_corners).all(|corner| slack(corner) < 0.0) {
        return Some(Play { bound: f64::NEG_INFINITY, row_shares, corner_shares: Vec::new() });
    }

    let mut corner_shares = vec![0.0; n_corners];
    for (column, &variable) in free.iter().enumerate() {
        if let Some(share) = variable.checked_sub(n_columns).and_then(|k| corner_shares.get_mut(k))
        {
            *share = tableau.at(n_lines, column).max(0.0);
        }
    }
    normalize(&mut corner_shares)?;

    // The shares' sum and the mixture each have a rounding error for every row.
    let margin = 1.0 + 2.0 * n_columns as f64 * f64::EPSILON;
    let mixed = |corner: usize| -> f64 {
        let value: f64 = rows.iter().zip(&row_shares).map(|(row, share)| share * row[corner]).sum();
        margin * value + range * slack(corner)
    };
    let bound = (0..n_corners).map(mixed).fold(0.0, f64::max);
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
    fn conditions_narrow_the_mixtures() {
        let rows = [vec![0.0, 8.0]];
        let narrowed = play(&rows, &[vec![1.0, -3.0]]).unwrap();
        assert!(
            (narrowed.bound - 2.0).abs() < 1e-13
                && (narrowed.corner_shares[1] - 0.25).abs() < 1e-13
        );
        let opposed = play(&rows, &[vec![1.0, -3.0], vec![-1.0, 1.0]]).unwrap();
        assert_eq!(opposed.bound, f64::NEG_INFINITY);
    }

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
            let play = play(&rows, &[]).unwrap();
            let mixed = |row: &Vec<f64>| -> f64 {
                row.iter().zip(&play.corner_shares).map(|(value, share)| value * share).sum()
            };
            let attained = rows.iter().map(mixed).fold(f64::INFINITY, f64::min);
            assert!(attained <= play.bound && play.bound <= attained + 1e-11, "{rows:?}");
        }
    }
}
