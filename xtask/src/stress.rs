//! `cargo xtask stress`: seeded random cases, each checked against its planted optimum.

mod allowance;
mod audit;
mod case;
mod cases;
mod claims;
mod constrained;
mod kind;
mod large;
mod options;
mod planted;
mod tally;
mod witness;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use nonsmooth::{IterationTable, Method};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::cmake;
use audit::Verdict;
use case::Case;
use constrained::Family;
use kind::Kind;
use tally::{Entry, Tally};

/// A case takes seconds at most, so this long without any case ending means that one hangs.
const HANG: Duration = Duration::from_secs(120);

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
    /// Runs the cases with constraints or feasibility cuts, which have seeds of their own.
    #[arg(long)]
    constrained: bool,
    /// Leave out OSQP, and so CMake.
    #[arg(long)]
    no_osqp: bool,
    #[command(flatten)]
    filter: Filter,
}

/// Which of the cases to run. Only `nonconvex` and `large` change the case that a seed gives.
#[derive(clap::Args, Clone, Default)]
struct Filter {
    /// Of the cases, runs only those of these kinds.
    #[arg(long, value_delimiter = ',')]
    kind: Vec<Kind>,
    /// Of the cases, runs only those of these methods.
    #[arg(long, value_delimiter = ',')]
    method: Vec<Method>,
    /// Sets `nonconvex` in every case. Without constraints, most functions are then not convex.
    #[arg(long)]
    nonconvex: bool,
    /// Draws convex functions in 50 to 3,000 variables, with sound oracles and loose tolerances too.
    #[arg(long, conflicts_with_all = ["nonconvex", "constrained"])]
    large: bool,
    /// Of the cases with constraints, runs only those of these families.
    #[arg(long, value_delimiter = ',', requires = "constrained")]
    family: Vec<Family>,
}

impl Filter {
    fn draw(&self, seed: u64, osqp: bool) -> Case {
        match self {
            Self { large: true, .. } => Case::draw_large(seed),
            Self { nonconvex: true, .. } => Case::draw_nonconvex(seed, osqp),
            _ => Case::draw(seed, osqp),
        }
    }

    fn admits(&self, kind: Kind, method: &Method) -> bool {
        let is_its_method = |other: &Method| other.to_string() == method.to_string();
        (self.kind.is_empty() || self.kind.contains(&kind))
            && (self.method.is_empty() || self.method.iter().any(is_its_method))
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let seeds = arguments.first..arguments.first.saturating_add(arguments.cases);
    if arguments.constrained {
        return arguments.show.map_or_else(
            || constrained::run(seeds, &arguments.filter),
            |seed| constrained::show(seed, &arguments.filter),
        );
    }
    let osqp = !arguments.no_osqp && cmake::with_osqp();
    if let Some(seed) = arguments.show {
        return show(&arguments.filter.draw(seed, osqp));
    }
    let entries = stress(seeds, &arguments.filter, osqp)?;
    ensure!(!entries.is_empty(), "no case is left to run: check --cases, --kind and --method");
    let tally = Tally::new(&entries);
    println!("{tally}");
    ensure!(tally.failed().count() == 0, "some cases failed; `--show SEED` runs one of them");
    Ok(())
}

fn show(case: &Case) -> Result<()> {
    println!("{case:#?}");
    let (outcome, witness) = case.run(IterationTable::new(std::io::stdout()));
    match &outcome {
        Ok(solution) => {
            println!("{solution:#}");
            let planted = &case.planted;
            let excess = case.sign() * solution.value - planted.optimum;
            let allowance = planted.value_allowance(&solution.x);
            println!("It is {excess:.1e} above the optimum; rounding explains {allowance:.1e}");
        }
        Err(error) => println!("{error}"),
    }
    let verdict = audit::audit(case, &outcome, &witness);
    println!("{verdict:?}");
    verdict.failure.map_or(Ok(()), |failure| bail!(failure))
}

fn stress(seeds: Range<u64>, filter: &Filter, osqp: bool) -> Result<BTreeMap<u64, Entry>> {
    let filter = filter.clone();
    let (entries, hanging) = on_all_cores(seeds, move |seed| {
        let case = filter.draw(seed, osqp);
        filter.admits(case.planted.kind, &case.method).then(|| Entry::new(&case, try_case(&case)))
    });
    match hanging {
        Some(seed) => bail!("{}\nthe case with seed {seed} hangs", Tally::new(&entries)),
        None => Ok(entries),
    }
}

/// What `work` makes of each seed, and the seed on which it hangs, if any. The threads are detached,
/// since one that hangs cannot be joined.
fn on_all_cores<T: Send + 'static>(
    seeds: Range<u64>,
    work: impl Fn(u64) -> Option<T> + Clone + Send + 'static,
) -> (BTreeMap<u64, T>, Option<u64>) {
    let (sender, receiver) = mpsc::channel();
    let next = Arc::new(AtomicU64::new(seeds.start));
    for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
        let (sender, next, end) = (sender.clone(), Arc::clone(&next), seeds.end);
        let work = work.clone();
        thread::spawn(move || {
            let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            seeds
                .take_while(|&seed| seed < end)
                .try_for_each(|seed| sender.send((seed, work(seed))).ok())
        });
    }
    let (mut pending, mut entries) = (seeds.collect::<BTreeSet<_>>(), BTreeMap::new());
    while let Some(&oldest) = pending.first() {
        let Ok((seed, entry)) = receiver.recv_timeout(HANG) else { return (entries, Some(oldest)) };
        pending.remove(&seed);
        entries.extend(entry.map(|entry| (seed, entry)));
    }
    (entries, None)
}

fn try_case(case: &Case) -> Verdict {
    match catch_unwind(AssertUnwindSafe(|| case.run(()))) {
        Ok((outcome, witness)) => audit::audit(case, &outcome, &witness),
        Err(_) => Verdict::of_panic(),
    }
}

/// Choices with a stream of their own, so that they leave the rest of a seed's case as it is.
enum Aside {
    Kind = 1,
    Options,
    /// All of a case with constraints.
    Constrained,
}

/// The source of every choice in a case.
#[derive(Clone, Debug)]
struct Dice(ChaCha8Rng);

impl Dice {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn aside(seed: u64, stream: Aside) -> Self {
        let mut dice = Self::new(seed);
        dice.0.set_stream(stream as u64);
        dice
    }

    /// A seed for a generator of problems.
    fn seed(&mut self) -> u64 {
        self.count(0, 1 << 30) as u64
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

    /// A unit vector.
    fn direction(&mut self, n: usize) -> Vec<f64> {
        let entries: Vec<f64> = (0..n).map(|_| self.between(-1.0, 1.0)).collect();
        let length = entries.iter().fold(0.0, |length: f64, entry| length.hypot(*entry));
        entries.iter().map(|entry| entry / length).collect()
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
    use nonsmooth::ProximalAp1;

    use super::*;

    #[test]
    fn a_cut_from_very_far_away_leaves_the_certificate_true() {
        let mut case = Case::of_kind((Kind::Plain, false), 103_243, false);
        // The case that once failed, whatever kind and options the seed draws now.
        assert_eq!(case.planted.problem.name, "quantile73-n15-c1e1");
        case.method = ProximalAp1::default().rescale(false).into();
        let verdict = try_case(&case);
        assert!(verdict.failure.is_none() && verdict.certificate.is_some(), "{verdict:?}");
    }

    #[test]
    fn the_first_cases_pass() {
        let entries = stress(0..1000, &Filter::default(), cfg!(feature = "osqp")).unwrap();
        let tally = Tally::new(&entries);
        let kinds = tally.by_kind();
        assert!(Kind::small().iter().all(|kind| kinds[kind].count() >= 30), "{tally}");
        assert_eq!(tally.failed().count(), 0, "{tally}");
        let (close, solved) = (tally.within(2.0), tally.solved());
        assert!(tally.certificates().len() > 400 && close.whole > 200, "{tally}");
        // Among so few cases, one that is not solved already costs nearly 2%.
        assert!(close.percent() >= 99.0 && solved.percent() >= 95.0, "{tally}");
    }

    #[test]
    fn the_first_large_cases_pass() {
        let entries = stress(0..12, &Filter { large: true, ..Filter::default() }, false).unwrap();
        let tally = Tally::new(&entries);
        assert!(tally.failed().count() == 0 && tally.certificates().len() == 12, "{tally}");
    }

    #[test]
    fn the_first_nonconvex_cases_pass() {
        let entries =
            stress(0..300, &Filter { nonconvex: true, ..Filter::default() }, false).unwrap();
        let tally = Tally::new(&entries);
        assert!(tally.failed().count() == 0 && tally.solved().percent() >= 92.0, "{tally}");
    }

    #[test]
    fn a_filter_leaves_only_the_cases_that_match() {
        let filter = Filter {
            kind: vec![Kind::Years],
            method: vec![Method::default()],
            ..Filter::default()
        };
        let entries = stress(0..300, &filter, false).unwrap();
        assert!(!entries.is_empty());
        for case in entries.keys().map(|&seed| Case::draw(seed, false)) {
            assert_eq!(case.planted.kind, Kind::Years);
            assert!(matches!(case.method, Method::VariableMetricBundle(_)));
        }
    }
}
