//! What the user sees of a solve: its progress, its result and its picture.

use crate::common::Common;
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
}

impl<'a> Presenter<'a> {
    pub(crate) fn new(common: &'a Common, plot: Option<&Path>, is_logging: bool) -> Result<Self> {
        Ok(Self { common, is_logging, plot: plot.map(OutputFile::new).transpose()? })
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
        let summary = answer.to_string();
        runtime::print(text.unwrap_or(if self.common.json { answer.json() } else { &summary }))?;
        answer.warnings().iter().for_each(|warning| runtime::warn(warning));
        self.draw(answer)
    }

    /// Writes the picture, if one is asked for.
    pub(crate) fn draw(&self, answer: &Answer) -> Result<()> {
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
