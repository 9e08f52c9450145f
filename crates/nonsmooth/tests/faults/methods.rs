//! The table of methods, and the ways to go through it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use nonsmooth::{Engine, Method, Solver};
use nonsmooth_problems::{Problem, smooth, vu};

/// The functions that a method is meant for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Class {
    Convex,
    SmoothConvex,
    Smooth,
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) class: Class,
    /// Builds the method with a QP engine and a cap on its cuts, if it has a bundle.
    bundle: Option<fn(Engine, Option<usize>) -> Method>,
}

macro_rules! entry {
    ($name:literal, $class:ident) => {
        Entry { name: $name, class: Class::$class, bundle: None }
    };
    ($name:literal, $class:ident, $options:ident) => {
        Entry {
            bundle: Some(|engine, cuts| {
                let options = nonsmooth::$options::default().engine(engine);
                cuts.into_iter().fold(options, nonsmooth::$options::max_cuts).into()
            }),
            ..entry!($name, $class)
        }
    };
}

const TABLE: &[Entry] = &[
    entry!("variable-metric-bundle", Convex, VariableMetricBundle),
    entry!("proximal-bundle", Convex, ProximalBundle),
    entry!("vu", Convex, Vu),
    entry!("quasi-newton-bundle", Convex, QuasiNewtonBundle),
    entry!("approximate-bfgs-bundle", Convex, ApproximateBfgsBundle),
    entry!("proximal-ap1", Convex, ProximalAp1),
    entry!("proximal-ap2", Convex, ProximalAp2),
    entry!("quasi-newton-proximal", SmoothConvex, QuasiNewtonProximal),
    entry!("bfgs-proximal", SmoothConvex, BfgsProximal),
    entry!("mbfgs-wolfe", Smooth),
    entry!("mbfgs-armijo", Smooth),
];

impl Entry {
    pub(crate) fn solver(&self) -> Solver {
        Solver::new().method(self.name.parse::<Method>().unwrap())
    }

    /// A solver for each QP engine that is built in and that the method can use.
    pub(crate) fn solvers(&self) -> Vec<Solver> {
        let osqp = self.bundle.filter(|_| cfg!(feature = "osqp"));
        let osqp = osqp.map(|build| Solver::new().method(build(Engine::Osqp, None)));
        [self.solver()].into_iter().chain(osqp).collect()
    }

    /// The solver with a cap on its cuts, if it has any.
    pub(crate) fn capped(&self, cuts: usize) -> Option<Solver> {
        self.bundle.map(|build| Solver::new().method(build(Engine::default(), Some(cuts))))
    }

    /// A problem of the method's class, which takes it some dozens of calls.
    pub(crate) fn problem(&self) -> Problem {
        match self.class {
            Class::Convex => vu::maxquad(),
            _ => smooth::log_sum_exp(10, 1e2, 3).shift_value(1.0).perturbed(1.0, 1),
        }
    }

    /// The method's problem, and that with Hessians too if it has them.
    pub(crate) fn problems(&self) -> Vec<Problem> {
        let problem = self.problem();
        let offers = problem.hessian(&problem.start).is_some();
        [problem.clone().without_hessian()].into_iter().chain(offers.then_some(problem)).collect()
    }
}

/// Runs `test` for every method, and then names all those for which it failed.
pub(crate) fn for_every_method(test: impl Fn(&Entry)) {
    let fails = |entry: &&Entry| catch_unwind(AssertUnwindSafe(|| test(entry))).is_err();
    let failed: Vec<_> = TABLE.iter().filter(fails).map(|entry| entry.name).collect();
    assert!(failed.is_empty(), "failed for {failed:?}");
}

#[test]
fn every_method_is_in_the_table() {
    let mut listed: Vec<_> = TABLE.iter().map(|entry| entry.name.to_string()).collect();
    let mut offered: Vec<_> = Method::all().iter().map(Method::to_string).collect();
    listed.sort();
    offered.sort();
    assert_eq!(listed, offered);
    for_every_method(|entry| {
        let built = entry.bundle.map(|build| build(Engine::default(), None));
        assert!(built.is_none_or(|method| method == entry.name.parse().unwrap()));
    });
}
