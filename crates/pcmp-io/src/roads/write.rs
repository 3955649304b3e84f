//! Traffic as CSV tables. Numbers keep all their digits.

use std::io::{self, BufWriter, Write};
use vip_traffic::Traffic;

/// The flows, routes and zone costs of an assignment or a design.
#[derive(Clone, Debug)]
pub struct RoadTables {
    traffic: Traffic,
    zones: Vec<u64>,
}

impl RoadTables {
    /// The `zones` are those that the costs are listed between.
    pub fn new(traffic: Traffic, zones: Vec<u64>) -> Self {
        Self { traffic, zones }
    }

    /// What the tables are of.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    /// The zones' nodes.
    pub fn zones(&self) -> &[u64] {
        &self.zones
    }

    /// `from,to,flow,time,cost` for each link in the network's order, and `toll` if there are added tolls.
    pub fn write_flows(&self, file: impl Write) -> io::Result<()> {
        let traffic = &self.traffic;
        let mut file = BufWriter::new(file);
        writeln!(file, "from,to,flow,time,cost{}", self.toll_header())?;
        for (k, link) in traffic.problem().network().links().iter().enumerate() {
            let [flow, time] = [traffic.flows()[k], traffic.times()[k]];
            write!(file, "{},{},{flow:?},{time:?},", link.from, link.to)?;
            self.write_costs(&mut file, &[k])?;
            writeln!(file)?;
        }
        file.flush()
    }

    /// `origin,destination,flow,cost`, perhaps `toll`, and `nodes,links` for each route in use. The last two
    /// are parted by spaces, and links count from 1.
    pub fn write_routes(&self, file: impl Write) -> io::Result<()> {
        let links = self.traffic.problem().network().links();
        let mut file = BufWriter::new(file);
        writeln!(file, "origin,destination,flow,cost{},nodes,links", self.toll_header())?;
        for route in self.traffic.routes() {
            write!(file, "{},{},{:?},", route.origin, route.destination, route.flow)?;
            self.write_costs(&mut file, &route.links)?;
            write!(file, ",{}", route.origin)?;
            route.links.iter().try_for_each(|&link| write!(file, " {}", links[link].to))?;
            for (k, link) in route.links.iter().enumerate() {
                write!(file, "{}{}", if k == 0 { ',' } else { ' ' }, link + 1)?;
            }
            writeln!(file)?;
        }
        file.flush()
    }

    /// `origin,destination,cost` for each two zones, with the added tolls. The cost is blank where no route
    /// leads.
    pub fn write_zone_costs(&self, file: impl Write) -> io::Result<()> {
        let mut file = BufWriter::new(file);
        writeln!(file, "origin,destination,cost")?;
        for &origin in &self.zones {
            for (destination, cost) in
                self.zones.iter().zip(self.traffic.costs_from(origin, &self.zones))
            {
                match cost.is_finite() {
                    true => writeln!(file, "{origin},{destination},{cost:?}")?,
                    false => writeln!(file, "{origin},{destination},")?,
                }
            }
        }
        file.flush()
    }

    fn toll_header(&self) -> &'static str {
        if self.traffic.tolls().is_some() { ",toll" } else { "" }
    }

    /// The cost of the `links`, and their toll if there are tolls.
    fn write_costs(&self, file: &mut impl Write, links: &[usize]) -> io::Result<()> {
        let sum = |values: &[f64]| links.iter().map(|&link| values[link]).sum::<f64>();
        write!(file, "{:?}", sum(self.traffic.costs()))?;
        self.traffic.tolls().map_or(Ok(()), |tolls| write!(file, ",{:?}", sum(tolls)))
    }
}
