//! `--plot` for piecewise convex problems: recording the search, and drawing it.

use ndarray::Array1;
use pcmp_graph::IntersectionGraph;
use pcmp_io::{PcmpFile, Rounded};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Problem, Progress, Solution};
use pcmp_plot::PcmpPicture;

/// A larger graph is a blur, and takes longer than the solve.
const MAX_GRAPH_PIECES: usize = 60;

/// The history keeps a sample when the time has grown by this factor, or the best value moves.
const SAMPLE_SPACING: f64 = 1.01;

#[derive(Default)]
pub(crate) struct Recording {
    path: Vec<Array1<f64>>,
    /// `[seconds, best, bound]`, with NaN for what is not known.
    history: Vec<[f64; 3]>,
    pub(crate) cuts: Vec<Halfspace>,
}

impl Recording {
    pub(crate) fn note(&mut self, progress: &Progress) {
        let sample = sample(progress.elapsed.as_secs_f64(), progress.best, progress.bound);
        let last = self.history.last().unwrap_or(&[0.0, f64::NAN, f64::NAN]);
        let is_new = progress.best.is_some_and(|best| best != last[1]);
        if is_new || sample[0] >= SAMPLE_SPACING * last[0] {
            self.history.push(sample);
        }
        self.path.extend(progress.x.filter(|_| is_new).map(|x| x.to_owned()));
    }

    /// `None` if there is no point to draw the picture about.
    pub(crate) fn draw(
        mut self,
        file: &PcmpFile,
        problem: &Problem,
        solution: &Solution,
    ) -> Option<String> {
        let (best, level, run) = (solution.x()?, solution.objective()?, Control::new().start());
        let Ok(Prepared::Ready(scaled)) = prepare_tightly(problem, &run) else { return None };
        let sign = if file.is_minimization() { -1.0 } else { 1.0 };
        self.history.push(sample(solution.elapsed().as_secs_f64(), Some(level), solution.bound()));
        let history =
            self.history.iter().map(|&[time, best, bound]| [time, sign * best, sign * bound]);
        let (name, status) =
            (file.name().map(|name| format!("{name}: ")), solution.status().name());
        let mut picture = PcmpPicture::new(
            problem,
            best.to_owned(),
            scaled.frame().bounds_to_user(scaled.region().bounds()),
        )
        .title(&format!("{}{} ({status})", name.unwrap_or_default(), Rounded::new(sign * level, 8)))
        .names(file.variables())
        .history(history.collect())
        .path(self.path)
        .cuts(self.cuts);
        if problem.dimension() == 2 && (2..=MAX_GRAPH_PIECES).contains(&problem.pieces().len()) {
            let graph = IntersectionGraph::build(&scaled, level, &run)?;
            let vertex =
                |i: usize| Some((i, scaled.frame().to_user(graph.level_set(i)?.deepest())));
            picture = picture
                .graph(graph.vertices().filter_map(vertex).collect(), graph.edges().collect());
        }
        Some(picture.to_svg())
    }
}

fn sample(seconds: f64, best: Option<f64>, bound: Option<f64>) -> [f64; 3] {
    [seconds, best.unwrap_or(f64::NAN), bound.unwrap_or(f64::NAN)]
}
