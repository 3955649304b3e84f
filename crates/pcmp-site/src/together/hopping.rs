//! The search for good layouts: from a start, keep each random change that leads to a layout at least as good.

use super::goal::{Effort, Spread};
use fastrand::Rng;

/// A start is given up after so many changes in a row that gain nothing, and this many more for each place.
const PATIENCE: usize = 4;
const PATIENCE_PER_PLACE: usize = 2;

/// Scores within this share of each other belong to the same layout.
pub(super) const SAME_SCORE: f64 = 1e-7;

/// A layout that may break some conditions a little.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub(super) points: Vec<f64>,
    /// No layout near it has a greater radius.
    pub(super) score: f64,
    /// Some layout near it has about this radius, or a greater one.
    pub(super) estimate: f64,
    /// What its score was found under. Only the scores under one pressure can be compared.
    pub(super) pressure: f64,
}

/// How layouts are made and changed.
pub(super) trait Moves: Sync {
    /// The `attempt`-th start, beside the `best` layout so far.
    fn start(
        &self,
        attempt: u64,
        best: Option<&Spread>,
        random: &mut Rng,
        effort: &mut Effort,
    ) -> Trial;

    fn change(&self, trial: &Trial, random: &mut Rng, effort: &mut Effort) -> Trial;

    /// The best layout near the `points`, which have about this `radius`, unless it is found not to exceed `floor`.
    fn finish(
        &self,
        points: Vec<f64>,
        radius: f64,
        floor: f64,
        effort: &mut Effort,
    ) -> Option<Spread>;
}

pub(super) struct Hopping<'a> {
    moves: &'a dyn Moves,
    patience: usize,
    random: Rng,
    n_starts: u64,
    /// The trial from which changes are made, and the number that have gained nothing.
    current: Option<(Trial, usize)>,
    pub(super) effort: Effort<'a>,
}

/// Keeps the better layout, and says whether that is the `new` one.
pub(super) fn improve(best: &mut Option<Spread>, new: Option<Spread>) -> bool {
    let is_better = radius_of(&new) > radius_of(best);
    if is_better {
        *best = new;
    }
    is_better
}

pub(super) fn radius_of(best: &Option<Spread>) -> f64 {
    best.as_ref().map_or(f64::NEG_INFINITY, |best| best.radius)
}

impl<'a> Hopping<'a> {
    pub(super) fn new(moves: &'a dyn Moves, count: usize, effort: Effort<'a>) -> Self {
        Self {
            moves,
            patience: PATIENCE + PATIENCE_PER_PLACE * count,
            random: Rng::with_seed(0),
            n_starts: 0,
            current: None,
            effort,
        }
    }

    /// Goes on for this much more `work`, or until the `best` radius is `enough`.
    pub(super) fn advance(
        &mut self,
        mut best: Option<Spread>,
        enough: f64,
        work: u64,
    ) -> Option<Spread> {
        self.effort.allowed += work;
        while !self.effort.is_over() && radius_of(&best) < enough {
            let from = self.current.take().filter(|current| current.1 < self.patience);
            let trial = match &from {
                Some((current, _)) => {
                    self.moves.change(current, &mut self.random, &mut self.effort)
                }
                None => {
                    self.n_starts += 1;
                    self.moves.start(
                        self.n_starts - 1,
                        best.as_ref(),
                        &mut self.random,
                        &mut self.effort,
                    )
                }
            };
            let margin = SAME_SCORE * trial.score.abs();
            let before = from.as_ref().map_or(f64::NEG_INFINITY, |from| from.0.score);
            let (is_gain, floor) = (trial.score > before + margin, radius_of(&best));
            if (is_gain && trial.score > floor)
                || (trial.estimate > floor + margin && trial.score < before - margin)
            {
                improve(
                    &mut best,
                    self.moves.finish(trial.points.clone(), trial.score, floor, &mut self.effort),
                );
            }
            self.current = Some(match from {
                Some((current, n_failures)) if !is_gain => {
                    (if trial.score >= before { trial } else { current }, n_failures + 1)
                }
                _ => (trial, 0),
            });
        }
        best
    }
}
