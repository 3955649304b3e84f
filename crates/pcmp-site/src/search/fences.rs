//! Fences are the edges of the region's polygons, of solid obstacles and of excluded polygons. A cell that none crosses
//! lies wholly inside or outside each polygon.

use crate::geometry::cell::{Cell, Crossing, Line};
use crate::geometry::metric::Surface;
use crate::geometry::plane::{Point, Rectangle};
use crate::region::polygons::Polygons;
use std::ops::ControlFlow::{Break, Continue};

/// Four borders meet at a corner of a grid. Among more, halving the cell makes better progress
/// than cutting along each.
const FEW: usize = 4;

/// The fences that cross a cell, with the line of one.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fences {
    None,
    /// Cutting along the line is the best next step.
    Few(Line),
    Many(Line),
}

pub(crate) fn crossing<'a>(cell: &Cell, mut sets: impl Iterator<Item = &'a Polygons>) -> Fences {
    let mut found: Vec<([Point; 2], Crossing)> = Vec::new();
    let mut add = |from: Point, to: Point| {
        // Neighbours share their borders.
        let is_known = found.iter().any(|(ends, _)| *ends == [from, to] || *ends == [to, from]);
        if !is_known && let Some(crossing) = cell.crossing(from, to) {
            found.push(([from, to], crossing));
        }
        if found.len() > FEW { Break(()) } else { Continue(()) }
    };
    let _ = sets.try_for_each(|set| set.visit_edges(cell.extent(), &mut add));

    let crossings = || found.iter().map(|(_, crossing)| crossing);
    match crossings().max_by(|a, b| a.share.total_cmp(&b.share)) {
        None => Fences::None,
        // Halving never thins out fences that run right across.
        Some(longest)
            if found.len() <= FEW || crossings().all(|crossing| crossing.share >= 1.0) =>
        {
            Fences::Few(longest.line)
        }
        Some(longest) => Fences::Many(longest.line),
    }
}

/// How a segment crosses `cell`, once it is moved into the same turn of the globe.
pub(crate) fn in_same_turn(
    surface: Surface,
    cell: &Cell,
    from: Point,
    to: Point,
) -> Option<Crossing> {
    let mut shifts = surface.turns(Rectangle::around(&[from, to]), cell.extent());
    shifts.find_map(|shift| cell.crossing([from[0] + shift, from[1]], [to[0] + shift, to[1]]))
}
