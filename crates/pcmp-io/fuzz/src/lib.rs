//! What the targets share.

use pcmp_io::{ProblemFile, Source, to_lp};

/// Reads a problem file to the end. Errors are fine; a panic or a hang is a finding.
pub fn read_problem(name: &str, bytes: &[u8]) {
    let Ok(source) = Source::from_bytes(name, bytes) else {
        return;
    };
    match ProblemFile::parse(&source) {
        Ok(ProblemFile::Pcmp(file)) => drop(file.problem().map(|problem| to_lp(&file, &problem))),
        Ok(ProblemFile::Vi(file)) => drop(file.problem()),
        Ok(ProblemFile::Mpec(file)) => drop(file.problem()),
        Err(error) => drop(error.to_string()),
    }
}
