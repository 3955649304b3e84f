//! One call of the search.

use super::Checkpoint;
use crate::Settings;
use pcmp_model::{Problem, Run};
use std::time::Duration;

/// One call's problem and limits.
pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) settings: &'a Settings,
    pub(crate) run: &'a Run<'a>,
    pub(crate) keeper: Option<Keeper<'a>>,
    /// Whether the checkpoint is wanted afterwards.
    pub(crate) is_kept: bool,
}

/// Hands out the state at intervals.
pub(crate) struct Keeper<'a> {
    pub(super) interval: Duration,
    pub(super) saved_at: Duration,
    pub(super) save: &'a mut dyn FnMut(&Checkpoint),
}

impl Job<'_> {
    /// If a save is due, lets `record` fill in the tree's state, and hands that out.
    pub(super) fn save_if_due(
        &mut self,
        state: &mut Checkpoint,
        record: impl FnOnce(&mut Checkpoint),
    ) {
        let is_due = |keeper: &&mut Keeper| self.run.elapsed() - keeper.saved_at >= keeper.interval;
        if let Some(keeper) = self.keeper.as_mut().filter(is_due) {
            record(state);
            (keeper.save)(state);
            state.boxes = Vec::new();
            keeper.saved_at = self.run.elapsed();
        }
    }
}
