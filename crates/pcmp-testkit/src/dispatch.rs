//! Seeded electricity markets on a DC network, with constant costs.

use crate::Random;
use std::fmt::Write;

/// What consumers would pay for a unit of load.
const VALUE_OF_LOAD: f64 = 3000.0;

/// One variable of the linear program.
#[derive(Clone, Debug)]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its cost for each unit.
    pub cost: f64,
    /// Its bounds, which may be infinite.
    pub bounds: (f64, f64),
}

/// `limits.0 <= terms'x <= limits.1`.
#[derive(Clone, Debug)]
pub struct Limit {
    /// Its name.
    pub name: String,
    /// Positions of columns, with their coefficients.
    pub terms: Vec<(usize, f64)>,
    /// They are equal for a balance.
    pub limits: (f64, f64),
}

/// The least cost of serving load over some hours: `g_b_h` is the output at bus `b` in hour `h`, `d_b_h` the load that
/// is served there, and `t_b_h` the voltage angle. The balance `price_b_h` has the supply on its left side.
#[derive(Clone, Debug, Default)]
pub struct Dispatch {
    /// The variables.
    pub columns: Vec<Column>,
    /// The constraints.
    pub rows: Vec<Limit>,
}

impl Dispatch {
    /// A ring of at least four buses with random chords. If there are several hours, one bus in twenty has a battery. With an odd
    /// `seed`, many plants tie in their costs, and no angle is fixed, so neither the flows' angles nor the outputs are unique.
    pub fn generate(n_buses: usize, n_hours: usize, seed: u64) -> Self {
        let mut random = Random::new(seed ^ (n_buses as u64) << 32);
        let mut whole = |least: f64, most: f64| random.between(least, most).floor();
        let is_degenerate = seed % 2 == 1;
        let mut lines = Vec::new();
        for (k, from) in (0..n_buses).chain((0..n_buses).step_by(2)).enumerate() {
            let step =
                if k < n_buses { 1 } else { whole(2.0, n_buses.min(12) as f64 - 1.0) as usize };
            lines.push((from, (from + step) % n_buses, whole(200.0, 2000.0), whole(20.0, 120.0)));
        }
        let mut bus = |_| {
            let cost =
                if is_degenerate { 10.0 * whole(1.0, 4.0) } else { whole(100.0, 600.0) / 10.0 };
            (cost, whole(50.0, 400.0), whole(80.0, 220.0))
        };
        let buses: Vec<(f64, f64, f64)> = (0..n_buses).map(&mut bus).collect();

        let mut model = Self::default();
        let mut batteries =
            vec![Vec::new(); if n_hours > 1 { (3..n_buses).step_by(20).len() } else { 0 }];
        for hour in 0..n_hours {
            let (mut balances, mut angles) = (Vec::new(), Vec::new());
            for (b, &(cost, capacity, load)) in buses.iter().enumerate() {
                let load = (10.0 * load * (1.0 + 0.3 * (hour as f64 / 4.0).sin())).round() / 10.0;
                let output = model.add(format!("g_{b}_{hour}"), cost, (0.0, capacity));
                let served = model.add(format!("d_{b}_{hour}"), -VALUE_OF_LOAD, (0.0, load));
                let reach = if b == 0 && !is_degenerate { 0.0 } else { f64::INFINITY };
                angles.push(model.add(format!("t_{b}_{hour}"), 0.0, (0.0 - reach, reach)));
                balances.push(vec![(output, 1.0), (served, -1.0), (angles[b], 0.0)]);
            }
            for (k, &(from, to, susceptance, limit)) in lines.iter().enumerate() {
                for (own, other) in [(from, to), (to, from)] {
                    balances[own][2].1 -= susceptance;
                    match balances[own].iter_mut().find(|term| term.0 == angles[other]) {
                        Some(term) => term.1 += susceptance,
                        None => balances[own].push((angles[other], susceptance)),
                    }
                }
                let terms = vec![(angles[from], susceptance), (angles[to], -susceptance)];
                model.rows.push(Limit {
                    name: format!("line_{k}_{hour}"),
                    terms,
                    limits: (-limit, limit),
                });
            }
            for (b, battery) in (3..).step_by(20).zip(&mut batteries) {
                let sizes = [("charge", 50.0), ("discharge", 50.0), ("stored", 200.0)];
                let own = sizes
                    .map(|(name, size)| model.add(format!("{name}_{b}_{hour}"), 0.0, (0.0, size)));
                balances[b].extend([(own[0], -1.0), (own[1], 1.0)]);
                battery.push(own);
            }
            let balance =
                |(b, terms)| Limit { name: format!("price_{b}_{hour}"), terms, limits: (0.0, 0.0) };
            model.rows.extend(balances.into_iter().enumerate().map(balance));
        }
        for (k, battery) in batteries.iter().enumerate() {
            for (hour, &[charge, discharge, stored]) in battery.iter().enumerate() {
                let before = battery[(hour + n_hours - 1) % n_hours][2];
                let terms =
                    vec![(stored, 1.0), (before, -1.0), (charge, -0.9), (discharge, 1.0 / 0.9)];
                model.rows.push(Limit {
                    name: format!("battery_{k}_{hour}"),
                    terms,
                    limits: (0.0, 0.0),
                });
            }
        }
        model
    }

    fn add(&mut self, name: String, cost: f64, bounds: (f64, f64)) -> usize {
        self.columns.push(Column { name, cost, bounds });
        self.columns.len() - 1
    }

    /// The total cost at `x`.
    pub fn cost(&self, x: &[f64]) -> f64 {
        self.columns.iter().zip(x).map(|(column, x)| column.cost * x).sum()
    }

    fn sum(&self, terms: &[(usize, f64)], times: &str) -> String {
        terms.iter().map(|&(j, a)| format!(" {a:+}{times}{}", self.columns[j].name)).collect()
    }

    fn comparison(&self, Limit { terms, limits: (lower, upper), .. }: &Limit) -> String {
        let sum = self.sum(terms, "*");
        if lower == upper {
            format!("{sum} == {upper}")
        } else {
            format!("{lower} <= {sum} <= {upper}")
        }
    }

    /// The keys `variables`, `lower` and `upper`, in TOML.
    fn variables(&self) -> String {
        let list = |entry: fn(&Column) -> String| {
            self.columns.iter().map(entry).collect::<Vec<_>>().join(", ")
        };
        let [lower, upper] =
            [list(|own| format!("{:?}", own.bounds.0)), list(|own| format!("{:?}", own.bounds.1))];
        format!(
            "variables = [{}]\nlower = [{lower}]\nupper = [{upper}]\n",
            list(|own| format!("'{}'", own.name))
        )
    }

    /// The problem file of the variational inequality, with named constraints.
    pub fn to_vi(&self) -> String {
        let costs: Vec<f64> = self.columns.iter().map(|column| column.cost).collect();
        let rows: String = self
            .rows
            .iter()
            .map(|row| format!("{} = '{}'\n", row.name, self.comparison(row)))
            .collect();
        format!("problem = 'vi'\n{}operator = {costs:?}\n[constraints]\n{rows}", self.variables())
    }

    /// The problem file of the MPEC in which the owner of the plants at these `buses` chooses an offer for each, for all hours.
    pub fn to_bidding(&self, buses: &[usize]) -> String {
        let (mut offered, mut profit) = (String::new(), String::new());
        for Column { name, cost, .. } in self.columns.iter().filter(|column| column.cost != 0.0) {
            match buses.iter().find(|b| name.starts_with(&format!("g_{b}_"))) {
                Some(b) => {
                    offered += &format!(" + offer_{b}*{name}");
                    profit += &format!(" + (-{} - {cost})*{name}", name.replacen('g', "price", 1));
                }
                None => offered += &format!(" {cost:+}*{name}"),
            }
        }
        let (balances, others): (Vec<&Limit>, Vec<&Limit>) =
            self.rows.iter().partition(|row| row.name.starts_with("price"));
        let others: Vec<String> = others.into_iter().map(|row| self.comparison(row)).collect();
        let balances: String = balances
            .into_iter()
            .map(|row| format!("{} = '{}'\n", row.name, self.comparison(row)))
            .collect();
        let offers: Vec<String> = buses.iter().map(|b| format!("offer_{b}")).collect();
        let (lower, upper) = (vec![0; buses.len()], vec![VALUE_OF_LOAD; buses.len()]);
        format!(
            "problem = 'mpec'\nvariables = {offers:?}\nlower = {lower:?}\nupper = {upper:?}\nmaximize = '{profit}'\n\
            [equilibrium]\n{}minimize = '{offered}'\nconstraints = {others:?}\n[equilibrium.multipliers]\n{balances}",
            self.variables()
        )
    }

    /// The linear program as an LP file, in which a row with two limits has a variable for its value.
    pub fn to_lp(&self) -> String {
        let costs: Vec<(usize, f64)> =
            self.columns.iter().map(|column| column.cost).enumerate().collect();
        let mut text =
            format!("Minimize\n{}\nSubject To\n", self.sum(&costs, " ").replace(" +", "\n +"));
        let mut bounds = String::new();
        for Limit { name, terms, limits: (lower, upper) } in &self.rows {
            let sum = self.sum(terms, " ");
            let _ = match lower == upper {
                true => writeln!(text, " {name}: {sum} = {upper}"),
                false => writeln!(text, " {name}: {sum} - flow_{name} = 0")
                    .and(writeln!(bounds, " {lower} <= flow_{name} <= {upper}")),
            };
        }
        for Column { name, bounds: (lower, upper), .. } in &self.columns {
            let _ = writeln!(bounds, " {lower} <= {name} <= {upper}");
        }
        format!("{text}Bounds\n{bounds}End\n")
    }
}
