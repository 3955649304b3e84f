//! The rule that crates depend strictly downward.

use std::path::{Path, PathBuf};
use toml::Table;

/// Each crate, from the bottom up, with all of the workspace's crates that it may depend on.
const LAYERS: &[(&str, &str)] = &[
    ("pcmp-check", ""),
    ("pcmp-model", "pcmp-check"),
    ("pcmp-expr", "pcmp-model"),
    ("pcmp-lp", "pcmp-model"),
    ("vip-model", "pcmp-model pcmp-lp"),
    ("pcmp-testkit", "pcmp-model vip-model"),
    ("pcmp-local", "pcmp-model pcmp-lp"),
    ("pcmp-graph", "pcmp-model pcmp-lp"),
    ("pcmp-clco", "pcmp-model pcmp-lp pcmp-local pcmp-graph"),
    ("pcmp-global", "pcmp-model pcmp-lp pcmp-local pcmp-clco"),
    ("pcmp-site", "pcmp-model pcmp-lp pcmp-global"),
    ("vip-newton", "pcmp-model vip-model"),
    ("vip-bundle", "pcmp-model pcmp-lp pcmp-global vip-model vip-newton"),
    ("vip-enumerate", "pcmp-model pcmp-lp vip-model vip-newton"),
    ("vip-mpec", "pcmp-model pcmp-lp pcmp-global vip-model vip-newton vip-bundle"),
    ("vip-traffic", "pcmp-model vip-model vip-newton vip-bundle"),
    (
        "pcmp-io",
        "pcmp-model pcmp-lp vip-model pcmp-global pcmp-site vip-mpec vip-traffic pcmp-expr",
    ),
    ("pcmp-plot", "pcmp-model vip-model pcmp-site vip-traffic"),
    ("pcmp-run", ANY),
    ("pcmp-cli", "pcmp-model pcmp-clco pcmp-global pcmp-site pcmp-io pcmp-run"),
    ("pcmp-python", "pcmp-model vip-model pcmp-global pcmp-site pcmp-io pcmp-run pcmp-cli"),
];

/// Any published crate below.
const ANY: &str = "*";

/// Libraries that one crate keeps to itself.
const OWNERS: &[(&str, &str)] = &[
    ("clarabel", "pcmp-lp"),
    ("faer", "pcmp-model"),
    ("ndarray-linalg", "pcmp-model"),
    ("toml", "pcmp-io"),
    ("pyo3", "pcmp-python"),
];

fn crates() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates")
}

fn dependencies(name: &str, section: &str) -> Vec<String> {
    let manifest: Table =
        std::fs::read_to_string(crates().join(name).join("Cargo.toml")).unwrap().parse().unwrap();
    assert!(
        !manifest.contains_key("target"),
        "{name} has dependencies that this test does not see"
    );
    manifest
        .get(section)
        .map_or(Vec::new(), |table| table.as_table().unwrap().keys().cloned().collect())
}

fn height(name: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.0 == name)
}

#[test]
fn every_crate_has_a_layer() {
    for entry in std::fs::read_dir(crates()).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(height(&name).is_some(), "add {name} to LAYERS");
    }
}

#[test]
fn crates_depend_only_downward_and_only_as_listed() {
    for &(name, allowed) in LAYERS {
        for section in ["dependencies", "build-dependencies", "dev-dependencies"] {
            for dependency in
                dependencies(name, section).iter().filter(|other| height(other).is_some())
            {
                let is_test = section == "dev-dependencies";
                // Packaging drops the test kit from dev-dependencies, so any crate's tests may use it.
                let is_kit = dependency == "pcmp-testkit";
                assert!(
                    height(dependency) < height(name) || (is_test && is_kit),
                    "{name} depends upward on {dependency}"
                );
                let is_listed = is_test
                    || (allowed == ANY && !is_kit)
                    || allowed.split(' ').any(|own| own == dependency);
                assert!(is_listed, "{name} may not depend on {dependency}");
            }
        }
    }
}

#[test]
fn wrapped_libraries_are_named_by_one_crate() {
    for &(library, owner) in OWNERS {
        let uses =
            |name: &&str| dependencies(name, "dependencies").iter().any(|other| other == library);
        assert_eq!(LAYERS.iter().map(|layer| layer.0).filter(uses).collect::<Vec<_>>(), [owner]);
    }
}
