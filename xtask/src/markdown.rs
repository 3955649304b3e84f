//! Tables, and the generated part of a page.

use anyhow::{Context, Result};
use std::path::Path;

const BEGIN: &str = "<!-- begin generated -->\n";
const END: &str = "<!-- end generated -->";

/// A table with aligned columns, so that it also reads well in a terminal.
pub(crate) fn table(header: &[&str], rows: &[Vec<String>]) -> String {
    let header: Vec<String> = header.iter().map(|&title| title.to_owned()).collect();
    let width = |k: usize| {
        rows.iter().chain([&header]).map(|row| row[k].chars().count()).fold(3, usize::max)
    };
    let rule: Vec<String> = (0..header.len()).map(|k| "-".repeat(width(k))).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<String> =
            row.iter().enumerate().map(|(k, cell)| format!("{cell:0$}", width(k))).collect();
        format!("| {} |\n", cells.join(" | "))
    };
    [&header, &rule].into_iter().chain(rows).map(line).collect()
}

/// Replaces what stands between the markers of `docs/page`.
pub(crate) fn rewrite(page: &str, generated: &str) -> Result<()> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(page);
    let text =
        std::fs::read_to_string(&path).with_context(|| format!("cannot read docs/{page}"))?;
    let parts =
        text.split_once(BEGIN).and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
    let (before, after) = parts.with_context(|| format!("docs/{page} lacks its markers"))?;
    let draft = path.with_extension("md.new");
    std::fs::write(&draft, format!("{before}{BEGIN}\n{}\n\n{END}{after}", generated.trim_end()))?;
    Ok(std::fs::rename(draft, path)?)
}
