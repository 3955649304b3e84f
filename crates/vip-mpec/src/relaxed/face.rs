//! The last digits: Newton's method with the active bounds fixed, a factor of each product among them.

use super::barrier::Barrier;
use super::form::{Form, Point, Products};
use super::saddle::{Equations, LEAST_DIAGONAL, Saddle};
use ndarray::{Array1, s};
use pcmp_model::linalg::max_norm;

const MAX_STEPS: usize = 8;

/// It keeps the steps short along a face on which the objective is level.
const LEVEL_DIAGONAL: f64 = 1e-7;

/// In landing, an unknown within the second distance of a bound moves in proportion to its room, down to
/// the third share. The first is far above the multipliers' diagonal, so that steps are nearly exact.
const LANDING_DIAGONAL: f64 = 1e-4;
const NEAR_BOUND: f64 = 1e-2;
const NEAREST: f64 = 1e-4;

/// A step that breaks the constraints by more than this, and more than before, has left the solution.
const STRAYED: f64 = 1e-3;

/// Both factors of a relaxed product are zero if they are within this many roots of its limit.
const BOTH_ZERO: f64 = 10.0;

/// A step this small beside the unknown is rounding, and so is an unknown this small beside 1.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
const DUST: f64 = 1e-14;

/// A point with the multipliers of its constraints.
pub(super) struct Face<'a> {
    /// Its bounds fix the active unknowns.
    pub(super) form: Form<'a>,
    pub(super) now: Point,
    pub(super) y: Array1<f64>,
}

impl<'a> Face<'a> {
    /// The face that the `barrier` method was heading for. A bound is active if it is nearer than
    /// `share` of its multiplier.
    pub(super) fn of(barrier: &Barrier<'a>, share: f64) -> Option<Self> {
        let program = barrier.form.program;
        let z = &barrier.now.z;
        let mut form = Form::new(program, Products::Decided);
        let n = form.n_unknowns();
        (0..n).filter(|&j| barrier.form.is_fixed(j)).for_each(|j| form.fix(j, z[j]));
        for side in barrier.sides.iter().filter(|side| side.unknown < n) {
            if side.distance(z) < share * side.multiplier.min(1.0) {
                form.fix(side.unknown, side.bound);
            }
        }
        let small = match barrier.form.products {
            Products::Relaxed(limit) => BOTH_ZERO * limit.sqrt(),
            _ => 0.0,
        };
        for product in &program.products {
            let (distance, slack) = (product.distance(z), z[product.slack]);
            let own = &program.bounds;
            let may_reach = (own.lower[product.variable]..=own.upper[product.variable])
                .contains(&product.bound);
            if distance < slack.max(small) && may_reach {
                form.fix(product.variable, product.bound);
            }
            if slack <= distance.max(small) || !may_reach {
                form.fix(product.slack, 0.0);
            }
        }
        let now = form.point(form.bounds.clamp(z.slice(s![..n])))?;
        Some(Self { form, now, y: barrier.y.slice(s![..program.n_rows()]).to_owned() })
    }

    /// Goes to the objective's minimum on the face.
    pub(super) fn minimize(&mut self, saddle: &mut Saddle) {
        self.iterate(true, saddle);
    }

    /// Goes exactly onto the constraints.
    pub(super) fn land(&mut self, saddle: &mut Saddle) {
        self.iterate(false, saddle);
        let swept = self.now.z.mapv(|z| if z.abs() < DUST { 0.0 } else { z });
        if let Some(point) = self.form.point(self.form.bounds.clamp(swept.view())) {
            self.now = point;
        }
    }

    fn iterate(&mut self, minimizes: bool, saddle: &mut Saddle) {
        for _ in 0..MAX_STEPS {
            if self.step(minimizes, saddle) != Some(true) {
                break;
            }
        }
    }

    /// Tells whether the point moved.
    fn step(&mut self, minimizes: bool, saddle: &mut Saddle) -> Option<bool> {
        let z = &self.now.z;
        let slopes = self.form.slopes(z)?;
        let equations = Equations {
            hessian: &if minimizes { self.form.curvatures(z, &self.y)? } else { Vec::new() },
            jacobian: &slopes.jacobian,
            diagonal: Array1::from_shape_fn(z.len(), |j| {
                let room = (z[j] - self.form.bounds.lower[j]).min(self.form.bounds.upper[j] - z[j]);
                if minimizes {
                    LEVEL_DIAGONAL
                } else {
                    LANDING_DIAGONAL / (room / NEAR_BOUND).clamp(NEAREST, 1.0).powi(2)
                }
            }),
            dual_diagonal: LEAST_DIAGONAL,
            gradient: &if minimizes { slopes.reduced(&self.y) } else { Array1::zeros(z.len()) },
            c: &self.now.c,
        };
        let (_, (change, y_change)) = saddle.solve(&self.form, &equations)?;
        let wanted = z + &change;
        let next = self.form.point(self.form.bounds.clamp(wanted.view()))?;
        tracing::trace!(
            minimizes,
            change = max_norm(change.view()),
            c = max_norm(next.c.view()),
            next.objective
        );
        if max_norm(next.c.view()) > max_norm(self.now.c.view()).max(STRAYED) {
            return None;
        }
        let has_moved =
            change.iter().zip(z).any(|(change, z)| change.abs() > ROUNDING * (1.0 + z.abs()));
        (0..z.len()).filter(|&j| next.z[j] != wanted[j]).for_each(|j| self.form.fix(j, next.z[j]));
        if minimizes {
            self.y += &y_change;
        }
        self.now = next;
        Some(has_moved)
    }
}
