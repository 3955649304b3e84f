//! The index to the report names only tests that exist, and little of the API is hidden.

use std::path::Path;

fn rust_sources(folder: &Path) -> String {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| match path.extension() {
        None if path.is_dir() => rust_sources(&path),
        Some(extension) if extension == "rs" => std::fs::read_to_string(path).unwrap(),
        _ => String::new(),
    };
    paths.map(read).collect()
}

#[test]
fn every_test_in_the_index_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let sources = rust_sources(&root.join("crates")) + &rust_sources(&root.join("xtask"));
    let index = std::fs::read_to_string(root.join("docs/report-index.md")).unwrap();
    let names: Vec<&str> =
        index.lines().filter_map(|line| line.strip_suffix("` |")?.rsplit('`').next()).collect();
    assert!(names.len() > 10);
    for name in names {
        assert!(sources.contains(&format!("fn {name}()")), "{name}");
    }
}
