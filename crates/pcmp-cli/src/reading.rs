//! The flags that change how a problem's file is read.

use clap::{Args, ValueEnum};
use pcmp_io::ReadOptions;

#[derive(Debug, Args)]
pub(crate) struct Reading {
    /// Replace one of the file's definitions by this number or expression; it may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = definition)]
    set: Vec<(String, String)>,
    /// Which bounds of a .nl file's variable belong to its complementarity pair
    #[arg(long, value_enum, value_name = "WHICH", default_value_t = PairBounds::Marked)]
    pair_bounds: PairBounds,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum PairBounds {
    /// Those that the file marks; any other is a plain constraint
    Marked,
    /// All that the variable declares, as PATH reads them
    Declared,
}

impl Reading {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.definitions.clone_from(&self.set);
        options.pairs_have_declared_bounds = self.pair_bounds == PairBounds::Declared;
        options
    }
}

fn definition(text: &str) -> Result<(String, String), String> {
    let (name, value) =
        text.split_once('=').ok_or("expected a name, `=` and a value, as in tax=0.2")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}
