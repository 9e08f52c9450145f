//! Seeded families with planted optima.
//!
//! Each generator picks a minimizer and multipliers first, and then builds data for which the
//! optimality conditions hold there. The stated optimum is exact up to the rounding of the data,
//! about 1e-14 relatively. Every problem starts at 0. Sizes below a family's least are raised to it.

mod eigenvalue;
mod fits;
mod lasso;
mod quadratics;

pub use eigenvalue::largest_eigenvalue;
pub use fits::{chebyshev, hinge, quantile, standardized_chebyshev, standardized_median};
pub use lasso::lasso;
pub use quadratics::{Geometry, max_of_quadratics};

use crate::Problem;
use crate::random::Random;

/// 48 problems of all the families, with 5 to 60 variables and conditions up to 1e6.
///
/// The last ten have f scaled by 1e±6, x scaled by 1e±3, or 1e6 added. The names do not depend on
/// the seed, and each begins with its family's: `maxquad`, `quantile`, `chebyshev`, `hinge`,
/// `lasso` or `eigenvalue`.
pub fn suite(seed: u64) -> Vec<Problem> {
    use Geometry::{Aligned, Independent, Stretched};
    let mut random = Random::new(seed);
    let mut seed = || random.seed();
    let times_f = |p: Problem, c: f64| labelled(p.scale_value(c), &format!("f{c:.0e}"));
    let times_x = |p: Problem, c: f64| labelled(p.scale_variables(c), &format!("x{c:.0e}"));
    let shifted = |p: Problem| labelled(p.shift_value(1e6), "plus1e6");
    vec![
        max_of_quadratics(5, 3, 1e1, Independent, seed()),
        max_of_quadratics(5, 6, 1e4, Stretched, seed()),
        max_of_quadratics(10, 1, 1e6, Aligned, seed()),
        max_of_quadratics(10, 4, 1e2, Aligned, seed()),
        max_of_quadratics(10, 5, 1e6, Stretched, seed()),
        max_of_quadratics(10, 11, 1e4, Independent, seed()),
        max_of_quadratics(20, 2, 1e4, Independent, seed()),
        max_of_quadratics(20, 8, 1e4, Aligned, seed()),
        max_of_quadratics(20, 21, 1e2, Aligned, seed()),
        max_of_quadratics(30, 5, 1e6, Aligned, seed()),
        max_of_quadratics(30, 15, 1e4, Stretched, seed()),
        max_of_quadratics(40, 20, 1e1, Independent, seed()),
        max_of_quadratics(50, 1, 1e4, Aligned, seed()),
        max_of_quadratics(60, 10, 1e3, Aligned, seed()),
        quantile(5, 0.5, 1e5, seed()),
        quantile(10, 0.9, 1e0, seed()),
        quantile(12, 0.25, 1e4, seed()),
        quantile(25, 0.75, 1e5, seed()),
        quantile(50, 0.5, 1e2, seed()),
        chebyshev(5, 1e2, seed()),
        chebyshev(8, 1e5, seed()),
        chebyshev(15, 1e0, seed()),
        chebyshev(20, 1e4, seed()),
        chebyshev(40, 1e3, seed()),
        hinge(6, 1e4, seed()),
        hinge(10, 1e0, seed()),
        hinge(15, 1e5, seed()),
        hinge(30, 1e4, seed()),
        hinge(45, 1e2, seed()),
        lasso(10, 3, 1e4, seed()),
        lasso(20, 10, 1e2, seed()),
        lasso(40, 8, 1e0, seed()),
        lasso(60, 20, 1e1, seed()),
        largest_eigenvalue(5, 2, 1e0, seed()),
        largest_eigenvalue(10, 3, 1e4, seed()),
        largest_eigenvalue(15, 2, 1e2, seed()),
        largest_eigenvalue(20, 4, 1e0, seed()),
        largest_eigenvalue(40, 6, 1e1, seed()),
        times_f(max_of_quadratics(12, 5, 1e2, Independent, seed()), 1e6),
        times_f(max_of_quadratics(12, 5, 1e3, Aligned, seed()), 1e-6),
        times_x(max_of_quadratics(15, 6, 1e2, Stretched, seed()), 1e3),
        times_x(max_of_quadratics(15, 6, 1e2, Aligned, seed()), 1e-3),
        shifted(max_of_quadratics(10, 4, 1e3, Independent, seed())),
        times_f(quantile(10, 0.5, 1e3, seed()), 1e6),
        times_x(chebyshev(10, 1e2, seed()), 1e3),
        times_f(hinge(10, 1e2, seed()), 1e-6),
        shifted(lasso(15, 5, 1e1, seed())),
        times_x(largest_eigenvalue(12, 3, 1e0, seed()), 1e-3),
    ]
}

fn labelled(mut problem: Problem, label: &str) -> Problem {
    problem.name = format!("{}-{label}", problem.name);
    problem
}
