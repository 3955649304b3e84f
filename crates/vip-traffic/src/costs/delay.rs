//! The two curves of delay over saturation, which is flow over capacity.

/// The minutes of waiting, and the steepness of their growth, in Codina's model of a priority junction.
const WAIT_SCALE: f64 = 5.0;
const WAIT_STEEPNESS: f64 = 0.8;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Delay {
    /// The link takes the same time at any flow.
    Constant(f64),
    /// `scale * x^power`.
    Power { scale: f64, power: f64 },
    /// The wait of a link that yields.
    Wait,
}

/// A curve at one saturation `x`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curve {
    pub(crate) value: f64,
    /// Infinite at 0 for a power below 1.
    pub(crate) slope: f64,
    /// The second derivative over the first, which has no meaning at `x = 0` for a power.
    pub(crate) bend: f64,
}

impl Delay {
    pub(crate) fn power(scale: f64, power: f64) -> Self {
        if scale == 0.0 || power == 0.0 {
            Self::Constant(scale)
        } else {
            Self::Power { scale, power }
        }
    }

    #[inline]
    pub(crate) fn at(self, x: f64) -> Curve {
        match self {
            Self::Constant(value) => Curve { value, slope: 0.0, bend: 0.0 },
            Self::Power { scale, power } => {
                let lower = scale * raised(x, power - 1.0);
                let value = if x > 0.0 { lower * x } else { 0.0 };
                Curve { value, slope: power * lower, bend: (power - 1.0) / x }
            }
            Self::Wait => wait(x),
        }
    }

    /// The mean from 0 to `x`, unless the delay is a wait.
    pub(crate) fn mean_up_to(self, x: f64) -> Option<f64> {
        match self {
            Self::Constant(value) => Some(value),
            Self::Power { power, .. } => Some(self.at(x).value / (power + 1.0)),
            Self::Wait => None,
        }
    }
}

/// The common powers are several times as fast without `powf`.
fn raised(x: f64, power: f64) -> f64 {
    match power {
        3.0 => x * x * x,
        0.5 => x.sqrt(),
        _ => x.powf(power),
    }
}

fn wait(x: f64) -> Curve {
    let z = WAIT_STEEPNESS * (x - 1.0);
    // In this form nothing overflows.
    let small = (-z.abs()).exp();
    let logistic = if z > 0.0 { 1.0 } else { small } / (1.0 + small);
    Curve {
        value: WAIT_SCALE * (z.max(0.0) + small.ln_1p()),
        slope: WAIT_SCALE * WAIT_STEEPNESS * logistic,
        bend: WAIT_STEEPNESS * (1.0 - logistic),
    }
}
