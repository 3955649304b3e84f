//! The picture of a piecewise convex problem.

use crate::recording::Recording;
use ndarray::Array1;
use pcmp_graph::IntersectionGraph;
use pcmp_io::PcmpFile;
use pcmp_io::results::Rounded;
use pcmp_lp::{Prepared, prepare, prepare_tightly};
use pcmp_model::scaled::{Bounds, Halfspace, Scaled};
use pcmp_model::{Control, Problem, Solution};
use pcmp_plot::PcmpPicture;

/// A larger graph is a blur, and takes longer than the solve.
const MAX_GRAPH_PIECES: usize = 60;

/// A tight frame takes two LPs a variable. Beyond this many variables a looser one has to do.
const MAX_TIGHT_VARIABLES: usize = 30;

/// What the picture shows.
pub(super) struct Scene {
    pub(super) problem: Problem,
    /// The solution's point, in the problem's variables.
    pub(super) best: Option<Array1<f64>>,
    pub(super) solution: Solution,
    pub(super) recording: Recording,
    pub(super) cuts: Vec<Halfspace>,
}

fn enclosed(problem: &Problem) -> Option<Box<Scaled>> {
    let enclose =
        if problem.dimension() <= MAX_TIGHT_VARIABLES { prepare_tightly } else { prepare };
    match enclose(&problem.convex_outline(), &Control::new().start()) {
        Ok(Prepared::Ready(scaled)) => Some(scaled),
        _ => None,
    }
}

/// Draws when called; `None` if there is no point to draw the picture about.
pub(super) fn drawing(scene: Scene, file: &PcmpFile) -> impl Fn() -> Option<String> + use<> {
    let name = file.names().problem().map(|name| format!("{name}: ")).unwrap_or_default();
    let variables = file.names().variables().to_vec();
    let sign = if file.is_minimization() { -1.0 } else { 1.0 };
    move || {
        let Scene { problem, best, solution, recording, cuts } = &scene;
        let best = best.as_ref()?;
        let level = solution.objective()?;
        let is_convex = problem.is_piecewise_convex();
        let around_best = || {
            let reach = best.mapv(|x| x.abs().max(1.0));
            let bounds = Bounds { lower: best - &reach, upper: best + &reach };
            (!is_convex).then(|| Box::new(Scaled::new(&problem.convex_outline(), &bounds)))
        };
        let scaled = enclosed(problem).or_else(around_best)?;
        let end = [solution.elapsed().as_secs_f64(), level, solution.bound().unwrap_or(f64::NAN)];
        let signed = |&[time, best, bound]: &[f64; 3]| [time, sign * best, sign * bound];
        let value = Rounded::new(sign * level, 8);
        let status = solution.status().name();
        let view = scaled.frame().bounds_to_user(scaled.region().bounds());
        let mut picture = PcmpPicture::new(problem, best.to_owned(), view)
            .title(&format!("{name}{value} ({status})"))
            .names(&variables)
            .history(recording.history.iter().chain([&end]).map(signed).collect())
            .path(recording.path.clone())
            .cuts(cuts.clone());
        if is_convex
            && problem.dimension() == 2
            && (2..=MAX_GRAPH_PIECES).contains(&problem.pieces().len())
        {
            let graph = IntersectionGraph::build(&scaled, level, &Control::new().start())?;
            let vertex =
                |i: usize| Some((i, scaled.frame().to_user(graph.level_set(i)?.deepest())));
            picture = picture
                .graph(graph.vertices().filter_map(vertex).collect(), graph.edges().collect());
        }
        Some(picture.to_svg())
    }
}
