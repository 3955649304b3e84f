//! A linear function maximized over a ball, cut by a few planes.
//!
//! On the unit ball, the greatest value of `d'y` is `|d|`. So any multipliers `λ` of the limits `a_k'y <= b_k` give the bound
//! `|c - Σ λ_k a_k| + Σ λ_k b_k`. The best value of one multiplier has a closed form, and they are set in turn.

use super::oracle::Limits;
use pcmp_model::scaled::SparseScaled;

/// Multipliers are brought in one at a time, up to this many. All are then set in turn, up to so many times.
const MAX_MULTIPLIERS: usize = 12;
const MAX_SWEEPS: usize = 30;

/// A limit that the point misses by less than this is met. Sums are within `[-1, 1]`.
const MET: f64 = 1e-12;

/// The set `z = center + radii * y` with `|y| <= 1`.
pub(super) struct Ball {
    center: Vec<f64>,
    /// They are rounded up.
    radii: Vec<f64>,
    /// Up to this `|y|`, a point is in the domain despite rounding.
    inner: f64,
}

/// A sum of variables with its range and its multiplier, which is positive at the upper end.
struct Limit {
    terms: Vec<(usize, f64)>,
    range: (f64, f64),
    multiplier: f64,
}

impl Ball {
    /// `None` unless the only curved constraint is a sum of squares of all variables that are not fixed.
    pub(super) fn new(scaled: &SparseScaled) -> Option<Self> {
        let [g] = &scaled.curved[..] else { return None };
        let n = scaled.bounds.lower.len();
        let (mut squares, mut center) = (vec![0.0; n], vec![0.0; n]);
        g.quadratic.iter().try_for_each(|&(i, j, a)| (i == j).then(|| squares[j] = a))?;
        (0..n).all(|j| squares[j] > 0.0 || scaled.frame.scale()[j] == 0.0).then_some(())?;
        g.linear.iter().for_each(|&(j, a)| center[j] = -0.5 * a / squares[j]);
        let lift: f64 = squares.iter().zip(&center).map(|(a, c)| a * c * c).sum();
        // Rounding of the centre changes the function by a few ε of its terms, as does that of this sum.
        let margin =
            scaled.curved_margins[0] + (n + 8) as f64 * f64::EPSILON * (lift + g.magnitude());
        let depth = Some(lift - g.constant).filter(|&depth| depth > 2.0 * margin)?;
        let radius = |&a: &f64| if a > 0.0 { ((depth + margin) / a).sqrt() } else { 0.0 };
        Some(Self {
            center,
            radii: squares.iter().map(radius).collect(),
            inner: 1.0 - 2.0 * margin / depth,
        })
    }

    /// A bound on `costs'z` within the `limits`, or `None` if no point meets them. It sets `point` if the bound is attained.
    pub(super) fn maximize(
        &self,
        costs: &[f64],
        limits: &Limits,
        point: &mut Vec<f64>,
        work: &mut u64,
    ) -> Option<f64> {
        let mut active: Vec<Limit> = Vec::new();
        let mut direction: Vec<f64> =
            costs.iter().zip(&self.radii).map(|(cost, radius)| cost * radius).collect();
        let n_terms = costs.len() + limits.sums.iter().map(|sum| sum.0.len()).sum::<usize>();
        let mut is_settled = true;
        loop {
            *work += 6 * n_terms as u64;
            let length = norm(&direction);
            let z: Vec<f64> = (0..costs.len())
                .map(|j| self.center[j] + self.radii[j] * self.inner * direction[j] / length)
                .collect();
            let Some(limit) = most_violated(&z, limits) else {
                point.extend(z.iter().filter(|_| is_settled && length > 0.0));
                break;
            };
            if !is_settled || active.len() == MAX_MULTIPLIERS {
                break;
            }
            active.push(limit);
            is_settled = (0..MAX_SWEEPS).any(|_| {
                *work += 20 * (active.len() * costs.len()) as u64;
                let changes =
                    active.iter_mut().rev().map(|limit| self.adjust(limit, &mut direction));
                changes.fold(0.0, f64::max) <= MET * norm(&direction)
            });
        }
        let zeros = vec![0.0; costs.len()];
        (self.bound(&zeros, &active) >= 0.0).then(|| self.bound(costs, &active))
    }

    /// Gives the `limit` its best multiplier, and returns how far that moves the `direction`.
    fn adjust(&self, limit: &mut Limit, direction: &mut [f64]) -> f64 {
        let normal = || limit.terms.iter().map(|&(j, a)| (j, a * self.radii[j]));
        let length = normal().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let middle: f64 = limit.terms.iter().map(|&(j, a)| a * self.center[j]).sum();
        normal().for_each(|(j, a)| direction[j] += limit.multiplier * a);
        let along = normal().map(|(j, a)| a * direction[j]).sum::<f64>() / length;
        let total = norm(direction);
        let [lower, upper] = [limit.range.0, limit.range.1].map(|end| (end - middle) / length);
        // The cosine of the angle between the normal and the point, which the limit confines.
        let cosine = (along / total).max(lower).min(upper).clamp(MET - 1.0, 1.0 - MET);
        let across = ((total - along) * (total + along)).max(0.0).sqrt();
        let is_free = (lower..=upper).contains(&(along / total));
        let multiplier = (along - cosine * across / (1.0 - cosine * cosine).sqrt()) / length;
        let multiplier = if is_free || !multiplier.is_finite() { 0.0 } else { multiplier };
        normal().for_each(|(j, a)| direction[j] -= multiplier * a);
        (multiplier - std::mem::replace(&mut limit.multiplier, multiplier)).abs() * length
    }

    /// The bound of these multipliers, computed anew and rounded up.
    fn bound(&self, costs: &[f64], active: &[Limit]) -> f64 {
        let mut slopes = costs.to_vec();
        let (mut bound, mut size) = (0.0, costs.iter().map(|cost| cost.abs()).sum::<f64>());
        for Limit { terms, range, multiplier } in
            active.iter().filter(|limit| limit.multiplier != 0.0)
        {
            let end = if *multiplier > 0.0 { range.1 } else { range.0 };
            terms.iter().for_each(|&(j, a)| slopes[j] -= multiplier * a);
            bound += multiplier * end;
            size += multiplier.abs() * terms.iter().fold(end.abs(), |sum, term| sum + term.1.abs());
        }
        let reach =
            self.center.iter().zip(&self.radii).fold(1.0, |most, (c, r)| (c.abs() + r).max(most));
        bound += slopes.iter().zip(&self.center).map(|(slope, center)| slope * center).sum::<f64>();
        slopes.iter_mut().zip(&self.radii).for_each(|(slope, radius)| *slope *= radius);
        bound
            + norm(&slopes)
            + (costs.len() + active.len() + 8) as f64 * f64::EPSILON * size * reach
    }
}

fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

fn most_violated(z: &[f64], limits: &Limits) -> Option<Limit> {
    let excess = |value: f64, (lower, upper): (f64, f64)| (lower - value).max(value - upper);
    let of_variables = (0..z.len()).map(|j| excess(z[j], limits.variables.get(j)));
    let of_sums = limits
        .sums
        .iter()
        .map(|&(terms, range)| excess(terms.iter().map(|&(j, a)| a * z[j]).sum(), range));
    let violated = of_variables.chain(of_sums).enumerate().filter(|entry| entry.1 > MET);
    let (k, _) = violated.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (terms, range) = match k.checked_sub(z.len()) {
        Some(k) => (limits.sums[k].0.to_vec(), limits.sums[k].1),
        None => (vec![(k, 1.0)], limits.variables.get(k)),
    };
    Some(Limit { terms, range, multiplier: 0.0 })
}
