//! The flags that the commands share.

use crate::files::Files;
use clap::Args;
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

/// The flags of every command that runs a solver.
#[derive(Debug, Default, Args)]
pub(crate) struct Common {
    /// The encoding of files without a byte-order mark, such as windows-1252 [default: UTF-8]
    #[arg(long, value_name = "NAME")]
    pub(crate) encoding: Option<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub(crate) json: bool,
    /// Stop after this many seconds, and report the best point and bound so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub(crate) time_limit: Option<Duration>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Stop once the relative gap between the objective and its bound is at most this value
    #[arg(long, value_name = "G", default_value = "1e-6", value_parser = fraction, allow_negative_numbers = true)]
    pub(crate) gap: f64,
    /// The memory, in megabytes, for the open nodes of a PCMP's branch and bound
    #[arg(long, value_name = "MB", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..))]
    memory_limit: u32,
}

impl Common {
    /// The files of a command with these `inputs`.
    pub(crate) fn files<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Files {
        Files::reading(inputs).printing("--json", self.json)
    }

    /// Says how the command ends if it is stopped before its input is read.
    pub(crate) fn end_unread_as(&self, status: &'static str, exit_code: u8) {
        let prints_json = self.json;
        crate::deadline::end_unread_by(move |stop, message| {
            let _ = if prints_json {
                let result = json!({
                    "status": status, "message": message, "stop": stop.name(), "seconds": 0.0,
                    "x": null, "objective": null, "bound": null, "gap": null, "residual": null,
                });
                writeln!(std::io::stdout(), "{result}")
            } else {
                writeln!(std::io::stderr(), "{status}: {message}")
            };
            exit_code
        });
    }

    pub(crate) fn proof(&self) -> pcmp_global::Settings {
        let mut settings = pcmp_global::Settings::default();
        settings.gap = self.gap;
        settings.memory_limit = (self.memory_limit as usize).saturating_mul(1_000_000);
        settings
    }
}

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds, at least 0".into()),
    }
}

pub(crate) fn fraction(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (0.0..1.0).contains(value));
    value.ok_or_else(|| "expected a number that is at least 0 and below 1".into())
}
