//! Which rings of a shapefile's polygon are holes, and of what.

use geo::coordinate_position::CoordPos;
use geo::{Area, BoundingRect, CoordinatePosition, LineString, MultiPolygon, Polygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

/// A shapefile lists rings in any order, and a hole runs against the ring around it. Outer rings should run
/// clockwise, but many writers turn all rings round, so only the difference counts.
pub(super) fn polygons(rings: Vec<LineString>) -> Result<MultiPolygon, String> {
    let filled = rings.into_iter().map(|ring| Polygon::new(ring, Vec::new()));
    let mut rings: Vec<(Polygon, f64)> =
        filled.map(|ring| (ring.clone(), ring.signed_area())).collect();
    if rings.len() == 1 {
        return Ok(rings.into_iter().map(|ring| ring.0).collect());
    }
    rings.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let boxes = rings.iter().enumerate().filter_map(|(k, (ring, area))| {
        let extent = ring.bounding_rect().filter(|_| area.is_finite())?;
        Some(GeomWithData::new(Rectangle::from_corners(extent.min().x_y(), extent.max().x_y()), k))
    });
    let boxes = RTree::bulk_load(boxes.collect());

    let mut polygons: Vec<Polygon> = Vec::new();
    // For each ring so far, its polygon if it is an outer one.
    let mut owners: Vec<Option<usize>> = Vec::new();
    for (k, (ring, area)) in rings.iter().enumerate() {
        let Some(corner) = ring.exterior().0.first() else {
            owners.push(None);
            continue;
        };
        let larger =
            boxes.locate_all_at_point(&corner.x_y()).map(|own| own.data).filter(|&j| j < k);
        let around =
            larger.filter(|&j| rings[j].1.abs() > area.abs() && holds(&rings[j].0, ring)).max();
        match around.and_then(|j| Some((j, owners[j]?))) {
            Some((j, _)) if rings[j].1 * area > 0.0 => {
                return Err(format!(
                    "the ring at ({}, {}) lies within another and runs the same way, so it could be a \
                     hole or not: rewind the rings, as with `ogr2ogr -makevalid`",
                    corner.x, corner.y
                ));
            }
            Some((_, polygon)) => {
                polygons[polygon].interiors_push(ring.exterior().clone());
                owners.push(None);
            }
            None => {
                owners.push(Some(polygons.len()));
                polygons.push(ring.clone());
            }
        }
    }
    Ok(polygons.into())
}

/// Rings do not cross, so a few middles of edges that are off the `outer` ring decide.
fn holds(outer: &Polygon, ring: &Polygon) -> bool {
    const SAMPLES: usize = 5;
    let edges = ring.exterior().lines().step_by(ring.exterior().0.len().div_ceil(4 * SAMPLES));
    let positions = edges.map(|edge| outer.coordinate_position(&((edge.start + edge.end) / 2.0)));
    let decided = positions.filter(|&position| position != CoordPos::OnBoundary).take(SAMPLES);
    decided.map(|position| if position == CoordPos::Inside { 1 } else { -1 }).sum::<i32>() > 0
}
