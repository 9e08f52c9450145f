//! The tables of one set of problems.

use super::case::{Case, Level};
use super::record::{Record, by_solver, distinct};
use super::statistics::{cell, median};
use crate::table::Table;

/// The calls of each of `ours` to `level` on each problem: from the standard start, and in the
/// median from the perturbed ones. The best of the `peers` stands beside them.
pub(super) fn by_problem(ours: &[&Record], peers: &[&Record], level: Level) -> Table {
    let methods = by_solver(ours);
    let perturbed = ours.iter().any(|run| run.case.start.is_some());
    let mut header = vec!["problem", "n"];
    for (name, _) in &methods {
        header.extend([name, "seconds"].into_iter().chain(perturbed.then_some("perturbed")));
    }
    header.extend(["best peer", "its calls"].iter().filter(|_| !peers.is_empty()));
    let mut table = Table::new(header);
    for case in distinct(ours.iter().map(|run| &run.case).filter(|case| case.start.is_none())) {
        let seed = case.seed.map(|seed| format!(", seed {seed}")).unwrap_or_default();
        let mut row = vec![format!("{}{seed}", case.problem), case.n.to_string()];
        for (_, runs) in &methods {
            let runs = runs.iter().filter(|run| Case { start: None, ..run.case.clone() } == *case);
            let (standard, moved): (Vec<&Record>, _) = runs.partition(|run| run.case == *case);
            row.extend(standard.first().map(|run| outcome(run, level)).unwrap_or_default());
            row.extend(perturbed.then(|| cell(median_calls(&moved, level), 0)));
        }
        if let Some(best) = best_peer(peers, case, level) {
            row.extend([best.solver.clone(), cell(best.calls(level), 0)]);
        }
        table.row(row);
    }
    table
}

/// The calls and the seconds to `level`, or else the least error and the whole time in brackets.
fn outcome(run: &Record, level: Level) -> [String; 2] {
    match run.reached[level as usize] {
        Some(cost) => [cost.calls.to_string(), cell(cost.seconds, 4)],
        None if run.error.is_infinite() => ["-".into(), "-".into()],
        None => [format!("[{:.0e}]", run.error), format!("[{:.4}]", run.total.seconds)],
    }
}

/// The peer that reaches `level` in the fewest calls, if any does.
pub(super) fn best_peer<'a>(peers: &[&'a Record], case: &Case, level: Level) -> Option<&'a Record> {
    let solved = peers.iter().copied().filter(|peer| peer.case == *case && peer.solves(level));
    solved.min_by(|a, b| a.calls(level).total_cmp(&b.calls(level)))
}

/// For each solver and level, the runs that reach it, their calls in all, and the median over all
/// runs, in which a failure counts as infinite.
pub(super) fn by_method(records: &[&Record], levels: [Level; 2]) -> Table {
    let columns = levels.map(|level| [format!("to {level}"), "calls".into(), "median".into()]);
    let mut table =
        Table::new([&["solver".into(), "runs".into()], columns.as_flattened()].concat());
    for (name, runs) in by_solver(records) {
        let mut row = vec![name.into(), runs.len().to_string()];
        for level in levels {
            let solved = || runs.iter().filter_map(|run| run.reached[level as usize]);
            let calls: usize = solved().map(|cost| cost.calls).sum();
            row.extend([solved().count(), calls].map(|count| count.to_string()));
            row.push(cell(median_calls(&runs, level), 0));
        }
        table.row(row);
    }
    table
}

fn median_calls(runs: &[&Record], level: Level) -> f64 {
    median(runs.iter().map(|run| run.calls(level)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::case::Set;

    fn run(problem: &str, solver: &str, start: Option<u64>, calls: usize) -> Record {
        let mut record = Record::example(Set::Small, problem, solver, calls);
        (record.case.start, record.error) = (start, 3e-3);
        record
    }

    #[test]
    fn shows_failures_medians_and_the_best_peer() {
        let standard = [run("p", "a", None, 10), run("q", "a", None, 0)];
        let moved =
            [(1, 12), (2, 0), (3, 16)].map(|(seed, calls)| run("p", "a", Some(seed), calls));
        let peers = [run("p", "x", None, 9), run("p", "y", None, 7), run("q", "y", None, 0)];
        let ours: Vec<_> = standard.iter().chain(&moved).collect();
        insta::assert_snapshot!(by_problem(&ours, &peers.each_ref(), Level::E6), @r"
        | problem |  n |      a |  seconds | perturbed | best peer | its calls |
        |---------|---:|-------:|---------:|----------:|-----------|----------:|
        | p       |  2 |     10 |   0.0000 |        16 | y         |         7 |
        | q       |  2 | [3e-3] | [0.0000] |         - |           |           |
        ");
        insta::assert_snapshot!(by_method(&ours, [Level::E6, Level::E10]), @r"
        | solver | runs | to 1e-6 | calls | median | to 1e-10 | calls | median |
        |--------|-----:|--------:|------:|-------:|---------:|------:|-------:|
        | a      |    5 |       3 |    38 |     16 |        3 |    38 |     16 |
        ");
    }
}
