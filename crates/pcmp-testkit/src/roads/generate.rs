//! The two families of networks.

use super::{Road, Roads};
use crate::Random;

/// Every this many streets, a city has an arterial road.
const ARTERIAL_PERIOD: usize = 6;

/// A city's trips fade with distance: to `1/e` over this many blocks.
const TRIP_LENGTH: f64 = 9.0;

/// The trips from one block, which load the busiest tenth of the roads to about their capacity.
const TRIPS_PER_BLOCK: f64 = 330.0;

impl Roads {
    /// A ring of a few nodes with chords, some of them parallel, whose routes can all be listed. Every
    /// link's time grows with its flow.
    pub fn small(seed: u64, has_junctions: bool) -> Self {
        let mut random = Random::new(seed);
        let n_nodes = 4 + random.below(3);
        let mut ends: Vec<[usize; 2]> = (1..=n_nodes).map(|k| [k, k % n_nodes + 1]).collect();
        let other =
            |random: &mut Random, node: usize| (node + random.below(n_nodes - 1)) % n_nodes + 1;
        for _ in 0..n_nodes + 2 {
            let tail = 1 + random.below(n_nodes);
            ends.push([tail, other(&mut random, tail)]);
        }
        let road = |ends| Road {
            ends,
            capacity: random.between(2.0, 10.0),
            free_time: random.between(1.0, 6.0),
            b: random.between(0.1, 1.0),
            power: [1.0, 1.5, 2.0, 4.0][random.below(4)],
            yields: random.below(2) == 0,
        };
        let links = ends.into_iter().map(road).collect();
        let trips = (1..=3)
            .map(|origin| (origin, other(&mut random, origin), random.between(3.0, 15.0)))
            .collect();
        let yield_capacity = has_junctions.then(|| random.between(3.0, 12.0));
        Self { links, n_nodes, n_zones: n_nodes, first_thru_node: 1, trips, yield_capacity }
    }

    /// A grid of `side` by `side` crossings with arterial roads, and zones that hang on random crossings.
    /// Trips follow a gravity model, in hundredths. There are `4 side (side - 1) + 2 n_zones` links.
    pub fn city(side: usize, n_zones: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let node = |[x, y]: [usize; 2]| n_zones + 1 + x * side + y;
        let mut links = Vec::new();
        let mut both_ways =
            |[one, other]: [usize; 2], capacity: f64, free_time: f64, yields: bool| {
                let road = |ends| Road { ends, capacity, free_time, b: 0.15, power: 4.0, yields };
                links.extend([road([one, other]), road([other, one])]);
            };
        let mut places: Vec<[usize; 2]> = (0..side * side).map(|k| [k / side, k % side]).collect();
        for &[x, y] in &places {
            for (next, street) in [([x + 1, y], y), ([x, y + 1], x)] {
                if next[0] < side && next[1] < side {
                    let is_minor = street % ARTERIAL_PERIOD != 0;
                    let (capacity, time) = if is_minor { (900.0, 1.5) } else { (3600.0, 0.8) };
                    let [capacity, time] =
                        [capacity, time].map(|own| own * random.between(0.7, 1.3));
                    both_ways([node([x, y]), node(next)], capacity, time, is_minor);
                }
            }
        }
        random.shuffle(&mut places);
        places.truncate(n_zones);
        for (zone, &place) in places.iter().enumerate() {
            both_ways([zone + 1, node(place)], 1e5, 0.5, false);
        }
        let trips = gravity(&places, TRIPS_PER_BLOCK * (side * side) as f64, &mut random);
        let n_nodes = n_zones + side * side;
        Self { links, n_nodes, n_zones, first_thru_node: n_zones + 1, trips, yield_capacity: None }
    }
}

/// About `total` trips between the zones at `places`.
fn gravity(places: &[[usize; 2]], total: f64, random: &mut Random) -> Vec<(usize, usize, f64)> {
    let sizes: Vec<f64> = places.iter().map(|_| random.between(0.2, 1.8)).collect();
    let mut trips = Vec::new();
    for (origin, from) in places.iter().enumerate() {
        let pull = |(to, size): (&[usize; 2], &f64)| {
            let blocks = from[0].abs_diff(to[0]) + from[1].abs_diff(to[1]);
            if blocks == 0 { 0.0 } else { size * (-(blocks as f64) / TRIP_LENGTH).exp() }
        };
        let pulls: Vec<f64> = places.iter().zip(&sizes).map(pull).collect();
        let scale = sizes[origin] * total / places.len() as f64 / pulls.iter().sum::<f64>();
        let counts = pulls.iter().map(|pull| (100.0 * scale * pull).round() / 100.0);
        let entries = counts.enumerate().map(|(to, count)| (origin + 1, to + 1, count));
        trips.extend(entries.filter(|entry| entry.2 > 0.0));
    }
    trips
}
