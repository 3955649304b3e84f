//! What networks and trips are refused, and what is taken.

use crate::*;
use vip_traffic::Item;

fn line() -> Vec<Link> {
    vec![Link::new(1, 2, 10.0, 1.0), Link::new(2, 3, 10.0, 1.0)]
}

#[test]
fn a_bad_number_names_its_link() {
    type Change = fn(&mut Link);
    let changes: [(Change, &str); 5] = [
        (|link| link.capacity = 0.0, "the capacity is 0.0, but must be above 0"),
        (|link| link.free_time = -1.0, "the free time is -1.0, but cannot be negative"),
        (|link| link.b = f64::NAN, "b is NaN"),
        (|link| link.power = f64::INFINITY, "the power is inf"),
        (|link| link.toll = -2.0, "the toll is -2.0"),
    ];
    for (change, cause) in changes {
        let mut links = line();
        change(&mut links[1]);
        let error = Network::new(links, &Rules::default()).unwrap_err();
        assert!(error.to_string().starts_with(&format!("links[1]: {cause}")), "{error}");
    }
    assert_eq!(Network::new(Vec::new(), &Rules::default()).unwrap_err().item(), None);
    let mut rules = Rules::default();
    rules.hours = 0.0;
    assert!(Network::new(line(), &rules).unwrap_err().cause().contains("hours"));
}

#[test]
fn trips_that_cannot_travel_name_their_entry() {
    let mut rules = Rules::default();
    rules.first_thru_node = 3;
    for (trips, cause) in [
        (Trips::new(1, 9, 1.0), "the destination 9 is not a node"),
        (Trips::new(3, 1, 1.0), "no route leads from 3 to 1"),
        (Trips::new(1, 3, 1.0), "without passing through a zone"),
        (Trips::new(1, 2, -1.0), "cannot be negative"),
    ] {
        let network = Network::new(line(), &rules).unwrap();
        let error = Problem::new(network, &[Trips::new(2, 3, 1.0), trips]).unwrap_err();
        assert_eq!(error.item(), Some(Item::Trips(1)));
        assert!(error.cause().contains(cause), "{error}");
    }
}

#[test]
fn repeats_add_up_and_trips_within_zones_are_counted_apart() {
    let trips =
        [(1, 3, 2.0), (2, 2, 5.0), (3, 1, 0.0), (1, 3, 1.5)].map(|(a, b, n)| Trips::new(a, b, n));
    let problem = Problem::new(Network::new(line(), &Rules::default()).unwrap(), &trips).unwrap();
    assert_eq!(problem.trips().collect::<Vec<_>>(), [Trips::new(1, 3, 3.5)]);
    assert_eq!(problem.trips_within_zones(), 5.0);
    assert_eq!(solved(&equilibrium(&problem)).flows(), [3.5, 3.5]);
}

#[test]
fn an_empty_network_is_in_equilibrium() {
    let problem = Problem::new(Network::new(line(), &Rules::default()).unwrap(), &[]).unwrap();
    assert_eq!(solved(&equilibrium(&problem)).flows(), [0.0, 0.0]);
}
