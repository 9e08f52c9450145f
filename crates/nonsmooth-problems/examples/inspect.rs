//! Reads an instance file, and prints its dual function's size and two of its values.
#![expect(clippy::print_stdout, clippy::print_stderr, reason = "a command-line example")]

use std::process::ExitCode;

use nonsmooth_problems::instance::{
    Assignment, MaxCut, NetworkDesign, PMedian, SetCovering, Transportation, TravelingSalesman,
    UnitCommitment,
};

const USAGE: &str = "usage: inspect tsp|scp|gap|maxcut|transportation|network|pmed|uc FILE";

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [format, path] = &arguments[..] else { return fail(USAGE) };
    let problem = match format.to_str() {
        Some("tsp") => TravelingSalesman::read(path).map(|instance| instance.problem()),
        Some("scp") => SetCovering::read(path).map(|instance| instance.problem()),
        Some("gap") => Assignment::read_all(path).map(|all| {
            println!("instances: {}, of which the last has", all.len());
            all[all.len() - 1].problem()
        }),
        Some("maxcut") => MaxCut::read(path).map(|instance| instance.problem()),
        Some("transportation") => Transportation::read(path).map(|instance| instance.problem()),
        Some("network") => {
            NetworkDesign::read(path).map(|instance| instance.knapsack_relaxation().problem)
        }
        Some("pmed") => PMedian::read(path).map(|instance| instance.problem()),
        Some("uc") => UnitCommitment::read(path).map(|instance| instance.dual().problem),
        _ => return fail(USAGE),
    };
    let problem = match problem {
        Ok(problem) => problem,
        Err(error) => return fail(error),
    };
    let nearby = problem.clone().perturbed(1.0, 0).start;
    println!("variables: {}", problem.dimension());
    println!("value at 0: {}", problem.value(&problem.start));
    println!("value at a seeded point: {}", problem.value(&nearby));
    ExitCode::SUCCESS
}

fn fail(message: impl std::fmt::Display) -> ExitCode {
    eprintln!("{message}");
    ExitCode::FAILURE
}
