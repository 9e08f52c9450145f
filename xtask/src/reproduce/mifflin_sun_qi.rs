//! Theorems 5.8 and 5.12 of Mifflin, Sun and Qi (1998).

use anyhow::Result;
use nonsmooth_problems::vu;
use nonsmooth_proximal::QuasiNewtonBundle;

use super::history::{History, publish_rates};
use crate::table::Table;

/// δ_0 and δ_{k+1} / δ_k, small enough for (5.2) to hold before rounding ends the run.
const GAPS: (f64, f64) = (0.1, 0.25);

/// Of the size of each problem's curvature. With a much smaller M the proximal steps alone would
/// end the run, whatever the updates did.
const PROX_PARAMETERS: [f64; 6] = [1.0, 1.0, 1.0, 1.0, 1.0, 10.0];

pub(super) fn run() -> Result<()> {
    let (first, ratio) = GAPS;
    println!("Mifflin, Sun and Qi (1998): the resets cease, the step 1 is accepted, and the error");
    println!("ratios tend to 0. The BFGS method, with M = μI fixed and δ_k = {first}·{ratio}^k.");
    println!(
        "F3d-U2 has an active piece with a zero multiplier, so no fast rate is promised there.\n"
    );
    let method = QuasiNewtonBundle::default().rescale(false).gaps(first, ratio);
    let header = ["problem", "μ", "resets", "last reset"].map(String::from);
    let mut table = Table::new(header.into_iter().chain(History::rate_header(1.0)));
    let mut series = Vec::new();
    for (problem, prox_parameter) in vu::all().into_iter().zip(PROX_PARAMETERS) {
        let history = History::of(method.clone().prox_parameter(prox_parameter), &problem)?;
        let steps = history.steps.iter().zip(1..);
        let resets: Vec<usize> =
            steps.filter(|(step, _)| step.metric_reset).map(|(_, k)| k).collect();
        let last = resets.last().map_or("-".into(), usize::to_string);
        let cells =
            [problem.name.clone(), prox_parameter.to_string(), resets.len().to_string(), last];
        table.row(cells.into_iter().chain(history.rate_cells(1.0)));
        series.push((problem.name, history.curve()));
    }
    publish_rates("mifflin-sun-qi", "Mifflin, Sun and Qi: the BFGS bundle method", &table, series)
}
