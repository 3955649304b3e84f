//! Tables as people write them.

use crate::{assert_points, assert_says, read, read_with, refusal};
use pcmp_io::{PlaceOptions, Source, read_region};
use pcmp_site::Space;
use pcmp_site::geo::Area;

const TOWNS: [[f64; 2]; 2] = [[8.5, 47.25], [-70.75, -33.5]];

#[test]
fn every_notation_of_degrees_gives_the_same_towns() {
    for table in [
        "stop_lat,stop_lon\n47.25,8.5\n-33.5,-70.75\n",
        "population,Site Longitude (deg),Site Latitude (deg)\n5,8.5,47.25\n7,-70.75,-33.5\n",
        "Breitengrad;Längengrad\n47,25;8,5\n-33,5;-70,75\n",
        "lat,lon\n47°15'N,8°30'E\n33°30′0″S,70°45′W\n",
        "lat;lon\nN 47 15;E 8 30\nS 33 30;W 70 45\n",
        "lat,lon\n47:15:00,8:30:00\n-33:30:00,-70:45:00\n",
        "name,lat_lon\nA,\"47.25, 8.5\"\nB,\"-33.5, -70.75\"\n",
        "name;LonLat\nA;8.5 47.25\nB;-70.75 -33.5\n",
        "name;where\nA;8°30'E 47°15'N\nB;33°30'S 70°45'W\n",
        "name,geometry\nA,POINT (8.5 47.25)\nB,POINT Z (-70.75 -33.5 520)\n",
        "# lon   lat\n  8.5   47.25\n-70.75 -33.5\n",
        "SRID=4326;POINT(8.5 47.25)\nSRID=4326;POINT(-70.75 -33.5)\n",
    ] {
        let places = read("towns.csv", table);
        assert_eq!(places.space(), Space::Sphere);
        assert_eq!(places.warnings(), [""; 0]);
        assert_points(places, &TOWNS);
    }
}

#[test]
fn a_guessed_order_within_a_cell_is_told() {
    let places = read("towns.csv", "name;location\nA;47.25, 8.5\nB;-33.5, -70.75\n");
    assert_says(&places.warnings()[0], &["`location`", "latitude and then longitude"]);
    assert_points(places, &TOWNS);
}

#[test]
fn impossible_angles_are_refused_at_their_line() {
    for cell in ["47°61'N", "8°30'E", "-47 S", "95"] {
        assert_says(&refusal("a.csv", format!("lat,lon\n1,2\n{cell},3\n")), &["a.csv:3"]);
    }
}

#[test]
fn two_pairs_of_coordinates_need_a_choice() {
    let table = "pickup_lon,pickup_lat,dropoff_lon,dropoff_lat\n1,2,3,4\n";
    assert_says(&refusal("a.csv", table), &["pickup_lon", "dropoff_lon", "--columns"]);
}

#[test]
fn bad_rows_are_left_out_only_on_request() {
    let table = "lon,lat\n8.5,47.25\nn/a,3\n,\n4,200\n-70.75,-33.5\n";
    assert_says(&refusal("a.csv", table), &["a.csv:3", "`n/a`", "--skip-bad-rows"]);
    let mut options = PlaceOptions::default();
    options.skips_bad_rows = true;
    let places = read_with("a.csv", table, &options).unwrap();
    assert_says(&places.warnings()[0], &["2 rows", "line 3"]);
    assert_points(places, &TOWNS);
}

#[test]
fn a_stray_quote_swallows_no_row_in_silence() {
    assert_says(&refusal("a.csv", "x,y,name\n1,2,\"Inn\n3,4,B\n5,6,C\n"), &["a.csv:2:5", "quote"]);
    let closed_by_chance = read("a.csv", "x,y,name\n0,0,\"Inn\n3,4,B\n5,6,Pipe 5\"\n7,8,D\n");
    assert_says(&closed_by_chance.warnings()[0], &["line 2", "not read"]);
    let meant = read("a.csv", "x,y,name\n0,0,\"Old\nInn\"\n3,4,B\n");
    assert_eq!(meant.warnings(), [""; 0]);
    assert_points(meant, &[[0.0, 0.0], [3.0, 4.0]]);
}

#[test]
fn a_column_of_polygons_is_a_region() {
    let table = "x,y,wkt\n2,1,\"POLYGON ((0 0, 4 0, 4 3, 0 3, 0 0), (1 1, 2 1, 2 2, 1 1))\"\n";
    let region = read_region(&Source::from_bytes("a.csv", table.as_bytes()).unwrap()).unwrap();
    assert_eq!(region.unsigned_area(), 11.5);
}

#[test]
fn geometries_that_are_cut_short_or_too_deep_are_refused() {
    assert_says(&refusal("a.wkt", "POLYGON ((0 0, 4 0, 4"), &["never closed"]);
    let deep = "GEOMETRYCOLLECTION (".repeat(100_000);
    assert_says(&refusal("a.wkt", deep), &["nested more than 32"]);
}
