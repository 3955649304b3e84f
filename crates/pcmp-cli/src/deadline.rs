//! The time limit, and the end of a command that is stopped before its solver has begun.
//!
//! Solvers watch their limits themselves. Reading and checking a huge file take seconds and cannot,
//! but there is no point yet to lose, so a thread beside them ends the process.

use pcmp_model::{Control, Stop};
use serde_json::json;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

/// An ordinary file is read within this, and then gets its usual result, with all keys.
const GRACE: Duration = Duration::from_millis(600);
const WATCH_PERIOD: Duration = Duration::from_millis(20);

/// Set by Ctrl-C and SIGTERM.
pub(crate) static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static SOLVER_HAS_BEGUN: AtomicBool = AtomicBool::new(false);
static CONTROL: OnceLock<Control<'static>> = OnceLock::new();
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
    *CONTROL.get_or_init(|| {
        let cancellable = Control::new().cancel_on(&INTERRUPTED);
        let deadline = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let control = deadline.map_or(cancellable, |deadline| cancellable.deadline(deadline));
        if let Some(&ending) = ENDING.get() {
            // Without a thread, the limits still hold once the solver has begun.
            let _ = std::thread::Builder::new().spawn(move || watch(control, ending));
        }
        control.mark_start(&SOLVER_HAS_BEGUN)
    })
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
