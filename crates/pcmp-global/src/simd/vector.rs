//! Four numbers at once. Left to itself, the compiler takes short vectors apart into scalars.

#[cfg(target_arch = "x86_64")]
use pulp::{cast, core_arch::x86::Sse2, x86::V3};
use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

pub(crate) const LANES: usize = 4;

pub(crate) type Lane = [f64; LANES];

/// The length of a kernel's vectors, and its instructions. Both are constants once it is inlined.
#[derive(Clone, Copy)]
pub(crate) struct Kernels {
    pub(crate) width: usize,
    #[cfg(target_arch = "x86_64")]
    avx: Option<V3>,
}

impl Kernels {
    #[inline(always)]
    pub(crate) fn portable(width: usize) -> Self {
        Self {
            width,
            #[cfg(target_arch = "x86_64")]
            avx: None,
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn with_avx(width: usize, avx: V3) -> Self {
        Self { width, avx: Some(avx) }
    }

    #[inline(always)]
    pub(crate) fn load(self, lane: Lane) -> Vector {
        Vector { lane, kernels: self }
    }

    #[inline(always)]
    pub(crate) fn splat(self, value: f64) -> Vector {
        self.load([value; LANES])
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Vector {
    pub(crate) lane: Lane,
    kernels: Kernels,
}

/// A method that combines two vectors entry by entry. Every x86-64 has SSE2, so that test is free.
macro_rules! entrywise {
    ($visibility:vis $name:ident, $avx:ident, $sse:ident, $scalar:expr) => {
        #[inline(always)]
        $visibility fn $name(self, other: Self) -> Self {
            #[cfg(target_arch = "x86_64")]
            if let Some(simd) = self.kernels.avx {
                return self.kernels.load(cast(simd.avx.$avx(cast(self.lane), cast(other.lane))));
            } else if let Some(sse) = Sse2::try_new() {
                let ([a, b], [c, d]): ([_; 2], [_; 2]) = (cast(self.lane), cast(other.lane));
                return self.kernels.load(cast([sse.$sse(a, c), sse.$sse(b, d)]));
            }
            self.kernels.load(from_fn(|l| $scalar(self.lane[l], other.lane[l])))
        }
    };
}

impl Vector {
    entrywise!(pub(crate) max, _mm256_max_pd, _mm_max_pd, super::greater);
    entrywise!(pub(crate) min, _mm256_min_pd, _mm_min_pd, super::lesser);
    entrywise!(and, _mm256_and_pd, _mm_and_pd, |a: f64, b: f64| {
        f64::from_bits(a.to_bits() & b.to_bits())
    });

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.and(self.kernels.splat(f64::from_bits(u64::MAX >> 1)))
    }

    #[inline(always)]
    pub(crate) fn total(self) -> f64 {
        #[cfg(target_arch = "x86_64")]
        if let Some(sse) = Sse2::try_new() {
            let [low, high]: [[f64; 2]; 2] = cast(self.lane);
            let [even, odd]: [f64; 2] = cast(sse._mm_add_pd(cast(low), cast(high)));
            return even + odd;
        }
        (self.lane[0] + self.lane[2]) + (self.lane[1] + self.lane[3])
    }
}

impl Add for Vector {
    type Output = Self;
    entrywise!(add, _mm256_add_pd, _mm_add_pd, f64::add);
}

impl Sub for Vector {
    type Output = Self;
    entrywise!(sub, _mm256_sub_pd, _mm_sub_pd, f64::sub);
}

impl Mul for Vector {
    type Output = Self;
    entrywise!(mul, _mm256_mul_pd, _mm_mul_pd, f64::mul);
}
