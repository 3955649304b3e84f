//! What all readers of tables share: rows, numbers and the spelling of headers.

pub(crate) mod numbers;
pub(crate) mod rows;
pub(crate) mod spelling;

/// What may part a table's cells.
pub(crate) const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', rows::SPACE];

/// The header is looked for in this many rows.
pub(crate) const MAX_TITLE_ROWS: usize = 50;
