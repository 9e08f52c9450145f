//! Both methods through this crate's own solver.

use nonsmooth_bundle::{
    LinearConstraint, ProxRule, ProximalBundle, Run, Solver, VariableMetricBundle, parts,
};

use crate::one_norm;

#[test]
fn the_default_method_solves_a_problem_with_an_equality() {
    // The least 1-norm on this plane is at (0, 0, 2).
    let plane = [LinearConstraint::new([(0, 1.0), (1, 2.0), (2, 3.0)], 6.0, 6.0)];
    let solver = Solver::new().method(VariableMetricBundle::default()).constraints(plane.clone());
    let solution = solver.minimize(one_norm, &[5.0, -4.0, 1.0]).unwrap();
    assert!(solution.status.is_converged() && (solution.value - 2.0).abs() < 1e-7, "{solution}");
    assert_eq!(solution.method, "variable-metric-bundle");

    let own = parts::Solver::<VariableMetricBundle>::new().constraints(plane);
    let mut run: Run = own.start_minimizing(&[5.0, -4.0, 1.0]).unwrap();
    while let Some(x) = run.ask() {
        let mut g = [0.0; 3];
        run.tell(one_norm(x, &mut g), &g).unwrap();
    }
    assert_eq!(run.solution().unwrap().x, solution.x);
}

#[test]
fn a_scalar_rule_is_refused_under_a_variable_metric() {
    let method = ProximalBundle::from(VariableMetricBundle::default()).prox_rule(ProxRule::Fixed);
    let error = Solver::new().method(method).minimize(one_norm, &[1.0]).unwrap_err();
    insta::assert_snapshot!(error, @"`prox_rule` is set, but must be left alone under `variable-metric-bundle`");
}
