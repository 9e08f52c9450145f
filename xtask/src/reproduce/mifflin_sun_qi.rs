//! Theorems 5.8 and 5.12 of Mifflin, Sun and Qi (1998).

use anyhow::Result;
use nonsmooth_problems::vu;
use nonsmooth_proximal::QuasiNewtonBundle;

use super::history::{History, VALUE_FLOOR};
use super::report::{Case, publish_rates};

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
        "F3d-U2 has an active piece with a zero multiplier, so no fast rate is promised there."
    );
    println!(
        "With the updates off, B_k stays at M. On F3d-U1 and F3d-U0 such proximal steps are slow,"
    );
    println!("and then land on the minimizer.\n");
    let header = ["problem", "μ", "resets", "last reset", "step 1 from"];
    let title = "Mifflin, Sun and Qi: the BFGS bundle method";
    publish_rates("mifflin-sun-qi", title, &header, &cases()?, VALUE_FLOOR)
}

fn cases() -> Result<Vec<Case>> {
    let ((first, ratio), mut cases) = (GAPS, Vec::new());
    for (problem, prox_parameter) in vu::all().into_iter().zip(PROX_PARAMETERS) {
        // The method from iteration k on. Without its old cuts it cannot close a much smaller gap.
        let method = |k: usize| {
            let gap = f64::max(first * ratio.powf(k as f64), f64::EPSILON.sqrt());
            let method = QuasiNewtonBundle::default().rescale(false);
            method.prox_parameter(prox_parameter).gaps(gap, ratio)
        };
        let (run, _) = History::of(method(0), problem.oracle(), &problem, VALUE_FLOOR)?;
        let control = History::without_updates(method, &problem, VALUE_FLOOR)?;
        let steps = run.steps.iter().zip(1..);
        let resets: Vec<usize> =
            steps.filter(|(step, _)| step.metric_reset).map(|(_, k)| k).collect();
        let cells = vec![
            problem.name.clone(),
            prox_parameter.to_string(),
            resets.len().to_string(),
            resets.last().map_or("-".into(), usize::to_string),
            run.settles_on(1.0),
        ];
        let is_covered = problem.name != "F3d-U2";
        cases.push(Case { cells, label: Some(problem.name), is_covered, run, control });
    }
    Ok(cases)
}

#[test]
fn only_the_updates_give_the_rate() {
    super::report::assert_only_the_updates_give_the_rate(&cases().unwrap());
}
