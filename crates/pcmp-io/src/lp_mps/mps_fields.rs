//! The fields of a line of MPS.

use std::ops::Range;

/// The columns of the fixed format's six fields, from 0.
const FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

/// Cards were numbered from this column on.
const CARD_WIDTH: usize = 72;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spacing {
    /// Spaces separate the fields.
    Free,
    /// Fields stand in given columns, and names may hold spaces.
    Fixed,
}

impl Spacing {
    /// The fields that are not blank.
    pub(super) fn fields(self, line: &str) -> Vec<&str> {
        let fixed = (self == Self::Fixed).then(|| fixed_fields(line)).flatten();
        fixed.unwrap_or_else(|| line.split_whitespace().collect())
    }
}

/// `None` if the line does not keep to the columns.
fn fixed_fields(line: &str) -> Option<Vec<&str>> {
    if let Some((title @ ("QCMATRIX" | "QSECTION" | "OBJNAME"), name)) =
        line.trim_end().split_once(' ')
    {
        return Some(vec![title, name.trim()]);
    }
    let part = |columns: Range<usize>| {
        line.get(columns.start.min(line.len())..columns.end.min(line.len())).map(str::trim)
    };
    let mut fields = Vec::new();
    let mut end = 0;
    for (k, columns) in FIELDS.into_iter().enumerate() {
        let gap = part(end..columns.start)?;
        let field = part(columns.clone())?;
        if gap.starts_with('$') || (k >= 2 && field.starts_with('$')) {
            return Some(fields);
        } else if !gap.is_empty() {
            return None;
        }
        fields.extend(Some(field).filter(|field| !field.is_empty()));
        end = columns.end;
    }
    let rest = part(end..CARD_WIDTH)?;
    (rest.is_empty() || rest.starts_with('$')).then_some(fields)
}
