//! Which free variable each equality of an equilibrium model belongs to.
//!
//! The file does not say, and any choice has the same solutions. A good one puts large entries on the
//! Jacobian's diagonal, and keeps a monotone model monotone.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// The search for a better matching may look at each entry this many times on average.
const EFFORT: usize = 100;

/// A function's slopes, by variable.
pub(super) type Slopes = Vec<(usize, f64)>;

/// For an equality, its variable and the sign that it is taken with.
pub(super) type Partner = Option<(usize, f64)>;

struct Matching<'a> {
    equalities: &'a [Slopes],
    is_free: Vec<bool>,
    partners: Vec<Partner>,
    /// For each variable, its equality.
    owners: Vec<Option<usize>>,
    effort_left: usize,
}

/// Matches `equalities` to the `free` variables, the first `n_preferred` before the others. `paired` has
/// for each variable the slopes of the function that it is paired with, if any.
pub(super) fn partners(
    equalities: &[Slopes],
    n_preferred: usize,
    free: &[usize],
    paired: &[Slopes],
) -> Vec<Partner> {
    let n_entries = equalities.iter().chain(paired).map(Vec::len).sum();
    let mut matching = Matching::new(equalities, free, paired.len(), n_entries);
    (0..n_preferred).for_each(|row| matching.take_own_variable(row));
    (0..n_preferred).for_each(|row| matching.take_multiplier(row, paired));
    let left_over: Vec<usize> = free.iter().copied().filter(|&j| matching.is_open(j)).collect();
    let unmatched = matching.partners.iter_mut().filter(|partner| partner.is_none());
    unmatched.zip(left_over).for_each(|(partner, j)| *partner = Some((j, 1.0)));
    matching.partners
}

/// The `free` variables that outnumber the `conditions` which mention them, in ascending order: the
/// underdetermined block of Dulmage and Mendelsohn. It is empty if the search takes too long.
pub(super) fn undetermined(
    conditions: &[Slopes],
    free: &[usize],
    n_variables: usize,
) -> Vec<usize> {
    let n_entries = n_variables + conditions.iter().map(Vec::len).sum::<usize>();
    let mut matching = Matching::new(conditions, free, n_variables, n_entries);
    (0..conditions.len()).for_each(|row| matching.take_own_variable(row));
    if matching.effort_left == 0 {
        return Vec::new();
    }
    // Each condition passes the freedom of a variable that it mentions on to its own variable.
    let mut dependents = vec![Vec::new(); n_variables];
    for (slopes, partner) in conditions.iter().zip(&matching.partners) {
        slopes.iter().for_each(|&(j, _)| dependents[j].extend(partner.map(|own| own.0)));
    }
    let mut stack: Vec<usize> = free.iter().copied().filter(|&j| matching.is_open(j)).collect();
    let mut block = BTreeSet::new();
    while let Some(j) = stack.pop() {
        if block.insert(j) {
            stack.extend(&dependents[j]);
        }
    }
    block.into_iter().collect()
}

impl<'a> Matching<'a> {
    fn new(equalities: &'a [Slopes], free: &[usize], n_variables: usize, n_entries: usize) -> Self {
        let mut is_free = vec![false; n_variables];
        free.iter().for_each(|&j| is_free[j] = true);
        Self {
            equalities,
            is_free,
            partners: vec![None; equalities.len()],
            owners: vec![None; n_variables],
            effort_left: EFFORT * n_entries,
        }
    }

    fn is_open(&self, variable: usize) -> bool {
        self.is_free[variable] && self.owners[variable].is_none()
    }

    fn spend(&mut self, effort: usize) -> bool {
        self.effort_left = self.effort_left.saturating_sub(effort);
        self.effort_left > 0
    }

    /// Joins them, and returns the variable that the equality had.
    fn join(&mut self, row: usize, variable: usize, slope: f64) -> Option<usize> {
        self.owners[variable] = Some(row);
        let sign = if slope < 0.0 { -1.0 } else { 1.0 };
        self.partners[row].replace((variable, sign)).map(|earlier| earlier.0)
    }

    /// Gives the equality a variable that it mentions, along a shortest path of others that change theirs.
    fn take_own_variable(&mut self, first: usize) {
        // For each variable on the way, the equality that would take it, and its slope there.
        let mut takers = BTreeMap::new();
        let mut queue = VecDeque::from([first]);
        while let Some(row) = queue.pop_front() {
            let slopes = &self.equalities[row];
            let open = slopes.iter().filter(|term| self.is_open(term.0));
            if let Some(&(variable, slope)) = open.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                let mut released = self.join(row, variable, slope);
                while let Some(variable) = released {
                    let (row, slope) = takers[&variable];
                    released = self.join(row, variable, slope);
                }
                return;
            }
            if !self.spend(slopes.len()) {
                return;
            }
            for &(variable, slope) in slopes {
                if let Some(owner) = self.owners[variable] {
                    takers.entry(variable).or_insert_with(|| {
                        queue.push_back(owner);
                        (row, slope)
                    });
                }
            }
        }
    }

    /// A balance does not mention its own price. That is the variable which most of its variables'
    /// conditions mention, and with the opposite sign.
    fn take_multiplier(&mut self, row: usize, paired: &[Slopes]) {
        if self.partners[row].is_some() {
            return;
        }
        let mut votes = BTreeMap::<usize, f64>::new();
        for &(j, slope) in &self.equalities[row] {
            let own = self.owners[j].and_then(|owner| Some((owner, self.partners[owner]?.1)));
            let (condition, sign) =
                own.map_or((&paired[j], 1.0), |(owner, sign)| (&self.equalities[owner], sign));
            if !self.spend(condition.len()) {
                return;
            }
            for &(variable, mirrored) in condition.iter().filter(|term| self.is_open(term.0)) {
                *votes.entry(variable).or_default() -= (sign * slope * mirrored).signum();
            }
        }
        if let Some((variable, vote)) =
            votes.into_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        {
            self.join(row, variable, vote);
        }
    }
}
