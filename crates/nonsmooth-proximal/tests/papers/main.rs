//! The methods of the papers and the Moreau-Yosida regularization, as their users see them.

mod accuracy;
mod moreau_yosida;
mod options;
mod theorems;

use nonsmooth_core::method::Algorithm;
use nonsmooth_core::{Solution, Solver};
use nonsmooth_problems::Problem;

/// Runs the body with `$method` bound to each of the listed methods, in its default form.
macro_rules! for_each {
    ($method:ident in [$($kind:ident),*] $body:block) => {$({
        let $method = nonsmooth_proximal::$kind::default();
        $body
    })*};
    ($method:ident in nonsmooth $body:block) => {
        $crate::for_each!($method in
            [QuasiNewtonBundle, ApproximateBfgsBundle, ProximalAp1, ProximalAp2] $body)
    };
    ($method:ident in smooth $body:block) => {
        $crate::for_each!($method in [QuasiNewtonProximal, BfgsProximal] $body)
    };
    ($method:ident in all $body:block) => {
        $crate::for_each!($method in nonsmooth $body);
        $crate::for_each!($method in smooth $body);
    };
}
use for_each;

fn solver<M: Default>(method: M) -> Solver<M> {
    Solver::<M>::new().method(method).max_evaluations(10_000)
}

/// Solves `problem`, and checks that the run converged and is as accurate as it claims.
fn converge<M: Algorithm + Default>(method: M, problem: &Problem, tolerance: f64) -> Solution {
    let solver = solver(method).tolerance(tolerance);
    let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
    let error = problem.error(solution.value);
    let holds = solution.status.is_converged() && error <= tolerance;
    assert!(holds, "{} has the error {error:e}\n{solution}", problem.name);
    solution
}
