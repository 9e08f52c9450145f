//! The workspace's own commands, run as `cargo xtask <command>`.

#![allow(clippy::print_stdout, clippy::print_stderr, reason = "this is a command-line program")]

mod bench;
mod cmake;
mod fingerprint;
mod logging;
mod pictures;
mod plot;
mod python;
mod reproduce;
mod stress;
mod table;
mod test;
mod workspace;

use clap::Parser;

/// Reproduces the papers' results, and tests and measures the solvers. `RUST_LOG=debug` shows
/// every iteration of every run.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Measures oracle calls, time and memory, and writes CSV and SVG files to target/bench.
    Bench(Box<bench::Arguments>),
    /// Prints the papers' tables from real runs, and writes CSV and SVG files to target/reproduce.
    Reproduce(reproduce::Arguments),
    /// Runs seeded random cases with injected faults, and checks every promise of the result.
    Stress(stress::Arguments),
    /// Runs all Rust and Python tests with all features, after setting up CMake for OSQP.
    Test(test::Arguments),
    /// Runs only the Python package's tests.
    TestPython(python::Arguments),
    /// Draws the pictures of the manual into docs/pictures.
    Pictures,
    /// Runs ruff and mypy.
    LintPython,
    /// Sets up CMake, and prints a value for PATH that has it.
    CmakePath,
}

fn main() -> anyhow::Result<()> {
    logging::start();
    match Command::parse() {
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Reproduce(arguments) => reproduce::run(&arguments),
        Command::Stress(arguments) => stress::run(&arguments),
        Command::Test(arguments) => test::run(&arguments),
        Command::TestPython(arguments) => python::test(&arguments),
        Command::Pictures => pictures::run(),
        Command::LintPython => python::lint(),
        Command::CmakePath => cmake::print_search_path(),
    }
}
