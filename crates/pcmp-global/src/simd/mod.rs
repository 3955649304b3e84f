//! Vector kernels on slices that are padded with zeros to whole lanes.
//!
//! Sums keep one order and fuse nothing, so every instruction set gives the same bits.

mod vector;

pub(crate) use pcmp_lp::vectors::*;
pub(crate) use vector::{Kernels, LANES, Lane, Vector};

/// The length of the tree's vectors for `n` variables, which leaves room for the LP's `t`.
pub(crate) fn width(n: usize) -> usize {
    (n + 1).next_multiple_of(LANES)
}

/// Runs `kernel` on vectors of `width`, with AVX2 where the processor has it. Short widths get
/// copies of their own, without loops. Both reach only what is inlined into the kernel.
#[inline(always)]
pub(crate) fn vectorized<T>(width: usize, kernel: impl FnOnce(Kernels) -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx) = avx2() {
        macro_rules! at {
            ($width:expr) => {
                avx.vectorize(
                    #[inline(always)]
                    || kernel(Kernels::with_avx($width, avx)),
                )
            };
        }
        return match width {
            4 => at!(4),
            8 => at!(8),
            12 => at!(12),
            _ => at!(width),
        };
    }
    match width {
        4 => portable::<4, _>(width, kernel),
        8 => portable::<8, _>(width, kernel),
        _ => portable::<0, _>(width, kernel),
    }
}

/// `KNOWN` is the width, or 0.
#[inline(never)]
fn portable<const KNOWN: usize, T>(width: usize, kernel: impl FnOnce(Kernels) -> T) -> T {
    kernel(Kernels::portable(if KNOWN > 0 { KNOWN } else { width }))
}

/// Each of these works on the first `width` entries of its slices.
impl Kernels {
    #[inline(always)]
    pub(crate) fn lanes(self, values: &[f64]) -> &[Lane] {
        values[..self.width].as_chunks().0
    }

    #[inline(always)]
    pub(crate) fn lanes_mut(self, values: &mut [f64]) -> &mut [Lane] {
        values[..self.width].as_chunks_mut().0
    }

    #[inline(always)]
    pub(crate) fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        let mut sum = self.splat(-0.0);
        for (&a, &b) in self.lanes(a).iter().zip(self.lanes(b)) {
            sum = sum + self.load(a) * self.load(b);
        }
        sum.total()
    }

    #[inline(always)]
    pub(crate) fn absolute_sum(self, values: &[f64]) -> f64 {
        let mut sum = self.splat(-0.0);
        for &lane in self.lanes(values) {
            sum = sum + self.load(lane).abs();
        }
        sum.total()
    }

    #[inline(always)]
    pub(crate) fn largest(self, values: &[f64]) -> f64 {
        let mut top = self.splat(0.0);
        for &lane in self.lanes(values) {
            top = self.load(lane).abs().max(top);
        }
        greater(greater(top.lane[0], top.lane[2]), greater(top.lane[1], top.lane[3]))
    }

    /// `target += factor * source`.
    #[inline(always)]
    pub(crate) fn add_multiple(self, target: &mut [f64], factor: f64, source: &[f64]) {
        for (to, &from) in self.lanes_mut(target).iter_mut().zip(self.lanes(source)) {
            *to = (self.load(*to) + self.splat(factor) * self.load(from)).lane;
        }
    }

    /// `target = factor * source`.
    #[inline(always)]
    pub(crate) fn set_multiple(self, target: &mut [f64], factor: f64, source: &[f64]) {
        for (to, &from) in self.lanes_mut(target).iter_mut().zip(self.lanes(source)) {
            *to = (self.splat(factor) * self.load(from)).lane;
        }
    }

    /// `target = a * b`, entry by entry.
    #[inline(always)]
    pub(crate) fn set_product(self, target: &mut [f64], a: &[f64], b: &[f64]) {
        for (to, (&a, &b)) in
            self.lanes_mut(target).iter_mut().zip(self.lanes(a).iter().zip(self.lanes(b)))
        {
            *to = (self.load(a) * self.load(b)).lane;
        }
    }
}

/// Makes `values` so many zeros.
#[inline(always)]
pub(crate) fn reset(values: &mut Vec<f64>, length: usize) {
    if values.len() == length {
        values[..length].fill(0.0);
    } else {
        *values = vec![0.0; length];
    }
}

/// `values` with zeros up to the tree's width.
pub(crate) fn padded(values: ndarray::ArrayView1<f64>) -> Vec<f64> {
    let mut padded = vec![0.0; width(values.len())];
    padded.iter_mut().zip(values).for_each(|(to, from)| *to = *from);
    padded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        expect_work(u64::MAX);
        let mut random = fastrand::Rng::with_seed(1);
        for width in [4, 8, 12, 40] {
            let [a, b]: [Vec<f64>; 2] =
                [(); 2].map(|()| (0..width).map(|_| random.f64() - 0.5).collect());
            let kernel = |kernels: Kernels| {
                let mut c = a.clone();
                let [x, y] = [&a, &b].map(|v| kernels.load(kernels.lanes(v)[0]));
                kernels.add_multiple(&mut c, 0.3, &b);
                let clamped = (x - y).max(y).min(x.abs()).lane;
                (kernels.dot(&c, &b), kernels.absolute_sum(&c), kernels.largest(&c), clamped)
            };
            assert_eq!(vectorized(width, kernel), portable::<0, _>(width, kernel));
        }
    }
}
