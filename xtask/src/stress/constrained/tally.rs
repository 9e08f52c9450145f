//! The counts over many cases with constraints, and the report.

use std::fmt;

use super::case::Case;
use super::family::Family;
use crate::stress::audit::Verdict;
use crate::stress::cases::Cases;
use crate::stress::kind::Kind;
use crate::stress::tally::{FAILURES_SHOWN, SEEDS_SHOWN, Share};
use crate::table::Table;

/// What is kept of one case.
pub(super) struct Entry {
    family: Family,
    kind: Kind,
    method: String,
    is_fair_to_default: bool,
    verdict: Verdict,
}

impl Entry {
    pub(super) fn new(case: &Case, verdict: Verdict) -> Self {
        let Case { family, is_fair_to_default, .. } = *case;
        let (kind, method) = (case.program.base.kind, case.method.to_string());
        Self { family, kind, method, is_fair_to_default, verdict }
    }
}

pub(super) type Tally<'a> = Cases<'a, Entry>;

impl<'a> Tally<'a> {
    fn verdicts(&self) -> impl Iterator<Item = &'a Verdict> {
        self.0.iter().map(|(_, entry)| &entry.verdict)
    }

    pub(super) fn failed(&self) -> Self {
        self.only(|entry| entry.verdict.failure.is_some())
    }

    /// Of the cases that the default method ought to solve, those that it did.
    pub(super) fn solved(&self) -> Share {
        Share::of(self.only(|entry| entry.is_fair_to_default).verdicts().map(|v| v.is_solved))
    }

    fn false_claims(&self) -> usize {
        self.verdicts().filter(|verdict| verdict.is_false_claim).count()
    }

    fn first_seeds(&self) -> String {
        let seeds = self.0.iter().take(SEEDS_SHOWN).map(|(seed, _)| seed.to_string());
        seeds.collect::<Vec<_>>().join(" ")
    }

    fn summary<K: Ord + ToString>(&self, name: &str, key: impl Fn(&'a Entry) -> K) -> Table {
        let mut table = Table::new([
            name,
            "cases",
            "failed",
            "false claims",
            "default solves",
            "its mean calls",
            "first seeds failed",
            "first seeds unsolved",
        ]);
        for (key, cases) in self.by(key) {
            let fair = cases.only(|entry| entry.is_fair_to_default);
            let calls: usize = fair.verdicts().map(|verdict| verdict.calls).sum();
            table.row([
                key.to_string(),
                cases.count().to_string(),
                cases.failed().count().to_string(),
                cases.false_claims().to_string(),
                cases.solved().to_string(),
                calls.checked_div(fair.count()).map_or("-".into(), |mean| mean.to_string()),
                cases.failed().first_seeds(),
                fair.only(|entry| !entry.verdict.is_solved && entry.verdict.failure.is_none())
                    .first_seeds(),
            ]);
        }
        table
    }

    fn endings(&self) -> Table {
        let families = self.by(|entry| entry.family);
        let names = families.keys().map(Family::to_string);
        let mut table = Table::new(["ending".to_string()].into_iter().chain(names));
        for ending in self.by(|entry| entry.verdict.ending).into_keys() {
            let count = |cases: &Self| {
                cases.only(|entry| entry.verdict.ending == ending).count().to_string()
            };
            table.row([ending.to_string()].into_iter().chain(families.values().map(count)));
        }
        table
    }

    /// These cases, which have all failed, by their messages without the numbers.
    fn causes(&self) -> Table {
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
        table
    }
}

fn is_number(word: &str) -> bool {
    word == "inf" || word.contains(|letter: char| letter.is_ascii_digit() || letter == '/')
}

impl fmt::Display for Tally<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}", self.endings(), self.summary("family", |entry| entry.family))?;
        writeln!(f, "{}", self.summary("kind", |entry| entry.kind))?;
        let failed = self.failed();
        for (seed, Entry { method, family, kind, verdict, .. }) in
            failed.0.iter().take(FAILURES_SHOWN)
        {
            let failure = verdict.failure.as_deref().unwrap_or_default();
            writeln!(f, "seed {seed}: {method} on {family} ({kind}): {failure}")?;
        }
        if failed.count() > 0 {
            writeln!(f, "\n{}", failed.causes())?;
        }
        let calls: usize = self.verdicts().map(|verdict| verdict.calls).sum();
        writeln!(
            f,
            "{} cases took {calls} oracle calls, and {} failed",
            self.count(),
            failed.count()
        )?;
        writeln!(f, "False claims: {}; target 0", self.false_claims())?;
        let close = Share::of(self.verdicts().filter_map(|verdict| Some(verdict.error? <= 2.0)));
        writeln!(f, "Converged within 2 tolerances: {close}")?;
        write!(f, "Solved by the default method: {}", self.solved())
    }
}
