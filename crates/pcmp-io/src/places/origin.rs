//! What is known of a file's coordinates, and whether they can be degrees.

use super::crs::{Crs, Kind};
use crate::source::Error;
use geo::{BoundingRect, Coord, Rect, coord};
use pcmp_site::{Obstacle, Shape, Space};
use std::path::Path;

/// Drawings and exercises begin at the origin, give or take this much. On the globe that is sea.
const NEAR_ORIGIN: f64 = 1.0;

/// A radius this many times the whole map's size is not in the map's unit.
const FOREIGN_RADIUS: f64 = 2.0;

/// Reprojected files put a pole this many degrees past 90.
const POLE_ROUNDING: f64 = 1e-9;

/// What a file says about its coordinates.
#[derive(Clone, Debug)]
pub(super) enum System {
    Declared(Crs),
    /// Its headers or its notation say longitude and latitude.
    Degrees,
    /// Its format has degrees as a rule, but many such files hold other coordinates.
    UsuallyDegrees,
    /// It has an `x` and a `y`, or no header.
    Unknown,
    /// It has eastings and northings.
    Grid,
    /// It is no map, or the user has said that it is flat.
    Numbers,
}

#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub(super) file: String,
    pub(super) system: System,
    /// `None` without places in two dimensions.
    pub(super) extent: Option<Rect>,
}

impl Origin {
    pub(super) fn new(file: &str, system: System, obstacles: &[Obstacle]) -> Self {
        let extent = |obstacle: &Obstacle| match obstacle.shape() {
            Shape::Point(at) if at.len() == 2 => {
                Some(coord! { x: at[0], y: at[1] }.bounding_rect())
            }
            Shape::Line(line) => line.bounding_rect(),
            Shape::Polygon(polygon) => polygon.bounding_rect(),
            _ => None,
        };
        Self {
            file: file.to_owned(),
            system,
            extent: obstacles.iter().filter_map(extent).reduce(around),
        }
    }

    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::of_file(Path::new(&self.file), cause)
    }

    pub(super) fn crs(&self) -> Option<&Crs> {
        if let System::Declared(crs) = &self.system { Some(crs) } else { None }
    }

    pub(super) fn kind(&self) -> Option<Kind> {
        match &self.system {
            System::Declared(crs) => Some(crs.kind),
            System::Degrees => Some(Kind::Degrees),
            _ => None,
        }
    }

    /// Whether all coordinates are in the range of degrees.
    pub(super) fn fits_globe(&self) -> bool {
        self.extent.is_some_and(|extent| is_on_globe(extent.min()) && is_on_globe(extent.max()))
    }

    /// Whether neither coordinate comes into the range of degrees.
    pub(super) fn is_far_from_globe(&self) -> bool {
        let misses = |low: f64, high: f64| low > 360.0 || high < -360.0;
        self.extent.is_some_and(|extent| {
            misses(extent.min().x, extent.max().x) && misses(extent.min().y, extent.max().y)
        })
    }

    /// Whether nothing says what the coordinates are, and they would make sense as degrees.
    pub(super) fn may_be_degrees(&self) -> bool {
        let is_drawing =
            |extent: Rect| extent.min().x.abs().max(extent.min().y.abs()) <= NEAR_ORIGIN;
        matches!(self.system, System::Unknown | System::UsuallyDegrees)
            && self.fits_globe()
            && !self.extent.is_some_and(is_drawing)
    }

    /// The space of this file alone.
    pub(super) fn space(&self) -> Space {
        let is_usual = matches!(self.system, System::UsuallyDegrees) && self.fits_globe();
        if is_usual || self.kind() == Some(Kind::Degrees) { Space::Sphere } else { Space::Flat }
    }

    /// The system in words, to follow "is in".
    pub(super) fn describe(&self) -> String {
        match (&self.system, self.extent) {
            (System::Declared(Crs { kind: Kind::Degrees, name, .. }), _) => {
                format!("degrees of longitude and latitude ({name})")
            }
            (System::Declared(Crs { kind: Kind::WebMercator, name, .. }), _) => {
                format!("Web Mercator ({name})")
            }
            (System::Declared(crs), _) => format!("projected coordinates ({})", crs.name),
            (System::Degrees, _) => "degrees of longitude and latitude".into(),
            (_, Some(extent)) => {
                let kind =
                    if self.fits_globe() { "what look like degrees" } else { "plane coordinates" };
                format!(
                    "{kind}, from ({}, {}) to ({}, {})",
                    extent.min().x,
                    extent.min().y,
                    extent.max().x,
                    extent.max().y
                )
            }
            (_, None) => "other than two coordinates".into(),
        }
    }

    /// A warning if lengths in `space` may not be what the user expects.
    pub(super) fn doubt(&self, space: Space) -> Option<String> {
        let cause = match self.kind() {
            _ if space == Space::Sphere => return None,
            Some(Kind::WebMercator | Kind::Stretched) => format!(
                "lengths are measured in {}, and are longer than on the ground away from the equator",
                self.describe()
            ),
            _ if self.may_be_degrees() => {
                "the coordinates are taken as plane ones, but may be degrees: \
                give --sphere for longitude and latitude, or --plane"
                    .into()
            }
            _ => return None,
        };
        Some(self.error(cause).to_string())
    }

    pub(super) fn check_radius(&self, space: Space, radius: f64) -> Result<(), Error> {
        let size = self.extent.map_or(0.0, |extent| extent.width().hypot(extent.height()));
        if space == Space::Sphere || !self.may_be_degrees() || radius <= FOREIGN_RADIUS * size {
            return Ok(());
        }
        Err(self.error(format!(
            "the coordinates look like degrees, and the radius {radius} like metres: give --sphere \
             for longitude and latitude, or --plane if both have one unit"
        )))
    }
}

/// Longitudes may run from 0 to 360, and a pole may be missed by rounding.
pub(super) fn is_on_globe(at: Coord) -> bool {
    at.x.abs() <= 360.0 && at.y.abs() <= 90.0 + POLE_ROUNDING
}

pub(super) fn around(a: Rect, b: Rect) -> Rect {
    let lower = coord! { x: a.min().x.min(b.min().x), y: a.min().y.min(b.min().y) };
    Rect::new(lower, coord! { x: a.max().x.max(b.max().x), y: a.max().y.max(b.max().y) })
}
