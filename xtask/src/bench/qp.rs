//! `cargo xtask bench qp`: both engines on the QPs of real runs.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use nonsmooth::{Answer, Engine, Progress, ProximalBundle, Solver, Step, oracle_fn};
use nonsmooth_bundle::parts::Bundle;
use nonsmooth_linalg::dot;
use nonsmooth_problems::generated::{self, Geometry};
use nonsmooth_problems::{Problem, classic};

use super::instance::black_box;
use super::measure::solve;
use super::output::{progress_bar, publish};
use super::parse::parse_count;
use super::statistics::cell;
use crate::table::Table;

const SIZES: [usize; 6] = [5, 10, 20, 50, 100, 200];

/// The QPs that are timed in each run, once its bundle is full.
const TIMED: usize = 50;

/// A replay is repeated for about this long, and the fastest one counts.
const REPEAT_FOR: Duration = Duration::from_millis(200);

/// The most by which the engines' optimal values may differ, relatively.
const AGREEMENT: f64 = 1e-6;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The sizes of the bundle.
    #[arg(long, value_delimiter = ',', value_parser = parse_count::<2>, default_values_t = SIZES)]
    cuts: Vec<usize>,
}

impl Default for Arguments {
    fn default() -> Self {
        Self { cuts: SIZES.into() }
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut table = Table::new([
        "cuts",
        "active",
        "QPs",
        "active-set µs",
        "OSQP µs",
        "ratio",
        "least ratio of a run",
        "ratio with bundle updates",
        "values differ by",
        "active-set solves that allocate",
    ]);
    let (bar, mut worst) = (progress_bar(arguments.cuts.len())?, 0.0_f64);
    for &cuts in &arguments.cuts {
        bar.set_message(format!("QPs with {cuts} cuts"));
        let runs = problems(cuts).into_iter().map(|problem| compare(&problem, cuts));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let sum = |part: &dyn Fn(&Comparison) -> f64| runs.iter().map(part).sum::<f64>();
        let count = sum(&|run| run.ours.values.len() as f64);
        let (ours, osqp) = (sum(&|run| run.ours.solving), sum(&|run| run.osqp.solving));
        let ratios = runs.iter().map(|run| run.osqp.solving / run.ours.solving);
        let whole = (osqp + sum(&|run| run.osqp.updating)) / (ours + sum(&|run| run.ours.updating));
        let difference = runs.iter().map(Comparison::difference).fold(0.0, f64::max);
        worst = worst.max(difference);
        table.row([
            cuts.to_string(),
            cell(sum(&|run| run.ours.active as f64) / count, 1),
            cell(count, 0),
            cell(1e6 * ours / count, 2),
            cell(1e6 * osqp / count, 1),
            cell(osqp / ours, 1),
            cell(ratios.fold(f64::INFINITY, f64::min), 1),
            cell(whole, 1),
            format!("{difference:.0e}"),
            cell(sum(&|run| run.ours.allocating as f64), 0),
        ]);
        bar.inc(1);
    }
    bar.finish_and_clear();
    publish("The QP engines at full accuracy: means over QPs with a full bundle", "qp", &table)?;
    ensure!(worst <= AGREEMENT, "the engines' optimal values differ by {worst:.1e}");
    Ok(())
}

/// A curved, a polyhedral and a chained function, in enough variables to keep the bundle busy.
fn problems(cuts: usize) -> Vec<Problem> {
    let n = cuts.max(10);
    let quadratics = generated::max_of_quadratics(n, n / 4 + 1, 1e3, Geometry::Aligned, 1);
    let chained = classic::large(n).into_iter().filter(|problem| problem.name == "ChainedLQ");
    let chained = chained.map(|problem| problem.perturbed(0.01, 1));
    [quadratics, generated::quantile(n, 0.5, 1e1, 1)].into_iter().chain(chained).collect()
}

/// An oracle call, and what the method made of it.
struct Call {
    x: Vec<f64>,
    answer: Answer,
    step: Step,
}

fn record(problem: &Problem, cuts: usize) -> Result<Vec<Call>> {
    let (mut answers, mut steps) = (Vec::new(), Vec::new());
    let solver = Solver::new().method(ProximalBundle::default().max_cuts(cuts));
    let solver = solver.max_evaluations(cuts + TIMED).observer(|progress: &Progress<'_>| {
        steps.push((progress.evaluations, progress.step));
        ControlFlow::Continue(())
    });
    let oracle = oracle_fn(|x, answer| {
        black_box(problem, x, answer);
        answers.push((x.to_vec(), answer.clone()));
        Ok(())
    });
    solve(solver, problem, oracle)?;
    let calls = answers.into_iter().zip(1..).map(|((x, answer), number)| {
        // The first call is a serious step, whether or not observers are told of it.
        let told = steps.iter().find(|(evaluations, _)| *evaluations == number);
        let step = told.map_or(Step::serious(answer.value()), |(_, step)| *step);
        Call { x, answer, step }
    });
    Ok(calls.collect())
}

/// What one engine did with the QPs of one run that had a full bundle.
#[derive(Default)]
struct Replay {
    /// Seconds.
    solving: f64,
    /// Seconds spent adding cuts and moving the center, which is the same work for both engines.
    updating: f64,
    /// Each QP's optimal value, and the rounding error of the function's value at its center.
    values: Vec<(f64, f64)>,
    /// Positive multipliers, summed over the QPs.
    active: usize,
    allocating: usize,
}

fn replay(calls: &[Call], engine: Engine, cuts: usize) -> Result<Replay> {
    let mut bundle = Bundle::new(&calls[0].x, &calls[0].answer, engine, cuts)?;
    let mut replay = Replay::default();
    for Call { x, answer, step } in &calls[1..] {
        let prox_parameter = step.prox_parameter.ok_or_else(|| anyhow!("a step without μ"))?;
        let is_full = bundle.cuts().count() == cuts;
        let mut timed = (Ok(()), 0.0);
        let allocations = allocation_counter::measure(|| {
            timed = seconds(|| bundle.solve(prox_parameter));
        });
        timed.0.map_err(|stop| anyhow!("{engine:?} failed on a QP with {cuts} cuts: {stop:?}"))?;
        if is_full {
            let aggregate = bundle.aggregate();
            let value = bundle.aggregate_error() + 0.5 * dot(aggregate, aggregate) / prox_parameter;
            replay.values.push((value, f64::EPSILON * (1.0 + bundle.center_value().abs())));
            replay.active += bundle.cuts().filter(|&cut| bundle.multiplier(cut) > 0.0).count();
            replay.allocating += usize::from(allocations.count_total > 0);
            replay.solving += timed.1;
        }
        let update = if step.serious { Bundle::recenter } else { Bundle::add };
        let (added, time) = seconds(|| update(&mut bundle, x, answer));
        added?;
        replay.updating += if is_full { time } else { 0.0 };
    }
    Ok(replay)
}

fn seconds<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

struct Comparison {
    ours: Replay,
    osqp: Replay,
}

fn compare(problem: &Problem, cuts: usize) -> Result<Comparison> {
    let calls = record(problem, cuts)?;
    let fastest = |engine| -> Result<Replay> {
        let start = Instant::now();
        let mut best = replay(&calls, engine, cuts)?;
        while start.elapsed() < REPEAT_FOR {
            let next = replay(&calls, engine, cuts)?;
            best = if next.solving < best.solving { next } else { best };
        }
        Ok(best)
    };
    Ok(Comparison { ours: fastest(Engine::ActiveSet)?, osqp: fastest(Engine::Osqp)? })
}

impl Comparison {
    /// The largest relative difference of the optimal values, beyond the function's rounding.
    fn difference(&self) -> f64 {
        let pairs = self.ours.values.iter().zip(&self.osqp.values);
        let excess = pairs.map(|((a, rounding), (b, _))| ((a - b).abs() - rounding) / a.max(*b));
        excess.fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replay_meets_the_qps_of_the_run() {
        let (cuts, problem) = (8, nonsmooth_problems::vu::maxquad());
        let calls = record(&problem, cuts).unwrap();
        // With one cut the step is −g/μ, so this pins which μ belongs to which point.
        let prox_parameter = calls[1].step.prox_parameter.unwrap();
        for (j, slope) in calls[0].answer.subgradient().iter().enumerate() {
            assert!((calls[0].x[j] - slope / prox_parameter - calls[1].x[j]).abs() < 1e-12);
        }
        let replay = replay(&calls, Engine::ActiveSet, cuts).unwrap();
        assert_eq!(replay.values.len(), calls.len() - cuts);
    }
}
