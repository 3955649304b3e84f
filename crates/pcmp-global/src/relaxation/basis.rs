//! What one LP hands to the next.

/// What an LP row stands for, in the order in which rows are added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    Row(u32),
    Curved(u32),
    Piece(u32),
}

/// A basis to start an LP from. Any content is valid; a good one saves pivots.
#[derive(Clone, Debug, Default)]
pub(crate) struct Basis {
    pub(crate) rows: Vec<Source>,
    pub(crate) variables: Vec<u32>,
}
