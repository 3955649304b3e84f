//! A model's bounds and rows as a convex [`Domain`].

use super::parts::{Model, Role, Row};
use super::ranges;
use crate::source::Fault;
use pcmp_expr::Expander;
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, Interval, ModelError, Polynomial};
use std::cell::OnceCell;
use vip_model::Multipliers;

/// Builds the domain of a model.
pub(crate) struct DomainBuilder<'a> {
    model: &'a Model,
    enclosure: OnceCell<Option<Bounds>>,
}

impl<'a> DomainBuilder<'a> {
    pub(crate) fn new(model: &'a Model) -> Self {
        Self { model, enclosure: OnceCell::new() }
    }

    /// The domain, and what a message calls the first row that it leaves out and does not imply.
    pub(crate) fn build(&self) -> Result<(Domain, Option<String>), Fault> {
        let mut domain = self.boxed().map_err(|error| Fault::new(0, error))?;
        let mut expander = Expander::new(&self.model.scope);
        let mut left_out = None;
        let mut cell = None;
        for row in &self.model.rows {
            let cite = |fault: Fault| fault.within(self.model.cite(row));
            let body = row.body.expanded(&mut expander).map_err(cite)?;
            if row.role == Role::Required {
                self.add(&mut domain, row, &body)
                    .map_err(|error| cite(Fault::new(row.body.offset, explain(&error, row))))?;
                continue;
            }
            let values = ranges::range(&body, cell.get_or_insert_with(|| self.cell()));
            for (sign, limit) in row.range().sides() {
                let is_implied = (Interval::point(sign) * values).upper <= sign * limit;
                let is_kept = is_implied
                    || row.role == Role::IfConvex
                        && body.degree() > 0
                        && self.add_side(&mut domain, &side(&body, sign, limit)).is_ok();
                if !is_kept {
                    left_out.get_or_insert_with(|| self.model.cite(row));
                }
            }
        }
        Ok((domain, left_out))
    }

    fn boxed(&self) -> Result<Domain, ModelError> {
        let Bounds { lower, upper } = self.model.bounds();
        Domain::boxed(lower, upper)
    }

    fn add(&self, domain: &mut Domain, row: &Row, body: &Polynomial) -> Result<(), ModelError> {
        if body.degree() < 2 {
            return add_linear(domain, row, body);
        }
        let mut sides = row.range().sides();
        sides.try_for_each(|(sign, limit)| self.add_side(domain, &side(body, sign, limit)))
    }

    /// Adds `excess <= 0`, which may miss convexity by rounding noise.
    fn add_side(&self, domain: &mut Domain, excess: &Polynomial) -> Result<(), ModelError> {
        domain.add_polynomial(excess).or_else(|error| {
            let bounds = self.enclosure().ok_or(error)?;
            domain.add_nearly_convex(excess, bounds.lower.view(), bounds.upper.view())
        })
    }

    /// Whether the polynomial `row` can be part of the domain as it stands.
    pub(crate) fn is_convex(&self, row: &Row) -> bool {
        let n = self.model.variables.len();
        let is_convex = |(sign, limit): (f64, f64)| {
            let excess = side(&row.body.polynomial, sign, limit);
            let despite_noise = |bounds: &Bounds| {
                pcmp_model::Piece::nearly_convex(&excess, bounds.lower.view(), bounds.upper.view())
                    .is_ok()
            };
            // A square with a negative coefficient that is no noise settles it without a factorization.
            let squares = || excess.quadratic_terms().filter(|term| term.0 == term.1);
            squares().any(|term| term.2 > 0.0)
                && (pcmp_model::Piece::from_polynomial(n, &excess).is_ok()
                    || self.enclosure().is_some_and(despite_noise))
        };
        row.body.polynomial.degree() < 2 || row.range().sides().all(is_convex)
    }

    /// The set of the bounds and of the required rows that are convex polynomials, which holds the domain.
    pub(crate) fn convex_part(&self) -> Option<Domain> {
        let mut domain = self.boxed().ok()?;
        let mut expander = Expander::new(&self.model.scope);
        for row in self.model.rows.iter().filter(|row| row.role == Role::Required) {
            let Ok(body) = row.body.expanded(&mut expander) else { continue };
            // Leaving out a side that is refused only widens the set.
            if body.degree() < 2 {
                let _ = add_linear(&mut domain, row, &body);
            } else {
                for (sign, limit) in row.range().sides() {
                    let _ = domain.add_polynomial(&side(&body, sign, limit));
                }
            }
        }
        Some(domain)
    }

    /// A box, perhaps infinite, around the domain. There is none if that is found to be empty.
    pub(crate) fn enclosure(&self) -> Option<&Bounds> {
        self.enclosure.get_or_init(|| pcmp_lp::propagate(&self.convex_part()?)).as_ref()
    }

    /// The enclosure as intervals, or else the variables' own bounds.
    pub(crate) fn cell(&self) -> Vec<Interval> {
        match self.enclosure() {
            Some(Bounds { lower, upper }) => lower
                .iter()
                .zip(upper)
                .map(|(&lower, &upper)| Interval::new(lower, upper))
                .collect(),
            None => self.model.variables.iter().map(|own| own.bounds.interval()).collect(),
        }
    }

    /// The multipliers of `lower` and `upper`, and one for each constraint of a problem file. That of a
    /// chain is the sum over its links.
    pub(crate) fn attribute(&self, multipliers: &Multipliers) -> (Vec<f64>, Vec<f64>) {
        let mut bounds = multipliers.bounds.to_vec();
        let mut domain = Domain::free(self.model.variables.len());
        let whole = self.build().map_or_else(|_| domain.clone(), |built| built.0);
        let mut of_row = |row: &Row| {
            // Adding the rows again shows what each became.
            let body = &row.body.polynomial;
            let (n_rows, n_curved) = (domain.rows().len(), domain.curved().len());
            self.add(&mut domain, row, body).ok()?;
            if body.degree() == 2 {
                return (domain.curved().len() > n_curved).then(|| multipliers.curved[n_curved]);
            } else if domain.rows().len() > n_rows {
                return Some(multipliers.rows[n_rows]);
            }
            let (j, a) = body.linear_terms().next()?;
            let active = if bounds[j] > 0.0 { whole.lower()[j] } else { whole.upper()[j] };
            let end = row.range().end(-bounds[j] / a) - body.constant_term();
            (end / a == active).then(|| -std::mem::take(&mut bounds[j]) / a)
        };
        let chains = self.model.rows.chunk_by(|a, b| a.name == b.name);
        let sums = chains.map(|links| links.iter().filter_map(&mut of_row).sum::<f64>() + 0.0);
        let constraints = sums.collect();
        (bounds, constraints)
    }
}

/// `sign * (body - limit)`.
fn side(body: &Polynomial, sign: f64, limit: f64) -> Polynomial {
    (body.clone() - Polynomial::constant(limit)) * sign
}

fn add_linear(domain: &mut Domain, row: &Row, body: &Polynomial) -> Result<(), ModelError> {
    let (range, constant) = (row.range(), body.constant_term());
    domain.add_sparse_row(body.linear_terms(), range.lower - constant, range.upper - constant)
}

fn explain(error: &ModelError, row: &Row) -> String {
    match error {
        ModelError::NotConvex { .. } if row.range().is_point() => {
            "not convex: an equality must be linear, or define a variable that no product contains"
                .into()
        }
        ModelError::NotConvex { .. } => format!("{error}, with all terms on the smaller side"),
        _ => error.to_string(),
    }
}
