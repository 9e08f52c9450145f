//! The headline figures, each of which sums up many runs of one method.

use nonsmooth::{Method, ProximalBundle, Status};

use super::case::{Level, Set};
use super::record::{Record, distinct};
use super::statistics::{cell, geometric_mean, median};
use super::summary::best_peer;
use crate::table::Table;

/// The condition number from which a generated problem counts as ill-conditioned.
const ILL_CONDITIONED: f64 = 1e4;

/// The solvers' default tolerance.
const TOLERANCE: Level = Level::E8;

/// A run that says converged with an error above this many tolerances has misled its user.
const MISLEADING: f64 = 100.0;

/// All that a comparison has measured or read.
#[derive(Default)]
pub(super) struct Results {
    /// Runs that were stopped at a known accuracy.
    pub(super) to_level: Vec<Record>,
    /// Runs with default settings, which ended by their own test.
    pub(super) by_default: Vec<Record>,
    pub(super) peers: Vec<Record>,
}

/// What is measured, and the figure.
type Figure = (String, String);

impl Results {
    /// The figures for which there are runs of `method`.
    pub(super) fn figures(&self, method: &str) -> Table {
        let standard = |sets| {
            let mut runs = select(&self.to_level, method, sets);
            runs.retain(|run| run.case.start.is_none());
            runs
        };
        let baseline = Method::from(ProximalBundle::default()).to_string();
        let mut figures = Vec::new();
        figures.extend(solved("Classic", &standard(&[Set::Small, Set::Large]), Set::Small.goal()));
        figures.extend(small_totals(&select(&self.to_level, method, &[Set::Small])));
        if method != baseline {
            let ours = select(&self.to_level, method, &[Set::Generated]);
            let theirs = select(&self.to_level, &baseline, &[Set::Generated]);
            let levels = [Level::E6, Level::E8, Level::E10].into_iter();
            figures.extend(levels.filter_map(|level| against_baseline(&ours, &theirs, level)));
        }
        // Converged promises nothing on the smooth set's nonconvex problems.
        let convex = [Set::Small, Set::Large, Set::Generated, Set::Public];
        figures.extend(misleading(&select(&self.by_default, method, &convex)));
        figures.extend(endings(&select(&self.by_default, method, &[Set::Small, Set::Generated])));
        let public = standard(&[Set::Public]);
        figures.extend(solved("Public", &public, Set::Public.goal()));
        figures.extend(against_peers(&public, &Vec::from_iter(&self.peers), Set::Public.goal()));

        let mut table = Table::new(["measure", "figure"]);
        figures.into_iter().for_each(|(measure, figure)| table.row([measure, figure]));
        table
    }
}

fn select<'a>(records: &'a [Record], solver: &str, sets: &[Set]) -> Vec<&'a Record> {
    records.iter().filter(|run| run.solver == solver && sets.contains(&run.case.set)).collect()
}

fn count(runs: &[&Record], test: impl Fn(&Record) -> bool) -> usize {
    runs.iter().filter(|run| test(run)).count()
}

fn is_converged(run: &Record) -> bool {
    run.status == Status::Converged.name()
}

fn solved(kind: &str, runs: &[&Record], level: Level) -> Option<Figure> {
    let figure = format!("{} of {}", count(runs, |run| run.solves(level)), runs.len());
    (!runs.is_empty()).then(|| (format!("{kind} problems solved to {level}"), figure))
}

/// A total is infinite, and shown as a dash, if one of its runs failed.
fn small_totals(runs: &[&Record]) -> Vec<Figure> {
    let level = Set::Small.goal();
    let from = |start| runs.iter().filter(move |run| run.case.start == start);
    let total = |start| from(start).map(|run| run.calls(level)).sum::<f64>();
    let (problems, standard) = (from(None).count(), total(None));
    let seeds = distinct(runs.iter().filter_map(|run| run.case.start));
    let perturbed = median(seeds.iter().map(|&seed| total(Some(seed))));
    let mut figures = Vec::new();
    if problems > 0 {
        figures.push((format!("Calls to {level} on {problems} small problems"), cell(standard, 0)));
    }
    if !seeds.is_empty() {
        let ratio = if standard.is_finite() { perturbed / standard } else { f64::NAN };
        figures.push((
            format!("The same from perturbed starts, median of {} seeds", seeds.len()),
            format!("{} ({} times)", cell(perturbed, 0), cell(ratio, 2)),
        ));
    }
    figures
}

fn against_baseline(ours: &[&Record], baseline: &[&Record], level: Level) -> Option<Figure> {
    let hard = ours.iter().filter(|run| run.condition.is_some_and(|c| c >= ILL_CONDITIONED));
    let pairs = hard.filter_map(|run| {
        let other = baseline.iter().find(|other| other.case == run.case)?;
        Some((run.calls(level), other.calls(level)))
    });
    let name = &baseline.first()?.solver;
    let measure = format!("Calls to {level} at condition ≥ {ILL_CONDITIONED:e}, over {name}'s");
    Some((measure, ratios(&pairs.collect::<Vec<_>>())?))
}

fn against_peers(ours: &[&Record], peers: &[&Record], level: Level) -> Option<Figure> {
    let pairs = ours.iter().filter_map(|run| {
        Some((run.calls(level), best_peer(peers, &run.case, level)?.calls(level)))
    });
    let measure = format!("Calls to {level} on public problems, over the best peer's on each");
    Some((measure, ratios(&pairs.collect::<Vec<_>>())?))
}

/// Compares pairs of our calls and theirs where both are finite, and counts the other pairs.
fn ratios(pairs: &[(f64, f64)]) -> Option<String> {
    let both = || pairs.iter().filter(|(ours, theirs)| ours.is_finite() && theirs.is_finite());
    let total = both().map(|pair| pair.0).sum::<f64>() / both().map(|pair| pair.1).sum::<f64>();
    let mean = geometric_mean(both().map(|(ours, theirs)| ours / theirs));
    (!pairs.is_empty()).then(|| {
        format!(
            "{} in all, {} in geometric mean, on {} of {}; we miss {}, they {}",
            cell(total, 2),
            cell(mean, 2),
            both().count(),
            pairs.len(),
            pairs.iter().filter(|pair| pair.0.is_infinite()).count(),
            pairs.iter().filter(|pair| pair.1.is_infinite()).count(),
        )
    })
}

fn misleading(runs: &[&Record]) -> Option<Figure> {
    let wrong = count(runs, |run| is_converged(run) && run.error > MISLEADING * TOLERANCE.error());
    let measure = format!("Default settings: converged with an error over {MISLEADING} tolerances");
    (!runs.is_empty()).then(|| (measure, format!("{wrong} of {}", runs.len())))
}

fn endings(runs: &[&Record]) -> Vec<Figure> {
    if runs.is_empty() {
        return Vec::new();
    }
    let converged = count(runs, is_converged);
    let share = 100.0 * converged as f64 / runs.len() as f64;
    let earned = runs.iter().filter(|run| is_converged(run) && run.solves(TOLERANCE));
    let delay = median(earned.map(|run| run.total.calls as f64 / run.calls(TOLERANCE)));
    vec![
        (
            "Default settings, small and generated sets: converged".into(),
            format!("{converged} of {} ({share:.1}%)", runs.len()),
        ),
        ("Their calls over those that first reached the tolerance, median".into(), cell(delay, 2)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figures(results: &Results) -> String {
        results.figures("m").to_csv().replace('"', "")
    }

    #[test]
    fn totals_each_seed_before_taking_the_median() {
        let mut to_level = vec![Record::example(Set::Large, "big", "m", 0)];
        let starts =
            [(None, [10, 30]), (Some(1), [40, 10]), (Some(2), [10, 50]), (Some(3), [9, 0])];
        for (start, calls) in starts {
            for (problem, calls) in ["p", "q"].into_iter().zip(calls) {
                let mut run = Record::example(Set::Small, problem, "m", calls);
                run.case.start = start;
                to_level.push(run);
            }
        }
        insta::assert_snapshot!(figures(&Results { to_level, ..Results::default() }), @r"
        measure,figure
        Classic problems solved to 1e-10,2 of 3
        Calls to 1e-10 on 2 small problems,40
        The same from perturbed starts, median of 3 seeds,60 (1.50 times)
        ");
    }

    #[test]
    fn compares_calls_where_both_solve_and_counts_the_rest() {
        let mut results = Results::default();
        let generated =
            [("p", 1e4, 10, 80), ("q", 1e6, 10, 20), ("r", 1e5, 7, 0), ("s", 1e3, 9, 1)];
        for (problem, condition, ours, theirs) in generated {
            for (solver, calls) in [("m", ours), ("proximal-bundle", theirs)] {
                let run = Record::example(Set::Generated, problem, solver, calls);
                results.to_level.push(Record { condition: Some(condition), ..run });
            }
        }
        for (problem, [ours, x, y]) in [("t", [30, 90, 60]), ("u", [0, 5, 0]), ("v", [8, 0, 0])] {
            let run = |solver, calls| Record::example(Set::Public, problem, solver, calls);
            results.to_level.push(run("m", ours));
            results.peers.extend([run("x", x), run("y", y)]);
        }
        insta::assert_snapshot!(figures(&results), @r"
        measure,figure
        Calls to 1e-6 at condition ≥ 1e4, over proximal-bundle's,0.20 in all, 0.25 in geometric mean, on 2 of 3; we miss 0, they 1
        Calls to 1e-8 at condition ≥ 1e4, over proximal-bundle's,0.20 in all, 0.25 in geometric mean, on 2 of 3; we miss 0, they 1
        Calls to 1e-10 at condition ≥ 1e4, over proximal-bundle's,0.20 in all, 0.25 in geometric mean, on 2 of 3; we miss 0, they 1
        Public problems solved to 1e-6,2 of 3
        Calls to 1e-6 on public problems, over the best peer's on each,0.50 in all, 0.50 in geometric mean, on 1 of 2; we miss 1, they 0
        ");
    }

    #[test]
    fn judges_the_endings_of_default_runs() {
        let runs = [
            (Set::Small, "converged", 1e-9, 10, 12),
            (Set::Generated, "converged", 1e-9, 10, 16),
            (Set::Generated, "converged", 5e-7, 0, 20),
            (Set::Generated, "no-progress", 1e-3, 0, 90),
            (Set::Large, "converged", 2e-6, 0, 50),
        ];
        let by_default = Vec::from(runs.map(|(set, status, error, first, calls)| {
            let mut run = Record::example(set, "p", "m", first);
            (run.status, run.error, run.total.calls) = (status, error, calls);
            run
        }));
        insta::assert_snapshot!(figures(&Results { by_default, ..Results::default() }), @r"
        measure,figure
        Default settings: converged with an error over 100 tolerances,1 of 5
        Default settings, small and generated sets: converged,3 of 4 (75.0%)
        Their calls over those that first reached the tolerance, median,1.40
        ");
    }
}
