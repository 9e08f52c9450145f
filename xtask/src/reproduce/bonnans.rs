//! Propositions 3.12 and 3.13 and Theorem 4.8 of Bonnans et al. (1995).

use anyhow::Result;
use nonsmooth_problems::smooth;
use nonsmooth_proximal::{BfgsProximal, Formula, QuasiNewtonProximal};

use super::history::{History, publish_rates};
use crate::table::Table;

/// The paper's proximal points are exact. These are within this share of the step.
const ACCURACY: f64 = 1e-3;

pub(super) fn run() -> Result<()> {
    println!("Bonnans et al. (1995): the step 2 is accepted, and the error ratios tend to 0.");
    println!(
        "M_1 = √(condition)·I, no rescaling, and proximal points within {ACCURACY:e} of the step.\n"
    );
    let header = ["problem", "method"].map(String::from);
    let mut table = Table::new(header.into_iter().chain(History::rate_header(2.0)));
    let mut series = Vec::new();
    for (n, condition) in [(4, 1e1), (6, 1e2_f64)] {
        let problem = smooth::log_sum_exp(n, condition, 1);
        let bfgs = BfgsProximal::default().rescale(false).proximal_accuracy(ACCURACY);
        let local = QuasiNewtonProximal::default().rescale(false).proximal_accuracy(ACCURACY);
        let local = |formula| local.clone().prox_parameter(condition.sqrt()).formula(formula);
        for (name, history) in [
            ("qN-AP3, PSB", History::of(local(Formula::Psb), &problem)?),
            ("qN-AP3, DFP", History::of(local(Formula::Dfp), &problem)?),
            ("BFGS-AP3", History::of(bfgs.prox_parameter(condition.sqrt()), &problem)?),
        ] {
            let cells = [problem.name.clone(), name.into()];
            table.row(cells.into_iter().chain(history.rate_cells(2.0)));
            series.push((format!("{name}, n = {n}"), history.curve()));
        }
    }
    publish_rates("bonnans", "Bonnans et al.: AP3 on log-sum-exp functions", &table, series)
}
