//! The binary, as users run it.

mod ampl;
mod bilevel;
mod cases;
mod checkpoint;
mod equilibria;
mod evidence;
mod games;
mod markets;
mod outputs;
mod places;
mod plans;
mod report;
mod roads;
mod solve;
mod units;

use serde_json::Value;
use std::io::Write;
use std::process::{Child, Command, Stdio};

struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("{}\n{}", self.stdout, self.stderr))
    }

    fn number(&self, key: &str) -> f64 {
        self.json()[key].as_f64().unwrap_or_else(|| panic!("no {key} in {}", self.stdout))
    }
}

/// Starts `pcmp` among the shipped examples, with `input` on standard input.
fn spawn(arguments: &str, input: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pcmp"));
    command
        .args(arguments.split_whitespace())
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/examples"));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A usage error ends the process before it reads.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child
}

fn pcmp(arguments: &str, input: &str) -> Outcome {
    Outcome::of(spawn(arguments, input))
}
