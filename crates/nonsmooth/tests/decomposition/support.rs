//! The methods under test, and the checks that many tests make.

use nonsmooth::{Engine, Method, ProximalBundle, Solution, Solver, VariableMetricBundle};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) const INFINITY: f64 = f64::INFINITY;

fn solvers_of(methods: [Method; 2]) -> [Solver; 2] {
    methods.map(|method| Solver::new().method(method).max_evaluations(5_000))
}

/// `proximal-bundle` and the default method.
pub(crate) fn solvers() -> [Solver; 2] {
    solvers_on(Engine::ActiveSet)
}

pub(crate) fn solvers_on(engine: Engine) -> [Solver; 2] {
    let default = VariableMetricBundle::default().engine(engine);
    solvers_of([ProximalBundle::default().engine(engine).into(), default.into()])
}

pub(crate) fn solvers_with_cuts(count: usize) -> [Solver; 2] {
    let default = VariableMetricBundle::default().max_cuts(count);
    solvers_of([ProximalBundle::default().max_cuts(count).into(), default.into()])
}

pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(crate) fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    pub(crate) fn index(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// `count` entries from −1 to 1, whose indices may repeat.
    pub(crate) fn sparse(&mut self, n: usize, count: usize) -> Vec<(usize, f64)> {
        (0..count).map(|_| (self.index(n), self.uniform(-1.0, 1.0))).collect()
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn sparse_dot(entries: &[(usize, f64)], x: &[f64]) -> f64 {
    entries.iter().map(|&(j, entry)| entry * x[j]).sum()
}

/// |x₀ − 1| + |x₁ − 2| + …
pub(crate) fn staircase(x: &[f64], g: &mut [f64]) -> f64 {
    let terms = x.iter().zip(g).zip(1..).map(|((x, g), step)| {
        *g = (x - f64::from(step)).signum();
        (x - f64::from(step)).abs()
    });
    terms.sum()
}

#[track_caller]
pub(crate) fn assert_solved(solution: &Solution, optimum: f64) {
    let error = (solution.value - optimum).abs() / (1.0 + optimum.abs());
    assert!(solution.status.is_converged() && error <= 1e-6, "error {error:.1e}\n{solution}");
}

/// Checks the certificate of a minimization at the point `z`, where f has the given `value`.
#[track_caller]
pub(crate) fn assert_certified(solution: &Solution, z: &[f64], value: f64) {
    let certificate = solution.certificate.as_ref().expect("a certificate");
    let step: Vec<f64> = z.iter().zip(&solution.x).map(|(z, x)| z - x).collect();
    let bound = solution.value + dot(&certificate.subgradient, &step) - certificate.error;
    assert!(bound - value <= 1e-11 * (1.0 + value.abs()), "{bound} > {value}\n{solution}");
}

/// Everything but the time. `Debug` prints distinct numbers differently, so this compares bits.
pub(crate) fn bits(solution: &Solution) -> String {
    let mut solution = solution.clone();
    solution.elapsed = Default::default();
    format!("{solution:?}")
}
