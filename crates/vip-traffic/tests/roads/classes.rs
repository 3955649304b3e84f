//! Classes and turns, against the general VI solver on all routes.

use crate::*;
use ndarray::{Array1, ArrayView1};
use pcmp_model::{Domain, SolveError};
use pcmp_testkit::Random;
use std::sync::Arc;
use vip_traffic::design::{self, Lever, Measure};
use vip_traffic::{Class, DelayFunction, Turn};

/// A network with its trips, and its own arithmetic.
#[derive(Clone)]
struct Model {
    links: Vec<Link>,
    rules: Rules,
    trips: Vec<Trips>,
}

/// A route, as the position of its trips and its links.
type Path = (usize, Vec<usize>);

impl Model {
    /// Times and flows are in units that differ by up to a million between seeds.
    fn random(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let [time, flow] = [0; 2].map(|_| 10f64.powf(random.between(-3.0, 3.0)));
        let n_nodes = 4 + random.below(2) as u64;
        let mut ends: Vec<[u64; 2]> = (0..n_nodes).map(|k| [k, (k + 1) % n_nodes]).collect();
        ends.extend((0..4).map(|_| [0; 2].map(|_| random.below(n_nodes as usize) as u64)));
        let link = |&[from, to]: &[u64; 2]| {
            let plain = Link::new(
                from,
                to,
                flow * random.between(5.0, 20.0),
                time * random.between(1.0, 5.0),
            );
            let mut link = match random.below(3) {
                0 => plain.with_conical_curve(random.between(1.5, 6.0)),
                power => plain.with_curve(random.between(0.2, 1.0), power as f64),
            };
            link.toll = random.below(3) as f64;
            link.length = random.between(0.0, 2.0);
            link.preload = flow * [0.0, 4.0][random.below(2)];
            link
        };
        let links: Vec<Link> = ends.iter().map(link).collect();
        let mut rules = Rules::default();
        rules.toll_factor = time;
        rules.centroids.extend(seed.is_multiple_of(4).then_some(0));
        rules.classes = (0..=random.below(3)).map(|k| Class::new(&format!("class {k}"))).collect();
        for class in &mut rules.classes {
            class.pce = if seed.is_multiple_of(2) { 1.5 } else { random.between(0.5, 3.0) };
            class.toll_factor = (random.below(2) == 0).then(|| time * random.between(0.0, 3.0));
            class.distance_factor = (random.below(2) == 0).then(|| time * random.between(0.0, 1.0));
            class.closed_links = (0..links.len()).filter(|_| random.below(10) == 0).collect();
        }
        for (from, to) in
            (0..links.len()).flat_map(|from| (0..links.len()).map(move |to| (from, to)))
        {
            match (links[from].to == links[to].from).then(|| random.below(10)) {
                Some(0 | 1) => rules.turns.push(Turn::new(from, to, f64::INFINITY)),
                Some(2 | 3) => {
                    rules.turns.push(Turn::new(from, to, time * random.between(0.0, 4.0)))
                }
                Some(4) => rules.classes[0].closed_turns.push([from, to]),
                _ => {}
            }
        }
        let mut trips = Vec::new();
        for (class, origin) in (0..rules.classes.len()).flat_map(|class| [(class, 0), (class, 2)]) {
            let destination = (origin + 1 + random.below(n_nodes as usize - 1) as u64) % n_nodes;
            trips.push(
                Trips::new(origin, destination, flow * random.between(2.0, 15.0)).of_class(class),
            );
        }
        Self { links, rules, trips }
    }

    fn problem(&self) -> Problem {
        Problem::skipping_unreachable(
            Network::new(self.links.clone(), &self.rules).unwrap(),
            &self.trips,
        )
        .unwrap()
    }

    fn class(&self, path: &Path) -> &Class {
        &self.rules.classes[self.trips[path.0].class]
    }

    fn penalty(&self, turn: &[usize]) -> f64 {
        self.rules.turns.iter().find(|own| own.links == turn).map_or(0.0, |own| own.penalty)
    }

    /// Every permitted route that takes no link twice.
    fn all_routes(&self) -> Vec<Path> {
        let mut open: Vec<Path> = (0..self.trips.len()).map(|k| (k, Vec::new())).collect();
        let mut found = Vec::new();
        while let Some(path) = open.pop() {
            let (trips, class, last) =
                (self.trips[path.0], self.class(&path), path.1.last().copied());
            let here = last.map_or(trips.origin, |link| self.links[link].to);
            if here == trips.destination {
                found.push(path);
                continue;
            }
            let may_follow = |last: usize, next: usize| {
                self.penalty(&[last, next]).is_finite()
                    && !class.closed_turns.contains(&[last, next])
                    && !self.rules.centroids.contains(&here)
            };
            for next in (0..self.links.len()).filter(|&next| self.links[next].from == here) {
                if !class.closed_links.contains(&next)
                    && !path.1.contains(&next)
                    && last.is_none_or(|last| may_follow(last, next))
                {
                    open.push((path.0, [&path.1[..], &[next]].concat()));
                }
            }
        }
        found
    }

    fn time(&self, link: usize, flow: f64) -> f64 {
        let Link { capacity, free_time, b, power, preload, function, .. } = self.links[link];
        let x = (flow + preload) / capacity;
        let c = (2.0 * b - 1.0) / (2.0 * b - 2.0);
        match function {
            DelayFunction::Conical => {
                free_time * (2.0 + (b * b * (1.0 - x).powi(2) + c * c).sqrt() - b * (1.0 - x) - c)
            }
            _ => free_time * (1.0 + b * x.powi(power as i32)),
        }
    }

    fn cost(&self, path: &Path, flows: &[f64]) -> f64 {
        let class = self.class(path);
        let on_link = |&k: &usize| {
            self.time(k, flows[k])
                + class.toll_factor.unwrap_or(self.rules.toll_factor) * self.links[k].toll
                + class.distance_factor.unwrap_or(0.0) * self.links[k].length
        };
        path.1.iter().map(on_link).chain(path.1.windows(2).map(|turn| self.penalty(turn))).sum()
    }

    fn flows(&self, routes: &[Path], vehicles: &[f64]) -> Vec<f64> {
        let mut flows = vec![0.0; self.links.len()];
        for (path, count) in routes.iter().zip(vehicles) {
            path.1.iter().for_each(|&link| flows[link] += self.class(path).pce * count);
        }
        flows
    }

    /// The vehicles on the `routes` at an equilibrium, or with `is_marginal` at the system optimum. The
    /// variables are shares of their trips, and the costs multiples of a free time.
    fn general_solution(&self, routes: &[Path], is_marginal: bool) -> Vec<f64> {
        let n = routes.len();
        let mut domain =
            Domain::boxed(Array1::zeros(n), Array1::from_elem(n, f64::INFINITY)).unwrap();
        for pair in (0..self.trips.len()).filter(|&pair| routes.iter().any(|path| path.0 == pair)) {
            domain
                .add_sparse_row((0..n).filter(|&k| routes[k].0 == pair).map(|k| (k, 1.0)), 1.0, 1.0)
                .unwrap();
        }
        let counts: Array1<f64> = routes.iter().map(|path| self.trips[path.0].count).collect();
        let (model, paths, scale) = (self.clone(), routes.to_vec(), counts.clone());
        let operator = vip_model::Function::new(n, move |x: ArrayView1<f64>| {
            let flows = model.flows(&paths, &(&x * &scale).to_vec());
            let toll = |&k: &usize| {
                let step = 1e-4 * model.links[k].capacity;
                flows[k] * (model.time(k, flows[k] + step) - model.time(k, flows[k] - step))
                    / (2.0 * step)
            };
            let tolls = |path: &Path| if is_marginal { path.1.iter().map(toll).sum() } else { 0.0 };
            paths
                .iter()
                .map(|path| (model.cost(path, &flows) + tolls(path)) / model.links[0].free_time)
                .collect()
        });
        let problem = vip_model::Problem::new(operator, domain).unwrap();
        let solution = vip_bundle::solve(&problem, &Default::default(), &Control::new()).unwrap();
        assert_eq!(solution.status(), Status::Solved);
        (&solution.x().unwrap() * &counts).to_vec()
    }

    /// The flows are unique, since each link's time grows with its flow.
    #[track_caller]
    fn assert_agrees(&self, traffic: &Traffic, routes: &[Path], vehicles: &[f64]) {
        let flows = self.flows(routes, vehicles);
        let relative = |flows: &[f64]| {
            flows.iter().map(|flow| flow / self.links[0].capacity).collect::<Vec<_>>()
        };
        assert_all_close(&relative(traffic.flows()), &relative(&flows), 1e-5);
        let total: f64 =
            routes.iter().zip(vehicles).map(|(path, count)| count * self.cost(path, &flows)).sum();
        assert_all_close(&[traffic.total_cost() / total], &[1.0], 1e-5);
    }
}

#[test]
fn classes_and_turns_agree_with_the_general_solver_on_all_routes() {
    let (mut n_loops, mut n_lost) = (0, 0);
    for seed in 0..200 {
        let model = Model::random(seed);
        let (problem, routes) = (model.problem(), model.all_routes());
        let is_lost = |k: &usize| !routes.iter().any(|path| path.0 == *k);
        let lost: Vec<Trips> =
            (0..model.trips.len()).filter(is_lost).map(|k| model.trips[k]).collect();
        assert_eq!(problem.unreachable(), lost, "seed {seed}");
        n_lost += lost.len();
        if routes.is_empty() {
            continue;
        }
        let solution = equilibrium(&problem);
        let traffic = solved(&solution);
        model.assert_agrees(traffic, &routes, &model.general_solution(&routes, false));
        for route in traffic.routes() {
            let is_own = |trips: &Trips| (trips.class, trips.origin) == (route.class, route.origin);
            let path = (model.trips.iter().position(is_own).unwrap(), route.links.clone());
            assert!(routes.contains(&path), "seed {seed}: {route:?} is not permitted");
            let rivals = routes.iter().filter(|other| other.0 == path.0);
            let least = rivals
                .map(|other| model.cost(other, traffic.flows()))
                .fold(f64::INFINITY, f64::min);
            let skim = traffic.class_costs_from(route.class, route.origin, &[route.destination])[0];
            assert_all_close(&[route.cost / least, skim / least], &[1.0; 2], 1e-9);
            let heads: std::collections::BTreeSet<u64> =
                route.links.iter().map(|&k| model.links[k].to).collect();
            n_loops += usize::from(heads.len() < route.links.len());
        }
    }
    assert!(
        n_loops > 3 && n_lost > 20,
        "{n_loops} routes pass a node twice, and {n_lost} pairs have none"
    );
}

#[test]
fn the_system_optimum_takes_classes_of_one_weight_and_refuses_others() {
    for seed in 0..60 {
        let model = Model::random(seed);
        let (problem, routes) = (model.problem(), model.all_routes());
        if seed % 2 == 1 && model.rules.classes.len() > 1 {
            let refusal = vip_traffic::system_optimum(&problem, &settings(GAP), &Control::new());
            assert!(
                matches!(refusal, Err(SolveError::Unsupported(cause)) if cause.contains("pce"))
            );
        } else if !routes.is_empty() {
            model.assert_agrees(
                solved(&optimum(&problem)),
                &routes,
                &model.general_solution(&routes, true),
            );
        }
    }
}

#[test]
fn costs_of_your_own_meet_the_same_turns_and_classes() {
    for problem in (0..30).map(|seed| Model::random(seed).problem()) {
        let costs: Arc<dyn vip_traffic::Costs> = problem.network().costs();
        let own =
            vip_traffic::solve_with(&problem, costs, &settings(GAP), &Control::new()).unwrap();
        assert_eq!(solved(&own).flows(), solved(&equilibrium(&problem)).flows());
    }
}

#[test]
fn a_tiny_class_has_its_own_gap_on_any_number_of_threads() {
    let city = Roads::city(6, 12, 3);
    let base = problem_of(&city);
    let mut links = base.network().links().to_vec();
    links.iter_mut().enumerate().for_each(|(k, link)| link.length = (k % 7) as f64);
    let mut rules = Rules::default();
    rules.classes = ["car", "van"].map(Class::new).into();
    rules.classes[1].distance_factor = Some(0.2);
    let vans = base
        .trips()
        .map(|own| Trips::new(own.origin, own.destination, 1e-12 * own.count).of_class(1));
    let trips: Vec<Trips> = base.trips().chain(vans).collect();
    let problem = Problem::new(Network::new(links, &rules).unwrap(), &trips).unwrap();
    let [one, three] = [1, 3].map(|count| on_threads(count, || equilibrium(&problem)));
    let traffic = solved(&one);
    assert_eq!(traffic.class_flows(1), solved(&three).class_flows(1));
    let mut vans_alone = Roads { first_thru_node: 0, ..city };
    vans_alone.trips.iter_mut().for_each(|own| own.2 *= 1e-12);
    assert!(vans_alone.gap(&traffic.class_flows(1), &traffic.class_costs(1)).abs() < 1e-12);
}

#[test]
fn a_design_takes_turns_and_preloads_and_refuses_classes_by_name() {
    // Pigou's roads. The narrow one has a preload of 20 and a turn of 1, so it takes 13 + flow / 10, and the
    // optimum has 35 on it, under a toll of 3.5.
    let mut links = vec![
        Link::new(1, 3, 100.0, 20.0).with_curve(0.0, 1.0),
        Link::new(1, 2, 100.0, 10.0).with_curve(1.0, 1.0),
    ];
    links.push(Link::new(2, 3, 0.0, 0.0));
    links[1].preload = 20.0;
    let mut rules = Rules::default();
    rules.turns.push(Turn::new(1, 2, 1.0));
    let plan = |rules: &Rules, lever: Lever| {
        let base =
            Problem::new(Network::new(links.clone(), rules).unwrap(), &[Trips::new(1, 3, 120.0)])
                .unwrap();
        design::Problem::new(base, vec![Measure::new(1, lever, 60.0)])
    };
    let best =
        design::solve(&plan(&rules, Lever::Toll).unwrap(), &Default::default(), &Control::new())
            .unwrap();
    assert_eq!(best.status(), Status::Optimal);
    assert_all_close(
        &[best.amounts().unwrap()[0], best.objective().unwrap()],
        &[3.5, 85.0 * 20.0 + 35.0 * 16.5],
        1e-3,
    );
    assert!(plan(&rules, Lever::Capacity).unwrap_err().cause().contains("preload"));
    rules.classes = ["car", "van"].map(Class::new).into();
    assert!(plan(&rules, Lever::Toll).unwrap_err().cause().contains("class"));
}
