//! Kernels on slices of any length, written so that the compiler vectorizes them.

use super::greater;

/// A sum runs in this many parts, so that no addition waits for the one before.
const SUMS: usize = 8;

/// Long sums are added up in blocks of this many terms, so that their error grows slowly.
const BLOCK: usize = 256;

/// The most additions that one term goes through in a sum of `count` that is taken in blocks.
pub(crate) fn roundings_in_sum(count: usize) -> usize {
    count.min(BLOCK) + count / BLOCK + SUMS
}

/// The sum of `term` over `items`, in blocks.
#[inline(always)]
pub(crate) fn sum_in_blocks<T>(items: &[T], mut term: impl FnMut(&T) -> f64) -> f64 {
    items.chunks(BLOCK).map(|block| block.iter().map(&mut term).sum::<f64>()).sum()
}

/// `target += factor * source`, as far as both reach.
#[inline(always)]
pub(crate) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(to, from)| *to += factor * from);
}

/// The product of `a` with the start of `b`.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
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
pub(crate) fn sum(terms: &[f64]) -> f64 {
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
