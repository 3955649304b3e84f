//! The report's search on pieces and domains that are not quadratic.

use ndarray::array;
use pcmp_clco::pcmp_graph::IntersectionGraph;
use pcmp_clco::pcmp_lp::{Prepared, prepare_tightly};
use pcmp_clco::{Settings, check_point, pcmp_local, solve};
use pcmp_expr::Scope;
use pcmp_model::{Control, Domain, Problem};

fn problem(pieces: &[&str], constraints: &[&str]) -> Problem {
    let scope = Scope::new(["x", "y"]).unwrap();
    let mut domain = Domain::boxed(array![0.0, -1.0], array![10.0, 1.0]).unwrap();
    constraints
        .iter()
        .for_each(|text| scope.constrain(&scope.parse(text).unwrap(), &mut domain).unwrap());
    let pieces = pieces
        .iter()
        .flat_map(|text| scope.pieces(&scope.parse(text).unwrap(), &mut domain).unwrap());
    Problem::new(pieces.collect(), domain).unwrap()
}

const NORMS: [&str; 3] = ["(x^4 + y^4)^0.25", "((x - 2)^4 + y^4)^0.25", "((x - 10)^4 + y^4)^0.25"];

#[test]
fn it_leaves_the_narrow_gap_in_which_local_search_stays() {
    let problem = problem(&NORMS, &[]).with_start(array![0.6, 0.3]).unwrap();
    let local = pcmp_local::solve(&problem, &Default::default(), &Control::new()).unwrap();
    assert!((local.objective().unwrap() - 2.0_f64.powf(0.25)).abs() < 1e-10);
    let conditions =
        check_point(&problem, local.x().unwrap(), &Settings::default(), &Control::new()).unwrap();
    assert!(conditions.better.is_some());
    let global = solve(&problem, &Settings::default(), &Control::new()).unwrap();
    assert!((global.objective().unwrap() - 257.0_f64.powf(0.25)).abs() < 1e-10);
}

#[test]
fn it_reaches_the_boundary_of_a_domain_that_is_not_quadratic() {
    let problem = problem(&["exp(x + y)"], &["(x - 5)^4 + y^4 - 1"]);
    let solution = solve(&problem, &Settings::default(), &Control::new()).unwrap();
    assert!((solution.objective().unwrap().ln() - 5.0 - 2.0_f64.powf(0.75)).abs() < 1e-10);
}

#[test]
fn level_sets_are_adjacent_exactly_where_they_meet() {
    let run = Control::new().start();
    let Ok(Prepared::Ready(scaled)) = prepare_tightly(&problem(&NORMS, &[]), &run) else {
        panic!()
    };
    for (level, expected) in [(0.95, &[][..]), (1.05, &[(0, 1)]), (4.1, &[(0, 1), (1, 2)])] {
        let graph = IntersectionGraph::build(&scaled, level, &run).unwrap();
        assert_eq!(graph.edges().collect::<Vec<_>>(), expected);
    }
}
