//! Files of variational inequalities and MPECs, good and bad.

use ndarray::array;
use pcmp_io::{Error, ProblemFile, Source, vip_model, vip_mpec};

const VI: &str = "problem = 'vi'\nvariables = ['x', 'y']\n";
const MPEC: &str =
    "problem = 'mpec'\nvariables = ['x']\nmaximize = 'x + 2*y'\nlower = [0]\nupper = [1]
[equilibrium]\nvariables = ['y']\n";

fn read_vi(body: &str) -> Result<vip_model::Problem, Error> {
    match ProblemFile::parse(&Source::from_bytes("case.toml", format!("{VI}{body}").as_bytes())?)? {
        ProblemFile::Vi(file) => file.problem(),
        other => panic!("{other:?}"),
    }
}

fn read_mpec(body: &str) -> Result<vip_mpec::Problem, Error> {
    match ProblemFile::parse(&Source::from_bytes("case.toml", format!("{MPEC}{body}").as_bytes())?)?
    {
        ProblemFile::Mpec(file) => file.problem(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn expressions_a_matrix_and_the_other_sense_give_one_operator() {
    for body in [
        "operator = ['2*x + y - 1', 'k - x']\ndefinitions = { k = 3 }",
        "operator = { M = [[2, 1], [-1, 0]], q = [-1, 3] }",
        "operator = ['1 - 2*x - y', 'x - 3']\nsense = '<='",
    ] {
        let problem = read_vi(body).unwrap();
        assert_eq!(problem.value(array![5.0, 7.0].view()), Some(array![16.0, -2.0]), "{body}");
        assert!(problem.as_affine().is_some(), "{body}");
    }
}

#[test]
fn a_nonlinear_operator_has_its_exact_jacobian_and_its_domain() {
    let problem = read_vi("operator = ['x*y', 'log(x)']\nconstraints = ['x + y <= 9']").unwrap();
    let jacobian = problem.operator().derivatives(&[2.0, 3.0]).unwrap();
    assert_eq!(jacobian, [(0, 1, 2.0), (0, 0, 3.0), (1, 0, 0.5)]);
    assert_eq!(problem.value(array![-1.0, 0.0].view()), None);
    assert!(!problem.domain().contains(array![5.0, 5.0].view()));
}

#[test]
fn a_followers_objective_stands_for_its_gradient() {
    for body in ["operator = ['2*(y - x)']", "minimize = '(y - x)^2'", "maximize = '-(y - x)^2'"] {
        let problem = read_mpec(body).unwrap();
        let follower = problem.equilibrium_at(array![0.5].view()).unwrap();
        assert_eq!(follower.value(array![2.0].view()), Some(array![3.0]), "{body}");
        // The leader maximizes, and the library minimizes.
        assert_eq!(problem.objective(array![0.5, 2.0].view()), Some(-4.5), "{body}");
    }
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let vi = |body| read_vi(body).map(drop);
    let mpec = |body| read_mpec(body).map(drop);
    for (outcome, line, cause) in [
        (vi("operator = ['x']"), 3, "expected 2"),
        (vi("operator = ['x', 'z']"), 3, "`z`"),
        (vi("operator = { M = [[1, 2], [3]], q = [0, 0] }"), 3, "expected 2"),
        (vi("operator = ['x', 'y']\nconstraints = ['x^2 >= 1']"), 4, "convex"),
        (
            mpec("minimize = 'x*y - y^2'"),
            8,
            "not convex in its variables (its Hessian has the eigenvalue -2)",
        ),
        (mpec("operator = ['y']\nconstraints = ['exp(y) >= x']"), 9, "must be convex"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(
            message.starts_with(&format!("case.toml:{line}:")) && message.contains(cause),
            "{message}"
        );
    }
}
