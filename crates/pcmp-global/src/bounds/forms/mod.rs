//! One piece that is composed of functions of a few affine forms, such as a log-sum-exp or a sum of concave costs.
//!
//! The composition gives a plane above the piece on each box of the forms. `ranges.rs` maximizes that plane over the domain,
//! and splits the forms' ranges. If the domain is a box and there are many forms, `corners.rs` fixes variables instead.

mod ascent;
mod ball;
mod corners;
mod layout;
mod oracle;
mod ranges;

use super::{Best, Bound, Coordinates, Examiner, Ranges, Task, Verdict};
use layout::Layout;
use oracle::{Oracle, Set};
use pcmp_model::composite::Envelope;
use pcmp_model::scaled::{General, SparseScaled};
use pcmp_model::{ModelError, Run};
use std::sync::Arc;

pub(crate) struct Forms {
    function: Arc<General>,
    layout: Layout,
    /// The domain.
    whole: Set,
    /// The domain with a row for each direction. There is none if the search is over corners.
    within: Option<Set>,
    /// The box of the variables.
    variables: Ranges,
}

impl Forms {
    /// For a finite box.
    pub(crate) fn new(scaled: &SparseScaled) -> Result<Self, ModelError> {
        let function = scaled.general.first().cloned().filter(|own| own.composite().is_some());
        let function = function.ok_or(ModelError::NotQuadratic)?;
        let bounds = &scaled.bounds;
        let variables: Ranges =
            bounds.lower.iter().copied().zip(bounds.upper.iter().copied()).collect();
        let mut layout = Layout::new(function.forms(), bounds);
        let whole = Set::new(scaled, &Coordinates::default())?;
        let within = if whole.is_box() && layout.coordinates.root.len() >= layout.n_variables() {
            layout = Layout::of_variables(&variables);
            None
        } else {
            Some(Set::new(scaled, &layout.coordinates)?)
        };
        Ok(Self { function, layout, whole, within, variables })
    }
}

impl Bound for Forms {
    fn coordinates(&self) -> &Coordinates {
        &self.layout.coordinates
    }

    fn examiner<'a>(&'a self, run: &'a Run) -> Box<dyn Examiner + 'a> {
        Box::new(Worker {
            model: self,
            run,
            envelope: Envelope::new(self.function.composite().expect("`new` has checked that")),
            whole: self.whole.oracle(run),
            within: self.within.as_ref().map(|set| set.oracle(run)),
            slopes: vec![0.0; self.variables.len()],
            work: 0,
        })
    }

    fn setup_work(&self) -> u64 {
        20 * self.function.cost() + 200 * self.variables.len() as u64
    }
}

struct Worker<'a> {
    model: &'a Forms,
    run: &'a Run<'a>,
    envelope: Envelope<'a>,
    whole: Oracle<'a>,
    within: Option<Oracle<'a>>,
    /// Those of the last plane, by the variables.
    slopes: Vec<f64>,
    work: u64,
}

impl Examiner for Worker<'_> {
    fn examine(&mut self, task: Task, best: &mut Best) -> Verdict {
        let Task { ranges, climb, .. } = task;
        if *ranges == self.model.layout.coordinates.root {
            self.climb_from_many(best);
        }
        match self.within.take() {
            Some(mut oracle) => {
                let verdict = self.examine_ranges(&mut oracle, ranges, climb, best);
                self.within = Some(oracle);
                verdict
            }
            None => self.examine_corners(ranges, climb, best),
        }
    }

    fn climb_from(&mut self, z: &[f64], best: &mut Best) {
        self.ascend(z.to_vec(), best);
    }

    fn work(&self) -> u64 {
        self.work + self.whole.work() + self.within.as_ref().map_or(0, Oracle::work)
    }
}

impl Worker<'_> {
    /// Sets `slopes` to those of a plane above the piece on the envelope's box, which is low where the forms have the values
    /// `at`. It returns the plane's value at the origin and the margin in that, unless the piece is too large for a plane.
    fn plane(&mut self, at: &[f64]) -> Option<(f64, f64)> {
        self.work += 2 * self.model.function.cost();
        self.slopes.fill(0.0);
        let (constant, margin) =
            self.model.function.substitute(&self.envelope.plane(1.0, at), &mut self.slopes);
        let size = self.slopes.iter().fold(constant.abs() + margin, |sum, slope| sum + slope.abs());
        if !size.is_finite() {
            self.slopes.fill(0.0);
        }
        // The second margin is for the sum of the plane's terms.
        size.is_finite().then_some((constant + 2.0 * margin, 2.0 * margin))
    }

    /// The middle of each form's range in the envelope.
    fn middles(&self) -> Vec<f64> {
        let middle = |(lower, upper): (f64, f64)| lower.midpoint(upper);
        (0..self.model.function.forms().len())
            .map(|k| middle(self.envelope.form_range(k)))
            .collect()
    }
}
