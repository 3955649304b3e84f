//! The files of one command: no output may replace an input or another output.

use anyhow::{Result, bail, ensure};
use pcmp_io::OutputFile;
use std::path::{Path, PathBuf};

/// Where a command reads its standard input from, on the systems that tell.
const STANDARD_INPUT: &str = "/dev/stdin";

pub(crate) struct Files {
    /// The paths so far, each with what it is to the user.
    taken: Vec<(PathBuf, String)>,
    /// The flag that has asked for standard output, if one has.
    printer: Option<String>,
}

impl Files {
    pub(crate) fn reading<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        let inputs = inputs.into_iter().cloned().chain([STANDARD_INPUT.into()]);
        Self { taken: inputs.map(|path| (path, "an input".to_owned())).collect(), printer: None }
    }

    /// Keeps standard output for the result that `flag` asks for, if it `is_given`.
    pub(crate) fn printing(mut self, flag: &str, is_given: bool) -> Self {
        self.printer = self.printer.or(is_given.then(|| flag.to_owned()));
        self
    }

    /// Whether standard output belongs to a flag, so that a summary must go elsewhere.
    pub(crate) fn is_printing(&self) -> bool {
        self.printer.is_some()
    }

    /// Takes the `output` of this `flag`.
    pub(crate) fn add(&mut self, flag: &str, output: OutputFile) -> Result<OutputFile> {
        if let Some((path, owner)) = self.taken.iter().find(|taken| output.replaces(&taken.0)) {
            bail!(
                "{flag} would overwrite {}, which is {owner}",
                output.path().unwrap_or(path).display()
            );
        }
        if output.is_standard_output() {
            let other = self.printer.replace(flag.to_owned());
            ensure!(
                other.is_none(),
                "{flag} and {} would both write to standard output",
                other.unwrap_or_default()
            );
        }
        self.taken
            .extend(output.path().map(|path| (path.to_owned(), format!("the file of {flag}"))));
        Ok(output)
    }

    pub(crate) fn add_table(&mut self, flag: &str, path: &Path) -> Result<OutputFile> {
        self.add(flag, OutputFile::of_format(path, "CSV", &["csv", "txt"])?)
    }
}
