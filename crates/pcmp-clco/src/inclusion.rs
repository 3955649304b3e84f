//! The subproblems that section 4.7 sketches, toward an inclusion-exclusion algorithm.

use crate::Subproblems;
use crate::escape::{Escape, LocalMaximum, Proposal};
use crate::tangent_region::{TangentRegion, gaps, most_promising};
use ndarray::{Array1, Array2};
use pcmp_graph::IntersectionGraph;
use pcmp_local::Point;
use pcmp_model::{Phase, linalg};

const PHASE: Phase = Phase::InclusionExclusion;

/// The subproblems of each kind that are solved, the most promising first.
const N_TRIED: usize = 60;

/// The most triples that are ranked.
const MAX_TRIPLES: usize = 5_000;

const NEWTON_STEPS: usize = 8;

/// What is left of a random vector below this length is rounding.
const VANISHED: f64 = 1e-9;

/// A step this short ends the search for a corner, which only seeds a subproblem.
const CONVERGED: f64 = 1e-6;

/// Section 4.7: solves the kinds of subproblem in
/// [`inclusion_exclusion`](crate::Settings::inclusion_exclusion), in order.
#[derive(Clone, Copy, Debug, Default)]
pub struct InclusionExclusion;

impl Escape for InclusionExclusion {
    fn propose(&self, at: &LocalMaximum) -> Proposal {
        at.graph().and_then(|graph| better_point(at, graph)).into()
    }

    fn phase(&self) -> Phase {
        PHASE
    }
}

fn better_point(at: &LocalMaximum, graph: &IntersectionGraph) -> Option<Point> {
    let mut random = fastrand::Rng::with_seed(at.settings.seed);
    at.settings.inclusion_exclusion.iter().find_map(|kind| {
        let regions = match kind {
            Subproblems::Separated => most_promising(gaps(graph, at), N_TRIED / 2, at)
                .into_iter()
                .flat_map(|gap| gap_ends(&gap, at, &mut random))
                .collect(),
            Subproblems::Adjacent => most_promising(corners(graph, at, &mut random), N_TRIED, at),
            Subproblems::Triples => most_promising(holes(graph, at), N_TRIED, at),
            Subproblems::Components => return by_components(graph, at),
        };
        regions.into_iter().take_while(|_| at.run.stop().is_none()).find_map(|region| {
            // (16) and (17).
            let search = region.search(graph, at, PHASE);
            let found = search.tangent_steps(search.project(region.seed.z.view())?);
            at.climb_from(found.top().z.clone())
        })
    })
}

/// A random unit vector orthogonal to `axis`; zero if there is only one variable.
fn across(axis: &Array1<f64>, random: &mut fastrand::Rng) -> Array1<f64> {
    let mut vector = Array1::from_shape_fn(axis.len(), |_| random.f64() - 0.5);
    let along = vector.dot(axis) / axis.dot(axis).max(f64::MIN_POSITIVE);
    vector.scaled_add(-along, axis);
    let length = linalg::norm(vector.view());
    if length > VANISHED { vector / length } else { vector * 0.0 }
}

/// The same gap, entered from two opposite ends instead of the middle.
fn gap_ends(
    gap: &TangentRegion,
    at: &LocalMaximum,
    random: &mut fastrand::Rng,
) -> [TangentRegion; 2] {
    let along = across(&(&gap.contacts[0].1 - &gap.contacts[1].1), random);
    [2.0, -2.0].map(|step| TangentRegion {
        contacts: gap.contacts.clone(),
        seed: at.search.evaluate(&gap.seed.z + step * &along),
    })
}

/// For each edge, two opposite points where the boundaries of its level sets cross.
fn corners(
    graph: &IntersectionGraph,
    at: &LocalMaximum,
    random: &mut fastrand::Rng,
) -> impl Iterator<Item = Option<TangentRegion>> {
    graph.edges().flat_map(move |(i, j)| {
        let ends =
            graph.level_set(i).zip(graph.level_set(j)).map(|(a, b)| (a.deepest(), b.deepest()));
        let axis = ends.map(|(a, b)| (0.5 * (&a + &b), across(&(&a - &b), random)));
        [1.0, -1.0].map(|side| {
            let (middle, aside) = axis.as_ref()?;
            let corner = equalize(middle + side * aside, &[i, j], Some(at.point.value), at)?;
            TangentRegion::around(corner, &[i, j], graph, at)
        })
    })
}

/// For each three vertices that the graph connects, the point where their pieces are equal.
fn holes(
    graph: &IntersectionGraph,
    at: &LocalMaximum,
) -> impl Iterator<Item = Option<TangentRegion>> {
    let paths = graph.edges().flat_map(|(i, j)| graph.vertices().map(move |k| [i, j, k]));
    // A triangle is met from each of its edges, and a path of two edges from both.
    let is_first = |&[i, j, k]: &[usize; 3]| match (graph.has_edge(i, k), graph.has_edge(j, k)) {
        _ if k == i || k == j => false,
        (true, _) => k > j,
        (false, is_adjacent) => is_adjacent && k > i,
    };
    paths.filter(is_first).take(MAX_TRIPLES).map(|triple| {
        let deepest = triple.iter().filter_map(|&i| graph.level_set(i).map(|set| set.deepest()));
        let centroid =
            deepest.fold(Array1::zeros(at.point.z.len()), |sum, point| sum + point) / 3.0;
        TangentRegion::around(equalize(centroid, &triple, None, at)?, &triple, graph, at)
    })
}

/// Gauss-Newton steps from `z` to where `pieces` all equal `level`, or else each other. It need not
/// converge: tangent planes are valid wherever they are taken.
fn equalize(
    mut z: Array1<f64>,
    pieces: &[usize],
    level: Option<f64>,
    at: &LocalMaximum,
) -> Option<Array1<f64>> {
    let functions = || pieces.iter().map(|&i| &at.scaled.pieces()[i]);
    for _ in 0..NEWTON_STEPS {
        let mut values: Array1<f64> = functions().map(|f| f.value(z.view())).collect();
        let mut gradients = Array2::zeros((pieces.len(), z.len()));
        gradients
            .rows_mut()
            .into_iter()
            .zip(functions())
            .for_each(|(mut row, f)| row.assign(&f.gradient(z.view())));
        if level.is_none() {
            gradients -= &gradients.mean_axis(ndarray::Axis(0))?;
        }
        values -= level.or(values.mean())?;
        let step = linalg::least_squares(gradients.view(), values.view())?;
        let length = linalg::norm(step.view());
        z.scaled_add(-1.0 / length.max(1.0), &step);
        if length < CONVERGED {
            break;
        }
    }
    Some(z)
}

/// Climbs away from each component's pieces alone, starting among them.
fn by_components(graph: &IntersectionGraph, at: &LocalMaximum) -> Option<Point> {
    graph.components().into_iter().take(N_TRIED).take_while(|_| at.run.stop().is_none()).find_map(
        |members| {
            let others: Vec<usize> =
                (0..at.scaled.pieces().len()).filter(|i| !members.contains(i)).collect();
            let deepest =
                members.iter().filter_map(|&i| graph.level_set(i).map(|set| set.deepest()));
            let centroid = deepest.fold(Array1::zeros(at.point.z.len()), |sum, point| sum + point)
                / members.len() as f64;
            let search = at.search.restricted(Vec::new(), &others, PHASE);
            at.climb_from(search.tangent_steps(search.evaluate(centroid)).top().z.clone())
        },
    )
}
