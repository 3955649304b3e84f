//! The piecewise convex problem of one small cell and one convex part of the region.

use crate::Space;
use crate::area::{Area, Part};
use crate::index::Item;
use crate::sphere::{self, dot, plus};
use crate::surface::{Cell, Point};
use ndarray::{ArrayView1, array};
use pcmp_model::{Domain, ModelError, Piece, Problem, Run, Status};

/// The best point of the cell's model, and a bound on the clearance in the cell.
pub(crate) struct Found {
    pub(crate) at: Option<Point>,
    pub(crate) bound: f64,
}

pub(crate) struct Leaf<'a> {
    pub(crate) space: Space,
    pub(crate) area: &'a Area,
    pub(crate) cell: Cell,
    pub(crate) items: &'a [&'a Item],
}

impl Leaf<'_> {
    pub(crate) fn solve(&self, part: &Part, gap: f64, run: &Run) -> Found {
        let (mut settings, center) = (pcmp_global::Settings::default(), self.cell.center());
        settings.gap = gap;
        let Some(cell) = self.cell.meet(part.cell) else {
            return Found { at: None, bound: f64::NEG_INFINITY };
        };
        // The model's variables are the offsets from the centre, as lengths.
        let units = match self.space {
            Space::Flat => [1.0; 2],
            Space::Sphere => [center[1].to_radians().cos().max(1e-300), 1.0].map(f64::to_radians),
        };
        let solution = self
            .model(part, cell, units)
            .ok()
            .and_then(|model| pcmp_global::solve(&model, &settings, &run.remaining()).ok());
        let Some(solution) = solution else { return Found { at: None, bound: f64::INFINITY } };
        let steepest = self.items.iter().map(|item| item.factor).fold(0.0, f64::max);
        let bound = match (solution.status(), solution.bound()) {
            (Status::Infeasible, _) => f64::NEG_INFINITY,
            (_, bound) => {
                bound.map_or(f64::INFINITY, |bound| bound.sqrt() + steepest * self.distortion())
            }
        };
        Found {
            at: solution.x().map(|x| cell.clamp([0, 1].map(|k| center[k] + x[k] / units[k]))),
            bound,
        }
    }

    /// How far a point of the cell can lie from where the model has it, rounding included.
    ///
    /// On the sphere, a path that is straight in degrees leaves its tangent great circle by at most
    /// half its greatest acceleration.
    fn distortion(&self) -> f64 {
        let [x, y] = self.cell.half_widths().map(f64::to_radians);
        match self.space {
            Space::Flat => {
                4.0 * f64::EPSILON * self.cell.center().iter().map(|c| c.abs()).sum::<f64>()
            }
            Space::Sphere => (2.0 * y + self.space.reach(self.cell)[0]) * x + 8.0 * f64::EPSILON,
        }
    }

    fn model(&self, part: &Part, cell: Cell, units: Point) -> Result<Problem, ModelError> {
        let center = self.cell.center();
        let local =
            |at: Point| array![(at[0] - center[0]) * units[0], (at[1] - center[1]) * units[1]];
        let mut domain = Domain::boxed(local(cell.lower), local(cell.upper))?;
        for &(normal, through) in part.sides_crossing(cell).into_iter().flatten() {
            let normal = array![normal[0] / units[0], normal[1] / units[1]];
            let terms = &normal * &local(through);
            domain.add_row(
                normal.view(),
                f64::NEG_INFINITY,
                terms.sum() + 4.0 * f64::EPSILON * terms.abs().sum(),
            )?;
        }
        let pieces = match self.space {
            Space::Flat => self.items.iter().map(|item| flat_piece(item, center)).collect(),
            Space::Sphere => self.tangent_model(&mut domain),
        };
        Problem::new(pieces?, domain)
    }

    /// On a sphere, distances are at most those in the tangent plane's azimuthal equidistant map
    /// (Toponogov's theorem), and an arc is at most as far as any of its points. So this is a bound,
    /// whose error falls with the square of the cell's size.
    fn tangent_model(&self, domain: &mut Domain) -> Result<Vec<Piece>, ModelError> {
        let [center, east, north] = sphere::frame(self.cell.center());
        let reach = self.space.reach(self.cell).into_iter().map(|r| r * r).sum::<f64>().sqrt();
        for &normal in self.area.circles.iter().filter(|&&normal| dot(normal, center) <= reach) {
            let height = dot(normal, center);
            let slack = self.distortion() + reach * reach * (0.5 * height.abs() + reach / 6.0);
            domain.add_row(
                array![dot(normal, east), dot(normal, north)].view(),
                -height - slack,
                f64::INFINITY,
            )?;
        }
        let piece = |item: &&Item| {
            let nearest = self.space.nearest(item.from, item.to, center);
            let (angle, toward) = (sphere::angle(nearest, center), plus(nearest, -1.0, center));
            let bearing = dot(toward, north).atan2(dot(toward, east));
            Piece::squared_distance(
                array![angle * bearing.cos(), angle * bearing.sin()],
                item.factor.powi(2),
                0.0,
            )
        };
        self.items.iter().map(piece).collect()
    }
}

fn flat_piece(item: &Item, center: Point) -> Result<Piece, ModelError> {
    let [from, to] = [item.from, item.to].map(|end| [end[0] - center[0], end[1] - center[1], 0.0]);
    let weight = item.factor.powi(2);
    if from == to {
        return Piece::squared_distance(array![from[0], from[1]], weight, 0.0);
    }
    // The squared distance to a convex set is convex.
    Ok(Piece::convex(2, move |x: ArrayView1<f64>| {
        let p = [x[0], x[1], 0.0];
        let away = plus(p, -1.0, Space::Flat.nearest(from, to, p));
        (weight * dot(away, away), array![2.0 * weight * away[0], 2.0 * weight * away[1]])
    }))
}
