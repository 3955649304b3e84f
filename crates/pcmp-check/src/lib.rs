//! The checks on which a status rests. This crate holds no solver and depends on none.
//!
//! A solver proposes a point, an active set, multipliers or an approximate inverse. The checks test
//! the proposal on the user's own [`Function`]s, in [`Interval`] or exact arithmetic, and return a
//! value that nothing else can construct. A wrong proposal fails its check.
//!
//! | evidence | what it shows |
//! | --- | --- |
//! | [`Feasible`] | a point meets constraints |
//! | [`Root`] | a solution of a complementarity problem is near a point |
//! | [`Empty`] | constraints contradict each other |
//! | [`Ray`] | an objective is unbounded |
//!
//! ```
//! use pcmp_check::Interval;
//!
//! let third = Interval::point(1.0) / Interval::point(3.0);
//! assert!(third.width() > 0.0 && (third * Interval::point(3.0)).contains(1.0));
//! assert!(!(third / Interval::new(-1.0, 1.0)).is_continuous);
//! ```

mod conditions;
mod elementary;
mod function;
mod interval;
mod root;
mod set;
mod sum;

pub use conditions::{Block, Conditions};
pub use function::{Entries, Function};
pub use interval::{Interval, exact_product};
pub use root::{
    Complementarity, Evidence, Observation, Proposal, Role, Root, SparseRows, Unproved,
};
pub use set::{
    Constraint, Deduction, Empty, Feasible, Margins, Multipliers, Ray, Row, Set, Tangent,
};

/// The relative error that a number of the user's model may have: it is known to about 15 digits.
///
/// Reading a decimal rounds it by ε/2, and so does each operation that the user's own program spent
/// on it. This allows for 32 such roundings.
pub const DATA_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A point's terms may be this many times as large as the data explain: 2^11. What their rounding excuses is
/// then at most 2^-37 of the data, which leaves 11 digits.
const GROWTH: f64 = 2048.0;
