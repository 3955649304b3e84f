//! A file of any format, and the kind of problem that it states.

use super::mpec::MpecFile;
use super::names::Names;
use super::pcmp::PcmpFile;
use super::vi::ViFile;
use crate::lp_mps::{lp, mps};
use crate::model::{Format, Model, Range, Row};
use crate::source::{Binary, Error, Fault, Source, begins_as_nl};
use crate::syntax::value::Value;
use crate::{nl, syntax};

impl Format {
    fn of_name(source: &Source) -> Option<Self> {
        let formats = [
            ("toml", Self::Keys),
            ("json", Self::Keys),
            ("lp", Self::Lp),
            ("mps", Self::Mps),
            ("qps", Self::Mps),
            ("nl", Self::Nl),
        ];
        formats.into_iter().find(|format| source.has_extension(format.0)).map(|format| format.1)
    }

    fn of_beginning(text: &str) -> Self {
        if begins_as_nl(text.as_bytes(), b'g') {
            return Self::Nl;
        }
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
            ["toml", "lp", "mps", "nl"].iter().any(|extension| source.has_extension(extension));
        // Parsing a large map twice would be slow.
        let may_be = source.text().contains("problem");
        is_named
            || may_be
                && syntax::parse(source).is_ok_and(|root| {
                    root.entries()
                        .is_ok_and(|entries| entries.iter().any(|entry| entry.key == "problem"))
                })
    }

    /// Parses TOML, JSON, LP, MPS or .nl, as the file's extension says. Without one, or if the file is
    /// not what that says, its beginning decides.
    pub fn parse(source: &'a Source) -> Result<Self, Error> {
        if let Some(Binary::Nl(_)) = source.binary() {
            return Self::parse_nl(source);
        }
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

    /// Parses a .nl file, text or binary, and no other format.
    pub fn parse_nl(source: &'a Source) -> Result<Self, Error> {
        Self::parse_as(Format::Nl, source).map_err(|fault| source.locate(fault))
    }

    fn parse_as(format: Format, source: &'a Source) -> Result<Self, Fault> {
        let model = match format {
            Format::Keys => return Self::read(source, &syntax::parse(source)?),
            Format::Nl => nl::read(source)?,
            Format::Lp => lp::parse(source.text())?,
            Format::Mps => mps::parse(source.text())?,
        };
        let has_pairs = model.n_pairs() > 0;
        match model.has_objective() {
            true if has_pairs => {
                MpecFile::of_model(source, model).map(|file| Self::Mpec(Box::new(file)))
            }
            false if has_pairs || (format == Format::Nl && !is_polyhedron(&model)) => {
                ViFile::of_model(source, model).map(Self::Vi)
            }
            _ => Ok(Self::Pcmp(PcmpFile::of_model(source, model))),
        }
    }

    /// The names of the problem and its variables.
    pub fn names(&self) -> &Names<'a> {
        match self {
            Self::Pcmp(file) => file.names(),
            Self::Vi(file) => file.names(),
            Self::Mpec(file) => file.names(),
        }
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

/// Whether the rows are linear, and not all of them equalities.
fn is_polyhedron(model: &Model) -> bool {
    model.rows.iter().all(|row| row.body.constant().is_some())
        && !model.rows.iter().map(Row::range).all(Range::is_point)
}
