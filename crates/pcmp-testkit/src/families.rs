//! Seeded random problems on `[-1, 1]^n`. The origin is always feasible.

use crate::{Form, Spec};
use ndarray::{Array1, Array2};

/// A seeded source of the numbers that problems are made of.
#[derive(Clone, Debug)]
pub struct Random(fastrand::Rng);

impl Random {
    /// The stream for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// Uniform on `[low, high)`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    /// A unit of measure within so many powers of ten of 1.
    pub fn unit(&mut self, decades: f64) -> f64 {
        10f64.powf(decades * self.between(-1.0, 1.0))
    }

    /// Uniform on `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.u64(..count as u64) as usize
    }

    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.0.f64()).ln()).sqrt() * (std::f64::consts::TAU * self.0.f64()).cos()
    }

    /// Uniform on `[-radius, radius)^n`.
    pub fn point(&mut self, n: usize, radius: f64) -> Array1<f64> {
        Array1::from_shape_fn(n, |_| self.between(-radius, radius))
    }

    /// Puts `items` in a random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        self.0.shuffle(items);
    }

    /// `count` rows `a'x <= b` at distances 0.4 to 1 from the origin.
    pub fn rows(&mut self, n: usize, count: usize) -> Vec<(Array1<f64>, f64)> {
        let mut row = || {
            let a = Array1::from_shape_fn(n, |_| self.normal());
            let b = a.dot(&a).sqrt() * self.between(0.4, 1.0);
            (a, b)
        };
        (0..count).map(|_| row()).collect()
    }

    fn sphere(&mut self, n: usize) -> Form {
        Form::sphere(&self.point(n, 1.0).to_vec(), self.between(0.5, 2.0), 0.0)
    }

    /// A quadratic whose Hessian has about this `share` of entries, of either sign. If it `is_integral`, ties are common.
    pub fn saddle(&mut self, n: usize, share: f64, is_integral: bool) -> Form {
        let mut entry = |_| match self.between(0.0, 1.0) < share {
            true if is_integral => self.normal().round(),
            true => self.normal(),
            false => 0.0,
        };
        let half = Array2::from_shape_fn((n + 1, n), &mut entry);
        let square = half.slice(ndarray::s![..n, ..]);
        Form {
            center: Array1::zeros(n),
            hessian: &square + &square.t(),
            linear: half.row(n).to_owned(),
            constant: 0.0,
        }
    }

    /// A bowl with `rank` random orthogonal axes, whose curvatures span a factor of twelve.
    pub fn bowl(&mut self, n: usize, rank: usize, spread: f64) -> Form {
        let mut axes: Vec<Array1<f64>> = Vec::new();
        let mut hessian = Array2::zeros((n, n));
        for _ in 0..rank {
            let raw = Array1::from_shape_fn(n, |_| self.normal());
            let rest = axes.iter().fold(raw, |rest, axis| &rest - axis * axis.dot(&rest));
            let axis = &rest / rest.dot(&rest).sqrt();
            let curvature = self.between(-1.0, 1.5).exp();
            hessian += &Array2::from_shape_fn((n, n), |(i, j)| curvature * (axis[i] * axis[j]));
            axes.push(axis);
        }
        let center = self.point(n, spread);
        let constant = self.between(-0.2, 0.0);
        Form { center, hessian, linear: Array1::zeros(n), constant }
    }

    fn any_piece(&mut self, n: usize) -> Form {
        match self.below(4) {
            0 => self.sphere(n),
            1 => Form::affine(&self.point(n, 1.0).to_vec(), self.between(0.5, 1.5)),
            2 => self.bowl(n, n, 1.0),
            _ => {
                let rank = 1 + self.below(n);
                Form { linear: self.point(n, 0.3), ..self.bowl(n, rank, 1.0) }
            }
        }
    }
}

/// A kind of random problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Weighted squared distances to `m` points.
    Dispersion,
    /// The same within the unit ball.
    Ball,
    /// `m` dense definite pieces, and `n` rows.
    Ellipsoids,
    /// One dense piece, and `m` rows.
    Concave,
    /// Definite, semidefinite and affine pieces, with rows and tilted curved constraints.
    Mixed,
}

impl Family {
    /// Every family.
    pub const ALL: [Self; 5] =
        [Self::Dispersion, Self::Ball, Self::Ellipsoids, Self::Concave, Self::Mixed];

    /// The problem with `n` variables, size `m` and this seed.
    pub fn generate(self, n: usize, m: usize, seed: u64) -> Spec {
        let mut random =
            Random::new(seed ^ (n as u64) << 32 ^ (m as u64) << 40 ^ (self as u64) << 60);
        let pieces = (0..if self == Self::Concave { 1 } else { m }).map(|_| match self {
            Self::Dispersion | Self::Ball => random.sphere(n),
            Self::Ellipsoids => random.bowl(n, n, 1.0),
            Self::Concave => random.bowl(n, n, 0.5),
            Self::Mixed => random.any_piece(n),
        });
        let mut spec = Spec::boxed(pieces.collect(), &vec![-1.0; n], &vec![1.0; n]);
        match self {
            Self::Dispersion => {}
            Self::Ball => spec.curved.push(Form::sphere(&vec![0.0; n], 1.0, -1.0)),
            Self::Ellipsoids => spec.rows = random.rows(n, n),
            Self::Concave => spec.rows = random.rows(n, m),
            Self::Mixed => {
                let n_rows = random.below(n + 1);
                spec.rows = random.rows(n, n_rows);
                for _ in 0..random.below(3) {
                    let rank = 1 + random.below(n);
                    let mut form = random.bowl(n, rank, 0.3);
                    form.constant -= form.value(Array1::zeros(n).view()) + random.between(0.2, 0.8);
                    spec.curved.push(form);
                }
            }
        }
        spec
    }

    /// `count` problems of 1 to `max_dimension` variables, from all families in turn.
    pub fn samples(count: u64, max_dimension: usize) -> impl Iterator<Item = (u64, Spec)> {
        (0..count).map(move |seed| {
            let mut random = Random::new(seed);
            let n = 1 + random.below(max_dimension);
            let m = 1 + random.below(12);
            (seed, Self::ALL[seed as usize % Self::ALL.len()].generate(n, m, seed))
        })
    }
}
