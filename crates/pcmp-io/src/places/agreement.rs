//! Whether the files of one map agree on their coordinates, and whether those are degrees.

use super::crs::Kind;
use super::origin::{Origin, System, around, fits_globe, is_drawing};
use crate::source::Error;
use geo::{Intersects, Rect};
use pcmp_site::Space;

/// A projection's lengths count as those on the ground if they are within this share of them. Zones and
/// national grids are, by a wide margin; maps of the world are not.
const MAX_DISTORTION: f64 = 0.02;

/// The space of all files and of the region's `bounds`. It is an error if they contradict each other or
/// the `given` space, or leave it in doubt.
pub(super) fn common_space(
    origins: &[Origin],
    bounds: Option<Rect>,
    given: Option<Space>,
) -> Result<Space, Error> {
    for (k, first) in origins.iter().enumerate() {
        origins[k + 1..].iter().try_for_each(|second| compare(first, second, given))?;
    }
    let extents: Vec<Rect> = origins.iter().filter_map(|own| own.extent).chain(bounds).collect();
    let space = match (given, origins.iter().find(|origin| origin.kind().is_some())) {
        (Some(space), _) => space,
        (None, Some(origin)) => declared_space(origin, extents.into_iter().reduce(around))?,
        (None, None) => undeclared_space(origins, &extents)?,
    };
    if space == Space::Sphere {
        origins.iter().try_for_each(require_degrees)?;
    }
    Ok(space)
}

fn compare(first: &Origin, second: &Origin, given: Option<Space>) -> Result<(), Error> {
    let refusal = |advice: &str| {
        let (own, theirs) = (first.describe(), second.describe());
        Err(first.error(format!("it is in {own}, but {} is in {theirs}: {advice}", second.file)))
    };
    let extent = [first.extent, second.extent].into_iter().flatten().reduce(around);
    let differ = first.crs().zip(second.crs()).is_some_and(|(a, b)| !a.is_same(b, extent));
    // Two declared systems have been compared with their units.
    let has_header_unit = first.stated_unit.is_some() || second.stated_unit.is_some();
    let factor = first.unit().zip(second.unit()).map(|(a, b)| a.factor_to(&b));
    // The US survey foot, which headers call a foot, is longer by two millionths.
    let is_one = |factor: f64| (factor - 1.0).abs() < 1e-5;
    if differ || excludes(first, second) || excludes(second, first) {
        refusal("convert one, as with `ogr2ogr -t_srs`")
    } else if has_header_unit && factor.is_some_and(|factor| !factor.is_some_and(is_one)) {
        refusal("their units differ; convert one, or give --ignore-units")
    } else if given.is_none() && (speaks_against(first, second) || speaks_against(second, first)) {
        refusal("convert one, or give --plane if they do match")
    } else {
        Ok(())
    }
}

/// Whether `stated` says that it is in degrees, and `other` cannot be.
fn excludes(stated: &Origin, other: &Origin) -> bool {
    let is_other = match other.kind() {
        Some(Kind::Unread) | None => {
            matches!(other.system, System::Grid) || (other.extent.is_some() && !other.fits_globe())
        }
        Some(kind) => kind != Kind::Degrees,
    };
    stated.kind() == Some(Kind::Degrees) && stated.fits_globe() && is_other
}

/// Whether `likely` seems to be in degrees, and `other` is not and lies elsewhere.
fn speaks_against(likely: &Origin, other: &Origin) -> bool {
    let is_map = other.kind().is_some() || matches!(other.system, System::Grid);
    let is_small = likely.kind().is_none() && likely.fits_globe();
    let are_apart = likely.extent.zip(other.extent).is_some_and(|(a, b)| !a.intersects(&b));
    are_apart && !other.fits_globe() && (likely.may_be_degrees() || (is_small && is_map))
}

fn declared_space(origin: &Origin, extent: Option<Rect>) -> Result<Space, Error> {
    let refusal = |cause: &str| Err(origin.error(format!("it is in {}{cause}", origin.describe())));
    let advice =
        "give --plane to measure on the map, or convert it with `ogr2ogr -t_srs EPSG:4326`";
    match (origin.kind(), origin.crs().zip(extent)) {
        (Some(Kind::Degrees | Kind::WebMercator), _) => Ok(Space::Sphere),
        (Some(Kind::Unread), _) => {
            refusal(": give --sphere if it has degrees, or --plane to take its lengths as they are")
        }
        (Some(Kind::Projected), Some((crs, extent))) => match crs.distortion(extent) {
            Some(share) if share <= MAX_DISTORTION => Ok(Space::Flat),
            Some(share) => refusal(&format!(
                ", whose lengths here differ from those on the ground by up to {:.0}%: {advice}",
                100.0 * share
            )),
            None => refusal(&format!(", but reaches beyond that projection: {advice}")),
        },
        _ => Ok(Space::Flat),
    }
}

fn undeclared_space(origins: &[Origin], extents: &[Rect]) -> Result<Space, Error> {
    let Some(extent) = extents.iter().copied().reduce(around).filter(|&all| fits_globe(all)) else {
        return Ok(Space::Flat);
    };
    let is_geojson = |origin: &&Origin| matches!(origin.system, System::UsuallyDegrees);
    let is_plane = |origin: &Origin| matches!(origin.system, System::Grid | System::Numbers);
    let has_plane = origins.iter().any(is_plane);
    let has_drawing = extents.iter().copied().any(is_drawing);
    let n_geojson = origins.iter().filter(is_geojson).count();
    let in_doubt = match origins.iter().find(is_geojson) {
        None => origins.first().filter(|_| !has_plane && !has_drawing),
        Some(_) if !has_plane && !has_drawing => return Ok(Space::Sphere),
        // GeoJSON is the usual way to give polygons to a table that is a drawing.
        Some(_) if is_drawing(extent) && n_geojson < extents.len() => None,
        Some(origin) => Some(origin),
    };
    in_doubt.map_or(Ok(Space::Flat), |origin| {
        Err(origin.error(
            "its coordinates could be degrees or lengths: \
             give --sphere for longitude and latitude, or --plane",
        ))
    })
}

fn require_degrees(origin: &Origin) -> Result<(), Error> {
    let Some(crs) = origin.crs() else { return Ok(()) };
    let cause = match (crs.kind, crs.foreign_radius()) {
        (Kind::Projected | Kind::Local, _) => {
            format!("it is in {}, but a sphere needs degrees", origin.describe())
        }
        (_, Some(radius)) => format!(
            "its sphere ({}) has a radius of {radius} m, but pcmp measures on the Earth: \
             project it first, as with `ogr2ogr -t_srs`",
            crs.name
        ),
        (Kind::Degrees, _) if origin.extent.is_some() && !origin.fits_globe() => format!(
            "it declares degrees ({}), but has coordinates beyond them; for plane ones give --plane",
            crs.name
        ),
        _ => return Ok(()),
    };
    Err(origin.error(cause))
}
