//! The one place that talks to Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT,
};
use ndarray::Array1;
use pcmp_model::Run;
use pcmp_model::scaled::Quadratic;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const TOLERANCE: f64 = 1e-9;

/// Solvable problems take about ten; on a barely empty set Clarabel would go on for 170.
const MAX_ITERATIONS: u32 = 60;

/// A program with up to this many variables and rows ends too soon to be worth interrupting.
pub(crate) const QUICK_SIZE: usize = 400;

/// What Clarabel says, before any check.
pub(crate) enum Reply {
    /// The last iterate, and whether it met at least the reduced tolerances.
    Point {
        primal: Vec<f64>,
        dual: Vec<f64>,
        converged: bool,
    },
    Infeasible {
        dual: Vec<f64>,
    },
    Unbounded {
        ray: Vec<f64>,
    },
    Failed,
}

#[derive(Clone, Default)]
struct Triplets {
    rows: Vec<usize>,
    columns: Vec<usize>,
    entries: Vec<f64>,
}

impl Triplets {
    fn push(&mut self, row: usize, column: usize, entry: f64) {
        if entry != 0.0 {
            self.rows.push(row);
            self.columns.push(column);
            self.entries.push(entry);
        }
    }

    fn into_matrix(self, n_rows: usize, n_columns: usize) -> CscMatrix<f64> {
        if self.entries.is_empty() {
            return CscMatrix::zeros((n_rows, n_columns));
        }
        CscMatrix::new_from_triplets(n_rows, n_columns, self.rows, self.columns, self.entries)
    }
}

/// `min 1/2 v'Pv + q'v` with `Av + s = b` and `s` in the cones.
#[derive(Clone)]
pub(crate) struct Program<'a> {
    hessian: Triplets,
    cost: Vec<f64>,
    matrix: Triplets,
    rhs: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    /// It ends a large program early.
    run: Option<&'a Run<'a>>,
    is_abandoned: bool,
}

impl<'a> Program<'a> {
    pub(crate) fn minimize(cost: Vec<f64>, run: Option<&'a Run<'a>>) -> Self {
        Self {
            hessian: Triplets::default(),
            cost,
            matrix: Triplets::default(),
            rhs: Vec::new(),
            cones: Vec::new(),
            run,
            is_abandoned: false,
        }
    }

    /// Minimizes `function / size`.
    pub(crate) fn minimize_quadratic(
        function: &Quadratic,
        size: f64,
        run: Option<&'a Run<'a>>,
    ) -> Self {
        let mut program = Self::minimize(function.linear().iter().map(|l| l / size).collect(), run);
        for (i, j, entry) in function.hessian_entries().filter(|(i, j, _)| i <= j) {
            program.hessian.push(i, j, entry / size);
        }
        program
    }

    fn push_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, rhs: f64) -> usize {
        let row = self.rhs.len();
        terms.into_iter().for_each(|(j, entry)| self.matrix.push(row, j, entry));
        self.rhs.push(rhs);
        row
    }

    /// Adds `terms'v <= rhs`, and returns the position of its multiplier.
    pub(crate) fn at_most(
        &mut self,
        terms: impl IntoIterator<Item = (usize, f64)>,
        rhs: f64,
    ) -> usize {
        match self.cones.last_mut() {
            Some(SupportedConeT::NonnegativeConeT(size)) => *size += 1,
            _ => self.cones.push(SupportedConeT::NonnegativeConeT(1)),
        }
        self.push_row(terms, rhs)
    }

    /// Adds `terms'v = rhs`, and returns the position of its multiplier.
    pub(crate) fn equal(
        &mut self,
        terms: impl IntoIterator<Item = (usize, f64)>,
        rhs: f64,
    ) -> usize {
        self.cones.push(SupportedConeT::ZeroConeT(1));
        self.push_row(terms, rhs)
    }

    /// Adds `(function(v) - level) / size <= v[slack]`, or `<= 0` without a slack. Its multiplier
    /// is the sum of those at the returned position and the next.
    ///
    /// With `Q = L'L` and the affine rest moved to the right as `u`, `|Lv|^2 <= 2u` is the cone
    /// `|(u - 1/2, Lv)| <= u + 1/2`.
    pub(crate) fn quadratic_at_most(
        &mut self,
        function: &Quadratic,
        level: f64,
        size: f64,
        slack: Option<usize>,
    ) -> usize {
        let first = self.rhs.len();
        for half in [0.5, -0.5] {
            let linear = function.linear().into_iter().map(|l| l / size).enumerate();
            let terms = linear.chain(slack.map(|j| (j, -1.0)));
            self.push_row(terms, half + (level - function.constant()) / size);
        }
        let axes = self.run.map_or_else(
            || Some(function.principal_axes()),
            |run| function.principal_axes_within(run),
        );
        self.is_abandoned |= axes.is_none();
        for row in axes.into_iter().flat_map(|axes| axes.factor()) {
            self.push_row(row.map(|(j, entry)| (j, entry / size.sqrt())), 0.0);
        }
        self.cones.push(SupportedConeT::SecondOrderConeT(self.rhs.len() - first));
        first
    }

    pub(crate) fn solve(self) -> Reply {
        self.solve_to(TOLERANCE)
    }

    pub(crate) fn solve_to(self, tolerance: f64) -> Reply {
        let Self { hessian, cost, matrix, rhs, cones, run, is_abandoned } = self;
        let data = [&cost, &rhs, &matrix.entries, &hessian.entries];
        // Clarabel takes NaN for a large number, and then answers wrongly.
        if is_abandoned || !data.into_iter().flatten().all(|entry| entry.is_finite()) {
            return Reply::Failed;
        }
        let n = cost.len();
        let m = rhs.len();
        let is_unwanted = Arc::new(AtomicBool::new(false));
        let should_stop = is_unwanted.clone();
        let work = move || {
            let hessian = hessian.into_matrix(n, n);
            let matrix = matrix.into_matrix(m, n);
            hessian.check_format().and_then(|()| matrix.check_format()).ok()?;
            let mut solver =
                DefaultSolver::new(&hessian, &cost, &matrix, &rhs, &cones, settings(tolerance))
                    .ok()?;
            solver.set_termination_callback(move |_: &DefaultInfo<f64>| should_stop.load(Relaxed));
            solver.solve();
            Some(solver.solution)
        };
        // Clarabel looks at the clock only between iterations, and one of them can take seconds.
        let solution = match run.filter(|_| n + m > QUICK_SIZE) {
            Some(run) => run.unless_interrupted(work).flatten(),
            None => work(),
        };
        is_unwanted.store(true, Relaxed);
        let Some(solution) = solution else { return Reply::Failed };
        tracing::trace!(status = ?solution.status, variables = n, rows = m, "subproblem");
        reply(solution.status, solution.x, solution.z)
    }
}

fn settings(tolerance: f64) -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        max_iter: MAX_ITERATIONS,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        tol_feas: tolerance,
        presolve_enable: false,
        ..DefaultSettings::default()
    }
}

fn reply(status: SolverStatus, primal: Vec<f64>, dual: Vec<f64>) -> Reply {
    let is_finite = |vector: &[f64]| vector.iter().all(|entry| entry.is_finite());
    match status {
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
            Reply::Infeasible { dual }
        }
        _ if !is_finite(&primal) => Reply::Failed,
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
            Reply::Unbounded { ray: primal }
        }
        _ if !is_finite(&dual) => Reply::Failed,
        SolverStatus::Solved | SolverStatus::AlmostSolved => {
            Reply::Point { primal, dual, converged: true }
        }
        SolverStatus::MaxIterations
        | SolverStatus::MaxTime
        | SolverStatus::NumericalError
        | SolverStatus::InsufficientProgress
        | SolverStatus::CallbackTerminated => Reply::Point { primal, dual, converged: false },
        SolverStatus::Unsolved => Reply::Failed,
    }
}

/// The weight of a constraint that [`Program::quadratic_at_most`] added with `size`, and the point of
/// the tangent that stands for it, from the multipliers that begin with its own.
pub(crate) fn tangent(function: &Quadratic, size: f64, dual: &[f64]) -> Option<(f64, Array1<f64>)> {
    let weight = Some((dual[0] + dual[1]) / size).filter(|&weight| weight > 0.0)?;
    let mut pull = Array1::zeros(function.linear().len());
    for (row, multiplier) in function.principal_axes().factor().zip(&dual[2..]) {
        row.for_each(|(j, entry)| pull[j] += multiplier * entry / size.sqrt());
    }
    Some((weight, function.principal_axes().solve(pull.view())? / weight))
}
