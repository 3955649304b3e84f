//! The shadow prices of an MPEC's named constraints.

use super::MpecFile;
use crate::model::{Demand, Function, Model, Prices, Range, Variable};
use pcmp_expr::Tape;
use pcmp_model::Run;
use pcmp_model::functions::Stacked;
use std::sync::Arc;
use vip_model::Operator;
use vip_mpec::Problem;

impl MpecFile<'_> {
    pub(crate) fn has_prices(&self) -> bool {
        self.leader.priced.is_some() || self.followers.iter().any(|own| !own.named.is_empty())
    }

    /// The shadow prices at the point `v` of the file's `problem`. There are none if the leader has named constraints and
    /// the point is not stationary, or `run` is interrupted.
    #[doc(hidden)]
    pub fn prices(&self, problem: &Problem, v: &[f64], run: &Run) -> Option<Prices> {
        if let Some(original) = self.names.original() {
            return Some(original.prices(&original.duals(&self.names.file_point(v.into()), run)?));
        }
        let mut prices = match &self.leader.priced {
            Some(model) => self.leaders_prices(model.clone(), problem, v, run)?.0,
            None => Vec::new(),
        };
        let mut multipliers = v[v.len() - self.names.multipliers().len()..].iter().copied();
        for follower in &self.followers {
            prices.extend(follower.prices(&mut multipliers));
        }
        Some(Prices::new(prices))
    }

    /// The `model` has the leader's variables and rows. It gets the followers' variables and a pair for each.
    fn leaders_prices(
        &self,
        mut model: Model,
        problem: &Problem,
        v: &[f64],
        run: &Run,
    ) -> Option<Prices> {
        let (conditions, domain) = problem.follower();
        let has_rows = self.plain_constraints.as_ref().is_some_and(|own| {
            !(own.domain.rows().is_empty() && own.at_most_zero.is_empty() && own.zero.is_empty())
        });
        (!has_rows).then_some(())?;
        (model.scope, model.is_maximization) = (self.scope.clone(), self.is_maximization);
        let rows: Arc<dyn Operator> = Arc::new(model.tape(model.functions()).ok()?);
        let objective =
            Arc::new(Tape::new(&self.scope, std::slice::from_ref(&self.objective)).ok()?);
        for variable in model.variables.len()..v.len() {
            let bounds = Range { lower: domain.lower()[variable], upper: domain.upper()[variable] };
            model.variables.push(Variable::nameless(bounds));
            model.add_row(String::new(), Function::default(), Range::ALL);
            model.rows.last_mut()?.demand =
                Demand::Complements { variable, at_lower: true, at_upper: true };
        }
        let duals = model.duals_by(&Stacked::new([rows, conditions, objective]), v, run)?;
        Some(model.prices(&duals.rows))
    }
}
