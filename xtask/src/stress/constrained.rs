//! `cargo xtask stress --constrained`: cases with constraints or feasibility cuts.
//!
//! A case starts from a function with a known minimizer x*. Its limits are drawn around that point
//! in the coordinates u = (x − x*) / lengths, with multipliers, and the function is tilted so that
//! the optimality conditions hold there. The seeds have nothing to do with those of the other cases.

mod allowance;
mod audit;
mod case;
mod claims;
mod draft;
mod family;
mod limit;
mod oracle;
mod program;
mod shape;
mod tally;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, bail, ensure};
use nonsmooth::IterationTable;

use super::audit::Verdict;
use super::{Filter, on_all_cores};
use case::Case;
pub(super) use family::Family;
use tally::{Entry, Tally};

pub(super) fn run(seeds: Range<u64>, filter: &Filter) -> Result<()> {
    let entries = stress(seeds, filter)?;
    ensure!(!entries.is_empty(), "no case is left to run: check --cases and the filters");
    let tally = Tally::new(&entries);
    println!("{tally}");
    ensure!(tally.failed().count() == 0, "some cases failed; `--show SEED` runs one of them");
    Ok(())
}

pub(super) fn show(seed: u64, filter: &Filter) -> Result<()> {
    let case = Case::draw(seed).told(filter.nonconvex);
    println!("{case}");
    let record = case.run(IterationTable::new(std::io::stdout()));
    match &record.outcome {
        Ok(solution) => {
            println!("{solution:#}\n{:?}", solution.multipliers);
            let (program, x) = (&case.program, &solution.x);
            let excess = case.sign() * solution.value - program.optimum;
            let (above, below) = (program.allowance_above(x), program.allowance_below(x));
            println!("It is {excess:.1e} above the optimum; rounding explains {above:.1e}");
            println!("above and {below:.1e} below");
        }
        Err(error) => println!("{error}"),
    }
    let verdict = audit::audit(&case, &record);
    println!("{verdict:?}");
    verdict.failure.map_or(Ok(()), |failure| bail!(failure))
}

fn stress(seeds: Range<u64>, filter: &Filter) -> Result<BTreeMap<u64, Entry>> {
    let filter = filter.clone();
    let (entries, hanging) = on_all_cores(seeds, move |seed| {
        let case = Case::draw(seed).told(filter.nonconvex);
        let is_its_family = filter.family.is_empty() || filter.family.contains(&case.family);
        let is_admitted = is_its_family && filter.admits(case.program.base.kind, &case.method);
        is_admitted.then(|| Entry::new(&case, try_case(&case)))
    });
    match hanging {
        Some(seed) => bail!("{}\nthe case with seed {seed} hangs", Tally::new(&entries)),
        None => Ok(entries),
    }
}

fn try_case(case: &Case) -> Verdict {
    let audit = AssertUnwindSafe(|| audit::audit(case, &case.run(())));
    catch_unwind(audit).unwrap_or_else(|_| Verdict::of_panic())
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn norm(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |norm, entry| norm.hypot(*entry))
}

fn times(factor: f64, vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|entry| factor * entry).collect()
}

fn add_scaled(total: &mut [f64], factor: f64, term: &[f64]) {
    total.iter_mut().zip(term).for_each(|(total, term)| *total += factor * term);
}

#[cfg(test)]
mod tests;
