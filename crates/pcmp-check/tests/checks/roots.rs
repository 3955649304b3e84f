use crate::{INF, Ranges, point};
use num_rational::BigRational;
use pcmp_check::{
    Complementarity, Conditions, Evidence, Interval, Observation, Proposal, Role, Root, Unproved,
};

fn problem<'a>(operator: &'a Ranges, lower: &'a [f64], upper: &'a [f64]) -> Complementarity<'a> {
    let conditions = Conditions { operator, n_variables: lower.len(), blocks: Vec::new() };
    Complementarity { conditions, lower, upper }
}

fn prove(
    operator: &Ranges,
    lower: f64,
    at: f64,
    role: Role,
    inverse: f64,
) -> Result<Root, Unproved> {
    let inverse = if role == Role::Held { Vec::new() } else { vec![vec![(0, inverse)]] };
    let proposal = Proposal { roles: &[role], radii: &vec![0.0; inverse.len()], inverse: &inverse };
    problem(operator, &[lower], &[INF]).prove_near(&[at], proposal)
}

#[test]
fn the_radius_holds_the_root_whatever_the_inverse() {
    let square = Ranges::of_one(|x| x * x - point(2.0), |x| point(2.0) * x);
    let mut n_proved = 0;
    for error in [0.0, 1e-12, -1e-6, 1e-2, 0.3, -2.0] {
        for inverse in [0.353, 0.2, 0.6, 0.0, -0.353, 1e9, f64::NAN] {
            let at = 2f64.sqrt() + error;
            if let Ok(root) = prove(&square, -INF, at, Role::Free, inverse) {
                let ends = Interval::around(at, root.radii()[0]);
                assert!((ends * ends).contains(2.0), "{error}, {inverse}");
                n_proved += 1;
            }
        }
    }
    assert!(n_proved >= 12, "{n_proved}");
}

#[test]
fn a_near_miss_a_tail_and_a_jump_are_not_proved() {
    let miss = Ranges::of_one(|x| x * x + point(1e-40), |x| point(2.0) * x);
    assert!(prove(&miss, -INF, 1e-19, Role::Free, 5e18).is_err());
    let tail = Ranges::of_one(|x| (-x).exp(), |x| -(-x).exp());
    assert!(prove(&tail, -INF, 40.0, Role::Free, -40f64.exp()).is_err());
    let jump = Ranges::of_one(|x| (x - point(1.0)).continuous_if(x.lower > 1.0), |_| point(1.0));
    assert!(prove(&jump, -INF, 1f64.next_up(), Role::Free, 1.0).is_err());
}

#[test]
fn a_wrong_role_is_named_and_an_open_one_is_proved() {
    // The root of 3x - 0.3 lies just below the double 0.1.
    let line = Ranges::of_one(|x| point(3.0) * x - point(0.3), |_| point(3.0));
    assert_eq!(prove(&line, 0.0, 0.0, Role::Held, 0.0).unwrap_err(), Unproved::Roles(vec![0]));
    assert_eq!(
        prove(&line, 0.1, 0.1, Role::Free, 1.0 / 3.0).unwrap_err(),
        Unproved::Roles(vec![0])
    );
    assert!(prove(&line, 0.1, 0.1, Role::Either(3.0), 1.0 / 3.0).unwrap().radii()[0] < 1e-15);
}

fn observe(problem: &Complementarity, w: [f64; 2], sizes: [f64; 2]) -> Option<Root> {
    let slopes = [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)];
    let seen = Observation {
        radii: &[0.0; 2],
        slopes: &slopes,
        sizes: &sizes,
        start: &[0.0; 2],
        has_converged: true,
        is_noisy: false,
    };
    problem.observe(&w, seen)
}

#[test]
fn the_distance_from_the_origin_excuses_no_residual() {
    let unbalanced = Ranges::affine(&[&[1.0, -1.0, -1.0], &[-1.0, 1.0, 0.99]]);
    assert!(
        observe(&problem(&unbalanced, &[0.0; 2], &[INF; 2]), [2e13 + 1.0, 2e13], [1.0, 1.0])
            .is_none()
    );
}

#[test]
fn a_singular_system_is_proved_by_an_exact_solution() {
    let balanced = Ranges::affine(&[&[1.0, -1.0, -0.1], &[-1.0, 1.0, 0.1]]);
    let balanced = problem(&balanced, &[0.0; 2], &[INF; 2]);
    let root = observe(&balanced, [1.1, 1.0], [1.0, 1.0]).unwrap();
    assert_eq!(root.evidence(), Evidence::Numerical);
    let exact = |value: f64| BigRational::from_float(value).unwrap();
    assert!(balanced.prove_exactly(&root, &[exact(1.1), exact(1.0)]).is_err());
    assert!(balanced.prove_exactly(&root, &[exact(0.0), exact(-0.1)]).is_err());
    let proved = balanced.prove_exactly(&root, &[exact(1.0) + exact(0.1), exact(1.0)]).unwrap();
    assert_eq!(proved.evidence(), Evidence::Proved);
    assert!(0.0 < proved.radii()[0] && proved.radii()[0] < 2e-16);
}
