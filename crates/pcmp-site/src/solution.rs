//! Results.

use crate::Warning;
use ndarray::{Array1, ArrayView1};
use pcmp_model::{Run, Status, Stop};
use std::time::Duration;

/// The farthest place, or the reason that there is none.
#[derive(Clone, Debug)]
pub struct Solution {
    status: Status,
    /// The place, the objective there, and the radius.
    place: Option<(Array1<f64>, f64, f64)>,
    candidate: Option<usize>,
    bound: Option<f64>,
    gap: Option<f64>,
    nearest: Vec<(Option<usize>, f64)>,
    stop: Option<Stop>,
    message: Option<String>,
    warnings: Vec<Warning>,
    nodes: u64,
    elapsed: Duration,
}

impl Solution {
    pub(crate) fn new(
        x: Array1<f64>,
        objective: f64,
        radius: f64,
        mut nearest: Vec<(Option<usize>, f64)>,
        run: &Run,
    ) -> Self {
        nearest.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        nearest.dedup_by_key(|entry| entry.0);
        let place = Some((x + 0.0, objective, radius));
        let reason = "rounding errors keep the gap open";
        Self { status: Status::Feasible, place, nearest, ..Self::failed(reason, run) }
    }

    pub(crate) fn without_point(run: &Run) -> Self {
        Self::failed("no point of the region was found", run)
    }

    /// An interruption of the run takes the place of the `reason`.
    pub(crate) fn failed(reason: &str, run: &Run) -> Self {
        let stop = run.interruption();
        Self {
            status: if stop.is_some() { Status::Limit } else { Status::Failed },
            place: None,
            candidate: None,
            bound: None,
            gap: None,
            nearest: Vec::new(),
            stop,
            message: Some(stop.map_or(reason.into(), |stop| stop.to_string())),
            warnings: Vec::new(),
            nodes: 0,
            elapsed: run.elapsed(),
        }
    }

    pub(crate) fn without_obstacles(run: &Run) -> Self {
        Self {
            status: Status::Unbounded,
            message: Some("there is nothing to be far from".into()),
            ..Self::without_point(run)
        }
    }

    /// It is proved that no place, or no layout, meets the rules.
    pub(crate) fn infeasible(reason: &str, run: &Run) -> Self {
        Self {
            status: Status::Infeasible,
            stop: None,
            message: Some(reason.into()),
            ..Self::without_point(run)
        }
    }

    /// It is proved that no place is left. If it `is_first`, the rules alone are the cause.
    pub(crate) fn no_place(is_first: bool, run: &Run) -> Self {
        let reason = match is_first {
            true => "no place in the region meets the rules",
            false => "the earlier places leave no room for it; places chosen together may fit",
        };
        Self::infeasible(reason, run)
    }

    /// The search has done the work that is allowed without a time limit.
    pub(crate) fn out_of_work(self) -> Self {
        let status = if self.place.is_some() { self.status } else { Status::Limit };
        let message = "stopped after a fixed amount of work; a time limit lets the search go on";
        Self { status, stop: Some(Stop::WorkLimit), message: Some(message.into()), ..self }
    }

    pub(crate) fn at_candidate(self, candidate: Option<usize>) -> Self {
        Self { candidate, ..self }
    }

    /// One place of the layout that `whole` stands for.
    pub(crate) fn with_status_of(self, whole: &Self) -> Self {
        Self { status: whole.status, stop: whole.stop, message: whole.message.clone(), ..self }
    }

    pub(crate) fn with_radius(mut self, radius: f64) -> Self {
        self.place.iter_mut().for_each(|place| place.2 = radius);
        self
    }

    pub(crate) fn x_mut(&mut self) -> Option<&mut Array1<f64>> {
        self.place.as_mut().map(|place| &mut place.0)
    }

    pub(crate) fn add_warnings(&mut self, mut warnings: Vec<Warning>) {
        self.warnings.append(&mut warnings);
        self.warnings.sort_by_key(Warning::subject);
    }

    /// The gap is relative to `size`. The objective may exceed the bound by `explained`, which is due to
    /// rounding and the place's distance from the region. Any more is a contradiction.
    pub(crate) fn with_bound(
        self,
        bound: f64,
        explained: f64,
        size: f64,
        gap: f64,
        nodes: u64,
    ) -> Self {
        let objective = self.objective().unwrap_or(f64::NAN);
        if objective - bound > explained {
            let message = format!(
                "a contradiction: the objective {objective:e} beats the proved bound {bound:e} by more \
                 than the tolerance explains"
            );
            let (status, message) = (Status::Failed, Some(message));
            return Self { status, message, place: None, nearest: Vec::new(), nodes, ..self };
        }
        let known = bound.is_finite().then_some(bound.max(objective));
        let reached =
            known.map(|bound| if bound > objective { (bound - objective) / size } else { 0.0 });
        let with_bound = Self { bound: known, gap: reached, nodes, ..self };
        if bound - objective <= gap * size {
            Self { status: Status::Optimal, stop: None, message: None, ..with_bound }
        } else {
            with_bound
        }
    }

    /// What is known.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The place. On the sphere it is a longitude from -180 to 180, and a latitude.
    pub fn x(&self) -> Option<ArrayView1<'_, f64>> {
        self.place.as_ref().map(|place| place.0.view())
    }

    /// The position of the place among the problem's [candidates](crate::Problem::with_candidates), if it has any.
    pub fn candidate(&self) -> Option<usize> {
        self.candidate
    }

    /// The least `distance^2 / weight` there.
    pub fn objective(&self) -> Option<f64> {
        self.place.as_ref().map(|place| place.1)
    }

    /// The distance to the nearest obstacle, or to the region's boundary if the circle stays inside.
    pub fn radius(&self) -> Option<f64> {
        self.place.as_ref().map(|place| place.2)
    }

    /// A proved upper bound on the objective.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// The distance from the objective to the bound, relative to the objective's size.
    pub fn gap(&self) -> Option<f64> {
        self.gap
    }

    /// The obstacles that attain the objective, by position, each with its distance. `None` stands
    /// for the region's boundary, and the positions past the problem's obstacles for the other places.
    pub fn nearest(&self) -> &[(Option<usize>, f64)] {
        &self.nearest
    }

    /// The limit that ended the solve, if one did.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the status is not a better one.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// What was doubtful or had to be repaired in the input. Tell the user.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The cells or boxes examined.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The wall time of the solve.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

/// Places that were chosen together.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) whole: Solution,
    pub(crate) places: Vec<Solution>,
}

impl Layout {
    /// The status, objective, radius and bound of all places together. Its point is a place that attains the objective.
    pub fn whole(&self) -> &Solution {
        &self.whole
    }

    /// Each place with its own radius and nearest obstacles, and no bound. There are none if no layout was found.
    pub fn places(&self) -> &[Solution] {
        &self.places
    }
}

impl From<Solution> for Layout {
    /// A layout of this one place, or of none.
    fn from(whole: Solution) -> Self {
        Self { places: whole.x().map(|_| whole.clone()).into_iter().collect(), whole }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use pcmp_model::Control;

    #[test]
    fn a_bound_meets_the_place_only_within_what_is_explained() {
        let with_bound = |bound: f64| {
            Solution::new(Array1::zeros(2), 4.0, 2.0, Vec::new(), &Control::new().start())
                .with_bound(bound, 1e-12, 4.0, 1e-6, 1)
        };
        let rounded = with_bound(4.0 - 1e-13);
        assert_eq!((rounded.status(), rounded.bound()), (Status::Optimal, Some(4.0)));
        for bound in [4.0 - 1e-11, f64::NEG_INFINITY] {
            let beaten = with_bound(bound);
            assert_eq!((beaten.status(), beaten.bound(), beaten.x()), (Status::Failed, None, None));
            assert!(beaten.message().unwrap().contains("contradiction"));
        }
    }
}
