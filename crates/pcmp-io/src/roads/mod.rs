//! Road networks, their trips, their nodes' places and the measures of a design.

mod links;
mod located;
mod measures;
mod nodes;
mod table;
mod tntp;
mod trips;
mod write;

pub use measures::MeasureOptions;
pub use write::RoadTables;

use crate::source::Fault;
use crate::table::{Answers, TopRows};
use crate::{Error, Source};
use located::Located;
use vip_traffic::{Network, Problem, Rules, Trips, design};

/// What the files leave out. A value given here goes before a file's tag.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RoadOptions {
    /// See [`Rules::toll_factor`].
    pub toll_factor: Option<f64>,
    /// See [`Rules::distance_factor`].
    pub distance_factor: Option<f64>,
    /// See [`Rules::hours`].
    pub hours: Option<f64>,
    /// See [`Rules::yield_capacity`].
    pub yield_capacity: Option<f64>,
    /// See [`Rules::first_thru_node`].
    pub first_thru_node: Option<u64>,
    /// All trips are multiplied by it.
    pub demand_factor: Option<f64>,
    /// The decimal mark of tables that leave it in doubt.
    pub decimal: Option<char>,
    /// What rows above a header are, if they look like data.
    pub top_rows: Option<TopRows>,
}

impl RoadOptions {
    fn answers(&self) -> Answers {
        Answers { decimal: self.decimal, top_rows: self.top_rows }
    }
}

/// A network and its trips, each read from a TNTP file or a table.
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
    zones: Vec<u64>,
    places: Option<Vec<[f64; 2]>>,
    answers: Answers,
    warnings: Vec<String>,
}

/// What a net file holds.
struct NetFile {
    links: Located<vip_traffic::Link>,
    rules: Rules,
    /// What its header says of the zones, if nodes are numbered from 1 on.
    n_zones: Option<u64>,
}

impl RoadFiles {
    /// Reads and checks both. An error names the line of the link or the trips at fault.
    pub fn read(net: &Source, trips: &Source, options: &RoadOptions) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let (network, n_zones) =
            within(net, &mut warnings, |notes| read_network(net, options, notes))?;
        let (problem, zones) = within(trips, &mut warnings, |notes| {
            let entries = match tntp::is_tntp(trips) {
                true => tntp::trips::read(trips.text(), n_zones, notes)?,
                false => trips::read(trips.text(), options.answers(), notes)?,
            };
            join(network, entries, n_zones, options.demand_factor, notes)
        })?;
        let name = net.name().to_owned();
        Ok(Self { name, problem, zones, places: None, answers: options.answers(), warnings })
    }

    /// Adds the nodes' places, from a TNTP node file or a table. Nodes that it lacks get a warning.
    pub fn read_nodes(&mut self, source: &Source) -> Result<(), Error> {
        let (numbers, answers) = (self.problem.network().nodes(), self.answers);
        let read = |notes: &mut Notes| nodes::read(source, numbers, answers, notes);
        self.places = Some(within(source, &mut self.warnings, read)?);
        Ok(())
    }

    /// Reads a table of measures on these links.
    pub fn read_design(
        &mut self,
        source: &Source,
        options: &MeasureOptions,
    ) -> Result<design::Problem, Error> {
        within(source, &mut self.warnings, |notes| {
            let links = self.problem.network().links();
            let measures = measures::read(source.text(), links, options, self.answers, notes)?;
            design::Problem::new(self.problem.clone(), measures.items.clone())
                .map_err(|error| measures.refusal(&error))
        })
    }

    /// The name of the network's file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The network and its trips.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The nodes that the trips name or the header counts as zones, ascending.
    pub fn zones(&self) -> &[u64] {
        &self.zones
    }

    /// The place of each of the network's [`nodes`](Network::nodes), if they were read. It is NaN for a
    /// node that the file lacks.
    pub fn places(&self) -> Option<&[[f64; 2]]> {
        self.places.as_deref()
    }

    /// What was not used, or may have been meant otherwise. Tell the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The warnings of one file.
type Notes = Vec<Fault>;

/// A fault at a place, or of the file as a whole.
enum Refusal {
    At(Fault),
    Whole(String),
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self::At(fault)
    }
}

/// Runs a reader of `source`, and gives its faults and warnings their places.
fn within<T>(
    source: &Source,
    warnings: &mut Vec<String>,
    read: impl FnOnce(&mut Notes) -> Result<T, Refusal>,
) -> Result<T, Error> {
    if let Some(binary) = source.binary() {
        return Err(source.error(format!("this is {}: save its table as CSV", binary.kind())));
    }
    if source.is_blank() {
        return Err(source.error("the file is empty"));
    }
    let mut notes = Notes::new();
    let read = read(&mut notes).map_err(|refusal| match refusal {
        Refusal::At(fault) => source.locate(fault),
        Refusal::Whole(cause) => source.error(cause),
    })?;
    let first_line = |note| source.locate(note).to_string().lines().take(1).collect::<String>();
    warnings.extend(notes.into_iter().map(first_line));
    Ok(read)
}

fn read_network(
    source: &Source,
    options: &RoadOptions,
    notes: &mut Notes,
) -> Result<(Network, Option<u64>), Refusal> {
    let NetFile { links, mut rules, n_zones } = match tntp::is_tntp(source) {
        true => tntp::net::read(source.text(), options, notes)?,
        false => links::read(source.text(), options, notes)?,
    };
    rules.toll_factor = options.toll_factor.unwrap_or(rules.toll_factor);
    rules.distance_factor = options.distance_factor.unwrap_or(rules.distance_factor);
    rules.hours = options.hours.unwrap_or(rules.hours);
    rules.first_thru_node = options.first_thru_node.unwrap_or(rules.first_thru_node);
    rules.yield_capacity = options.yield_capacity;
    if let Some(tolled) = links.items.iter().position(|link| link.toll > 0.0)
        && options.toll_factor.is_none()
        && rules.toll_factor == 0.0
    {
        notes.push(links.fault(tolled, "tolls count for nothing without a toll factor"));
    }
    let network =
        Network::new(links.items.clone(), &rules).map_err(|error| links.refusal(&error))?;
    Ok((network, n_zones))
}

/// The problem, and its zones.
fn join(
    network: Network,
    mut entries: Located<Trips>,
    n_zones: Option<u64>,
    demand_factor: Option<f64>,
    notes: &mut Notes,
) -> Result<(Problem, Vec<u64>), Refusal> {
    let factor = demand_factor.unwrap_or(1.0);
    if !(factor > 0.0 && factor.is_finite()) {
        return Err(Refusal::Whole(format!("the demand factor is {factor}, but must be above 0")));
    }
    if entries.items.is_empty() {
        return Err(Refusal::Whole("the file lists no trips".into()));
    }
    n_zones.map_or(Ok(()), |count| trips::require_zones(&entries, count))?;
    entries.items.iter_mut().for_each(|entry| entry.count *= factor);
    let problem = Problem::new(network, &entries.items).map_err(|error| entries.refusal(&error))?;
    notes.extend(trips::repeats(&entries, problem.trips().count()));
    let zones = trips::zones(&entries.items, problem.network().nodes(), n_zones);
    Ok((problem, zones))
}
