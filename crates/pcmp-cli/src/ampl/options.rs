//! A caller's options, from the environment and the command line.

use crate::solve::Solve;
use anyhow::{Result, anyhow};
use clap::{Args, Command, FromArgMatches};
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;

/// The programs whose `NAME_options` are read, each overruling those before. Scripts for PATH set the
/// first two.
const PROGRAMS: [&str; 3] = ["path", "pathampl", "pcmp"];

/// PATH's keys that mean one of ours.
const FROM_PATH: [(&str, &str); 1] = [("convergence_tolerance", "tolerance")];

/// Keys that ask for what happens anyway, or that only name the solver.
const NEEDLESS: [&str; 2] = ["wantsol", "solver"];

/// The key for `-v`.
const VERBOSE: &str = "verbose";

#[derive(Debug, Default)]
pub(super) struct Options {
    /// By the keys of `pcmp solve`.
    values: BTreeMap<String, String>,
    pub(super) verbosity: u8,
    pub(super) warnings: Vec<String>,
}

impl Options {
    /// The options of the environment, and then those among the `arguments`. `program` is the path by
    /// which we were called.
    pub(super) fn gather(program: Option<&Path>, arguments: &[&OsStr]) -> Self {
        let own_name = program.and_then(Path::file_stem).and_then(OsStr::to_str);
        let variables = PROGRAMS.into_iter().chain(own_name).map(|name| format!("{name}_options"));
        let mut lists: Vec<Vec<String>> = variables
            .filter_map(std::env::var_os)
            .map(|text| words(&text.to_string_lossy()))
            .collect();
        // On the command line, a value with a blank comes without quotes.
        lists.push(arguments.iter().map(|word| word.to_string_lossy().into_owned()).collect());
        let mut options = Self::default();
        lists
            .iter()
            .flat_map(|list| settings(list))
            .for_each(|(key, value)| options.set(key, value));
        options
    }

    fn set(&mut self, given: &str, value: &str) {
        let key = given.to_lowercase().replace('-', "_");
        // JuMP passes text with its quotes, and no shell takes them off.
        let unquoted =
            ['"', '\''].iter().find_map(|&quote| value.strip_prefix(quote)?.strip_suffix(quote));
        let value = unquoted.unwrap_or(value);
        let own = FROM_PATH.iter().find(|entry| entry.0 == key).map(|entry| entry.1);
        let warning = match own {
            Some(own) if parse([(own, value)]).is_ok() => return self.set(own, value),
            Some(_) => format!("the option `{given}` is ignored, as `{value}` is out of its range"),
            None if key == VERBOSE => return self.verbosity = value.parse().unwrap_or(1),
            None if NEEDLESS.contains(&key.as_str()) => return,
            None if is_own(&key) => return drop(self.values.insert(key, value.to_owned())),
            None => format!("the option `{given}` is none of pcmp's, and is ignored"),
        };
        // Pyomo gives each option in both ways.
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The options as the flags of `pcmp solve`.
    pub(super) fn flags(&self) -> Result<Solve> {
        parse(self.values.iter().map(|(key, value)| (key.as_str(), value.as_str())))
    }
}

fn grammar() -> Command {
    Solve::augment_args(Command::new("pcmp")).no_binary_name(true)
}

/// Whether `key` is a flag of `pcmp solve` that takes a value.
fn is_own(key: &str) -> bool {
    let flag = key.replace('_', "-");
    grammar()
        .get_arguments()
        .any(|own| own.get_long() == Some(&flag) && own.get_action().takes_values())
}

fn parse<'a>(settings: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Solve> {
    let flags =
        settings.into_iter().map(|(key, value)| format!("--{}={value}", key.replace('_', "-")));
    let parsed =
        grammar().try_get_matches_from(flags).and_then(|found| Solve::from_arg_matches(&found));
    parsed.map_err(|error| {
        let text = error.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        anyhow!("an option is wrong: {}", cause.split_whitespace().collect::<Vec<_>>().join(" "))
    })
}

/// Splits at blanks outside quotes, and drops the quotes. A backslash is no escape, as paths have them.
fn words(text: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut quote = None;
    for character in text.chars() {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            (None, _) if character.is_whitespace() => words.push(String::new()),
            _ => words.last_mut().into_iter().for_each(|word| word.push(character)),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The keys and values in `words`, written as `key=value`, `key = value`, `key value` or a key alone.
fn settings(words: &[String]) -> Vec<(&str, &str)> {
    let mut settings = Vec::new();
    let mut words = words.iter().map(String::as_str).peekable();
    while let Some(word) = words.next() {
        let (key, attached) = word.split_once('=').unwrap_or((word, ""));
        let after_sign =
            (!word.contains('=')).then(|| words.next_if(|next| next.starts_with('='))).flatten();
        let value = match after_sign.map_or(attached, |next| &next[1..]) {
            "" => words.next_if(|next| !next.contains('=') && !is_own(next)).unwrap_or_default(),
            value => value,
        };
        settings.push((key, value));
    }
    settings
}
