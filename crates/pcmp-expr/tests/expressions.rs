//! The grammar, and expansion into polynomials.

use pcmp_expr::{Error, Expander, MAX_NESTING, Relation, Scope};
use pcmp_model::Polynomial;

fn scope() -> Scope {
    let mut scope = Scope::new(["x", "y", "width"]).unwrap();
    scope.define(&[("late", "2 * early"), ("early", "x + 1"), ("wave", "sin(x)")]).unwrap();
    scope
}

fn expand(text: &str) -> Result<Polynomial, Error> {
    let scope = scope();
    Expander::new(&scope).expand(&scope.parse(text)?)
}

#[test]
fn constants_follow_the_usual_precedence() {
    for (text, value) in [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("2^3^2", 512.0),
        ("-2^2", -4.0),
        ("2**-1", 0.5),
        ("8 / 4 / 2 - 1 - 1", -1.0),
        ("1.5e2 + .5 + 2. + 1E-1 * 10", 153.5),
        ("max(1, 7, 3) + min(2, -2) + abs(-1) + sqrt(16)", 10.0),
        ("cos(pi) + exp(0) + log(1) + sin(0) + tan(0) + atan(0) + tanh(0)", 0.0),
        ("\u{2212}3² × 2", -18.0),
    ] {
        assert_eq!(expand(text).unwrap().constant_term(), value, "{text}");
    }
}

#[test]
fn equal_polynomials_expand_alike() {
    for (one, other) in [
        ("(x - 2*y + 1)^2", "x^2 + 4*y*y + 1 - 4*x*y + 2*x - 4*y"),
        ("late^2 / 4", "x^2 + 2*x + 1"),
        ("(x + y) * (x - y) + y^2 + x^0 + y^1", "x**2 + 1 + y"),
    ] {
        assert_eq!(expand(one), expand(other), "{one}");
    }
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, offset, cause) in [
        ("1 + widht", 4, "did you mean `width`?"),
        ("sqr(2)", 0, "did you mean `sqrt`?"),
        ("x^3", 1, "degree 3"),
        ("x*y*x", 3, "degree 3"),
        ("2x", 1, "needs a `*`"),
        ("(x + 1", 6, "expected `)`"),
        ("1 / x", 2, "division by a variable"),
        ("x / (2 - 2)", 2, "division by zero"),
        ("x + sqrt(-1)", 4, "NaN"),
        ("x + nan", 4, "not a finite number"),
        ("1e999", 0, "too large"),
        ("1.2.3", 0, "not a number"),
        ("0,5 * x", 1, "decimals need a point"),
        ("min(x, y)", 0, "`min` of a variable is not quadratic"),
        ("3 + wave", 4, "in the definition of `wave`"),
        ("", 0, "the expression ends"),
    ] {
        let error = expand(text).unwrap_err();
        assert!(error.offset() == offset && error.to_string().contains(cause), "{text}: {error:?}");
    }
}

#[test]
fn a_chain_is_one_comparison_a_link() {
    let scope = scope();
    let links = scope.parse_constraint("1 <= x >= y = 2").unwrap();
    let expected =
        [("1 - x", Relation::AtMost), ("y - x", Relation::AtMost), ("y - 2", Relation::Equal)];
    assert_eq!(links.len(), 3);
    for (link, (text, relation)) in links.iter().zip(expected) {
        assert_eq!(
            (Expander::new(&scope).expand(&link.expression), link.relation),
            (expand(text), relation)
        );
    }
    assert!(scope.parse_constraint("x + y").unwrap_err().to_string().contains("expected `<=`"));
    assert!(scope.parse_constraint("x < y").unwrap_err().to_string().contains("write `<=`"));
}

#[test]
fn bad_names_and_circular_definitions_are_refused() {
    assert!(Scope::new(["x", "x"]).unwrap_err().to_string().contains("twice"));
    let fault =
        |definitions: &[(&str, &str)]| scope().define(definitions).unwrap_err().1.to_string();
    assert!(fault(&[("a", "b + 1"), ("b", "a")]).contains("defined by itself"));
    assert!(fault(&[("a", "a")]).contains("defined by itself"));
    assert!(fault(&[("x", "1")]).contains("twice"));
    assert!(fault(&[("2a", "1")]).contains("starts with a letter"));
}

#[test]
fn long_input_works_and_deep_input_is_refused() {
    assert_eq!(expand(&vec!["x"; 100_000].join(" + ")), expand("100000 * x"));
    for opener in ["(", "-", "2^", "abs("] {
        assert!(
            expand(&opener.repeat(100 * MAX_NESTING)).unwrap_err().to_string().contains("nested")
        );
    }
    let texts: Vec<_> =
        (0..20_000).map(|k| (format!("d{k}"), format!("(d{0} + d{0}) / 2", k + 1))).collect();
    let mut pairs: Vec<_> =
        texts.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    pairs.push(("d20000", "x"));
    let mut scope = scope();
    scope.define(&pairs).unwrap();
    assert_eq!(Expander::new(&scope).expand(&scope.parse("d0").unwrap()), expand("x"));
}

#[test]
fn random_text_gives_a_polynomial_or_an_error_within_the_text() {
    let parts = [
        "x", "y", "2", "0", "1e", ".", "+", "-", "*", "/", "^", "(", ")", ",", "min", "é", "²",
        "late", " ", "<=",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let text: String =
            (0..random.usize(1..9)).map(|_| parts[random.usize(..parts.len())]).collect();
        match expand(&text) {
            Ok(polynomial) => assert!(polynomial.degree() <= 2),
            Err(error) => assert!(text.is_char_boundary(error.offset()), "{text}"),
        }
    }
}

#[test]
fn only_plain_sums_are_taken_as_linear() {
    let scope = Scope::new(["x", "y"]).unwrap();
    let linear = |text: &str| scope.parse(text).unwrap().as_linear();
    assert_eq!(linear("-2*x - y + 3 + x*4"), Some((vec![(0, -2.0), (1, -1.0), (0, 4.0)], 3.0)));
    assert_eq!(linear("-7"), Some((vec![], -7.0)));
    for text in ["x*y", "2*(x + 1)", "x - (y + 1)", "1e9 + x - 1e9", "-(x + y)", "exp(x)", "x/3"] {
        assert_eq!(linear(text), None, "{text}");
    }
}
