//! A quadratic on a polyhedron, as a convex one less the squares of a few linear functions.
//!
//! Each square lies below its chord over the range of its function, which gives a convex bound. Only
//! curvature along the polyhedron counts, so every pair that is decided can remove a direction.

use super::model::Form;
use ndarray::{Array1, Array2, ArrayView1, Axis};
use pcmp_model::{Domain, linalg};

/// Equations are used along the directions that their unit normals, squared and summed, hold this firmly.
/// Using weaker ones would magnify rounding.
const FIRM: f64 = 1e-4;

/// An eigenvalue is noise below this share of the largest term of the matrix's entries.
const NOISE: f64 = 1e-13;

/// `convex(d) - Σ (direction'd)^2`.
pub(super) struct Difference {
    pub(super) convex: Form,
    pub(super) directions: Vec<Array1<f64>>,
    /// How wrong an eigenvalue of the convex part may be.
    noise: f64,
}

impl Difference {
    /// By how much rounding may have changed the value at `d`.
    pub(super) fn doubt(&self, d: &Array1<f64>) -> f64 {
        let bending = self.convex.hessian.diag().into_iter().zip(d).filter(|own| *own.0 != 0.0);
        self.noise * bending.map(|(_, d)| d * d).sum::<f64>()
    }
}

/// The equations of a polyhedron, in `d = w - origin`.
pub(super) struct Equations {
    /// The variables that are not fixed.
    free: Vec<usize>,
    /// The fixed ones' values, and zero for the others.
    fixed: Array1<f64>,
    /// `normals * d[free] = levels`.
    normals: Array2<f64>,
    levels: Array1<f64>,
    /// `normals' * inverse` projects onto the span of the normals.
    inverse: Array2<f64>,
}

impl Equations {
    pub(super) fn of(domain: &Domain, origin: ArrayView1<f64>) -> Option<Self> {
        let n = domain.dimension();
        let is_fixed = |j: usize| domain.lower()[j] == domain.upper()[j];
        let free: Vec<usize> = (0..n).filter(|&j| !is_fixed(j)).collect();
        let fixed =
            Array1::from_shape_fn(
                n,
                |j| if is_fixed(j) { domain.lower()[j] - origin[j] } else { 0.0 },
            );
        let mut normals = Array2::zeros((0, free.len()));
        let mut levels = Vec::new();
        // Two opposite inequalities are an equation too, but rare.
        for row in domain.rows().iter().filter(|row| row.lower() == row.upper()) {
            let mut whole = Array1::zeros(n);
            row.terms().iter().for_each(|&(j, a)| whole[j] = a);
            let normal = whole.select(Axis(0), &free);
            let length = pcmp_model::scaled::exact_divisor(linalg::norm(normal.view()));
            normals.push_row((normal / length).view()).ok()?;
            levels.push((row.upper() - row.value(origin) - whole.dot(&fixed)) / length);
        }
        let mut inverse = normals.clone();
        if !normals.is_empty() {
            let (squares, axes) = linalg::eigh(normals.t().dot(&normals).view())?;
            let inverses = squares.mapv(|square| if square >= FIRM { 1.0 / square } else { 0.0 });
            inverse = normals.dot(&(&axes * &inverses).dot(&axes.t()));
        }
        Some(Self { free, fixed, normals, levels: levels.into(), inverse })
    }

    /// A difference that equals `form` wherever the equations hold. No direction has a variable that
    /// `is_open`.
    pub(super) fn split(&self, form: &Form, is_open: impl Fn(usize) -> bool) -> Option<Difference> {
        let n = form.linear.len();
        let own = form.hessian.select(Axis(0), &self.free).select(Axis(1), &self.free);
        let slopes = (form.hessian.dot(&self.fixed) + &form.linear).select(Axis(0), &self.free);
        let size = linalg::max_norm(own.flatten().view());
        // Adding `(normals d - levels)' K d` changes no value, whatever `K` is. This one leaves only the
        // curvature along the equations, and a positive one across them.
        let projector = self.normals.t().dot(&self.inverse);
        let wanted = 0.5 * (own.dot(&projector) + size * Array2::<f64>::eye(own.nrows())) - &own;
        let multiples = self.inverse.dot(&wanted);
        let added = self.normals.t().dot(&multiples);
        let mut hessian = &added + &added.t() + own;
        let slopes = slopes - multiples.t().dot(&self.levels);
        let terms = self.normals.abs().t().dot(&multiples.abs());
        let noise = NOISE * size.max(linalg::max_norm(terms.flatten().view()));

        let mut directions = Vec::new();
        if size > 0.0 {
            let open: Vec<usize> =
                (0..self.free.len()).filter(|&k| is_open(self.free[k])).collect();
            let (bends, axes) = linalg::eigh(minimized_over(&hessian, &open, noise)?.view())?;
            for (&bend, axis) in bends.iter().zip(axes.columns()).filter(|own| *own.0 < -noise) {
                let mut direction = (-0.5 * bend).sqrt() * &axis;
                open.iter().for_each(|&k| direction[k] = 0.0);
                for ((i, j), entry) in hessian.indexed_iter_mut() {
                    *entry += 2.0 * (direction[i] * direction[j]);
                }
                directions.push(self.spread(&direction));
            }
            // Raising the diagonal instead would bend a line along which the objective falls for ever.
            let is_flat = hessian.diag().mapv(|bend| bend <= noise);
            for ((i, j), entry) in hessian.indexed_iter_mut() {
                if (is_flat[i] || is_flat[j]) && entry.abs() <= noise {
                    *entry = 0.0;
                }
            }
        }
        let mut convex = Form {
            hessian: Array2::zeros((n, n)),
            linear: self.spread(&slopes),
            constant: form.value(self.fixed.view()),
        };
        hessian
            .indexed_iter()
            .for_each(|((i, j), &entry)| convex.hessian[[self.free[i], self.free[j]]] = entry);
        Some(Difference { convex, directions, noise })
    }

    /// A vector over the free variables, as one over all.
    fn spread(&self, own: &Array1<f64>) -> Array1<f64> {
        let mut whole = Array1::zeros(self.fixed.len());
        self.free.iter().zip(own).for_each(|(&j, &entry)| whole[j] = entry);
        whole
    }
}

/// The Hessian of what is left once the `open` variables take their best values: the Schur complement, with
/// zeros in their places. `None` if they bend downward themselves.
fn minimized_over(hessian: &Array2<f64>, open: &[usize], noise: f64) -> Option<Array2<f64>> {
    if open.is_empty() {
        return Some(hessian.clone());
    }
    let columns = hessian.select(Axis(1), open);
    let (bends, axes) = linalg::eigh(columns.select(Axis(0), open).view())?;
    (bends[0] >= -noise).then_some(())?;
    let roots =
        columns.dot(&axes) * bends.mapv(|bend| if bend > noise { 1.0 / bend.sqrt() } else { 0.0 });
    let mut rest = hessian - roots.dot(&roots.t());
    for &k in open {
        rest.row_mut(k).fill(0.0);
        rest.column_mut(k).fill(0.0);
    }
    Some(rest)
}
