//! Dekker's exact product. That of `twofloat` calls `fma`, which is not inlined, and whose first
//! call probes the processor for longer than a small problem takes to scale.

use twofloat::TwoFloat;

/// `a * b` to about 32 digits, for factors below 1e300.
pub(crate) fn times(a: TwoFloat, b: f64) -> TwoFloat {
    let [a_high, a_low] = halves(a.hi());
    let [b_high, b_low] = halves(b);
    let product = a.hi() * b;
    let error = (a_high * b_high - product) + a_high * b_low + a_low * b_high + a_low * b_low;
    TwoFloat::new_add(product, error + a.lo() * b)
}

/// Two numbers of 26 bits each that add up to `value`.
fn halves(value: f64) -> [f64; 2] {
    let spread = value * ((1 << 27) + 1) as f64;
    let high = spread - (spread - value);
    [high, value - high]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_fused_product() {
        for k in 1..1000 {
            let (a, b) = (f64::from(k).sin() * 1e7, f64::from(k).tan() / 3.0);
            assert_eq!(times(a.into(), b), TwoFloat::new_mul(a, b));
            let long = TwoFloat::new_mul(a, a);
            assert!((times(long, b) - long * b).hi().abs() <= 1e-31 * (a * a * b).abs());
        }
    }
}
