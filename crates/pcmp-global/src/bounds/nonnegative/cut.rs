//! Tuy's cut, which takes a corner off the polytope at the incumbent.
//!
//! With the incumbent in it, the relaxation of a box is never below the incumbent's value, and would
//! have to be solved to seven digits. Without, two or three mostly do.
//!
//! An indefinite piece may have its maximum inside a face. It first gets squares added that make it level along that face and
//! convex across it. The cut then takes off the whole face.

use super::{Nonnegative, Worker};
use crate::bounds::lifted::{size_of_all, symmetric};
use crate::bounds::{Best, Ranges};
use ndarray::{Array1, Array2, Axis, s};
use pcmp_model::scaled::exact_divisor;
use pcmp_model::{Side, linalg};

/// An edge along which the piece never comes back is followed this far, beside the box.
const LONGEST_EDGE: f64 = 100.0;

/// An edge ends this share of the way to where the piece is back at the level.
const EDGE_SHARE: f64 = 0.999;

/// The incumbent lies on a side if it is within this share of the range from it.
const ON_SIDE: f64 = 1e-9;

impl Worker<'_> {
    /// The cut at the incumbent as a side, which is zero if there is none, and a bound on its values.
    /// `None` if it takes the whole box off.
    pub(super) fn cut_on(&mut self, ranges: &Ranges, best: &Best) -> Option<(Array1<f64>, f64)> {
        if self.cut.0 != best.value() {
            self.cut = (best.value(), self.cut_at_incumbent(best));
        }
        let lifted = &self.model.lifted;
        let Some(cut) = self.cut.1.clone() else {
            return Some((Array1::zeros(lifted.lifting.size()), 0.0));
        };
        let mut costs = vec![0.0; ranges.len()];
        lifted.lifting.free.iter().zip(cut.iter().skip(1)).for_each(|(&j, &cost)| costs[j] = cost);
        let greatest = (self.polytope.maximize(ranges, |k| costs[k])? + cut[0]).next_up();
        let divisor = exact_divisor(greatest);
        (greatest >= 0.0).then(|| (cut / divisor, greatest / divisor))
    }

    fn cut_at_incumbent(&mut self, best: &Best) -> Option<Array1<f64>> {
        let Nonnegative { lifted, form, offset, .. } = self.model;
        let root = &lifted.coordinates.root;
        self.tangent_step(&best.incumbent.x);
        let lp = &self.polytope.lp;
        let held: Vec<usize> =
            (0..root.len()).filter(|&k| !lp.is_basic(k) && root.width(k) > 0.0).collect();
        if held.len() + 1 != form.nrows() {
            return None;
        }
        let at = lifted.coordinates.at(&best.incumbent.x);
        let side = |k: usize| if lp.x()[k] < root.middle(k) { Side::Lower } else { Side::Upper };
        let is_on = |&k: &usize| {
            best.scaled.is_convex || (at[k] - lp.x()[k]).abs() <= ON_SIDE * root.width(k)
        };
        let (across, along): (Vec<usize>, Vec<usize>) = held.into_iter().partition(is_on);
        let mut sides = Array2::eye(form.nrows());
        for (mut row, &k) in sides.rows_mut().into_iter().skip(1).zip(across.iter().chain(&along)) {
            row.assign(&lifted.side(root, k, side(k)));
        }
        self.work += 20 * form.nrows().pow(3) as u64;
        let edges = linalg::inverse(sides.view())?;
        let size = 1 + across.len();
        let (form, error) = if best.scaled.is_convex {
            (form.clone(), 0.0)
        } else {
            convexified(form, &sides, &edges, size)?
        };
        let (weights, corners) =
            (sides.slice(s![..size, ..]).to_owned(), edges.slice(s![.., ..size]).to_owned());
        let cut = deepest_cut(
            &form,
            weights,
            corners,
            best.value() - offset,
            (best.cutoff() - offset - error).next_down(),
        )?;
        Some(&cut / exact_divisor(linalg::max_norm(cut.view())))
    }
}

/// The `form` plus squares, and the error of that sum. It is convex, and depends only on the first `size` of the `sides`, whose
/// inverse the `edges` are. `None` unless the form is strictly concave along the other sides.
fn convexified(
    form: &Array2<f64>,
    sides: &Array2<f64>,
    edges: &Array2<f64>,
    size: usize,
) -> Option<(Array2<f64>, f64)> {
    let mut local = symmetric(&edges.t().dot(form).dot(edges));
    let mut roots = Array2::zeros(local.dim());
    if size < local.nrows() {
        // These squares are what a point loses beside the best one with the same first sides.
        let (values, vectors) = linalg::eigh(local.slice(s![size.., size..]))?;
        values.iter().all(|&value| value < 0.0).then_some(())?;
        let rows = (vectors / (-values).sqrt()).t().dot(&local.slice(s![size.., ..]));
        local += &rows.t().dot(&rows);
        roots.slice_mut(s![size.., ..]).assign(&rows);
    }
    if size > 1 {
        let (values, vectors) = linalg::eigh(local.slice(s![1..size, 1..size]))?;
        roots
            .slice_mut(s![1..size, 1..size])
            .assign(&(vectors * values.mapv(|value| (-value).max(0.0).sqrt())).t());
    }
    let roots = roots.dot(sides);
    let terms = roots.map_axis(Axis(1), size_of_all).pow2().sum() + size_of_all(form);
    Some((
        form + symmetric(&roots.t().dot(&roots)),
        (form.nrows() + 4) as f64 * f64::EPSILON * terms,
    ))
}

/// A vector `c` with `c'w >= 0` wherever `w' form w > cutoff`, the sides are not negative, and the entries of `w` are at most 1 in
/// size. The `weights` are the constant 1 and the sides, as rows. The `corners` are the vertex where those meet, whose value is
/// `value`, and its edges, as columns.
///
/// What is cut off is a simplex with the vertex and a point on each edge as its corners `W`. Its
/// points are `Wλ` for weights `λ = Λw` that are not negative. If no entry of `M = W'(form - level)W`
/// is positive, neither is `λ'Mλ`. What `Λ'MΛ` lacks of `form - level` is measured afterwards.
fn deepest_cut(
    form: &Array2<f64>,
    mut weights: Array2<f64>,
    mut corners: Array2<f64>,
    value: f64,
    cutoff: f64,
) -> Option<Array1<f64>> {
    let size = weights.nrows();
    let level = value.midpoint(cutoff);
    let mut above = form.clone();
    above[[0, 0]] -= level;
    let local = corners.t().dot(&above).dot(&corners);
    let depth = -local[[0, 0]];
    let vertex = corners.column(0).to_owned();
    for j in 1..size {
        let (slope, bend) = (local[[0, j]], local[[j, j]].max(0.0));
        let root = (slope * slope + bend * depth).sqrt();
        let back = if slope > 0.0 { depth / (slope + root) } else { (root - slope) / bend };
        let length = (EDGE_SHARE * back).min(LONGEST_EDGE / linalg::max_norm(corners.column(j)));
        if !(depth > 0.0 && length.is_normal()) {
            return None;
        }
        weights.row_mut(j).mapv_inplace(|entry| entry / length);
        let corner = &vertex + length * &corners.column(j);
        corners.column_mut(j).assign(&corner);
    }
    let others = weights.slice(s![1.., ..]).sum_axis(Axis(0));
    weights.row_mut(0).scaled_add(-1.0, &others);

    let products = symmetric(&corners.t().dot(&above).dot(&corners)).mapv(|entry| entry.min(0.0));
    let lack = size_of_all(&(&above - &weights.t().dot(&products).dot(&weights)));
    // An entry takes two sums over the corners. Dividing a side has moved it by ε/2 of its size, which
    // counts the same.
    let sizes = weights.map_axis(Axis(1), size_of_all);
    let terms = sizes.dot(&products.abs().dot(&sizes)) + size_of_all(&above) + level.abs();
    let rounding = (2 * size + 8) as f64 * f64::EPSILON * terms;
    (level + lack + rounding <= cutoff).then(|| -&weights.row(0))
}
