//! Compiled values, derivatives and ranges.

use pcmp_expr::{Scope, Tape};
use pcmp_model::Interval;
use pcmp_model::pcmp_check::Function;

const TEXTS: [&str; 8] = [
    "x * y - x / (2 + y^2) + shared^3",
    "exp(-x) * log(3 + y) + sqrt(shared)",
    "sin(3 * x) * cos(5 * y) + tan(x)",
    "atan(x * y) - tanh(shared)",
    "abs(x - y) + min(x, y, 0.3) * max(x^2, y)",
    "(2 + x)^y + (2 + y)^-1.5 + x^-2",
    "x^0 + y^1",
    "7",
];

fn tape(texts: &[&str]) -> Tape {
    let mut scope = Scope::new(["x", "y"]).unwrap();
    scope.define(&[("shared", "x^2 + y^2 + 1")]).unwrap();
    Tape::new(&scope, &texts.iter().map(|text| scope.parse(text).unwrap()).collect::<Vec<_>>())
        .unwrap()
}

#[test]
fn derivatives_match_central_differences() {
    let (tape, mut random) = (tape(&TEXTS), fastrand::Rng::with_seed(1));
    for _ in 0..200 {
        let x = [0.1 + random.f64(), 2.0 * random.f64() - 1.0];
        let entries = tape.derivatives(&x);
        assert_eq!(entries.len(), 13);
        for (i, j, slope) in entries {
            let at =
                |step: f64| tape.values(&[0, 1].map(|k| x[k] + if k == j { step } else { 0.0 }))[i];
            assert!(
                ((at(1e-7) - at(-1e-7)) / 2e-7 - slope).abs() <= 1e-6 * (1.0 + slope.abs()),
                "{}",
                TEXTS[i]
            );
        }
    }
}

#[test]
fn ranges_hold_the_values_and_derivatives_and_shrink_with_the_box() {
    let (tape, mut random) = (tape(&TEXTS), fastrand::Rng::with_seed(2));
    for round in 0..2000 {
        let radius = 10f64.powi(-(round % 8));
        let center = [(); 2].map(|()| 3.0 * random.f64() - 1.5);
        let (cell, x) = (
            center.map(|c| Interval::around(c, radius)),
            center.map(|c| c + radius * (2.0 * random.f64() - 1.0)),
        );
        for (range, value) in tape.value_ranges(&cell).into_iter().zip(tape.values(&x)) {
            assert!(range.contains(value) || value.is_nan());
            assert!(
                radius > 1e-7 || value.abs() > 1e3 || range.width() <= 1e-2 * (1.0 + value.abs())
            );
        }
        for (range, (_, _, slope)) in
            tape.derivative_ranges(&cell).into_iter().zip(tape.derivatives(&x))
        {
            assert!(range.2.contains(slope) || slope.is_nan());
        }
    }
}

#[test]
fn degrees_are_recognized() {
    for (text, degree) in [
        ("2^3", Some(0)),
        ("(x - y) / 3 + sqrt(4) * x", Some(1)),
        ("shared", Some(2)),
        ("x * shared", None),
        ("1 / x", None),
    ] {
        assert_eq!(tape(&[text]).degree(0), degree, "{text}");
    }
}

#[test]
fn a_gradient_tape_gives_the_derivatives() {
    for text in TEXTS {
        let (function, x) = (tape(&[text]), [0.7, -0.4]);
        let gradient = function.gradient(0..2).unwrap().values(&x);
        for (_, j, slope) in function.derivatives(&x) {
            assert!((gradient[j] - slope).abs() < 1e-12, "{text}");
        }
    }
    assert_eq!(tape(&["(y - x)^2 / 2 + 3 * y"]).gradient(1..2).unwrap().degree(0), Some(1));
    assert!(tape(&["exp(x) * y - y / x"]).is_affine_from(1) && !tape(&["x / y"]).is_affine_from(1));
}

#[test]
fn the_hessian_of_a_weighted_sum_is_the_difference_of_its_gradients() {
    let scope = Scope::new(["x", "y", "z"]).unwrap();
    let texts = ["x*y^3 + 2*z", "exp(x*z) / y", "3*x - y", "sqrt(x^2 + y^2)^z"];
    let tape = Tape::new(&scope, &texts.map(|text| scope.parse(text).unwrap())).unwrap();
    let weights = [0.5, -2.0, 7.0, 1.5];
    let at = [0.3, 1.2, -0.7];
    let slope = |j: usize, k: usize, step: f64| -> f64 {
        let mut moved = at;
        moved[k] += step;
        let own = tape.derivatives(&moved).into_iter().filter(|entry| entry.1 == j);
        own.map(|(i, _, slope)| weights[i] * slope).sum()
    };
    let entries = tape.hessian(3).unwrap().derivatives(&[&at[..], &weights].concat());
    for (j, k) in (0..9).map(|place| (place / 3, place % 3)) {
        let entry: f64 =
            entries.iter().filter(|own| (own.0, own.1) == (j, k)).map(|own| own.2).sum();
        assert!((entry - (slope(j, k, 1e-6) - slope(j, k, -1e-6)) / 2e-6).abs() < 1e-7, "{j} {k}");
    }
}

#[test]
fn the_logistic_and_the_signed_power_have_their_slopes_and_ranges() {
    use pcmp_expr::postfix::{self, Binary, Op, Unary};
    let (x, y) = (Op::Variable(0), Op::Variable(1));
    let expressions =
        [&[x, Op::Unary(Unary::Logistic)][..], &[x, y, Op::Binary(Binary::SignedPower)]]
            .map(|ops| postfix::expression(ops.iter().map(|&op| (op, 0)).collect()));
    let tape = Tape::new(&postfix::scope(Vec::new()), &expressions).unwrap();
    assert_eq!(tape.values(&[-800.0, 2.0]), [0.0, -640_000.0]);
    for at in [[-2.0, 1.5], [-0.05, 2.0], [0.7, 0.5], [3.0, -1.0]] {
        let ranges = tape.value_ranges(&at.map(|at| Interval::around(at, 0.1)));
        assert!(
            ranges
                .iter()
                .zip(tape.values(&at))
                .all(|(range, value)| range.is_finite() && range.contains(value))
        );
        for (i, j, slope) in tape.derivatives(&at) {
            let moved = |step: f64| {
                tape.values(&[0, 1].map(|k| at[k] + if k == j { step } else { 0.0 }))[i]
            };
            assert!((slope - (moved(1e-6) - moved(-1e-6)) / 2e-6).abs() < 1e-7, "{at:?}");
        }
    }
}
