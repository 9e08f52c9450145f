//! The global and superlinear convergence of Li and Fukushima (2001).

use anyhow::Result;
use nonsmooth_problems::smooth;
use nonsmooth_quasi_newton::{MbfgsArmijo, MbfgsWolfe};

use super::history::{History, length, publish_rates};
use crate::table::Table;

pub(super) fn run() -> Result<()> {
    println!(
        "Li and Fukushima (2001): the gradient tends to 0 on nonconvex functions, the step 1 is"
    );
    println!("accepted, and the error ratios tend to 0. Default options. Powell's function has a");
    println!("singular Hessian at x*, so no fast rate is promised there.\n");
    let header = ["problem", "method", "final gradient"].map(String::from);
    let mut table = Table::new(header.into_iter().chain(History::rate_header(1.0)));
    let mut series = Vec::new();
    for problem in [
        smooth::rosenbrock(2),
        smooth::rosenbrock(100),
        smooth::wood(),
        smooth::beale(),
        smooth::helical_valley(),
        smooth::powell_singular(),
    ] {
        let wolfe = History::of(MbfgsWolfe::default(), &problem)?;
        series.push((problem.name.clone(), wolfe.curve()));
        for history in [wolfe, History::of(MbfgsArmijo::default(), &problem)?] {
            let mut gradient = vec![0.0; problem.dimension()];
            problem.evaluate(&history.solution.x, &mut gradient);
            let gradient = format!("{:.1e}", length(gradient));
            let cells = [problem.name.clone(), history.solution.method.clone(), gradient];
            table.row(cells.into_iter().chain(history.rate_cells(1.0)));
        }
    }
    publish_rates("li-fukushima", "Li and Fukushima: Algorithm 1", &table, series)
}
