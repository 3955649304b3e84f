//! Convex functions of a frame's coordinates, in plain floating point.

use super::{Coupling, General, Halfspace, PrincipalAxes};
use crate::Run;
use crate::linalg::QUICK_SIZE;
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_check::Entries;
use std::sync::{Arc, OnceLock};

/// The convex function `1/2 z'Qz + linear'z + constant`, made by
/// [`Piece::in_frame`](crate::Piece::in_frame).
///
/// For a piece that is not quadratic, these coefficients are those of its tangent plane at the origin. The methods
/// that take a point use the piece itself.
#[derive(Clone, Debug)]
pub struct Quadratic {
    /// The diagonal of `Q`, then `linear`.
    coefficients: Box<[f64]>,
    coupling: Option<Box<Coupling>>,
    constant: f64,
    axes: OnceLock<Box<PrincipalAxes>>,
    general: Option<Arc<General>>,
}

impl Quadratic {
    pub(crate) fn new(coefficients: Vec<f64>, coupling: Option<Coupling>, constant: f64) -> Self {
        Self {
            coefficients: coefficients.into(),
            coupling: coupling.map(Box::new),
            constant,
            axes: OnceLock::new(),
            general: None,
        }
    }

    pub(super) fn of_general(general: General) -> Self {
        let zeros = vec![0.0; general.frame().origin().len()];
        let (constant, slopes) = general.tangent(&zeros);
        let tangent = Self::new(zeros.into_iter().chain(slopes).collect(), None, constant);
        Self { general: Some(Arc::new(general)), ..tangent }
    }

    /// The function, if it is not quadratic.
    #[doc(hidden)]
    pub fn general(&self) -> Option<&Arc<General>> {
        self.general.as_ref()
    }

    /// `1/2 |z - point|^2`.
    pub fn distance_to(point: ArrayView1<f64>) -> Self {
        let coefficients = point.iter().map(|_| 1.0).chain(point.iter().map(|at| -at));
        Self::new(coefficients.collect(), None, 0.5 * point.dot(&point))
    }

    /// The same quadratic plus `slopes'z`.
    pub fn tilted(mut self, slopes: ArrayView1<f64>) -> Self {
        let n = self.coefficients.len() / 2;
        self.coefficients[n..].iter_mut().zip(slopes).for_each(|(own, slope)| *own += slope);
        Self { axes: OnceLock::new(), ..self }
    }

    /// The diagonal of `Q`.
    #[inline]
    pub fn diagonal(&self) -> ArrayView1<'_, f64> {
        aview1(&self.coefficients[..self.coefficients.len() / 2])
    }

    /// The rest of `Q`, unless it is diagonal.
    pub fn coupling(&self) -> Option<&Coupling> {
        self.coupling.as_deref()
    }

    /// The gradient at the origin.
    #[inline]
    pub fn linear(&self) -> ArrayView1<'_, f64> {
        aview1(&self.coefficients[self.coefficients.len() / 2..])
    }

    /// The value at the origin.
    pub fn constant(&self) -> f64 {
        self.constant
    }

    /// Whether `Q` is zero.
    pub fn is_affine(&self) -> bool {
        self.diagonal().into_iter().all(|&entry| entry == 0.0)
    }

    /// The nonzero entries of `Q`, as `(row, column, entry)`.
    pub fn hessian_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let on = self.diagonal().into_iter().enumerate().map(|(j, &entry)| (j, j, entry));
        let off = self.coupling.iter().flat_map(|coupling| coupling.entries());
        on.chain(off).filter(|entry| entry.2 != 0.0)
    }

    /// The nonzero entries of the function's Hessian at `z`.
    pub fn hessian_at(&self, z: ArrayView1<f64>) -> Entries {
        match &self.general {
            Some(general) => general.hessian(&z.to_vec()),
            None => self.hessian_entries().collect(),
        }
    }

    /// `Q d`.
    pub fn hessian_times(&self, d: ArrayView1<f64>) -> Array1<f64> {
        let mut product = &self.diagonal() * &d;
        if let Some(coupling) = &self.coupling {
            coupling.times(d.view()).for_each(|(j, entry)| product[j] += entry);
        }
        product
    }

    /// The value at `z`.
    pub fn value(&self, z: ArrayView1<f64>) -> f64 {
        if let Some(general) = &self.general {
            return general.value(&z.to_vec());
        }
        let (diagonal, linear) = self.coefficients.split_at(self.coefficients.len() / 2);
        let terms = diagonal.iter().zip(linear).enumerate();
        let separable: f64 = terms.map(|(j, (q, l))| (0.5 * q * z[j] + l) * z[j]).sum();
        let coupled: f64 = (self.coupling.as_ref())
            .map_or(0.0, |coupling| coupling.times(z.view()).map(|(j, entry)| entry * z[j]).sum());
        self.constant + separable + 0.5 * coupled
    }

    /// The gradient at `z`.
    pub fn gradient(&self, z: ArrayView1<f64>) -> Array1<f64> {
        match &self.general {
            Some(general) => general.tangent(&z.to_vec()).1,
            None => self.hessian_times(z) + self.linear(),
        }
    }

    /// How far the value can move from the constant on `[-1, 1]^n`, at most. For a function that is not
    /// quadratic it is an estimate.
    pub fn variation(&self) -> f64 {
        if let Some(general) = &self.general {
            return general.variation();
        }
        let size = |sum: f64, entry: &f64| sum + entry.abs();
        let coupled = self.coupling.as_ref().map_or(0.0, |c| c.matrix().iter().fold(0.0, size));
        let (diagonal, linear) = self.coefficients.split_at(self.coefficients.len() / 2);
        linear.iter().fold(0.0, size) + 0.5 * diagonal.iter().fold(coupled, size)
    }

    /// The sum of the sizes of all terms on `[-1, 1]^n`, to which rounding errors are relative.
    pub fn magnitude(&self) -> f64 {
        self.constant.abs() + self.variation()
    }

    /// Where the tangent plane at `z` is at most `level`. It holds the level set `{f <= level}`.
    pub fn tangent_below(&self, z: ArrayView1<f64>, level: f64) -> Halfspace {
        if let Some(general) = &self.general {
            let (constant, normal) = general.tangent(&z.to_vec());
            return Halfspace { normal, offset: level - constant };
        }
        let normal = self.gradient(z);
        let offset = normal.dot(&z) + (level - self.value(z));
        Halfspace { normal, offset }
    }

    /// How far along `from + t * direction` the value, at most `level` at `from`, stays so.
    /// Infinite if the ray never leaves the level set.
    pub fn exit_step(&self, from: ArrayView1<f64>, direction: ArrayView1<f64>, level: f64) -> f64 {
        if let Some(general) = &self.general {
            return general.exit_step(&from.to_vec(), &direction.to_vec(), level);
        }
        let depth = (level - self.value(from)).max(0.0);
        let slope = self.gradient(from).dot(&direction);
        let curvature = self.hessian_times(direction).dot(&direction).max(0.0);
        let root = (slope * slope + 2.0 * curvature * depth).sqrt();
        // Two forms of the larger root, each free of cancellation on its side.
        if slope > 0.0 {
            2.0 * depth / (slope + root)
        } else if curvature > 0.0 {
            (root - slope) / curvature
        } else {
            f64::INFINITY
        }
    }

    /// The principal axes, computed on first use.
    pub fn principal_axes(&self) -> &PrincipalAxes {
        self.axes.get_or_init(|| Box::new(PrincipalAxes::of(self)))
    }

    /// The principal axes, unless they take long to compute and `run` is interrupted meanwhile.
    pub fn principal_axes_within(&self, run: &Run) -> Option<&PrincipalAxes> {
        let n_coupled = self.coupling().map_or(0, |coupling| coupling.variables().len());
        if n_coupled > QUICK_SIZE && self.axes.get().is_none() {
            let own = self.clone();
            let axes = run.unless_interrupted(move || PrincipalAxes::of(&own))?;
            return Some(self.axes.get_or_init(|| Box::new(axes)));
        }
        Some(self.principal_axes())
    }
}
