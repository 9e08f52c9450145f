//! Theorem 15(ii) of Mifflin and Sagastizábal (2005).

use anyhow::Result;
use nonsmooth_core::{Oracle, oracle_fn};
use nonsmooth_problems::generated::{Geometry, max_of_quadratics};
use nonsmooth_problems::{Problem, vu};
use nonsmooth_vu::Vu;

use super::history::{History, VALUE_FLOOR};
use super::report::{Case, publish_rates};

/// The variables, active pieces and condition numbers of the generated problems.
const SHAPES: [(usize, usize, f64); 3] = [(5, 2, 1e1), (8, 3, 1e2), (10, 4, 1e2)];

pub(super) fn run() -> Result<()> {
    println!("Mifflin and Sagastizábal (2005), Theorem 15(ii): the error ratios tend to 0.");
    println!("The settings of section 6, with σ_(k+1) = min(1/(k + 2), |s_k|²/|s_0|²) and ε = 0.");
    println!(
        "With the updates off, H_k stays at the mean curvature at x* times I. The F3d problems"
    );
    println!("are left out: there one step goes from above 0.1 to rounding, and leaves no rate.\n");
    let title = "Mifflin and Sagastizábal: the σ of Theorem 15(ii)";
    publish_rates("theorem15", title, &["problem"], &cases()?, VALUE_FLOOR)
}

fn cases() -> Result<Vec<Case>> {
    let method = Vu::paper().superlinear_accuracy(1.0).stopping_threshold(0.0);
    let generated = SHAPES.map(|(n, active, condition)| {
        max_of_quadratics(n, active, condition, Geometry::Independent, 1)
    });
    let papers = vu::all().into_iter().filter(|problem| !problem.name.starts_with("F3d"));
    let case = |problem: Problem| {
        let (run, _) = History::of(method.clone(), problem.oracle(), &problem, VALUE_FLOOR)?;
        let fixed = with_fixed_hessian(&problem);
        let (control, _) = History::of(method.clone(), fixed, &problem, VALUE_FLOOR)?;
        let (cells, label) = (vec![problem.name.clone()], Some(problem.name.clone()));
        Ok(Case { cells, label, is_covered: true, run, control })
    };
    papers.chain(generated).map(case).collect()
}

/// An oracle that gives one multiple of I for every Hessian: the mean eigenvalue of a piece that is
/// active at the minimizer.
fn with_fixed_hessian(problem: &Problem) -> impl Oracle {
    let n = problem.dimension();
    let hessian = problem.minimizer.as_ref().and_then(|x| problem.hessian(x)).unwrap_or_default();
    let curvature = hessian.iter().step_by(n + 1).sum::<f64>() / n as f64;
    oracle_fn(move |x, answer| {
        let value = problem.evaluate(x, answer.subgradient_mut());
        answer.set_value(value);
        let diagonal = answer.hessian_mut().into_iter().flatten().step_by(n + 1);
        diagonal.for_each(|entry| *entry = curvature);
        Ok(())
    })
}

#[test]
fn only_the_updates_give_the_rate() {
    super::report::assert_only_the_updates_give_the_rate(&cases().unwrap());
}
