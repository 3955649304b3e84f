//! The order of two coordinates that share a cell.

use super::angles::{self, Axis};
use super::headers;
use crate::places::PlaceOptions;
use crate::places::origin::{System, around, fits_globe, is_drawing};
use crate::source::Fault;
use crate::table::Table;
use crate::table::spelling::simplified;
use geo::{Coord, Rect};
use pcmp_site::Space;

/// The axis that comes first in column `k`, and what that says of the system. It is taken from the header,
/// from the user, or from the values if only one order fits the globe.
pub(super) fn order(
    table: &Table,
    k: usize,
    options: &PlaceOptions,
) -> Result<(Axis, System), Fault> {
    let header = &table.headers[k];
    let name = simplified(header);
    if let Some(axis) =
        headers::order_within(header).or(options.first_axis.filter(|_| name != "xy"))
    {
        return Ok((axis, System::Degrees));
    } else if name == "xy" || options.space == Some(Space::Flat) {
        return Ok((Axis::Longitude, System::Unknown));
    }
    // Cells with a letter for the hemisphere have their own order.
    let mut extent: Option<Rect> = None;
    let mut row = table.rows();
    while row.advance()? {
        if let Some([x, y]) = angles::pair(row.text(k))
            && x.axis.or(y.axis).is_none()
        {
            let at = Coord { x: x.degrees, y: y.degrees };
            extent = extent.into_iter().chain([Rect::new(at, at)]).reduce(around);
        }
    }
    let Some(extent) = extent else { return Ok((Axis::Longitude, System::Degrees)) };
    let swapped = Rect::new((extent.min().y, extent.min().x), (extent.max().y, extent.max().x));
    let is_geographic = options.space.is_some() || name.contains("gps") || name.contains("geo");
    match (fits_globe(extent), fits_globe(swapped)) {
        (true, false) if is_geographic => Ok((Axis::Longitude, System::Degrees)),
        (false, true) if is_geographic => Ok((Axis::Latitude, System::Degrees)),
        (_, false) => Ok((Axis::Longitude, System::Unknown)),
        _ if is_drawing(extent) && !is_geographic => Ok((Axis::Longitude, System::Grid)),
        _ => Err(table.fault(format!(
            "`{header:.60}` does not say whether latitude or longitude comes first: \
             give --order lat,lon or --order lon,lat, or --plane for plane coordinates"
        ))),
    }
}
