//! Whether sets cover a region.

use crate::{Problem, Space, earth};
use pcmp_model::{Solution, Status};

/// The answer to "is every point of the region in one of these closed sets?".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// Yes: the bound proves it.
    Covered,
    /// No: the best point lies outside all sets.
    Uncovered,
    /// The worst point lies on the sets' boundary, to within the gap. On the sphere, it may also lie within the
    /// sphere's error of it.
    TooClose,
    /// The search ended before it could tell.
    Undecided,
}

impl Coverage {
    /// For the sets `{f_i <= 0}` of a problem's pieces, from its global solution.
    pub fn of_solution(solution: &Solution) -> Self {
        match solution.status() {
            Status::Infeasible => Self::Covered,
            Status::Unbounded => Self::Uncovered,
            _ => Self::judge(solution.objective(), solution.bound(), solution.stop().is_none()),
        }
    }

    /// For discs or balls, from the `site` of a `problem` whose weights are the squared radii.
    ///
    /// With longitudes and latitudes, `Covered` and `Uncovered` hold both on the sphere and on the WGS 84
    /// ellipsoid.
    pub fn of_site(problem: &Problem, site: &crate::Solution) -> Self {
        let verdict = Self::as_measured(site);
        let holds = match (verdict, site.x(), site.objective(), site.bound()) {
            _ if problem.space() == Space::Flat => true,
            (Self::Covered, _, _, Some(bound)) => {
                bound.sqrt() * earth::greatest_stretch(problem) < 1.0
            }
            (Self::Uncovered, Some(x), Some(value), _) => {
                value.sqrt() * earth::least_stretch(problem, x[1]) > 1.0
            }
            _ => true,
        };
        match (holds, site.stop()) {
            (true, _) => verdict,
            (false, None) => Self::TooClose,
            (false, Some(_)) => Self::Undecided,
        }
    }

    /// The same in the site's own distances alone, which on the sphere are not quite the Earth's.
    pub fn as_measured(site: &crate::Solution) -> Self {
        Self::judge(
            site.objective().map(|value| value - 1.0),
            site.bound().map(|bound| bound - 1.0),
            site.stop().is_none(),
        )
    }

    fn judge(value: Option<f64>, bound: Option<f64>, is_finished: bool) -> Self {
        match (value, bound) {
            (_, Some(bound)) if bound < 0.0 => Self::Covered,
            // A finished search's gap is also what the point's feasibility tolerance can explain.
            (Some(value), Some(bound)) if is_finished && value <= bound - value => Self::TooClose,
            (Some(value), _) if value > 0.0 => Self::Uncovered,
            _ => Self::Undecided,
        }
    }

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Covered => "covered",
            Self::Uncovered => "uncovered",
            Self::TooClose => "too close to call",
            Self::Undecided => "undecided",
        }
    }
}
