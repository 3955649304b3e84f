//! Expressions as convex pieces and constraints.

use pcmp_expr::{Scope, Tape};
use pcmp_model::ndarray::{Array1, array};
use pcmp_model::{Domain, Interval};

fn scope() -> Scope {
    Scope::new(["x", "y", "z"]).unwrap()
}

/// `x` may have either sign, and `y` and `z` are positive.
fn domain() -> Domain {
    Domain::boxed(array![-2.0, 0.1, 0.5], array![2.0, 3.0, 2.0]).unwrap()
}

fn points(seed: u64) -> impl Iterator<Item = Array1<f64>> {
    let (mut random, domain) = (fastrand::Rng::with_seed(seed), domain());
    let share = move |_| array![random.f64(), random.f64(), random.f64()];
    (0..200)
        .map(share)
        .map(move |share| &domain.lower() + share * (&domain.upper() - &domain.lower()))
}

#[test]
fn pieces_have_the_values_of_their_expression_and_lie_above_their_tangents() {
    let texts = [
        "x^4 + (x - y)^6 / 3",
        "y^3 + z^1.7 - 40*y^0.6 + 1/z - 3/(-y)",
        "-2/(x - 3) + y^-0.5",
        "exp(x*x + abs(y - 1)) + 2^x + 0.5^(y - z)",
        "sqrt(x^2 + (y - 1)^2) + (x^4 + 3*y^4 + 1)^0.25 + (abs(x)^3 + z^3)^(1/3)",
        "sqrt(x^2 + x*y + y^2 - x + 1)",
        "max(x^2 + x*y + y^2, exp(z), 2) + max(x, y) - min(x, y, z)",
        "max(-3*x - 2, 5*x - 6, 0, x - 9, x) - min(5*y, y + 4, 6)",
        "log(exp(x) + 2*exp(y - z) + 3) + log((exp(x^2) + exp(y)) / 2)",
        "y*log(y) + 2*z*log(z/3) - log(y + z)",
        "y^2/z - sqrt(y*z) + 1/(y*z)",
        "x^2 + sin(x) + 3*x*x + x*(2*x) + x*y + y^2",
        "max(0, x - 1)^2 - tanh(y) - atan(z)",
        "min(x^2, exp(y), z) + y - abs(x - 1)",
    ];
    let scope = scope();
    for text in texts {
        let expression = scope.parse(text).unwrap();
        let tape = Tape::new(&scope, std::slice::from_ref(&expression)).unwrap();
        let pieces = scope
            .pieces(&expression, &mut domain())
            .unwrap_or_else(|error| panic!("{text}: {error}"));
        for (x, other) in points(1).zip(points(2)) {
            let expected = tape.values(&x.to_vec())[0];
            let least =
                pieces.iter().map(|piece| piece.value(x.view())).fold(f64::INFINITY, f64::min);
            assert!(
                (least - expected).abs() <= 1e-12 * (1.0 + expected.abs()),
                "{text}: {least} {expected}"
            );
            for piece in &pieces {
                let tangent = piece.value(x.view()) + piece.gradient(x.view()).dot(&(&other - &x));
                assert!(tangent <= piece.value(other.view()) + 1e-9, "{text}");
            }
        }
    }
}

#[test]
fn a_refusal_points_at_the_subexpression() {
    let cases = [
        ("exp(x) + sqrt(y)", "sqrt(y)", "not convex: the term with `sqrt(y)` bends the other way"),
        ("y^4 - exp(x)", "exp(x)", "`exp(x)` bends the other way"),
        ("y^4 + x^3", "^3", "which way `x^3` bends"),
        ("exp(y + sin(x))", "sin(x))", "which way `sin(x)` bends"),
        ("max(z, exp(x)*y)", "*y)", "which way `exp(x)*y` bends"),
        ("sqrt(x^2 - 1) + y", "sqrt(x^2 - 1) + y", "which way `sqrt(x^2 - 1)` bends"),
        ("1/x", "/x", "which way `1/x` bends"),
        ("(x^2 + y^2)^0.4", "^0.4", "not known to be convex"),
        ("x^4 * log(-1)", "log(-1)", "this gives NaN"),
        ("x^4 / (1 - 1)", "/ (1 - 1)", "division by zero"),
    ];
    let mut scope = scope();
    scope.define(&[("wave", "cos(3*x)")]).unwrap();
    for (text, rest, message) in cases.into_iter().chain([("y^4 + wave", "wave", "`cos(3*x)`")]) {
        let error = scope.pieces(&scope.parse(text).unwrap(), &mut domain()).unwrap_err();
        assert!(error.to_string().contains(message), "{text}: {error}");
        assert_eq!(&text[error.offset()..], rest);
    }
}

#[test]
fn a_constraint_holds_the_points_at_which_it_is_defined_and_met() {
    let cases = [
        ("abs(x) + abs(y - 1) + max(z, 2*z - 1) - 3", 0),
        ("abs(x) + y^2 - 2", 2),
        ("1 - sqrt(x + y) - log(z)", 1),
        ("0.5 - sqrt(4 - x^2 - y^2)", 2),
        ("abs(exp(x)) + y - 3", 1),
    ];
    let scope = scope();
    for (text, n_curved) in cases {
        let (expression, mut set) = (scope.parse(text).unwrap(), domain());
        scope.constrain(&expression, &mut set).unwrap();
        assert_eq!(set.curved().len(), n_curved, "{text}");
        let tape = Tape::new(&scope, &[expression]).unwrap();
        let is_met = |x: &Array1<f64>| tape.values(&x.to_vec())[0] <= 0.0;
        assert!(points(3).all(|x| set.contains(x.view()) == is_met(&x)), "{text}");
        assert!((20..180).contains(&points(3).filter(is_met).count()), "{text}");
    }
}

#[test]
fn a_log_of_exponentials_does_not_overflow() {
    let scope = scope();
    let tape =
        Tape::new(&scope, &[scope.parse("log(exp(x) + 3*exp(y) + exp(z))").unwrap()]).unwrap();
    let (x, expected) = ([5000.0, 5000.0, -9000.0], 5000.0 + 4.0_f64.ln());
    assert!((tape.values(&x)[0] - expected).abs() < 1e-11);
    let range = tape.value_ranges(&x.map(Interval::point))[0];
    assert!(
        range.is_continuous && range.width() < 1e-10 && (range.middle() - expected).abs() < 1e-11
    );
    for (_, j, slope) in tape.derivatives(&x) {
        assert!((slope - [0.25, 0.75, 0.0][j]).abs() < 1e-11);
    }
}

#[test]
fn a_far_origin_costs_no_digits() {
    let scope = scope();
    let expression = scope.parse("((x - 123456789012) / 3)^4").unwrap();
    let pieces = scope.pieces(&expression, &mut Domain::free(3)).unwrap();
    assert!((pieces[0].value(array![123456789018.0, 0.0, 0.0].view()) - 16.0).abs() < 1e-13);
}
