//! `cargo xtask bench invariance`: what a linear change of variables costs the default method.

use anyhow::Result;
use nonsmooth::Method;
use nonsmooth_problems::Problem;
use nonsmooth_problems::generated::{self, Geometry};

use super::case::{Case, Level, Set};
use super::measure::{Limits, measure};
use super::output::{progress_bar, publish};
use super::parse::parse_count;
use super::statistics::{cell, geometric_mean};
use crate::table::Table;

const LIMITS: Limits = Limits::TO_1E6;

/// Makes a well-scaled problem from a size and a seed.
type Family = fn(usize, u64) -> Problem;

const FAMILIES: [(&str, Family); 4] = [
    ("median fits", generated::standardized_median),
    ("minimax fits", generated::standardized_chebyshev),
    ("lasso fits", |n, seed| generated::lasso(n, n / 2, 1.0, seed)),
    ("max of quadratics", |n, seed| {
        generated::max_of_quadratics(n, n / 2, 10.0, Geometry::Independent, seed)
    }),
];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The seeds of the problems and of their maps.
    #[arg(long, value_delimiter = ',', default_value = "1,2,3")]
    seeds: Vec<u64>,
    /// The numbers of variables.
    #[arg(long, value_delimiter = ',', value_parser = parse_count::<2>, default_value = "5,10,20,30")]
    sizes: Vec<usize>,
    /// The condition numbers of the maps. Condition 1, a rotation, is always run.
    #[arg(long, value_delimiter = ',', value_parser = parse_condition, default_value = "1,1e4,1e8")]
    conditions: Vec<f64>,
}

/// For each condition, the calls that a problem took, unless the run missed the level.
type Calls = Vec<Option<usize>>;

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut conditions = [&[1.0], &arguments.conditions[..]].concat();
    conditions.sort_by(f64::total_cmp);
    conditions.dedup();
    let mut header = vec!["family".to_string(), "calls at 1".into()];
    for condition in &conditions[1..] {
        header.extend([format!("calls at {condition:e}"), format!("ratio at {condition:e}")]);
    }
    let (mut table, mut all, mut misses) = (Table::new(header), Vec::new(), Vec::new());
    let bar = progress_bar(FAMILIES.len() * arguments.sizes.len() * arguments.seeds.len())?;
    for (name, family) in FAMILIES {
        bar.set_message(name);
        let first = all.len();
        for (n, &seed) in
            arguments.sizes.iter().flat_map(|&n| arguments.seeds.iter().map(move |s| (n, s)))
        {
            let mut count = |&condition: &f64| {
                let problem = family(n, seed).mapped(condition, seed);
                let case = Case::new(Set::Generated, &problem.name, n);
                let (record, _) =
                    measure(&Method::default(), &case, &problem.clone().into(), LIMITS);
                let reached = record.reached[Level::E6 as usize];
                if reached.is_none() {
                    misses.push(format!(
                        "{}, seed {seed}, condition {condition:e}: {} at {:.1e} after {} calls",
                        problem.name, record.status, record.error, record.total.calls
                    ));
                }
                reached.map(|cost| cost.calls)
            };
            all.push(conditions.iter().map(&mut count).collect());
            bar.inc(1);
        }
        table.row(row(name, &all[first..], conditions.len()));
    }
    drop(bar);
    table.row(row("all", &all, conditions.len()));
    let title = "Calls to 1e-6 after a linear map, by its condition number (geometric means)";
    publish(title, "invariance", &table)?;
    for miss in misses {
        println!("Missed, and counted as {} calls: {miss}", LIMITS.calls);
    }
    Ok(())
}

fn row(name: &str, problems: &[Calls], conditions: usize) -> Vec<String> {
    let column = |index: usize| problems.iter().map(move |calls| calls[index]);
    let mean = |index| geometric_mean(column(index).map(|c| c.unwrap_or(LIMITS.calls) as f64));
    let mut cells = vec![name.to_string()];
    for index in 0..conditions {
        cells.push(match column(index).filter(Option::is_none).count() {
            0 => cell(mean(index), 1),
            misses => format!("{} ({misses} missed)", cell(mean(index), 1)),
        });
        cells.extend((index > 0).then(|| cell(mean(index) / mean(0), 2)));
    }
    cells
}

fn parse_condition(text: &str) -> Result<f64, &'static str> {
    let condition = text.parse().ok().filter(|number| (1.0..f64::INFINITY).contains(number));
    condition.ok_or("expected a finite number, at least 1")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_miss_counts_as_the_cap_and_is_shown() {
        let problems = [vec![Some(10), Some(2)], vec![Some(40), None]];
        assert_eq!(super::row("fits", &problems, 2), ["fits", "20.0", "200.0 (1 missed)", "10.00"]);
    }
}
