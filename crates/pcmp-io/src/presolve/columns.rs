//! Where each variable of a model occurs.

use crate::model::{Goal, Model};
use pcmp_expr::postfix;

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// The rows in which it has a linear term, each with that term's coefficient.
    pub(super) rows: Vec<(usize, f64)>,
    /// Whether a product or an expression contains it, in a row or in the objective.
    pub(super) is_in_product: bool,
    /// Whether its linear term makes some piece better as it rises, and as it falls.
    gains: [bool; 2],
}

impl Column {
    pub(super) fn all(model: &Model) -> Vec<Self> {
        let mut columns = vec![Self::default(); model.variables.len()];
        for (k, row) in model.rows.iter().enumerate() {
            row.body
                .polynomial
                .linear_terms()
                .for_each(|(j, slope)| columns[j].rows.push((k, slope)));
        }
        for piece in model.pieces.iter().filter_map(Goal::function) {
            for (j, slope) in piece.polynomial.linear_terms() {
                columns[j].gains[usize::from(model.sign() * slope < 0.0)] = true;
            }
        }
        for (i, j, _) in model.functions().flat_map(|own| own.polynomial.quadratic_terms()) {
            columns[i].is_in_product = true;
            columns[j].is_in_product = true;
        }
        let trees = model.functions().map(|own| &own.tree[..]);
        postfix::all_variables(&model.scope, trees)
            .into_iter()
            .for_each(|j| columns[j].is_in_product = true);
        columns
    }

    /// Whether some piece gets better by the variable's linear term as it moves in `direction`.
    pub(super) fn gains_toward(&self, direction: f64) -> bool {
        self.gains[usize::from(direction < 0.0)]
    }

    pub(super) fn has_cost(&self) -> bool {
        self.gains.contains(&true)
    }
}
