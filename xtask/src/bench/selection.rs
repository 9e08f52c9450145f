//! Which problems a benchmark runs, and for how long.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::case::{Case, Set};
use super::instance::Instance;
use super::measure::Limits;
use super::parse::{parse_count, parse_seconds};
use super::record::distinct;
use super::sets;

/// A perturbed start moves each xⱼ by up to this times 1 + |xⱼ|, enough to break the symmetry of the
/// standard starts.
pub(super) const PERTURBATION: f64 = 0.01;

#[derive(clap::Args)]
pub(super) struct Selection {
    /// The sets of problems.
    #[arg(long, value_delimiter = ',', default_value = "small,large,generated,public")]
    sets: Vec<Set>,
    /// Only the problems whose names contain one of these.
    #[arg(long, value_delimiter = ',', value_name = "TEXTS")]
    only: Vec<String>,
    /// The seeds of the generated problems.
    #[arg(long, value_delimiter = ',', default_value = "1")]
    seeds: Vec<u64>,
    /// Also runs from this many starts that are moved by 1%, with the seeds 1, 2, ...
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    perturbed: u64,
    /// The oracle calls allowed to a run [default: from 600 to 20000, by the set].
    #[arg(long, value_name = "COUNT", value_parser = parse_count::<1>)]
    max_calls: Option<usize>,
    /// The time in the solver allowed to a run.
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "20")]
    max_time: Duration,
    /// The folder of instances, laid out as the README of nonsmooth-problems says.
    #[arg(long, value_name = "FOLDER")]
    data: Option<PathBuf>,
}

impl Selection {
    pub(super) fn cases(&self) -> Result<Vec<(Case, Instance)>> {
        let (seeds, mut cases) = (distinct(self.seeds.iter().copied()), Vec::new());
        for set in distinct(&self.sets) {
            for (case, instance) in sets::load(*set, self.data.as_deref(), &seeds)? {
                let name = case.problem.to_lowercase();
                let mut texts = self.only.iter().map(|text| text.to_lowercase());
                if self.only.is_empty() || texts.any(|text| name.contains(&text)) {
                    cases.extend((1..=self.perturbed).map(|seed| {
                        let problem = instance.problem.clone().perturbed(PERTURBATION, seed);
                        (
                            Case { start: Some(seed), ..case.clone() },
                            Instance { problem, ..instance.clone() },
                        )
                    }));
                    cases.push((case, instance));
                }
            }
        }
        ensure!(!cases.is_empty(), "no problem is left to run: check --sets, --only and --data");
        Ok(cases)
    }

    /// The limits of a run with default settings.
    pub(super) fn by_default(&self, set: Set) -> Limits {
        let calls = self.max_calls.unwrap_or(set.max_calls());
        Limits { calls, time: self.max_time, level: None, tolerance: None, memory_budget: None }
    }

    /// The limits of a run to the set's finest level.
    pub(super) fn to_level(&self, set: Set) -> Limits {
        // The default tolerance would end a run before 1e-10, but serves the other sets' goal.
        let tolerance = set.is_exact().then_some(0.0);
        Limits { level: Some(set.finest()), tolerance, ..self.by_default(set) }
    }
}
