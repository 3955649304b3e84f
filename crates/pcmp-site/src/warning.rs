//! What was doubtful or had to be repaired in the input.

use crate::geometry::plane::Point;
use std::fmt;

/// A part of a [`Problem`](crate::Problem).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Subject {
    /// The region as a whole.
    Region,
    /// One of the region's features or polygons, by its position from 0.
    Feature(usize),
    /// An obstacle, by its position from 0.
    Obstacle(usize),
    /// A rule, by its position from 0.
    Rule(usize),
}

/// Something that the user should know about how the input was read. It shows as its cause.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    subject: Subject,
    cause: String,
}

impl Warning {
    /// What it is about.
    pub fn subject(&self) -> Subject {
        self.subject
    }

    pub(crate) fn of_rule(self, k: usize) -> Self {
        Self { subject: Subject::Rule(k), ..self }
    }

    pub(crate) fn self_crossing(subject: Subject, at: Point) -> Self {
        let cause = format!("a ring crosses itself at {}; all that it encloses counts", place(at));
        Self { subject, cause }
    }

    pub(crate) fn stray_hole(subject: Subject, at: Point) -> Self {
        let cause =
            format!("the hole at {} lies outside its polygon, and counts as a part", place(at));
        Self { subject, cause }
    }

    pub(crate) fn sliver(at: Point) -> Self {
        let cause = format!(
            "the circle ends at a thin gap near {}; close it if the parts are meant to touch",
            place(at)
        );
        Self { subject: Subject::Region, cause }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

/// Ten digits find a place on any map, and leave out the rounding errors.
pub(crate) fn place(at: Point) -> String {
    let [x, y] = at.map(|c| format!("{c:.9e}").parse().unwrap_or(c) + 0.0);
    format!("({x}, {y})")
}
