//! One tree for TOML and JSON, in which every value knows its place in the text.

use crate::source::Fault;
use ndarray::{Array1, Array2};
use pcmp_model::MAX_MAGNITUDE;

/// How deeply lists and tables may nest. The format needs five levels.
pub(crate) const MAX_DEPTH: usize = 32;

#[derive(Debug)]
pub(crate) struct Value {
    pub(crate) offset: usize,
    pub(crate) kind: Kind,
}

#[derive(Debug)]
pub(crate) enum Kind {
    Null,
    Number(f64),
    Text(Box<str>),
    List(Box<[Value]>),
    Table(Box<[Entry]>),
    /// Something that the format has no use for, by its name.
    Other(&'static str),
}

#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) key: String,
    pub(crate) offset: usize,
    pub(crate) value: Value,
}

impl Value {
    pub(crate) fn fault(&self, message: impl std::fmt::Display) -> Fault {
        Fault::new(self.offset, message)
    }

    pub(crate) fn expected(&self, what: &str) -> Fault {
        let found = match self.kind {
            Kind::Null => "null",
            Kind::Number(_) => "a number",
            Kind::Text(_) => "text",
            Kind::List(_) => "a list",
            Kind::Table(_) => "a table",
            Kind::Other(name) => name,
        };
        self.fault(format!("expected {what}, found {found}"))
    }

    pub(crate) fn text(&self) -> Result<&str, Fault> {
        if let Kind::Text(text) = &self.kind {
            Ok(text)
        } else {
            Err(self.expected("text in quotes"))
        }
    }

    pub(crate) fn list(&self) -> Result<&[Self], Fault> {
        if let Kind::List(items) = &self.kind { Ok(items) } else { Err(self.expected("a list")) }
    }

    pub(crate) fn entries(&self) -> Result<&[Entry], Fault> {
        if let Kind::Table(entries) = &self.kind {
            Ok(entries)
        } else {
            Err(self.expected("a table"))
        }
    }

    /// A finite number.
    pub(crate) fn number(&self) -> Result<f64, Fault> {
        match self.kind {
            Kind::Number(value) if value.abs() <= MAX_MAGNITUDE => Ok(value),
            Kind::Number(value) if value.is_finite() => {
                Err(self.fault(format!("{value:e} is too large: the limit is {MAX_MAGNITUDE:e}")))
            }
            Kind::Number(value) => {
                Err(self.fault(format!("expected a finite number, found {value}")))
            }
            _ => Err(self.expected("a number")),
        }
    }

    /// A finite number, or `none` for null and for infinity of either sign.
    pub(crate) fn bound(&self, none: f64) -> Result<f64, Fault> {
        match self.kind {
            Kind::Null => Ok(none),
            Kind::Number(value) if value.abs() >= f64::MAX => Ok(none),
            _ => self.number(),
        }
    }

    /// A list with one item for each of `n` variables.
    pub(crate) fn per_variable(&self, n: usize) -> Result<&[Self], Fault> {
        let items = self.list()?;
        if items.len() == n {
            return Ok(items);
        }
        Err(self.fault(format!(
            "wrong length: expected {n}, one for each variable, found {}",
            items.len()
        )))
    }

    pub(crate) fn matrix(&self, n_rows: usize, n_columns: usize) -> Result<Array2<f64>, Fault> {
        let mut entries = Vec::new();
        for row in self.per_variable(n_rows)? {
            entries.extend(row.vector(n_columns)?);
        }
        Array2::from_shape_vec((n_rows, n_columns), entries).map_err(|error| self.fault(error))
    }

    pub(crate) fn vector(&self, n: usize) -> Result<Array1<f64>, Fault> {
        self.per_variable(n)?.iter().map(Self::number).collect()
    }
}

pub(crate) fn too_deep(offset: usize) -> Fault {
    Fault::new(offset, format!("lists and tables are nested more than {MAX_DEPTH} deep"))
}
