//! From the problem's functions to sums of [terms](Term) in variables and directions.
//!
//! A group of coupled variables becomes a sum of squares along its eigenvectors if it is convex, concave or dense. The
//! distance of two points then has one term for each axis. A sparse indefinite group keeps its products.

use super::function::{Expression, Function};
use super::term::Term;
use crate::bounds::Terms;
use crate::bounds::directions::{Group, add_form, groups};
use crate::bounds::eigen::eigenpairs;
use crate::bounds::slabs::Slab;
use crate::simd::{add_multiple, dot};
use pcmp_model::scaled::{General, SparseQuadratic, exact_divisor};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The eigenvectors of a group of this size take a quarter of a second. A larger one keeps its products.
const MAX_ROTATED: usize = 200;

/// The cubes of the sizes of all rotated groups add up to at most this, apart from groups up to the second size.
const ROTATION_BUDGET: usize = 2 * MAX_ROTATED.pow(3);
const ALWAYS_ROTATED: usize = 8;

/// A group is dense if it has more than this many products for each variable.
const DENSE_PRODUCTS: usize = 2;

/// An eigenvalue, an entry or a slope below this share of the greatest is left out, and counted as an error.
const NOISE: f64 = 1e-13;

/// An equality of which less than this share is independent of the earlier ones is not used.
const LEAST_INDEPENDENT: f64 = 1e-3;

/// Collects the directions of all functions.
pub(super) struct Restater {
    n: usize,
    /// The entries of each add up to at most 1 in size.
    pub(super) directions: Vec<Terms>,
    known: BTreeMap<Vec<(usize, u64)>, usize>,
    budget: usize,
}

/// The parts of a quadratic function so far.
struct Parts {
    terms: Vec<Term>,
    /// The slopes by the variables that no term has taken yet.
    slopes: BTreeMap<usize, f64>,
    error: f64,
}

impl Restater {
    pub(super) fn new(n: usize) -> Self {
        Self { n, directions: Vec::new(), known: BTreeMap::new(), budget: ROTATION_BUDGET }
    }

    /// The coordinate of which the sum of `terms` is an exact multiple, and that factor.
    fn coordinate(&mut self, terms: &[(usize, f64)]) -> (usize, f64) {
        let factor = match *terms {
            [] => return (0, 0.0),
            [only] => return only,
            _ => exact_divisor(terms.iter().map(|term| term.1.abs()).sum()).copysign(terms[0].1),
        };
        let direction: Terms = terms.iter().map(|&(j, a)| (j, a / factor)).collect();
        let key = direction.iter().map(|&(j, a)| (j, a.to_bits())).collect();
        let position = *self.known.entry(key).or_insert_with(|| {
            self.directions.push(direction);
            self.directions.len() - 1
        });
        (self.n + position, factor)
    }

    /// A piece, or else the constraint `general <= 0`.
    pub(super) fn general(&mut self, is_piece: bool, general: &Arc<General>) -> Function {
        let forms = general.forms().iter().map(|form| self.coordinate(&form.terms)).collect();
        let expression =
            Expression { general: general.clone(), sign: if is_piece { 1.0 } else { -1.0 }, forms };
        let size = general.variation();
        Function {
            expression: Some(expression),
            size,
            ..Function::of_terms(is_piece, 0.0, Vec::new(), 0.0)
        }
    }

    /// A piece, or else the constraint `given <= 0`, which may be off by `error`.
    pub(super) fn quadratic(
        &mut self,
        is_piece: bool,
        given: &SparseQuadratic,
        error: f64,
    ) -> Function {
        let mut parts =
            Parts { terms: Vec::new(), slopes: given.linear.iter().copied().collect(), error };
        let (groups, lone_squares) = groups(self.n, std::slice::from_ref(given));
        for group in &groups {
            if !self.add_rotated(group, &mut parts) {
                let products = group.forms[0].1.iter();
                parts.add_as_given(
                    products
                        .map(|&(i, j, a)| (group.variables[i], group.variables[j], a))
                        .collect(),
                );
            }
        }
        parts.add_as_given(lone_squares.concat());
        let Parts { mut terms, slopes, error } = parts;
        terms.extend(slopes.into_iter().map(|(j, slope)| Term::of_one(j, 0.0, slope)));
        let sign = if is_piece { 1.0 } else { -1.0 };
        for term in &mut terms {
            (term.product, term.slopes) =
                (sign * term.product, term.slopes.map(|slope| sign * slope));
        }
        Function::of_terms(is_piece, sign * given.constant, terms, error)
    }

    /// Adds the group as squares of directions, and tells whether that suits it.
    fn add_rotated(&mut self, group: &Group, parts: &mut Parts) -> bool {
        let (size, products) = (group.variables.len(), &group.forms[0].1);
        let has_squares = |sign: f64| {
            products.iter().filter(|own| own.0 == own.1 && sign * own.2 > 0.0).count() == size
        };
        if size > MAX_ROTATED || !(is_dense(group) || has_squares(1.0) || has_squares(-1.0)) {
            return false;
        }
        match self.budget.checked_sub(if size > ALWAYS_ROTATED { size.pow(3) } else { 0 }) {
            Some(left) => self.budget = left,
            None => return false,
        }
        let mut matrix = vec![vec![0.0; size]; size];
        add_form(&mut matrix, 1.0, products);
        let mut pairs = eigenpairs(matrix.clone());
        let largest = pairs.iter().fold(0.0, |most, pair| pair.0.abs().max(most));
        pairs.retain(|pair| pair.0.abs() > NOISE * largest);
        if !is_dense(group) && pairs.iter().any(|pair| pair.0.signum() != pairs[0].0.signum()) {
            return false;
        }

        // What is left of the matrix and the slopes, after each term is taken off, is measured at the end.
        let mut slopes: Vec<f64> =
            group.variables.iter().map(|j| parts.slopes.remove(j).unwrap_or(0.0)).collect();
        let mut magnitude: f64 =
            matrix.iter().flatten().chain(&slopes).map(|entry| entry.abs()).sum();
        for (value, vector) in pairs {
            let longest = vector.iter().fold(0.0, |most, entry| entry.abs().max(most));
            let cleaned =
                |entry: &f64| Some(entry / longest).filter(|own| own.abs() > NOISE).unwrap_or(0.0);
            let vector: Vec<f64> = vector.iter().map(cleaned).collect();
            let (square, slope) =
                (value * longest * longest, dot(&slopes, &vector) / dot(&vector, &vector));
            matrix
                .iter_mut()
                .zip(&vector)
                .for_each(|(row, entry)| add_multiple(row, -square * entry, &vector));
            add_multiple(&mut slopes, -slope, &vector);
            let terms: Terms =
                group.variables.iter().copied().zip(vector).filter(|term| term.1 != 0.0).collect();
            let (k, factor) = self.coordinate(&terms);
            let term = Term::of_one(k, square * factor * factor, slope * factor);
            magnitude += term.size();
            parts.terms.push(term);
        }
        let mut left: f64 = matrix.iter().flatten().map(|entry| entry.abs()).sum();
        for (&j, slope) in group.variables.iter().zip(slopes) {
            if slope.abs() > NOISE * largest {
                parts.slopes.insert(j, slope);
            } else {
                left += slope.abs();
            }
        }
        parts.error += 2.0 * left + (size + 4) as f64 * f64::EPSILON * magnitude;
        true
    }
}

impl Parts {
    /// A variable's slope goes with its square, or else with its first product.
    fn add_as_given(&mut self, mut products: Vec<(usize, usize, f64)>) {
        products.sort_by_key(|own| own.0 != own.1);
        for (i, j, product) in products {
            let slopes = [i, j].map(|k| self.slopes.remove(&k).unwrap_or(0.0));
            self.terms.push(Term { coordinates: [i, j], product, slopes });
        }
    }
}

fn is_dense(group: &Group) -> bool {
    group.forms[0].1.iter().filter(|own| own.0 != own.1).count()
        > DENSE_PRODUCTS * group.variables.len()
}

/// A function that has no curvature across the equalities among the `slabs`, and by how much it may differ from the dense
/// `piece` where they hold. It has fewer convex directions, and often none. `None` if that does not apply.
///
/// For an equality `u'z = β` with `|u| = 1` and the piece's matrix `M`, it takes off `(u'z - β)(m'z)` with
/// `m = 2Mu - (u'Mu)u`.
pub(super) fn projected(
    n: usize,
    piece: &SparseQuadratic,
    slabs: &[Slab],
) -> Option<(SparseQuadratic, f64)> {
    let equalities: Vec<&Slab> = slabs.iter().filter(|slab| slab.lower == slab.upper).collect();
    let is_due = !equalities.is_empty() && n <= MAX_ROTATED;
    (is_due
        && groups(n, std::slice::from_ref(piece))
            .0
            .iter()
            .any(|own| is_dense(own) && 2 * own.variables.len() > n))
    .then_some(())?;
    let size_of = |entries: &[f64]| entries.iter().map(|entry| entry.abs()).sum::<f64>();
    let (mut matrix, mut slopes, mut error) = (vec![vec![0.0; n]; n], vec![0.0; n], 0.0);
    add_form(&mut matrix, 1.0, &piece.quadratic);
    piece.linear.iter().for_each(|&(j, a)| slopes[j] = a);
    // Each is `(u, β)` in one list, and how far a feasible point may miss it.
    let mut normals: Vec<(Vec<f64>, f64)> = Vec::new();
    for slab in equalities {
        let (mut normal, mut miss) = (vec![0.0; n + 1], slab.margin);
        slab.terms.iter().copied().chain([(n, slab.lower)]).for_each(|(j, a)| normal[j] = a);
        let first_length = dot(&normal[..n], &normal).sqrt();
        for (earlier, earlier_miss) in &normals {
            let overlap = dot(&normal[..n], earlier);
            add_multiple(&mut normal, -overlap, earlier);
            miss += overlap.abs() * (earlier_miss + f64::EPSILON * size_of(earlier))
                + f64::EPSILON * size_of(&normal);
        }
        let length = dot(&normal[..n], &normal).sqrt();
        if length <= LEAST_INDEPENDENT * first_length {
            continue;
        }
        normal.iter_mut().for_each(|entry| *entry /= length);
        miss = miss / length + f64::EPSILON * size_of(&normal);

        let mut factor: Vec<f64> = matrix.iter().map(|row| 2.0 * dot(row, &normal)).collect();
        let across = 0.5 * dot(&factor, &normal);
        add_multiple(&mut factor, -across, &normal);
        for (i, row) in matrix.iter_mut().enumerate() {
            add_multiple(row, -0.5 * normal[i], &factor);
            add_multiple(row, -0.5 * factor[i], &normal);
        }
        add_multiple(&mut slopes, normal[n], &factor);
        let magnitude = matrix.iter().chain([&slopes]).map(|row| size_of(row)).sum::<f64>();
        error += (miss + 4.0 * f64::EPSILON * size_of(&normal)) * size_of(&factor)
            + 4.0 * f64::EPSILON * magnitude;
        normals.push((normal, miss));
    }
    let mut function = SparseQuadratic::default();
    function.constant = piece.constant;
    function.linear = slopes.into_iter().enumerate().filter(|term| term.1 != 0.0).collect();
    let entry = |(i, j): (usize, usize)| {
        (i, j, if i == j { matrix[i][i] } else { matrix[i][j] + matrix[j][i] })
    };
    function.quadratic = (0..n)
        .flat_map(|i| (i..n).map(move |j| (i, j)))
        .map(entry)
        .filter(|term| term.2 != 0.0)
        .collect();
    Some((function, error))
}
