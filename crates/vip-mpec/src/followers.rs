//! Several followers, with convex constraints and multipliers that the leader can see.

use crate::conditions::{Block, conditions};
use crate::convexity::Gradient;
use crate::{Constraints, Map, Problem};
use ndarray::{Array1, ArrayView1, aview1};
use pcmp_model::pcmp_check::{Entries, Function};
use pcmp_model::{Domain, FLAT_CURVATURE, Interval, ModelError};
use std::ops::{Add, Range};

/// One follower, who chooses its own variables within bounds and constraints, given all the others.
///
/// Its maps take `(x, y)`: the leader's variables, and then those of all followers in turn. See
/// [`Problem::with_followers`].
#[derive(Clone, Debug)]
pub struct Follower {
    objective: Option<Map>,
    operator: Option<Map>,
    lower: Array1<f64>,
    upper: Array1<f64>,
    at_most_zero: Map,
    zero: Map,
}

/// Why followers are refused. They count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FollowerError {
    /// Sizes that do not fit, or numbers that are none.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// Its stationary points would not be its optima.
    #[error("the objective of follower {follower} is not convex in its own variables")]
    Objective {
        /// The follower.
        follower: usize,
    },
    /// An inequality is not convex in the follower's own variables, or an equality not affine in them.
    #[error("constraint {constraint} of follower {follower} is not convex in its own variables")]
    Constraint {
        /// The follower.
        follower: usize,
        /// The position among its constraints, the inequalities first.
        constraint: usize,
    },
}

impl Follower {
    /// One whose variables solve the variational inequality of `operator`, which has an output for each.
    pub fn new(operator: Map, lower: Array1<f64>, upper: Array1<f64>) -> Self {
        let operator = Some(operator);
        Self {
            objective: None,
            operator,
            lower,
            upper,
            at_most_zero: Map::default(),
            zero: Map::default(),
        }
    }

    /// One who minimizes the `objective`, which must be convex in its own variables.
    pub fn minimizing(objective: Map, lower: Array1<f64>, upper: Array1<f64>) -> Self {
        Self {
            objective: Some(objective),
            operator: None,
            ..Self::new(Map::default(), lower, upper)
        }
    }

    /// Supplies the objective's gradient in the follower's own variables, with derivatives of its own.
    pub fn with_gradient(self, gradient: Map) -> Self {
        Self { operator: Some(gradient), ..self }
    }

    /// Sets the functions that must be at most zero. They must be convex in the follower's own variables.
    pub fn at_most_zero(self, map: Map) -> Self {
        Self { at_most_zero: map, ..self }
    }

    /// Sets the functions that must be zero. They must be affine in the follower's own variables.
    pub fn zero(self, map: Map) -> Self {
        Self { zero: map, ..self }
    }

    fn constraints(&self) -> Map {
        Map::stacked([self.at_most_zero.clone(), self.zero.clone()])
    }

    /// The lower bound of each multiplier.
    fn floors(&self) -> impl Iterator<Item = f64> {
        let free = std::iter::repeat_n(f64::NEG_INFINITY, self.zero.n_outputs());
        std::iter::repeat_n(0.0, self.at_most_zero.n_outputs()).chain(free)
    }

    /// Its operator, if its variables are at the positions `own` among `n`.
    fn operator(&self, own: &Range<usize>, n: usize) -> Map {
        let from_objective = || {
            let objective = self.objective.clone()?;
            let is_affine = objective.has_degree(1)
                || (objective.has_degree(2) && objective.has_exact_curvatures(n));
            Some(Map::of(PartialGradient { objective, own: own.clone(), is_affine }))
        };
        self.operator.clone().or_else(from_objective).unwrap_or_default()
    }

    /// Checks the lengths of its maps' values at `v`.
    fn check_lengths(&self, v: ArrayView1<f64>) -> Result<(), ModelError> {
        ModelError::check_length("a follower's upper bound", self.lower.len(), self.upper.len())?;
        let goals = [(&self.objective, 1), (&self.operator, self.lower.len())];
        let goals = goals.into_iter().filter_map(|(map, length)| Some((map.as_ref()?, length)));
        for (map, length) in
            goals.chain([&self.at_most_zero, &self.zero].map(|map| (map, map.n_outputs())))
        {
            ModelError::check_length("a follower's map", length, map.n_outputs())?;
            ModelError::check_length("a follower's map's value", length, map.n_returned(v))?;
        }
        Ok(())
    }
}

/// The slopes of an `objective` by the variables at the positions `own`.
struct PartialGradient {
    objective: Map,
    own: Range<usize>,
    is_affine: bool,
}

impl PartialGradient {
    /// The rows of the objective's `hessian` that belong to the own variables.
    fn own_rows<T>(&self, hessian: Entries<T>) -> Entries<T> {
        let own = hessian.into_iter().filter(|entry| self.own.contains(&entry.0));
        own.map(|(i, j, entry)| (i - self.own.start, j, entry)).collect()
    }

    /// The own entries of the objective's sparse `gradient`.
    fn own_entries<T: Copy + Add<Output = T>>(&self, gradient: Entries<T>, zero: T) -> Vec<T> {
        let mut entries = vec![zero; self.own.len()];
        for (_, j, slope) in gradient.into_iter().filter(|entry| self.own.contains(&entry.1)) {
            entries[j - self.own.start] = entries[j - self.own.start] + slope;
        }
        entries
    }
}

impl Function for PartialGradient {
    fn n_outputs(&self) -> usize {
        self.own.len()
    }

    fn values(&self, v: &[f64]) -> Vec<f64> {
        match self.objective.slopes(v.into()) {
            Some(gradient) => self.own_entries(gradient, 0.0),
            None => vec![f64::NAN; self.own.len()],
        }
    }

    fn derivatives(&self, v: &[f64]) -> Option<Entries> {
        Some(self.own_rows(self.objective.curvatures(v.into(), aview1(&[1.0]))?))
    }

    fn degree(&self, _output: usize) -> Option<usize> {
        self.is_affine.then_some(1)
    }

    fn value_ranges(&self, v: &[Interval]) -> Option<Vec<Interval>> {
        Some(self.own_entries(self.objective.function().derivative_ranges(v)?, Interval::ZERO))
    }

    fn derivative_ranges(&self, v: &[Interval]) -> Option<Entries<Interval>> {
        let hessian =
            self.objective.function().second_derivative_ranges(v, &[Interval::point(1.0)]);
        Some(self.own_rows(hessian?))
    }
}

impl Problem {
    /// An MPEC whose `followers` are in a Nash equilibrium with each other.
    ///
    /// The problem's variables are the leader's, then each follower's, and then one multiplier for each
    /// constraint of each follower, its inequalities first. The `objective` and the `leader`'s constraints
    /// take all of them, and a solution's point lists all. Only equilibria that have multipliers count.
    ///
    /// ```
    /// use ndarray::{ArrayView1, array};
    /// use pcmp_model::{Control, Domain};
    /// use vip_mpec::{Constraints, Follower, Map, Problem, Settings, solve};
    ///
    /// // Over (x, y, multiplier): the follower wants y = 3, but has to keep y^2 <= x.
    /// let wish = Map::quadratic(array![[0.0, 0.0], [0.0, 2.0]], array![0.0, -6.0], 9.0);
    /// let follower = Follower::minimizing(wish, array![0.0], array![f64::INFINITY])
    ///     .at_most_zero(Map::new(1, |v: ArrayView1<f64>| array![v[1] * v[1] - v[0]]));
    /// // The leader sells x at its shadow price.
    /// let loss = Map::new(1, |v: ArrayView1<f64>| array![-v[2] * v[0]]);
    /// let problem = Problem::with_followers(loss, Constraints::new(Domain::free(3)), &[follower])?;
    ///
    /// let solution = solve(&problem, &Settings::default(), &Control::new())?;
    /// assert!((&solution.x().unwrap() - &array![2.25, 1.5, 1.0]).abs().sum() < 1e-5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_followers(
        objective: Map,
        leader: Constraints,
        followers: &[Follower],
    ) -> Result<Self, FollowerError> {
        let width = leader.domain.dimension();
        let floors: Vec<f64> = followers.iter().flat_map(Follower::floors).collect();
        let n_own: usize = followers.iter().map(|follower| follower.lower.len()).sum();
        let Some(first) = width.checked_sub(n_own + floors.len()) else {
            return Err(ModelError::VariableCount(width).into());
        };
        let n = first + n_own;
        let mut lower = vec![f64::NEG_INFINITY; first];
        let mut upper = vec![f64::INFINITY; first];
        let mut blocks = Vec::new();
        for follower in followers {
            follower.check_lengths(Array1::ones(n).view())?;
            let own = lower.len()..lower.len() + follower.lower.len();
            blocks.push(Block { own, constraints: follower.constraints() });
            lower.extend(&follower.lower);
            upper.extend(&follower.upper);
        }
        lower.extend(floors);
        upper.resize(width, f64::INFINITY);
        let bounds = Constraints::new(Domain::boxed(lower.into(), upper.into())?);

        let operators: Vec<Map> = followers
            .iter()
            .zip(&blocks)
            .map(|(follower, block)| follower.operator(&block.own, n))
            .collect();
        let operator = conditions(Map::stacked(operators.clone()), n, blocks.clone());
        let mut problem = Self::new(objective, leader, operator, bounds)?;
        let of_follower = |(block, follower): (&Block, &Follower)| {
            (block.constraints.of_first(n), follower.at_most_zero.n_outputs(), block.own.clone())
        };
        let constraints: Vec<_> = blocks.iter().zip(followers).map(of_follower).collect();
        if let Some((follower, constraint)) = problem.find_concave_constraint(&constraints) {
            return Err(FollowerError::Constraint { follower, constraint });
        }
        let mut gradients = Vec::new();
        for (k, (Block { own, .. }, operator)) in blocks.into_iter().zip(operators).enumerate() {
            if followers[k].objective.is_some() {
                let gradient = Gradient { map: operator.of_first(n), own };
                if !gradient.curves_above(&problem, FLAT_CURVATURE)
                    || gradient.find_concave_kink(&problem).is_some()
                {
                    return Err(FollowerError::Objective { follower: k });
                }
                gradients.push(gradient);
            }
        }
        problem.gradients = Some(gradients);
        Ok(problem)
    }
}
