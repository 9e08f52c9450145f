//! Propositions 3.12 and 3.13 and Theorem 4.8 of Bonnans et al. (1995).

use anyhow::Result;
use nonsmooth_core::method::Algorithm;
use nonsmooth_problems::{Problem, smooth};
use nonsmooth_proximal::{BfgsProximal, Formula, QuasiNewtonProximal};

use super::history::{History, VALUE_FLOOR};
use super::report::{Case, publish_rates};

/// The paper's proximal points are exact. These are within this share of the step.
const ACCURACY: f64 = 1e-3;

pub(super) fn run() -> Result<()> {
    println!("Bonnans et al. (1995): the step 2 is accepted, and the error ratios tend to 0.");
    println!(
        "M_1 = √(condition)·I, no rescaling, and proximal points within {ACCURACY:e} of the step."
    );
    println!("With the updates off, M_n stays at M_1.\n");
    let title = "Bonnans et al.: AP3 on log-sum-exp functions";
    publish_rates("bonnans", title, &["problem", "method", "step 2 from"], &cases()?, VALUE_FLOOR)
}

fn cases() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (n, condition) in [(4, 1e1), (6, 1e2_f64)] {
        let problem = smooth::log_sum_exp(n, condition, 1);
        let bfgs = BfgsProximal::default().rescale(false).proximal_accuracy(ACCURACY);
        let local = QuasiNewtonProximal::default().rescale(false).proximal_accuracy(ACCURACY);
        let local = |formula| local.clone().prox_parameter(condition.sqrt()).formula(formula);
        cases.push(case("qN-AP3, PSB", local(Formula::Psb), &problem)?);
        cases.push(case("qN-AP3, DFP", local(Formula::Dfp), &problem)?);
        cases.push(case("BFGS-AP3", bfgs.prox_parameter(condition.sqrt()), &problem)?);
    }
    Ok(cases)
}

fn case(name: &str, method: impl Algorithm + Clone + Default, problem: &Problem) -> Result<Case> {
    let control = History::without_updates(|_| method.clone(), problem, VALUE_FLOOR)?;
    let (run, _) = History::of(method, problem.oracle(), problem, VALUE_FLOOR)?;
    let cells = vec![problem.name.clone(), name.into(), run.settles_on(2.0)];
    let label = Some(format!("{name}, n = {}", problem.dimension()));
    Ok(Case { cells, label, is_covered: true, run, control })
}

#[test]
fn only_the_updates_give_the_rate() {
    super::report::assert_only_the_updates_give_the_rate(&cases().unwrap());
}
