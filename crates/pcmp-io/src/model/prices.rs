//! The shadow prices of the constraints that have names.
//!
//! The price of an inequality is what relaxing it by one unit is worth, so it is never negative. That of an
//! equality is the change of the objective for one more unit on its right side. In a variational inequality,
//! the operator is the gradient of the cost that takes the objective's place.

use super::parts::{Format, Model};
use crate::output::text_cell;
use std::collections::BTreeMap;

/// Names with their prices, in the order of the file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Prices(pub(crate) Vec<(String, f64)>);

impl Prices {
    /// The second constraint with the name `a` is listed as `a (2)`, and so on.
    pub(crate) fn new(listed: impl IntoIterator<Item = (String, f64)>) -> Self {
        let mut counts: BTreeMap<String, usize> = BTreeMap::new();
        let distinct = |(given, price): (String, f64)| {
            let mut name = given.clone();
            while counts.contains_key(&name) {
                let count = counts.entry(given.clone()).or_default();
                *count += 1;
                name = format!("{given} ({count})");
            }
            counts.insert(name.clone(), 1);
            (name, price + 0.0)
        };
        Self(listed.into_iter().map(distinct).collect())
    }

    /// A table with the columns `constraint` and `price`.
    pub fn to_csv(&self) -> String {
        let lines = self.0.iter().map(|(name, price)| format!("{},{price:?}\n", text_cell(name)));
        ["constraint,price\n".to_owned()].into_iter().chain(lines).collect()
    }
}

impl Model {
    /// The prices, given the derivative of the objective by each row's limit. A problem file names some of its
    /// constraints, and the other formats name all.
    pub(crate) fn prices(&self, duals: &[f64]) -> Prices {
        let price =
            |k: usize| if self.rows[k].range().is_point() { duals[k] } else { duals[k].abs() };
        if self.format != Format::Keys {
            return Prices::new((0..duals.len()).map(|k| (self.rows[k].name.clone(), price(k))));
        }
        Prices::new(
            self.named.iter().map(|(name, rows)| (name.clone(), rows.clone().map(price).sum())),
        )
    }
}
