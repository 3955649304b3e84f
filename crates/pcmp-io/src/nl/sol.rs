//! The .sol file, in which a solver answers a .nl file.

use super::header::{Echo, Header};
use crate::model::Duals;
use crate::source::printable;
use std::fmt;

/// The kind of a suffix that gives variables real values.
const REALS_OF_VARIABLES: u8 = 4;

/// An answer to a .nl file. It shows as the text of its .sol file.
#[derive(Clone, Debug)]
pub struct Sol {
    header: Echo,
    /// The lines that the caller shows to the user.
    pub messages: Vec<String>,
    /// The result code, whose hundreds say how the solve ended.
    pub code: u16,
    /// One value for each variable, or none.
    pub values: Vec<f64>,
    /// Its lists are empty if there are none.
    pub duals: Duals,
}

impl Sol {
    /// An answer without a point to the file that has this `beginning`, of at least two lines.
    pub fn new(beginning: &[u8], code: u16) -> Self {
        let header = Header::echo(beginning);
        Self { header, messages: Vec::new(), code, values: Vec::new(), duals: Duals::default() }
    }

    /// The messages, with this `separator` between them. Pyomo would show a colon as `\x3a`.
    pub fn message(&self, separator: &str) -> String {
        let line = |message: &String| printable(message).replace(": ", " - ").replace(':', " ");
        self.messages.iter().map(line).collect::<Vec<_>>().join(separator)
    }

    /// A suffix with the `value` that each variable's bound duals give, where that is not zero.
    fn write_suffix(
        &self,
        f: &mut fmt::Formatter<'_>,
        name: &str,
        value: fn(&[f64; 2]) -> f64,
    ) -> fmt::Result {
        let mut entries: Vec<(usize, f64)> =
            self.duals.bounds.iter().map(value).enumerate().collect();
        // Pyomo gives a variable that is not listed no entry at all, so `rc` lists the zeros too.
        entries.retain(|entry| entry.1 != 0.0 || name == "rc");
        writeln!(
            f,
            "suffix {REALS_OF_VARIABLES} {} {} 0 0\n{name}",
            entries.len(),
            name.len() + 1
        )?;
        entries.iter().try_for_each(|(j, value)| writeln!(f, "{j} {value:?}"))
    }
}

impl fmt::Display for Sol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Echo { options, tolerance, n_variables, n_rows } = &self.header;
        // JuMP would join several lines without a blank. A tolerance counts as two options.
        writeln!(
            f,
            "{}\n\nOptions\n{}",
            self.message("; "),
            options.len() + 2 * tolerance.iter().len()
        )?;
        options.iter().try_for_each(|option| writeln!(f, "{option}"))?;
        let counts = [*n_rows, self.duals.rows.len(), *n_variables, self.values.len()];
        counts.iter().try_for_each(|count| writeln!(f, "{count}"))?;
        let mut numbers = tolerance.iter().chain(&self.duals.rows).chain(&self.values);
        numbers.try_for_each(|value| writeln!(f, "{value:?}"))?;
        writeln!(f, "objno 0 {}", self.code)?;
        if self.duals.bounds.is_empty() {
            return Ok(());
        }
        // JuMP reads the first two, and Pyomo and AMPL the reduced costs.
        self.write_suffix(f, "lower_bound_duals", |own| own[0])?;
        self.write_suffix(f, "upper_bound_duals", |own| own[1])?;
        self.write_suffix(f, "rc", |own| own[0] + own[1])
    }
}
