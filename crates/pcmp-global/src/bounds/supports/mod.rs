//! One indefinite piece on a simplex: the standard quadratic program.
//!
//! The *support* of a point is the set of vertices that have weight in it. The supports on which the piece is strictly
//! concave are listed as [faces](super::faces), and each is solved. Two vertices are *compatible* if it is strictly concave
//! on their edge, so a support is a clique of that graph, and has at most one vertex of each colour.
//!
//! With the greatest entry `p` of the matrix and the depths `d_i = p - P_ii`, the piece is at most `p - Σ d_i x_i²`, and so at
//! most `p - 1 / Σ (1 / d_i)` over the support. For the form of Motzkin and Straus this is the colouring bound on cliques.

mod listing;
mod simplex;

use super::faces::{Candidate, Face};
use super::{Bound, Coordinates, Examiner};
use listing::Listing;
use pcmp_model::Run;
use pcmp_model::scaled::SparseScaled;
use simplex::Simplex;

/// The matrix is dense.
const MAX_VERTICES: usize = 2_000;

/// A support of this many vertices has too many subsets to list, unless the bound prunes them. One of the second size has
/// too many in any case.
const MAX_SUPPORT: usize = 14;
const MAX_PRUNED_SUPPORT: usize = 400;

pub(crate) struct Supports {
    simplex: Simplex,
    /// One for each vertex, which is 1 if that is in the support and 0 if not.
    coordinates: Coordinates,
    /// The vertices, those first that are compatible with most others.
    order: Vec<usize>,
    /// For each vertex, a bit for each other one.
    compatible: Vec<Vec<u64>>,
    /// The `p` and the `1 / d_i` of the bound.
    top: f64,
    weights: Vec<f64>,
    least_pivot: f64,
    margin: f64,
}

impl Supports {
    /// For one piece on a finite box with rows. `None` unless that is a simplex, and the piece is not mostly concave on it.
    pub(crate) fn new(scaled: &SparseScaled) -> Option<Self> {
        let simplex = Simplex::of(scaled, MAX_VERTICES)?;
        let matrix = &simplex.matrix;
        let n = matrix.len();
        let largest = matrix.iter().flatten().fold(0.0, |most, entry| entry.abs().max(most));
        // An edge's curvature takes four entries, and a Cholesky factor is exact for ones that are off by `n ε` of that.
        let least_pivot = simplex.margin / n as f64 + (16 * n) as f64 * f64::EPSILON * largest;
        let is_compatible =
            |i: usize, j: usize| 2.0 * matrix[i][j] - matrix[i][i] - matrix[j][j] > least_pivot;
        let mut compatible = vec![vec![0_u64; n.div_ceil(64)]; n];
        let mut top = f64::NEG_INFINITY;
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            compatible[i][j / 64] |= u64::from(is_compatible(i.min(j), i.max(j))) << (j % 64);
            top = top.max(matrix[i][j]);
        }
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by_key(|&i| {
            std::cmp::Reverse(compatible[i].iter().map(|bits| bits.count_ones()).sum::<u32>())
        });
        let coordinates = Coordinates {
            variables: Vec::new(),
            directions: simplex.moves.iter().map(|&own| vec![own]).collect(),
            root: (0..n).map(|_| (0.0, 1.0)).collect(),
        };
        let weights = (0..n).map(|i| 1.0 / (top - matrix[i][i])).collect();
        let margin = simplex.margin + (2 * n) as f64 * least_pivot;
        let supports =
            Self { simplex, coordinates, order, compatible, top, weights, least_pivot, margin };
        supports.has_few_faces().then_some(supports)
    }

    fn are_compatible(&self, i: usize, j: usize) -> bool {
        self.compatible[i][j / 64] >> (j % 64) & 1 == 1
    }

    /// Vertex `index` as a step from the vertex `base`.
    fn candidate(&self, base: usize, index: usize) -> Candidate {
        let matrix = &self.simplex.matrix;
        Candidate {
            index,
            pivot: self.curvature(base, index, index),
            slope: matrix[base][index] - matrix[base][base],
        }
    }

    /// The negated Hessian's entry for the steps from `base` toward two vertices, halved.
    fn curvature(&self, base: usize, i: usize, j: usize) -> f64 {
        let matrix = &self.simplex.matrix;
        (matrix[base][j] - matrix[base][base]) - (matrix[i][j] - matrix[i][base])
    }

    /// Grows one support greedily. It may be large only if the bound is close to its maximum, as it is for a clique.
    fn has_few_faces(&self) -> bool {
        let base = self.order[0];
        let mut face = Face::new(self.order.len(), self.least_pivot);
        let all = self.order[1..].iter().rev().map(|&j| self.candidate(base, j));
        let mut candidates: Vec<Candidate> = all.filter(|own| face.admits(own)).collect();
        let mut weight = self.weights[base];
        while let Some(member) = candidates.pop() {
            if face.len() == MAX_PRUNED_SUPPORT {
                return false;
            }
            weight += self.weights[member.index];
            candidates = face
                .push(member, candidates.into_iter(), |j| self.curvature(base, member.index, j));
        }
        let depth = self.top - self.simplex.matrix[base][base] - face.gain();
        face.len() < MAX_SUPPORT || (0.0..=2.0).contains(&(depth * weight))
    }
}

impl Bound for Supports {
    fn coordinates(&self) -> &Coordinates {
        &self.coordinates
    }

    fn examiner<'a>(&'a self, _: &'a Run) -> Box<dyn Examiner + 'a> {
        Box::new(Listing::new(self))
    }
}
