//! Tangent steps, which finish where Algorithm 3 tails off or stalls.

use crate::{Climb, LocalSearch, Point};
use ndarray::{Array1, ArrayView1};
use pcmp_model::scaled::Halfspace;

/// Vertices take a few steps; a curved boundary takes dozens.
const MAX_STEPS: usize = 200;

/// The least relative gain that is more than Clarabel's noise.
const GAIN: f64 = 1e-8;

/// How far from a stationary point the tangents of a probe are taken.
const PROBE: f64 = 1e-3;

impl LocalSearch<'_> {
    /// Continues `climb` to a local maximum, at one LP a step.
    pub fn finish(&self, mut climb: Climb) -> Climb {
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..MAX_STEPS {
            let z = climb.top().z.clone();
            if self.pieces.is_empty() || self.run.stop().is_some() {
                break;
            }
            if self.advance(&mut climb, self.tangent_step(z.view()), GAIN) {
                continue;
            }
            // First order sees nothing here. Tangents taken a little aside tilt along every
            // direction of positive curvature, and the LP then follows it.
            let aside = Array1::from_shape_fn(z.len(), |_| {
                PROBE * (0.5 + random.f64()) * if random.bool() { 1.0 } else { -1.0 }
            });
            let mut probes = [&z + &aside, &z - &aside].into_iter();
            if !probes.any(|probe| self.advance(&mut climb, self.tangent_step(probe.view()), GAIN))
            {
                break;
            }
        }
        climb
    }

    /// [`finish`](Self::finish) from `start`, without Algorithm 3.
    pub fn tangent_steps(&self, start: Point) -> Climb {
        self.finish(Climb::from(start))
    }

    /// Maximizes the least of the pieces' tangent planes at `z`, all of which lie below them.
    fn tangent_step(&self, z: ArrayView1<f64>) -> Option<Point> {
        let planes: Vec<Halfspace> =
            self.pieces.iter().map(|piece| piece.tangent_below(z, 0.0).flipped()).collect();
        Some(self.evaluate(self.set.maximize_least(&planes).point()?))
    }
}
