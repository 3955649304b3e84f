//! Quadratic functions laid out for the tree, and their linear estimates on a box.

use crate::coupled::Coupled;
use crate::general::General;
use crate::lanes::{self, LANES, Lane, absolute_sum, greater, lanes, lanes_mut, lesser, total};
use pcmp_model::scaled::{Bounds, Quadratic};
use std::array::from_fn;

/// A box as `x = center + radius * z`, with `z` in `[-1, 1]^n`. Both are padded.
#[derive(Default)]
pub(crate) struct Cell {
    pub(crate) n: usize,
    pub(crate) center: Vec<f64>,
    pub(crate) radius: Vec<f64>,
}

impl Cell {
    /// Covers `[lower, upper]`.
    pub(crate) fn cover(&mut self, lower: &[f64], upper: &[f64]) {
        self.n = lower.len();
        self.center.resize(lanes::width(self.n), 0.0);
        self.radius.resize(lanes::width(self.n), 0.0);
        for ((center, radius), (low, high)) in
            self.center.iter_mut().zip(&mut self.radius).zip(lower.iter().zip(upper))
        {
            *center = 0.5 * (low + high);
            *radius = greater(high - *center, *center - low) * (1.0 + 2.0 * f64::EPSILON);
        }
    }
}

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
    n_lanes: usize,
    /// `n_lanes` to a function.
    separable: Vec<Terms>,
    constants: Vec<f64>,
    /// More than the rounding error of any estimate computed here, on `[-1, 1]^n`.
    margins: Vec<f64>,
    coupled: Vec<Option<Box<Coupled>>>,
    /// Stands in for the rest where a function is not quadratic; empty if all are.
    general: Vec<Option<General>>,
}

impl Functions {
    pub(crate) fn new(n: usize, functions: &[Quadratic]) -> Self {
        let n_lanes = lanes::width(n) / LANES;
        let mut separable = Vec::with_capacity(n_lanes * functions.len());
        for f in functions {
            push_terms(
                &mut separable,
                n_lanes,
                f.diagonal().iter().zip(f.linear()).map(|(q, &b)| [0.5 * q, b]),
            );
        }
        let couple = |f: &Quadratic| f.coupling().map(|coupling| Box::new(Coupled::new(coupling)));
        let margin = |f: &Quadratic| {
            // Tangent planes of the coupled part add terms several times its size.
            let growth = if f.coupling().is_some() { 16.0 } else { 2.0 };
            growth * (n + 8) as f64 * f64::EPSILON * f.magnitude()
        };
        Self {
            n,
            n_lanes,
            separable,
            constants: functions.iter().map(Quadratic::constant).collect(),
            margins: functions.iter().map(margin).collect(),
            coupled: functions.iter().map(couple).collect(),
            general: Vec::new(),
        }
    }

    pub(crate) fn with_general(self, general: Vec<Option<General>>) -> Self {
        Self { general, ..self }
    }

    pub(crate) fn general(&self, i: usize) -> Option<&General> {
        self.general.get(i)?.as_ref()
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

    pub(crate) fn is_coupled(&self, i: usize) -> bool {
        self.coupled[i].is_some()
    }

    /// Roughly the multiplications that one estimate takes.
    pub(crate) fn cost(&self, i: usize) -> u64 {
        (8 * self.n + 20 + self.coupled[i].as_ref().map_or(0, |c| 4 * c.n_entries())) as u64
    }

    #[inline(always)]
    fn terms(&self, i: usize) -> &[Terms] {
        &self.separable[i * self.n_lanes..][..self.n_lanes]
    }

    /// `[a_j, b_j]` for each variable.
    fn pairs(&self, i: usize) -> impl Iterator<Item = [f64; 2]> {
        let terms = self.terms(i);
        (0..self.n).map(move |j| [terms[j / LANES].a[j % LANES], terms[j / LANES].b[j % LANES]])
    }

    /// Computes the diagonal shift of function `i` for the box `root`.
    pub(crate) fn fit_shift(&mut self, i: usize, root: &Bounds) {
        if let Some(coupled) = &mut self.coupled[i] {
            coupled.fit_shift(root);
        }
    }

    /// Appends `f_i - θ g` with the largest `θ` that leaves no negative square. Where `g <= 0` it
    /// is at least `f_i`, so it changes nothing as a piece; but it is flatter, and so its estimate
    /// is tighter near the boundary `g = 0`. `g` is diagonal, and may be up to `slack`.
    pub(crate) fn push_flattened(&mut self, i: usize, g: &Quadratic, slack: f64) {
        let (squares, slopes) = (g.diagonal(), g.linear());
        let ratios = self.pairs(i).zip(squares).filter(|pair| *pair.1 > 0.0);
        let theta = ratios.map(|([a, _], q)| 2.0 * a / q).fold(f64::INFINITY, f64::min);
        if !theta.is_normal() {
            return;
        }
        let flatten = |(j, [a, b]): (usize, [f64; 2])| {
            [(a - 0.5 * theta * squares[j]).max(0.0), b - theta * slopes[j]]
        };
        let flattened: Vec<_> = self.pairs(i).enumerate().map(flatten).collect();
        push_terms(&mut self.separable, self.n_lanes, flattened.into_iter());
        self.constants.push(self.constants[i] - theta * g.constant());
        self.margins.push(self.margins[i] + 4.0 * theta * slack);
        self.coupled.push(self.coupled[i].clone());
    }

    /// `x` need not be padded.
    #[inline]
    pub(crate) fn value(&self, i: usize, x: &[f64]) -> f64 {
        if let Some(general) = self.general(i) {
            return general.value(x);
        }
        let ((whole, rest), terms, mut sum) = (x.as_chunks::<LANES>(), self.terms(i), [0.0; LANES]);
        for (Terms { a, b, .. }, x) in terms.iter().zip(whole) {
            sum = from_fn(|l| sum[l] + (a[l] * x[l] + b[l]) * x[l]);
        }
        let (Terms { a, b, .. }, mut value) = (&terms[whole.len()], self.constants[i] + total(sum));
        rest.iter().zip(a.iter().zip(b)).for_each(|(x, (a, b))| value += (a * x + b) * x);
        if let Some(coupled) = &self.coupled[i] {
            coupled.multiply(|k| x[k], |j, product| value += x[j] * product);
        }
        value
    }

    /// The tangent plane at `point` as `height + slopes'z` on the cell; returns the height.
    #[inline]
    pub(crate) fn tangent(&self, i: usize, cell: &Cell, point: &[f64], slopes: &mut [f64]) -> f64 {
        if let Some(general) = self.general(i) {
            return general.tangent(cell, point, &mut slopes[..self.n]);
        }
        let mut height = self.constants[i];
        for (j, ([a, b], p)) in self.pairs(i).zip(point).enumerate() {
            let slope = 2.0 * a * p + b;
            height += slope * cell.center[j] - a * p * p;
            slopes[j] = slope * cell.radius[j];
        }
        if let Some(coupled) = &self.coupled[i] {
            coupled.multiply(
                |k| point[k],
                |j, product| {
                    slopes[j] += 2.0 * product * cell.radius[j];
                    height += product * (2.0 * cell.center[j] - point[j]);
                },
            );
        }
        height
    }

    /// A plane `height + slopes'z` above the function on the cell, and a value below it there.
    ///
    /// Each square gives way to its secant. The coupled part is `x'Ex - x'(E - O)x`: more squares,
    /// and a concave rest that gives way to its tangent plane at `point`.
    #[inline(always)]
    pub(crate) fn overestimate(
        &self,
        i: usize,
        cell: &Cell,
        point: &[f64],
        slopes: &mut [f64],
        lift: &mut Vec<f64>,
    ) -> Estimate {
        if let Some(general) = self.general(i) {
            slopes.fill(0.0);
            return general.overestimate(cell, &mut slopes[..self.n]);
        }
        let [mut middle, mut rise, mut lowest] = [[0.0; LANES]; 3];
        let sides = lanes(&cell.center).iter().zip(lanes(&cell.radius));
        for ((slope, &Terms { a, b, bottom }), (&c, &r)) in
            lanes_mut(slopes).iter_mut().zip(self.terms(i)).zip(sides)
        {
            let x: Lane = from_fn(|l| lesser(greater(bottom[l], c[l] - r[l]), c[l] + r[l]));
            *slope = from_fn(|l| (2.0 * a[l] * c[l] + b[l]) * r[l]);
            middle = from_fn(|l| middle[l] + (a[l] * c[l] + b[l]) * c[l]);
            rise = from_fn(|l| rise[l] + a[l] * r[l] * r[l]);
            lowest = from_fn(|l| lowest[l] + (a[l] * x[l] + b[l]) * x[l]);
        }
        let (mut at_center, mut rise) = (self.constants[i] + total(middle), total(rise));
        let Some(coupled) = &self.coupled[i] else {
            return Estimate {
                height: at_center + rise + self.margins[i],
                least: self.constants[i] + total(lowest),
            };
        };
        let (center, radius) = (&cell.center[..], &cell.radius[..]);
        coupled.multiply(
            |k| center[k],
            |j, product| {
                at_center += product * center[j];
                slopes[j] += 2.0 * product * radius[j];
            },
        );
        let least = at_center - absolute_sum(slopes);
        coupled.lift(cell, lift);
        coupled.multiply(
            |k| point[k] - center[k],
            |j, product| {
                let z = if radius[j] > 0.0 { (point[j] - center[j]) / radius[j] } else { 0.0 };
                let pull = lift[j] * z - radius[j] * product;
                slopes[j] -= 2.0 * pull;
                rise += lift[j] + pull * z;
            },
        );
        Estimate { height: at_center + rise + self.margins[i], least }
    }

    /// Adds `weight` times the bends `w`: the overestimate lies at least `sum_j w_j (1 - z_j^2)`
    /// above the function.
    pub(crate) fn add_bends(
        &self,
        i: usize,
        cell: &Cell,
        weight: f64,
        bends: &mut [f64],
        lift: &mut Vec<f64>,
    ) {
        for ((bend, Terms { a, .. }), r) in
            lanes_mut(bends).iter_mut().zip(self.terms(i)).zip(lanes(&cell.radius))
        {
            *bend = from_fn(|l| bend[l] + weight * a[l] * r[l] * r[l]);
        }
        if let Some(coupled) = &self.coupled[i] {
            coupled.lift(cell, lift);
            coupled.variables().iter().for_each(|&j| bends[j] += weight * lift[j]);
        }
    }
}

fn push_terms(separable: &mut Vec<Terms>, n_lanes: usize, pairs: impl Iterator<Item = [f64; 2]>) {
    let first = separable.len();
    separable.resize(first + n_lanes, Terms::default());
    for (j, [a, b]) in pairs.enumerate() {
        let (terms, l) = (&mut separable[first + j / LANES], j % LANES);
        (terms.a[l], terms.b[l]) = (a, b);
        terms.bottom[l] = if a > 0.0 { -0.5 * b / a } else { f64::INFINITY.copysign(-b) };
    }
}

/// See [`Functions::overestimate`].
pub(crate) struct Estimate {
    pub(crate) height: f64,
    pub(crate) least: f64,
}
