//! The search of the supports in one box. A step of it takes a microsecond, so it is a recursion and not a part of the tree.

use super::Supports;
use crate::bounds::faces::{Candidate, Face};
use crate::bounds::{Best, Examiner, Next, Split, Task, Verdict};

/// A box goes back to the tree after this much work, some three milliseconds.
const BOX_WORK: u64 = 20_000_000;

pub(super) struct Listing<'a> {
    model: &'a Supports,
    /// The first vertex of the support, and the others.
    base: Option<usize>,
    face: Face,
    /// The work at which the recursion gives up.
    limit: u64,
    /// The greatest value of the points that were offered.
    reached: f64,
    /// For each colour, the vertices that are compatible with one of its own.
    conflicts: Vec<u64>,
}

impl<'a> Listing<'a> {
    pub(super) fn new(model: &'a Supports) -> Self {
        let face = Face::new(model.order.len(), model.least_pivot);
        Self {
            model,
            base: None,
            face,
            limit: 0,
            reached: f64::NEG_INFINITY,
            conflicts: Vec::new(),
        }
    }

    /// The bound for supports whose vertices have this `weight` in all.
    fn bound(&self, weight: f64) -> f64 {
        self.model.top - 1.0 / weight + self.model.margin
    }

    /// Adds `member` to the support, offers its maximum, and returns those of the `others` that can still join.
    fn push(&mut self, member: Candidate, others: &[Candidate], best: &mut Best) -> Vec<Candidate> {
        let model = self.model;
        let others =
            others.iter().copied().filter(|own| model.are_compatible(member.index, own.index));
        let (base, kept) = match self.base {
            Some(base) => {
                (base, self.face.push(member, others, |j| model.curvature(base, member.index, j)))
            }
            None => {
                let steps = others.map(|own| model.candidate(member.index, own.index));
                (
                    *self.base.insert(member.index),
                    steps.filter(|own| self.face.admits(own)).collect(),
                )
            }
        };
        let value = model.simplex.matrix[base][base] + self.face.gain();
        if value > best.value() + model.margin {
            let mut weights = self.face.steps();
            weights.push((base, 1.0 - weights.iter().map(|own| own.1).sum::<f64>()));
            if weights.iter().all(|own| own.1 >= 0.0) {
                best.offer(&model.simplex.point(&weights));
                self.reached = self.reached.max(value);
            }
        }
        kept
    }

    fn pop(&mut self) {
        match self.face.len() {
            0 => self.base = None,
            _ => self.face.pop(),
        }
    }

    /// The vertices of the `candidates` by ascending colour. With each goes the most weight that a support can take from
    /// those up to it.
    fn colour(&mut self, candidates: &[Candidate]) -> Vec<(usize, f64)> {
        let Supports { compatible, weights, .. } = self.model;
        let width = compatible[0].len();
        self.conflicts.clear();
        let mut colours: Vec<(usize, usize)> = Vec::with_capacity(candidates.len());
        for &Candidate { index, .. } in candidates {
            let n_colours = self.conflicts.len() / width;
            let is_free = |colour: &usize| {
                self.conflicts[colour * width + index / 64] >> (index % 64) & 1 == 0
            };
            let colour = (0..n_colours).find(is_free).unwrap_or(n_colours);
            self.conflicts.resize(n_colours.max(colour + 1) * width, 0);
            self.conflicts[colour * width..]
                .iter_mut()
                .zip(&compatible[index])
                .for_each(|(own, bits)| *own |= bits);
            colours.push((colour, index));
            self.face.work += (120 + 5 * colour) as u64;
        }
        colours.sort_by_key(|own| own.0);
        let mut ranked = Vec::with_capacity(colours.len());
        let mut earlier = 0.0;
        for class in colours.chunk_by(|a, b| a.0 == b.0) {
            let mut heaviest: f64 = 0.0;
            for &(_, index) in class {
                heaviest = heaviest.max(weights[index]);
                ranked.push((index, earlier + heaviest));
            }
            earlier += heaviest;
        }
        ranked
    }

    /// Searches the supports that add `vertex` and some of the `candidates` to the present one, which has this `weight`. The
    /// vertex leaves the candidates. It returns `false` if the work ran out.
    fn search(
        &mut self,
        vertex: usize,
        candidates: &mut Vec<Candidate>,
        weight: f64,
        best: &mut Best,
    ) -> bool {
        let Some(place) = candidates.iter().position(|own| own.index == vertex) else {
            return true;
        };
        let member = candidates.remove(place);
        let mut others = self.push(member, candidates, best);
        let weight = weight + self.model.weights[vertex];
        let mut is_complete = self.face.work < self.limit;
        for (next, more) in self.colour(&others).into_iter().rev() {
            if !is_complete || self.bound(weight + more) <= best.cutoff() {
                break;
            }
            is_complete = self.search(next, &mut others, weight, best);
        }
        self.pop();
        is_complete
    }
}

impl Examiner for Listing<'_> {
    fn examine(&mut self, Task { ranges, .. }: Task, best: &mut Best) -> Verdict {
        let model = self.model;
        while self.base.is_some() {
            self.pop();
        }
        self.reached = f64::NEG_INFINITY;
        let allowed = model.order.iter().filter(|&&k| ranges.upper[k] > 0.0);
        let mut candidates: Vec<Candidate> =
            allowed.map(|&index| Candidate { index, pivot: 0.0, slope: 0.0 }).collect();
        let mut weight = 0.0;
        for vertex in (0..ranges.len()).filter(|&k| ranges.lower[k] > 0.0) {
            let Some(place) = candidates.iter().position(|own| own.index == vertex) else {
                return Verdict::CLOSED;
            };
            let member = candidates.remove(place);
            candidates = self.push(member, &candidates, best);
            weight += model.weights[vertex];
        }

        let start = self.face.work;
        let (mut bound, mut next) = (f64::NEG_INFINITY, Next::Drop);
        for (vertex, more) in self.colour(&candidates).into_iter().rev() {
            if self.bound(weight + more) <= best.cutoff() {
                break;
            }
            self.limit = self.face.work + BOX_WORK;
            next = if self.face.work > start + BOX_WORK {
                Next::Retry(None)
            } else if self.search(vertex, &mut candidates, weight, best) {
                ranges.narrow(vertex, (0.0, 0.0));
                continue;
            } else {
                Next::Split(Split {
                    coordinate: vertex,
                    below: 0.0,
                    above: 1.0,
                    is_above_better: true,
                    hint: None,
                })
            };
            bound = self.bound(weight + more);
            break;
        }
        Verdict { bound: bound.max(self.reached.max(best.value()) + 2.0 * model.margin), next }
    }

    fn climb_from(&mut self, _: &[f64], _: &mut Best) {}

    fn work(&self) -> u64 {
        self.face.work
    }
}
