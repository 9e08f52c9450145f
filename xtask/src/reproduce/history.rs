//! The iterates of a run, for the papers that prove rates and print no tables.

use std::ops::ControlFlow;

use anyhow::{Context, Result};
use nonsmooth_core::method::Algorithm;
use nonsmooth_core::{Oracle, Progress, Solution, Solver, Step};
use nonsmooth_linalg::{difference, norm};
use nonsmooth_problems::Problem;

use super::rate::Rate;

/// At this distance from the minimizer, f is within 1e-12 of its minimum along the directions in
/// which it is smooth. Soon after, a method that compares values is steered by rounding.
pub(super) const VALUE_FLOOR: f64 = 1e-6;

/// The same for a method that goes by gradients once the values have stopped.
pub(super) const GRADIENT_FLOOR: f64 = 1e-12;

/// The oracle calls of a run, or the steps of one that starts again after each. Only runs without
/// updates come near it.
const BUDGET: usize = 50_000;

/// The serious steps of a run, up to the first that is within `floor` of the minimizer.
pub(super) struct History {
    pub(super) steps: Vec<Step>,
    /// The distance to the minimizer at the start and after each step.
    pub(super) distances: Vec<f64>,
    minimizer: Vec<f64>,
    floor: f64,
}

impl History {
    /// Runs `method` to the limit of precision, with an `oracle` for `problem`.
    pub(super) fn of<M: Algorithm + Default>(
        method: M,
        oracle: impl Oracle,
        problem: &Problem,
        floor: f64,
    ) -> Result<(Self, Solution)> {
        let mut history = Self::start(problem, floor)?;
        let observer = |progress: &Progress<'_>| {
            if progress.step.serious && !history.is_complete() {
                history.push(progress);
            }
            ControlFlow::Continue(())
        };
        let solution = solver(method).observer(observer).minimize_oracle(oracle, &problem.start)?;
        Ok((history, solution))
    }

    /// Turns the updates off, by starting again after every step. `method`(k) takes step k, and has
    /// only its first matrix to do so.
    pub(super) fn without_updates<M: Algorithm + Default>(
        method: impl Fn(usize) -> M,
        problem: &Problem,
        floor: f64,
    ) -> Result<Self> {
        let (mut history, mut next) = (Self::start(problem, floor)?, Some(problem.start.clone()));
        for k in 0..BUDGET {
            let Some(x) = next.take().filter(|_| !history.is_complete()) else { break };
            let observer = |progress: &Progress<'_>| {
                if !progress.step.serious {
                    return ControlFlow::Continue(());
                }
                history.push(progress);
                next = Some(progress.iterate.to_vec());
                ControlFlow::Break(())
            };
            solver(method(k)).observer(observer).minimize_oracle(problem.oracle(), &x)?;
        }
        Ok(history)
    }

    pub(super) fn rate(&self) -> Rate {
        Rate::of(&self.distances, self.floor)
    }

    /// The iteration from which every step has this size, or a dash.
    pub(super) fn settles_on(&self, step_size: f64) -> String {
        let last_other = self.steps.iter().rposition(|step| step.step_size != Some(step_size));
        let from = last_other.map_or(1, |index| index + 2);
        if from <= self.steps.len() { from.to_string() } else { "-".into() }
    }

    fn start(problem: &Problem, floor: f64) -> Result<Self> {
        let minimizer = problem.minimizer.clone().context("the minimizer is not known")?;
        let distances = vec![norm(&difference(&problem.start, &minimizer))];
        Ok(Self { steps: Vec::new(), distances, minimizer, floor })
    }

    fn push(&mut self, progress: &Progress<'_>) {
        self.steps.push(progress.step);
        self.distances.push(norm(&difference(progress.iterate, &self.minimizer)));
    }

    fn is_complete(&self) -> bool {
        self.distances[self.steps.len()] <= self.floor
    }
}

fn solver<M: Default>(method: M) -> Solver<M> {
    Solver::new().method(method).tolerance(0.0).max_evaluations(BUDGET)
}
