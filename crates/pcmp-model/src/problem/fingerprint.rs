//! A hash of a problem's mathematics. Stored checkpoints carry it, so it must never change.

use crate::composite::{Node, Operation};
use crate::problem::piece::Form;
use crate::problem::polynomial::{Monomial, Term};
use crate::{Domain, Piece, Problem};
use ndarray::Array1;
use xxhash_rust::xxh3::Xxh3Default;

/// A closure is known by its values at this many points.
const PROBES: usize = 8;

struct Hasher(Xxh3Default);

impl Hasher {
    fn counts(&mut self, counts: impl IntoIterator<Item = usize>) {
        counts.into_iter().for_each(|count| self.0.update(&(count as u64).to_le_bytes()));
    }

    fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) {
        numbers.into_iter().for_each(|number| self.0.update(&(number + 0.0).to_le_bytes()));
    }

    fn terms(&mut self, terms: &[Term]) {
        self.counts([terms.len()]);
        for &(monomial, coefficient) in terms {
            self.counts(match monomial {
                Monomial::One => [0, 0],
                Monomial::Single(j) => [0, j + 1],
                Monomial::Pair(i, j) => [i + 1, j + 1],
            });
            self.numbers([coefficient.hi()]);
        }
    }

    fn node(&mut self, node: &Node) {
        let (code, numbers): (usize, &[f64]) = match &node.operation {
            Operation::Form(_) => (0, &[]),
            Operation::Sum(weights) => (1, weights),
            Operation::Max => (2, &[]),
            Operation::LogSumExp => (3, &[]),
            Operation::Product => (4, &[]),
            // A function of one argument is known by its value at one point.
            Operation::Apply(atom) => (5, &[atom.value(0.75)]),
        };
        self.counts([code, node.arguments.len()].into_iter().chain(node.arguments.iter().copied()));
        self.numbers(numbers.iter().copied());
    }

    fn piece(&mut self, piece: &Piece, domain: &Domain) {
        match &piece.form {
            Form::Distance { center, weight, offset } => {
                self.counts([0]);
                self.numbers(center.iter().copied().chain([*weight, *offset]));
            }
            Form::Terms { terms, .. } => {
                self.counts([1]);
                self.terms(terms);
            }
            Form::Composite { composite, .. } => {
                self.counts([3, composite.forms.len(), composite.nodes.len()]);
                composite.forms.iter().for_each(|terms| self.terms(terms));
                composite.nodes.iter().for_each(|node| self.node(node));
            }
            Form::General { .. } => {
                self.counts([2]);
                self.numbers((0..PROBES).map(|k| piece.value(probe(domain, k).view())));
            }
        }
    }
}

/// Point `k` of a lattice within the variables' bounds.
fn probe(domain: &Domain, k: usize) -> Array1<f64> {
    Array1::from_shape_fn(domain.dimension(), |j| {
        let (lower, upper) = (domain.lower()[j], domain.upper()[j]);
        let share = ((k + 1) * (37 + 11 * j) % 101) as f64 / 101.0;
        let x = if (upper - lower).is_finite() { lower + share * (upper - lower) } else { share };
        x.max(lower).min(upper)
    })
}

impl Problem {
    /// A hash of the pieces and the constraints, in their order, that is the same on every machine and
    /// in every release. The start does not count. A closure counts by a few of its values.
    pub fn fingerprint(&self) -> u128 {
        let mut hasher = Hasher(Xxh3Default::new());
        let domain = self.domain();
        let pieces = self.pieces();
        let rows = domain.rows();
        let curved = domain.curved();
        hasher.counts([self.dimension(), pieces.len(), rows.len(), curved.len()]);
        hasher.numbers(domain.lower().into_iter().chain(domain.upper()).copied());
        pieces.iter().chain(curved).for_each(|piece| hasher.piece(piece, domain));
        for row in rows {
            hasher.counts([row.terms().len()]);
            hasher.counts(row.terms().iter().map(|term| term.0));
            hasher.numbers(row.terms().iter().map(|term| term.1).chain([row.lower(), row.upper()]));
        }
        self.nonconvex_constraints().iter().for_each(|function| hasher.piece(function, domain));
        hasher.0.digest128()
    }
}
