//! Faults that only the methods for nonconvex functions meet. The façade tests those of all methods.

use nonsmooth_problems::smooth;
use nonsmooth_quasi_newton::{MbfgsWolfe, Solver, Status, Wolfe};

const START: [f64; 2] = [-1.2, 1.0];

fn valley(x: &[f64], g: &mut [f64]) -> f64 {
    smooth::rosenbrock(2).evaluate(x, g)
}

#[test]
fn a_concave_function_ends_as_unbounded() {
    let cap = |x: &[f64], g: &mut [f64]| {
        g[0] = -2.0 * x[0];
        -x[0] * x[0]
    };
    for_both!(|solver| {
        let solution = solver().minimize(cap, &START).unwrap();
        assert!(solution.status == Status::Unbounded && solution.evaluations <= 200, "{solution}");
    });
}

#[test]
fn a_gradient_of_the_wrong_sign_is_named() {
    for_both!(|solver| {
        for problem in [smooth::wood(), smooth::beale()] {
            let wrong = |x: &[f64], g: &mut [f64]| {
                let value = problem.evaluate(x, g);
                g.iter_mut().for_each(|g| *g = -*g);
                value
            };
            let solution = solver().minimize(wrong, &problem.start).unwrap();
            assert!(matches!(solution.status, Status::InconsistentOracle { .. }), "{solution}");
            assert!(solution.evaluations <= 60 && solution.x == problem.start, "{solution}");
        }
    });
}

#[test]
fn unusable_options_are_named() {
    let method = MbfgsWolfe::default;
    let solvers = [
        method().regularization(0.0),
        method().length(f64::NAN),
        method().initial_scale(-1.0),
        method().initial_matrix(&[1.0]),
        method().initial_matrix(&[1.0, 2.0, 2.0, 1.0]),
        method().line_search(Wolfe::default().decrease(0.95)),
    ]
    .map(|method| Solver::new().method(method));
    let messages = solvers.map(|solver| solver.minimize(valley, &START).unwrap_err().to_string());
    insta::assert_snapshot!(messages.join("\n"), @r"
    `regularization` is 0, but must be positive and finite
    `length` is NaN, but must be positive and finite
    `initial_scale` is -1, but must be positive and finite
    `initial_matrix` is of length 1, but must have 2 × 2 entries
    `initial_matrix` is a matrix with an eigenvalue that is not positive, but must be symmetric positive definite
    `curvature` is 0.9, but must exceed `decrease`, which is 0.95
    ");
}
