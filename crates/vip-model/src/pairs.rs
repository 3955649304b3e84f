//! Affine complementary pairs, and the polyhedra into which their patterns split the solutions.

use ndarray::ArrayView1;
use pcmp_model::Domain;

/// What is decided about a [`Pair`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    /// Nothing yet.
    Open,
    /// The variable is at its lower bound, and `h >= 0`.
    AtLower,
    /// The variable is at its upper bound, and `h <= 0`.
    AtUpper,
    /// `h = 0`.
    Between,
}

/// `h(w) = terms'w + offset`, complementary to `lower <= w[variable] <= upper`.
#[derive(Clone, Debug, PartialEq)]
pub struct Pair {
    /// The variable's position in `w`.
    pub variable: usize,
    /// Its lower bound.
    pub lower: f64,
    /// Its upper bound.
    pub upper: f64,
    /// The coefficients of `h`.
    pub terms: Vec<(usize, f64)>,
    /// The constant of `h`.
    pub offset: f64,
}

impl Pair {
    /// The decided states that the bounds allow.
    pub fn states(&self) -> Vec<State> {
        let is_free = self.lower < self.upper;
        let all = [
            (self.lower.is_finite(), State::AtLower),
            (self.upper.is_finite() && is_free, State::AtUpper),
            (is_free, State::Between),
        ];
        all.into_iter().filter_map(|(is_possible, state)| is_possible.then_some(state)).collect()
    }

    /// `Open`, unless the bounds leave no choice.
    pub fn first_state(&self) -> State {
        if let [only] = self.states()[..] { only } else { State::Open }
    }

    /// How far `w` is from meeting the decided `state`.
    pub fn distance(&self, state: State, w: ArrayView1<f64>) -> f64 {
        let h = self.offset + self.terms.iter().map(|&(j, entry)| entry * w[j]).sum::<f64>();
        match state {
            _ if self.lower == self.upper => 0.0,
            State::AtLower => (w[self.variable] - self.lower).max(-h),
            State::AtUpper => (self.upper - w[self.variable]).max(h),
            State::Between => h.abs(),
            State::Open => 0.0,
        }
    }

    /// The decided state that `w` is nearest to, and its distance: zero if the pair holds.
    pub fn nearest(&self, w: ArrayView1<f64>) -> (State, f64) {
        let distances = self.states().into_iter().map(|state| (state, self.distance(state, w)));
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((State::Between, 0.0))
    }

    /// The part of `domain` that agrees with `pattern`, which has one state for each pair. `None`
    /// if a pair's data are not finite or do not fit the domain.
    pub fn restrict(pairs: &[Self], pattern: &[State], mut domain: Domain) -> Option<Domain> {
        for (pair, &state) in pairs.iter().zip(pattern) {
            let (from, to) = match state {
                State::AtLower => (pair.lower, pair.lower),
                State::AtUpper => (pair.upper, pair.upper),
                State::Open | State::Between => (pair.lower, pair.upper),
            };
            domain.add_sparse_row([(pair.variable, 1.0)], from, to).ok()?;
            // h may be positive only where the variable can be at its lower bound, and so on.
            let limit = |end: f64, own: f64| {
                if state != State::Between && end == own && own.is_finite() {
                    None
                } else {
                    Some(-pair.offset)
                }
            };
            let least = limit(to, pair.upper).unwrap_or(f64::NEG_INFINITY);
            let most = limit(from, pair.lower).unwrap_or(f64::INFINITY);
            domain.add_sparse_row(pair.terms.iter().copied(), least, most).ok()?;
        }
        Some(domain)
    }
}
