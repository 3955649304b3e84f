//! LP and MPS files, against the formats' descriptions.

use ndarray::aview1;
use pcmp_io::{Error, ProblemFile, Source};
use pcmp_model::Problem;

fn read(name: &str, text: &str) -> Result<(Problem, String), Error> {
    match ProblemFile::parse(&Source::from_bytes(name, text.as_bytes())?)? {
        ProblemFile::Pcmp(file) => file.problem().map(|problem| {
            let written = file.to_lp().unwrap();
            (problem, written)
        }),
        other => panic!("{other:?}"),
    }
}

fn lp(text: &str) -> Problem {
    read("case.lp", text).unwrap().0
}

fn holds(problem: &Problem, x: &[f64]) -> bool {
    problem.domain().contains(aview1(x))
}

#[test]
fn a_sign_or_factor_before_a_bracket_applies_to_all_of_it() {
    for (objective, value) in [
        ("max\n o: x + y + [ 2 x^2 + 2 x * y + 4 y ^2 ] / 2", 33.0),
        ("max\n o: x + y - [ - 2 x^2 - 2 x * y - 4 y^2 ]/2", 33.0),
        ("max\n o: x + y + 0.5 [ 4 x^2 + 4 x*y + 8 y^2 ] / 2", 33.0),
        ("MAXIMIZE\n o: 7 + x + y + [ 2 x^2 ] / 2", 16.0),
    ] {
        let problem = lp(&format!("{objective}\nst\n c: x + y <= 9\nend\n"));
        assert_eq!(problem.value(aview1(&[2.0, 3.0])), value, "{objective}");
    }
}

#[test]
fn variables_are_nonnegative_unless_bounded_otherwise() {
    let problem = lp(
        "max\n a + b + c + d + [ b^2 ] / 2\nst\n a + b + c + d <= 9\nbounds\n b free\n -2 <= c <= 1\n d = 1\nend",
    );
    assert!(holds(&problem, &[0.0, -50.0, -2.0, 1.0]));
    for outside in [[-0.1, 0.0, 0.0, 1.0], [0.0, 0.0, 1.1, 1.0], [0.0, 0.0, 0.0, 0.9]] {
        assert!(!holds(&problem, &outside));
    }
}

#[test]
fn ranges_widen_each_kind_of_row_as_the_format_says() {
    for (kind, range, [lower, upper]) in
        [("L", -2, [3.0, 5.0]), ("G", -2, [5.0, 7.0]), ("E", 2, [5.0, 7.0]), ("E", -2, [3.0, 5.0])]
    {
        let text = format!(
            "NAME t\nOBJSENSE\n MAX\nROWS\n N o\n {kind} c\nCOLUMNS\n x o 1 c 1\nRHS\n r c 5 o -4\nRANGES\n r c {range}\nQUADOBJ\n x x 6\nENDATA\n"
        );
        let problem = read("case.mps", &text).unwrap().0;
        let found = [lower - 0.1, lower, upper, upper + 0.1].map(|x| holds(&problem, &[x]));
        assert_eq!(found, [false, true, true, false], "{kind} {range}");
        assert_eq!(problem.value(aview1(&[2.0])), 2.0 + 4.0 + 12.0);
    }
}

#[test]
fn quadobj_lists_one_triangle_and_qmatrix_both() {
    for section in ["QUADOBJ\n x x 2\n x y 1\n y y 2", "QMATRIX\n x x 2\n x y 1\n y x 1\n y y 2"] {
        let text = format!(
            "NAME t\nOBJSENSE MAX\nROWS\n N o\n L c\nCOLUMNS\n x c 1\n y c 1\nRHS\n r c 9\n{section}\nENDATA\n"
        );
        assert_eq!(read("case.mps", &text).unwrap().0.value(aview1(&[2.0, 3.0])), 19.0);
    }
}

#[test]
fn what_is_no_pcmp_is_refused_with_its_cause() {
    for (name, text, cause) in [
        ("a.lp", "max\n x\nst\n x <= 1\ngeneral\n x\nend", "integer"),
        ("a.lp", "max\n x\nst\n x <= 1\n", "end"),
        ("a.mps", "NAME t\nROWS\n N o\nCOLUMNS\n m 'MARKER' 'INTORG'\n x o 1\nENDATA\n", "integer"),
        ("a.mps", "NAME t\nROWS\n N o\nCOLUMNS\n x other 1\nENDATA\n", "other"),
    ] {
        let message = read(name, text).unwrap_err().to_string();
        assert!(message.to_lowercase().contains(cause), "{message}");
    }
}

#[test]
fn a_converted_problem_reads_back_as_itself() {
    let (original, written) = read(
        "case.toml",
        r#"problem = "pcmp"
        variables = ["x", "t"]
        pieces = ["(x - 1)^2 + x*t + t^2", { center = [4, 1], weight = 3 }, "x + 20"]
        constraints = ["-3 <= x <= 5", "-1 <= x - t <= 2", "x^2 + t^2 <= 16"]"#,
    )
    .unwrap();
    let again = lp(&written);
    assert_eq!(again.pieces().len(), 3);
    for x in (0..121).map(|k| [f64::from(k / 11) - 5.0, f64::from(k % 11) - 5.0]) {
        // The objective's variable comes first, and is held at zero.
        let extended = [0.0, x[0], x[1]];
        assert_eq!(again.value(aview1(&extended)), original.value(aview1(&x)));
        assert_eq!(holds(&again, &extended), holds(&original, &x));
    }
}

#[test]
fn a_written_objective_has_no_bare_constant_and_no_space_in_a_square() {
    let text = "problem='pcmp'\nvariables=['x']\nmaximize='x^2 - 3'\nconstraints=['0 <= x <= 2']";
    let written = read("case.toml", text).unwrap().1;
    assert!(
        written.contains(" objective: +0e0 x -3e0 constant + [ +2e0 x ^2 ] / 2\n"),
        "{written}"
    );
    let problem = lp(&written);
    assert_eq!(problem.value(aview1(&[2.0, 1.0])), 1.0);
    assert!(holds(&problem, &[2.0, 1.0]) && !holds(&problem, &[2.0, 0.0]));
}

/// Maximize `2 x + y` with `x + y <= 5`, `x <= 4` and `y <= 3`.
const PLAN: &str = "NAME plan\nOBJSENSE\n MAX\nROWS\n N gain\n L cap\nCOLUMNS\n x gain 2 cap 1\n \
                    y gain 1 cap 1\nRHS\n RHS cap 5\nBOUNDS\n UP BND x 4\n UP BND y 3\nENDATA\n";

#[track_caller]
fn assert_is_the_plan(name: &str, text: &str) {
    let problem = read(name, text).unwrap().0;
    assert_eq!(problem.value(aview1(&[4.0, 1.0])), 9.0, "{text}");
    assert!(holds(&problem, &[4.0, 1.0]) && holds(&problem, &[2.0, 3.0]), "{text}");
    assert!(!holds(&problem, &[4.0, 1.1]) && !holds(&problem, &[4.1, 0.0]), "{text}");
}

#[test]
fn dialects_of_mps_give_the_same_model() {
    let fixed = "NAME          A PLAN
OBJSENSE
    MAX
ROWS
 N  GAIN
 L  CAP A     $ hours
COLUMNS
    MAKE X    GAIN               2.0   CAP A              1.0
    MAKE Y    GAIN               1.0   CAP A              1.0
RHS
              CAP A              5.0   $ all week
BOUNDS
 UP B 1       MAKE X             4.0
 UP B 1       MAKE Y             3.0
ENDATA";
    for text in [
        fixed.to_owned(),
        PLAN.replace("NAME plan", "NAME n=2"),
        PLAN.replace("cap 5", "cap 5 $ hours a week").replace("BOUNDS", "$ limits\nBOUNDS"),
        PLAN.replace(" x ", " $x ").replace("cap", "$cap"),
        format!("*SENSE:Maximize\n{}", PLAN.replace("OBJSENSE\n MAX\n", "")),
        format!("*SENSE:Minimize\n{PLAN}"),
    ] {
        for name in ["case.mps", "<stdin>", "misnamed.lp"] {
            assert_is_the_plan(name, &text);
        }
    }
}

#[test]
fn only_the_first_set_of_each_kind_is_read_and_that_is_said() {
    let text = PLAN
        .replace("BOUNDS", " MORE cap 7\nRANGES\n R1 cap 9\n R2 cap 0\nBOUNDS")
        .replace("ENDATA", " UP WIDE x 9\n UP WIDE y 9\nENDATA");
    assert_is_the_plan("case.mps", &text);
    assert!(holds(&read("case.mps", &text).unwrap().0, &[0.0, 0.0]));
    let source = Source::from_bytes("case.mps", text.as_bytes()).unwrap();
    let Ok(ProblemFile::Pcmp(file)) = ProblemFile::parse(&source) else { panic!() };
    assert_eq!(file.warnings().len(), 3);
    assert!(file.warnings()[0].contains("`RHS` is read, and `MORE`"));
}

#[test]
fn the_extension_chooses_the_reader_whose_error_is_shown() {
    assert_is_the_plan(
        "case.lp",
        "Maximize 2 x + y subject to x + y <= 5 bounds 0 <= x <= 4 y <= 3 end",
    );
    let error = read("case.mps", "NAME a=b\nROWS\n Q cap\nENDATA").unwrap_err();
    assert_eq!((error.line(), error.message()), (Some(3), "a row's type is N, L, G or E"));
}

#[test]
fn rounding_noise_in_a_hessian_is_accepted_where_the_variables_are_bounded() {
    let model = |noise: &str, limit: &str| {
        let objective = format!("max\n z + [ 2 x^2 + 6 y^2 {noise} ] / 2");
        format!("{objective}\nst\n {limit}\n [ x^2 + y^2 {noise} ] <= 2\nend")
    };
    for noise in ["- 8e-16 z^2", "+ 3e-16 x * z - 2e-16 y * z"] {
        let problem = lp(&model(noise, "x + y + z <= 3"));
        assert!((problem.value(aview1(&[1.0, 1.0, 1.0])) - 5.0).abs() < 2e-15);
        assert!(
            problem.is_piecewise_convex() && !lp(&model(noise, "x + y <= 3")).is_piecewise_convex()
        );
    }
    assert!(!lp(&model("- 1e-6 z^2", "x + y + z <= 3")).is_piecewise_convex());
}

#[test]
fn a_large_sparse_model_is_read_and_written_as_it_is() {
    let n = 30_000;
    let costs: String = (0..n).map(|j| format!(" + x{j}")).collect();
    let bends: String =
        (1..n).map(|j| format!(" - x{} ^2 + 2 x{0} * x{j} - x{j} ^2", j - 1)).collect();
    let rows: String = (1..n).map(|j| format!(" x{} + x{j} >= 1\n", j - 1)).collect();
    let (problem, written) =
        read("case.lp", &format!("min\n{costs} + [{bends} ]\nst\n{rows}end")).unwrap();
    assert_eq!(
        (problem.dimension(), problem.pieces().len(), problem.domain().rows().len()),
        (n, 1, n - 1)
    );
    assert_eq!(lp(&written).fingerprint(), problem.fingerprint());
}

#[test]
fn costs_that_are_open_above_become_pieces_only_where_that_bounds_the_domain() {
    let model =
        |bounds: &str| lp(&format!("min\n 2 x + 3 y\nst\n x + y >= 4\nbounds\n{bounds}\nend"));
    assert_eq!(model("y <= 9").pieces().len(), 2);
    assert_eq!(model("").pieces().len(), 1);
}
