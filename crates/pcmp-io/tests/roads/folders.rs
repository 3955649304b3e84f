//! GMNS folders: their units, zones, movements and uses, and the results that go back to them.

use pcmp_io::vip_traffic::{self, Link};
use pcmp_io::{Error, RoadFiles, RoadInput, RoadOptions, RoadTables, Source};
use pcmp_testkit::assert_close;
use serde_json::{Value, json};

/// From node 1 to node 3: by way of 2 in 2 minutes, or of 4 in 3. The links have no delay.
const LINKS: &str = "\
link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,vdf_alpha,allowed_uses
a,1,2,true,1,60,2,900,0,
b,2,3,true,1,60,,900,0,
c,1,4,true,1,60,1,900,0,
d,3,4,false,2,60,1,900,0,
";
const DEMAND: &str = "o_zone_id,d_zone_id,volume\n1,3,10\n";
const MOVEMENTS: &str = "mvmt_id,node_id,ib_link_id,ob_link_id,type,penalty,allowed_uses\n";

/// A folder with the usual links and demand, unless the `tables` have others.
fn open(tables: &[(&str, &str)], change: impl Fn(&mut RoadOptions)) -> Result<RoadFiles, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("link", LINKS), ("demand", DEMAND)].iter().chain(tables) {
        std::fs::write(folder.path().join(format!("{name}.csv")), text).unwrap();
    }
    let classes = Source::open(&folder.path().join("classes.csv"), None).ok();
    let (mut input, mut options) = (RoadInput::default(), RoadOptions::default());
    (input.path, input.classes) = (Some(folder.path()), classes.as_ref());
    change(&mut options);
    RoadFiles::open(input, &options)
}

fn solved(files: &RoadFiles) -> RoadTables {
    let solution =
        vip_traffic::solve(files.problem(), &Default::default(), &Default::default()).unwrap();
    files.tables(solution.traffic().unwrap().clone())
}

#[track_caller]
fn assert_minutes(tables: &[(&str, &str)], change: impl Fn(&mut RoadOptions), expected: f64) {
    assert_close(
        solved(&open(tables, change).unwrap()).traffic().total_time(),
        10.0 * expected,
        1e-12,
    );
}

#[track_caller]
fn assert_asks(tables: &[(&str, &str)], words: &str) {
    let error = open(tables, |_| ()).unwrap_err();
    assert!(error.message().contains(words), "{error}");
}

#[test]
fn lanes_speeds_and_ways_are_read_by_the_specification() {
    let files = open(&[], |_| ()).unwrap();
    let numbers = |link: &Link| (link.from, link.to, link.capacity, link.free_time);
    let links: Vec<_> = files.problem().network().links().iter().map(numbers).collect();
    let expected = [
        (1, 2, 1800.0, 1.0),
        (2, 3, 900.0, 1.0),
        (1, 4, 900.0, 1.0),
        (3, 4, 900.0, 2.0),
        (4, 3, 900.0, 2.0),
    ];
    assert_eq!((&links[..], files.warnings()), (&expected[..], &[][..]));
    assert_minutes(&[("link", &LINKS.replace("60,,900", "NaN,0,"))], |_| (), 3.0);
}

#[test]
fn lengths_and_speeds_are_in_the_units_that_the_folder_declares_or_its_map_demands() {
    for (units, minutes) in
        [("km,mph", 2.0 / 1.609344), ("mile,km/h", 2.0 * 1.609344), ("meter,m/s", 2.0 / 3600.0)]
    {
        assert_minutes(&[("config", &format!("long_length,speed\n{units}"))], |_| (), minutes);
    }
    assert_asks(&[("config", "long_length,speed\nleague,mph")], "found `league`");
    assert_asks(&[("config", "name,long_length\ntown,m")], "--speed-unit");

    let nodes = ("node", "node_id,x_coord,y_coord\n1,9,50\n2,9,50.009\n3,9,50.018\n4,9.014,50");
    let in_metres = LINKS.replace("true,1,", "true,1000,").replace("false,2,", "false,2000,");
    assert_minutes(&[nodes], |_| (), 2.0);
    assert_asks(&[nodes, ("link", &in_metres)], "--length-unit");
    let state =
        |own: &mut RoadOptions| (own.length_unit, own.speed_unit) = (Some(1.0), Some(1.0 / 3.6));
    assert_minutes(&[nodes, ("link", &in_metres)], state, 2.0);
    let config = ("config", "short_length,long_length,speed,crs\nmeter,km,kph,4326");
    assert_minutes(&[nodes, config, ("link", &in_metres)], |_| (), 2.0);
    assert_minutes(&[nodes, config], |_| (), 2.0);
}

#[test]
fn centroids_are_not_passed_however_they_are_marked() {
    for nodes in
        ["node_id,node_type\n1,\n2,Centroid\n3,\n4,", "node_id,is_centroid\n1,0\n2,1\n3,0\n4,0"]
    {
        assert_minutes(&[("node", nodes)], |_| (), 3.0);
        assert_minutes(&[("node", nodes)], |own| own.pass_zones = true, 2.0);
    }
    let zones = ("node", "node_id,zone_id\n1,1\n2,2\n3,3\n4,");
    assert_minutes(&[zones], |_| (), 2.0);
    assert_minutes(&[zones], |own| own.block_zones = true, 3.0);
    let typed = LINKS.replace("allowed_uses", "link_type").replacen(
        "900,0,\n",
        "900,0,centroid_connector\n",
        2,
    );
    assert_minutes(&[zones, ("link", &typed)], |_| (), 3.0);
    // Each node has the zone that it lies in, so those that bear their zones' numbers are the centroids.
    let lying = ("node", "node_id,zone_id\n1,1\n2,2\n3,3\n4,3\n5,1\n6,2");
    assert_minutes(&[lying], |_| (), 3.0);
}

#[test]
fn a_zone_with_several_nodes_or_none_is_asked_about() {
    let several = [
        ("node", "node_id,zone_id\n1,west\n2,west\n3,east\n4,"),
        ("demand", "o_zone_id,d_zone_id,volume\nwest,east,10"),
    ];
    assert_asks(&several, "zone west has 2 nodes");
    assert_minutes(&several, |own| own.connect_zones = true, 1.0);
    let lacking = [
        ("node", "node_id,zone_id\n1,1\n2,\n3,3\n4,"),
        ("demand", &format!("{DEMAND}1,2,7\n1,9,0")),
    ];
    assert_asks(&lacking, "no node has the `zone_id` 2");
    let files = open(&lacking, |own| own.skip_unreachable = true).unwrap();
    assert!(
        files.warnings()[0].contains("7 trips") && files.warnings()[0].ends_with("from 1 to 2")
    );
    assert_minutes(&lacking, |own| own.ignore = vec!["zone_id".into()], 2.7);
}

#[test]
fn movements_are_all_that_their_nodes_permit() {
    let with = |rows: &str| format!("{MOVEMENTS}{rows}");
    assert_minutes(&[("movement", &with("1,2,a,b,thru,30,\n2,2,a,b,thru,30,"))], |_| (), 2.5);
    assert_minutes(&[("movement", &with("1,2,a,b,thru,,bus"))], |_| (), 3.0);
    let slow = "1,2,a,b,thru,600,\n";
    assert_minutes(&[("movement", &with(&format!("{slow}2,4,c,d,left,,")))], |_| (), 3.0);
    assert_minutes(&[("movement", &with(&format!("{slow}2,4,d,d,uturn,,")))], |_| (), 12.0);
    assert_asks(&[("movement", &with("1,2,c,b,left,,"))], "no link `c` leads to node 2");
    assert_asks(
        &[("movement", &with("1,2,a,b,thru,900,").replace("penalty", "capacity"))],
        "--ignore movement.capacity",
    );
}

#[test]
fn uses_and_their_groups_open_links_to_classes() {
    let links = LINKS
        .replacen("900,0,\n", "900,0,\"bike, light\"\n", 1)
        .replace("2,60,1,900,0,", "2,60,1,900,0,motor");
    let tables = [
        ("link", &links[..]),
        ("use_group", "use_group,uses\nlight,\"sov,hov2\"\nmotor,\"light,truck,motor\""),
        ("use_definition", "use,persons_per_vehicle,pce\nsov,1,1\ntruck,1,2"),
    ];
    assert_asks(&tables, "--use");
    assert_minutes(&tables, |own| own.usage = Some("SOV".into()), 2.0);
    let with = |classes: &'static str| [&tables[..], &[("classes", classes)]].concat();
    let files = open(&with("name,trips\nsov,demand.csv\ntruck,demand.csv"), |_| ()).unwrap();
    assert_eq!(solved(&files).traffic().flows(), [10.0, 10.0, 20.0, 0.0, 20.0]);
    assert_asks(&with("name,trips\nsov,demand.csv\nlorry,demand.csv"), "not the class `lorry`");
    assert_minutes(&with("name,trips,use,demand_factor\nlorry,demand.csv,truck,2"), |_| (), 6.0);
}

#[test]
fn tables_for_some_hours_or_a_part_of_a_link_are_refused() {
    let by_day = [("link_tod", "link_tod_id,link_id,time_day,lanes\n1,a,01111100_0700_0900,3")];
    assert_asks(&by_day, "--ignore link_tod");
    assert_minutes(&by_day, |own| own.ignore = vec!["link_tod".into()], 2.0);
    assert_asks(&[("segment", "segment_id,link_id,capacity\n1,a,500")], "--ignore segment");
    assert_minutes(
        &[("segment", "segment_id,link_id,capacity,l_lanes_added\n1,a,,1")],
        |_| (),
        2.0,
    );
}

#[test]
fn results_keep_the_ids_and_the_geometry_of_the_files() {
    let links = "link_id,from_node_id,to_node_id,directed,dir_flag,geometry_id,capacity,free_flow_time\n\
        =007,-5,\"B, north\",false,-1,g,20,1";
    let tables = [
        ("link", links),
        (
            "geometry",
            "geometry_id,geometry\ng,\"LINESTRING (500900 5e6, 500400 5000100, 500000 5e6)\"",
        ),
        ("node", "node_id,zone_id\n-5,1\n\"B, north\",3"),
        ("config", "name,crs\ntown,EPSG:25832"),
    ];
    let result = solved(&open(&tables, |_| ()).unwrap());
    let [mut flows, mut routes, mut map] = [0; 3].map(|_| Vec::new());
    result
        .write_flows(&mut flows)
        .and(result.write_routes(&mut routes))
        .and(result.write_geojson(&mut map))
        .unwrap();
    let second_line =
        |bytes: Vec<u8>| String::from_utf8(bytes).unwrap().lines().nth(1).unwrap().to_owned();
    assert_eq!(second_line(flows), "-5,\"B, north\",10.0,1.009375,1.009375,0.5,'=007,ab");
    assert!(second_line(routes).starts_with("1,3,10.0,"));
    let map: Value = serde_json::from_slice(&map).unwrap();
    assert_eq!(map["crs"]["properties"]["name"], "urn:ogc:def:crs:EPSG::25832");
    for (k, start) in [(0, 500_000.0), (1, 500_900.0)] {
        assert_eq!(map["features"][k]["geometry"]["coordinates"][0], json!([start, 5e6]));
        assert_eq!(map["features"][k]["properties"]["link_id"], "=007");
    }
}
