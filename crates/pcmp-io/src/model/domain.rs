//! A model's bounds and rows as a convex [`Domain`], and the constraints that it cannot hold.

use super::parts::{Model, Range, Role, Row};
use super::{Function, cones, ranges};
use crate::source::Fault;
use pcmp_expr::{Expander, Extreme, Part};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Domain, Interval, ModelError, Piece, Polynomial};
use std::cell::OnceCell;
use std::convert::identity;
use vip_model::Multipliers;

const NONLINEAR_EQUALITY: &str = "not convex: an equality must be linear";

/// Builds the domain of a model.
pub(crate) struct DomainBuilder<'a> {
    model: &'a Model,
    enclosure: OnceCell<Option<Bounds>>,
    takes_nonconvex: bool,
    restates_cones: bool,
}

/// A domain, and what its model's rows have become.
pub(crate) struct Built {
    pub(crate) domain: Domain,
    /// The functions `g` of the other constraints `g(x) <= 0`.
    pub(crate) nonconvex: Vec<Piece>,
    /// What a message calls the first row that the domain leaves out and does not imply.
    pub(crate) left_out: Option<String>,
    /// Whether a quadratic row was restated with a norm.
    pub(super) has_cones: bool,
    /// Each with the position of the model's row.
    places: Vec<(usize, Place)>,
    /// Whether the bounds are those that the constraints imply.
    is_narrowed: bool,
}

/// Where a constraint is in the domain.
#[derive(Clone, Copy)]
enum Place {
    Row(usize),
    Curved(usize),
    /// `slope * variable` lies in the range.
    Bound {
        variable: usize,
        slope: f64,
        range: Range,
    },
}

impl<'a> DomainBuilder<'a> {
    pub(crate) fn new(model: &'a Model) -> Self {
        Self { model, enclosure: OnceCell::new(), takes_nonconvex: false, restates_cones: true }
    }

    /// One that sets aside the required rows that are quadratic or concave, where [`new`](Self::new) would refuse them.
    /// Unless it `restates_cones` with norms, it sets those aside too.
    pub(crate) fn taking_nonconvex(model: &'a Model, restates_cones: bool) -> Self {
        Self { takes_nonconvex: true, restates_cones, ..Self::new(model) }
    }

    pub(crate) fn build(&self) -> Result<Built, Fault> {
        let mut built = Built::new(self.boxed().map_err(|error| Fault::new(0, error))?);
        let mut expander = Expander::new(&self.model.scope);
        let cell = OnceCell::new();
        let cell = || cell.get_or_init(|| self.cell());
        // The convexity of an expression may depend on bounds that later rows give.
        let mut expressions = Vec::new();
        for (k, row) in self.model.rows.iter().enumerate() {
            let Ok(body) = row.body.expanded(&mut expander) else {
                expressions.push((k, row));
                continue;
            };
            if row.role == Role::Required && body.degree() < 2 {
                let added = built.add_linear(k, &body, row.range());
                added.map_err(|error| {
                    Fault::new(row.body.offset, error).within(self.model.cite(row))
                })?;
                continue;
            }
            self.add_sides(
                &mut built,
                row,
                || ranges::range(&body, cell()),
                |built, sign, limit| {
                    (body.degree() > 0).then_some(()).ok_or_else(|| Fault::new(0, "constant"))?;
                    let excess = side(&body, sign, limit);
                    self.add_quadratic(built, k, &excess, row.body.offset).or_else(|fault| {
                        let function = Piece::indefinite(built.domain.dimension(), &excess).ok();
                        let function =
                            function.filter(|own| self.sets_aside(row) && !own.is_convex());
                        function.map(|own| built.nonconvex.push(own)).ok_or(fault)
                    })
                },
            )?;
        }
        for (k, row) in expressions {
            let tape = || self.model.tape([&*row.body].into_iter());
            let values = || tape().map_or(Interval::UNKNOWN, |tape| tape.value_ranges(cell())[0]);
            self.add_sides(&mut built, row, values, |built, sign, limit| {
                let excess = Function::clone(&row.body).minus(limit);
                let excess = if sign > 0.0 { excess } else { excess.negated() };
                built.add_expression(self.model, k, &excess).or_else(|fault| {
                    let is_added =
                        self.sets_aside(row) && built.add_concave(self.model, k, excess).is_ok();
                    is_added.then_some(()).ok_or(fault)
                })
            })?;
        }
        built.is_narrowed &= built.domain.is_quadratic();
        Ok(built)
    }

    fn sets_aside(&self, row: &Row) -> bool {
        self.takes_nonconvex && row.role == Role::Required
    }

    /// Lets `add` add each side of a `row` that is not linear, as far as its role asks. The row's body has these `values`.
    fn add_sides(
        &self,
        built: &mut Built,
        row: &Row,
        values: impl FnOnce() -> Interval,
        add: impl Fn(&mut Built, f64, f64) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        if row.role == Role::Required {
            let outcome = row.range().sides().try_for_each(|(sign, limit)| add(built, sign, limit));
            return outcome.map_err(|fault| {
                let is_equality = row.range().is_point()
                    && !self.takes_nonconvex
                    && fault.message.starts_with("not ");
                if is_equality { Fault::new(row.body.offset, NONLINEAR_EQUALITY) } else { fault }
                    .within(self.model.cite(row))
            });
        }
        let values = values();
        for (sign, limit) in row.range().sides() {
            let is_implied = (Interval::point(sign) * values).upper <= sign * limit;
            if !(is_implied || row.role == Role::IfConvex && add(built, sign, limit).is_ok()) {
                built.left_out.get_or_insert_with(|| self.model.cite(row));
            }
        }
        Ok(())
    }

    fn boxed(&self) -> Result<Domain, ModelError> {
        let Bounds { lower, upper } = self.model.bounds();
        Domain::boxed(lower, upper)
    }

    /// Adds `excess <= 0` for row `k`. It may miss convexity by rounding noise, or be a cone.
    fn add_quadratic(
        &self,
        built: &mut Built,
        k: usize,
        excess: &Polynomial,
        offset: usize,
    ) -> Result<(), Fault> {
        let outcome = built.add(k, Part::Polynomial(excess.clone())).or_else(|error| {
            let bounds = self.enclosure().ok_or(error)?;
            built.note(k, |domain| {
                domain.add_nearly_convex(excess, bounds.lower.view(), bounds.upper.view())
            })
        });
        match outcome {
            Err(error @ ModelError::NotConvex { .. }) => {
                match self
                    .restates_cones
                    .then(|| cones::with_norm(excess, &self.cell(), offset))
                    .flatten()
                {
                    Some(cone) => built
                        .add_expression(self.model, k, &cone)
                        .inspect(|()| built.has_cones = true),
                    None => Err(Fault::new(
                        offset,
                        format!("{error}, with all terms on the smaller side"),
                    )),
                }
            }
            outcome => outcome.map_err(|error| Fault::new(offset, error)),
        }
    }

    /// Whether `row` can be part of the domain as it stands.
    pub(crate) fn is_convex(&self, row: &Row) -> bool {
        let n = self.model.variables.len();
        let is_convex = |(sign, limit): (f64, f64)| {
            if !row.body.tree.is_empty() {
                let excess = Function::clone(&row.body).minus(limit);
                let excess = if sign > 0.0 { excess } else { excess.negated() };
                return self.boxed().is_ok_and(|domain| {
                    Built::new(domain).add_expression(self.model, 0, &excess).is_ok()
                });
            }
            let excess = side(&row.body.polynomial, sign, limit);
            // A square with a negative coefficient that is no noise settles it without a factorization.
            let squares = || excess.quadratic_terms().filter(|term| term.0 == term.1);
            squares().any(|term| term.2 > 0.0)
                && (Piece::indefinite(n, &excess).is_ok_and(|own| own.is_convex())
                    || self
                        .enclosure()
                        .is_some_and(|bounds| Piece::despite_noise(&excess, bounds).is_some()))
        };
        row.body.constant().is_some() || row.range().sides().all(is_convex)
    }

    /// The set of the bounds and of the required rows that are convex polynomials, which holds the domain.
    pub(crate) fn convex_part(&self) -> Option<Domain> {
        let mut built = Built::new(self.boxed().ok()?);
        let mut expander = Expander::new(&self.model.scope);
        for row in self.model.rows.iter().filter(|row| row.role == Role::Required) {
            let Ok(body) = row.body.expanded(&mut expander) else { continue };
            // Leaving out a side that is refused only widens the set.
            if body.degree() < 2 {
                let _ = built.add_linear(0, &body, row.range());
            } else {
                for (sign, limit) in row.range().sides() {
                    let _ = built.domain.add_polynomial(&side(&body, sign, limit));
                }
            }
        }
        Some(built.domain)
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

    /// The multipliers of `lower` and `upper`, and one for each of the model's rows.
    pub(crate) fn attribute(&self, multipliers: &Multipliers) -> (Vec<f64>, Vec<f64>) {
        let mut bounds = multipliers.bounds.to_vec();
        let mut of_rows = vec![0.0; self.model.rows.len()];
        if let Ok(Built { domain, places, .. }) = self.build() {
            for (k, place) in places {
                of_rows[k] += match place {
                    Place::Row(position) => multipliers.rows[position],
                    Place::Curved(position) => multipliers.curved[position],
                    Place::Bound { variable: j, slope, range } => {
                        let active =
                            if bounds[j] > 0.0 { domain.lower()[j] } else { domain.upper()[j] };
                        let is_active = range.end(-bounds[j] / slope) / slope == active;
                        if is_active { -std::mem::take(&mut bounds[j]) / slope } else { 0.0 }
                    }
                };
            }
        }
        (bounds, of_rows)
    }
}

impl Built {
    fn new(domain: Domain) -> Self {
        Self {
            domain,
            nonconvex: Vec::new(),
            left_out: None,
            has_cones: false,
            places: Vec::new(),
            is_narrowed: false,
        }
    }

    /// Lets `add` add a constraint that is not linear, for row `k`.
    fn note(
        &mut self,
        k: usize,
        add: impl FnOnce(&mut Domain) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        let position = self.domain.curved().len();
        add(&mut self.domain)?;
        self.places.extend(
            (self.domain.curved().len() > position).then_some((k, Place::Curved(position))),
        );
        Ok(())
    }

    fn add_linear(&mut self, k: usize, body: &Polynomial, range: Range) -> Result<(), ModelError> {
        let (position, constant) = (self.domain.rows().len(), body.constant_term());
        let range = Range { lower: range.lower - constant, upper: range.upper - constant };
        self.domain.add_sparse_row(body.linear_terms(), range.lower, range.upper)?;
        let place = match self.domain.rows().len() > position {
            true => Some(Place::Row(position)),
            false => body.linear_terms().next().map(|(variable, slope)| Place::Bound {
                variable,
                slope,
                range,
            }),
        };
        self.places.extend(place.map(|place| (k, place)));
        Ok(())
    }

    /// Adds `part <= 0` for row `k`.
    fn add(&mut self, k: usize, part: Part) -> Result<(), ModelError> {
        match part {
            Part::Polynomial(body) if body.degree() < 2 => {
                self.add_linear(k, &body, Range::point(0.0).keeping(false, true))
            }
            part => self.note(k, |domain| part.add_to(domain)),
        }
    }

    /// Adds `excess <= 0` for row `k`.
    fn add_expression(&mut self, model: &Model, k: usize, excess: &Function) -> Result<(), Fault> {
        let mut parts = self.parts(model, excess, Extreme::Greatest, "convex")?.into_iter();
        parts
            .try_for_each(|part| self.add(k, part))
            .map_err(|error| Fault::new(excess.offset, error))
    }

    /// Adds `excess <= 0` for row `k`, where the excess is concave.
    fn add_concave(&mut self, model: &Model, k: usize, excess: Function) -> Result<(), Fault> {
        let offset = excess.offset;
        let parts = self.parts(model, &excess.negated(), Extreme::Least, "convex")?;
        let add = |part: Part| match part {
            Part::Polynomial(body) if body.degree() < 2 => self.add(k, Part::Polynomial(-body)),
            part => part
                .into_piece(self.domain.dimension())?
                .negated()
                .map(|own| self.nonconvex.push(own)),
        };
        parts.into_iter().try_for_each(add).map_err(|error| Fault::new(offset, error))
    }

    /// The convex functions of which `function` is the `extreme`. The domain is cut to where it is defined. A refusal says
    /// that it is not `wanted`.
    ///
    /// If its convexity does not follow from the variables' own bounds, the domain gets those that its constraints imply.
    pub(super) fn parts(
        &mut self,
        model: &Model,
        function: &Function,
        extreme: Extreme,
        wanted: &str,
    ) -> Result<Vec<Part>, Fault> {
        let expression = function.expression(&identity);
        let name = |j: usize| model.variables[j].name.clone();
        let recognize =
            |domain: &Domain| model.scope.parts(&expression, extreme, domain, wanted, &name);
        let parts = recognize(&self.domain).or_else(|error| {
            let is_due = !std::mem::replace(&mut self.is_narrowed, true);
            let bounds = is_due.then(|| pcmp_lp::propagate(&self.domain)).flatten().ok_or(error)?;
            for (j, (&lower, &upper)) in bounds.lower.iter().zip(&bounds.upper).enumerate() {
                // A bound that is out of range is not needed.
                let _ = self.domain.add_sparse_row([(j, 1.0)], lower, upper);
            }
            recognize(&self.domain)
        });
        let parts = parts.map_err(|error| Fault::new(error.offset(), error))?;
        let added = parts.conditions.into_iter().try_for_each(|part| part.add_to(&mut self.domain));
        added.map(|()| parts.functions).map_err(|error| Fault::new(function.offset, error))
    }
}

/// `sign * (body - limit)`.
fn side(body: &Polynomial, sign: f64, limit: f64) -> Polynomial {
    (body.clone() - Polynomial::constant(limit)) * sign
}
