//! What is known of a file's coordinates, and whether they can be degrees.

use super::crs::{Crs, Kind};
use crate::source::Error;
use crate::table::units::Unit;
use geo::{BoundingRect, Coord, Rect, coord};
use pcmp_site::{Obstacle, Shape, Space};
use std::path::Path;

/// Drawings and exercises begin at the origin, give or take this much. On the globe that is sea.
const NEAR_ORIGIN: f64 = 1.0;

/// Reprojected files put a pole this many degrees past 90.
const POLE_ROUNDING: f64 = 1e-9;

/// What a file says about its coordinates.
#[derive(Clone, Debug)]
pub(super) enum System {
    Declared(Crs),
    /// Its headers or its notation say longitude and latitude.
    Degrees,
    /// It is GeoJSON without a `crs`, which is in degrees by RFC 7946. Yet many such files are not.
    UsuallyDegrees,
    /// It says nothing, as with `x` and `y`, no header, or plain WKT. A third coordinate may be a height.
    Unknown,
    /// It has eastings and northings, or coordinates in a unit of length.
    Grid,
    /// It is an array, or a table that is no map.
    Numbers,
}

#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub(super) file: String,
    pub(super) system: System,
    /// `None` without places in two dimensions.
    pub(super) extent: Option<Rect>,
    /// The unit that its header gives to plane coordinates.
    pub(super) stated_unit: Option<Unit>,
}

impl System {
    /// What a file declares, or else what its format says.
    pub(super) fn declared_or(crs: Option<Crs>, otherwise: Self) -> Self {
        crs.map_or(otherwise, Self::Declared)
    }
}

impl Origin {
    pub(super) fn new(file: &str, system: System, obstacles: &[Obstacle]) -> Self {
        let may_have_height = !matches!(system, System::Numbers);
        let extent = |obstacle: &Obstacle| match obstacle.shape() {
            Shape::Point(at) if at.len() == 2 || (at.len() == 3 && may_have_height) => {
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
            stated_unit: None,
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

    /// The unit of its plane coordinates, if it gives one.
    pub(super) fn unit(&self) -> Option<Unit> {
        self.stated_unit.clone().or_else(|| self.crs()?.unit().map(Unit::Length))
    }

    /// Whether all coordinates are in the range of degrees.
    pub(super) fn fits_globe(&self) -> bool {
        self.extent.is_some_and(fits_globe)
    }

    /// Whether nothing says what the coordinates are, and they would make sense as degrees.
    pub(super) fn may_be_degrees(&self) -> bool {
        matches!(self.system, System::Unknown | System::UsuallyDegrees)
            && self.fits_globe()
            && !self.extent.is_some_and(is_drawing)
    }

    /// The space that this file alone states.
    pub(super) fn space(&self) -> Space {
        let is_usual = matches!(self.system, System::UsuallyDegrees) && self.may_be_degrees();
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
            (System::Declared(Crs { kind: Kind::Unread, name, .. }), _) => {
                format!("a coordinate system that pcmp cannot read ({name})")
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
}

pub(crate) fn is_drawing(extent: Rect) -> bool {
    extent.min().x.abs().max(extent.min().y.abs()) <= NEAR_ORIGIN
}

pub(crate) fn fits_globe(extent: Rect) -> bool {
    is_on_globe(extent.min()) && is_on_globe(extent.max())
}

/// Longitudes may run from 0 to 360, and a pole may be missed by rounding.
pub(super) fn is_on_globe(at: Coord) -> bool {
    at.x.abs() <= 360.0 && at.y.abs() <= 90.0 + POLE_ROUNDING
}

pub(super) fn around(a: Rect, b: Rect) -> Rect {
    let lower = coord! { x: a.min().x.min(b.min().x), y: a.min().y.min(b.min().y) };
    Rect::new(lower, coord! { x: a.max().x.max(b.max().x), y: a.max().y.max(b.max().y) })
}
