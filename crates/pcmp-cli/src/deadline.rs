//! The time limit, and the end of a command that is stopped before its solver has begun.
//!
//! Solvers watch their limits themselves. Reading and checking a huge file take seconds and cannot,
//! but there is no point yet to lose, so a thread beside them ends the process.

use pcmp_model::{Control, Stop};
use serde_json::json;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Once, OnceLock};
use std::time::{Duration, Instant};

/// An ordinary file is read within this, and then gets its usual result, with all keys.
const GRACE: Duration = Duration::from_millis(600);
const WATCH_PERIOD: Duration = Duration::from_millis(20);

/// So short a text has too few variables for its checks to take long, and a thread would cost a
/// tenth of its whole solve.
const QUICK_BYTES: u64 = 12_000;

/// Set by Ctrl-C and SIGTERM.
pub(crate) static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static SOLVER_HAS_BEGUN: AtomicBool = AtomicBool::new(false);
static WATCHER: Once = Once::new();
static LIMITS: OnceLock<Control<'static>> = OnceLock::new();
static ENDING: OnceLock<Ending> = OnceLock::new();

/// What a command says when it is stopped without an answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub(crate) status: &'static str,
    pub(crate) exit_code: u8,
    pub(crate) prints_json: bool,
}

impl Ending {
    pub(crate) fn choose(self) {
        let _ = ENDING.set(self);
    }

    fn exit_unless_begun(self, stop: Stop) {
        // While this is held, a solver that begins just now cannot print too.
        let mut stdout = std::io::stdout().lock();
        if SOLVER_HAS_BEGUN.load(SeqCst) {
            return;
        }
        let message = format!("{stop} while the input was being read");
        let _ = if self.prints_json {
            let result = json!({
                "status": self.status, "message": message, "stop": stop.name(), "seconds": 0.0,
                "x": null, "objective": null, "bound": null, "gap": null, "residual": null,
            });
            writeln!(stdout, "{result}")
        } else {
            writeln!(std::io::stderr(), "{}: {message}", self.status)
        };
        std::process::exit(self.exit_code.into());
    }
}

/// The command's limits. The first call starts the clock.
pub(crate) fn control(time_limit: Option<Duration>) -> Control<'static> {
    limits(time_limit).mark_start(&SOLVER_HAS_BEGUN)
}

fn limits(time_limit: Option<Duration>) -> Control<'static> {
    *LIMITS.get_or_init(|| {
        let cancellable = Control::new().cancel_on(&INTERRUPTED);
        let deadline = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        deadline.map_or(cancellable, |deadline| cancellable.deadline(deadline))
    })
}

/// Starts the clock, and watches it unless the input is known to be so few `bytes` that it is quick.
pub(crate) fn expect_input(bytes: Option<u64>, time_limit: Option<Duration>) {
    let limits = limits(time_limit);
    if let Some(&ending) = ENDING.get().filter(|_| bytes.is_none_or(|bytes| bytes > QUICK_BYTES)) {
        // Without a thread, the limits still hold once the solver has begun.
        WATCHER
            .call_once(|| drop(std::thread::Builder::new().spawn(move || watch(limits, ending))));
    }
}

fn watch(control: Control, ending: Ending) {
    let run = control.start();
    while !SOLVER_HAS_BEGUN.load(SeqCst) {
        std::thread::sleep(WATCH_PERIOD);
        if let Some(stop) = run.interruption() {
            std::thread::sleep(GRACE);
            return ending.exit_unless_begun(stop);
        }
    }
}
