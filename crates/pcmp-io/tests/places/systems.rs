//! Systems of coordinates, and files that must match.

use crate::{assert_asks, assert_points, assert_says, map, read};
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
fn what_may_be_degrees_or_lengths_is_asked_about() {
    let drawing = r#"{"type": "MultiPoint", "coordinates": [[0, 0], [40, 30]]}"#;
    let disowned = r#"{"type": "Point", "crs": null, "coordinates": [8.5, 47]}"#;
    for text in ["x,y\n8.5,47", "X,Y,Z\n8.5,47,410", "8.5 47", "POINT (8.5 47)", drawing, disowned]
    {
        assert_asks(text, "--sphere");
    }
    let with_height = map("X,Y,Z\n8.5,47,410", |own| own.space = Some(Space::Sphere)).unwrap();
    assert_eq!(with_height.coordinates(), ["X", "Y"]);
    for text in
        ["x,y\n0,0\n40,30", "x,y\n8.5,470", "x (m),y (m)\n8.5,47", "x1,x2\n8.5,47", "POINT (1 0)"]
    {
        assert_eq!(map(text, |_| ()).unwrap().space(), Space::Flat, "{text}");
    }
}

/// UTM zone 32 as a `.prj` file has it, with this meridian and unit.
fn esri(meridian: f64, unit: f64) -> String {
    let prj = format!(
        r#"PROJCS["unknown",GEOGCS["GCS",DATUM["D",SPHEROID["GRS_1980",6378137.0,298.257222101]],
        PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
        PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],
        PARAMETER["Central_Meridian",{meridian}],PARAMETER["Scale_Factor",0.9996],
        PARAMETER["Latitude_Of_Origin",0.0],UNIT["unit",{unit}]]"#
    );
    prj.replace('"', "\\\"").replace('\n', "")
}

#[test]
fn systems_are_compared_by_what_they_mean() {
    let plot = r#""type": "Polygon",
        "coordinates": [[[5e5, 52e5], [6e5, 52e5], [6e5, 53e5], [5e5, 52e5]]]"#;
    let are_same = |shape: &str, one: &str, other: &str| {
        join(read("a", declared(one, shape)), Some(read("b", declared(other, shape)))).is_ok()
    };
    for other in ["EPSG:25832", "EPSG:32632", "+proj=utm +zone=32 +ellps=GRS80"] {
        assert!(are_same(plot, &esri(9.0, 1.0), other), "{other}");
    }
    for other in [&esri(15.0, 1.0), &esri(9.0, 0.3048), "EPSG:23032", "EPSG:25833", "site grid"] {
        assert!(!are_same(plot, &esri(9.0, 1.0), other), "{other}");
    }
    for (other, is_same) in
        [("EPSG:4258+5783", true), ("EPSG:4269", true), ("EPSG:4267", false), ("EPSG:4121", false)]
    {
        assert_eq!(
            are_same(SMALL_SQUARE, "urn:ogc:def:crs:OGC:1.3:CRS84", other),
            is_same,
            "{other}"
        );
    }
}

#[test]
fn a_system_that_stretches_lengths_or_is_not_understood_is_asked_about() {
    let at = |name: &str, y: f64| {
        declared(name, &format!(r#""type": "Point", "coordinates": [9e5, {y}]"#))
    };
    // Mercator stretches by 1 / cos(latitude), which is 2 at 60 degrees.
    assert_asks(at("EPSG:3395", 8.3627e6), "up to 99%");
    assert_eq!(map(at("EPSG:3395", 1e5), |_| ()).unwrap().space(), Space::Flat);
    for name in ["EPSG:6933", "site grid", "IAU_2015:30110"] {
        assert_asks(at(name, 6e6), "--plane");
        assert!(map(at(name, 6e6), |own| own.space = Some(Space::Flat)).is_ok());
    }
    assert_asks(declared("+proj=longlat +R=1737400", SMALL_SQUARE), "Earth");
    assert_asks(declared("EPSG:4807", SMALL_SQUARE), "grads");
}

#[test]
fn the_rows_of_a_table_must_share_their_system() {
    assert_asks("zone,easting,northing\n32T,720000,5300000\n33T,280000,5300000", "zone");
    assert_asks("x,y,epsg\n720000,5300000,25832\n280000,5300000,25833", "EPSG:25833");
    for table in ["zone,e,n\n32T,720000,5300000\n32U,720000,5400000", "zone,x,y\n1,500,0\n2,0,500"]
    {
        assert!(map(table, |_| ()).is_ok());
    }
    let mercator = map("x (EPSG:3857),y (EPSG:3857)\n10018754.171394622,0", |_| ()).unwrap();
    assert_points(mercator, &[[90.0, 0.0]]);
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
