//! The faces of a polytope, each with coordinates of its own.

use ndarray::{Array1, Array2};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Domain, Interval, linalg};

/// A unit normal with less than this outside the span of others depends on them; one with less than
/// `DOUBTFUL` is too close to tell.
const DEPENDENT: f64 = 1e-13;
const DOUBTFUL: f64 = 1e-6;

/// An inverse of unit rows is off by a modest multiple of `n ε` times its squared size. This is
/// ample.
const INVERSE_ROUNDING: f64 = 1e2;

/// The constraints with unit normals: the equalities, then the inequalities.
pub(crate) struct Polytope {
    pub(crate) constraints: Vec<Halfspace>,
    n_equalities: usize,
    dimension: usize,
}

/// The points where some independent constraints hold with equality, as a function of the
/// variables `t` that these leave free.
///
/// With `B` the constraints' normals above the unit rows of the free variables, `x = B⁻¹ (b, t)`, and
/// `-B⁻ᵀ F(x)` is the multipliers followed by entries that are zero at a solution.
pub(crate) struct Face {
    pub(crate) free: Vec<usize>,
    offsets: Vec<f64>,
    /// For each constraint, whether its multiplier must be nonnegative.
    pub(crate) is_signed: Vec<bool>,
    /// Holds `B⁻¹` despite rounding.
    pub(crate) inverse: Array2<Interval>,
}

impl Polytope {
    pub(crate) fn new(domain: &Domain) -> Self {
        let dimension = domain.dimension();
        let mut equalities = Vec::new();
        let mut inequalities = Vec::new();
        let mut add = |terms: &[(usize, f64)], lower: f64, upper: f64| {
            let mut normal = Array1::zeros(dimension);
            terms.iter().for_each(|&(j, a)| normal[j] = a);
            let sides = [
                Halfspace { normal: normal.clone(), offset: upper },
                Halfspace { normal, offset: lower }.flipped(),
            ];
            let sides = sides
                .into_iter()
                .filter(|side| side.offset.is_finite())
                .filter_map(Halfspace::normalized);
            if lower == upper {
                equalities.extend(sides.take(1))
            } else {
                inequalities.extend(sides)
            }
        };
        (0..dimension).for_each(|j| add(&[(j, 1.0)], domain.lower()[j], domain.upper()[j]));
        domain.rows().iter().for_each(|row| add(row.terms(), row.lower(), row.upper()));
        Self {
            n_equalities: equalities.len(),
            constraints: [equalities, inequalities].concat(),
            dimension,
        }
    }

    /// Calls `visit` on each face until it gives `None`; that is then the result, as it is for
    /// constraints whose independence is in doubt. By Carathéodory's theorem every solution has
    /// multipliers on some independent set, so these faces hold all.
    pub(crate) fn for_each_face(&self, visit: &mut impl FnMut(&Face) -> Option<()>) -> Option<()> {
        let mut chosen = Vec::new();
        let mut span = Vec::new();
        for k in 0..self.n_equalities {
            if let Some(axis) = outside(&span, &self.constraints[k].normal)? {
                chosen.push(k);
                span.push(axis);
            }
        }
        self.extend(&mut chosen, &mut span, self.n_equalities, visit)
    }

    fn extend(
        &self,
        chosen: &mut Vec<usize>,
        span: &mut Vec<Array1<f64>>,
        from: usize,
        visit: &mut impl FnMut(&Face) -> Option<()>,
    ) -> Option<()> {
        visit(&self.face(chosen, span.clone())?)?;
        for k in from..self.constraints.len() {
            if let Some(axis) = outside(span, &self.constraints[k].normal)? {
                chosen.push(k);
                span.push(axis);
                self.extend(chosen, span, k + 1, visit)?;
                chosen.pop();
                span.pop();
            }
        }
        Some(())
    }

    fn face(&self, chosen: &[usize], mut span: Vec<Array1<f64>>) -> Option<Face> {
        let n = self.dimension;
        let unit = |j: usize| Array1::from_shape_fn(n, |k| f64::from(j == k));
        let mut free = Vec::new();
        while span.len() < n {
            let covered = |j: usize| span.iter().map(|axis| axis[j] * axis[j]).sum::<f64>();
            let j = (0..n).min_by(|&a, &b| covered(a).total_cmp(&covered(b)))?;
            span.push(outside(&span, &unit(j))??);
            free.push(j);
        }
        let rows: Vec<Array1<f64>> = chosen
            .iter()
            .map(|&k| self.constraints[k].normal.clone())
            .chain(free.iter().map(|&j| unit(j)))
            .collect();
        let matrix = Array2::from_shape_fn((n, n), |(i, j)| rows[i][j]);
        // A face of a box needs no rounding, which a remote bound would magnify.
        let is_aligned = matrix.iter().all(|entry| *entry == 0.0 || entry.abs() == 1.0)
            && matrix.iter().filter(|&&entry| entry != 0.0).count() == n;
        let inverse =
            if is_aligned { matrix.t().to_owned() } else { linalg::inverse(matrix.view())? };
        let largest = linalg::max_norm(inverse.flatten().view());
        let error = INVERSE_ROUNDING * n as f64 * f64::EPSILON * largest.powi(2);
        let enclose = |entry: f64| {
            if is_aligned { Interval::point(entry) } else { Interval::around(entry, error) }
        };
        Some(Face {
            free,
            offsets: chosen.iter().map(|&k| self.constraints[k].offset).collect(),
            is_signed: chosen.iter().map(|&k| k >= self.n_equalities).collect(),
            inverse: inverse.mapv(enclose),
        })
    }
}

/// The direction in which `normal` leaves the orthonormal `span`, if it does; `None` if in doubt.
fn outside(span: &[Array1<f64>], normal: &Array1<f64>) -> Option<Option<Array1<f64>>> {
    let rest =
        span.iter().chain(span).fold(normal.clone(), |rest, axis| &rest - axis * axis.dot(&rest));
    match linalg::norm(rest.view()) {
        length if length <= DEPENDENT => Some(None),
        length => (length >= DOUBTFUL).then(|| Some(rest / length)),
    }
}

pub(crate) fn dot(
    a: impl IntoIterator<Item = Interval>,
    b: impl IntoIterator<Item = Interval>,
) -> Interval {
    a.into_iter().zip(b).fold(Interval::point(0.0), |sum, (a, b)| sum + a * b)
}

impl Face {
    /// The box of `x` for the box `t`.
    pub(crate) fn points(&self, t: &[Interval]) -> Vec<Interval> {
        let rhs = || self.offsets.iter().map(|&b| Interval::point(b)).chain(t.iter().copied());
        self.inverse.rows().into_iter().map(|row| dot(row.iter().copied(), rhs())).collect()
    }

    /// `-B⁻ᵀ value`.
    pub(crate) fn resolve(&self, value: &[Interval]) -> Vec<Interval> {
        self.inverse
            .columns()
            .into_iter()
            .map(|column| -dot(column.iter().copied(), value.iter().copied()))
            .collect()
    }
}
