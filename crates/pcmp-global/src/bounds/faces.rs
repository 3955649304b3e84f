//! The faces of a box or a simplex on which a quadratic function is strictly concave.
//!
//! Some maximum lies inside such a face: elsewhere a line on which the function is convex leads to a smaller face without
//! loss. A face is a set of variables. Its subsets are such faces too, so all are found by adding one variable at a time to a
//! Cholesky factor.

use crate::simd::dot;

/// A variable that can join the face. The function changes by `2 slope * step - pivot * step²` with its step, if the
/// face's own variables follow so that they stay at their best.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) index: usize,
    pub(super) pivot: f64,
    pub(super) slope: f64,
}

/// One face, for the function `2g's - s'Hs` of the steps `s` from a corner.
pub(super) struct Face {
    members: Vec<Candidate>,
    /// For each variable, its row of the factor of `H` in the members' columns.
    rows: Vec<Vec<f64>>,
    /// A lesser pivot counts as zero. That loses at most as much for each variable, if steps are at most 1.
    least_pivot: f64,
    pub(super) work: u64,
}

impl Face {
    /// A corner, among `n` variables.
    pub(super) fn new(n: usize, least_pivot: f64) -> Self {
        Self { members: Vec::new(), rows: vec![Vec::new(); n], least_pivot, work: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    /// Whether the face stays strictly concave with it.
    pub(super) fn admits(&self, candidate: &Candidate) -> bool {
        candidate.pivot > self.least_pivot
    }

    /// Adds `member`, and returns those of the `others` that can still join. `entry(j)` is that of `H` for it and variable `j`.
    pub(super) fn push(
        &mut self,
        member: Candidate,
        others: impl Iterator<Item = Candidate>,
        entry: impl Fn(usize) -> f64,
    ) -> Vec<Candidate> {
        let depth = self.members.len();
        self.members.push(member);
        let own = std::mem::take(&mut self.rows[member.index]);
        let inverse = 1.0 / member.pivot.sqrt();
        let mut kept = Vec::with_capacity(others.size_hint().1.unwrap_or(0));
        for Candidate { index, pivot, slope } in others {
            let row = &mut self.rows[index];
            row.truncate(depth);
            let factor = (entry(index) - dot(row, &own)) * inverse;
            row.push(factor);
            let next = Candidate {
                index,
                pivot: pivot - factor * factor,
                slope: slope - factor * member.slope * inverse,
            };
            kept.extend(Some(next).filter(|next| self.admits(next)));
            self.work += 50 + 2 * depth as u64;
        }
        self.rows[member.index] = own;
        self.work += 300;
        kept
    }

    pub(super) fn pop(&mut self) {
        self.members.pop();
    }

    /// The maximum on the face's affine hull, over the value at the corner.
    pub(super) fn gain(&self) -> f64 {
        self.members.iter().map(Candidate::gain).sum()
    }

    /// The steps of the members to that maximum.
    pub(super) fn steps(&mut self) -> Vec<(usize, f64)> {
        let mut steps: Vec<(usize, f64)> =
            self.members.iter().map(|own| (own.index, own.slope / own.pivot.sqrt())).collect();
        for (k, member) in self.members.iter().enumerate().rev() {
            let step = steps[k].1 / member.pivot.sqrt();
            steps[k].1 = step;
            steps[..k]
                .iter_mut()
                .zip(&self.rows[member.index])
                .for_each(|(own, factor)| own.1 -= factor * step);
        }
        self.work += (200 + self.len() * (100 + 3 * self.len())) as u64;
        steps
    }
}

impl Candidate {
    /// What it adds to the face's maximum.
    pub(super) fn gain(&self) -> f64 {
        self.slope * self.slope / self.pivot
    }
}
