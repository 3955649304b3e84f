//! The flags of the report's search.

use clap::{Args, ValueEnum};
use pcmp_clco::{CutPiece, LevelPoints, Objectives, Settings, Subproblems};

#[derive(Debug, Default, PartialEq, Args)]
#[command(next_help_heading = "The report's search")]
pub(crate) struct Strategy {
    /// The piece that each cutting plane is made for: the one with the lowest value, or the one closest
    /// to being active [default: worst]
    #[arg(long, value_enum, value_name = "PIECE")]
    cut: Option<Cut>,
    /// The pieces whose level sets are sampled [default: active]
    #[arg(long, value_enum, value_name = "WHICH")]
    objectives: Option<Which>,
    /// How the level sets are sampled [default: tangent]
    #[arg(long, value_enum, value_name = "HOW")]
    level_points: Option<How>,
    /// The maximum number of rounds in each outer approximation [default: 10]
    #[arg(long, value_name = "N")]
    rounds: Option<usize>,
    /// The kinds of subproblem from section 4.7 of the report to try, separated by commas
    #[arg(long, value_enum, value_name = "KINDS", value_delimiter = ',')]
    inclusion_exclusion: Option<Vec<Kind>>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Cut {
    Worst,
    Closest,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Which {
    All,
    Active,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum How {
    Tangent,
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Kind {
    None,
    Separated,
    Adjacent,
    Triples,
    Components,
}

impl Strategy {
    pub(crate) fn is_given(&self) -> bool {
        *self != Self::default()
    }

    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.outer_rounds = self.rounds.unwrap_or(settings.outer_rounds);
        settings.cut_piece = self.cut.map_or(settings.cut_piece, |cut| match cut {
            Cut::Worst => CutPiece::Worst,
            Cut::Closest => CutPiece::ClosestToActive,
        });
        settings.objectives = self.objectives.map_or(settings.objectives, |which| match which {
            Which::All => Objectives::All,
            Which::Active => Objectives::Active,
        });
        settings.level_points = self.level_points.map_or(settings.level_points, |how| match how {
            How::Tangent => LevelPoints::Tangent,
            How::Random => LevelPoints::Random,
        });
        if let Some(kinds) = &self.inclusion_exclusion {
            let subproblems = |kind: &Kind| match kind {
                Kind::None => None,
                Kind::Separated => Some(Subproblems::Separated),
                Kind::Adjacent => Some(Subproblems::Adjacent),
                Kind::Triples => Some(Subproblems::Triples),
                Kind::Components => Some(Subproblems::Components),
            };
            settings.inclusion_exclusion = kinds.iter().filter_map(subproblems).collect();
        }
        settings
    }
}
