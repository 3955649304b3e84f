//! Road networks as they are published, and as people save them.

mod folders;
mod planners;

use pcmp_io::vip_traffic::design::{Lever, Measure};
use pcmp_io::vip_traffic::{Link, RightOfWay, Trips};
use pcmp_io::{Error, MeasureOptions, RoadFiles, RoadInput, RoadOptions, Source};
use pcmp_testkit::roads::Roads;

const NET: &str = "\
<NUMBER OF ZONES> 2
<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 3
<END OF METADATA>
~\tinit_node\tterm_node\t;
\t1\t4\t1500\t2\t6\t0.15\t4\t50\t0\t1\t;
\t4\t2\t900\t3\t2.5\t0.5\t2\t50\t0\t0\t;
\t2\t1\t900\t3\t0\t0\t0\t50\t0\t9\t;
";
const TRIPS: &str = "\
<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 1257.5
<END OF METADATA>
Origin 1
1 : 7; 2 : 1250.5;
Origin 2
";
const NET_TABLE: &str = "\
from,to,capacity,length,free_time,b,power
1,4,1500,2,6,0.15,4
4,2,900,3,2.5,0.5,2
2,1,900,3,0,0,0
";

fn source(name: &str, text: &str) -> Source {
    Source::from_bytes(name, text.as_bytes()).unwrap()
}

fn read_with(
    net: &str,
    trips: &str,
    change: impl Fn(&mut RoadOptions),
) -> Result<RoadFiles, Error> {
    let mut options = RoadOptions::default();
    change(&mut options);
    RoadFiles::read(&source("net", net), &source("trips", trips), &options)
}

fn read(net: &str, trips: &str) -> Result<RoadFiles, Error> {
    read_with(net, trips, |_| ())
}

#[track_caller]
fn assert_usual(files: &RoadFiles) {
    let numbers = |link: &Link| {
        (link.from, link.to, [link.capacity, link.length, link.free_time, link.b, link.power])
    };
    let links: Vec<_> = files.problem().network().links().iter().map(numbers).collect();
    let expected = [
        (1, 4, [1500.0, 2.0, 6.0, 0.15, 4.0]),
        (4, 2, [900.0, 3.0, 2.5, 0.5, 2.0]),
        (2, 1, [900.0, 3.0, 0.0, 0.0, 0.0]),
    ];
    assert_eq!(links, expected);
    assert_eq!(files.problem().trips().collect::<Vec<_>>(), [Trips::new(1, 2, 1250.5)]);
    assert_eq!((files.problem().trips_within_zones(), files.zones()), (7.0, &[1, 2][..]));
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(
    outcome: Result<T, Error>,
    file: &str,
    line: usize,
    cause: &str,
) {
    let error = outcome.unwrap_err();
    assert!(
        error.file() == file && error.line() == Some(line) && error.message().contains(cause),
        "{error}"
    );
}

#[test]
fn the_habits_of_published_files_change_nothing() {
    for (old, new) in [
        ("\n", "\r\n"),
        ("\t;", ";"),
        ("\t;", ""),
        ("\t", "  \t "),
        ("\t", " "),
        ("1500", "1.5e+003"),
        ("1257.5", "1.26e+003"),
        ("1257.5", "1250.5"),
        (
            "<END OF METADATA>",
            "<ORIGINAL HEADER>~ Tail\tHead ;\n<END OF METADATA> ~ Init\tTerm ; .",
        ),
        ("<END OF METADATA>\n", ""),
        ("1 : 7; 2 : 1250.5;", "~ a remark\n1\t:7;\n2:1250.5"),
    ] {
        let files = read(&NET.replace(old, new), &TRIPS.replace(old, new)).unwrap();
        assert_usual(&files);
        assert_eq!(files.warnings(), [""; 0]);
    }
    let files = read(NET, TRIPS).unwrap();
    let rights: Vec<_> =
        files.problem().network().links().iter().map(|link| link.right_of_way).collect();
    assert_eq!(rights, [RightOfWay::Priority, RightOfWay::Yield, RightOfWay::Apart]);
}

#[test]
fn generated_cities_come_back_to_the_last_digit() {
    let city = Roads::city(6, 9, 1);
    let [net, trips] = city.to_tntp();
    let files = read(&net, &trips).unwrap();
    let links = files.problem().network().links();
    assert!(
        links.iter().map(|link| link.free_time).eq(city.links.iter().map(|link| link.free_time))
    );
    assert!(files.problem().trips().map(|own| own.count).eq(city.trips.iter().map(|own| own.2)));
}

#[test]
fn nodes_may_have_any_numbers() {
    let net = "<NUMBER OF ZONES> 3\n<NUMBER OF NODES> 3\n700 2146237900 9 1 1 0.15 4;\n2146237900 81 9 1 1 0.15 4;";
    let trips = "<NUMBER OF ZONES> 2\nOrigin 700\n81 : 5;";
    assert_eq!(read(net, trips).unwrap().zones(), [81, 700]);
    assert_refused(read(&net.replace("NODES> 3", "NODES> 2"), trips), "net", 2, "the links have 3");
    assert_refused(read(net, &trips.replace("> 2", "> 1")), "trips", 1, "the trips have 2");
}

#[test]
fn faults_in_a_net_file_have_their_line() {
    for (old, new, line, cause) in [
        ("LINKS> 3", "LINKS> 4", 4, "counts 4 links, but the file has 3"),
        ("\t4\t2\t", "\t5\t2\t", 8, "node 5 is unknown"),
        ("\t4\t2\t", "\t-4\t2\t", 8, "a whole number"),
        ("\t4\t2\t", "\t3.5\t2\t", 8, "a whole number"),
        ("1500", "-1500", 7, "cannot be negative"),
        ("1500", "0", 7, "must be above 0"),
        ("2.5", "inf", 8, "the free-flow time, found `inf`"),
        ("2.5", "2,5", 8, "found `2,5`"),
        ("2.5", "", 8, "the free-flow time is blank"),
        ("\t0.5\t2\t50\t0\t0", "", 8, "ends before B"),
        ("\t9\t;", "\t9\t1\t;", 9, "the end of the line"),
        ("\t9\t;", "\t9\t; 1 2", 9, "the end of the line"),
        ("<FIRST THRU NODE> 3", "<NUMBER OF ZONES> 2", 3, "given twice"),
        ("NODE> 3", "NODE 3", 3, "lacks its `>`"),
    ] {
        assert_refused(read(&NET.replacen(old, new, 1), TRIPS), "net", line, cause);
    }
    assert_refused(read(TRIPS, NET), "net", 4, "give the network first");
    let untyped = NET.replace("\t9\t;", "\t;");
    assert_refused(
        read_with(&untyped, TRIPS, |own| own.yield_capacity = Some(9.0)),
        "net",
        9,
        "the type",
    );
}

#[test]
fn faults_in_a_trips_file_have_their_line() {
    for (old, new, line, cause) in [
        ("ZONES> 2", "ZONES> 3", 1, "the network's counts 2"),
        ("1257.5", "1300", 2, "the entries add up to 1257.5"),
        ("2 : 1250.5", "4 : 1250.5", 5, "zone 4 is unknown"),
        ("1250.5", "-1250.5", 5, "cannot be negative"),
        ("1250.5", "NaN", 5, "found `NaN`"),
        ("2 : 1250.5", "2 1250.5", 5, "expected `:`"),
        ("Origin 1\n", "", 4, "expected `Origin`"),
        ("Origin 2\n", "Origin 2\n1 :", 7, "ends within this entry"),
    ] {
        assert_refused(read(NET, &TRIPS.replacen(old, new, 1)), "trips", line, cause);
    }
    let closed = |own: &mut RoadOptions| own.first_thru_node = Some(5);
    assert_refused(read_with(NET, TRIPS, closed), "trips", 5, "no route leads from 1 to 2");
    assert_refused(
        read(NET_TABLE, "o,d,trips\n1,2,3\n1,8,3"),
        "trips",
        3,
        "destination 8 is not a node",
    );
}

#[test]
fn what_cannot_change_the_answer_gets_a_warning() {
    let changed = |old: &str, new: &str| (NET.replace(old, new), TRIPS.replace(old, new));
    for ((net, trips), start) in [
        (changed("NODES> 4", "NODES> 6"), "net:2:19: the header counts 6 nodes"),
        (changed("1257.5", "1257.60"), "trips:2:17: the header counts 1257.60 trips"),
        (
            (NET_TABLE.replace("power", "power,surface"), TRIPS.into()),
            "net:1:1: these columns are not used: surface",
        ),
    ] {
        let files = read(&net, &trips).unwrap();
        assert_usual(&files);
        assert!(
            matches!(files.warnings(), [only] if only.starts_with(start)),
            "{:?}",
            files.warnings()
        );
    }
}

#[test]
fn a_doubt_in_tntp_files_names_the_flag_that_settles_it() {
    type Settle = fn(&mut RoadOptions);
    let header = "term_node capacity time length b power";
    let cases: [(&str, &str, &str, Settle); 5] = [
        ("THRU", "THROUGH", "--ignore first_through_node", |own| {
            own.ignore = vec!["first_through_node".into()]
        }),
        ("\t0\t9\t;", "", "--short-rows", |own| own.short_rows = true),
        ("\t0\t9\t;", "\t5\t9\t;", "--toll-factor", |own| own.toll_factor = Some(0.0)),
        ("1250.5", "1250; 2 : 0.5", "--add-repeats", |own| own.add_repeats = true),
        ("term_node", header, "--ignore header", |own| own.ignore = vec!["header".into()]),
    ];
    for (old, new, flag, settle) in cases {
        let (net, trips) = (NET.replace(old, new), TRIPS.replace(old, new));
        assert!(read(&net, &trips).unwrap_err().message().contains(flag), "{flag}");
        assert_usual(&read_with(&net, &trips, settle).unwrap());
    }
}

#[test]
fn an_option_goes_before_a_tag() {
    let net =
        format!("<TOLL FACTOR> 2\n<DISTANCE FACTOR> 10\n{}", NET.replace("\t0\t9\t;", "\t5\t9\t;"));
    let cost = |files: RoadFiles| files.problem().network().costs().cost(2, &[0.0; 3]);
    assert_eq!(cost(read(&net, TRIPS).unwrap()), 40.0);
    assert_eq!(cost(read_with(&net, TRIPS, |own| own.distance_factor = Some(0.0)).unwrap()), 10.0);
    let doubled = read_with(NET, TRIPS, |own| own.demand_factor = Some(2.0)).unwrap();
    assert_eq!(doubled.problem().trips().next().unwrap().count, 2501.0);
}

#[test]
fn tables_are_read_as_people_save_them() {
    let german = |text: &str| text.replace(',', ";").replace('.', ",").replace("1500", "1.500");
    let nets = [
        NET_TABLE.to_owned(),
        german(NET_TABLE),
        format!("# from to capacity t0, as counted\n{NET_TABLE}"),
        format!("# {}", NET_TABLE.replace(',', " ").replace("capacity", "capacity (veh/h)")),
        format!("name,{}", NET_TABLE.trim_end().replace('\n', "\n#1 Highway,")),
        format!("\u{feff}Our town\n\n{}# the end\n", NET_TABLE.replace(',', "\t")),
        NET_TABLE
            .replace("from,to", "Init node,Term node")
            .replace("free_time,b", "Free Flow Time (min),alpha"),
    ];
    let list = "destination,origin,trips\n1,1,7\n2.0,1,1250.5\n";
    let matrix = ",1,2\n1,7,1250.5\n2,,0\n";
    for net in &nets {
        for trips in [list, matrix, &german(matrix), TRIPS] {
            assert_usual(&read(net, trips).unwrap());
        }
    }
}

#[test]
fn faults_in_a_table_have_their_line() {
    for (old, new, line, cause) in [
        ("capacity", "width", 1, "lacks `capacity`"),
        ("b,power", "a,b", 1, "could be the column `b`"),
        ("length", "t0", 1, "could be the column `free_time`"),
        ("4,2,900", "#N/A,2,900", 3, "found `#N/A`"),
        ("2.5", "", 3, "under `free_time` is blank"),
        ("2.5", "2,5", 3, "has 8 cells"),
        ("2.5", "\"2.5", 3, "encloses the rows below"),
    ] {
        assert_refused(read(&NET_TABLE.replacen(old, new, 1), TRIPS), "net", line, cause);
    }
    assert_refused(
        read_with(NET_TABLE, TRIPS, |own| own.yield_capacity = Some(9.0)),
        "net",
        1,
        "lacks `type`",
    );
    assert_refused(read(NET, ",1,2\n1,7\n2,0,0"), "trips", 2, "ends before the last");
    assert_refused(read(NET, "1,2,5\n2,1,3"), "trips", 1, "the header lacks");

    assert_refused(read(NET, "o,d,trips\n1,4,5"), "trips", 2, "zone 4 is unknown");
    assert!(
        read(NET, ",1,2\n1,0,5").unwrap().warnings()[0].contains("2 columns of zones, but 1 rows")
    );

    let doubtful = "o;d;trips\n1;2;1.250";
    assert_refused(read(NET, doubtful), "trips", 2, "--decimal");
    let told = read_with(NET_TABLE, doubtful, |own| own.decimal = Some(',')).unwrap();
    assert_eq!(told.problem().trips().next().unwrap().count, 1250.0);
    let mixed = read_with(NET, &format!("{doubtful}\n2;1;0.5"), |own| own.decimal = Some(','));
    assert_refused(mixed, "trips", 2, "other cells have `.`");
}

#[test]
fn nodes_come_from_a_node_file_or_a_table() {
    let with_nodes = |text: &str| {
        let sources = [source("net", NET), source("trips", TRIPS), source("nodes", text)];
        let mut input = RoadInput::default();
        [input.links, input.trips, input.nodes] = sources.each_ref().map(Some);
        RoadFiles::open(input, &RoadOptions::default())
    };
    for text in [
        "Node \tX \tY \t;\n1   \t0.5 \t \t7 \t \t; \n2 -96.5 8;\n4 1 9;\n5 0 0;",
        "1 0.5 7 ;\n2 -96.5 8 ;\n4 1 9 ;",
        "name,lat,lon,id\na,7,0.5,1\nb,8,-96.5,2\nc,9,1,4",
    ] {
        assert_eq!(
            with_nodes(text).unwrap().places().unwrap(),
            [[0.5, 7.0], [-96.5, 8.0], [1.0, 9.0]]
        );
    }
    assert_refused(with_nodes("1 0 0 ;\n1 0 1 ;"), "nodes", 2, "another place");
    assert!(
        with_nodes("1 0 0 ;\n4 0 1 ;").unwrap().warnings()[0]
            .contains("lacks 1 of the nodes, such as 2")
    );
}

#[test]
fn measures_take_their_rows_and_then_the_options() {
    let mut files = read(&format!("{NET_TABLE}1,4,10,1,1,1,1"), TRIPS).unwrap();
    let mut options = MeasureOptions::default();
    (options.upper, options.power, options.price_factor) = (Some(25.0), Some(2.0), Some(0.5));
    let mut design = |text: &str| files.read_design(&source("plan", text), &options);

    let problem = design("from,to,d,lever,upper,link\n4,2,26,,,\n1,4,,Toll,3,4").unwrap();
    let expected = [
        Measure::new(1, Lever::Capacity, 25.0).with_investment(13.0, 2.0),
        Measure::new(3, Lever::Toll, 3.0).with_investment(0.0, 2.0),
    ];
    assert_eq!(problem.measures(), expected);
    for (text, line, cause) in [
        ("from,to,price\n4,2,1\n2,4,1", 3, "no link leads from 2 to 4"),
        ("from,to,price\n1,4,1", 2, "`link` must be 1 or 4"),
        ("from,to\n4,2", 2, "a toll or a capacity"),
        ("from,to,lever\n4,2,lane", 2, "found `lane`"),
        ("from,to,lever,price\n4,2,capacity,", 2, "under `price` is blank"),
        ("from,to,price\n4,2,1\n4,2,2", 3, "listed twice"),
        ("from,to,price,lower\n4,2,1,30", 2, "above the upper"),
    ] {
        assert_refused(design(text), "plan", line, cause);
    }
}
