//! Siting and coverage.

use crate::Answer;
use crate::input::{Text, refusal};
use crate::session::{Options, Session};
use ndarray::Array1;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pcmp_io::{PlaceOptions, Places};
use pcmp_model::scaled::Bounds;
use pcmp_site::{Obstacle, Region, Space};
use pyo3::prelude::*;

#[derive(FromPyObject)]
enum Points<'py> {
    Array(PyReadonlyArray2<'py, f64>),
    File(Text),
}

#[derive(FromPyObject)]
enum Weights<'py> {
    Array(PyReadonlyArray1<'py, f64>),
    Column(String),
}

#[derive(FromPyObject)]
enum RegionInput {
    Name(String),
    Bounds(Vec<f64>, Vec<f64>),
    GeoJson(Text),
}

#[derive(FromPyObject)]
pub(crate) struct Map<'py> {
    points: Points<'py>,
    weights: Option<Weights<'py>>,
    obstacles: Vec<Text>,
    region: RegionInput,
    sphere: Option<bool>,
    columns: Option<Vec<String>>,
    name: Option<String>,
    decimal: Option<char>,
}

impl Map<'_> {
    fn places(&self, py: Python<'_>, has_radii: bool) -> PyResult<Places> {
        let read = |text: &Text, options: &PlaceOptions| {
            let source = text.source(py)?;
            py.detach(|| Places::read(&source, options)).map_err(|error| text.refusal(error))
        };
        let mut options = PlaceOptions::default();
        (options.columns, options.name) = (self.columns.clone(), self.name.clone());
        (options.decimal, options.has_radii) = (self.decimal, has_radii);
        options.space =
            self.sphere.map(|is_sphere| if is_sphere { Space::Sphere } else { Space::Flat });
        if let Some(Weights::Column(column)) = &self.weights {
            options.weight = Some(column.clone());
        }
        let mut places = match &self.points {
            Points::File(text) => read(text, &options)?,
            Points::Array(points) => self.places_at(points, options.space.unwrap_or(Space::Flat)),
        };
        (options.columns, options.name, options.space) = (None, None, Some(places.space()));
        for text in &self.obstacles {
            places.append(read(text, &options)?);
        }
        Ok(places)
    }

    fn places_at(&self, points: &PyReadonlyArray2<f64>, space: Space) -> Places {
        let points = points.as_array();
        let weights = match &self.weights {
            Some(Weights::Array(weights)) => weights.as_array().to_owned(),
            _ => Array1::ones(points.nrows()),
        };
        let obstacles = (points.rows().into_iter().zip(weights))
            .map(|(at, weight)| Obstacle::point(at.to_owned()).with_weight(weight));
        let coordinates = match space {
            Space::Sphere => vec!["longitude".into(), "latitude".into()],
            Space::Flat => (0..points.ncols()).map(|j| format!("x{j}")).collect(),
        };
        Places::new(space, coordinates, obstacles.collect())
    }

    fn region(&self, py: Python<'_>, space: Space) -> PyResult<Region> {
        match &self.region {
            RegionInput::Name(name) => (Region::named(name, space).map_err(refusal)?)
                .ok_or_else(|| refusal(format!("unknown region `{name}`"))),
            RegionInput::Bounds(lower, upper) => Ok(Region::Bounds(Bounds {
                lower: lower.clone().into(),
                upper: upper.clone().into(),
            })),
            RegionInput::GeoJson(text) => pcmp_io::read_region(&text.source(py)?)
                .map(Region::Polygons)
                .map_err(|error| text.refusal(error)),
        }
    }
}

#[pyfunction]
pub(crate) fn site(py: Python<'_>, map: Map<'_>, options: Options) -> PyResult<Answer> {
    let places = map.places(py, false)?;
    let region = map.region(py, places.space())?;
    let outcome = Session::new(&options)?
        .run(py, |settings, control| pcmp_run::site(places, region, settings, control))?;
    outcome.map(Answer).map_err(refusal)
}

#[pyfunction]
pub(crate) fn cover(
    py: Python<'_>,
    map: Map<'_>,
    radius: Option<f64>,
    options: Options,
) -> PyResult<Answer> {
    let places = map.places(py, radius.is_none())?;
    let region = map.region(py, places.space())?;
    let outcome = Session::new(&options)?
        .run(py, |settings, control| pcmp_run::cover(places, radius, region, settings, control))?;
    outcome.map(Answer).map_err(refusal)
}
