//! `cargo xtask stress`: seeded random cases, each checked against its planted optimum.

mod audit;
mod case;
mod options;
mod planted;
mod witness;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{fmt, thread};

use anyhow::{Result, bail, ensure};
use nonsmooth::IterationTable;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::cmake;
use crate::table::Table;
use audit::Verdict;
use case::Case;

/// A case takes milliseconds, so this long without any case ending means that one hangs.
const HANG: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The number of cases.
    #[arg(long, default_value_t = 20_000)]
    cases: u64,
    /// The seed of the first case; the others follow it.
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// Runs only the case with this seed, and shows its options and iterations.
    #[arg(long)]
    show: Option<u64>,
    /// Leave out OSQP, and so CMake.
    #[arg(long)]
    no_osqp: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let osqp = !arguments.no_osqp && cmake::with_osqp();
    if let Some(seed) = arguments.show {
        let case = Case::draw(seed, osqp);
        println!("{case:#?}");
        let (outcome, witness) = case.run(IterationTable::new(std::io::stdout()));
        match &outcome {
            Ok(solution) => println!("{solution:#}"),
            Err(error) => println!("{error}"),
        }
        return audit::audit(&case, &outcome, &witness).map(|verdict| println!("{verdict:?}"));
    }
    let tally = stress(arguments.first..arguments.first.saturating_add(arguments.cases), osqp)?;
    println!("{tally}");
    ensure!(tally.failures.is_empty(), "some cases failed; `--show SEED` runs one of them");
    Ok(())
}

/// Runs the cases on all cores. The threads are detached, since one that hangs cannot be joined.
fn stress(seeds: Range<u64>, osqp: bool) -> Result<Tally> {
    let (sender, receiver) = mpsc::channel();
    let next = Arc::new(AtomicU64::new(seeds.start));
    for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
        let (sender, next, end) = (sender.clone(), Arc::clone(&next), seeds.end);
        thread::spawn(move || {
            let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let mut seeds = seeds.take_while(|&seed| seed < end);
            seeds.try_for_each(|seed| sender.send((seed, try_case(seed, osqp))))
        });
    }
    let (mut pending, mut tally) = (seeds.collect::<BTreeSet<_>>(), Tally::default());
    while let Some(&oldest) = pending.first() {
        let Ok((seed, verdict)) = receiver.recv_timeout(HANG) else {
            bail!("{tally}\nthe case with seed {oldest} hangs");
        };
        pending.remove(&seed);
        tally.add(seed, verdict);
    }
    Ok(tally)
}

fn try_case(seed: u64, osqp: bool) -> Result<Verdict, String> {
    let case = Case::draw(seed, osqp);
    let verdict = match catch_unwind(AssertUnwindSafe(|| case.run(()))) {
        Ok((outcome, witness)) => audit::audit(&case, &outcome, &witness),
        Err(_) => Err(anyhow::anyhow!("it panicked")),
    };
    verdict.map_err(|error| format!("{} on {}: {error}", case.method, case.planted.problem.name))
}

#[derive(Default)]
struct Tally {
    endings: BTreeMap<&'static str, usize>,
    calls: usize,
    /// For each certificate that was checked, the share of the rounding allowance that it used.
    certificates: Vec<f64>,
    /// For each converged run that was checked, its error in tolerances.
    errors: Vec<f64>,
    failures: BTreeMap<u64, String>,
}

impl Tally {
    fn add(&mut self, seed: u64, verdict: Result<Verdict, String>) {
        match verdict {
            Ok(verdict) => {
                *self.endings.entry(verdict.ending).or_default() += 1;
                self.calls += verdict.calls;
                self.certificates.extend(verdict.certificate);
                self.errors.extend(verdict.error);
            }
            Err(failure) => drop(self.failures.insert(seed, failure)),
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["ending", "cases"]);
        self.endings
            .iter()
            .for_each(|(name, count)| table.row([name.to_string(), count.to_string()]));
        writeln!(f, "{table}")?;
        for (seed, failure) in &self.failures {
            writeln!(f, "seed {seed}: {failure}")?;
        }
        let largest = |numbers: &[f64]| numbers.iter().copied().fold(0.0, f64::max);
        let (passed, failed) = (self.endings.values().sum::<usize>(), self.failures.len());
        writeln!(f, "{passed} cases passed with {} oracle calls, and {failed} failed", self.calls)?;
        writeln!(
            f,
            "{} certificates hold at the minimizer, using at most {:.2} of the rounding allowance",
            self.certificates.len(),
            largest(&self.certificates)
        )?;
        let within = self.errors.iter().filter(|&&error| error <= 1.0).count();
        write!(
            f,
            "{} converged runs were checked: {within} are within the tolerance, all within {:.1} times it",
            self.errors.len(),
            largest(&self.errors)
        )
    }
}

/// The source of every choice in a case.
#[derive(Clone, Debug)]
struct Dice(ChaCha8Rng);

impl Dice {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        rand::Rng::random_range(&mut self.0, low..high)
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    fn count(&mut self, least: usize, most: usize) -> usize {
        rand::Rng::random_range(&mut self.0, least..=most)
    }

    /// 10 to a power between `low` and `high`.
    fn power(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.0).expect("there is a choice").clone()
    }

    /// `value`, or with the given probability what `change` makes of it.
    fn maybe<T>(
        &mut self,
        probability: f64,
        value: T,
        change: impl FnOnce(T, &mut Self) -> T,
    ) -> T {
        if self.chance(probability) { change(value, self) } else { value }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cut_from_very_far_away_leaves_the_certificate_true() {
        super::try_case(103_243, false).unwrap();
    }

    #[test]
    fn the_first_cases_pass() {
        let tally = super::stress(0..1000, cfg!(feature = "osqp")).unwrap();
        assert!(tally.failures.is_empty(), "{tally}");
        assert!(tally.certificates.len() > 400 && tally.errors.len() > 200, "{tally}");
    }
}
