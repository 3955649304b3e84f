//! The report's strategies, `pcmp check` and pictures.

use crate::pcmp;
use serde_json::json;

#[test]
fn strategy_flags_change_the_search_and_need_their_method() {
    let outer_lps = |flags: &str| {
        let outcome = pcmp(&format!("solve report-4-2.toml --json --method report {flags}"), "");
        assert!((outcome.number("objective") - 1.224_059_83).abs() < 1e-7, "{flags}");
        outcome.json()["subproblems"]["outer"]["lps"].as_u64().unwrap()
    };
    assert_eq!(outer_lps("--rounds 0 --inclusion-exclusion none"), 0);
    assert_ne!(
        outer_lps("--cut closest --objectives all"),
        outer_lps("--level-points random --seed 3")
    );
    assert_eq!(pcmp("solve report-4-2.toml --cut worst", "").code, Some(2));
}

#[test]
fn check_shows_the_conditions_and_the_way_to_the_optimum() {
    let outcome = pcmp("check report-4-2.toml --point 5,-3 --json", "");
    let result = outcome.json();
    assert_eq!(
        (outcome.code, &result["active_pieces"], &result["regular"]),
        (Some(0), &json!([3]), &json!(true))
    );
    assert!(result["better"]["objective"].as_f64().unwrap() > outcome.number("objective"));
    assert!((outcome.number("shortfall") - (1.224_059_83 - 29.0 / 36.0)).abs() < 1e-7);
    for point in ["-1.0833333,2.8333333", "-1.0833333 2.8333333"] {
        assert!(
            pcmp(&format!("check report-4-1.toml --point {point}"), "")
                .stdout
                .contains("none found")
        );
    }
    assert_eq!(pcmp("check report-4-1.toml --point 99,0", "").code, Some(1));
    assert!(pcmp("check report-4-1.toml --point 1", "").stderr.contains("needs 2 values"));
}

#[test]
fn pictures_are_written_whole_and_keep_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.svg");
    let draw = |arguments: &str, input: &str| {
        assert_eq!(
            pcmp(&format!("solve {arguments} --plot {}", path.display()), input).code,
            Some(0)
        );
        std::fs::read_to_string(&path).unwrap()
    };
    let plane = draw("report-4-1.toml --method report", "");
    assert!(["cuts", "intersection graph", "path", "f4"].iter().all(|label| plane.contains(label)));
    assert!(draw("concave-cost.toml", "").contains("proved bound"));
    assert!(
        draw("game.toml --all", "").contains("direction of -F")
            && draw("traffic.toml", "").contains("residual")
    );
    let line = r#"{"problem": "pcmp", "name": "<b>&\u0001", "variables": ["</text>"], "pieces": [{"center": [0]}], "lower": [0], "upper": [1]}"#;
    let svg = draw("-", line);
    assert!(
        svg.contains("&lt;b&gt;&amp;:") && svg.contains("&lt;/text&gt;") && !svg.contains("NaN")
    );
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    let refused = pcmp("solve report-4-1.toml --plot missing/out.svg", "");
    assert_eq!((refused.code, refused.stdout.as_str()), (Some(2), ""));
}
