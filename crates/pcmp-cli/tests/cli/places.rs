//! `site`, `cover`, and models from other solvers.

use crate::pcmp;

const CLEAN: &str = "name,x,y\nA,-1.5,0\nB,2.5,0\nC,-1.5,3\nD,2.5,3\n";

#[test]
fn tables_as_spreadsheets_save_them_give_the_same_site() {
    for table in [
        CLEAN,
        "\u{feff}Wells of the county\r\n\r\nName;X;Y\r\nA;−1,5;0\r\n\r\nB;2,5;0\r\nC;-1,5;3\r\nD;2,5;3\r\n",
        "y\tx\tNAME\n0\t-1.5\tA\n0\t2.5\tB\n3\t-1.5\tC\n3\t2.5\tD",
    ] {
        let outcome = pcmp("site --plane --json", table);
        assert!((outcome.number("radius") - 2.5).abs() < 1e-9, "{table}");
        assert!((outcome.json()["x"][0].as_f64().unwrap() - 0.5).abs() < 1e-9);
        let nearest = outcome.json()["nearest"].as_array().unwrap().clone();
        let mut names: Vec<_> = nearest.iter().map(|one| one["name"].as_str().unwrap()).collect();
        names.sort_unstable();
        assert_eq!(names, ["A", "B", "C", "D"]);
    }
}

#[test]
fn a_row_that_is_no_place_is_an_error_at_its_line() {
    for row in ["E,,1", "E,n/a,1", "E,1", "Total,n/a,6"] {
        let outcome = pcmp("site --plane", &format!("{CLEAN}{row}\n"));
        assert_eq!(outcome.code, Some(2));
        assert!(outcome.stderr.contains(":6"), "{}", outcome.stderr);
    }
}

#[test]
fn the_farthest_place_on_the_globe_is_the_antipode() {
    let outcome = pcmp("site --json --region globe", "lat,lon\n10,-5\n");
    let x = |k: usize| outcome.json()["x"][k].as_f64().unwrap();
    assert!((x(0) - 175.0).abs() < 0.1 && (x(1) + 10.0).abs() < 0.1, "{}", outcome.stdout);
}

#[test]
fn several_places_are_called_greedy() {
    let outcome = pcmp("site --plane --count 2 --geojson", CLEAN);
    let second = &outcome.json()["features"][1]["properties"];
    // On a long side, as far from a corner as from the first place: t^2 = (2 - t)^2 + 1.5^2.
    assert!((second["radius"].as_f64().unwrap() - 1.5625).abs() < 1e-6, "{second}");
    assert!(pcmp("site --plane --count 2", CLEAN).stdout.contains("greedy"));
}

#[test]
fn places_that_are_found_but_not_all_proved_are_feasible() {
    let result = pcmp("site --plane --count 3 --gap 0 --json", CLEAN).json();
    assert_eq!((&result["status"], &result["stop"]), (&"feasible".into(), &().into()));
    assert!(result["message"].as_str().unwrap().starts_with("3 of 3 places found"), "{result}");
}

#[test]
fn a_feature_without_a_place_is_not_hidden_by_one_without_a_proof() {
    let plots = format!("{PLOTS}line,\"POLYGON ((20 0, 21 1, 22 2, 20 0))\"\n");
    let outcome = pcmp("site --each --plane --gap 0 --json", &plots);
    assert_eq!((outcome.code, &outcome.json()["status"]), (Some(1), &"failed".into()));
    assert!(outcome.json()["message"].as_str().unwrap().starts_with("2 of 3 places found"));
}

#[test]
fn the_exit_code_tells_the_answers_of_cover_apart() {
    for (radius, code) in [(2.6, 0), (2.4, 1), (2.5, 3)] {
        assert_eq!(
            pcmp(&format!("cover --plane --radius {radius}"), CLEAN).code,
            Some(code),
            "{radius}"
        );
    }
}

#[test]
fn the_guides_examples_run() {
    let site = pcmp("site wells.csv --region county.geojson --obstacles river.geojson --json", "");
    assert_eq!(site.json()["status"], "optimal");
    assert_eq!(pcmp("cover masts.csv --region county.geojson", "").code, Some(1));
    // The best of the polygon's four vertices.
    assert!((pcmp("solve plants.lp --json", "").number("objective") - 38.5).abs() < 1e-9);
}

/// A 3-4-5 triangle, whose incircle has radius 1, and a square of side 6.
const PLOTS: &str = "name,wkt\n=1+1,\"POLYGON ((0 0, 4 0, 0 3, 0 0))\"\n\
    \"Field, upper\",\"POLYGON ((10 0, 16 0, 16 6, 10 6, 10 0))\"\n";

#[test]
fn the_largest_circle_in_a_region_needs_no_points() {
    let outcome = pcmp("site --inside --plane --json", "POLYGON ((0 0, 4 0, 0 3, 0 0))");
    assert!((outcome.number("radius") - 1.0).abs() < 1e-9);
    assert_eq!(pcmp("site --region county.geojson --plane --inside", "").code, Some(0));
    assert!(pcmp("site --region county.geojson --plane", "").stderr.contains("--inside"));
}

#[test]
fn each_feature_has_its_own_answer() {
    let places = pcmp("site --each --plane --json", PLOTS).json()["places"].clone();
    for (k, name, radius) in [(0, "=1+1", 1.0), (1, "Field, upper", 3.0)] {
        assert_eq!((&places[k]["name"], &places[k]["status"]), (&name.into(), &"optimal".into()));
        assert!((places[k]["radius"].as_f64().unwrap() - radius).abs() < 1e-9);
    }
    let features = pcmp("site --each --plane --geojson", PLOTS).json()["features"].clone();
    assert_eq!(features[1]["geometry"]["coordinates"], places[1]["x"]);
}

#[test]
fn names_stay_text_in_a_spreadsheet() {
    let table = pcmp("site --each --plane --csv", PLOTS).stdout;
    let lines: Vec<&str> = table.lines().collect();
    assert!(lines[0].starts_with("name,status,x,y,radius"), "{table}");
    assert!(lines[1].starts_with("'=1+1,optimal,"), "{table}");
    assert!(lines[2].starts_with("\"Field, upper\",optimal,"), "{table}");
}
