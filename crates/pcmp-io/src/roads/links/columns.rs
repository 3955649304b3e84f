//! The columns of a table of links.

use crate::roads::RoadOptions;
use crate::roads::table::{Column, FROM, LINK_ID, RoadTable, TO, USES, Way};
use crate::source::Fault;

/// The capacity of all lanes, of one, and of either.
pub(super) const LINK_CAPACITY: Column =
    &["vdf_cap1", "vdf_cap", "link_capacity", "total_capacity"];
pub(super) const LANE_CAPACITY: Column = &["lane_capacity", "capacity_per_lane"];
const CAPACITY: Column = &["capacity", "cap"];
const LANES: Column = &["lanes", "num_lanes", "number_of_lanes", "n_lanes"];
/// DTALite's, which is in minutes.
pub(super) const VDF_TIME: Column = &["vdf_fftt1", "vdf_fftt"];
const FREE_TIME: Column = &["free_time", "free_flow_time", "fftt", "fft", "t0"];
const TRAVEL_TIME: Column = &["travel_time"];
const FREE_SPEED: Column = &["free_speed", "free_flow_speed"];
const SPEED: Column = &["speed"];
const LENGTH: Column = &["length", "distance"];
/// Some write `a` and `b` for `b` and `power`. With both names here, that is refused and not misread.
const B: Column = &["b", "a", "alpha", "vdf_alpha", "vdf_alpha1", "bpr_alpha"];
const POWER: Column = &["power", "beta", "vdf_beta", "vdf_beta1", "bpr_beta"];
const FUNCTION: Column = &["vdf", "vdf_type", "vdf_function"];
const VDF_TOLL: Column = &["vdf_toll1", "vdf_toll"];
const TOLL: Column = &["toll"];
const PRELOAD: Column = &["preload", "vdf_preload1", "vdf_preload"];
pub(super) const MODES: Column = &["modes"];
const TYPE: Column = &["type", "link_type"];

/// For each quantity, the columns that may hold it for one way. The first that is filled in a row counts.
pub(super) struct OfWay {
    pub(super) capacity: Vec<usize>,
    pub(super) lanes: Vec<usize>,
    pub(super) time: Vec<usize>,
    pub(super) speed: Vec<usize>,
    pub(super) length: Vec<usize>,
    pub(super) b: Vec<usize>,
    pub(super) power: Vec<usize>,
    pub(super) function: Vec<usize>,
    pub(super) toll: Vec<usize>,
    pub(super) preload: Vec<usize>,
    pub(super) uses: Vec<usize>,
}

impl OfWay {
    fn find(table: &mut RoadTable, way: Way) -> Result<Self, Fault> {
        let mut find = |columns: &[Column]| -> Result<Vec<usize>, Fault> {
            let found: Result<Vec<_>, _> =
                columns.iter().map(|own| table.find_for(way, own)).collect();
            Ok(found?.concat())
        };
        Ok(Self {
            capacity: find(&[LINK_CAPACITY, LANE_CAPACITY, CAPACITY])?,
            lanes: find(&[LANES])?,
            time: find(&[VDF_TIME, FREE_TIME, TRAVEL_TIME])?,
            speed: find(&[FREE_SPEED, SPEED])?,
            length: find(&[LENGTH])?,
            b: find(&[B])?,
            power: find(&[POWER])?,
            function: find(&[FUNCTION])?,
            toll: find(&[VDF_TOLL, TOLL])?,
            preload: find(&[PRELOAD])?,
            uses: find(&[USES, MODES])?,
        })
    }

    fn numeric(&self) -> impl Iterator<Item = usize> {
        let Self { capacity, lanes, time, speed, length, b, power, toll, preload, .. } = self;
        [capacity, lanes, time, speed, length, b, power, toll, preload]
            .into_iter()
            .flatten()
            .copied()
    }
}

pub(super) struct Columns {
    pub(super) from: usize,
    pub(super) to: usize,
    /// Whether the ends have the names that GMNS gives them, so that its specification holds.
    pub(super) is_gmns: bool,
    pub(super) ways: [OfWay; 2],
    /// AequilibraE's ways, and those of GMNS.
    pub(super) direction: Option<usize>,
    pub(super) directed: Option<usize>,
    /// In GMNS, the way in which the geometry is drawn.
    pub(super) dir_flag: Option<usize>,
    pub(super) id: Option<usize>,
    pub(super) geometry: Option<usize>,
    pub(super) geometry_id: Option<usize>,
    pub(super) kind: Option<usize>,
    pub(super) facility: Option<usize>,
}

impl Columns {
    /// Also prepares the `table` for its rows.
    pub(super) fn find(table: &mut RoadTable, options: &RoadOptions) -> Result<Self, Fault> {
        let from = table.require(FROM)?;
        let columns = Self {
            from,
            to: table.require(TO)?,
            is_gmns: table.headings[from].is(&["from_node_id"]),
            ways: [OfWay::find(table, Way::Ab)?, OfWay::find(table, Way::Ba)?],
            direction: table.find(&["direction", "dir"])?,
            directed: table.find(&["directed"])?,
            dir_flag: table.find(&["dir_flag"])?,
            id: table.find(LINK_ID)?.or(table.find(&["id"])?),
            geometry: table.find(&["geometry"])?.or(table.find(&["wkt"])?),
            geometry_id: table.find(&["geometry_id"])?,
            kind: table.find(TYPE)?,
            facility: table.find(&["facility_type"])?.or(table.find(&["link_type_name"])?),
        };
        let own = &columns.ways[0];
        let capacity = *own.capacity.last().ok_or_else(|| table.lack(CAPACITY))?;
        let by_speed = own.length.first().filter(|_| !own.speed.is_empty());
        let time = *by_speed.or(own.time.first()).ok_or_else(|| {
            table.fault("the header lacks `free_time`, or `length` and `free_speed`")
        })?;
        let is_above_zero = |factor: Option<f64>| factor.is_some_and(|factor| factor > 0.0);
        for (is_needed, is_missing, column) in [
            (is_above_zero(options.toll_factor), own.toll.is_empty(), TOLL),
            (is_above_zero(options.distance_factor), own.length.is_empty(), LENGTH),
            (options.yield_capacity.is_some(), columns.kind.is_none(), TYPE),
        ] {
            if is_needed && is_missing {
                return Err(table.lack(column));
            }
        }
        table.expect_numbers(&[capacity, time], columns.ways.iter().flat_map(OfWay::numeric))?;
        Ok(columns)
    }

    /// The columns of one quantity, for both ways.
    pub(super) fn all(&self, of_way: fn(&OfWay) -> &Vec<usize>) -> impl Iterator<Item = usize> {
        self.ways.iter().flat_map(of_way).copied()
    }
}
