//! The test problems with nonlinear constraints.

use nonsmooth::{Method, Oracle, ProximalBundle, Solver, oracle_fn};
use nonsmooth_problems::constrained::{self, Constrained};

use crate::bench::statistics::cell;
use crate::table::Table;

/// The error up to which calls are counted.
const LEVEL: f64 = 1e-6;

const MAX_CALLS: usize = 5_000;

struct Outcome {
    /// The first call at a point within the level, or +∞.
    reached: f64,
    calls: usize,
    status: &'static str,
    error: f64,
}

/// One row for each run, with the option `nonconvex` where it is needed, and the totals of the convex ones at three
/// scales of the constraints.
pub(super) fn tables(solver: &Solver) -> [Table; 2] {
    let mut runs = Table::new(["run", "n", "method", "to 1e-6", "to the end", "status", "error"]);
    let mut totals = Table::new([
        "method",
        "constraints times",
        "converged",
        "to 1e-6",
        "to the end",
        "worst error",
    ]);
    for method in [Method::default(), ProximalBundle::default().into()] {
        let solver = solver.clone().method(method.clone()).max_evaluations(MAX_CALLS);
        let convex = constrained::convex().into_iter().map(|run| (run, false));
        for (run, is_set) in
            convex.chain(constrained::nonconvex().into_iter().map(|run| (run, true)))
        {
            let Outcome { reached, calls, status, error } =
                measure(&solver.clone().nonconvex(is_set), &run);
            runs.row([
                run.objective.name.clone(),
                run.objective.dimension().to_string(),
                method.to_string(),
                cell(reached, 0),
                calls.to_string(),
                status.into(),
                format!("{error:.1e}"),
            ]);
        }
        for factor in [1.0, 1e6, 1e-6] {
            let scaled = constrained::convex().into_iter().map(|run| run.scale_constraints(factor));
            let all: Vec<Outcome> = scaled.map(|run| measure(&solver, &run)).collect();
            totals.row([
                method.to_string(),
                format!("{factor:e}"),
                all.iter().filter(|one| one.status == "converged").count().to_string(),
                cell(all.iter().map(|one| one.reached).sum(), 0),
                all.iter().map(|one| one.calls).sum::<usize>().to_string(),
                format!("{:.1e}", all.iter().map(|one| one.error).fold(0.0, f64::max)),
            ]);
        }
    }
    [runs, totals]
}

fn measure(solver: &Solver, run: &Constrained) -> Outcome {
    let (mut oracle, mut reached, mut calls) = (run.oracle(), f64::INFINITY, 0);
    let counted = oracle_fn(|x, answer| {
        calls += 1;
        if run.error(x) <= LEVEL {
            reached = reached.min(calls as f64);
        }
        oracle.evaluate(x, answer)
    });
    let (status, error) = match solver.minimize_oracle(counted, &run.objective.start) {
        Ok(solution) => (solution.status.name(), run.error(&solution.x)),
        Err(_) => ("error", f64::INFINITY),
    };
    Outcome { reached, calls, status, error }
}
