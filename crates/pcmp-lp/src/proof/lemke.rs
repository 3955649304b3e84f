//! Lemke's method in whole numbers, for `w = Mz + q >= 0`, `z >= 0` and `w'z = 0`.
//!
//! Pivots are fraction-free (Edmonds, 1967), and the lexicographic rule keeps them from cycling. For
//! a positive semidefinite `M` the method finds a solution if there is one (Cottle, Pang and Stone,
//! *The Linear Complementarity Problem*, 4.4).

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use pcmp_model::Run;
use std::cmp::Ordering;

/// The most products of 64-bit words in one solve: about a fifth of a second.
const MAX_WORK: u64 = 60_000_000;

/// What a product costs beyond its words, in the same units.
const OVERHEAD: u64 = 30;

pub(super) enum Ending {
    Solution(Vec<BigRational>),
    NoSolution,
}

#[derive(Clone, Copy, PartialEq)]
enum Variable {
    W(usize),
    Z(usize),
    /// It is added to every `w`, and must fall to zero.
    Artificial,
}

/// Row `i` says `divisor * basic[i] = Σ rows[i][k] * others[k] + rows[i][last]`.
struct Tableau {
    rows: Vec<Vec<BigInt>>,
    divisor: BigInt,
    basic: Vec<Variable>,
    others: Vec<Variable>,
}

/// Takes the rows of `[M q]`, whose denominators are powers of two. `None` if the work runs out or
/// the run is interrupted.
pub(super) fn solve(system: &[Vec<BigRational>], run: &Run) -> Option<Ending> {
    let n = system.len();
    let mut tableau = Tableau {
        rows: system.iter().map(|row| whole_row(row)).collect(),
        divisor: BigInt::one(),
        basic: (0..n).map(Variable::W).collect(),
        others: (0..n).map(Variable::Z).chain([Variable::Artificial]).collect(),
    };
    if tableau.rows.iter().all(|row| !row[n + 1].is_negative()) {
        return Some(Ending::Solution(tableau.solution()));
    }
    let mut column = n;
    let mut row = (0..n).min_by(|&a, &b| tableau.compare(a, b, column))?;
    let mut work_left = MAX_WORK;
    while run.interruption().is_none() {
        tableau.pivot(row, column);
        let words = 1 + tableau.divisor.bits() / 64;
        work_left = work_left.checked_sub((n * n) as u64 * (words * words + OVERHEAD))?;
        let entering = match tableau.others[column] {
            Variable::Artificial => return Some(Ending::Solution(tableau.solution())),
            Variable::W(i) => Variable::Z(i),
            Variable::Z(i) => Variable::W(i),
        };
        column = tableau.others.iter().position(|&other| other == entering)?;
        let falling = (0..n).filter(|&i| tableau.rows[i][column].is_negative());
        match falling.min_by(|&a, &b| tableau.compare(a, b, column)) {
            Some(first) => row = first,
            None => return Some(Ending::NoSolution),
        }
    }
    None
}

/// The row times its largest denominator, with a 1 for the artificial variable before the constant.
fn whole_row(row: &[BigRational]) -> Vec<BigInt> {
    let factor = row.iter().map(BigRational::denom).max().cloned().unwrap_or_else(BigInt::one);
    let mut whole: Vec<BigInt> =
        row.iter().map(|entry| entry.numer() * (&factor / entry.denom())).collect();
    whole.insert(row.len() - 1, BigInt::one());
    whole
}

impl Tableau {
    /// The order in which two rows reach zero as the variable of `column` grows. Ties are broken as if
    /// `q[k]` were larger by the `k`-th power of a tiny number.
    fn compare(&self, a: usize, b: usize, column: usize) -> Ordering {
        let n = self.rows.len();
        let key = |i: usize, k: usize| match k.checked_sub(1).map(Variable::W) {
            None => self.rows[i][n + 1].clone(),
            Some(w) if self.basic[i] == w => self.divisor.clone(),
            Some(w) => match self.others.iter().position(|&other| other == w) {
                Some(position) => -&self.rows[i][position],
                None => BigInt::zero(),
            },
        };
        let rate_a = self.rows[a][column].abs();
        let rate_b = self.rows[b][column].abs();
        let mut orders = (0..=n).map(|k| (key(a, k) * &rate_b).cmp(&(key(b, k) * &rate_a)));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    fn pivot(&mut self, row: usize, column: usize) {
        // With these signs the new divisor is positive.
        let sign = self.rows[row][column].signum();
        let pivot = self.rows[row][column].abs();
        let mut solved: Vec<BigInt> = self.rows[row].iter().map(|entry| -entry * &sign).collect();
        solved[column] = &self.divisor * &sign;
        for (_, other) in self.rows.iter_mut().enumerate().filter(|entry| entry.0 != row) {
            let rate = std::mem::take(&mut other[column]);
            for (entry, term) in other.iter_mut().zip(&solved) {
                if !(entry.is_zero() && (rate.is_zero() || term.is_zero())) {
                    *entry = (&*entry * &pivot + &rate * term) / &self.divisor;
                }
            }
        }
        self.rows[row] = solved;
        self.divisor = pivot;
        std::mem::swap(&mut self.basic[row], &mut self.others[column]);
    }

    fn solution(&self) -> Vec<BigRational> {
        let n = self.rows.len();
        let mut z = vec![BigRational::zero(); n];
        for (row, variable) in self.rows.iter().zip(&self.basic) {
            if let Variable::Z(j) = *variable {
                z[j] = BigRational::new(row[n + 1].clone(), self.divisor.clone());
            }
        }
        z
    }
}
