//! Seeded models of the kinds that people bring: sparse, of low rank, curved, or on a cube.

use crate::Random;
use ndarray::ArrayView1;
use pcmp_model::{Domain, Piece, Polynomial, Problem, Solution};
use std::fmt::Write;

/// A quadratic function by its terms.
#[derive(Clone, Debug, Default)]
struct Sum {
    linear: Vec<(usize, f64)>,
    products: Vec<(usize, usize, f64)>,
}

impl Sum {
    fn linear(terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self {
            linear: terms.into_iter().filter(|term| term.1 != 0.0).collect(),
            products: Vec::new(),
        }
    }

    fn value(&self, x: ArrayView1<f64>) -> f64 {
        let linear: f64 = self.linear.iter().map(|&(j, a)| a * x[j]).sum();
        linear + self.products.iter().map(|&(i, j, a)| a * x[i] * x[j]).sum::<f64>()
    }

    fn polynomial(&self) -> Polynomial {
        let mut polynomial = Polynomial::default();
        self.linear.iter().for_each(|&(j, a)| polynomial.add_term(a, [Some(j), None]));
        self.products.iter().for_each(|&(i, j, a)| polynomial.add_term(a, [Some(i), Some(j)]));
        polynomial
    }

    /// The LP format wants an objective's products doubled.
    fn write(&self, factor: f64, text: &mut String) -> std::fmt::Result {
        self.linear.iter().try_for_each(|(j, a)| writeln!(text, " {a:+} x{j}"))?;
        if self.products.is_empty() {
            return Ok(());
        }
        text.push_str(" + [");
        for &(i, j, a) in &self.products {
            let other = if i == j { "^ 2".into() } else { format!("* x{j}") };
            writeln!(text, " {:+} x{i} {other}", factor * a)?;
        }
        text.push_str(if factor == 1.0 { " ]" } else { " ] / 2" });
        Ok(())
    }
}

/// One convex function to maximize, as plain sparse data with its own arithmetic.
#[derive(Clone, Debug, Default)]
pub struct Model {
    objective: Sum,
    ranges: Vec<(f64, f64)>,
    /// Each is at most its limit, or if so marked equal to it.
    constraints: Vec<(Sum, f64, bool)>,
}

impl Model {
    /// As the model's type.
    pub fn problem(&self) -> Problem {
        let (lower, upper): (Vec<f64>, Vec<f64>) = self.ranges.iter().copied().unzip();
        let mut domain = Domain::boxed(lower.into(), upper.into()).expect("a valid box");
        for (sum, limit, is_equality) in &self.constraints {
            let added = match is_equality {
                true => domain.add_sparse_row(sum.linear.clone(), *limit, *limit),
                false => domain.add_polynomial(&(sum.polynomial() - Polynomial::constant(*limit))),
            };
            added.expect("a valid constraint");
        }
        let piece = Piece::from_polynomial(self.ranges.len(), &self.objective.polynomial());
        Problem::new(vec![piece.expect("convex")], domain).expect("a valid problem")
    }

    /// As an LP file.
    pub fn to_lp(&self) -> String {
        let mut text = String::from("Maximize\n value:");
        let mut write = || {
            // Variables are numbered as they first appear.
            let mut slopes = vec![0.0; self.ranges.len()];
            self.objective.linear.iter().for_each(|&(j, a)| slopes[j] = a);
            let linear = slopes.into_iter().enumerate().collect();
            Sum { linear, ..self.objective.clone() }.write(2.0, &mut text)?;
            text.push_str("\nSubject To\n");
            for (k, (sum, limit, is_equality)) in self.constraints.iter().enumerate() {
                write!(text, " r{k}:")?;
                sum.write(1.0, &mut text)?;
                writeln!(text, " {} {limit}", if *is_equality { "=" } else { "<=" })?;
            }
            text.push_str("Bounds\n");
            self.ranges
                .iter()
                .enumerate()
                .try_for_each(|(j, (lower, upper))| writeln!(text, " {lower} <= x{j} <= {upper}"))
        };
        write().expect("a string takes any text");
        text + "End\n"
    }

    /// The solution's objective, after asserting that its point is feasible and has that value.
    pub fn judge(&self, solution: &Solution) -> f64 {
        let x = solution.x().unwrap_or_else(|| panic!("no point: {solution:?}"));
        assert!(self.ranges.iter().zip(x).all(|(range, x)| (range.0..=range.1).contains(x)));
        for (sum, limit, is_equality) in &self.constraints {
            let excess = (sum.value(x) - limit) / limit.abs().max(1.0);
            assert!(excess <= 1e-8 && (!is_equality || excess >= -1e-8), "infeasible by {excess}");
        }
        let claimed = solution.objective().expect("a point has a value");
        crate::assert_close(self.objective.value(x), claimed, 1e-9);
        claimed
    }

    /// Adds a flow up to `capacity`. Its cost per unit is `price` at first, and if it `is_concave` falls
    /// by up to nine tenths.
    fn add_flow(
        &mut self,
        capacity: f64,
        price: f64,
        is_concave: bool,
        random: &mut Random,
    ) -> usize {
        let j = self.ranges.len();
        self.ranges.push((0.0, capacity));
        self.objective.linear.push((j, -price));
        if is_concave {
            self.objective.products.push((j, j, random.between(0.2, 0.45) * price / capacity));
        }
        j
    }

    /// Adds `count` rows that each admit about a third of all variables.
    fn with_packing_rows(mut self, count: usize, random: &mut Random) -> Self {
        for _ in 0..count {
            let row = Sum::linear(whole(self.ranges.len(), 1, 30, random));
            let limit = (row.linear.iter().map(|term| term.1).sum::<f64>() / 3.0).round();
            self.constraints.push((row, limit, false));
        }
        self
    }
}

/// A kind of model, with one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelFamily {
    /// So many sources and as many sinks, with economies of scale on each lane.
    Transport,
    /// The same with linear lanes, and economies of scale at the sources.
    Plants,
    /// Economies of scale on the arcs among so many nodes, four from each.
    Network,
    /// A Hessian of rank 5, with a dense row for every four variables.
    LowRank,
    /// Separable squares, and five dense rows.
    Knapsack,
    /// A maximum cut in a graph of mean degree six.
    Cut,
    /// A dense Hessian on a cube.
    Cube,
    /// A dense Hessian on nonnegative variables, with an equality for every five.
    Simplex,
    /// The farthest point of a cube within as many slabs as variables.
    Norm,
    /// A dense Hessian on an ellipsoid.
    Ellipsoid,
}

impl ModelFamily {
    /// The model of this `size` and `seed`.
    pub fn generate(self, size: usize, seed: u64) -> Model {
        let random = &mut Random::new(seed ^ (size as u64) << 32 ^ (self as u64) << 60);
        let boxed = |objective: Sum, range: (f64, f64)| Model {
            objective,
            ranges: vec![range; size],
            constraints: Vec::new(),
        };
        match self {
            Self::Transport | Self::Plants => shipping(size, self == Self::Plants, random),
            Self::Network => network(size, random),
            Self::LowRank => {
                boxed(squares(size, 5, random), (0.0, 1.0)).with_packing_rows(size / 4, random)
            }
            Self::Knapsack => {
                let products =
                    whole(size, 20, 100, random).into_iter().map(|(j, a)| (j, j, a)).collect();
                boxed(Sum { products, ..Sum::linear(whole(size, -20, 20, random)) }, (0.0, 1.0))
                    .with_packing_rows(5, random)
            }
            Self::Cut => boxed(laplacian(size, random), (-1.0, 1.0)),
            Self::Cube => boxed(squares(size, size, random), (-1.0, 1.0)),
            Self::Simplex => {
                let mut model = boxed(squares(size, size, random), (0.0, size as f64));
                let inside = whole(size, 1, 3, random);
                for k in 0..size / 5 {
                    let row = if k == 0 {
                        whole(size, 1, 1, random)
                    } else {
                        whole(size, -20, 20, random)
                    };
                    let limit = row.iter().zip(&inside).map(|(a, x)| 0.25 * a.1 * x.1).sum();
                    model.constraints.push((Sum::linear(row), limit, true));
                }
                model
            }
            Self::Norm => {
                let products = (0..size).map(|j| (j, j, 1.0)).collect();
                let mut model = boxed(Sum { products, linear: vec![(0, 0.01)] }, (-10.0, 10.0));
                for _ in 0..size {
                    let row = whole(size, -9, 9, random);
                    for sign in [1.0, -1.0] {
                        let side = Sum::linear(row.iter().map(|&(j, a)| (j, sign * a)));
                        model.constraints.push((side, random.between(10.0, 30.0).round(), false));
                    }
                }
                model
            }
            Self::Ellipsoid => {
                let mut model = boxed(squares(size, size, random), (-1.0, 1.0));
                let mut shape = Sum { linear: vec![(0, 1.0)], ..squares(size, size, random) };
                shape
                    .products
                    .iter_mut()
                    .filter(|term| term.0 == term.1)
                    .for_each(|term| term.2 += 8.0 * size as f64);
                model.constraints.push((shape, 4.0 * size as f64, false));
                model
            }
        }
    }
}

/// A whole number from `low` to `high` for each of `n` variables.
fn whole(n: usize, low: i32, high: i32, random: &mut Random) -> Vec<(usize, f64)> {
    (0..n).map(|j| (j, f64::from(low) + random.below((high - low + 1) as usize) as f64)).collect()
}

/// A linear function plus the squares of `rank` others, multiplied out.
fn squares(n: usize, rank: usize, random: &mut Random) -> Sum {
    let factors: Vec<_> = (0..rank).map(|_| whole(n, -5, 5, random)).collect();
    let product = |(i, j): (usize, usize)| {
        let entry: f64 = factors.iter().map(|factor| factor[i].1 * factor[j].1).sum();
        (entry != 0.0).then_some((i, j, if i == j { entry } else { 2.0 * entry }))
    };
    let products = (0..n).flat_map(|i| (i..n).map(move |j| (i, j))).filter_map(product).collect();
    Sum { products, ..Sum::linear(whole(n, -50, 50, random)) }
}

fn laplacian(n: usize, random: &mut Random) -> Sum {
    let mut sum = Sum::linear([(0, 1.0)]);
    let mut degrees = vec![0.0; n];
    for (i, j) in (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j))) {
        if random.below(n) < 6 {
            let weight = 1.0 + random.below(9) as f64;
            sum.products.push((i, j, -2.0 * weight));
            degrees[i] += weight;
            degrees[j] += weight;
        }
    }
    sum.products.extend((0..n).map(|j| (j, j, degrees[j])));
    sum
}

fn shipping(size: usize, has_plants: bool, random: &mut Random) -> Model {
    let mut model = Model::default();
    let mut sinks: Vec<_> = whole(size, 40, 100, random)
        .into_iter()
        .map(|(_, demand)| (Sum::default(), demand, true))
        .collect();
    let places: Vec<_> = (0..size).map(|_| random.point(2, 5.0)).collect();
    for _ in 0..size {
        let supply =
            if has_plants { random.between(150.0, 350.0) } else { random.between(100.0, 120.0) }
                .round();
        let place = random.point(2, 5.0);
        let mut shipped = Sum::default();
        for ((received, demand, _), other) in sinks.iter_mut().zip(&places) {
            let price = if has_plants {
                (other - &place).pow2().sum().sqrt()
            } else {
                random.between(5.0, 15.0)
            };
            let lane = model.add_flow(*demand, price, !has_plants, random);
            received.linear.push((lane, 1.0));
            shipped.linear.push((lane, 1.0));
        }
        if has_plants {
            shipped
                .linear
                .push((model.add_flow(supply, random.between(8.0, 12.0), true, random), -1.0));
        }
        model.constraints.push((shipped, if has_plants { 0.0 } else { supply }, has_plants));
    }
    model.constraints.append(&mut sinks);
    model
}

/// Node 0 serves all others, and a ring makes that possible.
fn network(size: usize, random: &mut Random) -> Model {
    let mut model = Model::default();
    let mut nodes: Vec<_> = whole(size, 1, 20, random)
        .into_iter()
        .map(|(_, demand)| (Sum::default(), demand, true))
        .collect();
    let total: f64 = nodes[1..].iter().map(|node| node.1).sum();
    nodes[0].1 = -total;
    for (from, arc) in (0..size).flat_map(|from| (0..4).map(move |arc| (from, arc))) {
        let to = (from + 1 + if arc == 0 { 0 } else { random.below(size - 1) }) % size;
        let flow = model.add_flow(total, random.between(5.0, 15.0), true, random);
        nodes[from].0.linear.push((flow, -1.0));
        nodes[to].0.linear.push((flow, 1.0));
    }
    Model { constraints: nodes, ..model }
}
