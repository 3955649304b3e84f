//! The projection behind the natural residual, to full precision.

use crate::{Iterate, Kkt};
use ndarray::{Array1, ArrayView1, s};
use pcmp_lp::{Minimum, minimize};
use pcmp_model::linalg::{self, Sparse};
use pcmp_model::scaled::Quadratic;
use pcmp_model::{Domain, Run};

const MAX_STEPS: usize = 25;

/// Clarabel's point is within this of the constraints that are active at the exact one.
const NEAR: [f64; 2] = [1e-7, 1e-4];

/// A projection whose conditions hold to this share of its terms needs no QP.
const EXACT: f64 = 1e-13;

/// Lets dependent active rows be solved.
const DAMPING: f64 = 1e-12;

/// A step that gains nothing ends the refinement within this many times the rounding level.
const STALLED: f64 = 1e2;

/// `max_i |z - p|_i` for `p = P_D(z - value)`, plus the projection's own error; and `p` with its
/// multipliers. `hint` is a guess of those.
pub(crate) fn residual(
    domain: &Domain,
    z: ArrayView1<f64>,
    value: ArrayView1<f64>,
    hint: Option<ArrayView1<f64>>,
    run: &Run,
) -> Option<(f64, Array1<f64>)> {
    let kkt = Kkt::new(domain);
    let n = domain.dimension();
    if z.len() != n || kkt.bounds().is_empty() {
        return None;
    }
    if domain.is_box() {
        let error = kkt.error(&Iterate { w: z.to_owned(), h: value.to_owned() });
        return Some((error, kkt.bounds().clamp((&z - &value).view())));
    }
    // The projection solves the VI of x - z + value.
    let evaluate = |w: Array1<f64>| {
        let shifted = &w.slice(s![..n]) - &z + value;
        kkt.iterate(w, shifted.view())
    };
    let size = linalg::max_norm(z) + linalg::max_norm(value);
    let (mut best, mut error) = refine(
        &kkt,
        evaluate(hint.map_or_else(|| kkt.extend(z), |w| w.to_owned())),
        0.0,
        &evaluate,
        run,
    );
    let is_exact =
        |at: &Iterate, error: f64| error <= EXACT * (size + linalg::max_norm(at.w.slice(s![..n])));
    if !is_exact(&best, error) {
        let Minimum::Found { x, .. } =
            minimize(domain, &Quadratic::distance_to((-&value).view()), z, run)
        else {
            return None;
        };
        for near in NEAR {
            if !is_exact(&best, error) {
                (best, error) = refine(
                    &kkt,
                    evaluate(kkt.extend(x.view())),
                    near * (1.0 + size),
                    &evaluate,
                    run,
                );
            }
        }
        if !is_exact(&best, error) {
            best = evaluate(kkt.extend(x.view()));
            error = NEAR[0] * (1.0 + size);
        }
    }
    Some((linalg::max_norm((&z - &best.w.slice(s![..n])).view()) + error, best.w))
}

/// Active-set steps, the first of which takes all constraints within `near` for active. Returns
/// the best iterate and its error.
fn refine(
    kkt: &Kkt,
    mut at: Iterate,
    near: f64,
    evaluate: &impl Fn(Array1<f64>) -> Iterate,
    run: &Run,
) -> (Iterate, f64) {
    let n = kkt.n_variables();
    let bounds = kkt.bounds();
    let mut identity = Sparse::new(n);
    (0..n).for_each(|j| identity.add(j, j, 1.0));
    // Redundant constraints can take huge multipliers, whose rounding would hide any error.
    let error_of =
        |at: &Iterate| kkt.error(at) + f64::EPSILON * linalg::max_norm(at.w.slice(s![n..]));
    let mut best = (at.clone(), error_of(&at));
    for step in 0..MAX_STEPS {
        let rounding = 4.0 * f64::EPSILON * linalg::max_norm(at.w.slice(s![..n]));
        if best.1 <= rounding {
            break;
        }
        let mut guess = kkt.guess_bounds(&at, None);
        for i in (0..kkt.size()).filter(|_| step == 0 && near > 0.0) {
            guess[i] = match i < n {
                true => [bounds.lower[i], bounds.upper[i]]
                    .into_iter()
                    .find(|end| (end - at.w[i]).abs() <= near),
                false => guess[i].filter(|_| at.h[i] > near),
            };
        }
        let Some(next) = kkt.active_set_step(
            &at,
            &kkt.jacobian(at.w.view(), identity.clone()),
            &guess,
            DAMPING,
            run,
        ) else {
            break;
        };
        at = evaluate(next);
        let error = error_of(&at);
        if error < best.1 {
            best = (at.clone(), error);
        } else if best.1 <= STALLED * rounding {
            break;
        }
    }
    best
}
