//! Keywords that are the flags of the command, read by the command's own definition of them.

use crate::input::refusal;
use clap::{Args, Command};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyTuple};

fn command<T: Args>() -> Command {
    T::augment_args(Command::new("pcmp").no_binary_name(true).disable_help_flag(true))
}

/// The options that these `keywords` give. One that is `None` is not given.
pub(crate) fn parse<T: Args>(keywords: &Bound<'_, PyDict>) -> PyResult<T> {
    let mut command = command::<T>();
    command.build();
    let mut flags: Vec<String> = Vec::new();
    for (key, value) in keywords {
        let name: String = key.extract()?;
        let long = name.replace('_', "-");
        let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(&long)) else {
            return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")));
        };
        if value.is_none() {
            continue;
        } else if !flag.get_action().takes_values() {
            flags.extend(value.is_truthy()?.then(|| format!("--{long}")));
        } else if value.is_instance_of::<PyBool>() {
            return Err(refusal(format!("{name} needs a value, not {value}")));
        } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
            value
                .try_iter()?
                .try_for_each(|item| item.map(|item| flags.push(format!("--{long}={item}"))))?;
        } else {
            flags.push(format!("--{long}={value}"));
        }
    }
    let matches = command.try_get_matches_from(flags).map_err(|error| {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        refusal(cause.split_whitespace().collect::<Vec<_>>().join(" "))
    })?;
    T::from_arg_matches(&matches).map_err(refusal)
}

/// Each keyword with its help, for a docstring.
pub(crate) fn describe<T: Args>() -> Vec<(String, String)> {
    let entry =
        |flag: &clap::Arg| Some((flag.get_long()?.replace('-', "_"), flag.get_help()?.to_string()));
    command::<T>().get_arguments().filter_map(entry).collect()
}
