//! `pcmp solve --checkpoint`.

use crate::solve::endless;
use crate::{pcmp, spawn};
use std::time::Duration;

#[test]
fn a_stopped_search_resumes_to_the_same_optimum() {
    let folder = tempfile::tempdir().unwrap();
    let command = format!("solve depot.toml --json --checkpoint {}/state", folder.path().display());
    assert_ne!(pcmp(&format!("{command} --time-limit 0"), "").json()["status"], "optimal");
    let (resumed, plain) = (pcmp(&command, ""), pcmp("solve depot.toml --json", ""));
    assert_eq!(resumed.json()["status"], "optimal");
    assert!((resumed.number("objective") - plain.number("objective")).abs() < 1e-9);
    let finished = pcmp(&command, "").json();
    assert_eq!(
        (&finished["status"], &finished["nodes"]),
        (&"optimal".into(), &resumed.json()["nodes"])
    );
}

#[test]
fn the_file_survives_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let command = format!("solve --json --checkpoint {}", path.display());
    let size = || std::fs::metadata(&path).map_or(0, |file| file.len());
    let mut nodes = 0.0;
    for _ in 0..4 {
        let (before, mut child) =
            (size(), spawn(&format!("{command} --checkpoint-interval 0"), &endless()));
        while size() == before {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(Duration::from_millis(10));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        // Without time, a run adds at most one box to those that the killed one saved.
        let resumed = pcmp(&format!("{command} --time-limit 0"), &endless()).number("nodes");
        assert!(resumed > nodes, "{resumed} after {nodes}");
        nodes = resumed;
    }
}

#[cfg(unix)]
#[test]
fn sigterm_saves_the_search() {
    use std::io::{BufRead, BufReader};
    let folder = tempfile::tempdir().unwrap();
    let command = format!("solve --json --checkpoint {}/state", folder.path().display());
    let mut child = spawn(&format!("{command} -v"), &endless());
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("incumbent")));
    let kill = std::process::Command::new("kill").args(["-TERM", &child.id().to_string()]).status();
    assert!(kill.unwrap().success());
    let stopped = crate::Outcome::of(child);
    assert_eq!((stopped.code, &stopped.json()["stop"]), (Some(0), &"cancelled".into()));
    let resumed = pcmp(&format!("{command} --time-limit 0"), &endless());
    assert!(resumed.number("objective") >= stopped.number("objective") - 1e-9);
}

#[test]
fn a_foreign_or_damaged_file_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let refused = |arguments: &str, cause: &str| {
        let before = std::fs::read(&path).unwrap();
        let outcome = pcmp(&format!("solve {arguments} --checkpoint {}", path.display()), "");
        assert!(outcome.code == Some(2) && outcome.stderr.contains(cause), "{}", outcome.stderr);
        assert_eq!(std::fs::read(&path).unwrap(), before);
    };
    pcmp(&format!("solve depot.toml --checkpoint {}", path.display()), "");
    refused("report-4-1.toml", "belongs to another problem");
    refused("depot.toml --gap 1e-9", "gap of 1e-6, which cannot be narrowed");
    refused("depot.toml --method local", "the method `global`");
    refused("cournot.toml", "only a PCMP's proof");
    let whole = std::fs::read(&path).unwrap();
    std::fs::write(&path, &whole[..whole.len() - 1]).unwrap();
    refused("depot.toml", "damaged");
    std::fs::write(&path, "my notes").unwrap();
    refused("depot.toml", "not a checkpoint");
}

#[test]
fn a_wider_gap_leaves_a_finished_proof_whole() {
    let folder = tempfile::tempdir().unwrap();
    let command = format!("solve depot.toml --json --checkpoint {}/state", folder.path().display());
    for flags in ["", " --gap 0.1", ""] {
        assert!(pcmp(&format!("{command}{flags}"), "").number("gap") <= 1e-6);
    }
}

#[test]
fn a_path_that_cannot_keep_the_search_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new").display().to_string();
    for (flags, cause) in
        [("/".to_owned(), "names no file"), (format!(" --plot {path}"), "would overwrite")]
    {
        let outcome = pcmp(&format!("solve depot.toml --checkpoint {path}{flags}"), "");
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}
