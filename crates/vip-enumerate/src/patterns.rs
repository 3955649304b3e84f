//! Affine problems: every pattern of active bounds, pruned by LPs.
//!
//! With one state fixed for each entry of the KKT system, the solutions form a polyhedron. A partial
//! pattern whose polyhedron is empty ends its branch.

use crate::collection::{Collection, are_same, distance, reach};
use ndarray::{Array1, Array2, s};
use pcmp_lp::{Proof, prove_minimum, settle, solve_exactly};
use pcmp_model::scaled::{Bounds, Frame, Quadratic, exact_divisor};
use pcmp_model::{Domain, MAX_DENSE_VARIABLES, Piece, Run, linalg};
use vip_model::{Affine, Candidate, Method, Pair, Search, State};

/// The equations fix `x` if they leave no more than this of a generic direction.
const UNDETERMINED: f64 = 1e-9;

/// The last corrections of a polyhedron's point may move it this far, relative to its size.
const DRIFT: f64 = 1e-6;

/// In a larger system, branching on is cheaper than exact arithmetic.
const MAX_EXACT_BRANCHING: usize = 20;

/// A way to minimize over a polyhedron, with a proof.
type Solver = fn(&Domain, &Quadratic, ndarray::ArrayView1<f64>, &Run) -> Proof;

/// The solutions of one full pattern.
enum Extent {
    Empty,
    Point,
    Continuum,
}

/// The KKT system, with `F` and so the multipliers divided by `size`.
struct System<'a> {
    search: &'a Search<'a>,
    pairs: Vec<Pair>,
    size: f64,
}

/// Adds every solution to `collection`; `false` if that could not be finished.
pub(crate) fn enumerate(affine: &Affine, collection: &mut Collection, max_work: u64) -> bool {
    let search = collection.search;
    let system = (search.kkt().size() <= MAX_DENSE_VARIABLES).then(|| System::new(search, affine));
    system.and_then(|system| system.explore(collection, max_work)).unwrap_or(false)
}

impl<'a> System<'a> {
    fn new(search: &'a Search<'a>, affine: &Affine) -> Self {
        let kkt = search.kkt();
        let entries = affine.matrix().entries();
        let size = entries
            .iter()
            .fold(linalg::max_norm(affine.offset()), |size, triple| size.max(triple.2.abs()));
        let size = exact_divisor(size);
        let factor = search.problem().sense().sign() / size;
        let zero = Array1::zeros(kkt.size());
        let mut rows = vec![Vec::new(); kkt.size()];
        for &(i, j, entry) in
            kkt.jacobian(zero.view(), affine.matrix().map(|_, _, entry| factor * entry)).entries()
        {
            rows[i].push((j, entry));
        }
        let offset = kkt.iterate(zero, (factor * &affine.offset()).view()).h;
        let bounds = kkt.bounds();
        let pair = |(i, terms)| Pair {
            variable: i,
            lower: bounds.lower[i],
            upper: bounds.upper[i],
            terms,
            offset: offset[i],
        };
        Self { search, pairs: rows.into_iter().enumerate().map(pair).collect(), size }
    }

    fn explore(&self, collection: &mut Collection, max_work: u64) -> Option<bool> {
        let size = self.pairs.len();
        let run = self.search.run();
        let origin = Array1::zeros(size);
        let nothing = linear(&origin)?;
        let mut stack = vec![self.pairs.iter().map(Pair::first_state).collect::<Vec<State>>()];
        let mut is_complete = true;
        let mut continua = Vec::new();
        let cost = 100 + 2 * self.pairs.iter().map(|pair| pair.terms.len()).sum::<usize>() as u64;
        for _ in 0..max_work / cost {
            let Some(mut pattern) = stack.pop().filter(|_| run.interruption().is_none()) else {
                break;
            };
            let domain = Pair::restrict(&self.pairs, &pattern, Domain::free(size))?;
            let proof = match prove_minimum(&domain, &nothing, origin.view(), run) {
                Proof::Unknown if size <= MAX_EXACT_BRANCHING => {
                    solve_exactly(&domain, &nothing, origin.view(), run)
                }
                proof => proof,
            };
            let w = match proof {
                Proof::Empty => continue,
                Proof::Bound { x, .. } => x,
                _ => origin.clone(),
            };
            let violation = |i: usize| self.pairs[i].nearest(w.view()).1;
            match (0..size)
                .filter(|&i| pattern[i] == State::Open)
                .max_by(|&a, &b| violation(a).total_cmp(&violation(b)))
            {
                Some(i) => stack.extend(self.pairs[i].states().into_iter().map(|state| {
                    pattern[i] = state;
                    pattern.clone()
                })),
                None => match self.collect(&pattern, domain.clone(), &w, collection) {
                    Some(Extent::Continuum) => continua.push(domain),
                    extent => is_complete &= extent.is_some(),
                },
            }
        }
        // A corner of a continuum is the one point of a pattern of its own too.
        collection.mark_continuum(|found| continua.iter().any(|domain| self.holds(domain, found)));
        Some(is_complete && stack.is_empty() && run.interruption().is_none())
    }

    /// Adds the solutions of one full pattern, which `rough` nearly meets; `None` if they could not be
    /// told.
    fn collect(
        &self,
        pattern: &[State],
        mut domain: Domain,
        rough: &Array1<f64>,
        collection: &mut Collection,
    ) -> Option<Extent> {
        let n = self.search.problem().dimension();
        let run = self.search.run();
        let origin = Array1::zeros(rough.len());
        let point = match settle(&domain, rough.view(), run) {
            Some(point) => point,
            None => match solve_exactly(&domain, &linear(&origin)?, origin.view(), run) {
                Proof::Bound { x, .. } => x,
                proof => return (proof == Proof::Empty).then_some(Extent::Empty),
            },
        };
        let mut random = fastrand::Rng::with_seed(0);
        let generic = |j: usize| if j < n { 0.5 + random.f64() } else { 0.0 };
        let generic = Array1::from_shape_fn(point.len(), generic);
        if self.fixes(pattern, &generic)? {
            collection.insert(self.confirm(point)?, true);
            return Some(Extent::Point);
        }
        // The polyhedron's two ends along a generic direction of x, near the point.
        let direction = generic / (1.0 + point.abs());
        let at = direction.dot(&point);
        domain.add_row(direction.view(), at - 1.0, at + 1.0).ok()?;
        let ends = |solver: Solver| {
            let end = |sign: f64| {
                let proof = solver(&domain, &linear(&(sign * &direction))?, origin.view(), run);
                let Proof::Bound { x, .. } = proof else { return None };
                self.confirm(settle(&domain, x.view(), run).unwrap_or(x))
            };
            Some([end(1.0)?, end(-1.0)?])
        };
        // Two solutions show a continuum. That there is only one takes exact arithmetic.
        let differ = |ends: &[Candidate; 2]| !are_same(&ends[0], &ends[1]);
        let exact = (point.len() <= MAX_EXACT_BRANCHING).then(|| ends(solve_exactly)).flatten();
        let rough = || ends(prove_minimum).filter(differ).or_else(|| ends(solve_exactly));
        let Some(ends) = exact.or_else(rough) else {
            collection.insert(self.confirm(point)?, true);
            return None;
        };
        let is_isolated = !differ(&ends);
        ends.into_iter().for_each(|end| collection.insert(end, is_isolated));
        Some(if is_isolated { Extent::Point } else { Extent::Continuum })
    }

    /// Whether the polyhedron `domain` has a point whose `x` is that of `found`.
    fn holds(&self, domain: &Domain, found: &Candidate) -> bool {
        let run = self.search.run();
        let reach = reach(found);
        let mut around = domain.clone();
        let is_narrowed = (0..reach.len()).all(|j| {
            around.add_sparse_row([(j, 1.0)], found.x[j] - reach[j], found.x[j] + reach[j]).is_ok()
        });
        let mut w = self.search.kkt().join(found.x.view(), &found.multipliers);
        w.slice_mut(s![reach.len()..]).mapv_inplace(|y| y / self.size);
        is_narrowed
            && run.interruption().is_none()
            && !Bounds::of(&around).is_empty()
            && settle(&around, w.view(), run).is_some()
    }

    /// Whether the equations of `pattern` fix the product of `w` with `direction`; `None` if the run is
    /// interrupted.
    fn fixes(&self, pattern: &[State], direction: &Array1<f64>) -> Option<bool> {
        let free: Vec<usize> =
            (0..pattern.len()).filter(|&i| pattern[i] == State::Between).collect();
        let mut normals = Array2::<f64>::zeros((free.len(), free.len()));
        for (mut normal, &i) in normals.columns_mut().into_iter().zip(&free) {
            for &(j, entry) in &self.pairs[i].terms {
                free.binary_search(&j).into_iter().for_each(|k| normal[k] += entry);
            }
            normal /= exact_divisor(linalg::max_norm(normal.view()));
        }
        let direction: Array1<f64> = free.iter().map(|&i| direction[i]).collect();
        self.search.run().on_matrix(free.len(), move || {
            let weights = linalg::least_squares(normals.view(), direction.view());
            let rest =
                weights.map_or(direction.clone(), |weights| normals.dot(&weights) - &direction);
            Some(linalg::max_norm(rest.view()) <= UNDETERMINED)
        })
    }

    /// The solution at the point `w` of a polyhedron.
    fn confirm(&self, mut w: Array1<f64>) -> Option<Candidate> {
        let n = self.search.problem().dimension();
        w.slice_mut(s![n..]).mapv_inplace(|y| y * self.size);
        let found = self.search.confirm(&w, Method::Enumeration)?;
        (distance(found.x.view(), w.slice(s![..n])) <= DRIFT).then_some(found)
    }
}

fn linear(slopes: &Array1<f64>) -> Option<Quadratic> {
    Some(Piece::affine(slopes.view(), 0.0).ok()?.in_frame(&Frame::at(Array1::zeros(slopes.len()))))
}
