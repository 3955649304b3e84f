//! Markets: linear dispatch, shadow prices by name, sweeps and bidding.

use crate::pcmp;
use pcmp_testkit::assert_close;
use pcmp_testkit::dispatch::Dispatch;
use serde_json::Value;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// The least of the Lagrangian over the bounds is the dual value, which proves both the point and the prices.
#[test]
fn a_linear_dispatch_is_solved_by_the_interior_method_with_no_duality_gap() {
    for (seed, unit) in [(0, 1.0), (1, 1.0), (2, 1e-6), (3, 1e6)] {
        let mut model = Dispatch::generate(8, 24, seed);
        model.columns.iter_mut().for_each(|column| column.cost *= unit);
        let result = pcmp("solve --json", &model.to_vi()).json();
        assert!(
            result["status"] == "solved" && result["method"] == "interior",
            "{}",
            result["message"]
        );
        assert!(result["evaluations"].as_u64().unwrap() < 100);

        let x = numbers(&result["x"]);
        let mut reduced: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        let mut dual = 0.0;
        for row in &model.rows {
            let price = result["prices"][&row.name].as_f64().unwrap();
            let value: f64 = row.terms.iter().map(|&(j, a)| a * x[j]).sum();
            assert!(row.limits.0 - 1e-8 <= value && value <= row.limits.1 + 1e-8);
            let (y, limit) = if row.limits.1 > 0.0 && value > 0.0 {
                (-price, row.limits.1)
            } else {
                (price, row.limits.0)
            };
            dual += y * limit;
            row.terms.iter().for_each(|&(j, a)| reduced[j] -= y * a);
        }
        for (column, cost) in
            model.columns.iter().zip(reduced).filter(|own| own.1.abs() > 1e-6 * unit)
        {
            dual += cost * if cost > 0.0 { column.bounds.0 } else { column.bounds.1 };
        }
        assert_close(dual / unit, model.cost(&x) / unit, 1e-9);
    }
}

/// Each file has a definition `limit` on the right side of its constraint `it`, and a value whose slope by that is the price.
#[test]
fn a_price_is_the_slope_of_the_optimum_in_every_kind_of_problem() {
    let follower = "[equilibrium]\nvariables = ['y']\nlower = [0]\n";
    for (sign, body) in [
        (1.0, "problem = 'pcmp'\nvariables = ['x', 'y']\nlower = [0, 0]\npieces = [{ center = [-1, 0] }, '(y + 1)^2 + x']\nconstraints = { it = 'x + 2*y <= limit' }".to_owned()),
        (1.0, "problem = 'pcmp'\nvariables = ['x', 'y']\nlower = [0, 0]\nminimize = 'sqrt(x + 1) + 2*y'\nconstraints = ['x <= 9', { name = 'it', comparison = 'x + y == limit' }]".to_owned()),
        (-1.0, "problem = 'pcmp'\nvariables = ['x']\nupper = [9]\nmaximize = '(x - 10)^2'\nconstraints = { it = 'x >= limit' }".to_owned()),
        (1.0, format!("problem = 'mpec'\nvariables = ['x']\nlower = [0]\nmaximize = 'x*y'\nconstraints = {{ it = 'x <= limit' }}\n{follower}maximize = '(10 - x)*y - y^2'")),
        (1.0, format!("problem = 'mpec'\nvariables = ['x']\nlower = [2]\nupper = [2]\nminimize = 'x*y^2'\n{follower}minimize = 'x*y^2'\nconstraints = {{ it = 'y == limit' }}")),
    ] {
        let solve = |limit: f64| pcmp(&format!("solve --json --set limit={limit}"), &format!("definitions = {{ limit = 0 }}\n{body}"));
        let slope = (solve(3.01).number("objective") - solve(2.99).number("objective")) / 0.02;
        let result = solve(3.0).json();
        assert_close(result["prices"]["it"].as_f64().unwrap_or(f64::NAN), sign * slope, 1e-3);
    }
}

#[test]
fn prices_are_printed_and_written_as_text_under_their_names() {
    let summary = pcmp("solve market.toml --set demand=50", "").stdout;
    assert!(summary.contains("prices\n  north = 10\n  south = 30\n  line  = 20"), "{summary}");
    let twice = "problem = 'vi'\nvariables = ['x', 'y']\noperator = ['2', '3']\n\
        constraints = [{ name = '=a', a = [1, 0], lower = 1 }, { name = '=a', comparison = 'y == 1' }]";
    assert_eq!(pcmp("solve --prices -", twice).stdout, "constraint,price\n'=a,2.0\n'=a (2),3.0\n");
    let lp = "Minimize\n 2 x + 3 y\nSubject To\n need: x + y >= 4\nBounds\n x <= 9\n y <= 9\nEnd\n";
    assert_close(
        pcmp("solve --prices -", lp)
            .stdout
            .trim()
            .strip_prefix("constraint,price\nneed,")
            .unwrap()
            .parse()
            .unwrap(),
        2.0,
        1e-12,
    );
    for (flags, cause) in [
        ("traffic.toml --prices -", "none has a name"),
        ("market.toml --set demnad=1", "did you mean `demand`"),
        ("market.toml --set demand=1,5", "decimals need a point"),
        ("market.toml --prices market.toml", "CSV"),
    ] {
        let outcome = pcmp(&format!("solve {flags}"), "");
        assert!(outcome.code == Some(2) && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

/// With one plant, its best offer is just at a price at which the dispatch changes, so a scan of offers comes close from below.
#[test]
fn the_best_offer_is_proved_and_no_other_earns_more() {
    for seed in [0, 2, 4] {
        let model = Dispatch::generate(5, 1, seed);
        let best = pcmp("solve --json", &model.to_bidding(&[1]));
        assert_eq!(best.json()["status"], "optimal");
        let plant = model.columns.iter().position(|column| column.name == "g_1_0").unwrap();
        let profit = |offer: f64| {
            let mut offered = model.clone();
            offered.columns[plant].cost = offer;
            let result = pcmp("solve --json", &offered.to_vi()).json();
            (result["prices"]["price_1_0"].as_f64().unwrap() - model.columns[plant].cost)
                * numbers(&result["x"])[plant]
        };
        let offers =
            (0..12).map(|k| 5.01 * 1.75_f64.powi(k)).chain([numbers(&best.json()["x"])[0] - 1e-3]);
        assert_close(offers.map(profit).fold(0.0, f64::max), best.number("objective"), 1e-4);
    }
}

#[test]
fn hundreds_of_followers_of_one_price_take_few_nodes() {
    let values: Vec<f64> = (0..150).map(|j| 5.0 + f64::from(j % 13) / 1.7).collect();
    let follower = |(j, value)| {
        format!(
            "[[equilibrium]]\nvariables = ['y{j}']\nlower = [0]\nmaximize = '({value} - x)*y{j} - y{j}^2'\n"
        )
    };
    let total: Vec<String> = (0..values.len()).map(|j| format!("y{j}")).collect();
    let followers: String = values.iter().enumerate().map(follower).collect();
    let leader = format!(
        "problem = 'mpec'\nvariables = ['x']\nlower = [0]\nupper = [20]\nmaximize = 'x*({})'",
        total.join(" + ")
    );
    let outcome = pcmp("solve --json", &format!("{leader}\n{followers}"));
    let revenue = |x: f64| values.iter().map(|value| 0.5 * x * (value - x).max(0.0)).sum::<f64>();
    assert_close(
        outcome.number("objective"),
        (0..20_000).map(|k| revenue(f64::from(k) / 1e3)).fold(0.0, f64::max),
        1e-6,
    );
    assert!(outcome.json()["status"] == "optimal" && outcome.number("nodes") < 100.0);
}

#[test]
fn a_total_that_all_firms_share_is_solved_for_and_not_listed() {
    let n = 1000;
    let names: Vec<String> = (0..n).map(|j| format!("q{j}")).collect();
    let operator: Vec<String> = names.iter().map(|name| format!("{name} + total - 2002")).collect();
    let problem = serde_json::json!({ "problem": "vi", "variables": names, "operator": operator, "definitions": { "total": names.join(" + ") } });
    let result = pcmp("solve --json", &problem.to_string()).json();
    assert_eq!(
        (numbers(&result["x"]).len(), numbers(&result["multipliers"]["bounds"]).len()),
        (n, n)
    );
    numbers(&result["x"]).into_iter().for_each(|q| assert_close(q, 2.0, 1e-10));
}
