//! Kernels on slices of any length, written so that the compiler vectorizes them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Asking the processor for its features can take 50 µs in a virtual machine, longer than a small
/// proof. So the portable kernels run until some search has this much work.
const WORTH_ASKING: u64 = 120_000;

static IS_WORTH_ASKING: AtomicBool = AtomicBool::new(false);

/// Tells the kernels that a search takes at least `work`.
#[inline]
pub fn expect_work(work: u64) {
    if work >= WORTH_ASKING && !IS_WORTH_ASKING.load(Relaxed) {
        IS_WORTH_ASKING.store(true, Relaxed);
    }
}

/// The processor's AVX2 instructions, if it has them and they are worth asking for.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn avx2() -> Option<pulp::x86::V3> {
    if IS_WORTH_ASKING.load(Relaxed) { pulp::x86::V3::try_new() } else { None }
}

/// Runs `kernel`, whose plain loops the compiler vectorizes, with AVX2 where the processor has it.
/// That reaches only what is inlined into it.
#[inline(always)]
pub fn widened<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx) = avx2() {
        return avx.vectorize(kernel);
    }
    kernel()
}

/// Unlike `f64::max`, one instruction.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// A sum runs in this many parts, so that no addition waits for the one before.
const SUMS: usize = 8;

/// Long sums are added up in blocks of this many terms, so that their error grows slowly.
const BLOCK: usize = 256;

/// The most additions that one term goes through in a sum of `count` that is taken in blocks.
pub fn roundings_in_sum(count: usize) -> usize {
    count.min(BLOCK) + count / BLOCK + SUMS
}

/// The sum of `term` over `items`, in blocks.
#[inline(always)]
pub fn sum_in_blocks<T>(items: &[T], mut term: impl FnMut(&T) -> f64) -> f64 {
    items.chunks(BLOCK).map(|block| block.iter().map(&mut term).sum::<f64>()).sum()
}

/// `target += factor * source`, as far as both reach.
#[inline(always)]
pub fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(to, from)| *to += factor * from);
}

/// The product of `a` with the start of `b`.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_lanes, a_rest) = a.as_chunks::<SUMS>();
    let (b_lanes, b_rest) = b[..a.len()].as_chunks::<SUMS>();
    let mut sums = [0.0; SUMS];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        (0..SUMS).for_each(|l| sums[l] += a[l] * b[l]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    total(sums) + rest
}

/// The greatest value of `slopes'x` between `lower` and `upper`, added up in blocks.
#[inline(always)]
pub(crate) fn greatest_on_box(slopes: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    let mut total = 0.0;
    let mut terms = [0.0; BLOCK];
    for ((slopes, lower), upper) in
        slopes.chunks(BLOCK).zip(lower.chunks(BLOCK)).zip(upper.chunks(BLOCK))
    {
        for (term, (slope, (lower, upper))) in
            terms.iter_mut().zip(slopes.iter().zip(lower.iter().zip(upper)))
        {
            *term = greater(slope * lower, slope * upper);
        }
        total += sum(&terms[..slopes.len()]);
    }
    total
}

#[inline(always)]
pub fn sum(terms: &[f64]) -> f64 {
    let (lanes, rest) = terms.as_chunks::<SUMS>();
    let mut sums = [0.0; SUMS];
    for lane in lanes {
        (0..SUMS).for_each(|l| sums[l] += lane[l]);
    }
    total(sums) + rest.iter().sum::<f64>()
}

#[inline(always)]
fn total(sums: [f64; SUMS]) -> f64 {
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}
