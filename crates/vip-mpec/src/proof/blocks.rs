//! Parts of a model that share no variable. Their trees add up, where one tree would multiply them.

use super::model::{Form, Model};
use super::tree::{self, Outcome, SharedJudge};
use crate::branch::Judge;
use ndarray::{Array1, Axis};
use pcmp_lp::settle;
use pcmp_model::{Domain, Run, linalg};
use rayon::prelude::*;
use vip_model::{Pair, State};

/// The work that each block gets at first: about a hundredth of a second's.
const FIRST_WORK: u64 = 10_000;

/// A point must gain this share of the slack to count as better.
const LEAST_GAIN: f64 = 0.1;

/// The best point of one block. Only the whole point can be checked on the problem as given.
#[derive(Clone)]
struct Best<'a> {
    model: &'a Model,
    run: &'a Run<'a>,
    slack: f64,
    found: Option<(f64, Array1<f64>)>,
}

impl Judge for Best<'_> {
    fn offer(&mut self, w: &Array1<f64>, pattern: &[State]) -> bool {
        let settled =
            self.model.polyhedron(pattern).and_then(|domain| settle(&domain, w.view(), self.run));
        let valued =
            settled.map(|w| (self.model.objective.value((&w - &self.model.origin).view()), w));
        let better = valued.filter(|own| {
            self.found.as_ref().is_none_or(|best| own.0 < best.0 - LEAST_GAIN * self.slack)
        });
        let is_best = better.is_some();
        self.found = better.or(self.found.take());
        is_best
    }

    fn cutoff(&self) -> f64 {
        self.found.as_ref().map_or(f64::INFINITY, |best| best.0 - self.slack)
    }
}

impl SharedJudge for Best<'_> {
    fn value(&self) -> f64 {
        self.found.as_ref().map_or(f64::INFINITY, |best| best.0)
    }
}

/// The variables of each block that has pairs to decide, if there are several. The first takes all the rest.
pub(super) fn blocks(model: &Model) -> Option<Vec<Vec<usize>>> {
    model.base.curved().is_empty().then_some(())?;
    let n = model.origin.len();
    let of_pairs =
        model.pairs.iter().flat_map(|pair| pair.terms.iter().map(|term| (pair.variable, term.0)));
    let of_rows = model
        .base
        .rows()
        .iter()
        .flat_map(|row| row.terms().windows(2).map(|two| (two[0].0, two[1].0)));
    let products =
        model.objective.hessian.indexed_iter().filter(|entry| *entry.1 != 0.0).map(|entry| entry.0);
    let leaders = linalg::components(n, of_pairs.chain(of_rows).chain(products));

    let mut block_of = vec![None; n];
    let mut blocks: Vec<Vec<usize>> = Vec::new();
    for pair in model.pairs.iter().filter(|pair| pair.first_state() == State::Open) {
        block_of[leaders[pair.variable]].get_or_insert_with(|| {
            blocks.push(Vec::new());
            blocks.len() - 1
        });
    }
    (0..n).try_for_each(|j| {
        blocks.get_mut(block_of[leaders[j]].unwrap_or(0)).map(|block| block.push(j))
    })?;
    // A row without terms is in no block, and may be a contradiction.
    let has_empty_row = model.base.rows().iter().any(|row| row.terms().is_empty());
    (blocks.len() > 1 && !has_empty_row).then_some(blocks)
}

/// The model over these `variables` alone, without its objective's constant.
fn part(model: &Model, variables: &[usize], run: &Run) -> Option<Model> {
    let mut positions = vec![None; model.origin.len()];
    variables.iter().enumerate().for_each(|(k, &j)| positions[j] = Some(k));
    let renumber = |terms: &[(usize, f64)]| -> Option<Vec<_>> {
        terms.iter().map(|&(j, a)| Some((positions[j]?, a))).collect()
    };
    let [lower, upper] =
        [model.base.lower(), model.base.upper()].map(|ends| ends.select(Axis(0), variables));
    let mut base = Domain::boxed(lower, upper).ok()?;
    for row in model.base.rows() {
        if let Some(terms) = renumber(row.terms()) {
            base.add_sparse_row(terms, row.lower(), row.upper()).ok()?;
        }
    }
    let own_pair = |(pair, &weight): (&Pair, &f64)| {
        Some((
            Pair { variable: positions[pair.variable]?, terms: renumber(&pair.terms)?, ..*pair },
            weight,
        ))
    };
    let (pairs, weights) = model.pairs.iter().zip(&model.weights).filter_map(own_pair).unzip();
    let objective = Form {
        hessian: model.objective.hessian.select(Axis(0), variables).select(Axis(1), variables),
        linear: model.objective.linear.select(Axis(0), variables),
        constant: 0.0,
    };
    let origin = model.origin.select(Axis(0), variables);
    let mut part = Model {
        pairs,
        weights,
        base,
        objective,
        origin,
        convex: None,
        is_given_convex: model.is_given_convex,
    };
    part.convex = part.convex_equivalent(run);
    Some(part)
}

/// The blocks' best points joined, if each has one, and their outcomes summed. In all, the bound may be
/// `slack` below that point. `None` if a block is unbounded or too large.
pub(super) fn search(
    model: &Model,
    blocks: &[Vec<usize>],
    slack: f64,
    max_work: u64,
    run: &Run,
) -> Option<(Option<Array1<f64>>, Outcome)> {
    let search_block = |variables: &Vec<usize>, work: u64| {
        let model = &part(model, variables, run).filter(Model::is_searchable)?;
        let mut best = Best { model, run, slack: slack / blocks.len() as f64, found: None };
        let outcome = tree::search(model, &mut best, work, run);
        outcome.ray.is_none().then_some((best.found, outcome))
    };
    // Each block gets a little work first, so that a hard one cannot leave the others without a point.
    let mut results: Vec<_> =
        blocks.par_iter().map(|own| search_block(own, FIRST_WORK)).collect::<Option<_>>()?;
    let n_hard = results.iter().filter(|result| result.1.is_out_of_work).count() as u64;
    let hard = blocks.par_iter().zip(&mut results).filter(|(_, result)| result.1.is_out_of_work);
    hard.try_for_each(|(variables, (found, outcome))| {
        let (next, longer) = search_block(variables, max_work / n_hard)?;
        *found = found.take().into_iter().chain(next).min_by(|a, b| a.0.total_cmp(&b.0));
        *outcome = Outcome { bound: longer.bound.max(outcome.bound), ..longer };
        Some(())
    })?;
    let mut point = Some(model.origin.clone());
    let mut sum =
        Outcome { bound: model.objective.constant, nodes: 0, ray: None, is_out_of_work: false };
    let mut size = sum.bound.abs();
    for (variables, (found, outcome)) in blocks.iter().zip(results) {
        if outcome.bound == f64::INFINITY {
            return Some((None, outcome));
        }
        point = point.zip(found).map(|(mut point, (_, own))| {
            variables.iter().zip(own).for_each(|(&j, value)| point[j] = value);
            point
        });
        sum.bound += outcome.bound;
        sum.nodes += outcome.nodes;
        sum.is_out_of_work |= outcome.is_out_of_work;
        size += outcome.bound.abs();
    }
    // Each addition rounds by half a unit of a partial sum at most.
    sum.bound -= blocks.len() as f64 * f64::EPSILON * size;
    Some((point, sum))
}
