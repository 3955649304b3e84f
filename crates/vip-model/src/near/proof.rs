//! Proposals for Krawczyk's test: which entries stay on their bounds, and an inverse of the others' slopes.

use super::correction::{ROUNDING, equilibrate, term_sizes};
use super::system::System;
use ndarray::Array1;
use pcmp_model::linalg::{Factors, Sparse, max_norm};
use pcmp_model::pcmp_check::{Proposal, Role, Root, SparseRows, Unproved};
use pcmp_model::{Interval, Run};

/// A full inverse is formed for at most this many unknowns, and while their number times that of the
/// slopes is below the second limit. The test then takes a fraction of a second.
const MAX_UNKNOWNS: usize = 1000;
const MAX_PRODUCTS: usize = 50_000_000;

/// The roles are revised at most this often.
const MAX_REVISIONS: usize = 3;

/// The slopes of `H` near a point, and how large each condition is there.
struct Local {
    slopes: Sparse,
    /// The sizes of each condition's terms.
    sizes: Array1<f64>,
    /// A bound on each `|H_i|`.
    residuals: Array1<f64>,
}

/// The part of [`Local`] that belongs to the entries that are not held.
struct Unknowns {
    /// Their positions in `w`.
    positions: Vec<usize>,
    slopes: Sparse,
    /// `factors[i] * slopes[i, j] * units[j]` is at most 1.
    factors: Array1<f64>,
    units: Array1<f64>,
}

/// A proof that a solution lies near `w`, if the system has ranges and is regular there.
pub(super) fn prove(system: &System, w: &Array1<f64>, run: &Run) -> Option<Root> {
    let checked = system.checked();
    let local = Local::at(system, w)?;
    let is_on_bound = |i: usize| w[i] == checked.lower[i] || w[i] == checked.upper[i];
    let mut roles: Vec<Role> =
        (0..w.len()).map(|i| if is_on_bound(i) { Role::Held } else { Role::Free }).collect();
    for _ in 0..=MAX_REVISIONS {
        let unknowns = local.among(&roles);
        let n = unknowns.positions.len();
        let is_small = n <= MAX_UNKNOWNS && n * unknowns.slopes.entries().len() <= MAX_PRODUCTS;
        let (inverse, radii) = match is_small {
            true => (unknowns.full_inverse(&mut roles, run)?, vec![0.0; n]),
            false => unknowns.diagonal_inverse(&local, &mut roles, run)?,
        };
        let proposal = Proposal { roles: &roles, inverse: &inverse, radii: &radii };
        match checked.prove_near(&w.to_vec(), proposal) {
            Ok(root) => return Some(root),
            Err(Unproved::NoBox) => return None,
            // The next inverse comes with a better slope than this one.
            Err(Unproved::Roles(open)) => open.iter().for_each(|&i| roles[i] = Role::Either(1.0)),
        }
    }
    None
}

impl Local {
    /// The slopes are the midpoints of their ranges within rounding of `w`, so a kink gets the mean of
    /// both sides.
    fn at(system: &System, w: &Array1<f64>) -> Option<Self> {
        let conditions = system.checked().conditions;
        let around = |share: f64| -> Vec<Interval> {
            w.iter().map(|&entry| Interval::around(entry, share * entry.abs())).collect()
        };
        let ranges = conditions.derivative_ranges(&around(ROUNDING))?.into_iter();
        let finite = ranges.filter(|entry| entry.2.is_finite());
        let middles = finite.map(|(i, j, range)| (i, j, range.middle())).collect();
        let slopes = Sparse::from_entries(w.len(), middles)?;
        let values = conditions.value_ranges(&around(0.0))?;
        let residuals = values.into_iter().map(Interval::magnitude).collect();
        Some(Self { sizes: term_sizes(&slopes, w), slopes, residuals })
    }

    fn among(&self, roles: &[Role]) -> Unknowns {
        let positions: Vec<usize> = (0..roles.len()).filter(|&i| roles[i] != Role::Held).collect();
        let slopes = self.slopes.among(&positions);
        let sizes = positions.iter().map(|&i| self.sizes[i]).collect();
        let (factors, units) = equilibrate(&slopes, &sizes);
        let factors = factors.mapv(|factor| if factor > 0.0 { factor } else { 1.0 });
        Unknowns { positions, slopes, factors, units }
    }
}

impl Unknowns {
    /// The inverse of the slopes. It also sets the number `c` of each entry whose role is open.
    ///
    /// The column of such an entry is either that of `H` or `c e_j`, so their mean is inverted. The test
    /// is easiest if `c` equals the entry's Schur complement `s`, which follows from `Y_jj = 2 / (s + c)`.
    fn full_inverse(&self, roles: &mut [Role], run: &Run) -> Option<SparseRows> {
        let n = self.positions.len();
        if n == 0 {
            return Some(Vec::new());
        }
        let is_open = |&k: &usize| matches!(roles[self.positions[k]], Role::Either(_));
        let open: Vec<usize> = (0..n).filter(is_open).collect();
        let mut clamped_slopes = vec![None; n];
        open.iter().for_each(|&k| clamped_slopes[k] = Some(1.0));
        let column = |factors: &Factors, k: usize| {
            let unit = Array1::from_shape_fn(n, |i| f64::from(i == k));
            run.interruption().is_none().then(|| factors.solve(unit.view()))?
        };
        if !open.is_empty() {
            let factors = self.scaled_mean(&clamped_slopes).into_factors(run)?;
            for k in open {
                let complement = 2.0 / column(&factors, k)?[k] - 1.0;
                let c = if complement > 0.0 { complement } else { 1.0 };
                clamped_slopes[k] = Some(c);
                roles[self.positions[k]] = Role::Either(c / (self.factors[k] * self.units[k]));
            }
        }
        let factors = self.scaled_mean(&clamped_slopes).into_factors(run)?;
        // The test fails on a system that magnifies the rounding of its slopes beyond 1.
        let generic = Array1::from_shape_fn(n, |i| (i as f64 + 1.0).sin());
        (ROUNDING * max_norm(factors.solve(generic.view())?.view()) < 1.0).then_some(())?;
        let mut inverse = vec![Vec::new(); n];
        for k in 0..n {
            for (i, entry) in column(&factors, k)?.into_iter().enumerate() {
                if entry != 0.0 {
                    inverse[i].push((k, self.units[i] * entry * self.factors[k]));
                }
            }
        }
        Some(inverse)
    }

    /// The equilibrated slopes, with each column that has a `c` replaced by its mean with `c e_j`.
    fn scaled_mean(&self, clamped_slopes: &[Option<f64>]) -> Sparse {
        let share = |j: usize| if clamped_slopes[j].is_some() { 0.5 } else { 1.0 };
        let mut matrix =
            self.slopes.map(|i, j, slope| share(j) * self.factors[i] * slope * self.units[j]);
        for (k, c) in clamped_slopes.iter().enumerate() {
            c.iter().for_each(|c| matrix.add(k, k, 0.5 * c));
        }
        matrix
    }

    /// The inverse of the diagonal alone, and radii to go with it. These pass the test if the slopes `A`
    /// form an H-matrix, as those of diffusion do: the radii solve `|a_ii| r_i - Σ |a_ij| r_j = 2 |H_i|`.
    fn diagonal_inverse(
        &self,
        local: &Local,
        roles: &mut [Role],
        run: &Run,
    ) -> Option<(SparseRows, Vec<f64>)> {
        let mut diagonal = vec![0.0; self.positions.len()];
        let on_diagonal = self.slopes.entries().iter().filter(|entry| entry.0 == entry.1);
        on_diagonal.for_each(|&(k, _, slope)| diagonal[k] += slope);
        diagonal.iter().all(|slope| slope.is_normal()).then_some(())?;
        // The diagonal is lessened by more than the test adds to the slopes for their rounding.
        let comparison = self.slopes.map(|i, j, slope| match i == j {
            true => (1.0 - 4.0 * ROUNDING) * slope * diagonal[i].signum(),
            false => -slope.abs(),
        });
        let floor = f64::MIN_POSITIVE.sqrt();
        let residual =
            |&i: &usize| 2.0 * local.residuals[i] + f64::EPSILON * local.sizes[i] + floor;
        let residuals: Array1<f64> = self.positions.iter().map(residual).collect();
        let radii = comparison.into_factors(run)?.solve(residuals.view())?;
        for (&i, &slope) in self.positions.iter().zip(&diagonal) {
            if let Role::Either(c) = &mut roles[i] {
                *c = slope.abs();
            }
        }
        let inverse = diagonal.iter().enumerate().map(|(k, slope)| vec![(k, 1.0 / slope)]);
        radii.iter().all(|&radius| radius > 0.0).then(|| (inverse.collect(), radii.to_vec()))
    }
}
