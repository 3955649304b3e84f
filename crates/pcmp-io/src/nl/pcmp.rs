//! A model without pairs, as a concave program or a PCMP in epigraph form.

use super::conditions::Conditions;
use super::model::{Demand, Function, Model};
use super::original::Numbering;
use crate::source::{Fault, Source};
use crate::{PcmpFile, lp_mps};
use pcmp_expr::Expander;

/// What the causes of a refusal begin with.
pub(crate) const EXPECTED: &str = "without complementarity, a model must be a quadratic concave program, or a PCMP in epigraph form";

pub(super) fn file(source: &Source, model: Model) -> Result<PcmpFile<'_>, Fault> {
    let conditions = Conditions::of_variables(&model);
    let numbering = Numbering::new(&conditions, 0..model.variables.len());
    let scope = numbering.scope(&model);
    let mut expander = Expander::new(&scope);
    let mut expand = |function: &Function, role: &dyn Fn() -> String| {
        let polynomial = expander.expand(&numbering.expression(function));
        polynomial
            .map_err(|error| Fault::new(error.offset(), error).within(role()).within(EXPECTED))
    };

    let mut program = lp_mps::Model::default();
    program.cites_names = true;
    program.is_maximization = model.is_maximization;
    program.objective = expand(&model.objective, &|| "the objective".into())?;
    program.objective_offset = model.objective.offset;
    for variable in &model.variables {
        program.variables.push(lp_mps::Variable {
            name: variable.name.clone(),
            offset: variable.offset,
            lower: variable.bounds.lower,
            upper: variable.bounds.upper,
        });
    }
    for row in &model.rows {
        let Demand::Within(range) = row.demand else { continue };
        if range.lower.is_finite() || range.upper.is_finite() {
            program.constraints.push(lp_mps::Constraint {
                name: row.name.clone(),
                offset: row.body.offset,
                function: expand(&row.body, &|| format!("constraint `{}`", row.name))?,
                lower: range.lower,
                upper: range.upper,
            });
        }
    }
    let mut file = PcmpFile::from_model(source, program)?;
    file.start = numbering.start(&conditions, false);
    file.names = numbering.into_names(source, model, conditions)?;
    Ok(file)
}
