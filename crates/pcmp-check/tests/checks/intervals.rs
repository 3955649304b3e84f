use crate::{INF, point};
use num_rational::BigRational;
use pcmp_check::Interval;

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn holds(range: Interval, value: &BigRational) -> bool {
    (range.lower == -INF || exact(range.lower) <= *value)
        && (range.upper == INF || *value <= exact(range.upper))
}

/// Small whole numbers, decimals, and numbers near underflow and overflow.
fn number(random: &mut fastrand::Rng) -> f64 {
    let size = match random.u8(..4) {
        0 => f64::from(random.u8(..9)),
        1 => f64::from(random.u8(..)) / 10.0,
        2 => random.f64() * 2f64.powi(random.i32(-60..60)),
        _ => random.f64() * 2f64.powi(random.i32(-1022..1023)),
    };
    if random.bool() { size } else { -size }
}

#[test]
fn arithmetic_holds_the_rational_result() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let [a, b, c, d] = [(); 4].map(|()| number(&mut random));
        let (x, y) = (point(a).hull(point(c)), point(b).hull(point(d)));
        for (x, y) in [(point(a), point(b)), (x, y)] {
            assert!(holds(x + y, &(exact(a) + exact(b))), "{a:e} + {b:e}");
            assert!(holds(x - y, &(exact(a) - exact(b))), "{a:e} - {b:e}");
            assert!(holds(x * y, &(exact(a) * exact(b))), "{a:e} * {b:e}");
            assert!(b == 0.0 || holds(x / y, &(exact(a) / exact(b))), "{a:e} / {b:e}");
            assert!(holds(x.pow(point(3.0)), &exact(a).pow(3)), "{a:e}^3");
        }
        let root = point(a.abs()).sqrt();
        assert!(
            exact(root.lower).pow(2) <= exact(a.abs())
                && exact(a.abs()) <= exact(root.upper).pow(2)
        );
    }
}

#[test]
fn exact_operations_stay_points() {
    assert_eq!((point(3.0) * point(0.5) - point(6.0) / point(4.0)).as_point(), Some(0.0));
    assert_eq!((point(0.0).exp() + point(1.0).ln() + point(9.0).sqrt()).as_point(), Some(4.0));
    assert_eq!((point(0.1) + point(0.2)).as_point(), None);
}

#[test]
fn elementary_ranges_hold_the_values_within_them() {
    type Pair = (fn(Interval) -> Interval, fn(f64) -> f64);
    let functions: [Pair; 9] = [
        (Interval::exp, f64::exp),
        (Interval::ln, f64::ln),
        (Interval::sin, f64::sin),
        (Interval::cos, f64::cos),
        (Interval::tan, f64::tan),
        (Interval::atan, f64::atan),
        (Interval::cosh, f64::cosh),
        (Interval::acos, f64::acos),
        (Interval::abs, f64::abs),
    ];
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..2000 {
        let (center, radius) = (20.0 * random.f64() - 10.0, 4.0 * random.f64().powi(4) + 1e-6);
        let x = center + 0.99 * radius * (2.0 * random.f64() - 1.0);
        for (k, (range, value)) in functions.into_iter().enumerate() {
            let range = range(Interval::around(center, radius));
            assert!(
                range.contains(value(x)) || (value(x).is_nan() && !range.is_continuous),
                "{k} at {x}"
            );
        }
    }
}

#[test]
fn poles_and_the_ends_of_domains_are_not_continuous() {
    let across = Interval::new(-1.0, 2.0);
    for range in
        [point(1.0) / across, across.ln(), across.sqrt(), across.tan(), across.pow(point(0.5))]
    {
        assert!(!range.is_continuous, "{range:?}");
    }
    assert_eq!(Interval::new(0.0, INF) * Interval::new(-2.0, 0.0), Interval::new(-INF, 0.0));
}
