//! Costs through the trait, on which sweeps alone circle.

use crate::*;
use pcmp_testkit::Random;
use std::sync::Arc;
use vip_traffic::{Costs, solve_with};

/// `base + matrix * flows`.
#[derive(Clone)]
struct Affine {
    base: Vec<f64>,
    matrix: Vec<Vec<f64>>,
}

impl Affine {
    fn all(&self, flows: &[f64]) -> Vec<f64> {
        (0..flows.len()).map(|link| self.cost(link, flows)).collect()
    }

    /// Each link feels up to `n_others`, each up to `strength` times as much as itself.
    fn random(roads: &Roads, n_others: usize, strength: f64, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let n = roads.links.len();
        let mut matrix = vec![vec![0.0; n]; n];
        for (k, (row, link)) in matrix.iter_mut().zip(&roads.links).enumerate() {
            row[k] = link.free_time / link.capacity;
            for _ in 0..n_others {
                row[random.below(n)] +=
                    random.between(0.0, strength) * link.free_time / link.capacity;
            }
        }
        Self { base: roads.links.iter().map(|link| link.free_time).collect(), matrix }
    }
}

impl Costs for Affine {
    fn cost(&self, link: usize, flows: &[f64]) -> f64 {
        self.base[link] + self.matrix[link].iter().zip(flows).map(|(a, b)| a * b).sum::<f64>()
    }

    fn slope(&self, link: usize, by: usize, _: &[f64]) -> f64 {
        self.matrix[link][by]
    }

    fn influences(&self, link: usize) -> Vec<usize> {
        (0..self.matrix[link].len()).filter(|&by| self.matrix[link][by] != 0.0).collect()
    }
}

fn with(problem: &Problem, costs: impl Costs + 'static) -> Solution {
    solve_with(problem, Arc::new(costs), &settings(GAP), &Control::new()).unwrap()
}

fn two_roads() -> Problem {
    linear(&[(1, 2, 1.0, 1.0), (1, 2, 1.0, 1.0)], &[Trips::new(1, 2, 10.0)])
}

#[test]
fn an_equilibrium_that_repels_the_sweeps_is_found() {
    // Matching pennies: the first pair seeks the side that the second takes, and the second flees it.
    let links = [(1, 2, 1.0, 1.0), (1, 2, 1.0, 1.0), (3, 4, 1.0, 1.0), (3, 4, 1.0, 1.0)];
    let problem = linear(&links, &[Trips::new(1, 2, 10.0), Trips::new(3, 4, 10.0)]);
    let matrix = vec![
        vec![1.0, 0.0, 0.0, 9.0],
        vec![0.0, 1.0, 9.0, 0.0],
        vec![9.0, 0.0, 1.0, 0.0],
        vec![0.0, 9.0, 0.0, 1.0],
    ];
    let solution = with(&problem, Affine { base: vec![17.0, 1.0, 1.0, 21.0], matrix });
    assert_all_close(solved(&solution).flows(), &[6.0, 4.0, 6.0, 4.0], 1e-10);
    assert_eq!(solution.objective(), None);
}

#[test]
fn monotone_asymmetric_costs_agree_with_the_general_solver() {
    for seed in 0..40 {
        let roads = Roads::small(seed, false);
        let mut costs = Affine::random(&roads, 0, 0.0, seed);
        // A skew part of any size keeps the solution unique. The base keeps the costs positive.
        let mut random = Random::new(seed);
        for k in 1..roads.links.len() {
            let (other, skew) = (random.below(k), random.between(0.0, 10.0));
            costs.matrix[k][other] += skew;
            costs.matrix[other][k] -= skew;
            costs.base[other] += 45.0 * skew;
        }
        let solution = with(&problem_of(&roads), costs.clone());
        let general = general_solution(&roads, &roads.on_all_routes(move |flows| costs.all(flows)));
        assert_all_close(solved(&solution).flows(), &general, 1e-6);
    }
}

#[test]
fn nonmonotone_costs_reach_an_equilibrium() {
    let small = (0..300).map(|seed| (seed, Roads::small(seed, false), 10.0));
    let cities = (0..6).map(|seed| (seed, Roads::city(4, 6, seed), 3.0));
    for (seed, roads, strength) in small.chain(cities) {
        let costs = Affine::random(&roads, 3, strength, seed);
        let solution = with(&problem_of(&roads), costs.clone());
        let flows = solved(&solution).flows();
        assert!(roads.gap(flows, &costs.all(flows)) <= 2.0 * GAP, "{seed}");
    }
}

/// A cost by its link and flow, whose slope is given as 1 whatever it is.
struct Own(fn(usize, f64) -> f64);

impl Costs for Own {
    fn cost(&self, link: usize, flows: &[f64]) -> f64 {
        self.0(link, flows[link])
    }

    fn slope(&self, _: usize, _: usize, _: &[f64]) -> f64 {
        1.0
    }
}

#[test]
fn a_wrong_slope_only_costs_time() {
    let solution = with(&two_roads(), Own(|link, flow| [40.0, 10.0][link] * flow));
    assert_all_close(solved(&solution).flows(), &[2.0, 8.0], 1e-10);
}

#[test]
fn costs_without_an_equilibrium_fail_with_their_best_flows() {
    let jumping = Own(|link, flow| if link == 1 { 2.0 } else { 1.0 + 2.0 * f64::from(flow > 4.0) });
    let solution = with(&two_roads(), jumping);
    assert_eq!(solution.status(), Status::Failed);
    assert!(solution.message().unwrap().contains("stalls"));
    let least = solution.history().iter().copied().fold(1.0, f64::min);
    assert_all_close(&[solution.traffic().unwrap().gap().unwrap()], &[least], 1e-12);
}

#[test]
fn negative_and_undefined_costs_are_never_solved() {
    let all: [fn(usize, f64) -> f64; 4] = [
        |_, _| -1.0,
        |_, flow| 1.0 - flow,
        |_, flow| (1.0 - flow).sqrt(),
        |_, flow| (1e3 * flow).exp(),
    ];
    for cost in all {
        let solution = with(&two_roads(), Own(cost));
        assert_eq!(solution.status(), Status::Failed);
        assert!(solution.message().unwrap().contains("from 1 to 2"), "{:?}", solution.message());
    }
}

#[test]
fn an_influence_that_is_no_link_is_refused() {
    let costs = Affine { base: vec![1.0; 2], matrix: vec![vec![1.0; 3]; 2] };
    let refused = solve_with(&two_roads(), Arc::new(costs), &settings(GAP), &Control::new());
    assert_eq!(
        refused.unwrap_err().to_string(),
        "an influence must be the position of a link, not 2"
    );
}
