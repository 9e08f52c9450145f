//! The lines that outside programs are written against, and options that a method refuses.

use nonsmooth::{Cut, Error, LinearConstraint, Method, Solver};

use crate::support::{solvers, staircase};

#[test]
fn the_promised_lines_compile_and_run() -> Result<(), Error> {
    let oracle = |x: &[f64], g: &mut [f64]| {
        g[0] = x[0].signum();
        x[0].abs()
    };
    let solution = nonsmooth::minimize(oracle, &[3.0])?;
    let fields: (&[f64], f64, usize, bool) =
        (&solution.x, solution.value, solution.evaluations, solution.status.is_converged());
    assert!(fields.1 < 1e-8 && fields.3);

    let solve = |name: &str| {
        Solver::new()
            .method(name.parse::<Method>()?)
            .tolerance(1e-10)
            .max_evaluations(5_000)
            .bounds(&[0.0], &[f64::INFINITY])
            .minimize(oracle, &[3.0])
    };
    assert_eq!(solve("proximal-bundle")?.x, [0.0]);
    assert!(matches!(solve("vu"), Err(Error::Unsupported { method: "vu", .. })));
    Ok(())
}

#[test]
fn other_methods_refuse_and_name_those_that_can() {
    let able = ["variable-metric-bundle", "proximal-bundle"];
    for method in Method::all().into_iter().filter(|method| !able.contains(&&*method.to_string())) {
        let solver = || Solver::new().method(method.clone());
        let refusal =
            |solver: Solver| solver.minimize(|_, _| panic!("called"), &[9.0]).unwrap_err();
        let row = LinearConstraint::new([(0, 1.0)], 0.0, 1.0);
        let cut = Cut::new(&[1.0], 0.0, &[1.0]);
        for (error, option) in [
            (refusal(solver().bounds(&[0.0], &[1.0])), "bounds"),
            (refusal(solver().constraints([row])), "linear constraints"),
            (refusal(solver().recover_primal(true)), "primal recovery"),
            (refusal(solver().keep_cuts(true)), "warm starts from cuts"),
            (refusal(solver().warm_start([cut])), "warm starts from cuts"),
            (solver().start_minimizing(&[9.0]).unwrap_err(), "step-by-step use or checkpoints"),
        ] {
            let [a, b] = able;
            let expected = format!("`{method}` does not support {option}; `{a}` and `{b}` do");
            assert_eq!(error.to_string(), expected);
        }
    }
}

#[test]
fn constraints_need_no_feature() {
    for solver in solvers() {
        let solver = solver.constraints([LinearConstraint::new([(0, 2.0)], 6.0, 8.0)]);
        assert!((solver.minimize(staircase, &[9.0]).unwrap().value - 2.0).abs() < 1e-8);
    }
}
