//! `pcmp STUB -AMPL [key=value ...]`, as Pyomo, JuMP and AMPL call a solver.

mod options;

use crate::{BAD_INPUT, deadline, runtime};
use anyhow::{Context, Result};
use options::Options;
use pcmp_io::{OutputFile, ProblemFile};
use pcmp_run::{Error, Reply};
use std::ffi::{OsStr, OsString};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

/// AMPL adds two letters to the flag to say how it wants the messages, which go to the .sol anyway.
pub(crate) fn is_flag(word: &OsStr) -> bool {
    ["-AMPL", "-AMPLln", "-AMPLls"].iter().any(|flag| word == *flag)
}

/// This much of a .nl file holds the counts that its .sol repeats.
const BEGINNING: u64 = 1 << 16;

/// Writes the .sol file. Callers take any exit code but 0 for a crash, so that is the code whenever there
/// is one.
pub(crate) fn run(arguments: &[OsString]) -> Result<u8> {
    let mut words: Vec<&OsStr> = arguments.iter().skip(1).map(OsString::as_os_str).collect();
    words.retain(|word| !is_flag(word));
    let stub = words.iter().position(|word| !word.as_encoded_bytes().starts_with(b"-"));
    let path = model_path(words.remove(stub.context("give the model: `pcmp STUB -AMPL`")?));
    let mut beginning = Vec::new();
    std::fs::File::open(&path)
        .and_then(|file| file.take(BEGINNING).read_to_end(&mut beginning))
        .with_context(|| format!("{}: cannot read it", path.display()))?;
    let output = OutputFile::new(&path.with_extension("sol"))?;

    let own_beginning = beginning.clone();
    let own_output = output.clone();
    deadline::end_unread_by(move |_, reason| {
        send(&Reply::of_stop(&own_beginning, reason), &own_output).map_or(BAD_INPUT, |()| 0)
    });
    let mut options = Options::gather(arguments.first().map(Path::new), &words);
    let reply = answer(&path, &beginning, &mut options).unwrap_or_else(|error| {
        let error = match error.downcast::<pcmp_io::Error>() {
            Ok(error) => Error::File(error),
            Err(error) => {
                error.downcast().unwrap_or_else(|other| Error::Usage(format!("{other:#}")))
            }
        };
        Reply::of_error(&beginning, &error)
    });
    send(&reply.with_warnings(&options.warnings), &output)?;
    Ok(0)
}

/// AMPL leaves out the extension, and Pyomo and JuMP do not.
fn model_path(stub: &OsStr) -> PathBuf {
    let extended = Path::new(stub).with_added_extension("nl");
    let is_whole = Path::new(stub).extension().is_some_and(|extension| extension == "nl");
    if is_whole && !extended.exists() { stub.into() } else { extended }
}

fn answer(path: &Path, beginning: &[u8], options: &mut Options) -> Result<Reply> {
    let mut flags = options.flags()?;
    runtime::start_logging(options.verbosity);
    let source = runtime::read_source(Some(path), &flags.common)?;
    let mut file = ProblemFile::parse_nl(&source, &flags.reading.options())?;
    if matches!(file, ProblemFile::Pcmp(_)) && flags.tolerance.take().is_some() {
        options.warnings.push("the tolerance is ignored, as this model has no equilibrium".into());
    }
    let presenter = flags.presenter(options.verbosity > 0)?;
    let answer = flags.solve(&mut file, &presenter)?;
    options.warnings.extend(presenter.write_files(&answer).err().map(|error| error.to_string()));
    Ok(Reply::of_answer(beginning, &answer))
}

fn send(reply: &Reply, output: &OutputFile) -> Result<()> {
    // Held throughout, so that no late deadline writes over the file.
    let mut stdout = std::io::stdout().lock();
    output.reply(|file| file.write_all(reply.to_string().as_bytes()))?;
    // The file has the message too.
    let _ = writeln!(stdout, "{}", reply.message());
    Ok(())
}
