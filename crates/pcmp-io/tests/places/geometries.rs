//! Geometries in WKT, WKB and GeoJSON, as GIS programs and databases write them.

use crate::{assert_points, assert_says, read, refusal};
use pcmp_io::{Source, read_region};
use pcmp_site::Space;
use pcmp_site::geo::{Area, CoordsIter};

/// Little-endian WKB of this type, with these counts and then these numbers.
fn binary(kind: u32, counts: &[u32], numbers: &[f64]) -> String {
    let words = [kind].into_iter().chain(counts.iter().copied()).flat_map(u32::to_le_bytes);
    format!(
        "01{}",
        hex::encode_upper(
            words.chain(numbers.iter().flat_map(|own| own.to_le_bytes())).collect::<Vec<_>>()
        )
    )
}

#[test]
fn every_notation_gives_the_same_triangle() {
    let flat = [0.0, 0.0, 400.0, 0.0, 0.0, 300.0, 0.0, 0.0];
    let raised: Vec<f64> = flat.chunks(2).flat_map(|at| [at[0], at[1], 9.0]).collect();
    let polygon = binary(3, &[1, 4], &flat);
    for cell in [
        "POLYGON ((0 0 9, 400 0 9, 0 300 9, 0 0 9))".into(),
        "POLYGONM((0 0 9, 400 0 9, 0 300 9, 0 0 9))".into(),
        "polygon zm ((0 0 9 1, 400 0 9 1, 0 300 9 1, 0 0 9 1))".into(),
        "MULTISURFACE (((0 0, 400 0, 0 300, 0 0)))".into(),
        "MULTISURFACE Z (CURVEPOLYGON Z (COMPOUNDCURVE Z ((0 0 1, 400 0 1), (400 0 1, 0 300 1, 0 0 1))))".into(),
        "GEOMETRYCOLLECTION (POLYGON EMPTY, CURVEPOLYGON (LINESTRING (0 0, 400 0, 0 300, 0 0)))".into(),
        r#"{"type": "Polygon", "coordinates": [[[0, 0], [400, 0], [0, 300], [0, 0]]]}"#.into(),
        format!("\\x{}", polygon.to_lowercase()),
        binary(1003, &[1, 4], &raised),
        binary(0xa000_0003, &[25832, 1, 4], &raised),
        binary(12, &[1], &[]) + &polygon,
    ] {
        let cell: String = cell;
        for text in [format!("id,shape\n1,\"{}\"\n", cell.replace('"', "\"\"")), cell.clone()] {
            let region = read_region(&Source::from_bytes("a", text.as_bytes()).unwrap());
            assert_eq!(region.unwrap_or_else(|error| panic!("{error}")).unsigned_area(), 60_000.0);
        }
    }
}

#[test]
fn postgis_declares_its_system_within_the_geometry() {
    let point = |code: u32| binary(0x2000_0001, &[code], &[8.5, 47.25]);
    assert_eq!(read("a.csv", format!("id,geom\n1,{}\n", point(4326))).space(), Space::Sphere);
    let mixed = format!("id,geom\n1,{}\n2,{}\n", point(4326), point(25832));
    assert_says(&refusal("a.csv", mixed), &["a.csv:3", "EPSG:25832"]);
}

#[test]
fn features_may_follow_each_other() {
    let feature = |x: u8| {
        format!(
            r#"{{"type": "Feature", "geometry": {{"type": "Point", "coordinates": [{x}, 5]}}}}"#
        )
    };
    for start in ["", "\u{1e}"] {
        let text = format!("{start}{}\n{start}{}\n", feature(3), feature(4));
        assert_points(read("a.geojsonl", text), &[[3.0, 5.0], [4.0, 5.0]]);
    }
    assert_says(
        &refusal("a.geojsonl", format!("{}\n{{\"type\": 3", feature(3))),
        &["a.geojsonl:2"],
    );
}

#[test]
fn a_bbox_says_that_a_ring_crosses_the_meridian() {
    let text = r#"{"type": "Polygon", "bbox": [179, 0, -179, 1],
        "coordinates": [[[179, 0], [-179, 0], [-179, 1], [179, 1], [179, 0]]]}"#;
    let region = read_region(&Source::from_bytes("a", text.as_bytes()).unwrap()).unwrap();
    assert!(region.unsigned_area() == 2.0 && region.coords_iter().all(|at| at.x >= 179.0));
}

#[test]
fn geometries_that_are_curved_cut_short_or_too_deep_are_refused() {
    for (text, cause) in [
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))".into(), "CONVERT_TO_LINEAR"),
        (binary(8, &[3], &[0.0, 0.0, 1.0, 1.0, 2.0, 0.0]), "CONVERT_TO_LINEAR"),
        ("POLYGON ((0 0, 4 0, 4".into(), "never closed"),
        ("MULTISURFACE (((0 0, 4 0, 4 4, 0 0)) ((5 5, 6 5, 6 6, 5 5)))".into(), "comma"),
        (binary(2, &[u32::MAX], &[1.0, 2.0]), "cut short"),
        ("GEOMETRYCOLLECTION (".repeat(100_000), "nested more than 32"),
        (binary(7, &[1], &[]).repeat(100_000), "nested more than 32"),
    ] {
        assert_says(&refusal("a.wkt", text), &[cause]);
    }
}
