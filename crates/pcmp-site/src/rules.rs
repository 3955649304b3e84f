//! A planner's rules: where places may lie, and how far apart.

use crate::problem::{check_obstacle, check_total_length};
use crate::ranges::share;
use crate::search::zones::Zone;
use crate::{Error, Obstacle, Problem, Region, Shape, Space};
use ndarray::Array1;
use pcmp_model::Control;
use rayon::prelude::*;

/// The greatest distance of a rule.
const MAX_DISTANCE: f64 = 1e60;

/// A condition on each place. Its features do not count in the radius, and their weights are ignored.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rule {
    /// No place lies in these polygons. It may lie on an edge that borders on allowed ground.
    Exclude(Vec<Obstacle>),
    /// No place is nearer to any of these features than the distance.
    KeepAway(Vec<Obstacle>, f64),
    /// Each place is at most the distance away from one of these features.
    Within(Vec<Obstacle>, f64),
}

impl Rule {
    /// Its points, lines and polygons.
    pub fn features(&self) -> &[Obstacle] {
        match self {
            Self::Exclude(features) | Self::KeepAway(features, _) | Self::Within(features, _) => {
                features
            }
        }
    }

    /// Its distance, which is zero for an exclusion.
    pub fn distance(&self) -> f64 {
        match self {
            Self::Exclude(_) => 0.0,
            Self::KeepAway(_, distance) | Self::Within(_, distance) => *distance,
        }
    }

    /// Whether it keeps places near its features, rather than away from them.
    pub fn attracts(&self) -> bool {
        matches!(self, Self::Within(..))
    }

    pub(crate) fn features_mut(&mut self) -> &mut [Obstacle] {
        match self {
            Self::Exclude(features) | Self::KeepAway(features, _) | Self::Within(features, _) => {
                features
            }
        }
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Exclude(_) => "--exclude",
            Self::KeepAway(..) => "--keep-away",
            Self::Within(..) => "--within",
        }
    }
}

impl Problem {
    /// Adds a rule. All rules must hold at once.
    pub fn with_rule(mut self, mut rule: Rule) -> Result<Self, Error> {
        let name = rule.name();
        let refusal = |cause: String| Error::Rule(format!("{name}: {cause}"));
        check_distance(rule.distance()).map_err(refusal)?;
        let needs_areas = matches!(rule, Rule::Exclude(_));
        for (k, feature) in rule.features_mut().iter_mut().enumerate() {
            feature.weight = 1.0;
            let refusal = |cause: String| refusal(format!("feature {}: {cause}", k + 1));
            check_obstacle(feature, self.space, self.dimension).map_err(refusal)?;
            if needs_areas && !matches!(feature.shape, Shape::Polygon(_)) {
                return Err(refusal(
                    "a point or a line has no inside; use --keep-away with a distance".into(),
                ));
            }
        }
        if self.space == Space::Sphere {
            check_total_length(rule.features(), &Region::Hull)
                .map_err(|error| refusal(error.to_string()))?;
        }
        self.rules.push(rule);
        Ok(self)
    }

    /// Keeps several places at least `distance` apart. The radius then counts the obstacles alone.
    pub fn with_spacing(self, distance: f64) -> Result<Self, Error> {
        check_distance(distance).map_err(|cause| Error::Rule(format!("--spacing: {cause}")))?;
        if distance == 0.0 {
            return Err(Error::Rule("--spacing: the distance must be positive".into()));
        }
        Ok(Self { spacing: Some(distance), ..self })
    }

    /// Chooses places among these points alone, each at most once. Those outside the region are not chosen.
    pub fn with_candidates(self, candidates: Vec<Array1<f64>>) -> Result<Self, Error> {
        let candidates: Vec<Obstacle> = candidates.into_iter().map(Obstacle::point).collect();
        for (k, candidate) in candidates.iter().enumerate() {
            check_obstacle(candidate, self.space, self.dimension)
                .map_err(|cause| Error::Rule(format!("--candidates: point {}: {cause}", k + 1)))?;
        }
        Ok(Self { candidates: Some(candidates), ..self })
    }

    /// The rules, in the order given.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The least distance between places, if one is required.
    pub fn spacing(&self) -> Option<f64> {
        self.spacing
    }

    /// The points among which places are chosen, if they are.
    pub fn candidates(&self) -> Option<&[Obstacle]> {
        self.candidates.as_deref()
    }

    /// Whether the rules allow each of the `points`, in two dimensions, for drawing them. The region is not considered.
    pub fn allows(&self, points: &[[f64; 2]]) -> Vec<bool> {
        if let Some(ranges) = &self.ranges {
            let shares: Vec<[f64; 2]> =
                points.iter().map(|at| [0, 1].map(|j| share(ranges, j, at[j]))).collect();
            return self.in_shares(ranges).allows(&shares);
        }
        let (zones, surface) =
            (Zone::all(self, &Control::new().start()).unwrap_or_default(), self.area().surface);
        points
            .par_iter()
            .map(|&at| zones.iter().all(|zone| zone.violation(surface.local(at)) <= 0.0))
            .collect()
    }

    /// The weight with which a place counts as an obstacle to the others: the obstacles' mean.
    pub(crate) fn weight_of_places(&self) -> f64 {
        match self.obstacles.len() {
            0 => 1.0,
            n => self.obstacles.iter().map(|obstacle| obstacle.weight).sum::<f64>() / n as f64,
        }
    }

    pub(crate) fn has_rules(&self) -> bool {
        !self.rules.is_empty() || self.spacing.is_some()
    }

    /// Whether an obstacle or the region's boundary limits the radius.
    pub(crate) fn has_obstacles(&self) -> bool {
        self.is_inside || !self.obstacles.is_empty()
    }
}

fn check_distance(distance: f64) -> Result<(), String> {
    match (0.0..=MAX_DISTANCE).contains(&distance) {
        true => Ok(()),
        false => Err(format!("the distance must be from 0 to {MAX_DISTANCE:e}, not {distance}")),
    }
}
