//! Convex programs whose answers are checked in our own arithmetic.

mod combination;
mod exact;
mod lagrangian;
mod lemke;
mod point;
mod vertex;

pub use exact::solve_exactly;
pub(crate) use lagrangian::{Lagrangian, Linear};
pub use point::settle;
pub(crate) use point::{forbid_growth, recession_cone};
pub(crate) use vertex::Vertex;

use crate::conic::{QUICK_SIZE, Reply};
use crate::posed::{Posed, REMOTE};
use crate::propagate::propagate;
use combination::Sum;
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_model::scaled::{Bounds, Frame, Quadratic};
use pcmp_model::{Domain, Run, linalg};

/// A bound may lose this share of the objective's terms before its multipliers are corrected.
const LOSS: f64 = 1e-9;

/// An LP whose bound and value differ by more than this share is solved again by the simplex method.
const LOOSE: f64 = 1e-7;

/// The simplex is tried in boxes of these sizes, as multiples of the size of Clarabel's point.
const REACHES: [f64; 4] = [16.0, 1e3, 1e6, 1e9];

/// The last box, as a share of each variable's size.
const ZOOM: f64 = 1e-3;

/// A ray's slope must be this share of its terms, so that rounding cannot explain it.
const CLEAR_SLOPE: f64 = 1e-10;

/// What is proved about the least value of a convex function on a domain.
///
/// A proof holds in any units, and however far the domain reaches. Where its terms must cancel, they
/// do so up to their own rounding: it is exact for data that differ in the 15th digit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Proof {
    /// No point of the domain is below the bound.
    Bound {
        /// An estimate of the minimizer.
        x: Array1<f64>,
        /// It is minus infinity if the multipliers prove nothing.
        bound: f64,
    },
    /// The domain has no point.
    Empty,
    /// The function falls without limit along this ray from each point of the domain, if it has any.
    Descent(Array1<f64>),
    /// Nothing was found, or the run was interrupted.
    Unknown,
}

/// Minimizes `objective(x - origin)` over `domain` by Clarabel, and checks its multipliers or its ray.
/// An LP that this leaves open goes to the simplex method. Nothing is proved of functions that are not quadratic.
/// That succeeds most often with variables of moderate size around `origin`.
pub fn prove_minimum(
    domain: &Domain,
    objective: &Quadratic,
    origin: ArrayView1<f64>,
    run: &Run,
) -> Proof {
    let Some(implied) = propagate(domain) else { return Proof::Empty };
    if !domain.is_quadratic() || objective.general().is_some() {
        return Proof::Unknown;
    }
    let lower = (&implied.lower - &origin).mapv(round_down);
    let upper = -(&origin - &implied.upper).mapv(round_down);
    let attempt = Attempt { domain, objective, origin, bounds: Bounds { lower, upper }, run };
    // A stand-in for infinity, such as 1e10, would wreck the solve: such limits are left out first.
    let (first, is_relaxed) = attempt.within(REMOTE);
    let proof = match first {
        Proof::Empty | Proof::Descent(_) => first,
        _ if !is_relaxed => first,
        Proof::Bound { ref x, .. } if crate::posed::meets_remote_limits(domain, x, origin) => first,
        _ => match attempt.within(f64::INFINITY).0 {
            Proof::Unknown => first,
            second => second,
        },
    };
    let is_lp = objective.is_affine() && domain.curved().is_empty();
    if is_lp && !attempt.is_tight(&proof) {
        attempt.by_simplex(&proof).unwrap_or(proof)
    } else {
        proof
    }
}

/// Zero stays, as a difference is exact where it is zero.
fn round_down(difference: f64) -> f64 {
    if difference == 0.0 { 0.0 } else { difference.next_down() }
}

struct Attempt<'a> {
    domain: &'a Domain,
    objective: &'a Quadratic,
    origin: ArrayView1<'a, f64>,
    /// They hold `x - origin`.
    bounds: Bounds,
    run: &'a Run<'a>,
}

impl Attempt<'_> {
    /// Leaves out the limits that lie beyond `reach`, and tells whether there were any.
    fn within(&self, reach: f64) -> (Proof, bool) {
        let (posed, reply) =
            Posed::solve(self.domain, self.objective, self.origin, reach, self.run);
        let proof = match reply {
            Reply::Point { primal, dual, .. } => self.bound(
                posed.lagrangian(&self.bounds, &dual, posed.size),
                aview1(&primal),
                posed.size,
            ),
            Reply::Infeasible { dual } => {
                let lagrangian = posed.lagrangian(&self.bounds, &dual, 1.0);
                let frame = Frame::at(self.origin.to_owned());
                lagrangian.contradiction(&frame, self.run).map_or(Proof::Unknown, |_| Proof::Empty)
            }
            Reply::Unbounded { ray } => {
                self.descent(aview1(&ray)).map_or(Proof::Unknown, Proof::Descent)
            }
            Reply::Failed => Proof::Unknown,
        };
        (proof, posed.is_relaxed)
    }

    /// Whether the `proof` settles the program, or its bound is close to the value of its point.
    fn is_tight(&self, proof: &Proof) -> bool {
        let Proof::Bound { x, bound } = proof else { return *proof != Proof::Unknown };
        let value = self.objective.value((x - &self.origin).view());
        let size = linalg::max_norm(self.objective.linear());
        size == 0.0 || (value - bound).abs() <= LOOSE * value.abs().max(size.min(1.0))
    }

    /// Solves the LP in ever larger boxes, until the multipliers give a tight bound on the whole domain, or the vertex
    /// moves out along a ray as the box grows. Clarabel's answer was `first`.
    fn by_simplex(&self, first: &Proof) -> Option<Proof> {
        let Self { domain, objective, origin, run, .. } = *self;
        let (size, known) = match first {
            Proof::Bound { x, bound } => (linalg::max_norm((x - &origin).view()).max(1.0), *bound),
            _ => (1.0, f64::NEG_INFINITY),
        };
        let find = |origin: ArrayView1<f64>, reach: Array1<f64>| {
            Vertex::find(domain, objective.linear(), origin, &reach, run)
        };
        let mut previous: Option<Array1<f64>> = None;
        for reach in REACHES.into_iter().take_while(|_| run.interruption().is_none()) {
            let Some(vertex) = find(origin, Array1::from_elem(origin.len(), reach * size)) else {
                continue;
            };
            let lagrangian = vertex.lagrangian(domain, origin, &self.bounds);
            let proof =
                self.bound(lagrangian, vertex.step.view(), linalg::max_norm(objective.linear()));
            if let (&Proof::Bound { bound, .. }, true) = (&proof, self.is_tight(&proof)) {
                // The simplex meets the rows up to a share of its box, so a small box about the vertex adds digits.
                let mut x = &vertex.step + &origin;
                if let Some(nearby) =
                    find(x.view(), vertex.step.mapv(|step| ZOOM * step.abs().max(1.0)))
                {
                    x += &nearby.step;
                }
                return Some(Proof::Bound {
                    x: Bounds::of(domain).clamp(x.view()),
                    bound: bound.max(known),
                });
            }
            let growth =
                previous.filter(|_| known.is_infinite()).map(|earlier| &vertex.step - earlier);
            if let Some(ray) = growth.and_then(|growth| self.descent(growth.view())) {
                return Some(Proof::Descent(ray));
            }
            previous = Some(vertex.step);
        }
        None
    }

    /// The bound from the weighted constraints in `lagrangian`. The objective's slopes are of about this `size`.
    fn bound<'b>(
        &'b self,
        mut lagrangian: Lagrangian<'b>,
        step: ArrayView1<f64>,
        size: f64,
    ) -> Proof {
        lagrangian.add_objective(self.objective, step);
        let value = self.objective.value(step);
        let loss = LOSS * value.abs().max(size.min(1.0));
        let near = self.bounds.clamp(step);
        let bound = lagrangian.least(near.view(), value - loss, loss, self.run);
        Proof::Bound { x: Bounds::of(self.domain).clamp((&step + &self.origin).view()), bound }
    }

    fn descent(&self, rough: ArrayView1<f64>) -> Option<Array1<f64>> {
        (linalg::max_norm(rough) > 0.0).then_some(())?;
        let cone = descent_cone(self.domain, self.objective)?;
        let ray = settle(&cone, (&rough * (0.5 / linalg::max_norm(rough))).view(), self.run)?;
        let mut slope = Sum::default();
        self.objective.linear().iter().zip(&ray).for_each(|(cost, step)| slope.add(cost * step));
        (slope.value < -CLEAR_SLOPE * slope.size).then_some(ray)
    }
}

/// The directions of `domain`, within `[-1, 1]^n`, along which `objective` neither bends nor rises.
fn descent_cone(domain: &Domain, objective: &Quadratic) -> Option<Domain> {
    let mut cone = recession_cone(domain, &Bounds::of(domain))?;
    let frame = Frame::at(Array1::zeros(domain.dimension()));
    for function in domain.curved() {
        forbid_growth(&mut cone, &function.in_frame(&frame), 1.0)?;
    }
    forbid_growth(&mut cone, objective, 1.0)?;
    Some(cone)
}
