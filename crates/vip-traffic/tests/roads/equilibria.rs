//! User equilibria and system optima.

use crate::*;
use pcmp_testkit::{Random, assert_close};

/// What the oracle's plain sums may add to a gap.
const CONFIRMED: f64 = GAP + 2e-14;

#[track_caller]
fn assert_equilibrium(roads: &Roads, traffic: &Traffic) {
    assert_gap_below(CONFIRMED, roads, traffic);
}

#[track_caller]
fn assert_gap_below(limit: f64, roads: &Roads, traffic: &Traffic) {
    let times = roads.times(traffic.flows());
    assert_all_close(traffic.times(), &times, 1e-12);
    let gap = roads.gap(traffic.flows(), &times);
    assert!(gap.abs() <= limit, "{gap:e}");
}

#[test]
fn braess_paradox_has_its_known_flows_and_tolls() {
    let selfish = equilibrium(&braess());
    assert_all_close(solved(&selfish).flows(), &[4.0, 2.0, 2.0, 4.0, 2.0], 1e-9);
    assert_close(solved(&selfish).total_cost(), 6.0 * 92.0, 1e-9);
    assert_close(selfish.objective().unwrap(), 80.0 + 102.0 + 102.0 + 80.0 + 22.0, 1e-9);
    assert_all_close(
        &solved(&selfish).costs_from(1, &[1, 2, 9]),
        &[0.0, 92.0, f64::INFINITY],
        1e-9,
    );

    let best = optimum(&braess());
    assert_close(best.objective().unwrap(), 6.0 * 83.0, 1e-9);
    assert_all_close(solved(&best).tolls().unwrap(), &[30.0, 3.0, 3.0, 30.0, 0.0], 1e-9);
    assert_all_close(&solved(&best).costs_from(1, &[2]), &[116.0], 1e-9);
}

#[test]
fn small_networks_agree_with_the_general_solver_on_all_routes() {
    for (seed, has_junctions) in (0..60).flat_map(|seed| [(seed, false), (seed, true)]) {
        let roads = Roads::small(seed, has_junctions);
        let solution = equilibrium(&problem_of(&roads));
        assert_equilibrium(&roads, solved(&solution));

        let own = roads.clone();
        let general = general_solution(&roads, &roads.on_all_routes(move |flows| own.times(flows)));
        assert_all_close(solved(&solution).flows(), &general, 1e-6);
    }
}

/// The total time's gradient, by differences.
fn marginal_times(roads: &Roads, flows: &[f64]) -> Vec<f64> {
    const STEP: f64 = 1e-6;
    let total = |link: usize, change: f64| {
        let mut flows = flows.to_vec();
        flows[link] += change;
        roads.times(&flows).iter().zip(&flows).map(|(time, flow)| time * flow).sum::<f64>()
    };
    (0..flows.len()).map(|link| (total(link, STEP) - total(link, -STEP)) / (2.0 * STEP)).collect()
}

#[test]
fn marginal_tolls_make_the_system_optimum_an_equilibrium() {
    for (seed, has_junctions) in (0..60).flat_map(|seed| [(seed, false), (seed, true)]) {
        let roads = Roads::small(seed, has_junctions);
        let solution = optimum(&problem_of(&roads));
        let best = solved(&solution);
        let paid: Vec<f64> = roads
            .times(best.flows())
            .iter()
            .zip(best.tolls().unwrap())
            .map(|(a, b)| a + b)
            .collect();
        assert!(roads.gap(best.flows(), &paid) <= CONFIRMED);
        assert_all_close(&paid, &marginal_times(&roads, best.flows()), 1e-4);
        if !has_junctions {
            let selfish = equilibrium(&problem_of(&roads));
            assert!(best.total_cost() <= solved(&selfish).total_cost() * (1.0 + 1e-12));
            assert_eq!(solution.message(), None);
        }
    }
}

#[test]
fn a_system_optimum_with_junctions_says_that_it_is_not_proved() {
    let mut roads = Roads::city(7, 6, 0);
    roads.yield_capacity = Some(900.0);
    assert!(optimum(&problem_of(&roads)).message().unwrap().contains("not proved"));
}

#[test]
fn cities_take_few_rounds_and_give_the_same_bits_on_any_threads() {
    for (seed, yield_capacity) in [(1, None), (2, Some(700.0))] {
        let roads = Roads { yield_capacity, ..Roads::city(13, 40, seed) };
        let problem = problem_of(&roads);
        let [one, three] = [1, 3].map(|count| on_threads(count, || equilibrium(&problem)));
        assert_equilibrium(&roads, solved(&one));
        assert!(one.history().len() <= 25, "{:?}", one.history());
        assert_eq!(solved(&one).flows(), solved(&three).flows());
        assert!(solved(&one).routes().eq(solved(&three).routes()));
    }
}

#[test]
fn routes_add_up_to_the_trips_and_flows_and_cost_what_the_zones_do() {
    let roads = Roads::city(8, 12, 3);
    let solution = equilibrium(&problem_of(&roads));
    let traffic = solved(&solution);
    let routes: Vec<_> = traffic.routes().collect();
    let mut flows = vec![0.0; roads.links.len()];
    let by_pair = routes.chunk_by(|a, b| (a.origin, a.destination) == (b.origin, b.destination));
    assert_eq!(by_pair.clone().count(), roads.trips.len());
    assert!(routes.len() > roads.trips.len());
    for (own, &(origin, destination, count)) in by_pair.zip(&roads.trips) {
        assert_close(own.iter().map(|route| route.flow).sum(), count, 1e-13);
        let least = roads.distances(origin, traffic.costs())[destination];
        assert_all_close(
            &traffic.costs_from(origin as u64, &[destination as u64]),
            &[least],
            1e-14,
        );
        for route in own {
            let end = route.links.iter().try_fold(origin, |node, &link| {
                (roads.links[link].ends[0] == node).then_some(roads.links[link].ends[1])
            });
            assert_eq!(end, Some(destination));
            let cost: f64 = route.links.iter().map(|&link| traffic.costs()[link]).sum();
            assert!(route.flow * (cost - least) <= CONFIRMED * traffic.total_cost());
            route.links.iter().for_each(|&link| flows[link] += route.flow);
        }
    }
    assert_all_close(traffic.flows(), &flows, 1e-12);
}

#[test]
fn units_and_node_numbers_change_nothing() {
    for seed in 0..40 {
        let roads = Roads::small(seed, false);
        let mut random = Random::new(seed);
        let (vehicle, minute) = (random.unit(12.0), random.unit(12.0));
        let far = |node: usize| u64::MAX - 1_000_003 * node as u64;
        let link = |road: &Road| {
            let [from, to] = road.ends.map(far);
            Link::new(from, to, vehicle * road.capacity, minute * road.free_time)
                .with_curve(road.b, road.power)
        };
        let trips: Vec<Trips> = roads
            .trips
            .iter()
            .map(|&(a, b, count)| Trips::new(far(a), far(b), vehicle * count))
            .collect();
        let network =
            Network::new(roads.links.iter().map(link).collect(), &Rules::default()).unwrap();
        let moved = equilibrium(&Problem::new(network, &trips).unwrap());
        let flows: Vec<f64> = solved(&moved).flows().iter().map(|flow| flow / vehicle).collect();
        assert_all_close(&flows, solved(&equilibrium(&problem_of(&roads))).flows(), 1e-7);
    }
}

#[test]
fn free_constant_steep_and_repeated_links_are_ordinary() {
    for seed in 0..400 {
        let mut roads =
            if seed % 8 < 6 { Roads::small(seed, seed % 2 == 1) } else { Roads::city(5, 8, seed) };
        let mut random = Random::new(seed);
        for k in 0..roads.links.len() {
            let link = &mut roads.links[k];
            match random.below(12) {
                0 => link.free_time = 0.0,
                1 => (link.b, link.power) = (0.0, 0.0),
                2 => link.power = 0.0,
                3 => link.power = 16.83,
                4 => link.power = 0.3,
                5 => link.free_time = 1.0,
                6 => roads.links.extend_from_within(k..=k),
                7 => {
                    let ring = Road { ends: [link.ends[0]; 2], free_time: 0.0, ..*link };
                    roads.links.push(ring);
                }
                _ => {}
            }
        }
        roads.trips.iter_mut().for_each(|trips| trips.2 *= random.unit(3.0).min(3.0));
        assert_equilibrium(&roads, solved(&equilibrium(&problem_of(&roads))));
    }
}

#[test]
fn steep_costs_far_from_their_equilibrium_are_no_stall() {
    for seed in 0..20 {
        let mut roads = Roads::city(4, 8, seed);
        roads
            .links
            .iter_mut()
            .for_each(|link| (link.capacity, link.power) = (0.1 * link.capacity, 17.0));
        // With these powers the costs span too many digits to reach the other tests' gap every time.
        let solution = vip_traffic::solve(&problem_of(&roads), &settings(1e-11), &Control::new());
        assert_gap_below(1.1e-11, &roads, solved(&solution.unwrap()));
    }
}

#[test]
fn a_concave_link_takes_its_trace_of_the_trips() {
    let concave = Link::new(1, 2, 100.0, 2.0).with_curve(0.15, 0.1);
    let constant = Link::new(1, 2, 100.0, 2.0 + 3e-10).with_curve(0.0, 0.0);
    let network = Network::new(vec![concave, constant], &Rules::default()).unwrap();
    let solution = equilibrium(&Problem::new(network, &[Trips::new(1, 2, 50.0)]).unwrap());
    assert!(solved(&solution).flows()[0] < 1e-80);
}

#[test]
fn no_route_passes_through_a_zone() {
    let links = [(1, 2, 1.0), (2, 3, 1.0), (1, 4, 5.0), (4, 3, 5.0)];
    let links: Vec<Link> = links.map(|(from, to, time)| Link::new(from, to, 1e9, time)).into();
    for (first_thru_node, expected) in [(1, [7.0, 7.0, 0.0, 0.0]), (4, [0.0, 0.0, 7.0, 7.0])] {
        let mut rules = Rules::default();
        rules.first_thru_node = first_thru_node;
        let network = Network::new(links.clone(), &rules).unwrap();
        let solution = equilibrium(&Problem::new(network, &[Trips::new(1, 3, 7.0)]).unwrap());
        assert_eq!(solved(&solution).flows(), expected);
    }
}

#[test]
fn tolls_distance_and_hours_enter_the_cost() {
    let mut tolled = Link::new(1, 2, 5.0, 10.0).with_curve(1.0, 1.0);
    tolled.toll = 100.0;
    let mut long = Link::new(1, 2, 0.0, 20.0).with_curve(0.0, 0.0);
    long.length = 10.0;
    let mut rules = Rules::default();
    (rules.toll_factor, rules.distance_factor, rules.hours) = (0.02, 0.5, 2.0);
    let network = Network::new(vec![tolled, long], &rules).unwrap();
    let solution = equilibrium(&Problem::new(network, &[Trips::new(1, 2, 30.0)]).unwrap());
    assert_all_close(solved(&solution).flows(), &[13.0, 17.0], 1e-12);
    assert_all_close(solved(&solution).times(), &[23.0, 20.0], 1e-12);
    assert_all_close(solved(&solution).costs(), &[25.0, 25.0], 1e-12);
}
