//! Items that remember where they stand in their file.

use super::context::Refusal;
use crate::source::Fault;
use std::fmt::Display;
use vip_traffic::{InputError, Item};

pub(super) struct Located<T> {
    pub(super) items: Vec<T>,
    /// No file is larger than these can count.
    offsets: Vec<u32>,
    limit: usize,
}

impl<T> Located<T> {
    /// For at most `limit` items.
    pub(super) fn new(limit: usize) -> Self {
        Self { items: Vec::new(), offsets: Vec::new(), limit }
    }

    pub(super) fn push(&mut self, item: T, offset: usize) -> Result<(), Fault> {
        if self.items.len() == self.limit {
            return Err(Fault::new(
                offset,
                format!("a file may have at most {} entries", self.limit),
            ));
        }
        self.items.push(item);
        self.offsets.push(offset as u32);
        Ok(())
    }

    pub(super) fn fault(&self, item: usize, cause: impl Display) -> Fault {
        Fault::new(self.offsets[item] as usize, cause)
    }

    /// Places an `error` about these items.
    pub(super) fn refusal(&self, error: &InputError) -> Refusal {
        match error.item() {
            Some(Item::Link(k) | Item::Class(k) | Item::Measure(k)) => {
                self.fault(k, error.cause()).into()
            }
            _ => Refusal::Whole(error.cause().into()),
        }
    }
}
