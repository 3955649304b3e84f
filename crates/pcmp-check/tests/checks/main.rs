//! Each check accepts a right proposal, and refuses wrong ones.

mod intervals;
mod roots;
mod sets;

use pcmp_check::{Entries, Function, Interval};

type OnBox<T> = Box<dyn Fn(&[Interval]) -> T + Send + Sync>;

/// A function given by its ranges alone.
struct Ranges {
    n_outputs: usize,
    degree: Option<usize>,
    values: OnBox<Vec<Interval>>,
    slopes: OnBox<Entries<Interval>>,
    hessian: Entries,
}

impl Ranges {
    fn of_one(value: fn(Interval) -> Interval, slope: fn(Interval) -> Interval) -> Self {
        Self {
            n_outputs: 1,
            degree: None,
            values: Box::new(move |x| vec![value(x[0])]),
            slopes: Box::new(move |x| vec![(0, 0, slope(x[0]))]),
            hessian: Vec::new(),
        }
    }

    /// Each row holds the slopes, and then the constant.
    fn affine(rows: &[&[f64]]) -> Self {
        let rows: Vec<Vec<f64>> = rows.iter().map(|row| row.to_vec()).collect();
        let entries = rows.iter().enumerate().flat_map(|(i, row)| {
            row[..row.len() - 1].iter().enumerate().map(move |(j, &entry)| (i, j, point(entry)))
        });
        let entries: Entries<Interval> = entries.collect();
        let value = |row: &Vec<f64>, x: &[Interval]| {
            row.iter().zip(x).fold(point(row[x.len()]), |sum, (&entry, &x)| sum + point(entry) * x)
        };
        Self {
            n_outputs: rows.len(),
            degree: Some(1),
            values: Box::new(move |x| rows.iter().map(|row| value(row, x)).collect()),
            slopes: Box::new(move |_| entries.clone()),
            hessian: Vec::new(),
        }
    }

    /// `x^2 - y`.
    fn parabola() -> Self {
        Self {
            n_outputs: 1,
            degree: Some(2),
            values: Box::new(|x| vec![x[0].pow(point(2.0)) - x[1]]),
            slopes: Box::new(|x| vec![(0, 0, point(2.0) * x[0]), (0, 1, point(-1.0))]),
            hessian: vec![(0, 0, 2.0)],
        }
    }
}

impl Function for Ranges {
    fn n_outputs(&self) -> usize {
        self.n_outputs
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        let x: Vec<Interval> = x.iter().copied().map(point).collect();
        (self.values)(&x).into_iter().map(Interval::middle).collect()
    }

    fn degree(&self, _output: usize) -> Option<usize> {
        self.degree
    }

    fn value_ranges(&self, x: &[Interval]) -> Option<Vec<Interval>> {
        Some((self.values)(x))
    }

    fn derivative_ranges(&self, x: &[Interval]) -> Option<Entries<Interval>> {
        Some((self.slopes)(x))
    }

    fn second_derivative_ranges(
        &self,
        _x: &[Interval],
        weights: &[Interval],
    ) -> Option<Entries<Interval>> {
        Some(self.hessian.iter().map(|&(i, j, entry)| (i, j, weights[0] * point(entry))).collect())
    }
}

const INF: f64 = f64::INFINITY;

fn point(value: f64) -> Interval {
    Interval::point(value)
}
