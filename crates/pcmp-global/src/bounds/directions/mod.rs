//! The few directions along which the pieces bend.
//!
//! Products link variables into groups. Where the pieces' Hessians on a group together have rank `r`,
//! they are functions of `r` sums `y = Vz`, and only those need branching. All arithmetic is our
//! own, so that every machine finds the same directions.

mod basis;
mod groups;

use super::Terms;
use basis::Basis;
pub(super) use basis::add_form;
pub(super) use groups::{Group, groups};
use pcmp_model::scaled::{SparseQuadratic, SparseScaled};

/// Each `(i, j, a)` stands for `a z_i z_j`.
type Products = Vec<(usize, usize, f64)>;

/// The pieces as functions of the variables and, numbered after them, of the directions.
#[derive(Default)]
pub(crate) struct Restated {
    /// The entries of each add up to at most 1 in size.
    pub(crate) directions: Vec<Terms>,
    pub(crate) pieces: Vec<SparseQuadratic>,
    /// By how much each original piece may exceed its restatement.
    pub(crate) errors: Vec<f64>,
    /// Each group's number of variables, and of coordinates.
    pub(crate) groups: Vec<(usize, usize)>,
}

impl Restated {
    pub(crate) fn new(scaled: &SparseScaled) -> Self {
        let n = scaled.bounds.lower.len();
        let mut restated = Self::default();
        let (groups, lone_squares) = groups(n, &scaled.pieces);
        for (piece, squares) in scaled.pieces.iter().zip(lone_squares) {
            let mut own = SparseQuadratic::default();
            own.constant = piece.constant;
            own.linear.clone_from(&piece.linear);
            own.quadratic = squares;
            restated.pieces.push(own);
            restated.errors.push(own_rounding(piece));
        }
        for group in &groups {
            let basis = Basis::of(group, &scaled.bounds);
            let size = group.variables.len();
            restated.groups.push((size, basis.as_ref().map_or(size, |basis| basis.rows.len())));
            match basis {
                Some(basis) => restated.add_in_basis(group, &basis, n),
                None => restated.add_as_given(group),
            }
        }
        restated
    }

    /// The number of variables and directions in which some piece bends.
    pub(crate) fn n_coordinates(&self) -> usize {
        let terms = self.pieces.iter().flat_map(|piece| &piece.quadratic);
        let mut bent: Vec<usize> =
            terms.filter(|term| term.0 == term.1).map(|term| term.0).collect();
        bent.sort_unstable();
        bent.dedup();
        bent.len()
    }

    fn add_as_given(&mut self, group: &Group) {
        for (piece, terms) in &group.forms {
            let own = terms.iter().map(|&(i, j, a)| (group.variables[i], group.variables[j], a));
            self.pieces[*piece].quadratic.extend(own);
        }
    }

    fn add_in_basis(&mut self, group: &Group, basis: &Basis, n_variables: usize) {
        let first = n_variables + self.directions.len();
        for row in &basis.rows {
            let terms = group.variables.iter().copied().zip(row.iter().copied());
            self.directions.push(terms.filter(|term| term.1 != 0.0).collect());
        }
        for (piece, terms) in &group.forms {
            let mut matrix = vec![vec![0.0; group.variables.len()]; group.variables.len()];
            add_form(&mut matrix, 1.0, terms);
            let own = basis.express(&matrix, group.forms.len() == 1);
            self.errors[*piece] += basis.error(matrix, &own);
            self.pieces[*piece]
                .quadratic
                .extend(own.iter().map(|&(a, b, c)| (first + a, first + b, c)));
        }
    }
}

/// The scaled coefficients have a few roundings each.
fn own_rounding(piece: &SparseQuadratic) -> f64 {
    4.0 * f64::EPSILON * piece.magnitude()
}
