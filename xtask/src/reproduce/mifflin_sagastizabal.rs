//! Section 6 of Mifflin and Sagastizábal (2005).

use anyhow::Result;
use nonsmooth_bundle::{ProxRule, ProximalBundle, Solver};
use nonsmooth_problems::{Problem, vu};

use crate::plot::LogChart;
use crate::table::Table;
use crate::{cmake, workspace};

/// The paper's ε, its threshold on |s|².
const THRESHOLD: f64 = 1e-8;

/// The value and the evaluations so far after each serious step of the baseline.
fn baseline(problem: &Problem) -> Result<Vec<(usize, f64)>> {
    let mut g = vec![0.0; problem.dimension()];
    let value = problem.evaluate(&problem.start, &mut g);
    let square = |v: &[f64]| v.iter().map(|entry| entry * entry).sum::<f64>();
    let method = ProximalBundle::default()
        .prox_rule(ProxRule::Secant)
        .prox_parameter(5.0 * square(&g) / value.abs())
        .keep_inactive_cuts(false);
    let mut run = Solver::new().method(method).tolerance(0.0).start_minimizing(&problem.start)?;
    let mut history = Vec::new();
    while run.ask().is_some() {
        run.tell_oracle(problem.oracle())?;
        let solution = run.solution()?;
        history.push((solution.evaluations, solution.value));
        if solution.certificate.is_some_and(|c| square(&c.subgradient).max(c.error) <= THRESHOLD) {
            break;
        }
    }
    Ok(history)
}

pub(super) fn table2(osqp: bool) -> Result<()> {
    let mut table = Table::new(["problem", "evaluations"]);
    for problem in vu::all() {
        table.row([problem.name.clone(), baseline(&problem)?.len().to_string()]);
    }
    println!("{table}");
    if !osqp {
        println!("{}", cmake::REMEDY);
    }
    workspace::write_result("reproduce/table2.csv", &table.to_csv())
}

pub(super) fn table1() -> Result<()> {
    let mut table = Table::new(["problem", "n"]);
    for problem in vu::all() {
        table.row([problem.name.clone(), problem.dimension().to_string()]);
    }
    print!("{table}");
    Ok(())
}

pub(super) fn figure1() -> Result<()> {
    let problem = vu::maxquad();
    let point = |(calls, value)| (calls as f64, problem.error(value));
    let series = vec![("n1cv2-like".into(), baseline(&problem)?.into_iter().map(point).collect())];
    let chart =
        LogChart { title: "MAXQUAD", x_label: "evaluations", y_label: "relative error", series };
    workspace::write_result("reproduce/figure1.svg", &chart.to_svg()?)
}
