//! The active cone at a vertex of a polytope, and the cut through it.

use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::linalg;
use pcmp_model::scaled::{Halfspace, Quadratic};

/// A constraint this close to an LP's point is active there.
pub(crate) const ACTIVE: f64 = 1e-6;

/// A unit normal with less than this outside the span of the others depends on them.
const INDEPENDENT: f64 = 1e-6;

/// A cut is drawn back by this share of its depth, which covers the rounding in its cone.
const SAFETY: f64 = 1e-6;

/// Edges longer than this mean faces so nearly dependent that the apex has too few digits.
const LONGEST_EDGE: f64 = 1e6;

/// `n` independent constraints of a polytope that meet at a vertex. The cone that they bound holds
/// the polytope, whichever are chosen at a degenerate vertex.
pub(crate) struct Cone<'a> {
    faces: Vec<&'a Halfspace>,
    pub(crate) apex: Array1<f64>,
    /// `-[P(u)]⁻¹`: along column `i`, the slack of face `i` grows at rate 1 and no other changes.
    edges: Array2<f64>,
}

impl<'a> Cone<'a> {
    /// Walks from `point` within its face of the bounded polytope `constraints`, whose normals are
    /// unit vectors, to a vertex, in a way that does not lower `guide`. `None` if that is singular.
    pub(crate) fn at_vertex(
        constraints: &'a [Halfspace],
        point: ArrayView1<f64>,
        guide: &Quadratic,
    ) -> Option<Self> {
        let n = point.len();
        let mut z = point.to_owned();
        let mut span = Span::default();
        let mut faces = Vec::new();
        let mut active: Vec<&Halfspace> =
            constraints.iter().filter(|c| c.excess(point) >= -ACTIVE).collect();
        // Gram-Schmidt with pivoting reveals the rank, and picks the best conditioned faces.
        while let Some((k, rest)) = span.farthest(active.iter().map(|face| face.normal.clone())) {
            faces.push(active.swap_remove(k));
            span.0.push(rest);
        }
        while faces.len() < n {
            let gradient = guide.gradient(z.view());
            let axes = || (0..n).map(|j| Array1::from_shape_fn(n, |k| f64::from(j == k)));
            let uphill = Halfspace { normal: gradient, offset: 0.0 }.normalized().map(|h| h.normal);
            let (_, direction) =
                span.farthest(uphill.into_iter()).or_else(|| span.farthest(axes()))?;
            let (step, face) = (constraints.iter())
                .map(|face| (face.normal.dot(&direction), face))
                .filter(|&(rate, _)| rate > INDEPENDENT)
                .map(|(rate, face)| (-face.excess(z.view()).min(0.0) / rate, face))
                .min_by(|a, b| a.0.total_cmp(&b.0))?;
            z.scaled_add(step, &direction);
            span.0.push(span.farthest([face.normal.clone()].into_iter())?.1);
            faces.push(face);
        }
        let matrix = Array2::from_shape_fn((n, n), |(i, j)| faces[i].normal[j]);
        let inverse = linalg::inverse(matrix.view())
            .filter(|inverse| inverse.iter().all(|entry| entry.abs() < LONGEST_EDGE))?;
        let apex = inverse.dot(&faces.iter().map(|face| face.offset).collect::<Array1<f64>>());
        Some(Self { faces, apex, edges: -inverse })
    }

    /// The cut through the points `y_i` where the edges leave `{piece <= level}`, which must hold
    /// the apex. What it removes is their convex hull with the apex, and so within that level set.
    ///
    /// Relative to the apex, `Y'd = e` has the closed solution `sum_i slack_i / α_i >= 1`. An edge
    /// that never leaves the level set has `α_i = ∞`.
    pub(crate) fn cut(&self, piece: &Quadratic, level: f64) -> Option<Halfspace> {
        let mut cut = Halfspace { normal: Array1::zeros(self.apex.len()), offset: SAFETY - 1.0 };
        for (face, edge) in self.faces.iter().zip(self.edges.columns()) {
            let alpha = piece.exit_step(self.apex.view(), edge, level);
            if alpha * linalg::norm(edge) < ACTIVE {
                return None;
            }
            cut.normal.scaled_add(1.0 / alpha, &face.normal);
            cut.offset += face.offset / alpha;
        }
        cut.normalized()
    }
}

/// An orthonormal basis.
#[derive(Default)]
struct Span(Vec<Array1<f64>>);

impl Span {
    /// The position of the unit vector that sticks out most, and the direction in which it does.
    fn farthest(&self, vectors: impl Iterator<Item = Array1<f64>>) -> Option<(usize, Array1<f64>)> {
        let rests = vectors.map(|mut rest| {
            // The second pass restores the orthogonality that cancellation loses.
            for axis in self.0.iter().chain(&self.0) {
                let along = axis.dot(&rest);
                rest.scaled_add(-along, axis);
            }
            (linalg::norm(rest.view()), rest)
        });
        let (k, (length, rest)) = rests.enumerate().max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        (length > 0.5 * INDEPENDENT).then(|| (k, rest / length))
    }
}
