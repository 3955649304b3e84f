//! `pcmp convert`.

use crate::files::Files;
use crate::reading::Reading;
use crate::runtime;
use anyhow::{Result, bail};
use clap::Args;
use pcmp_io::{OutputFile, ProblemFile};
use std::path::{Path, PathBuf};

#[derive(Debug, Args)]
pub(crate) struct Convert {
    /// A PCMP as a TOML, JSON, LP, MPS or .nl file, or `-` for standard input
    file: PathBuf,
    /// The LP file to write [default: standard output]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub(crate) fn run(arguments: &Convert) -> Result<u8> {
    let mut files = Files::reading([&arguments.file]);
    let path = arguments.output.as_deref().unwrap_or(Path::new("-"));
    let output = files.add("the output", OutputFile::of_format(path, "an LP file", &["lp"])?)?;
    let source = runtime::read_source(Some(&arguments.file), &Default::default())?;
    let ProblemFile::Pcmp(file) = ProblemFile::parse_with(&source, &arguments.reading.options())?
    else {
        bail!("only a PCMP can be written as an LP file")
    };
    file.warnings().iter().for_each(|warning| runtime::warn(warning));
    let text = file.to_lp()?;
    output.write(|file| file.write_all(text.as_bytes()))?;
    Ok(0)
}
