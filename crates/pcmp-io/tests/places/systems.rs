//! Systems of coordinates, and files that must match.

use crate::{assert_points, assert_says, read};
use pcmp_io::{Error, MapInput, Places, RegionInput};
use pcmp_site::Space;

fn declared(name: &str, geometry: &str) -> String {
    format!(r#"{{"crs": {{"type": "name", "properties": {{"name": "{name}"}}}}, {geometry}}}"#)
}

fn join(points: Places, region: Option<Places>) -> Result<Places, Error> {
    let mut input = MapInput::default();
    input.files.push(points);
    input.region = region.map(|file| RegionInput::File(Box::new(file)));
    Ok(input.join()?.0)
}

const SMALL_SQUARE: &str =
    r#""type": "Polygon", "coordinates": [[[5, 5], [9, 5], [9, 9], [5, 9], [5, 5]]]"#;

#[test]
fn web_mercator_becomes_degrees() {
    // The square map ends at pi times the radius, where the latitude is atan(sinh(pi)).
    let point = r#""type": "Point", "coordinates": [10018754.171394622, 20037508.342789244]"#;
    let places = join(read("a.geojson", declared("EPSG:3857", point)), None).unwrap();
    assert_eq!(places.space(), Space::Sphere);
    assert_points(places, &[[90.0, 85.051_128_779_806_6]]);
}

#[test]
fn a_declaration_beats_the_range_of_the_numbers() {
    for (name, space) in [
        ("urn:ogc:def:crs:EPSG::25832", Space::Flat),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", Space::Sphere),
        ("EPSG:4269", Space::Sphere),
    ] {
        assert_eq!(read("a.geojson", declared(name, SMALL_SQUARE)).space(), space, "{name}");
    }
}

#[test]
fn files_that_do_not_match_are_both_named() {
    let region = |name| Some(read("county.geojson", declared(name, SMALL_SQUARE)));
    let towns = read("towns.csv", "lon,lat\n6,7\n");
    let error = join(towns, region("EPSG:25832")).unwrap_err().to_string();
    assert_says(&error, &["towns.csv", "degrees", "county.geojson", "EPSG:25832"]);
    let next_zone = read("wells.geojson", declared("EPSG:25833", SMALL_SQUARE));
    let error = join(next_zone, region("EPSG:25832")).unwrap_err().to_string();
    assert_says(&error, &["wells.geojson", "EPSG:25833", "EPSG:25832"]);
}

#[test]
fn x_and_y_follow_a_region_in_degrees() {
    let region = read("county.geojson", declared("EPSG:4326", SMALL_SQUARE));
    let places = join(read("towns.csv", "x,y\n6,7\n"), Some(region)).unwrap();
    assert_eq!(places.space(), Space::Sphere);
}

#[test]
fn what_may_be_degrees_is_not_taken_for_metres_in_silence() {
    let places = join(read("a.csv", "x,y\n8.54,47.37\n8.61,47.41\n"), None).unwrap();
    assert_says(&places.warnings()[0], &["--sphere"]);
    assert!(places.check_radius(Some(1000.0)).is_err());
    assert!(places.check_radius(Some(0.05)).is_ok());
}

#[test]
fn null_and_empty_geometries_are_left_out_by_name() {
    let feature = |name: &str, geometry: &str| {
        format!(
            r#"{{"type": "Feature", "properties": {{"name": "{name}"}}, "geometry": {geometry}}}"#
        )
    };
    let features = [
        feature("Atlantis", "null"),
        feature("Mu", r#"{"type": "Polygon", "coordinates": []}"#),
        feature("Bern", r#"{"type": "Point", "coordinates": [7.5, 47]}"#),
    ];
    let text = format!(r#"{{"type": "FeatureCollection", "features": [{}]}}"#, features.join(","));
    let places = read("a.geojson", text);
    assert_says(&places.warnings()[0], &["2 features", "Atlantis"]);
    assert_eq!(places.name(0), "Bern");
    assert_points(places, &[[7.5, 47.0]]);
}
