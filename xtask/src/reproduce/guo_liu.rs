//! Theorem 2 of Guo and Liu (2010).

use anyhow::Result;
use nonsmooth_core::{Solution, oracle_fn};
use nonsmooth_problems::{Problem, vu};
use nonsmooth_proximal::{ApproximateBfgsBundle, Solver};

use super::report::publish;
use crate::plot::LogChart;
use crate::table::Table;

/// The least errors that the oracle makes, whatever it is asked for. The last is the paper's case.
const FLOORS: [f64; 4] = [1e-2, 1e-4, 1e-6, 0.0];

/// The solution, and the relative error of the best point after each call.
fn solve(problem: &Problem, floor: f64) -> Result<(Solution, Vec<(f64, f64)>)> {
    let (mut curve, mut best) = (Vec::new(), f64::INFINITY);
    let oracle = oracle_fn(|x, answer| {
        let (value, allowed) = (problem.value(x), answer.wanted_accuracy().max(floor));
        problem.displaced_subgradient(x, allowed, answer.subgradient_mut());
        answer.set_value(value);
        answer.set_cut_error(allowed);
        best = best.min(problem.error(value));
        curve.push(((curve.len() + 1) as f64, best));
        Ok(())
    });
    let solution =
        Solver::<ApproximateBfgsBundle>::new().minimize_oracle(oracle, &problem.start)?;
    Ok((solution, curve))
}

pub(super) fn run() -> Result<()> {
    println!(
        "Guo and Liu (2010): convergence from ε-subgradients as ε shrinks. The oracle takes its"
    );
    println!(
        "subgradient at a point as far away as the ε asked for allows, or as a floor on ε does."
    );
    println!("Default options. Cells give calls / relative error in f.\n");
    let label =
        |floor: f64| if floor > 0.0 { format!("ε ≥ {floor:e}") } else { "ε → 0".into() };
    let header = ["problem".into()].into_iter().chain(FLOORS.map(label));
    let mut table = Table::new(header.chain(["status as ε → 0".into()]));
    let mut series = Vec::new();
    for problem in vu::all() {
        let (mut cells, mut status) = (vec![problem.name.clone()], "");
        series.clear();
        for floor in FLOORS {
            let (solution, curve) = solve(&problem, floor)?;
            cells.push(format!("{} / {:.0e}", solution.evaluations, problem.error(solution.value)));
            status = solution.status.name();
            series.push((label(floor), curve));
        }
        table.row(cells.into_iter().chain([status.into()]));
    }
    println!("{table}");
    // The series that are left are those of the last problem.
    let title = "Guo and Liu: MAXQUAD with ε-subgradients";
    let chart = LogChart { title, x_label: "evaluations", y_label: "relative error", series };
    publish("guo-liu", &table, &chart)
}
