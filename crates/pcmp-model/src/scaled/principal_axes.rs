//! The geometry of a convex quadratic's level sets.

use super::{Quadratic, exact_divisor};
use crate::linalg;
use ndarray::{Array1, ArrayView1};

/// Curvatures and slopes below this share of the largest count as zero, once `Q` is scaled to a
/// diagonal near 1.
const FLAT: f64 = 1e-12;

/// A right side with more than this share along the flat directions has no solution.
const UNSOLVED: f64 = 1e2 * FLAT;

/// A unit eigenvector of the scaled `Q`, by its nonzero entries, with a positive eigenvalue.
#[derive(Clone, Debug)]
struct Axis {
    curvature: f64,
    direction: Vec<(usize, f64)>,
}

impl Axis {
    fn along(&self, vector: ArrayView1<f64>) -> f64 {
        self.direction.iter().map(|&(j, entry)| entry * vector[j]).sum()
    }
}

/// A [`Quadratic`] in its principal axes, from [`Quadratic::principal_axes`]. Formula (15) of the
/// report is [`farthest`](Self::farthest).
#[derive(Clone, Debug)]
pub struct PrincipalAxes {
    /// `Q` is the scaled matrix with its rows and its columns multiplied by these.
    roots: Array1<f64>,
    axes: Vec<Axis>,
    bottom: Option<(Array1<f64>, f64)>,
}

impl PrincipalAxes {
    pub(super) fn of(function: &Quadratic) -> Self {
        let diagonal = function.diagonal();
        let coupled = function.coupling().map_or(&[][..], |coupling| coupling.variables());
        let steepest = exact_divisor(linalg::max_norm(diagonal).sqrt());
        let roots =
            diagonal.mapv(|bend| if bend > 0.0 { exact_divisor(bend.sqrt()) } else { steepest });
        let mut axes: Vec<Axis> = (0..diagonal.len())
            .filter(|&j| diagonal[j] > 0.0 && coupled.binary_search(&j).is_err())
            .map(|j| Axis { curvature: diagonal[j] / roots[j].powi(2), direction: vec![(j, 1.0)] })
            .collect();
        let spectrum = function.coupling().and_then(|coupling| {
            let mut block = coupling.block(diagonal);
            for ((k, l), entry) in block.indexed_iter_mut() {
                *entry /= roots[coupled[k]] * roots[coupled[l]];
            }
            linalg::eigh(block.view())
        });
        if let Some((values, vectors)) = spectrum {
            let floor = FLAT * linalg::max_norm(values.view());
            for (&curvature, vector) in values.iter().zip(vectors.columns()) {
                if curvature > floor {
                    let entries = coupled.iter().copied().zip(vector.iter().copied());
                    let direction =
                        entries.filter(|entry| entry.1.abs() > 4.0 * f64::EPSILON).collect();
                    axes.push(Axis { curvature, direction });
                }
            }
        }
        let mut found = Self { roots, axes, bottom: None };
        found.bottom = found.solve(function.linear()).map(|step| {
            let least = function.constant() - 0.5 * function.linear().dot(&step);
            (-step, least)
        });
        found
    }

    /// A `y` with `Q y = vector`, if there is any.
    pub fn solve(&self, vector: ArrayView1<f64>) -> Option<Array1<f64>> {
        let (solution, rest) = self.pseudo_solve(vector);
        (rest <= UNSOLVED * linalg::max_norm((&vector / &self.roots).view())).then_some(solution)
    }

    /// The same through the scaled pseudo-inverse, and the scaled size of the part that it ignores.
    pub(crate) fn pseudo_solve(&self, vector: ArrayView1<f64>) -> (Array1<f64>, f64) {
        let mut solution = Array1::zeros(vector.len());
        let vector = &vector / &self.roots;
        let mut rest = vector.clone();
        for axis in &self.axes {
            let component = axis.along(vector.view());
            for &(j, entry) in &axis.direction {
                solution[j] += component / axis.curvature * entry;
                rest[j] -= component * entry;
            }
        }
        (solution / &self.roots, linalg::max_norm(rest.view()))
    }

    /// A minimizer over the whole space and the least value, unless there is none.
    pub fn bottom(&self) -> Option<(ArrayView1<'_, f64>, f64)> {
        self.bottom.as_ref().map(|(center, least)| (center.view(), *least))
    }

    /// Formula (15) of the report: the point of `{f <= level}` farthest along `direction`.
    ///
    /// With the minimizer `c`, it is `c + Q⁻¹d sqrt(2 (level - f(c)) / <Q⁻¹d, d>)`. A semidefinite
    /// `Q` takes its pseudo-inverse. `None` if the set is empty or endless that way, or if `f` has
    /// no minimum.
    pub fn farthest(&self, direction: ArrayView1<f64>, level: f64) -> Option<Array1<f64>> {
        let (center, least) = self.bottom().filter(|bottom| bottom.1 <= level)?;
        let conjugate = self.solve(direction)?;
        let length = conjugate.dot(&direction);
        (length > 0.0).then(|| conjugate * (2.0 * (level - least) / length).sqrt() + center)
    }

    /// Sparse rows `L` with `L'L = Q`.
    pub fn factor(&self) -> impl Iterator<Item = impl Iterator<Item = (usize, f64)>> {
        self.axes.iter().map(move |axis| {
            let root = axis.curvature.sqrt();
            axis.direction.iter().map(move |&(j, entry)| (j, root * entry * self.roots[j]))
        })
    }
}
