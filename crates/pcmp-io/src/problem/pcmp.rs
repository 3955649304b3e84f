//! The file of a piecewise convex maximization problem.

use super::domain::DomainText;
use super::formulas::{self, Formulas};
use crate::lp_mps::{self, Epigraph, Model};
use crate::source::{Error, Fault, Source};
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use crate::{Names, nl};
use ndarray::{Array1, Array2};
use pcmp_model::{Control, MAX_VARIABLES, ModelError, Piece, Polynomial, Problem, Solution};

const KEYS: [&str; 10] = [
    "problem",
    "variables",
    "definitions",
    "pieces",
    "maximize",
    "minimize",
    "constraints",
    "lower",
    "upper",
    "start",
];

/// Pieces and quadratic constraints together, times variables: each takes a dense vector.
const MAX_ENTRIES: usize = 50_000_000;

/// An objective meets its epigraph variable's bound as closely as a point meets a constraint.
const FLOOR_TOLERANCE: f64 = 1e-9;

#[derive(Debug)]
enum Form {
    Distance { center: Array1<f64>, weight: f64, offset: f64 },
    Quadratic { hessian: Option<Array2<f64>>, linear: Array1<f64>, constant: f64 },
    Polynomial(Polynomial),
}

#[derive(Debug)]
struct PieceText {
    offset: usize,
    /// Its name, or its expression.
    label: Option<String>,
    form: Form,
}

/// A problem file that is well formed. [`problem`](Self::problem) checks its mathematics.
#[derive(Debug)]
pub struct PcmpFile<'a> {
    pub(crate) names: Names<'a>,
    /// Which of `pieces`, `maximize` and `minimize` is given.
    goal: &'static str,
    pieces: Vec<PieceText>,
    domain: DomainText,
    pub(crate) start: Option<Array1<f64>>,
    epigraph: Option<Epigraph>,
    warnings: Vec<String>,
}

impl<'a> PcmpFile<'a> {
    pub(crate) fn read(source: &'a Source, root: &Value) -> Result<Self, Fault> {
        let fields = Fields::new(root, &KEYS)?;
        let names = Names::read(source, &fields, MAX_VARIABLES)?;
        let scope = formulas::scope(source.text(), &fields, names.variables())?;
        let mut formulas = Formulas::new(source.text(), &scope);
        let n = names.variables().len();

        let (goal, value) = fields.one_of(&["pieces", "maximize", "minimize"])?;
        let items = if goal == "pieces" {
            fields.required(goal, Value::list)?
        } else {
            std::slice::from_ref(value)
        };
        if items.is_empty() {
            return Err(value.fault(ModelError::NoPieces));
        }
        check_size(items.len(), n, value.offset)?;
        let read =
            |(i, item)| read_piece(item, n, &mut formulas).map_err(|fault| within(goal, i, fault));
        Ok(Self {
            names,
            goal,
            pieces: items.iter().enumerate().map(read).collect::<Result<_, _>>()?,
            domain: DomainText::read(&fields, n, &mut formulas)?,
            start: fields.optional("start", |start| start.vector(n))?,
            epigraph: None,
            warnings: Vec::new(),
        })
    }

    pub(crate) fn from_model(source: &'a Source, mut model: Model) -> Result<Self, Fault> {
        let (epigraph, rows) = lp_mps::split(&mut model).unzip();
        let piece =
            |offset, label, function| PieceText { offset, label, form: Form::Polynomial(function) };
        let pieces = match rows {
            Some(rows) => rows
                .into_iter()
                .map(|row| piece(row.offset, Some(row.name), row.function))
                .collect(),
            None => vec![piece(model.objective_offset, None, std::mem::take(&mut model.objective))],
        };
        let goal = if model.is_maximization { "maximize" } else { "minimize" };
        Ok(Self {
            names: Names::of_model(source, &model),
            goal,
            pieces,
            domain: DomainText::of_model(&model),
            start: None,
            epigraph,
            warnings: model.warnings.iter().map(|cause| source.error(cause).to_string()).collect(),
        })
    }

    /// The solution of the file's problem, given that of [`problem`](Self::problem). They differ
    /// only where an epigraph's variable has a bound that the objective does not reach.
    pub fn restore(&self, solution: Solution) -> Solution {
        let floor = self.epigraph.as_ref().map_or(f64::NEG_INFINITY, |epigraph| epigraph.floor);
        let run = Control::new().start();
        if let Some(infeasible) = solution.refuted_by_bound(floor) {
            return infeasible;
        }
        match solution.objective() {
            Some(objective) if objective < floor - FLOOR_TOLERANCE * floor.abs().max(1.0) => {
                Solution::unanswered(
                    "no point was found at which the objective's variable meets its bound",
                    &run,
                )
            }
            _ => solution,
        }
    }

    /// The solution's point, with an epigraph's variable filled in.
    pub fn point(&self, solution: &Solution) -> Option<Array1<f64>> {
        let mut x = solution.x()?.to_owned();
        if let Some(Epigraph { variable, coefficient, rest, .. }) = &self.epigraph {
            x[*variable] =
                (self.sign() * solution.objective()? - rest.value(x.view())) / coefficient + 0.0;
        }
        Some(x)
    }

    /// The problem, once all pieces and constraints are found convex. A function to `minimize`
    /// becomes its negative.
    pub fn problem(&self) -> Result<Problem, Error> {
        let is_nl = self.names.original.is_some();
        let explained = |fault: Fault| if is_nl { fault.within(nl::EXPECTED) } else { fault };
        self.check().map_err(|fault| self.names.source.locate(explained(fault)))
    }

    fn check(&self) -> Result<Problem, Fault> {
        check_size(self.pieces.len() + self.domain.n_curved(), self.names.variables().len(), 0)?;
        let mut pieces = Vec::with_capacity(self.pieces.len());
        for (i, text) in self.pieces.iter().enumerate() {
            let fault = |error: ModelError| {
                let message = match error {
                    ModelError::NotConvex { eigenvalue } if self.is_minimization() => {
                        format!(
                            "not concave: its Hessian has the eigenvalue {}",
                            crate::Rounded::new(-eigenvalue, 6)
                        )
                    }
                    _ => error.to_string(),
                };
                let is_indefinite = matches!((&error, &text.form), (ModelError::NotConvex { .. }, Form::Polynomial(f)) if Piece::from_polynomial(self.names.variables().len(), &(f.clone() * -self.sign())).is_err());
                let message =
                    if is_indefinite { format!("{message}; it is indefinite") } else { message };
                let fault = Fault::new(text.offset, message);
                match text.label.as_ref().filter(|_| self.names.original.is_some()) {
                    Some(name) => fault.within(format!("the piece of constraint `{name}`")),
                    None => within(self.goal, i, fault),
                }
            };
            let piece = self
                .build(&text.form)
                .or_else(|error| self.build_despite_noise(&text.form).ok_or(error));
            pieces.push(piece.map_err(fault)?);
        }
        let problem = Problem::new(pieces, self.domain.check()?);
        let problem = match self.start.clone() {
            Some(start) => problem.and_then(|problem| problem.with_start(start)),
            None => problem,
        };
        problem.map_err(|error| Fault::new(0, error))
    }

    fn build(&self, form: &Form) -> Result<Piece, ModelError> {
        let sign = self.sign();
        let n = self.names.variables().len();
        match form {
            Form::Distance { center, weight, offset } => {
                Piece::squared_distance(center.clone(), sign * weight, sign * offset)
            }
            Form::Quadratic { hessian: Some(hessian), linear, constant } => {
                Piece::quadratic((hessian * sign).view(), (linear * sign).view(), sign * constant)
            }
            Form::Quadratic { hessian: None, linear, constant } => {
                Piece::affine((linear * sign).view(), sign * constant)
            }
            Form::Polynomial(polynomial) if sign > 0.0 => Piece::from_polynomial(n, polynomial),
            Form::Polynomial(polynomial) => Piece::from_polynomial(n, &-polynomial.clone()),
        }
    }

    /// The piece, if only rounding noise keeps it from being convex.
    fn build_despite_noise(&self, form: &Form) -> Option<Piece> {
        let polynomial = match form {
            Form::Polynomial(polynomial) => polynomial.clone(),
            Form::Quadratic { hessian: Some(hessian), linear, constant } => {
                let mut sum = Polynomial::constant(*constant);
                for (j, &slope) in linear.iter().enumerate() {
                    sum.add_term(slope, [Some(j), None]);
                }
                for ((i, j), &entry) in hessian.indexed_iter().filter(|entry| *entry.1 != 0.0) {
                    sum.add_term(0.5 * entry, [Some(i), Some(j)]);
                }
                sum
            }
            Form::Quadratic { hessian: None, .. } | Form::Distance { .. } => return None,
        };
        let bounds = self.domain.enclosure()?;
        Piece::nearly_convex(&(polynomial * self.sign()), bounds.lower.view(), bounds.upper.view())
            .ok()
    }

    /// What was left out of the file. Tell the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The names of the problem and its variables.
    pub fn names(&self) -> &Names<'a> {
        &self.names
    }

    /// Whether the file says `minimize`, so that its values are the negatives of the problem's.
    pub fn is_minimization(&self) -> bool {
        self.goal == "minimize"
    }

    pub(crate) fn sign(&self) -> f64 {
        if self.is_minimization() { -1.0 } else { 1.0 }
    }

    /// Piece `i` in a few words, unless the file has only a function to maximize or minimize.
    pub(crate) fn describe_piece(&self, i: usize) -> Option<String> {
        let piece =
            self.pieces.get(i).filter(|_| self.goal == "pieces" || self.epigraph.is_some())?;
        Some(match (&piece.label, &piece.form) {
            (Some(label), _) => label.clone(),
            (None, Form::Distance { center, .. }) => format!("center {:?}", center.to_vec()),
            (None, _) => String::new(),
        })
    }
}

fn check_size(n_functions: usize, n_variables: usize, offset: usize) -> Result<(), Fault> {
    if n_functions * n_variables <= MAX_ENTRIES {
        return Ok(());
    }
    let message = format!("pieces and quadratic constraints times variables exceed {MAX_ENTRIES}");
    Err(Fault::new(offset, message))
}

fn within(goal: &str, i: usize, fault: Fault) -> Fault {
    fault.within(if goal == "pieces" { format!("piece {}", i + 1) } else { format!("`{goal}`") })
}

fn read_piece(item: &Value, n: usize, formulas: &mut Formulas) -> Result<PieceText, Fault> {
    let Kind::Table(entries) = &item.kind else {
        let label = item.text().ok().map(str::to_owned);
        let form = formulas.polynomial(item)?;
        return Ok(PieceText { offset: item.offset, label, form: Form::Polynomial(form) });
    };
    let distance_keys = ["center", "weight", "offset"];
    let quadratic_keys = ["Q", "l", "gamma"];
    let fields = Fields::new(item, &[distance_keys, quadratic_keys].concat())?;
    let first_of =
        |keys: [&str; 3]| entries.iter().find(|entry| keys.contains(&entry.key.as_str()));
    let number =
        |key: &str, default: f64| Ok(fields.optional(key, Value::number)?.unwrap_or(default));
    let form = match (first_of(distance_keys), first_of(quadratic_keys)) {
        (Some(one), Some(other)) => {
            let message =
                format!("`{}` and `{}` belong to different forms of a piece", one.key, other.key);
            return Err(Fault::new(one.offset.max(other.offset), message));
        }
        (Some(_), None) => Form::Distance {
            center: fields.required("center", |center| center.vector(n))?,
            weight: number("weight", 1.0)?,
            offset: number("offset", 0.0)?,
        },
        (None, Some(_)) => Form::Quadratic {
            hessian: fields.optional("Q", |q| q.matrix(n, n))?,
            linear: fields.optional("l", |l| l.vector(n))?.unwrap_or_else(|| Array1::zeros(n)),
            constant: number("gamma", 0.0)?,
        },
        (None, None) => return Err(item.fault("a piece needs `center`, or `Q`, `l` or `gamma`")),
    };
    let label = fields.optional("name", Value::text)?.map(str::to_owned);
    Ok(PieceText { offset: item.offset, label, form })
}
