//! Units in which the Jacobian's rows and columns all have largest entries of about 1.

use ndarray::Array1;
use pcmp_model::linalg::Sparse;
use pcmp_model::scaled::exact_divisor;
use std::collections::{BTreeMap, VecDeque};

/// Each pass halves the logarithm of the imbalance (Ruiz, 2001), so these take 1e30 below 2.
const MAX_PASSES: usize = 8;

/// Factors for the rows are worth a try if they leave this share of the asymmetry.
const MORE_SYMMETRIC: f64 = 0.5;

/// The scaled system is `rows * H(columns * v)`.
pub(super) struct Scales {
    pub(super) rows: Array1<f64>,
    pub(super) columns: Array1<f64>,
}

impl Scales {
    pub(super) fn of(jacobian: &Sparse) -> Self {
        Self::beginning_with(Array1::ones(jacobian.size()), jacobian)
    }

    /// Scales that give mirrored entries about the same size, if such differ from the usual ones.
    pub(super) fn symmetrizing(jacobian: &Sparse) -> Option<Self> {
        let ratios = mirror_ratios(jacobian);
        let mut logarithms = vec![None; ratios.len()];
        for first in 0..ratios.len() {
            let mut queue = VecDeque::from([(first, 0.0)]);
            while let Some((i, own)) = queue.pop_front() {
                if logarithms[i].is_none() {
                    logarithms[i] = Some(own);
                    queue.extend(ratios[i].iter().map(|&(j, ratio)| (j, own + ratio)));
                }
            }
        }
        let logarithms: Array1<f64> = logarithms.into_iter().flatten().collect();
        let mut before = 0.0;
        let mut after = 0.0;
        for (i, row) in ratios.iter().enumerate() {
            for &(j, ratio) in row {
                before += ratio.abs();
                after += (ratio + logarithms[i] - logarithms[j]).abs();
            }
        }
        let rows = logarithms.mapv(|logarithm| logarithm.round().exp2());
        let is_usable = after < MORE_SYMMETRIC * before && rows.iter().all(|row| row.is_normal());
        is_usable.then(|| Self::beginning_with(rows, jacobian))
    }

    /// The factors are powers of two, so a symmetric matrix stays exactly so.
    fn beginning_with(rows: Array1<f64>, jacobian: &Sparse) -> Self {
        let mut scales = Self { columns: Array1::ones(rows.len()), rows };
        for _ in 0..MAX_PASSES {
            let mut rows = Array1::<f64>::zeros(jacobian.size());
            let mut columns = rows.clone();
            for &(i, j, entry) in jacobian.entries() {
                let size = scales.rows[i] * entry.abs() * scales.columns[j];
                rows[i] = rows[i].max(size);
                columns[j] = columns[j].max(size);
            }
            let divisor = |largest: f64| exact_divisor((0.5 * largest).sqrt());
            let rows = rows.mapv_into(divisor);
            let columns = columns.mapv_into(divisor);
            if rows.iter().chain(&columns).all(|&divisor| divisor == 1.0) {
                break;
            }
            scales.rows /= &rows;
            scales.columns /= &columns;
        }
        scales
    }
}

/// For each row `i`, the columns `j` at which both the entry and its mirror image are not zero, each with
/// the binary logarithm of the first's size over the second's.
fn mirror_ratios(matrix: &Sparse) -> Vec<Vec<(usize, f64)>> {
    let mut rows = vec![BTreeMap::<usize, f64>::new(); matrix.size()];
    matrix.entries().iter().for_each(|&(i, j, entry)| *rows[i].entry(j).or_default() += entry);
    let ratios = |i: usize| {
        let ratio =
            |(&j, entry): (&usize, &f64)| Some((j, (entry / rows[j].get(&i)?).abs().log2()));
        rows[i].iter().filter_map(ratio).filter(|mirror| mirror.1.is_finite()).collect()
    };
    (0..rows.len()).map(ratios).collect()
}
