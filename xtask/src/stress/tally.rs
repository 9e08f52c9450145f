//! The counts over many cases, and the report.

use std::collections::BTreeMap;
use std::fmt;

use super::audit::Verdict;
use super::case::Case;
use super::cases::Cases;
use super::claims::TOLERANCES;
use super::kind::Kind;
use crate::table::Table;

pub(super) const FAILURES_SHOWN: usize = 100;

/// Of the cases of one kind that the default method did not solve.
pub(super) const SEEDS_SHOWN: usize = 6;

/// What is kept of one case.
pub(super) struct Entry {
    method: String,
    kind: Kind,
    problem: String,
    is_fair_to_default: bool,
    is_nonconvex: bool,
    verdict: Verdict,
}

impl Entry {
    pub(super) fn new(case: &Case, verdict: Verdict) -> Self {
        Self {
            method: case.method.to_string(),
            kind: case.planted.kind,
            problem: case.planted.problem.name.clone(),
            is_fair_to_default: case.is_fair_to_default(),
            is_nonconvex: case.nonconvex,
            verdict,
        }
    }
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

pub(super) type Tally<'a> = Cases<'a, Entry>;

impl<'a> Tally<'a> {
    pub(super) fn by_kind(&self) -> BTreeMap<Kind, Self> {
        self.by(|entry| entry.kind)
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
        Share::of(self.only(|entry| entry.is_fair_to_default).verdicts().map(|v| v.is_solved))
    }

    /// Of the converged runs that could be proved, those that were.
    pub(super) fn proved(&self) -> Share {
        Share::of(self.verdicts().filter_map(|verdict| verdict.is_proved))
    }

    fn false_claims(&self) -> usize {
        self.verdicts().filter(|verdict| verdict.is_false_claim).count()
    }

    fn kinds_table(&self) -> Table {
        let mut table = Table::new([
            "kind",
            "cases",
            "failed",
            "falsely converged",
            "within 2 tolerances",
            "proved",
            "default solves",
            "first seeds unsolved",
        ]);
        for (kind, cases) in self.by_kind() {
            let unsolved = cases.only(|entry| entry.is_fair_to_default && !entry.verdict.is_solved);
            let seeds = unsolved.0.iter().take(SEEDS_SHOWN).map(|(seed, _)| seed.to_string());
            table.row([
                kind.to_string(),
                cases.count().to_string(),
                cases.failed().count().to_string(),
                cases.false_claims().to_string(),
                cases.within(2.0).to_string(),
                cases.proved().to_string(),
                cases.solved().to_string(),
                seeds.collect::<Vec<_>>().join(" "),
            ]);
        }
        table
    }

    /// Lists the first of these cases, which have all failed, and counts them.
    fn write_failures(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (seed, Entry { method, kind, problem, verdict, .. }) in
            self.0.iter().take(FAILURES_SHOWN)
        {
            let failure = verdict.failure.as_deref().unwrap_or_default();
            writeln!(f, "seed {seed}: {method} on {problem} ({kind}): {failure}")?;
        }
        if self.count() > FAILURES_SHOWN {
            writeln!(f, "and {} more", self.count() - FAILURES_SHOWN)?;
        }
        let kinds: Vec<Kind> = self.by_kind().into_keys().collect();
        let names = kinds.iter().map(Kind::to_string);
        let mut table = Table::new(["failures".to_string()].into_iter().chain(names));
        for (method, cases) in self.by(|entry| &entry.method) {
            let count = |&kind| cases.only(|entry| entry.kind == kind).count().to_string();
            table.row([method.clone()].into_iter().chain(kinds.iter().map(count)));
        }
        writeln!(f, "\n{table}")
    }
}

impl fmt::Display for Tally<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut endings = Table::new(["ending", "cases"]);
        for (ending, cases) in self.by(|entry| entry.verdict.ending) {
            endings.row([ending.to_string(), cases.count().to_string()]);
        }
        writeln!(f, "{endings}\n{}", self.kinds_table())?;
        let failed = self.failed();
        if failed.count() > 0 {
            failed.write_failures(f)?;
        }
        let calls: usize = self.verdicts().map(|verdict| verdict.calls).sum();
        writeln!(
            f,
            "{} cases took {calls} oracle calls, and {} failed",
            self.count(),
            failed.count()
        )?;

        if self.0.iter().any(|(_, entry)| entry.is_nonconvex) {
            let converged = self.only(|entry| entry.verdict.ending == "converged").count();
            let (claims, fair) = (self.false_claims(), self.only(|entry| entry.is_fair_to_default));
            writeln!(f, "Converged with a better point nearby: {claims} of {converged}; target 0")?;
            let strictly = Share::of(fair.verdicts().map(|verdict| verdict.ending == "converged"));
            return write!(
                f,
                "Solved by the default method: {}; converged: {strictly}; target 95%",
                self.solved()
            );
        }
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
        let errors: Vec<f64> = self.verdicts().filter_map(|verdict| verdict.error).collect();
        let (claims, worst) = (self.false_claims(), largest(&errors));
        writeln!(
            f,
            "Converged above {TOLERANCES} tolerances: {claims}; at worst {worst:.1e}; target 0"
        )?;
        writeln!(f, "Converged within 2 tolerances: {}; target 99%", self.within(2.0))?;
        write!(f, "Solved by the default method: {}; target 98%", self.solved())
    }
}
