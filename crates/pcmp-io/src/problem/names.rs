//! The names in a problem file.

use super::original::Original;
use crate::model::{Range, Variable};
use crate::source::{Error, Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::Value;
use ndarray::ArrayView1;
use pcmp_model::SolveError;

/// The names that a file gives to its problem and its variables.
#[derive(Clone, Debug)]
pub struct Names<'a> {
    pub(crate) source: &'a Source,
    problem: Option<String>,
    variables: Vec<String>,
    offsets: Vec<usize>,
    /// For each of the last variables, which are followers' multipliers, whether the file names it.
    multipliers: Vec<bool>,
    /// The model of a .nl file, whose variables may differ from the problem's.
    original: Option<Box<Original>>,
}

impl<'a> Names<'a> {
    /// From the keys `name` and `variables`, which has 1 to `limit` names.
    pub(crate) fn read(source: &'a Source, fields: &Fields, limit: usize) -> Result<Self, Fault> {
        let mut names = Self::titled(source, fields)?;
        names.add_variables(fields, limit)?;
        Ok(names)
    }

    /// From the key `name`, without variables.
    pub(super) fn titled(source: &'a Source, fields: &Fields) -> Result<Self, Fault> {
        let problem = fields.optional("name", Value::text)?.map(str::to_owned);
        Ok(Self { problem, ..Self::of(source, &[]) })
    }

    pub(crate) fn of(source: &'a Source, variables: &[Variable]) -> Self {
        let (variables, offsets) =
            variables.iter().map(|own| (own.name.clone(), own.offset)).unzip();
        Self { source, problem: None, variables, offsets, multipliers: Vec::new(), original: None }
    }

    pub(super) fn with_original(self, original: Original) -> Self {
        Self { original: Some(Box::new(original)), ..self }
    }

    /// The model of a .nl file.
    #[doc(hidden)]
    pub fn original(&self) -> Option<&Original> {
        self.original.as_deref()
    }

    /// The variables, each with its `bounds`.
    pub(super) fn declare(&self, bounds: impl Iterator<Item = Range>) -> Vec<Variable> {
        let variables = self.variables.iter().zip(&self.offsets).zip(bounds);
        variables
            .map(|((name, &offset), bounds)| Variable {
                name: name.clone(),
                offset,
                bounds,
                start: None,
            })
            .collect()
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

    /// Adds a variable that results list apart, and only if it has a `name`.
    pub(crate) fn add_multiplier(&mut self, name: Option<String>, offset: usize) {
        self.multipliers.push(name.is_some());
        self.variables
            .push(name.unwrap_or_else(|| format!("multiplier {}", self.multipliers.len())));
        self.offsets.push(offset);
    }

    /// Adds a variable that only messages mention.
    pub(super) fn add_unlisted(&mut self, name: String, offset: usize) {
        self.multipliers.push(false);
        self.variables.push(name);
        self.offsets.push(offset);
    }

    pub(crate) fn multipliers(&self) -> &[bool] {
        &self.multipliers
    }

    /// The names and values of the multipliers that the file names, at the problem's point `x`.
    pub(crate) fn named_multipliers(&self, x: ArrayView1<f64>) -> (Vec<String>, Vec<f64>) {
        let positions = (self.n_listed()..).zip(&self.multipliers).filter(|own| *own.1);
        positions.map(|(j, _)| (self.variables[j].clone(), x[j])).unzip()
    }

    fn n_listed(&self) -> usize {
        self.variables.len() - self.multipliers.len()
    }

    /// The problem's `name`.
    pub fn problem(&self) -> Option<&str> {
        self.problem.as_deref()
    }

    /// The names of the problem's variables.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The names of the file's variables, which results list. They differ from the problem's for a .nl
    /// file, whose model is restated, and where followers' multipliers are variables of the problem.
    pub fn file_variables(&self) -> &[String] {
        self.original
            .as_ref()
            .map_or(&self.variables[..self.n_listed()], |original| &original.names)
    }

    /// The values of the [file's variables](Self::file_variables) at the problem's point `x`.
    ///
    /// # Panics
    /// It may, if `x` is shorter than the problem's points.
    pub fn file_point(&self, x: ArrayView1<f64>) -> Vec<f64> {
        self.original.as_ref().map_or_else(
            || x.iter().copied().take(self.n_listed()).collect(),
            |original| original.postsolve.point(x.to_vec()),
        )
    }

    /// The `distance` of the problem's point `x` from a solution, over the variables of the file.
    pub(crate) fn file_distance(
        &self,
        x: Option<ArrayView1<f64>>,
        distance: Option<f64>,
    ) -> Option<f64> {
        match &self.original {
            Some(original) => Some(original.distance(x?, distance?)),
            None => distance,
        }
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
