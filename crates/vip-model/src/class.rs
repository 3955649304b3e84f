//! The classes of operators in the report's Definition 2.1.

use crate::Problem;
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_lp::{Feasibility, Prepared, Subproblem, find_point, prepare_tightly};
use pcmp_model::scaled::Scaled;
use pcmp_model::{Control, Counter, Domain, Piece, Run, linalg};

const N_SAMPLES: usize = 200;

/// The eigenvalues are dense.
const MAX_DIMENSION: usize = 500;

/// Eigenvalues below this share of the Jacobian's size are zero: exact ones, and differenced ones.
const EXACT_ZERO: f64 = 1e-12;
const SAMPLED_ZERO: f64 = 1e-7;

/// The strongest property of `F` on the domain, by the sign of `<F(u) - F(v), u - v>`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Class {
    /// It is at least `modulus * |u - v|^2`: there is exactly one solution.
    StronglyMonotone {
        /// The largest such constant.
        modulus: f64,
    },
    /// It is positive for `u != v`: there is at most one solution.
    StrictlyMonotone,
    /// It is never negative: the solutions form a convex set.
    Monotone,
    /// It is never positive, and somewhere negative.
    Antimonotone,
    /// It takes both signs.
    Nonmonotone,
}

impl Class {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::StronglyMonotone { .. } => "strongly monotone",
            Self::StrictlyMonotone => "strictly monotone",
            Self::Monotone => "monotone",
            Self::Antimonotone => "antimonotone",
            Self::Nonmonotone => "nonmonotone",
        }
    }
}

/// See [`Problem::classify`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Classification {
    /// The class.
    pub class: Class,
    /// `true` for an affine operator. Otherwise the class only holds at the points sampled.
    pub is_exact: bool,
}

impl Problem {
    /// The class of `F`, from the eigenvalues of its symmetric Jacobian along the domain. `None` for
    /// an empty domain, an operator that is undefined on it, or more than 500 variables.
    pub fn classify(&self) -> Option<Classification> {
        let (n, run) = (self.dimension(), Control::new().start());
        let scaled = (n <= MAX_DIMENSION).then(|| bounded_part(self.domain(), &run))??;
        let counter = Counter::default();
        let set = Subproblem::new(scaled.region(), &counter);
        // With no objective, an interior-point method ends inside the set.
        let inner = set.maximize(Array1::zeros(n).view()).point()?;
        let (directions, is_exact) =
            (directions(&scaled, inner.view())?, self.operator().as_affine().is_some());
        let mut random = fastrand::Rng::with_seed(0);
        let others = std::iter::repeat_with(|| {
            set.project(Array1::from_shape_fn(n, |_| 2.4 * random.f64() - 1.2).view()).point()
        });
        let samples = [inner.clone()]
            .into_iter()
            .chain(others.take(if is_exact { 0 } else { N_SAMPLES }).flatten());
        let (mut lows, mut highest, mut size) = (Vec::new(), f64::NEG_INFINITY, 0.0_f64);
        for x in samples
            .map(|z| scaled.frame().to_user(z.view()))
            .filter(|x| self.value(x.view()).is_some())
        {
            let jacobian = self.jacobian(x.view()).0.to_dense();
            let restricted =
                directions.t().dot(&(0.5 * (&jacobian + &jacobian.t()))).dot(&directions);
            let values =
                linalg::eigh(restricted.view()).map_or(Array1::zeros(1), |spectrum| spectrum.0);
            lows.push(values[0]);
            highest = highest.max(values[values.len() - 1]);
            size = jacobian.iter().fold(size, |size, entry| size.max(entry.abs()));
        }
        let zero = size * n as f64 * if is_exact { EXACT_ZERO } else { SAMPLED_ZERO };
        let lowest = lows.iter().copied().reduce(f64::min)?;
        let class = match lowest {
            _ if lowest > zero => Class::StronglyMonotone { modulus: lowest },
            _ if lowest < -zero && highest <= zero => Class::Antimonotone,
            _ if lowest < -zero => Class::Nonmonotone,
            // Singular at a few special points only, as x^3 is at 0.
            _ if 10 * lows.iter().filter(|&&low| low <= zero).count() < lows.len() => {
                Class::StrictlyMonotone
            }
            _ => Class::Monotone,
        };
        Some(Classification { class, is_exact })
    }
}

/// The domain, with missing bounds set some way from one of its points. It spans the same space.
fn bounded_part(domain: &Domain, run: &Run) -> Option<Box<Scaled>> {
    let Feasibility::Point(point) = find_point(domain, run) else { return None };
    let (mut part, reach) = (domain.clone(), 10.0 * (1.0 + linalg::max_norm(point.view())));
    for (j, x) in point.iter().enumerate() {
        let end = |own: f64| if own.is_finite() { own } else { x + reach.copysign(own) };
        part.add_sparse_row([(j, 1.0)], end(domain.lower()[j]), end(domain.upper()[j])).ok()?;
    }
    let problem =
        pcmp_model::Problem::new(vec![Piece::affine(point.view(), 0.0).ok()?], part).ok()?;
    if let Ok(Prepared::Ready(scaled)) = prepare_tightly(&problem, run) {
        Some(scaled)
    } else {
        None
    }
}

/// Orthonormal columns, in the user's units, that span the directions within the domain: those
/// that keep the constraints which even its inner point meets with equality.
fn directions(scaled: &Scaled, inner: ArrayView1<f64>) -> Option<Array2<f64>> {
    let (n, frame) = (inner.len(), scaled.frame());
    let mut blocked = Array2::<f64>::zeros((n, n));
    let is_fixed = |j: usize| {
        frame.scale()[j] <= 1e-10 * (frame.origin()[j].abs() + linalg::max_norm(frame.scale()))
    };
    (0..n).filter(|&j| is_fixed(j)).for_each(|j| blocked[[j, j]] = 1.0);
    for row in scaled.region().rows().iter().filter(|row| row.excess(inner) > -1e-7) {
        if let Some(unit) = frame.halfspace_to_user(row).normalized() {
            blocked += &Array2::from_shape_fn((n, n), |(i, j)| unit.normal[i] * unit.normal[j]);
        }
    }
    let (values, vectors) = linalg::eigh(blocked.view())?;
    Some(
        vectors
            .slice_move(ndarray::s![.., ..values.iter().filter(|&&value| value < 1e-12).count()]),
    )
}
