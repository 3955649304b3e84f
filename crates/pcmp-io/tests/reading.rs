//! Problem files, good and bad.

use ndarray::aview1;
use pcmp_io::{Error, ProblemFile, Source};
use pcmp_model::Problem;

const HEAD: &str = "problem = \"pcmp\"\nvariables = [\"x\", \"y\"]\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<Problem, Error> {
    match ProblemFile::parse(&Source::from_bytes("case", bytes.as_ref())?)? {
        ProblemFile::Pcmp(file) => file.problem(),
        other => panic!("{other:?}"),
    }
}

const TOML: &str = r#"
problem = "pcmp"
variables = ["x", "y"]
pieces = [
  "(x - c)^2 + y^2",
  { center = [1, 2], weight = 3, offset = -1, name = "Zürich" },
  { Q = [[2, 1], [1, 2]], l = [0, -1], gamma = 0x10 },
  { l = [1, 1] },
]
constraints = ["x + y ≤ 3", { a = [1, -1], lower = -2, upper = inf }, "x^2 <= 4"]
lower = [inf, -1_000]
start = [0, 1]
definitions = { c = 2.5 }
"#;

const JSON: &str = r#"{"problem": "pcmp", "variables": ["x", "y"], "definitions": {"c": "5/2"},
"pieces": ["(x - c)**2 + y**2", {"center": [1, 2], "weight": 3, "offset": -1},
  {"Q": [[2, 2], [0, 2]], "l": [0, -1], "gamma": 16}, {"l": [1, 1]}],
"constraints": ["3 >= x + y", {"a": [1, -1], "lower": -2, "upper": null}, "4 >= x*x"],
"lower": [null, -1e3], "start": [0, 1]}"#;

#[test]
fn both_syntaxes_and_the_usual_encodings_give_the_same_problem() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for text in [TOML, JSON] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for bytes in [
            text.into(),
            marked.clone().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
        ] {
            let problem = read(bytes).unwrap();
            let values: Vec<f64> =
                problem.pieces().iter().map(|piece| piece.value(aview1(&[2.0, 3.0]))).collect();
            assert_eq!(values, [9.25, 5.0, 32.0, 5.0]);
            assert_eq!(problem.start(), Some(aview1(&[0.0, 1.0])));
            let contains = |x: [f64; 2]| problem.domain().contains(aview1(&x));
            assert!(contains([-2.0, -1000.0]) && contains([0.5, 2.5]));
            assert!(
                ![[2.0, 1.1], [0.0, 2.1], [-2.1, -5.0], [0.0, -1001.0]].into_iter().any(contains)
            );
        }
    }
}

#[test]
fn a_function_to_minimize_is_negated() {
    assert_eq!(
        read(format!("{HEAD}minimize = \"1 - x^2\"")).unwrap().value(aview1(&[3.0, 0.0])),
        8.0
    );
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (body, line, cause) in [
        ("pieces = [\n\"x^2\",\n\"x^4 - 3*y^4\"]", 5, "piece 2: not convex"),
        ("pieces = [\"x^3\"]", 3, "not known to be convex"),
        ("pieces = [\"x + yy\"]", 3, "unknown name `yy`; did you mean `y`?"),
        (
            "pieces = [{ center = [1, 2, 3] }]",
            3,
            "piece 1: `center`: wrong length: expected 2, one for each variable, found 3",
        ),
        ("pieces = [{ Q = [[1, 0],\n[0]] }]", 4, "`Q`: wrong length"),
        ("pieces = [{ center = [nan, 0] }]", 3, "found NaN"),
        ("pieces = [{ center = [1e200, 0] }]", 3, "too large"),
        ("pieces = [{ centre = [0, 0] }]", 3, "unknown key `centre`; did you mean `center`?"),
        ("pieces = [{ center = [0, 0], gamma = 1 }]", 3, "different forms"),
        ("pieces = []", 3, "at least one piece"),
        ("pieces = [\"x\"]\nmaximize = \"y\"", 4, "not both"),
        ("pieces = [\"x\"]\nconstraint = []", 4, "did you mean `constraints`?"),
        (
            "pieces = [\"x\"]\nconstraints = [\"x <= 1\",\n\"x^4 >= y^4\"]",
            5,
            "constraint 2: not convex",
        ),
        ("pieces = [\"x\"]\nlower = [0, nan]", 4, "`lower`: expected a finite number, found NaN"),
        ("pieces = [\"x\"]\nstart = \"middle\"", 4, "expected a list, found text"),
        ("pieces = [\"x\"]\n[definitions]\na = \"1 +\"", 5, "definition `a`"),
        ("pieces = [\"x\"\nlower = 1", 4, "invalid TOML"),
        ("", 1, "one of `pieces`, `maximize`, `minimize` is needed"),
    ] {
        let error = read(format!("{HEAD}{body}")).unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(cause), "{body}\n{error}");
    }
}

#[test]
fn broken_files_are_explained() {
    let deep =
        |open: &str, close: &str| format!("{}{}", open.repeat(100_000), close.repeat(100_000));
    for (bytes, line, cause) in [
        (JSON.replace("16", "NaN").into_bytes(), 3, "NaN"),
        (JSON.replace("-1e3", "-Infinity").into(), 5, "write null"),
        (JSON.replace("\"start\"", "\"lower\"").into(), 5, "`lower` is given twice"),
        (JSON.replace("\"y\"]", "\"x\"]").into(), 1, "`x` is used twice"),
        (JSON[..100].into(), 2, "invalid JSON"),
        (format!("{{\"pieces\": {}}}", deep("[", "]")).into(), 1, "nested"),
        (format!("pieces = {}", deep("[", "]")).into(), 1, "invalid TOML"),
        (b"problem = \"pcmp\"\nname = \"K\xf6ln\"".to_vec(), 2, "--encoding windows-1252"),
        (b"problem = \"lp\"".to_vec(), 1, "unknown kind"),
        (b" \n".to_vec(), 1, "empty"),
    ] {
        let error = read(bytes).unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(cause), "{cause}\n{error}");
    }
}

#[test]
fn an_error_points_into_the_expression() {
    let shown = read(format!("{HEAD}pieces = [\"x + z^2\"]")).unwrap_err().to_string();
    assert!(shown.starts_with("case:3:16: piece 1: unknown name `z`"), "{shown}");
    assert!(shown.ends_with("\n  | pieces = [\"x + z^2\"]\n  |                ^"), "{shown}");
}
