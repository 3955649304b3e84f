//! What a user can choose.

use crate::Error;
use pcmp_site::LongEdges;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

/// The choices of all solvers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// How [`solve`](crate::solve) searches.
    pub method: Method,
    /// The gap and the memory of proofs.
    pub proof: pcmp_global::Settings,
    /// The choices of [`Method::Report`], but for its seed.
    pub report: pcmp_clco::Settings,
    /// The most steps of Algorithm 1 or of iteration (5), if not the default.
    pub steps: Option<usize>,
    /// The most pieces in Algorithm 1's bundle, if not the default.
    pub bundle_size: Option<usize>,
    /// Whether the JSON result of a PCMP or a variational inequality lists the method's iterates.
    pub lists_iterates: bool,
    /// Whether a PCMP's JSON result has the intersection graph at its point.
    pub builds_graph: bool,
    /// Whether shadow prices are required. A problem file's named constraints always get them, but the rows of an LP,
    /// MPS or .nl file only on this request.
    pub lists_prices: bool,
    /// The residual up to which a point is an equilibrium, if not the default.
    pub tolerance: Option<f64>,
    /// The seed of random choices.
    pub seed: u64,
    /// Whether to list all solutions of a variational inequality.
    pub lists_all: bool,
    /// The file from which a PCMP's proof resumes, if it exists, and to which it is saved.
    pub checkpoint: Option<PathBuf>,
    /// The time of search between two saves.
    pub checkpoint_interval: Duration,
    /// Whether [`site`](crate::site) keeps the whole circle in the region.
    pub keeps_inside: bool,
    /// How many places [`site`](crate::site) finds.
    pub count: usize,
    /// Whether it chooses them all at once, rather than in turn.
    pub is_together: bool,
    /// The least distance between them. The radius then counts the obstacles alone.
    pub spacing: Option<f64>,
    /// Whether each coordinate is measured by its range. If this is not given, factors with very different ranges are refused.
    pub is_scaled: Option<bool>,
    /// Whether [`site`](crate::site) answers for each feature of the region. Without obstacles,
    /// each circle then stays inside its feature.
    pub is_each: bool,
    /// Which way long edges run on the sphere.
    pub long_edges: LongEdges,
    /// Whether to record the search's path and history for the picture.
    pub records: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            proof: Default::default(),
            report: Default::default(),
            steps: None,
            bundle_size: None,
            lists_iterates: false,
            builds_graph: false,
            lists_prices: false,
            tolerance: None,
            seed: 0,
            lists_all: false,
            checkpoint: None,
            checkpoint_interval: Duration::from_secs(60),
            keeps_inside: false,
            count: 1,
            is_together: false,
            spacing: None,
            is_scaled: None,
            is_each: false,
            long_edges: LongEdges::Auto,
            records: false,
        }
    }
}

impl Settings {
    /// The method asked for, which must be one of `methods`; the first is the default.
    pub(crate) fn method_among(&self, methods: &[Method], kind: &str) -> Result<Method, Error> {
        match self.method {
            Method::Auto => Ok(methods[0]),
            method if methods.contains(&method) => Ok(method),
            method => Err(Error::Usage(format!(
                "the methods for {kind} are {}, not {}",
                listed(methods),
                method.name()
            ))),
        }
    }

    pub(crate) fn require_one_solution(&self) -> Result<(), Error> {
        crate::require(!self.lists_all, "listing all solutions is for variational inequalities")
    }
}

/// A way to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The default for the kind of problem.
    Auto,
    /// PCMP: branch and bound, which proves the optimum.
    Global,
    /// PCMP: the search of Fortin and Tsevendorj's report, without a proof.
    Report,
    /// PCMP or MPEC: local search alone, from `start` if the file gives one.
    Local,
    /// VI: semismooth Newton alone.
    Newton,
    /// VI: the homotopy alone.
    Homotopy,
    /// VI: the report's Algorithm 1, improved.
    Bundle,
    /// VI: the report's Algorithm 1, as printed.
    BundlePrinted,
    /// VI: the report's iteration (5).
    Antimonotone,
    /// MPEC: the report's reduction on a set inside every C(x).
    Inner,
    /// MPEC: the report's reduction on a set around every C(x).
    Outer,
    /// MPEC: the report's reduction on a set that stands for the equilibria.
    Set,
    /// VI: the interior-point method alone.
    Interior,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Global,
        Self::Report,
        Self::Local,
        Self::Newton,
        Self::Interior,
        Self::Homotopy,
        Self::Bundle,
        Self::BundlePrinted,
        Self::Antimonotone,
        Self::Inner,
        Self::Outer,
        Self::Set,
    ];

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// What it is, in a line.
    pub fn description(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Auto => ("auto", "The default for the kind of problem"),
            Self::Global => ("global", "PCMP: branch and bound, which proves the optimum"),
            Self::Report => {
                ("report", "PCMP: the search of Fortin and Tsevendorj's report, without a proof")
            }
            Self::Local => {
                ("local", "PCMP or MPEC: local search alone, from `start` if the file gives one")
            }
            Self::Newton => ("newton", "VI: semismooth Newton alone"),
            Self::Interior => ("interior", "VI: the interior-point method alone"),
            Self::Homotopy => ("homotopy", "VI: the homotopy alone"),
            Self::Bundle => ("bundle", "VI: the report's Algorithm 1, improved"),
            Self::BundlePrinted => ("bundle-printed", "VI: the report's Algorithm 1, as printed"),
            Self::Antimonotone => ("antimonotone", "VI: the report's iteration (5)"),
            Self::Inner => ("inner", "MPEC: the report's reduction on a set inside every C(x)"),
            Self::Outer => ("outer", "MPEC: the report's reduction on a set around every C(x)"),
            Self::Set => {
                ("set", "MPEC: the report's reduction on a set that stands for the equilibria")
            }
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            Error::Usage(format!("unknown method `{name}`; the methods are {}", listed(Self::ALL)))
        })
    }
}

fn listed(methods: &[Method]) -> String {
    methods.iter().map(|method| method.name()).collect::<Vec<_>>().join(", ")
}
