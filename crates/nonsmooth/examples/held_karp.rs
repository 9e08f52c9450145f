//! The Held-Karp lower bound on the length of a tour, for a TSPLIB file.
//!
//! `cargo run --release --example held_karp -- kroA100.tsp`
//!
//! A tour is a 1-tree in which every city has degree 2. The bound relaxes the degrees, with one
//! multiplier π_i for each city (Held and Karp, 1970).

use std::error::Error;
use std::io::{Write, stderr, stdout};
use std::process::ExitCode;

use nonsmooth::Solver;
use nonsmooth_problems::instance::TravelingSalesman;

/// The length of the shortest 1-tree under d_ij + π_i + π_j, less 2Σπ. Its degrees less 2 are a
/// supergradient.
fn one_tree(distances: &[Vec<f64>], pi: &[f64], excess: &mut [f64]) -> f64 {
    let length = |i: usize, j: usize| distances[i][j] + pi[i] + pi[j];
    let mut value = -2.0 * pi.iter().sum::<f64>();
    excess.fill(-2.0);
    let mut join = |i: usize, j: usize| {
        value += length(i, j);
        excess[i] += 1.0;
        excess[j] += 1.0;
    };

    // Prim's algorithm on all cities but 0. An entry is a length, a city, and its link to the tree.
    let mut outside: Vec<_> = (2..pi.len()).map(|city| (length(1, city), city, 1)).collect();
    while let Some(k) = (0..outside.len()).min_by(|&a, &b| outside[a].0.total_cmp(&outside[b].0)) {
        let (_, city, link) = outside.swap_remove(k);
        join(city, link);
        for entry in outside.iter_mut().filter(|entry| length(city, entry.1) < entry.0) {
            *entry = (length(city, entry.1), entry.1, city);
        }
    }

    // City 0 joins by its two shortest edges.
    let mut others: Vec<usize> = (1..pi.len()).collect();
    others.sort_by(|&a, &b| length(0, a).total_cmp(&length(0, b)));
    others.iter().take(2).for_each(|&city| join(0, city));
    value
}

fn run() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: held_karp FILE.tsp")?;
    let instance = TravelingSalesman::read(path)?;
    let n = instance.cities();
    let row = |i| (0..n).map(|j| instance.distance(i, j).unwrap_or(f64::INFINITY)).collect();
    let distances: Vec<Vec<f64>> = (0..n).map(row).collect();

    let solution = Solver::new()
        .tolerance(1e-6)
        .maximize(|pi, excess| one_tree(&distances, pi, excess), &vec![0.0; n])?;
    writeln!(stdout(), "{solution}\nNo tour of the {n} cities is below {:.2}.", solution.value)?;
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    let _ = writeln!(stderr(), "{error}");
    ExitCode::FAILURE
}
