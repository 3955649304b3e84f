//! Points, lines and hulls on the plane and the sphere.

pub(crate) mod cell;
pub(crate) mod hull;
pub(crate) mod metric;
pub(crate) mod plane;
pub(crate) mod shape;
pub(crate) mod sphere;
