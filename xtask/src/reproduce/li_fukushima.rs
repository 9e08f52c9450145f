//! The global and superlinear convergence of Li and Fukushima (2001).

use anyhow::Result;
use nonsmooth_core::method::Algorithm;
use nonsmooth_linalg::norm;
use nonsmooth_problems::{Problem, smooth};
use nonsmooth_quasi_newton::{Armijo, Mbfgs, Wolfe};

use super::history::{GRADIENT_FLOOR, History};
use super::report::{Case, publish_rates};

pub(super) fn run() -> Result<()> {
    println!(
        "Li and Fukushima (2001): the gradient tends to 0 on nonconvex functions, the step 1 is"
    );
    println!("accepted, and the error ratios tend to 0. Default options. Powell's function has a");
    println!("singular Hessian at x*, so no fast rate is promised there.");
    println!("With the updates off, B_k stays at I.\n");
    let header = ["problem", "method", "final gradient", "step 1 from"];
    let title = "Li and Fukushima: Algorithm 1";
    publish_rates("li-fukushima", title, &header, &cases()?, GRADIENT_FLOOR)
}

fn cases() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (problem, is_covered) in [
        (smooth::rosenbrock(2), true),
        (smooth::rosenbrock(100), true),
        (smooth::wood(), true),
        (smooth::beale(), true),
        (smooth::helical_valley(), true),
        (smooth::powell_singular(), false),
    ] {
        let label = Some(problem.name.clone());
        cases.push(Case { label, ..case::<Wolfe>(&problem, is_covered)? });
        cases.push(case::<Armijo>(&problem, is_covered)?);
    }
    Ok(cases)
}

fn case<L: Default>(problem: &Problem, is_covered: bool) -> Result<Case>
where
    Mbfgs<L>: Algorithm,
{
    let method = Mbfgs::<L>::default;
    let (run, solution) = History::of(method(), problem.oracle(), problem, GRADIENT_FLOOR)?;
    let control =
        History::without_updates(|_| method().initial_scale(1.0), problem, GRADIENT_FLOOR)?;
    let mut gradient = vec![0.0; problem.dimension()];
    problem.evaluate(&solution.x, &mut gradient);
    let gradient = format!("{:.1e}", norm(&gradient));
    let cells = vec![problem.name.clone(), solution.method, gradient, run.settles_on(1.0)];
    Ok(Case { cells, label: None, is_covered, run, control })
}

#[test]
fn only_the_updates_give_the_rate() {
    super::report::assert_only_the_updates_give_the_rate(&cases().unwrap());
}
