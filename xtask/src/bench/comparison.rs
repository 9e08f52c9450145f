//! `cargo xtask bench methods`: any methods on any sets of problems.

use std::path::PathBuf;

use anyhow::Result;
use nonsmooth::Method;

use super::baseline::{self, Span};
use super::case::{Case, Level, Set};
use super::figures::Results;
use super::instance::Instance;
use super::measure::measure;
use super::output::{progress_bar, publish};
use super::parse::parse_count;
use super::record::{Record, distinct, listing};
use super::selection::Selection;
use super::{peers, profile, summary};
use crate::workspace::write_result;

/// The names of the listings: of the runs to a level, and of those with default settings.
const RUNS: &str = "runs";
const STATUSES: &str = "statuses";

#[derive(clap::Args)]
#[group(id = "comparison")]
pub(super) struct Arguments {
    /// The methods' names, or `all`.
    #[arg(long, value_delimiter = ',', default_value = "variable-metric-bundle,proximal-bundle")]
    methods: Vec<String>,
    /// Also runs with default settings and no target, to judge the statuses.
    #[arg(long)]
    statuses: bool,
    /// The times that each run to an error is made. The fastest counts.
    #[arg(long, value_name = "COUNT", value_parser = parse_count::<1>, default_value_t = 1)]
    repeats: usize,
    /// Other solvers' calls: CSV with the columns set, problem, n, peer, calls_1e-4, calls_1e-6,
    /// calls_1e-8 and calls_1e-10.
    #[arg(long, value_name = "FILE")]
    peers: Option<PathBuf>,
    /// Compares the runs, problem by problem, with the runs.csv in this folder, and those of
    /// --statuses with its statuses.csv: xtask/record, or a copy of an earlier target/bench.
    #[arg(long, value_name = "FOLDER")]
    against: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let methods = arguments.methods()?;
    let mut peers = arguments.peers.as_deref().map(peers::read).transpose()?.unwrap_or_default();
    let earlier =
        [arguments.earlier(RUNS, true)?, arguments.earlier(STATUSES, arguments.statuses)?];
    let cases = arguments.selection.cases()?;
    peers.retain(|peer| cases.iter().any(|(case, _)| *case == peer.case));
    let results = Results { peers, ..run_all(arguments, &methods, &cases)? };

    write_result(format!("bench/{RUNS}.csv"), &listing(&results.to_level).to_csv())?;
    if arguments.statuses {
        write_result(format!("bench/{STATUSES}.csv"), &listing(&results.by_default).to_csv())?;
    }
    for set in distinct(results.to_level.iter().map(|run| run.case.set)) {
        report(set, &results)?;
    }
    for name in methods.iter().map(Method::to_string) {
        publish(
            &format!("Figures of {name}"),
            &format!("figures-{name}"),
            &results.figures(&name),
        )?;
    }
    let kinds = [
        (RUNS, "to the finest error that both reach", &results.to_level, Span::CommonLevel),
        (STATUSES, "until a run stops by itself", &results.by_default, Span::Whole),
    ];
    for (old, (name, extent, new, span)) in earlier.iter().zip(kinds) {
        let Some(old) = old else { continue };
        let [changes, summary] = baseline::compare(old, new, span);
        let title = format!("Against the record: calls {extent}");
        publish(&format!("{title}, where they differ"), &format!("{name}-changes"), &changes)?;
        publish(&title, &format!("{name}-against"), &summary)?;
    }
    Ok(())
}

impl Arguments {
    /// The listing called `name` in the folder to compare with, if it is `wanted`.
    fn earlier(&self, name: &str, wanted: bool) -> Result<Option<Vec<Record>>> {
        let folder = self.against.as_ref().filter(|_| wanted);
        folder.map(|folder| baseline::read(&folder.join(name).with_extension("csv"))).transpose()
    }

    fn methods(&self) -> Result<Vec<Method>> {
        let mut methods = Vec::new();
        for name in &self.methods {
            methods.extend(if name == "all" { Method::all() } else { vec![name.parse()?] });
        }
        Ok(distinct(methods))
    }
}

fn run_all(
    arguments: &Arguments,
    methods: &[Method],
    cases: &[(Case, Instance)],
) -> Result<Results> {
    let (mut results, mut errors) = (Results::default(), Vec::new());
    let bar = progress_bar(cases.len() * methods.len())?;
    for (case, instance) in cases {
        let Arguments { selection, .. } = arguments;
        let (to_level, by_default) = (selection.to_level(case.set), selection.by_default(case.set));
        for method in methods {
            bar.set_message(format!("{method} on {}, n = {}", case.problem, case.n));
            let mut run = |limits| {
                let (record, error) = measure(method, case, instance, limits);
                errors.extend(error.map(|error| format!("{method}, {} set: {error}", case.set)));
                record
            };
            let repeats = if instance.problem.optimum.is_some() { arguments.repeats } else { 0 };
            let repeats = (0..repeats).map(|_| run(to_level));
            results
                .to_level
                .extend(repeats.min_by(|a, b| a.total.seconds.total_cmp(&b.total.seconds)));
            results.by_default.extend(arguments.statuses.then(|| run(by_default)));
            bar.inc(1);
        }
    }
    bar.finish_and_clear();
    distinct(errors).iter().for_each(|error| println!("Counted as not solved: {error}"));
    Ok(results)
}

fn report(set: Set, results: &Results) -> Result<()> {
    let in_set = |record: &&Record| record.case.set == set;
    let ours: Vec<_> = results.to_level.iter().filter(in_set).collect();
    let peers: Vec<_> = results.peers.iter().filter(in_set).collect();
    let (goal, levels) = (set.goal(), [Level::E6, set.finest()]);
    let title = format!("The {set} set: calls to {goal}");
    let table = summary::by_problem(&ours, &peers, goal);
    publish(&format!("{title}, or [the least error]"), &format!("{set}-problems"), &table)?;

    let all = ours.iter().chain(&peers).copied();
    let (standard, perturbed): (Vec<_>, Vec<_>) = all.partition(|run| run.case.start.is_none());
    for (starts, runs) in [("standard", standard), ("perturbed", perturbed)] {
        if !runs.is_empty() {
            let (name, table) = (format!("{set}-{starts}"), summary::by_method(&runs, levels));
            let contents =
                "the runs that reach each error, their calls, and the median of all runs";
            publish(&format!("The {set} set, {starts} starts: {contents}"), &name, &table)?;
            let svg = profile::to_svg(&format!("{title}, {starts} starts"), &runs, goal)?;
            write_result(format!("bench/{name}.svg"), &svg)?;
        }
    }
    Ok(())
}
