//! The report's tables 1 to 3, beside its printed figures.

use super::proved_optimum;
use crate::markdown::table;
use anyhow::{Context, Result, bail};
use pcmp_clco::{CutPiece, Objectives, Settings, solve, solve_with_cuts};
use pcmp_lp::{Prepared, Subproblem, prepare_tightly};
use pcmp_model::scaled::Halfspace;
use pcmp_model::{Control, Counter, Phase, Problem, Solution};
use pcmp_testkit::{Example, report_examples};

const PRINTED: &str = include_str!("printed.txt");

const STRATEGIES: [(&str, CutPiece, Objectives); 3] = [
    ("worst piece, all objectives", CutPiece::Worst, Objectives::All),
    ("worst piece, active objectives", CutPiece::Worst, Objectives::Active),
    ("closest to active, active objectives", CutPiece::ClosestToActive, Objectives::Active),
];

const HEADER: [&str; 15] = [
    "ex.",
    "source",
    "local",
    "inner",
    "graph",
    "best, inner",
    "best, outer",
    "local",
    "inner",
    "graph",
    "outer",
    "CP",
    "fat%",
    "seconds",
    "optimum",
];

pub(crate) fn run() -> Result<String> {
    let mut text = String::new();
    for (number, (title, cut_piece, objectives)) in (1..).zip(STRATEGIES) {
        let mut settings = Settings::default();
        settings.cut_piece = cut_piece;
        settings.objectives = objectives;
        settings.inclusion_exclusion.clear();
        let mut rows = Vec::new();
        for example in report_examples() {
            rows.extend([measured(&example, &settings)?, printed(number, example.name)?]);
        }
        text += &format!("## Table {number}: {title}\n\n{}\n", table(&HEADER, &rows));
    }
    Ok(text)
}

fn printed(table: usize, example: &str) -> Result<Vec<String>> {
    let key = format!("{table} {example} ");
    let figures =
        PRINTED.lines().find_map(|line| line.strip_prefix(&key)).context("no printed row")?;
    Ok(["", "printed"]
        .into_iter()
        .chain(figures.split(' '))
        .chain([""])
        .map(str::to_owned)
        .collect())
}

fn measured(example: &Example, settings: &Settings) -> Result<Vec<String>> {
    let problem = example.spec.problem();
    let mut inner_only = settings.clone();
    inner_only.outer_rounds = 0;
    let inner = solve(&problem, &inner_only, &Control::new())?;
    let (full, cuts) = solve_with_cuts(&problem, settings, &Control::new())?;
    let count = |solution: &Solution, phase: Phase| {
        let count = solution.subproblems(phase);
        format!("{}:{}", count.qps, count.lps)
    };
    let best = [&inner, &full].map(|solution| example.spec.judge(solution));
    let mut row = vec![example.name.to_owned(), "pcmp".to_owned()];
    row.extend([Phase::Local, Phase::Inner, Phase::Graph].map(|phase| count(&inner, phase)));
    row.extend(best.map(|value| format!("{value:.7}")));
    row.extend(
        [Phase::Local, Phase::Inner, Phase::Graph, Phase::Outer].map(|phase| count(&full, phase)),
    );
    row.push(cuts.len().to_string());
    row.push(format!("{:.0}", fat(&problem, &cuts, best[1])?));
    row.push(format!("{:.3}", full.elapsed().as_secs_f64()));
    row.push(format!("{:.7}", proved_optimum(&problem)?));
    Ok(row)
}

/// `100 (Q - q) / |q|`, with the best value `Q` and the least value `q` of any piece on `Φ`.
fn fat(problem: &Problem, cuts: &[Halfspace], best: f64) -> Result<f64> {
    let Prepared::Ready(scaled) = prepare_tightly(problem, &Control::new().start())? else {
        bail!("the example is not compact")
    };
    let frame = scaled.frame();
    let counter = Counter::default();
    let in_frame = |cut: &Halfspace| Halfspace {
        normal: &cut.normal * &frame.scale(),
        offset: -cut.excess(frame.origin()),
    };
    let polytope = Subproblem::new(scaled.region(), &counter).cut_by(cuts.iter().map(in_frame));
    let minima =
        scaled.pieces().iter().filter_map(|f| Some(f.value(polytope.minimize(f).point()?.view())));
    let least = minima.fold(best, f64::min);
    Ok(100.0 * (best - least) / least.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printed_and_measured_rows_fill_every_column() {
        for example in report_examples() {
            assert!(
                (1..=3).all(|table| printed(table, example.name).unwrap().len() == HEADER.len())
            );
        }
        assert_eq!(printed(1, "4.7").unwrap()[13], "31064.289");
        assert_eq!(measured(&report_examples()[0], &Settings::default()).unwrap()[6], "11.8680556");
    }

    #[test]
    fn without_cuts_fat_is_measured_from_the_deepest_piece() {
        let fat = fat(&report_examples()[0].spec.problem(), &[], 10.6).unwrap();
        assert!((fat - 120.0).abs() < 1e-5, "{fat}");
    }
}
