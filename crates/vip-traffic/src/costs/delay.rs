//! The curves of delay over saturation, which is flow over capacity.

/// The minutes of waiting, and the steepness of their growth, in Codina's model of a priority junction.
const WAIT_SCALE: f64 = 5.0;
const WAIT_STEEPNESS: f64 = 0.8;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Delay {
    /// The link takes the same time at any flow.
    Constant(f64),
    /// `scale * x^power`.
    Power { scale: f64, power: f64 },
    /// `scale` times what the conical function has above 1.
    Conical { scale: f64, alpha: f64 },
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
            Self::Conical { scale, alpha } => conical(scale, alpha, x),
            Self::Wait => wait(x),
        }
    }

    /// The integral of the delay as the flow grows from 0 to `flow`, unless the delay is a wait.
    pub(crate) fn integral(self, flow: f64, preload: f64, capacity: f64) -> Option<f64> {
        let ends = [preload / capacity, (flow + preload) / capacity];
        let [first, last] = ends.map(|x| self.at(x).value);
        match self {
            Self::Constant(value) => Some(flow * value),
            Self::Power { power, .. } => {
                Some(((flow + preload) * last - preload * first) / (power + 1.0))
            }
            Self::Conical { scale, alpha } => Some(flow * scale * conical_mean(alpha, ends)),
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

/// The terms of the conical function at `x`: `c`, the root `s = sqrt(u^2 + c^2)` and `w = s - u`. The last is
/// `c^2 / (s + u)` too, which keeps its digits where `u = alpha (1 - x)` is positive.
fn conical_terms(alpha: f64, x: f64) -> [f64; 3] {
    let (c, u) = (1.0 + 0.5 / (alpha - 1.0), alpha * (1.0 - x));
    let s = u.hypot(c);
    [c, s, if u > 0.0 { c * c / (s + u) } else { s - u }]
}

/// The delay is `w - w0`, where `w0 = c - 1` and `s0 = alpha + w0` are the terms at 0. As a product, that is
/// `alpha x (w + w0) / (s + s0)`, in which nothing cancels.
#[inline(never)]
fn conical(scale: f64, alpha: f64, x: f64) -> Curve {
    let [c, s, w] = conical_terms(alpha, x);
    let w0 = 0.5 / (alpha - 1.0);
    Curve {
        value: scale * alpha * x * ((w + w0) / (s + alpha + w0)),
        slope: scale * alpha * (w / s),
        bend: alpha * (c / s).powi(2) / w,
    }
}

/// The mean delay between two saturations. By `dx = (c^2 / w^2 + 1) dw / (2 alpha)`, both the integral of `w`
/// and the length of the interval have the factor `w1 - w0`, which is cancelled here.
fn conical_mean(alpha: f64, ends: [f64; 2]) -> f64 {
    let [[c, _, first], [_, _, last]] = ends.map(|x| conical_terms(alpha, x));
    let rise = last - first;
    let logarithm = if rise > 0.0 { (rise / first).ln_1p() / rise } else { 1.0 / first };
    (c * c * logarithm + first.midpoint(last)) / (c * c / (first * last) + 1.0) - (c - 1.0)
}
