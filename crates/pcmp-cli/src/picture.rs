//! `--plot` for piecewise convex problems.

use crate::watcher::Recording;
use pcmp_graph::IntersectionGraph;
use pcmp_io::{PcmpFile, Rounded};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Solution};
use pcmp_plot::PcmpPicture;

/// A larger graph is a blur, and takes longer than the solve.
const MAX_GRAPH_PIECES: usize = 60;

/// `None` if there is no point to draw the picture about.
pub(crate) fn draw(
    file: &PcmpFile,
    problem: &Problem,
    solution: &Solution,
    recording: Recording,
    cuts: Vec<Halfspace>,
) -> Option<String> {
    let (best, level, run) = (solution.x()?, solution.objective()?, Control::new().start());
    let Ok(Prepared::Ready(scaled)) = prepare_tightly(problem, &run) else { return None };
    let sign = if file.is_minimization() { -1.0 } else { 1.0 };
    let end = [solution.elapsed().as_secs_f64(), level, solution.bound().unwrap_or(f64::NAN)];
    let history = recording
        .history
        .into_iter()
        .chain([end])
        .map(|[time, best, bound]| [time, sign * best, sign * bound]);
    let (name, status) =
        (file.names().problem().map(|name| format!("{name}: ")), solution.status().name());
    let mut picture = PcmpPicture::new(
        problem,
        best.to_owned(),
        scaled.frame().bounds_to_user(scaled.region().bounds()),
    )
    .title(&format!("{}{} ({status})", name.unwrap_or_default(), Rounded::new(sign * level, 8)))
    .names(file.names().variables())
    .history(history.collect())
    .path(recording.path)
    .cuts(cuts);
    if problem.dimension() == 2 && (2..=MAX_GRAPH_PIECES).contains(&problem.pieces().len()) {
        let graph = IntersectionGraph::build(&scaled, level, &run)?;
        let vertex = |i: usize| Some((i, scaled.frame().to_user(graph.level_set(i)?.deepest())));
        picture =
            picture.graph(graph.vertices().filter_map(vertex).collect(), graph.edges().collect());
    }
    Some(picture.to_svg())
}
