//! Affine problems: every pattern of active bounds, pruned by LPs.
//!
//! With one state fixed for each entry of the KKT system, the solutions form a polyhedron. A partial
//! pattern whose polyhedron is empty ends its branch.

use crate::collection::{Collection, distance};
use ndarray::{Array1, s};
use pcmp_lp::{Feasibility, Minimum, find_point, minimize};
use pcmp_model::scaled::{Frame, Quadratic};
use pcmp_model::{Domain, MAX_VARIABLES, Piece, linalg};
use vip_model::{Affine, Class, Method, Pair, Search, State};
use vip_newton::{Starts, follow_path};

/// A polyhedron of solutions that is this wide is a continuum.
const WIDE: f64 = 1e-6;

/// The KKT system, with `F` and so the multipliers divided by `size`.
struct System<'a> {
    search: &'a Search<'a>,
    pairs: Vec<Pair>,
    size: f64,
}

/// Adds every solution to `collection`; `false` if that could not be finished.
pub(crate) fn enumerate(affine: &Affine, collection: &mut Collection, max_work: u64) -> bool {
    let search = collection.search;
    if search
        .problem()
        .classify()
        .is_some_and(|found| matches!(found.class, Class::StronglyMonotone { .. }))
    {
        // Proposition 2.1: there is exactly one.
        let start = Starts::new(search, 0).first();
        let only = start.and_then(|start| {
            collection.converge(start.clone()).or_else(|| follow_path(search, &start))
        });
        return only.map(|only| collection.insert(only, true)).is_some();
    }
    let system = (search.kkt().size() <= MAX_VARIABLES).then(|| System::new(search, affine));
    system.and_then(|system| system.explore(collection, max_work)).unwrap_or(false)
}

impl<'a> System<'a> {
    fn new(search: &'a Search<'a>, affine: &Affine) -> Self {
        let (kkt, entries) = (search.kkt(), affine.matrix().entries());
        let size = entries
            .iter()
            .fold(linalg::max_norm(affine.offset()), |size, triple| size.max(triple.2.abs()));
        let size = if size > 0.0 { size } else { 1.0 };
        let (factor, zero) = (search.problem().sense().sign() / size, Array1::zeros(kkt.size()));
        let mut rows = vec![Vec::new(); kkt.size()];
        for &(i, j, entry) in
            kkt.jacobian(zero.view(), affine.matrix().map(|_, _, entry| factor * entry)).entries()
        {
            rows[i].push((j, entry));
        }
        let (offset, bounds) =
            (kkt.iterate(zero, (factor * &affine.offset()).view()).h, kkt.bounds());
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
        let (size, run) = (self.pairs.len(), self.search.run());
        let origin = Array1::zeros(size);
        let nothing = linear(&origin)?;
        let (mut stack, mut is_complete) =
            (vec![self.pairs.iter().map(Pair::first_state).collect::<Vec<State>>()], true);
        let cost = 100 + 2 * self.pairs.iter().map(|pair| pair.terms.len()).sum::<usize>() as u64;
        for _ in 0..max_work / cost {
            let Some(mut pattern) = stack.pop().filter(|_| run.interruption().is_none()) else {
                break;
            };
            let domain = Pair::restrict(&self.pairs, &pattern, Domain::free(size))?;
            let w = match minimize(&domain, &nothing, origin.view(), run) {
                Minimum::Infeasible => continue,
                Minimum::Found { x, .. } => x,
                Minimum::Unbounded | Minimum::Failed => origin.clone(),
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
                None => is_complete &= self.collect(domain, collection).is_some(),
            }
        }
        Some(is_complete && stack.is_empty() && run.interruption().is_none())
    }

    /// Adds the solutions of one full pattern; `None` if they could not be told.
    fn collect(&self, mut domain: Domain, collection: &mut Collection) -> Option<()> {
        let (n, run) = (self.search.problem().dimension(), self.search.run());
        let point = match find_point(&domain, run) {
            Feasibility::Point(point) => point,
            Feasibility::Empty => return Some(()),
            Feasibility::Unknown => return None,
        };
        // The polyhedron's width in x, along a generic direction and near the point.
        let mut random = fastrand::Rng::with_seed(0);
        let direction = Array1::from_shape_fn(point.len(), |j| {
            if j < n { (0.5 + random.f64()) / (1.0 + point[j].abs()) } else { 0.0 }
        });
        let at = direction.dot(&point);
        domain.add_row(direction.view(), at - 1.0, at + 1.0).ok()?;
        let end = |sign: f64| match minimize(
            &domain,
            &linear(&(sign * &direction))?,
            point.view(),
            run,
        ) {
            Minimum::Found { x, .. } => Some(x),
            _ => None,
        };
        let ends = [end(1.0)?, end(-1.0)?];
        let is_isolated = direction.dot(&(&ends[1] - &ends[0])) <= WIDE;
        for mut w in if is_isolated { vec![point] } else { ends.to_vec() } {
            w.slice_mut(s![n..]).mapv_inplace(|y| y * self.size);
            let found = self
                .search
                .accept(&w, Method::Enumeration)
                .and_then(|rough| collection.sharpen(rough));
            let found = found.or_else(|| collection.converge(self.search.iterate(w.clone())?))?;
            let is_there = distance(found.x.view(), w.slice(s![..n])) <= 1e2 * WIDE;
            collection.insert(found, is_isolated);
            is_there.then_some(())?;
        }
        Some(())
    }
}

fn linear(slopes: &Array1<f64>) -> Option<Quadratic> {
    Some(Piece::affine(slopes.view(), 0.0).ok()?.in_frame(&Frame::at(Array1::zeros(slopes.len()))))
}
