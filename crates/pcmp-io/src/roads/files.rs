//! A road network with its trips, as it was read.

use super::context::Context;
use super::input::{Folder, RoadInput};
use super::options::{MeasureOptions, RoadOptions};
use super::write::{Legend, RoadTables};
use super::{assembly, measures};
use crate::source::{Error, Source};
use std::path::PathBuf;
use std::sync::Arc;
use vip_traffic::{Problem, Traffic, design};

/// A network and its trips, read from a GMNS folder, TNTP files or tables.
///
/// ```
/// use pcmp_io::{RoadFiles, Source};
///
/// let net = Source::from_bytes("net.csv", b"from,to,capacity,free_time\n1,2,900,5")?;
/// let trips = Source::from_bytes("trips.tntp", b"Origin 1\n2 : 450;")?;
/// let files = RoadFiles::read(&net, &trips, &Default::default())?;
/// assert_eq!(files.problem().trips().next().unwrap().count, 450.0);
/// # Ok::<(), pcmp_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RoadFiles {
    name: String,
    problem: Problem,
    legend: Arc<Legend>,
    opened: Vec<PathBuf>,
    context: Context,
}

impl RoadFiles {
    /// Reads and checks a network and one table of trips. An error names the line at fault.
    pub fn read(net: &Source, trips: &Source, options: &RoadOptions) -> Result<Self, Error> {
        Self::open(
            RoadInput { links: Some(net), trips: Some(trips), ..RoadInput::default() },
            options,
        )
    }

    /// The same for a folder, or with nodes, turns or classes.
    pub fn open(input: RoadInput, options: &RoadOptions) -> Result<Self, Error> {
        let (mut folder, mut context) = (Folder::new(input, options), Context::new(options));
        let (name, problem, legend) = assembly::read(input, &mut folder, &mut context)?;
        let name = input.path.map_or(name, |path| path.display().to_string());
        Ok(Self { name, problem, legend: Arc::new(legend), opened: folder.opened, context })
    }

    /// Reads a table of measures on these links.
    pub fn read_design(
        &mut self,
        source: &Source,
        options: &MeasureOptions,
    ) -> Result<design::Problem, Error> {
        self.context.read(source, |context| {
            let links = (self.problem.network().links(), &self.legend.labels[..]);
            let measures = measures::read(source.text(), links, options, context)?;
            design::Problem::new(self.problem.clone(), measures.items.clone())
                .map_err(|error| measures.refusal(&error))
        })
    }

    /// The flows, routes and zone costs of `traffic`, which must be on this network.
    pub fn tables(&self, traffic: Traffic) -> RoadTables {
        RoadTables::new(traffic, self.legend.clone())
    }

    /// The name of the network's file or folder.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The files that were read beside those given, which no output may replace.
    pub fn opened(&self) -> &[PathBuf] {
        &self.opened
    }

    /// The network and its trips.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The nodes of the zones that the trips name or the header counts, by ascending zone.
    pub fn zones(&self) -> &[u64] {
        &self.legend.zone_nodes
    }

    /// The place of each of the network's [`nodes`](vip_traffic::Network::nodes), if any is known. It is NaN for
    /// a node without one.
    pub fn places(&self) -> Option<Vec<[f64; 2]>> {
        let known = &self.legend.map.places;
        let place = |node: &u64| known.get(node).copied().unwrap_or([f64::NAN; 2]);
        self.has_places().then(|| self.problem.network().nodes().iter().map(place).collect())
    }

    /// Whether there is anything to draw on a map.
    pub fn has_places(&self) -> bool {
        !self.legend.map.places.is_empty()
    }

    /// Whether the places are longitude and latitude, by what the files declare or else by their range.
    pub fn has_degrees(&self) -> bool {
        self.legend.map.has_degrees
    }

    /// What was not used or was left out. Tell the user.
    pub fn warnings(&self) -> &[String] {
        &self.context.warnings
    }
}
