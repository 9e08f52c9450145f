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
        method().shifts(0.0, |_, _, _| 0.0),
        method().shifts(1.0, |_, _, _| -0.5),
        method().shifts(1.0, |_, _, _| f64::NAN),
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
    `shifts.limit` is 0, but must be positive and finite
    `shifts.rule` is -0.5 at k = 0, but must be in [0, 1]
    `shifts.rule` is NaN at k = 0, but must be in [0, 1]
    `initial_scale` is -1, but must be positive and finite
    `initial_matrix` is of length 1, but must have 2 × 2 entries
    `initial_matrix` is a matrix with an eigenvalue that is not positive, but must be symmetric positive definite
    `curvature` is 0.9, but must exceed `decrease`, which is 0.95
    ");
}

#[test]
fn a_shift_above_its_limit_does_not_lose_the_best_point() {
    let method = MbfgsWolfe::default().shifts(2.0, |k, _, _| k as f64);
    let error = Solver::new().method(method).minimize(valley, &START).unwrap_err();
    assert_eq!(error.to_string(), "`shifts.rule` is 3 at k = 3, but must be in [0, 2]");
    assert!(error.best().unwrap().value < valley(&START, &mut [0.0; 2]));
}
