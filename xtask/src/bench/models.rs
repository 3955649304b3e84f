//! Structured models beside Gurobi and SCIP.

use super::race::{Timing, fastest_proof, geometric_mean, race};
use crate::markdown::table;
use anyhow::{Context, Result};
use pcmp_io::Source;
use pcmp_testkit::ModelFamily;

const LIMIT: f64 = 10.0;
const SEED: u64 = 1;

const CASES: [(ModelFamily, &[usize]); 10] = [
    (ModelFamily::Transport, &[8, 14, 30]),
    (ModelFamily::Plants, &[13, 40, 70]),
    (ModelFamily::Network, &[25, 50]),
    (ModelFamily::LowRank, &[40, 120, 400]),
    (ModelFamily::Knapsack, &[50, 200, 1000]),
    (ModelFamily::Cut, &[30, 60]),
    (ModelFamily::Cube, &[25, 40, 60]),
    (ModelFamily::Simplex, &[20, 30, 50]),
    (ModelFamily::Norm, &[12, 20]),
    (ModelFamily::Ellipsoid, &[5, 10, 30, 100]),
];

pub(super) fn run() -> Result<String> {
    let mut rows = Vec::new();
    let mut ratios = Vec::new();
    let mut n_proved = [0, 0];
    for (family, &size) in
        CASES.iter().flat_map(|(family, sizes)| sizes.iter().map(move |size| (family, size)))
    {
        let name = format!("{family:?}").to_lowercase();
        let source = Source::from_bytes("case.lp", family.generate(size, SEED).to_lp().as_bytes())?;
        let (nodes, timings) = race(&source, LIMIT).with_context(|| format!("{name} {size}"))?;
        let [ours, theirs] = [&timings[..1], &timings[1..]].map(fastest_proof);
        n_proved[0] += usize::from(ours.is_some());
        n_proved[1] += usize::from(theirs.is_some());
        let ratio = Timing::ratio(&timings, LIMIT);
        ratios.extend(ratio);
        let cells = timings.into_iter().map(Timing::cell);
        let last = ratio.map_or(String::new(), |ratio| format!("{ratio:.1}"));
        rows.push(
            [name, size.to_string(), nodes.to_string()]
                .into_iter()
                .chain(cells)
                .chain([last])
                .collect(),
        );
    }
    let times =
        table(&["model", "size", "boxes", "pcmp, ms", "Gurobi, ms", "SCIP, ms", "ratio"], &rows);
    let mut summary =
        format!("Of these {} structured models pcmp proves {}", rows.len(), n_proved[0]);
    if let Some((mean, least)) =
        geometric_mean(&ratios).zip(ratios.iter().copied().reduce(f64::min))
    {
        summary += &format!(
            ", and Gurobi and SCIP together {}. The ratios' geometric mean is {mean:.0}, and the least is {least:.1}",
            n_proved[1]
        );
    }
    Ok(format!("{summary}.\n\n{times}"))
}
