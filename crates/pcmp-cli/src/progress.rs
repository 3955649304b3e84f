//! The progress line on a terminal.

use pcmp_io::results::Rounded;
use pcmp_model::Progress;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const MILLISECONDS_PER_UPDATE: u128 = 200;
const CLEAR_LINE: &str = "\r\x1b[K";

/// One line of standard error that is rewritten as the search goes, and erased when dropped.
pub(crate) struct ProgressLine {
    /// -1 where the file's objective is the negative of the solver's.
    sign: f64,
    shown_tick: AtomicU64,
}

impl ProgressLine {
    /// `None` unless standard error is a terminal.
    pub(crate) fn new(is_negated: bool) -> Option<Self> {
        let sign = if is_negated { -1.0 } else { 1.0 };
        std::io::stderr().is_terminal().then(|| Self { sign, shown_tick: AtomicU64::new(0) })
    }

    pub(crate) fn show(&self, progress: &Progress) {
        let tick = (progress.elapsed.as_millis() / MILLISECONDS_PER_UPDATE) as u64;
        if self.shown_tick.swap(tick, Relaxed) != tick {
            let _ = write!(std::io::stderr(), "{CLEAR_LINE}{}", self.text(progress));
        }
    }

    fn text(&self, progress: &Progress) -> String {
        let seconds = progress.elapsed.as_secs_f64();
        if let Some(residual) = progress.residual {
            return format!("residual {residual:.1e}  {seconds:.1} s");
        }
        if let (Some(gap), None) = (progress.gap, progress.best) {
            return format!("gap {gap:.1e}  {seconds:.1} s");
        }
        let value = |value: Option<f64>| {
            value.map_or("-".into(), |v| Rounded::new(self.sign * v, 8).to_string())
        };
        let gap = progress.gap.map_or("-".into(), |gap| format!("{gap:.1e}"));
        let best = value(progress.best);
        let bound = value(progress.bound);
        format!("best {best}  bound {bound}  gap {gap}  {seconds:.1} s")
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if self.shown_tick.load(Relaxed) > 0 {
            let _ = write!(std::io::stderr(), "{CLEAR_LINE}");
        }
    }
}
