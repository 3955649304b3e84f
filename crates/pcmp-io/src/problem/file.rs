//! A file of any format, and the kind of problem that it states.

use super::mpec::{Game, MpecFile};
use super::names::Names;
use super::options::ReadOptions;
use super::pcmp::PcmpFile;
use super::vi::ViFile;
use crate::lp_mps::{lp, mps};
use crate::model::{Format, Model, Range, Row};
use crate::source::{Binary, Error, Fault, Source, begins_as_nl};
use crate::syntax::value::Value;
use crate::{nl, syntax};
use pcmp_model::pcmp_check::Function;
use std::sync::Arc;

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
    /// A variational inequality, or a game.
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
        Self::parse_with(source, &ReadOptions::default())
    }

    /// Like [`parse`](Self::parse), with these `options`.
    pub fn parse_with(source: &'a Source, options: &ReadOptions) -> Result<Self, Error> {
        if let Some(Binary::Nl(_)) = source.binary() {
            return Self::parse_nl(source, options);
        }
        if let Some(binary) = source.binary() {
            let kind = binary.kind();
            return Err(source.error(format!(
                "this is {kind}, which holds places for `pcmp site`, not a problem"
            )));
        }
        let evident = Format::of_beginning(source.text());
        let named = Format::of_name(source).unwrap_or(evident);
        let outcome =
            Self::parse_as(named, source, options).or_else(|fault| match evident == named {
                true => Err(fault),
                false => Self::parse_as(evident, source, options).map_err(|_| fault),
            });
        outcome.map_err(|fault| source.locate(fault))
    }

    /// Parses a .nl file, text or binary, and no other format.
    pub fn parse_nl(source: &'a Source, options: &ReadOptions) -> Result<Self, Error> {
        Self::parse_as(Format::Nl, source, options).map_err(|fault| source.locate(fault))
    }

    fn parse_as(format: Format, source: &'a Source, options: &ReadOptions) -> Result<Self, Fault> {
        let mut model = match format {
            Format::Keys => {
                let mut root = syntax::parse(source)?;
                options.amend_keys(&mut root)?;
                return Self::read(source, &root);
            }
            Format::Nl => nl::read(source)?,
            Format::Lp => lp::parse(source.text())?,
            Format::Mps => mps::parse(source.text())?,
        };
        options.amend_model(&mut model)?;
        let (is_nl, has_pairs) = (format == Format::Nl, model.n_pairs() > 0);
        if !model.has_objective() && (has_pairs || (is_nl && !is_polyhedron(&model))) {
            return ViFile::of_model(source, model).map(Self::Vi);
        }
        let model = Arc::new(model);
        if !has_pairs {
            let file = PcmpFile::of_model(source, model.clone());
            if !is_nl || is_quadratic(&model) || file.presolve().is_ok() {
                return Ok(Self::Pcmp(file));
            }
        }
        // A program that branch and bound cannot take is an MPEC without pairs, and gets its local method.
        MpecFile::of_model(source, model).map(|file| Self::Mpec(Box::new(file)))
    }

    /// Whether the file has constraints with names, whose shadow prices a result can list.
    #[doc(hidden)]
    pub fn has_prices(&self) -> bool {
        match self {
            Self::Pcmp(file) => file.model.format != Format::Keys || file.has_named_constraints(),
            Self::Vi(file) => file.has_prices(),
            Self::Mpec(file) => file.names().original().is_some() || file.has_prices(),
        }
    }

    /// Whether it is a problem file, in TOML or JSON.
    #[doc(hidden)]
    pub fn has_keys(&self) -> bool {
        match self {
            Self::Pcmp(file) => file.model.format == Format::Keys,
            _ => self.names().original().is_none(),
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
        const KINDS: &str = "\"pcmp\", \"vi\", \"game\" or \"mpec\"";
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
        let has = |key: &str| entries.iter().any(|entry| entry.key == key);
        let has_leader = has("minimize") || has("maximize") || has("variables");
        let is_game = has("equilibrium") && !has_leader;
        match kind.value.text()?.trim().to_lowercase().as_str() {
            "pcmp" => PcmpFile::read(source, root).map(Self::Pcmp),
            "game" => Game::read(source, root).map(Self::Vi),
            "vi" | "mpec" if is_game => Game::read(source, root).map(Self::Vi),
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

fn is_quadratic(model: &Model) -> bool {
    let curved = model.functions().filter(|function| function.constant().is_none());
    model.tape(curved).is_ok_and(|tape| tape.has_degree(2))
}
