//! Small quadratic programs in exact arithmetic, for data that no choice of units makes easy.

use super::combination::ROUNDING;
use super::lemke::{self, Ending};
use super::{Proof, descent_cone};
use ndarray::{Array1, ArrayView1};
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use pcmp_model::scaled::{Bounds, Frame, Quadratic};
use pcmp_model::{Domain, Piece, Run};

/// The most variables and inequalities together. The work grows with their fifth power.
const MAX_SIZE: usize = 150;

/// Like [`prove_minimum`](super::prove_minimum), but by pivoting in exact arithmetic: the point and the
/// bound are the true ones, rounded. It is hundreds of times slower, and gives up after a fraction
/// of a second, or at once on curved constraints.
///
/// `Descent` here also means that the domain has a point. A domain that is empty only by the rounding
/// of its limits, as `x = 0.1, y = 0.2, x + y = 0.3` is, counts as the points that rounding explains.
pub fn solve_exactly(
    domain: &Domain,
    objective: &Quadratic,
    origin: ArrayView1<f64>,
    run: &Run,
) -> Proof {
    let proof = match decide(domain, objective, origin, run) {
        Some(Proof::Empty) => {
            widened(domain).and_then(|wide| decide(&wide, objective, origin, run))
        }
        proof => proof,
    };
    match proof {
        Some(Proof::Bound { x, bound }) => {
            Proof::Bound { x: Bounds::of(domain).clamp(x.view()), bound }
        }
        proof => proof.unwrap_or(Proof::Unknown),
    }
}

fn decide(
    domain: &Domain,
    objective: &Quadratic,
    origin: ArrayView1<f64>,
    run: &Run,
) -> Option<Proof> {
    if let Some((x, least)) = minimum(domain, objective, origin, run)? {
        return Some(Proof::Bound { x, bound: least - f64::EPSILON * least.abs() });
    }
    let zero = Array1::zeros(origin.len());
    let linear = |slopes: ArrayView1<f64>| {
        Some(Piece::affine(slopes, 0.0).ok()?.in_frame(&Frame::at(zero.clone())))
    };
    if minimum(domain, &linear(zero.view())?, zero.view(), run)?.is_none() {
        return Some(Proof::Empty);
    }
    // A Hessian may be semidefinite only up to rounding, so the ray is not taken for granted.
    let cone = descent_cone(domain, objective)?;
    let (ray, slope) = minimum(&cone, &linear(objective.linear())?, zero.view(), run)??;
    (slope < 0.0).then_some(Proof::Descent(ray))
}

/// The domain with each limit moved out by its rounding.
fn widened(domain: &Domain) -> Option<Domain> {
    let down = |end: f64| end - ROUNDING * end.abs();
    let up = |end: f64| end + ROUNDING * end.abs();
    let mut wide = Domain::boxed(domain.lower().mapv(down), domain.upper().mapv(up)).ok()?;
    for row in domain.rows() {
        wide.add_sparse_row(row.terms().iter().copied(), down(row.lower()), up(row.upper()))
            .ok()?;
    }
    Some(wide)
}

/// `x = corner + Σ sign * z[k] e_j` with `z >= 0`, over the `(j, sign)` of the steps.
struct Orthant {
    corner: Array1<f64>,
    steps: Vec<(usize, f64)>,
}

impl Orthant {
    fn around(bounds: &Bounds) -> Self {
        let mut corner = Array1::zeros(bounds.lower.len());
        let mut steps = Vec::new();
        for (j, (&lower, &upper)) in bounds.lower.iter().zip(&bounds.upper).enumerate() {
            let (at, signs): (f64, &[f64]) = match (lower.is_finite(), upper.is_finite()) {
                _ if lower == upper => (lower, &[]),
                (true, _) => (lower, &[1.0]),
                (false, true) => (upper, &[-1.0]),
                (false, false) => (0.0, &[1.0, -1.0]),
            };
            corner[j] = at;
            steps.extend(signs.iter().map(|&sign| (j, sign)));
        }
        Self { corner, steps }
    }
}

/// The minimizer and the least value; `Some(None)` if there is none, and `None` if that is not known.
fn minimum(
    domain: &Domain,
    objective: &Quadratic,
    origin: ArrayView1<f64>,
    run: &Run,
) -> Option<Option<(Array1<f64>, f64)>> {
    let orthant = Orthant::around(&Bounds::of(domain));
    let rows = inequalities(domain);
    let n_steps = orthant.steps.len();
    let size = n_steps + rows.len();
    if size > MAX_SIZE || !domain.curved().is_empty() {
        return None;
    }
    let corner = exact_vector(orthant.corner.view())?;
    let origin = exact_vector(origin)?;
    let offset =
        |x: &[BigRational]| x.iter().zip(&origin).map(|(x, at)| x - at).collect::<Vec<_>>();
    let slopes = gradient(objective, &offset(&corner))?;
    let steps_of = |j: usize| orthant.steps.iter().enumerate().filter(move |step| step.1.0 == j);

    // The conditions of optimality: one row for each step, and one for each multiplier.
    let mut system = vec![vec![BigRational::zero(); size + 1]; size];
    for (k, &(j, sign)) in orthant.steps.iter().enumerate() {
        system[k][size] = &slopes[j] * exact(sign)?;
    }
    for (i, j, entry) in objective.hessian_entries() {
        for (k, &(_, sign)) in steps_of(i) {
            for (l, &(_, other_sign)) in steps_of(j) {
                system[k][l] = exact(sign * other_sign * entry)?;
            }
        }
    }
    for (i, (terms, limit)) in (n_steps..).zip(&rows) {
        system[i][size] = exact(*limit)?;
        for &(j, entry) in terms {
            system[i][size] -= exact(entry)? * &corner[j];
            for (k, &(_, sign)) in steps_of(j) {
                system[k][i] = exact(sign * entry)?;
                system[i][k] = exact(-sign * entry)?;
            }
        }
    }
    let Ending::Solution(lengths) = lemke::solve(&system, run)? else { return Some(None) };

    let mut x = corner;
    for (&(j, sign), length) in orthant.steps.iter().zip(lengths) {
        x[j] += length * exact(sign)?;
    }
    let least = value(objective, &offset(&x))?.to_f64()?;
    let x: Array1<f64> = x.iter().map(ToPrimitive::to_f64).collect::<Option<_>>()?;
    (least.is_finite() && x.iter().all(|entry| entry.is_finite())).then_some(Some((x, least)))
}

/// The rows, and the bounds that the orthant leaves out, as `terms'x <= limit`.
fn inequalities(domain: &Domain) -> Vec<(Vec<(usize, f64)>, f64)> {
    let mut found = Vec::new();
    for (j, (&lower, &upper)) in domain.lower().iter().zip(domain.upper()).enumerate() {
        if lower.is_finite() && upper.is_finite() && lower != upper {
            found.push((vec![(j, 1.0)], upper));
        }
    }
    for row in domain.rows() {
        for (sign, limit) in row.sides() {
            found.push((row.terms().iter().map(|&(j, a)| (j, sign * a)).collect(), limit));
        }
    }
    found
}

fn gradient(function: &Quadratic, x: &[BigRational]) -> Option<Vec<BigRational>> {
    let mut slopes = exact_vector(function.linear())?;
    for (i, j, entry) in function.hessian_entries() {
        slopes[i] += exact(entry)? * &x[j];
    }
    Some(slopes)
}

fn value(function: &Quadratic, x: &[BigRational]) -> Option<BigRational> {
    let ends = gradient(function, x)?.into_iter().zip(exact_vector(function.linear())?);
    let twice_rise: BigRational = ends.zip(x).map(|((here, first), x)| (here + first) * x).sum();
    Some(exact(function.constant())? + twice_rise * exact(0.5)?)
}

fn exact(value: f64) -> Option<BigRational> {
    BigRational::from_float(value)
}

fn exact_vector(values: ArrayView1<f64>) -> Option<Vec<BigRational>> {
    values.iter().copied().map(exact).collect()
}
