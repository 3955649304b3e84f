//! One group of benchmarks for each layer: `cargo bench -p pcmp-benches [-- FILTER]`.

use criterion::Criterion;
use ndarray::{Array1, Array2};
use pcmp_expr::{Expander, Scope};
use pcmp_graph::IntersectionGraph;
use pcmp_io::{ProblemFile, Source};
use pcmp_lp::{Prepared, Subproblem, prepare, prepare_tightly};
use pcmp_model::scaled::{Bounds, Scaled};
use pcmp_model::{Control, Counter, Domain, Problem, linalg};
use pcmp_testkit::complementarity::{grid, planted, skew};
use pcmp_testkit::{Family, Random, ViFamily, report_examples};
use std::hint::black_box;
use vip_newton::vip_model::{self, Affine};

fn scaled(problem: &Problem) -> Box<Scaled> {
    match prepare_tightly(problem, &Control::new().start()) {
        Ok(Prepared::Ready(scaled)) => scaled,
        other => panic!("{other:?}"),
    }
}

fn model(criterion: &mut Criterion) {
    let problem = Family::Ellipsoids.generate(10, 20, 1).problem();
    let bounds = Bounds::of(problem.domain());
    let mut random = Random::new(1);
    let half = Array2::from_shape_fn((20, 20), |_| random.normal());
    let (matrix, x) = (&half + &half.t(), random.point(10, 1.0));
    criterion.bench_function("model/value", |b| b.iter(|| problem.value(black_box(x.view()))));
    criterion
        .bench_function("model/scale", |b| b.iter(|| Scaled::new(black_box(&problem), &bounds)));
    criterion
        .bench_function("model/eigh 20", |b| b.iter(|| linalg::eigh(black_box(matrix.view()))));
}

fn lp(criterion: &mut Criterion) {
    for n in [2, 10] {
        let spec = Family::Ellipsoids.generate(n, 1, 1);
        let (scaled, counter, direction) =
            (scaled(&spec.problem()), Counter::default(), Array1::ones(n));
        let set = Subproblem::new(scaled.region(), &counter);
        let open = spec.in_a_simplex(&mut Random::new(1)).problem();
        criterion
            .bench_function(&format!("lp/LP {n}"), |b| b.iter(|| set.maximize(direction.view())));
        criterion.bench_function(&format!("lp/QP {n}"), |b| {
            b.iter(|| set.minimize(&scaled.pieces()[0]))
        });
        criterion.bench_function(&format!("lp/bound {n}"), |b| {
            b.iter(|| prepare(&open, &Control::new().start()))
        });
    }
}

fn report_search(criterion: &mut Criterion) {
    let (problem, control) = (report_examples()[0].spec.problem(), Control::new());
    let settings = pcmp_clco::Settings::default();
    let many = scaled(&Family::Ellipsoids.generate(3, 30, 1).problem());
    criterion.bench_function("local/example 4.1", |b| {
        b.iter(|| pcmp_local::solve(&problem, &settings.local, &control))
    });
    criterion.bench_function("graph/30 ellipsoids", |b| {
        b.iter(|| IntersectionGraph::build(&many, 0.1, &control.start()))
    });
    criterion.bench_function("clco/example 4.1", |b| {
        b.iter(|| pcmp_clco::solve(&problem, &settings, &control))
    });
}

fn global(criterion: &mut Criterion) {
    for (name, spec) in [
        ("example 4.1", report_examples().swap_remove(0).spec),
        ("dispersion 2 x 1000", Family::Dispersion.generate(2, 1000, 1)),
        ("dispersion 10 x 200", Family::Dispersion.generate(10, 200, 1)),
        ("ball 6 x 50", Family::Ball.generate(6, 50, 1)),
        ("ellipsoids 8 x 30", Family::Ellipsoids.generate(8, 30, 1)),
        ("concave 20 x 10", Family::Concave.generate(20, 10, 1)),
    ] {
        let (problem, settings) = (spec.problem(), pcmp_global::Settings::default());
        criterion.bench_function(&format!("global/{name}"), |b| {
            b.iter(|| pcmp_global::solve(&problem, &settings, &Control::new()))
        });
    }
}

fn equilibria(criterion: &mut Criterion) {
    let (small, large, control) =
        (ViFamily::Affine.generate(3, 2, 1), ViFamily::Cubic.generate(20, 5, 1), Control::new());
    let x = Random::new(1).point(20, 0.1);
    criterion.bench_function("vi/residual", |b| b.iter(|| large.residual(x.view())));
    criterion.bench_function("vi/newton", |b| {
        b.iter(|| vip_newton::newton(&small, &Default::default(), &control))
    });
    criterion.bench_function("vi/homotopy", |b| {
        b.iter(|| vip_newton::homotopy(&large, &Default::default(), &control))
    });
    for (name, matrix) in [
        ("grid", grid(100, 0.0)),
        ("wind", grid(100, 1.0)),
        ("skew", skew(&mut Random::new(0), 300)),
    ] {
        let (x, offset) = planted(&mut Random::new(0), &matrix);
        let domain = Domain::boxed(0.0 * &x, x.mapv(|_| f64::INFINITY)).unwrap();
        let problem =
            vip_model::Problem::new(Affine::new(matrix, offset).unwrap(), domain).unwrap();
        criterion.bench_function(&format!("vi/interior/{name}"), |b| {
            b.iter(|| vip_newton::interior(&problem, &Default::default(), &control))
        });
    }
    criterion.bench_function("vi/bundle", |b| {
        b.iter(|| vip_bundle::bundle::solve(&small, &Default::default(), &control))
    });
    criterion.bench_function("vi/all", |b| {
        b.iter(|| vip_enumerate::solve(&small, &Default::default(), &control))
    });
}

fn mpec(criterion: &mut Criterion) {
    let source =
        Source::from_bytes("tolls", include_bytes!("../docs/examples/tolls.toml")).expect("text");
    let Ok(ProblemFile::Mpec(file)) = ProblemFile::parse(&source) else {
        panic!("the example is an MPEC")
    };
    let problem = file.problem().expect("a valid problem");
    criterion.bench_function("mpec/tolls", |b| {
        b.iter(|| vip_mpec::solve(&problem, &Default::default(), &Control::new()))
    });
}

fn siting(criterion: &mut Criterion) {
    let mut random = pcmp_testkit::Random::new(1);
    let points = (0..10_000).map(|_| pcmp_site::Obstacle::point(random.point(2, 1.0))).collect();
    let problem = pcmp_site::Problem::new(pcmp_site::Space::Flat, points, pcmp_site::Region::Hull)
        .expect("valid points");
    criterion.bench_function("site/10000 points", |b| {
        b.iter(|| pcmp_site::solve(&problem, &Default::default(), &Control::new()))
    });
}

fn reading(criterion: &mut Criterion) {
    let scope = Scope::new(["x", "y"]).expect("distinct names");
    let expand = |text: &str| Expander::new(&scope).expand(&scope.parse(text)?);
    criterion.bench_function("expr/expand", |b| {
        b.iter(|| expand(black_box("9*(x + 3)^2 + (x - y)^2/4 - 36")))
    });
    let text = include_bytes!("../docs/examples/report-4-1.toml");
    let read = || ProblemFile::parse(&Source::from_bytes("example", black_box(text))?).map(drop);
    criterion.bench_function("io/example 4.1", |b| b.iter(read));
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for group in [model, lp, report_search, global, siting, equilibria, mpec, reading] {
        group(&mut criterion);
    }
    criterion.final_summary();
}
