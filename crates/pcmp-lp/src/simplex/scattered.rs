//! A vector that knows where it may be nonzero.

use std::ops::Range;

const WORD: usize = u64::BITS as usize;

/// From this many touched entries on, it is faster to run over all of their word.
pub(super) const DENSE_WORD: usize = 12;

/// Dense values with one bit for each that was touched. The bits give the entries in order, which
/// is all that a triangular solve needs to skip the zeros.
#[derive(Clone, Default)]
pub(super) struct Scattered {
    values: Vec<f64>,
    marks: Vec<u64>,
}

impl Scattered {
    pub(super) fn new(length: usize) -> Self {
        Self { values: vec![0.0; length], marks: vec![0; length.div_ceil(WORD)] }
    }

    #[inline(always)]
    pub(super) fn get(&self, i: usize) -> f64 {
        self.values[i]
    }

    #[inline(always)]
    pub(super) fn set(&mut self, i: usize, value: f64) {
        self.values[i] = value;
        self.marks[i / WORD] |= 1 << (i % WORD);
    }

    #[inline(always)]
    pub(super) fn add(&mut self, i: usize, amount: f64) {
        self.set(i, self.values[i] + amount);
    }

    /// Adds `factor` times the `(position, entry)` pairs.
    #[inline(always)]
    pub(super) fn add_multiple(&mut self, factor: f64, entries: &[(u32, f64)]) {
        for &(i, entry) in entries {
            self.add(i as usize, factor * entry);
        }
    }

    /// Adds `factor` times itself to `target`, and returns the work.
    #[inline(always)]
    pub(super) fn add_to(&self, factor: f64, target: &mut [f64]) -> usize {
        let mut work = 0;
        for (start, marks, values) in self.words() {
            let target = &mut target[start..];
            if marks.count_ones() as usize >= DENSE_WORD {
                crate::vectors::add_multiple(target, factor, values);
            } else {
                Bits(marks).for_each(|bit| target[bit] += factor * values[bit]);
            }
            work += DENSE_WORD.min(marks.count_ones() as usize);
        }
        work
    }

    /// Each stretch of 64 entries of which some are touched: its start, those bits, and its values.
    #[inline(always)]
    pub(super) fn words(&self) -> impl Iterator<Item = (usize, u64, &[f64])> {
        let words = self.marks.iter().zip(self.values.chunks(WORD)).enumerate();
        words
            .map(|(word, (&marks, values))| (word * WORD, marks, values))
            .filter(|word| word.1 != 0)
    }

    #[inline(always)]
    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    /// All entries, which then count as touched.
    #[inline(always)]
    pub(super) fn values_mut(&mut self) -> &mut [f64] {
        self.run_mut(0..self.values.len())
    }

    /// The entries of `range`, which all count as touched.
    #[inline(always)]
    pub(super) fn run_mut(&mut self, range: Range<usize>) -> &mut [f64] {
        for word in range.start / WORD..range.end.div_ceil(WORD) {
            let before = range.start.saturating_sub(word * WORD);
            let after = ((word + 1) * WORD).saturating_sub(range.end);
            self.marks[word] |= (u64::MAX << before) & (u64::MAX >> after);
        }
        &mut self.values[range]
    }

    /// Visits the touched entries, ascending, and returns their number.
    #[inline(always)]
    pub(super) fn for_each(&self, mut visit: impl FnMut(usize, f64)) -> usize {
        let mut count = 0;
        for (start, marks, values) in self.words() {
            for bit in Bits(marks) {
                visit(start + bit, values[bit]);
                count += 1;
            }
        }
        count
    }

    /// Like [`for_each`](Self::for_each), and leaves all entries zero.
    #[inline(always)]
    pub(super) fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        for (word, marks) in self.marks.iter_mut().enumerate().filter(|entry| *entry.1 != 0) {
            for i in Bits(std::mem::take(marks)).map(|bit| word * WORD + bit) {
                visit(i, std::mem::take(&mut self.values[i]));
            }
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        for (marks, values) in self.marks.iter_mut().zip(self.values.chunks_mut(WORD)) {
            match std::mem::take(marks) {
                0 => {}
                one if one.is_power_of_two() => values[one.trailing_zeros() as usize] = 0.0,
                _ => values.fill(0.0),
            }
        }
    }

    /// Visits the touched positions upward, also those that a visit touches further up.
    #[inline(always)]
    pub(super) fn sweep_up(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        for word in 0..self.marks.len() {
            let mut pending = self.marks[word];
            while pending != 0 {
                let bit = pending.trailing_zeros();
                visit(self, word * WORD + bit as usize);
                pending = self.marks[word] & ((u64::MAX << 1) << bit);
            }
        }
    }

    /// The same downward.
    #[inline(always)]
    pub(super) fn sweep_down(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        for word in (0..self.marks.len()).rev() {
            let mut pending = self.marks[word];
            while pending != 0 {
                let bit = pending.ilog2();
                visit(self, word * WORD + bit as usize);
                pending = self.marks[word] & ((1 << bit) - 1);
            }
        }
    }
}

/// The positions of a word's ones, ascending.
pub(super) struct Bits(pub(super) u64);

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let bit = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(bit)
    }
}
