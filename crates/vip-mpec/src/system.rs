//! The follower's KKT conditions over `w = (x, y, multipliers)`.

use crate::conditions::{Block, conditions};
use crate::problem::join;
use crate::terms::{dot, resized};
use crate::units::Rescaled;
use crate::{Constraints, Map, Problem, Settings};
use ndarray::{Array1, Array2, ArrayView1, s};
use pcmp_model::scaled::exact_divisor;
use pcmp_model::{Domain, Run, linalg};
use std::f64::consts::FRAC_1_SQRT_2;
use vip_model::{Pair, Search};
use vip_newton::{Newton, Starts};

/// A constraint this close may get a multiplier. A wrong guess is caught by the check.
const ACTIVE: f64 = 1e-7;

/// A constraint `lower <= terms'v <= upper`.
type Row = (Vec<(usize, f64)>, f64, f64);

pub(crate) struct System<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) settings: &'a Settings,
    pub(crate) run: &'a Run<'a>,
    /// The system of the problem as given, if this one is in other units.
    pub(crate) given: Option<(&'a System<'a>, &'a Rescaled)>,
    /// The follower's constraints `c(v) <= 0`. Its rows come first, scaled by powers of two to about unit
    /// normals; an equality appears once.
    pub(crate) constraints: Map,
    /// One output for each `y`, and then for each multiplier.
    pub(crate) conditions: Map,
    /// The lower bound of each multiplier: those of the rows, then those of the functions.
    floors: Vec<f64>,
    /// The operator is divided by this, which keeps the multipliers of moderate size.
    pub(crate) size: f64,
    /// For each multiplier, the follower's constraint that it belongs to, and the factor on that.
    sources: Vec<(usize, f64)>,
}

/// The best point of a run of Newton's method.
pub(crate) struct NewtonEnd {
    pub(crate) x: Array1<f64>,
    is_solution: bool,
}

impl<'a> System<'a> {
    pub(crate) fn new(problem: &'a Problem, settings: &'a Settings, run: &'a Run<'a>) -> Self {
        let at = problem.sample(0);
        let slopes = problem.operator.slopes(at.view()).into_iter().flatten();
        let slope = slopes.map(|entry| entry.2.abs()).fold(0.0, f64::max);
        let size = if slope > 0.0 {
            slope
        } else {
            problem.operator.value(at.view()).map_or(0.0, |value| linalg::max_norm(value.view()))
        };
        Self::of_size(problem, settings, run, exact_divisor(size * FRAC_1_SQRT_2))
    }

    fn of_size(problem: &'a Problem, settings: &'a Settings, run: &'a Run<'a>, size: f64) -> Self {
        let mut sides = Vec::new();
        let mut floors = Vec::new();
        let mut sources = Vec::new();
        for (k, row) in problem.follower.domain.rows().iter().enumerate() {
            let norm = row.terms().iter().map(|term| term.1.powi(2)).sum::<f64>().sqrt();
            let is_equality = row.lower() == row.upper();
            for (sign, limit) in row.sides().take(if is_equality { 1 } else { 2 }) {
                let norm = exact_divisor(norm * FRAC_1_SQRT_2);
                sides.push((row, sign, limit, norm));
                sources.push((k, sign / norm));
                floors.push(if is_equality { f64::NEG_INFINITY } else { 0.0 });
            }
        }
        floors.extend(
            problem
                .follower
                .floors()
                .map(|floor| if floor == 0.0 { f64::NEG_INFINITY } else { 0.0 }),
        );
        let n_rows = problem.follower.domain.rows().len();
        sources.extend((0..problem.follower.n_nonlinear()).map(|k| (n_rows + k, 1.0)));
        let slopes = sides.iter().enumerate().flat_map(|(k, &(row, sign, _, norm))| {
            row.terms().iter().map(move |&(j, a)| (k, j, sign * a / norm))
        });
        let offsets = sides.iter().map(|(_, _, limit, norm)| -limit / norm).collect();
        let rows = Map::sparse_affine(slopes.collect(), offsets);
        let constraints = Map::stacked([rows, problem.follower.functions()]);

        let n = problem.dimension();
        let factors = Array1::from_elem(problem.operator.n_outputs(), 1.0 / size);
        let operator = problem.operator.rescaled(&Array1::ones(n), &factors);
        let block = Block { own: problem.n_leader()..n, constraints: constraints.clone() };
        let conditions = conditions(operator, n, vec![block]);
        Self { problem, settings, run, constraints, conditions, floors, size, sources, given: None }
    }

    /// The system of the `rescaled` problem, whose points are checked on this one.
    pub(crate) fn in_units(&'a self, rescaled: &'a Rescaled) -> Self {
        // Its operator is of unit size already, by its values too.
        let own = Self::of_size(&rescaled.problem, self.settings, self.run, 1.0);
        Self { given: Some((self, rescaled)), ..own }
    }

    /// The point of the given system for this one's `w`, if this one is in other units.
    pub(crate) fn to_given(&self, w: &Array1<f64>) -> Option<Array1<f64>> {
        let (given, rescaled) = self.given?;
        let first = self.problem.n_leader();
        let v = &self.v_of(w) * &rescaled.units + &rescaled.origin;
        let own_normals = self.constraints.gradients(self.v_of(w))?;
        let normals = given.constraints.gradients(v.view())?;
        // Each multiplier balances the same share of the operator in both.
        let convert = |k: usize| {
            let in_y = own_normals[k].iter().filter(|term| term.0 >= first);
            let &(j, own_slope) = in_y.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            let slope = normals[k].iter().find(|term| term.0 == j)?.1;
            let force = w[v.len() + k] * own_slope * self.size / rescaled.factors[j - first];
            Some(force / (slope * given.size)).filter(|y| y.is_finite())
        };
        let multipliers: Array1<f64> =
            (0..normals.len()).map(|k| convert(k).unwrap_or(0.0)).collect();
        Some(join(v.view(), multipliers.view()))
    }

    /// The length of `w`.
    pub(crate) fn width(&self) -> usize {
        self.problem.dimension() + self.floors.len()
    }

    pub(crate) fn v_of<'w>(&self, w: &'w Array1<f64>) -> ArrayView1<'w, f64> {
        w.slice(s![..self.problem.dimension()])
    }

    /// The bounds of the variable at this position of `w` that belong to its pair.
    pub(crate) fn pair_bounds(&self, variable: usize) -> (f64, f64) {
        let own = &self.problem.follower.domain;
        match variable.checked_sub(own.dimension()) {
            None => (own.lower()[variable], own.upper()[variable]),
            Some(k) => (self.floors[k], f64::INFINITY),
        }
    }

    /// The conditions linearized at `w`: one pair for each `y`, then for each multiplier.
    pub(crate) fn pairs(&self, w: &Array1<f64>) -> Option<Vec<Pair>> {
        let values = self.conditions.value(w.view())?;
        let pair = |(k, terms): (usize, Vec<(usize, f64)>)| {
            let variable = self.problem.n_leader() + k;
            let (lower, upper) = self.pair_bounds(variable);
            Pair { variable, lower, upper, offset: values[k] - dot(&terms, w.view()), terms }
        };
        Some(self.conditions.gradients(w.view())?.into_iter().enumerate().map(pair).collect())
    }

    /// For each of the `pairs`, the factor that puts its variable times its condition into the given units.
    pub(crate) fn product_weights(&self, pairs: &[Pair]) -> Vec<f64> {
        let own = self.problem.n_leader()..self.problem.dimension();
        let of_variable =
            |j: usize| self.given.map_or(self.size, |(_, rescaled)| rescaled.product_weight(j));
        let weight = |pair: &Pair| {
            // A multiplier has the weight of the variables that it holds.
            let mut held = [pair.variable].into_iter().chain(pair.terms.iter().map(|term| term.0));
            held.find(|j| own.contains(j)).map_or(1.0, of_variable)
        };
        pairs.iter().map(weight).collect()
    }

    /// The leader's convex constraints and all bounds, over `width` variables.
    pub(crate) fn base(&self, width: usize) -> Option<Domain> {
        let own = &self.problem.leader.domain;
        let bounds = self.problem.bounds();
        let mut domain = Domain::free(width);
        (0..own.dimension())
            .try_for_each(|j| domain.add_sparse_row([(j, 1.0)], bounds.lower[j], bounds.upper[j]))
            .ok()?;
        own.rows()
            .iter()
            .try_for_each(|row| {
                domain.add_sparse_row(row.terms().iter().copied(), row.lower(), row.upper())
            })
            .ok()?;
        own.curved().iter().try_for_each(|g| domain.add_convex(resized(g, width)?).ok())?;
        Some(domain)
    }

    /// An equilibrium at the `x` of `v`, searched from its `y`, with multipliers. With `restarts` it
    /// takes the default method, and otherwise Newton's.
    pub(crate) fn equilibrium(
        &self,
        v: ArrayView1<f64>,
        restarts: Option<usize>,
    ) -> Option<Array1<f64>> {
        if self.run.interruption().is_some() {
            return None;
        }
        let (x, y) = v.split_at(ndarray::Axis(0), self.problem.n_leader());
        let lower = self.problem.equilibrium_at(x)?.with_start(y.to_owned()).ok()?;
        let y = match restarts {
            Some(restarts) => {
                let mut settings = vip_bundle::Settings::default();
                settings.tolerance = self.settings.tolerance;
                settings.restarts = restarts;
                let solution = vip_bundle::solve(&lower, &settings, &self.run.remaining()).ok()?;
                solution.x().filter(|_| solution.status().has_point())?.to_owned()
            }
            None => self.newton(&lower).filter(|end| end.is_solution)?.x,
        };
        self.with_multipliers(join(x, y.view()))
    }

    /// One run of Newton's method on a problem that is in fit units already. Many such runs fail, so
    /// none is retried or explained.
    pub(crate) fn newton(&self, problem: &vip_model::Problem) -> Option<NewtonEnd> {
        let run = self.run.remaining().start();
        let search = Search::new(problem, self.settings.tolerance, &run).ok()?;
        let start = Starts::new(&search, 0).first()?;
        Some(match Newton::new(&search, vip_model::Method::Newton).solve(start) {
            Some(found) => NewtonEnd { x: found.x, is_solution: true },
            None => NewtonEnd { x: search.best_x()?, is_solution: false },
        })
    }

    /// `v` with the multipliers that come nearest to balancing the operator.
    pub(crate) fn with_multipliers(&self, v: Array1<f64>) -> Option<Array1<f64>> {
        let first = self.problem.n_leader();
        let own = &self.problem.follower.domain;
        let values = self.constraints.value(v.view())?;
        let mut w = join(v.view(), Array1::zeros(values.len()).view());
        let is_active = |value: f64| value >= -ACTIVE;
        let active: Vec<usize> = (0..values.len()).filter(|&k| is_active(values[k])).collect();
        if active.is_empty() {
            return Some(w);
        }
        let normals = self.constraints.jacobian(v.view())?;
        // Nonnegative least squares over the active normals, as a complementarity problem.
        let unit = |j: usize, sign: f64| {
            Array1::from_shape_fn(v.len() - first, |k| if first + k == j { sign } else { 0.0 })
        };
        let at_bounds = (first..v.len())
            .flat_map(|j| [(own.lower()[j] - v[j], j, -1.0), (v[j] - own.upper()[j], j, 1.0)]);
        let columns: Vec<Array1<f64>> =
            (active.iter().map(|&k| normals.slice(s![k, first..]).to_owned()))
                .chain(at_bounds.filter(|side| is_active(side.0)).map(|(_, j, sign)| unit(j, sign)))
                .collect();
        let matrix =
            Array2::from_shape_fn((columns.len(), v.len() - first), |(k, j)| columns[k][j]);
        let operator = vip_model::Affine::dense(
            matrix.dot(&matrix.t()).view(),
            matrix.dot(&self.problem.operator.value(v.view())?) / self.size,
        )
        .ok()?;
        let floors = Array1::from_shape_fn(columns.len(), |k| {
            active.get(k).map_or(0.0, |&k| self.floors[k])
        });
        let balance = vip_model::Problem::new(
            operator,
            Domain::boxed(floors, Array1::from_elem(columns.len(), f64::INFINITY)).ok()?,
        )
        .ok()?;
        active.iter().zip(self.newton(&balance)?.x).for_each(|(&k, y)| w[v.len() + k] = y);
        Some(w)
    }

    /// The multipliers in `w` of the follower's rows and then its functions, in their units and the operator's.
    pub(crate) fn multipliers(&self, w: &Array1<f64>) -> Vec<f64> {
        let follower = &self.problem.follower;
        let mut multipliers = vec![0.0; follower.domain.rows().len() + follower.n_nonlinear()];
        for (&(k, factor), y) in self.sources.iter().zip(w.slice(s![self.problem.dimension()..])) {
            multipliers[k] += factor * y * self.size;
        }
        multipliers
    }

    /// The [`base`](Self::base) over `w`, with the leader's functions linearized there.
    pub(crate) fn linearized_base(&self, w: &Array1<f64>) -> Option<Domain> {
        let mut base = self.base(w.len())?;
        for (terms, lower, upper) in linearized_rows(&self.problem.leader, self.v_of(w))? {
            base.add_sparse_row(terms, lower, upper).ok()?;
        }
        Some(base)
    }

    /// The user's point `v` in this system's units.
    pub(crate) fn own(&self, v: &Array1<f64>) -> Array1<f64> {
        self.given
            .map_or_else(|| v.clone(), |(_, rescaled)| (v - &rescaled.origin) / &rescaled.units)
    }

    /// The size of each entry of the user's point `v` in those units, to which its rounding is relative.
    pub(crate) fn sizes(&self, v: &Array1<f64>) -> Array1<f64> {
        self.given.map_or_else(|| v.abs(), |(_, rescaled)| v.abs() / &rescaled.units)
    }
}

fn linearized_rows(constraints: &Constraints, v: ArrayView1<f64>) -> Option<Vec<Row>> {
    let values = constraints.values(v)?;
    let gradients = constraints.functions().gradients(v)?;
    let row = |((terms, value), floor): ((Vec<(usize, f64)>, f64), f64)| {
        let limit = dot(&terms, v) - value;
        (terms, floor + limit, limit)
    };
    Some(gradients.into_iter().zip(values).zip(constraints.floors()).map(row).collect())
}
