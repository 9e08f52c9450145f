//! Sums of functions.

use std::num::ParseIntError;

use nonsmooth::{Answer, Error, Method, Oracle, Solution, Solver, Sum, oracle_fn};
use nonsmooth_problems::stochastic::CapacityPlanning;

use crate::support::*;

fn plan(program: &CapacityPlanning, solver: Solver, oracle: impl Oracle) -> Solution {
    let problem = program.problem();
    let (lower, upper) = problem.bounds.as_ref().unwrap();
    let solution = solver.bounds(lower, upper).minimize_oracle(oracle, &problem.start).unwrap();
    assert_solved(&solution, problem.optimum.unwrap());
    assert_certified(&solution, problem.minimizer.as_ref().unwrap(), problem.optimum.unwrap());
    solution
}

/// |x_j − target|, with a dense subgradient if `dense`.
fn distance(j: usize, target: f64, dense: bool) -> impl Oracle + Send {
    oracle_fn(move |x, answer| {
        answer.set_value((x[j] - target).abs());
        match (x[j] - target).signum() {
            slope if dense => answer.subgradient_mut()[j] = slope,
            slope => [0.25, 0.75].into_iter().for_each(|share| answer.add_entry(j, share * slope)),
        }
        Ok(())
    })
}

/// Each of n variables is drawn to 1, 2 and 4. The least value, 3n, is at the median.
fn medians(n: usize, dense: impl Fn(usize) -> bool) -> Sum<impl Oracle + Send> {
    Sum::new((0..3 * n).map(|k| distance(k / 3, [1.0, 2.0, 4.0][k % 3], dense(k))))
}

#[test]
fn separate_models_need_a_third_of_the_rounds() {
    let program = CapacityPlanning::new(20, 100, 1);
    for solver in solvers() {
        let whole = plan(&program, solver.clone(), program.problem().oracle());
        let split = plan(&program, solver, Sum::new(program.components()));
        assert!(3 * split.evaluations <= whole.evaluations, "{split}\n{whole}");
    }
}

#[test]
fn any_number_of_groups_finds_the_optimum() {
    for (seed, groups) in [1, 2, 5, 12, 13, 99].into_iter().enumerate() {
        let program = CapacityPlanning::new(10, 12, seed as u64);
        for solver in solvers().map(|solver| solver.keep_cuts(true)) {
            let solution = plan(&program, solver, Sum::new(program.components()).groups(groups));
            assert_eq!(solution.cuts.iter().map(|cut| cut.term + 1).max(), Some(groups.min(13)));
        }
    }
}

#[test]
fn dense_and_sparse_terms_mix() {
    for (period, groups) in [(1, 30), (2, 30), (4, 10), (100, 30), (100, 1)] {
        for solver in solvers() {
            let sum = medians(10, |k| k % period == period - 1).groups(groups);
            assert_solved(&solver.minimize_oracle(sum, &[-7.0; 10]).unwrap(), 30.0);
        }
    }
}

#[test]
fn hundreds_of_components_fit_a_small_budget() {
    let program = CapacityPlanning::new(30, 400, 2);
    for solver in solvers().map(|solver| solver.memory_budget(4 << 20)) {
        assert!(plan(&program, solver, Sum::new(program.components())).evaluations < 60);
    }
}

#[test]
fn sparse_terms_are_not_charged_for_every_variable() {
    // Two dense cuts for each term would take 96 MB.
    let terms = || Sum::new((0..300).map(|k| distance(61 * k, 1.0, false)));
    for solver in solvers().map(|solver| solver.memory_budget(32 << 20)) {
        assert_solved(&solver.minimize_oracle(terms(), &vec![0.0; 20_000]).unwrap(), 0.0);
    }
}

#[test]
fn sums_work_on_each_engine_and_under_constraints() {
    let program = CapacityPlanning::new(8, 6, 3);
    let osqp = cfg!(feature = "osqp").then(|| solvers_on(nonsmooth::Engine::Osqp));
    for solver in solvers().into_iter().chain(osqp.into_iter().flatten()) {
        plan(&program, solver.clone(), Sum::new(program.components()));
        assert_solved(&solver.minimize_oracle(medians(4, |_| false), &[9.0; 4]).unwrap(), 12.0);
        // Between 2 and 4 every variable has slope 1, so moving the total by 3 costs 3.
        let total = nonsmooth::LinearConstraint::new((0..4).map(|j| (j, 1.0)), 11.0, 11.0);
        let solver = solver.constraints([total]);
        assert_solved(&solver.minimize_oracle(medians(4, |_| false), &[9.0; 4]).unwrap(), 15.0);
    }
}

#[cfg(feature = "rayon")]
#[test]
fn parallel_rounds_have_the_same_bits() {
    let program = CapacityPlanning::new(12, 30, 4);
    for groups in [1, 7, 31] {
        for solver in solvers() {
            let sum = Sum::new(program.components()).groups(groups);
            let serial = plan(&program, solver.clone(), sum.clone());
            assert_eq!(bits(&plan(&program, solver, sum.parallel())), bits(&serial));
        }
    }
}

#[test]
fn the_first_failing_component_gives_the_error() {
    let sum = || {
        Sum::new(["1", "", "x"].map(|text| {
            let mut healthy = distance(0, 1.0, false);
            oracle_fn(move |x, answer| {
                if x[0] != 9.0 {
                    text.parse::<u8>()?;
                }
                healthy.evaluate(x, answer)
            })
        }))
    };
    let check = |error: Error| {
        assert_eq!(error.oracle_error::<ParseIntError>(), "".parse::<u8>().err().as_ref());
        assert_eq!(error.best().unwrap().value, 24.0);
    };
    for solver in solvers() {
        check(solver.minimize_oracle(sum(), &[9.0]).unwrap_err());
        #[cfg(feature = "rayon")]
        check(solver.minimize_oracle(sum().parallel(), &[9.0]).unwrap_err());
    }
}

#[test]
fn malformed_sums_are_named() {
    let message = |oracle: &mut dyn Oracle| {
        Solver::new().minimize_oracle(oracle, &[9.0]).unwrap_err().to_string()
    };
    let term = |index| {
        oracle_fn(move |_, answer: &mut Answer| {
            answer.set_value(0.0);
            answer.add_entry(index, 1.0);
            Ok(())
        })
    };
    assert!(message(&mut Sum::new([0, 5].map(term))).contains("in term 1, the subgradient has"));
    assert!(message(&mut Sum::new([0].map(term)).groups(0)).contains("one group"));
    assert!(message(&mut medians(0, |_| true)).contains("at least one component"));
}

#[test]
fn too_few_cuts_for_the_terms_keep_the_first_answer() {
    for solver in solvers_with_cuts(5) {
        let error = solver.minimize_oracle(medians(1, |_| true), &[9.0]).unwrap_err();
        assert_eq!(error.to_string(), "`max_cuts` is 5, but must be at least 6, 2 a term");
        assert_eq!(error.best().unwrap().value, 20.0);
    }
}

#[test]
fn other_methods_see_one_function() {
    for name in ["quasi-newton-bundle", "approximate-bfgs-bundle", "proximal-ap1", "mbfgs-wolfe"] {
        let solver = Solver::new().method(name.parse::<Method>().unwrap()).max_evaluations(50);
        let whole = |x: &[f64], g: &mut [f64]| {
            let answer = Answer::evaluate(medians(3, |_| false), x).unwrap();
            g.copy_from_slice(answer.subgradient());
            answer.value()
        };
        let start = [9.0, -3.0, 0.5];
        let split = solver.minimize_oracle(medians(3, |_| false), &start).unwrap();
        assert_eq!(bits(&split), bits(&solver.minimize(whole, &start).unwrap()));
    }
}
