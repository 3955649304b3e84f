//! Convex functions laid out for the tree, and their linear estimates on a box.

use super::{Cell, Coupled, Estimate, Products, general};
use crate::simd::{self, Kernels, LANES, Lane, vectorized};
use pcmp_model::scaled::{Bounds, General, Quadratic};
use std::sync::Arc;

/// The terms `a x^2 + b x` of some variables, and where each is least.
#[derive(Clone, Copy, Default)]
struct Terms {
    a: Lane,
    b: Lane,
    bottom: Lane,
}

/// Functions `constant + sum_j (a_j x_j^2 + b_j x_j) + x'Ox`, side by side in memory.
pub(crate) struct Functions {
    n: usize,
    /// The terms of each function in turn, four variables to an entry.
    separable: Vec<Terms>,
    constants: Vec<f64>,
    /// More than the rounding error of any estimate computed here, on `[-1, 1]^n`.
    margins: Vec<f64>,
    /// Empty if no function is coupled.
    coupled: Vec<Option<Coupled>>,
    /// Stands in for the rest where a function is not quadratic; empty if all are.
    general: Vec<Option<Arc<General>>>,
    cost: u64,
}

impl Functions {
    pub(crate) fn new(n: usize, functions: &[Quadratic]) -> Self {
        let n_lanes = simd::width(n) / LANES;
        let mut separable = Vec::with_capacity(n_lanes * functions.len());
        for f in functions {
            push_terms(
                &mut separable,
                n_lanes,
                (0..n).map(|j| [0.5 * f.diagonal()[j], f.linear()[j]]),
            );
        }
        let n_entries: usize =
            functions.iter().filter_map(Quadratic::coupling).map(|c| c.matrix().len()).sum();
        let coupled =
            functions.iter().filter(|_| n_entries > 0).map(|f| f.coupling().map(Coupled::new));
        let of_general: u64 =
            functions.iter().filter_map(Quadratic::general).map(|f| 4 * f.cost()).sum();
        let general = functions.iter().filter(|_| of_general > 0).map(|f| f.general().cloned());

        Self {
            n,
            separable,
            constants: functions.iter().map(Quadratic::constant).collect(),
            margins: functions.iter().map(|f| rounding_margin(n, f)).collect(),
            coupled: coupled.collect(),
            general: general.collect(),
            cost: (8 * n + 20) as u64
                + (4 * n_entries as u64 + of_general) / functions.len().max(1) as u64,
        }
    }

    fn general(&self, i: usize) -> Option<&General> {
        self.general.get(i)?.as_deref()
    }

    pub(crate) fn is_quadratic(&self) -> bool {
        self.general.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.constants.len()
    }

    pub(crate) fn margin(&self, i: usize) -> f64 {
        self.margins[i]
    }

    #[inline(always)]
    fn coupled(&self, i: usize) -> Option<&Coupled> {
        self.coupled.get(i)?.as_ref()
    }

    pub(crate) fn is_coupled(&self, i: usize) -> bool {
        self.coupled(i).is_some()
    }

    pub(crate) fn has_coupled(&self) -> bool {
        !self.coupled.is_empty()
    }

    /// Roughly the multiplications that one estimate takes.
    pub(crate) fn cost(&self) -> u64 {
        self.cost
    }

    #[inline(always)]
    fn terms(&self, i: usize, width: usize) -> &[Terms] {
        &self.separable[i * (width / LANES)..][..width / LANES]
    }

    /// `[a_j, b_j]` for each variable.
    fn pairs(&self, i: usize) -> impl Iterator<Item = [f64; 2]> {
        let terms = self.terms(i, simd::width(self.n));
        (0..self.n).map(move |j| [terms[j / LANES].a[j % LANES], terms[j / LANES].b[j % LANES]])
    }

    /// Computes the diagonal shift of function `i` for the box `root`.
    pub(crate) fn fit_shift(&mut self, i: usize, root: &Bounds) {
        if let Some(Some(coupled)) = self.coupled.get_mut(i) {
            coupled.fit_shift(root);
        }
    }

    /// Appends `f_i - θ g` with the largest `θ` that leaves no negative square. Where `g <= 0` it
    /// is at least `f_i`, so it changes nothing as a piece; but it is flatter, and so its estimate
    /// is tighter near the boundary `g = 0`. `g` is diagonal, and may be up to `slack`.
    pub(crate) fn push_flattened(&mut self, i: usize, g: &Quadratic, slack: f64) {
        let squares = g.diagonal();
        let slopes = g.linear();
        let ratios = self.pairs(i).zip(squares).filter(|pair| *pair.1 > 0.0);
        let theta = ratios.map(|([a, _], q)| 2.0 * a / q).fold(f64::INFINITY, f64::min);
        if !theta.is_normal() {
            return;
        }
        let flatten = |(j, [a, b]): (usize, [f64; 2])| {
            [(a - 0.5 * theta * squares[j]).max(0.0), b - theta * slopes[j]]
        };
        let flattened: Vec<_> = self.pairs(i).enumerate().map(flatten).collect();
        push_terms(&mut self.separable, simd::width(self.n) / LANES, flattened.into_iter());
        self.constants.push(self.constants[i] - theta * g.constant());
        // `θ slack` each for `g` above zero, for forming these terms and for estimating them; one to spare.
        self.margins.push(self.margins[i] + 4.0 * theta * slack);
        self.coupled.extend(self.coupled.get(i).cloned());
    }

    /// The value at the padded `x`.
    #[inline(always)]
    pub(crate) fn value(&self, kernels: Kernels, i: usize, x: &[f64]) -> f64 {
        if let Some(general) = self.general(i) {
            return general.value(&x[..self.n]);
        }
        let mut sum = kernels.splat(-0.0);
        let x_lanes = kernels.lanes(x);
        for (terms, &x) in self.terms(i, kernels.width).iter().zip(x_lanes) {
            let a = kernels.load(terms.a);
            let b = kernels.load(terms.b);
            let x = kernels.load(x);
            sum = sum + (a * x + b) * x;
        }
        if let Some(coupled) = self.coupled(i) {
            for band in coupled.bands() {
                sum = sum + band.times(kernels, x) * kernels.load(x_lanes[band.lane]);
            }
        }
        self.constants[i] + sum.total()
    }

    /// The least of the functions `among` at the padded `x`, and which one it is; but the search
    /// ends at the first that is at most `floor`.
    pub(crate) fn least(&self, among: &[u32], x: &[f64], floor: f64) -> (f64, u32) {
        vectorized(
            x.len(),
            #[inline(always)]
            |kernels| {
                let mut least = (f64::INFINITY, 0);
                for &i in among {
                    let value = self.value(kernels, i as usize, x);
                    if value <= floor || value.is_nan() {
                        return (value, i);
                    } else if value < least.0 {
                        least = (value, i);
                    }
                }
                least
            },
        )
    }

    /// The tangent plane at the padded `point` as `height + slopes'z` on the cell; returns the height.
    #[inline(always)]
    pub(crate) fn tangent(
        &self,
        kernels: Kernels,
        i: usize,
        cell: &Cell,
        point: &[f64],
        slopes: &mut [f64],
    ) -> f64 {
        if let Some(general) = self.general(i) {
            slopes.fill(0.0);
            return general::tangent(general, cell, &point[..self.n], &mut slopes[..self.n]);
        }
        let center = kernels.lanes(&cell.center);
        let radius = kernels.lanes(&cell.radius);
        let at = kernels.lanes(point);
        let slopes = kernels.lanes_mut(slopes);
        let mut height = kernels.splat(-0.0);
        for (k, terms) in self.terms(i, kernels.width).iter().enumerate() {
            let p = kernels.load(at[k]);
            let c = kernels.load(center[k]);
            let r = kernels.load(radius[k]);
            let half = kernels.load(terms.a) * p;
            let slope = half + half + kernels.load(terms.b);
            height = height + (slope * c - half * p);
            slopes[k] = (slope * r).lane;
        }
        if let Some(coupled) = self.coupled(i) {
            for band in coupled.bands() {
                let k = band.lane;
                let half = band.times(kernels, point);
                let p = kernels.load(at[k]);
                let c = kernels.load(center[k]);
                let r = kernels.load(radius[k]);
                slopes[k] = (kernels.load(slopes[k]) + (half + half) * r).lane;
                height = height + half * (c + c - p);
            }
        }
        self.constants[i] + height.total()
    }

    /// A plane `height + slopes'z` above the function on the cell, and a value below it there.
    ///
    /// Each square gives way to its secant. The coupled part is `x'Ex - x'(E - O)x`: more squares,
    /// and a concave rest that gives way to its tangent plane at the cell's tangent point. `IS_SEPARABLE`
    /// promises a function without one, for a tighter loop.
    #[inline(always)]
    pub(crate) fn overestimate<const IS_SEPARABLE: bool>(
        &self,
        kernels: Kernels,
        i: usize,
        cell: &Cell,
        slopes: &mut [f64],
        scratch: &mut Vec<Products>,
    ) -> Estimate {
        if !IS_SEPARABLE && let Some(general) = self.general(i) {
            slopes.fill(0.0);
            return general::overestimate(general, cell, &mut slopes[..self.n]);
        }
        let center = kernels.lanes(&cell.center);
        let radius = kernels.lanes(&cell.radius);
        let slopes = kernels.lanes_mut(slopes);
        let [mut middle, mut rise, mut lowest] = [kernels.splat(-0.0); 3];
        for (k, terms) in self.terms(i, kernels.width).iter().enumerate() {
            let (a, b) = (kernels.load(terms.a), kernels.load(terms.b));
            let (c, r) = (kernels.load(center[k]), kernels.load(radius[k]));
            let secant = a * c + b;
            let x = kernels.load(terms.bottom).max(c - r).min(c + r);
            slopes[k] = ((secant + a * c) * r).lane;
            middle = middle + secant * c;
            rise = rise + a * (r * r);
            lowest = lowest + (a * x + b) * x;
        }
        if !IS_SEPARABLE && let Some(coupled) = self.coupled(i) {
            coupled.multiply(kernels, cell, scratch);
            for &Products { lane: k, of_center, .. } in scratch.iter() {
                let half = kernels.load(of_center);
                middle = middle + half * kernels.load(center[k]);
                slopes[k] =
                    (kernels.load(slopes[k]) + (half + half) * kernels.load(radius[k])).lane;
            }
            lowest = middle;
            for &slope in slopes.iter() {
                lowest = lowest - kernels.load(slope).abs();
            }
            for &Products { lane: k, of_offset, lift, .. } in scratch.iter() {
                let z = kernels.load(kernels.lanes(&cell.tangent_z)[k]);
                let lift = kernels.load(lift);
                let pull = lift * z - kernels.load(radius[k]) * kernels.load(of_offset);
                slopes[k] = (kernels.load(slopes[k]) - (pull + pull)).lane;
                rise = rise + (lift + pull * z);
            }
        }
        let height = (middle + rise).total() + (self.constants[i] + self.margins[i]);
        Estimate { height, least: self.constants[i] + lowest.total(), margin: self.margins[i] }
    }

    /// Adds `weight` times each variable's part in the overestimate's error. This guides branching only.
    pub(crate) fn add_errors(
        &self,
        i: usize,
        cell: &Cell,
        weight: f64,
        errors: &mut [f64],
        scratch: &mut Vec<Products>,
    ) {
        match self.general(i) {
            Some(general) => general::add_errors(general, cell, weight, errors),
            None => self.add_secant_errors(
                Kernels::portable(errors.len()),
                i,
                cell,
                weight,
                errors,
                scratch,
            ),
        }
    }

    pub(crate) fn is_general(&self, i: usize) -> bool {
        self.general(i).is_some()
    }

    /// Adds `weight` times the secant errors `w`: the overestimate lies at least `sum_j w_j (1 - z_j^2)`
    /// above the function.
    #[inline(always)]
    pub(crate) fn add_secant_errors(
        &self,
        kernels: Kernels,
        i: usize,
        cell: &Cell,
        weight: f64,
        secant_errors: &mut [f64],
        scratch: &mut Vec<Products>,
    ) {
        let secant_errors = kernels.lanes_mut(secant_errors);
        let weight = kernels.splat(weight);
        for ((secant_error, terms), &r) in secant_errors
            .iter_mut()
            .zip(self.terms(i, kernels.width))
            .zip(kernels.lanes(&cell.radius))
        {
            let r = kernels.load(r);
            *secant_error =
                (kernels.load(*secant_error) + weight * kernels.load(terms.a) * (r * r)).lane;
        }
        if let Some(coupled) = self.coupled(i) {
            coupled.multiply(kernels, cell, scratch);
            for &Products { lane: k, lift, .. } in scratch.iter() {
                secant_errors[k] =
                    (kernels.load(secant_errors[k]) + weight * kernels.load(lift)).lane;
            }
        }
    }
}

/// More than the rounding error of any estimate of `function` on a box within `[-1, 1]^n`.
///
/// With `|center| + radius <= 1`, the terms of a separable estimate add up to at most the function's
/// magnitude. Each is rounded 4 times on its way into the frame, 4 times here, and `n` times in the
/// sum, by at most `ε/2` each time. So `(n + 8) ε/2` suffices, and the margin is four times that.
///
/// The coupled part enters once, its lift once, and the tangent's pull, which is up to twice the
/// lift, three times: 8 times its size. Its products take `n` more additions. That makes
/// `8 (n + 8) ε`, and the margin is twice that.
///
/// The estimates of any other function have margins of their own, so only its tangent at the origin counts here.
fn rounding_margin(n: usize, function: &Quadratic) -> f64 {
    if function.general().is_some() {
        return 2.0 * (n + 8) as f64 * f64::EPSILON * function.linear().abs().sum();
    }
    let growth = if function.coupling().is_some() { 16.0 } else { 2.0 };
    growth * (n + 8) as f64 * f64::EPSILON * function.magnitude()
}

fn push_terms(separable: &mut Vec<Terms>, n_lanes: usize, pairs: impl Iterator<Item = [f64; 2]>) {
    let first = separable.len();
    separable.resize(first + n_lanes, Terms::default());
    for (j, [a, b]) in pairs.enumerate() {
        let terms = &mut separable[first + j / LANES];
        let l = j % LANES;
        (terms.a[l], terms.b[l]) = (a, b);
        terms.bottom[l] = if a > 0.0 { -0.5 * b / a } else { f64::INFINITY.copysign(-b) };
    }
}
