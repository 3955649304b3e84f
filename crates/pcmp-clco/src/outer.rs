//! The outer clco approximation of section 4.5: steps 2 to 11 of Algorithm 2.

use crate::cone::{ACTIVE, Cone};
use crate::escape::{Escape, LocalMaximum, Proposal};
use crate::{CutPiece, LevelPoints, Objectives};
use ndarray::Array1;
use pcmp_local::Point;
use pcmp_lp::Subproblem;
use pcmp_model::scaled::{Halfspace, Quadratic, Region};
use pcmp_model::{Phase, linalg};
use rayon::prelude::*;

/// Each cut brings a direction and so further cuts. A round keeps this many for each variable.
const CUTS_PER_VARIABLE: usize = 3;

/// A round climbs from this many of its best new vertices.
const CLIMBS_PER_ROUND: usize = 6;

/// Vertices this close are the same.
const SAME: f64 = 1e-6;

/// A vertex is computed, not iterated toward: one further outside than this is truly cut off.
const INSIDE: f64 = 1e-9;

/// Section 4.5: cuts a polytope down around all better points, and climbs from its vertices, for
/// [`outer_rounds`](crate::Settings::outer_rounds) rounds.
#[derive(Clone, Copy, Debug, Default)]
pub struct OuterApproximation;

impl Escape for OuterApproximation {
    fn propose(&self, at: &LocalMaximum) -> Proposal {
        let mut cuts = Vec::new();
        Proposal { point: better_point(at, &mut cuts), cuts }
    }

    fn phase(&self) -> Phase {
        Phase::Outer
    }
}

/// A vertex `u` of `Φ`, and the cut that removes it.
struct Vertex {
    /// The vertex, or the LP's point if a curved constraint excludes the vertex.
    feasible: Point,
    apex: Array1<f64>,
    cut: Option<Halfspace>,
}

/// A better point among the vertices of `Φ`, a polytope around all better points. `cuts` receives
/// what `Φ` adds to the domain.
fn better_point(at: &LocalMaximum, cuts: &mut Vec<Halfspace>) -> Option<Point> {
    let region = at.scaled.region();
    let n = at.scaled.dimension();
    let domain = Subproblem::in_run(region, at.run, Phase::Outer);
    let objectives = objectives(at);
    let mut random = fastrand::Rng::with_seed(at.settings.seed);
    // Step 3: Φ starts as D.
    let mut constraints = linear_constraints(region);
    let mut n_used = 0;
    let mut seen = vec![at.point.z.clone()];
    for _ in (0..at.settings.outer_rounds).take_while(|_| at.run.stop().is_none()) {
        // Step 5. At the tangent point along a direction, formula (15), the gradient is parallel
        // to it: one linearized problem serves all objectives.
        let problems: Vec<(Array1<f64>, &[&Quadratic])> = match at.settings.level_points {
            LevelPoints::Tangent => {
                constraints[n_used..].iter().map(|c| (c.normal.clone(), &objectives[..])).collect()
            }
            LevelPoints::Random => (objectives.chunks(1).cycle().take(CUTS_PER_VARIABLE * n))
                .map(|piece| (random_gradient(piece[0], at, &mut random), piece))
                .collect(),
        };
        n_used = constraints.len();
        // Step 6.
        let polytope = domain.cut_by(cuts.iter().cloned());
        let mut vertices: Vec<Vertex> = (problems.par_iter())
            .filter(|_| at.run.interruption().is_none())
            .filter_map(|(gradient, guides)| {
                Some((polytope.maximize(gradient.view()).point()?, guides))
            })
            .flat_map_iter(|(point, guides)| vertices_of_face(point, guides, &constraints, at))
            .collect();
        vertices.sort_by(|a, b| b.feasible.value.total_cmp(&a.feasible.value));
        vertices.retain(|vertex| {
            let is_new =
                seen.iter().all(|other| linalg::max_norm((other - &vertex.apex).view()) > SAME);
            seen.extend(is_new.then(|| vertex.apex.clone()));
            is_new
        });
        // Steps 7 and 8.
        let mut starts = vertices.iter().take(CLIMBS_PER_ROUND);
        if let Some(better) = starts.find_map(|vertex| at.climb_from(vertex.feasible.z.clone())) {
            return Some(better);
        }
        // Steps 9 and 10.
        for Vertex { apex, cut, .. } in vertices {
            let is_left =
                constraints[n_used..].iter().all(|other| other.excess(apex.view()) <= 0.0);
            if let Some(cut) =
                cut.filter(|_| is_left && constraints.len() < n_used + CUTS_PER_VARIABLE * n)
            {
                cuts.push(cut.clone());
                constraints.push(cut);
            }
        }
        if constraints.len() == n_used && at.settings.level_points == LevelPoints::Tangent {
            break;
        }
    }
    None
}

/// Step 2.
fn objectives<'a>(at: &LocalMaximum<'a>) -> Vec<&'a Quadratic> {
    let ceiling = match at.settings.objectives {
        Objectives::All => f64::INFINITY,
        Objectives::Active => at.point.value + ACTIVE * at.scaled.size(at.point.value),
    };
    at.scaled.pieces().iter().filter(|piece| piece.value(at.point.z.view()) <= ceiling).collect()
}

/// The box and the rows, with unit normals.
fn linear_constraints(region: &Region) -> Vec<Halfspace> {
    let bounds = region.bounds();
    let sides = bounds.ends().map(|(j, side)| Halfspace {
        normal: Array1::from_shape_fn(
            region.dimension(),
            |k| if k == j { side.sign() } else { 0.0 },
        ),
        offset: side.sign() * bounds.end(j, side),
    });
    sides.chain(region.rows().iter().cloned().filter_map(Halfspace::normalized)).collect()
}

/// The gradient at a random point of the level set, or at a random point if the set is endless.
fn random_gradient(
    piece: &Quadratic,
    at: &LocalMaximum,
    random: &mut fastrand::Rng,
) -> Array1<f64> {
    let direction = Array1::from_shape_fn(at.point.z.len(), |_| 2.0 * random.f64() - 1.0);
    let on_level = piece.principal_axes_within(at.run).and_then(|axes| axes.bottom()).and_then(
        |(center, _)| {
            let step = piece.exit_step(center, direction.view(), at.point.value);
            step.is_normal().then(|| &center + step * &direction)
        },
    );
    piece.gradient(on_level.unwrap_or(direction).view())
}

/// Clarabel's `point` lies inside the optimal face. Each of `guides` leads from it to a vertex.
fn vertices_of_face(
    point: Array1<f64>,
    guides: &[&Quadratic],
    constraints: &[Halfspace],
    at: &LocalMaximum,
) -> Vec<Vertex> {
    let region = at.scaled.region();
    let touched =
        region.curved().iter().filter(|g| g.value(point.view()) >= -ACTIVE * g.variation());
    let tangents = touched.filter_map(|g| g.tangent_below(point.view(), 0.0).normalized());
    let constraints: Vec<Halfspace> = constraints.iter().cloned().chain(tangents).collect();
    let vertex = |guide: &&Quadratic| {
        let cone = Cone::at_vertex(&constraints, point.view(), guide)?;
        let cut = piece_to_cut(&cone.apex, at).and_then(|piece| cone.cut(piece, at.point.value));
        let is_feasible = region.violation(cone.apex.view()) <= INSIDE;
        let feasible =
            if is_feasible { region.bounds().clamp(cone.apex.view()) } else { point.clone() };
        Some(Vertex { feasible: at.search.evaluate(feasible), apex: cone.apex, cut })
    };
    guides.iter().filter_map(vertex).collect()
}

/// The piece `r`, among those whose level set holds `u`.
fn piece_to_cut<'a>(u: &Array1<f64>, at: &LocalMaximum<'a>) -> Option<&'a Quadratic> {
    let ceiling = at.point.value - ACTIVE * at.scaled.size(at.point.value);
    let below =
        at.scaled.pieces().iter().map(|f| (f.value(u.view()), f)).filter(|entry| entry.0 < ceiling);
    let chosen = match at.settings.cut_piece {
        CutPiece::Worst => below.min_by(|a, b| a.0.total_cmp(&b.0)),
        CutPiece::ClosestToActive => below.max_by(|a, b| a.0.total_cmp(&b.0)),
    };
    chosen.map(|entry| entry.1)
}
