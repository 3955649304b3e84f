//! Seeded variational inequalities on `[-1, 1]^n` with rows. The domain is compact, so each has a
//! solution.

use crate::Random;
use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::Domain;
use vip_model::{Affine, Function, Problem};

/// A kind of random operator `F`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViFamily {
    /// Affine, where `T = -F` has a symmetric semidefinite Jacobian.
    Symmetric,
    /// Affine, where `T` is monotone and not symmetric.
    Unsymmetric,
    /// Affine, with a symmetric indefinite Jacobian.
    Indefinite,
    /// Affine, with independent normal entries.
    Affine,
    /// The same plus three products of three variables in each component.
    Cubic,
    /// The same plus three sines in each component.
    Waves,
}

impl ViFamily {
    /// Every family.
    pub const ALL: [Self; 6] = [
        Self::Symmetric,
        Self::Unsymmetric,
        Self::Indefinite,
        Self::Affine,
        Self::Cubic,
        Self::Waves,
    ];

    /// The problem with `n` variables, `m` rows and this seed.
    pub fn generate(self, n: usize, m: usize, seed: u64) -> Problem {
        let mut random =
            Random::new(seed ^ (n as u64) << 32 ^ (m as u64) << 40 ^ (self as u64) << 60);
        let [a, b] = [(); 2].map(|()| Array2::from_shape_fn((n, n), |_| random.normal()));
        let matrix = match self {
            Self::Symmetric => -a.dot(&a.t()) / n as f64,
            Self::Unsymmetric => -a.dot(&a.t()) / n as f64 + &b - b.t(),
            Self::Indefinite => 0.5 * (&a + &a.t()),
            Self::Affine | Self::Cubic | Self::Waves => a,
        };
        let offset = Array1::from_shape_fn(n, |_| random.normal());
        let mut domain =
            Domain::boxed(-Array1::<f64>::ones(n), Array1::ones(n)).expect("a valid box");
        for (a, b) in random.rows(n, m) {
            domain.add_row(a.view(), f64::NEG_INFINITY, b).expect("a valid row");
        }
        if !matches!(self, Self::Cubic | Self::Waves) {
            return Problem::new(
                Affine::dense(matrix.view(), offset).expect("finite data"),
                domain,
            )
            .expect("equal sizes");
        }
        let terms: Vec<(usize, f64, [usize; 3])> = (0..3 * n)
            .map(|k| (k / 3, 2.0 * random.normal(), [(); 3].map(|()| random.below(n))))
            .collect();
        // A term's value, and its slopes by its three variables.
        let term = move |[a, b, c]: [f64; 3]| match self {
            Self::Cubic => (a * b * c, [b * c, a * c, a * b]),
            _ => {
                let (sin, cos) = (3.0 * a + 2.0 * b * c).sin_cos();
                (sin, [3.0 * cos, 2.0 * c * cos, 2.0 * b * cos])
            }
        };
        let own_matrix = matrix.clone();
        let own_terms = terms.clone();
        let value = move |x: ArrayView1<f64>| {
            let mut value = own_matrix.dot(&x) + &offset;
            own_terms
                .iter()
                .for_each(|&(i, weight, at)| value[i] += weight * term(at.map(|j| x[j])).0);
            value
        };
        let jacobian = move |x: ArrayView1<f64>| {
            let mut jacobian = matrix.clone();
            for &(i, weight, at) in &terms {
                at.into_iter()
                    .zip(term(at.map(|j| x[j])).1)
                    .for_each(|(j, slope)| jacobian[[i, j]] += weight * slope);
            }
            jacobian
        };
        Problem::new(Function::new(n, value).with_jacobian(jacobian), domain).expect("equal sizes")
    }
}

/// The inequality itself, at random points of the domain: the least `<F(z), x - z>` found.
pub fn least_slope(problem: &Problem, z: ArrayView1<f64>) -> f64 {
    let value = problem.value(z).expect("F is defined");
    let mut random = Random::new(0);
    let near = (0..2000).map(|k| (random.point(z.len(), 0.5_f64.powi(k % 8)) + z).clamp(-1.0, 1.0));
    let is_inside = |x: &Array1<f64>| {
        problem.domain().rows().iter().all(|row| row.value(x.view()) <= row.upper())
    };
    near.filter(is_inside).map(|x| value.dot(&(x - z))).fold(0.0, f64::min)
}
