//! The keys `lower`, `upper` and `constraints`.

use crate::fields::Fields;
use crate::formulas::Formulas;
use crate::source::Fault;
use crate::value::{Kind, Value};
use ndarray::Array1;
use pcmp_expr::Relation;
use pcmp_model::{Domain, ModelError, Polynomial};

#[derive(Debug)]
enum Constraint {
    Row { coefficients: Array1<f64>, lower: f64, upper: f64 },
    Links(Vec<(Polynomial, Relation)>),
}

/// A domain as it was read, not yet checked for convexity.
#[derive(Debug)]
pub(crate) struct DomainText {
    lower: Array1<f64>,
    upper: Array1<f64>,
    /// Each with its place in the file.
    constraints: Vec<(usize, Constraint)>,
}

impl DomainText {
    pub(crate) fn read(fields: &Fields, n: usize, formulas: &mut Formulas) -> Result<Self, Fault> {
        let bounds = |key: &str, none: f64| {
            let read =
                |list: &Value| list.per_variable(n)?.iter().map(|end| end.bound(none)).collect();
            Ok(fields.optional(key, read)?.unwrap_or_else(|| Array1::from_elem(n, none)))
        };
        let (lower, upper) = (bounds("lower", f64::NEG_INFINITY)?, bounds("upper", f64::INFINITY)?);
        let mut constraints = Vec::new();
        for (k, item) in
            fields.optional("constraints", Value::list)?.unwrap_or_default().iter().enumerate()
        {
            let constraint =
                read_constraint(item, n, formulas).map_err(|fault| within(k, fault))?;
            constraints.push((item.offset, constraint));
        }
        Ok(Self { lower, upper, constraints })
    }

    pub(crate) fn check(&self) -> Result<Domain, Fault> {
        let mut domain = Domain::boxed(self.lower.clone(), self.upper.clone())
            .map_err(|error| Fault::new(0, error))?;
        for (k, (offset, constraint)) in self.constraints.iter().enumerate() {
            add(&mut domain, constraint)
                .map_err(|message| within(k, Fault::new(*offset, message)))?;
        }
        Ok(domain)
    }
}

fn within(k: usize, fault: Fault) -> Fault {
    fault.within(format!("constraint {}", k + 1))
}

fn read_constraint(item: &Value, n: usize, formulas: &mut Formulas) -> Result<Constraint, Fault> {
    match item.kind {
        Kind::Text(_) => formulas.constraint(item).map(Constraint::Links),
        Kind::Table(_) => {
            let fields = Fields::new(item, &["a", "lower", "upper"])?;
            let end = |key: &str, none: f64| {
                Ok(fields.optional(key, |end| end.bound(none))?.unwrap_or(none))
            };
            Ok(Constraint::Row {
                coefficients: fields.required("a", |a| a.vector(n))?,
                lower: end("lower", f64::NEG_INFINITY)?,
                upper: end("upper", f64::INFINITY)?,
            })
        }
        _ => Err(item.expected("a comparison in quotes, or a table")),
    }
}

fn add(domain: &mut Domain, constraint: &Constraint) -> Result<(), String> {
    let explain = |error: ModelError| match error {
        ModelError::NotConvex { .. } => format!("{error}, with all terms on the smaller side"),
        _ => error.to_string(),
    };
    match constraint {
        Constraint::Row { coefficients, lower, upper } => {
            domain.add_row(coefficients.view(), *lower, *upper).map_err(explain)
        }
        Constraint::Links(links) => {
            links.iter().try_for_each(|(polynomial, relation)| match relation {
                Relation::AtMost => domain.add_polynomial(polynomial).map_err(explain),
                Relation::Equal if polynomial.degree() == 2 => {
                    Err("not convex: an equality must be linear".into())
                }
                Relation::Equal => {
                    let value = -polynomial.constant_term();
                    domain.add_sparse_row(polynomial.linear_terms(), value, value).map_err(explain)
                }
            })
        }
    }
}
