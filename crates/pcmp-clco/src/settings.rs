//! The choices of the search.

/// Which piece a cut of the outer approximation is made for, among those below `F(z)` at a vertex.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CutPiece {
    /// The lowest one, as in the report's tables 1 and 2.
    #[default]
    Worst,
    /// The one closest to being active, as in table 3.
    ClosestToActive,
}

/// The pieces on whose level sets the outer approximation takes its points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objectives {
    /// Every piece, as in table 1.
    All,
    /// Those active at the local maximum, as in tables 2 and 3.
    #[default]
    Active,
}

/// How the outer approximation chooses points on a level set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LevelPoints {
    /// The tangent point along each constraint's direction: section 4.5.
    #[default]
    Tangent,
    /// At random, from [`Settings::seed`]: Algorithm 2 as first sketched.
    Random,
}

/// A kind of subproblem from section 4.7. Each leaves some pieces out, and keeps clear of their
/// level sets by tangent planes instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subproblems {
    /// (16) and (17) for separated pairs, from the far ends of the gap between them.
    Separated,
    /// (16) and (17) for adjacent pairs, from the corners where their level sets cross.
    Adjacent,
    /// Three sets, from the point where the three pieces are equal.
    Triples,
    /// Each connected component of the graph by itself.
    Components,
}

impl Subproblems {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Separated, Self::Adjacent, Self::Triples, Self::Components];
}

/// The choices of the search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Those of each local search.
    pub local: pcmp_local::Settings,
    /// How many separated pairs one inner approximation tries, the most promising first.
    pub inner_pairs: usize,
    /// The most rounds of one outer approximation; 0 turns it off.
    pub outer_rounds: usize,
    /// The piece that each cut is made for.
    pub cut_piece: CutPiece,
    /// The pieces whose level sets are sampled.
    pub objectives: Objectives,
    /// How they are sampled.
    pub level_points: LevelPoints,
    /// The subproblems of section 4.7 that follow, in this order.
    pub inclusion_exclusion: Vec<Subproblems>,
    /// The seed of all random choices.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            local: pcmp_local::Settings::default(),
            inner_pairs: 20,
            outer_rounds: 10,
            cut_piece: CutPiece::default(),
            objectives: Objectives::default(),
            level_points: LevelPoints::default(),
            inclusion_exclusion: vec![
                Subproblems::Adjacent,
                Subproblems::Triples,
                Subproblems::Separated,
            ],
            seed: 0,
        }
    }
}
