//! A net file: one link on each line.

use super::Word;
use super::tags::{DISTANCE_FACTOR, FIRST_THRU_NODE, LINKS, NODES, TOLL_FACTOR, Tags, ZONES};
use crate::roads::context::{Context, Notes};
use crate::roads::links::NetFile;
use crate::roads::located::Located;
use crate::source::Fault;
use crate::table::spelling::words;
use vip_traffic::{Link, MAX_LINKS, RightOfWay, Rules};

const FIELDS: [&str; 10] = [
    "the first node",
    "the second node",
    "the capacity",
    "the length",
    "the free-flow time",
    "B",
    "the power",
    "the speed",
    "the toll",
    "the type",
];

/// How many fields a link needs to have its curve, its toll and its type.
const UP_TO_POWER: usize = 7;
const UP_TO_TOLL: usize = 9;
const UP_TO_TYPE: usize = 10;

pub(in crate::roads) fn read(text: &str, context: &mut Context) -> Result<NetFile, Fault> {
    let known = [ZONES, NODES, LINKS, FIRST_THRU_NODE, TOLL_FACTOR, DISTANCE_FACTOR];
    let tags = Tags::read(text, &known, context)?;
    let Context { options, notes, .. } = context;
    let mut rules = Rules::default();
    rules.first_thru_node = tags.whole(FIRST_THRU_NODE)?.map_or(0, |tag| tag.0);
    rules.toll_factor = tags.amount(TOLL_FACTOR)?.map_or(0.0, |tag| tag.0);
    rules.distance_factor = tags.amount(DISTANCE_FACTOR)?.map_or(0.0, |tag| tag.0);
    let n_needed = match options.yield_capacity {
        Some(_) => UP_TO_TYPE,
        None if options.toll_factor.unwrap_or(rules.toll_factor) > 0.0 => UP_TO_TOLL,
        None => UP_TO_POWER,
    };
    let links = read_links(tags.body, n_needed, options.short_rows)?;
    if !options.ignores("", "header") {
        let first = tags.body.lines().next().map_or(text.len(), |line| line.offset);
        check_header(Word { text: &text[..first], offset: 0 })?;
    }

    if let Some((count, tag)) = tags.whole(LINKS)?.filter(|tag| tag.0 != links.items.len() as u64) {
        return Err(tag.fault(format!(
            "the header counts {count} links, but the file has {}",
            links.items.len()
        )));
    }
    let is_numbered_from_one = check_nodes(&tags, &links, notes)?;
    let n_zones = tags.whole(ZONES)?.map(|tag| tag.0).filter(|_| is_numbered_from_one);
    Ok(NetFile { rules, n_zones, ..NetFile::new(links, options.time_unit) })
}

/// Refuses a comment `above` the links that names their fields in another order than the format's.
fn check_header(above: Word) -> Result<(), Fault> {
    /// How many fields a comment must name to be a header.
    const LEAST_NAMED: usize = 4;
    const NAMES: [&str; 10] = [
        "init tail from",
        "term head to",
        "capacity cap",
        "length distance",
        "time fftt fft t0",
        "b alpha",
        "power beta",
        "speed",
        "toll",
        "type",
    ];
    let comments = above.text.lines().filter_map(|line| line.trim().strip_prefix('~'));
    for comment in comments {
        // Units in brackets are every second part.
        let outside: Vec<&str> = comment.split(['(', ')']).step_by(2).collect();
        let field =
            |word: &String| NAMES.iter().position(|own| own.split(' ').any(|name| name == word));
        let mut named: Vec<usize> = words(&outside.join(" ")).iter().filter_map(field).collect();
        named.dedup();
        let misplaced = named.iter().enumerate().find(|(k, field)| k != *field);
        if let Some((k, &field)) =
            misplaced.filter(|_| named.len() >= LEAST_NAMED && named[..2] == [0, 1])
            && k < FIELDS.len()
        {
            return Err(above.part(comment).fault(format!(
                "this header has {} where the format has {}: put the columns in the format's order, \
                 save them as a table, or give --ignore header",
                FIELDS[field], FIELDS[k]
            )));
        }
    }
    Ok(())
}

fn read_links(body: Word, n_needed: usize, may_be_short: bool) -> Result<Located<Link>, Fault> {
    let mut links = Located::new(MAX_LINKS);
    let mut first_width = None;
    for line in body.lines() {
        let fields = fields(line, n_needed)?;
        let width = *first_width.get_or_insert(fields.len());
        if fields.len() != width && !may_be_short {
            return Err(line.fault(format!(
                "this link has {} fields, and the first has {width}: fill in those that are missing, \
                 or give --short-rows if they are the last",
                fields.len()
            )));
        }
        links.push(link(&fields)?, line.offset)?;
    }
    Ok(links)
}

/// At least `n_needed`, and no more than a link has.
fn fields(line: Word<'_>, n_needed: usize) -> Result<Vec<Word<'_>>, Fault> {
    if line.text.starts_with("Origin") {
        return Err(line.fault("these are trips: give the network first, and then the trips"));
    }
    let mut words = line.words();
    let fields: Vec<Word> =
        words.by_ref().take_while(|word| word.text != ";").take(FIELDS.len() + 1).collect();
    if let Some(extra) =
        fields.get(FIELDS.len()).copied().or_else(|| words.find(|word| word.text != ";"))
    {
        return Err(extra.unexpected("the end of the line"));
    }
    // Between two tabs, a gap would shift all later fields.
    if fields.len() < FIELDS.len()
        && let Some(blank) = line.text.split('\t').position(|cell| cell.trim().is_empty())
        && blank < fields.len()
    {
        return Err(fields[blank].fault(format!("{} is blank", FIELDS[blank])));
    }
    if fields.len() < n_needed {
        // What is no link at all gets the better message.
        fields.first().map(|first| first.whole(FIELDS[0])).transpose()?;
        return Err(line.fault(format!("this link ends before {}", FIELDS[fields.len()])));
    }
    Ok(fields)
}

fn link(fields: &[Word]) -> Result<Link, Fault> {
    let number = |k: usize| fields.get(k).map(|field| field.number(FIELDS[k])).transpose();
    let given = |k: usize| number(k).map(Option::unwrap_or_default);
    let [from, to] = [0, 1].map(|k| fields[k].whole(FIELDS[k]));
    let mut link = Link::new(from?, to?, given(2)?, given(4)?).with_curve(given(5)?, given(6)?);
    link.length = given(3)?;
    // The speed is not used, but anything else there is a sign of a damaged line.
    number(7)?;
    link.toll = given(8)?;
    link.right_of_way = number(9)?.map_or(RightOfWay::Apart, RightOfWay::of_type);
    Ok(link)
}

/// Checks the nodes against the header's count. Returns whether they are numbered from 1 up to it, perhaps
/// with holes, as is usual. If most are above it, the numbers are free.
fn check_nodes(tags: &Tags, links: &Located<Link>, notes: &mut Notes) -> Result<bool, Fault> {
    let Some((count, tag)) = tags.whole(NODES)? else { return Ok(true) };
    let mut nodes: Vec<u64> = links.items.iter().flat_map(|link| [link.from, link.to]).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let is_numbered_from_one = nodes.get(nodes.len() / 2).is_none_or(|&middle| middle <= count);
    let beyond = links.items.iter().position(|link| link.from.max(link.to) > count);
    if let Some(k) = beyond.filter(|_| is_numbered_from_one) {
        let node = links.items[k].from.max(links.items[k].to);
        return Err(
            links.fault(k, format!("node {node} is unknown: the header counts {count} nodes"))
        );
    }
    let contradiction =
        tag.fault(format!("the header counts {count} nodes, but the links have {}", nodes.len()));
    if nodes.len() as u64 > count {
        return Err(contradiction);
    }
    if (nodes.len() as u64) < count && nodes.last() != Some(&count) {
        notes.push(contradiction);
    }
    Ok(is_numbered_from_one)
}
