use super::*;
use crate::presolve::tighten;
use pcmp_lp::{Prepared, prepare};
use pcmp_model::Control;
use pcmp_testkit::{Family, Random};

/// Follows a feasible point down the tree, with a cutoff just below its value.
fn follow(model: &Model, run: &Run, z: &[f64], value: f64, shortfall: f64) {
    let holds = |node: &Node| {
        (0..model.dimension()).all(|j| node.lower[j] <= z[j] && z[j] <= node.upper[j])
    };
    let best = Incumbent::new(Vec::new(), value - shortfall);
    let mut found = Findings { best, stalled: f64::NEG_INFINITY, nodes: 0 };
    let (mut worker, mut node) = (Worker::new(model, run), model.root_node());
    for _ in 0..40 {
        assert!(holds(&node));
        worker.pieces = node.pieces.to_vec();
        worker.estimate(&mut node, value - shortfall).expect("one piece pruned the box");
        let end = worker.relax(&mut node, value - shortfall, z).expect("the box was pruned");
        assert!(node.bound >= value, "{} < {value}", node.bound);
        worker.shrink(&mut node, end, value - shortfall).expect("the box shrank to nothing");
        assert!(holds(&node), "shrinking cut the point off");
        let Some(halves) = worker.split(node, &mut found) else { return };
        node = halves.into_iter().find(holds).expect("splitting cut the point off");
    }
}

#[test]
fn no_bound_shrinking_or_split_cuts_off_a_better_point() {
    for (seed, spec) in Family::samples(300, 7) {
        let (problem, run, n) = (spec.problem(), Control::new().start(), spec.lower.len());
        let optimum = crate::solve(&problem, &crate::Settings::default(), &Control::new()).unwrap();
        let Ok(Prepared::Ready(scaled)) = prepare(&problem, &run) else { panic!() };
        let (scaled, root) = tighten(&problem, *scaled, &run).unwrap();
        let model = Model::new(&scaled, root, 0.0, &run);
        let mut random = Random::new(seed);
        let known =
            if n <= 2 { spec.brute_force().0 } else { &optimum.x().unwrap() * (1.0 - 1e-12) };
        let others = (0..6).map(|_| random.point(n, 1.3).clamp(-1.0, 1.0));
        for x in others.chain([known]).filter(|x| spec.contains(x.view(), 0.0)) {
            let z = crate::simd::padded(scaled.frame().to_scaled(x.view()).view());
            for shortfall in [1e-12, 1e-2] {
                follow(&model, &run, &z, spec.value(x.view()), shortfall);
            }
        }
    }
}
