//! The tables of traffic as CSV and GeoJSON. Numbers keep all their digits.

use super::RoadTables;
use crate::output::text_cell;
use serde_json::{Value, json};
use std::borrow::Borrow;
use std::io::{self, BufWriter, Write};

impl RoadTables {
    /// A row for each link, in the network's order.
    pub fn write_flows(&self, file: impl Write) -> io::Result<()> {
        let (columns, mut file) = (self.columns(), BufWriter::new(file));
        write_row(&mut file, columns.iter().map(|column| json!(column.0)))?;
        for k in 0..self.network().links().len() {
            write_row(&mut file, columns.iter().map(|column| column.1(k)))?;
        }
        file.flush()
    }

    /// A line for each link, with the columns of the flows, in the coordinates of the files.
    pub fn write_geojson(&self, file: impl Write) -> io::Result<()> {
        let (columns, map, mut file) = (self.columns(), &self.legend.map, BufWriter::new(file));
        write!(file, r#"{{"type":"FeatureCollection","#)?;
        if !map.has_degrees {
            let crs = map
                .crs
                .as_ref()
                .map(|crs| json!({ "type": "name", "properties": { "name": crs.member_name() } }));
            write!(file, r#""crs":{},"#, json!(crs))?;
        }
        write!(file, r#""features":["#)?;
        for (k, link) in self.network().links().iter().enumerate() {
            let geometry =
                map.line(k, link).map(|line| json!({ "type": "LineString", "coordinates": line }));
            let properties: Value = columns.iter().map(|(name, cell)| (name, cell(k))).collect();
            let feature =
                json!({ "type": "Feature", "geometry": geometry, "properties": properties });
            write!(file, "{}\n{feature}", if k == 0 { "" } else { "," })?;
        }
        writeln!(file, "\n]}}")?;
        file.flush()
    }

    /// A row for each route in use. Its nodes and links are parted by spaces, and links count from 1.
    pub fn write_routes(&self, file: impl Write) -> io::Result<()> {
        let (keys, mut file) = (self.route_keys(), BufWriter::new(file));
        write_row(&mut file, keys.iter().map(|key| json!(key)))?;
        for route in self.traffic.routes() {
            let route = self.route(&route, 1);
            write_row(&mut file, keys.iter().map(|key| &route[key]))?;
        }
        file.flush()
    }

    /// A row for each two zones, and for each class. The cost is blank where no route leads.
    pub fn write_zone_costs(&self, file: impl Write) -> io::Result<()> {
        let (zones, names, mut file) = (self.zones(), self.class_names(), BufWriter::new(file));
        writeln!(file, "origin,destination,cost{}", if names.is_empty() { "" } else { ",class" })?;
        for class in 0..self.network().classes().len() {
            let name = names.get(class).map(|name| json!(name));
            for (origin, costs) in zones.iter().zip(self.zone_costs(class)) {
                for (destination, cost) in zones.iter().zip(costs) {
                    write_row(
                        &mut file,
                        [origin, destination, &cost.into()].into_iter().chain(&name),
                    )?;
                }
            }
        }
        file.flush()
    }
}

fn write_row(
    file: &mut impl Write,
    cells: impl Iterator<Item = impl Borrow<Value>>,
) -> io::Result<()> {
    for (k, cell) in cells.enumerate() {
        file.write_all(if k == 0 { b"" } else { b"," })?;
        match cell.borrow() {
            Value::Null => {}
            Value::Number(number) => write!(file, "{number}")?,
            // An id such as -12 is a number to a spreadsheet, and no formula.
            Value::String(id) if id.parse::<i64>().is_ok() => write!(file, "{id}")?,
            other => write!(file, "{}", text_cell(&plain(other)))?,
        }
    }
    writeln!(file)
}

/// Text without its quotes, and a list with spaces between its items.
fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}
