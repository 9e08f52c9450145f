//! `cargo xtask bench decomposition`: primal recovery, separate models, and threads.

use std::hint::black_box;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use nonsmooth::{Answer, Method, Oracle, OracleError, Progress, Solver, Sum};
use nonsmooth_problems::instance::SetCovering;
use nonsmooth_problems::{public, stochastic::CapacityPlanning};

use super::case::Level;
use super::case::Set;
use super::measure::solve;
use super::output::publish;
use super::parse::{parse_count, parse_seconds};
use super::sets::report_skipped;
use super::statistics::cell;
use crate::table::Table;

const SCENARIOS: usize = 100;
const COMPONENT_TIME: Duration = Duration::from_millis(5);

/// The rounds that are timed with slow components, at half a second each on one thread.
const SLOW_ROUNDS: usize = 8;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The method's name.
    #[arg(long, default_value_t)]
    method: Method,
    /// The variables of the stochastic program.
    #[arg(long, value_parser = parse_count::<1>, default_value_t = 20)]
    plants: usize,
    /// The seed of the stochastic program.
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The time allowed to a run.
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "20")]
    max_time: Duration,
    /// The folder of instances, laid out as the README of nonsmooth-problems says.
    #[arg(long, value_name = "FOLDER")]
    data: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let solver = Solver::new().method(arguments.method.clone()).max_time(arguments.max_time);
    let solver = solver.max_evaluations(Set::Public.max_calls());
    match &arguments.data {
        Some(data) => {
            publish("Recovered fractional covers", "recovery", &recovery(&solver, data)?)?
        }
        None => report_skipped("primal recovery"),
    }
    let program = CapacityPlanning::new(arguments.plants, SCENARIOS, arguments.seed);
    let title = format!("Rounds on a stochastic program with {SCENARIOS} scenarios");
    publish(&title, "models", &models(&solver, &program)?)?;
    let title = format!("{SLOW_ROUNDS} rounds with components of {COMPONENT_TIME:?} each");
    publish(&title, "threads", &threads(&arguments.method, &program)?)
}

fn recovery(solver: &Solver, data: &Path) -> Result<Table> {
    let mut table =
        Table::new(["instance", "calls", "status", "worst row violation", "relative cost error"]);
    let instances = public::load(data).into_iter();
    for (name, problem) in instances.filter(|(name, _)| ["scp41", "scpa1"].contains(name)) {
        let problem = problem?;
        let instance = SetCovering::read(data.join("scp").join(name).with_extension("txt"))?;
        let optimum = problem.optimum.context("the optimum is not known")?;
        let solution = solve(solver.clone().recover_primal(true), &problem, problem.oracle())?;
        table.row([
            name.into(),
            solution.evaluations.to_string(),
            solution.status.name().into(),
            format!("{:.1e}", instance.violation(&solution.primal)),
            format!("{:.1e}", (instance.cost(&solution.primal) / optimum - 1.0).abs()),
        ]);
    }
    Ok(table)
}

fn models(solver: &Solver, program: &CapacityPlanning) -> Result<Table> {
    let (problem, level) = (program.problem(), Level::E6);
    let mut table = Table::new(["models", &format!("to {level}"), "to the end", "status", "error"]);
    let mut rounds = Vec::new();
    for (name, groups) in [("separate", usize::MAX), ("one", 1)] {
        let mut first = f64::NAN;
        let solver = solver.clone().observer(|progress: &Progress<'_>| {
            if problem.error(progress.value) <= level.error() {
                first = first.min(progress.evaluations as f64);
            }
            ControlFlow::Continue(())
        });
        let solution = solve(solver, &problem, Sum::new(program.components()).groups(groups))?;
        let (all, error) = (solution.evaluations as f64, problem.error(solution.value));
        let status = solution.status.name();
        table.row([name, &cell(first, 0), &cell(all, 0), status, &format!("{error:.1e}")]);
        rounds.push((first, all));
    }
    table.row(["ratio", &cell(rounds[0].0 / rounds[1].0, 2), &cell(rounds[0].1 / rounds[1].1, 2)]);
    Ok(table)
}

fn threads(method: &Method, program: &CapacityPlanning) -> Result<Table> {
    let (problem, work) = (program.problem(), work_for(COMPONENT_TIME));
    let run = |threads| -> Result<_> {
        let slow = program.components().into_iter().map(|component| Slow { component, work });
        let solver = Solver::new().method(method.clone()).max_evaluations(SLOW_ROUNDS);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        Ok(pool.install(|| solve(solver, &problem, Sum::new(slow).parallel()))?)
    };
    let (one, two) = (run(1)?, run(2)?);
    ensure!(one.x == two.x && one.value == two.value, "two threads changed the result");
    let mut table = Table::new(["threads", "seconds", "speed-up"]);
    for (threads, time) in [("1", one.elapsed), ("2", two.elapsed)] {
        let speed_up = one.elapsed.div_duration_f64(time);
        table.row([threads, &cell(time.as_secs_f64(), 2), &cell(speed_up, 2)]);
    }
    Ok(table)
}

/// A component that computes for a while first. Sleeping, or watching the clock, would let two
/// threads gain even on one core.
struct Slow<O> {
    component: O,
    work: u64,
}

impl<O: Oracle> Oracle for Slow<O> {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        compute(self.work);
        self.component.evaluate(x, answer)
    }
}

fn compute(work: u64) {
    black_box((0..work).fold(black_box(1.0_f64), |x, _| (x + 1.0).sqrt()));
}

/// The work that takes `time` on an undisturbed core.
fn work_for(time: Duration) -> u64 {
    const SAMPLE: u64 = 100_000;
    let samples = (0..20).map(|_| {
        let start = Instant::now();
        compute(SAMPLE);
        start.elapsed()
    });
    (SAMPLE as f64 * time.div_duration_f64(samples.min().unwrap_or(time))) as u64
}
