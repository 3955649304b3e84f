//! The time over which a header counts vehicles, as in `capacity (veh/h)` and `trips (per day)`.

use super::options::time_unit;
use super::table::RoadTable;
use crate::source::Fault;
use crate::table::spelling::words;

/// In seconds.
pub(super) const MINUTE: f64 = 60.0;
pub(super) const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

/// The seconds of the period in a `unit`, if it has one.
pub(super) fn of(unit: &str) -> Option<f64> {
    let mut count = 1.0;
    words(unit).iter().find_map(|word| {
        let name = word.trim_start_matches(|c: char| c.is_ascii_digit());
        count = word[..word.len() - name.len()].parse().unwrap_or(count);
        match name {
            "vph" | "vphpl" | "pcph" | "pcphpl" | "hourly" => Some(HOUR),
            "vpd" | "aadt" | "adt" | "daily" => Some(DAY),
            _ => time_unit(name).ok().map(|seconds| count * seconds),
        }
    })
}

impl RoadTable<'_> {
    /// The period of the vehicles in column `k`. A column in thousands is refused.
    pub(super) fn period(&self, k: usize) -> Result<Option<f64>, Fault> {
        let unit = &self.headings[k].unit;
        let is_scale = |word: &String| {
            word.starts_with("thousand")
                || word.trim_matches(['x', 's']).trim_start_matches('1').starts_with("00")
        };
        match words(unit).iter().any(is_scale) {
            true => Err(self.fault(format!(
                "`{:.60}` does not count single vehicles: multiply its numbers, and drop its unit",
                self.header(k)
            ))),
            false => Ok(of(unit)),
        }
    }

    /// Refuses flows in column `k` that are for another period than the capacities, unless `--hours` joins them.
    pub(super) fn require_period(
        &self,
        k: usize,
        of_capacity: Option<f64>,
        hours: Option<f64>,
    ) -> Result<(), Fault> {
        let of_capacity = of_capacity.unwrap_or(HOUR);
        match self.period(k)?.filter(|&own| own != of_capacity && hours.is_none()) {
            Some(own) => Err(self.fault(format!(
                "`{:.60}` is for {} hours, and the capacities are taken to be for {}: give the factor of the \
                 capacities with --hours, which is {} if traffic is spread evenly",
                self.header(k),
                own / HOUR,
                of_capacity / HOUR,
                own / of_capacity
            ))),
            None => Ok(()),
        }
    }
}
