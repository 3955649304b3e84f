//! Problems as plain data.

use ndarray::{Array1, Array2, ArrayView1};
use pcmp_model::{Domain, Piece, Polynomial, Problem, Solution};

/// `1/2 d'Qd + linear'd + constant`, with `d = x - center`.
#[derive(Clone, Debug)]
pub struct Form {
    /// The point about which it is written.
    pub center: Array1<f64>,
    /// `Q`.
    pub hessian: Array2<f64>,
    /// The gradient at the centre.
    pub linear: Array1<f64>,
    /// The value at the centre.
    pub constant: f64,
}

impl Form {
    /// `sum_j weights_j (x_j - center_j)^2 + constant`.
    pub fn ellipsoid(center: &[f64], weights: &[f64], constant: f64) -> Self {
        let hessian = Array2::from_diag(&(2.0 * &ndarray::aview1(weights)));
        Self {
            center: center.to_vec().into(),
            hessian,
            linear: Array1::zeros(center.len()),
            constant,
        }
    }

    /// `weight |x - center|^2 + constant`.
    pub fn sphere(center: &[f64], weight: f64, constant: f64) -> Self {
        Self::ellipsoid(center, &vec![weight; center.len()], constant)
    }

    /// `linear'x + constant`.
    pub fn affine(linear: &[f64], constant: f64) -> Self {
        Self {
            linear: linear.to_vec().into(),
            ..Self::sphere(&vec![0.0; linear.len()], 0.0, constant)
        }
    }

    /// The value at `x`.
    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        let d = |j: usize| x[j] - self.center[j];
        let row = |i: usize| (0..x.len()).map(|j| self.hessian[[i, j]] * d(j)).sum::<f64>();
        self.constant + (0..x.len()).map(|i| (0.5 * row(i) + self.linear[i]) * d(i)).sum::<f64>()
    }

    /// As the model's type.
    pub(crate) fn piece(&self) -> Piece {
        let n = self.center.len();
        let weight = 0.5 * self.hessian[[0, 0]];
        if self.hessian == Array2::<f64>::eye(n) * 2.0 * weight
            && self.linear.iter().all(|&l| l == 0.0)
            && weight >= 0.0
        {
            return Piece::squared_distance(self.center.clone(), weight, self.constant)
                .expect("convex");
        }
        let d = |j: usize| Polynomial::variable(j) - Polynomial::constant(self.center[j]);
        let mut sum = Polynomial::constant(self.constant);
        for ((i, j), &entry) in self.hessian.indexed_iter().filter(|entry| *entry.1 != 0.0) {
            sum = sum + d(i).checked_mul(&d(j)).expect("degree two") * (0.5 * entry);
        }
        let sum = (0..n).fold(sum, |sum, j| sum + d(j) * self.linear[j]);
        Piece::indefinite(n, &sum).expect("valid numbers")
    }

    fn moved(&self, shift: &Array1<f64>, stretch: &Array1<f64>, factor: f64) -> Self {
        let entry =
            |(i, j): (usize, usize)| factor * self.hessian[[i, j]] / stretch[i] / stretch[j];
        Self {
            center: shift + stretch * &self.center,
            hessian: Array2::from_shape_fn(self.hessian.dim(), entry),
            linear: factor * &self.linear / stretch,
            constant: factor * self.constant,
        }
    }
}

/// Maximize the least of `pieces` over a box with rows and curved constraints.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The pieces.
    pub pieces: Vec<Form>,
    /// The variables' lower bounds.
    pub lower: Array1<f64>,
    /// The variables' upper bounds.
    pub upper: Array1<f64>,
    /// Each `(a, b)` means `a'x <= b`.
    pub rows: Vec<(Array1<f64>, f64)>,
    /// Each is at most 0.
    pub curved: Vec<Form>,
}

impl Spec {
    /// `pieces` over a box.
    pub fn boxed(pieces: Vec<Form>, lower: &[f64], upper: &[f64]) -> Self {
        let (lower, upper) = (lower.to_vec().into(), upper.to_vec().into());
        Self { pieces, lower, upper, rows: Vec::new(), curved: Vec::new() }
    }

    /// `pieces` over the whole space.
    pub fn free(pieces: Vec<Form>) -> Self {
        let n = pieces[0].center.len();
        Self::boxed(pieces, &vec![f64::NEG_INFINITY; n], &vec![f64::INFINITY; n])
    }

    /// Adds `a'x <= b`.
    pub fn with_row(mut self, a: &[f64], b: f64) -> Self {
        self.rows.push((a.to_vec().into(), b));
        self
    }

    /// Adds `a'x = b`.
    pub fn with_equality(self, a: &[f64], b: f64) -> Self {
        self.with_row(a, b).with_row(&a.iter().map(|a| -a).collect::<Vec<_>>(), -b)
    }

    /// Adds `form <= 0`.
    pub fn with_curved(mut self, form: Form) -> Self {
        self.curved.push(form);
        self
    }

    /// As the model's type.
    pub fn problem(&self) -> Problem {
        let mut domain =
            Domain::boxed(self.lower.clone(), self.upper.clone()).expect("a valid box");
        for (a, b) in &self.rows {
            domain.add_row(a.view(), f64::NEG_INFINITY, *b).expect("a valid row");
        }
        let problem = Problem::new(self.pieces.iter().map(Form::piece).collect(), domain)
            .expect("a valid problem");
        self.curved
            .iter()
            .map(Form::piece)
            .try_fold(problem, Problem::with_constraint)
            .expect("valid constraints")
    }

    /// The objective at `x`.
    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        self.pieces.iter().map(|form| form.value(x)).fold(f64::INFINITY, f64::min)
    }

    /// Whether `x` is in the box, and no constraint exceeds `tolerance` relative to its terms.
    pub fn contains(&self, x: ArrayView1<f64>, tolerance: f64) -> bool {
        let slack = |size: f64| if tolerance > 0.0 { tolerance * (1.0 + size) } else { 0.0 };
        (0..x.len()).all(|j| self.lower[j] <= x[j] && x[j] <= self.upper[j])
            && self.rows.iter().all(|(a, b)| a.dot(&x) <= b + slack(b.abs()))
            && self.curved.iter().all(|form| form.value(x) <= slack(form.constant.abs()))
    }

    /// The solution's objective, after asserting that its point is feasible and has that value.
    pub fn judge(&self, solution: &Solution) -> f64 {
        let x = solution.x().unwrap_or_else(|| panic!("no point: {solution:?}"));
        let (value, claimed) = (self.value(x), solution.objective().expect("a point has a value"));
        assert!(self.contains(x, 1e-8), "infeasible: {solution:?}");
        assert!((value - claimed).abs() <= 1e-9 * value.abs().max(1e-3), "{value}: {solution:?}");
        claimed
    }

    /// The same problem in the variables `shift + stretch * x`, with values times `factor`.
    pub fn moved(&self, shift: &Array1<f64>, stretch: &Array1<f64>, factor: f64) -> Self {
        let row = |(a, b): &(Array1<f64>, f64)| (a / stretch, b + (a / stretch).dot(shift));
        Self {
            pieces: self.pieces.iter().map(|form| form.moved(shift, stretch, factor)).collect(),
            lower: shift + stretch * &self.lower,
            upper: shift + stretch * &self.upper,
            rows: self.rows.iter().map(row).collect(),
            curved: self.curved.iter().map(|form| form.moved(shift, stretch, 1.0)).collect(),
        }
    }

    /// Replaces the box by a tilted simplex about the origin, which only LPs can bound.
    pub fn in_a_simplex(mut self, random: &mut crate::Random) -> Self {
        let n = self.lower.len();
        let normals: Vec<Array1<f64>> = (0..n)
            .map(|j| {
                Array1::from_shape_fn(n, |k| {
                    f64::from(j == k) + random.between(0.05, 0.3) / n as f64
                })
            })
            .collect();
        let last = normals.iter().fold(Array1::zeros(n), |sum, normal| sum - normal);
        self.rows.extend(normals.into_iter().chain([last]).map(|normal| (normal, 0.5)));
        self.lower.fill(f64::NEG_INFINITY);
        self.upper.fill(f64::INFINITY);
        self
    }
}
