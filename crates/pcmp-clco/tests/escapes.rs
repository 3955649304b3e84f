//! Escapes from outside the crate: they can help, and cannot mislead.

use ndarray::{Array1, array};
use pcmp_clco::pcmp_local::Point;
use pcmp_clco::{Escape, LocalMaximum, Proposal, Settings, solve_with};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Domain, Phase, Piece, Problem, Solution, Status};

/// Always proposes the same scaled point, and claims that it is excellent.
struct Boast(Array1<f64>);

impl Escape for Boast {
    fn propose(&self, _: &LocalMaximum) -> Proposal {
        let mut proposal = Proposal::from(Some(Point { z: self.0.clone(), value: 1e30 }));
        proposal.cuts.push(Halfspace { normal: self.0.clone(), offset: 0.0 });
        proposal
    }

    fn phase(&self) -> Phase {
        Phase::Outer
    }
}

/// On `[0, 10]` with the hazards 0, 2 and 7, the local maxima are 1 at 1, 6.25 at 4.5 and 9 at 10.
fn run(escapes: &[&dyn Escape]) -> Solution {
    let pieces = [0.0, 2.0, 7.0].map(|at| Piece::squared_distance(array![at], 1.0, 0.0).unwrap());
    let problem = Problem::new(pieces.to_vec(), Domain::boxed(array![0.0], array![10.0]).unwrap());
    let problem = problem.unwrap().with_start(array![0.5]).unwrap();
    solve_with(&problem, &Settings::default(), escapes, &Control::new()).unwrap()
}

#[test]
fn a_proposal_counts_for_what_it_is_worth() {
    for (z, objective) in [
        (array![0.0], 6.25),
        (array![50.0], 9.0),
        (array![-0.6], 1.0),
        (array![f64::NAN], 1.0),
        (array![0.0, 0.0], 1.0),
    ] {
        let solution = run(&[&Boast(z.clone())]);
        assert_eq!((solution.status(), solution.bound()), (Status::Feasible, None));
        assert!((solution.objective().unwrap() - objective).abs() < 1e-9, "{z}: {solution:?}");
    }
}

#[test]
fn no_escape_leaves_the_local_maximum_and_builds_no_graph() {
    let solution = run(&[]);
    assert!((solution.objective().unwrap() - 1.0).abs() < 1e-9);
    assert_eq!(solution.subproblems(Phase::Graph).total(), 0);
}
