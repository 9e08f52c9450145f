//! `cargo xtask bench duals`: large Lagrangian duals, as one function and as sums.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use nonsmooth::{Method, Oracle, ProximalBundle, Solver, oracle_fn};
use nonsmooth_problems::Problem;
use nonsmooth_problems::workloads::{self, Workload};

use super::measure::{SolverClock, solve};
use super::sets::report_skipped;
use super::statistics::cell;
use super::{parse_count, parse_seconds, progress_bar, publish, volume};
use crate::table::Table;

const LEVELS: [f64; 3] = [1e-3, 1e-4, 1e-6];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Only the workloads whose names contain one of these.
    #[arg(long, value_delimiter = ',', value_name = "TEXTS")]
    only: Vec<String>,
    /// The runs on each workload.
    #[arg(long, value_delimiter = ',', default_value = "sum,whole,proximal-bundle,volume")]
    runs: Vec<Contender>,
    /// The seeds of the generated workloads.
    #[arg(long, value_delimiter = ',', default_value = "1")]
    seeds: Vec<u64>,
    /// The tolerance of the bundle methods.
    #[arg(long, default_value_t = 1e-6)]
    tolerance: f64,
    /// The oracle calls allowed to a run.
    #[arg(long, value_name = "COUNT", value_parser = parse_count::<1>, default_value_t = 15_000)]
    max_calls: usize,
    /// The time in the solver allowed to a run.
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "20")]
    max_time: Duration,
    /// The folder of instances, laid out as the README of nonsmooth-problems says.
    #[arg(long, value_name = "FOLDER")]
    data: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Contender {
    /// The default method on the sum.
    Sum,
    /// The default method on one function.
    Whole,
    /// `proximal-bundle` on one function.
    ProximalBundle,
    /// The Volume algorithm, given the optimum, or else the best value of the runs before it.
    Volume,
}

/// The value at each call, with the time spent in the solver until then.
struct Log {
    calls: Vec<(f64, Duration)>,
    time: Duration,
    status: &'static str,
}

impl Log {
    fn best(&self) -> f64 {
        self.calls.iter().fold(f64::NEG_INFINITY, |best, call| best.max(call.0))
    }

    fn cells(&self, optimum: f64) -> Vec<String> {
        let error = |value: f64| (optimum - value) / (1.0 + optimum.abs());
        let reached = LEVELS.into_iter().flat_map(|level| {
            match self.calls.iter().position(|call| error(call.0) <= level) {
                Some(at) => [(at + 1).to_string(), cell(self.calls[at].1.as_secs_f64(), 2)],
                None => ["-".into(), "-".into()],
            }
        });
        let (calls, time) = (self.calls.len().to_string(), cell(self.time.as_secs_f64(), 2));
        reached
            .chain([calls, time, format!("{:.1e}", error(self.best())), self.status.into()])
            .collect()
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let workloads = arguments.workloads()?;
    ensure!(!workloads.is_empty(), "no workload is left to run: check --only and --data");
    let levels = LEVELS.into_iter().flat_map(|level| [format!("to {level:e}"), "seconds".into()]);
    let names = |names: [&str; 4]| names.map(String::from);
    let header = names(["workload", "n", "terms", "run"]).into_iter().chain(levels);
    let mut table = Table::new(header.chain(names(["calls", "seconds", "error", "status"])));
    let bar = progress_bar(workloads.len())?;
    for workload in &workloads {
        bar.set_message(workload.whole.name.clone());
        let (mut optimum, mut logs) = (workload.whole.optimum, Vec::new());
        for &contender in &arguments.runs {
            let log = arguments.race(contender, workload, optimum)?;
            optimum = workload.whole.optimum.or(Some(log.best().max(optimum.unwrap_or(f64::MIN))));
            logs.push((contender, log));
        }
        for (contender, log) in logs {
            let (n, terms) = match contender {
                Contender::Sum => (workload.sum.problem.dimension(), workload.sum.terms()),
                _ => (workload.whole.dimension(), 1),
            };
            let run = clap::ValueEnum::to_possible_value(&contender).context("it has a name")?;
            let start = [
                workload.whole.name.clone(),
                n.to_string(),
                terms.to_string(),
                run.get_name().into(),
            ];
            table.row(start.into_iter().chain(log.cells(optimum.unwrap_or(f64::NAN))));
        }
        bar.inc(1);
    }
    drop(bar);
    let title = "Calls and time in the solver; an unknown optimum is the best value of the runs";
    publish(title, "duals", &table)
}

impl Arguments {
    fn workloads(&self) -> Result<Vec<Workload>> {
        let is_wanted =
            |name: &str| self.only.is_empty() || self.only.iter().any(|text| name.contains(text));
        let mut all: Vec<_> =
            self.seeds.iter().flat_map(|&seed| workloads::generated(seed)).collect();
        all.retain(|workload| is_wanted(&workload.whole.name));
        let Some(data) = &self.data else {
            report_skipped("the public workloads");
            return Ok(all);
        };
        for name in workloads::public_names().filter(|name| is_wanted(name)) {
            all.extend(workloads::public(data, name).transpose()?);
        }
        Ok(all)
    }

    fn race(&self, contender: Contender, workload: &Workload, optimum: Option<f64>) -> Result<Log> {
        let (whole, sum) = (&workload.whole, &workload.sum);
        Ok(match contender {
            Contender::Sum => self.bundle(Method::default(), &sum.problem, sum.oracle())?,
            Contender::Whole => self.bundle(Method::default(), whole, whole.oracle())?,
            Contender::ProximalBundle => {
                self.bundle(ProximalBundle::default().into(), whole, whole.oracle())?
            }
            Contender::Volume => {
                let reason = "needs the optimum: put another run before it in --runs";
                self.volume(
                    whole,
                    optimum.with_context(|| format!("`volume` on {} {reason}", whole.name))?,
                )
            }
        })
    }

    fn bundle(&self, method: Method, problem: &Problem, mut oracle: impl Oracle) -> Result<Log> {
        let solver =
            Solver::new().method(method).tolerance(self.tolerance).max_evaluations(self.max_calls);
        let (mut clock, mut calls, mut is_late) = (SolverClock::start(), Vec::new(), false);
        let logged = oracle_fn(|x, answer| {
            clock.pause(|spent| {
                is_late = spent > self.max_time;
                if is_late {
                    return Err("the time is up".into());
                }
                oracle.evaluate(x, answer)?;
                calls.push((answer.terms().iter().map(|term| term.value()).sum(), spent));
                Ok(())
            })
        });
        let outcome = solve(solver, problem, logged);
        let status = if is_late { "time-limit" } else { outcome?.status.name() };
        Ok(Log { calls, time: clock.pause(|spent| spent), status })
    }

    fn volume(&self, problem: &Problem, optimum: f64) -> Log {
        let (mut clock, mut calls) = (SolverClock::start(), Vec::new());
        volume::maximize(problem, optimum, |x, g| {
            clock.pause(|spent| {
                let value = problem.evaluate(x, g);
                calls.push((value, spent));
                let is_open = optimum - value > self.tolerance * (1.0 + optimum.abs());
                (is_open && calls.len() < self.max_calls && spent < self.max_time).then_some(value)
            })
        });
        Log { calls, time: clock.pause(|spent| spent), status: "-" }
    }
}
