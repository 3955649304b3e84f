//! Games: players without a leader.

use crate::{Outcome, pcmp};
use pcmp_testkit::{Random, assert_close};
use serde_json::{Value, json};

fn game(flags: &str, body: &str) -> Outcome {
    pcmp(&format!("{flags} --json"), &format!("problem = 'game'\n{body}"))
}

fn player(name: &str, keys: &str) -> String {
    format!("[[equilibrium]]\nvariables = ['{name}']\n{keys}\n")
}

#[track_caller]
fn assert_near(found: &Value, expected: &[f64]) {
    assert_eq!(found.as_array().map(Vec::len), Some(expected.len()), "{found}");
    (0..expected.len()).for_each(|k| assert_close(found[k].as_f64().unwrap(), expected[k], 1e-9));
}

#[test]
fn seeded_cournot_games_meet_their_closed_form_in_any_units() {
    let mut random = Random::new(1);
    for n in 1..7 {
        let unit = 1e3_f64.powi(n % 3 - 1);
        let costs: Vec<f64> = (0..n).map(|_| random.between(1.0, 2.0)).collect();
        let total: Vec<String> = (0..n).map(|k| format!("q{k}")).collect();
        let firm = |(k, cost)| {
            player(&format!("q{k}"), &format!("maximize = '(price - {cost})*q{k}'\nlower = [0]"))
        };
        let firms: String = costs.iter().enumerate().map(firm).collect();
        let result = game(
            "solve",
            &format!("definitions = {{ price = '20 - ({})/{unit}' }}\n{firms}", total.join(" + ")),
        )
        .json();
        let price = (20.0 + costs.iter().sum::<f64>()) / f64::from(n + 1);
        assert_eq!((&result["status"], &result["evidence"]), (&json!("solved"), &json!("proved")));
        assert_near(
            &result["x"],
            &costs.iter().map(|cost| unit * (price - cost)).collect::<Vec<_>>(),
        );
        assert_near(
            &result["payoffs"],
            &costs.iter().map(|cost| unit * (price - cost).powi(2)).collect::<Vec<_>>(),
        );
    }
}

#[test]
fn logit_profits_are_confirmed_although_they_are_not_concave() {
    let firm = |p: &str| {
        player(
            p,
            &format!(
                "maximize = '({p} - 1)*exp(2 - {p})/(1 + exp(2 - a) + exp(2 - b))'\nlower = [1]\nupper = [10]"
            ),
        )
    };
    let result = game("solve", &(firm("a") + &firm("b"))).json();
    assert_eq!(result["status"], "solved");
    let price = result["x"][0].as_f64().unwrap();
    let share = (2.0 - price).exp() / (1.0 + 2.0 * (2.0 - price).exp());
    assert_close((price - 1.0) * (1.0 - share), 1.0, 1e-9);
}

#[test]
fn a_stationary_point_that_a_player_would_leave_is_no_equilibrium() {
    // `a` is stationary at -1, 0 and 2, and best at 2.
    let body = player("a", "maximize = 'a^2'\nlower = [-1]\nupper = [2]")
        + &player("b", "minimize = '(b - a)^2'");
    let (one, all) = (game("solve", &body).json(), game("solve --all", &body).json());
    assert_eq!((&one["status"], &all["complete"]), (&json!("solved"), &json!(true)));
    assert_eq!(all["solutions"].as_array().unwrap().len(), 1);
    for x in [&one["x"], &all["x"], &all["solutions"][0]] {
        assert_near(x, &[2.0, 2.0]);
    }
    assert_near(&all["all_payoffs"][0], &[4.0, 0.0]);

    // One flees and the other follows, so there is no equilibrium.
    let chase = player("a", "maximize = '(a - b)^2'\nlower = [0]\nupper = [1]")
        + &player("b", "minimize = '(b - a)^2'");
    let result = game("solve", &chase).json();
    assert!(
        result["status"] == "failed"
            && result["message"].as_str().unwrap().contains("`player 1` prefers"),
        "{result}"
    );
}

#[test]
fn a_constraint_on_the_others_holds_back_its_owner_alone() {
    let own = player("a", "minimize = '(a - 3)^2'\nconstraints = { room = 'a + b <= 4' }")
        + &player("b", "operator = ['2*(b - 3)']");
    let result = game("solve", &own).json();
    assert_near(&result["x"], &[1.0, 3.0]);
    assert_near(&json!([result["prices"]["room"], result["payoffs"][0]]), &[4.0, 4.0]);
    assert!(result["payoffs"][1].is_null());
    let check = |point: &str| game(&format!("check --point {point}"), &own).json();
    assert!(check("1,3")["residual"].as_f64().unwrap() < 1e-12 && check("1,3")["feasible"] == true);
    assert!(check("0,3")["residual"].as_f64().unwrap() > 0.5 && check("2,3")["feasible"] == false);

    let shared = own.replace("constraints = { room = 'a + b <= 4' }", "");
    let result =
        game("solve", &format!("constraints = {{ room = 'a + b <= 4' }}\n{shared}")).json();
    assert_near(&result["x"], &[2.0, 2.0]);
    assert_close(result["prices"]["room"].as_f64().unwrap(), 2.0, 1e-12);
}

#[test]
fn the_tutorials_game_is_drawn_and_its_indexed_twin_is_sent_elsewhere() {
    let outcome = pcmp("solve duopoly.toml --plot -", "");
    assert!(
        outcome.stdout.contains("<svg") && outcome.stderr.contains("payoffs\n  north = 9"),
        "{}",
        outcome.stderr
    );
    for objective in ["q[1]", "sum(q)"] {
        let refusal = game("solve", &player("q", &format!("minimize = '{objective}'"))).stderr;
        assert!(refusal.contains("Pyomo, JuMP or Python"), "{refusal}");
    }
}
