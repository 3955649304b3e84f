//! Tables as people write them.

use crate::{assert_asks, assert_points, assert_says, map, read, read_with, refusal};
use pcmp_io::{Axis, PlaceOptions, Source, TopRows, read_region};
use pcmp_site::Space;
use pcmp_site::geo::Area;
use pcmp_testkit::Random;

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
        "name,geometry,srid\nA,POINT (8.5 47.25),4326\nB,POINT Z (-70.75 -33.5 520),4326\n",
        "lat\tlon\n47.250\t8.500\n-33.500\t-70.750\n",
        "lon,lat,geometry\n8.5,47.25,POINT (8.5001 47.25)\n-70.75,-33.5,\n",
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
fn the_order_within_a_cell_is_asked_for() {
    let table = "name;location\nA;47.25, 8.5\nB;-33.5, -70.75\n";
    assert_asks(table, "--order");
    assert_points(map(table, |own| own.first_axis = Some(Axis::Latitude)).unwrap(), &TOWNS);
    assert_points(map("gps\n\"35.5, 139.5\"\n", |_| ()).unwrap(), &[[139.5, 35.5]]);
    assert_points(map("position\n\"500, 139.5\"\n", |_| ()).unwrap(), &[[500.0, 139.5]]);
}

/// The wells in many ways in which programs and spreadsheets save a table.
#[test]
fn a_table_gives_the_same_points_however_it_is_saved() {
    let mut random = Random::new(1);
    for _ in 0..500 {
        let mut pick = |count: usize| random.between(0.0, count as f64) as usize;
        let origin = [0, 500_000, -4_000_000][pick(3)] + 1000;
        let mut point = |_| [0, 1].map(|_| (origin + pick(9000) as i64) as f64 + 0.25);
        let points: Vec<[f64; 2]> = (0..4).map(&mut point).collect();
        let (delimiter, decimal, group) = [
            (",", ".", ""),
            (",", ".", ","),
            (";", ",", "."),
            (";", ".", "'"),
            ("\t", ",", " "),
            ("|", ".", ""),
            (" ", ".", ""),
        ][pick(7)];
        let number = |value: f64| {
            let text = format!("{:.2}", value.abs());
            let (whole, fraction) = text.split_once('.').unwrap();
            let groups: Vec<_> =
                whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
            let cell = format!(
                "{}{}{decimal}{fraction}",
                if value < 0.0 { "-" } else { "" },
                groups.join(group)
            );
            if cell.contains(delimiter) { format!("\"{cell}\"") } else { cell }
        };
        let row =
            |name: &str, [x, y]: [f64; 2]| [name.to_owned(), number(x), number(y)].join(delimiter);
        let header = ["name", "x", "y"].join(delimiter);
        let mut lines: Vec<String> = points.iter().map(|&at| row("well", at)).collect();
        let sums = [0, 1].map(|j| points.iter().map(|at| at[j]).sum::<f64>());
        match pick(4) {
            0 => lines.push(row("Total", sums)),
            1 => lines.push(row("Mean", sums.map(|sum| sum / 4.0))),
            2 => lines.insert(2, header.clone()),
            _ => lines.insert(1, "# checked in May".into()),
        }
        let unit = ["m", "-"][pick(2)];
        lines.splice(..0, (pick(2) == 0).then(|| ["-", unit, unit].join(delimiter)));
        lines.insert(0, header);
        lines.splice(..0, (pick(2) == 0).then(|| "Wells by x and y, 2020".into()));
        let text = lines.join(["\n", "\r\n", "\r", "\n\n"][pick(4)]);
        assert_points(
            map(&text, |_| ()).unwrap_or_else(|error| panic!("{text}\n{error}")),
            &points,
        );
    }
}

#[test]
fn a_place_called_total_stays() {
    let table = "name,x,y\nShell,500,0\nEsso,0,500\nTotal,700,100\n";
    assert_points(read("a.csv", table), &[[500.0, 0.0], [0.0, 500.0], [700.0, 100.0]]);
}

#[test]
fn rows_at_the_top_that_could_be_data_are_asked_about() {
    for (table, top) in
        [("ash,500,600\nname,x,y\noak,700,800\n", [500.0, 600.0]), ("0,1\n700,800\n", [0.0, 1.0])]
    {
        assert_asks(table, "--top-rows");
        let with = |choice| map(table, |own| own.top_rows = Some(choice)).unwrap();
        assert_points(with(TopRows::Data), &[top, [700.0, 800.0]]);
        assert_points(with(TopRows::Skip), &[[700.0, 800.0]]);
    }
    assert_asks("1 500 600\n2 700 800\n3 900 100\n", "--columns");
}

#[test]
fn a_mark_that_could_group_thousands_is_asked_about() {
    let table = "x;y\n1.200;900\n";
    assert_asks(table, "--decimal");
    assert_points(map(table, |own| own.decimal = Some(',')).unwrap(), &[[1200.0, 900.0]]);
    assert_points(map(table, |own| own.decimal = Some('.')).unwrap(), &[[1.2, 900.0]]);
    assert_points(read("a.csv", "x;y;depth\n1.200;900;3,5\n"), &[[1200.0, 900.0]]);
}

#[test]
fn all_numbered_factors_count() {
    assert_eq!(read("a.csv", "x4,y1,x1,x2\n0,7,1,2\n").coordinates(), ["x1", "x2", "x4"]);
    assert_asks("x1,y1,x2,y2\n0,0,500,500\n", "--columns");
}

#[test]
fn a_geometry_beside_other_coordinates_needs_a_choice() {
    let table = "x,y,wkt\n500,0,POINT (500 0)\n500,0,\"LINESTRING (0 0, 1000 0)\"\n";
    assert_asks(table, "--columns");
    let mut places = map(table, |own| own.columns = Some(vec!["wkt".into()])).unwrap();
    assert!(matches!(places.take_obstacles()[1].shape(), pcmp_site::Shape::Line(_)));
    let further = read_with("a.csv", table, &PlaceOptions::default().for_file(1)).unwrap_err();
    assert_says(&further.to_string(), &["keep only one"]);
}

#[test]
fn text_in_a_code_page_is_read_only_by_its_name() {
    let bytes = b"name,x,y\nBr\xfcnnlein,500,600\n";
    assert_says(&refusal("a.csv", bytes), &["a.csv:2:3", "--encoding windows-1252"]);
    let source = Source::decode("a.csv", bytes, Some("windows-1252")).unwrap();
    assert_eq!(
        pcmp_io::Places::read(&source, &PlaceOptions::default()).unwrap().name(0),
        "Brünnlein"
    );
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
    for table in [
        "x,y,name\n1,2,\"Inn\n3,4,B\n5,6,C\n",
        "x,y,name\n0,0,\"Inn\n3,4,B\n5,6,Pipe 5\"\n7,8,D\n",
        "name,x,y\n\"Inn,0,0\nPipe 5\",3,4\n",
    ] {
        assert_says(&refusal("a.csv", table), &["a.csv:2", "quote"]);
    }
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
