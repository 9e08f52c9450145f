//! What is kept of a run, ours or another solver's.

use super::case::{Case, Level};
use crate::fingerprint::Fingerprint;
use crate::table::Table;

/// What a run had spent at some moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Cost {
    pub(super) calls: usize,
    /// The time in the solver, without the oracle's. Zero for a peer.
    pub(super) seconds: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Record {
    pub(super) case: Case,
    /// A method or a peer.
    pub(super) solver: String,
    pub(super) condition: Option<f64>,
    /// The cost of first reaching each level.
    pub(super) reached: [Option<Cost>; 4],
    pub(super) total: Cost,
    /// The least error seen.
    pub(super) error: f64,
    pub(super) status: &'static str,
    pub(super) points: Option<Fingerprint>,
}

impl Record {
    /// The record before the first call.
    pub(super) fn new(case: Case, solver: &str) -> Self {
        Self {
            case,
            solver: solver.into(),
            condition: None,
            reached: [None; 4],
            total: Cost::default(),
            error: f64::INFINITY,
            status: "",
            points: None,
        }
    }

    /// The calls to `level`, which are infinite if the run never got there.
    pub(super) fn calls(&self, level: Level) -> f64 {
        self.reached[level as usize].map_or(f64::INFINITY, |cost| cost.calls as f64)
    }

    pub(super) fn solves(&self, level: Level) -> bool {
        self.reached[level as usize].is_some()
    }

    /// The set, the problem, n, the two seeds and the solver.
    pub(super) fn names(&self) -> [String; 6] {
        let Case { set, problem, n, seed, start } = &self.case;
        let (seed, start) = (or_empty(*seed), or_empty(*start));
        [set.to_string(), problem.clone(), n.to_string(), seed, start, self.solver.clone()]
    }
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// The different values among `items`, in the order in which they first come.
pub(super) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// Each solver's name with its records.
pub(super) fn by_solver<'a>(records: &[&'a Record]) -> Vec<(&'a str, Vec<&'a Record>)> {
    let names = distinct(records.iter().map(|&record| record.solver.as_str()));
    let of = |name| records.iter().copied().filter(|record| record.solver == name).collect();
    names.into_iter().map(|name| (name, of(name))).collect()
}

/// One row for each run, with all that is known of it.
pub(super) fn listing(records: &[Record]) -> Table {
    let first = ["set", "problem", "n", "seed", "start", "method"].map(String::from);
    let levels = Level::ALL.map(|level| [format!("calls_{level}"), format!("seconds_{level}")]);
    let last = ["calls", "seconds", "final_error", "status", "points"].map(String::from);
    let mut table = Table::new([&first, levels.as_flattened(), &last].concat());
    for record in records {
        let mut row = record.names().to_vec();
        for cost in record.reached.into_iter().chain([Some(record.total)]) {
            row.push(or_empty(cost.map(|cost| cost.calls)));
            row.push(or_empty(cost.map(|cost| format!("{:.3e}", cost.seconds))));
        }
        row.extend([
            format!("{:.2e}", record.error),
            record.status.into(),
            or_empty(record.points),
        ]);
        table.row(row);
    }
    table
}

#[cfg(test)]
impl Record {
    /// A run that reached every level at once after `calls`, or none if that is 0.
    pub(super) fn example(
        set: super::case::Set,
        problem: &str,
        solver: &str,
        calls: usize,
    ) -> Self {
        let reached = [(calls > 0).then_some(Cost { calls, seconds: 0.0 }); 4];
        Self { reached, ..Self::new(Case::new(set, problem, 2), solver) }
    }
}
