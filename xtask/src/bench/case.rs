//! What names a run: its set, its problem, and the errors at which it is read.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Set {
    /// The 16 problems of Lukšan and Vlček; TR48 needs --data.
    Small,
    /// The 5 problems of Haarala, Miettinen and Mäkelä, at n = 100 and 1000.
    Large,
    /// 48 problems with planted optima for each of --seeds.
    Generated,
    /// Smooth problems, 5 of them not convex.
    Smooth,
    /// 13 Lagrangian duals and eigenvalue bounds; they need --data.
    Public,
    /// 26 runs with nonlinear constraints, and for each of --seeds 8 with rows or feasibility cuts.
    Constrained,
    /// 31 published problems, and 32 generated ones for each of --seeds.
    Nonconvex,
    /// 44 fits on raw columns, and valleys, for each of --seeds.
    Raw,
    /// 16 problems with long and thin level sets, in 20 to 300 variables, for each of --seeds.
    Skewed,
    /// 12 large Lagrangian duals as sums and as single functions, and with --data 6 public ones as sums.
    Duals,
}

impl Set {
    pub(super) fn max_calls(self) -> usize {
        match self {
            Self::Duals => 600,
            Self::Public | Self::Constrained | Self::Nonconvex | Self::Raw => 5_000,
            _ => 20_000,
        }
    }

    /// Whether its optima, and the rounding in its oracles, let a run be followed to 1e-10.
    pub(super) fn is_exact(self) -> bool {
        matches!(self, Self::Small | Self::Large | Self::Generated | Self::Smooth)
    }

    /// The level at which a problem counts as solved.
    pub(super) fn goal(self) -> Level {
        if self.is_exact() { Level::E10 } else { Level::E6 }
    }

    /// The level at which runs are stopped.
    pub(super) fn finest(self) -> Level {
        if self.is_exact() { Level::E10 } else { Level::E8 }
    }
}

impl fmt::Display for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// An error (f − f*) / (1 + |f*|) at which runs are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    E4,
    E6,
    E8,
    E10,
}

impl Level {
    pub(super) const ALL: [Self; 4] = [Self::E4, Self::E6, Self::E8, Self::E10];

    pub(super) fn error(self) -> f64 {
        [1e-4, 1e-6, 1e-8, 1e-10][self as usize]
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:e}", self.error())
    }
}

/// One problem from one start.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Case {
    pub(super) set: Set,
    pub(super) problem: String,
    pub(super) n: usize,
    /// The seed of a generated problem.
    pub(super) seed: Option<u64>,
    /// The seed of a perturbed start.
    pub(super) start: Option<u64>,
}

impl Case {
    pub(super) fn new(set: Set, problem: &str, n: usize) -> Self {
        Self { set, problem: problem.into(), n, seed: None, start: None }
    }
}
