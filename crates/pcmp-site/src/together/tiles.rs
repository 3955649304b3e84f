//! Tiles: patches that cover all points where a place may lie, and are too small to hold two.

use super::goal::Effort;
use crate::ground::{Ground, Patches};

/// With more tiles than this, no proof is tried.
const MAX_TILES: usize = 2_000;

/// The most cells of a grid. Among obstacles, most of them hold no place.
const MAX_GRID: usize = 20_000;

/// A tile is halved so many times in search of an allowed point, before it is kept without one.
const MAX_PROBES: usize = 200;

/// Mirror images are formed along at most this many axes.
const MAX_MIRRORED_AXES: usize = 5;

pub(super) struct Tiling<P> {
    /// Each with its number. In a grid, neighbours have near numbers.
    pub(super) tiles: Vec<(usize, P)>,
    /// For each of some symmetries, the image of each number.
    pub(super) mirrors: Vec<Vec<usize>>,
}

/// The tiles for places that have this `radius` of room, and are more than `diameter` apart. `None` if they are too many
/// for the limit or the `effort`.
pub(super) fn cover<P: Patches>(
    patches: &P,
    ground: &dyn Ground,
    radius: f64,
    diameter: f64,
    effort: &mut Effort,
) -> Option<Tiling<P::Patch>> {
    let grid = ground.extent().and_then(|extent| Grid::fit(extent, diameter));
    let cells = grid
        .as_ref()
        .and_then(|grid| grid.cells(patches))
        .filter(|cells| cells.iter().all(|cell| patches.diameter(cell) < diameter));
    let mirrors = grid
        .filter(|_| cells.is_some() && patches.has_mirrors())
        .map_or(Vec::new(), |grid| grid.mirrors());
    let mut tiles = Vec::new();
    let is_grid = cells.is_some();
    for (number, cell) in cells.unwrap_or_else(|| vec![patches.root()]).into_iter().enumerate() {
        let mut stack = vec![cell];
        while let Some(patch) = stack.pop() {
            if effort.is_over() || tiles.len() > MAX_TILES {
                return None;
            }
            let Some(patch) = restricted(patches, ground, patch, radius, effort) else { continue };
            if !is_grid && patches.diameter(&patch) >= diameter {
                stack.extend(patches.halves(&patch));
            } else if may_hold_place(patches, ground, &patch, radius, effort) {
                tiles.push((if is_grid { number } else { tiles.len() }, patch));
            }
        }
    }
    Some(Tiling { tiles, mirrors })
}

fn restricted<P: Patches>(
    patches: &P,
    ground: &dyn Ground,
    patch: P::Patch,
    radius: f64,
    effort: &mut Effort,
) -> Option<P::Patch> {
    effort.spent += 20 + 2 * patches.work(&patch) * ground.cost();
    patches.restrict(&patch, radius).left_of(patch)
}

/// False if ever finer parts of the `tile` are all ruled out.
fn may_hold_place<P: Patches>(
    patches: &P,
    ground: &dyn Ground,
    tile: &P::Patch,
    radius: f64,
    effort: &mut Effort,
) -> bool {
    let mut stack = vec![tile.clone()];
    for _ in 0..MAX_PROBES {
        let Some(patch) = stack.pop() else { return false };
        if ground.room(&patches.center(&patch), true).is_some_and(|room| room >= radius) {
            break;
        }
        stack.extend(
            patches
                .halves(&patch)
                .into_iter()
                .filter_map(|half| restricted(patches, ground, half, radius, effort)),
        );
    }
    true
}

/// Equal boxes that fill a box.
struct Grid {
    lower: Vec<f64>,
    upper: Vec<f64>,
    counts: Vec<usize>,
}

impl Grid {
    /// One with few boxes, whose diagonals are shorter than `diameter`.
    fn fit([lower, upper]: [Vec<f64>; 2], diameter: f64) -> Option<Self> {
        let mut grid = Self { counts: vec![1; lower.len()], lower, upper };
        // Some room is left for the patches' own rounding.
        let allowed = (diameter * (1.0 - 1e-8)).powi(2);
        let square =
            |grid: &Self| (0..grid.counts.len()).map(|j| grid.step(j).powi(2)).sum::<f64>();
        while square(&grid) >= allowed {
            let axis = (0..grid.counts.len())
                .fold(0, |a, b| if grid.step(b) > grid.step(a) { b } else { a });
            grid.counts[axis] += 1;
            if grid.counts.iter().product::<usize>() > MAX_GRID {
                return None;
            }
        }
        Some(grid)
    }

    fn step(&self, axis: usize) -> f64 {
        (self.upper[axis] - self.lower[axis]) / self.counts[axis] as f64
    }

    /// Each box's position along each axis, in the order of their numbers.
    fn positions(&self) -> impl Iterator<Item = Vec<usize>> {
        let digits = |mut number: usize| {
            let next = |&count: &usize| {
                let digit = number % count;
                number /= count;
                digit
            };
            self.counts.iter().map(next).collect()
        };
        (0..self.counts.iter().product()).map(digits)
    }

    fn cells<P: Patches>(&self, patches: &P) -> Option<Vec<P::Patch>> {
        let end = |axis: usize, k: usize| {
            if k == self.counts[axis] {
                self.upper[axis]
            } else {
                self.lower[axis] + k as f64 * self.step(axis)
            }
        };
        let corner = |position: &[usize], shift: usize| -> Vec<f64> {
            position.iter().enumerate().map(|(axis, k)| end(axis, k + shift)).collect()
        };
        self.positions()
            .map(|position| patches.part_of_root(&corner(&position, 0), &corner(&position, 1)))
            .collect()
    }

    /// The reflections of axes, alone and after an exchange of two equal axes.
    fn mirrors(&self) -> Vec<Vec<usize>> {
        let axes: Vec<usize> = (0..self.counts.len())
            .filter(|&j| self.counts[j] > 1)
            .take(MAX_MIRRORED_AXES)
            .collect();
        let pairs = axes.iter().flat_map(|&a| axes.iter().map(move |&b| (a, b)));
        let exchanges = pairs.filter(|&(a, b)| {
            a < b && self.counts[a] == self.counts[b] && self.step(a) == self.step(b)
        });
        let mirror = |(a, b): (usize, usize), reflected: usize| -> Vec<usize> {
            let image = |mut position: Vec<usize>| {
                position.swap(a, b);
                for (_, &axis) in axes.iter().enumerate().filter(|own| reflected >> own.0 & 1 == 1)
                {
                    position[axis] = self.counts[axis] - 1 - position[axis];
                }
                position
                    .iter()
                    .zip(&self.counts)
                    .rev()
                    .fold(0, |number, (digit, count)| number * count + digit)
            };
            self.positions().map(image).collect()
        };
        let is_small = self.counts.iter().product::<usize>() <= MAX_TILES / 8;
        let all = [(0, 0)].into_iter().chain(exchanges).filter(|_| is_small);
        all.flat_map(|exchange| (0..1 << axes.len()).map(move |reflected| (exchange, reflected)))
            .skip(1)
            .map(|own| mirror(own.0, own.1))
            .collect()
    }
}
