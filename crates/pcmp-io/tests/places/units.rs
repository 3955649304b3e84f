//! Units and directions in headers.

use crate::{assert_asks, assert_points, assert_says, map};
use pcmp_site::Space;

fn radius(table: &str) -> Result<f64, String> {
    let mut places = map(table, |own| own.has_radii = true).map_err(|error| error.to_string())?;
    Ok(places.take_obstacles()[0].weight().sqrt())
}

#[test]
fn radii_come_to_the_unit_of_the_map() {
    let feature = |crs: &str, key: &str| {
        format!(
            r#"{{"type": "Feature", "crs": "{crs}", "properties": {{"{key}": 2}},
            "geometry": {{"type": "Point", "coordinates": [3000000, 1000000]}}}}"#
        )
    };
    for (table, expected) in [
        ("lon,lat,radius (ft)\n8,47,10000", 3048.0),
        ("lon,lat,Radius [km]\n8,47,2", 2000.0),
        ("lon,lat,radius_mi\n8,47,1", 1609.344),
        ("lon,lat,radius in nmi\n8,47,1", 1852.0),
        ("lon,lat,radiusKm\n8,47,2", 2000.0),
        ("lon,lat,radius\ndeg,deg,km\n8,47,2", 2000.0),
        ("x (km),y (km),r (m)\n8,47,500", 0.5),
        ("x_ft,y_ft,radius_yd\n8,47,2", 6.0),
        ("x (px),y (px),radius (px)\n800,470,2", 2.0),
        ("easting,northing,radius (m)\n800,470,2", 2.0),
        (&feature("EPSG:2232", "radius_m"), 2.0 * 3937.0 / 1200.0),
    ] {
        let found = radius(table).unwrap();
        assert!((found / expected - 1.0).abs() < 1e-12, "{table}: {found}");
    }
}

#[test]
fn a_unit_that_cannot_be_converted_is_asked_about() {
    for table in [
        "lon,lat,radius (furlongs)\n8,47,2",
        "lon,lat,radius (100 m)\n8,47,2",
        "lon,lat,radius (deg)\n8,47,2",
        "x,y,radius (km)\n800,470,2",
        "x (m),y (chains),radius\n800,470,2",
        "lon (1e-3 deg),lat (1e-3 deg),radius\n8,47,2",
        "lon_west,lat,radius\n8,47,2",
        "lon (°W),lat,radius\n-8,47,2",
    ] {
        assert_says(&radius(table).unwrap_err(), &["--ignore-units"]);
        let mut places =
            map(table, |own| (own.has_radii, own.ignores_units) = (true, true)).unwrap();
        assert_eq!(places.take_obstacles()[0].weight(), 4.0);
    }
}

#[test]
fn directions_and_angles_become_degrees_east_and_north() {
    for table in [
        "Latitude (°S),Longitude (°W)\n30,90",
        "Latitude °S,Longitude °W\n30,90",
        "lat,lon\ndegrees_south,degrees_west\n30,90",
        "lat (S),lon (W)\n30°S,90°0'",
        "lat (rad),lon (rad)\n-0.5235987755982988,-1.5707963267948966",
        "Latitude (WGS 84),Longitude (decimal degrees)\n-30,-90",
        "lat_s,lon_s\n-30,-90",
        "x (deg),y (deg)\n-90,-30",
    ] {
        let places = map(table, |_| ()).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(places.space(), Space::Sphere);
        assert_points(places, &[[-90.0, -30.0]]);
    }
}

#[test]
fn plane_coordinates_come_to_one_unit() {
    let places = map("x (m),y (km)\n8,4", |_| ()).unwrap();
    assert_eq!(
        (places.space(), places.coordinates()),
        (Space::Flat, &["x (m)".into(), "y (m)".into()][..])
    );
    assert_points(places, &[[8.0, 4000.0]]);
    assert_points(map("x1 (°C),x2 (bar)\n80,4", |_| ()).unwrap(), &[[80.0, 4.0]]);
    assert_asks("x,y,z (ft)\n800,400,3", "--ignore-units");
}
