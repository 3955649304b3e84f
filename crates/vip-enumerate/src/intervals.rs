//! Small nonlinear problems on a polytope: on each face, boxes are excluded or shown by Krawczyk's
//! test to hold exactly one root.

use crate::collection::{Collection, reach};
use crate::faces::{Face, Polytope, dot};
use ndarray::{Array1, Array2};
use pcmp_lp::{Prepared, prepare_tightly};
use pcmp_model::scaled::Bounds;
use pcmp_model::{Interval, Piece, linalg};
use vip_model::{Method, Search};

const MAX_VARIABLES: usize = 12;

/// A box this narrow, relative to its variable's scale, that is still undecided holds a singular root.
const NARROWEST: f64 = 1e-8;

/// A bound this many times farther out than a point says nothing of that point's scale.
const REMOTE: f64 = 1e2;

/// A box is widened by this share of its scale and its size, for rounding.
const PADDING: f64 = 1e-13;

/// Krawczyk's test runs on a box this much larger, so that a root on its side is inside.
const INFLATION: f64 = 1.15;

/// A root on the edge between two boxes is tested once more in a box this many times as wide.
const WIDENING: f64 = 1e2;

struct Explorer<'a, 'c> {
    search: &'a Search<'a>,
    collection: &'c mut Collection<'a>,
    polytope: &'c Polytope,
    bounds: Bounds,
    work_left: u64,
}

/// Adds every solution to `collection`; `false` if that could not be proved.
pub(crate) fn enumerate(collection: &mut Collection, max_work: u64) -> bool {
    let search = collection.search;
    let Some(bounds) =
        (search.problem().dimension() <= MAX_VARIABLES).then(|| enclosure(search)).flatten()
    else {
        return false;
    };
    let polytope = Polytope::new(search.problem().domain());
    let mut explorer =
        Explorer { search, collection, polytope: &polytope, bounds, work_left: max_work };
    polytope.for_each_face(&mut |face| explorer.explore(face)).is_some()
}

fn enclosure(search: &Search) -> Option<Bounds> {
    let domain = search.problem().domain();
    let constant = Piece::affine(Array1::zeros(domain.dimension()).view(), 0.0).ok()?;
    match prepare_tightly(
        &pcmp_model::Problem::new(vec![constant], domain.clone()).ok()?,
        search.run(),
    ) {
        Ok(Prepared::Ready(scaled)) => {
            Some(scaled.frame().bounds_to_user(scaled.region().bounds()))
        }
        _ => None,
    }
}

fn middle(cell: &[Interval]) -> Vec<Interval> {
    cell.iter().map(|range| Interval::point(range.middle())).collect()
}

impl Explorer<'_, '_> {
    fn range(&self, j: usize) -> Interval {
        Interval::new(self.bounds.lower[j], self.bounds.upper[j])
    }

    /// The width of the domain in variable `j`, but no more than its size about `range`, so that a
    /// stand-in for infinity does not count.
    fn scale(&self, j: usize, range: Interval) -> f64 {
        self.range(j).width().min(REMOTE * (1.0 + range.middle().abs())).max(f64::MIN_POSITIVE)
    }

    /// `None` if some part of the face stays undecided.
    fn explore(&mut self, face: &Face) -> Option<()> {
        let mut stack = vec![face.free.iter().map(|&j| self.range(j)).collect::<Vec<Interval>>()];
        while let Some(cell) = stack.pop() {
            self.work_left = self.work_left.checked_sub((10 + face.inverse.len()) as u64 / 2)?;
            self.search.run().interruption().is_none().then_some(())?;
            if self.is_excluded(face, &cell)? {
                continue;
            }
            let inflate = |(range, &j): (&Interval, &usize)| {
                let padding = PADDING * (range.middle().abs() + self.scale(j, *range));
                Interval::around(range.middle(), 0.5 * INFLATION * range.width() + padding)
            };
            let wide: Vec<Interval> = cell.iter().zip(&face.free).map(inflate).collect();
            let image = self.krawczyk(face, &wide).unwrap_or_else(|| wide.clone());
            if image
                .iter()
                .zip(&wide)
                .all(|(image, wide)| wide.lower < image.lower && image.upper < wide.upper)
                && self.settle(face, image.clone())?
            {
                continue;
            }
            let Some(mut cell) = cell
                .iter()
                .zip(image)
                .map(|(range, image)| range.meet(image))
                .collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let share = |k: usize| cell[k].width() / self.scale(face.free[k], cell[k]);
            let widest = (0..cell.len()).max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
            if share(widest) < NARROWEST {
                // It may have only just collapsed onto a regular root.
                let wide: Vec<Interval> = cell
                    .iter()
                    .zip(&face.free)
                    .map(|(c, &j)| {
                        Interval::around(c.middle(), WIDENING * NARROWEST * self.scale(j, *c))
                    })
                    .collect();
                let image = self.krawczyk(face, &wide).filter(|image| {
                    image.iter().zip(&wide).all(|(a, b)| b.lower < a.lower && a.upper < b.upper)
                });
                (self.is_excluded(face, &cell)? || self.settle(face, image?)?).then_some(())?;
                continue;
            }
            let mut other = cell.clone();
            let split = cell[widest].middle();
            (cell[widest].upper, other[widest].lower) = (split, split);
            stack.extend([cell, other]);
        }
        Some(())
    }

    /// Whether the cell is outside the domain, or fails an equation or a multiplier's sign.
    fn is_excluded(&self, face: &Face, cell: &[Interval]) -> Option<bool> {
        let points = face.points(cell);
        let is_violated = |row: &pcmp_model::scaled::Halfspace| {
            dot(
                row.normal.iter().map(|&a| Interval::around(a, 4.0 * f64::EPSILON * a.abs())),
                points.iter().copied(),
            )
            .lower
                > row.offset + 4.0 * f64::EPSILON * row.offset.abs()
        };
        let inside = points
            .iter()
            .enumerate()
            .map(|(j, range)| range.meet(self.range(j)))
            .collect::<Option<Vec<_>>>();
        let Some(inside) = inside.filter(|_| !self.polytope.constraints.iter().any(is_violated))
        else {
            return Some(true);
        };
        let fails = |(k, range): (usize, &Interval)| match face.is_signed.get(k) {
            Some(&is_signed) => is_signed && range.upper < 0.0,
            None => !range.contains(0.0),
        };
        Some(self.resolved(face, &inside)?.iter().enumerate().any(fails))
    }

    fn resolved(&self, face: &Face, points: &[Interval]) -> Option<Vec<Interval>> {
        let problem = self.search.problem();
        let sign = Interval::point(problem.sense().sign());
        Some(
            face.resolve(&problem.operator().value_ranges(points)?)
                .into_iter()
                .map(|range| sign * range)
                .collect(),
        )
    }

    /// `m - Y G(m) + (I - Y G'(cell)) (cell - m)`, which holds every root in the cell. If it lies
    /// strictly within the cell, there is exactly one.
    fn krawczyk(&self, face: &Face, cell: &[Interval]) -> Option<Vec<Interval>> {
        let problem = self.search.problem();
        let k = cell.len();
        let center = middle(cell);
        let first = face.is_signed.len();
        let mut slopes = Array2::from_elem((k, k), Interval::point(0.0));
        let sign = Interval::point(-problem.sense().sign());
        for (i, j, range) in problem.operator().derivative_ranges(&face.points(cell))? {
            for ((a, b), slope) in slopes.indexed_iter_mut() {
                *slope = *slope
                    + sign * face.inverse[[i, first + a]] * range * face.inverse[[j, first + b]];
            }
        }
        let inverse = linalg::inverse(slopes.mapv(Interval::middle).view())?.mapv(Interval::point);
        let values = self.resolved(face, &face.points(&center))?;
        let entry = |a: usize| {
            let row = || inverse.row(a).into_iter().copied();
            let rest = (0..k).map(|b| {
                Interval::point(f64::from(a == b)) - dot(row(), slopes.column(b).iter().copied())
            });
            center[a] - dot(row(), values[first..].iter().copied())
                + dot(rest, (0..k).map(|b| cell[b] - center[b]))
        };
        Some((0..k).map(entry).collect())
    }

    /// Narrows in on the cell's only root, and lists or excludes it. `false` if the cell does not
    /// contract yet; `None` if the root can be neither.
    fn settle(&mut self, face: &Face, mut cell: Vec<Interval>) -> Option<bool> {
        for _ in 0..12 {
            let image = self.krawczyk(face, &cell).unwrap_or_else(|| cell.clone());
            cell = cell
                .iter()
                .zip(image)
                .map(|(range, image)| range.meet(image).unwrap_or(*range))
                .collect();
        }
        if cell.iter().zip(&face.free).any(|(range, &j)| {
            range.width() > NARROWEST * self.scale(j, *range) + PADDING * range.middle().abs()
        }) {
            return Some(false);
        }
        if !self.is_excluded(face, &cell)? {
            let ranges = face.points(&cell);
            let x: Array1<f64> = ranges.iter().map(|range| range.middle()).collect();
            let checked =
                self.search.check(&self.search.kkt().extend(x.view()), Method::Enumeration)?;
            let w = self.search.kkt().join(x.view(), &checked.multipliers);
            let found = self.search.confirm(&w, Method::Enumeration)?;
            // The ranges hold the root for certain, so they decide which roots are the same.
            let radii: Array1<f64> = ranges.iter().map(|range| 0.5 * range.width()).collect();
            let shifts = (&found.x - &x).abs();
            let allowed = &radii + &reach(&found);
            shifts.iter().zip(&allowed).all(|(shift, allowed)| shift <= allowed).then_some(())?;
            self.collection.insert_within(radii + shifts, found, true);
        }
        Some(true)
    }
}
