//! Errors: bad input and numerical breakdown. Limits and infeasibility are outcomes instead.

use crate::{MAX_DENSE_VARIABLES, MAX_GENERAL_VARIABLES, MAX_MAGNITUDE, MAX_VARIABLES, Side};

/// Why a piece, domain or problem could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// An array's length is not the number of variables.
    #[error("{what} has {found} entries, expected {expected}")]
    Length {
        /// The array at fault.
        what: &'static str,
        /// The length that it should have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// A number is NaN, infinite or beyond [`MAX_MAGNITUDE`].
    #[error(
        "{what} holds {value:e}, but numbers must be finite and at most {MAX_MAGNITUDE:e} in size"
    )]
    Number {
        /// The array or field at fault.
        what: &'static str,
        /// The number.
        value: f64,
    },
    /// A Hessian has a negative eigenvalue.
    #[error("not convex: its Hessian has the eigenvalue {}", significant(*eigenvalue))]
    NotConvex {
        /// The least eigenvalue.
        eigenvalue: f64,
    },
    /// A piece is over another number of variables than the domain.
    #[error("piece {index} has {found} variables, but the domain has {expected}")]
    PieceDimension {
        /// The piece's position, from 0.
        index: usize,
        /// The domain's number of variables.
        expected: usize,
        /// The piece's number of variables.
        found: usize,
    },
    /// A constraint of an equilibrium is not affine in its own variables.
    #[error("a follower's constraint must be linear in the follower's variables")]
    NonlinearFollower,
    /// A function that is not quadratic stands where it cannot.
    #[error("this needs linear or quadratic functions")]
    NotQuadratic,
    /// A problem with a closure for a piece has more than [`MAX_GENERAL_VARIABLES`].
    #[error(
        "a piece that is known only by its values can have at most {MAX_GENERAL_VARIABLES} variables, not {0}; write it as an expression"
    )]
    DeclaredConvex(usize),
    /// A constraint that is not convex was added to a domain.
    #[error("a domain takes only convex constraints; add the others to the problem")]
    NonconvexDomain,
    /// A closure stands in a problem that is not piecewise convex.
    #[error(
        "a function that is known only by its values needs all pieces and constraints to be convex"
    )]
    NonconvexWithClosure,
    /// The problem has no piece.
    #[error("a problem needs at least one piece")]
    NoPieces,
    /// The problem has no variable, or more than [`MAX_VARIABLES`].
    #[error("a problem needs 1 to {MAX_VARIABLES} variables, not {0}")]
    VariableCount(usize),
    /// Something that needs a dense matrix has more than [`MAX_DENSE_VARIABLES`].
    #[error("{what} can have at most {MAX_DENSE_VARIABLES} variables, not {found}")]
    TooDense {
        /// What it is.
        what: &'static str,
        /// Its number of variables.
        found: usize,
    },
}

impl ModelError {
    /// Checks that `what` has the `expected` length.
    pub fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Length { what, expected, found }) }
    }

    /// Checks that `what`, which has `found` variables, is within [`MAX_DENSE_VARIABLES`].
    pub fn check_dense(what: &'static str, found: usize) -> Result<(), Self> {
        if found <= MAX_DENSE_VARIABLES { Ok(()) } else { Err(Self::TooDense { what, found }) }
    }

    /// Checks that `what` holds only finite numbers up to [`MAX_MAGNITUDE`].
    pub fn check_numbers<'a>(
        what: &'static str,
        values: impl IntoIterator<Item = &'a f64>,
    ) -> Result<(), Self> {
        match values.into_iter().find(|value| value.is_nan() || value.abs() > MAX_MAGNITUDE) {
            Some(&value) => Err(Self::Number { what, value }),
            None => Ok(()),
        }
    }
}

/// Why a solver gave no [`Solution`](crate::Solution).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The domain is unbounded, and the objective was not found to be.
    #[error("the domain is unbounded: variable {variable} needs {side}")]
    NeedsBound {
        /// The variable's position, from 0.
        variable: usize,
        /// The missing bound.
        side: Side,
    },
    /// A setting is out of range.
    #[error("{name} must be {expected}, not {value}")]
    Setting {
        /// The setting's name.
        name: &'static str,
        /// Its range, in words.
        expected: &'static str,
        /// The value given.
        value: f64,
    },
    /// A checkpoint was made for another problem.
    #[error("the checkpoint belongs to another problem")]
    ForeignCheckpoint,
    /// A checkpoint's boxes were closed with a wider gap than the settings'.
    #[error("the checkpoint was made with a gap of {least:e}, which cannot be narrowed")]
    NarrowerGap {
        /// The checkpoint's gap.
        least: f64,
    },
    /// The input can be read in two ways. The text names both, and the setting that decides.
    #[error("{0}")]
    Ambiguous(String),
    /// The method does not apply to this problem. The text names the feature that rules it out.
    #[error("{0}")]
    Unsupported(String),
    /// A point handed to the solver is malformed.
    #[error(transparent)]
    Model(#[from] ModelError),
}

impl SolveError {
    /// Checks that a residual's `tolerance` lies in `(0, 1)`.
    pub fn require_tolerance(tolerance: f64) -> Result<(), Self> {
        if tolerance > 0.0 && tolerance < 1.0 {
            return Ok(());
        }
        Err(Self::Setting { name: "tolerance", expected: "above 0 and below 1", value: tolerance })
    }

    /// Checks that the setting `name` lies in `[0, 1)`.
    pub fn require_fraction(name: &'static str, value: f64) -> Result<(), Self> {
        if (0.0..1.0).contains(&value) {
            return Ok(());
        }
        Err(Self::Setting { name, expected: "at least 0 and below 1", value })
    }
}

/// Six significant digits, without trailing zeros.
fn significant(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if (1e-4..1e9).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}
