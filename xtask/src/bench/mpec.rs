//! The reductions' estimates beside the true optimum, on the shipped examples.

use crate::markdown::table;
use anyhow::{Result, bail};
use pcmp_io::{ProblemFile, Source};
use pcmp_model::Control;
use std::path::Path;
use vip_mpec::Settings;
use vip_mpec::reduction::{self, Reduction};

const EXAMPLES: [&str; 3] = ["tolls", "stackelberg", "capacity"];

pub(crate) fn run() -> Result<String> {
    let rows: Vec<Vec<String>> = EXAMPLES.into_iter().map(row).collect::<Result<_>>()?;
    Ok(table(&["example", "sense", "default method", "inner", "outer", "set"], &rows))
}

fn row(name: &str) -> Result<Vec<String>> {
    let source = Source::open(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../docs/examples/{name}.toml")),
        None,
    )?;
    let ProblemFile::Mpec(file) = ProblemFile::parse(&source)? else { bail!("{name} is no MPEC") };
    let problem = file.problem()?;
    let settings = Settings::default();
    let (sense, sign) = if file.is_maximization() { ("max", -1.0) } else { ("min", 1.0) };
    let show = |value: Option<f64>| {
        value.map_or("none".to_owned(), |value| six_digits(sign * value).to_string())
    };
    let best = vip_mpec::solve(&problem, &settings, &Control::new())?;
    let mut row = vec![
        name.to_owned(),
        sense.to_owned(),
        format!("{} ({})", show(best.objective()), best.status().name()),
    ];
    for &kind in Reduction::ALL {
        let solution = reduction::solve(&problem, kind, None, &settings, &Control::new())?;
        row.push(format!(
            "{} → {}",
            show(solution.estimate().map(|estimate| estimate.objective)),
            show(solution.objective())
        ));
    }
    Ok(row)
}

fn six_digits(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}
