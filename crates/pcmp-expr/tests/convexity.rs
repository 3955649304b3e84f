//! Proofs of convexity, against chords.

use pcmp_expr::{Scope, Tape};
use pcmp_model::Interval;

const INF: f64 = f64::INFINITY;

fn tape(text: &str) -> Tape {
    let scope = Scope::new(["x", "y", "t"]).unwrap();
    Tape::new(&scope, &[scope.parse(text).unwrap()]).unwrap()
}

/// `x` and `y` range from `lower` to `upper`, and `t` is 2.
fn is_convex(tape: &Tape, sign: f64, lower: f64, upper: f64) -> bool {
    let range = Interval::new(lower, upper);
    let inside = 0.7_f64.clamp(lower, upper);
    tape.is_convex(sign, &[range, range, Interval::point(2.0)], &[inside, inside, 2.0])
}

#[test]
fn the_usual_costs_are_convex() {
    let everywhere = [
        "(x + y - t)^4 + abs(x - 1)",
        "log(exp(x) + exp(2*y) + 1)",
        "sqrt((x - t)^2 + y^2 + 1)",
        "max(x^2, exp(y)) - log(x + y)",
        "t*x^2 - x*y + y^2 + x^4",
        "x*log(x) + 2*y*log(y/t)",
        "t^x - sqrt(1 - y^2)",
    ];
    everywhere.iter().for_each(|text| assert!(is_convex(&tape(text), 1.0, -INF, INF), "{text}"));
    let if_positive = [
        "-x^0.3*y^0.7",
        "x^2/y + 1/(x*y)",
        "x*(1 + 0.15*(x/t)^4)",
        "-x/(x + t) - 3*y/(2*y + 1)",
        "-log(x^0.5*y^2)",
        "x^3 + y^1.5",
    ];
    if_positive.iter().for_each(|text| assert!(is_convex(&tape(text), 1.0, 0.0, INF), "{text}"));
}

#[test]
fn a_bend_anywhere_in_the_box_is_not() {
    for text in [
        "0.01*x^2 - 1e-5*x^3 + 2e-9*x^4",
        "x*y",
        "-x^0.6*y^0.6",
        "min(x^2, y)",
        "x/(x + 1)",
        "x*log(x + 1)*y",
    ] {
        assert!(!is_convex(&tape(text), 1.0, 0.0, INF), "{text}");
    }
    for text in ["x^3", "1/x", "1/x^2", "abs(x^2 - 1)", "(x^2 - 1)^1.5", "-log(x^2)", "-sqrt(x^2)"]
    {
        assert!(!is_convex(&tape(text), 1.0, -5.0, 5.0), "{text}");
    }
}

fn expression(random: &mut fastrand::Rng, depth: u32) -> String {
    if depth == 0 {
        return ["x", "y", "x", "t", "(x + y)", "(1 - x)", "(2*x + 1)", "0.5", "(-3)"]
            [random.usize(..9)]
        .to_owned();
    }
    let [a, b] = [depth - 1, random.u32(..depth)].map(|depth| expression(random, depth));
    match random.u8(..10) {
        0..=4 => format!("({a} {} {b})", ["+", "-", "*", "/"][random.usize(..4)]),
        5 | 6 => {
            format!("({a})^({})", [2.0, 3.0, 0.5, 0.3, 1.5, -1.0, -2.0, -0.5][random.usize(..8)])
        }
        7 => format!("{}({a}, {b})", ["min", "max"][random.usize(..2)]),
        _ => format!(
            "{}({a})",
            ["exp", "log", "sqrt", "abs", "tanh", "atan", "-"][random.usize(..7)]
        ),
    }
}

#[test]
fn what_is_proved_convex_lies_below_its_chords() {
    let mut random = fastrand::Rng::with_seed(0);
    let mut n_proved = 0;
    for _ in 0..20_000 {
        let depth = random.u32(1..4);
        let text = expression(&mut random, depth);
        let (tape, sign) = (tape(&text), [1.0, -1.0][random.usize(..2)]);
        let (lower, upper) = [(-3.0, 3.0), (0.0, 4.0), (0.2, 0.9), (-4.0, -0.6)][random.usize(..4)];
        if !is_convex(&tape, sign, lower, upper) {
            continue;
        }
        n_proved += 1;
        for _ in 0..20 {
            let [a, b, c, d] = [(); 4].map(|()| lower + (upper - lower) * random.f64());
            let [first, last, middle] = [[a, b], [c, d], [0.5 * (a + c), 0.5 * (b + d)]]
                .map(|[x, y]| sign * tape.values(&[x, y, 2.0])[0]);
            let ceiling = 0.5 * (first + last) + 1e-9 * (1.0 + first.abs() + last.abs());
            assert!(
                !ceiling.is_finite() || middle <= ceiling,
                "{sign} * {text} from {lower} to {upper}"
            );
        }
    }
    assert!(n_proved > 4000, "{n_proved}");
}
