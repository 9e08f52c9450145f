//! `cargo xtask bench`: oracle calls, time and memory, measured on real runs.

mod baseline;
mod comparison;
mod constraints;
mod decomposition;
mod duals;
mod figures;
mod invariance;
mod measure;
mod nonconvex;
mod parts;
mod peers;
mod profile;
mod proofs;
mod qp;
mod record;
mod scale;
mod selection;
mod sets;
mod sheet;
mod statistics;
mod summary;
mod terms;
mod volume;

use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::table::Table;
use crate::{cmake, workspace};

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Arguments {
    /// The one benchmark to run. Without it, `qp` and `methods` run.
    #[command(subcommand)]
    benchmark: Option<Benchmark>,
    #[command(flatten)]
    comparison: comparison::Arguments,
}

#[derive(clap::Subcommand)]
enum Benchmark {
    /// Compares methods, and other solvers' figures, on sets of problems.
    Methods(comparison::Arguments),
    /// Switches off each part of the default method in turn.
    Parts(parts::Arguments),
    /// Counts the default method's calls after a random linear change of variables.
    Invariance(invariance::Arguments),
    /// Counts the proofs, and what verification adds to the calls and the time.
    Proofs(proofs::Arguments),
    /// Times both QP engines on sequences of QPs recorded from real runs.
    Qp(qp::Arguments),
    /// Measures an iteration's time, and the memory, in very many variables.
    Scale(scale::Arguments),
    /// Solves large Lagrangian duals, as one function and as sums, beside the Volume algorithm.
    Duals(duals::Arguments),
    /// Measures how time and memory grow with the terms of a sum.
    Terms(terms::Arguments),
    /// Measures primal recovery, separate models for a sum, and threads.
    Decomposition(decomposition::Arguments),
    /// Measures nonlinear constraints, feasibility cuts, and the cost of bounds and rows.
    Constraints(constraints::Arguments),
    /// Measures the option `nonconvex`, on functions that need it and on ones that do not.
    Nonconvex(nonconvex::Arguments),
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    match &arguments.benchmark {
        Some(Benchmark::Methods(arguments)) => comparison::run(arguments),
        Some(Benchmark::Parts(arguments)) => parts::run(arguments),
        Some(Benchmark::Proofs(arguments)) => proofs::run(arguments),
        Some(Benchmark::Invariance(arguments)) => invariance::run(arguments),
        Some(Benchmark::Qp(arguments)) => {
            anyhow::ensure!(cmake::with_osqp(), cmake::REMEDY);
            qp::run(arguments)
        }
        Some(Benchmark::Scale(arguments)) => scale::run(arguments),
        Some(Benchmark::Decomposition(arguments)) => decomposition::run(arguments),
        Some(Benchmark::Constraints(arguments)) => constraints::run(arguments),
        Some(Benchmark::Nonconvex(arguments)) => nonconvex::run(arguments),
        Some(Benchmark::Duals(arguments)) => duals::run(arguments),
        Some(Benchmark::Terms(arguments)) => terms::run(arguments),
        None => {
            let has_osqp = cmake::with_osqp();
            comparison::run(&arguments.comparison)?;
            if has_osqp {
                return qp::run(&qp::Arguments::default());
            }
            println!("\nSkipped the QP engines. {}", cmake::REMEDY);
            Ok(())
        }
    }
}

/// Prints a table under its title, and writes it to `target/bench/<name>.csv`.
fn publish(title: &str, name: &str, table: &Table) -> Result<()> {
    println!("\n## {title}\n\n{table}");
    workspace::write_result(format!("bench/{name}.csv"), &table.to_csv())
}

/// A bar on standard error, which is hidden unless that is a terminal.
fn progress_bar(steps: usize) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {pos}/{len} {wide_msg}")?;
    Ok(ProgressBar::new(steps as u64).with_style(style).with_finish(ProgressFinish::AndClear))
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a positive number of seconds")
}

/// Parses a whole number that is at least `LEAST`.
fn parse_count<const LEAST: usize>(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|&count| count >= LEAST);
    count.ok_or_else(|| format!("expected a whole number, at least {LEAST}"))
}
