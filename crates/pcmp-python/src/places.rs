//! Siting and coverage.

use crate::Answer;
use crate::input::{Text, refusal};
use crate::session::{Options, Session};
use ndarray::Array1;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pcmp_io::{Axis, MapInput, PlaceOptions, Places, RegionInput, RuleInput, TopRows};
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
enum GivenRegion {
    Name(String),
    Bounds(Vec<f64>, Vec<f64>),
    File(Text),
}

#[derive(FromPyObject)]
pub(crate) struct Map<'py> {
    points: Option<Points<'py>>,
    weights: Option<Weights<'py>>,
    obstacles: Vec<Text>,
    region: Option<GivenRegion>,
    reading: Reading,
    /// Each with its keyword and its distance.
    rules: Vec<(String, Points<'py>, f64)>,
    candidates: Option<Points<'py>>,
}

#[derive(FromPyObject)]
struct Reading {
    sphere: Option<bool>,
    columns: Option<Vec<String>>,
    name: Option<String>,
    decimal: Option<char>,
    sheet: Option<String>,
    top_rows: Option<String>,
    order: Option<String>,
    ignore_units: bool,
    skip_bad_rows: bool,
}

impl Reading {
    fn options(&self) -> PlaceOptions {
        let mut options = PlaceOptions::default();
        options.space =
            self.sphere.map(|is_sphere| if is_sphere { Space::Sphere } else { Space::Flat });
        options.columns = self.columns.clone();
        options.name = self.name.clone();
        options.decimal = self.decimal;
        options.sheet = self.sheet.clone();
        options.top_rows = self.top_rows.as_deref().and_then(TopRows::named);
        options.first_axis = self.order.as_deref().and_then(Axis::first_in);
        options.ignores_units = self.ignore_units;
        options.skips_bad_rows = self.skip_bad_rows;
        options
    }
}

impl Map<'_> {
    fn read(
        &self,
        py: Python<'_>,
        has_radii: bool,
        choices: &Options,
    ) -> PyResult<(Places, Region)> {
        let read = |text: &Text, role: &str, options: &PlaceOptions| {
            let source = text.source_called(role)?;
            py.detach(|| Places::read(&source, options)).map_err(|error| text.refusal(error))
        };
        let mut shared = self.reading.options();
        let names_features = choices.each && matches!(self.region, Some(GivenRegion::File(_)));
        let feature_name = shared.name.take_if(|_| names_features);
        let mut weighed = shared.clone();
        weighed.has_radii = has_radii;
        if let Some(Weights::Column(column)) = &self.weights {
            weighed.weight = Some(column.clone());
        }

        let (mut input, space) = (MapInput::default(), shared.space.unwrap_or(Space::Flat));
        match &self.points {
            Some(Points::File(text)) => input.files.push(read(text, "points", &weighed)?),
            Some(Points::Array(points)) => {
                input.files.push(places_at(points, self.weights.as_ref(), space))
            }
            None => {}
        }
        for text in &self.obstacles {
            input.files.push(read(text, "obstacles", &weighed.for_file(input.files.len()))?);
        }
        input.region = match &self.region {
            None => None,
            Some(GivenRegion::Name(name)) => Some(RegionInput::Named(name.clone())),
            Some(GivenRegion::Bounds(lower, upper)) => Some(RegionInput::Bounds(Bounds {
                lower: lower.clone().into(),
                upper: upper.clone().into(),
            })),
            Some(GivenRegion::File(text)) => {
                let mut options = shared.for_file(input.files.len());
                options.is_region = true;
                options.name = feature_name.or(options.name);
                Some(RegionInput::File(Box::new(read(text, "region", &options)?)))
            }
        };
        let further = |given: &Points, role: &str, options: &PlaceOptions| match given {
            Points::File(text) => {
                let source = text.source_called(role)?;
                py.detach(|| Places::read_further(&source, options))
                    .map_err(|error| text.refusal(error))
            }
            Points::Array(points) => Ok(places_at(points, None, space)),
        };
        input.candidates = match &self.candidates {
            Some(Points::File(text)) if input.files.is_empty() => {
                Some(read(text, "candidates", &shared)?)
            }
            given => {
                given.as_ref().map(|given| further(given, "candidates", &shared)).transpose()?
            }
        };
        let mut options = shared.clone();
        options.is_region = true;
        for (keyword, given, distance) in &self.rules {
            let file = further(given, keyword, &options)?;
            input.rules.push(match keyword.as_str() {
                "exclude" => RuleInput::Exclude(file),
                "keep_away" => RuleInput::KeepAway(file, *distance),
                _ => RuleInput::Within(file, *distance),
            });
        }
        input.space = shared.space;
        input.keeps_inside = choices.inside;
        input.is_each = choices.each;
        input.join().map_err(refusal)
    }
}

fn places_at(points: &PyReadonlyArray2<f64>, weights: Option<&Weights>, space: Space) -> Places {
    let points = points.as_array();
    let weights = match weights {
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

#[pyfunction]
pub(crate) fn site(py: Python<'_>, map: Map<'_>, options: Options) -> PyResult<Answer> {
    let (places, region) = map.read(py, false, &options)?;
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
    let (places, region) = map.read(py, radius.is_none(), &options)?;
    let outcome = Session::new(&options)?
        .run(py, |settings, control| pcmp_run::cover(places, radius, region, settings, control))?;
    outcome.map(Answer).map_err(refusal)
}
