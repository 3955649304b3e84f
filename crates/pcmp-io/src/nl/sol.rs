//! The .sol file, in which a solver answers a .nl file.

use super::header::Header;
use crate::source::printable;
use std::fmt;

/// An answer to a .nl file. It shows as the text of its .sol file.
#[derive(Clone, Debug)]
pub struct Sol {
    options: [usize; 3],
    n_variables: usize,
    n_rows: usize,
    /// The lines that the caller shows to the user.
    pub messages: Vec<String>,
    /// The result code, whose hundreds say how the solve ended.
    pub code: u16,
    /// One value for each variable, or none.
    pub values: Vec<f64>,
    /// One dual for each constraint, or none.
    pub duals: Vec<f64>,
}

impl Sol {
    /// An answer without a point to the file that has this `beginning`, of at least two lines.
    pub fn new(beginning: &[u8], code: u16) -> Self {
        let (options, [n_variables, n_rows]) = Header::echo(beginning);
        let messages = Vec::new();
        Self { options, n_variables, n_rows, messages, code, values: Vec::new(), duals: Vec::new() }
    }

    /// The messages as they are written. Pyomo would show a colon as `\x3a`.
    pub fn message(&self) -> String {
        let line = |message: &String| printable(message).replace(": ", " - ").replace(':', " ");
        self.messages.iter().map(line).collect::<Vec<_>>().join("\n")
    }
}

impl fmt::Display for Sol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n\nOptions\n{}", self.message(), self.options.len())?;
        let counts = [self.n_rows, self.duals.len(), self.n_variables, self.values.len()];
        self.options.iter().chain(&counts).try_for_each(|count| writeln!(f, "{count}"))?;
        self.duals.iter().chain(&self.values).try_for_each(|value| writeln!(f, "{value:?}"))?;
        writeln!(f, "objno 0 {}", self.code)
    }
}
