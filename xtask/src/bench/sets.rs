//! The sets of problems, with their limits.

use std::fmt;
use std::path::Path;

use anyhow::Result;
use nonsmooth_problems::{Problem, classic, generated, public, smooth};

use super::record::{Case, Level};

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
}

impl Set {
    pub(super) fn max_calls(self) -> usize {
        if self == Self::Public { 5_000 } else { 20_000 }
    }

    /// The level at which a problem counts as solved.
    pub(super) fn goal(self) -> Level {
        if self == Self::Public { Level::E6 } else { Level::E10 }
    }

    /// The level at which runs are stopped. Some public optima are known to 9 digits only.
    pub(super) fn finest(self) -> Level {
        if self == Self::Public { Level::E8 } else { Level::E10 }
    }

    /// The problems from their standard starts. Says which it skips for want of a data folder.
    pub(super) fn load(self, data: Option<&Path>, seeds: &[u64]) -> Result<Vec<(Case, Problem)>> {
        let cases = |problems: Vec<Problem>, seed| {
            problems.into_iter().map(move |problem| {
                (Case { seed, ..Case::new(self, &problem.name, problem.dimension()) }, problem)
            })
        };
        let problems = match (self, data) {
            (Self::Small, Some(data)) => [classic::small(), vec![classic::tr48(data)?]].concat(),
            (Self::Small, None) => {
                report_skipped("TR48");
                classic::small()
            }
            (Self::Large, _) => [classic::large(100), classic::large(1000)].concat(),
            (Self::Generated, _) => {
                let suite = |&seed| cases(generated::suite(seed), Some(seed));
                return Ok(seeds.iter().flat_map(suite).collect());
            }
            (Self::Smooth, _) => smooth_problems(),
            (Self::Public, Some(data)) => {
                public::load(data).into_iter().map(|(_, read)| read).collect::<Result<_, _>>()?
            }
            (Self::Public, None) => {
                report_skipped("the public set");
                Vec::new()
            }
        };
        Ok(cases(problems, None).collect())
    }
}

impl fmt::Display for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

pub(super) fn report_skipped(what: &str) {
    println!("Skipped {what}: give the folder of instances with --data.");
}

fn smooth_problems() -> Vec<Problem> {
    let mut problems = vec![smooth::rosenbrock(2), smooth::rosenbrock(100), smooth::wood()];
    problems.extend([smooth::powell_singular(), smooth::beale(), smooth::helical_valley()]);
    for (n, condition) in [(10, 1e2), (20, 1e4), (50, 1e4)] {
        problems.extend(smooth::convex(n, condition, 1));
    }
    problems
}
