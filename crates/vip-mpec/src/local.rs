//! The local method: descents from many starts.

use crate::check::Checked;
use crate::descent::{FAR, RESTARTS, descend};
use crate::reduction::{self, Reduction};
use crate::system::System;
use crate::{Method, Solution};
use ndarray::Array1;
use pcmp_model::{Status, linalg};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The best of the searches from the problem's start, the reductions' points and random ones.
pub(crate) fn solve(system: &System) -> Solution {
    let problem = system.problem;
    let settings = system.settings;
    if problem.bounds().is_empty()
        || system.base(problem.dimension()).is_some_and(|base| {
            pcmp_lp::find_point(&base, system.run) == pcmp_lp::Feasibility::Empty
        })
    {
        return Solution::new(None, Method::Local, system.run)
            .proving(Status::Infeasible, "no point meets the leader's constraints");
    }
    let reduced = Reduction::ALL
        .iter()
        .filter_map(|&kind| reduction::estimate(system, kind, None, RESTARTS).ok());
    let random = (0..settings.starts as u64)
        .map(|k| problem.sample(settings.seed.wrapping_mul(1 << 20).wrapping_add(k)));
    let starts: Vec<Array1<f64>> = problem
        .start
        .iter()
        .cloned()
        .chain(reduced.map(|estimate| estimate.x))
        .chain(random)
        .collect();
    let record = Mutex::new(f64::INFINITY);
    let search = |start: &Array1<f64>| {
        let found = system.run.interruption().is_none().then(|| descend(system, start))??;
        let mut record = record.lock().unwrap_or_else(PoisonError::into_inner);
        if found.objective < *record {
            *record = found.objective;
            system.run.report_values(Some(found.v.view()), found.objective, f64::NAN, 1.0, 0);
        }
        Some(found)
    };
    let found: Vec<Checked> = starts.par_iter().with_max_len(1).filter_map(search).collect();
    let best = found
        .into_iter()
        .reduce(|best, next| if next.objective < best.objective { next } else { best });
    let is_far =
        best.as_ref().is_some_and(|best| linalg::max_norm(system.own(&best.v).view()) > FAR);
    let solution = Solution::new(best, Method::Local, system.run)
        .failing("no start led to a point that meets all constraints");
    if is_far { solution.noting("the objective seems to improve without limit") } else { solution }
}
