//! Comparing runs with a record of earlier ones, problem by problem.

use std::path::Path;

use anyhow::{Result, ensure};

use super::case::{Case, Level, Set};
use super::record::{Cost, Record, distinct};
use super::sheet;
use super::statistics::{cell, geometric_mean};
use crate::table::Table;

/// Reads a listing that an earlier run wrote.
pub(super) fn read(path: &Path) -> Result<Vec<Record>> {
    sheet::read(path, "record", parse)
}

fn parse(bytes: &[u8]) -> Result<Vec<Record>> {
    let mut records: Vec<Record> = Vec::new();
    sheet::for_each_row(bytes, &["seed", "start", "method", "calls"], |row| {
        let case = Case { seed: row.number("seed")?, start: row.number("start")?, ..row.case()? };
        let mut record = Record::new(case, row.text("method"));
        let seconds = |name: &str| row.number(name).map(|time| time.unwrap_or(f64::NAN));
        for level in Level::ALL {
            let seconds = seconds(&format!("seconds_{level}"))?;
            record.reached[level as usize] = row.calls(level)?.map(|calls| Cost { calls, seconds });
        }
        let calls = row.number("calls")?.unwrap_or(0);
        record.total = Cost { calls, seconds: seconds("seconds")? };
        record.status = if row.text("status") == "converged" { "converged" } else { "" };
        record.points = row.number("points")?;
        ensure!(twin(&records, &record).is_none(), "a second row for {}", record.case.problem);
        records.push(record);
        Ok(())
    })?;
    Ok(records)
}

fn twin<'a>(records: &'a [Record], of: &Record) -> Option<&'a Record> {
    records.iter().find(|record| record.case == of.case && record.solver == of.solver)
}

/// Up to where two runs are compared.
#[derive(Clone, Copy)]
pub(super) enum Span {
    /// The finest level that both reach.
    CommonLevel,
    /// Their own ends.
    Whole,
}

/// Two runs on one problem.
pub(super) struct Pair<'a> {
    new: &'a Record,
    /// The costs of the old run and of the new one.
    costs: Option<(Cost, Cost)>,
    /// Positive if the new run gets further than the old, and negative if less far.
    progress: i32,
    /// Whether they asked for the same points, if both have a hash of those.
    is_same: Option<bool>,
}

impl<'a> Pair<'a> {
    pub(super) fn new(old: &Record, new: &'a Record, span: Span) -> Self {
        let (costs, reach): (_, fn(&Record) -> usize) = match span {
            Span::CommonLevel => (
                old.reached.iter().zip(new.reached).rev().find_map(|(old, new)| old.zip(new)),
                |record| record.reached.iter().flatten().count(),
            ),
            Span::Whole => {
                (Some((old.total, new.total)), |record| usize::from(record.status == "converged"))
            }
        };
        let is_same = old.points.zip(new.points).map(|(old, new)| old == new);
        Self { new, costs, progress: reach(new) as i32 - reach(old) as i32, is_same }
    }

    pub(super) fn set(&self) -> Set {
        self.new.case.set
    }
}

/// The geometric mean of the new calls over the old.
pub(super) fn call_ratio(pairs: &[&Pair<'_>]) -> f64 {
    geometric_mean(costs(pairs).map(|(old, new)| new.calls as f64 / old.calls as f64))
}

/// The same for the time in the solver.
pub(super) fn time_ratio(pairs: &[&Pair<'_>]) -> f64 {
    geometric_mean(costs(pairs).map(|(old, new)| new.seconds / old.seconds))
}

/// How many of the new runs get less far than the old.
pub(super) fn losses(pairs: &[&Pair<'_>]) -> usize {
    pairs.iter().filter(|pair| pair.progress < 0).count()
}

/// How many get further.
pub(super) fn gains(pairs: &[&Pair<'_>]) -> usize {
    pairs.iter().filter(|pair| pair.progress > 0).count()
}

fn costs(pairs: &[&Pair<'_>]) -> impl Iterator<Item = (Cost, Cost)> {
    pairs.iter().filter_map(|pair| pair.costs)
}

/// The runs that differ from the record or are not in it, and a summary for each set and method.
pub(super) fn compare(old: &[Record], new: &[Record], span: Span) -> [Table; 2] {
    let header =
        ["set", "problem", "n", "seed", "start", "method", "before", "now", "ratio", "note"];
    let (mut changes, mut pairs) = (Table::new(header), Vec::new());
    for record in new {
        let pair = twin(old, record).map(|old| Pair::new(old, record, span));
        let note = match &pair {
            None => "not in the record",
            Some(Pair { progress: ..=-1, .. }) => "gets less far",
            Some(Pair { progress: 1.., .. }) => "gets further",
            Some(Pair { is_same: Some(false), .. }) => "other points",
            Some(_) => "",
        };
        let costs = pair.as_ref().and_then(|pair| pair.costs);
        let [before, now] = costs.map_or([f64::NAN; 2], |(a, b)| [a, b].map(|c| c.calls as f64));
        if costs.is_some_and(|(old, new)| old.calls != new.calls) || !note.is_empty() {
            let figures = [cell(before, 0), cell(now, 0), cell(now / before, 2), note.into()];
            changes.row([record.names().as_slice(), &figures].concat());
        }
        pairs.extend(pair);
    }
    [changes, summary(&pairs)]
}

fn summary(pairs: &[Pair<'_>]) -> Table {
    let counts = [
        "set",
        "method",
        "runs",
        "same points",
        "less far",
        "further",
        "calls before",
        "calls now",
    ];
    let mut table =
        Table::new([&counts[..], &["calls, geometric mean", "time, the same"]].concat());
    for (set, method) in distinct(pairs.iter().map(|pair| (pair.set(), &pair.new.solver))) {
        let is_own = |pair: &&Pair<'_>| pair.set() == set && pair.new.solver == *method;
        let own: Vec<_> = pairs.iter().filter(is_own).collect();
        let (before, now) =
            costs(&own).fold((0, 0), |sum, (a, b)| (sum.0 + a.calls, sum.1 + b.calls));
        let same = own.iter().filter(|pair| pair.is_same == Some(true)).count();
        let counts = [own.len(), same, losses(&own), gains(&own), before, now]
            .map(|count| count.to_string());
        let ratios = [call_ratio(&own), time_ratio(&own)].map(|ratio| cell(ratio, 3));
        table.row([&[set.to_string(), method.clone()][..], &counts, &ratios].concat());
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::record::listing;

    fn runs(calls: &[(&str, usize)]) -> Vec<Record> {
        calls
            .iter()
            .map(|&(name, calls)| Record::example(Set::Small, name, "ours", calls))
            .collect()
    }

    #[test]
    fn lists_what_changed_since_a_written_record() {
        let old = runs(&[("Same", 10), ("Slower", 10), ("Lost", 5), ("Won", 0)]);
        let old = parse(listing(&old).to_csv().as_bytes()).unwrap();
        let new = runs(&[("Same", 10), ("Slower", 40), ("Lost", 0), ("Won", 7), ("New", 3)]);
        let [changes, summary] = compare(&old, &new, Span::CommonLevel);
        insta::assert_snapshot!(changes.to_csv() + &summary.to_csv(), @r#"
        set,problem,n,seed,start,method,before,now,ratio,note
        small,Slower,2,,,ours,10,40,4.00,
        small,Lost,2,,,ours,-,-,-,gets less far
        small,Won,2,,,ours,-,-,-,gets further
        small,New,2,,,ours,-,-,-,not in the record
        set,method,runs,same points,less far,further,calls before,calls now,"calls, geometric mean","time, the same"
        small,ours,4,0,1,1,20,50,2.000,-
        "#);
    }

    #[test]
    fn other_points_show_although_the_calls_agree() {
        let with_points = |points: [f64; 2]| {
            let mut runs = runs(&[("First", 10), ("Second", 10)]);
            runs.iter_mut()
                .zip(points)
                .for_each(|(run, x)| run.points.insert(Default::default()).add(&[x]));
            runs
        };
        let old = parse(listing(&with_points([1.0, 2.0])).to_csv().as_bytes()).unwrap();
        let [changes, summary] = compare(&old, &with_points([1.0, 3.0]), Span::CommonLevel);
        assert_eq!(
            changes.to_csv().lines().nth(1),
            Some("small,Second,2,,,ours,10,10,1.00,other points")
        );
        assert!(summary.to_csv().contains("small,ours,2,1,0,0"));
    }

    #[test]
    fn the_stored_records_cover_every_set() {
        for name in ["runs.csv", "statuses.csv"] {
            let records = read(&crate::workspace::root().join("xtask/record").join(name)).unwrap();
            let sets = distinct(records.iter().map(|record| record.case.set));
            assert_eq!(sets, <Set as clap::ValueEnum>::value_variants());
        }
    }
}
