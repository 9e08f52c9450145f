//! The problems of each set.

use std::path::Path;

use anyhow::Result;
use nonsmooth_problems::raw::{self, Columns, Loss};
use nonsmooth_problems::stochastic::CapacityPlanning;
use nonsmooth_problems::{
    Problem, classic, constrained, generated, nonconvex, public, skewed, smooth, with_rows,
    workloads,
};

use super::case::{Case, Set};
use super::instance::{Form, Instance};

/// One of each family. The others take minutes, and are left to `bench duals`.
const PUBLIC_DUALS: [&str; 6] =
    ["c33-knapsack", "c33-flow", "rts_gmlc", "pmed38", "d10200-knapsack", "rail507"];

/// The problems of a `set` from their standard starts. Says which it skips for want of a data folder.
pub(super) fn load(set: Set, data: Option<&Path>, seeds: &[u64]) -> Result<Vec<(Case, Instance)>> {
    let fixed = fixed(set, data)?.into_iter().map(|instance| (None, instance));
    let seeded = |&seed| seeded(set, seed).into_iter().map(move |instance| (Some(seed), instance));
    let name = |(seed, mut instance): (_, Instance)| {
        instance.nonconvex |= set == Set::Nonconvex;
        let case = Case::new(set, &instance.problem.name, instance.problem.dimension());
        (Case { seed, ..case }, instance)
    };
    Ok(fixed.chain(seeds.iter().flat_map(seeded)).map(name).collect())
}

pub(super) fn report_skipped(what: &str) {
    println!("Skipped {what}: give the folder of instances with --data.");
}

fn fixed(set: Set, data: Option<&Path>) -> Result<Vec<Instance>> {
    let problems = match (set, data) {
        (Set::Small, Some(data)) => [classic::small(), vec![classic::tr48(data)?]].concat(),
        (Set::Small, None) => {
            report_skipped("TR48");
            classic::small()
        }
        (Set::Large, _) => [classic::large(100), classic::large(1000)].concat(),
        (Set::Smooth, _) => smooth_problems(),
        (Set::Public, Some(data)) => {
            public::load(data).into_iter().map(|(_, read)| read).collect::<Result<_, _>>()?
        }
        (Set::Public, None) => {
            report_skipped("the public set");
            Vec::new()
        }
        (Set::Constrained, _) => {
            let runs = [constrained::convex(), constrained::nonconvex()].concat().into_iter();
            return Ok(runs
                .map(|run| Instance::new(run.objective.clone(), Form::Nonlinear(run)))
                .collect());
        }
        (Set::Nonconvex, _) => nonconvex::all(),
        (Set::Duals, _) => return duals(data),
        (Set::Generated | Set::Raw | Set::Skewed, _) => Vec::new(),
    };
    Ok(problems.into_iter().map(Instance::from).collect())
}

fn seeded(set: Set, seed: u64) -> Vec<Instance> {
    let problems = match set {
        Set::Generated => generated::suite(seed),
        Set::Nonconvex => nonconvex::generated(seed),
        Set::Raw => raw_problems(seed),
        Set::Skewed => skewed::suite(seed),
        Set::Constrained => return rows_and_cuts(seed),
        _ => Vec::new(),
    };
    problems.into_iter().map(Instance::from).collect()
}

fn smooth_problems() -> Vec<Problem> {
    let mut problems = vec![smooth::rosenbrock(2), smooth::rosenbrock(100), smooth::wood()];
    problems.extend([smooth::powell_singular(), smooth::beale(), smooth::helical_valley()]);
    for (n, condition) in [(10, 1e2), (20, 1e4), (50, 1e4)] {
        problems.extend(smooth::convex(n, condition, 1));
    }
    problems
}

fn raw_problems(seed: u64) -> Vec<Problem> {
    let mut problems = Vec::new();
    for (small, large) in [(5, 10), (15, 80)] {
        for columns in Columns::ALL {
            problems.extend(Loss::ALL.map(|loss| raw::fit(columns, loss, small, 0.1, seed)));
        }
        problems.extend([true, false].map(|is_smooth| raw::valley(large, 1e4, is_smooth, seed)));
    }
    problems
}

fn rows_and_cuts(seed: u64) -> Vec<Instance> {
    let mut instances = Vec::new();
    for (n, is_polyhedral) in [(20, true), (20, false), (60, true), (60, false)] {
        let (problem, rows) = with_rows::planted(n, n / 2, is_polyhedral, seed);
        instances.push(Instance::new(problem, Form::Rows(rows)));
    }
    for (plants, scenarios) in [(5, 10), (10, 30), (20, 50), (50, 100)] {
        let program = CapacityPlanning::without_shortage(plants, scenarios, seed);
        instances.push(Instance::new(program.problem(), Form::TwoStage(program)));
    }
    instances
}

fn duals(data: Option<&Path>) -> Result<Vec<Instance>> {
    let mut all = workloads::generated(1);
    let mut instances: Vec<Instance> = all.iter().map(|own| own.whole.clone().into()).collect();
    match data {
        Some(data) => {
            for name in PUBLIC_DUALS {
                all.extend(workloads::public(data, name).transpose()?);
            }
        }
        None => report_skipped("the public duals"),
    }
    for workload in all {
        let problem = workload.sum.problem.clone().named(format!("{}-sum", workload.whole.name));
        instances.push(Instance::new(problem, Form::Sum(workload.sum)));
    }
    Ok(instances)
}
