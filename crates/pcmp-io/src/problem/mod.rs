//! What all kinds of problem file have in common.

mod domain;
mod formulas;
mod mpec;
mod operator;
mod pcmp;
mod vi;

pub use mpec::MpecFile;
pub use pcmp::PcmpFile;
pub use vi::ViFile;

use crate::lp_mps::{Model, lp, mps};
use crate::source::{Error, Fault, Source};
use crate::syntax::value::Value;
use crate::syntax::{self, fields::Fields};
use pcmp_model::SolveError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    /// TOML or JSON.
    Keys,
    Lp,
    Mps,
}

impl Format {
    fn of_name(source: &Source) -> Option<Self> {
        let formats = [
            ("toml", Self::Keys),
            ("json", Self::Keys),
            ("lp", Self::Lp),
            ("mps", Self::Mps),
            ("qps", Self::Mps),
        ];
        formats.into_iter().find(|format| source.has_extension(format.0)).map(|format| format.1)
    }

    fn of_beginning(text: &str) -> Self {
        let mut lines = text.lines().map(str::trim);
        let first = lines.find(|line| !line.is_empty() && !line.starts_with(['\\', '*']));
        let mut words = first.unwrap_or_default().split_whitespace();
        let word = words.next().unwrap_or_default().to_lowercase();
        match word.as_str() {
            // `name` and `maximize` are keys of TOML too.
            _ if words.next().is_some_and(|second| second.starts_with('=')) => Self::Keys,
            "name" | "rows" | "objsense" => Self::Mps,
            _ if lp::sense(&word).is_some() => Self::Lp,
            _ => Self::Keys,
        }
    }
}

/// A well-formed problem file, by the kind that its key `problem` names.
#[derive(Debug)]
#[non_exhaustive]
pub enum ProblemFile<'a> {
    /// Piecewise convex maximization.
    Pcmp(PcmpFile<'a>),
    /// A variational inequality.
    Vi(ViFile<'a>),
    /// A program with equilibrium constraints.
    Mpec(Box<MpecFile<'a>>),
}

impl<'a> ProblemFile<'a> {
    /// Whether `source` is meant as a problem file, rather than as places.
    pub fn recognizes(source: &Source) -> bool {
        let is_named =
            ["toml", "lp", "mps"].iter().any(|extension| source.has_extension(extension));
        // Parsing a large map twice would be slow.
        let may_be = source.text().contains("problem");
        is_named
            || may_be
                && syntax::parse(source).is_ok_and(|root| {
                    root.entries()
                        .is_ok_and(|entries| entries.iter().any(|entry| entry.key == "problem"))
                })
    }

    /// Parses TOML, JSON, LP or MPS, as the file's extension says. Without one, or if the file is
    /// not what that says, its beginning decides.
    pub fn parse(source: &'a Source) -> Result<Self, Error> {
        if let Some(binary) = source.binary() {
            let kind = binary.kind();
            return Err(source.error(format!(
                "this is {kind}, which holds places for `pcmp site`, not a problem"
            )));
        }
        let evident = Format::of_beginning(source.text());
        let named = Format::of_name(source).unwrap_or(evident);
        let outcome = Self::parse_as(named, source).or_else(|fault| match evident == named {
            true => Err(fault),
            false => Self::parse_as(evident, source).map_err(|_| fault),
        });
        outcome.map_err(|fault| source.locate(fault))
    }

    fn parse_as(format: Format, source: &'a Source) -> Result<Self, Fault> {
        let model = match format {
            Format::Keys => return Self::read(source, &syntax::parse(source)?),
            Format::Lp => lp::parse(source.text())?,
            Format::Mps => mps::parse(source.text())?,
        };
        PcmpFile::from_model(source, model).map(Self::Pcmp)
    }

    /// Whether the file's objective is the negative of the one that its solver is given.
    pub fn is_negated(&self) -> bool {
        match self {
            Self::Pcmp(file) => file.is_minimization(),
            Self::Vi(_) => false,
            Self::Mpec(file) => file.is_maximization(),
        }
    }

    fn read(source: &'a Source, root: &Value) -> Result<Self, Fault> {
        const KINDS: &str = "\"pcmp\", \"vi\" or \"mpec\"";
        let entries = root.entries()?;
        let Some(kind) = entries.iter().find(|entry| entry.key == "problem") else {
            return Err(
                match entries
                    .iter()
                    .find(|entry| pcmp_expr::nearest(&entry.key, ["problem"]).is_some())
                {
                    Some(entry) => Fault::new(
                        entry.offset,
                        format!("unknown key `{}`; did you mean `problem`?", entry.key),
                    ),
                    None => root.fault(format!("the key `problem` is missing; it is {KINDS}")),
                },
            );
        };
        match kind.value.text()?.trim().to_lowercase().as_str() {
            "pcmp" => PcmpFile::read(source, root).map(Self::Pcmp),
            "vi" => ViFile::read(source, root).map(Self::Vi),
            "mpec" => MpecFile::read(source, root).map(|file| Self::Mpec(Box::new(file))),
            _ => Err(kind.value.fault(format!("unknown kind of problem; expected {KINDS}"))),
        }
    }
}

/// The names that a file gives to its problem and its variables.
#[derive(Debug)]
pub struct Names<'a> {
    pub(crate) source: &'a Source,
    problem: Option<String>,
    variables: Vec<String>,
    offsets: Vec<usize>,
}

impl<'a> Names<'a> {
    /// From the keys `name` and `variables`, which has 1 to `limit` names.
    pub(crate) fn read(source: &'a Source, fields: &Fields, limit: usize) -> Result<Self, Fault> {
        let problem = fields.optional("name", Value::text)?.map(str::to_owned);
        let mut names = Self { source, problem, variables: Vec::new(), offsets: Vec::new() };
        names.add_variables(fields, limit)?;
        Ok(names)
    }

    pub(crate) fn of_model(source: &'a Source, model: &Model) -> Self {
        let (variables, offsets) =
            model.variables.iter().map(|variable| (variable.name.clone(), variable.offset)).unzip();
        Self { source, problem: None, variables, offsets }
    }

    pub(crate) fn add_variables(&mut self, fields: &Fields, limit: usize) -> Result<(), Fault> {
        fields.required("variables", |value| {
            let items = value.list()?;
            if !(1..=limit).contains(&items.len()) {
                return Err(
                    value.fault(format!("expected 1 to {limit} names, found {}", items.len()))
                );
            }
            for item in items {
                self.variables.push(item.text()?.trim().to_owned());
                self.offsets.push(item.offset);
            }
            Ok(())
        })
    }

    /// The problem's `name`.
    pub fn problem(&self) -> Option<&str> {
        self.problem.as_deref()
    }

    /// The variables' names.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// A solver's error in the file's terms.
    pub fn explain(&self, error: &SolveError) -> Error {
        match *error {
            SolveError::NeedsBound { variable, side } if variable < self.variables.len() => {
                let name = &self.variables[variable];
                let message =
                    format!("the domain is unbounded: the variable `{name}` needs {side}");
                self.source.locate(Fault::new(self.offsets[variable], message))
            }
            _ => self.source.error(error),
        }
    }
}
