//! Shapefiles, workbooks and archives.

use crate::{assert_points, assert_says, read, read_with, refusal};
use flate2::{Compression, write::GzEncoder};
use pcmp_io::{PlaceOptions, Places, Source, read_region};
use pcmp_site::Space;
use pcmp_site::geo::Area;
use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};
use shapefile::{Point, Polygon, PolygonRing};
use std::io::{Cursor, Write};
use std::path::Path;
use zip::{ZipWriter, write::SimpleFileOptions};

fn zipped(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn write_shapes(path: &Path, shapes: &[(&str, impl shapefile::record::EsriShape)]) {
    let table = TableWriterBuilder::new().add_character_field("NAME".try_into().unwrap(), 20);
    let mut writer = shapefile::Writer::from_path(path, table).unwrap();
    for (name, shape) in shapes {
        let mut record = Record::default();
        record.insert("NAME".into(), FieldValue::Character(Some((*name).into())));
        writer.write_shape_and_record(shape, &record).unwrap();
    }
}

/// The members of a shapefile with two wells.
fn wells() -> [(&'static str, Vec<u8>); 3] {
    let folder = tempfile::tempdir().unwrap();
    let wells = [("Brünnlein", Point::new(8.0, 47.0)), ("Deep", Point::new(9.0, 48.0))];
    write_shapes(&folder.path().join("wells.shp"), &wells);
    ["wells.shp", "wells.shx", "wells.dbf"]
        .map(|name| (name, std::fs::read(folder.path().join(name)).unwrap()))
}

#[test]
fn a_zipped_shapefile_has_its_names_and_its_projection() {
    let with_projection = |text: &str| {
        let members =
            [&wells()[..], &[("wells.PRJ", text.into()), ("._wells.shp", vec![0])]].concat();
        read("wells.zip", zipped(&members))
    };
    let places =
        with_projection(r#"GEOGCS["WGS 84",DATUM["D",SPHEROID["S",6378137,298.257223563]]]"#);
    assert_eq!((places.name(0).as_str(), places.space()), ("Brünnlein", Space::Sphere));
    assert_points(places, &[[8.0, 47.0], [9.0, 48.0]]);
    assert_eq!(with_projection(r#"LOCAL_CS["Site grid"]"#).space(), Space::Flat);
}

#[test]
fn a_deleted_row_takes_its_shape_along() {
    let mut members = wells();
    let table = &mut members[2].1;
    let first_row = usize::from(u16::from_le_bytes([table[8], table[9]]));
    table[first_row] = b'*';
    let places = read("wells.zip", zipped(&members));
    assert_eq!(places.name(0), "Deep");
    assert_points(places, &[[9.0, 48.0]]);
}

#[test]
fn a_shapefile_that_is_cut_short_is_refused() {
    let [(_, shapes), ..] = wells();
    for length in 4..shapes.len() {
        assert_says(&refusal("wells.shp", &shapes[..length]), &["damaged"]);
    }
}

#[test]
fn a_hole_goes_to_the_ring_around_it_wherever_it_is_listed() {
    let square = |low: f64, high: f64| {
        [(low, low), (low, high), (high, high), (high, low)].map(|(x, y)| Point::new(x, y)).to_vec()
    };
    let rings = vec![
        PolygonRing::Outer(square(0.0, 10.0)),
        PolygonRing::Outer(square(20.0, 21.0)),
        PolygonRing::Inner(square(2.0, 4.0)),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("land.shp");
    write_shapes(&path, &[("Land", Polygon::with_rings(rings))]);
    let source = Source::open(&path, None).unwrap();
    let areas: Vec<f64> = read_region(&source).unwrap().iter().map(Area::unsigned_area).collect();
    assert_eq!(areas, [96.0, 1.0]);
    assert_eq!(Places::read(&source, &PlaceOptions::default()).unwrap().name(0), "Land");
}

/// A workbook whose sheets have these names and rows.
fn workbook(sheets: &[(&str, &[&[&str]])]) -> Vec<u8> {
    let link = |k: usize, kind: &str, target: &str| {
        let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!(r#"<Relationship Id="rId{k}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let cell = |text: &&str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |row: &&[&str]| format!("<row>{}</row>", row.iter().map(cell).collect::<String>());
    let paths = ["xl/worksheets/sheet0.xml", "xl/worksheets/sheet1.xml"];
    let mut members = Vec::new();
    let mut list = String::new();
    let mut links = String::new();
    for (k, (name, rows)) in sheets.iter().enumerate() {
        list += &format!(r#"<sheet name="{name}" sheetId="{k}" r:id="rId{k}"/>"#);
        links += &link(k, "worksheet", &paths[k]["xl/".len()..]);
        let rows: String = rows.iter().map(row).collect();
        members.push((paths[k], format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")));
    }
    let root = link(0, "officeDocument", "xl/workbook.xml");
    members.extend([
        ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml", format!("<workbook><sheets>{list}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
    ]);
    zipped(&members.into_iter().map(|(name, text)| (name, text.into_bytes())).collect::<Vec<_>>())
}

#[test]
fn a_workbook_is_read_from_its_one_sheet_with_coordinates() {
    let wells: &[&[&str]] =
        &[&["Wells, 2020"], &["name", "lat", "lon"], &["Inn, old", "47.125", "8.375"]];
    let bytes = workbook(&[("Notes", &[&["Read me"]]), ("Wells", wells)]);
    let places = read("a.xlsx", &bytes);
    let twice = workbook(&[("Wells", wells), ("Schools", wells)]);
    assert_says(&refusal("a.xlsx", twice), &["`Wells`", "`Schools`", "--sheet"]);
    assert_eq!(places.name(0), "Inn, old");
    assert_points(places, &[[8.375, 47.125]]);

    let mut options = PlaceOptions::default();
    options.sheet = Some("Towns".into());
    assert_says(&read_with("a.xlsx", &bytes, &options).unwrap_err().to_string(), &["Notes, Wells"]);
}

#[test]
fn a_fault_in_a_workbook_names_the_sheet_and_the_row() {
    let bytes = workbook(&[("Wells", &[&["x", "y"], &["1", "2"], &["3", "dry"]])]);
    assert_says(&refusal("a.xlsx", bytes), &["a.xlsx[Wells]:3", "`dry`"]);
}

#[test]
fn packed_text_is_unpacked_to_a_stated_depth() {
    let table = b"x,y\n0,0\n3,4\n".to_vec();
    let archive = zipped(&[("a.csv", table.clone()), ("__MACOSX/._a.csv", vec![0])]);
    for bytes in [gzipped(&table), gzipped(&archive), archive] {
        assert_points(read("a", bytes), &[[0.0, 0.0], [3.0, 4.0]]);
    }
    let deep = (0..4).fold(table.clone(), |bytes, _| gzipped(&bytes));
    assert_says(&refusal("a.gz", deep), &["more than 3"]);
    assert_says(&refusal("a.gz", &gzipped(&table)[..20]), &["gzip"]);
}

#[test]
fn other_formats_are_refused_with_a_way_to_convert_them() {
    let kmz = zipped(&[("doc.kml", b"<kml/>".to_vec())]);
    for bytes in [
        &b"SQLite format 3\0\x10\0"[..],
        b"\xd0\xcf\x11\xe0\0",
        b"<?xml version=\"1.0\"?><gpx>",
        &kmz,
    ] {
        assert_says(&refusal("a", bytes), &["ogr2ogr"]);
    }
}
