//! A geometry in one cell.

use crate::places::crs::Declaration;
use crate::places::{geojson, well_known};
use geo::Geometry;

pub(super) fn begins(cell: &str) -> bool {
    well_known::begins(cell) || (cell.starts_with('{') && cell.contains("\"coordinates\""))
}

/// Reads WKT, hexadecimal WKB or GeoJSON, and adds its system to the `declaration`.
pub(crate) fn parse(cell: &str, declaration: &mut Declaration) -> Result<Geometry, String> {
    match cell.starts_with('{') {
        true => geojson::parse_geometry(cell, declaration),
        false => well_known::parse(cell, declaration),
    }
}
