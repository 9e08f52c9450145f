//! What bounds and linear rows cost.

use anyhow::Result;
use nonsmooth::{LinearConstraint, Solution, Solver};
use nonsmooth_problems::{Problem, classic, generated, with_rows};

use crate::bench::measure::timed;
use crate::bench::statistics::{cell, geometric_mean};
use crate::table::Table;

/// No minimizer or start of the selection comes near this.
const FAR: f64 = 1e6;

/// A run is repeated until it has had this many seconds, and its best time counts.
const LEAST_SECONDS: f64 = 0.05;

fn run(solver: &Solver, problem: &Problem, rows: &[LinearConstraint]) -> Result<(Solution, f64)> {
    let problem = problem.clone().without_hessian();
    let once = || timed(solver.clone().constraints(rows.to_vec()), &problem, problem.oracle());
    let (solution, mut best) = once()?;
    for _ in 0..((LEAST_SECONDS / solution.elapsed.as_secs_f64()) as usize).min(20) {
        best = best.min(once()?.1);
    }
    Ok((solution, best))
}

pub(super) fn slack(solver: &Solver) -> Result<Table> {
    let mut table = Table::new([
        "set",
        "limit",
        "converged",
        "calls",
        "worst",
        "on",
        "solver time",
        "worst",
        "on",
    ]);
    let sets = [
        ("small", classic::small()),
        ("generated", generated::suite(1)),
        ("large", classic::large(100)),
    ];
    let mut runs = Vec::new();
    for (set, problems) in &sets {
        for problem in problems {
            let (n, mut bounded) = (problem.dimension(), problem.clone());
            bounded.bounds = Some((vec![-FAR; n], vec![FAR; n]));
            let row =
                LinearConstraint::new((0..n).map(|j| (j, 1.0)), f64::NEG_INFINITY, FAR * n as f64);
            let (free, free_seconds) = run(solver, problem, &[])?;
            for (limit, problem, rows) in
                [("bounds", &bounded, vec![]), ("row", problem, vec![row])]
            {
                let (solution, seconds) = run(solver, problem, &rows)?;
                let ratios =
                    [solution.evaluations as f64 / free.evaluations as f64, seconds / free_seconds];
                runs.push((
                    *set,
                    limit,
                    problem.name.clone(),
                    solution.status.is_converged(),
                    ratios,
                ));
            }
        }
    }
    for set in sets.iter().map(|set| set.0).chain(["all"]) {
        for limit in ["bounds", "row"] {
            let runs = || runs.iter().filter(|run| [run.0, "all"].contains(&set) && run.1 == limit);
            let converged = format!("{} of {}", runs().filter(|run| run.3).count(), runs().count());
            let mut row = vec![set.into(), limit.into(), converged];
            for at in [0, 1] {
                row.push(cell(geometric_mean(runs().map(|run| run.4[at])), 2));
                let worst = runs().max_by(|a, b| a.4[at].total_cmp(&b.4[at]));
                row.extend(worst.into_iter().flat_map(|run| [cell(run.4[at], 2), run.2.clone()]));
            }
            table.row(row);
        }
    }
    Ok(table)
}

pub(super) fn dense(solver: &Solver) -> Result<Table> {
    let mut table = Table::new(["objective", "seed", "calls", "solver seconds", "status", "error"]);
    for (name, is_polyhedral) in [("polyhedral", true), ("piecewise quadratic", false)] {
        for seed in [1, 2] {
            let (problem, rows) = with_rows::planted(200, 100, is_polyhedral, seed);
            let (solution, seconds) = run(solver, &problem, &rows)?;
            let (calls, status) = (solution.evaluations.to_string(), solution.status.name());
            let error = format!("{:.1e}", problem.error(solution.value));
            table.row([name, &seed.to_string(), &calls, &cell(seconds, 3), status, &error]);
        }
    }
    Ok(table)
}

pub(super) fn cvar(solver: &Solver) -> Result<Table> {
    let mut table = Table::new(["budget", "calls", "solver seconds", "status", "value"]);
    let (problem, row, penalized) = with_rows::least_cvar(600, 1000, 1);
    let runs = [run(solver, &problem, &[row])?, run(solver, &penalized, &[])?];
    for (name, (solution, seconds)) in ["row", "penalty"].into_iter().zip(&runs) {
        let (calls, value) = (solution.evaluations.to_string(), format!("{:.9}", solution.value));
        table.row([name, &calls, &cell(*seconds, 3), solution.status.name(), &value]);
    }
    let calls = runs[0].0.evaluations as f64 / runs[1].0.evaluations as f64;
    table.row(["ratio", &cell(calls, 2), &cell(runs[0].1 / runs[1].1, 2)]);
    Ok(table)
}
