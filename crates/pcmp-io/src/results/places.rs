//! Sites and coverage in the terms of their files.

use super::summary;
use crate::Places;
use crate::Rounded;
use crate::output::text_cell;
use crate::source::printable;
use ndarray::ArrayView1;
use pcmp_model::{Status, Stop};
use pcmp_site::{Coverage, Solution, Space};
use serde_json::{Value, json};
use std::fmt;
use std::time::Duration;

/// The JSON result lists this many of the nearest obstacles. A file may repeat one point a million times.
const MAX_NEAREST: usize = 10_000;

/// The summary lists this many of the nearest obstacles.
const LISTED: usize = 12;

/// The table of features shows this much of a name, so that its lines fit a terminal.
const NAME_WIDTH: usize = 40;

/// Shows as a summary for people; its JSON, GeoJSON and CSV are for programs.
#[derive(Debug)]
pub struct SiteResult<'a> {
    /// The obstacles, and the names of the region's features.
    pub places: &'a Places,
    /// The places: found in turn, together, or one for each feature. There is at least one, or else a `whole`.
    pub sites: &'a [Solution],
    /// What holds of all places, if they were chosen together.
    pub whole: Option<&'a Solution>,
    /// Whether distances are in shares of the coordinates' ranges.
    pub is_scaled: bool,
    /// How many places were asked for.
    pub count: usize,
    /// Whether there is one for each feature.
    pub is_each: bool,
    /// What the user should know of the input.
    pub warnings: &'a [String],
    /// The time of all work after parsing.
    pub elapsed: Duration,
}

impl<'a> SiteResult<'a> {
    /// The site whose place stands for all. Among features it is the first that is not proved, and
    /// otherwise the best.
    pub fn main_site(&self) -> &'a Solution {
        let objective = |site: &Solution| site.objective().unwrap_or(0.0);
        let features = || self.sites.iter().filter(|_| self.is_each);
        let unproved = features().find(|site| site.status() != Status::Optimal);
        let best = || features().rev().max_by(|a, b| objective(a).total_cmp(&objective(b)));
        self.whole.or(unproved).or_else(best).unwrap_or_else(|| &self.sites[0])
    }

    /// The status of the whole: `Optimal` if all places that were asked for are proved, and `Feasible` if
    /// all were found. If one is missing, it is `Limit` after a limit, and otherwise that one's status.
    pub fn status(&self) -> Status {
        let missing = self.sites.iter().find(|site| site.x().is_none());
        if let Some(whole) = self.whole {
            whole.status()
        } else if missing.is_none() && self.sites.len() == self.count {
            self.unproved().map_or(Status::Optimal, |_| Status::Feasible)
        } else if self.stop().is_some() {
            Status::Limit
        } else {
            missing.map_or(Status::Failed, Solution::status)
        }
    }

    fn stop(&self) -> Option<Stop> {
        self.whole.into_iter().chain(self.sites).find_map(Solution::stop)
    }

    /// The position of the first site that was stopped, or else that has no place, or else no proof.
    fn unproved(&self) -> Option<usize> {
        let first = |test: fn(&Solution) -> bool| self.sites.iter().position(test);
        first(|site| site.stop().is_some())
            .or_else(|| first(|site| site.x().is_none()))
            .or_else(|| first(|site| site.status() != Status::Optimal))
    }

    /// Why the status of the whole is not `Optimal`.
    fn message(&self) -> Option<String> {
        if let Some(whole) = self.whole {
            return whole.message().map(String::from);
        }
        let k = self.unproved()?;
        let cause = self.sites[k].message()?;
        if self.count == 1 {
            return Some(cause.into());
        }
        let n_found = self.sites.iter().filter(|site| site.x().is_some()).count();
        let n_proved = self.sites.iter().filter(|site| site.status() == Status::Optimal).count();
        let (count, name) = (self.count, self.site_name(k));
        Some(format!("{n_found} of {count} places found, {n_proved} proved; {name}: {cause}"))
    }

    fn is_greedy(&self) -> bool {
        !self.is_each && self.count > 1 && self.whole.is_none()
    }

    fn name(&self, index: Option<usize>) -> String {
        index.map_or("the region's boundary".into(), |index| self.places.name(index))
    }

    fn site_name(&self, k: usize) -> String {
        if self.is_each { self.places.feature_name(k) } else { format!("place {}", k + 1) }
    }

    fn candidate_name(&self, site: &Solution) -> Option<&str> {
        self.places.candidate_name(site.candidate()?)
    }

    fn has_candidates(&self) -> bool {
        self.places.candidate_name(0).is_some()
    }

    /// The unit of distances, to follow a number.
    fn unit(&self) -> &'static str {
        match self.places.space() {
            Space::Sphere => " m",
            Space::Flat if self.is_scaled => " of the ranges",
            Space::Flat => "",
        }
    }

    fn properties(&self, site: &Solution) -> Value {
        let nearest = site.nearest().iter().take(MAX_NEAREST).map(|&(index, distance)| {
            json!({ "name": self.name(index), "index": index, "distance": distance })
        });
        let mut own = json!({
            "x": site.x().map(|x| x.to_vec()),
            "radius": site.radius(),
            "objective": site.objective(),
            "bound": site.bound(),
            "gap": site.gap(),
            "nearest": nearest.collect::<Vec<_>>(),
            "nodes": site.nodes(),
        });
        if let Some(name) = self.candidate_name(site) {
            own["candidate"] = json!({ "name": name, "index": site.candidate() });
        }
        summary::json(own, site.status(), site.stop(), site.message())
    }

    /// The properties of site `k`, with its feature's name and position in the file.
    fn place(&self, k: usize) -> Value {
        let mut place = self.properties(&self.sites[k]);
        if self.is_each {
            place["name"] = json!(self.site_name(k));
            place["feature"] = json!(self.places.feature_position(k));
        }
        place
    }

    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        let own = self.properties(self.main_site());
        let mut result = summary::json(own, self.status(), self.stop(), self.message().as_deref());
        result["variables"] = json!(self.places.coordinates());
        result["space"] =
            json!(if self.places.space() == Space::Sphere { "sphere" } else { "plane" });
        result["places"] = (0..self.sites.len()).map(|k| self.place(k)).collect();
        result["greedy"] = json!(self.is_greedy());
        result["together"] = json!(self.whole.is_some());
        result["scale"] = json!(if self.is_scaled { "range" } else { "none" });
        result["warnings"] = json!(self.warnings);
        result["seconds"] = json!(self.elapsed.as_secs_f64());
        result.to_string()
    }

    /// A collection with one point for each place, in the projection that the files declare.
    pub fn to_geojson(&self) -> String {
        let feature = |(k, site): (usize, &Solution)| {
            let geometry = site.x().map(|x| json!({ "type": "Point", "coordinates": x.to_vec() }));
            json!({ "type": "Feature", "geometry": geometry, "properties": self.place(k) })
        };
        let features: Vec<Value> = self.sites.iter().enumerate().map(feature).collect();
        let mut collection = json!({ "type": "FeatureCollection", "features": features });
        if let Some(name) = self.places.projection_name() {
            collection["crs"] = json!({ "type": "name", "properties": { "name": name } });
        }
        collection.to_string()
    }

    /// A table with one row for each place.
    pub fn to_csv(&self) -> String {
        let number = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:?}"));
        let mut header = vec!["name".to_owned(), "status".to_owned()];
        header.extend(self.places.coordinates().iter().map(|name| text_cell(name)));
        header.extend(["radius", "objective", "bound", "gap"].map(str::to_owned));
        header.extend(self.has_candidates().then(|| "candidate".to_owned()));
        let mut lines = vec![header.join(",")];
        for (k, site) in self.sites.iter().enumerate() {
            let mut cells = vec![text_cell(&self.site_name(k)), site.status().name().to_owned()];
            cells.extend(
                (0..self.places.coordinates().len()).map(|j| number(site.x().map(|x| x[j]))),
            );
            cells.extend([site.radius(), site.objective(), site.bound(), site.gap()].map(number));
            cells.extend(
                self.has_candidates()
                    .then(|| text_cell(self.candidate_name(site).unwrap_or_default())),
            );
            lines.push(cells.join(","));
        }
        lines.join("\n")
    }

    /// One line for each feature, or for each place of a layout, whose status is that of the whole.
    fn write_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let radius = if self.places.space() == Space::Sphere { "radius (m)" } else { "radius" };
        let status = self.is_each.then_some("status");
        let mut header: Vec<String> =
            ["name"].into_iter().chain(status).chain([radius]).map(String::from).collect();
        header.extend(self.places.coordinates().iter().map(|name| printable(name)));
        let mut rows = vec![header];
        for (k, site) in self.sites.iter().enumerate() {
            let name = self.candidate_name(site).map_or_else(|| self.site_name(k), String::from);
            let mut row = vec![format!("{:.NAME_WIDTH$}", printable(&name))];
            row.extend(status.map(|_| site.status().name().to_owned()));
            let values = site.radius().into_iter().chain(site.x().into_iter().flatten().copied());
            row.extend(values.map(|value| Rounded::new(value, 10).to_string()));
            rows.push(row);
        }
        let width = |j: usize| {
            rows.iter().filter_map(|row| row.get(j)).map(|cell| cell.chars().count()).max()
        };
        let widths: Vec<usize> = (0..rows[0].len()).filter_map(width).collect();
        for (k, row) in rows.iter().enumerate() {
            let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  "));
            let message = k
                .checked_sub(1)
                .and_then(|k| self.sites[k].message())
                .filter(|_| self.is_each)
                .unwrap_or_default();
            writeln!(f, "{}", (cells.collect::<String>() + message).trim_end())?;
        }
        writeln!(f)
    }

    /// The status, and the values if there is a place.
    fn write_head(&self, f: &mut fmt::Formatter<'_>, site: &Solution) -> fmt::Result {
        let condition = (self.is_greedy() && site.status() == Status::Optimal)
            .then_some("given the places before it");
        summary::status(f, site.status(), site.message().or(condition))?;
        let Some(radius) = site.radius() else { return Ok(()) };
        writeln!(f, "radius     {}{}", Rounded::new(radius, 10), self.unit())?;
        summary::objective(f, site.objective(), site.bound(), site.gap())
    }

    fn write_site(&self, f: &mut fmt::Formatter<'_>, site: &Solution) -> fmt::Result {
        self.write_head(f, site)?;
        let (Some(x), unit) = (site.x(), self.unit()) else { return Ok(()) };
        if let Some(name) = self.candidate_name(site) {
            writeln!(f, "candidate  {:.70}", printable(name))?;
        }
        writeln!(f)?;
        summary::point(f, self.places.coordinates(), x)?;
        writeln!(f, "\nnearest")?;
        for &(index, distance) in site.nearest().iter().take(LISTED) {
            writeln!(
                f,
                "  {:.70}: {}{unit}",
                printable(&self.name(index)),
                Rounded::new(distance, 10)
            )?;
        }
        if site.nearest().len() > LISTED {
            writeln!(f, "  and {} more", site.nearest().len() - LISTED)
        } else {
            Ok(())
        }
    }
}

impl fmt::Display for SiteResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(whole) = self.whole {
            self.write_head(f, whole)?;
            writeln!(f)?;
        } else if self.count > 1 && self.status() != Status::Optimal {
            summary::status(f, self.status(), self.message().as_deref())?;
            writeln!(f)?;
        }
        let has_table = self.is_each || self.whole.is_some();
        if has_table && !self.sites.is_empty() {
            self.write_table(f)?;
        }
        for (k, site) in self.sites.iter().enumerate().filter(|_| !has_table) {
            if self.is_greedy() {
                writeln!(f, "{}", self.site_name(k))?;
            }
            self.write_site(f, site)?;
            writeln!(f)?;
        }
        let least = self.sites.iter().filter_map(Solution::radius).reduce(f64::min);
        if let Some(least) = least.filter(|_| self.is_greedy()) {
            writeln!(
                f,
                "This is greedy: the layout as a whole need not be the best. Its least radius is {}{}.",
                Rounded::new(least, 10),
                self.unit()
            )?;
            writeln!(f, "--together chooses all places at once.")?;
        }
        write!(f, "time {} s", Rounded::new(self.elapsed.as_secs_f64(), 3))
    }
}

/// Shows as a summary for people; [`to_json`](Self::to_json) is for programs.
#[derive(Debug)]
pub struct CoverResult<'a> {
    /// The answer.
    pub coverage: Coverage,
    /// The coordinates' names.
    pub variables: &'a [String],
    /// The worst covered point found.
    pub x: Option<ArrayView1<'a, f64>>,
    /// How far outside all sets it lies: negative inside.
    pub excess: Option<f64>,
    /// A proved bound on that.
    pub bound: Option<f64>,
    /// What the user should know of the input.
    pub warnings: &'a [String],
    /// The time of all work after parsing.
    pub elapsed: Duration,
}

impl CoverResult<'_> {
    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        let status = self.coverage.name();
        let x = self.x.map(|x| x.to_vec());
        let seconds = self.elapsed.as_secs_f64();
        json!({ "status": status, "variables": self.variables, "x": x, "excess": self.excess, "bound": self.bound, "warnings": self.warnings, "seconds": seconds }).to_string()
    }
}

impl fmt::Display for CoverResult<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "status     {}", self.coverage.name())?;
        self.excess
            .map_or(Ok(()), |excess| writeln!(f, "excess     {}", Rounded::new(excess, 10)))?;
        summary::objective(f, None, self.bound, None)?;
        if let Some(x) = self.x {
            writeln!(
                f,
                "\n{}",
                if self.coverage == Coverage::Uncovered {
                    "an uncovered point"
                } else {
                    "the worst covered point"
                }
            )?;
            summary::point(f, self.variables, x)?;
        }
        write!(f, "\ntime {} s", Rounded::new(self.elapsed.as_secs_f64(), 3))
    }
}
