//! .nl files, as text and in binary.

use ndarray::aview1;
use pcmp_io::{ProblemFile, Source};
use pcmp_model::Control;

/// A file with these counts of variables, rows, objectives and defined variables. In `segments`, `|` ends
/// a line.
fn nl([variables, rows, objectives, defined]: [usize; 4], segments: &str) -> String {
    let header = format!(
        "g3 1 1 0 # a test|{variables} {rows} {objectives} 0 0|0 0|0 0|0 0 0|0 0 1 1|0 0 0 0 0|0 0|0 0|{defined} 0 0 0 0"
    );
    format!("{header}|{segments}|").replace('|', "\n")
}

/// The same file in binary.
fn binary(text: &str, is_big_endian: bool) -> Vec<u8> {
    let header: String = text.split_inclusive('\n').take(10).collect();
    let order = if is_big_endian { "0 0 2 1" } else { "0 0 1 1" };
    let mut bytes = header.replacen('g', "b", 1).replace("0 0 1 1", order).into_bytes();
    let mut is_in_ranges = false;
    for line in text.lines().skip(10) {
        let is_segment = line.starts_with(char::is_alphabetic);
        is_in_ranges = if is_segment { matches!(line, "r" | "b") } else { is_in_ranges };
        let (letter, words) = line.split_at(usize::from(is_segment || is_in_ranges));
        bytes.extend(letter.bytes());
        for (k, word) in words.split_whitespace().enumerate() {
            let is_real =
                letter == "n" || (is_in_ranges && letter != "5") || (letter.is_empty() && k == 1);
            let mut number = match is_real {
                true => word.parse::<f64>().unwrap().to_le_bytes().to_vec(),
                false => word.parse::<i32>().unwrap().to_le_bytes().to_vec(),
            };
            if is_big_endian {
                number.reverse();
            }
            bytes.extend(number);
        }
    }
    bytes
}

fn with_file<T>(bytes: &[u8], work: impl FnOnce(ProblemFile) -> T) -> T {
    work(ProblemFile::parse(&Source::from_bytes("model.nl", bytes).unwrap()).unwrap())
}

fn equilibrium(bytes: &[u8]) -> vip_model::Problem {
    with_file(bytes, |file| match file {
        ProblemFile::Vi(file) => file.problem().unwrap(),
        other => panic!("{other:?}"),
    })
}

fn refusal(bytes: &[u8]) -> Option<String> {
    let outcome =
        Source::from_bytes("model.nl", bytes).and_then(|source| {
            match ProblemFile::parse(&source)? {
                ProblemFile::Pcmp(file) => file.problem().map(drop),
                ProblemFile::Vi(file) => file.problem().map(drop),
                _ => Ok(()),
            }
        });
    outcome.err().map(|error| error.to_string())
}

/// `tree` is complementary to the one variable.
fn one_pair(tree: &str) -> String {
    nl([1, 1, 0, 0], &format!("C0|{tree}|r|5 1 1|b|2 0"))
}

#[test]
fn every_operator_has_its_value_and_its_slope_in_text_and_binary() {
    type Oracle = fn(f64) -> f64;
    let cases: [(&str, Oracle); 27] = [
        ("o1|n2|v0", |x| 2.0 - x),
        ("o3|n2|o16|v0", |x| -2.0 / x),
        ("o5|n2|o77|v0", |x| (x * x).exp2()),
        ("o6|v0|n0.5", |x| (x - 0.5).max(0.0)),
        ("o11|3|n0.6|v0|n9", |x| x.min(0.6)),
        ("o12|2|n0.6|v0", |x| x.max(0.6)),
        ("o54|3|v0|o2|v0|v0|l-3", |x| x + x * x - 3.0),
        ("o13|o2|n2|v0", |x| (2.0 * x).floor()),
        ("o14|o2|n2|v0", |x| (2.0 * x).ceil()),
        ("o40|v0", f64::sinh),
        ("o42|v0", f64::log10),
        ("o45|v0", f64::cosh),
        ("o47|v0", f64::atanh),
        ("o48|v0|o1|v0|n0.5", |x| x.atan2(x - 0.5)),
        ("o50|v0", f64::asinh),
        ("o51|v0", f64::asin),
        ("o52|o0|n1|v0", |x| (1.0 + x).acosh()),
        ("o53|v0", f64::acos),
        ("o35|o22|v0|n0.5|v0|o43|o1|v0|n0.5", |x| if x < 0.5 { x } else { (x - 0.5).ln() }),
        ("o35|o23|v0|n0.5|n1|v0", |x| if x <= 0.5 { 1.0 } else { x }),
        ("o35|o28|v0|n0.5|n1|v0", |x| if x >= 0.5 { 1.0 } else { x }),
        ("o35|o34|o29|v0|n0.5|n1|v0", |x| if x > 0.5 { x } else { 1.0 }),
        ("o35|o24|o13|v0|n0|v0|n7", |x| x),
        ("o35|o30|o13|v0|n0|v0|n7", |_| 7.0),
        ("o35|o20|o22|v0|n0|o29|v0|n0.5|n1|v0", |x| if x > 0.5 { 1.0 } else { x }),
        ("o35|o21|o29|v0|n0|o29|v0|n0.5|n1|v0", |x| if x > 0.5 { 1.0 } else { x }),
        ("o0|n1|o35|o22|v0|n0.5|o35|o22|v0|n0.1|n5|v0|n3", |x| if x < 0.5 { 1.0 + x } else { 4.0 }),
    ];
    for (tree, function) in cases {
        let text = one_pair(tree);
        for bytes in [text.clone().into_bytes(), binary(&text, false), binary(&text, true)] {
            let problem = equilibrium(&bytes);
            for x in [0.3, 0.7] {
                let value = problem.value(aview1(&[x])).unwrap()[0];
                assert!((value - function(x)).abs() < 1e-14, "{tree} at {x}");
                let slope = problem.operator().derivatives(&[x]).unwrap()[0].2;
                let difference = (function(x + 1e-6) - function(x - 1e-6)) / 2e-6;
                assert!((slope - difference).abs() < 1e-7, "{tree} at {x}");
            }
            // Between the two points, the ranges hold the values and the mean slope, jumps included.
            let between = [pcmp_model::Interval::new(0.3, 0.7)];
            let range = problem.operator().value_ranges(&between).unwrap()[0];
            assert!([0.3, 0.45, 0.7].iter().all(|&x| range.contains(function(x))), "{tree}");
            let slopes = problem.operator().derivative_ranges(&between).unwrap()[0].2;
            let mean = (function(0.7) - function(0.3)) / 0.4;
            assert!(slopes.lower - 1e-12 <= mean && mean <= slopes.upper + 1e-12, "{tree}");
        }
    }
}

/// Pyomo's way to pair `v0 >= 0` with `2 v0 - exp(v0) + 3`, through a double and defined variables.
fn doubled() -> String {
    let segments = "V2 0 0|o44|v0|V3 1 0|0 -2|v2|C0|n0|C1|v3|x1|0 1|r|5 1 1|4 3|b|2 0|3|k1|1|J0 1|1 1|J1 2|0 0|1 1";
    nl([2, 2, 0, 2], segments).replacen("0 0 0 0 0\n0 0\n", "0 0 0 0 0\n3 0\n", 1)
}

#[test]
fn a_doubled_pair_is_halved_and_its_double_restored() {
    let function = 2.0 * 0.5 - 0.5_f64.exp() + 3.0;
    for bytes in [doubled().into_bytes(), binary(&doubled(), false)] {
        assert_eq!(equilibrium(&bytes).value(aview1(&[0.5])).unwrap().to_vec(), [function]);
        with_file(&bytes, |file| {
            assert_eq!(file.names().file_variables(), ["v0", "v1"]);
            assert_eq!(file.names().file_point(aview1(&[0.5])), [0.5, function]);
        });
    }
}

#[test]
fn a_balance_goes_to_its_price_with_the_sign_that_keeps_the_model_monotone() {
    // Three shipments. The balance of the first two has the price v4, and that of the last two v3.
    let rows = "r|5 1 1|5 1 2|5 1 3|4 1|4 -2|b|2 0|2 0|2 0|3|3|\
        J0 2|0 1|4 -1|J1 3|1 1|3 -1|4 -1|J2 2|2 1|3 -1|J3 2|0 1|1 1|J4 2|1 -1|2 -1";
    let problem = equilibrium(nl([5, 5, 0, 0], rows).as_bytes());
    let matrix = problem.as_affine().unwrap().matrix().to_dense();
    assert_eq!(
        &matrix + &matrix.t(),
        ndarray::Array2::from_diag(&aview1(&[2.0, 2.0, 2.0, 0.0, 0.0]))
    );
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    let text = doubled();
    for bytes in [text.trim_end().as_bytes().to_vec(), binary(&text, false)] {
        assert_eq!(refusal(&bytes), None);
        for length in 0..bytes.len() {
            assert!(refusal(&bytes[..length]).is_some(), "cut at {length}");
        }
    }
}

#[test]
fn damage_to_any_byte_causes_no_panic() {
    for whole in [doubled().into_bytes(), binary(&doubled(), false)] {
        let damaged = (0..whole.len()).flat_map(|k| [(k, b'9'), (k, b'0'), (k, b'\n'), (k, 0xff)]);
        let refused = damaged.filter(|&(k, byte)| {
            let mut bytes = whole.clone();
            bytes[k] = byte;
            refusal(&bytes).is_some()
        });
        assert!(refused.count() > whole.len());
    }
}

#[test]
fn faults_have_their_place_and_cause() {
    let good = one_pair("v0");
    let cases = [
        (one_pair("o57|v0|n1"), "12:2: the operator o57 (round) is not supported"),
        (one_pair("v1"), "12:2: there is no variable 1"),
        (one_pair("nnan"), "12:2: expected a number up to"),
        (one_pair("n1 2"), "12:4: expected the end of the line, found `2`"),
        (one_pair("v0|C0|n1"), "13:1: this segment appears twice"),
        (one_pair("v0|S0 1 sosno|0 1"), "special ordered sets"),
        (one_pair(&format!("{}v0", "o16|".repeat(100_001))), "nested more than 100000 deep"),
        (nl([1, 0, 0, 1], "V1 0 0|v1"), "v1 is used before its definition"),
        (good.replace("5 1 1", "5 1 0"), "14:5: a pair's variable is 1 to 1, not 0"),
        (good.replacen("0 0 0 0 0", "0 2 0 0 0", 1), "7:1: integer and binary variables"),
        (good.replacen("\n0 0\n", "\n0 0 2 0\n", 1), "the header counts 2 pairs"),
        (nl([2_000_001, 0, 0, 0], "b"), "the limit is 2000000"),
        (nl([9_000, 0, 0, 0], "b"), "too short"),
    ];
    for (text, expected) in cases {
        let message = refusal(text.as_bytes()).unwrap_or_default();
        assert!(message.contains(expected), "{expected}: {message}");
    }
    assert!(refusal(&binary(&one_pair("v1"), false)).unwrap().contains("at byte"));
    assert_eq!(refusal(one_pair(&format!("{}v0", "o16|".repeat(100_000))).as_bytes()), None);
}

fn warnings(text: &str) -> String {
    with_file(text.as_bytes(), |file| file.names().original().unwrap().warnings().join("\n"))
}

#[test]
fn variables_that_too_few_equations_leave_free_are_named() {
    // Two suppliers v0 and v1 and an import v2 meet a demand of 70 at the price v3.
    let market = |n_rows: usize, import: &str, rest: &str| {
        let rows = "C1|n10|C2|n30|J0 3|0 1|1 1|2 1|J1 2|0 1|3 -1|J2 2|1 1|3 -1";
        warnings(&nl(
            [4, n_rows, 0, 0],
            &format!("{rows}|b|2 0|2 0|{import}|3|r|4 70|5 1 1|5 1 2{rest}"),
        ))
    };
    let expected = "too few equations to determine `v2`, `v3`,";
    assert!(market(3, "3", "").contains(expected));
    assert!(market(4, "3", "|1 5|J3 1|2 1").contains(expected), "an inequality determines nothing");
    assert_eq!(market(4, "3", "|4 5|J3 1|2 1"), "");
    assert_eq!(market(3, "4 5", ""), "");

    // The counts agree, but both equations are about v0.
    let lopsided = nl([2, 2, 0, 0], "r|4 1|4 2|b|3|3|J0 1|0 1|J1 1|0 2");
    assert!(warnings(&lopsided).contains("determine `v1`,"));
    // A slope of zero at the start is no missing equation.
    assert_eq!(warnings(&nl([1, 1, 0, 0], "C0|o77|v0|r|4 1|b|3")), "");
}

fn duals(text: &str, point: &[f64]) -> Option<Vec<f64>> {
    with_file(text.as_bytes(), |file| {
        file.names().original().unwrap().duals(point, &Control::new().start()).map(|own| own.rows)
    })
}

#[track_caller]
fn assert_duals(text: &str, point: &[f64], expected: &[f64]) {
    let found = duals(text, point).unwrap();
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-8 * b.abs());
    assert!(is_near && found.len() == expected.len(), "{found:?} at {point:?}");
}

#[test]
fn the_duals_of_a_vertex_survive_rounding_in_any_units_and_at_any_origin() {
    // With v0 = origin + unit z, minimize 7 z + 9 (2 z + v1), where both terms lie in [0, 1].
    for (origin, unit) in [(0.0, 1.0), (0.0, 1e-6), (0.0, 1e6), (1e6, 1.0), (-1e3, 0.125)] {
        let (slope, z) = (1.0 / unit, origin / unit);
        let ranges = format!("r|2 {z}|2 {}|1 {}|1 {}|b|3|3", 2.0 * z, z + 1.0, 2.0 * z + 1.0);
        let (first, second) = (format!("1|0 {slope}"), format!("2|0 {}|1 1", 2.0 * slope));
        let rows = format!("J0 {first}|J1 {second}|J2 {first}|J3 {second}");
        let text =
            nl([2, 4, 1, 0], &format!("O0 0|n0|G0 2|0 {}|1 9|{ranges}|{rows}", 25.0 * slope));
        for error in [0.0, 1e-17, -1e-17, 1e-11] {
            assert_duals(&text, &[origin + error * unit, error], &[7.0, 9.0, 0.0, 0.0]);
        }
        assert_eq!(duals(&text, &[origin, 0.5]), None);
    }
}

#[test]
fn a_pair_is_held_at_a_bound_that_it_misses_by_rounding() {
    // Minimize -v0 - v1 with v0 <= 1, where v1 >= 0 is complementary to 2 - v0 + v1.
    let rows = "C1|n2|r|1 1|5 1 2|b|2 0|2 0|J0 1|0 1|J1 2|0 -1|1 1";
    let text = nl([2, 2, 1, 0], &format!("O0 0|n0|G0 2|0 -1|1 -1|{rows}"));
    for v1 in [0.0, 6e-17] {
        assert_duals(&text, &[1.0, v1], &[-1.0, 0.0]);
    }
}

#[test]
fn an_objective_that_vanishes_with_its_gradient_has_duals_of_zero() {
    // Minimize (v0 - 1)^2, where v1 >= 0 is complementary to v1 - v0.
    let text = nl([2, 1, 1, 0], "O0 0|o77|o1|v0|n1|r|5 1 2|b|2 0|2 0|J0 2|0 -1|1 1");
    assert_duals(&text, &[1.0 + 1e-15; 2], &[0.0]);
    // The first point is optimal within the usual gap, and the second is not.
    assert_duals(&text, &[1.0001; 2], &[0.0]);
    assert_eq!(duals(&text, &[1.01; 2]), None);
}

#[test]
fn the_last_check_is_on_the_files_own_pairs() {
    // x >= 0 is complementary to x - 2 >= 0.
    let text = "g3 1 1 0\n1 1 0 0 0\n0 0 1 0 0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n\
        C0\nn-2\nr\n5 1 1\nb\n2 0\nJ0 1\n0 1\n";
    let source = Source::from_bytes("pair.nl", text.as_bytes()).unwrap();
    let file = ProblemFile::parse(&source).unwrap();
    let original = file.names().original().unwrap();
    let holds =
        |x: f64, distance: f64| original.find_violation(ndarray::aview1(&[x]), distance).is_none();
    assert!(holds(2.0, 0.0) && holds(2.1, 0.1));
    assert!(!holds(0.0, 0.0) && !holds(2.1, 0.01));
}
