//! One task of the parallel search: depth first from the top of a stack of boxes.

use super::search::{Findings, Open, Search};
use pcmp_model::Run;
use rayon::{ScopeFifo, Yield};
use std::sync::mpsc::{Receiver, sync_channel};

pub(crate) struct Dive<S: Search> {
    /// The boxes still open.
    pub(crate) stack: Vec<S::Node>,
    pub(crate) found: Findings<S::Best>,
    pub(crate) work: u64,
}

impl<S: Search> Dive<S> {
    pub(crate) fn new(stack: Vec<S::Node>, best: S::Best) -> Self {
        Self { stack, found: Findings::new(best), work: 0 }
    }

    /// Queues the dive, to go on until its work reaches `budget`.
    pub(crate) fn spawn<'a>(
        mut self,
        scope: &ScopeFifo<'a>,
        model: &'a S,
        run: &'a Run,
        budget: u64,
        mut climb: bool,
    ) -> Receiver<Self> {
        let (sender, receiver) = sync_channel(1);
        scope.spawn_fifo(move |_| {
            let mut worker = model.worker(run);
            let mut is_first = true;
            while (std::mem::take(&mut is_first) || S::work(&worker) < budget)
                && run.interruption().is_none()
            {
                let Some(node) = self.stack.pop() else { break };
                if node.bound() > model.cutoff(&self.found.best) {
                    let climb = std::mem::take(&mut climb);
                    S::examine(&mut worker, node, climb, &mut self.found, &mut self.stack);
                }
            }
            // Nobody listens once another task has panicked.
            let _ = sender.send(Self { work: S::work(&worker), ..self });
        });
        receiver
    }

    /// Runs queued tasks until this one has ended. `None` if it panicked, which its scope passes on.
    pub(crate) fn wait(task: Receiver<Self>) -> Option<Self> {
        loop {
            match task.try_recv() {
                Ok(dive) => return Some(dive),
                Err(_) if rayon::yield_now() == Some(Yield::Executed) => {}
                Err(_) => return task.recv().ok(),
            }
        }
    }
}
