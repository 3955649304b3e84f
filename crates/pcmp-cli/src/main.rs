//! The `pcmp` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    pcmp_cli::run(std::env::args_os().collect()).into()
}
