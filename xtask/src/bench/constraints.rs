//! `cargo xtask bench constraints`: nonlinear constraints, feasibility cuts, bounds and rows.

mod cuts;
mod nonlinear;
mod rows;
mod sparse;

use std::time::Duration;

use anyhow::Result;
use nonsmooth::{Method, Solver};

use super::output::publish;
use super::parse::parse_seconds;

const MAX_CALLS: usize = 20_000;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The tables to make. Without it, all are.
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// The method's name. The table of nonlinear constraints always has both that take them.
    #[arg(long, default_value_t)]
    method: Method,
    /// The time allowed to a run.
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "60")]
    max_time: Duration,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// The 26 runs with nonlinear constraints.
    Nonlinear,
    /// Two-stage programs with feasibility cuts, beside penalized slacks.
    Cuts,
    /// The cost of bounds and of a row that never bind.
    Slack,
    /// 200 variables and 100 dense rows.
    Rows,
    /// Thousands of sparse rows.
    Sparse,
    /// A portfolio's least CVaR, with its budget as a row and as a penalty.
    Cvar,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let solver = Solver::new().method(arguments.method.clone()).max_time(arguments.max_time);
    let solver = solver.max_evaluations(MAX_CALLS);
    let wants = |part| arguments.only.is_empty() || arguments.only.contains(&part);
    if wants(Part::Nonlinear) {
        let [runs, totals] = nonlinear::tables(&solver);
        publish("Runs with nonlinear constraints", "constrained", &runs)?;
        publish("The 18 convex runs together", "constrained-totals", &totals)?;
    }
    if wants(Part::Cuts) {
        let title = "Two-stage programs without complete recourse, over 3 seeds";
        publish(title, "feasibility-cuts", &cuts::table(&solver)?)?;
    }
    if wants(Part::Slack) {
        let title = "Limits that never bind, as ratios to the free run";
        publish(title, "slack", &rows::slack(&solver)?)?;
    }
    if wants(Part::Rows) {
        publish("200 variables and 100 dense rows", "rows", &rows::dense(&solver)?)?;
    }
    if wants(Part::Sparse) {
        publish("Thousands of sparse rows", "sparse-rows", &sparse::table(&solver)?)?;
    }
    if wants(Part::Cvar) {
        publish("Least CVaR of 600 assets over 1,000 days", "cvar", &rows::cvar(&solver)?)?;
    }
    Ok(())
}
