//! Points in one, three or more dimensions, as piecewise convex problems.
//!
//! The first place is found in the whole box. For further places the box is cut into parts, each with its bound and the few
//! obstacles that matter in it. A part is solved again only when its bound is the greatest, and a new place has spoiled its answer.

mod hull;

use crate::{Problem, Region, Settings, Solution};
use hull::{Hull, Plane};
use ndarray::{Array1, Array2};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, Piece, Polynomial, Run, SolveError, Status};

/// While a hull's planes are still being found, a rough answer is enough.
const ROUGH_GAP: f64 = 0.2;

/// Squared clearances within this share of the least count as attaining it.
const NEAREST_SHARE: f64 = 2.0 * crate::check::TIE;

/// A part with more obstacles than this is halved, if that leaves the halves at most this share of them on average.
const CROWD: usize = 40;
const WORTH_HALVING: f64 = 0.9;

/// Up to `count` places, each the best given those before it. There is at least one solution.
pub(crate) fn solve_in_turn(
    problem: &Problem,
    count: usize,
    settings: &Settings,
    run: &Run,
) -> Result<Vec<Solution>, SolveError> {
    let mut search = Search::new(problem, settings, run)?;
    let (weight, mut sites) = (problem.weight_of_places(), vec![search.find()?]);
    while let Some(x) = sites
        .last()
        .filter(|last| sites.len() < count && last.stop().is_none())
        .and_then(Solution::x)
    {
        search.obstacles.push((x.to_vec(), weight));
        sites.push(search.find()?);
    }
    Ok(sites)
}

struct Part {
    bounds: Bounds,
    /// The objective is nowhere above this in the part.
    bound: f64,
    /// Those of the first `n_seen` obstacles that may be nearest somewhere in it.
    members: Vec<usize>,
    n_seen: usize,
    /// Its best point and the objective there, if it has been solved.
    best: Option<(Array1<f64>, f64)>,
}

struct Search<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    run: &'a Run<'a>,
    extent: Bounds,
    /// The problem's points and then the places found, each with its weight.
    obstacles: Vec<(Vec<f64>, f64)>,
    /// The squared distances to the box's sides, if the circle stays inside.
    walls: Vec<Piece>,
    hull: Option<Hull>,
    planes: Vec<Plane>,
    /// In the order of their bounds, the greatest last.
    parts: Vec<Part>,
    n_nodes: u64,
}

impl<'a> Search<'a> {
    fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        run: &'a Run<'a>,
    ) -> Result<Self, SolveError> {
        let (n, extent) = (problem.dimension, problem.extent());
        let obstacles: Vec<(Vec<f64>, f64)> =
            problem.obstacles.iter().map(|own| (own.coordinates().to_vec(), own.weight)).collect();
        let mut walls = Vec::new();
        for (j, side) in extent.ends().filter(|_| problem.is_inside) {
            let offset = Polynomial::variable(j) - Polynomial::constant(extent.end(j, side));
            walls
                .push(Piece::from_polynomial(n, &offset.checked_mul(&offset).unwrap_or_default())?);
        }
        let points = || Array2::from_shape_fn((obstacles.len(), n), |(k, j)| obstacles[k].0[j]);
        let hull = (problem.region == Region::Hull && n > 1)
            .then(|| Hull::new(&points(), &extent))
            .transpose()?;
        let parts = vec![Part {
            bounds: extent.clone(),
            bound: f64::INFINITY,
            members: Vec::new(),
            n_seen: 0,
            best: None,
        }];
        Ok(Self {
            problem,
            settings,
            run,
            extent,
            obstacles,
            walls,
            hull,
            planes: Vec::new(),
            parts,
            n_nodes: 0,
        })
    }

    /// The value of obstacle `k` at the point with the coordinates `x(j)`.
    fn value(&self, k: usize, x: impl Fn(usize) -> f64) -> f64 {
        let (at, weight) = &self.obstacles[k];
        at.iter().enumerate().map(|(j, own)| (own - x(j)).powi(2)).sum::<f64>() / weight
    }

    /// The part with its bound and those of the `members` that matter within these `bounds`.
    fn narrowed(&self, part: &Part, bounds: Bounds, members: impl Iterator<Item = usize>) -> Part {
        let least = |k: usize| {
            self.value(k, |j| self.obstacles[k].0[j].clamp(bounds.lower[j], bounds.upper[j]))
        };
        let members = members.filter(|&k| least(k) <= part.bound * (1.0 + NEAREST_SHARE)).collect();
        Part { bounds, bound: part.bound, members, n_seen: self.obstacles.len(), best: None }
    }

    fn halves(&self, part: &Part) -> Option<[Part; 2]> {
        let Bounds { lower, upper } = &part.bounds;
        let axis = (0..lower.len())
            .max_by(|&a, &b| (upper[a] - lower[a]).total_cmp(&(upper[b] - lower[b])))?;
        let (middle, mut halves) =
            (lower[axis].midpoint(upper[axis]), [part.bounds.clone(), part.bounds.clone()]);
        (halves[0].upper[axis], halves[1].lower[axis]) = (middle, middle);
        let halves = halves.map(|bounds| self.narrowed(part, bounds, part.members.iter().copied()));
        let mean = 0.5 * (halves[0].members.len() + halves[1].members.len()) as f64;
        (part.members.len() > CROWD && mean <= WORTH_HALVING * part.members.len() as f64)
            .then_some(halves)
    }

    fn insert(&mut self, part: Part) {
        let position = self.parts.partition_point(|other| other.bound <= part.bound);
        self.parts.insert(position, part);
    }

    /// The best place among the obstacles so far.
    fn find(&mut self) -> Result<Solution, SolveError> {
        self.n_nodes = 0;
        let mut found: Option<(Array1<f64>, f64)> = None;
        while let Some(old) = self.parts.pop() {
            let new = old.n_seen..self.obstacles.len();
            let mut part = self.narrowed(
                &old,
                old.bounds.clone(),
                old.members.iter().copied().chain(new.clone()),
            );
            part.best = old
                .best
                .filter(|(x, value)| new.clone().all(|k| self.value(k, |j| x[j]) >= *value));
            let was_solved = part.best.is_some();
            if !was_solved {
                if let Some(halves) = self.halves(&part) {
                    halves.into_iter().for_each(|half| self.insert(half));
                    continue;
                }
                self.solve(&mut part)?;
            }
            found =
                [found, part.best.clone()].into_iter().flatten().max_by(|a, b| a.1.total_cmp(&b.1));
            let is_empty = part.bound == f64::NEG_INFINITY;
            let is_over = was_solved
                || (part.best.is_none() && !is_empty)
                || self.run.interruption().is_some();
            if !is_empty {
                self.insert(part);
            }
            if is_over {
                break;
            }
        }
        let bound = self.parts.last().map_or(f64::NEG_INFINITY, |part| part.bound);
        Ok(found
            .map_or_else(|| Solution::without_point(self.run), |best| self.conclude(best.0, bound)))
    }

    /// Finds the part's best point and its bound. Whenever that point lies outside the hull, a plane cuts it off.
    fn solve(&mut self, part: &mut Part) -> Result<(), SolveError> {
        let (run, settings) = (self.run, self.settings);
        let piece = |&k: &usize| {
            Piece::squared_distance(
                self.obstacles[k].0.clone().into(),
                1.0 / self.obstacles[k].1,
                0.0,
            )
        };
        let mut pieces: Vec<Piece> = part.members.iter().map(piece).collect::<Result<_, _>>()?;
        pieces.extend(self.walls.iter().cloned());
        if pieces.is_empty() {
            // Each point of the region has a nearest obstacle, so none lies here.
            part.bound = f64::NEG_INFINITY;
            return Ok(());
        }
        let Bounds { lower, upper } = &part.bounds;
        let mut domain = Domain::boxed(lower.clone(), upper.clone())?;
        for (normal, offset) in &self.planes {
            let highest: f64 =
                (0..lower.len()).map(|j| (normal[j] * lower[j]).max(normal[j] * upper[j])).sum();
            if highest > *offset {
                domain.add_row(normal.view(), f64::NEG_INFINITY, *offset)?;
            }
        }
        let mut stage = settings.clone();
        stage.gap = if self.hull.is_some() { ROUGH_GAP.max(settings.gap) } else { settings.gap };
        let is_whole = self.hull.is_none() && self.parts.is_empty();
        loop {
            let relaxed = pcmp_model::Problem::new(pieces.clone(), domain.clone())?;
            let control = if is_whole { run.remaining_with_progress() } else { run.remaining() };
            let solution = pcmp_global::solve(&relaxed, &stage, &control)?;
            let is_empty = solution.status() == Status::Infeasible;
            part.bound = part.bound.min(solution.bound().unwrap_or(if is_empty {
                f64::NEG_INFINITY
            } else {
                part.bound
            }));
            self.n_nodes += solution.nodes();
            let separate = |x: ndarray::ArrayView1<f64>| {
                self.hull.as_ref().map_or(Some((x.to_owned(), None)), |hull| hull.separate(x, run))
            };
            let Some((inside, plane)) = solution.x().and_then(separate) else { return Ok(()) };
            let value = self.measure(&inside).map(|entry| entry.1).fold(f64::INFINITY, f64::min);
            part.best = part.best.take().filter(|best| best.1 > value).or(Some((inside, value)));
            match plane {
                _ if solution.status() != Status::Optimal || run.interruption().is_some() => {
                    return Ok(());
                }
                Some((normal, offset)) => {
                    domain.add_row(normal.view(), f64::NEG_INFINITY, offset)?;
                    self.planes.push((normal, offset));
                }
                None if stage.gap > settings.gap => stage.gap = settings.gap,
                None => return Ok(()),
            }
        }
    }

    /// Each obstacle and wall with its value at `x`, and its weight.
    fn measure(&self, x: &Array1<f64>) -> impl Iterator<Item = (Option<usize>, f64, f64)> {
        let obstacles = self
            .obstacles
            .iter()
            .enumerate()
            .map(|(k, own)| (Some(k), self.value(k, |j| x[j]), own.1));
        obstacles.chain(self.walls.iter().map(|wall| (None, wall.value(x.view()), 1.0)))
    }

    fn conclude(&self, x: Array1<f64>, bound: f64) -> Solution {
        let objective = self.measure(&x).map(|entry| entry.1).fold(f64::INFINITY, f64::min);
        let radius =
            self.measure(&x).map(|entry| entry.1 * entry.2).fold(f64::INFINITY, f64::min).sqrt();
        let binding = self.measure(&x).filter(|entry| entry.1 <= objective * (1.0 + NEAREST_SHARE));
        let nearest = binding.map(|(k, value, weight)| (k, (value * weight).sqrt())).collect();
        let lightest = self.obstacles.iter().map(|own| own.1).reduce(f64::min).unwrap_or(1.0);
        // A distance is a sum of `n` squares, and changes by no more than the place moves.
        let tolerance = hull::tolerance(&self.extent, self.hull.is_some());
        let error = tolerance / lightest.sqrt()
            + (self.problem.dimension + 2) as f64 * f64::EPSILON * objective.sqrt();
        let explained = objective - (objective.sqrt() - error).max(0.0).powi(2);
        let size = if objective > 0.0 { objective } else { 1.0 };
        Solution::new(x, objective, radius, nearest, self.run).with_bound(
            bound,
            explained,
            size,
            self.settings.gap,
            self.n_nodes,
        )
    }
}
