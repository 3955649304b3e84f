//! Sites and coverage in the terms of their files.

use super::Places;
use crate::source::printable;
use crate::{Rounded, summary};
use ndarray::ArrayView1;
use pcmp_site::{Coverage, Solution, Space};
use serde_json::{Value, json};
use std::fmt;
use std::time::Duration;

/// The summary lists this many of the nearest obstacles.
const LISTED: usize = 12;

/// Shows as a summary for people; [`to_json`](Self::to_json) and
/// [`to_geojson`](Self::to_geojson) are for programs.
#[derive(Debug)]
pub struct SiteResult<'a> {
    places: &'a Places,
    first: &'a Solution,
    later: &'a [Solution],
    elapsed: Duration,
}

impl<'a> SiteResult<'a> {
    /// The `first` site among `places`, those found after it, and the time of all work after parsing.
    pub fn new(
        places: &'a Places,
        first: &'a Solution,
        later: &'a [Solution],
        elapsed: Duration,
    ) -> Self {
        Self { places, first, later, elapsed }
    }

    fn sites(&self) -> impl Iterator<Item = &'a Solution> {
        [self.first].into_iter().chain(self.later)
    }

    fn name(&self, index: Option<usize>) -> String {
        index.map_or("the region's boundary".into(), |index| self.places.name(index))
    }

    fn properties(&self, site: &Solution) -> Value {
        let nearest = site.nearest().iter().map(|&(index, distance)| json!({ "name": self.name(index), "index": index, "distance": distance }));
        json!({
            "status": site.status().name(),
            "stop": site.stop().map(|stop| stop.name()),
            "message": site.message(),
            "x": site.x().map(|x| x.to_vec()),
            "radius": site.radius(),
            "objective": site.objective(),
            "bound": site.bound(),
            "gap": site.gap(),
            "nearest": nearest.collect::<Vec<_>>(),
            "nodes": site.nodes(),
        })
    }

    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        let mut result = self.properties(self.first);
        result["variables"] = json!(self.places.coordinates());
        result["space"] =
            json!(if self.places.space() == Space::Sphere { "sphere" } else { "plane" });
        result["places"] = self.sites().map(|site| self.properties(site)).collect();
        result["greedy"] = json!(!self.later.is_empty());
        result["seconds"] = json!(self.elapsed.as_secs_f64());
        result.to_string()
    }

    /// A collection with one point for each place.
    pub fn to_geojson(&self) -> String {
        let feature = |site: &Solution| {
            let geometry = site.x().map(|x| json!({ "type": "Point", "coordinates": x.to_vec() }));
            json!({ "type": "Feature", "geometry": geometry, "properties": self.properties(site) })
        };
        json!({ "type": "FeatureCollection", "features": self.sites().map(feature).collect::<Vec<_>>() }).to_string()
    }

    fn write_site(&self, f: &mut fmt::Formatter<'_>, site: &Solution) -> fmt::Result {
        let unit = if self.places.space() == Space::Sphere { " m" } else { "" };
        summary::status(f, site.status(), site.message())?;
        let (Some(x), Some(radius)) = (site.x(), site.radius()) else { return Ok(()) };
        writeln!(f, "radius     {}{unit}", Rounded::new(radius, 10))?;
        summary::objective(f, site.objective(), site.bound(), site.gap())?;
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
        for (number, site) in (1..).zip(self.sites()) {
            if !self.later.is_empty() {
                writeln!(f, "place {number}")?;
            }
            self.write_site(f, site)?;
            writeln!(f)?;
        }
        if !self.later.is_empty() {
            writeln!(
                f,
                "This is greedy: each place is best given those before it; together they need not be."
            )?;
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
    /// The time of all work after parsing.
    pub elapsed: Duration,
}

impl CoverResult<'_> {
    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        let (status, x, seconds) =
            (self.coverage.name(), self.x.map(|x| x.to_vec()), self.elapsed.as_secs_f64());
        json!({ "status": status, "variables": self.variables, "x": x, "excess": self.excess, "bound": self.bound, "seconds": seconds }).to_string()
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
