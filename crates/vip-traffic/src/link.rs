//! One road, and how its time grows with its flow.

use crate::error::{require_amount, require_positive};

/// A one-way road. Its time is a [function](DelayFunction) of `x = (flow + preload) / capacity`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The number of the node where it begins. Any numbers will do.
    pub from: u64,
    /// The number of the node where it ends.
    pub to: u64,
    /// In cars, or in cars an hour with [`Rules::hours`](crate::Rules::hours).
    pub capacity: f64,
    /// The time that it takes when it is empty.
    pub free_time: f64,
    /// The function that gives its time.
    pub function: DelayFunction,
    /// The delay at capacity, as a share of the free time. For the conical function, its `alpha`.
    pub b: f64,
    /// How steeply the delay grows.
    pub power: f64,
    /// Traffic that congests it but is not assigned, such as buses. It is in cars, for all hours together.
    pub preload: f64,
    /// Counts with [`Rules::distance_factor`](crate::Rules::distance_factor).
    pub length: f64,
    /// Counts with [`Rules::toll_factor`](crate::Rules::toll_factor).
    pub toll: f64,
    /// Counts with [`Rules::yield_capacity`](crate::Rules::yield_capacity).
    pub right_of_way: RightOfWay,
}

impl Link {
    /// The usual curve of the Bureau of Public Roads: `b` is 0.15 and `power` is 4. It has priority, and
    /// neither length nor toll.
    pub fn new(from: u64, to: u64, capacity: f64, free_time: f64) -> Self {
        Self {
            from,
            to,
            capacity,
            free_time,
            function: DelayFunction::Bpr,
            b: 0.15,
            power: 4.0,
            preload: 0.0,
            length: 0.0,
            toll: 0.0,
            right_of_way: RightOfWay::Priority,
        }
    }

    /// The same link with another curve.
    pub fn with_curve(self, b: f64, power: f64) -> Self {
        Self { function: DelayFunction::Bpr, b, power, ..self }
    }

    /// The same link with the conical function. `alpha` must be above 1.
    pub fn with_conical_curve(self, alpha: f64) -> Self {
        Self { function: DelayFunction::Conical, b: alpha, ..self }
    }

    pub(crate) fn check(&self, has_junctions: bool) -> Result<(), String> {
        require_amount("the capacity", self.capacity)?;
        require_amount("the free time", self.free_time)?;
        require_amount("b", self.b)?;
        require_amount("the power", self.power)?;
        require_amount("the length", self.length)?;
        require_amount("the toll", self.toll)?;
        require_amount("the preload", self.preload)?;
        let is_conical = self.function == DelayFunction::Conical;
        if is_conical && self.b <= 1.0 {
            return Err(format!(
                "alpha is {:?}, but the conical function needs one above 1",
                self.b
            ));
        }
        let needs_capacity = match self.right_of_way {
            RightOfWay::Priority if has_junctions => true,
            RightOfWay::Yield if has_junctions => false,
            _ => self.free_time > 0.0 && self.b > 0.0 && (is_conical || self.power > 0.0),
        };
        if needs_capacity { require_positive("the capacity", self.capacity) } else { Ok(()) }
    }
}

/// A link's time, as a multiple of its free time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DelayFunction {
    /// `1 + b x^power`, of the Bureau of Public Roads.
    Bpr,
    /// `2 + sqrt(u^2 + c^2) - u - c`, with `u = alpha (1 - x)` and `c = (2 alpha - 1) / (2 alpha - 2)`, after
    /// Heinz Spiess (1990). It is 2 at capacity, and grows linearly beyond.
    Conical,
}

/// How a link meets the others that end at the same node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RightOfWay {
    /// It delays those that yield.
    Priority,
    /// It waits for those that have priority.
    Yield,
    /// It does neither.
    Apart,
}

impl RightOfWay {
    /// By the type of a TNTP file: 0 yields, and 1 has priority.
    pub fn of_type(link_type: f64) -> Self {
        match link_type {
            0.0 => Self::Yield,
            1.0 => Self::Priority,
            _ => Self::Apart,
        }
    }
}
