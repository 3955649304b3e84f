//! Many short lists of matrix entries, in one allocation.

/// A list of this many entries, which fill a quarter of all positions, is faster with its zeros.
const LEAST_DENSE: usize = 12;
const DENSE_SPARSITY: usize = 4;

/// The rows or the columns of a sparse matrix, each a list of `(position, entry)`.
#[derive(Clone)]
pub(super) struct Lists {
    starts: Vec<u32>,
    entries: Vec<(u32, f64)>,
    /// Copies of the long lists with their zeros, and where each list's begins.
    dense: Vec<f64>,
    dense_starts: Vec<Option<u32>>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new(), dense: Vec::new(), dense_starts: Vec::new() }
    }
}

impl Lists {
    pub(super) fn clear(&mut self) {
        self.starts.truncate(1);
        self.entries.clear();
        self.dense.clear();
        self.dense_starts.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn n_entries(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub(super) fn get(&self, k: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[k] as usize..self.starts[k + 1] as usize]
    }

    /// Copies the long lists that are new since the last call into vectors of `length`.
    pub(super) fn spread(&mut self, length: usize) {
        for k in self.dense_starts.len()..self.len() {
            let list = &self.entries[self.starts[k] as usize..self.starts[k + 1] as usize];
            let start = self.dense.len();
            let is_dense = list.len() >= LEAST_DENSE && DENSE_SPARSITY * list.len() >= length;
            self.dense_starts.push(is_dense.then_some(start as u32));
            if is_dense {
                self.dense.resize(start + length, 0.0);
                list.iter().for_each(|&(i, entry)| self.dense[start + i as usize] = entry);
            }
        }
    }

    /// List `k` with its zeros, and whatever follows it, if it was [`spread`](Self::spread).
    #[inline(always)]
    pub(super) fn dense(&self, k: usize) -> Option<&[f64]> {
        Some(&self.dense[(*self.dense_starts.get(k)?)? as usize..])
    }

    pub(super) fn get_mut(&mut self, k: usize) -> &mut [(u32, f64)] {
        &mut self.entries[self.starts[k] as usize..self.starts[k + 1] as usize]
    }

    /// Adds an entry to the list that the next [`end_list`](Self::end_list) ends.
    #[inline(always)]
    pub(super) fn push(&mut self, position: usize, entry: f64) {
        self.entries.push((position as u32, entry));
    }

    pub(super) fn end_list(&mut self) {
        self.starts.push(self.entries.len() as u32);
    }

    /// Drops the entries of the list that is not ended.
    pub(super) fn abandon_list(&mut self) {
        self.entries.truncate(self.starts[self.len()] as usize);
    }

    pub(super) fn push_list(&mut self, entries: &[(u32, f64)]) {
        self.entries.extend_from_slice(entries);
        self.end_list();
    }

    pub(super) fn renumber(&mut self, new_positions: &[u32]) {
        self.entries.iter_mut().for_each(|entry| entry.0 = new_positions[entry.0 as usize]);
    }

    /// Becomes the `count` lists of the transpose of `other`, each ascending.
    pub(super) fn transpose(&mut self, other: &Self, count: usize) {
        // Counted two places ahead, so that filling moves each start to where it belongs.
        self.starts.clear();
        self.starts.resize(count + 2, 0);
        other.entries.iter().for_each(|entry| self.starts[entry.0 as usize + 2] += 1);
        (2..count + 2).for_each(|k| self.starts[k] += self.starts[k - 1]);
        self.entries.resize(other.entries.len(), (0, 0.0));
        for k in 0..other.len() {
            for &(position, entry) in other.get(k) {
                let next = &mut self.starts[position as usize + 1];
                self.entries[*next as usize] = (k as u32, entry);
                *next += 1;
            }
        }
        self.starts.pop();
    }
}
