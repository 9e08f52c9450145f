//! `cargo xtask bench parts`: what each part of the default method earns.

use anyhow::Result;
use nonsmooth::{Method, VariableMetricBundle};

use super::baseline::{Pair, Span, call_ratio, gains, losses, time_ratio};
use super::measure::measure;
use super::output::{progress_bar, publish};
use super::parse::parse_count;
use super::record::{Record, distinct};
use super::selection::Selection;
use super::statistics::cell;
use crate::ablation;
use crate::table::Table;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The parts to switch off, one at a time; by default all.
    #[arg(long, value_delimiter = ',', value_name = "NAMES", value_parser = ablation::parse)]
    parts: Vec<String>,
    /// Parts that stay off in every run.
    #[arg(long, value_delimiter = ',', value_name = "NAMES", value_parser = ablation::parse)]
    without: Vec<String>,
    /// Runs with default settings until a run stops by itself, and not to an error.
    #[arg(long)]
    statuses: bool,
    /// Caps the bundle.
    #[arg(long, value_name = "COUNT", value_parser = parse_count::<2>)]
    max_cuts: Option<usize>,
    /// Limits the memory, and so the metric.
    #[arg(long, value_name = "BYTES")]
    memory_budget: Option<usize>,
    #[command(flatten)]
    selection: Selection,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { parts, without, statuses, max_cuts, memory_budget, selection } = arguments;
    let whole =
        max_cuts.iter().fold(VariableMetricBundle::default(), |all, &cuts| all.max_cuts(cuts));
    let whole = ablation::without(&whole, without);
    let parts = if parts.is_empty() { ablation::names() } else { parts.clone() };
    let lacking = |name| (name, ablation::without(&whole, std::slice::from_ref(name)));
    let ablations: Vec<_> = parts.iter().map(lacking).collect();
    let span = if *statuses { Span::Whole } else { Span::CommonLevel };
    let cases = selection.cases()?;
    let sets = distinct(cases.iter().map(|(case, _)| case.set));

    let bar = progress_bar(cases.len() * (1 + ablations.len()))?;
    let run_all = |name: &str, method: &VariableMetricBundle| -> Vec<Record> {
        let method = Method::from(method.clone());
        let runs = cases.iter().map(|(case, problem)| {
            bar.set_message(format!("{name}: {}, n = {}", case.problem, case.n));
            bar.inc(1);
            let mut limits = if *statuses {
                selection.by_default(case.set)
            } else {
                selection.to_level(case.set)
            };
            limits.memory_budget = *memory_budget;
            measure(&method, case, problem, limits).0
        });
        runs.collect()
    };
    let reference = run_all("all parts", &whole);
    let header = sets.iter().map(|set| format!("calls, {set}"));
    let mut table = Table::new(
        ["without".into()]
            .into_iter()
            .chain(header)
            .chain(["less far", "further", "time"].map(String::from)),
    );
    for (name, method) in &ablations {
        let runs = run_all(name, method);
        let pairs: Vec<_> =
            reference.iter().zip(&runs).map(|(old, new)| Pair::new(old, new, span)).collect();
        let in_set = |set| pairs.iter().filter(|pair| pair.set() == set).collect::<Vec<_>>();
        let calls = sets.iter().map(|&set| cell(call_ratio(&in_set(set)), 2));
        let all: Vec<_> = pairs.iter().collect();
        let rest = [losses(&all).to_string(), gains(&all).to_string(), cell(time_ratio(&all), 2)];
        table.row([name.to_string()].into_iter().chain(calls).chain(rest));
    }
    bar.finish_and_clear();
    let title = "Without each part: calls and time over those with it, in geometric mean, and the runs that get less far or further";
    publish(title, "parts", &table)
}
