//! A start from an earlier result.

use super::file::ProblemFile;
use crate::source::{Error, Fault, Source};
use crate::syntax::json;
use crate::syntax::value::{Kind, Value};
use ndarray::Array1;
use std::collections::BTreeMap;

impl ProblemFile<'_> {
    /// Starts from the point of an earlier JSON `result`, whose variables are matched by name. The others
    /// keep the file's own start, or 0. If there are any, it returns a warning for the user.
    pub fn start_from(&mut self, result: &Source) -> Result<Option<String>, Error> {
        let root = json::parse(result.text()).map_err(|fault| result.locate(fault))?;
        let earlier = read_point(&root).map_err(|fault| result.locate(fault))?;
        let names = self.names();
        let wanted = names.file_variables();
        let missing: Vec<&String> =
            wanted.iter().filter(|name| !earlier.contains_key(name.as_str())).collect();
        if missing.len() == wanted.len() {
            return Err(
                result.error(format!("it names none of the variables, such as `{}`", missing[0]))
            );
        }
        let warning = missing.first().map(|first| {
            let counts = format!("{} of the {}", missing.len(), wanted.len());
            result
                .error(format!("it has no value for {counts} variables, such as `{first}`"))
                .to_string()
        });

        let values: Vec<Option<f64>> =
            names.variables().iter().map(|name| earlier.get(name.as_str()).copied()).collect();
        let start = match self {
            Self::Pcmp(file) => &mut file.start,
            Self::Vi(file) => &mut file.start,
            Self::Mpec(file) => &mut file.start,
        };
        let start = start.get_or_insert_with(|| Array1::zeros(values.len()));
        start.iter_mut().zip(values).for_each(|(own, value)| *own = value.unwrap_or(*own));
        Ok(warning)
    }
}

fn read_point(root: &Value) -> Result<BTreeMap<&str, f64>, Fault> {
    let field = |key: &str| match root.entries()?.iter().find(|entry| entry.key == key) {
        Some(entry) => Ok(&entry.value),
        None => {
            Err(root.fault(format!("the key `{key}` is missing; expected a result of `--json`")))
        }
    };
    let x = field("x")?;
    if matches!(x.kind, Kind::Null) {
        return Err(x.fault("this result has no point"));
    }
    let names = field("variables")?.list().map_err(|fault| fault.within("`variables`"))?;
    let values = x.vector(names.len()).map_err(|fault| fault.within("`x`"))?;
    let mut point = BTreeMap::new();
    for (name, value) in names.iter().zip(values) {
        if point.insert(name.text()?, value).is_some() {
            return Err(name.fault("this name is used twice"));
        }
    }
    Ok(point)
}
