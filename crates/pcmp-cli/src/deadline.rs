//! The time limit, and the end of a command that is stopped before its solver has begun.
//!
//! Solvers watch their limits themselves. Reading and checking a huge file take seconds and cannot,
//! but there is no point yet to lose, so a thread beside them ends the process.

use pcmp_model::{Control, Stop};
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

/// What a command does when it is stopped without an answer, given the limit and a message. It returns the
/// exit code.
type Ending = Box<dyn Fn(Stop, &str) -> u8 + Send + Sync>;

pub(crate) fn end_unread_by(ending: impl Fn(Stop, &str) -> u8 + Send + Sync + 'static) {
    let _ = ENDING.set(Box::new(ending));
}

fn exit_unless_begun(ending: &Ending, stop: Stop) {
    // While this is held, a solver that begins just now cannot print too.
    let _stdout = std::io::stdout().lock();
    if !SOLVER_HAS_BEGUN.load(SeqCst) {
        let exit_code = ending(stop, &format!("{stop} while the input was being read"));
        std::process::exit(exit_code.into());
    }
}

/// The command's limits. The first call starts the clock.
pub(crate) fn control(time_limit: Option<Duration>) -> Control<'static> {
    *CONTROL.get_or_init(|| {
        let cancellable = Control::new().cancel_on(&INTERRUPTED);
        let deadline = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let control = deadline.map_or(cancellable, |deadline| cancellable.deadline(deadline));
        if let Some(ending) = ENDING.get() {
            // Without a thread, the limits still hold once the solver has begun.
            let _ = std::thread::Builder::new().spawn(move || watch(control, ending));
        }
        control.mark_start(&SOLVER_HAS_BEGUN)
    })
}

fn watch(control: Control, ending: &Ending) {
    let run = control.start();
    while !SOLVER_HAS_BEGUN.load(SeqCst) {
        std::thread::sleep(WATCH_PERIOD);
        if let Some(stop) = run.interruption() {
            std::thread::sleep(GRACE);
            return exit_unless_begun(ending, stop);
        }
    }
}
