//! `pcmp site` with rules, candidates and scales, and with places chosen together.

use crate::{Outcome, pcmp};
use pcmp_testkit::assert_close;

/// Runs `pcmp site` on a town at the origin. Each `@name` in the flags is one of the `files`.
fn site(flags: &str, files: &[(&str, &str)]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    pcmp(
        &format!("site {}", flags.replace('@', &format!("{}/", folder.path().display()))),
        "x,y\n0,0\n",
    )
}

const SQUARE: &str = "- --plane --bounds 0,0,10,10";

#[test]
fn rules_combine_and_may_leave_no_place() {
    let files = [("rail.wkt", "LINESTRING (0 2, 10 2)"), ("homes.csv", "x,y\n10,3\n")];
    let flags = |setback: u32| {
        format!("{SQUARE} --within @rail.wkt 1 --keep-away @homes.csv {setback} --json")
    };
    assert_close(site(&flags(2), &files).number("radius"), 10.0_f64.hypot(1.0), 1e-9);
    let none = site(&flags(11), &files);
    assert_eq!((none.code, none.json()["status"].as_str()), (Some(1), Some("infeasible")));
}

#[test]
fn candidates_keep_their_names_and_need_not_lie_among_the_points() {
    let files = [("plots.csv", "name,x,y\nmill,3,4\n=farm,6,8\nquarry,-5,0\n")];
    let result = site("- --plane --candidates @plots.csv --json", &files).json();
    assert_eq!((&result["candidate"]["name"], &result["radius"]), (&"=farm".into(), &10.0.into()));
    let table = site("- --plane --candidates @plots.csv --count 3 --together --csv", &files).stdout;
    assert!(table.lines().count() == 4 && table.contains(",'=farm\n"), "{table}");
    let four = site("- --plane --candidates @plots.csv --count 4 --together", &files);
    assert!(
        four.code == Some(1) && four.stdout.contains("only 3 of the candidates"),
        "{}",
        four.stdout
    );
}

#[test]
fn factors_in_very_different_ranges_need_a_scale() {
    let files = [
        ("runs.csv", "heat,speed\n20,1000\n80,90000\n"),
        ("next.csv", "speed,heat\n90000,20\n2000,70\n"),
    ];
    let flags = "@runs.csv --columns heat,speed --candidates @next.csv --json";
    let asked = site(flags, &files);
    assert!(asked.code == Some(2) && asked.stderr.contains("--scale range"), "{}", asked.stderr);
    let x = |scale: &str| site(&format!("{flags} --scale {scale}"), &files).json()["x"].to_string();
    assert_eq!([x("range"), x("none")], ["[20.0,90000.0]", "[70.0,2000.0]"]);
    // A map's coordinates have one unit, however thin it is.
    assert_eq!(site("- --plane --bounds 0,0,1000,1", &[]).code, Some(0));
}

#[test]
fn only_places_chosen_together_are_called_optimal_as_a_whole() {
    let greedy = site(&format!("{SQUARE} --count 4"), &[]).stdout;
    assert!(
        greedy
            .lines()
            .filter(|line| line.starts_with("status"))
            .all(|line| line.contains("given the places before it"))
    );
    assert!(greedy.contains("need not be the best"), "{greedy}");
    let result = site(&format!("{SQUARE} --count 5 --together --json"), &[]).json();
    assert_eq!(
        (&result["status"], &result["greedy"], &result["together"]),
        (&"optimal".into(), &false.into(), &true.into())
    );
    assert_close(result["radius"].as_f64().unwrap(), 1300.0_f64.sqrt() / 6.0, 1e-6);
}

#[test]
fn malformed_rules_are_refused_and_their_files_are_never_overwritten() {
    let files =
        [("rail.wkt", "LINESTRING (0 2, 10 2)"), ("park.svg", "POLYGON ((0 0, 1 0, 0 1, 0 0))")];
    for (flags, cause) in [
        ("--exclude @rail.wkt", "use --keep-away"),
        ("--within @rail.wkt 2km", "is no number"),
        ("--keep-away @rail.wkt -1", "must be from 0"),
        ("--count 2 --spacing 0", "must be positive"),
        ("--candidates @rail.wkt", "must be a point"),
        ("--count 5001 --together", "1 to 5000"),
        ("--exclude @park.svg --plot @park.svg", "park.svg"),
    ] {
        let outcome = site(&format!("{SQUARE} {flags}"), &files);
        assert!(
            outcome.code == Some(2) && outcome.stderr.contains(cause),
            "{flags}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn pictures_say_what_they_show() {
    let files = [
        ("park.wkt", "POLYGON ((6 4, 11 4, 11 11, 6 11, 6 4))"),
        ("ball.csv", "x,y,z\n0.5,0.5,0.5\n"),
    ];
    assert!(
        site(&format!("{SQUARE} --exclude @park.wkt --plot -"), &files)
            .stdout
            .contains("barred by rules")
    );
    assert!(
        site("--bounds 0,0,0,1,1,1 --count 4 --together --plot -", &[])
            .stdout
            .contains("a projection")
    );
    // The worst point is a corner, and the ball does not reach the face that it lies in.
    let slice =
        pcmp("cover --plane --bounds 0,0,0,1,1,1 --radius 0.45 --plot -", files[1].1).stdout;
    assert!(
        slice.contains("uncovered: a slice") && slice.matches("#dbe8f3").count() == 1,
        "{slice}"
    );
}
