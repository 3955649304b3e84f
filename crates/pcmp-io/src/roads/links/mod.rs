//! A table of links: a plain one, or that of GMNS or AequilibraE.

mod capacities;
mod columns;
mod times;

pub(super) use times::Speeds;

use super::context::Context;
use super::gmns::Config;
use super::located::Located;
use super::table::{FROM, RoadTable, TO, Way};
use super::unread::Suspects;
use super::uses::{ALL, Admitted, Uses};
use crate::source::Fault;
use crate::table::spelling::letters;
use crate::table::{Beginning, Row};
use capacities::Capacities;
use columns::{Columns, OfWay};
use std::collections::BTreeMap;
use times::Times;
use vip_traffic::{Link, MAX_LINKS, RightOfWay, Rules};

const SUSPECTS: Suspects = Suspects {
    amounts: "access allow alpha background ban beta bidirect block cap charge closed cost delay fare fee \
        mode oneway pce penalt phf plf preload price restrict toll twoway vdf way",
    categories: "period scenario",
    are_all_numbers: false,
};

/// What a file says of a link beside its numbers.
#[derive(Clone, Debug, Default)]
pub(super) struct Label {
    /// Empty if it has none.
    pub(super) id: Box<str>,
    /// Whether it runs from its row's second node to the first.
    pub(super) is_reversed: bool,
    /// Its geometry as text, or its key in `geometry.csv`.
    pub(super) geometry: Box<str>,
    pub(super) geometry_id: Box<str>,
    /// Whether the points of that geometry are listed from the link's end.
    pub(super) is_drawn_backwards: bool,
    pub(super) is_connector: bool,
}

/// What a net file holds.
pub(super) struct NetFile {
    pub(super) links: Located<Link>,
    pub(super) rules: Rules,
    /// For each link, or empty if the file has nothing of the kind.
    pub(super) labels: Vec<Label>,
    pub(super) admitted: Vec<Admitted>,
    /// What its header says of the zones, if nodes are numbered from 1 on.
    pub(super) n_zones: Option<u64>,
    /// In seconds, where they are known.
    pub(super) time_unit: Option<f64>,
    pub(super) capacity_period: Option<f64>,
    pub(super) speeds: Speeds,
    /// The first open link whose length is not given.
    pub(super) first_without_length: Option<usize>,
}

impl NetFile {
    pub(super) fn new(links: Located<Link>, time_unit: Option<f64>) -> Self {
        Self {
            links,
            rules: Rules::default(),
            labels: Vec::new(),
            admitted: Vec::new(),
            n_zones: None,
            time_unit,
            capacity_period: None,
            speeds: Speeds::default(),
            first_without_length: None,
        }
    }
}

struct Reader<'a> {
    table: &'a RoadTable<'a>,
    columns: &'a Columns,
    capacities: Capacities,
    times: Times,
    /// The classes that each cell of uses admits.
    admitted: BTreeMap<String, Admitted>,
    file: NetFile,
}

pub(super) fn read(
    text: &str,
    config: &Config,
    uses: &mut Uses,
    context: &mut Context,
) -> Result<NetFile, Fault> {
    let mut table = RoadTable::new(&Beginning::of(text), "link", &[FROM, TO], context)?;
    table.table.limit_lines(MAX_LINKS)?;
    let columns = Columns::find(&mut table, &context.options)?;
    table.check_unread(SUSPECTS, &mut context.notes)?;
    let mut reader = Reader {
        table: &table,
        columns: &columns,
        capacities: Capacities::new(&table, &columns, &context.options)?,
        times: Times::new(&table, &columns, &context.options)?,
        admitted: admitted(&table, &columns, uses)?,
        file: NetFile::new(Located::new(MAX_LINKS), None),
    };
    table.for_each(|row| reader.add_row(row, context))?;

    let Reader { capacities, times, mut file, .. } = reader;
    file.capacity_period = capacities.period;
    (file.time_unit, file.speeds) = times.finish(&table, &columns, config, &context.options)?;
    Ok(file)
}

fn admitted(
    table: &RoadTable,
    columns: &Columns,
    uses: &mut Uses,
) -> Result<BTreeMap<String, Admitted>, Fault> {
    let own: Vec<usize> = columns.ways.iter().flat_map(|way| way.uses.iter().copied()).collect();
    let mut cells: BTreeMap<String, Admitted> = BTreeMap::new();
    let Some(&first) = own.first() else { return Ok(cells) };
    table.for_each(|row| {
        for cell in own.iter().filter_map(|&k| row.filled(k)) {
            if !cells.contains_key(cell) {
                cells.insert(cell.to_owned(), 0);
            }
        }
        Ok(())
    })?;
    let texts: Vec<&str> = cells.keys().map(String::as_str).collect();
    // Lists of words may stand under `modes` too.
    let is_word = |cell: &&str| {
        cell.contains([',', ';', ' ']) || ["all", "auto", "car"].contains(&letters(cell).as_str())
    };
    let has_letters = table.headings[first].is(columns::MODES) && !texts.iter().any(is_word);
    uses.settle(&texts, has_letters, table.header(first)).map_err(|cause| table.fault(cause))?;
    cells.iter_mut().for_each(|(cell, admitted)| *admitted = uses.admitted(cell, has_letters));
    Ok(cells)
}

impl Reader<'_> {
    fn add_row(&mut self, row: &Row, context: &mut Context) -> Result<(), Fault> {
        let columns = self.columns;
        let (first, second) =
            (context.ids.of_cell(row, columns.from)?, context.ids.of_cell(row, columns.to)?);
        for &way in self.ways(row)? {
            let own = &columns.ways[way as usize];
            let (from, to) = if way == Way::Ab { (first, second) } else { (second, first) };
            let uses = row.first_filled(&own.uses).map(|k| self.admitted[row.text(k)]);
            let admitted =
                if self.capacities.has_no_lane(row, own)? { 0 } else { uses.unwrap_or(ALL) };
            let link = match admitted {
                // A footpath has no capacity, and needs none.
                0 => Link::new(from, to, 0.0, 0.0),
                _ => self.link(row, own, [from, to], context)?,
            };
            self.file.links.push(link, row.offset())?;
            self.file.admitted.push(admitted);
            self.file.labels.push(self.label(row, way));
        }
        Ok(())
    }

    fn ways(&self, row: &Row) -> Result<&'static [Way], Fault> {
        let Columns { direction, directed, dir_flag, ways, .. } = self.columns;
        if let Some(k) = row.first_filled(direction.as_slice()) {
            return match row.parse(k) {
                Some(0.0) => Ok(&Way::BOTH),
                Some(1.0) => Ok(&[Way::Ab]),
                Some(-1.0) => Ok(&[Way::Ba]),
                _ => Err(row.unexpected(k, "1, -1, or 0 for both ways")),
            };
        }
        let has_own_capacity = |way: Way| {
            let mut own = ways[way as usize]
                .capacity
                .iter()
                .filter(|&&k| self.table.headings[k].way == Some(way));
            own.any(|&k| row.filled(k).is_some())
        };
        match row.boolean(*directed)? {
            Some(true) => Ok(&[Way::Ab]),
            Some(false) => Ok(&Way::BOTH),
            None if has_own_capacity(Way::Ba) => Ok(if has_own_capacity(Way::Ab) { &Way::BOTH } else { &[Way::Ba] }),
            None if dir_flag.and_then(|k| row.parse(k)).is_some_and(|flag| flag.abs() != 1.0) => Err(row.fault(
                "by its `dir_flag`, this link may have one way or two: say which in a column `directed`, \
                 or give --ignore dir_flag if all have one",
            )),
            None => Ok(&[Way::Ab]),
        }
    }

    fn link(
        &mut self,
        row: &Row,
        own: &OfWay,
        [from, to]: [u64; 2],
        context: &Context,
    ) -> Result<Link, Fault> {
        let mut link =
            Link::new(from, to, 0.0, self.times.of_row(row, own, self.file.links.items.len())?);
        let (b, power) = (row.optional(&own.b)?, row.optional(&own.power)?);
        link = match row.first_filled(&own.function).map(|k| (k, letters(row.text(k)))) {
            Some((_, name)) if name == "conical" => link.with_conical_curve(self.alpha(row, own)?),
            Some((k, name)) if name != "bpr" => return Err(row.unexpected(k, "`bpr` or `conical`")),
            _ => link.with_curve(b.unwrap_or(link.b), power.unwrap_or(link.power)),
        };
        link.capacity = self.capacities.of_row(row, own, link.free_time > 0.0 && link.b > 0.0)?;
        link.toll = row.optional(&own.toll)?.unwrap_or(0.0);
        link.preload = row.optional(&own.preload)?.unwrap_or(0.0);
        link.length = row.optional(&own.length)?.unwrap_or(0.0);
        if row.first_filled(&own.length).is_none() {
            self.file.first_without_length.get_or_insert(self.file.links.items.len());
        }
        // Without junctions, types may be words such as `ramp`.
        let kind = self.columns.kind.filter(|_| context.options.yield_capacity.is_some());
        link.right_of_way =
            kind.map(|k| row.number(k)).transpose()?.map_or(RightOfWay::Apart, RightOfWay::of_type);
        Ok(link)
    }

    /// The one parameter of a conical link. Its `beta` follows from that, and may be given rounded.
    fn alpha(&self, row: &Row, own: &OfWay) -> Result<f64, Fault> {
        const ROUNDING: f64 = 0.01;
        let alpha =
            row.optional(&own.b)?.ok_or_else(|| row.fault("a conical link needs its `alpha`"))?;
        let implied = (2.0 * alpha - 1.0) / (2.0 * alpha - 2.0);
        let beta = row.first_filled(&own.power).filter(|&k| !self.table.headings[k].is(&["power"]));
        match beta.filter(|&k| {
            alpha > 1.0 && row.parse(k).is_some_and(|beta| (beta / implied - 1.0).abs() > ROUNDING)
        }) {
            Some(k) => Err(row.unexpected(
                k,
                &format!("a blank, or the {implied:.4} that a conical link's alpha gives,"),
            )),
            None => Ok(alpha),
        }
    }

    fn label(&self, row: &Row, way: Way) -> Label {
        let columns = self.columns;
        let is_connector =
            |kind: &str| letters(kind).contains("centroid") || letters(kind) == "connector";
        let is_flipped = columns.dir_flag.and_then(|k| row.parse(k)) == Some(-1.0);
        Label {
            id: row.link_id(columns.id).unwrap_or_default().into(),
            is_reversed: way == Way::Ba,
            geometry: row.filled(columns.geometry).unwrap_or_default().into(),
            geometry_id: row.link_id(columns.geometry_id).unwrap_or_default().into(),
            is_drawn_backwards: is_flipped != (way == Way::Ba),
            is_connector: [columns.kind, columns.facility]
                .into_iter()
                .filter_map(|k| row.filled(k))
                .any(is_connector),
        }
    }
}
