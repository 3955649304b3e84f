//! Vectors on the unit sphere.

use std::f64::consts::PI;

pub(crate) type Vector = [f64; 3];

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `a + factor * b`.
pub(crate) fn plus(a: Vector, factor: f64, b: Vector) -> Vector {
    [0, 1, 2].map(|k| a[k] + factor * b[k])
}

pub(crate) fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

pub(crate) fn unit(a: Vector) -> Option<Vector> {
    let length = length(a);
    (length > 0.0).then(|| a.map(|entry| entry / length))
}

/// The point at a longitude and latitude in degrees, and the directions east and north there.
pub(crate) fn frame([longitude, latitude]: [f64; 2]) -> [Vector; 3] {
    let (sin_lon, cos_lon) = longitude.to_radians().sin_cos();
    let (sin_lat, cos_lat) = latitude.to_radians().sin_cos();
    [
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        [-sin_lon, cos_lon, 0.0],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
    ]
}

pub(crate) fn vector(at: [f64; 2]) -> Vector {
    frame(at)[0]
}

pub(crate) fn degrees(a: Vector) -> [f64; 2] {
    [a[1].atan2(a[0]).to_degrees(), a[2].atan2(a[0].hypot(a[1])).to_degrees()]
}

/// Accurate for near and for opposite points alike.
pub(crate) fn angle(a: Vector, b: Vector) -> f64 {
    2.0 * length(plus(a, -1.0, b)).atan2(length(plus(a, 1.0, b)))
}

/// The straight distance, through the sphere.
pub(crate) fn chord(a: Vector, b: Vector) -> f64 {
    length(plus(a, -1.0, b))
}

/// The angle between two points that are `chord` apart.
pub(crate) fn angle_of_chord(chord: f64) -> f64 {
    2.0 * (0.5 * chord).min(1.0).asin()
}

/// The inverse of [`angle_of_chord`]. Past a half turn it goes on growing, since no two points are that far apart.
pub(crate) fn chord_of_angle(angle: f64) -> f64 {
    2.0 * (0.5 * angle.min(PI)).sin() + (angle - PI).max(0.0)
}

/// The unit normal of the great circle from `a` to `b`, which points to its left.
pub(crate) fn normal(a: Vector, b: Vector) -> Option<Vector> {
    unit(cross(a, plus(b, -1.0, a)))
}

/// The point of the short arc from `a` to `b` that is nearest to `p`.
pub(crate) fn nearest_on_arc(a: Vector, b: Vector, p: Vector) -> Vector {
    let foot = normal(a, b).and_then(|n| {
        unit(plus(p, -dot(p, n), n)).filter(|&foot| {
            dot(cross(n, a), plus(foot, -1.0, a)) >= 0.0
                && dot(cross(b, n), plus(foot, -1.0, b)) >= 0.0
        })
    });
    foot.unwrap_or(if chord(p, a) <= chord(p, b) { a } else { b })
}

/// `longitude` moved by whole turns to within half a turn of `near`.
pub(crate) fn unwrapped(longitude: f64, near: f64) -> f64 {
    longitude + 360.0 * ((near - longitude) / 360.0).round()
}

/// How far the points of a rectangle of degrees can lie from the linear interpolation of their
/// vectors, or from the linearization at its centre. `widest` is the greatest cosine of a latitude.
///
/// Along a step of `x` in longitude and `y` in latitude, a point's second derivative is at most
/// `x^2 cos(latitude) + 2 |x y| + y^2` long. Both errors are at most half of that, for a step of
/// the half widths.
pub(crate) fn sag(widths: [f64; 2], widest: f64) -> f64 {
    let [x, y] = widths.map(|width| 0.5 * width.abs().to_radians());
    0.5 * (x * x * widest + 2.0 * x * y + y * y)
}
