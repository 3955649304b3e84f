//! Many short lists in one allocation.

/// A list of lists of indices.
#[derive(Clone, Debug)]
pub(crate) struct Lists {
    items: Vec<u32>,
    /// Where each list begins, and where the last one ends.
    starts: Vec<usize>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { items: Vec::new(), starts: vec![0] }
    }
}

impl Lists {
    /// `count` lists, from `(list, item)` pairs. Items keep their order.
    pub(crate) fn grouped(count: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut pairs: Vec<(usize, usize)> = pairs.collect();
        pairs.sort_by_key(|pair| pair.0);
        let starts = (0..=count).map(|list| pairs.partition_point(|pair| pair.0 < list)).collect();
        Self { items: pairs.iter().map(|pair| pair.1 as u32).collect(), starts }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn n_items(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn push(&mut self, list: &[u32]) {
        self.items.extend_from_slice(list);
        self.starts.push(self.items.len());
    }

    pub(crate) fn get(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }

    /// The items of one list, ready to index with.
    pub(crate) fn indices(&self, list: usize) -> impl Iterator<Item = usize> + Clone {
        self.get(list).iter().map(|&item| item as usize)
    }
}
