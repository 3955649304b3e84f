//! LPs over the whole domain: tangent steps to a local maximum, and the ranges of the coordinates.

use super::{Secants, Worker};
use crate::bounds::{Best, Ranges};
use pcmp_lp::simplex::{End, Simplex};

const MAX_STEPS: usize = 30;

/// A step that gains less has arrived.
pub(super) const LEAST_GAIN: f64 = 1e-11;

impl<'a> Worker<'a> {
    pub(super) fn climber(&mut self) -> &mut Simplex<'a> {
        let Secants { pieces, layout } = self.model;
        self.climber.get_or_insert_with(|| layout.simplex(pieces))
    }

    /// Climbs from the coordinates `z`. Each step maximizes the least of the pieces' tangent planes.
    pub(super) fn ascend(&mut self, mut z: Vec<f64>, best: &mut Best) {
        let Secants { pieces, layout } = self.model;
        let mut lp = self.climber.take().unwrap_or_else(|| layout.simplex(pieces));
        let mut value = f64::NEG_INFINITY;
        for _ in 0..MAX_STEPS {
            let root = &pieces.coordinates.root;
            layout.set_planes(&mut lp, pieces, root, &mut self.slopes, |piece, slopes| {
                piece.tangent(&z, slopes)
            });
            if lp.solve(f64::NEG_INFINITY, layout.program.patience(), self.run) != End::Optimal {
                break;
            }
            z = pieces.columns.iter().map(|&j| lp.x()[j]).collect();
            let before = std::mem::replace(&mut value, self.model.pieces.least(lp.x(), &z).0);
            lp.charge(layout.n_columns);
            if value > best.value() {
                lp.refine_point();
                best.offer(lp.x());
            }
            if value <= before + LEAST_GAIN * best.size(value) || self.run.interruption().is_some()
            {
                break;
            }
        }
        self.climber = Some(lp);
    }

    /// Narrows the directions to the domain, since the box says little about them. Their extreme
    /// points are good starts, too.
    pub(super) fn narrow_directions(&mut self, ranges: &mut Ranges, best: &mut Best) {
        let Secants { pieces, layout } = self.model;
        let first = pieces.coordinates.variables.len();
        let program = &layout.program;
        let mut lp = Simplex::new(program, 1.0);
        for k in first..ranges.len() {
            let j = pieces.columns[k];
            for sign in [1.0, -1.0] {
                lp.set_column(j, program.lower[j], program.upper[j], sign);
                if lp.solve(f64::NEG_INFINITY, layout.program.patience(), self.run) != End::Optimal
                {
                    return;
                }
                let end = sign * lp.certify(1.0).bound.next_up();
                ranges.narrow(
                    k,
                    if sign > 0.0 { (f64::NEG_INFINITY, end) } else { (end, f64::INFINITY) },
                );
                if best.offer(lp.x()) {
                    self.climber().load(&lp.save());
                    self.ascend(pieces.columns.iter().map(|&j| lp.x()[j]).collect(), best);
                }
            }
            lp.set_column(j, program.lower[j], program.upper[j], 0.0);
        }
        self.lp.absorb_work(&lp);
    }
}
