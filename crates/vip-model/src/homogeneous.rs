//! Models in which only the ratios of some variables matter, as those of prices do.
//!
//! Their solutions form rays, and methods drift toward the tip, where the residual vanishes for no
//! good reason. So the sum of these variables is held at that of the start.

use crate::units::variables_of;
use crate::{Candidate, Problem, Search};
use ndarray::Array1;
use pcmp_model::linalg::{Regularized, Sparse};

/// Elasticities that differ by less than this are equal. Differences give about seven digits.
const FLAT: f64 = 1e-4;

/// Doubling the prices must multiply each component by a power of two, to this precision.
const PRECISION: f64 = 1e-9;

/// Variables that can be multiplied by any positive number together, and the sum that they keep.
pub(crate) struct Prices {
    pub(crate) variables: Vec<usize>,
    total: f64,
}

impl Prices {
    /// Finds them at two seeded points near the start.
    pub(crate) fn of(search: &Search) -> Option<Self> {
        let is_candidate = candidates(search.problem());
        if !is_candidate.contains(&true) {
            return None;
        }
        let mut random = fastrand::Rng::with_seed(0);
        let points = [(); 2].map(|()| generic_point(search, &mut random));
        let values = [search.value(points[0].view())?, search.value(points[1].view())?];

        // By Euler's theorem, a component's elasticities by the prices have the same sum everywhere.
        let mut changes = Sparse::new(is_candidate.len());
        let mut has_effect = vec![false; is_candidate.len()];
        for ((x, value), sign) in points.iter().zip(&values).zip([1.0, -1.0]) {
            for &(i, j, slope) in search.jacobian(x.view()).entries() {
                has_effect[j] = true;
                if is_candidate[j] && value[i] != 0.0 {
                    changes.add(i, j, sign * slope * x[j] / value[i]);
                }
            }
        }
        let mut sizes = vec![0.0_f64; is_candidate.len()];
        changes.entries().iter().for_each(|&(i, _, entry)| sizes[i] = sizes[i].max(entry.abs()));
        let changes = changes.map(|i, _, entry| entry / sizes[i]);
        let all: Array1<f64> = is_candidate.iter().map(|&is| f64::from(is)).collect();
        let excess = Regularized::new(&changes, FLAT, search.run())?
            .solve(changes.times(all.view()).view())?;
        let powers = all - excess;
        let variables: Vec<usize> =
            (0..powers.len()).filter(|&j| has_effect[j] && powers[j] > 0.5).collect();

        let start = search.problem().start().map(|start| sum_of(&variables, &start.to_owned()));
        let total = start.filter(|&total| total > 0.0).unwrap_or(variables.len() as f64);
        let prices = Self { variables, total };
        let growth =
            |k: usize| Some(search.value(prices.scaled(&points[k], 2.0).view())? / &values[k]);
        let (first, second) = (growth(0)?, growth(1)?);
        let is_power = |(a, b): (&f64, &f64)| {
            let power = a.log2().round().exp2();
            (a.is_nan() && b.is_nan())
                || [a, b].iter().all(|x| (*x / power - 1.0).abs() <= PRECISION)
        };
        (prices.variables.len() > 1 && first.iter().zip(&second).all(is_power)).then_some(prices)
    }

    fn scaled(&self, x: &Array1<f64>, factor: f64) -> Array1<f64> {
        let mut scaled = x.clone();
        self.variables.iter().for_each(|&j| scaled[j] *= factor);
        scaled
    }

    /// The solution on the ray of `found` that has the start's scale.
    pub(crate) fn restore(&self, search: &Search, found: &Candidate) -> Option<Candidate> {
        let x = self.scaled(&found.x, self.total / sum_of(&self.variables, &found.x));
        let w = search.kkt().join(x.view(), &found.multipliers);
        x.iter().all(|entry| entry.is_finite()).then(|| search.confirm(&w, found.method))?
    }

    /// The problem with the prices' sum as one more row. By Walras's law its multiplier is zero.
    pub(crate) fn normalized(&self, search: &Search) -> Option<Problem> {
        let given = search.problem();
        let mut domain = given.domain().clone();
        let terms = self.variables.iter().map(|&j| (j, 1.0));
        domain.add_sparse_row(terms, self.total, self.total).ok()?;
        let mut start = search.first_x();
        if sum_of(&self.variables, &start) == 0.0 {
            self.variables.iter().for_each(|&j| start[j] = 1.0);
        }
        let problem = Problem::from_shared(given.shared_operator(), domain).ok()?;
        problem.with_sense(given.sense()).with_start(start).ok()
    }
}

fn sum_of(variables: &[usize], x: &Array1<f64>) -> f64 {
    variables.iter().map(|&j| x[j].abs()).sum()
}

/// Whether scaling each variable keeps the domain: it has no bound but 0, and is in no constraint.
/// In an affine operator it must not stand beside a constant either.
fn candidates(problem: &Problem) -> Vec<bool> {
    let domain = problem.domain();
    let is_cone = |j: usize| {
        let lower = domain.lower()[j];
        (lower == 0.0 || lower.is_infinite()) && domain.upper()[j].is_infinite()
    };
    let mut is_candidate: Vec<bool> = (0..domain.dimension()).map(is_cone).collect();
    let in_rows = domain.rows().iter().flat_map(|row| row.terms().iter().map(|term| term.0));
    for j in in_rows.chain(domain.curved().iter().flat_map(variables_of)) {
        is_candidate[j] = false;
    }
    if let Some(affine) = problem.as_affine() {
        let beside_constants =
            affine.matrix().entries().iter().filter(|entry| affine.offset()[entry.0] != 0.0);
        beside_constants.for_each(|&(_, j, _)| is_candidate[j] = false);
    }
    is_candidate
}

fn generic_point(search: &Search, random: &mut fastrand::Rng) -> Array1<f64> {
    let x = search.first_x().mapv(|x| (0.5 + random.f64()) * if x == 0.0 { 1.0 } else { x });
    search.x_of(&search.kkt().extend(x.view())).to_owned()
}
