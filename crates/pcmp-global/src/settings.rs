//! The choices of the proof.

/// The choices of the proof.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The proof ends when `bound - objective <= gap * max(unit, |objective|)`; see
    /// [`Scaled::unit`](pcmp_model::scaled::Scaled::unit). At least 0 and below 1.
    pub gap: f64,
    /// The bytes that open boxes may take. Near it the search goes depth first: it still ends with a
    /// proof, but its bound falls more slowly until then.
    pub memory_limit: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-6, memory_limit: 1_000_000_000 }
    }
}
