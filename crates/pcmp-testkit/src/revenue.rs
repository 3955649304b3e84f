//! Seeded MPECs with a quadratic revenue, and their optimum by enumeration.

use crate::Random;
use ndarray::{Array1, Array2, Axis, concatenate, s};
use pcmp_model::linalg;

/// The followers' costs grow at least this steeply.
const LEAST_SLOPE: f64 = 0.5;

/// A kind of revenue problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RevenueFamily {
    /// Tolls on some of the flows, whose costs are not symmetric.
    Tolls,
    /// Prices that each apply to several goods, which have a cost to make.
    Pricing,
    /// The leader's outputs in several markets, each with Cournot followers.
    Stackelberg,
    /// Any quadratic at all, over the followers of the tolls.
    Indefinite,
}

/// Maximize `v'Qv / 2 + linear'v` over `v = (x, y)` with `0 <= x <= ceiling` and
/// `0 <= y ⟂ matrix v + offset >= 0`. The follower is strongly monotone.
#[derive(Clone, Debug)]
pub struct Revenue {
    /// `Q`.
    pub hessian: Array2<f64>,
    /// The objective's slopes at the origin.
    pub linear: Array1<f64>,
    /// The follower's slopes.
    pub matrix: Array2<f64>,
    /// The follower's constants.
    pub offset: Array1<f64>,
    /// The upper bound of each `x`.
    pub ceiling: f64,
}

impl RevenueFamily {
    /// Every family.
    pub const ALL: [Self; 4] = [Self::Tolls, Self::Pricing, Self::Stackelberg, Self::Indefinite];

    /// The problem with `k` variables of the leader, `m >= k` pairs and this seed.
    pub fn generate(self, k: usize, m: usize, seed: u64) -> Revenue {
        let mut random = Random::new(seed ^ (m as u64) << 32 ^ (self as u64) << 60);
        let [a, b] = [(); 2]
            .map(|()| Array2::from_shape_fn((m, m), |_| random.normal() / (m as f64).sqrt()));
        let mut costs = a.dot(&a.t()) + &b - b.t() + LEAST_SLOPE * Array2::<f64>::eye(m);
        let mut offset = 4.0 * random.point(m, 1.0) - 6.0;
        let is_charged = |i: usize, j: usize| if self == Self::Tolls { i == j } else { i % k == j };
        let charges = Array2::from_shape_fn((m, k), |(i, j)| f64::from(is_charged(i, j)));
        let mut half = Array2::zeros((k + m, k + m));
        let mut linear = Array1::zeros(k + m);
        half.slice_mut(s![k.., ..k]).assign(&charges);
        match self {
            Self::Tolls => {}
            Self::Pricing => linear.slice_mut(s![k..]).assign(&(random.point(m, 1.0) - 1.0)),
            Self::Stackelberg => {
                // A market's price is its height less all output in it.
                let heights = random.point(k, 5.0) + 20.0;
                costs = charges.dot(&charges.t()) + Array2::<f64>::eye(m);
                offset = offset + 16.0 - charges.dot(&heights);
                half.slice_mut(s![..k, ..k]).assign(&Array2::eye(k));
                half = -half;
                linear.slice_mut(s![..k]).assign(&(heights - 3.0));
            }
            Self::Indefinite => {
                half.mapv_inplace(|_| random.normal());
                linear = random.point(k + m, 3.0);
            }
        }
        let matrix = concatenate![Axis(1), charges, costs];
        Revenue { hessian: &half + &half.t(), linear, matrix, offset, ceiling: 20.0 }
    }
}

impl Revenue {
    /// The number of the leader's variables.
    pub fn n_leader(&self) -> usize {
        self.linear.len() - self.offset.len()
    }

    /// No `y` of an equilibrium is above this, by strong monotonicity.
    pub fn greatest_flow(&self) -> f64 {
        linalg::norm(self.offset.mapv(|offset| offset.min(0.0)).view()) / LEAST_SLOPE
    }

    /// The optimum. On each pattern of the pairs, `v` is affine in `x`, and the best point is stationary on
    /// some face of a polytope.
    pub fn enumerate(&self) -> f64 {
        (0..1 << self.offset.len()).filter_map(|bits| self.best_on(bits)).fold(f64::MIN, f64::max)
    }

    /// The bits tell which `y` may be positive.
    fn best_on(&self, bits: usize) -> Option<f64> {
        let k = self.n_leader();
        let n = self.linear.len();
        let is_free = |i: usize| i >= k && bits >> (i - k) & 1 == 1;
        let equations = Array2::from_shape_fn((n, n), |(i, j)| {
            if is_free(i) { self.matrix[[i - k, j]] } else { f64::from(i == j) }
        });
        let inverse = linalg::inverse(equations.view())?;
        let base = inverse
            .dot(&Array1::from_shape_fn(n, |i| if is_free(i) { -self.offset[i - k] } else { 0.0 }));
        let along = inverse.slice(s![.., ..k]);
        // Each is `normal'x + constant >= 0`.
        let side = |i: usize| match i.checked_sub(k).filter(|_| !is_free(i)) {
            None => (along.row(i).to_owned(), base[i]),
            Some(pair) => (
                self.matrix.row(pair).dot(&along),
                self.matrix.row(pair).dot(&base) + self.offset[pair],
            ),
        };
        let sides: Vec<_> =
            (0..n).map(side).chain((0..k).map(|j| (-&along.row(j), self.ceiling))).collect();
        let hessian = along.t().dot(&self.hessian).dot(&along);
        let gradient = along.t().dot(&(self.hessian.dot(&base) + &self.linear));

        let on_face = |face: usize| {
            let active: Vec<_> =
                (0..sides.len()).filter(|i| face >> i & 1 == 1).map(|i| &sides[i]).collect();
            let mut system = Array2::zeros((k + active.len(), k + active.len()));
            system.slice_mut(s![..k, ..k]).assign(&hessian);
            for (row, (normal, _)) in (k..).zip(&active) {
                system.slice_mut(s![row, ..k]).assign(normal);
                system.slice_mut(s![..k, row]).assign(normal);
            }
            let rhs: Array1<f64> =
                gradient.iter().chain(active.iter().map(|side| &side.1)).map(|own| -own).collect();
            let x = linalg::inverse(system.view())?.dot(&rhs).slice_move(s![..k]);
            let v = along.dot(&x) + &base;
            let is_feasible =
                sides.iter().all(|(normal, constant)| normal.dot(&x) + constant >= -1e-9);
            is_feasible.then(|| (0.5 * self.hessian.dot(&v) + &self.linear).dot(&v))
        };
        let faces = (0..1_usize << sides.len()).filter(|face| face.count_ones() as usize <= k);
        faces.filter_map(on_face).reduce(f64::max)
    }
}
