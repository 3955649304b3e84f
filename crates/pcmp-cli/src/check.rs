//! `pcmp check`.

use crate::common::Common;
use crate::reading::Reading;
use crate::runtime;
use anyhow::{Result, bail, ensure};
use clap::Args;
use ndarray::{ArrayView1, aview1};
use pcmp_clco::Conditions;
use pcmp_io::results::Rounded;
use pcmp_io::{PcmpFile, ProblemFile, ViFile};
use pcmp_model::{ModelError, Solution, Status, linalg};
use serde_json::json;
use std::path::PathBuf;

#[derive(Debug, Args)]
pub(crate) struct Check {
    /// A TOML, JSON, LP, MPS or .nl file; standard input if it is `-` or left out
    file: Option<PathBuf>,
    /// One value for each variable, with commas or spaces between
    #[arg(long, required = true, value_name = "X", num_args = 1.., value_delimiter = ',', allow_negative_numbers = true)]
    point: Vec<f64>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    common: Common,
}

pub(crate) fn run(arguments: &Check) -> Result<u8> {
    arguments.common.end_unread_as("limit", crate::BAD_INPUT);
    let source = runtime::read_source(arguments.file.as_deref(), &arguments.common)?;
    let x = aview1(&arguments.point);
    let require_point = |names: &[String]| {
        let n = names.len();
        ensure!(x.len() == n, "--point needs {n} values, one for each variable, not {}", x.len());
        Ok(ModelError::check_numbers("--point", x)?)
    };
    match &ProblemFile::parse_with(&source, &arguments.reading.options())? {
        ProblemFile::Pcmp(file) => {
            require_point(file.names().variables()).and_then(|()| check_pcmp(file, arguments, x))
        }
        ProblemFile::Vi(file) => {
            require_point(variables(file)).and_then(|()| check_vi(file, arguments, x))
        }
        _ => bail!("`check` takes piecewise convex problems, variational inequalities and games"),
    }
}

/// Those that a point lists. A game's problem may have multipliers after them.
fn variables<'a>(file: &'a ViFile) -> &'a [String] {
    if file.game().is_some() { file.names().file_variables() } else { file.names().variables() }
}

fn check_vi(file: &ViFile, arguments: &Check, x: ArrayView1<f64>) -> Result<u8> {
    let problem = file.problem()?;
    let run = runtime::start(&arguments.common)?.start();
    let (w, meets_coupled) = pcmp_run::with_multipliers(&problem, x, &run.remaining());
    let is_feasible = meets_coupled && problem.domain().contains(w.view());
    let residual = problem.residual_within(w.view(), &run);
    let gap = problem.gap_within(w.view(), &run);
    let payoffs = file.game().map(|game| (game, game.payoffs(&x.to_vec())));
    let class = problem.classify_within(&run);
    if let Some(stop) = run.interruption() {
        runtime::warn(&format!("{stop}, so some results may be missing"));
    }
    let text = if arguments.common.json {
        let class =
            class.map(|found| json!({ "name": found.class.name(), "exact": found.is_exact }));
        let mut result = json!({ "variables": variables(file), "x": x.to_vec(), "feasible": is_feasible, "residual": residual, "gap": gap, "class": class });
        if let Some((game, payoffs)) = payoffs {
            (result["players"], result["payoffs"]) = (game.players().collect(), json!(payoffs));
        }
        result.to_string()
    } else {
        let show = |value: Option<f64>| {
            value.map_or("undefined".into(), |value| Rounded::new(value, 6).to_string())
        };
        let class = class.map_or("not known".into(), |found| {
            format!(
                "{}{}",
                found.class.name(),
                if found.is_exact { "" } else { " (at the points sampled)" }
            )
        });
        let feasible = if is_feasible { "yes" } else { "no" };
        let payoffs = payoffs.map_or(String::new(), |(_, payoffs)| {
            format!("\npayoffs   {}", payoffs.into_iter().map(show).collect::<Vec<_>>().join(", "))
        });
        format!(
            "feasible  {feasible}\nresidual  {}\ngap       {}\noperator  {class}{payoffs}",
            show(residual),
            show(gap)
        )
    };
    runtime::print(&text)?;
    Ok(runtime::exit_code(is_feasible))
}

fn check_pcmp(file: &PcmpFile, arguments: &Check, x: ArrayView1<f64>) -> Result<u8> {
    let presolved = file.presolve()?;
    let presolved = presolved.exact().unwrap_or(&presolved);
    let problem = presolved.problem();
    let control = runtime::start(&arguments.common)?;
    let explain = |error| file.names().explain(&error);
    ModelError::check_dense("a problem for `check`", problem.dimension())?;
    let run = control.start();
    let settings = arguments.common.proof();
    let optimum = pcmp_global::solve(problem, &settings, &control).map_err(explain)?;
    let optimum = presolved.restore(optimum, settings.gap, &run);
    let own = presolved.to_problem(x);
    let conditions =
        pcmp_clco::check_point(problem, own.view(), &Default::default(), &run.remaining());
    let mut conditions = conditions.map_err(explain)?;
    conditions.better.iter_mut().for_each(|better| better.0 = presolved.to_file(better.0.view()));
    if !presolved.keeps_variables() {
        (conditions.is_feasible, conditions.objective) = presolved.judge(x);
    }

    let report =
        Report { sign: if file.is_minimization() { -1.0 } else { 1.0 }, x, conditions, optimum };
    runtime::print(&if arguments.common.json { report.json(file) } else { report.summary() })?;
    Ok(runtime::exit_code(report.conditions.is_feasible))
}

struct Report<'a> {
    /// -1 where the user minimizes.
    sign: f64,
    x: ArrayView1<'a, f64>,
    conditions: Conditions,
    optimum: Solution,
}

impl Report<'_> {
    /// How much better the optimum is, and how far away.
    fn shortfall_and_distance(&self) -> Option<(f64, f64)> {
        let shortfall = self.optimum.objective()? - self.conditions.objective;
        Some((shortfall, linalg::norm((&self.optimum.x()? - &self.x).view())))
    }

    fn json(&self, file: &PcmpFile) -> String {
        let conditions = &self.conditions;
        let optimum = &self.optimum;
        let signed = |value: Option<f64>| value.map(|value| self.sign * value);
        let result = json!({
            "variables": file.names().variables(),
            "x": self.x.to_vec(),
            "feasible": conditions.is_feasible,
            "objective": self.sign * conditions.objective,
            "active_pieces": conditions.active_pieces,
            "regular": conditions.is_regular,
            "better": conditions.better.as_ref().map(|(x, value)| json!({ "x": x.to_vec(), "objective": self.sign * value })),
            "optimum": {
                "status": optimum.status().name(),
                "x": optimum.x().map(|x| x.to_vec()),
                "objective": signed(optimum.objective()),
                "bound": signed(optimum.bound()),
            },
            "shortfall": self.shortfall_and_distance().map(|pair| pair.0),
            "distance": self.shortfall_and_distance().map(|pair| pair.1),
        });
        result.to_string()
    }

    fn summary(&self) -> String {
        let conditions = &self.conditions;
        let list = |items: Vec<String>| items.join(", ");
        let value = |value: f64| Rounded::new(self.sign * value, 10);
        let at = |x: ArrayView1<f64>, objective: f64| {
            format!(
                "{} at ({})",
                value(objective),
                list(x.iter().map(|&x| Rounded::new(x, 10).to_string()).collect())
            )
        };
        let better = match &conditions.better {
            Some((x, objective)) => at(x.view(), *objective),
            None if conditions.is_feasible => "none found by sampling, which proves nothing".into(),
            None => "not looked for".into(),
        };
        let mut lines = vec![
            format!("point          {}", at(self.x, conditions.objective)),
            format!("feasible       {}", if conditions.is_feasible { "yes" } else { "no" }),
            format!(
                "active pieces  {}",
                list(conditions.active_pieces.iter().map(|i| (i + 1).to_string()).collect())
            ),
            format!(
                "regular        {}",
                if conditions.is_regular {
                    "yes"
                } else {
                    "no: every active piece is at its minimum"
                }
            ),
            format!("better point   {better}"),
        ];
        let status = self.optimum.status();
        match (self.optimum.x().zip(self.optimum.objective()), self.shortfall_and_distance()) {
            (Some((x, objective)), Some((shortfall, distance))) => {
                let proof =
                    if status == Status::Optimal { "proved" } else { "the best known, not proved" };
                lines.push(format!("optimum        {} ({proof})", at(x, objective)));
                lines.push(format!("shortfall      {}", Rounded::new(shortfall, 6)));
                lines.push(format!("distance       {}", Rounded::new(distance, 6)));
            }
            _ => lines.push(format!("optimum        none ({})", status.name())),
        }
        lines.join("\n")
    }
}
