//! The process around a solve: input, output, logs, threads and Ctrl-C.

use crate::common::Common;
use crate::deadline::{self, INTERRUPTED};
use anyhow::{Context, Result, bail};
use pcmp_io::Source;
use pcmp_model::Control;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use tracing::Level;

/// What a shell reports for a process that a signal killed, less the signal's number.
const KILLED: i32 = 128;

pub(crate) fn start_logging(verbosity: u8) {
    let level = match verbosity {
        0 => Level::WARN,
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
    let clock = tracing_subscriber::fmt::time::uptime();
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_timer(clock)
        .with_writer(std::io::stderr)
        // Its complaint about a closed log would go to that log, and panic.
        .log_internal_errors(false)
        .init();
}

pub(crate) fn read_source(path: Option<&Path>, common: &Common) -> Result<Source> {
    let stdin = std::io::stdin();
    let encoding = common.encoding.as_deref();
    let source = match path {
        Some(path) if path != Path::new("-") => {
            deadline::control(common.time_limit);
            Source::open(path, encoding)?
        }
        None if stdin.is_terminal() => bail!("give a file, or `-` to type one"),
        _ => Source::read("<stdin>", stdin.lock(), encoding)?,
    };
    // The wait for a program that feeds the pipe does not count against the time limit.
    deadline::control(common.time_limit);
    Ok(source)
}

/// What is piped to standard input, if anything is.
pub(crate) fn read_piped(common: &Common) -> Result<Option<Source>> {
    if std::io::stdin().is_terminal() {
        return Ok(None);
    }
    Ok(Some(read_source(None, common)?).filter(|source| !source.is_blank()))
}

/// Starts the threads and takes over Ctrl-C and SIGTERM. Call it once the input is read, so that
/// Ctrl-C ends a wait for input as usual.
pub(crate) fn start(common: &Common) -> Result<Control<'static>> {
    // Left to itself, rayon starts no thread for a problem that is too small to need one.
    if let Some(threads) = common.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.use_current_thread().build_global().context("cannot start the threads")?;
    }
    // In this order, only the second signal finds the flag set.
    flag::register_conditional_shutdown(SIGINT, KILLED + SIGINT, INTERRUPTED.clone())
        .and_then(|_| flag::register(SIGINT, INTERRUPTED.clone()))
        // A batch system may send this to a job and to its group too, so a second one changes nothing.
        .and_then(|_| flag::register(SIGTERM, INTERRUPTED.clone()))
        .context("cannot take over Ctrl-C")?;
    Ok(deadline::control(common.time_limit))
}

pub(crate) fn print(text: &str) -> Result<()> {
    match writeln!(std::io::stdout().lock(), "{text}") {
        // A reader such as `head` has all that it wants.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write the result"),
    }
}

pub(crate) fn warn(message: &str) {
    let _ = writeln!(std::io::stderr(), "warning: {message}");
}

pub(crate) fn exit_code(is_success: bool) -> u8 {
    u8::from(!is_success)
}
