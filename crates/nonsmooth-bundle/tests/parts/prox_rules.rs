//! The three rules for the prox-parameter.

use std::ops::ControlFlow;

use nonsmooth_bundle::{Progress, ProxRule, ProximalBundle, Solver};

use crate::{assert_near, dot, engines, one_norm};

/// The μ of each of the first steps on 2|x|², whose curvature is 4, from a first μ of 10.
fn prox_parameters(rule: ProxRule) -> Vec<f64> {
    let bowl = |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = 4.0 * x);
        2.0 * dot(x, x)
    };
    let mut seen = Vec::new();
    let observer = |progress: &Progress<'_>| {
        seen.extend(progress.step.prox_parameter);
        ControlFlow::Continue(())
    };
    let method = ProximalBundle::default().prox_rule(rule).prox_parameter(10.0);
    Solver::new().method(method).observer(observer).minimize(bowl, &[3.0, -1.0]).unwrap();
    seen
}

#[test]
fn two_rules_learn_the_curvature_and_one_stays() {
    assert_near(&prox_parameters(ProxRule::Interpolation)[..2], &[10.0, 4.0], 1e-12);
    assert_near(&prox_parameters(ProxRule::Secant)[..2], &[10.0, 4.0], 1e-12);
    assert_eq!(prox_parameters(ProxRule::Fixed)[..10], [10.0; 10]);
}

#[test]
fn every_rule_solves_a_lasso() {
    // |x|₁ + |x − c|²/2 is least where c is shrunk by 1.
    let c = [3.0, -0.5, 0.2, -4.0];
    let lasso = |x: &[f64], g: &mut [f64]| {
        let residual: Vec<f64> = x.iter().zip(c).map(|(x, c)| x - c).collect();
        let value = one_norm(x, g) + 0.5 * dot(&residual, &residual);
        g.iter_mut().zip(residual).for_each(|(g, residual)| *g += residual);
        value
    };
    for rule in [ProxRule::Interpolation, ProxRule::Secant, ProxRule::Fixed] {
        for (engine, keep) in engines().into_iter().flat_map(|e| [(e, true), (e, false)]) {
            let method = ProximalBundle::default().prox_rule(rule).engine(engine);
            let solver = Solver::new().method(method.keep_inactive_cuts(keep));
            let solution = solver.max_evaluations(1_000).minimize(lasso, &[5.0; 4]).unwrap();
            assert!(solution.status.is_converged(), "{rule:?}, {engine:?}, {keep}\n{solution}");
            assert_near(&solution.x, &[2.0, 0.0, 0.0, -3.0], 1e-3);
        }
    }
}
