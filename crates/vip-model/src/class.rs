//! The classes of operators in the report's Definition 2.1.

use crate::Problem;
use ndarray::{Array1, Array2, ArrayView1, Axis};
use pcmp_lp::{Feasibility, Prepared, Subproblem, find_point, prepare_tightly};
use pcmp_model::scaled::{Balance, Scaled, exact_divisor};
use pcmp_model::{Control, Domain, Phase, Piece, Run, linalg};

const N_SAMPLES: usize = 200;

/// The eigenvalues are dense.
const MAX_DIMENSION: usize = 500;

/// Eigenvalues below this share of their terms are zero: exact ones, and differenced ones.
const EXACT_ZERO: f64 = 1e-12;
const SAMPLED_ZERO: f64 = 1e-7;

/// The rows fix a variable if they leave it the first share of its bounds' width, or the second of
/// its size.
const FIXED: f64 = 1e-10;
const FEW_STEPS: f64 = 1e2 * f64::EPSILON;

/// A row this close to the inner point is an equality, as far as an LP can tell.
const BINDING: f64 = 1e-7;

/// Directions along which the unit normals' squares add up to less than this keep all equalities.
const NULL_SPACE: f64 = 1e-12;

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
        self.classify_within(&Control::new().start())
    }

    /// [`classify`](Self::classify), unless `run` is interrupted.
    pub fn classify_within(&self, run: &Run) -> Option<Classification> {
        let n = self.dimension();
        let is_exact = self.as_affine().is_some();
        let (scaled, widths) =
            (n <= MAX_DIMENSION).then(|| bounded_part(self.domain(), is_exact, run))??;
        let set = Subproblem::in_run(scaled.region(), run, Phase::Presolve);
        // With no objective, an interior-point method ends inside the set.
        let inner = set.maximize(Array1::zeros(n).view()).point()?;
        let directions = directions(&scaled, &widths, inner.view())?;
        let mut random = fastrand::Rng::with_seed(0);
        let others = std::iter::repeat_with(|| {
            set.project(Array1::from_shape_fn(n, |_| 2.4 * random.f64() - 1.2).view()).point()
        });
        let samples = [inner.clone()]
            .into_iter()
            .chain(others.take(if is_exact { 0 } else { N_SAMPLES }).flatten());
        let mut forms = Vec::new();
        let mut sizes = Array1::<f64>::zeros(directions.ncols());
        for x in samples.map(|z| scaled.frame().to_user(z.view())) {
            let goes_on = || run.interruption().is_none();
            if self.value(x.view()).is_some() {
                let jacobian = self.jacobian_while(x.view(), None, &goes_on).0.to_dense();
                let terms =
                    (jacobian.abs().dot(&directions.abs()) * directions.abs()).sum_axis(Axis(0));
                sizes.zip_mut_with(&terms, |size, &term| *size = size.max(term));
                forms.push(
                    directions.t().dot(&(0.5 * (&jacobian + &jacobian.t()))).dot(&directions),
                );
            }
            goes_on().then_some(())?;
        }
        // Signs are judged with each direction in a unit of its own, which does not change them.
        let largest = linalg::max_norm(sizes.view());
        let roots =
            sizes.mapv(|size| exact_divisor(if size > 0.0 { size } else { largest }).sqrt());
        let spectrum = |form: &Array2<f64>| {
            let values = linalg::eigh(form.view()).map_or(Array1::zeros(1), |spectrum| spectrum.0);
            run.interruption().is_none().then(|| (values[0], values[values.len() - 1]))
        };
        let in_own_units = |form: &Array2<f64>| form / &roots / roots.view().insert_axis(Axis(1));
        let (lows, highs): (Vec<f64>, Vec<f64>) =
            forms.iter().map(|form| spectrum(&in_own_units(form))).collect::<Option<_>>()?;
        let zero = n as f64 * if is_exact { EXACT_ZERO } else { SAMPLED_ZERO };
        let lowest = lows.iter().copied().reduce(f64::min)?;
        let highest = highs.into_iter().reduce(f64::max)?;
        let class = match lowest {
            _ if lowest > zero => {
                let least = |least: f64, form| Some(least.min(spectrum(form)?.0));
                let floor = lowest * roots.iter().copied().fold(f64::INFINITY, f64::min).powi(2);
                let modulus = forms.iter().try_fold(f64::INFINITY, least)?.max(floor);
                Class::StronglyMonotone { modulus }
            }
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

/// The domain, with missing bounds set some way from one of its points, and its bounds' widths. It
/// spans the same space. If `is_local`, remote bounds move in too.
fn bounded_part(domain: &Domain, is_local: bool, run: &Run) -> Option<(Box<Scaled>, Array1<f64>)> {
    let Feasibility::Point(point) = find_point(domain, run) else { return None };
    let mut balance = Balance::new(point.len());
    balance.add_domain(domain);
    let units = balance.units().unwrap_or_else(|| Array1::ones(point.len()));
    let reach = 10.0 * (1.0 + linalg::max_norm((&point / &units).view()));
    let mut part = domain.clone();
    for (j, x) in point.iter().enumerate() {
        let end = |own: f64, sign: f64| match own.is_finite() && !is_local {
            true => own,
            false => x + sign * reach * units[j],
        };
        let (lower, upper) = (end(domain.lower()[j], -1.0), end(domain.upper()[j], 1.0));
        part.add_sparse_row([(j, 1.0)], lower, upper).ok()?;
    }
    let widths = &part.upper() - &part.lower();
    let problem =
        pcmp_model::Problem::new(vec![Piece::affine(point.view(), 0.0).ok()?], part).ok()?;
    if let Ok(Prepared::Ready(scaled)) = prepare_tightly(&problem, run) {
        Some((scaled, widths))
    } else {
        None
    }
}

/// Orthonormal columns, in the user's units, that span the directions within the domain: those
/// that keep the constraints which even its inner point meets with equality.
fn directions(
    scaled: &Scaled,
    widths: &Array1<f64>,
    inner: ArrayView1<f64>,
) -> Option<Array2<f64>> {
    let n = inner.len();
    let frame = scaled.frame();
    let mut blocked = Array2::<f64>::zeros((n, n));
    let is_fixed =
        |j: usize| frame.scale()[j] <= FIXED * widths[j] + FEW_STEPS * frame.origin()[j].abs();
    (0..n).filter(|&j| is_fixed(j)).for_each(|j| blocked[[j, j]] = 1.0);
    for row in scaled.region().rows().iter().filter(|row| row.excess(inner) > -BINDING) {
        if let Some(unit) = frame.halfspace_to_user(row).normalized() {
            blocked += &Array2::from_shape_fn((n, n), |(i, j)| unit.normal[i] * unit.normal[j]);
        }
    }
    let (values, vectors) = linalg::eigh(blocked.view())?;
    Some(
        vectors.slice_move(ndarray::s![
            ..,
            ..values.iter().filter(|&&value| value < NULL_SPACE).count()
        ]),
    )
}
