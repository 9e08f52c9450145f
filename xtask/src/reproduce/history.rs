//! The iterates of a run, for the papers that prove rates and print no tables.

use std::ops::ControlFlow;

use anyhow::{Context, Result};
use nonsmooth_core::method::Algorithm;
use nonsmooth_core::{Progress, Solution, Solver, Step};
use nonsmooth_problems::Problem;

use crate::plot::LogChart;
use crate::table::Table;
use crate::workspace;

/// Below this error, relative to 1 + |f*|, a method that compares values is steered by rounding.
const FLOOR: f64 = 1e-13;

/// At this distance from the minimizer, f is at that floor along the directions in which it is smooth.
const NEAR: f64 = 1e-6;

/// The steps whose error ratios are shown.
const TAIL: usize = 4;

/// A rate shows if the last ratios are below this in the geometric mean.
const FAST: f64 = 0.25;

/// A run to the limit of precision.
pub(super) struct History {
    /// The serious steps up to the first that reaches the rounding floor.
    pub(super) steps: Vec<Step>,
    /// The distance to the minimizer at the start and after each of those steps.
    distances: Vec<f64>,
    pub(super) solution: Solution,
}

impl History {
    pub(super) fn of<M: Algorithm + Default>(method: M, problem: &Problem) -> Result<Self> {
        let minimizer = problem.minimizer.as_ref().context("the minimizer is not known")?;
        let distance = |x: &[f64]| length(x.iter().zip(minimizer).map(|(x, best)| x - best));
        let (mut steps, mut distances) = (Vec::<Step>::new(), vec![distance(&problem.start)]);
        let observer = |progress: &Progress<'_>| {
            let is_clean = steps.last().is_none_or(|last| problem.error(last.value) > FLOOR)
                && distances[steps.len()] > NEAR;
            if progress.step.serious && is_clean {
                steps.push(progress.step);
                distances.push(distance(progress.iterate));
            }
            ControlFlow::Continue(())
        };
        let solver = Solver::<M>::new().method(method).tolerance(0.0);
        let solution =
            solver.observer(observer).minimize_oracle(problem.oracle(), &problem.start)?;
        Ok(Self { steps, distances, solution })
    }

    /// The headers of [`rate_cells`](Self::rate_cells), for the step size that the theory expects.
    pub(super) fn rate_header(step_size: f64) -> [String; 5] {
        let taken = format!("step {step_size} from");
        ["iterations", &taken, "last error ratios", "error", "rate"].map(String::from)
    }

    pub(super) fn rate_cells(&self, step_size: f64) -> [String; 5] {
        let tail = &self.distances[self.distances.len().saturating_sub(TAIL + 1)..];
        let ratios: Vec<f64> = tail.windows(2).map(|pair| pair[1] / pair[0]).collect();
        let shows = ratios.iter().product::<f64>() <= FAST.powi(ratios.len() as i32);
        let ratios: Vec<String> = ratios.iter().map(|ratio| format!("{ratio:.1e}")).collect();
        let last_other = self.steps.iter().rposition(|step| step.step_size != Some(step_size));
        let from = last_other.map_or(1, |index| index + 2);
        [
            self.steps.len().to_string(),
            if from <= self.steps.len() { from.to_string() } else { "-".into() },
            ratios.join(" "),
            format!("{:.1e}", tail[tail.len() - 1]),
            if shows { "shows" } else { "not before rounding" }.into(),
        ]
    }

    /// The distance to the minimizer against the iteration.
    pub(super) fn curve(&self) -> Vec<(f64, f64)> {
        self.distances.iter().enumerate().map(|(k, &distance)| (k as f64, distance)).collect()
    }
}

/// Prints a table of rates with its legend, and writes it and the chart of the `series`.
pub(super) fn publish_rates(
    name: &str,
    title: &str,
    table: &Table,
    series: Vec<(String, Vec<(f64, f64)>)>,
) -> Result<()> {
    println!("{table}");
    println!(
        "The error is |x - x*|. Iterations count until it is {NEAR:e} or f is within {FLOOR:e} of its\n\
         minimum, where rounding takes over. The rate shows if the last {TAIL} ratios are below {FAST}\n\
         in the geometric mean."
    );
    publish(name, table, &LogChart { title, x_label: "iteration", y_label: "|x - x*|", series })
}

pub(super) fn publish(name: &str, table: &Table, chart: &LogChart<'_>) -> Result<()> {
    workspace::write_result(format!("reproduce/{name}.csv"), &table.to_csv())?;
    workspace::write_result(format!("reproduce/{name}.svg"), &chart.to_svg()?)
}

/// The Euclidean norm.
pub(super) fn length(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().fold(0.0, f64::hypot)
}
