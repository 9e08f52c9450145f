//! `cargo xtask bench nonconvex`: the option `nonconvex`, on functions that need it and on ones that do not.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use nonsmooth::{Method, Solution, Solver, oracle_fn};
use nonsmooth_problems::{Problem, nonconvex};

use super::case::{Level, Set};
use super::instance::black_box;
use super::measure::{SolverClock, solve};
use super::output::publish;
use super::parse::parse_seconds;
use super::record::Cost;
use super::sets;
use super::statistics::{cell, geometric_mean};
use crate::table::Table;

const MAX_CALLS: usize = 20_000;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The tables to make. Without it, all are.
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// The method's name.
    #[arg(long, default_value_t)]
    method: Method,
    /// The seeds of the generated problems.
    #[arg(long, value_delimiter = ',', default_value = "1,2,3")]
    seeds: Vec<u64>,
    /// The time allowed to a run.
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "20")]
    max_time: Duration,
    /// The folder of instances, for TR48.
    #[arg(long, value_name = "FOLDER")]
    data: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// The 31 standard problems.
    Standard,
    /// The generated families.
    Generated,
    /// The small convex problems, with the option and without.
    Convex,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let solver = Solver::new().method(arguments.method.clone()).max_time(arguments.max_time);
    let solver = solver.max_evaluations(MAX_CALLS).nonconvex(true);
    let wants = |part| arguments.only.is_empty() || arguments.only.contains(&part);
    if wants(Part::Standard) {
        publish("Standard nonconvex problems", "nonconvex", &standard(&solver)?)?;
    }
    if wants(Part::Generated) {
        let table = generated(&solver, &arguments.seeds)?;
        publish("Generated nonconvex problems", "nonconvex-generated", &table)?;
    }
    if wants(Part::Convex) {
        let problems = sets::load(Set::Small, arguments.data.as_deref(), &[])?;
        let table = convex(&solver, problems.iter().map(|pair| &pair.1.problem))?;
        publish("Calls on the small convex problems, in all", "nonconvex-cost", &table)?;
    }
    Ok(())
}

/// A run's result, and what it took to come within 1e-6 of the known optimum.
fn measure(solver: &Solver, problem: &Problem) -> Result<(Solution, Option<Cost>)> {
    let (mut clock, mut calls, mut reached) = (SolverClock::start(), 0, None);
    let oracle = oracle_fn(|x, answer| {
        clock.pause(|spent| {
            calls += 1;
            if problem.error(black_box(problem, x, answer)) <= Level::E6.error() {
                reached.get_or_insert(Cost { calls, seconds: spent.as_secs_f64() });
            }
        });
        Ok(())
    });
    Ok((solve(solver.clone(), problem, oracle)?, reached))
}

fn standard(solver: &Solver) -> Result<Table> {
    let mut table = Table::new(["problem", "to 1e-6", "seconds", "to the end", "status", "error"]);
    for problem in nonconvex::all() {
        let (solution, reached) = measure(solver, &problem)?;
        table.row([
            problem.name.clone(),
            cell(reached.map_or(f64::NAN, |cost| cost.calls as f64), 0),
            cell(reached.map_or(f64::NAN, |cost| cost.seconds), 4),
            solution.evaluations.to_string(),
            solution.status.name().into(),
            format!("{:.1e}", problem.error(solution.value)),
        ]);
    }
    Ok(table)
}

fn generated(solver: &Solver, seeds: &[u64]) -> Result<Table> {
    let mut table = Table::new(["family", "runs", "converged", "calls, in geometric mean"]);
    let problems: Vec<_> = seeds.iter().flat_map(|&seed| nonconvex::generated(seed)).collect();
    let family = |problem: &Problem| problem.name.rsplit_once("-n").map(|pair| pair.0.to_string());
    let families: std::collections::BTreeSet<_> = problems.iter().filter_map(family).collect();
    for name in families {
        let own = problems.iter().filter(|problem| family(problem).as_ref() == Some(&name));
        let runs: Vec<_> = own.map(|problem| measure(solver, problem)).collect::<Result<_>>()?;
        table.row([
            name,
            runs.len().to_string(),
            runs.iter().filter(|run| run.0.status.is_converged()).count().to_string(),
            cell(geometric_mean(runs.iter().map(|run| run.0.evaluations as f64)), 0),
        ]);
    }
    Ok(table)
}

fn convex<'a>(
    solver: &Solver,
    problems: impl Iterator<Item = &'a Problem> + Clone,
) -> Result<Table> {
    let mut table = Table::new(["nonconvex", "converged", "to 1e-6", "to the end"]);
    for is_set in [false, true] {
        let solver = solver.clone().nonconvex(is_set);
        let runs: Vec<_> =
            problems.clone().map(|problem| measure(&solver, problem)).collect::<Result<_>>()?;
        let reached = runs.iter().map(|run| run.1.map_or(f64::NAN, |cost| cost.calls as f64));
        table.row([
            is_set.to_string(),
            runs.iter().filter(|run| run.0.status.is_converged()).count().to_string(),
            cell(reached.sum(), 0),
            runs.iter().map(|run| run.0.evaluations).sum::<usize>().to_string(),
        ]);
    }
    Ok(table)
}
