//! Double-double products by Dekker's method. That of `twofloat` calls `fma`, which is not inlined, and
//! whose first call probes the processor for longer than a small problem takes to scale.

use pcmp_check::exact_product;
use twofloat::TwoFloat;

/// `a * b` to about 32 digits, for factors below 1e300.
pub(crate) fn times(a: TwoFloat, b: f64) -> TwoFloat {
    let (product, error) = exact_product(a.hi(), b);
    TwoFloat::new_add(product, error + a.lo() * b)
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
