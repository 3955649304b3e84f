//! The graph against the conic oracle and against plane geometry.

use pcmp_graph::IntersectionGraph;
use pcmp_lp::{Prepared, Subproblem, prepare_tightly};
use pcmp_model::scaled::Scaled;
use pcmp_model::{Control, Counter, Phase};
use pcmp_testkit::{Family, Form, Random, Spec};

fn scaled(spec: &Spec) -> Box<Scaled> {
    let Ok(Prepared::Ready(scaled)) = prepare_tightly(&spec.problem(), &Control::new().start())
    else {
        panic!()
    };
    scaled
}

#[test]
fn edges_agree_with_the_conic_oracle() {
    let mut seen = [0, 0];
    for (seed, spec) in Family::samples(60, 4) {
        let (scaled, counter, run) = (scaled(&spec), Counter::default(), Control::new().start());
        let (pieces, level) = (scaled.pieces(), Random::new(seed).between(0.0, 0.8));
        let graph = IntersectionGraph::build(&scaled, level, &run).unwrap();
        for (i, j) in (0..pieces.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let oracle = Subproblem::new(scaled.region(), &counter)
                .minimize_greatest(&[&pieces[i], &pieces[j]]);
            let z = oracle.point().unwrap();
            let least = pieces[i].value(z.view()).max(pieces[j].value(z.view()));
            if (least - level).abs() > 1e-5 {
                assert_eq!(graph.has_edge(i, j), least < level, "seed {seed}: {i}, {j}");
                seen[usize::from(least < level)] += 1;
            }
        }
    }
    assert!(seen[0] > 200 && seen[1] > 200, "{seen:?}");
}

#[test]
fn touching_sets_are_adjacent_and_the_domain_matters() {
    let edges = |second: [f64; 2], floor: f64| {
        let pieces = vec![Form::sphere(&[0.0; 2], 1.0, 0.0), Form::sphere(&second, 1.0, 0.0)];
        let (scaled, run) =
            (scaled(&Spec::boxed(pieces, &[-3.0, floor], &[4.0, 3.0])), Control::new().start());
        let count = IntersectionGraph::build(&scaled, 1.0, &run).unwrap().edges().count();
        assert!(run.counter(Phase::Graph).count().qps <= 62);
        count
    };
    assert_eq!(edges([1.2, 1.6], -3.0), 1);
    assert_eq!(edges([1.2, 1.601], -3.0), 0);
    // These two overlap only where |y| <= 0.6.
    assert_eq!(edges([1.6, 0.0], 0.59), 1);
    assert_eq!(edges([1.6, 0.0], 0.61), 0);
    assert_eq!(edges([1.6, 0.0], 2.0), 0);
}

#[test]
fn facing_points_lie_on_the_level_sets() {
    let (scaled, run) = (scaled(&Family::Ellipsoids.generate(2, 12, 3)), Control::new().start());
    let graph = IntersectionGraph::build(&scaled, 0.0, &run).unwrap();
    let pairs = graph.vertices().flat_map(|i| graph.vertices().map(move |j| (i, j)));
    let separated: Vec<_> = pairs.filter(|&(i, j)| i != j && !graph.has_edge(i, j)).collect();
    assert!(!separated.is_empty());
    for (i, j) in separated {
        for (k, z) in [i, j].into_iter().zip(graph.facing_points(i, j).unwrap()) {
            assert!(scaled.pieces()[k].value(z.view()).abs() < 1e-9);
        }
    }
}
