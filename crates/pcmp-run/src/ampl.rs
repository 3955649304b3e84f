//! Answers to .nl files, as the AMPL protocol has them.

use crate::Error;
use crate::answer::{Answer, Outcome};
use ndarray::ArrayView1;
use pcmp_io::{Names, Sol};
use pcmp_model::{Run, Status, Stop};
use serde_json::{Value, json};
use std::fmt;
use std::path::Path;

/// The result codes. Callers read their hundreds.
const PROVED: u16 = 0;
const LOCAL: u16 = 1;
const DOUBTFUL: u16 = 100;
const INFEASIBLE: u16 = 200;
const UNBOUNDED: u16 = 300;
const STOPPED_AT_POINT: u16 = 400;
const STOPPED: u16 = 401;
const FAILED: u16 = 500;
const REFUSED: u16 = 501;

/// The reply to a .nl file. It shows as the text of its .sol file.
///
/// ```
/// use pcmp_io::{ProblemFile, Source};
/// use pcmp_model::Control;
/// use pcmp_run::{Reply, Settings, solve};
///
/// // x >= 0 is complementary to x - 2 >= 0.
/// let text = "g3 1 1 0\n1 1 0 0 0\n0 0 1 0 0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n\
///     C0\nn-2\nr\n5 1 1\nb\n2 0\nJ0 1\n0 1\n";
/// let source = Source::from_bytes("pair.nl", text.as_bytes())?;
/// let answer = solve(&ProblemFile::parse(&source)?, &Settings::default(), &Control::new())?;
///
/// let reply = Reply::of_answer(text.as_bytes(), &answer);
/// assert!(reply.to_string().ends_with("2.0\nobjno 0 0\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reply(Sol);

impl Reply {
    fn new(beginning: &[u8], code: u16, verdict: &str) -> Self {
        let mut sol = Sol::new(beginning, code);
        sol.messages.push(format!("pcmp {}, {verdict}", env!("CARGO_PKG_VERSION")));
        Self(sol)
    }

    /// The `answer` to the file with this `beginning`, of two lines or more.
    pub fn of_answer(beginning: &[u8], answer: &Answer) -> Self {
        let Outcome { point, objective, stop, message, duals } = &answer.outcome;
        let code = match answer.status() {
            Status::Optimal | Status::Solved => PROVED,
            Status::Feasible if stop.is_some() => STOPPED_AT_POINT,
            Status::Feasible if message.is_some() => DOUBTFUL,
            Status::Feasible => LOCAL,
            Status::Infeasible => INFEASIBLE,
            Status::Unbounded => UNBOUNDED,
            Status::Limit => STOPPED,
            _ => FAILED,
        };
        let mut verdict = answer.status().name().to_owned();
        let remark = message.as_deref().or((code == LOCAL).then_some("not proved best"));
        verdict.extend(remark.map(|remark| format!(" ({remark})")));
        // JuMP looks for these words.
        if code == STOPPED_AT_POINT && *stop == Some(Stop::TimeLimit) {
            verdict += ", time limit, feasible solution";
        }
        verdict.extend(objective.map(|objective| format!(", objective {objective:?}")));
        let Self(mut sol) = Self::new(beginning, code, &verdict);
        sol.values = point.clone().unwrap_or_default();
        sol.duals = duals.clone().unwrap_or_default();
        Self(sol).with_warnings(answer.warnings())
    }

    /// The reply to a model or to options that are refused.
    pub fn of_error(beginning: &[u8], error: &Error) -> Self {
        let cause = match error {
            Error::File(error) => {
                let path = Path::new(error.file());
                let name = path.file_name().unwrap_or(path.as_os_str()).display();
                let line = error.line().map(|line| format!(" line {line}")).unwrap_or_default();
                format!("{name}{line}: {}", error.message())
            }
            _ => error.to_string(),
        };
        Self::new(beginning, REFUSED, &format!("refused ({cause})"))
    }

    /// The reply when a limit is reached before there is an answer, for this `reason`.
    pub fn of_stop(beginning: &[u8], reason: &str) -> Self {
        Self::new(beginning, STOPPED, &format!("{} ({reason})", Status::Limit.name()))
    }

    /// Adds a line to the message for each of the `warnings`.
    pub fn with_warnings(mut self, warnings: &[String]) -> Self {
        self.0.messages.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
        self
    }

    /// What the caller shows to the user.
    pub fn message(&self) -> String {
        self.0.message("\n")
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Why an equilibrium at `x`, with this `distance`, is none of the .nl file that has these `names`.
pub(crate) fn find_violation(
    names: &Names,
    x: Option<ArrayView1<f64>>,
    distance: Option<f64>,
) -> Option<String> {
    names.original()?.find_violation(x?, distance?)
}

/// Adds to the `answer` what only a .nl file has: its constraints' duals, and its reader's warnings.
pub(crate) fn complete(mut answer: Answer, names: &Names, run: &Run) -> Answer {
    let Some(original) = names.original() else { return answer };
    let is_finished = answer.status().has_point() && answer.outcome.stop.is_none();
    let point = answer.outcome.point.as_ref().filter(|_| is_finished);
    answer.outcome.duals = point.and_then(|point| original.duals(point, run));
    let mut result: Value = answer.json.parse().unwrap_or_default();
    result["constraints"] = json!(original.rows());
    result["duals"] = json!(answer.outcome.duals.as_ref().map(|duals| &duals.rows));
    answer.json = result.to_string();
    answer.warnings.splice(..0, original.warnings().iter().cloned());
    if is_finished && answer.outcome.duals.is_none() {
        answer.warnings.push(match run.interruption() {
            Some(stop) => format!("there are no duals, as their search was {stop}"),
            None => "there are no duals, as the point is not found stationary".into(),
        });
    }
    answer
}
