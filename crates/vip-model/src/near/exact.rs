//! An exact solution of an affine problem next to a numerical one, for singular and degenerate systems.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};
use pcmp_model::Run;
use pcmp_model::pcmp_check::{Complementarity, Entries, Root, Unproved};

/// The most unknowns, and the most products of 64-bit words in one elimination: a few hundredths of a second.
const MAX_UNKNOWNS: usize = 120;
const MAX_WORK: u64 = 20_000_000;

/// What a product costs beyond its words, in the same units.
const OVERHEAD: u64 = 30;

/// An entry is revised at most twice, and its revision may call for those of others.
const MAX_REVISIONS: usize = 4;

/// What the elimination does with one entry `w_i` and its condition `H_i`.
#[derive(Clone, Copy, PartialEq)]
enum State {
    /// The entry stays on its bound, and the condition is left out.
    Held,
    /// The entry may move, and the condition is an equation.
    Free,
    /// The entry stays on its nearest bound, and the condition is an equation too.
    Degenerate,
}

/// Proves the `numerical` root by an exact solution that differs from it by little more than rounding.
pub(super) fn prove(system: &Complementarity, numerical: &Root, run: &Run) -> Option<Root> {
    let w = numerical.point();
    let nearest_bound = |i: usize| {
        let (lower, upper) = (system.lower[i], system.upper[i]);
        if w[i] - lower <= upper - w[i] { lower } else { upper }
    };
    let first_state = |i: usize| if w[i] == nearest_bound(i) { State::Held } else { State::Free };
    let mut states: Vec<State> = (0..w.len()).map(first_state).collect();
    (states.iter().filter(|&&state| state == State::Free).count() <= MAX_UNKNOWNS).then_some(())?;
    let (slopes, constants) = system.exact_coefficients()?;
    for _ in 0..=MAX_REVISIONS {
        let entry = |i: usize| if states[i] == State::Free { w[i] } else { nearest_bound(i) };
        let base: Vec<f64> = (0..w.len()).map(entry).collect();
        let solution = solve(&slopes, &constants, &base, &states, run)?;
        let unmet = match system.prove_exactly(numerical, &solution) {
            Ok(root) => return is_close(&slopes, &constants, &root).then_some(root),
            Err(Unproved::Roles(unmet)) => unmet,
            Err(Unproved::NoBox) => return None,
        };
        let before = states.clone();
        for i in unmet {
            let bound = BigRational::from_float(nearest_bound(i));
            let is_beyond = |bound: BigRational| {
                solution[i] != bound
                    && (solution[i] < bound) == (nearest_bound(i) == system.lower[i])
            };
            states[i] = match states[i] {
                State::Held => State::Free,
                _ if bound.is_some_and(is_beyond) => State::Degenerate,
                state => state,
            };
        }
        (states != before).then_some(())?;
    }
    None
}

/// Whether the move of each entry changes some condition by less than `√ε` of its terms. A system that is
/// regular only by the rounding of its decimals has its one exact solution elsewhere.
fn is_close(slopes: &Entries, constants: &[f64], root: &Root) -> bool {
    let (w, radii) = (root.point(), root.radii());
    let mut terms: Vec<f64> = constants.iter().map(|constant| constant.abs()).collect();
    slopes.iter().for_each(|&(i, j, slope)| terms[i] += (slope * w[j]).abs());
    let mut is_small: Vec<bool> = radii.iter().map(|&radius| radius == 0.0).collect();
    for &(i, j, slope) in slopes.iter().filter(|entry| entry.2 != 0.0) {
        is_small[j] |= slope.abs() * radii[j] <= f64::EPSILON.sqrt() * terms[i];
    }
    !is_small.contains(&false)
}

/// Moves the free entries of `base` so that the equations hold, by fraction-free Gauss-Jordan elimination
/// (Bareiss, 1968). An equation that depends on earlier ones is skipped, and entries without a pivot stay.
fn solve(
    slopes: &Entries,
    constants: &[f64],
    base: &[f64],
    states: &[State],
    run: &Run,
) -> Option<Vec<BigRational>> {
    let unknowns: Vec<usize> = (0..base.len()).filter(|&j| states[j] == State::Free).collect();
    let equations: Vec<usize> = (0..base.len()).filter(|&i| states[i] != State::Held).collect();
    let n = unknowns.len();
    (n <= MAX_UNKNOWNS && equations.len() <= 2 * MAX_UNKNOWNS).then_some(())?;

    let exact = BigRational::from_float;
    let mut point: Vec<BigRational> = base.iter().copied().map(exact).collect::<Option<_>>()?;
    // Each row holds the slopes by the unknowns, and then the condition's value at the base.
    let mut rows = vec![vec![BigRational::zero(); n + 1]; equations.len()];
    for (row, &i) in rows.iter_mut().zip(&equations) {
        row[n] = exact(constants[i])?;
    }
    for &(i, j, slope) in slopes {
        let Ok(row) = equations.binary_search(&i) else { continue };
        let slope = exact(slope)?;
        rows[row][n] += &slope * &point[j];
        if let Ok(column) = unknowns.binary_search(&j) {
            rows[row][column] += slope;
        }
    }
    let mut rows: Vec<Vec<BigInt>> = rows.iter().map(|row| whole_numbers(row)).collect();

    let mut divisor = BigInt::one();
    let mut pivots = Vec::new();
    let mut work_left = MAX_WORK;
    for r in 0..rows.len() {
        // The largest term makes the least relative change, and an entry at zero moves last.
        let weight = |&k: &usize| {
            let size = base[unknowns[k]].abs().max(f64::MIN_POSITIVE);
            rows[r][k].bits() as i64 + size.log2() as i64
        };
        let candidates = (0..n).filter(|&k| !rows[r][k].is_zero());
        let Some(column) = candidates.max_by_key(weight) else { continue };
        let pivot_row = std::mem::take(&mut rows[r]);
        let pivot = &pivot_row[column];
        let cost = (1 + pivot.bits() / 64).pow(2) + OVERHEAD;
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let rate = row[column].clone();
            for (entry, term) in row.iter_mut().zip(&pivot_row) {
                if !(entry.is_zero() && (rate.is_zero() || term.is_zero())) {
                    *entry = (&*entry * pivot - &rate * term) / &divisor;
                    work_left = work_left.checked_sub(cost)?;
                }
            }
        }
        run.interruption().is_none().then_some(())?;
        divisor = pivot.clone();
        rows[r] = pivot_row;
        pivots.push((r, unknowns[column]));
    }
    for (r, j) in pivots {
        point[j] -= BigRational::new(rows[r][n].clone(), divisor.clone());
    }
    Some(point)
}

/// The row times its largest denominator. All denominators are powers of two.
fn whole_numbers(row: &[BigRational]) -> Vec<BigInt> {
    let factor = row.iter().map(BigRational::denom).max().cloned().unwrap_or_else(BigInt::one);
    row.iter().map(|entry| entry.numer() * (&factor / entry.denom())).collect()
}
