//! A table of nodes: their places, their zones, and which are centroids.

use super::context::Context;
use super::located::Located;
use super::table::{Column, RoadTable};
use super::tntp;
use crate::Source;
use crate::places::crs::Declaration;
use crate::places::parse_geometry;
use crate::source::Fault;
use crate::table::spelling::letters;
use crate::table::{Beginning, Row};
use geo::Geometry;
use std::collections::BTreeMap;
use vip_traffic::MAX_LINKS;

const NODE: Column = &["node", "node_id"];
const ID: Column = &["id"];
const X: Column = &["x", "x_coord"];
const Y: Column = &["y", "y_coord"];
const LONGITUDE: Column = &["lon", "lng", "longitude"];
const LATITUDE: Column = &["lat", "latitude"];
const ZONE: Column = &["zone_id", "zone", "taz", "taz_id"];
const TYPE: Column = &["node_type", "type"];
const IS_CENTROID: Column = &["is_centroid", "centroid"];

pub(super) const MAX_NODES: usize = 2 * MAX_LINKS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Node {
    pub(super) number: u64,
    pub(super) place: Option<[f64; 2]>,
    pub(super) zone: Option<u64>,
    pub(super) is_centroid: bool,
}

#[derive(Default)]
pub(super) struct Nodes {
    pub(super) by_number: BTreeMap<u64, Node>,
    /// Whether the header names longitude and latitude.
    pub(super) has_degrees: bool,
}

/// The system of a geometry goes to the `declaration`.
pub(super) fn read(
    source: &Source,
    declaration: &mut Declaration,
    context: &mut Context,
) -> Result<Nodes, Fault> {
    let (rows, has_degrees) = match tntp::nodes::is_node_file(source) {
        true => (tntp::nodes::read(source.text())?, false),
        false => read_table(source.text(), declaration, context)?,
    };
    let mut by_number = BTreeMap::new();
    for (k, &node) in rows.items.iter().enumerate() {
        if by_number.insert(node.number, node).is_some_and(|earlier| earlier != node) {
            let name = context.ids.name(node.number);
            return Err(rows.fault(k, format!("node {name:.40} has another place or zone above")));
        }
    }
    Ok(Nodes { by_number, has_degrees })
}

fn read_table(
    text: &str,
    declaration: &mut Declaration,
    context: &mut Context,
) -> Result<(Located<Node>, bool), Fault> {
    const ANY_ID: Column = &["node", "node_id", "id"];
    let mut table = RoadTable::new(&Beginning::of(text), "node", &[ANY_ID], context)?;
    let id = table.find(NODE)?.map_or_else(|| table.require(ID), Ok)?;
    let degrees = table.find(LONGITUDE)?.zip(table.find(LATITUDE)?);
    let plane = table.find(X)?.zip(table.find(Y)?);
    let coordinates = plane.or(degrees).map(<[usize; 2]>::from);
    let geometry = table.find(&["geometry"])?.or(table.find(&["wkt"])?);
    let (zone, kind, is_centroid) =
        (table.find(ZONE)?, table.find(TYPE)?, table.find(IS_CENTROID)?);
    if coordinates.is_none() && geometry.or(zone).or(kind).or(is_centroid).is_none() {
        context.notes.push(
            table.fault(
                "the header has neither `x` and `y` nor `zone_id`, so this table is not used",
            ),
        );
    }
    table.expect_numbers(
        coordinates.as_ref().map_or(&[id][..], |both| both),
        coordinates.into_iter().flatten(),
    )?;

    let mut place = |row: &Row| match coordinates.filter(|both| row.first_filled(both).is_some()) {
        Some([x, y]) => Ok::<_, Fault>(Some([row.number(x)?, row.number(y)?])),
        None => Ok(match row.filled(geometry).map(|cell| parse_geometry(cell, declaration)) {
            Some(Ok(Geometry::Point(point))) => Some(point.into()),
            _ => None,
        }),
    };
    let mut nodes = Located::new(MAX_NODES);
    table.for_each(|row| {
        let is_of_type = row.filled(kind).is_some_and(|cell| {
            let name = letters(cell);
            name.contains("centroid") && !name.starts_with("no")
        });
        let node = Node {
            number: context.ids.of_cell(row, id)?,
            place: place(row)?,
            zone: row
                .first_filled(zone.as_slice())
                .map(|k| context.ids.of_cell(row, k))
                .transpose()?,
            is_centroid: is_of_type || row.boolean(is_centroid)? == Some(true),
        };
        nodes.push(node, row.offset())
    })?;
    Ok((nodes, plane.is_none() && degrees.is_some()))
}
