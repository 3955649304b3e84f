//! Quadratic functions laid out for the tree, and their linear estimates on a box.

use crate::general::General;
use crate::shift;
use ndarray::Array2;
use pcmp_model::scaled::{Bounds, Quadratic};

/// For fewer coupled variables the row sums are as good as any diagonal; for more it costs too much.
const SHIFTED_SIZES: std::ops::RangeInclusive<usize> = 3..=300;

/// A box as `x = center + radius * z`, with `z` in `[-1, 1]^n`.
#[derive(Default)]
pub(crate) struct Cell {
    pub(crate) center: Vec<f64>,
    pub(crate) radius: Vec<f64>,
}

impl Cell {
    /// Covers `[lower, upper]`.
    pub(crate) fn cover(&mut self, lower: &[f64], upper: &[f64]) {
        self.center.clear();
        self.radius.clear();
        for (low, high) in lower.iter().zip(upper) {
            let center = 0.5 * (low + high);
            self.center.push(center);
            self.radius.push((high - center).max(center - low) * (1.0 + 2.0 * f64::EPSILON));
        }
    }
}

/// The part `x'Ox` of a function, where `O` has a zero diagonal.
#[derive(Clone)]
struct Coupled {
    variables: Vec<usize>,
    matrix: Vec<f64>,
    /// A diagonal above `O` whose trace is small on the root box.
    shift: Option<Vec<f64>>,
}

impl Coupled {
    /// For each variable `j`, the row of `O` and `j`.
    fn rows(&self) -> impl Iterator<Item = (&[f64], usize)> {
        self.matrix.chunks_exact(self.variables.len()).zip(self.variables.iter().copied())
    }

    fn row_times(&self, row: &[f64], x: &[f64]) -> f64 {
        row.iter().zip(&self.variables).map(|(entry, &k)| entry * x[k]).sum()
    }

    /// Fills `lift` with `E_j r_j^2` for a diagonal `E` above `O`: the shift, or the absolute row
    /// sums on this cell, whichever is less in total.
    fn lift(&self, cell: &Cell, lift: &mut Vec<f64>) {
        let radius = &cell.radius;
        lift.clear();
        lift.extend(self.rows().map(|(row, j)| {
            let terms = row.iter().zip(&self.variables).map(|(entry, &k)| entry.abs() * radius[k]);
            radius[j] * terms.sum::<f64>()
        }));
        if let Some(shift) = &self.shift {
            let shifted =
                shift.iter().zip(&self.variables).map(|(e, &j)| e * radius[j] * radius[j]);
            if shifted.clone().sum::<f64>() < lift.iter().sum::<f64>() {
                lift.iter_mut().zip(shifted).for_each(|(to, e)| *to = e);
            }
        }
    }
}

/// Functions `constant + sum_j (a_j x_j^2 + b_j x_j) + x'Ox`, side by side in memory.
pub(crate) struct Functions {
    n: usize,
    /// `[a_j, b_j]`, `n` to a function.
    separable: Vec<[f64; 2]>,
    constants: Vec<f64>,
    /// More than the rounding error of any estimate computed here, on `[-1, 1]^n`.
    margins: Vec<f64>,
    coupled: Vec<Option<Box<Coupled>>>,
    /// Stands in for the rest where a function is not quadratic; empty if all are.
    general: Vec<Option<General>>,
}

impl Functions {
    pub(crate) fn new(n: usize, functions: &[Quadratic]) -> Self {
        let mut separable = Vec::with_capacity(n * functions.len());
        for f in functions {
            separable.extend(f.diagonal().iter().zip(f.linear()).map(|(q, &b)| [0.5 * q, b]));
        }
        let couple = |f: &Quadratic| {
            let coupling = f.coupling()?;
            let matrix = coupling.matrix().iter().map(|entry| 0.5 * entry).collect();
            Some(Box::new(Coupled {
                variables: coupling.variables().to_vec(),
                matrix,
                shift: None,
            }))
        };
        let margin = |f: &Quadratic| {
            // Tangent planes of the coupled part add terms several times its size.
            let growth = if f.coupling().is_some() { 16.0 } else { 2.0 };
            growth * (n + 8) as f64 * f64::EPSILON * f.magnitude()
        };
        Self {
            n,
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
        (8 * self.n + 20 + self.coupled[i].as_ref().map_or(0, |c| 4 * c.matrix.len())) as u64
    }

    fn terms(&self, i: usize) -> &[[f64; 2]] {
        &self.separable[i * self.n..][..self.n]
    }

    /// Computes the diagonal shift of function `i` for the box `root`.
    pub(crate) fn fit_shift(&mut self, i: usize, root: &Bounds) {
        let Some(coupled) = self.coupled[i].as_deref_mut() else { return };
        let size = coupled.variables.len();
        if !SHIFTED_SIZES.contains(&size) {
            return;
        }
        let widths: Vec<f64> =
            coupled.variables.iter().map(|&j| (root.upper[j] - root.lower[j]).max(1e-6)).collect();
        let entry = |(k, l): (usize, usize)| coupled.matrix[k * size + l] * widths[k] * widths[l];
        let shift = shift::least_diagonal_above(Array2::from_shape_fn((size, size), entry).view());
        coupled.shift = shift.map(|e| e.iter().zip(&widths).map(|(e, w)| e / (w * w)).collect());
    }

    /// Appends `f_i - θ g` with the largest `θ` that leaves no negative square. Where `g <= 0` it
    /// is at least `f_i`, so it changes nothing as a piece; but it is flatter, and so its estimate
    /// is tighter near the boundary `g = 0`. `g` is diagonal, and may be up to `slack`.
    pub(crate) fn push_flattened(&mut self, i: usize, g: &Quadratic, slack: f64) {
        let (squares, slopes) = (g.diagonal(), g.linear());
        let ratios = self.terms(i).iter().zip(squares).filter(|pair| *pair.1 > 0.0);
        let theta = ratios.map(|([a, _], q)| 2.0 * a / q).fold(f64::INFINITY, f64::min);
        if !theta.is_normal() {
            return;
        }
        for j in 0..self.n {
            let [a, b] = self.terms(i)[j];
            self.separable.push([(a - 0.5 * theta * squares[j]).max(0.0), b - theta * slopes[j]]);
        }
        self.constants.push(self.constants[i] - theta * g.constant());
        self.margins.push(self.margins[i] + 4.0 * theta * slack);
        self.coupled.push(self.coupled[i].clone());
    }

    pub(crate) fn value(&self, i: usize, x: &[f64]) -> f64 {
        if let Some(general) = self.general(i) {
            return general.value(x);
        }
        let separable: f64 = self.terms(i).iter().zip(x).map(|([a, b], x)| (a * x + b) * x).sum();
        let coupled = self.coupled[i].as_ref().map_or(0.0, |coupled| {
            coupled.rows().map(|(row, j)| x[j] * coupled.row_times(row, x)).sum()
        });
        self.constants[i] + separable + coupled
    }

    /// The tangent plane at `point` as `height + slopes'z` on the cell; returns the height.
    pub(crate) fn tangent(&self, i: usize, cell: &Cell, point: &[f64], slopes: &mut [f64]) -> f64 {
        if let Some(general) = self.general(i) {
            return general.tangent(cell, point, slopes);
        }
        let mut height = self.constants[i];
        for ((slope, [a, b]), p) in slopes.iter_mut().zip(self.terms(i)).zip(point) {
            *slope = 2.0 * a * p + b;
            height -= a * p * p;
        }
        if let Some(coupled) = &self.coupled[i] {
            for (row, j) in coupled.rows() {
                let product = coupled.row_times(row, point);
                slopes[j] += 2.0 * product;
                height -= product * point[j];
            }
        }
        for ((slope, center), radius) in slopes.iter_mut().zip(&cell.center).zip(&cell.radius) {
            height += *slope * center;
            *slope *= radius;
        }
        height
    }

    /// A plane `height + slopes'z` above the function on the cell, and a value below it there.
    ///
    /// Each square gives way to its secant. The coupled part is `x'Ex - x'(E - O)x`: more squares,
    /// and a concave rest that gives way to its tangent plane at `point`.
    pub(crate) fn overestimate(
        &self,
        i: usize,
        cell: &Cell,
        point: &[f64],
        slopes: &mut [f64],
        lift: &mut Vec<f64>,
    ) -> Estimate {
        if let Some(general) = self.general(i) {
            return general.overestimate(cell, slopes);
        }
        let (mut at_center, mut rise, mut fall) = (self.constants[i], 0.0, 0.0);
        let sides = cell.center.iter().zip(&cell.radius);
        for ((slope, [a, b]), (c, r)) in slopes.iter_mut().zip(self.terms(i)).zip(sides) {
            at_center += (a * c + b) * c;
            *slope = (2.0 * a * c + b) * r;
            let (bend, pull) = (a * r * r, slope.abs());
            rise += bend;
            fall += if pull >= 2.0 * bend { pull - bend } else { 0.25 * pull * pull / bend };
        }
        let Some(coupled) = &self.coupled[i] else {
            return Estimate {
                height: at_center + rise + self.margins[i],
                least: at_center - fall,
            };
        };
        for (row, j) in coupled.rows() {
            let product = coupled.row_times(row, &cell.center);
            at_center += product * cell.center[j];
            slopes[j] += 2.0 * product * cell.radius[j];
        }
        let least = at_center - slopes.iter().map(|slope| slope.abs()).sum::<f64>();
        coupled.lift(cell, lift);
        for ((row, j), lift) in coupled.rows().zip(lift.iter()) {
            let offsets = row.iter().zip(&coupled.variables);
            let product: f64 = offsets.map(|(entry, &k)| entry * (point[k] - cell.center[k])).sum();
            let radius = cell.radius[j];
            let z = if radius > 0.0 { (point[j] - cell.center[j]) / radius } else { 0.0 };
            let pull = lift * z - radius * product;
            slopes[j] -= 2.0 * pull;
            rise += lift + pull * z;
        }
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
        for ((bend, [a, _]), r) in bends.iter_mut().zip(self.terms(i)).zip(&cell.radius) {
            *bend += weight * a * r * r;
        }
        if let Some(coupled) = &self.coupled[i] {
            coupled.lift(cell, lift);
            coupled.variables.iter().zip(lift.iter()).for_each(|(&j, e)| bends[j] += weight * e);
        }
    }
}

/// See [`Functions::overestimate`].
pub(crate) struct Estimate {
    pub(crate) height: f64,
    pub(crate) least: f64,
}
