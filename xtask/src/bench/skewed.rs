//! `cargo xtask bench skewed`: the default method beside the r-algorithm, on problems with long and thin level sets.

use anyhow::Result;
use nonsmooth::Method;
use nonsmooth_problems::{Problem, skewed};

use super::case::{Case, Level, Set};
use super::measure::{Limits, measure};
use super::output::publish;
use super::r_algorithm;
use super::record::distinct;
use super::statistics::{cell, geometric_mean};
use crate::table::Table;

const LIMITS: Limits = Limits::TO_1E6;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The seeds of the problems.
    #[arg(long, value_delimiter = ',', default_value = "1,2,3")]
    seeds: Vec<u64>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let problems = arguments.seeds.iter().flat_map(|&seed| skewed::suite(seed));
    let family = |problem: &Problem| problem.name.split('-').next().unwrap_or_default().to_string();
    let runs: Vec<_> =
        problems.map(|own| (family(&own), [by_default(&own), by_dilation(&own)])).collect();
    let mut table =
        Table::new(["family", "problems", "default method", "r-algorithm", "ratio", "worst ratio"]);
    for name in distinct(runs.iter().map(|run| run.0.clone())) {
        let calls = || runs.iter().filter(|run| run.0 == name).map(|run| run.1);
        let [ours, theirs] = [0, 1].map(|at| geometric_mean(calls().map(|own| own[at])));
        let worst = calls().map(|[ours, theirs]| ours / theirs).fold(0.0, f64::max);
        let count = calls().count().to_string();
        table.row([
            name,
            count,
            cell(ours, 0),
            cell(theirs, 0),
            cell(ours / theirs, 2),
            cell(worst, 2),
        ]);
    }
    publish("Calls to 1e-6, or 20,000, on skewed problems (geometric means)", "skewed", &table)
}

fn by_default(problem: &Problem) -> f64 {
    let case = Case::new(Set::Skewed, &problem.name, problem.dimension());
    let (record, _) = measure(&Method::default(), &case, &problem.clone().into(), LIMITS);
    record.calls(Level::E6).min(LIMITS.calls as f64)
}

fn by_dilation(problem: &Problem) -> f64 {
    let (mut calls, mut is_solved) = (0, false);
    r_algorithm::minimize(&problem.start, |x, g| {
        let value = problem.evaluate(x, g);
        (calls, is_solved) = (calls + 1, problem.error(value) <= Level::E6.error());
        (!is_solved && calls < LIMITS.calls).then_some(value)
    });
    (if is_solved { calls } else { LIMITS.calls }) as f64
}
