//! The keys `lower`, `upper` and `constraints`.

use super::formulas::Formulas;
use crate::lp_mps::{Constraint, Model};
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::{Kind, Value};
use ndarray::Array1;
use pcmp_expr::Relation;
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, ModelError, Polynomial};
use std::sync::OnceLock;
use vip_model::Multipliers;

/// One comparison.
#[derive(Debug)]
enum Link {
    Row { terms: Vec<(usize, f64)>, lower: f64, upper: f64 },
    Curved(Polynomial),
}

/// A domain as it was read, not yet checked for convexity.
#[derive(Debug)]
pub(crate) struct DomainText {
    lower: Array1<f64>,
    upper: Array1<f64>,
    /// Each with its place in the file.
    constraints: Vec<(usize, Vec<Link>)>,
    /// Their names, if errors cite those.
    names: Vec<String>,
    enclosure: OnceLock<Option<Bounds>>,
}

impl DomainText {
    pub(crate) fn read(fields: &Fields, n: usize, formulas: &mut Formulas) -> Result<Self, Fault> {
        let (lower, upper) = read_bounds(fields, n)?;
        let mut constraints = Vec::new();
        for (k, item) in
            fields.optional("constraints", Value::list)?.unwrap_or_default().iter().enumerate()
        {
            let constraint =
                read_constraint(item, n, formulas).map_err(|fault| within(k, fault))?;
            constraints.push((item.offset, constraint));
        }
        Ok(Self { constraints, ..Self::of_box(Bounds { lower, upper }) })
    }

    pub(crate) fn of_box(Bounds { lower, upper }: Bounds) -> Self {
        Self {
            lower,
            upper,
            constraints: Vec::new(),
            names: Vec::new(),
            enclosure: OnceLock::new(),
        }
    }

    pub(crate) fn of_model(model: &Model) -> Self {
        let links = |row: &Constraint| {
            let constant = row.function.constant_term();
            if row.function.degree() < 2 {
                return vec![Link::Row {
                    terms: row.function.linear_terms().collect(),
                    lower: row.lower - constant,
                    upper: row.upper - constant,
                }];
            }
            let sides =
                [(row.upper, 1.0), (row.lower, -1.0)].into_iter().filter(|side| side.0.is_finite());
            sides
                .map(|(limit, sign)| {
                    Link::Curved((row.function.clone() - Polynomial::constant(limit)) * sign)
                })
                .collect()
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            model.variables.iter().map(|variable| (variable.lower, variable.upper)).unzip();
        let cited = model.constraints.iter().filter(|_| model.cites_names);
        Self {
            names: cited.map(|row| row.name.clone()).collect(),
            constraints: model.constraints.iter().map(|row| (row.offset, links(row))).collect(),
            ..Self::of_box(Bounds { lower: lower.into(), upper: upper.into() })
        }
    }

    pub(crate) fn n_curved(&self) -> usize {
        let links = self.constraints.iter().flat_map(|constraint| &constraint.1);
        links.filter(|link| matches!(link, Link::Curved(_))).count()
    }

    pub(crate) fn check(&self) -> Result<Domain, Fault> {
        let mut domain = Domain::boxed(self.lower.clone(), self.upper.clone())
            .map_err(|error| Fault::new(0, error))?;
        for (k, (offset, links)) in self.constraints.iter().enumerate() {
            links.iter().try_for_each(|link| self.add(&mut domain, link)).map_err(|message| {
                match self.names.get(k) {
                    Some(name) => {
                        Fault::new(*offset, message).within(format!("constraint `{name}`"))
                    }
                    None => within(k, Fault::new(*offset, message)),
                }
            })?;
        }
        Ok(domain)
    }

    fn add(&self, domain: &mut Domain, link: &Link) -> Result<(), String> {
        let added = match link {
            Link::Row { terms, lower, upper } => {
                domain.add_sparse_row(terms.iter().copied(), *lower, *upper)
            }
            Link::Curved(polynomial) => domain.add_polynomial(polynomial).or_else(|error| {
                let bounds = self.enclosure().ok_or(error)?;
                domain.add_nearly_convex(polynomial, bounds.lower.view(), bounds.upper.view())
            }),
        };
        added.map_err(|error| match error {
            ModelError::NotConvex { .. } => format!("{error}, with all terms on the smaller side"),
            _ => error.to_string(),
        })
    }

    /// A box, perhaps infinite, around what the bounds and the convex constraints allow.
    pub(crate) fn enclosure(&self) -> Option<&Bounds> {
        let find = || {
            let mut domain = Domain::boxed(self.lower.clone(), self.upper.clone()).ok()?;
            for link in self.constraints.iter().flat_map(|constraint| &constraint.1) {
                // Leaving out a constraint that is refused only widens the box.
                let _ = match link {
                    Link::Row { terms, lower, upper } => {
                        domain.add_sparse_row(terms.iter().copied(), *lower, *upper)
                    }
                    Link::Curved(polynomial) => domain.add_polynomial(polynomial),
                };
            }
            pcmp_lp::propagate(&domain)
        };
        self.enclosure.get_or_init(find).as_ref()
    }

    /// The multipliers of `lower` and `upper`, and one for each of the file's constraints. That
    /// of a chain is the sum over its links.
    pub(crate) fn attribute(&self, multipliers: &Multipliers) -> (Vec<f64>, Vec<f64>) {
        let mut bounds = multipliers.bounds.to_vec();
        let mut domain = Domain::free(self.lower.len());
        let whole = self.check().unwrap_or_else(|_| domain.clone());
        let mut of_link = |link: &Link| {
            // Adding the links again shows what each became.
            let n_rows = domain.rows().len();
            let n_curved = domain.curved().len();
            self.add(&mut domain, link).ok()?;
            match link {
                Link::Curved(_) => {
                    (domain.curved().len() > n_curved).then(|| multipliers.curved[n_curved])
                }
                Link::Row { .. } if domain.rows().len() > n_rows => Some(multipliers.rows[n_rows]),
                Link::Row { terms, lower, upper } => {
                    let &(j, a) = terms.first()?;
                    let active = if bounds[j] > 0.0 { whole.lower()[j] } else { whole.upper()[j] };
                    let end = if -bounds[j] / a > 0.0 { upper } else { lower };
                    (end / a == active).then(|| -std::mem::take(&mut bounds[j]) / a)
                }
            }
        };
        let constraints = self
            .constraints
            .iter()
            .map(|(_, links)| links.iter().filter_map(&mut of_link).sum::<f64>() + 0.0)
            .collect();
        (bounds, constraints)
    }
}

/// The lists under `lower` and `upper`.
pub(crate) fn read_bounds(fields: &Fields, n: usize) -> Result<(Array1<f64>, Array1<f64>), Fault> {
    let bounds = |key: &str, none: f64| {
        let read = |list: &Value| list.per_variable(n)?.iter().map(|end| end.bound(none)).collect();
        Ok(fields.optional(key, read)?.unwrap_or_else(|| Array1::from_elem(n, none)))
    };
    Ok((bounds("lower", f64::NEG_INFINITY)?, bounds("upper", f64::INFINITY)?))
}

fn within(k: usize, fault: Fault) -> Fault {
    fault.within(format!("constraint {}", k + 1))
}

fn read_constraint(item: &Value, n: usize, formulas: &mut Formulas) -> Result<Vec<Link>, Fault> {
    let link =
        |(polynomial, relation): (Polynomial, Relation)| match (polynomial.degree(), relation) {
            (2, Relation::Equal) => Err(item.fault("not convex: an equality must be linear")),
            (2, Relation::AtMost) => Ok(Link::Curved(polynomial)),
            _ => {
                let upper = 0.0 - polynomial.constant_term();
                let lower = if relation == Relation::Equal { upper } else { f64::NEG_INFINITY };
                Ok(Link::Row { terms: polynomial.linear_terms().collect(), lower, upper })
            }
        };
    match item.kind {
        Kind::Text(_) => formulas.constraint(item)?.into_iter().map(link).collect(),
        Kind::Table(_) => {
            let (terms, lower, upper) = read_row(item, n)?;
            Ok(vec![Link::Row { terms, lower, upper }])
        }
        _ => Err(item.expected("a comparison in quotes, or a table")),
    }
}

/// The nonzero entries of `a`, and `lower` and `upper`.
pub(crate) type RowText = (Vec<(usize, f64)>, f64, f64);

/// A constraint given as a table.
pub(crate) fn read_row(item: &Value, n: usize) -> Result<RowText, Fault> {
    let fields = Fields::new(item, &["a", "lower", "upper"])?;
    let end =
        |key: &str, none: f64| Ok(fields.optional(key, |end| end.bound(none))?.unwrap_or(none));
    let terms =
        fields.required("a", |a| a.vector(n))?.into_iter().enumerate().filter(|term| term.1 != 0.0);
    Ok((terms.collect(), end("lower", f64::NEG_INFINITY)?, end("upper", f64::INFINITY)?))
}
