//! The same problem in units of its own, in which the searches' steps and starts make sense.

use crate::terms::{dot, nonzeros, piece_of};
use crate::{Constraints, Map, Problem};
use ndarray::{Array1, ArrayView1, s};
use pcmp_model::scaled::{Balance, Frame, exact_divisor, largest_term};
use pcmp_model::{Domain, Run};

/// Functions within this factor of unit size trouble no method.
const ORDINARY: f64 = 1e3;

/// A [`Problem`] over `(v - origin) / units`, with functions of about unit size and the same objective values. All
/// factors are powers of two, so no digit changes.
pub(crate) struct Rescaled {
    pub(crate) problem: Problem,
    pub(crate) units: Array1<f64>,
    pub(crate) origin: Array1<f64>,
    /// The factor on each component of the operator.
    pub(crate) factors: Array1<f64>,
}

/// A function's gradient by its nonzero entries, and the size of its constant.
type Linear = (Vec<(usize, f64)>, f64);

impl Rescaled {
    /// The problem about another `origin`, in the units that suit it there.
    pub(crate) fn about(given: &Problem, origin: &Array1<f64>, run: &Run) -> Option<Self> {
        let translate = |constraints: &Constraints| {
            Some(Constraints {
                domain: translated(&constraints.domain, origin)?,
                at_most_zero: constraints.at_most_zero.translated(origin),
                zero: constraints.zero.translated(origin),
            })
        };
        let problem = Problem {
            objective: given.objective.translated(origin),
            leader: translate(&given.leader)?,
            operator: given.operator.translated(origin),
            follower: translate(&given.follower)?,
            start: given.start.as_ref().map(|start| start - origin),
            gradients: None,
        };
        let rescaled = Self::in_own_units(&problem, false, run)?;
        Some(Self { origin: origin.clone(), ..rescaled })
    }

    /// `None` if the given units serve as well, or the functions are undefined where they are sampled.
    pub(crate) fn of(given: &Problem, run: &Run) -> Option<Self> {
        Self::in_own_units(given, true, run)
    }

    fn in_own_units(given: &Problem, only_if_needed: bool, run: &Run) -> Option<Self> {
        let n = given.dimension();
        let first = given.n_leader();
        let at =
            given.bounds().clamp(given.start.clone().unwrap_or_else(|| given.sample(0)).view());
        let leader = &given.leader;
        let follower = &given.follower;
        let maps = [
            &given.operator,
            &leader.at_most_zero,
            &leader.zero,
            &follower.at_most_zero,
            &follower.zero,
        ];
        let linear: Vec<Vec<Linear>> =
            maps.iter().map(|map| linearized(map, at.view())).collect::<Option<_>>()?;

        let mut balance = Balance::new(n);
        balance.add_domain(&leader.domain);
        balance.add_domain(&follower.domain);
        for (terms, constant) in linear.iter().flatten() {
            balance.add_equation(terms.iter().copied(), *constant);
        }
        match given.convex_objective(Array1::zeros(n).view(), run) {
            Some(objective) => balance.add_function(&objective),
            None => balance.add_equation(nonzeros(given.gradient(at.view())?.view()), 0.0),
        }
        let own_units = balance.units();
        let units = own_units.clone().unwrap_or_else(|| Array1::ones(n));

        let size = |(terms, constant): &Linear| largest_term(terms, units.view()).max(*constant);
        let sizes: Array1<f64> = linear[0].iter().map(size).collect();
        let own = units.slice(s![first..]);
        let weights = vip_model::block_weights(&ties(given)?, &(sizes * own));
        let to_unit_size = |functions: &[Linear]| -> Array1<f64> {
            let slope = |function: &Linear| largest_term(&function.0, units.view());
            functions.iter().map(|function| 1.0 / exact_divisor(slope(function))).collect()
        };
        let others: Vec<Array1<f64>> = linear[1..].iter().map(|list| to_unit_size(list)).collect();
        let is_ordinary = |factor: &f64| (1.0 / ORDINARY..=ORDINARY).contains(factor);
        if only_if_needed
            && own_units.is_none()
            && others.iter().flatten().chain(&weights).all(is_ordinary)
        {
            return None;
        }

        let factors = weights * own;
        let convert = |constraints: &Constraints, factors: &[Array1<f64>]| Constraints {
            domain: constraints.domain.in_units(units.view()),
            at_most_zero: constraints.at_most_zero.rescaled(&units, &factors[0]),
            zero: constraints.zero.rescaled(&units, &factors[1]),
        };
        let problem = Problem {
            objective: given.objective.rescaled(&units, &Array1::ones(1)),
            leader: convert(leader, &others[..2]),
            operator: given.operator.rescaled(&units, &factors),
            follower: convert(follower, &others[2..]),
            start: given.start.as_ref().map(|start| start / &units),
            gradients: None,
        };
        Some(Self { problem, units, origin: Array1::zeros(n), factors })
    }

    /// The given product of the follower's variable `j` and its condition, over this problem's.
    pub(crate) fn product_weight(&self, j: usize) -> f64 {
        self.units[j] / self.factors[j - self.problem.n_leader()]
    }
}

/// The `domain` over `v - origin`.
fn translated(domain: &Domain, origin: &Array1<f64>) -> Option<Domain> {
    let mut moved = Domain::boxed(&domain.lower() - origin, &domain.upper() - origin).ok()?;
    for row in domain.rows() {
        let at = row.value(origin.view());
        moved
            .add_sparse_row(row.terms().iter().copied(), row.lower() - at, row.upper() - at)
            .ok()?;
    }
    for function in domain.curved() {
        moved
            .add_convex(piece_of(&function.in_frame(&Frame::at(origin.clone())), origin.len())?)
            .ok()?;
    }
    Some(moved)
}

fn linearized(map: &Map, at: ArrayView1<f64>) -> Option<Vec<Linear>> {
    let origin = Array1::zeros(at.len());
    let at = if map.has_degree(1) { origin.view() } else { at.view() };
    let values = map.value(at)?;
    let function = |(terms, value): (Vec<(usize, f64)>, f64)| {
        let constant = value.abs().max((value - dot(&terms, at)).abs());
        (terms, constant)
    };
    Some(map.gradients(at)?.into_iter().zip(values).map(function).collect())
}

/// A domain over `y` with a row for each set of variables that a follower's constraint may tie.
fn ties(problem: &Problem) -> Option<Domain> {
    let first = problem.n_leader();
    let n = problem.operator.n_outputs();
    let mut domain = Domain::free(n);
    for row in problem.follower.domain.rows() {
        let own = row.terms().iter().filter(|term| term.0 >= first);
        domain.add_sparse_row(own.map(|term| (term.0 - first, 1.0)), 0.0, 0.0).ok()?;
    }
    if problem.follower.n_nonlinear() > 0 {
        domain.add_row(Array1::ones(n).view(), 0.0, 0.0).ok()?;
    }
    Some(domain)
}
