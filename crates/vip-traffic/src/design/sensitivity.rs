//! How the objective follows the measures while traffic stays in equilibrium.
//!
//! Let the columns of `D` be the ways to move flow between two routes in use, and `J` the costs' Jacobian.
//! Tolls `t` move the flows by `-D (D'JD)^-1 D't`. With `m` the marginal times, the total time thus moves by
//! `-w't`, where `w = D z` and `D'J'w = D'm`. That is one sparse system for all measures.

use super::{Lever, Measure, Problem};
use crate::Costs;
use crate::costs::Roads;
use crate::search::{Choices, Loads};
use ndarray::Array1;
use pcmp_model::Run;
use pcmp_model::linalg::Sparse;
use std::collections::BTreeMap;

/// Route flows are not unique, so `D'JD` is singular. This share of its diagonal makes it regular. It is
/// the root of the rounding unit, which balances its own error against the factors'.
const REGULARIZATION: f64 = 1e-8;

/// The gradient at an equilibrium, of which `choices` holds the routes in use. Where a route is about to
/// be taken up or given up, it is that of one side.
pub(super) fn gradient(
    problem: &Problem,
    amounts: &[f64],
    roads: &Roads,
    choices: &Choices,
    loads: &Loads,
    run: &Run,
) -> Option<Vec<f64>> {
    let flows = &loads.flows;
    let savings = savings_by_toll(roads, choices, loads, run)?;
    let slope = |(measure, &amount): (&Measure, &f64)| {
        let link = measure.link;
        let of_time = match measure.lever {
            Lever::Toll => -savings[link],
            Lever::Capacity if flows[link] == 0.0 => 0.0,
            // Capacity acts as less flow on the link would: at once, and by drawing traffic.
            Lever::Capacity => {
                let slopes = loads.coupling.slopes_by(link, flows);
                let drawn: f64 = slopes.map(|(other, slope)| slope * savings[other]).sum();
                let relief = roads.hours * flows[link] / roads.roads[link].capacity;
                relief * (drawn - roads.marginal_toll(link, flows))
            }
        };
        of_time + measure.investment_slope(amount)
    };
    let gradient: Vec<f64> = problem.measures().iter().zip(amounts).map(slope).collect();
    gradient.iter().all(|slope| slope.is_finite()).then_some(gradient)
}

/// `w`: for each link, the total time that a unit of toll on it saves.
fn savings_by_toll(roads: &Roads, choices: &Choices, loads: &Loads, run: &Run) -> Option<Vec<f64>> {
    let flows = &loads.flows;
    let moves = moves(choices, loads);
    let mut savings = vec![0.0; flows.len()];
    if moves.is_empty() {
        return Some(savings);
    }
    // The unknowns are `z`, and then `w` on the links that some move changes.
    let mut unknown_of: BTreeMap<usize, usize> = BTreeMap::new();
    for &(link, _) in moves.iter().flatten() {
        let next = moves.len() + unknown_of.len();
        unknown_of.entry(link).or_insert(next);
    }
    let mut matrix = Sparse::new(moves.len() + unknown_of.len());
    let mut right_side = Array1::zeros(matrix.size());
    unknown_of.values().for_each(|&unknown| matrix.add(unknown, unknown, -1.0));
    for (k, signs) in moves.iter().enumerate() {
        // Each row is divided by its diagonal in `D'JD`, so that no entry has a unit.
        let steepness = steepness(signs, loads);
        matrix.add(k, k, REGULARIZATION);
        for &(link, sign) in signs {
            matrix.add(unknown_of[&link], k, sign);
            let marginal_time = roads.time(link, flows) + roads.marginal_toll(link, flows);
            right_side[k] += sign * marginal_time / steepness;
            for other in loads.coupling.dependents.indices(link).chain([link]) {
                if let Some(&unknown) = unknown_of.get(&other) {
                    matrix.add(k, unknown, sign * roads.slope(other, link, flows) / steepness);
                }
            }
        }
    }
    let solved = matrix.into_factors(run)?.solve(right_side.view())?;
    unknown_of.into_iter().for_each(|(link, unknown)| savings[link] = solved[unknown]);
    Some(savings)
}

/// The columns of `D` as links with their signs, but for moves that change no cost.
fn moves(choices: &Choices, loads: &Loads) -> Vec<Vec<(usize, f64)>> {
    let only_in = |option: usize, other: usize, sign: f64| {
        let others = choices.links.get(other);
        let own = choices.links.get(option).iter().filter(move |link| !others.contains(link));
        own.map(move |&link| (link as usize, sign))
    };
    let pairs = choices
        .options
        .iter()
        .flat_map(|options| (options.start + 1..options.end).map(|option| (options.start, option)));
    let all =
        pairs.map(|(from, to)| only_in(from, to, -1.0).chain(only_in(to, from, 1.0)).collect());
    all.filter(|signs: &Vec<(usize, f64)>| steepness(signs, loads) > 0.0).collect()
}

fn steepness(signs: &[(usize, f64)], loads: &Loads) -> f64 {
    signs.iter().map(|&(link, _)| loads.slopes[link]).sum()
}

#[cfg(test)]
mod tests {
    use super::super::evaluate::Evaluator;
    use super::*;
    use crate::{Link, Network, RightOfWay, Rules, Trips};
    use pcmp_model::Control;

    /// Two pairs that share a junction and a road, with both levers on every link.
    fn crossing(yield_capacity: Option<f64>) -> Problem {
        let ends = [(1, 3), (2, 3), (1, 3), (3, 4), (1, 4), (2, 4), (3, 4), (4, 1)];
        let link = |(k, &(from, to)): (usize, &(u64, u64))| Link {
            right_of_way: RightOfWay::of_type((k % 2) as f64),
            ..Link::new(from, to, 4.0 + k as f64, (1 + to.abs_diff(from)) as f64)
                .with_curve(0.9, 2.0)
        };
        let rules = Rules { yield_capacity, hours: 1.5, ..Rules::default() };
        let network = Network::new(ends.iter().enumerate().map(link).collect(), &rules).unwrap();
        let base = crate::Problem::new(network, &[Trips::new(1, 4, 40.0), Trips::new(2, 4, 30.0)])
            .unwrap();
        let both =
            |link| [Lever::Toll, Lever::Capacity].map(|lever| Measure::new(link, lever, 9.0));
        let measures =
            (0..ends.len()).flat_map(both).map(|measure| measure.with_investment(0.3, 2.0));
        Problem::new(base, measures.collect()).unwrap()
    }

    #[test]
    fn the_gradient_is_that_of_differences() {
        const STEP: f64 = 1e-4;
        for problem in [crossing(None), crossing(Some(9.0))] {
            let run = Control::new().start();
            let evaluator = Evaluator { problem: &problem, gap: 1e-14, run: &run };
            let amounts: Vec<f64> =
                (0..problem.measures().len()).map(|k| 0.2 + 0.03 * k as f64).collect();
            let gradient = evaluator.at(amounts.clone(), None).unwrap().gradient.unwrap();
            for (k, slope) in gradient.into_iter().enumerate() {
                let [below, above] = [-STEP, STEP].map(|change| {
                    let mut amounts = amounts.clone();
                    amounts[k] += change;
                    evaluator.at(amounts, None).unwrap().objective.total()
                });
                pcmp_testkit::assert_close(slope, (above - below) / (2.0 * STEP), 1e-5);
            }
        }
    }
}
