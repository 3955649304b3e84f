//! What the user sees of a solve: its progress, its result and its picture.

use crate::common::Common;
use crate::files::Files;
use crate::progress::ProgressLine;
use crate::runtime;
use anyhow::Result;
use pcmp_io::OutputFile;
use pcmp_model::{Control, Progress};
use pcmp_run::{Answer, Settings};
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;

pub(crate) struct Presenter<'a> {
    common: &'a Common,
    is_logging: bool,
    plot: Option<OutputFile>,
    prices: Option<OutputFile>,
    /// Whether a table or the picture goes to standard output, and so the summary to standard error.
    is_output_taken: bool,
}

impl<'a> Presenter<'a> {
    /// The `plot` is the last of the command's `files`.
    pub(crate) fn new(
        common: &'a Common,
        mut files: Files,
        plot: Option<&Path>,
        is_logging: bool,
    ) -> Result<Self> {
        let picture =
            |path: &Path| files.add("--plot", OutputFile::of_format(path, "SVG", &["svg"])?);
        let plot = plot.map(picture).transpose()?;
        Ok(Self { common, is_logging, plot, prices: None, is_output_taken: files.is_printing() })
    }

    pub(crate) fn with_prices(self, prices: Option<OutputFile>) -> Self {
        Self { prices, ..self }
    }

    /// The settings that all commands share.
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.proof = self.common.proof();
        settings.records = self.plot.is_some();
        settings
    }

    /// Runs `solve` within the limits, with a progress line on a terminal.
    pub(crate) fn watch(
        &self,
        is_negated: bool,
        solve: impl FnOnce(&Control) -> Result<Answer, pcmp_run::Error>,
    ) -> Result<Answer> {
        let control = runtime::start(self.common)?;
        let Some(line) = ProgressLine::new(is_negated).filter(|_| !self.is_logging) else {
            return Ok(solve(&control)?);
        };
        let callback = |now: &Progress| {
            line.show(now);
            ControlFlow::Continue(())
        };
        Ok(solve(&control.on_progress(&callback))?)
    }

    /// Prints `text`, or else the answer as the flags say, and writes the picture.
    pub(crate) fn show(&self, answer: &Answer, text: Option<&str>) -> Result<()> {
        let printed = match text.or(self.common.json.then(|| answer.json())) {
            Some(text) => runtime::print(text),
            None if self.is_output_taken => {
                let _ = writeln!(std::io::stderr(), "{answer}");
                Ok(())
            }
            None => runtime::print(&answer.to_string()),
        };
        answer.warnings().iter().for_each(|warning| runtime::warn(warning));
        // An output that fails must not lose the picture.
        self.write_files(answer).and(printed)
    }

    /// Writes the prices and the picture, if they are asked for.
    pub(crate) fn write_files(&self, answer: &Answer) -> Result<()> {
        let written = match (&self.prices, answer.csv()) {
            (Some(output), Some(table)) => output.write(|file| file.write_all(table.as_bytes())),
            (Some(_), None) => {
                runtime::warn("no table of prices was written");
                Ok(())
            }
            (None, _) => Ok(()),
        };
        self.draw(answer).and(written.map_err(Into::into))
    }

    fn draw(&self, answer: &Answer) -> Result<()> {
        let Some(plot) = &self.plot else { return Ok(()) };
        match answer.to_svg() {
            Some(svg) => plot.write(|file| file.write_all(svg.as_bytes()))?,
            None => runtime::warn(
                "there is no point, or no view of the domain, so no picture was written",
            ),
        }
        Ok(())
    }
}
