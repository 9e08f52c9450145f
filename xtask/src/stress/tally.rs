//! The counts over many cases, and the report.

use std::collections::BTreeMap;
use std::fmt;

use super::claims::TOLERANCES;
use super::kind::Kind;
use super::verdict::{Label, Verdict};
use crate::table::Table;

const FAILURES_SHOWN: usize = 100;

/// Of the cases in one row of a table.
const SEEDS_SHOWN: usize = 6;

/// What is kept of one case.
pub(super) struct Entry {
    pub(super) label: Label,
    pub(super) verdict: Verdict,
}

/// So many out of so many.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub(super) part: usize,
    pub(super) whole: usize,
}

impl Share {
    pub(super) fn of(outcomes: impl Iterator<Item = bool>) -> Self {
        outcomes.fold(Self { part: 0, whole: 0 }, |Self { part, whole }, counts| Self {
            part: part + usize::from(counts),
            whole: whole + 1,
        })
    }

    /// NaN if there is nothing to count.
    pub(super) fn percent(self) -> f64 {
        100.0 * self.part as f64 / self.whole as f64
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.whole {
            0 => f.write_str("-"),
            whole => write!(f, "{} of {whole} ({:.2}%)", self.part, self.percent()),
        }
    }
}

/// Some cases, with their seeds.
pub(super) struct Tally<'a>(Vec<(u64, &'a Entry)>);

impl<'a> Tally<'a> {
    pub(super) fn new(entries: &'a BTreeMap<u64, Entry>) -> Self {
        Self(entries.iter().map(|(&seed, entry)| (seed, entry)).collect())
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    fn only(&self, keep: impl Fn(&Entry) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|(_, entry)| keep(entry)).collect())
    }

    fn by<K: Ord>(&self, key: impl Fn(&'a Entry) -> K) -> BTreeMap<K, Self> {
        let mut groups = BTreeMap::new();
        for &(seed, entry) in &self.0 {
            groups.entry(key(entry)).or_insert(Self(Vec::new())).0.push((seed, entry));
        }
        groups
    }

    pub(super) fn by_kind(&self) -> BTreeMap<Kind, Self> {
        self.by(|entry| entry.label.kind)
    }

    fn verdicts(&self) -> impl Iterator<Item = &'a Verdict> {
        self.0.iter().map(|(_, entry)| &entry.verdict)
    }

    pub(super) fn failed(&self) -> Self {
        self.only(|entry| entry.verdict.failure.is_some())
    }

    pub(super) fn certificates(&self) -> Vec<f64> {
        self.verdicts().filter_map(|verdict| verdict.certificate).collect()
    }

    /// Of the converged runs on convex functions, those within so many tolerances.
    pub(super) fn within(&self, tolerances: f64) -> Share {
        Share::of(self.verdicts().filter_map(|verdict| Some(verdict.error? <= tolerances)))
    }

    /// Of the cases that the default method ought to solve, those that it did.
    pub(super) fn solved(&self) -> Share {
        Share::of(self.fair().verdicts().map(Verdict::is_success))
    }

    /// Of the converged runs that could be proved, those that were.
    pub(super) fn proved(&self) -> Share {
        Share::of(self.verdicts().filter_map(|verdict| verdict.is_proved))
    }

    fn false_claims(&self) -> usize {
        self.verdicts().filter(|verdict| verdict.is_false_claim).count()
    }

    fn fair(&self) -> Self {
        self.only(|entry| entry.label.is_fair_to_default)
    }

    fn first_seeds(&self) -> String {
        let seeds = self.0.iter().take(SEEDS_SHOWN).map(|(seed, _)| seed.to_string());
        seeds.collect::<Vec<_>>().join(" ")
    }

    /// One row for each case, to compare two builds by.
    pub(super) fn listing(&self) -> Table {
        let mut table =
            Table::new(["seed", "method", "ending", "calls", "points", "solved", "failure"]);
        for (seed, Entry { label, verdict }) in &self.0 {
            table.row([
                seed.to_string(),
                label.method.to_string(),
                verdict.ending.into(),
                verdict.calls.to_string(),
                verdict.points.to_string(),
                verdict.is_success().to_string(),
                verdict.failure.clone().unwrap_or_default(),
            ]);
        }
        table
    }

    /// One row for each of the `groups`, which differ in what `name` says.
    fn summary(name: &str, groups: impl IntoIterator<Item = (impl ToString, Self)>) -> Table {
        let mut table = Table::new([
            name,
            "cases",
            "failed",
            "false claims",
            "within 2 tolerances",
            "proved",
            "default solves",
            "its mean calls",
            "first seeds unsolved",
        ]);
        for (key, cases) in groups {
            let fair = cases.fair();
            table.row([
                key.to_string(),
                cases.count().to_string(),
                cases.failed().count().to_string(),
                cases.false_claims().to_string(),
                cases.within(2.0).to_string(),
                cases.proved().to_string(),
                cases.solved().to_string(),
                fair.calls().checked_div(fair.count()).map_or("-".into(), |mean| mean.to_string()),
                fair.only(|entry| !entry.verdict.is_success()).first_seeds(),
            ]);
        }
        table
    }

    fn calls(&self) -> usize {
        self.verdicts().map(|verdict| verdict.calls).sum()
    }

    /// Lists the first of these cases, which have all failed, and counts them by their messages without the numbers.
    fn write_failures(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (seed, Entry { label, verdict }) in self.0.iter().take(FAILURES_SHOWN) {
            let Label { method, kind, family, problem, .. } = label;
            let failure = verdict.failure.as_deref().unwrap_or_default();
            writeln!(
                f,
                "seed {seed}: {method} on {} ({kind}): {failure}",
                family.as_ref().unwrap_or(problem)
            )?;
        }
        let is_number =
            |word: &str| word == "inf" || word.contains(|c: char| c.is_ascii_digit() || c == '/');
        let cause = |entry: &Entry| {
            let words = entry.verdict.failure.iter().flat_map(|text| text.split([' ', ',']));
            let words = words.take_while(|word| !word.starts_with(['{', '(']));
            let blank = |word| if is_number(word) { "_" } else { word };
            words.filter(|word| !word.is_empty()).take(14).map(blank).collect::<Vec<_>>().join(" ")
        };
        let mut table = Table::new(["failure", "cases", "first seeds"]);
        for (cause, cases) in self.by(cause) {
            table.row([cause, cases.count().to_string(), cases.first_seeds()]);
        }
        writeln!(f, "\n{table}")
    }
}

impl fmt::Display for Tally<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut endings = Table::new(["ending", "cases", "first seeds"]);
        for (ending, cases) in self.by(|entry| entry.verdict.ending) {
            endings.row([ending.to_string(), cases.count().to_string(), cases.first_seeds()]);
        }
        writeln!(f, "{endings}\n{}", Self::summary("kind", self.by_kind()))?;
        let families = self.by(|entry| entry.label.family.as_ref());
        if families.keys().any(Option::is_some) {
            let named = families.into_iter().filter_map(|(family, cases)| Some((family?, cases)));
            writeln!(f, "{}", Self::summary("family", named))?;
        }
        let failed = self.failed();
        if failed.count() > 0 {
            failed.write_failures(f)?;
        }
        writeln!(
            f,
            "{} cases took {} oracle calls, and {} failed",
            self.count(),
            self.calls(),
            failed.count()
        )?;

        let largest = |numbers: &[f64]| numbers.iter().copied().fold(0.0, f64::max);
        let count = |numbers: &[f64], most| Share::of(numbers.iter().map(|&number| number <= most));
        let shares = self.certificates();
        let (holding, worst) = (count(&shares, 1.0), largest(&shares));
        writeln!(
            f,
            "Certificates true at the minimizer: {holding}; at worst {worst:.1e} allowances"
        )?;
        let bounds: Vec<f64> = self.verdicts().filter_map(|verdict| verdict.bound).collect();
        let (holding, worst) = (count(&bounds, 1.0), largest(&bounds));
        writeln!(f, "Bounds that are true: {holding}; at worst {worst:.1e} allowances")?;
        writeln!(f, "Converged and proved: {}; target 95%", self.proved())?;
        let times: Vec<f64> = self.verdicts().filter_map(|v| v.understatement).collect();
        let (candid, worst) = (count(&times, TOLERANCES), largest(&times));
        writeln!(
            f,
            "Errors within {TOLERANCES} times `certified`: {candid}; at worst {worst:.1e}"
        )?;
        writeln!(f, "False claims: {}; target 0", self.false_claims())?;
        writeln!(f, "Converged within 2 tolerances: {}; target 99%", self.within(2.0))?;
        let converged =
            Share::of(self.fair().verdicts().map(|verdict| verdict.ending == "converged"));
        write!(f, "Solved by the default method: {}; converged: {converged}", self.solved())
    }
}
