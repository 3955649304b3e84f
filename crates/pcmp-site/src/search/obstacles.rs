//! A problem's obstacles, or a rule's features, ready to be searched among.

use super::index::{Index, Item};
use crate::geometry::metric::Surface;
use crate::geometry::plane::Point;
use crate::geometry::shape::Shape;
use crate::region::paths::Path;
use crate::region::polygons::Polygons;
use crate::warning::{Subject, Warning};
use crate::{Obstacle, Problem};
use pcmp_model::Run;

/// Edges between two looks at the clock. On the sphere each may become 360 curves.
const EDGES_PER_CHECK: usize = 256;

pub(crate) struct Obstacles {
    pub(crate) index: Index,
    /// Those that have an inside.
    pub(crate) solids: Polygons,
    pub(crate) warnings: Vec<Warning>,
}

impl Obstacles {
    /// `None` if the run is interrupted.
    pub(crate) fn new(
        obstacles: &[Obstacle],
        problem: &Problem,
        surface: Surface,
        run: &Run,
    ) -> Option<Self> {
        let mut items = Vec::with_capacity(obstacles.len());
        let mut solids = Vec::new();
        let mut n_edges: usize = 0;
        for (k, obstacle) in obstacles.iter().enumerate() {
            let factor = 1.0 / obstacle.weight.sqrt();
            let paths = match &obstacle.shape {
                crate::Shape::Point(at) => {
                    let shape = Shape::point(surface, surface.local([at[0], at[1]]));
                    items.push(Item { shape, factor });
                    continue;
                }
                crate::Shape::Line(line) => {
                    vec![Path::line(line, problem.space, problem.long_edges)]
                }
                crate::Shape::Polygon(polygon) => {
                    solids.push((Subject::Obstacle(k), &**polygon));
                    Path::rings(polygon, problem.space, problem.long_edges)
                }
            };
            for (from, to) in paths.iter().flat_map(|path| edges(&path.points)) {
                n_edges += 1;
                if n_edges.is_multiple_of(EDGES_PER_CHECK) && run.interruption().is_some() {
                    return None;
                }
                let shapes = Shape::edge(surface, surface.local(from), surface.local(to));
                items.extend(shapes.map(|shape| Item { shape, factor }));
            }
        }
        let mut solids = Polygons::new(surface, problem.long_edges, solids.into_iter());
        let warnings = std::mem::take(&mut solids.warnings);
        Some(Self { index: Index::new(surface, items, run)?, solids, warnings })
    }
}

/// The edges through `points`. A lone point is an edge without length.
pub(crate) fn edges(points: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    let lone = if let [only] = *points { Some((only, only)) } else { None };
    points.windows(2).map(|edge| (edge[0], edge[1])).chain(lone)
}
