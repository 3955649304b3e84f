//! An MPEC whose objective is quadratic and all else affine, as plain data.

use crate::branch::Program;
use crate::system::System;
use crate::terms::dot;
use ndarray::{Array1, Array2, ArrayView1, s};
use pcmp_lp::{Minimum, minimize};
use pcmp_model::scaled::{Frame, Quadratic};
use pcmp_model::{Domain, MAX_DENSE_VARIABLES, Piece, Run, linalg};
use vip_model::{Pair, State};

/// The variables and multipliers together, for which the Hessian is dense.
const MAX_WIDTH: usize = 2 * MAX_DENSE_VARIABLES;

/// The same if each node needs eigenvalues, and two LPs for each negative one.
const MAX_NONCONVEX_WIDTH: usize = 200;

/// The objective counts as zero below this share of its coefficients, or below 1.
pub(super) const UNIT_SHARE: f64 = 0.1;

/// An objective that is this many times larger at the origin than at its relaxed minimum loses too
/// many digits there, and is expanded about that minimum instead.
const FAR_ORIGIN: f64 = 1e5;

/// `d'Hd / 2 + linear'd + constant`, convex or not, for `d = w - origin`.
#[derive(Clone)]
pub(super) struct Form {
    pub(super) hessian: Array2<f64>,
    pub(super) linear: Array1<f64>,
    pub(super) constant: f64,
}

/// Minimize the `objective` over the `base`, subject to the `pairs`.
pub(super) struct Model {
    pub(super) pairs: Vec<Pair>,
    /// For each pair, the factor that puts its product into the units in which the problem was given.
    pub(super) weights: Vec<f64>,
    pub(super) base: Domain,
    pub(super) objective: Form,
    pub(super) origin: Array1<f64>,
    /// A convex function that equals the objective wherever the pairs hold, if one was found.
    pub(super) convex: Option<Quadratic>,
    /// Whether that is the objective itself.
    pub(super) is_given_convex: bool,
}

impl Form {
    pub(super) fn value(&self, d: ArrayView1<f64>) -> f64 {
        (0.5 * self.hessian.dot(&d) + &self.linear).dot(&d) + self.constant
    }

    pub(super) fn if_convex(&self) -> Option<Quadratic> {
        let piece =
            Piece::quadratic(self.hessian.view(), self.linear.view(), self.constant).ok()?;
        Some(piece.in_frame(&Frame::at(Array1::zeros(self.linear.len()))))
    }

    /// Like [`if_convex`](Self::if_convex), but also `None` if `run` is interrupted during a long test.
    pub(super) fn into_convex(self, run: &Run) -> Option<Quadratic> {
        run.on_matrix(self.linear.len(), move || self.if_convex())
    }

    /// The size below which the objective counts as zero.
    pub(super) fn unit(&self) -> f64 {
        let size = linalg::max_norm(self.linear.view())
            .max(linalg::max_norm(self.hessian.flatten().view()));
        if size > 0.0 { (UNIT_SHARE * size).min(1.0) } else { 1.0 }
    }

    /// The objective about `origin`, given its `hessian` over the variables.
    fn about(system: &System, hessian: &Array2<f64>, origin: &Array1<f64>) -> Option<Self> {
        let n = system.problem.dimension();
        let mut form = Self {
            hessian: Array2::zeros((origin.len(), origin.len())),
            linear: Array1::zeros(origin.len()),
            constant: system.problem.objective(system.v_of(origin))?,
        };
        form.hessian.slice_mut(s![..n, ..n]).assign(hessian);
        form.linear.slice_mut(s![..n]).assign(&system.problem.gradient(system.v_of(origin))?);
        Some(form)
    }
}

impl Model {
    /// The model and its objective's [unit](Form::unit); `None` if the problem is not of this kind.
    pub(super) fn of(system: &System) -> Option<(Self, f64)> {
        (system.problem.is_affine() && system.width() <= MAX_WIDTH).then_some(())?;
        let hessian = system.problem.constant_hessian(system.run)?;
        let origin = Array1::zeros(system.width());
        let objective = Form::about(system, &hessian, &origin)?;
        let unit = objective.unit();
        let pairs = system.pairs(&origin)?;
        let convex = objective.clone().into_convex(system.run);
        let mut model = Self {
            weights: system.product_weights(&pairs),
            pairs,
            base: system.linearized_base(&origin)?,
            is_given_convex: convex.is_some(),
            convex,
            objective,
            origin,
        };
        if model.convex.is_none() {
            model.give_upper_bounds_multipliers();
            model.base = system.linearized_base(&model.origin)?;
            let nearest = system.problem.bounds().clamp(system.v_of(&model.origin));
            model.origin.slice_mut(s![..nearest.len()]).assign(&nearest);
            model.objective = Form::about(system, &hessian, &model.origin)?;
            model.convex = model.convex_equivalent(system.run);
        } else if let Some(nearer) = model.better_origin(system, unit) {
            model.objective = Form::about(system, &hessian, &nearer)?;
            model.convex = model.objective.clone().into_convex(system.run);
            model.origin = nearer;
        }
        Some((model, unit))
    }

    /// Whether a node's bound is affordable.
    pub(super) fn is_searchable(&self) -> bool {
        self.convex.is_some() || self.origin.len() <= MAX_NONCONVEX_WIDTH
    }

    pub(super) fn root(&self) -> Vec<State> {
        self.pairs.iter().map(Pair::first_state).collect()
    }

    pub(super) fn polyhedron(&self, pattern: &[State]) -> Option<Domain> {
        Pair::restrict(&self.pairs, pattern, self.base.clone())
    }

    /// The model with its convex objective, if it has one.
    pub(super) fn program<'a>(&'a self, run: &'a Run<'a>) -> Option<Program<'a>> {
        let Self { pairs, base, origin, .. } = self;
        Some(Program { pairs, base, objective: self.convex.as_ref()?, origin, run })
    }

    /// The minimizer of the relaxation, if the objective is far smaller there than at zero.
    fn better_origin(&self, system: &System, unit: f64) -> Option<Array1<f64>> {
        let ceiling =
            Some(self.objective.constant.abs() / FAR_ORIGIN).filter(|&ceiling| ceiling > unit)?;
        let domain = self.polyhedron(&self.root())?;
        let Minimum::Found { mut x, value } =
            minimize(&domain, self.convex.as_ref()?, self.origin.view(), system.run)
        else {
            return None;
        };
        x.slice_mut(s![system.problem.dimension()..]).fill(0.0);
        (value.abs() < ceiling).then_some(x)
    }

    /// Splits each pair with two bounds into two with one, as only those have a product that vanishes.
    fn give_upper_bounds_multipliers(&mut self) {
        let mut width = self.origin.len();
        for k in 0..self.pairs.len() {
            let Pair { variable, lower, upper, .. } = self.pairs[k];
            if lower.is_finite() && upper.is_finite() && lower < upper {
                self.pairs[k].upper = f64::INFINITY;
                self.pairs[k].terms.push((width, 1.0));
                let terms = vec![(variable, -1.0)];
                self.pairs.push(Pair {
                    variable: width,
                    lower: 0.0,
                    upper: f64::INFINITY,
                    terms,
                    offset: upper,
                });
                self.weights.push(self.weights[k]);
                width += 1;
            }
        }
        self.origin = Array1::zeros(width);
    }

    /// The system's point `w`, with the multipliers that the model has added.
    pub(super) fn widened(&self, w: &Array1<f64>) -> Array1<f64> {
        let mut wide = Array1::zeros(self.origin.len());
        wide.slice_mut(s![..w.len()]).assign(w);
        for pair in &self.pairs {
            if let Some(&(added, _)) = pair.terms.last().filter(|term| term.0 >= w.len()) {
                wide[added] = (-pair.offset - dot(&pair.terms, wide.view())).max(0.0);
            }
        }
        wide
    }
}
