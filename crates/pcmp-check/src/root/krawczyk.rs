//! Krawczyk's test (1969): a proof that a box around a point holds a solution.
//!
//! Some entries of `w` are held at a bound. The others are the unknowns `z` of Robinson's normal map,
//!
//! ```text
//! G_i(z) = H_i(clamp(z)) + c_i (z_i - clamp(z_i)),   c_i > 0,
//! ```
//!
//! whose zeros give solutions `clamp(z)`. Let `Y` be any matrix, and let `A` range over the slopes of `G`
//! on the box `|z - w| <= r`. If
//!
//! ```text
//! |Y| |G(w)| + |I - Y A| r < r,
//! ```
//!
//! then `Y` is regular and `z - Y G(z)` maps the box into itself. By Brouwer's theorem `G` then has a
//! zero, whose distance from `w` is at most the left side. It remains to check the held entries' signs.

use super::{Complementarity, Evidence, Root};
use crate::conditions::points;
use crate::{DATA_ROUNDING, Interval};

/// Radii that fail the test become this many times its left side (Rump's ε-inflation). Any factor above 1
/// is valid. With this one, the test can succeed while `|I - Y A|` has a spectral radius below 0.8.
const INFLATION: f64 = 1.25;

/// The radii are inflated at most this often.
const MAX_INFLATIONS: usize = 24;

/// More than underflow can take from any of the sums below: 2^-970.
const UNDERFLOW: f64 = f64::MIN_POSITIVE / f64::EPSILON;

/// A matrix as the `(column, entry)` pairs of each row.
pub type SparseRows<T = f64> = Vec<Vec<(usize, T)>>;

/// What a solver expects of one entry of the solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// It stays on its bound.
    Held,
    /// It stays between its bounds.
    Free,
    /// It may do either. The number is `c_i`, for which the slope of `H_i` in `w_i` is a good choice.
    Either(f64),
}

/// A solver's proposal for Krawczyk's test. The unknowns are the entries that are not held, in order.
#[derive(Clone, Copy, Debug)]
pub struct Proposal<'a> {
    /// One for each entry of the point.
    pub roles: &'a [Role],
    /// `Y`: an approximate inverse of the slopes of `G`, over the unknowns.
    pub inverse: &'a SparseRows,
    /// The radii of the unknowns to begin with. Zeros will do if the inverse is a good one.
    pub radii: &'a [f64],
}

/// Why the proof of a root has failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unproved {
    /// No box was found, or the functions have no ranges, or they are not continuous on the box.
    NoBox,
    /// The equations have a solution, but these entries may break their bounds or their signs there.
    Roles(Vec<usize>),
}

struct Test<'a> {
    problem: &'a Complementarity<'a>,
    w: &'a [f64],
    roles: &'a [Role],
    inverse: &'a SparseRows,
    /// The position in `w` of each unknown.
    unknowns: Vec<usize>,
    /// A bound on the relative rounding error of each sum of products below.
    rounding: f64,
}

impl Complementarity<'_> {
    /// Proves that a solution lies near `w`, by Krawczyk's test.
    ///
    /// The slopes are widened by [`DATA_ROUNDING`]. So a system that is singular as the user wrote it,
    /// and regular only once its decimals are rounded, does not pass.
    pub fn prove_near(&self, w: &[f64], proposal: Proposal) -> Result<Root, Unproved> {
        let Proposal { roles, inverse, radii } = proposal;
        let unknowns: Vec<usize> = (0..roles.len()).filter(|&i| roles[i] != Role::Held).collect();
        let n = unknowns.len();
        let is_well_formed = self.is_within_bounds(w)
            && [roles.len(), inverse.len(), radii.len()] == [w.len(), n, n]
            && inverse.iter().flatten().all(|&(k, entry)| k < n && entry.is_finite())
            && roles.iter().all(|role| !matches!(role, Role::Either(c) if c.is_nan() || *c <= 0.0));
        let longest_row = inverse.iter().map(Vec::len).max().unwrap_or(0);
        let rounding = (longest_row + 2) as f64 * f64::EPSILON;
        let test = Test { problem: self, w, roles, inverse, unknowns, rounding };
        let radii = is_well_formed.then(|| test.find_box(radii)).flatten();
        test.conclude(&radii.ok_or(Unproved::NoBox)?)
    }
}

impl Test<'_> {
    /// The distance of each unknown from a zero of `G`.
    fn find_box(&self, first_radii: &[f64]) -> Option<Vec<f64>> {
        let conditions = &self.problem.conditions;
        let h = conditions.value_ranges(&points(self.w))?;
        let residuals: Vec<f64> = self.unknowns.iter().map(|&i| h[i].magnitude()).collect();
        let steps = times(self.inverse, &residuals);
        let inflate = |image: &[f64]| image.iter().map(|r| INFLATION * r).collect::<Vec<f64>>();
        let mut radii: Vec<f64> =
            inflate(&steps).iter().zip(first_radii).map(|(own, first)| own.max(*first)).collect();

        // `|I - Y A| <= |I - Y M| + |Y| |A - M|` for a matrix `M` near the slopes `A`.
        let mut enclosed: Option<(Vec<f64>, SparseRows, SparseRows)> = None;
        for _ in 0..MAX_INFLATIONS {
            let holds_radii = |wide: &[f64]| radii.iter().zip(wide).all(|(r, wide)| r <= wide);
            if !enclosed.as_ref().is_some_and(|own| conditions.is_affine() || holds_radii(&own.0)) {
                let wide: Vec<f64> = radii.iter().map(|r| 4.0 * r).collect();
                let slopes = self.slopes(&wide)?;
                enclosed = Some((wide, self.contraction(&slopes), self.deviations(&slopes)));
            }
            let (_, contraction, deviations) = enclosed.as_ref()?;
            let linear = times(contraction, &radii);
            let nonlinear = times(self.inverse, &times(deviations, &radii));
            let sum = |k: usize| (steps[k] + linear[k] + nonlinear[k]) * (1.0 + self.rounding);
            let image: Vec<f64> = (0..radii.len()).map(sum).collect();
            image.iter().all(|entry| entry.is_finite()).then_some(())?;
            if image.iter().zip(&radii).all(|(image, radius)| image < radius) {
                let h = conditions.value_ranges(&self.cell(&radii))?;
                return self.unknowns.iter().all(|&i| h[i].is_continuous).then_some(image);
            }
            radii = inflate(&image);
        }
        None
    }

    /// Checks the roles on the box with these `radii`, which holds a zero of `G`.
    fn conclude(&self, radii: &[f64]) -> Result<Root, Unproved> {
        let problem = self.problem;
        let cell = self.cell(radii);
        let h = problem.conditions.value_ranges(&cell).ok_or(Unproved::NoBox)?;
        let keeps_role = |i: usize| match self.roles[i] {
            Role::Held => problem.violation(i, self.w[i], h[i]) == 0.0,
            Role::Free => cell[i].meet(problem.range(i)) == Some(cell[i]),
            Role::Either(_) => true,
        };
        let unsettled: Vec<usize> = (0..cell.len()).filter(|&i| !keeps_role(i)).collect();
        if !unsettled.is_empty() {
            return Err(Unproved::Roles(unsettled));
        }
        let mut all = vec![0.0; cell.len()];
        self.unknowns.iter().zip(radii).for_each(|(&i, &radius)| all[i] = radius);
        Ok(Root { point: self.w.to_vec(), radii: all, evidence: Evidence::Proved })
    }

    /// The points at which `G` evaluates `H`, for the unknowns within `radii` of `w`.
    fn cell(&self, radii: &[f64]) -> Vec<Interval> {
        let mut cell = points(self.w);
        for (&i, &radius) in self.unknowns.iter().zip(radii) {
            cell[i] = Interval::around(self.w[i], radius);
            if let Role::Either(_) = self.roles[i] {
                cell[i] = cell[i].meet(self.problem.range(i)).unwrap_or(Interval::UNKNOWN);
            }
        }
        cell
    }

    /// The ranges of the slopes of `H` among the unknowns, with each position once; `None` unless they
    /// are finite.
    fn slopes(&self, radii: &[f64]) -> Option<SparseRows<Interval>> {
        let mut positions = vec![None; self.w.len()];
        self.unknowns.iter().enumerate().for_each(|(k, &i)| positions[i] = Some(k));
        let mut rows = vec![Vec::new(); radii.len()];
        for (i, j, range) in self.problem.conditions.derivative_ranges(&self.cell(radii))? {
            if let (Some(row), Some(column)) = (positions[i], positions[j]) {
                rows[row].push((column, range));
            }
        }
        for row in &mut rows {
            row.sort_by_key(|term| term.0);
            row.dedup_by(|next, kept| {
                let is_repeated = next.0 == kept.0;
                if is_repeated {
                    kept.1 = kept.1 + next.1;
                }
                is_repeated
            });
        }
        rows.iter().flatten().all(|term| term.1.is_finite()).then_some(rows)
    }

    /// `|A - M|` for the midpoints `M`, plus the rounding of the data and of the product `Y M`.
    fn deviations(&self, slopes: &SparseRows<Interval>) -> SparseRows {
        let deviation = |&(j, range): &(usize, Interval)| {
            let spread = (range - Interval::point(range.middle())).magnitude();
            (j, spread + (DATA_ROUNDING + self.rounding) * range.magnitude())
        };
        slopes.iter().map(|row| row.iter().map(deviation).collect()).collect()
    }

    /// `|I - Y M|`. Where an unknown may be clamped, its column of the slopes of `G` lies between that
    /// of `H` and `c_j e_j`, so the larger result of the two bounds it.
    fn contraction(&self, slopes: &SparseRows<Interval>) -> SparseRows {
        let n = slopes.len();
        let (mut free, mut clamped) = (vec![0.0; n], vec![0.0; n]);
        let middles = |row: &Vec<(usize, Interval)>| {
            row.iter().map(|&(j, range)| (j, range.middle())).collect()
        };
        let middles: SparseRows = slopes.iter().map(middles).collect();
        let mut last_row = vec![usize::MAX; n];
        let row = |(i, row): (usize, &Vec<(usize, f64)>)| {
            for &(k, y) in row {
                clamped[k] += y;
                middles[k].iter().for_each(|&(j, middle)| free[j] += y * middle);
            }
            // The columns in which the row can have an entry, each once.
            let reached = row.iter().flat_map(|&(k, _)| middles[k].iter().map(|term| term.0));
            let all = [i].into_iter().chain(row.iter().map(|term| term.0)).chain(reached);
            let columns = all.filter(|&j| std::mem::replace(&mut last_row[j], i) != i).take(n);
            let entry = |j: usize| {
                let identity = f64::from(i == j);
                let if_free = (identity - std::mem::take(&mut free[j])).abs();
                let y = std::mem::take(&mut clamped[j]);
                let Role::Either(c) = self.roles[self.unknowns[j]] else { return (j, if_free) };
                let if_clamped = (identity - c * y).abs() + self.rounding * (c * y).abs();
                // This comparison keeps a NaN, which `max` would drop.
                (j, if if_clamped > if_free { if_clamped } else { if_free })
            };
            columns.map(entry).collect()
        };
        self.inverse.iter().enumerate().map(row).collect()
    }
}

/// An upper bound on `|matrix| * x`, for `x >= 0`.
fn times(matrix: &SparseRows, x: &[f64]) -> Vec<f64> {
    let product = |row: &Vec<(usize, f64)>| {
        let sum: f64 = row.iter().map(|&(j, entry)| entry.abs() * x[j]).sum();
        sum * (1.0 + (row.len() + 2) as f64 * f64::EPSILON) + UNDERFLOW
    };
    matrix.iter().map(product).collect()
}
