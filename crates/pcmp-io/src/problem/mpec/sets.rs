//! The table `reductions`.

use crate::problem::formulas::Formulas;
use crate::source::Fault;
use crate::syntax::fields::Fields;
use crate::syntax::value::Value;
use pcmp_expr::Relation;
use pcmp_model::{Domain, Polynomial};
use vip_mpec::reduction::Reduction;

pub(super) fn read_sets(
    table: &Value,
    first: usize,
    total: usize,
    formulas: &mut Formulas,
) -> Result<Vec<(Reduction, Domain)>, Fault> {
    let fields =
        Fields::new(table, &Reduction::ALL.iter().map(|kind| kind.name()).collect::<Vec<_>>())?;
    let mut read = |list: &Value| {
        let mut set = Domain::free(total - first);
        for item in list.list()? {
            for link in formulas.comparisons(item)? {
                let is_own = |own: &Polynomial| {
                    own.degree() <= 1 && own.linear_terms().all(|term| term.0 >= first)
                };
                let Some(polynomial) = formulas.try_expand(&link.expression).filter(is_own) else {
                    return Err(item.fault(
                        "a set's constraints are linear, and in the follower's variables alone",
                    ));
                };
                let terms = polynomial.linear_terms().map(|(j, a)| (j - first, a));
                let upper = -polynomial.constant_term();
                set.add_sparse_row(
                    terms,
                    if link.relation == Relation::Equal { upper } else { f64::NEG_INFINITY },
                    upper,
                )
                .map_err(|error| item.fault(error))?;
            }
        }
        Ok(set)
    };
    Reduction::ALL
        .iter()
        .filter_map(|&kind| {
            Some(fields.optional(kind.name(), &mut read).transpose()?.map(|set| (kind, set)))
        })
        .collect()
}
