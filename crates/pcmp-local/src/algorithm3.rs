//! Algorithm 3 of the report, with its multiresolution scheme.

use crate::{Climb, LocalSearch, Point};
use ndarray::Array1;
use pcmp_model::scaled::{Halfspace, Quadratic};
use pcmp_model::{Run, linalg};

/// Each step gains about `ε`, so a resolution that takes this many is tailing off.
const MAX_STEPS_PER_RESOLUTION: usize = 12;

/// A gradient below this share of the piece's variation is null. A QP places a minimizer to
/// about the square root of its tolerance.
const NULL_GRADIENT: f64 = 1e-4;

/// Dividing by ten is inexact, so the last resolution may fall just short of the finest.
const REACHED: f64 = 0.999;

/// A piece this close to the objective, relative to its size, is active.
const ACTIVE: f64 = 1e-9;

/// One piece of `M'` at the current point.
struct Member {
    gradient: Array1<f64>,
    /// Its side of the polytope `P`: on it, the piece is at least `F(x)`.
    side: Option<Halfspace>,
}

impl LocalSearch<'_> {
    /// Algorithm 3 as written. It ends near a point that no first-order step improves, or at once
    /// at a non-regular one.
    pub fn algorithm3(&self, start: Point) -> Climb {
        let mut climb = Climb::from(start);
        if self.pieces.is_empty() {
            return climb;
        }
        let mut epsilon = self.settings.coarsest;
        while epsilon >= REACHED * self.settings.finest {
            for _ in 0..MAX_STEPS_PER_RESOLUTION {
                if self.run.stop().is_some() {
                    return climb;
                }
                if !self.is_regular(climb.top()) {
                    climb.is_regular = false;
                    return climb;
                }
                let x = climb.top().clone();
                // Steps 6 to 8.
                if !self.advance(&mut climb, self.best_vertex(&x, epsilon), 0.0)
                    || linalg::norm((&climb.top().z - &x.z).view()) <= self.settings.finest
                {
                    break;
                }
            }
            epsilon /= 10.0;
        }
        climb
    }

    /// Steps 2 to 5: one LP over `D ∩ P_ε` for each piece of `M'`, and the best `w` of them.
    fn best_vertex(&self, x: &Point, epsilon: f64) -> Option<Point> {
        let members: Vec<Member> =
            self.pieces.iter().filter_map(|f| member(f, x, self.run)).collect();
        let inset = |side: Halfspace| Halfspace { offset: side.offset - epsilon, ..side };
        let polytope = self.set.cut_by(members.iter().filter_map(|m| m.side.clone()).map(inset));
        // An empty P_ε ends the resolution. One LP tells, where all of M' would otherwise fail.
        polytope.deepest_in_cuts().filter(|(_, depth)| *depth > 0.0)?;
        self.best_of(&members, |member| polytope.maximize(member.gradient.view()).point())
    }

    /// Definition 4.1: some active piece is not at its minimum.
    fn is_regular(&self, x: &Point) -> bool {
        let tolerance = ACTIVE * self.scaled.size(x.value);
        self.pieces.iter().filter(|f| f.value(x.z.view()) <= x.value + tolerance).any(|f| {
            linalg::max_norm(f.gradient(x.z.view()).view()) > NULL_GRADIENT * f.variation()
        })
    }
}

/// The piece as a member of `M' = I ∪ J'`; `None` if its level set at `F(x)` is empty.
fn member(piece: &Quadratic, x: &Point, run: &Run) -> Option<Member> {
    let axes = piece.principal_axes_within(run)?;
    if axes.bottom().is_some_and(|(_, least)| least > x.value) {
        return None;
    }
    let gradient = piece.gradient(x.z.view());
    // For an active piece, v is x itself. Without formula (15), the tangent plane at x serves.
    let level_set = match axes.farthest(gradient.view(), x.value) {
        Some(v) => Halfspace { offset: gradient.dot(&v), normal: gradient.clone() },
        None => piece.tangent_below(x.z.view(), x.value),
    };
    Some(Member { gradient, side: level_set.flipped().normalized() })
}
