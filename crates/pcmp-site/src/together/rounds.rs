//! The search for a layout and the proof of its bound, side by side in rounds of growing work.

use super::goal::{Effort, Goal, Spread};
use super::hopping::{Hopping, Moves, improve, radius_of};
use super::proof::{Proof, Verdict};
use crate::ground::{Ground, Patches};
use pcmp_model::Run;

/// The work of the first round for each place, and the most that a round gets. Each gets twice that of the one before.
const FIRST_WORK: u64 = 10_000;
const MAX_ROUND_WORK: u64 = 20_000_000;

/// Without a time limit, the search ends after rounds of this much work: about ten seconds on two cores.
const TOTAL_WORK: u64 = 1_000_000_000;

/// Beyond this many places a proof is unlikely, and its share of the work falls.
const FEW_PLACES: u64 = 20;

/// The tiles are laid anew if the level has grown by this factor.
const STALE: f64 = 1.01;

/// The share of the allowed gap that the level uses. The objective is the radius squared.
const GAP_SHARE: f64 = 0.45;

/// The level is at least this many tolerances above the best radius.
pub(super) const BLUR: f64 = 32.0;

pub(super) struct Outcome {
    pub(super) best: Option<Spread>,
    /// No layout has a greater radius. It is minus infinity if there is none at all.
    pub(super) bound: f64,
    pub(super) n_nodes: u64,
    pub(super) is_out_of_work: bool,
}

/// What is known, and what the two halves of the search work with.
pub(super) struct Rounds<'a, P: Patches> {
    pub(super) patches: &'a P,
    pub(super) moves: &'a dyn Moves,
    pub(super) ground: &'a dyn Ground,
    pub(super) goal: Goal,
    pub(super) gap: f64,
    pub(super) run: &'a Run<'a>,
}

/// The half that proves.
struct Prover<'a, P: Patches> {
    rounds: &'a Rounds<'a, P>,
    /// The proof under way, and the level that its tiles were laid for.
    proof: Option<(Proof<'a, P>, f64)>,
    effort: Effort<'a>,
    bound: f64,
    n_nodes: u64,
    /// The share of the radius by which the level lies above it. It grows if rounding defeats a proof.
    excess: f64,
    /// The share of the way from the bound to the best radius at which a quick proof is tried.
    stride: f64,
}

impl<'a, P: Patches> Rounds<'a, P> {
    /// Improves on the `best` layout and the `bound`. `report` is told both after each round.
    pub(super) fn run(
        &'a self,
        mut best: Option<Spread>,
        bound: f64,
        report: impl Fn(f64, f64, u64),
    ) -> Outcome {
        let count = self.goal.count as u64;
        let mut hopping = Hopping::new(self.moves, self.goal.count, Effort::new(self.run, 0));
        let effort = Effort::new(self.run, 0);
        let mut prover = Prover {
            rounds: self,
            proof: None,
            effort,
            bound,
            n_nodes: 0,
            excess: GAP_SHARE * self.gap,
            stride: 0.5,
        };
        let (mut work, mut total) = ((FIRST_WORK * count).min(MAX_ROUND_WORK), 0);
        best = hopping.advance(best, prover.enough(), work);
        while !prover.is_done(&best)
            && self.run.interruption().is_none()
            && (total < TOTAL_WORK || self.run.has_time_limit())
        {
            let share = (work * FEW_PLACES / count.max(FEW_PLACES)).max(work / 8);
            let (enough, known) = (prover.enough(), best.clone());
            let (found, suggested) = rayon::join(
                || hopping.advance(known.clone(), enough, work),
                || prover.advance(known.clone(), share),
            );
            best = found;
            improve(&mut best, suggested);
            report(radius_of(&best), prover.bound, prover.n_nodes);
            (work, total) = ((2 * work).min(MAX_ROUND_WORK), total + work);
        }
        let is_out_of_work = !prover.is_done(&best) && self.run.interruption().is_none();
        Outcome { best, bound: prover.bound, n_nodes: prover.n_nodes, is_out_of_work }
    }
}

impl<P: Patches> Prover<'_, P> {
    /// The level at which a proof shows the `best` layout to be optimal or, without one, that there is none.
    fn level(&self, best: &Option<Spread>) -> f64 {
        best.as_ref().map_or(0.0, |best| {
            best.radius + (self.excess * best.radius).max(BLUR * self.rounds.goal.metric.tolerance)
        })
    }

    /// A radius that the bound shows to be optimal.
    fn enough(&self) -> f64 {
        self.bound / (1.0 + 0.5 * self.excess)
    }

    fn is_done(&self, best: &Option<Spread>) -> bool {
        self.bound < 0.0 || (best.is_some() && self.bound <= self.level(best))
    }

    /// Goes on for this much `work`, and returns the best layout that it then knows.
    fn advance(&mut self, mut best: Option<Spread>, work: u64) -> Option<Spread> {
        let Rounds { patches, moves, ground, goal, .. } = *self.rounds;
        self.effort.allowed = self.effort.spent + work;
        while !self.is_done(&best) {
            let level = self.level(&best);
            // Without a spacing, there is a layout as soon as there is one place.
            let count = if best.is_none() && goal.spacing.is_none() { 1 } else { goal.count };
            let (n_copies, goal) = (goal.count / count, Goal { count, ..goal });
            let under_way = self.proof.take().filter(|own| level <= STALE * own.1);
            self.proof = under_way.or_else(|| {
                Some((Proof::new(patches, ground, goal, level, &mut self.effort)?, level))
            });
            let Some((proof, _)) = &mut self.proof else { break };
            proof.level = level;
            let verdict = proof.advance(&mut self.effort);
            self.n_nodes += std::mem::take(&mut proof.n_nodes);
            match verdict {
                Verdict::Open => break,
                Verdict::Refuted => {
                    self.bound = if best.is_some() { level } else { f64::NEG_INFINITY }
                }
                Verdict::Suggests(points) => {
                    let found = moves.finish(
                        points.repeat(n_copies),
                        level,
                        radius_of(&best),
                        &mut self.effort,
                    );
                    improve(&mut best, found);
                }
                Verdict::Stuck => {
                    self.proof = None;
                    self.excess = 16.0
                        * self
                            .excess
                            .max(level / radius_of(&best).max(level / 2.0) - 1.0)
                            .min(1.0 / 16.0);
                    break;
                }
            }
        }
        if !self.is_done(&best) {
            self.lower_bound(radius_of(&best).max(0.0), work / 4);
        }
        best
    }

    /// Tries quick proofs between the bound and the best `radius`, so that a search that does not finish has a good bound.
    fn lower_bound(&mut self, radius: f64, work: u64) {
        let Rounds { patches, ground, goal, run, .. } = *self.rounds;
        let mut effort = Effort::new(run, work);
        while !effort.is_over() {
            let level = self.bound - self.stride * (self.bound - radius);
            let proof = Proof::new(patches, ground, goal, level, &mut effort);
            let is_refuted = proof.is_some_and(|mut proof| {
                let verdict = std::iter::repeat_with(|| proof.advance(&mut effort))
                    .find(|own| !matches!(own, Verdict::Suggests(_)));
                matches!(verdict, Some(Verdict::Refuted))
            });
            if !is_refuted {
                self.stride = (0.7 * self.stride).max(0.02);
                return;
            }
            (self.bound, self.stride) =
                (level.max(radius + BLUR * goal.metric.tolerance), (1.4 * self.stride).min(0.5));
            effort.spent += 1_000;
        }
    }
}
