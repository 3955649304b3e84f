//! Where the nodes and links lie. Only pictures, GeoJSON and the check of the lengths' unit depend on it.

use super::context::Context;
use super::links::Label;
use super::nodes::Nodes;
use super::table::{Column, RoadTable};
use crate::Source;
use crate::places::crs::{Crs, Declaration, Kind};
use crate::places::origin::{fits_globe, is_drawing};
use crate::places::parse_geometry;
use crate::source::Fault;
use crate::table::Beginning;
use geo::{BoundingRect, CoordsIter, Distance, Geometry, Haversine, MultiPoint, Point};
use std::collections::BTreeMap;
use vip_traffic::Link;

/// Coordinates that nothing declares are taken for degrees only if they span less than this, as a region's do.
const MAX_DEGREES: f64 = 10.0;

/// They are taken for those of a projection if they lie farther than this from its origin.
const LEAST_FALSE_ORIGIN: f64 = 1e4;

#[derive(Clone, Debug, Default)]
pub(super) struct Map {
    pub(super) places: BTreeMap<u64, [f64; 2]>,
    /// For each link, the points of its geometry from its start on. Empty if it has none.
    shapes: Vec<Vec<[f64; 2]>>,
    pub(super) crs: Option<Crs>,
    pub(super) has_degrees: bool,
    /// The metres in a unit of plane coordinates, if that is known or likely.
    unit: Option<f64>,
}

/// The text of each geometry of `geometry.csv`, by its id.
pub(super) fn geometries(
    source: &Source,
    context: &mut Context,
) -> Result<BTreeMap<String, String>, Fault> {
    const COLUMNS: [Column; 2] = [&["geometry_id"], &["geometry"]];
    let mut table = RoadTable::new(&Beginning::of(source.text()), "geometry", &COLUMNS, context)?;
    let (id, geometry) = (table.require(COLUMNS[0])?, table.require(COLUMNS[1])?);
    table.expect_numbers(&[id], [])?;
    let mut texts = BTreeMap::new();
    table.for_each(|row| {
        texts.extend(
            row.link_id(id).zip(row.filled(geometry)).map(|(id, text)| (id.into(), text.into())),
        );
        Ok(())
    })?;
    Ok(texts)
}

impl Map {
    /// Takes the geometries out of the `labels`. Also returns the first link whose geometry is no line.
    pub(super) fn new(
        nodes: &Nodes,
        (links, labels): (&[Link], &mut [Label]),
        geometries: &BTreeMap<String, String>,
        mut declaration: Declaration,
    ) -> (Self, Option<usize>) {
        let places = nodes.by_number.values().filter_map(|node| Some((node.number, node.place?)));
        let mut map = Self { places: places.collect(), ..Self::default() };
        let mut first_unread = None;
        for (k, (link, label)) in links.iter().zip(labels).enumerate() {
            let own = std::mem::take(&mut label.geometry);
            let text = Some(&*own).filter(|text| !text.is_empty());
            let text = text.or_else(|| geometries.get(&*label.geometry_id).map(String::as_str));
            let mut shape = text.map_or_else(Vec::new, |text| line(text, &mut declaration));
            if label.is_drawn_backwards {
                shape.reverse();
            }
            if let [first, .., last] = shape[..] {
                map.places.entry(link.from).or_insert(first);
                map.places.entry(link.to).or_insert(last);
            } else if text.is_some() {
                first_unread.get_or_insert(k);
            }
            map.shapes.push(shape);
        }
        map.crs = declaration.crs.filter(|crs| crs.kind != Kind::Unread);
        let extent = MultiPoint::from_iter(map.places.values().copied()).bounding_rect();
        let is_regional = extent.is_some_and(|own| {
            fits_globe(own) && !is_drawing(own) && own.width().max(own.height()) < MAX_DEGREES
        });
        let is_far = extent.is_some_and(|own| own.min().x.hypot(own.min().y) > LEAST_FALSE_ORIGIN);
        (map.has_degrees, map.unit) = match &map.crs {
            Some(crs) => {
                (crs.kind == Kind::Degrees, crs.unit().filter(|_| crs.kind == Kind::Projected))
            }
            None => (nodes.has_degrees || is_regional, is_far.then_some(1.0)),
        };
        (map, first_unread)
    }

    /// The points of the `link` at this `position`, unless its place is unknown.
    pub(super) fn line(&self, position: usize, link: &Link) -> Option<Vec<[f64; 2]>> {
        match self.shapes.get(position).filter(|shape| shape.len() > 1) {
            Some(shape) => Some(shape.clone()),
            None => {
                [link.from, link.to].iter().map(|node| self.places.get(node).copied()).collect()
            }
        }
    }

    /// The metres between two nodes.
    pub(super) fn span(&self, [from, to]: [u64; 2]) -> Option<f64> {
        let (from, to) = (*self.places.get(&from)?, *self.places.get(&to)?);
        match self.has_degrees {
            true => Some(Haversine.distance(Point::from(from), Point::from(to))),
            false => Some(self.unit? * (to[0] - from[0]).hypot(to[1] - from[1])),
        }
    }
}

/// The points of a geometry that is a line, and none of any other.
fn line(text: &str, declaration: &mut Declaration) -> Vec<[f64; 2]> {
    match parse_geometry(text, declaration) {
        Ok(line @ (Geometry::LineString(_) | Geometry::MultiLineString(_))) => {
            line.coords_iter().map(Into::into).collect()
        }
        _ => Vec::new(),
    }
}
