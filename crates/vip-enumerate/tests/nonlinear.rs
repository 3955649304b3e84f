//! All solutions of nonlinear problems, which are complete only with ranges and regular roots.

use ndarray::array;
use pcmp_model::{Control, Domain, Interval};
use vip_enumerate::{Settings, Solutions, solve};
use vip_model::{Function, Operator, Problem};

/// `F = ((x - a)(x - b)(x - c), y - x^2)`.
struct Cubic {
    roots: [f64; 3],
    has_ranges: bool,
}

impl Cubic {
    fn factors(&self, x: Interval) -> [Interval; 3] {
        self.roots.map(|root| x - Interval::point(root))
    }
}

impl Operator for Cubic {
    fn n_outputs(&self) -> usize {
        2
    }

    fn values(&self, v: &[f64]) -> Vec<f64> {
        vec![self.roots.iter().map(|root| v[0] - root).product(), v[1] - v[0] * v[0]]
    }

    fn value_ranges(&self, v: &[Interval]) -> Option<Vec<Interval>> {
        let [a, b, c] = self.factors(v[0]);
        self.has_ranges.then(|| vec![a * b * c, v[1] - v[0] * v[0]])
    }

    fn derivative_ranges(&self, v: &[Interval]) -> Option<Vec<(usize, usize, Interval)>> {
        let [a, b, c] = self.factors(v[0]);
        let slopes =
            [(0, 0, a * b + b * c + a * c), (1, 0, -(v[0] + v[0])), (1, 1, Interval::point(1.0))];
        self.has_ranges.then(|| slopes.to_vec())
    }
}

/// On `-3 <= x <= 3` and `-1 <= y <= 2`.
fn all(roots: [f64; 3], has_ranges: bool) -> Solutions {
    let domain = Domain::boxed(array![-3.0, -1.0], array![3.0, 2.0]).unwrap();
    let problem = Problem::new(Cubic { roots, has_ranges }, domain).unwrap();
    solve(&problem, &Settings::default(), &Control::new()).unwrap()
}

#[track_caller]
fn assert_lists(found: &Solutions, expected: &[f64], tolerance: f64) {
    assert_eq!(found.points.len(), expected.len(), "{found:?}");
    for (point, &x) in found.points.iter().zip(expected) {
        let error = (&point.x - array![x, (x * x).min(2.0)]).abs().sum();
        assert!(error < tolerance && point.is_isolated, "{found:?}");
    }
}

#[test]
fn roots_inside_and_on_a_face_are_proved_to_be_all() {
    for roots in [[-2.0, 0.5, 1.0], [0.25, 0.25001, 2.5]] {
        let found = all(roots, true);
        assert_lists(&found, &roots, 1e-9);
        assert!(found.is_complete);
    }
}

#[test]
fn without_ranges_or_with_a_double_root_the_list_is_not_complete() {
    let sampled = all([-2.0, 0.5, 1.0], false);
    assert_lists(&sampled, &[-2.0, 0.5, 1.0], 1e-9);
    let double = all([-1.0, 0.7, 0.7], true);
    assert_lists(&double, &[-1.0, 0.7], 1e-6);
    assert!(!sampled.is_complete && !double.is_complete);
}

/// The solutions of `F(x - origin) = 0` within 4 of the origin.
fn all_about(origin: f64, operator: fn(f64, f64) -> [f64; 2]) -> Solutions {
    let operator =
        Function::new(2, move |v| operator(v[0] - origin, v[1] - origin).to_vec().into());
    let domain = Domain::boxed(array![-4.0, -4.0] + origin, array![4.0, 4.0] + origin).unwrap();
    let problem = Problem::new(operator, domain).unwrap();
    solve(&problem, &Settings::default(), &Control::new()).unwrap()
}

#[test]
fn a_segment_is_a_continuum_at_any_origin() {
    for origin in [0.0, 100.0] {
        let found = all_about(origin, |x, y| [(x - 1.0).max(0.0) + x.min(0.0), y - x]);
        assert!(found.points.iter().any(|point| !point.is_isolated), "{found:?}");
    }
}

#[test]
fn two_isolated_solutions_are_no_continuum_at_any_origin() {
    for origin in [0.0, 100.0] {
        let operator = Function::new(3, move |v| {
            let [x, y, z] = [0, 1, 2].map(|j| v[j] - origin);
            let kink = (2.0 * (x - z) - 1.0).abs();
            array![-x - y - z, x - 2.0 * y + 2.0 * z + 1.0, 2.0 * x - z + 2.0 + 2.0 * kink]
        });
        let upper = array![f64::INFINITY, f64::INFINITY, origin + 3.0];
        let mut domain = Domain::boxed(array![origin, origin, origin], upper).unwrap();
        domain.add_row(array![-2.0, 2.0, 1.0].view(), origin, origin).unwrap();
        let problem = Problem::new(operator, domain).unwrap();
        let found = solve(&problem, &Settings::default(), &Control::new()).unwrap();
        assert_eq!(found.points.len(), 2, "{found:?}");
        assert!(found.points.iter().all(|point| point.is_isolated), "{found:?}");
    }
}
