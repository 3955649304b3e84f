//! Which bound suits a piecewise convex problem. The sizes here are where one overtakes another on seeded problems.

use crate::bounds::{Restated, spread_on_domain};
use pcmp_model::scaled::SparseScaled;
use pcmp_model::{MAX_DENSE_ENTRIES, MAX_DENSE_VARIABLES, Problem};

/// About the work of a millisecond.
pub(crate) const MILLISECOND: u64 = 6_000_000;

/// A costly bound can be slow on a thin or ill-scaled domain that a simpler search finds easy. That search then gets this
/// much work once.
pub(crate) const TURN: u64 = 150 * MILLISECOND;

/// On so few variables, the dense tree often ends within its first milliseconds: for one piece, for one
/// with rows, for one on a curved domain, and for several.
const SMALL: usize = 24;
const SMALL_WITH_ROWS: usize = 60;
const SMALL_CURVED: usize = 4;
const SMALL_WITH_PIECES: usize = 100;

/// The same for one piece that is not quadratic, on a curved domain.
const SMALL_CURVED_FORMS: usize = 6;

/// The dense tree takes an equality as two rows, which makes its LPs slow from this size on.
const SMALL_WITH_EQUALITIES: usize = 16;

/// Up to this rank, or this share of a group's variables, branching on directions is fastest.
const LOW_RANK: usize = 8;
const LOW_RANK_SHARE: f64 = 0.2;

/// A box of this many coupled variables takes milliseconds at any rank. At the second size, one of its
/// Cholesky factors takes a tenth of a second.
const SMALL_CUBE: usize = 60;
const MAX_CUBE: usize = 1_000;

/// The semidefinite bounds cost the cube of the variables, and the interior-point method that much
/// again for each piece and each curved constraint.
const MAX_LIFTED: usize = 150;
const MAX_LIFTED_CURVED: usize = 400;
const MAX_FORMS: usize = 50;

/// With more pieces than variables the bound is far from exact, and up to this size not worth its cost.
const FEW_FOR_PIECES: usize = 7;

/// A polytope is a needle if it spreads a piece's curvature over fewer directions than this.
const NEEDLE_SPREAD: f64 = 4.0;

/// On a polytope whose variables have one bound of their own, the doubly nonnegative bound beats secants above this rank.
const MAX_SECANT_RANK: usize = 16;

/// Where variables have two bounds of their own, the dense tree is faster than the doubly nonnegative
/// bound up to this size, unless there are many rows.
const TWO_SIDED: usize = 44;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Corners,
    Secants,
    Nonnegative,
    Semidefinite,
    Conic,
    Forms,
    Supports,
    Products,
}

impl Method {
    /// Whether a box takes it about as long as it takes the dense tree.
    pub(crate) fn is_quick(self) -> bool {
        matches!(self, Self::Corners | Self::Secants)
    }

    /// The work after which the search that suits any problem gets a turn at this one, if it does. That is the dense tree, whose
    /// presolve must be quick, or else the products. The turn comes later the longer one box of this bound takes.
    pub(crate) fn turn_after(self, problem: &Problem) -> Option<u64> {
        let (n, is_curved) = (problem.dimension(), !problem.domain().curved().is_empty());
        let has_quick_boxes = self.is_quick() || (self == Self::Forms && !is_curved);
        let has_turn = match problem.is_piecewise_convex() {
            true => {
                !has_quick_boxes
                    && n <= if is_curved { SMALL } else { MAX_LIFTED }
                    && fits_dense_tree(problem)
            }
            false => matches!(self, Self::Nonnegative | Self::Semidefinite) && n <= SMALL,
        };
        let delay = if self == Self::Nonnegative {
            (n as f64 / SMALL_WITH_ROWS as f64).powi(3).max(1.0)
        } else {
            1.0
        };
        has_turn.then_some((delay * TURN as f64) as u64)
    }
}

/// Whether one of the structured bounds for convex problems applies. Any other problem is treated as if it were not convex.
pub(super) fn has_convex_bound(problem: &Problem) -> bool {
    let is_single = problem.pieces().len() == 1 && problem.domain().is_quadratic();
    problem.is_piecewise_convex() && (is_single || problem.is_quadratic())
}

/// Whether it is one curved piece on a box so small that its directions need not be found.
pub(super) fn is_small_cube(scaled: &SparseScaled) -> bool {
    let is_curved = matches!(&scaled.pieces[..], [only] if !only.quadratic.is_empty());
    is_curved
        && scaled.rows.is_empty()
        && scaled.curved.is_empty()
        && scaled.bounds.lower.len() <= SMALL_CUBE
}

pub(crate) fn fits_dense_tree(problem: &Problem) -> bool {
    let n = problem.dimension();
    let domain = problem.domain();
    let n_rows = problem.pieces().len() + domain.rows().len() + domain.curved().len();
    n <= MAX_DENSE_VARIABLES && n * n_rows <= MAX_DENSE_ENTRIES && problem.is_piecewise_convex()
}

/// The work that the dense tree gets before the problem's structure is even looked at.
pub(crate) fn first_patience(problem: &Problem) -> u64 {
    let n = problem.dimension();
    let small = match problem.domain() {
        domain if !domain.curved().is_empty() => SMALL_CURVED,
        domain if !domain.rows().is_empty() => SMALL_WITH_ROWS,
        _ => SMALL,
    };
    match problem.pieces().len() {
        _ if !problem.is_piecewise_convex() => 0,
        1 if problem.pieces()[0].composite().is_some() && problem.domain().is_quadratic() => 0,
        _ if !problem.is_quadratic() => u64::MAX,
        _ if !fits_dense_tree(problem) => 0,
        1 if n >= SMALL_WITH_EQUALITIES && has_equalities(problem) => 0,
        1 if n <= small => 2 * MILLISECOND,
        2.. if n <= SMALL_CURVED => u64::MAX,
        2.. if n <= SMALL_WITH_PIECES => 5 * MILLISECOND,
        _ => 0,
    }
}

/// Whether there are several.
fn has_equalities(problem: &Problem) -> bool {
    problem.domain().rows().iter().filter(|row| row.lower() == row.upper()).nth(1).is_some()
}

/// What the choice rests on.
pub(super) struct Traits<'a> {
    pub(super) problem: &'a Problem,
    pub(super) scaled: &'a SparseScaled,
    pub(super) restated: &'a Restated,
    pub(super) is_open: bool,
}

impl Traits<'_> {
    /// The bound, and the work that the dense tree gets before it. `None` leaves all to that tree.
    pub(super) fn choose(&self) -> Option<(Method, u64)> {
        let is_linear = self.scaled.pieces.iter().all(|piece| piece.quadratic.is_empty());
        let is_single = self.scaled.pieces.len() == 1;
        let fits = fits_dense_tree(self.problem);
        let is_curved = !self.scaled.curved.is_empty();
        let choice = match () {
            // On a curved domain each box may take Clarabel, which the dense tree's small boxes beat.
            _ if !self.scaled.general.is_empty() => {
                let is_small = is_curved && !self.is_open && self.n() <= SMALL_CURVED_FORMS;
                Some((Method::Forms, if is_small { 30 * MILLISECOND } else { 0 }))
            }
            _ if is_linear || self.is_open => Some((Method::Conic, 0)),
            _ if is_curved => self.for_curved_domain(fits),
            _ if !is_single => self.for_several_pieces(),
            _ if self.scaled.rows.is_empty() => Some((self.for_box(), 0)),
            _ => self.for_polytope(fits),
        };
        let for_any_size = if is_curved { Method::Conic } else { Method::Secants };
        choice.or((!fits).then_some((for_any_size, 0)))
    }

    fn n(&self) -> usize {
        self.problem.dimension()
    }

    /// The size of the largest group of coupled variables whose rank is not low.
    fn dense_part(&self) -> usize {
        let is_low = |&(size, rank): &(usize, usize)| {
            rank <= LOW_RANK || rank as f64 <= LOW_RANK_SHARE * size as f64
        };
        self.restated
            .groups
            .iter()
            .filter(|group| !is_low(group))
            .map(|group| group.0)
            .max()
            .unwrap_or(0)
    }

    fn is_mostly_linear(&self) -> bool {
        2 * self.restated.n_coordinates() <= self.n()
    }

    fn for_box(&self) -> Method {
        let n_coupled: usize = self.restated.groups.iter().map(|group| group.0).sum();
        let is_low_rank = self.restated.directions.len() <= LOW_RANK && self.dense_part() == 0;
        if n_coupled <= SMALL_CUBE || (n_coupled <= MAX_CUBE && !is_low_rank) {
            Method::Corners
        } else {
            Method::Secants
        }
    }

    fn for_polytope(&self, fits: bool) -> Option<(Method, u64)> {
        let n = self.n();
        let n_rows = self.scaled.rows.len();
        let dense = self.dense_part();
        let is_liftable = fits && n <= MAX_LIFTED && n_rows <= 3 * MAX_LIFTED;
        let is_needle =
            || n_rows >= n && spread_on_domain(self.scaled, &self.scaled.pieces[0]) < NEEDLE_SPREAD;
        if is_liftable && !self.is_mostly_linear() && is_needle() {
            Some((Method::Semidefinite, 30 * MILLISECOND))
        } else if is_liftable
            && self.restated.directions.len() > MAX_SECANT_RANK
            && !self.has_small_groups()
            && self.is_one_sided()
        {
            Some((Method::Nonnegative, if n > TWO_SIDED { 0 } else { 15 * MILLISECOND }))
        } else if dense == 0 || (2 * dense < n && (n > MAX_LIFTED || dense <= SMALL)) {
            Some((Method::Secants, 0))
        } else if !is_liftable {
            None
        } else if self.is_one_sided() || n > SMALL_WITH_ROWS {
            Some((Method::Nonnegative, if n > TWO_SIDED { 0 } else { 15 * MILLISECOND }))
        } else if n > TWO_SIDED {
            // Sparse rows leave most variables at their bounds, which suits the dense tree.
            let n_entries: usize = self.scaled.rows.iter().map(|row| row.terms().len()).sum();
            Some((
                Method::Nonnegative,
                if 4 * n_entries < n * n_rows { 60 * MILLISECOND } else { 0 },
            ))
        } else {
            (2 * n_rows >= n).then_some((Method::Nonnegative, 100 * MILLISECOND))
        }
    }

    /// Whether no group has half of the variables.
    fn has_small_groups(&self) -> bool {
        self.restated.groups.iter().all(|group| 2 * group.0 < self.n())
    }

    /// Whether the rows leave most variables only one of their own bounds.
    fn is_one_sided(&self) -> bool {
        let domain = self.problem.domain();
        let enclosure = self.scaled.frame.bounds_to_user(&self.scaled.bounds);
        let has_both = |&j: &usize| {
            enclosure.lower[j] <= domain.lower()[j] && enclosure.upper[j] >= domain.upper()[j]
        };
        2 * (0..self.n()).filter(has_both).count() < self.n()
    }

    fn for_several_pieces(&self) -> Option<(Method, u64)> {
        let gains = !self.restated.directions.is_empty() || self.n() > SMALL_CUBE;
        (gains && self.is_mostly_linear()).then_some((Method::Secants, 0))
    }

    fn for_curved_domain(&self, fits: bool) -> Option<(Method, u64)> {
        let SparseScaled { pieces, curved, rows, .. } = self.scaled;
        let n = self.n();
        let is_one_ellipsoid = pieces.len() == 1 && curved.len() == 1 && rows.is_empty();
        let n_forms = pieces.len() + curved.len();
        // Several distances on a ball gain nothing: the dense tree flattens them just as well.
        let has_products =
            pieces.iter().chain(curved).flat_map(|f| &f.quadratic).any(|term| term.0 != term.1);
        let gains = fits
            && n_forms <= MAX_FORMS
            && rows.len() <= 3 * MAX_LIFTED
            && (pieces.len() == 1 || has_products);
        if n > MAX_LIFTED && self.is_mostly_linear() && !(fits && is_one_ellipsoid) {
            Some((Method::Conic, 0))
        } else if pieces.len() > n {
            (gains && n > FEW_FOR_PIECES).then_some((Method::Semidefinite, 60 * MILLISECOND))
        } else {
            (gains && (n <= MAX_LIFTED_CURVED || is_one_ellipsoid))
                .then_some((Method::Semidefinite, 0))
        }
    }
}
