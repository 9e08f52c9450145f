//! The accuracy that each method reaches on the standard problems.

use nonsmooth_problems::{classic, generated, smooth, vu};
use nonsmooth_proximal::{Engine, Formula, QuasiNewtonBundle, QuasiNewtonProximal};

use crate::{converge, for_each, solver};

const FORMULAS: [Formula; 3] = [Formula::Bfgs, Formula::Dfp, Formula::Psb];

fn solve_the_vu_problems(engine: Engine) {
    for problem in vu::all() {
        for_each!(method in nonsmooth {
            let solution = converge(method.engine(engine), &problem, 1e-8);
            assert!(solution.evaluations <= 600, "{}\n{solution}", problem.name);
        });
    }
}

#[test]
fn the_vu_problems_reach_1e_8() {
    solve_the_vu_problems(Engine::ActiveSet);
}

#[test]
#[cfg(feature = "osqp")]
fn the_vu_problems_reach_1e_8_with_osqp() {
    solve_the_vu_problems(Engine::Osqp);
}

#[test]
fn the_small_problems_reach_1e_6() {
    for problem in classic::small() {
        for_each!(method in nonsmooth {
            let solution = converge(method, &problem, 1e-6);
            assert!(solution.evaluations <= 600, "{}\n{solution}", problem.name);
        });
    }
}

#[test]
fn smooth_problems_reach_1e_10() {
    for (n, condition) in [(2, 1e2), (5, 1e4), (10, 1e0), (20, 1e4)] {
        for problem in smooth::convex(n, condition, 1) {
            converge(nonsmooth_proximal::BfgsProximal::default(), &problem, 1e-10);
            for formula in FORMULAS {
                converge(QuasiNewtonProximal::default().formula(formula), &problem, 1e-10);
            }
        }
    }
}

#[test]
fn every_formula_serves() {
    for problem in vu::all() {
        for formula in FORMULAS.into_iter().chain([Formula::ModifiedBfgs]) {
            let general = QuasiNewtonBundle::default().without_update_tests();
            converge(general.formula(formula), &problem, 1e-8);
            for_each!(method in [QuasiNewtonBundle, ProximalAp1, ProximalAp2] {
                converge(method.formula(formula), &problem, 1e-8);
            });
        }
    }
}

#[test]
fn any_metric_serves_with_or_without_rescaling() {
    let metric = [0.4, 0.1, 0.0, 0.1, 0.2, -0.05, 0.0, -0.05, 0.1];
    for problem in &vu::all()[1..5] {
        for rescale in [true, false] {
            for_each!(method in nonsmooth {
                converge(method.metric(&metric).rescale(rescale), problem, 1e-8);
            });
        }
    }
}

#[test]
fn convergence_is_never_claimed_far_from_a_planted_optimum() {
    for problem in generated::suite(7).iter().filter(|problem| problem.dimension() <= 10) {
        for_each!(method in all {
            let solver = solver(method).tolerance(1e-6).max_evaluations(1000);
            let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
            let is_honest = !solution.status.is_converged() || problem.error(solution.value) <= 1e-4;
            assert!(is_honest, "{}\n{solution}", problem.name);
        });
    }
}
