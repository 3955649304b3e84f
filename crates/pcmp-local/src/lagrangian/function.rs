//! One function of the augmented Lagrangian, on the few variables that it has.

use pcmp_model::scaled::{General, SparseQuadratic};
use std::sync::Arc;

/// Each `(i, j, a)` stands for `a z_i z_j`.
pub(super) type Products = Vec<(usize, usize, f64)>;

/// `constant + linear'z + products + factor * general(z)`.
#[derive(Clone, Debug, Default)]
pub(super) struct Function {
    /// Ascending. The slopes and the products refer to positions in this list.
    pub(super) variables: Vec<usize>,
    constant: f64,
    linear: Vec<f64>,
    products: Products,
    general: Option<(f64, Arc<General>)>,
}

impl Function {
    pub(super) fn of_terms(
        constant: f64,
        linear: &[(usize, f64)],
        products: &[(usize, usize, f64)],
    ) -> Self {
        let factors = products.iter().flat_map(|&(i, j, _)| [i, j]);
        let mut variables: Vec<usize> = linear.iter().map(|term| term.0).chain(factors).collect();
        variables.sort_unstable();
        variables.dedup();
        let place = |j: usize| variables.partition_point(|&own| own < j);
        let mut slopes = vec![0.0; variables.len()];
        linear.iter().for_each(|&(j, a)| slopes[place(j)] = a);
        let products = products.iter().map(|&(i, j, a)| (place(i), place(j), a)).collect();
        Self { variables, constant, linear: slopes, products, general: None }
    }

    pub(super) fn of_quadratic(function: &SparseQuadratic) -> Self {
        Self::of_terms(function.constant, &function.linear, &function.quadratic)
    }

    pub(super) fn of_general(function: &Arc<General>) -> Self {
        let n = function.frame().scale().len();
        let variables: Vec<usize> = (0..n).filter(|&j| function.mentions(j)).collect();
        let linear = vec![0.0; variables.len()];
        Self { variables, linear, general: Some((1.0, function.clone())), ..Self::default() }
    }

    pub(super) fn is_linear(&self) -> bool {
        self.products.is_empty() && self.general.is_none()
    }

    /// About the length of its gradient within the frame; 1 if it is constant.
    pub(super) fn steepness(&self) -> f64 {
        let general = self.general.iter().map(|(factor, own)| factor * own.variation());
        let terms = self
            .linear
            .iter()
            .copied()
            .chain(self.products.iter().map(|term| term.2))
            .chain(general);
        Some(terms.fold(0.0, f64::hypot)).filter(|length| length.is_normal()).unwrap_or(1.0)
    }

    /// `factor * (self - offset)`.
    pub(super) fn rescaled(mut self, offset: f64, factor: f64) -> Self {
        self.constant = factor * (self.constant - offset);
        self.linear.iter_mut().for_each(|slope| *slope *= factor);
        self.products.iter_mut().for_each(|term| term.2 *= factor);
        self.general.iter_mut().for_each(|general| general.0 *= factor);
        self
    }

    /// Adds variable `j`, which comes after all of its own.
    pub(super) fn plus_variable(mut self, j: usize) -> Self {
        self.variables.push(j);
        self.linear.push(1.0);
        self
    }

    /// The multiplications of one value, roughly.
    pub(super) fn cost(&self) -> usize {
        let general = self.general.as_ref().map_or(0, |own| 1_000 + 4 * own.1.cost() as usize);
        30 + 6 * self.variables.len() + 10 * self.products.len() + general
    }

    #[inline]
    pub(super) fn value(&self, z: &[f64]) -> f64 {
        let at = |k: usize| z[self.variables[k]];
        let linear: f64 = self.variables.iter().zip(&self.linear).map(|(&j, a)| a * z[j]).sum();
        let products: f64 = self.products.iter().map(|&(i, j, a)| a * at(i) * at(j)).sum();
        let general =
            self.general.as_ref().map_or(0.0, |(factor, own)| factor * own.value(of(own, z)));
        self.constant + linear + products + general
    }

    /// Sets the `slopes` by its variables at `z`, and adds `weight` times its terms of second order to `bends`.
    pub(super) fn expand(
        &self,
        z: &[f64],
        weight: f64,
        slopes: &mut Vec<f64>,
        bends: &mut Products,
    ) {
        slopes.clone_from(&self.linear);
        for &(i, j, a) in &self.products {
            let [first, second] = [i, j].map(|k| self.variables[k]);
            slopes[i] += a * z[second];
            slopes[j] += a * z[first];
            bends.push((first, second, weight * a));
        }
        if let Some((factor, general)) = &self.general {
            let z = of(general, z);
            let gradient = general.tangent(z).1;
            let own = self.variables.iter().zip(slopes).filter(|entry| *entry.0 < z.len());
            own.for_each(|(&j, slope)| *slope += factor * gradient[j]);
            let hessian = general.hessian(z).into_iter();
            bends.extend(hessian.map(|(i, j, entry)| (i, j, 0.5 * weight * factor * entry)));
        }
    }
}

/// The point without the pieces' level.
fn of<'z>(general: &General, z: &'z [f64]) -> &'z [f64] {
    &z[..general.frame().scale().len()]
}
