use crate::{INF, Ranges};
use pcmp_check::{
    Constraint, DATA_ROUNDING, Deduction, Feasible, Margins, Multipliers, Row, Set, Tangent,
};

const DIFFERENCE: [(usize, f64); 2] = [(0, 1.0), (1, -1.0)];

type Terms = [(usize, f64)];

fn free<'a>(rows: &[(&'a Terms, f64, f64)]) -> Set<'a> {
    let rows = rows.iter().map(|&(terms, lower, upper)| Row { terms, lower, upper }).collect();
    Set { bounds: vec![(-INF, INF); 2], rows, constraints: Vec::new() }
}

fn admit(set: &Set, x: [f64; 2]) -> Option<Feasible> {
    set.admit(&x, Margins { steps: &[0.0; 2], rounding: DATA_ROUNDING, sizes: &[1.0; 2] })
}

fn refutes(set: &Set, rows: &[(usize, f64)], tangents: Vec<Tangent>) -> bool {
    let multipliers = Multipliers { rows: rows.to_vec(), tangents, reference: vec![0.0; 2] };
    Deduction::new(set)
        .and_then(|mut own| own.apply_rows().and_then(|()| own.apply(&multipliers)))
        .is_err()
}

#[test]
fn rounding_is_excused_near_the_data_and_not_far_out() {
    let set = free(&[(&DIFFERENCE, 0.1, 0.1)]);
    assert!(admit(&set, [0.4, 0.3]).is_some());
    assert!(admit(&set, [0.4 + 1e-13, 0.3]).is_none());
    assert!(admit(&set, [1e15, 1e15]).is_none());
    assert!(admit(&set, [f64::NAN, 0.0]).is_none());
}

#[test]
fn a_contradiction_needs_the_right_weights() {
    let tenth = [(0, 0.1), (1, -0.3)];
    let whole = [(0, 1.0), (1, -3.0)];
    let set = free(&[(&tenth, 1.0, INF), (&whole, -INF, 9.0)]);
    assert!(refutes(&set, &[(0, -10.0), (1, 1.0)], Vec::new()));
    for wrong in [[(0, -10.0), (1, 1.0 + 1e-12)], [(0, 10.0), (1, -1.0)], [(0, f64::NAN), (7, 1.0)]]
    {
        assert!(!refutes(&set, &wrong, Vec::new()), "{wrong:?}");
    }
}

#[test]
fn the_rounding_of_decimals_is_no_contradiction() {
    let sum = [(0, 1.0), (1, 1.0)];
    for (total, is_empty) in [(0.3, false), (0.3 + 1e-14, true)] {
        let set = Set { bounds: vec![(0.1, 0.1), (0.2, 0.2)], ..free(&[(&sum, total, total)]) };
        assert_eq!(refutes(&set, &[], Vec::new()), is_empty);
    }
}

#[test]
fn no_weights_refute_a_set_that_has_a_point() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..3000 {
        let origin = [0.0, 1e9][random.usize(..2)];
        let x = [(); 2].map(|()| origin + f64::from(random.i8(-4..4)));
        let terms = [(); 3].map(|()| [0, 1].map(|j| (j, f64::from(random.i8(-2..3)))));
        let rows = terms.each_ref().map(|terms| {
            let value = terms[0].1 * x[0] + terms[1].1 * x[1];
            (
                &terms[..],
                value - [0.0, 1.0, INF][random.usize(..3)],
                value + [0.0, INF][random.usize(..2)],
            )
        });
        let bounds =
            x.map(|x| (x - [0.0, 2.0, INF][random.usize(..3)], x + [0.0, INF][random.usize(..2)]));
        let weights = [0, 1, 2].map(|k| (k, f64::from(random.i8(-2..3))));
        assert!(
            !refutes(&Set { bounds: bounds.to_vec(), ..free(&rows) }, &weights, Vec::new()),
            "{rows:?}"
        );
    }
}

#[test]
fn a_tangent_counts_only_for_a_convex_constraint() {
    // The parabola lies above y = x - 1/4, which touches it at x = 1/2.
    let parabola = Ranges::parabola();
    let tangent = || vec![Tangent { constraint: 0, weight: 1.0, point: vec![0.5, 0.0] }];
    let with = |constraint, least| Set {
        constraints: vec![constraint],
        ..free(&[(&DIFFERENCE, least, INF)])
    };
    assert!(refutes(&with(Constraint::Convex(&parabola), 0.26), &[(0, -1.0)], tangent()));
    assert!(!refutes(&with(Constraint::Convex(&parabola), 0.25), &[(0, -1.0)], tangent()));
    assert!(!refutes(&with(Constraint::AtMostZero(&parabola), 0.26), &[(0, -1.0)], tangent()));
}

#[test]
fn a_ray_keeps_the_rows_and_raises_the_objective() {
    let set = free(&[(&DIFFERENCE, 0.0, 1.0)]);
    let start = admit(&set, [0.0, 0.0]).unwrap();
    let is_proof = |objective: &[f64], ray: [f64; 2]| {
        set.prove_unbounded(&[&Ranges::affine(&[objective])], &start, &[], &ray).is_some()
    };
    assert!(is_proof(&[1.0, 0.0, 0.0], [1.0, 1.0]));
    assert!(!is_proof(&[1.0, 0.0, 0.0], [1.0, 1.0 - 1e-12]));
    assert!(!is_proof(&[1.0, 0.0, 0.0], [-1.0, -1.0]));
    assert!(!is_proof(&[0.1 + 0.2, -0.3, 0.0], [1.0, 1.0]));
}

#[test]
fn growth_along_a_curve_needs_a_direction_that_costs_nothing() {
    let parabola = Ranges::parabola();
    let set = Set { constraints: vec![Constraint::Convex(&parabola)], ..free(&[]) };
    let start = admit(&set, [0.0, 0.0]).unwrap();
    let is_proof = |objective: &[f64], slackening: &[Vec<f64>]| {
        set.prove_unbounded(&[&Ranges::affine(&[objective])], &start, slackening, &[1.0, 0.0])
            .is_some()
    };
    assert!(is_proof(&[1.0, 0.0, 0.0], &[vec![0.0, 1.0]]));
    assert!(!is_proof(&[1.0, 0.0, 0.0], &[]));
    assert!(!is_proof(&[1.0, -1e-9, 0.0], &[vec![0.0, 1.0]]));
}
