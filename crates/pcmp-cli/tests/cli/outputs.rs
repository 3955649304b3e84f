//! No command loses a file, and streams are streams.

#![cfg(unix)]

use std::process::{Command, Stdio};

const ASSIGN: &str = "pcmp assign town/links.csv town/trips.csv";

/// Runs the shell `script` in a copy of the shipped examples, and requires it to succeed.
#[track_caller]
fn holds(script: &str) {
    let folder = tempfile::tempdir().unwrap();
    let script =
        format!("cp -R \"$EXAMPLES\"/. . && pcmp() {{ \"$BINARY\" \"$@\"; }} && {{ {script}; }}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(&folder).stdin(Stdio::null());
    shell.env("EXAMPLES", concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/examples"));
    let output = shell.env("BINARY", env!("CARGO_BIN_EXE_pcmp")).output().unwrap();
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
}

#[track_caller]
fn is_refused(command: &str, kept: &str, words: &str) {
    holds(&format!(
        "cp {kept} before; {command} 2>log; [ $? = 2 ] && cmp {kept} before && grep '{words}' log"
    ));
}

#[test]
fn no_output_replaces_an_input_under_any_spelling() {
    is_refused(
        "ln -s depot.toml a.svg; pcmp solve depot.toml --plot town/../a.svg",
        "depot.toml",
        "an input",
    );
    is_refused("pcmp convert plants.lp ./plants.lp", "plants.lp", "an input");
    is_refused("pcmp convert - plants.lp <plants.lp", "plants.lp", "an input");
    is_refused(&format!("{ASSIGN} --routes town/./trips.csv"), "town/trips.csv", "an input");
    is_refused(
        "pcmp site --plot wells.csv --region county.geojson --plane --inside",
        "wells.csv",
        "is SVG",
    );
}

#[test]
fn no_output_replaces_another_or_a_read_only_file() {
    is_refused(
        "pcmp solve depot.toml --checkpoint a.svg --plot town/../a.svg",
        "depot.toml",
        "file of --checkpoint",
    );
    is_refused(
        &format!("{ASSIGN} --flows a.csv --routes town/../a.csv"),
        "depot.toml",
        "file of --flows",
    );
    is_refused(&format!("{ASSIGN} --flows - --json"), "depot.toml", "standard output");
    holds(
        "echo kept >a.svg; chmod 444 a.svg; pcmp solve depot.toml --plot a.svg; [ $? = 2 ] && grep kept a.svg",
    );
}

#[test]
fn a_stream_gets_the_table_alone_and_keeps_what_it_had() {
    holds(&format!("{ASSIGN} --flows a.csv && {ASSIGN} --flows - | cmp - a.csv && [ ! -e ./- ]"));
    holds(&format!(
        "echo earlier >log; {ASSIGN} --flows /dev/stdout >>log; grep earlier log && grep from, log"
    ));
    holds(&format!(
        "echo earlier >log; {ASSIGN} --flows /dev/fd/3 3>>log; grep earlier log && grep from, log"
    ));
}

#[test]
fn standard_input_is_left_alone_unless_it_is_needed() {
    holds(
        "echo 5 5 | { pcmp site --bounds 0,0,10,10 --plane --inside | grep 'radius *5$' && grep '5 5'; }",
    );
}

#[test]
fn a_closed_log_loses_no_picture() {
    holds("pcmp solve report-4-1.toml --method report -vv --plot a.svg 2>&1 | true; [ -s a.svg ]");
}

#[test]
fn a_conversion_far_from_the_origin_keeps_the_optimum() {
    // The middle of a square with sides of 1 is farthest from its corners, at a squared distance of 1/2.
    let corners = ["5200000.1", "5200001.1"]
        .map(|x| ["5200000.1", "5200001.1"].map(|y| format!("{{center=[{x},{y}]}}")));
    let problem = format!(
        "problem='pcmp'\nvariables=['x','y']\nlower=[5200000.1,5200000.1]\nupper=[5200001.1,5200001.1]\npieces=[{}]",
        corners.concat().join(",")
    );
    let converted = crate::pcmp("convert -", &problem);
    let solved = crate::pcmp("solve - --json", &converted.stdout);
    assert!((solved.number("objective") - 0.5).abs() < 1e-6, "{}", solved.stdout);
}
