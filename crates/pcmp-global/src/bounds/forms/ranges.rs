//! The work on one box of the forms: narrow it, maximize a plane over it, and split the form that errs most.

use super::Worker;
use super::ascent::LEAST_GAIN;
use super::oracle::{Effort, Oracle};
use crate::bounds::{Best, LEAST_WIDTH, Next, Ranges, STALLING_MARGINS, Split, Verdict};

/// A box is bounded again while that takes this share off what keeps it open, so many times.
const WORTH_ANOTHER_PASS: f64 = 0.3;
const MAX_PASSES: usize = 12;

/// A direction gets an LP for the end toward which the piece grows if it has the first share of the greatest error, and
/// one for its other end if it has the second.
const WORTH_AN_LP: [f64; 2] = [1e-3, 0.5];

/// The most such LPs in one pass.
const MAX_NARROWINGS: usize = 1_000;

/// A split leaves at least this share of a range on either side.
const LEAST_SHARE: f64 = 1e-6;

/// The box holds no point above the cutoff.
struct Closed;

/// A bound from a plane.
struct Relaxed {
    bound: f64,
    margin: f64,
}

impl<'a> Worker<'a> {
    pub(super) fn examine_ranges(
        &mut self,
        oracle: &mut Oracle<'a>,
        ranges: &mut Ranges,
        climb: bool,
        best: &mut Best,
    ) -> Verdict {
        self.judge(oracle, ranges, climb, best).unwrap_or(Verdict::CLOSED)
    }

    fn judge(
        &mut self,
        oracle: &mut Oracle<'a>,
        ranges: &mut Ranges,
        mut climb: bool,
        best: &mut Best,
    ) -> Result<Verdict, Closed> {
        let mut bound = f64::INFINITY;
        for pass in 0..MAX_PASSES {
            let before = bound;
            // Below the root, the plane alone often closes the box.
            if pass > 0 || *ranges == self.model.layout.coordinates.root {
                self.narrow_by_programs(oracle, ranges, best)?;
            }
            bound = bound.min(self.enclose(ranges, best.cutoff())?);
            let relaxed = self.relax(oracle, ranges, best.cutoff())?;
            bound = bound.min(relaxed.bound);
            let incumbent = best.value();
            let value = oracle.offer(best);
            if value.is_some_and(|value| {
                std::mem::take(&mut climb) || value - LEAST_GAIN * best.size(value) > incumbent
            }) {
                self.ascend(oracle.point.clone(), best);
            }
            if bound <= best.cutoff().max(best.value() + STALLING_MARGINS * relaxed.margin) {
                return Ok(Verdict { bound, next: Next::Drop });
            } else if self.run.interruption().is_some() {
                return Ok(Verdict { bound, next: Next::Retry(None) });
            }
            oracle.shrink(ranges, relaxed.bound - best.cutoff());
            if pass > 0
                && (before - bound).max(0.0) <= WORTH_ANOTHER_PASS * (before - best.cutoff())
            {
                break;
            }
        }
        Ok(Verdict {
            bound,
            next: self.split(ranges, &oracle.point)?.map_or(Next::Drop, Next::Split),
        })
    }

    /// Narrows the box to where the piece can exceed `cutoff`, and moves the envelope there. It returns a bound.
    fn enclose(&mut self, ranges: &mut Ranges, cutoff: f64) -> Result<f64, Closed> {
        let (layout, forms) = (&self.model.layout, self.model.function.forms());
        self.work += 200 * forms.len() as u64;
        (!ranges.is_empty()).then_some(()).ok_or(Closed)?;
        self.envelope.enclose(|k| layout.form_range(k, &forms[k], ranges));
        self.envelope.narrow((cutoff, f64::INFINITY)).then_some(()).ok_or(Closed)?;
        forms
            .iter()
            .enumerate()
            .for_each(|(k, form)| layout.narrow(k, form, self.envelope.form_range(k), ranges));
        let bound = self.envelope.enclose(|k| layout.form_range(k, &forms[k], ranges)).1;
        (bound > cutoff && !ranges.is_empty()).then_some(bound).ok_or(Closed)
    }

    /// Maximizes a plane over the box. Where the plane has tangents, a second one that is taken at that maximum is lower.
    fn relax(
        &mut self,
        oracle: &mut Oracle<'a>,
        ranges: &Ranges,
        cutoff: f64,
    ) -> Result<Relaxed, Closed> {
        let mut at = self.middles();
        let mut last: Option<(Vec<f64>, Relaxed)> = None;
        for _ in 0..2 {
            let (constant, margin) = self.plane(&at).unwrap_or((f64::INFINITY, 0.0));
            if last.as_ref().is_some_and(|last| last.0 == self.slopes) {
                break;
            }
            let rise = oracle
                .maximize(&self.slopes, ranges, cutoff - constant, Effort::Exact)
                .ok_or(Closed)?;
            let bound =
                Some((constant + rise).next_up()).filter(|&bound| bound > cutoff).ok_or(Closed)?;
            last = Some((self.slopes.clone(), Relaxed { bound, margin }));
            if oracle.point.is_empty() {
                break;
            }
            at = self.model.function.forms_at(&oracle.point);
        }
        last.map(|last| last.1).ok_or(Closed)
    }

    /// Narrows the directions by one LP for each end that matters, the one with the greatest error first.
    fn narrow_by_programs(
        &mut self,
        oracle: &mut Oracle<'a>,
        ranges: &mut Ranges,
        best: &mut Best,
    ) -> Result<(), Closed> {
        let layout = &self.model.layout;
        let is_root = *ranges == layout.coordinates.root;
        let directions = layout.coordinates.variables.len()..ranges.len();
        let mut n_done = vec![0; ranges.len()];
        let mut first_signs = vec![1.0; ranges.len()];
        for _ in (0..MAX_NARROWINGS)
            .take_while(|_| !directions.is_empty() && self.run.interruption().is_none())
        {
            self.enclose(ranges, best.cutoff())?;
            let weights = self.envelope.plane(1.0, &self.middles()).weights;
            let errors = self.errors_of_coordinates(ranges.len());
            let greatest = errors.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            let is_due = |&c: &usize| {
                WORTH_AN_LP.get(n_done[c]).is_some_and(|share| errors[c] >= share * greatest)
            };
            let Some(c) =
                directions.clone().filter(is_due).max_by(|&a, &b| errors[a].total_cmp(&errors[b]))
            else {
                break;
            };
            if n_done[c] == 0 {
                let links = layout
                    .links
                    .iter()
                    .zip(weights)
                    .filter_map(|(link, weight)| Some((link.as_ref()?, weight)));
                let mut own = links.filter(|(link, _)| link.0 == c);
                // Without a slope, the form itself is taken upward.
                first_signs[c] = own.next().map_or(1.0, |(link, weight)| {
                    link.1.signum() * if weight < 0.0 { -1.0 } else { 1.0 }
                });
            }
            let sign = if n_done[c] == 0 { first_signs[c] } else { -first_signs[c] };
            n_done[c] += 1;
            self.slopes.fill(0.0);
            layout.terms(c).into_iter().for_each(|(j, a)| self.slopes[j] = sign * a);
            // At the root no direction limits another, so the domain's own rows will do.
            let used = if is_root { &mut self.whole } else { &mut *oracle };
            let end = sign
                * used
                    .maximize(&self.slopes, ranges, f64::NEG_INFINITY, Effort::Rough)
                    .ok_or(Closed)?;
            ranges.narrow(
                c,
                if sign > 0.0 { (f64::NEG_INFINITY, end) } else { (end, f64::INFINITY) },
            );
            if is_root && used.offer(best).is_some_and(|value| value >= best.value()) {
                self.ascend(self.whole.point.clone(), best);
            }
        }
        Ok(())
    }

    /// Each coordinate's part in the error of the envelope's last plane.
    fn errors_of_coordinates(&mut self, count: usize) -> Vec<f64> {
        self.work += 400 * self.model.layout.links.len() as u64;
        let mut errors = vec![0.0; count];
        for (link, error) in self.model.layout.links.iter().zip(self.envelope.errors()) {
            link.inspect(|link| errors[link.0] += error);
        }
        errors
    }

    /// Splits the coordinate whose lines err most at `point`, where they do so most. `None` if none is wide enough.
    fn split(&mut self, ranges: &Ranges, point: &[f64]) -> Result<Option<Split>, Closed> {
        let (layout, function) = (&self.model.layout, &self.model.function);
        (!ranges.is_empty()).then_some(()).ok_or(Closed)?;
        self.envelope.enclose(|k| layout.form_range(k, &function.forms()[k], ranges));
        let at = if point.is_empty() { self.middles() } else { function.forms_at(point) };
        self.envelope.plane(1.0, &at);
        let errors = self.errors_of_coordinates(ranges.len());
        let share = |c: usize| ranges.width(c) / layout.coordinates.root.width(c);
        let candidates = (0..ranges.len()).filter(|&c| ranges.width(c) > LEAST_WIDTH);
        let Some(c) = candidates
            .max_by(|&a, &b| errors[a].total_cmp(&errors[b]).then(share(a).total_cmp(&share(b))))
        else {
            return Ok(None);
        };
        let of_forms = self.envelope.errors();
        let own = layout
            .links
            .iter()
            .enumerate()
            .filter_map(|(k, link)| Some((k, link.filter(|link| link.0 == c)?.1)));
        Ok(own.max_by(|a, b| of_forms[a.0].total_cmp(&of_forms[b.0])).map(|(k, factor)| {
            let coordinate = |value: f64| (value - function.forms()[k].constant) / factor;
            let clearance = LEAST_SHARE * ranges.width(c);
            let wanted = Some(coordinate(self.envelope.split_point(k)));
            let inside = wanted
                .filter(|&at| ranges.lower[c] + clearance < at && at < ranges.upper[c] - clearance);
            let cut = inside.unwrap_or(ranges.middle(c));
            Split {
                coordinate: c,
                below: cut,
                above: cut,
                is_above_better: coordinate(at[k]) > cut,
                hint: None,
            }
        }))
    }
}
