//! Tables from other planning tools, and the columns that leave a doubt.

use crate::{read, read_with, source};
use pcmp_io::{CapacityBasis, Error, MatrixRows, RoadFiles, RoadInput, RoadOptions};

const TRIPS: &str = "origin,destination,trips\n1,2,10";

/// One link from 1 to 2, with further columns.
fn link_with(headers: &str, cells: &str) -> String {
    format!("from,to,capacity,free_time,{headers}\n1,2,900,5,{cells}")
}

#[track_caller]
fn assert_asks(outcome: Result<RoadFiles, Error>, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.message().contains(words), "{error}");
}

#[test]
fn aequilibraes_links_have_a_capacity_and_a_time_for_each_way() {
    let links = "ogc_fid,link_id,a_node,b_node,direction,distance,modes,link_type,fixed_cost_ab,lanes_ab,lanes_ba,\
        speed_ab,speed_ba,travel_time_ab,travel_time_ba,capacity_ab,capacity_ba\n\
        1,7,1,2,0,3000,cwb,primary,,2,1,60,30,,,1800,900\n\
        2,8,1,2,-1,500,ct,primary,,,2,,60,,,,700\n\
        3,9,1,2,1,100,wb,footway,,,,,,,,,";
    assert_asks(read(links, TRIPS), "--speed-unit");
    let files = read_with(links, TRIPS, |own| own.speed_unit = Some(1.0 / 3.6)).unwrap();
    let network = files.problem().network();
    let found: Vec<_> =
        network.links().iter().map(|own| (own.from, own.capacity, own.free_time as f32)).collect();
    assert_eq!(found, [(1, 1800.0, 3.0), (2, 900.0, 6.0), (2, 700.0, 0.5), (1, 0.0, 0.0)]);
    assert_eq!((&network.classes()[0].closed_links[..], files.warnings()), (&[3][..], &[][..]));
}

#[test]
fn a_column_that_may_change_the_answer_is_read_or_refused() {
    for (headers, cells, words) in [
        ("lanes", "2", "--capacity per-lane"),
        ("fixed_cost_ab", "3", "--ignore link.fixed_cost_ab"),
        ("oneway", "false", "--ignore link.oneway"),
        ("VDF_cap2,VDF_PHF1", "800,0.9", "--ignore link.VDF_cap2,link.VDF_PHF1"),
        ("powr", "2", "`powr`"),
        ("dir_flag", "0", "`directed`"),
        ("direction", "north", "0 for both ways"),
        ("vdf", "akcelik", "`bpr` or `conical`"),
        ("vdf", "conical", "needs its `alpha`"),
        ("vdf,alpha", "conical,0.15", "above 1"),
        ("vdf,alpha,beta", "conical,4,4", "1.1667"),
        ("preload (veh/day)", "900", "--hours"),
        ("allowed_uses", "truck", "--use"),
    ] {
        assert_asks(read(&link_with(headers, cells), TRIPS), words);
    }
    for (headers, cells) in [
        ("lanes,cost,VDF_PHF1", "1,0,1"),
        ("vdf,alpha,beta", "Conical,4,1.17"),
        ("allowed_uses", "auto;truck"),
    ] {
        assert_eq!(read(&link_with(headers, cells), TRIPS).unwrap().warnings(), [""; 0]);
    }
    assert!(
        read_with(&link_with("oneway", "no"), TRIPS, |own| own.ignore = vec!["link.oneway".into()])
            .is_ok()
    );
    let capacity = |basis: CapacityBasis| {
        let files =
            read_with(&link_with("lanes", "2"), TRIPS, |own| own.capacity = Some(basis)).unwrap();
        files.problem().network().links()[0].capacity
    };
    assert_eq!([CapacityBasis::PerLane, CapacityBasis::PerLink].map(capacity), [1800.0, 900.0]);
}

#[test]
fn trips_of_other_periods_or_kinds_are_refused() {
    let links = link_with("directed", "no");
    for (trips, words) in [
        ("o,d,trips (veh/15 min)\n1,2,5", "which is 0.25"),
        ("o,d,trips\n-,-,veh/day\n1,2,5", "which is 24"),
        ("o,d,trips (1000s)\n1,2,5", "single vehicles"),
        ("o,d,trips,mode\n1,2,5,car\n2,1,5,bus", "--ignore trips.mode"),
        ("o,d,trips,trucks\n1,2,5,1", "--ignore trips.trucks"),
        ("destination,1,2\n1,0,5\n2,0,0", "--matrix-rows"),
    ] {
        assert_asks(read(&links, trips), words);
    }
    assert!(read(&links, "o,d,trips (veh/h),period\n1,2,5,AM\n2,1,5,AM").is_ok());
    assert!(read_with(&links, "o,d,trips (per day)\n1,2,5", |own| own.hours = Some(10.0)).is_ok());
}

#[test]
fn a_matrix_is_read_however_it_is_laid_out() {
    let entries = |links: &str, matrix: &str, rows: Option<MatrixRows>| -> Vec<f64> {
        let files = read_with(links, matrix, |own| own.matrix_rows = rows)
            .unwrap_or_else(|error| panic!("{error}"));
        files.problem().trips().map(|own| own.count).collect()
    };
    let links = link_with("directed", "no");
    for matrix in [
        "From / To,1,2,Row total\n1,x,900,900\n2,100,n/a,100\nColumn total,100,900,1000",
        "origin,1,2,All\n1,,900.0,900.0\n2,100.0,,100.0\nAll,100.0,900.0,1000.0",
        "Trips in 2030\nO\\D;2;1;Summe\n2;-;100;100\n1;900;-;900",
        "Destination \\ Origin,1,2\n1,0,100\n2,900,0",
    ] {
        assert_eq!(entries(&links, matrix, None), [900.0, 100.0], "{matrix}");
    }
    assert_eq!(
        entries(&links, "to,1,2\n1,0,100\n2,900,0", Some(MatrixRows::Destinations)),
        [900.0, 100.0]
    );
    assert_eq!(
        entries(&links.replace("1,2,", "Mill,Quay,"), ",Mill,Quay\nMill,,900\nQuay,100,", None),
        [900.0, 100.0]
    );
}

#[test]
fn turns_and_values_of_time_are_brought_to_the_links_unit_of_time() {
    let open = |unit: &str, turns: &str, classes: &str| {
        let links = format!("from,to,capacity,free_time{unit},toll\n1,3,900,5,2\n3,2,900,5,");
        let sources = [source("links", &links), source("turns", turns), source("classes", classes)];
        let (trips, mut input) = ([source("cars", TRIPS)], RoadInput::default());
        [input.links, input.turns, input.classes] = sources.each_ref().map(Some);
        input.class_trips = &trips;
        RoadFiles::open(input, &RoadOptions::default())
    };
    let (turns, classes) =
        ("from,via,to,penalty (s)\n1,3,2,30", "name,trips,value_of_time\ncar,cars,12");
    for (unit, penalty, toll_factor) in [(" (min)", 0.5, 5.0), ("_s", 30.0, 300.0)] {
        let files = open(unit, turns, classes).unwrap();
        let solution =
            pcmp_io::vip_traffic::solve(files.problem(), &Default::default(), &Default::default());
        let cost = solution.unwrap().traffic().unwrap().routes().next().unwrap().cost;
        pcmp_testkit::assert_close(cost, 10.0 + penalty + 2.0 * toll_factor, 1e-8);
    }
    let (plain_turns, plain_classes) =
        ("from,via,to,penalty\n1,3,2,1", "name,trips,toll_factor\ncar,cars,1");
    assert_asks(open("", turns, plain_classes), "--time-unit");
    assert_asks(open("", plain_turns, classes), "--time-unit");
    assert_asks(open("", plain_turns, "name,trips\ncar,cars"), "--toll-factor");
    assert_asks(
        open("", plain_turns, "name,trips,toll_factor,occupancy\ncar,cars,1,1.2"),
        "`occupancy`",
    );
    for (row, words) in [
        ("1,3,2,-1", "`inf` for a ban"),
        ("1,3,2,", "`inf` for a ban"),
        ("1,3,1,0", "from 3 to 1"),
        ("1,3,2,inf", "by permitted turns"),
    ] {
        assert_asks(open("", &format!("from,via,to,penalty\n{row}"), plain_classes), words);
    }
}
