//! `cargo xtask bench duals`: large Lagrangian duals, as one function and as sums.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use nonsmooth::{Method, Oracle, ProximalBundle, Solver, oracle_fn};
use nonsmooth_problems::Problem;
use nonsmooth_problems::workloads::{self, Workload};

use super::measure::{SolverClock, solve};
use super::output::{progress_bar, publish};
use super::parse::{parse_count, parse_seconds};
use super::record::distinct;
use super::selection::PERTURBATION;
use super::sets::report_skipped;
use super::statistics::{cell, geometric_mean, median};
use super::volume;
use crate::table::Table;

const LEVELS: [f64; 3] = [1e-3, GOAL, 1e-6];

/// The error at which the families are summed up.
const GOAL: f64 = 1e-4;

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
    /// Runs from this many starts that are moved by 1%, in place of the standard one.
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    perturbed: u64,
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

/// The error of a dual's `value`, as [`Problem::error`] has it, for an `optimum` that may be a guess.
fn error(value: f64, optimum: f64) -> f64 {
    (optimum - value) / (1.0 + optimum.abs())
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

    /// The index of the first call whose error is at most `level`.
    fn first_within(&self, level: f64, optimum: f64) -> Option<usize> {
        self.calls.iter().position(|call| error(call.0, optimum) <= level)
    }

    fn cells(&self, optimum: f64) -> Vec<String> {
        let reached =
            LEVELS.into_iter().flat_map(|level| match self.first_within(level, optimum) {
                Some(at) => [(at + 1).to_string(), cell(self.calls[at].1.as_secs_f64(), 2)],
                None => ["-".into(), "-".into()],
            });
        let (calls, time) = (self.calls.len().to_string(), cell(self.time.as_secs_f64(), 2));
        reached
            .chain([
                calls,
                time,
                format!("{:.1e}", error(self.best(), optimum)),
                self.status.into(),
            ])
            .collect()
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let workloads: Vec<_> = arguments
        .workloads()?
        .into_iter()
        .flat_map(|workload| arguments.starts(workload))
        .collect();
    ensure!(!workloads.is_empty(), "no workload is left to run: check --only and --data");
    let levels = LEVELS.into_iter().flat_map(|level| [format!("to {level:e}"), "seconds".into()]);
    let names = |names: [&str; 4]| names.map(String::from);
    let header = names(["workload", "n", "terms", "run"]).into_iter().chain(levels);
    let mut table = Table::new(header.chain(names(["calls", "seconds", "error", "status"])));
    let (bar, mut efforts) = (progress_bar(workloads.len())?, Vec::new());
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
            let optimum = optimum.unwrap_or(f64::NAN);
            let calls = log.first_within(GOAL, optimum).map_or(log.calls.len(), |at| at + 1);
            efforts.push(([workload.family.into(), start[3].clone()], calls as f64));
            table.row(start.into_iter().chain(log.cells(optimum)));
        }
        bar.inc(1);
    }
    drop(bar);
    let title = "Calls and time in the solver; an unknown optimum is the best value of the runs";
    publish(title, "duals", &table)?;
    let title = format!("Calls to {GOAL:e}, or all those of a run that fell short");
    publish(&title, "duals-families", &by_family(&efforts))
}

/// Sums up the calls of each family and run.
fn by_family(efforts: &[([String; 2], f64)]) -> Table {
    let mut table = Table::new(["family", "run", "geometric mean", "median", "most"]);
    for names in distinct(efforts.iter().map(|effort| &effort.0)) {
        let calls = || efforts.iter().filter(|effort| effort.0 == *names).map(|effort| effort.1);
        let figures = [geometric_mean(calls()), median(calls()), calls().fold(0.0, f64::max)];
        table.row(names.iter().cloned().chain(figures.map(|figure| cell(figure, 0))));
    }
    table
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

    fn starts(&self, workload: Workload) -> Vec<Workload> {
        let perturb = |seed| {
            let mut moved = workload.clone();
            moved.whole = moved.whole.perturbed(PERTURBATION, seed);
            moved.sum.problem.start.clone_from(&moved.whole.start);
            moved
        };
        if self.perturbed == 0 {
            vec![workload]
        } else {
            (1..=self.perturbed).map(perturb).collect()
        }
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
                let is_open = error(value, optimum) > self.tolerance;
                (is_open && calls.len() < self.max_calls && spent < self.max_time).then_some(value)
            })
        });
        Log { calls, time: clock.pause(|spent| spent), status: "-" }
    }
}
