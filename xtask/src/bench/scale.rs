//! `cargo xtask bench scale`: time and memory in very many variables.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use nonsmooth::{Method, ProximalBundle, Solver, VariableMetricBundle};
use nonsmooth_linalg::Rows;
use nonsmooth_problems::{Problem, classic};

use super::measure::SolverClock;
use super::output::{progress_bar, publish};
use super::parse::parse_count;
use super::statistics::{cell, median};
use crate::table::Table;

const CUTS: usize = 50;

/// The calls after which the bundle is full and has begun to turn over.
const WARM_UP: usize = CUTS + 10;

/// The iterations that are timed after those.
const TIMED: usize = 40;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The smaller number of variables. The larger is ten times that.
    #[arg(long, value_parser = parse_count::<100>, default_value_t = 100_000)]
    n: usize,
    /// The runs of each method at each size, of which the fastest counts.
    #[arg(long, value_parser = parse_count::<1>, default_value_t = 2)]
    repeats: usize,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let methods: [Method; 2] = [
        VariableMetricBundle::default().max_cuts(CUTS).into(),
        ProximalBundle::default().max_cuts(CUTS).into(),
    ];
    let problems = [problem(arguments.n)?, problem(arguments.n.saturating_mul(10))?];
    let mut table = Table::new([
        "method",
        "n",
        "ms an iteration",
        "ms a pass",
        "passes an iteration",
        "peak heap, MB",
        "growth of time",
        "growth of memory",
    ]);
    let bar = progress_bar(methods.len() * problems.len() * arguments.repeats)?;
    for method in &methods {
        check_bundle_fills(method, &problems[0])?;
        let mut smaller = None;
        for problem in &problems {
            let n = problem.dimension();
            bar.set_message(format!("{method}, n = {n}"));
            let (mut time, mut pass, mut bytes) = (f64::INFINITY, f64::INFINITY, 0.0);
            for _ in 0..arguments.repeats {
                let cost = iteration_cost(method, problem)?;
                (time, pass, bytes) = (time.min(cost.0), pass.min(pass_seconds(n)), cost.1);
                bar.inc(1);
            }
            let mut row = vec![method.to_string(), n.to_string()];
            row.extend([1e3 * time, 1e3 * pass, time / pass].map(|figure| cell(figure, 2)));
            row.push(cell(bytes / 1e6, 1));
            if let Some((old_time, old_bytes)) = smaller.replace((time, bytes)) {
                row.extend([cell(time / old_time, 1), cell(bytes / old_bytes, 1)]);
            }
            table.row(row);
        }
    }
    bar.finish_and_clear();
    let title =
        format!("Time in the solver with {CUTS} cuts, against a matrix-vector pass over them");
    publish(&title, "scale", &table)
}

/// It has a kink in every variable, so no small bundle finishes it, and its oracle costs O(n).
fn problem(n: usize) -> Result<Problem> {
    let chained = classic::large(n).into_iter().find(|problem| problem.name == "ChainedLQ");
    Ok(chained.context("ChainedLQ is missing")?.perturbed(0.01, 1))
}

fn solver(method: &Method, calls: usize) -> Solver {
    Solver::new().method(method.clone()).tolerance(0.0).max_evaluations(calls)
}

/// This has a run of its own, since returning the cuts would count as the solver's memory.
fn check_bundle_fills(method: &Method, problem: &Problem) -> Result<()> {
    let solver = solver(method, WARM_UP).keep_cuts(true);
    let cuts = solver.minimize_oracle(problem.oracle(), &problem.start)?.cuts.len();
    ensure!(cuts >= CUTS, "{method} holds only {cuts} cuts after {WARM_UP} calls");
    Ok(())
}

/// The mean seconds of an iteration with a full bundle, and the most bytes on the heap at once.
/// Those include spare capacity, and both copies of a buffer while it grows.
fn iteration_cost(method: &Method, problem: &Problem) -> Result<(f64, f64)> {
    let calls = WARM_UP + TIMED;
    let (mut clock, mut readings) = (SolverClock::start(), Vec::with_capacity(calls));
    let mut result = Ok(());
    let heap = allocation_counter::measure(|| {
        let oracle = |x: &[f64], g: &mut [f64]| {
            clock.pause(|spent| {
                readings.push(spent.as_secs_f64());
                problem.evaluate(x, g)
            })
        };
        result = solver(method, calls).minimize(oracle, &problem.start).map(drop);
    });
    result?;
    ensure!(readings.len() == calls, "{method} ended after only {} calls", readings.len());
    Ok(((readings[calls - 1] - readings[WARM_UP - 1]) / TIMED as f64, heap.bytes_max as f64))
}

/// The median seconds of a product of the cuts with a vector.
fn pass_seconds(n: usize) -> f64 {
    // Untouched zeros would all share one page, and so sit in the cache.
    let (cuts, x, mut products) = (vec![0.5; CUTS * n], vec![1.5; n], [0.0; CUTS]);
    median((0..15).map(|_| {
        let start = Instant::now();
        Rows::leading(black_box(&cuts), n).products(&x, &mut products);
        black_box(products);
        start.elapsed().as_secs_f64()
    }))
}
