//! `pcmp convert`.

use crate::runtime;
use anyhow::{Result, bail, ensure};
use clap::Args;
use pcmp_io::{OutputFile, ProblemFile};
use std::io::Write;
use std::path::PathBuf;

#[derive(Debug, Args)]
pub(crate) struct Convert {
    /// A PCMP in TOML, JSON, LP, MPS or .nl; standard input if it is `-`
    file: PathBuf,
    /// The LP file to write [default: standard output]
    output: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Convert) -> Result<u8> {
    let is_lp = |path: &PathBuf| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("lp"))
    };
    ensure!(
        arguments.output.as_ref().is_none_or(is_lp),
        "the output is an LP file, so its name ends in .lp"
    );
    let output = arguments.output.as_deref().map(OutputFile::new).transpose()?;
    let source = runtime::read_source(Some(&arguments.file), &Default::default())?;
    let ProblemFile::Pcmp(file) = ProblemFile::parse(&source)? else {
        bail!("only a PCMP can be written as an LP file")
    };
    file.warnings().iter().for_each(|warning| runtime::warn(warning));
    let text = pcmp_io::to_lp(&file, &file.problem()?);
    match output {
        Some(output) => output.write(|file| file.write_all(text.as_bytes()))?,
        None => runtime::print(text.trim_end())?,
    }
    Ok(0)
}
