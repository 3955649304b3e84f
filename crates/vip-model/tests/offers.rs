//! A method from outside the workspace offers points, and the search alone judges them.

use ndarray::array;
use pcmp_model::{Control, Domain, Status};
use vip_model::{Function, Method, Problem, Search, Verdict};

fn on_half_line(operator: fn(f64) -> f64) -> Problem {
    let domain = Domain::boxed(array![0.0], array![f64::INFINITY]).unwrap();
    Problem::new(Function::new(1, move |x| x.mapv(operator)), domain).unwrap()
}

#[test]
fn the_best_offer_is_kept_until_one_is_a_solution() {
    let (problem, run) = (on_half_line(|x| x - 2.0), Control::new().start());
    let search = Search::new(&problem, 1e-8, &run).unwrap();
    assert_eq!(search.offer(array![3.0].view()), Verdict::Unsolved { residual: 1.0 });
    assert_eq!(search.offer(array![7.0].view()), Verdict::Unsolved { residual: 5.0 });
    for malformed in [array![f64::NAN], array![2.0, 2.0], array![]] {
        assert_eq!(search.offer(malformed.view()), Verdict::Undefined);
    }
    let failed = search.finish("out of ideas");
    assert_eq!((failed.status(), failed.message()), (Status::Failed, Some("out of ideas")));
    assert_eq!(failed.x().unwrap(), array![3.0]);

    assert_eq!(search.offer(array![2.0 + 1e-9].view()), Verdict::Solved);
    let solved = search.finish("");
    assert_eq!((solved.status(), solved.method()), (Status::Solved, Some(Method::External)));
    assert!((solved.x().unwrap()[0] - 2.0).abs() < 1e-14);
}

#[test]
fn a_small_residual_in_a_tail_earns_no_status() {
    let (problem, run) = (on_half_line(|x| -(-x).exp()), Control::new().start());
    let search = Search::new(&problem, 1e-8, &run).unwrap();
    assert_ne!(search.offer(array![30.0].view()), Verdict::Solved);
    assert_eq!(search.finish("").status(), Status::Failed);
}

#[test]
fn differences_keep_each_components_slope_where_another_is_flat() {
    let operator = Function::new(2, |x| array![3.0 * x[0] + 1.0, x[1] - x[0] * x[0]]);
    let (problem, run) = (Problem::new(operator, Domain::free(2)).unwrap(), Control::new().start());
    let search = Search::new(&problem, 1e-8, &run).unwrap();
    let jacobian = search.jacobian(array![0.0, 0.0].view()).to_dense();
    assert_eq!(jacobian[[1, 0]], 0.0);
    assert!((jacobian - array![[3.0, 0.0], [0.0, 1.0]]).abs().sum() < 1e-6);
}
