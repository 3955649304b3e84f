//! The coordinates of the search, and the forms in terms of them.

use crate::bounds::slabs::range_on;
use crate::bounds::{Coordinates, Ranges, Terms};
use pcmp_model::composite::Range;
use pcmp_model::scaled::{AffineForm, Bounds, exact_divisor};
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Layout {
    pub(super) coordinates: Coordinates,
    /// Each form that is no constant is a multiple of a coordinate, plus its constant. This is that coordinate and factor.
    pub(super) links: Vec<Option<(usize, f64)>>,
}

impl Layout {
    /// A form of one variable has that variable for its coordinate, and any other a direction, which lies within `[-1, 1]`.
    pub(super) fn new(forms: &[AffineForm], bounds: &Bounds) -> Self {
        let single = forms.iter().filter(|form| form.terms.len() == 1).map(|form| form.terms[0].0);
        let variables: Vec<usize> = single.collect::<BTreeSet<usize>>().into_iter().collect();
        let mut directions: Vec<Terms> = Vec::new();
        let mut positions: BTreeMap<Vec<(usize, u64)>, usize> = BTreeMap::new();
        let link = |form: &AffineForm| match form.terms[..] {
            [] => None,
            [(j, a)] => Some((variables.partition_point(|&other| other < j), a)),
            [(_, first), ..] => {
                let factor =
                    exact_divisor(form.terms.iter().map(|term| term.1.abs()).sum()).copysign(first);
                let terms = || form.terms.iter().map(|&(j, a)| (j, a / factor));
                let key = terms().map(|(j, a)| (j, a.to_bits())).collect();
                let position = *positions.entry(key).or_insert_with(|| {
                    directions.push(terms().collect());
                    directions.len() - 1
                });
                Some((variables.len() + position, factor))
            }
        };
        let links = forms.iter().map(link).collect();
        let of_variables = variables.iter().map(|&j| (bounds.lower[j], bounds.upper[j]));
        let root =
            of_variables.chain(directions.iter().map(|terms| range_on(terms, bounds))).collect();
        Self { coordinates: Coordinates { variables, directions, root }, links }
    }

    /// All variables as coordinates, with no link to the forms.
    pub(super) fn of_variables(root: &Ranges) -> Self {
        let variables = (0..root.len()).collect();
        Self {
            coordinates: Coordinates { variables, directions: Vec::new(), root: root.clone() },
            links: Vec::new(),
        }
    }

    /// The number of variables that the coordinates mention.
    pub(super) fn n_variables(&self) -> usize {
        let in_directions = self.coordinates.directions.iter().flatten().map(|term| term.0);
        in_directions
            .chain(self.coordinates.variables.iter().copied())
            .collect::<BTreeSet<usize>>()
            .len()
    }

    /// Coordinate `c` as a sum of variables.
    pub(super) fn terms(&self, c: usize) -> Terms {
        let Coordinates { variables, directions, .. } = &self.coordinates;
        variables
            .get(c)
            .map_or_else(|| directions[c - variables.len()].clone(), |&j| vec![(j, 1.0)])
    }

    /// A range that holds form `k` on the box.
    pub(super) fn form_range(&self, k: usize, form: &AffineForm, ranges: &Ranges) -> Range {
        let (first, last) = self.links[k]
            .map_or((0.0, 0.0), |(c, factor)| (factor * ranges.lower[c], factor * ranges.upper[c]));
        (form.constant + first.min(last) - form.error, form.constant + first.max(last) + form.error)
    }

    /// Narrows the box to where form `k` lies in this range.
    pub(super) fn narrow(
        &self,
        k: usize,
        form: &AffineForm,
        (lower, upper): Range,
        ranges: &mut Ranges,
    ) {
        if let Some((c, factor)) = self.links[k] {
            let [first, last] =
                [lower - form.error, upper + form.error].map(|end| (end - form.constant) / factor);
            ranges.narrow(c, (first.min(last), first.max(last)));
        }
    }
}
