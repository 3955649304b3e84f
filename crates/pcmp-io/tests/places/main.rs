//! Files of places, in each format.

mod geometries;
mod packed;
mod results;
mod systems;
mod tables;
mod units;

use pcmp_io::{Error, MapInput, PlaceOptions, Places, Source};
use pcmp_site::Shape;

fn read_with(name: &str, bytes: impl AsRef<[u8]>, options: &PlaceOptions) -> Result<Places, Error> {
    Places::read(&Source::from_bytes(name, bytes.as_ref())?, options)
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Places {
    read_with(name, bytes, &PlaceOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(name: &str, bytes: impl AsRef<[u8]>) -> String {
    read_with(name, bytes, &PlaceOptions::default()).unwrap_err().to_string()
}

/// The map of one file, as the command reads it.
fn map(bytes: impl AsRef<[u8]>, choose: impl Fn(&mut PlaceOptions)) -> Result<Places, Error> {
    let mut options = PlaceOptions::default();
    choose(&mut options);
    let mut input = MapInput::default();
    input.files.push(read_with("a", bytes, &options)?);
    input.space = options.space;
    Ok(input.join()?.0)
}

#[track_caller]
fn assert_asks(bytes: impl AsRef<[u8]>, flag: &str) {
    assert_says(&map(bytes, |_| ()).unwrap_err().to_string(), &[flag]);
}

#[track_caller]
fn assert_points(mut places: Places, expected: &[[f64; 2]]) {
    let obstacles = places.take_obstacles();
    assert_eq!(obstacles.len(), expected.len());
    for (obstacle, expected) in obstacles.iter().zip(expected) {
        let Shape::Point(at) = obstacle.shape() else { panic!("{obstacle:?} is no point") };
        let error = (at[0] - expected[0]).hypot(at[1] - expected[1]);
        assert!(error < 1e-9, "{at:?} is not {expected:?}");
    }
}

#[track_caller]
fn assert_says(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "no `{word}` in: {text}");
    }
}

#[test]
fn a_name_that_no_feature_has_is_warned_of() {
    let feature = r#"{"type": "Feature", "properties": {"town": "Chur"},
        "geometry": {"type": "Point", "coordinates": [9.5, 46.8]}}"#;
    let warnings = |name: &str| {
        let mut options = PlaceOptions::default();
        options.name = Some(name.to_owned());
        read_with("towns.geojson", feature, &options).unwrap().warnings().join("; ")
    };
    assert_eq!(warnings("town"), "");
    assert_says(&warnings("city"), &["no feature has `city`"]);
}
