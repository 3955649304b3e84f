//! Which classes a cell of allowed uses admits.

use super::gmns::listed_uses;
use crate::table::spelling::letters;
use std::collections::{BTreeMap, BTreeSet};

/// Names for cars, and for what is surely no car. The letters are the default modes of AequilibraE.
const CARS: [&str; 7] = ["auto", "car", "cars", "sov", "drive", "passenger", "c"];
const OTHERS: &str = "walk foot ped pedestrian bike bicycle cycle bus transit tram rail railway aeroway \
    parking shoulder twltl none w b t";

/// A set of classes, with a bit for each.
pub(super) type Admitted = u128;

pub(super) const ALL: Admitted = Admitted::MAX;
const _: () = assert!(vip_traffic::MAX_CLASSES <= Admitted::BITS as usize);

/// What a class is called among the allowed uses.
pub(super) struct Use {
    /// Empty for trips without a class, until the links' uses are known.
    pub(super) name: String,
    /// Whether the user gave it as such, and not only as the name of a class.
    pub(super) is_stated: bool,
}

pub(super) struct Uses {
    pub(super) of_classes: Vec<Use>,
    pub(super) groups: BTreeMap<String, Vec<String>>,
}

impl Uses {
    /// The `names`, and the members of the groups among them at any depth.
    fn expanded(&self, names: impl Iterator<Item = String>) -> BTreeSet<String> {
        let (mut open, mut found): (Vec<String>, _) = (names.collect(), BTreeSet::new());
        while let Some(name) = open.pop() {
            let members = self.groups.get(&name);
            if found.insert(name) {
                open.extend(members.into_iter().flatten().cloned());
            }
        }
        found
    }

    /// The uses of a cell, unless it admits all. AequilibraE's `modes` have a letter for each.
    fn of_cell(&self, cell: &str, has_letters: bool) -> Option<BTreeSet<String>> {
        let named = match has_letters {
            true => letters(cell).chars().map(String::from).collect(),
            false => self.expanded(listed_uses(cell)),
        };
        (!named.is_empty() && !named.contains("all")).then_some(named)
    }

    /// Whether the use or group called `name` is among the `named`, or all its members are.
    fn is_among(&self, name: &str, named: &BTreeSet<String>) -> bool {
        let members = || self.expanded([name.to_owned()].into_iter());
        let is_covered = |own: &String| named.contains(own) || self.groups.contains_key(own);
        named.contains(name) || (self.groups.contains_key(name) && members().iter().all(is_covered))
    }

    pub(super) fn admitted(&self, cell: &str, has_letters: bool) -> Admitted {
        let Some(named) = self.of_cell(cell, has_letters) else { return ALL };
        let classes = self.of_classes.iter().enumerate();
        classes.filter(|(_, own)| self.is_among(&own.name, &named)).map(|(k, _)| 1 << k).sum()
    }

    /// Finds the use of trips without a class, and refuses a class that the `cells` under this `header` may
    /// know by another name.
    pub(super) fn settle(
        &mut self,
        cells: &[&str],
        has_letters: bool,
        header: &str,
    ) -> Result<(), String> {
        let sets: Vec<_> =
            cells.iter().filter_map(|cell| self.of_cell(cell, has_letters)).collect();
        let is_vehicle = |name: &&String| !OTHERS.split_whitespace().any(|own| own == *name);
        let vehicles: BTreeSet<&String> = sets.iter().flatten().filter(is_vehicle).collect();
        let list = vehicles.iter().map(|name| name.as_str()).collect::<Vec<_>>().join(", ");
        if self.of_classes[0].name.is_empty() {
            let Some(car) = CARS.into_iter().find(|car| {
                vehicles
                    .iter()
                    .all(|own| sets.iter().all(|set| set.contains(*car) == set.contains(*own)))
            }) else {
                return Err(format!(
                    "`{header}` tells apart {list:.100}, but the trips do not say whose they are: \
                     give --use NAME, or --classes"
                ));
            };
            self.of_classes[0] = Use { name: car.to_owned(), is_stated: true };
        }
        let claimed = self.expanded(self.of_classes.iter().map(|own| own.name.clone()));
        let is_unclaimed =
            |name: &&String| !claimed.contains(*name) && !self.groups.contains_key(*name);
        let is_unknown =
            |own: &&Use| !own.is_stated && !sets.iter().any(|set| self.is_among(&own.name, set));
        match self.of_classes.iter().find(is_unknown).filter(|_| vehicles.iter().any(is_unclaimed))
        {
            Some(unknown) => Err(format!(
                "`{header}` has {list:.100}, but not the class `{:.40}`: \
                 give the classes a column `use`, with what each is called here",
                unknown.name
            )),
            None => Ok(()),
        }
    }
}
