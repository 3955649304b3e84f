//! Numbers for people.

use std::fmt;

/// Shows a number with at most so many significant digits, and no trailing zeros.
#[derive(Clone, Copy, Debug)]
pub struct Rounded(f64);

impl Rounded {
    /// `value` to `digits` significant digits.
    pub fn new(value: f64, digits: usize) -> Self {
        Self(format!("{value:.*e}", digits.saturating_sub(1)).parse::<f64>().unwrap_or(value) + 0.0)
    }
}

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 == 0.0 || (1e-4..1e12).contains(&self.0.abs()) {
            true => f.pad(&format!("{}", self.0)),
            false => f.pad(&format!("{:e}", self.0)),
        }
    }
}
