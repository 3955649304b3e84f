//! `pcmp assign` and `pcmp design`.

use crate::{Outcome, pcmp, spawn};
use pcmp_testkit::assert_close;
use pcmp_testkit::roads::Roads;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;

const TOWN: &str = "town/links.csv town/trips.csv";

/// The header, and the cells below it.
fn table(path: &Path) -> (String, Vec<Vec<String>>) {
    let text = fs::read_to_string(path).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    (header.into(), rows.lines().map(|row| row.split(',').map(String::from).collect()).collect())
}

fn column(path: &Path, k: usize) -> Vec<f64> {
    table(path).1.iter().map(|row| row[k].parse().unwrap()).collect()
}

/// The two files as arguments.
fn save(roads: &Roads, folder: &Path) -> String {
    let paths = ["net.tntp", "trips.tntp"].map(|name| folder.join(name));
    paths.iter().zip(roads.to_tntp()).for_each(|(path, text)| fs::write(path, text).unwrap());
    format!("{} {}", paths[0].display(), paths[1].display())
}

#[test]
fn the_written_tables_hold_an_equilibrium_with_junctions() {
    let folder = tempfile::tempdir().unwrap();
    let [flows, routes, zones] = ["f", "r", "z"].map(|name| folder.path().join(name));
    let city = Roads { yield_capacity: Some(800.0), ..Roads::city(7, 8, 2) };
    let [f, r, z] = [&flows, &routes, &zones].map(|path| path.display());
    let flags = format!(
        "--yield-capacity 800 --gap 1e-13 --json --flows {f} --routes {r} --zone-costs {z}"
    );
    let outcome = pcmp(&format!("assign {} {flags}", save(&city, folder.path())), "");
    assert_eq!((outcome.code, &outcome.json()["status"]), (Some(0), &"solved".into()));

    assert_eq!(table(&flows).0, "from,to,flow,time,cost,volume_over_capacity");
    let link_flows = column(&flows, 2);
    assert_eq!(outcome.json()["x"], serde_json::json!(link_flows));
    let times = city.times(&link_flows);
    assert!(city.gap(&link_flows, &times) < 2e-13);

    assert_eq!(table(&routes).0, "origin,destination,flow,cost,nodes,links");
    let mut loaded = vec![0.0; link_flows.len()];
    for row in table(&routes).1 {
        let links = row[5].split(' ').map(|link| link.parse::<usize>().unwrap() - 1);
        let heads = links.clone().map(|link| format!(" {}", city.links[link].ends[1]));
        assert_eq!(row[4], row[0].clone() + &heads.collect::<String>());
        links.for_each(|link| loaded[link] += row[2].parse::<f64>().unwrap());
    }
    loaded.iter().zip(&link_flows).for_each(|(&a, &b)| assert_close(a, b, 1e-12));

    let expected: Vec<f64> =
        (1..=8).flat_map(|zone| city.distances(zone, &times)[1..=8].to_vec()).collect();
    assert_eq!(column(&zones, 2).len(), expected.len());
    column(&zones, 2).iter().zip(expected).for_each(|(&a, b)| assert_close(a, b, 1e-12));
}

#[test]
fn the_guides_town_has_the_figures_that_it_prints() {
    let guide = include_str!("../../../../docs/traffic.md");
    let commands = [
        format!("assign {TOWN}"),
        format!("assign {TOWN} --system-optimum"),
        format!("design {TOWN} town/measures.csv"),
    ];
    for command in commands {
        let outcome = pcmp(&format!("{command} --json"), "");
        let total = outcome.number("total_time").floor();
        assert!(guide.contains(&format!("total time {total}")), "{command}: {total}");
    }
}

#[test]
fn the_plot_is_the_network_or_else_the_gap() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("plot.svg");
    for (command, expected) in [
        (format!("assign {TOWN}"), "log10 of the gap"),
        (format!("assign {TOWN} --nodes town/nodes.csv"), "delay over 100%"),
        (
            format!("design {TOWN} town/measures.csv --nodes town/nodes.csv"),
            "toll or added capacity",
        ),
    ] {
        assert_eq!(pcmp(&format!("{command} --plot {}", plot.display()), "").code, Some(0));
        assert!(fs::read_to_string(&plot).unwrap().contains(expected), "{command}");
    }
}

#[test]
fn bad_input_exits_with_2_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let flows = folder.path().join("flows.csv");
    let both = format!("--flows {0} --routes {0}", flows.display());
    for (command, input, cause) in [
        (
            format!("assign town/links.csv - --flows {}", flows.display()),
            "o,d,trips\n1,99,5",
            "<stdin>:2:1:",
        ),
        (format!("assign {TOWN} {both}"), "", "would overwrite"),
        (format!("assign {TOWN} --hours 0"), "", "above 0"),
        (format!("design {TOWN} - --lever toll"), "from,to\n7,10", "needs a bound"),
    ] {
        let outcome = pcmp(&command, input);
        assert!(outcome.code == Some(2) && outcome.stderr.contains(cause), "{}", outcome.stderr);
        assert!(!flows.exists());
    }
    let files = save(&Roads::small(1, false), folder.path());
    let net = folder.path().join("./net.tntp");
    let before = std::fs::read(&net).unwrap();
    assert_eq!(pcmp(&format!("assign {files} --flows {}", net.display()), "").code, Some(2));
    assert_eq!(std::fs::read(&net).unwrap(), before);
}

#[test]
#[cfg(unix)]
fn ctrl_c_writes_the_best_flows_so_far() {
    let folder = tempfile::tempdir().unwrap();
    let (city, flows) = (Roads::city(40, 150, 1), folder.path().join("flows.csv"));
    let files = save(&city, folder.path());
    let mut child =
        spawn(&format!("assign {files} --gap 0 --json -v --flows {}", flows.display()), "");
    let mut log = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("round=1")));
    std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();

    let outcome = Outcome::of(child);
    assert_eq!((outcome.code, &outcome.json()["stop"]), (Some(1), &"cancelled".into()));
    let flows = column(&flows, 2);
    assert_close(city.gap(&flows, &city.times(&flows)), outcome.number("gap"), 1e-12);
}

#[test]
fn the_guides_folder_goes_to_a_map_and_keeps_lorries_off_the_old_bridge() {
    let folder = tempfile::tempdir().unwrap();
    let map = folder.path().join("flows.geojson");
    assert!(pcmp("assign valley", "").stdout.contains("total time 83484.6501318"));
    let flags = "--classes valley/classes.csv --turns valley/turns.csv --json --flows";
    let result = pcmp(&format!("assign valley {flags} {}", map.display()), "").json();
    assert_eq!(
        (&result["status"], &result["classes"][1]["trips"]),
        (&"solved".into(), &260.0.into())
    );
    let map: serde_json::Value = serde_json::from_slice(&fs::read(map).unwrap()).unwrap();
    let links = map["features"].as_array().unwrap().iter().map(|feature| &feature["properties"]);
    let bridge = links.clone().find(|link| link["link_id"] == "old-bridge").unwrap();
    assert!(
        bridge["flow_lorry"] == 0.0
            && bridge["cost_lorry"].is_null()
            && bridge["flow"] == bridge["flow_auto"]
    );
    assert!(links.filter(|link| link["link_id"] == "towpath").all(|link| link["time"].is_null()));
}

#[test]
fn no_file_that_a_folder_or_a_class_brings_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("link.csv", "from,to,capacity,free_time\n1,2,9,1"),
        ("cars.csv", "origin,destination,trips\n1,2,5"),
        ("classes.csv", "name,trips\ncar,cars.csv"),
    ];
    let path = folder.path().display();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    for (name, text) in files {
        let outcome =
            pcmp(&format!("assign {path} --classes {path}/classes.csv --flows {path}/{name}"), "");
        assert!(outcome.stderr.contains("would overwrite"), "{}", outcome.stderr);
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}
