//! Feasibility cuts against penalized slacks.

use anyhow::Result;
use nonsmooth::{Solver, Sum};
use nonsmooth_problems::stochastic::CapacityPlanning;

use crate::bench::measure::timed;
use crate::bench::statistics::{cell, geometric_mean};
use crate::table::Table;

/// First-stage variables and scenarios.
const SIZES: [(usize, usize); 5] = [(5, 10), (20, 50), (20, 200), (50, 100), (100, 200)];
const SEEDS: [u64; 3] = [1, 2, 3];

/// Rounds and seconds are geometric means, and errors the worst.
pub(super) fn table(solver: &Solver) -> Result<Table> {
    let mut table = Table::new([
        "variables",
        "scenarios",
        "converged",
        "rounds with cuts",
        "error",
        "seconds",
        "rounds with slacks",
        "error",
        "seconds",
        "ratio of rounds",
        "worst",
    ]);
    for (plants, scenarios) in SIZES {
        let (mut converged, mut figures) = (0, [Vec::new(), Vec::new()]);
        for seed in SEEDS {
            let program = CapacityPlanning::without_shortage(plants, scenarios, seed);
            for (program, figures) in
                [program.clone(), program.penalized()].iter().zip(&mut figures)
            {
                let (problem, oracle) = (program.problem(), Sum::new(program.components()));
                let (solution, seconds) = timed(solver.clone(), &problem, oracle)?;
                converged += usize::from(solution.status.is_converged());
                figures.push((
                    solution.evaluations as f64,
                    problem.error(solution.value).abs(),
                    seconds,
                ));
            }
        }
        let mut row = vec![
            plants.to_string(),
            scenarios.to_string(),
            format!("{converged} of {}", 2 * SEEDS.len()),
        ];
        for runs in &figures {
            row.extend([
                cell(geometric_mean(runs.iter().map(|run| run.0)), 0),
                format!("{:.1e}", runs.iter().map(|run| run.1).fold(0.0, f64::max)),
                cell(geometric_mean(runs.iter().map(|run| run.2)), 3),
            ]);
        }
        let ratios = || figures[0].iter().zip(&figures[1]).map(|(cuts, slacks)| cuts.0 / slacks.0);
        row.extend(
            [geometric_mean(ratios()), ratios().fold(0.0, f64::max)].map(|ratio| cell(ratio, 2)),
        );
        table.row(row);
    }
    Ok(table)
}
