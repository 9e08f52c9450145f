//! What verification costs, and how often it ends in a proof.

use anyhow::Result;
use nonsmooth::{Solution, Solver, oracle_fn};

use super::instance::Instance;
use super::measure;
use super::output::{progress_bar, publish};
use super::record::distinct;
use super::selection::Selection;
use super::statistics::{cell, geometric_mean};
use crate::table::Table;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(long, default_value_t = 1e-8)]
    tolerance: f64,
    #[command(flatten)]
    selection: Selection,
}

/// A run with verification, and the calls and the seconds in the solver of one without it and of this one.
struct Pair {
    solution: Solution,
    costs: [(usize, f64); 2],
}

pub(super) fn run(Arguments { tolerance, selection }: &Arguments) -> Result<()> {
    let cases = selection.cases()?;
    let (bar, mut pairs) = (progress_bar(cases.len())?, Vec::new());
    let mut table = Table::new([
        "set",
        "problem",
        "n",
        "calls without",
        "with",
        "seconds without",
        "with",
        "status",
    ]);
    for (case, instance) in &cases {
        let limits = selection.by_default(case.set);
        let solver = Solver::new().tolerance(*tolerance).max_evaluations(limits.calls);
        let (plain, before) =
            timed(solver.clone().test_claims(false).max_time(limits.time), instance)?;
        let (solution, after) = timed(solver.max_time(2 * limits.time), instance)?;
        let status = if solution.proved { "proved" } else { solution.status.name() };
        let names = [case.set.to_string(), case.problem.clone(), case.n.to_string()];
        let calls = [&plain, &solution].map(|own| own.evaluations.to_string());
        table.row(names.into_iter().chain(calls).chain([
            cell(before, 4),
            cell(after, 4),
            status.into(),
        ]));
        pairs.push((
            case.set,
            Pair { costs: [(plain.evaluations, before), (solution.evaluations, after)], solution },
        ));
        bar.inc(1);
    }
    bar.finish_and_clear();
    publish("Without verification and with it", "proofs", &table)?;

    let mut table =
        Table::new(["set", "converged", "proved", "calls", "at most", "time", "at most"]);
    for set in distinct(pairs.iter().map(|pair| pair.0)) {
        let runs = pairs.iter().filter(|pair| pair.0 == set).map(|pair| &pair.1);
        let runs: Vec<_> = runs.filter(|run| run.solution.status.is_converged()).collect();
        let proved = runs.iter().filter(|run| run.solution.proved).count();
        let calls = runs.iter().map(|run| run.costs[1].0 as f64 / run.costs[0].0 as f64).collect();
        let times = runs.iter().map(|run| run.costs[1].1 / run.costs[0].1).collect();
        let ratios = [calls, times].into_iter().flat_map(|all: Vec<f64>| {
            [geometric_mean(all.iter().copied()), all.into_iter().fold(0.0, f64::max)]
        });
        let counts = [set.to_string(), runs.len().to_string(), proved.to_string()];
        table.row(counts.into_iter().chain(ratios.map(|ratio| cell(ratio, 2))));
    }
    publish("With verification over without it, in geometric mean", "proofs-sets", &table)
}

/// The solution, and the seconds in the solver.
fn timed(solver: Solver, instance: &Instance) -> Result<(Solution, f64)> {
    let mut inner = instance.oracle();
    let oracle = oracle_fn(|x, answer| inner.evaluate(x, answer));
    measure::timed(instance.pose(solver), &instance.problem, oracle)
}
