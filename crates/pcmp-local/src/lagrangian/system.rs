//! The Newton system of the augmented Lagrangian: by Cholesky's method if it is small, and else by conjugate gradients.

use super::Lagrangian;
use super::function::{Function, Products};
use pcmp_lp::vectors::{add_multiple, dot, widened};

/// Above this many variables, a factor costs more than the conjugate gradients do.
const MAX_FACTORIZED: usize = 200;

/// The conjugate gradients end once the residual has fallen to this share, or after so many steps.
const RESIDUAL_SHARE: f64 = 1e-4;
const MAX_CONJUGATE_STEPS: usize = 500;

/// A step with more terms than this takes long enough to look at the clock.
const QUICK_TERMS: usize = 2_000;

/// The gradient and the Hessian at a point. The Hessian is that of the `bends`, plus `penalty * nn'` for each normal `n`.
#[derive(Default)]
pub(super) struct System {
    pub(super) gradient: Vec<f64>,
    bends: Products,
    /// The entries of all normals, and where each one ends.
    normals: Vec<(usize, f64)>,
    ends: Vec<usize>,
    penalty: f64,
    /// The lower triangles of the Hessian and of its factor, in square arrays.
    matrix: Vec<f64>,
    factor: Vec<f64>,
    slopes: Vec<f64>,
    pub(super) work: u64,
}

impl System {
    /// Moves to `z`, where the constraints exert these `forces`.
    pub(super) fn expand(
        &mut self,
        problem: &Lagrangian,
        z: &[f64],
        forces: impl Iterator<Item = f64>,
        penalty: f64,
    ) {
        self.gradient.clear();
        self.gradient.resize(z.len(), 0.0);
        self.bends.clear();
        self.normals.clear();
        self.ends.clear();
        self.penalty = penalty;
        self.add(&problem.objective, z, 1.0);
        for (constraint, force) in problem.constraints.iter().zip(forces) {
            if force != 0.0 || constraint.lower == constraint.upper {
                self.add(&constraint.function, z, force);
                self.normals.extend(
                    constraint.function.variables.iter().copied().zip(self.slopes.iter().copied()),
                );
                self.ends.push(self.normals.len());
            }
        }
        self.work += (2_000 + 100 * z.len()) as u64;
    }

    fn add(&mut self, function: &Function, z: &[f64], weight: f64) {
        function.expand(z, weight, &mut self.slopes, &mut self.bends);
        function
            .variables
            .iter()
            .zip(&self.slopes)
            .for_each(|(&j, slope)| self.gradient[j] += weight * slope);
        self.work += 4 * function.cost() as u64;
    }

    pub(super) fn is_slow(&self) -> bool {
        self.bends.len() + self.normals.len() + self.gradient.len() > QUICK_TERMS
    }

    fn normals(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.normals[start..end])
    }

    /// Prepares for solves.
    pub(super) fn assemble(&mut self) {
        let size = self.gradient.len();
        if size > MAX_FACTORIZED {
            return;
        }
        let mut matrix = std::mem::take(&mut self.matrix);
        matrix.clear();
        matrix.resize(size * size, 0.0);
        for &(i, j, a) in &self.bends {
            matrix[i.max(j) * size + i.min(j)] += if i == j { 2.0 * a } else { a };
        }
        let mut work = 10 * self.bends.len() + size * size;
        for normal in self.normals() {
            for (count, &(i, a)) in normal.iter().enumerate() {
                let (row, factor) = (&mut matrix[i * size..], self.penalty * a);
                normal[..=count].iter().for_each(|&(j, b)| row[j] += factor * b);
            }
            work += 20 * normal.len() + 3 * normal.len().pow(2);
        }
        self.matrix = matrix;
        self.work += work as u64;
    }

    /// The step for the Hessian plus `damping` times the identity, if that is positive definite.
    pub(super) fn solve(&mut self, damping: f64) -> Option<Vec<f64>> {
        let mut step: Vec<f64> = self.gradient.iter().map(|slope| -slope).collect();
        let is_solved = match step.len() {
            size if size > MAX_FACTORIZED => self.solve_iteratively(damping, &mut step),
            _ => widened(
                #[inline(always)]
                || self.solve_directly(damping, &mut step),
            ),
        };
        is_solved.then_some(step)
    }

    #[inline(always)]
    fn solve_directly(&mut self, damping: f64, x: &mut [f64]) -> bool {
        let size = x.len();
        self.factor.clone_from(&self.matrix);
        for i in 0..size {
            let (earlier, row) = self.factor[..(i + 1) * size].split_at_mut(i * size);
            for (j, other) in earlier.chunks_exact(size).enumerate() {
                row[j] = (row[j] - dot(&row[..j], other)) * other[j];
            }
            self.work += (i * (i + 70)) as u64;
            // The diagonal holds the pivots' reciprocals.
            row[i] = 1.0 / (row[i] + damping - dot(&row[..i], row)).sqrt();
            if !row[i].is_normal() {
                return false;
            }
            x[i] = (x[i] - dot(&x[..i], row)) * row[i];
        }
        for i in (0..size).rev() {
            let row = &self.factor[i * size..];
            x[i] *= row[i];
            let own = x[i];
            add_multiple(&mut x[..i], -own, row);
        }
        true
    }

    /// The Hessian, with the `damping`, times `x`.
    fn times(&self, damping: f64, x: &[f64]) -> Vec<f64> {
        let mut image: Vec<f64> = x.iter().map(|x| damping * x).collect();
        for &(i, j, a) in &self.bends {
            image[i] += a * x[j];
            image[j] += a * x[i];
        }
        for normal in self.normals() {
            let along = self.penalty * normal.iter().map(|&(j, a)| a * x[j]).sum::<f64>();
            normal.iter().for_each(|&(j, a)| image[j] += a * along);
        }
        image
    }

    fn solve_iteratively(&mut self, damping: f64, x: &mut [f64]) -> bool {
        let mut residual = x.to_vec();
        let mut direction = residual.clone();
        let mut square = dot(&residual, &residual);
        let wanted = RESIDUAL_SHARE.powi(2) * square;
        x.fill(0.0);
        for _ in 0..MAX_CONJUGATE_STEPS {
            if square <= wanted {
                break;
            }
            self.work += 15 * (self.bends.len() + self.normals.len() + x.len()) as u64;
            let image = self.times(damping, &direction);
            let length = square / dot(&direction, &image);
            if !(length > 0.0 && length.is_finite()) {
                return false;
            }
            add_multiple(x, length, &direction);
            add_multiple(&mut residual, -length, &image);
            let before = std::mem::replace(&mut square, dot(&residual, &residual));
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(own, r)| *own = r + square / before * *own);
        }
        true
    }
}
