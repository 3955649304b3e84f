//! Several places at once.
//!
//! One half of the search [hops](hopping) between locally best layouts. The other [proves](proof) that no layout is better than the
//! best of those. Both see the problem through a [`Ground`], and a [`Judge`] checks the answer against the problem as given.

mod candidates;
mod descent;
mod energy;
mod goal;
mod hopping;
mod lattice;
mod pool;
mod proof;
mod rounds;
mod tiles;

use crate::ground::{Cuboid, CuboidJudge, Ground, Judge, MapGround, Patches};
use crate::map::{self, Answer};
use crate::{Layout, Obstacle, Problem, Rule, Settings, Solution};
use candidates::Candidates;
use descent::Descent;
use goal::{Effort, Goal};
use hopping::Moves;
use ndarray::Array1;
use pcmp_model::{Run, Status};
use rounds::{BLUR, Outcome, Rounds};

impl Answer for Layout {
    fn refusal(reason: Solution) -> Self {
        reason.into()
    }

    fn first(&mut self) -> &mut Solution {
        &mut self.whole
    }
}

/// The best layout of `count` places. Only in a box may that be one place.
pub(crate) fn solve(problem: &Problem, count: usize, gap: f64, run: &Run) -> Layout {
    let job = Job { problem, count, gap, run };
    if problem.dimension != 2 {
        return job.solve(&Cuboid::new(problem), &mut CuboidJudge::new(problem), &[]);
    }
    let greedy =
        if problem.candidates.is_some() { Vec::new() } else { greedy_places(problem, count, run) };
    map::with_task(problem, run, |mut task| match MapGround::new(problem, task.terrain, run) {
        Some(ground) => job.solve(&ground, &mut task, &greedy),
        None => Solution::without_point(run).into(),
    })
}

/// Places in turn, twice as many as are needed, as a first layout and as holes to move to. Where nothing else is to be far
/// from, a corner of the region is.
fn greedy_places(problem: &Problem, count: usize, run: &Run) -> Vec<Solution> {
    /// The distance from that corner need not be exact.
    const ROUGH_GAP: f64 = 0.1;
    let area = problem.area();
    let gap = if problem.has_obstacles() { Settings::default().gap } else { ROUGH_GAP };
    let mut own = std::borrow::Cow::Borrowed(problem);
    if let Some(&corner) = area.enclosure().first().filter(|_| !problem.has_obstacles()) {
        own.to_mut().obstacles.push(Obstacle::point(Array1::from_iter(area.surface.given(corner))));
    }
    map::solve_in_turn(&own, 2 * count, gap, &run.remaining().start())
}

/// Places in turn in a box with rules, each as a layout of one.
pub(crate) fn solve_in_turn(problem: &Problem, count: usize, gap: f64, run: &Run) -> Vec<Solution> {
    let (mut own, weight, mut sites) = (problem.clone(), problem.weight_of_places(), Vec::new());
    for k in 0..count {
        let site = solve(&own, 1, gap, run).whole;
        let x = site
            .x()
            .filter(|_| run.interruption().is_none() || site.stop().is_none())
            .map(|x| Obstacle::point(x.to_owned()));
        sites.push(if site.status() == Status::Infeasible {
            Solution::no_place(k == 0, run)
        } else {
            site
        });
        match (x, problem.spacing) {
            (None, _) => break,
            (Some(place), Some(spacing)) => own.rules.push(Rule::KeepAway(vec![place], spacing)),
            (Some(place), None) => own.obstacles.push(place.with_weight(weight)),
        }
    }
    sites
}

/// Up to `count` of the problem's candidates, each the best given those before it. There is at least one solution.
pub(crate) fn choose_in_turn(problem: &Problem, count: usize, run: &Run) -> Vec<Solution> {
    let job = Job { problem, count, gap: Settings::default().gap, run };
    if problem.dimension != 2 {
        return job.choose_in_turn(&Cuboid::new(problem), &mut CuboidJudge::new(problem));
    }
    map::with_task(problem, run, |mut task| match MapGround::new(problem, task.terrain, run) {
        Some(ground) => job.choose_in_turn(&ground, &mut task),
        None => vec![Solution::without_point(run)],
    })
}

#[derive(Clone, Copy)]
struct Job<'a> {
    problem: &'a Problem,
    count: usize,
    gap: f64,
    run: &'a Run<'a>,
}

impl Job<'_> {
    /// The objective of a layout with this `radius`.
    fn objective(self, goal: Goal, radius: f64) -> f64 {
        (radius * goal.metric.unit).powi(2) / self.problem.weight_of_places()
    }

    /// `greedy` holds places found in turn, if there are any.
    fn solve<G: Ground + Patches>(
        self,
        ground: &G,
        judge: &mut dyn Judge,
        greedy: &[Solution],
    ) -> Layout {
        let (Self { problem, count, run, .. }, goal) =
            (self, Goal::new(self.problem, self.count, ground));
        let packing = if count > 1 { ground.packing_bound(count) } else { f64::INFINITY };
        let first = greedy.first();
        if first.is_some_and(|first| first.status() == Status::Infeasible) {
            return Solution::no_place(true, run).into();
        } else if goal.spacing.is_some_and(|spacing| spacing - goal.metric.tolerance > packing) {
            return self.no_layout().into();
        }
        // No place has more room than the best single one, or than a point of the region has plus the region's size.
        let single = first.and_then(Solution::bound).filter(|_| problem.has_obstacles());
        let single =
            single.map(|bound| (bound * problem.weight_of_places()).sqrt() / goal.metric.unit);
        let bound = single
            .unwrap_or_else(|| self.greatest_room(ground))
            .min(goal.spacing.map_or(packing, |_| f64::INFINITY));

        if let Some(listed) = problem.candidates() {
            let candidates = Candidates::new(listed, ground, goal);
            let Some(own_bound) = candidates.bound() else {
                let reason = format!(
                    "only {} of the candidates lie in the region and meet the rules",
                    candidates.pool.len()
                );
                return Solution::infeasible(&reason, run).into();
            };
            let first = candidates.finish(
                candidates.pool.greedy_layout(None),
                0.0,
                0.0,
                &mut Effort::new(run, 0),
            );
            let outcome =
                self.search(&candidates, &candidates, ground, first, bound.min(own_bound));
            let locate = |p: &[f64]| {
                let position = candidates.pool.find(p).map_or(0, |k| candidates.positions[k]);
                (listed[position].coordinates().to_vec(), Some(position))
            };
            return self.conclude(outcome, goal, judge, locate);
        }
        let seeds: Vec<Vec<f64>> =
            greedy.iter().filter_map(|site| Some(ground.point(&site.x()?.to_vec()))).collect();
        let descent = Descent::new(ground, goal, &seeds, &Effort::new(run, 0));
        let outcome = self.search(
            ground,
            &descent,
            ground,
            descent.evaluate(descent.first.clone(), seeds.len() >= count),
            bound,
        );
        self.conclude(outcome, goal, judge, |p| (ground.reported(p), None))
    }

    /// A rough bound on the room of any place: the farthest that one can be from the first obstacle, or from the boundary.
    fn greatest_room(self, ground: &dyn Ground) -> f64 {
        let metric = ground.metric();
        let size = ground
            .extent()
            .map_or(std::f64::consts::PI, |[lower, upper]| metric.distance(&lower, &upper));
        let Some(obstacle) = self.problem.obstacles.first() else { return size };
        let mut vertex = obstacle.coordinates().to_vec();
        if vertex.is_empty() {
            obstacle.for_each_vertex(|at| vertex = at.to_vec());
        }
        let distance = ground
            .extent()
            .map_or(0.0, |[corner, _]| metric.distance(&corner, &ground.point(&vertex)));
        (size + distance + metric.tolerance)
            * (self.problem.weight_of_places() / obstacle.weight).sqrt()
    }

    fn search<P: Patches>(
        self,
        patches: &P,
        moves: &dyn Moves,
        ground: &dyn Ground,
        first: Option<goal::Spread>,
        bound: f64,
    ) -> Outcome {
        let goal = Goal::new(self.problem, self.count, ground);
        let rounds = Rounds { patches, moves, ground, goal, gap: self.gap, run: self.run };
        rounds.run(first, bound, |radius, bound, n_nodes| {
            let value = self.objective(goal, radius);
            self.run.report_values(None, value, self.objective(goal, bound), value, n_nodes);
        })
    }

    fn no_layout(self) -> Solution {
        match self.count {
            1 => Solution::no_place(true, self.run),
            count => Solution::infeasible(
                &format!("no {count} places keep the spacing and meet the rules"),
                self.run,
            ),
        }
    }

    /// Checks each place beside the others. `locate` gives a point in the user's coordinates, with its position among the candidates.
    fn conclude(
        self,
        outcome: Outcome,
        goal: Goal,
        judge: &mut dyn Judge,
        locate: impl Fn(&[f64]) -> (Vec<f64>, Option<usize>),
    ) -> Layout {
        let stopped =
            |site: Solution| if outcome.is_out_of_work { site.out_of_work() } else { site };
        let Some(best) = &outcome.best else {
            return if outcome.bound < 0.0 {
                self.no_layout()
            } else {
                stopped(Solution::failed("no layout was found", self.run))
            }
            .into();
        };
        let mut located: Vec<(Vec<f64>, Option<usize>)> =
            best.points.chunks(goal.metric.n).map(locate).collect();
        located.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        located.iter().enumerate().for_each(|(k, place)| judge.insert(k, &place.0));
        let mut places = Vec::new();
        for (k, (x, candidate)) in located.iter().enumerate() {
            judge.remove(k, x);
            let site = judge.judge(x, self.run).at_candidate(*candidate);
            judge.insert(k, x);
            if site.x().is_none() {
                return site.into();
            }
            places.push(site);
        }
        let least = |of: fn(&Solution) -> Option<f64>| {
            places.iter().filter_map(of).fold(f64::INFINITY, f64::min)
        };
        let (objective, radius) = (least(Solution::objective), least(Solution::radius));
        let binding =
            places.iter().find(|site| site.objective() == Some(objective)).unwrap_or(&places[0]);
        let whole = self.bounded(
            stopped(binding.clone().with_radius(radius)),
            goal,
            best.radius,
            outcome.bound,
            outcome.n_nodes,
        );
        let places = places
            .into_iter()
            .filter(|_| whole.x().is_some())
            .map(|site| site.with_status_of(&whole))
            .collect();
        Layout { whole, places }
    }

    /// The checked `site` with the `bound` on its `radius`. As for one place, rounding counts as the default gap.
    fn bounded(
        self,
        site: Solution,
        goal: Goal,
        radius: f64,
        bound: f64,
        n_nodes: u64,
    ) -> Solution {
        let lightest = self
            .problem
            .obstacles
            .iter()
            .map(Obstacle::weight)
            .fold(self.problem.weight_of_places(), f64::min);
        let blur = (BLUR * goal.metric.tolerance + 2.0 * goal.metric.resolution)
            * (self.problem.weight_of_places() / lightest).sqrt();
        let rounding = self.objective(goal, radius + blur) - self.objective(goal, radius);
        let share = if radius > blur { Settings::default().gap } else { self.gap };
        let size = site.objective().unwrap_or(0.0).max(2.0 * rounding / share);
        site.with_bound(self.objective(goal, bound), rounding, size, self.gap, n_nodes)
    }

    fn choose_in_turn(self, ground: &dyn Ground, judge: &mut dyn Judge) -> Vec<Solution> {
        let (goal, listed) = (
            Goal::new(self.problem, self.count, ground),
            self.problem.candidates().unwrap_or_default(),
        );
        let candidates = Candidates::new(listed, ground, goal);
        let (mut choices, mut sites) = (candidates.pool.greedy(None), Vec::new());
        for k in 0..self.count {
            if k > 0 && self.run.interruption().is_some() {
                sites.push(Solution::without_point(self.run));
                break;
            }
            let Some((chosen, radius)) = choices.next().filter(|choice| choice.1 >= 0.0) else {
                sites.push(match k {
                    0 => Solution::infeasible(
                        "no candidate lies in the region and meets the rules",
                        self.run,
                    ),
                    _ if k == candidates.pool.len() => {
                        Solution::infeasible("all candidates that are allowed are taken", self.run)
                    }
                    _ => Solution::no_place(false, self.run),
                });
                break;
            };
            let position = candidates.positions[chosen];
            let site =
                judge.judge(listed[position].coordinates(), self.run).at_candidate(Some(position));
            if site.x().is_none() {
                sites.push(site);
                break;
            }
            judge.insert(k, listed[position].coordinates());
            sites.push(self.bounded(site, goal, radius, radius, 0));
        }
        sites
    }
}
