//! Stopping, storing, sharing out and resuming a proof.

mod common;

use common::{advance, at_once, bytes, stored};
use ndarray::array;
use pcmp_global::{Checkpoint, CheckpointError, Settings};
use pcmp_model::{Control, Domain, Piece, Problem, SolveError, Status};
use pcmp_testkit::{Family, assert_close};
use std::time::Duration;

#[test]
fn a_search_in_stored_steps_reaches_the_optimum_under_valid_bounds() {
    for (seed, spec) in Family::samples(80, 5) {
        let n = spec.lower.len();
        let far = spec.moved(&vec![3e6; n].into(), &vec![100.0; n].into(), 1.0);
        for spec in [spec, far] {
            let problem = spec.problem();
            let (optimum, mut search) = (spec.judge(&at_once(&problem)), Checkpoint::new(&problem));
            while !search.boxes().is_empty() {
                let bound = advance(&mut search, &problem, 3).bound();
                assert!(bound.is_none_or(|bound| bound >= optimum - 1e-9), "seed {seed}");
                search = stored(&search);
            }
            let solution = advance(&mut search, &problem, 1);
            assert_eq!(solution.status(), Status::Optimal, "seed {seed}");
            assert_close(spec.judge(&solution), optimum, 1e-6);
        }
    }
}

#[test]
fn parts_claim_nothing_alone_and_prove_the_optimum_together() {
    for seed in 0..10 {
        let spec = Family::Dispersion.generate(6, 60, seed);
        let problem = spec.problem();
        let (optimum, mut search) = (spec.judge(&at_once(&problem)), Checkpoint::new(&problem));
        advance(&mut search, &problem, 8);
        let mut parts = [search.lend(|open| open.lower()[0] < -0.5), search.lend(|_| true)];
        for part in &mut parts {
            *part = stored(part);
            let solution = advance(part, &problem, u32::MAX);
            assert!(solution.bound().unwrap() >= optimum - 1e-9 && part.boxes().is_empty());
        }
        for part in &parts {
            search.take_back(stored(part)).unwrap();
        }
        assert!(matches!(search.take_back(stored(&parts[0])), Err(CheckpointError::NotOnLoan)));
        assert!(search.boxes().is_empty());
        let solution = advance(&mut search, &problem, 1);
        assert_eq!(solution.status(), Status::Optimal);
        assert_close(spec.judge(&solution), optimum, 1e-6);
    }
}

#[test]
fn a_lost_part_is_searched_again() {
    let spec = Family::Dispersion.generate(6, 60, 1);
    let problem = spec.problem();
    let mut search = Checkpoint::new(&problem);
    advance(&mut search, &problem, 8);
    let n_boxes = search.boxes().len();
    let mut empty = search.lend(|_| false);
    let message = advance(&mut empty, &problem, 1).message().map(str::to_owned);
    assert_eq!(message.as_deref(), Some("other parts of the search are open"));
    drop(search.lend(|_| true));
    assert_eq!(stored(&search).boxes().len(), n_boxes);
    let solution = advance(&mut search, &problem, u32::MAX);
    assert_close(spec.judge(&solution), spec.judge(&at_once(&problem)), 1e-9);
}

#[test]
fn saving_does_not_change_the_search() {
    let problem = Family::Ellipsoids.generate(5, 20, 1).problem();
    let (settings, mut saves) = (Settings::default(), Vec::new());
    let solution = Checkpoint::new(&problem)
        .resume_saving(&problem, &settings, &Control::new(), Duration::ZERO, |state| {
            saves.push(state.clone());
        })
        .unwrap();
    let plain = at_once(&problem);
    assert_eq!((solution.x(), solution.nodes()), (plain.x(), plain.nodes()));
    let halfway = advance(&mut saves.swap_remove(saves.len() / 2), &problem, u32::MAX);
    assert_eq!(halfway.status(), Status::Optimal);
    assert_close(halfway.objective().unwrap(), plain.objective().unwrap(), 1e-6);
}

#[test]
fn any_damage_is_refused() {
    let problem = Family::Dispersion.generate(2, 20, 1).problem();
    let mut search = Checkpoint::new(&problem);
    advance(&mut search, &problem, 3);
    let whole = bytes(&search);
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(Checkpoint::read(&changed[..]).is_err(), "byte {at}");
        assert!(Checkpoint::read(&whole[..at]).is_err(), "cut at {at}");
    }
    let read = |parts: &[&[u8]]| Checkpoint::read(&parts.concat()[..]).unwrap_err();
    assert!(matches!(read(&[&whole, &[0]]), CheckpointError::Damaged));
    assert!(matches!(read(&[&whole[..16], &[3], &whole[17..]]), CheckpointError::Version(3)));
    assert!(matches!(read(&[b"problem = 'pcmp'\n"]), CheckpointError::NotACheckpoint));
}

#[test]
fn another_problem_or_a_narrower_gap_is_refused() {
    let [problem, other] = [1, 2].map(|seed| Family::Dispersion.generate(3, 20, seed).problem());
    let (mut search, mut settings) = (Checkpoint::new(&problem), Settings::default());
    advance(&mut search, &problem, 2);
    let outcome = search.resume(&other, &settings, &Control::new());
    assert_eq!(outcome.unwrap_err(), SolveError::ForeignCheckpoint);
    assert!(search.belongs_to(&problem.clone().with_start(array![0.0, 0.0, 0.0]).unwrap()));
    settings.gap = 1e-9;
    let outcome = search.resume(&problem, &settings, &Control::new());
    assert_eq!(outcome.unwrap_err(), SolveError::NarrowerGap { least: 1e-6 });
}

#[test]
fn a_wider_gap_ends_the_call_and_keeps_the_search() {
    let problem = Family::Dispersion.generate(6, 60, 1).problem();
    let whole = pcmp_global::solve(&problem, &Settings::default(), &Control::new()).unwrap();
    let (mut search, mut wide) = (Checkpoint::new(&problem), Settings::default());
    wide.gap = 0.3;
    advance(&mut search, &problem, 2);
    let rough = search.resume(&problem, &wide, &Control::new()).unwrap();
    assert_eq!(rough.status(), Status::Optimal);
    assert!(!search.boxes().is_empty() && rough.bound() >= whole.objective());

    let fine = search.resume(&problem, &Settings::default(), &Control::new()).unwrap();
    assert_eq!(fine.status(), Status::Optimal);
    assert!((fine.bound().unwrap() / whole.objective().unwrap() - 1.0).abs() <= 2e-6);
}

/// The unit square's corners, on the part of its inscribed disc where x <= 0.375.
fn corners() -> Problem {
    let corner = |x, y| Piece::squared_distance(array![x, y], 1.0, 0.0).unwrap();
    let last =
        Piece::quadratic(array![[2.0, 0.0], [0.0, 2.0]].view(), array![-2.0, -2.0].view(), 2.0);
    let mut domain = Domain::boxed(array![0.0, 0.0], array![0.375, 1.0]).unwrap();
    domain.add_row(array![1.0, 1.0].view(), f64::NEG_INFINITY, 1.25).unwrap();
    domain.add_convex(Piece::squared_distance(array![0.5, 0.5], 1.0, -0.25).unwrap()).unwrap();
    let pieces = vec![corner(0.0, 0.0), corner(0.0, 1.0), corner(1.0, 0.0), last.unwrap()];
    Problem::new(pieces, domain).unwrap()
}

#[test]
fn a_file_of_format_1_resumes() {
    let mut search = Checkpoint::read(&include_bytes!("format-1.checkpoint")[..]).unwrap();
    assert!(!search.boxes().is_empty());
    let solution = advance(&mut search, &corners(), u32::MAX);
    assert_eq!(solution.status(), Status::Optimal);
    assert_close(solution.objective().unwrap(), 0.375 * 0.375 + 0.25, 1e-9);
}
