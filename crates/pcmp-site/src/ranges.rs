//! Designs, whose factors are each measured by their range.

use crate::{Error, Obstacle, Problem, Region, Shape, Solution, Space};
use geo::{Coord, CoordsIter, MapCoords};
use ndarray::Array1;
use pcmp_model::scaled::Bounds;

impl Problem {
    /// The least box around the region, in flat space.
    pub fn extent(&self) -> Bounds {
        if let Region::Bounds(bounds) = &self.region {
            return bounds.clone();
        }
        let [mut lower, mut upper] =
            [f64::INFINITY, f64::NEG_INFINITY].map(|end| Array1::from_elem(self.dimension, end));
        let mut add = |at: &[f64]| {
            for (j, &value) in at.iter().enumerate() {
                (lower[j], upper[j]) = (lower[j].min(value), upper[j].max(value));
            }
        };
        let vertices = self.region.polygons().flat_map(|(_, polygon)| polygon.coords_iter());
        vertices.for_each(|at| add(&[at.x, at.y]));
        for obstacle in
            self.obstacles.iter().filter(|_| matches!(self.region, Region::Hull | Region::Box))
        {
            match &obstacle.shape {
                Shape::Point(at) => add(at),
                _ => obstacle.for_each_vertex(|at| add(&at)),
            }
        }
        Bounds { lower, upper }
    }

    /// Measures each coordinate in shares of its range over the region. The radius, the spacing and the
    /// rules' distances are then such shares, while places keep their own coordinates.
    pub fn scaled_by_range(self) -> Result<Self, Error> {
        match self.space {
            Space::Flat => Ok(Self { ranges: Some(self.extent()), ..self }),
            Space::Sphere => Err(Error::Rule("--scale range has no meaning on the sphere".into())),
        }
    }

    /// The length that counts as 1 in each coordinate, if they are [scaled](Self::scaled_by_range).
    pub fn units(&self) -> Option<Vec<f64>> {
        let ranges = self.ranges.as_ref()?;
        Some((0..self.dimension).map(|j| unit(ranges, j)).collect())
    }

    /// The same problem in shares of the `ranges`.
    pub(crate) fn in_shares(&self, ranges: &Bounds) -> Self {
        let shares = |at: &[f64]| {
            at.iter().enumerate().map(|(j, &value)| share(ranges, j, value)).collect::<Vec<_>>()
        };
        let vertex = |at: Coord| Coord { x: share(ranges, 0, at.x), y: share(ranges, 1, at.y) };
        let convert = |obstacle: &mut Obstacle| {
            obstacle.shape = match &obstacle.shape {
                Shape::Point(at) => Shape::Point(shares(at).into()),
                Shape::Line(line) => Shape::Line(line.map_coords(vertex)),
                Shape::Polygon(polygon) => Shape::Polygon(Box::new(polygon.map_coords(vertex))),
            }
        };
        let mut scaled = self.clone().with_long_edges(self.long_edges);
        scaled.ranges = None;
        scaled.obstacles.iter_mut().for_each(convert);
        scaled.candidates.iter_mut().flatten().for_each(convert);
        scaled.rules.iter_mut().flat_map(|rule| rule.features_mut()).for_each(convert);
        match &mut scaled.region {
            Region::Hull | Region::Box => {}
            Region::Bounds(Bounds { lower, upper }) => {
                [*lower, *upper] = [&*lower, &*upper].map(|corner| shares(&corner.to_vec()).into());
            }
            Region::Polygons(polygons) => *polygons = polygons.map_coords(vertex),
            Region::Features(features) => {
                features.iter_mut().for_each(|own| *own = own.map_coords(vertex))
            }
        }
        scaled
    }

    /// Brings a solution of [`in_shares`](Self::in_shares) back to this problem's coordinates.
    pub(crate) fn restore(&self, ranges: &Bounds, site: &mut Solution) {
        let candidate =
            site.candidate().zip(self.candidates()).map(|(k, all)| all[k].coordinates());
        for (j, value) in site.x_mut().into_iter().flatten().enumerate() {
            // From the nearer end, so that both ends are met exactly.
            *value = match candidate {
                Some(given) => given[j],
                None if *value <= 0.5 => ranges.lower[j] + *value * unit(ranges, j),
                None => ranges.upper[j] - (1.0 - *value) * unit(ranges, j),
            };
        }
    }
}

/// A factor that does not vary keeps its own unit.
fn unit(ranges: &Bounds, j: usize) -> f64 {
    Some(ranges.upper[j] - ranges.lower[j]).filter(|&width| width > 0.0).unwrap_or(1.0)
}

/// The `value` of coordinate `j` as a share of its range.
pub(crate) fn share(ranges: &Bounds, j: usize, value: f64) -> f64 {
    (value - ranges.lower[j]) / unit(ranges, j)
}
