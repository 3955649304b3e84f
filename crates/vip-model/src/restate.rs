//! Running a method on a better statement of the same problem.

use crate::homogeneous::Prices;
use crate::{Candidate, Rescaled, Search};

/// A method: it looks for a solution of the problem of the search that it is given.
pub type Attempt<'a> = &'a dyn Fn(&Search) -> Option<Candidate>;

#[doc(hidden)]
impl Search<'_> {
    /// Tries `quick` on the problem as given. If that fails, it tries `quick` and `thorough` in the
    /// problem's [own units](Self::rescaled), and then `thorough` as given. A model that is
    /// homogeneous in some variables keeps the scale of its start.
    pub fn try_restated(&self, quick: Attempt, thorough: Attempt) -> Option<Candidate> {
        let found = quick(self);
        if found.as_ref().is_some_and(|found| !found.is_singular) || self.is_stopped() {
            return found;
        }
        let Some(prices) = Prices::of(self) else {
            return found.or_else(|| self.try_in_any_units(quick, thorough));
        };
        let on_normalized = || {
            let problem = prices.normalized(self)?;
            let mut found = self.within(&problem, None, |inner| {
                quick(inner).or_else(|| inner.try_in_any_units(quick, thorough))
            })?;
            found.multipliers.rows.slice_collapse(ndarray::s![..-1]);
            self.confirm(&self.kkt().join(found.x.view(), &found.multipliers), found.method)
        };
        let restore = |found: &Candidate| prices.restore(self, found);
        let mut held = found.as_ref().and_then(restore).or_else(on_normalized);
        let found =
            found.or_else(|| held.is_none().then(|| self.try_in_any_units(quick, thorough))?);
        held = held.or_else(|| restore(found.as_ref()?));
        held.map(|held| Candidate { homogeneous: prices.variables.clone(), ..held }).or(found)
    }

    fn try_in_any_units(&self, quick: Attempt, thorough: Attempt) -> Option<Candidate> {
        let in_own_units = (!self.is_stopped()).then(|| self.rescaled())?.and_then(|rescaled| {
            let found =
                self.in_units(&rescaled, |inner| quick(inner).or_else(|| thorough(inner)))?;
            self.confirm_rescaled(&rescaled, &found)
        });
        in_own_units.or_else(|| (!self.is_stopped()).then(|| thorough(self))?)
    }

    /// Calls `method` with a search of the `rescaled` problem, whose work and best point count here.
    pub fn in_units<T>(&self, rescaled: &Rescaled, method: impl FnOnce(&Search) -> T) -> T {
        self.within(rescaled.problem(), Some(rescaled.units()), method)
    }

    /// The solution of the problem as given, for one `found` of the `rescaled` problem.
    pub fn confirm_rescaled(&self, rescaled: &Rescaled, found: &Candidate) -> Option<Candidate> {
        let multipliers = rescaled.given_multipliers(self.problem().domain(), &found.multipliers);
        let x = &found.x * &rescaled.units();
        self.confirm(&self.kkt().join(x.view(), &multipliers), found.method)
    }
}
