//! Solving at once, and in stored steps.

use pcmp_global::{Checkpoint, Settings, solve};
use pcmp_model::{Control, Problem, Progress, Solution};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU32, Ordering};

pub(crate) fn advance(search: &mut Checkpoint, problem: &Problem, rounds: u32) -> Solution {
    let count = AtomicU32::new(1);
    let stop = |_: &Progress| match count.fetch_add(1, Ordering::Relaxed) < rounds {
        true => ControlFlow::Continue(()),
        false => ControlFlow::Break(()),
    };
    search.resume(problem, &Settings::default(), &Control::new().on_progress(&stop)).unwrap()
}

pub(crate) fn bytes(search: &Checkpoint) -> Vec<u8> {
    let mut bytes = Vec::new();
    search.write(&mut bytes).unwrap();
    bytes
}

pub(crate) fn stored(search: &Checkpoint) -> Checkpoint {
    Checkpoint::read(&bytes(search)[..]).unwrap()
}

pub(crate) fn at_once(problem: &Problem) -> Solution {
    solve(problem, &Settings::default(), &Control::new()).unwrap()
}
