//! The part `x'Ox` of a quadratic function, where `O` has a zero diagonal.

use super::{Cell, shift};
use crate::simd::{Kernels, LANES, Lane, Vector};
use ndarray::Array2;
use pcmp_model::scaled::{Bounds, Coupling};

/// For fewer coupled variables the row sums are as good as any diagonal; for more it costs too much.
const SHIFTED_SIZES: std::ops::RangeInclusive<usize> = 3..=300;

/// A fixed variable counts as this wide, since its shift is divided by the width.
const LEAST_WIDTH: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Coupled {
    variables: Vec<usize>,
    /// The lanes that hold those variables.
    lanes: Vec<usize>,
    /// For each of these, its rows of `O`, column by column.
    columns: Vec<Lane>,
    /// For each of these, a diagonal above `O` whose trace is small on the root box; or empty.
    shift: Vec<Lane>,
}

/// The rows of `O` for one lane.
pub(crate) struct Band<'a> {
    pub(crate) lane: usize,
    columns: &'a [Lane],
    variables: &'a [usize],
}

impl Band<'_> {
    /// This lane of `Ox`.
    #[inline(always)]
    pub(crate) fn times(&self, kernels: Kernels, x: &[f64]) -> Vector {
        let mut sum = kernels.splat(0.0);
        for (&column, &j) in self.columns.iter().zip(self.variables) {
            sum = sum + kernels.load(column) * kernels.splat(x[j]);
        }
        sum
    }
}

/// One lane of what an estimate needs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Products {
    pub(crate) lane: usize,
    /// `O` times the cell's centre, and times the tangent point's offset from it.
    pub(crate) of_center: Lane,
    pub(crate) of_offset: Lane,
    /// `E_j r_j^2`, for a diagonal `E` above `O`.
    pub(crate) lift: Lane,
}

impl Coupled {
    pub(crate) fn new(coupling: &Coupling) -> Self {
        let variables = coupling.variables().to_vec();
        let size = coupling.variables().len();
        let mut lanes = Vec::new();
        let mut columns = Vec::with_capacity(size * size.div_ceil(LANES));
        for (&j, row) in variables.iter().zip(coupling.matrix().rows()) {
            if lanes.last() != Some(&(j / LANES)) {
                lanes.push(j / LANES);
                columns.resize(lanes.len() * size, [0.0; LANES]);
            }
            for (column, entry) in columns[(lanes.len() - 1) * size..].iter_mut().zip(row) {
                column[j % LANES] = 0.5 * entry;
            }
        }
        Self { variables, lanes, columns, shift: Vec::new() }
    }

    /// Computes the diagonal shift for the box `root`.
    pub(crate) fn fit_shift(&mut self, root: &Bounds) {
        let size = self.variables.len();
        if !SHIFTED_SIZES.contains(&size) {
            return;
        }
        let describe = |&j: &usize| {
            let band = self.lanes.partition_point(|&lane| lane < j / LANES);
            (band, j % LANES, (root.upper[j] - root.lower[j]).max(LEAST_WIDTH))
        };
        let places: Vec<_> = self.variables.iter().map(describe).collect();
        let entry = |(row, column): (usize, usize)| {
            let (band, l, width) = places[row];
            self.columns[band * size + column][l] * width * places[column].2
        };
        if let Some(shift) =
            shift::least_diagonal_above(Array2::from_shape_fn((size, size), entry).view())
        {
            self.shift = vec![[0.0; LANES]; self.lanes.len()];
            for (e, &(band, l, width)) in shift.iter().zip(&places) {
                self.shift[band][l] = e / (width * width);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn bands(&self) -> impl Iterator<Item = Band<'_>> {
        let variables = &self.variables[..];
        let size = self.variables.len();
        let band =
            move |(k, &lane)| Band { lane, columns: &self.columns[k * size..][..size], variables };
        self.lanes.iter().enumerate().map(band)
    }

    /// Sets `products` for `cell`. `E` is the shift, or the absolute row sums on this cell,
    /// whichever lifts less in total.
    #[inline(always)]
    pub(crate) fn multiply(&self, kernels: Kernels, cell: &Cell, products: &mut Vec<Products>) {
        let center = &cell.center[..kernels.width];
        let offset = &cell.tangent_offset[..kernels.width];
        let radius = &cell.radius[..kernels.width];
        let mut saving = kernels.splat(0.0);
        if products.len() != self.lanes.len() {
            products.resize(self.lanes.len(), Products::default());
        }
        for (k, (band, products)) in self.bands().zip(products.iter_mut()).enumerate() {
            let [mut of_center, mut of_offset, mut sums] = [kernels.splat(0.0); 3];
            for (&column, &j) in band.columns.iter().zip(band.variables) {
                let column = kernels.load(column);
                of_center = of_center + column * kernels.splat(center[j]);
                of_offset = of_offset + column * kernels.splat(offset[j]);
                sums = sums + column.abs() * kernels.splat(radius[j]);
            }
            let lane = band.lane;
            let r = kernels.load(kernels.lanes(radius)[band.lane]);
            if let Some(&e) = self.shift.get(k) {
                saving = saving + (sums - kernels.load(e) * r) * r;
            }
            *products = Products {
                lane,
                of_center: of_center.lane,
                of_offset: of_offset.lane,
                lift: (sums * r).lane,
            };
        }
        if saving.total() > 0.0 {
            for (&e, products) in self.shift.iter().zip(products.iter_mut()) {
                let r = kernels.load(kernels.lanes(radius)[products.lane]);
                products.lift = (kernels.load(e) * r * r).lane;
            }
        }
    }
}
