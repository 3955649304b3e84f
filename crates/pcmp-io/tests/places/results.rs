//! The status of several places together.

use crate::read;
use pcmp_io::results::SiteResult;
use pcmp_model::{Control, Status};
use pcmp_site::{Problem, Region, Settings, Solution, Space};
use serde_json::Value;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

#[test]
fn a_stop_shows_at_the_top_although_the_first_place_is_proved() {
    // A grid has so many best places that no proof ends before the first look at the limits.
    let rows: Vec<String> = (0..400).map(|k| format!("{},{}", k / 20, k % 20)).collect();
    let mut places = read("wells.csv", format!("x,y\n{}", rows.join("\n")));
    let problem = Problem::new(Space::Flat, places.take_obstacles(), Region::Hull).unwrap();
    let solve = |is_cancelled: bool| {
        let flag = AtomicBool::new(is_cancelled);
        pcmp_site::solve(&problem, &Settings::default(), &Control::new().cancel_on(&flag)).unwrap()
    };
    let sites: [Solution; 2] = [false, true].map(solve);
    assert_eq!(sites[0].status(), Status::Optimal);

    let (places, sites, elapsed) = (&places, &sites[..], Duration::ZERO);
    let result = SiteResult {
        whole: None,
        is_scaled: false,
        places,
        sites,
        count: 3,
        is_each: false,
        warnings: &[],
        elapsed,
    };
    let keys: Value = serde_json::from_str(&result.to_json()).unwrap();
    assert_eq!((result.status(), &keys["status"]), (Status::Limit, &"limit".into()));
    assert_eq!(keys["stop"], sites[1].stop().unwrap().name());
    assert!(keys["message"].as_str().unwrap().contains("of 3 places found"), "{keys}");
    assert!(result.to_string().starts_with("status     limit"));
}
