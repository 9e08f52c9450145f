use std::fmt::Debug;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};

use nonsmooth_linalg::norm;
use nonsmooth_problems::{Problem, smooth};
use nonsmooth_quasi_newton::{
    Armijo, ArmijoSolver, MbfgsArmijo, MbfgsWolfe, Progress, Solver, Status,
};

fn classics() -> [Problem; 6] {
    [
        smooth::rosenbrock(2),
        smooth::rosenbrock(100),
        smooth::wood(),
        smooth::powell_singular(),
        smooth::beale(),
        smooth::helical_valley(),
    ]
}

fn gradient_norm(problem: &Problem, x: &[f64]) -> f64 {
    let mut gradient = vec![0.0; x.len()];
    problem.evaluate(x, &mut gradient);
    norm(&gradient)
}

#[test]
fn both_reach_a_gradient_norm_of_1e_8() {
    for_both!(|solver| {
        for problem in classics() {
            let solver = solver().tolerance(1e-11).max_evaluations(1000);
            let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
            let gradient = gradient_norm(&problem, &solution.x);
            assert!(solution.status.is_converged(), "{}: {solution}", problem.name);
            assert!(gradient <= 1e-8 && solution.value <= 1e-10, "{}: {solution}", problem.name);
        }
    });
}

#[test]
fn both_converge_from_moved_starts_and_on_convex_problems() {
    for_both!(|solver| {
        for seed in 0..8 {
            let moved = classics().map(|problem| problem.perturbed(0.1, seed));
            for problem in moved.into_iter().chain(smooth::convex(20, 1e4, seed)) {
                let solution = solver().minimize_oracle(problem.oracle(), &problem.start).unwrap();
                assert!(solution.status.is_converged(), "{}: {solution}", problem.name);
                assert!(problem.error(solution.value) <= 1e-8, "{}: {solution}", problem.name);
            }
        }
    });
}

#[test]
fn units_and_offsets_cost_at_most_twice_the_calls() {
    for_both!(|solver| {
        for problem in classics().into_iter().chain(smooth::convex(10, 1e3, 1)) {
            let plain = solver().minimize_oracle(problem.oracle(), &problem.start).unwrap();
            for (change, changed) in [
                ("f·1e6", problem.clone().scale_value(1e6)),
                ("f/1e6", problem.clone().scale_value(1e-6)),
                ("x·1e3", problem.clone().scale_variables(1e3)),
                ("x/1e3", problem.clone().scale_variables(1e-3)),
                ("f+1e6", problem.clone().shift_value(1e6)),
            ] {
                let solution = solver().minimize_oracle(changed.oracle(), &changed.start).unwrap();
                let label =
                    format!("{} {change}, against {}: {solution}", problem.name, plain.evaluations);
                // At 1e6·f, one rounding of x can leave more gradient than the certificate allows.
                let rounded =
                    change == "f·1e6" && matches!(solution.status, Status::PrecisionLimit { .. });
                assert!(solution.status.is_converged() || rounded, "{label}");
                assert!(changed.error(solution.value) <= 1e-6, "{label}");
                assert!(solution.evaluations <= 2 * plain.evaluations, "{label}");
            }
        }
    });
}

#[test]
fn the_gradient_falls_after_the_values_have_stopped() {
    for_both!(|solver| {
        let problem = smooth::wood().shift_value(1e6);
        let solution = solver().tolerance(1e-15).minimize_oracle(problem.oracle(), &problem.start);
        let solution = solution.unwrap();
        assert!(solution.status.is_converged(), "{solution}");
        assert!(norm(&solution.certificate.unwrap().subgradient) <= 1e-7);
    });
}

#[test]
fn tolerance_zero_ends_by_itself() {
    for_both!(|solver| {
        for problem in classics().into_iter().chain(smooth::convex(10, 1e4, 2)) {
            let solver = solver().tolerance(0.0);
            let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
            let ended =
                matches!(solution.status, Status::PrecisionLimit { .. } | Status::Converged);
            assert!(ended && solution.evaluations <= 3000, "{}: {solution}", problem.name);
            assert!(problem.error(solution.value) <= 1e-13, "{}: {solution}", problem.name);
        }
    });
}

#[test]
fn the_last_steps_are_full_and_an_observer_changes_nothing() {
    for_both!(|solver| {
        let (problem, mut steps) = (smooth::rosenbrock(2), Vec::new());
        let watched = solver().observer(|progress: &Progress<'_>| {
            steps.push(progress.step.step_size);
            ControlFlow::Continue(())
        });
        let watched = watched.minimize_oracle(problem.oracle(), &problem.start).unwrap();
        assert_eq!(steps.len(), watched.iterations);
        assert!(steps.ends_with(&[Some(1.0); 4]), "{steps:?}");
        assert_eq!(
            watched.x,
            solver().minimize_oracle(problem.oracle(), &problem.start).unwrap().x
        );
    });
}

#[test]
fn algorithm_2_converges_with_the_constants_of_the_paper() {
    let method = MbfgsArmijo::default().regularization(1.0).length(1.0).initial_scale(1.0);
    let solver = ArmijoSolver::new().method(method.line_search(Armijo::default().expand(false)));
    for problem in classics() {
        let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
        assert!(solution.status.is_converged() && solution.value < 1e-8, "{solution}");
    }
}

#[test]
fn algorithm_1_updates_with_the_given_shifts() {
    // On x², η = 2 and the update gives B = 2 + r, so the next step multiplies x by r / (2 + r).
    let mut points = Vec::new();
    let parabola = |x: &[f64], g: &mut [f64]| {
        points.push(x[0]);
        g[0] = 2.0 * x[0];
        x[0] * x[0]
    };
    let rule = |k: usize, slope: f64, eta: f64| [slope, 3.0 * eta, 0.5, 0.0][k.min(3)];
    let method = MbfgsWolfe::default().initial_scale(4.0).shifts(6.0, rule);
    Solver::new().method(method).test_claims(false).minimize(parabola, &[1.0]).unwrap();
    let expected = [1.0, 0.5, 0.25, 0.1875, 0.0375, 0.0];
    assert_eq!(points.len(), expected.len(), "{points:?}");
    assert!(points.iter().zip(expected).all(|(x, e)| (x - e).abs() < 1e-14), "{points:?}");
}

#[test]
fn algorithm_1_converges_with_no_shift_a_fixed_one_or_a_summable_one() {
    let rules: [fn(usize, f64, f64) -> f64; 3] =
        [|_, _, _| 0.0, |_, _, _| 1e-9, |k, _, _| 0.5f64.powi(k as i32)];
    for (problem, rule) in classics().iter().flat_map(|p| rules.map(|rule| (p, rule))) {
        let solver = Solver::new().method(MbfgsWolfe::default().shifts(1.0, rule));
        let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
        assert!(solution.status.is_converged() && solution.value < 1e-8, "{solution}");
    }
}

#[test]
fn options_with_a_rule_are_still_plain_values() {
    fn check<T: Clone + Debug + PartialEq + Send + Sync + UnwindSafe + RefUnwindSafe>(a: T, b: T) {
        assert_eq!(a.clone(), a);
        assert_ne!(a, b);
    }
    let with = |shift: f64| MbfgsWolfe::default().shifts(1.0, move |_, _, _| shift);
    check(with(0.0), with(1.0));
}

#[test]
fn the_hessian_as_initial_matrix_solves_a_quadratic_in_one_step() {
    let problem = smooth::quadratic(8, 1e3, 3);
    let method = MbfgsWolfe::default().initial_matrix(&problem.hessian(&problem.start).unwrap());
    let solver = Solver::new().method(method).test_claims(false);
    let solution = solver.minimize_oracle(problem.oracle(), &problem.start);
    assert_eq!(solution.map(|s| (s.status, s.evaluations)).unwrap(), (Status::Converged, 2));
}

#[test]
fn among_many_local_minima_the_returned_point_is_the_stationary_one() {
    let rastrigin = Problem::new("Rastrigin", vec![0.0; 4], |x, g| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = 2.0 * x + 60.0 * (6.0 * x).sin());
        x.iter().map(|x| x * x + 10.0 * (1.0 - (6.0 * x).cos())).sum()
    });
    for_both!(|solver| {
        for seed in 0..200 {
            let problem = rastrigin.clone().perturbed(5.0, seed);
            let solution = solver().minimize_oracle(problem.oracle(), &problem.start).unwrap();
            assert!(solution.status.is_converged(), "{seed}: {solution}");
            assert!(gradient_norm(&problem, &solution.x) <= 1e-4, "{seed}: {solution}");
        }
    });
}
