//! A link's capacity, from that of a lane or of all.

use super::columns::{Columns, LANE_CAPACITY, LINK_CAPACITY, OfWay};
use crate::roads::table::RoadTable;
use crate::roads::{CapacityBasis, RoadOptions};
use crate::source::Fault;
use crate::table::Row;
use crate::table::spelling::words;
use std::collections::BTreeMap;

pub(super) struct Capacities {
    /// For each column of capacities, unless nothing says.
    bases: BTreeMap<usize, Option<CapacityBasis>>,
    /// In seconds, if a header names it.
    pub(super) period: Option<f64>,
}

impl Capacities {
    pub(super) fn new(
        table: &RoadTable,
        columns: &Columns,
        options: &RoadOptions,
    ) -> Result<Self, Fault> {
        let mut capacities = Self { bases: BTreeMap::new(), period: None };
        for k in columns.all(|way| &way.capacity) {
            let heading = &table.headings[k];
            let is_lane =
                |word: &String| ["lane", "ln", "vphpl", "pcphpl"].contains(&word.as_str());
            let basis = if heading.is(LANE_CAPACITY) || words(&heading.unit).iter().any(is_lane) {
                if columns.ways[0].lanes.is_empty() && options.capacity.is_none() {
                    return Err(table.fault(format!(
                        "`{:.60}` is for one lane, but the header lacks `lanes`: \
                         add them, or give --capacity per-link if each link has one",
                        table.header(k)
                    )));
                }
                options.capacity.or(Some(CapacityBasis::PerLane))
            } else if heading.is(LINK_CAPACITY) {
                Some(CapacityBasis::PerLink)
            } else {
                let of_aequilibrae = heading.way.map(|_| CapacityBasis::PerLink);
                options
                    .capacity
                    .or(of_aequilibrae)
                    .or(columns.is_gmns.then_some(CapacityBasis::PerLane))
            };
            capacities.bases.insert(k, basis);
            if table.period(k)?.is_some_and(|own| *capacities.period.get_or_insert(own) != own) {
                return Err(table.fault("the capacities are for different periods"));
            }
        }
        for k in columns.all(|way| &way.preload) {
            table.require_period(k, capacities.period, options.hours)?;
        }
        Ok(capacities)
    }

    /// Whether the link has no lane for motor vehicles, as GMNS says of a path.
    pub(super) fn has_no_lane(&self, row: &Row, own: &OfWay) -> Result<bool, Fault> {
        let column = row.first_filled(&own.capacity).or(own.capacity.last().copied());
        let is_per_lane = column.is_some_and(|k| self.bases[&k] == Some(CapacityBasis::PerLane));
        Ok(is_per_lane && row.optional(&own.lanes)? == Some(0.0))
    }

    /// A link without delay may leave its capacity blank. A blank number of lanes is 1.
    pub(super) fn of_row(&self, row: &Row, own: &OfWay, has_delay: bool) -> Result<f64, Fault> {
        let Some(k) = row.first_filled(&own.capacity) else {
            return match (has_delay, own.capacity.last()) {
                (false, _) => Ok(0.0),
                (true, Some(&k)) => Err(row.unexpected(k, "a number")),
                (true, None) => {
                    Err(row.fault("no column has the capacity of this link's way back"))
                }
            };
        };
        let capacity = row.number(k)?;
        match self.bases[&k] {
            Some(CapacityBasis::PerLink) => Ok(capacity),
            basis => match row.optional(&own.lanes)?.unwrap_or(1.0) {
                ..0.0 => Err(row.fault("the number of lanes cannot be negative")),
                lanes if lanes == 1.0 || basis.is_some() => Ok(lanes * capacity),
                lanes => Err(row.fault(format!(
                    "this capacity could be that of each of the {lanes} lanes, or of all: \
                     give --capacity per-lane or --capacity per-link"
                ))),
            },
        }
    }
}
