//! Faults in the input, each with the item at fault.

use pcmp_model::MAX_MAGNITUDE;
use std::fmt;

/// A part of the input, by its position from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// One of the links.
    Link(usize),
    /// One entry of the trips.
    Trips(usize),
    /// One of the rules' turns.
    Turn(usize),
    /// One of the rules' classes.
    Class(usize),
    /// One of a design's measures.
    Measure(usize),
}

/// Why a network, a problem or a design could not be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct InputError {
    item: Option<Item>,
    cause: String,
}

impl InputError {
    pub(crate) fn new(item: Item, cause: impl Into<String>) -> Self {
        Self { item: Some(item), cause: cause.into() }
    }

    pub(crate) fn general(cause: impl Into<String>) -> Self {
        Self { item: None, cause: cause.into() }
    }

    /// The item at fault, unless the fault is of the whole.
    pub fn item(&self) -> Option<Item> {
        self.item
    }

    /// The cause alone.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.item {
            Some(Item::Link(k)) => write!(f, "links[{k}]: {}", self.cause),
            Some(Item::Trips(k)) => write!(f, "trips[{k}]: {}", self.cause),
            Some(Item::Turn(k)) => write!(f, "turns[{k}]: {}", self.cause),
            Some(Item::Class(k)) => write!(f, "classes[{k}]: {}", self.cause),
            Some(Item::Measure(k)) => write!(f, "measures[{k}]: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

/// Checks that `value` is neither negative, nor NaN, nor so large that products overflow.
pub(crate) fn require_amount(name: &str, value: f64) -> Result<(), String> {
    if (0.0..=MAX_MAGNITUDE).contains(&value) {
        Ok(())
    } else if value < 0.0 {
        Err(format!("{name} is {value:?}, but cannot be negative"))
    } else {
        Err(format!("{name} is {value:?}, but must be a number of at most {MAX_MAGNITUDE:e}"))
    }
}

/// The same for a divisor.
pub(crate) fn require_positive(name: &str, value: f64) -> Result<(), String> {
    require_amount(name, value)?;
    if value * MAX_MAGNITUDE < 1.0 {
        let least = if value > 0.0 { format!("{:.0e}", 1.0 / MAX_MAGNITUDE) } else { "0".into() };
        return Err(format!("{name} is {value:?}, but must be above {least}"));
    }
    Ok(())
}
