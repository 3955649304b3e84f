//! The one place that talks to Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use pcmp_model::scaled::Quadratic;

const TOLERANCE: f64 = 1e-9;

/// Solvable problems take about ten; on a barely empty set Clarabel would go on for 170.
const MAX_ITERATIONS: u32 = 60;

/// What Clarabel says, before any check.
pub(crate) enum Reply {
    /// The last iterate, whether it met at least the reduced tolerances, and the dual value less
    /// what the dual residual can amount to at the size of the point.
    Point {
        primal: Vec<f64>,
        dual: Vec<f64>,
        converged: bool,
        bound: f64,
    },
    /// The multipliers rule out all points up to `reach` times the size of the right sides.
    Infeasible {
        reach: f64,
    },
    Unbounded,
    Failed,
}

#[derive(Default)]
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
pub(crate) struct Program {
    hessian: Triplets,
    cost: Vec<f64>,
    matrix: Triplets,
    rhs: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program {
    pub(crate) fn minimize(cost: Vec<f64>) -> Self {
        let (hessian, matrix) = Default::default();
        Self { hessian, cost, matrix, rhs: Vec::new(), cones: Vec::new() }
    }

    /// Minimizes `function / size`.
    pub(crate) fn minimize_quadratic(function: &Quadratic, size: f64) -> Self {
        let mut program = Self::minimize(function.linear().iter().map(|l| l / size).collect());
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
        for row in function.bowl().factor() {
            self.push_row(row.map(|(j, entry)| (j, entry / size.sqrt())), 0.0);
        }
        self.cones.push(SupportedConeT::SecondOrderConeT(self.rhs.len() - first));
        first
    }

    pub(crate) fn solve(self) -> Reply {
        self.solve_to(TOLERANCE)
    }

    pub(crate) fn solve_to(self, tolerance: f64) -> Reply {
        let data = [&self.cost, &self.rhs, &self.matrix.entries, &self.hessian.entries];
        // Clarabel takes NaN for a large number, and then answers wrongly.
        if !data.into_iter().flatten().all(|entry| entry.is_finite()) {
            return Reply::Failed;
        }
        let n = self.cost.len();
        let hessian = self.hessian.into_matrix(n, n);
        let matrix = self.matrix.into_matrix(self.rhs.len(), n);
        if hessian.check_format().is_err() || matrix.check_format().is_err() {
            return Reply::Failed;
        }
        let settings = DefaultSettings {
            verbose: false,
            max_iter: MAX_ITERATIONS,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            tol_feas: tolerance,
            presolve_enable: false,
            ..DefaultSettings::default()
        };
        let Ok(mut solver) =
            DefaultSolver::new(&hessian, &self.cost, &matrix, &self.rhs, &self.cones, settings)
        else {
            return Reply::Failed;
        };
        solver.solve();
        let (status, primal, dual) = (solver.solution.status, solver.solution.x, solver.solution.z);
        tracing::trace!(?status, variables = n, rows = self.rhs.len(), "subproblem");
        let offset: f64 = self.rhs.iter().zip(&dual).map(|(b, z)| b * z).sum();
        let mut residual: Vec<f64> =
            (0..n).map(|j| column(&matrix, j).map(|(i, entry)| entry * dual[i]).sum()).collect();
        let converged = match status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => true,
            SolverStatus::MaxIterations
            | SolverStatus::MaxTime
            | SolverStatus::NumericalError
            | SolverStatus::InsufficientProgress
            | SolverStatus::CallbackTerminated => false,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                let size = self.rhs.iter().fold(1.0, |size: f64, b| size.max(b.abs()));
                return Reply::Infeasible {
                    reach: -offset / residual.iter().map(|r| r.abs()).sum::<f64>() / size,
                };
            }
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                return Reply::Unbounded;
            }
            SolverStatus::Unsolved => return Reply::Failed,
        };
        if !primal.iter().chain(&dual).all(|entry| entry.is_finite()) {
            return Reply::Failed;
        }
        let mut curvature = 0.0;
        for (i, j, entry) in
            (0..n).flat_map(|j| column(&hessian, j).map(move |(i, entry)| (i, j, entry)))
        {
            let mirrored = if i == j { 0.0 } else { entry };
            residual[i] += entry * primal[j];
            residual[j] += mirrored * primal[i];
            curvature += (entry + mirrored) * primal[i] * primal[j];
        }
        let doubt: f64 = (0..n)
            .map(|j| (residual[j] + self.cost[j]).abs() * (1.0 + 2.0 * primal[j].abs()))
            .sum();
        Reply::Point { primal, dual, converged, bound: -0.5 * curvature - offset - doubt }
    }
}

fn column(matrix: &CscMatrix<f64>, j: usize) -> impl Iterator<Item = (usize, f64)> {
    (matrix.colptr[j]..matrix.colptr[j + 1]).map(|k| (matrix.rowval[k], matrix.nzval[k]))
}
